"""The polygons of a layer, as GIS tools leave them. Areas, zones and ground all come through here.

Clipping leaves collections with stray lines. CAD programs draw limits as closed lines. A polygon
near Fiji may jump from 179.9 to -179.9 degrees, which means the short way round.
"""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.geo.geometry import parts_of, rings_of

_POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
_WHOLE_TURN = 359.9  # an edge this long is that of a map of the whole world


class Polygons(NamedTuple):
    """`shapes` has a valid, flat polygon for each feature, in the layer's own CRS.

    A shape is empty if its feature has no geometry, or if it `is_flat`: only a point or an open
    line.
    """

    shapes: np.ndarray
    is_flat: np.ndarray
    is_repaired: np.ndarray


def polygons_of(frame: gpd.GeoDataFrame, is_trusted: bool = False) -> Polygons:
    """A layer that `is_trusted` is known to be valid, which saves the time of checking it."""
    shapes = shapely.force_2d(frame.geometry.to_numpy())
    shapes[shapely.is_missing(shapes)] = shapely.Polygon()
    is_drawn = ~shapely.is_empty(shapes)
    for row in np.flatnonzero(~np.isin(shapely.get_type_id(shapes), _POLYGONS)):
        shapes[row] = enclosed_by(shapes[row])
    is_flat = is_drawn & shapely.is_empty(shapes)
    if frame.crs.is_geographic:
        shapes = _the_short_way(shapes)
    is_broken = np.zeros(len(shapes), bool) if is_trusted else ~shapely.is_valid(shapes)
    shapes[is_broken] = _repaired(shapes[is_broken])
    return Polygons(shapes, is_flat, is_broken)


def enclosed_by(shapes: shapely.Geometry | np.ndarray) -> shapely.Geometry:
    """Return the polygons among some shapes, with whatever their lines enclose."""
    parts = parts_of(parts_of(parts_of(shapes)))
    parts = shapely.force_2d(parts[~shapely.is_empty(parts)])
    polygons, lines = (parts[shapely.get_dimensions(parts) == n] for n in (2, 1))
    if len(lines):
        inside = parts_of(shapely.build_area(shapely.node(shapely.geometrycollections(lines))))
        polygons = np.concatenate([polygons, inside[shapely.area(inside) > 0]])
    return shapely.multipolygons(polygons) if len(polygons) else shapely.Polygon()


def _repaired(shapes: np.ndarray | shapely.Geometry) -> np.ndarray | shapely.Geometry:
    return shapely.make_valid(shapes, method="structure", keep_collapsed=False)


def _the_short_way(shapes: np.ndarray) -> np.ndarray:
    """Mend the polygons that jump across 180 degrees, and bring the others beside them."""
    west, _, east, _ = shapely.bounds(shapes).T
    jumping = [row for row in np.flatnonzero(east - west > 180) if _jumps(shapes[row])]
    if not jumping:
        return shapes
    middle = float(earth.unwrap(shapely.get_coordinates(shapes)[:, 0]).mean())
    shapes = shapes.copy()
    for row in {*jumping, *np.flatnonzero((west < middle - 180) | (east > middle + 180))}:
        pieces = [_within_a_turn(_unwrapped(part), middle) for part in parts_of(shapes[row])]
        shapes[row] = enclosed_by(shapely.union_all(pieces))
    return shapes


def _jumps(shape: shapely.Geometry) -> bool:
    return any(_turns(ring).any() for ring in rings_of(parts_of(shape)))


def _turns(ring: shapely.LinearRing) -> np.ndarray:
    """Return the degrees to add to each vertex. A ring that goes round a pole is left as it is."""
    steps = np.diff(shapely.get_coordinates(ring)[:, 0])
    is_jump = (np.abs(steps) > 180) & (np.abs(steps) < _WHOLE_TURN)
    turns = np.append(0, np.cumsum(np.where(is_jump, -360 * np.sign(steps), 0)))
    return turns if turns[-1] == 0 else np.zeros(len(turns))


def _unwrapped(polygon: shapely.Polygon) -> shapely.Geometry:
    rings: list[np.ndarray] = []
    for ring in rings_of(polygon):
        lonlat = shapely.get_coordinates(ring)
        lonlat[:, 0] += _turns(ring)
        if rings:
            lonlat[:, 0] = earth.beside(lonlat[:, 0], rings[0][:, 0].mean())
        rings.append(lonlat)
    return _repaired(shapely.Polygon(rings[0], rings[1:]))


def _within_a_turn(shape: shapely.Geometry, middle: float) -> shapely.Geometry:
    window = shapely.box(middle - 180, -90, middle + 180, 90)
    copies = [shapely.transform(shape, lambda xy, t=turn: xy + (t, 0)) for turn in (-360, 0, 360)]
    return shapely.union_all(shapely.intersection(copies, window))
