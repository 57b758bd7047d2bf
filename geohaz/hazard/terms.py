"""A term of the hazard integral: some ruptures with their models, and how they are added up.

Every method serves all the integrands of a run at once, so each distance is worked out only once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geohaz.gmm.tree import GmmTree
from geohaz.hazard.exact import Integrand, add_up
from geohaz.hazard.shortcuts.ground_table import Distinct, Grounds
from geohaz.hazard.shortcuts.pooling import Pooling
from geohaz.ruptures.base import PAIRS_AT_ONCE, BoundingSphere, Pairs, Ruptures, slices
from geohaz.sites.collection import SiteCollection

_PAIRS_IN_A_BATCH = 400_000
_LEAST_SITES, _MOST_SITES = 64, 4096  # in a batch; the loops over sites are vectorised
_POOLED_AT_ONCE = 200_000  # ruptures; it is fixed, so that a site's pools depend on no other site
_WORTH_POOLING = 48  # pairs at a site

# Rough costs in ns, which only choose between ways to the same sum.
DISTANCE_NS, MODEL_NS, GROUND_NS, CHANCE_NS = 30, 35, 8, 1.6
_POOLING_NS, _PAIRS_IN_A_POOL = 30, 3


@dataclass(frozen=True)
class Term:
    """This class adds up pair by pair, after any `pooling`. Its subclasses use tables.

    If the integrands have grids of grounds, the term is summed only on each grid's `distinct` ones.
    """

    ruptures: Ruptures
    gmms: GmmTree
    integrands: Sequence[Integrand]
    distinct: Sequence[Distinct] = ()
    pooling: Pooling | None = None

    has_lazy_tables = False  # whether it makes large tables as it goes, which threads can share

    @property
    def cutoff(self) -> float:
        return self.gmms.cutoff.km

    def near(self, sphere: BoundingSphere) -> Self:
        return replace(self, ruptures=self.ruptures.near(sphere, self.cutoff))

    def take(self, chosen: np.ndarray) -> Self:
        return self if chosen.all() else replace(self, ruptures=self.ruptures.take(chosen))

    def counted(self, pairs: Pairs) -> Pairs:
        """Return the pairs with no rate for any that the cut-off leaves out."""
        if self.ruptures.applies_cutoff:
            return pairs
        return pairs._replace(
            rate=self.gmms.cutoff.counted(pairs.rate, pairs.quake, pairs.distances)
        )

    def every_pair(self, xyz: np.ndarray, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        return map(self.counted, self.ruptures.pairs(xyz, self.cutoff, most))

    def pairs(self, xyz: np.ndarray, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        sites = xyz.shape[1]
        if self.pooling is None or self.ruptures.pairs_per_site < _WORTH_POOLING:
            yield from self.every_pair(xyz, most)
            return
        for pairs in self.every_pair(xyz, _POOLED_AT_ONCE * sites):
            pools = self.pooling.pooled(pairs, sites)
            yield from (pools.take(some) for some in slices(len(pools.rate), most / sites))

    def add_on_own_ground(self, sites: SiteCollection, outs: Sequence[np.ndarray]) -> None:
        """Add to each integrand's sums (groups, sites, models, chances)."""
        for some in self._batches(len(sites)):
            batch = sites.take(some)
            grounds = [one.rock or batch.params for one in self.integrands]
            sums = add_up(self.pairs(batch.xyz), len(batch), self.gmms, self.integrands, grounds)
            for out, found in zip(outs, sums):
                out[:, some] += found[:, :, 0]

    def on_grounds(self, xyz: np.ndarray, grounds: Sequence[Grounds]) -> list[np.ndarray]:
        """Return each integrand's sums (groups, sites, grounds, models, chances)."""
        outs = [one.zeros(xyz.shape[1], len(its)) for one, its in zip(self.integrands, grounds)]
        fewer, places = zip(*(its.among(one) for its, one in zip(grounds, self.distinct)))
        for some in self._batches(xyz.shape[1]):
            batch = np.ascontiguousarray(xyz[:, some])
            for out, found, place in zip(outs, self._batch_on_grounds(batch, fewer), places):
                out[:, some] = found[:, :, place]
        return outs

    def _batch_on_grounds(self, xyz: np.ndarray, grounds: Sequence[Grounds]) -> list[np.ndarray]:
        pairs = self.pairs(xyz, PAIRS_AT_ONCE // min(max(map(len, grounds)), 8))
        stacked = [each.params.stacked() for each in grounds]
        return add_up(pairs, xyz.shape[1], self.gmms, self.integrands, stacked)

    def add_about_sites(
        self, xyz: np.ndarray, grounds: Sequence[Grounds], outs: Sequence[np.ndarray]
    ) -> None:
        """Add to each integrand's sums on the grounds about each site. See `Grounds.zeros`."""
        for some in self._batches(xyz.shape[1]):
            sums = self.on_grounds(xyz[:, some], grounds)
            for out, found, its in zip(outs, sums, grounds):
                out[:, :, some] += its.about_sites(found, some)

    @property
    def own_ground_ns(self) -> float:
        """About what `add_on_own_ground` costs for each site."""
        return self._ns([1] * len(self.integrands))

    def grounds_ns(self, grounds: Sequence[Grounds], sites: float) -> float:
        """Return about what `on_grounds` costs for each of so many sites."""
        return self._ns(self.counts_of(grounds))

    def counts_of(self, grounds: Sequence[Grounds]) -> list[int]:
        """Return about how many distinct grounds each integrand is summed on."""
        return [min(len(its), len(one.numbers)) for its, one in zip(grounds, self.distinct)]

    def about_sites_ns(self, grounds: Sequence[Grounds], sites: float) -> float:
        """Return about what `add_about_sites` costs for each of so many sites."""
        return self.grounds_ns(grounds, sites)

    def _ns(self, grounds: Sequence[int]) -> float:
        models, means = len(self.gmms.models), self.gmms.means
        return self.pairs_ns(
            sum(
                models * MODEL_NS + count * (models * GROUND_NS + means * CHANCE_NS * len(response))
                for integrand, count in zip(self.integrands, grounds)
                for response in integrand.responses
            )
        )

    def pairs_ns(self, evaluation_ns: float) -> float:
        """Return the cost for one site, given that of evaluating one pair."""
        if self.pooling is not None:
            evaluation_ns = _POOLING_NS + evaluation_ns / _PAIRS_IN_A_POOL
        return self.ruptures.pairs_per_site * (DISTANCE_NS + evaluation_ns)

    def _batches(self, sites: int) -> Iterator[slice]:
        """Pooling holds all of a batch's pairs at once. Otherwise the pairs come in chunks."""
        step = _PAIRS_IN_A_BATCH / max(self.ruptures.pairs_per_site, 1)
        if not self.ruptures.are_independent:
            step /= self.gmms.means
        return slices(sites, min(max(step, 1 if self.pooling else _LEAST_SITES), _MOST_SITES))
