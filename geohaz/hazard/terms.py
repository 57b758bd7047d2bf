"""A term of the sum: some ruptures with their models, and the way that they are to be added up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geohaz.gmm.tree import GmmTree
from geohaz.hazard.exact import Integrand, add_up
from geohaz.hazard.shortcuts.pooling import pooled
from geohaz.hazard.shortcuts.scales import Scales
from geohaz.ruptures.base import PAIRS_AT_ONCE, BoundingSphere, Pairs, Ruptures, slices
from geohaz.sites.collection import SiteCollection
from geohaz.sites.params import SiteParams

_PAIRS_IN_A_BATCH = 400_000
_LEAST_SITES, _MOST_SITES = 64, 4096  # in a batch: loops over sites are vectorised
_POOLED_AT_ONCE = 200_000  # ruptures; fixed, so that a site's pools do not depend on the others
_WORTH_POOLING = 48  # pairs at a site

# Rough costs in ns, which only choose between routes.
_DISTANCE_NS, _MODEL_NS, _GROUND_NS, _OUTPUT_NS = 30, 35, 8, 0.7
_POOLING_NS, _PAIRS_IN_A_POOL = 30, 3


@dataclass(frozen=True)
class Term:
    """Adds up pair by pair, after pooling them on the `scales` if it has any."""

    ruptures: Ruptures
    gmms: GmmTree
    question: Integrand
    scales: Scales | None = None

    @property
    def cutoff(self) -> float:
        return self.gmms.cutoff.km

    def near(self, sphere: BoundingSphere) -> Self:
        return replace(self, ruptures=self.ruptures.near(sphere, self.cutoff))

    def take(self, chosen: np.ndarray) -> Self:
        return self if chosen.all() else replace(self, ruptures=self.ruptures.take(chosen))

    def counted(self, pairs: Pairs) -> Pairs:
        rate = self.gmms.cutoff.counted(pairs.rate, pairs.quake, pairs.distances)
        return pairs._replace(rate=rate)

    def every_pair(self, xyz: np.ndarray, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        return map(self.counted, self.ruptures.pairs(xyz, self.cutoff, most))

    def pairs(self, xyz: np.ndarray, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        sites = xyz.shape[1]
        if self.scales is None or self.ruptures.pairs_per_site < _WORTH_POOLING:
            yield from self.every_pair(xyz, most)
            return
        for pairs in self.every_pair(xyz, _POOLED_AT_ONCE * sites):
            pools = pooled(pairs, sites, self.question.slots, self.scales)
            yield from (pools.take(some) for some in slices(len(pools.rate), most / sites))

    def add_at(self, sites: SiteCollection, out: np.ndarray) -> None:
        """Add to `out` (slots, sites, models, outputs), each site on its own ground."""
        for some in self._batches(len(sites)):
            batch = sites.take(some)
            pairs = self.pairs(batch.xyz)
            out[:, some] += add_up(pairs, len(batch), batch.soil, self.gmms, self.question)[:, :, 0]

    def on_every(self, grounds: SiteParams, xyz: np.ndarray) -> np.ndarray:
        """Float32 sums (slots, sites, grounds, models, outputs)."""
        out, every = self._zeros(xyz.shape[1], grounds), grounds.stacked()
        for some in self._batches(xyz.shape[1]):
            batch = np.ascontiguousarray(xyz[:, some])
            pairs = self.pairs(batch, max(PAIRS_AT_ONCE // grounds.size, PAIRS_AT_ONCE // 8))
            out[:, some] = add_up(pairs, batch.shape[1], every, self.gmms, self.question)
        return out

    @property
    def site_ns(self) -> float:
        """About what `add_at` costs for each site."""
        return self._pair_ns(1) * self.ruptures.pairs_per_site

    def node_ns(self, grounds: SiteParams) -> float:
        """About what `on_every` costs for each site."""
        return self._pair_ns(grounds.size) * self.ruptures.pairs_per_site

    def _pair_ns(self, grounds: int) -> float:
        on_grounds = grounds * (_GROUND_NS + _OUTPUT_NS * self.question.outputs)
        evaluation = len(self.gmms.models) * (_MODEL_NS * len(self.question.responses) + on_grounds)
        if self.scales is None:
            return _DISTANCE_NS + evaluation
        return _DISTANCE_NS + _POOLING_NS + evaluation / _PAIRS_IN_A_POOL

    def _batches(self, sites: int) -> Iterator[slice]:
        """Pooling holds all of a batch's pairs at once. Otherwise they come in chunks."""
        step = _PAIRS_IN_A_BATCH / max(self.ruptures.pairs_per_site, 1)
        return slices(sites, min(max(step, 1 if self.scales else _LEAST_SITES), _MOST_SITES))

    def _zeros(self, sites: int, grounds: SiteParams) -> np.ndarray:
        q = self.question
        return np.zeros((q.slots.count, sites, grounds.size, q.models, q.outputs), np.float32)
