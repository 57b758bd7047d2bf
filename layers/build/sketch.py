"""`bay-sketch`: a model-drawn, schematic map of Borcherdt's six units.

The outlines in sketch.toml were drawn by a language model from the shoreline, the fault traces,
Murphy's table 1 and its general knowledge of the region. They follow no geologic map.
"""

import tomllib

import numpy as np
import shapely

from layers.build.common import BAY, LAYERS, save
from layers.build.gshhg import land

ABOUT = (
    "Drawn by a language model: not a geologic map, and not for judging any site. Its shoreline "
    "is from GSHHG (Wessel and Smith). LGPL-3.0-or-later."
)

_KM = np.array([88.0, 111.0])
_MARGIN = 0.06  # degrees, to cover the corners of a projected grid


def _shape(drawn: dict) -> shapely.Geometry:
    """An outline with its corners rounded, or a valley of some width along a line."""
    points = np.array([pair.split() for pair in drawn["points"].split(",")], float) * [-1, 1] * _KM
    if "width_km" in drawn:
        shape = shapely.LineString(points).buffer(drawn["width_km"] / 2, quad_segs=3)
    else:
        for _ in range(2):  # Chaikin's corner cutting, of at most 1 km
            step = np.roll(points, -1, axis=0) - points
            step *= np.minimum(0.25, 1 / np.hypot(*step.T))[:, None]
            points = np.stack([points + step, np.roll(points, -1, axis=0) - step], axis=1).reshape(
                -1, 2
            )
        shape = shapely.make_valid(shapely.Polygon(points), method="structure")
    return shapely.transform(shape, lambda xy: xy / _KM)


def build() -> None:
    drawing = tomllib.loads((LAYERS / "build" / "sketch.toml").read_text("utf-8"))
    free = land() & shapely.box(*BAY).buffer(_MARGIN, join_style="mitre")
    units: dict[str, list[shapely.Geometry]] = {}
    for unit, areas in drawing.items():  # what comes first lies on top
        cover = shapely.union_all([_shape(drawn) for drawn in areas.values()])
        units.setdefault(unit, []).append(free & cover)
        free -= cover
    units["TMzs"] = [free]
    rows = [
        {"unit": unit, "origin": "drawn by a language model", "geometry": part}
        for unit, shapes in units.items()
        for part in shapely.get_parts(shapely.set_precision(shapely.union_all(shapes), 1e-5))
        if part.area > 1e-6
    ]
    save("geology/bay-sketch.geojson", rows, ABOUT)
