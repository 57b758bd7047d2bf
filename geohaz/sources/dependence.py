"""Sources that do not occur as a Poisson process, or that depend on each other.

A model may give a rupture's chances of happening 0, 1, 2 or more times. It may make some sources
mutually exclusive, or make them break together in clusters. Such rules form a tree of events. Each
leaf of the tree is a `Member`, which has sums of its own. Every event has a count, which is
-ln P(no exceedance) over the model's own span of years.

For any other window, each span is taken to be independent of the last, so counts are in proportion.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from geohaz.sources.occurrence import CERTAIN, Occurrence, Poisson, Window

OwnSums = Mapping["Member", np.ndarray]


class Event(Protocol):
    def count_from(self, sums: OwnSums) -> np.ndarray:
        """Return -ln P(no exceedance), from the members' own sums."""


@dataclass(frozen=True)
class Independent:
    """Any of the parts may happen, whatever the others do."""

    parts: Sequence[Event] = ()

    def count_from(self, sums: OwnSums) -> np.ndarray:
        return sum((part.count_from(sums) for part in self.parts), start=np.zeros((), np.float32))


@dataclass(frozen=True)
class Exclusive:
    """At most one of the parts happens, with the chance of its weight."""

    parts: Sequence[Event]
    weights: Sequence[float]

    def count_from(self, sums: OwnSums) -> np.ndarray:
        each = zip(self.parts, self.weights)
        return _count(sum(-weight * np.expm1(-part.count_from(sums)) for part, weight in each))


@dataclass(frozen=True)
class Cluster:
    """The whole `part` comes at random, an `expected` number of times."""

    part: Event
    expected: float

    def count_from(self, sums: OwnSums) -> np.ndarray:
        return -self.expected * np.expm1(-self.part.count_from(sums))


@dataclass(eq=False)
class Dependence:
    """One tree of events, whose chances are for so many `years`."""

    years: float
    event: Event = field(default_factory=Independent)


@dataclass(frozen=True, eq=False)
class Member(Occurrence):
    """A leaf of a `whole` tree: some Poisson earthquakes, or one rupture with its `chances`.

    The member's own sum is its expected number of exceedances, or its one rupture's chance of
    exceeding. Its source has the long-term annual rates, which are `per_year` times as much.
    """

    whole: Dependence
    per_year: float
    chances: tuple[float, ...] = ()

    def effective_years(self, window: Window) -> float:
        return window.years

    @staticmethod
    def count(sums: np.ndarray) -> np.ndarray:
        """This is only its expected number of exceedances. `counts_of` has the whole rule."""
        return sums

    def probability(self, window: Window, annual_rate: float) -> float:
        sums = np.array([[window.years * annual_rate]])
        return Poisson().probability(Window(0, 1), counts_of([self], sums, window.years)[0][0])

    def count_from(self, sums: OwnSums) -> np.ndarray:
        own = sums.get(self, np.zeros((), np.float32))
        if not self.chances:
            return own
        ln_missed = np.log1p(-np.minimum(own, CERTAIN))
        return _count(sum(-p * np.expm1(times * ln_missed) for times, p in enumerate(self.chances)))


def _count(chance: np.ndarray | float) -> np.ndarray:
    return -np.log1p(-np.minimum(chance, CERTAIN))


def counts_of(
    occurrences: Sequence[Occurrence], sums: np.ndarray, years: float
) -> list[np.ndarray]:
    """Return -ln P(no exceedance) for each group's sums. A tree's is all with its first member."""
    counts = [occurrence.count(each) for occurrence, each in zip(occurrences, sums)]
    trees: dict[Dependence, dict[Member, int]] = defaultdict(dict)
    for number, occurrence in enumerate(occurrences):
        if isinstance(occurrence, Member):
            trees[occurrence.whole][occurrence] = number
    for whole, numbers in trees.items():
        own = {member: sums[n] / (years * member.per_year) for member, n in numbers.items()}
        first, *others = numbers.values()
        counts[first] = whole.event.count_from(own) * (years / whole.years)
        for number in others:
            counts[number] = np.zeros_like(counts[first])
    return counts
