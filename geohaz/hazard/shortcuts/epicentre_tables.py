"""Short cut: with epicentres binned by distance, the sum is the product of the bins and a table.

Idea. `distance_bins` leaves each site with a rate for every kind of earthquake at every one of some
fixed distances. The responses there are the same for all sites, so they are worked out once, on
each of the run's grounds. No model is evaluated again.

Far above deep earthquakes the response changes slowly. So their table has fewer distances, a tenth
of the slant distance apart, and a cubic through four of them gives the response at each bin.

Error. That of `distance_bins`. The cubic adds up to 0.3 %, at two sigma above a median.
"""

import math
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

_RATES_AT_ONCE, _VALUES_AT_ONCE = 1_000_000, 200_000
_STRIKES_AT_ONCE = 64
_DEEP_KM, _SLANT_STEP, _LEAST_CUT = 7.0, 0.1, 2.0
_EPICENTRE_NS, _PRODUCT_NS = 10, 0.1


@dataclass(frozen=True, kw_only=True)
class EpicentreTable(TabledTerm):
    """Each integrand's `values` are (distances, kinds, columns).

    If the table has fewer distances than there are bins, `weights` (bins, distances) join the two.
    """

    ruptures: BinnedEpicentres
    weights: np.ndarray | None
    values: list[np.ndarray]

    def look_up(
        self, xyz: np.ndarray, requests: Sequence[tuple[int, np.ndarray, np.ndarray]]
    ) -> None:
        distances, kinds, _ = self.values[0].shape
        row, per_site = self.ruptures.row, max(max(distances, FEW) * kinds, len(self.ruptures))
        for some in slices(xyz.shape[1], _RATES_AT_ONCE / per_site):
            nodes, rates = self.ruptures.binned(np.ascontiguousarray(xyz[:, some]), self.cutoff)
            if self.weights is not None:
                used = np.flatnonzero(self.weights[nodes].any(axis=0))
                bins, nodes = nodes, slice(used[0], used[-1] + 1)
                rates = np.ascontiguousarray(self.weights[bins, nodes].T) @ rates
            for number, start, out in requests:
                table, groups = self.values[number][nodes], self.integrands[number].groups
                sums = np.zeros((len(rates), out.shape[2]), np.float32)
                flat = rates.reshape(len(rates), -1), table.reshape(-1, table.shape[2])
                add_product(*flat, start[some], sums)
                out[groups.group[row], some] += sums.clip(0) * np.float32(groups.factor[row])

    def look_up_ns(self, columns: int) -> float:
        distances, kinds, _ = self.values[0].shape
        products = min(2 * len(self.ruptures), distances) * kinds * (1 + _PRODUCT_NS * columns)
        return len(self.ruptures) * _EPICENTRE_NS + products


def tabled(
    term: Term, epicentres: BinnedEpicentres, grids: Sequence[GroundTable], sites: float
) -> EpicentreTable | None:
    """Return the term with a table, if there is room for one and so many `sites` repay it."""
    (km, weights), kinds = _distances(term, epicentres), epicentres.profiles.shape[1]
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

    def pairs_of(some: range) -> Iterator[Pairs]:
        strikes = epicentres.strikes.take(np.isin(epicentres.strikes.kind, some))
        for part in map(strikes.take, slices(len(strikes), _STRIKES_AT_ONCE)):
            rate, row = part.earthquakes.rate[:, None], part.kind[:, None] - some.start
            yield term.counted(Pairs(*part.seen_from(km[None]), rate, row))

    grounds = [grid.params.take(one.numbers).stacked() for grid, one in zip(grids, term.distinct)]
    values = [np.empty((len(km), kinds, count), np.float32) for count in columns]
    for some in slices(kinds, _VALUES_AT_ONCE / (len(km) * sum(columns))):
        these = range(kinds)[some]
        by_kind = [
            replace(one, groups=SourceGroups.one_each(len(these))) for one in term.integrands
        ]
        for table, sums in zip(
            values, add_up(pairs_of(these), len(km), term.gmms, by_kind, grounds)
        ):
            table[:, some] = sums.reshape(len(these), len(km), -1).swapaxes(0, 1)
    return EpicentreTable(**vars(term), values=values, weights=weights)


def _distances(term: Term, epicentres: BinnedEpicentres) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the table's distances, and any weights that give the bins' values from theirs."""
    bins, depth, gmms = node_distances(term.cutoff), epicentres.least_depth_km, term.gmms
    cuts = [response.truncation for one in term.integrands for response in one.responses]
    is_smooth = gmms.cutoff.is_plain and not gmms.added_uncertainty and min(cuts) >= _LEAST_CUT
    if depth < _DEEP_KM or not (is_smooth and gmms.follows_depth):
        return bins, None
    place = np.log(np.hypot(bins / depth, 1)) / _SLANT_STEP
    count = max(math.ceil(place[-1]) + 1, 4)
    first = np.clip(place.astype(int) - 1, 0, count - 4)
    weights = np.zeros((len(bins), count), np.float32)
    for node in range(4):
        others = [(place - first - other) / (node - other) for other in range(4) if other != node]
        weights[np.arange(len(bins)), first + node] = np.prod(others, axis=0)
    return (depth * np.sqrt(np.expm1(2 * _SLANT_STEP * np.arange(count)))).astype(
        np.float32
    ), weights
