"""One walk over the sites and the ruptures, which serves every integrand of a run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from geohaz.hazard.exact import Integrand
from geohaz.hazard.model import HazardModel
from geohaz.hazard.route import FEWER_PAIRS, Shortcut
from geohaz.hazard.shortcuts.fault_tables import FaultTable
from geohaz.hazard.shortcuts.ground_table import Grounds, GroundTable
from geohaz.hazard.shortcuts.interpolation import Field, Interpolation
from geohaz.hazard.shortcuts.merging import MergedSystem
from geohaz.hazard.shortcuts.quadtree import Quad
from geohaz.hazard.shortcuts.selection import terms_of
from geohaz.hazard.terms import Term
from geohaz.hazard.tolerance import Tolerance
from geohaz.ruptures.base import BoundingSphere, slices
from geohaz.sites.collection import Index, SiteCollection, SiteSummary

_FEW_SITES = 100  # they can afford to treat no rupture as rare, which keeps their curves' tails
_VALUES_AT_ONCE = 1_000_000
_BATCH_NS = 3e8  # the most work between two reports of progress
_WORTH_NARROWING_NS, _NARROWEST_KM = 4e7, 1.5
_FINEST_KM = 0.01  # between nodes; it ends the division of sites that are all in one place


class Batch(NamedTuple):
    """Some of the sites, the terms that they have yet to sum, and a field that holds the others.

    `sharing` is how many sites share those terms, and `place` is each site's place in the field.
    """

    members: Index
    terms: list[Term]
    grounds: list[Grounds]
    sharing: float
    field: Field | None = None
    place: np.ndarray | None = None


class HazardIntegral:
    """Sums some integrands at any of a run's sites, by the `shortcuts` that suit them.

    Tables and interpolation need the `tolerances` of the integrands.
    """

    def __init__(
        self,
        model: HazardModel,
        integrands: Sequence[Integrand],
        summary: SiteSummary,
        shortcuts: Shortcut,
        tolerances: Sequence[Tolerance] = (),
    ) -> None:
        if summary.count <= _FEW_SITES:
            integrands = [replace(one, groups=replace(one.groups, floor=0.0)) for one in integrands]
        self.model, self.integrands, self.summary = model, integrands, summary
        self.shortcuts, self.grids = shortcuts, list[GroundTable]()
        if tolerances and shortcuts & ~FEWER_PAIRS:
            trees = list(dict.fromkeys(part.gmms for part in model.parts))
            grids = [
                GroundTable.of(summary, trees, *each, Shortcut.GROUND_TABLE in shortcuts)
                for each in zip(integrands, tolerances)
            ]
            self.grids = [grid for grid in grids if grid] if all(grids) else []
        terms = terms_of(model, integrands, self.grids, shortcuts, summary)
        self.interpolation = None
        if self.grids and Shortcut.INTERPOLATION in shortcuts:
            self.interpolation = Interpolation(tolerances)
        # Every site sums its `own` terms by itself. The sites of a square share the others.
        self.own = [term for term in terms if not self._is_shared(term)]
        self.shared = [term for term in terms if self._is_shared(term)]

    def _is_shared(self, term: Term) -> bool:
        if self.interpolation is None:
            return _narrows(term)
        return not (isinstance(term, FaultTable) and term.is_cheap)

    def __call__(self, sites: SiteCollection) -> Iterator[tuple[Index, list[np.ndarray]]]:
        """Yield some sites at a time, with each integrand's sums (groups, sites, models, n)."""
        widths = [one.groups.count * one.width for one in self.integrands]
        corners = [grid.corners for grid in self.grids] or [1] * len(widths)
        doubtful = []
        for batch in self.batches(sites, np.dot(widths, corners)):
            sums, is_doubtful = self._sums(sites.take(batch.members), batch)
            if is_doubtful.any():
                index = np.arange(len(sites))[batch.members]
                doubtful.append(index[is_doubtful])
                yield index[~is_doubtful], [each[:, ~is_doubtful] for each in sums]
            else:
                yield batch.members, sums
        if doubtful:
            index = np.concatenate(doubtful)
            yield from ((index[some], sums) for some, sums in self._gridless(sites.take(index)))

    @cached_property
    def _gridless(self) -> "HazardIntegral":
        """The same integral for the sites at which the grid of grounds fails its check."""
        return HazardIntegral(self.model, self.integrands, self.summary, self.shortcuts)

    def _sums(self, sites: SiteCollection, batch: Batch) -> tuple[list[np.ndarray], np.ndarray]:
        """Return the sums of a batch, and a mask of the sites whose sums cannot be trusted."""
        is_doubtful, on_own_ground = np.zeros(len(sites), bool), []
        if not self.grids:
            sums = [one.zeros(len(sites), dtype=float) for one in self.integrands]
            on_own_ground = batch.terms
        else:
            about = [grounds.zeros() for grounds in batch.grounds]
            if batch.field is not None and batch.place is not None:
                batch.field.fill(batch.place, batch.grounds, about)
            for term in batch.terms:
                if term.about_sites_ns(batch.grounds, batch.sharing) < term.own_ground_ns:
                    term.add_about_sites(sites.xyz, batch.grounds, about)
                else:
                    on_own_ground.append(term)
            sums = [its.at_sites(each, is_doubtful) for its, each in zip(batch.grounds, about)]
        for term in on_own_ground:
            term.add_on_own_ground(sites, sums)
        return sums, is_doubtful

    def batches(self, sites: SiteCollection, values_per_site: float) -> Iterator[Batch]:
        """Yield the sites in batches of a bounded size and cost."""
        grounds = [grid.grounds_for(sites) for grid in self.grids]
        if self.shared:
            squares = self._descend(Quad.of(sites), grounds, None, self.shared)
        else:
            squares = iter([Batch(slice(None), self._own_near(sites.xyz), grounds, np.inf)])
        for members, terms, grounds, count, field, place in squares:
            site_ns = 1 + sum(_site_ns(term, grounds, count) for term in terms)
            step = min(_VALUES_AT_ONCE / values_per_site, _BATCH_NS / site_ns)
            for some in slices(len(sites) if isinstance(members, slice) else len(members), step):
                yield Batch(
                    some if isinstance(members, slice) else members[some],
                    terms,
                    [each.of_sites(some) for each in grounds],
                    count,
                    field,
                    None if place is None else place[:, some],
                )

    def _own_near(self, xyz: np.ndarray) -> list[Term]:
        """A table passes over distant ruptures by itself."""
        sphere = cache(lambda: BoundingSphere.about(xyz))
        near = (term if isinstance(term, FaultTable) else term.near(sphere()) for term in self.own)
        return [term for term in near if len(term.ruptures)]

    def _descend(
        self, quad: Quad, grounds: list[Grounds], field: Field | None, terms: list[Term]
    ) -> Iterator[Batch]:
        """Yield the smallest quads that it pays to make, each with its field and other terms."""
        terms = [near for term in terms if len((near := term.near(quad.sphere)).ruptures)]
        if self.interpolation is not None:
            worth = [_repays_nodes(term, grounds, quad.count) for term in terms]
            field, terms = self.interpolation.absorb(quad, grounds, field, terms, worth)
        if not any(self._gains_from_quarters(term, quad, grounds) for term in terms):
            terms = self._own_near(quad.nodes) + terms
            yield Batch(quad.index, terms, grounds, quad.count, field, quad.place)
            return
        for quarter, members in quad.quarters():
            fewer = [each.of_sites(members).narrowed() for each in grounds]
            finer = None if field is None else field.in_quarter(quarter, grounds, fewer)
            yield from self._descend(quarter, fewer, finer, terms)

    def _gains_from_quarters(self, term: Term, quad: Quad, grounds: list[Grounds]) -> bool:
        may_interpolate = self.interpolation is not None and quad.sphere.spacing > _FINEST_KM
        if may_interpolate and _repays_nodes(term, grounds, quad.count / 4):
            return True
        cost_ns = quad.count * _site_ns(term, grounds, quad.count)
        is_costly = quad.count > 4 and cost_ns > _WORTH_NARROWING_NS
        return _narrows(term) and is_costly and quad.sphere.radius > _NARROWEST_KM


def _narrows(term: Term) -> bool:
    """Return whether the term has fewer ruptures for a smaller square."""
    return isinstance(term.ruptures, MergedSystem)


def _site_ns(term: Term, grounds: list[Grounds], sites: float) -> float:
    """Return about what a term costs at each of so many sites, by the cheaper way."""
    if not grounds:
        return term.own_ground_ns
    return min(term.own_ground_ns, term.about_sites_ns(grounds, sites))


def _repays_nodes(term: Term, grounds: list[Grounds], sites: float) -> bool:
    return Interpolation.cost_ns(term, grounds) < sites * _site_ns(term, grounds, sites)
