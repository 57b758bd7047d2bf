"""Ruptures that come together in clusters, such as those of New Madrid in 1811 and 1812."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geohaz.gmm.records import Quake, taken
from geohaz.kernel.clusters import Clusters, SeenClusters
from geohaz.ruptures.base import PAIRS_AT_ONCE, Pairs, Ruptures
from geohaz.ruptures.curved import CurvedRuptures


@dataclass(frozen=True)
class ClusteredRuptures(Ruptures):
    """All the `ruptures` of some `clusters` are one member, so that nothing takes them apart.

    A cluster counts whole at a site if any of its ruptures is within the cut-off.
    """

    ruptures: CurvedRuptures
    clusters: Clusters
    is_taken: bool = True

    are_independent = False

    def __len__(self) -> int:
        return 1 if self.is_taken else 0

    def take(self, chosen: np.ndarray) -> Self:
        return replace(self, is_taken=bool(chosen.any()))

    @property
    def every_quake(self) -> Quake:
        return self.ruptures.quake

    @property
    def pairs_per_site(self) -> int:
        return len(self) * len(self.ruptures)

    @property
    def least_depth_km(self) -> float:
        return float(self.ruptures.least_depth_km.min())

    def with_epicentres(self) -> Self:
        return replace(self, ruptures=self.ruptures.with_epicentres())

    def horizontal_km(self, xyz: np.ndarray) -> np.ndarray:
        return self.ruptures.horizontal_km(xyz).min(axis=0, keepdims=True)[: len(self)]

    def pairs(self, xyz: np.ndarray, cutoff: float, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        if self.is_taken:
            every, distances = self.ruptures, self.ruptures.distances(xyz)
            rates, members, member, _ = self.clusters
            is_near = distances.rjb[member.searchsorted(members.clip(0))] <= cutoff
            counts = (is_near & (members >= 0)[..., None]).any(axis=1)
            seen = SeenClusters(self.clusters, np.where(counts, rates[:, None], np.float32(0)))
            rate = np.where(counts.any(axis=0), every.rate[:, None], 0)
            quake = taken(every.quake, np.s_[:, None])
            yield Pairs(quake, distances, rate, every.row[:, None], seen)
