"""Which sites lie beyond every source, so that their hazard of zero says nothing about them."""

from typing import NamedTuple

import numpy as np

from geohaz.ruptures.base import BoundingSphere, Ruptures
from geohaz.sites.collection import from_origin, positions
from geohaz.sites.grid import Grid

_ONE_BY_ONE = 4096  # sites; more than this are split into smaller groups first
_PAIRS_AT_ONCE = 2_000_000


class Shape(NamedTuple):
    """Some ruptures, and how many km they reach."""

    ruptures: Ruptures
    cutoff: float


Shapes = list[Shape]


class Reach:
    """All that lies within the cut-off of some rupture. Positions are counted from `origin`."""

    def __init__(self, shapes: Shapes, origin: np.ndarray, words: str) -> None:
        self.shapes, self.origin = shapes, origin
        self.words = words  # such as "within 300 km"

    def misses(self, centred: np.ndarray) -> np.ndarray:
        """Of Earth-centred vectors (sites, 3)."""
        return self._misses(from_origin(centred, self.origin), self.shapes)

    def cells_missed(self, grid: Grid) -> int:
        return self._cells_missed(grid, grid.rows, grid.cols, self.shapes)

    def _cells_missed(self, grid: Grid, rows: range, cols: range, shapes: Shapes) -> int:
        if len(rows) * len(cols) <= _ONE_BY_ONE:
            return int(self._misses(self._cells(grid, rows, cols), shapes).sum())
        spread = (np.linspace(side[0], side[-1], 5) for side in (rows, cols))
        nearby = self._undecided(BoundingSphere.about(self._cells(grid, *spread)), shapes)
        if nearby is None:
            return 0
        if not nearby:
            return len(rows) * len(cols)
        if len(rows) > len(cols):
            halves = [(half, cols) for half in (rows[: len(rows) // 2], rows[len(rows) // 2 :])]
        else:
            halves = [(rows, half) for half in (cols[: len(cols) // 2], cols[len(cols) // 2 :])]
        return sum(self._cells_missed(grid, *half, nearby) for half in halves)

    def _misses(self, xyz: np.ndarray, shapes: Shapes) -> np.ndarray:
        count = xyz.shape[1]
        nearby = self._undecided(BoundingSphere.about(xyz), shapes)
        if nearby is None:
            return np.zeros(count, bool)
        missed = np.ones(count, bool)
        if count > 1 and count * sum(len(shape.ruptures) for shape in nearby) > _PAIRS_AT_ONCE:
            order = np.argsort(xyz[np.ptp(xyz, axis=1).argmax()])
            for half in np.array_split(order, 2):
                missed[half] = self._misses(xyz.take(half, axis=1), nearby)
            return missed
        for ruptures, cutoff in nearby:
            missed &= ruptures.horizontal_km(xyz).min(axis=0) > cutoff
        return missed

    def _undecided(self, sphere: BoundingSphere, shapes: Shapes) -> Shapes | None:
        """The ruptures that reach a part of the sphere; None if one of them reaches all of it."""
        nearby: Shapes = []
        for ruptures, cutoff in shapes:
            away = ruptures.km_from(sphere.centre)
            if (away + sphere.radius <= cutoff).any():
                return None
            if (reaches := away - sphere.radius <= cutoff).any():
                nearby.append(Shape(ruptures.take(reaches), cutoff))
        return nearby

    def _cells(self, grid: Grid, rows: range | np.ndarray, cols: range | np.ndarray) -> np.ndarray:
        x, y = grid.centres(rows, cols)
        lon, lat = grid.to_degrees.transform(x.ravel(), y.ravel())
        return positions((np.nan_to_num(lon, posinf=0), np.nan_to_num(lat, posinf=0)), self.origin)
