"""The report's map, as the parts of an SVG picture. Lengths are points, from the top left."""

import io

import numpy as np
import shapely
from PIL import Image

from geohaz.geo.geometry import parts_of, rings_of
from geohaz.results.layer import Layer
from geohaz.results.map_data import MapData
from geohaz.viz import colours, furniture, readout
from geohaz.viz.figures import data_url
from geohaz.viz.labels import STYLES, Label
from geohaz.viz.maps import has_gaps
from geohaz.viz.scene import Scene

_WIDTH, _TALLEST = 420.0, 440.0
_FINEST = 0.03  # it shows at the greatest zoom
_CELLS_ACROSS = 2000


class Drawing:
    styles = STYLES

    def __init__(self, data: MapData, layer: Layer, scene: Scene) -> None:
        self.scene, self.layer, self.grid = scene, layer, data.grid
        self.width = min(_WIDTH, _TALLEST / scene.aspect)
        self.height = self.width * scene.aspect
        self.values = data.preview(layer.name, _CELLS_ACROSS)
        self.key = colours.key_of(layer, self.values)
        self.mapped = scene.mapped(data.grid)
        self.has_gaps = has_gaps(np.isnan(self.values), self.mapped - scene.base.water, data.grid)

    def moved(self, shapes: shapely.Geometry) -> shapely.Geometry:
        upright = self.scene.to_points(shapes, self.width)
        return shapely.transform(upright, lambda xy: xy * (1, -1) + (0, self.height))

    def path(self, shapes: shapely.Geometry | np.ndarray) -> str:
        """Lines, or the rings of polygons."""
        parts = parts_of(parts_of(shapely.simplify(self.moved(shapes), _FINEST)))
        lines = [*parts[shapely.get_dimensions(parts) == 1], *rings_of(parts)]
        return "".join(
            "M" + " ".join(f"{value:.2f}" for value in xy.ravel())
            for xy in furniture.paths_of(lines)
        )

    def points(self, shapes: np.ndarray) -> list[list[float]]:
        dots = shapes[shapely.get_dimensions(shapes) == 0]
        return shapely.get_coordinates(self.moved(dots)).round(2).tolist()

    @property
    def box(self) -> list[float]:
        """The left, top, width and height of the values."""
        left, top, right, bottom = self.moved(shapely.box(*self.grid.extent)).bounds
        return [round(length, 3) for length in (left, top, right - left, bottom - top)]

    @property
    def image(self) -> str:
        return _address(self.key.paint(self.layer.classify(self.values)), "png")

    @property
    def tiles(self) -> str:
        return _address(self.scene.tiles.image[..., :3], "jpeg") if self.scene.tiles else ""

    @property
    def locator(self) -> str:
        return data_url(furniture.locator_png(self.scene))

    @property
    def labels(self) -> list[Label]:
        """An SVG picture's y runs downwards, so the labels are mirrored."""
        return [
            one._replace(y=self.height - one.y, dy=-one.dy, degrees=-one.degrees)
            for one in self.scene.labels(self.width)
        ]

    @property
    def for_script(self) -> dict[str, object]:
        """What zooming and a click need."""
        left, _, right, _ = self.scene.view.extent
        metres = self.scene.metres_per_unit * (right - left) / self.width
        return {
            "size": [self.width, self.height],
            "box": self.box,
            **readout.of_values(self.layer, self.values),
            "metresPerPoint": float(np.nan_to_num(metres)),
        }


def _address(pixels: np.ndarray, kind: str) -> str:
    buffer = io.BytesIO()
    Image.fromarray(np.ascontiguousarray(pixels)).save(buffer, kind)
    return data_url(buffer.getvalue(), kind)
