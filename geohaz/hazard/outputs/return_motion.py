"""The layers of the motion that has a given return period."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from geohaz.gmm.levels import name_of, title_of
from geohaz.hazard.exact import Integrand
from geohaz.hazard.integral import HazardIntegral, may_average
from geohaz.hazard.model import HazardModel
from geohaz.hazard.outputs.at_levels import Found, Output, with_fractiles
from geohaz.hazard.outputs.bisection import Roots
from geohaz.hazard.responses import Exceedance
from geohaz.hazard.shortcuts import curves
from geohaz.hazard.shortcuts.tolerance import OfMotion
from geohaz.hazard.source_model import SourceModel
from geohaz.messages.prose import percent, with_article
from geohaz.results.layer import Layer
from geohaz.ruptures.base import slices
from geohaz.sites.collection import SiteCollection, SiteSummary
from geohaz.sources.source_tree import CERTAIN

_PAIRS_HELD = 2_000_000


class ReturnMotion(Output):
    """The level whose probability in the window is 1 - exp(-years / return period).

    It is zero where all earthquakes together are rarer than that.
    """

    has_error = True

    def __init__(
        self, model: SourceModel, engine: HazardModel, imt: str, survey: SiteSummary
    ) -> None:
        settings = model.settings
        self.engine, self.imt, self.survey = engine, imt, survey
        self.counts = [settings.years / period for period in settings.return_period]
        self.slots, self.branches = replace(model.by_branch, floor=min(self.counts)), model.branches
        self.statistics = [None, *settings.fractiles]
        layers = [_layer(imt, period, settings.years) for period in settings.return_period]
        self.layers = with_fractiles(layers, settings.fractiles)
        self.shares_work = may_average(engine, survey, [imt])
        self.usual, self.ln_levels = None, [np.zeros(curves.LEVELS + 1)]
        if self.shares_work:
            self.ln_levels = curves.usual_and_lower(engine.models.first, imt)
            self.usual = self._summer(self.ln_levels[0])

    def exactly(self) -> Output:
        exact = copy(self)
        exact.usual, exact.engine = None, replace(self.engine, exact=True)
        vars(exact).pop("_of_pairs", None)
        return exact

    def _question(self, ln_levels: np.ndarray) -> Integrand:
        exceedance = Exceedance(self.imt, ln_levels, self.engine.truncation)
        return Integrand((exceedance,), self.slots, self.engine.models.most)

    def _summer(self, ln_levels: np.ndarray) -> HazardIntegral:
        tolerance = OfMotion(
            weights=self.branches.weights if len(self.statistics) == 1 else None,
            floor=self.slots.floor,
            greatest=max(self.counts),
            step=curves.STEP,
            branches=self.branches,
        )
        return HazardIntegral(self.engine, self._question(ln_levels), self.survey, tolerance)

    @cached_property
    def _lower(self) -> HazardIntegral:
        return self._summer(self.ln_levels[1])

    @cached_property
    def _of_pairs(self) -> HazardIntegral:
        return HazardIntegral(self.engine, self._question(self.ln_levels[0]), self.survey)

    def __call__(self, sites: SiteCollection) -> Iterator[Found]:
        if self.usual is None:
            yield from self.bisected(sites)
            return
        values, needs_lower = (
            np.full((len(self.layers), len(sites)), np.nan),
            np.zeros(len(sites), bool),
        )
        everyone = np.arange(len(sites))
        for index, sums in self.usual(sites):
            values[:, index], needs_lower[index] = self._read(sums, self.ln_levels[0])
            yield from _settled(everyone[index], values)
        if len(again := np.flatnonzero(needs_lower & np.isnan(values).any(axis=0))):
            for index, sums in self._lower(sites.take(again)):
                known, lower = values[:, again[index]], self._read(sums, self.ln_levels[1])[0]
                values[:, again[index]] = np.where(np.isnan(known), lower, known)
                yield from _settled(again[index], values)
        if len(again := np.flatnonzero(np.isnan(values).any(axis=0))):
            yield from ((again[index], roots) for index, roots in self.bisected(sites.take(again)))

    def _read(self, sums: np.ndarray, ln_levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The motions (layers, sites), and which sites need the lower levels."""
        chances = (self.branches.probability(sums, fractile) for fractile in self.statistics)
        each = [-np.log1p(-np.minimum(chance, CERTAIN)) for chance in chances]
        motions = [curves.motion_at(count, one, ln_levels) for one in each for count in self.counts]
        return np.array(motions), np.any(
            [curves.needs_lower(max(self.counts), one) for one in each], axis=0
        )

    def bisected(self, sites: SiteCollection) -> Iterator[Found]:
        for piece in self._of_pairs.pieces(sites, self.branches.weights.size):
            index = np.arange(len(sites))[piece.members]
            pairs = sum(t.ruptures.pairs_per_site * len(t.gmms.models) for t in piece.terms)
            for some in slices(len(index), _PAIRS_HELD / (pairs + 1)):
                these = sites.take(index[some])
                roots = Roots(piece.terms, these, self.imt, self.engine.truncation, self.branches)
                motions = [roots.motion(count, q) for q in self.statistics for count in self.counts]
                yield index[some], np.array(motions)


def _layer(imt: str, period: float, years: float) -> Layer:
    chance = f"{with_article(percent(-math.expm1(-years / period)))} chance in {years:,g} years"
    title = f"Shaking that has {chance} ({title_of(imt)}, {period:,.10g}-year return period)"
    saying = f"a {name_of(imt)} of {{}} or more once in {period:,.10g} years on average"
    return Layer.of_motion(f"{imt}_{period:.10g}yr", title, imt, saying)


def _settled(index: np.ndarray, values: np.ndarray) -> Iterator[Found]:
    index = index[~np.isnan(values[:, index]).any(axis=0)]
    yield index, values[:, index]
