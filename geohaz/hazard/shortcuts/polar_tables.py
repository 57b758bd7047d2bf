"""Short cut: with epicentres in polar bins, the sum is the product of the bins and a table.

Idea. `polar_bins` leaves each site with a share of each fan's epicentres at fixed distances and
angles. The responses there are the same for all sites. So they are worked out once, on each of the
run's grounds, and summed over the fan's magnitudes and depths. The zones of a real model have many
kinds of earthquake in common, and each kind is evaluated once for them all. A fan's table is made
ring by ring, when a site first needs that ring.

Error. That of `polar_bins`.
"""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geohaz.gmm.records import taken
from geohaz.hazard.exact import Integrand, chances_of
from geohaz.hazard.shortcuts import polar_bins
from geohaz.hazard.shortcuts.fault_tables import TabledTerm
from geohaz.hazard.shortcuts.ground_table import Grounds, GroundTable
from geohaz.hazard.shortcuts.polar_bins import NODES_IN_A_RING, Bins, PolarEpicentres
from geohaz.hazard.terms import Term
from geohaz.kernel.polar import SPANS
from geohaz.ruptures.base import BoundingSphere, Pairs, slices
from geohaz.sites.params import SiteParams

_MOST_BYTES = 450e6  # of one integral's tables; beyond it, the oldest are made again if need be
_SHARES_AT_ONCE, _MEANS_AT_ONCE = 8_000_000, 200_000
_BINS_OF_A_FAN = 1000  # about so many are in use at one site
_EPICENTRE_NS, _PRODUCT_NS = 25, 0.06

_making = threading.Lock()


class _Ring(NamedTuple):
    """One fan's sums in one ring: (nodes x angles, columns) for each integrand."""

    spans: int
    values: list[np.ndarray]


@dataclass
class KeptRings:
    """The rings that have been made, by their term, ring and fan. The latest used are last."""

    rings: dict[tuple[int, int, int], _Ring] = field(default_factory=dict)
    bytes: int = 0
    terms: int = 0

    def keep(self, key: tuple[int, int, int], ring: _Ring) -> None:
        if key in self.rings:
            return
        self.rings[key] = ring
        self.bytes += sum(values.nbytes for values in ring.values)
        while self.bytes > _MOST_BYTES:
            oldest = self.rings.pop(next(iter(self.rings)))
            self.bytes -= sum(values.nbytes for values in oldest.values)

    def used(self, key: tuple[int, int, int]) -> _Ring:
        self.rings[key] = self.rings.pop(key)
        return self.rings[key]


@dataclass(frozen=True, kw_only=True)
class PolarTable(TabledTerm):
    """It has a `number` among the terms whose rings are `kept` together.

    Each ring has the fans that are `foreseen` to need it. They are all made with the first, so that
    the ring's earthquakes are evaluated only once.
    """

    ruptures: PolarEpicentres
    grounds: list[SiteParams]  # of each integrand
    kept: KeptRings
    number: int
    foreseen: dict[int, set[int]]

    has_lazy_tables = True

    def look_up(
        self, xyz: np.ndarray, requests: Sequence[tuple[int, np.ndarray, np.ndarray]]
    ) -> None:
        per_site = 2 * _BINS_OF_A_FAN * len(self.ruptures.fans)
        for some in slices(xyz.shape[1], _SHARES_AT_ONCE / per_site):
            parts = [(number, start[some], out[:, some]) for number, start, out in requests]
            for fan, ring, shares in self._rings_at(np.ascontiguousarray(xyz[:, some])):
                row = self.ruptures.grid.fans[fan].row
                for number, start, out in parts:
                    groups = self.integrands[number].groups
                    sums = _product(shares, ring.values[number], start, out.shape[2])
                    out[groups.group[row]] += sums
        for _, _, out in requests:
            np.maximum(out, 0, out=out)  # a cubic may dip below zero where a response ends

    def _rings_at(self, xyz: np.ndarray) -> Iterator[tuple[int, _Ring, np.ndarray]]:
        """Yield each fan with each ring that it uses, and its shares (sites, bins) there."""
        by_ring = defaultdict[int, dict[int, np.ndarray]](dict)
        for histogram in self.ruptures.histograms(xyz):
            for number, shares in histogram.rings():
                by_ring[number][histogram.fan] = shares
        for number, by_fan in by_ring.items():
            with _making:
                keys = {fan: (self.number, number, fan) for fan in by_fan}
                rings = {f: self.kept.used(k) for f, k in keys.items() if k in self.kept.rings}
                if missing := keys.keys() - rings.keys():
                    missing |= self.foreseen.pop(number, set()) - rings.keys()
                    for fan, ring in self._made(number, sorted(missing)):
                        rings[fan] = ring
                        self.kept.keep((self.number, number, fan), ring)
            for fan, shares in by_fan.items():
                yield fan, rings[fan], polar_bins.on_fewer_angles(shares, rings[fan].spans)

    def _made(self, number: int, fans: list[int]) -> Iterator[tuple[int, _Ring]]:
        """Yield the fans' sums in one ring, each at the most angles that any of its kinds has."""
        rates, every = self.ruptures.grid.rates_of(fans), self.ruptures.grid.ring(number)
        spans = [max((b.spans for b in every if its[b.kinds].any()), default=0) for its in rates]
        columns = [site.size * one.width for site, one in zip(self.grounds, self.integrands)]
        rings = [
            _Ring(n, [np.zeros((NODES_IN_A_RING * (n + 1), each), np.float32) for each in columns])
            for n in spans
        ]
        rows = [self.ruptures.grid.fans[fan].row for fan in fans]
        for bins in every:
            users = np.flatnonzero(rates[:, bins.kinds].any(axis=1))
            for i, (integrand, site) in enumerate(zip(self.integrands, self.grounds)):
                weights = (rates[:, bins.kinds] * integrand.groups.factor[rows, None])[users]
                for user, sums in zip(users, self._sums(bins, weights, integrand, site)):
                    finer = polar_bins.to_angles(bins.spans)[:: SPANS // max(spans[user], 1)]
                    finer = finer[: spans[user] + 1]
                    sums = sums if bins.spans == spans[user] else finer @ sums
                    rings[user].values[i] += sums.reshape(-1, columns[i])
        yield from zip(fans, rings)

    def _sums(
        self, bins: Bins, weights: np.ndarray, integrand: Integrand, site: SiteParams
    ) -> np.ndarray:
        """Return sums (fans, nodes, angles, columns), given the weights (fans, kinds)."""
        places, used = bins.share.shape[1], np.flatnonzero(weights.any(axis=0))
        shape = (integrand.models, integrand.chances, site.size, len(weights), places)
        sums, stacked = np.zeros(shape, np.float32), site.stacked()
        for chunk in slices(len(used), _MEANS_AT_ONCE / (places * site.size)):
            some, first = used[chunk], 0
            quake = taken(self.ruptures.grid.kinds.quake, bins.kinds[some, None])
            share, its = bins.share[some], weights[:, some].astype(np.float32)
            pairs = Pairs(quake, taken(bins.distances, some), share, np.zeros((1, 1), int))
            is_cut = (share < 1).any()
            for response in integrand.responses:
                for model, slot, factor in self.gmms.slots_for(response.imt):
                    out = sums[slot, first : first + len(response)]
                    counts = (site.size, places)
                    for part, chances in chances_of(
                        pairs, self.gmms, model, response, stacked, counts
                    ):
                        chances = chances * share[part] if is_cut else chances
                        out += (np.float32(factor) * its[:, part]) @ chances
                first += len(response)
        by_fan = sums.transpose(3, 4, 2, 0, 1)
        return by_fan.reshape(
            len(weights), NODES_IN_A_RING, bins.spans + 1, sums[:, :, :, :1, :1].size
        )

    def look_up_ns(self, columns: int) -> float:
        products = len(self.ruptures.fans) * _BINS_OF_A_FAN * (1 + _PRODUCT_NS * columns)
        return len(self.ruptures) * _EPICENTRE_NS + products

    def about_sites_ns(self, grounds: Sequence[Grounds], sites: float) -> float:
        return self.grounds_ns(grounds, sites)


def _product(shares: np.ndarray, table: np.ndarray, start: np.ndarray, count: int) -> np.ndarray:
    """Return each site's sums in so many columns, from its own `start`."""
    low, high = int(start.min()), int(start.max())
    sums = shares @ table[:, low : high + count]
    if low == high:
        return sums
    return np.take_along_axis(sums, (start - low)[:, None] + np.arange(count), axis=1)


def tabled(
    term: Term,
    epicentres: PolarEpicentres,
    grids: Sequence[GroundTable],
    kept: KeptRings,
    sites: BoundingSphere,
) -> PolarTable:
    foreseen = defaultdict(set)
    for fan, _, rings in epicentres.rings_about(sites):
        for ring in rings:
            foreseen[ring].add(fan)
    grounds = [grid.params.take(one.numbers) for grid, one in zip(grids, term.distinct)]
    kept.terms += 1
    return PolarTable(
        **vars(term), grounds=grounds, kept=kept, number=kept.terms, foreseen=foreseen
    )
