"""Giving each set of ruptures the short cuts that suit it. This is not a short cut itself."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from geohaz.hazard.exact import Integrand
from geohaz.hazard.model import HazardModel, RupturesWithGmms
from geohaz.hazard.route import Shortcut
from geohaz.hazard.shortcuts import epicentre_tables, fault_tables, motion_bins, polar_tables
from geohaz.hazard.shortcuts.distance_bins import BinnedEpicentres
from geohaz.hazard.shortcuts.ground_table import GroundTable
from geohaz.hazard.shortcuts.merging import MergedSystem
from geohaz.hazard.shortcuts.polar_bins import PolarEpicentres, merged
from geohaz.hazard.shortcuts.pooling import Pooling, can_pool, common_groups
from geohaz.hazard.shortcuts.scales import Scales
from geohaz.hazard.terms import Term
from geohaz.ruptures.base import BoundingSphere
from geohaz.ruptures.epicentres import Epicentres
from geohaz.ruptures.faults import FaultRuptures
from geohaz.ruptures.oriented import FEW_EPICENTRES, OrientedEpicentres
from geohaz.ruptures.system import SystemRuptures
from geohaz.sites.collection import SiteSummary, from_origin

_FEW_TO_BIN, _AS_A_MAP = 1_000_000, 200  # pairs; and the sites that a map costs as much as
_FEW_TO_POOL = 3_000_000  # pairs in the whole run


def terms_of(
    model: HazardModel,
    integrands: Sequence[Integrand],
    grids: Sequence[GroundTable],
    shortcuts: Shortcut,
    summary: SiteSummary,
) -> list[Term]:
    """Return the terms of the integral at some sites. With no `grids`, none has a table."""
    sites = summary.count
    imts = sorted({imt for integrand in integrands for imt in integrand.imts})
    scales_of = cache(lambda gmms: Scales.of(gmms, imts))
    distinct_of = cache(lambda gmms: [grid.distinct_for(gmms) for grid in grids])
    groups = cache(lambda: common_groups([integrand.groups for integrand in integrands]))
    sizes = [len(grid) for grid in grids] or [1] * len(integrands)
    chances = sum(size * integrand.chances for size, integrand in zip(sizes, integrands))
    terms: list[Term] = []
    parts = model.parts
    if Shortcut.POLAR_BINS in shortcuts:
        parts = _with_polar_bins(parts, sites)
    kept = polar_tables.KeptRings()
    for ruptures, gmms in parts:
        match ruptures:
            case SystemRuptures() if Shortcut.MERGING in shortcuts:
                ruptures = MergedSystem.of(ruptures, scales_of(gmms), groups())
            case Epicentres() if Shortcut.DISTANCE_BINS in shortcuts:
                ruptures = BinnedEpicentres.of(ruptures)
        term = Term(ruptures, gmms, integrands, distinct_of(gmms))
        if isinstance(ruptures, PolarEpicentres):
            if grids and Shortcut.POLAR_TABLES in shortcuts:
                sphere = BoundingSphere.about(from_origin(summary.xyz, model.origin))
                sphere = sphere._replace(radius=sphere.radius + (summary.tile_km or 0) / 2)
                term = polar_tables.tabled(term, ruptures, grids, kept, sphere)
            terms.append(term)
            continue
        is_whole = isinstance(ruptures, FaultRuptures) and ruptures.break_whole_faults
        is_costly = sites * ruptures.pairs_per_site > _FEW_TO_POOL and gmms.means * chances > 2
        may_pool = ruptures.are_independent and not is_whole and can_pool(gmms)
        if Shortcut.POOLING in shortcuts and is_costly and may_pool:
            term = replace(term, pooling=Pooling(scales_of(gmms), groups()))
        terms += _with_tables(term, grids, shortcuts, sites) if grids else [term]
    return terms


def _with_polar_bins(parts: Sequence[RupturesWithGmms], sites: float) -> list[RupturesWithGmms]:
    """Return the parts, with each region's many oriented epicentres joined.

    Separate points average out less of the bins' error than a wide area does. So if they are
    quick enough to sum pair by pair, they are not binned.
    """
    oriented = (part.ruptures for part in parts if isinstance(part.ruptures, OrientedEpicentres))
    pairs = sum(one.pairs_per_site for one in oriented if not one.is_area)
    bins_points = pairs * min(sites, _AS_A_MAP) > _FEW_TO_BIN
    others, by_region = [], defaultdict(list)
    for part in parts:
        one = part.ruptures
        if isinstance(one, OrientedEpicentres) and (
            one.is_area or (bins_points and len(one) >= FEW_EPICENTRES)
        ):
            by_region[part.gmms].append(one)
        else:
            others.append(part)
    each = ((one, gmms) for gmms, these in by_region.items() for one in merged(these, gmms))
    return others + [RupturesWithGmms(*part) for part in each]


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
