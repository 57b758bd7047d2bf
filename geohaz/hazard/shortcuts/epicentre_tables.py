"""Short cut: with epicentres binned by distance, the sum is the product of the bins and a table.

Idea. `binning` leaves each site with a rate for every kind of earthquake at every one of some fixed
distances. The responses there are the same for all sites, so they are worked out once, on each of
the run's grounds. No model is evaluated again.

Error. None beyond that of `binning`.
"""

from dataclasses import dataclass, replace

import numpy as np

from geohaz.hazard.exact import SourceGroups, add_up
from geohaz.hazard.shortcuts.distance_bins import FEW, BinnedEpicentres
from geohaz.hazard.shortcuts.fault_tables import MOST_VALUES
from geohaz.hazard.terms import Term
from geohaz.kernel.histogram import node_distances, product
from geohaz.ruptures.base import Pairs, slices
from geohaz.sites.collection import SiteCollection
from geohaz.sites.params import SiteParams

_RATES_AT_ONCE = 1_000_000
_STRIKES_AT_ONCE = 64
_EPICENTRE_NS, _PRODUCT_NS = 10, 0.1


@dataclass(frozen=True, kw_only=True)
class EpicentreTable(Term):
    """`values` are (distances, grounds, kinds, outputs), and `side_by_side` has all the grounds'
    outputs as those of one. A table of a ladder's grounds has only that."""

    ruptures: BinnedEpicentres
    values: np.ndarray | None
    side_by_side: np.ndarray

    def add_at(self, sites: SiteCollection, out: np.ndarray) -> None:
        if self.values is None:
            super().add_at(sites, out)
        else:
            self._add(sites.xyz, sites.ground, self.values, out)

    def on_every(self, grounds: SiteParams, xyz: np.ndarray) -> np.ndarray:
        out = self._zeros(xyz.shape[1], grounds)
        self._add(xyz, np.zeros(xyz.shape[1], np.int32), self.side_by_side, out)
        return out

    def _add(self, xyz: np.ndarray, ground: np.ndarray, table: np.ndarray, out: np.ndarray) -> None:
        slots, row = self.question.slots, self.ruptures.row
        per_site = max(len(table) * table.shape[2], len(self.ruptures))
        for some in slices(len(ground), _RATES_AT_ONCE / per_site):
            nodes, rates = self.ruptures.binned(np.ascontiguousarray(xyz[:, some]), self.cutoff)
            sums = product(rates, table[nodes], ground[some]) * np.float32(slots.factor[row])
            out[slots.slot[row], some] += sums.reshape(-1, *out.shape[2:])

    @property
    def site_ns(self) -> float:
        return super().site_ns if self.values is None else self._product_ns(self.values)

    def node_ns(self, grounds: SiteParams) -> float:
        return self._product_ns(self.side_by_side)

    def _product_ns(self, table: np.ndarray) -> float:
        distances, _, kinds, outputs = table.shape
        products = min(2 * len(self.ruptures), distances) * kinds * (1 + _PRODUCT_NS * outputs)
        return len(self.ruptures) * _EPICENTRE_NS + products


def tabled(
    term: Term, epicentres: BinnedEpicentres, grounds: SiteParams, holds_sites: bool, sites: float
) -> Term:
    """The term with a table, if there is room for one and so many `sites` repay it."""
    question, km = term.question, node_distances(term.cutoff)
    kinds, outputs = epicentres.profiles.shape[1], question.models * question.outputs
    is_repaid = len(km) * len(epicentres.strikes) * grounds.size < sites * epicentres.pairs_per_site
    # Among few epicentres, nothing averages out the steps that a table would blur.
    if term.gmms.added_uncertainty and len(epicentres) <= FEW:
        return term
    if not is_repaid or len(km) * kinds * grounds.size * outputs > MOST_VALUES:
        return term
    one_slot = replace(question, slots=SourceGroups(np.zeros(1, np.int32), np.ones(1), 1))
    values = np.empty((len(km), kinds, grounds.size, outputs), np.float32)
    for kind in range(kinds):
        strikes = epicentres.strikes.take(epicentres.strikes.kind == kind)
        pairs = (
            Pairs(*part.seen_from(km[None]), part.earthquakes.rate[:, None], np.zeros((1, 1), int))
            for part in map(strikes.take, slices(len(strikes), _STRIKES_AT_ONCE))
        )
        sums = add_up(map(term.counted, pairs), len(km), grounds.stacked(), term.gmms, one_slot)
        values[:, kind] = sums.reshape(len(km), grounds.size, outputs)
    return EpicentreTable(
        ruptures=epicentres,
        gmms=term.gmms,
        question=question,
        scales=term.scales,
        values=np.ascontiguousarray(values.swapaxes(1, 2)) if holds_sites else None,
        side_by_side=values.reshape(len(km), 1, kinds, -1),
    )
