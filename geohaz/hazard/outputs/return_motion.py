"""The layers of the motion that has a given return period."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from geohaz.gmm.levels import Level, name_of, title_of
from geohaz.hazard.analysis import Analysis
from geohaz.hazard.exact import Integrand
from geohaz.hazard.integral import HazardIntegral
from geohaz.hazard.outputs.base import Found, Output, with_fractiles
from geohaz.hazard.outputs.bisection import Bisection
from geohaz.hazard.responses import Exceedance
from geohaz.hazard.route import FEWER_PAIRS, Shortcut
from geohaz.hazard.shortcuts import curves
from geohaz.hazard.tolerance import OfMotion
from geohaz.messages.prose import percent, with_article
from geohaz.results.layer import Layer
from geohaz.ruptures.base import slices
from geohaz.sites.collection import Patch, PointSites, SiteCollection
from geohaz.sites.params import SiteParams
from geohaz.sources.occurrence import CERTAIN

_MEANS_HELD, _COSTLY_PAIRS = 6_000_000, 1_000_000
_ALL_LN_LEVELS = -7.2, 6.1, 2 * curves.STEP  # from, to and by, in g or cm/s


class ReturnMotion(Output):
    """The level whose probability in the window is 1 - exp(-years / return period).

    The level is zero where all earthquakes together are rarer than that. It is read off a hazard
    curve where the route allows that, and is otherwise found by bisection.
    """

    has_fractiles = True
    tolerance: OfMotion

    def __init__(self, analysis: Analysis, imt: str) -> None:
        request, years = analysis.request, analysis.request.config.window.years
        self.analysis, self.imt, self.tree = analysis, imt, analysis.source_model.logic_tree(imt)
        self.counts = [years / period for period in request.return_periods]
        self.statistics = [None, *request.fractiles]
        layers = [_layer(imt, period, years) for period in request.return_periods]
        self.layers = with_fractiles(layers, request.fractiles)
        self.tolerance = OfMotion(
            weights=None if request.fractiles else self.tree.weights,
            floor=min(self.counts),
            greatest=max(self.counts),
            step=curves.STEP,
            tree=self.tree,
        )
        if Shortcut.CURVES in analysis.route.shortcuts:
            gmms = analysis.model.nearby_gmms[0]
            self.usual, *self.others = curves.levels_to_try(gmms, imt, self._typical_motion())
            self.integrand = self._integrand(self.usual.ln_levels)
        self._integrals: dict[int, HazardIntegral] = {}

    @classmethod
    def of(cls, analysis: Analysis, levels: Sequence[Level]) -> list[Output]:
        return [cls(analysis, imt) for imt in analysis.request.imts]

    def _typical_motion(self) -> float:
        """Return a root amid the sites, if that saves making the tables of large areas twice."""
        analysis = self.analysis
        if analysis.model.oriented_pairs < _COSTLY_PAIRS or analysis.sites.count < 10:
            return 0.0
        middle = len(analysis.sites.lonlat[0]) // 2
        lon, lat = (each[middle : middle + 1] for each in analysis.sites.lonlat)
        point, index = PointSites.of((lon, lat), analysis.sites.any_site), np.zeros(1, int)
        site = point.collection(index, analysis.model.origin, Patch.about_one(index, (lon, lat)))
        levels = np.arange(*_ALL_LN_LEVELS)
        shortcuts = analysis.route.shortcuts & ~Shortcut.INTERPOLATION
        integral = HazardIntegral(
            analysis.model, [self._integrand(levels)], point.summary, shortcuts, [self.tolerance]
        )
        ((_, (sums,)),) = integral(site)
        is_reached = self.tree.count(sums)[0] >= math.sqrt(min(self.counts) * max(self.counts))
        return math.exp(levels[is_reached].max()) if is_reached.any() else 0.0

    def _integrand(self, ln_levels: np.ndarray) -> Integrand:
        exceedance = Exceedance(self.imt, ln_levels, self.analysis.request.config.truncation)
        groups = replace(self.analysis.source_model.by_branch, floor=self.tolerance.floor)
        return self.analysis.integrand([exceedance], groups)

    def _at_other_levels(self, number: int) -> HazardIntegral:
        """Its tables are made only when some site needs them."""
        if number not in self._integrals:
            analysis, (ln_levels, step, shallowest) = self.analysis, self.others[number]
            self._integrals[number] = HazardIntegral(
                analysis.model,
                [self._integrand(ln_levels)],
                analysis.sites,
                analysis.route.shortcuts,
                [replace(self.tolerance, step=step, shallowest=shallowest)],
            )
        return self._integrals[number]

    @cached_property
    def _of_pairs(self) -> HazardIntegral:
        model, sites, route = self.analysis.model, self.analysis.sites, self.analysis.route
        integrands = [self._integrand(np.zeros(curves.LEVELS))]
        return HazardIntegral(model, integrands, sites, route.shortcuts & FEWER_PAIRS)

    @property
    def shares_work(self) -> bool:
        return self.integrand is not None or bool(self._of_pairs.shared)

    def from_sums(self, sums: np.ndarray, site: SiteParams) -> np.ndarray:
        return self._read(sums, self.usual)

    def _read(self, sums: np.ndarray, levels: curves.Levels) -> np.ndarray:
        chances = (self.tree.probability(sums, fractile) for fractile in self.statistics)
        each = [-np.log1p(-np.minimum(chance, CERTAIN)) for chance in chances]
        return np.array([curves.motion_at(n, one, levels) for one in each for n in self.counts])

    def evaluate(self, sites: SiteCollection, known: np.ndarray) -> Iterator[Found]:
        """Try curves at other levels, and bisect at the sites that are still in doubt."""
        for number, levels in enumerate(self.others if self.integrand is not None else ()):
            if not len(again := np.flatnonzero(np.isnan(known).any(axis=0))):
                return
            for some, (sums,) in self._at_other_levels(number)(sites.take(again)):
                index, found = again[some], self._read(sums, levels)
                known[:, index] = np.where(np.isnan(known[:, index]), found, known[:, index])
                settled = index[~np.isnan(known[:, index]).any(axis=0)]
                yield settled, known[:, settled]
        if len(again := np.flatnonzero(np.isnan(known).any(axis=0))):
            yield from ((again[index], roots) for index, roots in self.bisected(sites.take(again)))

    def bisected(self, sites: SiteCollection) -> Iterator[Found]:
        truncation = self.analysis.request.config.truncation
        for batch in self._of_pairs.batches(sites, self.tree.weights.size):
            index = np.arange(len(sites))[batch.members]
            means = sum(t.ruptures.pairs_per_site * t.gmms.means for t in batch.terms)
            for some in slices(len(index), _MEANS_HELD / (means + 1)):
                found = Bisection(
                    batch.terms, sites.take(index[some]), self.imt, truncation, self.tree
                )
                motions = [found.motion(n, q) for q in self.statistics for n in self.counts]
                yield index[some], np.array(motions)

    def error(self, values: np.ndarray, exact: np.ndarray) -> np.ndarray:
        return np.abs(values - exact) / np.maximum(exact, 1e-30)


def _layer(imt: str, period: float, years: float) -> Layer:
    share = -math.expm1(-years / period)
    # Two digits tell the 9.5% of 500 years from the well-known 10% of 475 years.
    amount = f"{100 * share:.2g}%" if 0.01 <= share < 0.1 else percent(share)
    chance = f"{with_article(amount)} chance in {years:,g} {'year' if years == 1 else 'years'}"
    title = f"Shaking that has {chance} ({title_of(imt)}, {period:,.10g}-year return period)"
    saying = f"a {name_of(imt)} of {{}} or more once in {period:,.10g} years on average"
    return Layer.of_motion(f"{imt}_{period:.10g}yr", title, imt, saying)
