"""Giving each set of ruptures the short cuts that suit it. This is not a short cut itself."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from geohaz.hazard.exact import Integrand
from geohaz.hazard.model import HazardModel
from geohaz.hazard.route import Shortcut
from geohaz.hazard.shortcuts import epicentre_tables, fault_tables, motion_bins
from geohaz.hazard.shortcuts.clustering import ClusteredEpicentres
from geohaz.hazard.shortcuts.distance_bins import BinnedEpicentres
from geohaz.hazard.shortcuts.ground_table import GroundTable
from geohaz.hazard.shortcuts.merging import MergedSystem
from geohaz.hazard.shortcuts.pooling import Pooling, can_pool, common_groups
from geohaz.hazard.shortcuts.scales import Scales
from geohaz.hazard.terms import Term
from geohaz.ruptures.epicentres import Epicentres
from geohaz.ruptures.faults import FaultRuptures
from geohaz.ruptures.oriented import OrientedEpicentres
from geohaz.ruptures.system import SystemRuptures

_FEW_TO_POOL = 3_000_000  # pairs in the whole run


def terms_of(
    model: HazardModel,
    integrands: Sequence[Integrand],
    grids: Sequence[GroundTable],
    shortcuts: Shortcut,
    sites: float,
) -> list[Term]:
    """Return the terms of the integral at so many sites. With no `grids`, none has a table."""
    imts = sorted({imt for integrand in integrands for imt in integrand.imts})
    scales_of = cache(lambda gmms: Scales.of(gmms, imts))
    distinct_of = cache(lambda gmms: [grid.distinct_for(gmms) for grid in grids])
    groups = cache(lambda: common_groups([integrand.groups for integrand in integrands]))
    sizes = [len(grid) for grid in grids] or [1] * len(integrands)
    chances = sum(size * integrand.chances for size, integrand in zip(sizes, integrands))
    terms: list[Term] = []
    for ruptures, gmms in model.parts:
        match ruptures:
            case SystemRuptures() if Shortcut.MERGING in shortcuts:
                ruptures = MergedSystem.of(ruptures, scales_of(gmms), groups())
            case Epicentres() if Shortcut.DISTANCE_BINS in shortcuts:
                ruptures = BinnedEpicentres.of(ruptures)
            case OrientedEpicentres() if Shortcut.CLUSTERING in shortcuts:
                ruptures = ClusteredEpicentres.of(ruptures, gmms.follows_depth)
        term = Term(ruptures, gmms, integrands, distinct_of(gmms))
        is_whole = isinstance(ruptures, FaultRuptures) and ruptures.break_whole_faults
        is_costly = sites * ruptures.pairs_per_site > _FEW_TO_POOL and gmms.means * chances > 2
        may_pool = ruptures.are_independent and not is_whole and can_pool(gmms)
        if Shortcut.POOLING in shortcuts and is_costly and may_pool:
            term = replace(term, pooling=Pooling(scales_of(gmms), groups()))
        terms += _with_tables(term, grids, shortcuts, sites) if grids else [term]
    return terms


def _with_tables(
    term: Term, grids: Sequence[GroundTable], shortcuts: Shortcut, sites: float
) -> Iterator[Term]:
    """Yield the term, split into the part that has a table and the part that cannot."""
    match term.ruptures:
        case BinnedEpicentres() as epicentres if Shortcut.EPICENTRE_TABLES in shortcuts:
            if of_epicentres := epicentre_tables.tabled(term, epicentres, grids, sites):
                yield of_epicentres
                return
        case FaultRuptures() as faults if Shortcut.FAULT_TABLES in shortcuts:
            is_simple = fault_tables.follows_rjb(faults, term.gmms)
            if of_faults := fault_tables.tabled(term, faults.take(is_simple), grids, sites):
                yield of_faults
                term = term.take(~is_simple)
    if len(term.ruptures):
        has_grounds = max(map(len, grids)) > 1  # on a single ground, pooling is quicker
        is_binned = Shortcut.MOTION_BINS in shortcuts and has_grounds and motion_bins.suits(term)
        yield motion_bins.BinnedTerm(**vars(term)) if is_binned else term
