"""Short cut: bin the epicentres of an area or a grid by their distance from the site.

Idea. If ruptures may strike in any direction, only an epicentre's distance matters. However many
there are, their rates are shared out among some 150 fixed distances, 2 to 3 % of (distance + 8 km)
apart, and the ruptures are evaluated only there.

Error. Each epicentre is split between the distances on either side of it, which is to interpolate
its response linearly: under 0.3 % for one earthquake, at two sigma above its median.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geohaz.kernel.histogram import histogram, node_distances
from geohaz.ruptures.base import PAIRS_AT_ONCE, Pairs
from geohaz.ruptures.epicentres import Epicentres

FEW = 150  # epicentres, which are no more work than the distances would be


@dataclass(frozen=True)
class BinnedEpicentres(Epicentres):
    @classmethod
    def of(cls, every: Epicentres) -> Self:
        return cls(**vars(replace(every, profiles=every.profiles.astype(np.float32, copy=False))))

    @property
    def pairs_per_site(self) -> int:
        return min(len(self), FEW) * len(self.strikes)

    def binned(self, xyz: np.ndarray, cutoff: float) -> tuple[slice, np.ndarray]:
        """Some of `node_distances`, and the rates (sites, distances, kinds) at them."""
        first, rates = histogram(*self.seen_from(xyz), self.profiles, cutoff)
        return slice(first, first + rates.shape[1]), rates

    def pairs(self, xyz: np.ndarray, cutoff: float, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        if len(self) <= FEW and self.spread is None:
            return super().pairs(xyz, cutoff, most)
        nodes, rates = self.binned(xyz, cutoff)
        return self.pairs_at(node_distances(cutoff)[nodes, None], rates.transpose(1, 2, 0), most)
