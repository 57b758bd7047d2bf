"""The epicentres of an area: the centroids of its parts in the squares of an equal-area grid.

Far from a run's sites, four squares may count as one, again and again, until a side is 6 % of the
distance. The spread in ln distance within a square then has a variance of at most 0.06^2 / 12. That
is 0.3 % of the far epicentres' share of the hazard, at two sigma above the median.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import Transformer

from geohaz.geo import earth
from geohaz.geo.geometry import parts_of
from geohaz.inputs import limits
from geohaz.sources.discretisation import COARSER, Sight

_SIDE_OVER_DISTANCE = 0.06
_HALF_DIAGONAL = 0.75  # of a square's side, with some room for the projection's stretch
_WIDE_KM, _DEGREE_KM = 30.0, 111.2
_QUARTERS = np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]]) / 4

ToXyz = Callable[[np.ndarray, np.ndarray], np.ndarray]


class _Squares(NamedTuple):
    """Their middles and their one side, in metres. Those that are `at_edge` meet the outline."""

    x: np.ndarray
    y: np.ndarray
    at_edge: np.ndarray
    side: float

    def take(self, chosen: np.ndarray) -> "_Squares":
        return _Squares(self.x[chosen], self.y[chosen], self.at_edge[chosen], self.side)

    @property
    def boxes(self) -> np.ndarray:
        half = self.side / 2
        return shapely.box(self.x - half, self.y - half, self.x + half, self.y + half)

    def quarters_in(self, shape: shapely.Geometry, outline: shapely.Geometry) -> "_Squares":
        limits.require(4 * len(self.x), limits.RUPTURES, "epicentres", COARSER)
        x, y = (np.add.outer(at, self.side * to).ravel() for at, to in zip(self[:2], _QUARTERS))
        unsure = self.at_edge.repeat(4)
        quarters, is_kept = _Squares(x, y, unsure.copy(), self.side / 2), ~unsure
        quarters.at_edge[unsure] = shapely.intersects(outline, quarters.take(unsure).boxes)
        is_kept[unsure] = shapely.contains_xy(shape, x[unsure], y[unsure])
        return quarters.take(is_kept | quarters.at_edge)

    def parts_in(self, shape: shapely.Geometry) -> np.ndarray:
        """Return the x, the y and the area (3, parts) of each square's part in a shape."""
        whole = self.take(~self.at_edge)
        cut = shapely.intersection(self.take(self.at_edge).boxes, shape)
        cut = cut[shapely.area(cut) > 0]
        of_cut = [*shapely.get_coordinates(shapely.centroid(cut)).T, shapely.area(cut)]
        return np.hstack([[whole.x, whole.y, np.full(len(whole.x), self.side**2)], of_cut])


def epicentres_in(
    area: shapely.Geometry, spacing_km: float, sight: Sight | None = None, depth_km: float = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Return Earth-centred points (points, 3), and the share of the area that each stands for.

    With the `sight` of a run's sites, any part that is out of their reach is left out. A square is
    never nearer to a site than the `depth_km` of its earthquakes.
    """
    if sight is not None and sight.km_to([area])[0] > sight.reach_km:
        return np.empty((0, 3)), np.empty(0)
    outline = earth.along_geodesics(area)
    middle = outline.centroid
    flat = Transformer.from_pipeline(
        f"+proj=laea +lon_0={middle.x:.4f} +lat_0={middle.y:.4f} +ellps=WGS84"
    )
    shape = shapely.make_valid(shapely.transform(outline, flat.transform, interleaved=False))

    def to_xyz(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        # PyProj would take an array of one number for a scalar, so one more place is added.
        lonlat = flat.transform(np.append(x, 0), np.append(y, 0), direction="INVERSE")
        return earth.to_xyz(*np.nan_to_num(lonlat, posinf=0))[:-1]

    side = min(1000 * spacing_km, math.sqrt(shape.area) / 4)
    each = [one.parts_in(shape) for one in _squares(shape, side, to_xyz, sight, depth_km)]
    x, y, areas = np.hstack([np.empty((3, 0)), *each])
    return to_xyz(x, y), areas / shape.area


def is_wide(area: shapely.Geometry) -> bool:
    """Return whether an area in degrees is wider than most ruptures are long."""
    km2 = earth.in_one_piece(area).area * _DEGREE_KM**2 * math.cos(math.radians(area.centroid.y))
    return km2 >= _WIDE_KM**2


def _squares(
    shape: shapely.Geometry, least_side: float, to_xyz: ToXyz, sight: Sight | None, depth_km: float
) -> Iterator[_Squares]:
    """Yield the squares of each size, from one that holds the whole shape down to the least."""
    outline = shapely.union_all([part.boundary for part in parts_of(shape) if part.area])
    shapely.prepare([shape, outline])
    west, south, east, north = shape.bounds
    side = least_side * 2 ** math.ceil(math.log2(max(east - west, north - south) / least_side))
    x, y = np.array([[west], [south]]) + side / 2
    squares = _Squares(x, y, np.ones(1, bool), side)
    while len(squares.x) and squares.side > least_side:
        if sight is not None:
            side_km = squares.side / 1000
            km = sight.sites.km_to(to_xyz(squares.x, squares.y)) - _HALF_DIAGONAL * side_km
            is_coarse = side_km <= _SIDE_OVER_DISTANCE * np.hypot(km.clip(0), depth_km)
            is_coarse &= sight.may_coarsen
            if (is_done := is_coarse & (km <= sight.reach_km)).any():
                yield squares.take(is_done)
            squares = squares.take(~is_coarse & (km <= sight.reach_km))
        squares = squares.quarters_in(shape, outline)
    yield squares
