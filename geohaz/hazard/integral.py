"""The route to the sums: which short cuts a request gets, and the walk over its sites."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from geohaz.gmm.tree import GmmTree
from geohaz.hazard.exact import Integrand
from geohaz.hazard.model import HazardModel
from geohaz.hazard.shortcuts import epicentre_tables, fault_tables
from geohaz.hazard.shortcuts.clustering import ClusteredEpicentres
from geohaz.hazard.shortcuts.distance_bins import BinnedEpicentres
from geohaz.hazard.shortcuts.interpolation import Lattice
from geohaz.hazard.shortcuts.merging import MergedSystem
from geohaz.hazard.shortcuts.pooling import can_pool
from geohaz.hazard.shortcuts.quadtree import Quad
from geohaz.hazard.shortcuts.scales import Scales
from geohaz.hazard.shortcuts.site_grid import Ladder
from geohaz.hazard.shortcuts.tolerance import Tolerance
from geohaz.hazard.terms import Term
from geohaz.ruptures.base import BoundingSphere, Ruptures, slices
from geohaz.ruptures.epicentres import Epicentres
from geohaz.ruptures.faults import FaultRuptures
from geohaz.ruptures.oriented import OrientedEpicentres
from geohaz.ruptures.system import SystemRuptures
from geohaz.sites.collection import Index, SiteCollection, SiteSummary
from geohaz.sites.params import SiteParams

_FEW_PAIRS = 1_000_000  # a request with no more is summed exactly
_FEW_TO_POOL = 3_000_000
_FEW_SITES = 100  # can afford to treat no rupture as rare, which keeps the tails of their curves
_FEW_GROUNDS, _MOST_GROUNDS = 16, 300
_FEW_OUTPUTS = 8  # looking these up at a site costs less than interpolating them would
_VALUES_AT_ONCE = 500_000
_PIECE_NS = 3e8  # the most work between two reports of progress
_WORTH_NARROWING_NS, _NARROWEST_KM = 4e7, 1.5
_FINEST_KM = 0.01  # between nodes; it ends the division of sites that are all in one place


class Piece(NamedTuple):
    """Some of the sites, the terms that they have yet to sum, and a field that holds the others."""

    members: Index
    terms: list[Term]
    field: np.ndarray | None = None
    place: np.ndarray | None = None


def is_small(engine: HazardModel, survey: SiteSummary) -> bool:
    return engine.exact or survey.sites * engine.pairs_per_site <= _FEW_PAIRS


def may_average(engine: HazardModel, survey: SiteSummary, imts: list[str]) -> bool:
    """Whether a request gets the short cuts that average or interpolate."""
    return not is_small(engine, survey) and engine.is_smooth(imts)


class HazardIntegral:
    """Answers one question at any of a run's sites. Without a `tolerance` it makes no table and
    interpolates nothing, so that its `pieces` can be asked for their pairs."""

    def __init__(
        self,
        engine: HazardModel,
        question: Integrand,
        survey: SiteSummary,
        tolerance: Tolerance | None = None,
    ) -> None:
        if survey.sites <= _FEW_SITES:
            question = replace(question, slots=replace(question.slots, floor=0.0))
        self.engine, self.question, self.survey = engine, question, survey
        self.lattice: Lattice | None = None
        terms = [Term(ruptures, gmms, question) for ruptures, gmms in engine.groups]
        is_smooth = may_average(engine, survey, question.imts)
        grounds, ladder = None, None
        if tolerance is not None and (
            is_smooth or (engine.truncation == 0 and not is_small(engine, survey))
        ):
            grounds, ladder = _grounds(engine, question, survey, tolerance if is_smooth else None)
        if is_smooth:
            terms = _with_fewer_pairs(terms, 1 if grounds is None else grounds.size, survey.sites)
        if grounds is not None:
            terms = [
                t for term in terms for t in _tabled(term, grounds, ladder is None, survey.sites)
            ]
        if is_smooth and grounds is not None and tolerance is not None:
            self.lattice = Lattice(grounds, ladder, tolerance)
        # Terms that every site sums by itself, and those that the sites of a square share.
        self.own = [term for term in terms if not is_smooth or _is_cheap(term)]
        self.shared = [term for term in terms if is_smooth and not _is_cheap(term)]
        self.dtype = float if grounds is None else np.float32

    def exactly(self) -> "HazardIntegral":
        return HazardIntegral(replace(self.engine, exact=True), self.question, self.survey)

    def __call__(self, sites: SiteCollection) -> Iterator[tuple[Index, np.ndarray]]:
        """Yields some of the sites at a time, with their sums (slots, sites, models, outputs)."""
        q = self.question
        for index, terms, field, place in self.pieces(sites, q.slots.count * q.models * q.outputs):
            some = sites.take(index)
            if self.lattice is None or field is None or place is None:
                sums = np.zeros((q.slots.count, len(some), q.models, q.outputs), self.dtype)
            else:
                sums = self.lattice.at_sites(field, some, place)
            for term in terms:
                term.add_at(some, sums)
            yield index, sums

    def pieces(self, sites: SiteCollection, values_per_site: float) -> Iterator[Piece]:
        """The sites in pieces of a bounded size and cost."""

        def step(terms: list[Term]) -> float:
            site_ns = 1 + sum(term.site_ns for term in terms)
            return min(_VALUES_AT_ONCE / values_per_site, _PIECE_NS / site_ns)

        if not self.shared:
            terms = self._own_near(sites.xyz)
            yield from (Piece(some, terms) for some in slices(len(sites), step(terms)))
            return
        for quad, field, shared in self._descend(Quad.of(sites), None, self.shared):
            terms = self._own_near(quad.nodes) + shared
            for some in slices(len(quad.index), step(terms)):
                yield Piece(quad.index[some], terms, field, quad.place[:, some])

    def _own_near(self, xyz: np.ndarray) -> list[Term]:
        """A table passes over distant ruptures by itself."""
        sphere = cache(lambda: BoundingSphere.about(xyz))
        near = (t if isinstance(t, fault_tables.FaultTable) else t.near(sphere()) for t in self.own)
        return [term for term in near if len(term.ruptures)]

    def _descend(
        self, quad: Quad, field: np.ndarray | None, terms: list[Term]
    ) -> Iterator[tuple[Quad, np.ndarray | None, list[Term]]]:
        """The smallest quads that it pays to make, each with its field and its other terms."""
        terms = [near for term in terms if len((near := term.near(quad.sphere)).ruptures)]
        if self.lattice is not None:
            field, terms = self.lattice.absorb(quad, field, terms)
        if not any(self._gains_from_quarters(term, quad) for term in terms):
            yield quad, field, terms
            return
        for quarter, row, col in quad.quarters():
            finer = (
                None
                if self.lattice is None or field is None
                else self.lattice.in_quarter(field, row, col)
            )
            yield from self._descend(quarter, finer, terms)

    def _gains_from_quarters(self, term: Term, quad: Quad) -> bool:
        if (
            self.lattice is not None
            and quad.sphere.spacing > _FINEST_KM
            and self.lattice.repays(term, quad.count / 4)
        ):
            return True
        narrows = isinstance(term.ruptures, MergedSystem | ClusteredEpicentres)
        is_costly = quad.count > 4 and quad.count * term.site_ns > _WORTH_NARROWING_NS
        return narrows and is_costly and quad.sphere.radius > _NARROWEST_KM


def _grounds(
    engine: HazardModel, question: Integrand, survey: SiteSummary, tolerance: Tolerance | None
) -> tuple[SiteParams | None, Ladder | None]:
    """The grounds that tables and lattices are to hold: the sites' own, or else a ladder's."""
    if not survey.is_continuous and survey.grounds.size <= _FEW_GROUNDS:
        return survey.grounds, None
    if tolerance is not None:
        floor, slack = tolerance.floor, tolerance.slack
        if ladder := Ladder.of(survey.grounds, engine.models, question.imts, floor, slack):
            return ladder.rungs, ladder
    is_listed = not survey.is_continuous and survey.grounds.size <= _MOST_GROUNDS
    return survey.grounds if is_listed else None, None


def _with_fewer_pairs(terms: list[Term], grounds: int, sites: float) -> list[Term]:
    scales_of: dict[GmmTree, Scales] = {}

    def scales(term: Term) -> Scales:
        if term.gmms not in scales_of:
            scales_of[term.gmms] = Scales.of(term.gmms, term.question.imts)
        return scales_of[term.gmms]

    def fewer(term: Term) -> Ruptures:
        match term.ruptures:
            case SystemRuptures() as system:
                return MergedSystem.of(system, scales(term), term.question.slots)
            case Epicentres() as epicentres:
                return BinnedEpicentres.of(epicentres)
            case OrientedEpicentres() as oriented:
                return ClusteredEpicentres.of(oriented, term.gmms.follows_depth)
        return term.ruptures

    def pools(term: Term) -> bool:
        if sites * term.ruptures.pairs_per_site <= _FEW_TO_POOL:
            return False
        evaluations = len(term.gmms.models) * grounds * term.question.outputs
        return evaluations > 2 and not _breaks_whole_faults(term) and can_pool(term.gmms)

    terms = [replace(term, ruptures=fewer(term)) for term in terms]
    return [replace(term, scales=scales(term)) if pools(term) else term for term in terms]


def _tabled(term: Term, grounds: SiteParams, holds_sites: bool, sites: float) -> Iterator[Term]:
    """The term, split into what has a table and what cannot."""
    match term.ruptures:
        case BinnedEpicentres() as epicentres:
            yield epicentre_tables.tabled(term, epicentres, grounds, holds_sites, sites)
        case FaultRuptures() as faults:
            simple = fault_tables.follows_rjb(faults, term.gmms)
            if simple.any():
                yield fault_tables.tabled(term, faults.take(simple), grounds, holds_sites, sites)
            if not simple.all():
                yield term.take(~simple)
        case _:
            yield term


def _breaks_whole_faults(term: Term) -> bool:
    return isinstance(term.ruptures, FaultRuptures) and term.ruptures.break_whole_faults


def _is_cheap(term: Term) -> bool:
    """One short lookup for each fault and site."""
    if not isinstance(term, fault_tables.FaultTable) or not term.holds_sites:
        return False
    return (
        _breaks_whole_faults(term) and term.question.models * term.question.outputs <= _FEW_OUTPUTS
    )
