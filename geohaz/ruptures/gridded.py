"""Ruptures that are each a cloud of points, as Japan's subduction earthquakes are given."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geohaz.gmm.records import Distances, Quake, taken
from geohaz.kernel import distance
from geohaz.ruptures.base import PAIRS_AT_ONCE, Pairs, Ruptures, slices
from geohaz.ruptures.epicentres import epicentral_km


@dataclass(frozen=True)
class GriddedRuptures(Ruptures):
    """Each rupture has the points between its two `ends`, which are `deep` below the `ground`.

    No place above a rupture is farther than its `gap_km` from a point, so Rjb is zero within that.
    Such a rupture has no strike, and so no Rx or Ry0.
    """

    deep: np.ndarray
    ground: np.ndarray
    ends: np.ndarray
    gap_km: np.ndarray
    epicentres: np.ndarray
    quake: Quake
    rate: np.ndarray
    row: int

    def __len__(self) -> int:
        return len(self.rate)

    def take(self, chosen: np.ndarray | slice) -> Self:
        names = ("ends", "gap_km", "epicentres", "rate")
        arrays = {name: getattr(self, name)[chosen] for name in names}
        return replace(self, quake=taken(self.quake, chosen), **arrays)

    @property
    def least_depth_km(self) -> np.ndarray:
        return self.quake.ztor

    def with_epicentres(self) -> Self:
        return self

    def horizontal_km(self, xyz: np.ndarray) -> np.ndarray:
        squares = self._to_nearest(self.ground, xyz) ** 2 - self.gap_km[:, None] ** 2
        return np.sqrt(np.maximum(squares, 0))

    def pairs(self, xyz: np.ndarray, cutoff: float, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        for part in map(self.take, slices(len(self), most / xyz.shape[1])):
            rjb, rrup = part.horizontal_km(xyz), part._to_nearest(self.deep, xyz)
            repi = epicentral_km(np.ascontiguousarray(part.epicentres), xyz)
            distances = Distances(rjb, rrup, rjb, np.zeros_like(rjb), repi)
            rate = np.where(rjb <= cutoff, part.rate[:, None], 0)
            yield Pairs(
                taken(part.quake, np.s_[:, None]), distances, rate, np.full((1, 1), self.row)
            )

    def _to_nearest(self, points: np.ndarray, xyz: np.ndarray) -> np.ndarray:
        km = np.empty((len(self), xyz.shape[1]), np.float32)
        distance.nearest_points(xyz, points, np.ascontiguousarray(self.ends), km)
        return km
