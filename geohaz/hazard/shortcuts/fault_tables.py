"""Short cut: look up the response to a fault rupture in a table against distance.

Idea. If the models read only Rjb, or the rupture is vertical, that one distance fixes the motion.
The responses to each kind of earthquake are worked out once, on each of the run's grounds, at some
700 distances. A pair then costs a distance and a linear interpolation (see `kernel.lookup`).

Error. Neighbouring distances are at most 1.6 % apart: under 0.05 %. With no scatter the table holds
the radius within which each level is reached, and is exact to a centimetre.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from geohaz.gmm.base import GroundMotionModel
from geohaz.gmm.predict import predict
from geohaz.gmm.records import Quake, beside_vertical, taken
from geohaz.gmm.tree import GmmTree
from geohaz.hazard.exact import Integrand, SourceGroups, add_up
from geohaz.hazard.responses import Exceedance
from geohaz.hazard.shortcuts.ground_table import Grounds, GroundTable
from geohaz.hazard.terms import Term
from geohaz.kernel.lookup import Lookup, add_faults, node_distances
from geohaz.ruptures.base import Pairs, slices
from geohaz.ruptures.faults import FaultRuptures
from geohaz.sites.params import SiteParams

MOST_VALUES = 60_000_000

_VALUES_AT_ONCE = 2_000_000
_LOOKUP_NS, _COLUMN_NS = 1.0, 0.12
_FEW_COLUMNS = 8
_BURIED_KM, _EARTH_KM = 4.0, 6371.0


@dataclass(frozen=True, kw_only=True)
class _KindedFaults(FaultRuptures):
    kind: np.ndarray

    def take(self, chosen: np.ndarray | slice) -> Self:
        return replace(super().take(chosen), kind=self.kind[chosen])


class TabledTerm(Term):
    """A term whose sums are looked up. An integrand's columns lie ground after ground."""

    def look_up(
        self, xyz: np.ndarray, requests: Sequence[tuple[int, np.ndarray, np.ndarray]]
    ) -> None:
        """Each request is an integrand's number, each site's first column, and the sums (groups,
        sites, n) to which the n columns from there are added."""
        raise NotImplementedError

    def look_up_ns(self, columns: int) -> float:
        raise NotImplementedError

    def on_grounds(self, xyz: np.ndarray, grounds: Sequence[Grounds]) -> list[np.ndarray]:
        sites, outs, requests = xyz.shape[1], [], []
        ranks = [one.rank[its.numbers] for one, its in zip(self.distinct, grounds)]
        for number, (integrand, rank) in enumerate(zip(self.integrands, ranks)):
            outs.append(integrand.zeros(sites, int(np.ptp(rank)) + 1))
            start = np.full(sites, rank.min() * integrand.width, np.int32)
            requests.append((number, start, outs[-1].reshape(len(outs[-1]), sites, -1)))
        self.look_up(xyz, requests)
        return [out.take(rank - rank.min(), axis=2) for out, rank in zip(outs, ranks)]

    def add_about_sites(
        self, xyz: np.ndarray, grounds: Sequence[Grounds], outs: Sequence[np.ndarray]
    ) -> None:
        requests = [
            (number, start, run.reshape(*run.shape[:2], -1))
            for number, (its, out) in enumerate(zip(grounds, outs))
            for start, run in zip(its.starts(self.distinct[number]), out)
        ]
        self.look_up(xyz, requests)

    def grounds_ns(self, grounds: Sequence[Grounds], sites: float) -> float:
        widths = [integrand.width for integrand in self.integrands]
        return self.look_up_ns(int(np.dot(self.counts_of(grounds), widths)))

    def about_sites_ns(self, grounds: Sequence[Grounds], sites: float) -> float:
        return self.look_up_ns(sum(its.grid.corners * its.grid.integrand.width for its in grounds))


@dataclass(frozen=True, kw_only=True)
class FaultTable(TabledTerm):
    ruptures: _KindedFaults
    lookups: list[Lookup]  # of each integrand
    is_cheap: bool  # whether a lookup at each site costs less than interpolation would

    def look_up(
        self, xyz: np.ndarray, requests: Sequence[tuple[int, np.ndarray, np.ndarray]]
    ) -> None:
        faults = self.ruptures
        for number, start, out in requests:
            groups, lookup = self.integrands[number].groups, self.lookups[number]
            weight = (faults.rate * groups.factor[faults.row]).astype(np.float32)
            group = groups.group[faults.row]
            add_faults(
                xyz, start, faults.panels, faults.patches, faults.kind, group, weight, lookup, out
            )

    def look_up_ns(self, columns: int) -> float:
        return len(self.ruptures) * (_LOOKUP_NS * len(self.lookups) + _COLUMN_NS * columns)


def follows_rjb(faults: FaultRuptures, gmms: GmmTree) -> np.ndarray:
    """Return a mask of the ruptures whose motion Rjb fixes, with no step for a table to blur."""
    if gmms.added_uncertainty:
        return np.zeros(len(faults), bool)
    return ((faults.quake.dip == 90) & gmms.symmetric_when_vertical) | gmms.uses_only_rjb


def tabled(
    term: Term, faults: FaultRuptures, grids: Sequence[GroundTable], sites: float
) -> FaultTable | None:
    """Return a table for faults that follow Rjb, if one can be made and the `sites` repay it."""
    gmms = term.gmms
    read = [n for n in Quake._fields if n in gmms.inputs or (n == "ztor" and gmms.uses_depth)]
    columns = np.column_stack([faults.quake.mag, *(getattr(faults.quake, name) for name in read)])
    _, first, kind = np.unique(columns, axis=0, return_index=True, return_inverse=True)
    # Motion that follows Rrup has a sharp peak over a shallow fault, and needs close nodes there.
    offset = 1.0 if gmms.uses_only_rjb else 1 / 128
    if not gmms.uses_only_rjb and (faults.quake.ztor >= _BURIED_KM).all():
        offset = _BURIED_KM**2
    km, quake = node_distances(offset, term.cutoff), taken(faults.quake, first[:, None])
    rows, widths = len(first) * len(km), [grid.integrand.width for grid in grids]
    grounds = [grid.params.take(one.numbers) for grid, one in zip(grids, term.distinct)]
    counts = [len(one.numbers) for one in term.distinct]
    if not len(faults) or rows * max(counts) >= sites * len(faults):
        return None
    responses = [response for integrand in term.integrands for response in integrand.responses]
    if any(response.truncation == 0 for response in responses):
        is_plain = gmms.cutoff.is_plain and gmms.means == len(gmms.weights_of_sums)
        if (
            not is_plain
            or gmms.by_measure
            or not all(isinstance(one, Exceedance) for one in responses)
        ):
            return None
        tables = [_radii(quake, km, gmms, *each) for each in zip(term.integrands, grounds)]
    elif rows * np.dot(counts, widths) <= MOST_VALUES:
        tables = [_responses(quake, km, gmms, *each) for each in zip(term.integrands, grounds)]
    else:
        return None
    chord = term.cutoff - term.cutoff**3 / (24 * _EARTH_KM**2) if faults.cuts_at_node else 0
    limits = np.array([offset, term.cutoff**2, chord**2], np.float32)
    lookups = [Lookup(*table, *limits) for table in tables if table]
    if len(lookups) < len(tables):
        return None
    kinded = _KindedFaults(**vars(faults), kind=kind.ravel().astype(np.int32))
    per_site = np.dot([grid.corners for grid in grids], widths)
    is_cheap = faults.break_whole_faults and per_site <= _FEW_COLUMNS * len(grids)
    return FaultTable(
        **vars(replace(term, ruptures=kinded)), lookups=lookups, is_cheap=bool(is_cheap)
    )


def _responses(
    quake: Quake, km: np.ndarray, gmms: GmmTree, integrand: Integrand, grounds: SiteParams
) -> tuple[np.ndarray, np.ndarray]:
    """Return the exact sums with a group for each kind and a site at each distance, and reaches."""
    values = np.empty((len(quake.mag), len(km), grounds.size * integrand.width), np.float32)
    for some in slices(len(values), _VALUES_AT_ONCE / values[0].size):
        these = taken(quake, some)
        by_kind = replace(integrand, groups=SourceGroups.one_each(len(these.mag)))
        distances = beside_vertical(these, km[None])
        rate = gmms.cutoff.counted(np.ones_like(these.mag), these, distances)
        pairs = Pairs(these, distances, rate, by_kind.groups.group[:, None])
        (sums,) = add_up([pairs], len(km), gmms, [by_kind], [grounds.stacked()])
        values[some] = sums.reshape(-1, *values.shape[1:])
    has_any = values.max(axis=2) > 0
    beyond_last = np.append(km, np.inf)[len(km) - has_any[:, ::-1].argmax(axis=1)]
    reach_km = np.where(has_any.any(axis=1), np.minimum(beyond_last, gmms.cutoff.km), -1e9)
    return values, reach_km.astype(np.float32)


def _radii(
    quake: Quake, km: np.ndarray, gmms: GmmTree, integrand: Integrand, grounds: SiteParams
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return squared radii, and each kind's reach; or None if a median rises again farther out."""
    responses = cast(Sequence[Exceedance], integrand.responses)
    levels = [(response.imt, level) for response in responses for level in response.ln_levels]
    values = np.full((len(quake.mag), grounds.size, integrand.models, len(levels)), -1, np.float32)
    for m, model in enumerate(gmms.models):
        for k, (imt, level) in enumerate(levels):
            site = grounds.stacked()
            squared = _squared_radius(model, imt, level, quake, km, site, gmms.cutoff.km)
            if squared is None:
                return None
            values[:, :, m, k] = squared.T
    reach_km = np.sqrt(np.clip(values.max(axis=(1, 2, 3)), 0, gmms.cutoff.km**2))
    return values.reshape(len(values), 1, -1), reach_km


def _squared_radius(
    model: GroundMotionModel,
    imt: str,
    ln_level: float,
    quake: Quake,
    km: np.ndarray,
    site: SiteParams,
    cutoff: float,
) -> np.ndarray | None:
    """Return radii (grounds, kinds) by bisection, with -1 where the level is never reached."""

    def reaches(rjb: np.ndarray) -> np.ndarray:
        return predict(model, imt, quake, beside_vertical(quake, rjb), site).mean >= np.float32(
            ln_level
        )

    above = reaches(km[None, ::4])
    if (above[..., 1:] > above[..., :-1]).any():
        return None
    low = np.zeros((*above.shape[:2], 1), np.float32)
    for step in cutoff * 0.5 ** np.arange(26, dtype=np.float32):
        low = np.where(reaches(low + step), low + step, low)
    return np.where(above[..., 0], low[..., 0] ** 2, -1)
