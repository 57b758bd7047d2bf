"""Short cut: look up the response to a fault rupture in a table against distance.

Idea. If the models read only Rjb, or the rupture is vertical, that one distance fixes the motion.
The responses to each kind of earthquake are worked out once, on each of the run's grounds, at some
700 distances. A pair then costs a distance and a linear interpolation (see `kernel.lookup`).

Error. Neighbouring distances are at most 1.6 % apart: under 0.05 %. With no scatter the table holds
the radius within which each level is reached, and is exact to a centimetre.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geohaz.gmm.base import GroundMotionModel
from geohaz.gmm.predict import predict
from geohaz.gmm.records import Quake, beside_vertical, taken
from geohaz.gmm.tree import GmmTree
from geohaz.hazard.exact import Integrand, SourceGroups, add_up
from geohaz.hazard.responses import Exceedance
from geohaz.hazard.terms import Term
from geohaz.kernel.lookup import Lookup, add_faults, node_distances
from geohaz.ruptures.base import Pairs, slices
from geohaz.ruptures.faults import FaultRuptures
from geohaz.sites.collection import SiteCollection
from geohaz.sites.params import SiteParams

MOST_VALUES = 60_000_000

_VALUES_AT_ONCE = 2_000_000
_LOOKUP_NS, _OUTPUT_NS = 1.0, 0.12


@dataclass(frozen=True, kw_only=True)
class _KindedFaults(FaultRuptures):
    kind: np.ndarray

    def take(self, chosen: np.ndarray | slice) -> Self:
        return replace(super().take(chosen), kind=self.kind[chosen])


@dataclass(frozen=True, kw_only=True)
class FaultTable(Term):
    """Unless `holds_sites`, the table's grounds are a ladder's, and serve only `on_every`."""

    ruptures: _KindedFaults
    lookup: Lookup
    holds_sites: bool

    def add_at(self, sites: SiteCollection, out: np.ndarray) -> None:
        if self.holds_sites:
            self._add(sites.xyz, sites.ground, self.lookup, out)
        else:
            super().add_at(sites, out)

    def on_every(self, grounds: SiteParams, xyz: np.ndarray) -> np.ndarray:
        values, out = self.lookup.values, self._zeros(xyz.shape[1], grounds)
        side_by_side = self.lookup._replace(values=values.reshape(*values.shape[:2], 1, -1))
        self._add(xyz, np.zeros(xyz.shape[1], np.int32), side_by_side, out)
        return out

    def _add(self, xyz: np.ndarray, ground: np.ndarray, lookup: Lookup, out: np.ndarray) -> None:
        faults, slots = self.ruptures, self.question.slots
        weight = (faults.rate * slots.factor[faults.row]).astype(np.float32)
        slot, sums = slots.slot[faults.row], out.reshape(*out.shape[:2], -1)
        add_faults(
            xyz, ground, faults.panels, faults.patches, faults.kind, slot, weight, lookup, sums
        )

    @property
    def site_ns(self) -> float:
        return self._lookups_ns(1) if self.holds_sites else super().site_ns

    def node_ns(self, grounds: SiteParams) -> float:
        return self._lookups_ns(grounds.size)

    def _lookups_ns(self, grounds: int) -> float:
        return len(self.ruptures) * (
            _LOOKUP_NS + _OUTPUT_NS * grounds * self.lookup.values.shape[3]
        )


def follows_rjb(faults: FaultRuptures, gmms: GmmTree) -> np.ndarray:
    """Which ruptures' motion that one distance fixes, with no step for a table to blur."""
    if gmms.added_uncertainty:
        return np.zeros(len(faults), bool)
    return ((faults.quake.dip == 90) & gmms.symmetric_when_vertical) | gmms.uses_only_rjb


def tabled(
    term: Term, faults: FaultRuptures, grounds: SiteParams, holds_sites: bool, sites: float
) -> Term:
    """The term for faults that follow Rjb: with a table, if one can be made and so many `sites`
    repay it."""
    gmms, question = term.gmms, term.question
    read = [n for n in Quake._fields if n in gmms.inputs or (n == "ztor" and gmms.uses_depth)]
    columns = np.column_stack([faults.quake.mag, *(getattr(faults.quake, name) for name in read)])
    _, first, kind = np.unique(columns, axis=0, return_index=True, return_inverse=True)
    # Motion that follows Rrup has a sharp peak over the fault, and needs close nodes there.
    offset = 1.0 if gmms.uses_only_rjb else 1 / 128
    km, quake = node_distances(offset, term.cutoff), taken(faults.quake, first[:, None])
    pairs = len(first) * len(km) * grounds.size
    found, is_plain = None, gmms.cutoff.is_plain
    if pairs < sites * len(faults):
        if all(isinstance(r, Exceedance) and r.truncation == 0 for r in question.responses):
            found = _radii(quake, km, grounds, gmms, question) if is_plain else None
        elif pairs * question.models * question.outputs <= MOST_VALUES:
            found = _responses(quake, km, grounds, gmms, question)
    if found is None:
        return replace(term, ruptures=faults)
    values, reach_km = found
    return FaultTable(
        ruptures=_KindedFaults(**vars(faults), kind=kind.ravel().astype(np.int32)),
        gmms=gmms,
        question=question,
        scales=term.scales,
        lookup=Lookup(
            values, reach_km.astype(np.float32), np.float32(offset), np.float32(term.cutoff**2)
        ),
        holds_sites=holds_sites,
    )


def _responses(
    quake: Quake, km: np.ndarray, grounds: SiteParams, gmms: GmmTree, question: Integrand
) -> tuple[np.ndarray, np.ndarray]:
    """The exact sum, with a slot for each kind and a site at each distance; and the reaches."""
    shape = (len(quake.mag), len(km), grounds.size, question.models * question.outputs)
    values = np.empty(shape, np.float32)
    for some in slices(len(values), _VALUES_AT_ONCE / math.prod(shape[1:])):
        these = taken(quake, some)
        ones, rows = np.ones_like(these.mag), np.arange(len(these.mag), dtype=np.int32)
        distances = beside_vertical(these, km[None])
        rate = gmms.cutoff.counted(ones, these, distances)
        pairs = Pairs(these, distances, rate, rows[:, None])
        by_kind = replace(question, slots=SourceGroups(rows, ones[:, 0], len(rows)))
        sums = add_up([pairs], len(km), grounds.stacked(), gmms, by_kind)
        values[some] = sums.reshape(-1, *shape[1:])
    has_any = values.max(axis=(2, 3)) > 0
    beyond_last = np.append(km, np.inf)[len(km) - has_any[:, ::-1].argmax(axis=1)]
    return values, np.where(has_any.any(axis=1), np.minimum(beyond_last, gmms.cutoff.km), -1e9)


def _radii(
    quake: Quake, km: np.ndarray, grounds: SiteParams, gmms: GmmTree, question: Integrand
) -> tuple[np.ndarray, np.ndarray] | None:
    """Squared radii, and each kind's reach. None if a median rises again farther out."""
    levels = [
        (r.imt, level)
        for r in question.responses
        if isinstance(r, Exceedance)
        for level in r.ln_levels
    ]
    values = np.full(
        (len(quake.mag), 1, grounds.size, question.models, len(levels)), -1, np.float32
    )
    for m, model in enumerate(gmms.models):
        for k, (imt, level) in enumerate(levels):
            squared = _squared_radius(
                model, imt, level, quake, km, grounds.stacked(), gmms.cutoff.km
            )
            if squared is None:
                return None
            values[:, 0, :, m, k] = squared.T
    reach_km = np.sqrt(np.clip(values.max(axis=(1, 2, 3, 4)), 0, gmms.cutoff.km**2))
    return values.reshape(*values.shape[:3], -1), reach_km


def _squared_radius(
    model: GroundMotionModel,
    imt: str,
    ln_level: float,
    quake: Quake,
    km: np.ndarray,
    soil: SiteParams,
    cutoff: float,
) -> np.ndarray | None:
    """(grounds, kinds), by bisection; -1 where the level is never reached."""

    def reaches(rjb: np.ndarray) -> np.ndarray:
        return predict(model, imt, quake, beside_vertical(quake, rjb), soil).mean >= np.float32(
            ln_level
        )

    above = reaches(km[None, ::4])
    if (above[..., 1:] > above[..., :-1]).any():
        return None
    low = np.zeros((*above.shape[:2], 1), np.float32)
    for step in cutoff * 0.5 ** np.arange(26, dtype=np.float32):
        low = np.where(reaches(low + step), low + step, low)
    return np.where(above[..., 0], low[..., 0] ** 2, -1)
