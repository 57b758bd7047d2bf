"""The layers that come from the sums at fixed levels of shaking."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from geohaz.gmm.levels import Level
from geohaz.hazard.analysis import Analysis
from geohaz.hazard.logic_tree import weighted
from geohaz.hazard.outputs.base import Output, with_fractiles
from geohaz.hazard.responses import exceedance_of
from geohaz.hazard.tolerance import OfProbability, Tolerance
from geohaz.results.layer import NEVER_YR, YEARS_BREAKS, Layer
from geohaz.sites.params import SiteParams
from geohaz.sources.occurrence import Occurrence

_LEAST_RATE = 1e-5  # a year; below it, errors are measured against this rate


class AtLevels(Output):
    """One layer for each level. All the levels of one output have the same weights of models."""

    is_at_levels = uses_levels = True

    def __init__(self, analysis: Analysis, levels: Sequence[Level]) -> None:
        self.on_rock = levels[0].rock
        self.tree = analysis.source_model.logic_tree(levels[0].imt)
        self.responses = exceedance_of(levels, analysis.request.config.truncation)

    @classmethod
    def of(cls, analysis: Analysis, levels: Sequence[Level]) -> list[Output]:
        if not analysis.request.gmms.has_weights_by_measure:
            return [cls(analysis, levels)]
        return [cls(analysis, list(own)) for _, own in groupby(levels, lambda level: level.imt)]


class Probability(AtLevels):
    names = ("probability",)
    has_fractiles = True

    def __init__(self, analysis: Analysis, levels: Sequence[Level]) -> None:
        super().__init__(analysis, levels)
        request, groups = analysis.request, analysis.source_model.by_branch
        self.fractiles = request.fractiles
        self.integrand = analysis.integrand(self.responses, groups, self.on_rock)
        self.tolerance = OfProbability.of(self.tree, self.fractiles, groups.floor)
        layers = [Layer.of_chance(level, request.config.window.years) for level in levels]
        self.layers = with_fractiles(layers, self.fractiles)

    def from_sums(self, sums: np.ndarray, site: SiteParams) -> np.ndarray:
        each = [self.tree.probability(sums, fractile) for fractile in (None, *self.fractiles)]
        return (np.hstack(each) if self.fractiles else each[0]).T


class ReturnPeriod(AtLevels):
    """The mean time between exceedances (Murphy 1992, eq. 4A), held to NEVER_YR.

    It takes no account of when a fault last broke.
    """

    names = ("return_period",)

    def __init__(self, analysis: Analysis, levels: Sequence[Level]) -> None:
        super().__init__(analysis, levels)
        sources = analysis.source_model
        factor = sources.branch_weight / [source.mean_over_median for source in sources.sources]
        groups, regions = sources.grouped([source.region for source in sources.sources], factor)
        groups, self.weights = replace(groups, floor=_LEAST_RATE), self.tree.gmms.weights(regions)
        self.integrand = analysis.integrand(self.responses, groups, self.on_rock)
        self.tolerance = Tolerance(self.weights, groups.floor)
        self.layers = [
            Layer(
                f"return_period_{level.name}",
                f"Average time between earthquakes that bring {level.words}",
                "years",
                YEARS_BREAKS,
                palette="reversed",
                averaging="harmonic",
                saying=f"{level.words} once in {{}} on average",
            ).at(level)
            for level in levels
        ]

    def from_sums(self, sums: np.ndarray, site: SiteParams) -> np.ndarray:
        rate = weighted(sums, self.weights[:, None].astype(sums.dtype)).sum(axis=0)
        return np.where(rate > 1 / NEVER_YR, 1 / np.maximum(rate, 1 / NEVER_YR), NEVER_YR).T

    def error(self, values: np.ndarray, exact: np.ndarray) -> np.ndarray:
        return super().error(1 / values, 1 / exact)


class FaultGroup(NamedTuple):
    """The sources of one fault that occur in one way. `fault` is its place among the names."""

    fault: int
    region: str
    occurrence: type[Occurrence]


class DominantFault(AtLevels):
    """The fault that alone is the likeliest to bring the level.

    Two faults may all but tie, so the spot check leaves this output out.
    """

    names = ("dominant_fault",)
    is_checked = False

    def __init__(self, analysis: Analysis, levels: Sequence[Level]) -> None:
        super().__init__(analysis, levels)
        sources = analysis.source_model
        keys = [
            FaultGroup(int(fault), source.region, type(source.occurrence))
            for fault, source in zip(sources.name_index, sources.sources)
        ]
        groups, self.groups = sources.grouped(keys, sources.effective_years * sources.branch_weight)
        self.weights = self.tree.gmms.weights(group.region for group in self.groups)
        self.faults = len(sources.names)
        self.integrand = analysis.integrand(self.responses, groups, self.on_rock)
        self.tolerance = Tolerance(self.weights, groups.floor)
        self.layers = [
            Layer.of_names(
                f"dominant_fault_{level.name}", f"Likeliest source of {level.words}", sources.names
            ).at(level)
            for level in levels
        ]

    def from_sums(self, sums: np.ndarray, site: SiteParams) -> np.ndarray:
        means = weighted(sums, self.weights[:, None].astype(sums.dtype))
        counts = np.zeros((self.faults, *means.shape[1:]), sums.dtype)
        for group, mean in zip(self.groups, means):
            counts[group.fault] += group.occurrence.count(mean)
        return np.where(counts.max(axis=0) > 0, counts.argmax(axis=0) + 1, 0).T
