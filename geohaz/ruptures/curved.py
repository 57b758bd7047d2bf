"""Ruptures on curved surfaces, and those that are made of several planes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geohaz.gmm.records import Distances, Quake, above_the_curve, taken
from geohaz.kernel import facets
from geohaz.ruptures.base import PAIRS_AT_ONCE, Pairs, Ruptures, slices
from geohaz.ruptures.epicentres import epicentral_km


@dataclass(frozen=True)
class CurvedRuptures(Ruptures):
    """Each rupture is a row of `tiles` (ruptures, planes), as kernel.facets explains them.

    Its Rx is that of its nearest plane, and its other distances are the least of any.
    """

    deep: np.ndarray
    ground: np.ndarray
    origin: np.ndarray
    tiles: np.ndarray
    epicentres: np.ndarray
    quake: Quake
    rate: np.ndarray
    row: np.ndarray
    all_distances: bool
    has_epicentres: bool = False
    has_flat_depths: bool = False  # Rrup ignores the Earth's curve, as in the USGS's program
    whole: "CurvedRuptures | None" = None  # the surfaces that they float on

    def __len__(self) -> int:
        return len(self.rate)

    def take(self, chosen: np.ndarray | slice) -> Self:
        return replace(
            self,
            tiles=self.tiles[chosen],
            epicentres=self.epicentres[chosen],
            quake=taken(self.quake, chosen),
            rate=self.rate[chosen],
            row=self.row[chosen],
        )

    @property
    def outlines(self) -> Ruptures:
        return self.whole or self

    @property
    def least_depth_km(self) -> np.ndarray:
        return self.quake.ztor

    def with_epicentres(self) -> Self:
        return replace(self, has_epicentres=True)

    def horizontal_km(self, xyz: np.ndarray) -> np.ndarray:
        return _least(self._to_planes(xyz, is_ground=True))

    def distances(self, xyz: np.ndarray) -> Distances:
        """Each (ruptures, sites)."""
        rjb = self.horizontal_km(xyz)
        if not self.all_distances:
            return Distances(rjb)
        rrup = self._to_planes(xyz, is_ground=False)
        rx, ry0 = np.empty((2, self.tiles.size, xyz.shape[1]), np.float32)
        origin = self.origin.astype(np.float32)
        facets.strike_distances(xyz, self.ground, origin, self.tiles.ravel(), rx, ry0)
        if self.tiles.shape[1] > 1:
            rx = np.take_along_axis(rx.reshape(rrup.shape), rrup.argmin(axis=1)[:, None], 1)[:, 0]
        found = Distances(rjb, _least(rrup), rx, _least(ry0.reshape(rrup.shape)))
        if self.has_flat_depths:
            bottom = self.quake.ztor + self.quake.width * np.sin(np.radians(self.quake.dip))
            found = found._replace(rrup=above_the_curve(found.rrup, rjb, bottom[:, None]))
        if not self.has_epicentres:
            return found
        return found._replace(repi=epicentral_km(np.ascontiguousarray(self.epicentres), xyz))

    def pairs(self, xyz: np.ndarray, cutoff: float, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        for chunk in slices(len(self), most / xyz.shape[1] / self.tiles.shape[1]):
            part = self.take(chunk)
            distances = part.distances(xyz)
            rate = np.where(distances.rjb <= cutoff, part.rate[:, None], 0)
            yield Pairs(taken(part.quake, np.s_[:, None]), distances, rate, part.row[:, None])

    def _to_planes(self, xyz: np.ndarray, is_ground: bool) -> np.ndarray:
        """(ruptures, planes, sites)."""
        km = np.empty((self.tiles.size, xyz.shape[1]), np.float32)
        nodes = self.ground if is_ground else self.deep
        facets.least_distances(xyz, nodes, self.tiles.ravel(), is_ground, km)
        return km.reshape(*self.tiles.shape, xyz.shape[1])


def _least(to_planes: np.ndarray) -> np.ndarray:
    return to_planes[:, 0] if to_planes.shape[1] == 1 else to_planes.min(axis=1)
