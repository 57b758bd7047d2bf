"""Short cut: with epicentres binned by distance, the sum is the product of the bins and a table.

Idea. `distance_bins` leaves each site with a rate for every kind of earthquake at every one of some
fixed distances. The responses there are the same for all sites, so they are worked out once, on
each of the run's grounds. No model is evaluated again.

Error. None beyond that of `distance_bins`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geohaz.hazard.exact import SourceGroups, add_up
from geohaz.hazard.shortcuts.distance_bins import FEW, BinnedEpicentres
from geohaz.hazard.shortcuts.fault_tables import MOST_VALUES, TabledTerm
from geohaz.hazard.shortcuts.ground_table import GroundTable
from geohaz.hazard.terms import Term
from geohaz.kernel.histogram import node_distances
from geohaz.kernel.sums import add_product
from geohaz.ruptures.base import Pairs, slices

_RATES_AT_ONCE = 1_000_000
_STRIKES_AT_ONCE = 64
_EPICENTRE_NS, _PRODUCT_NS = 10, 0.1


@dataclass(frozen=True, kw_only=True)
class EpicentreTable(TabledTerm):
    """Each integrand's `values` are (distances, kinds, columns)."""

    ruptures: BinnedEpicentres
    values: list[np.ndarray]

    def look_up(
        self, xyz: np.ndarray, requests: Sequence[tuple[int, np.ndarray, np.ndarray]]
    ) -> None:
        distances, kinds, _ = self.values[0].shape
        row, per_site = self.ruptures.row, max(distances * kinds, len(self.ruptures))
        for some in slices(xyz.shape[1], _RATES_AT_ONCE / per_site):
            nodes, rates = self.ruptures.binned(np.ascontiguousarray(xyz[:, some]), self.cutoff)
            for number, start, out in requests:
                table, groups = self.values[number][nodes], self.integrands[number].groups
                sums = np.zeros((len(rates), out.shape[2]), np.float32)
                flat = rates.reshape(len(rates), -1), table.reshape(-1, table.shape[2])
                add_product(*flat, start[some], sums)
                out[groups.group[row], some] += sums * np.float32(groups.factor[row])

    def look_up_ns(self, columns: int) -> float:
        distances, kinds, _ = self.values[0].shape
        products = min(2 * len(self.ruptures), distances) * kinds * (1 + _PRODUCT_NS * columns)
        return len(self.ruptures) * _EPICENTRE_NS + products


def tabled(
    term: Term, epicentres: BinnedEpicentres, grids: Sequence[GroundTable], sites: float
) -> EpicentreTable | None:
    """Return the term with a table, if there is room for one and so many `sites` repay it."""
    km, kinds = node_distances(term.cutoff), epicentres.profiles.shape[1]
    counts = [len(one.numbers) for one in term.distinct]
    columns = [count * integrand.width for count, integrand in zip(counts, term.integrands)]
    evaluations = len(km) * len(epicentres.strikes) * max(counts)
    if (
        evaluations >= sites * epicentres.pairs_per_site
        or len(km) * kinds * sum(columns) > MOST_VALUES
    ):
        return None
    # Among few epicentres, nothing averages out the steps that a table would blur.
    if term.gmms.added_uncertainty and len(epicentres) <= FEW:
        return None

    def pairs_of(kind: int) -> Iterator[Pairs]:
        strikes = epicentres.strikes.take(epicentres.strikes.kind == kind)
        for part in map(strikes.take, slices(len(strikes), _STRIKES_AT_ONCE)):
            rate, row = part.earthquakes.rate[:, None], np.zeros((1, 1), int)
            yield term.counted(Pairs(*part.seen_from(km[None]), rate, row))

    integrands = [replace(one, groups=SourceGroups.one_each(1)) for one in term.integrands]
    grounds = [grid.params.take(one.numbers).stacked() for grid, one in zip(grids, term.distinct)]
    values = [np.empty((len(km), kinds, count), np.float32) for count in columns]
    for kind in range(kinds):
        for table, sums in zip(
            values, add_up(pairs_of(kind), len(km), term.gmms, integrands, grounds)
        ):
            table[:, kind] = sums.reshape(len(km), -1)
    return EpicentreTable(**vars(term), values=values)
