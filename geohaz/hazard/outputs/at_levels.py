"""The layers that come from sums at fixed levels."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from geohaz.gmm.levels import Level
from geohaz.hazard.exact import Integrand, SourceGroups
from geohaz.hazard.integral import HazardIntegral
from geohaz.hazard.logic_tree import weighted
from geohaz.hazard.model import HazardModel
from geohaz.hazard.responses import exceedance_of
from geohaz.hazard.shortcuts.tolerance import OfProbability, Tolerance
from geohaz.hazard.source_model import SourceModel
from geohaz.results import layer as classes
from geohaz.results.layer import NEVER_YR, Layer
from geohaz.sites.collection import Index, SiteCollection, SiteSummary
from geohaz.sources.source_tree import CERTAIN

Found = tuple[Index, np.ndarray]

_LEAST_RATE = 1e-5  # a year; below it, errors are measured against this


class Output(ABC):
    """Some layers that are computed together.

    If `rock`, they are for every site and on rock. If it `shares_work` among neighbours, it is
    given sites that lie in one square.
    """

    layers: list[Layer]
    rock = False
    shares_work = False
    has_error = False  # whether short cuts can move its values
    floor = 1e-30  # the error of a smaller value is measured against this

    @abstractmethod
    def __call__(self, sites: SiteCollection) -> Iterator[Found]:
        """Yields each site once, some at a time, with their values (layers, sites)."""

    def exactly(self) -> "Output":
        """Return the same output with no short cuts."""
        return self

    def error(self, values: np.ndarray, exact: np.ndarray) -> np.ndarray:
        """Return the error of each value, as the share that the short cuts hold within 1 %."""
        return np.abs(values - exact) / np.maximum(exact, self.floor)


def with_fractiles(layers: list[Layer], fractiles: Sequence[float]) -> list[Layer]:
    return layers + [
        replace(one, name=f"{one.name}_q{q:g}", title=f"{one.title}, fractile {q:g}", saying="")
        for q in fractiles
        for one in layers
    ]


class _AtLevels(Output):
    """One layer for each level, reduced from the sums at that level."""

    has_error = True

    def __init__(
        self,
        engine: HazardModel,
        levels: Sequence[Level],
        survey: SiteSummary,
        slots: SourceGroups,
        tolerance: Tolerance,
    ) -> None:
        responses = exceedance_of(levels, engine.truncation)
        question = Integrand(responses, slots, engine.models.most)
        self.summer = HazardIntegral(engine, question, survey, tolerance)
        self.floor = slots.floor
        self.rock, self.shares_work = levels[0].rock, bool(self.summer.shared)

    def exactly(self) -> Output:
        exact = copy(self)
        exact.summer = self.summer.exactly()
        return exact

    @abstractmethod
    def reduce(self, sums: np.ndarray) -> np.ndarray:
        """From (slots, sites, models, levels) to (sites, layers)."""

    def __call__(self, sites: SiteCollection) -> Iterator[Found]:
        return ((index, self.reduce(sums).T) for index, sums in self.summer(sites))


class Probability(_AtLevels):
    def __init__(
        self, model: SourceModel, engine: HazardModel, levels: list[Level], survey: SiteSummary
    ) -> None:
        self.branches, self.fractiles = model.branches, model.settings.fractiles
        weights = None if self.fractiles else model.branches.weights
        tolerance = OfProbability(weights, model.by_branch.floor, branches=model.branches)
        super().__init__(engine, levels, survey, model.by_branch, tolerance)
        layers = [Layer.of_chance(at, model.settings.years) for at in levels]
        self.layers = with_fractiles(layers, self.fractiles)

    def reduce(self, sums: np.ndarray) -> np.ndarray:
        each = [self.branches.probability(sums, q) for q in (None, *self.fractiles)]
        return np.hstack(each) if self.fractiles else each[0]


class Recurrence(_AtLevels):
    """The mean time between exceedances (Murphy 1992, eq. 4A), held to NEVER_YR.

    It takes no account of when a fault last broke.
    """

    def __init__(
        self, model: SourceModel, engine: HazardModel, levels: list[Level], survey: SiteSummary
    ) -> None:
        of_mean = [1 / s.mean_over_median if s.is_renewal else 1 for s in model.sources]
        together = np.zeros(len(model.sources), int)
        slots, _, self.weights = model.slots_by(together, model.branch_weight * of_mean)
        slots = replace(slots, floor=_LEAST_RATE)
        super().__init__(engine, levels, survey, slots, Tolerance(self.weights, slots.floor))
        self.layers = [
            Layer(
                f"return_period_{at.name}",
                f"Average time between earthquakes that bring {at.words}",
                "years",
                classes.YEARS_BREAKS,
                palette="reversed",
                saying=f"{at.words} once in {{}} on average",
            ).at(at)
            for at in levels
        ]

    def reduce(self, sums: np.ndarray) -> np.ndarray:
        rate = weighted(sums, self.weights[:, None].astype(sums.dtype)).sum(axis=0)
        return np.where(rate > 1 / NEVER_YR, 1 / np.maximum(rate, 1 / NEVER_YR), NEVER_YR)

    def error(self, values: np.ndarray, exact: np.ndarray) -> np.ndarray:
        return super().error(1 / values, 1 / exact)


class Dominant(_AtLevels):
    """The fault that alone is the likeliest to bring the level.

    A name has a slot for its Poisson count, and another for its renewal probability.
    """

    has_error = False  # two faults may all but tie

    def __init__(
        self, model: SourceModel, engine: HazardModel, levels: list[Level], survey: SiteSummary
    ) -> None:
        labels = 2 * model.name_index + [s.is_renewal for s in model.sources]
        slots, labels, self.weights = model.slots_by(labels, model.factor * model.branch_weight)
        self.is_renewal = labels % 2 == 1
        self.first_slots = np.searchsorted(labels // 2, np.arange(len(model.names)))
        super().__init__(engine, levels, survey, slots, Tolerance(self.weights, slots.floor))
        self.layers = [
            Layer.of_names(
                f"dominant_fault_{at.name}", f"Likeliest source of {at.words}", model.names
            ).at(at)
            for at in levels
        ]

    def reduce(self, sums: np.ndarray) -> np.ndarray:
        counts = weighted(sums, self.weights[:, None].astype(sums.dtype))
        counts[self.is_renewal] = -np.log1p(-np.minimum(counts[self.is_renewal], CERTAIN))
        if len(counts) > len(self.first_slots):
            counts = np.add.reduceat(counts, self.first_slots)
        return np.where(counts.max(axis=0) > 0, counts.argmax(axis=0) + 1, 0)
