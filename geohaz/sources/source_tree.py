"""Logic trees: how the sums over sources combine into one probability.

The sums add weight x P(exceed) into slots. All the Poisson sources of a branch and region share one
slot, which holds their expected number of exceedances. A renewal source has a slot to itself, which
holds a probability. Branch 0 is the trunk: the sources that belong to no group. A group that is
called `GROUP > BRANCH > NAME` exists only on that branch of another.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geohaz.gmm.tectonics import ACTIVE
from geohaz.sources.source import Source

WITHIN = " > "
NO_BRANCH = -1  # on a path, of a group that the path does not reach

_MOST_PATHS = 20_000
CERTAIN = 1 - 1e-7  # the greatest probability whose logarithm float32 can still turn back


class Slot(NamedTuple):
    branch: int
    region: str
    renewal_row: int | None = None


def branch_key(row: int, source: Source) -> str:
    """A row of a group that names no branch is a branch by itself."""
    return f"(row {row + 1})" if source.branch is None else source.branch


def weight_problems(sources: Sequence[Source]) -> list[str]:
    groups: dict[str, dict[str, set[float]]] = defaultdict(lambda: defaultdict(set))
    for row, s in enumerate(sources):
        if s.group is not None:
            groups[s.group][branch_key(row, s)].add(s.weight or 0)
    problems = []
    for group, branches in groups.items():
        mixed = {branch: weights for branch, weights in branches.items() if len(weights) > 1}
        for branch, weights in mixed.items():
            problems.append(
                f"group '{group}', branch '{branch}': weight is {sorted(weights)}; give all the "
                "rows of a branch the same weight"
            )
        total = sum(max(weights) for weights in branches.values())
        if not mixed and abs(total - 1) > 0.0011:
            problems.append(
                f"group '{group}': the weight of its branches sums to {total:g}; make it 1"
            )
    return problems


def mean_count(counts: Sequence[np.ndarray], weights: Sequence[float] | np.ndarray) -> np.ndarray:
    """The Poisson count that gives the weighted mean of the probabilities of these counts."""
    pairs = [(count, float(weight)) for count, weight in zip(counts, weights) if weight > 0]
    least = np.min([count for count, _ in pairs], axis=0)
    return least - np.log1p(sum(weight * np.expm1(least - count) for count, weight in pairs))


def _parent_of(group: str) -> tuple[str, str]:
    outer, _, branch = group.rpartition(WITHIN)[0].rpartition(WITHIN)
    return outer, branch


class SourceTree:
    """The branches and slots of a list of sources.

    A branch has its `shares` of its group, and its `weights` of the whole. Each of the `groups`
    comes after the one that holds its `parents` branch.
    """

    def __init__(self, sources: Sequence[Source]) -> None:
        branches: dict[tuple[str, str] | None, int] = {None: 0}
        members: dict[str, list[int]] = defaultdict(list)
        weights = [1.0]
        slots = {Slot(0, sources[0].region if sources else ACTIVE): 0}
        self.branch = np.zeros(len(sources), np.int32)
        self.slot = np.zeros(len(sources), np.int32)
        for row, s in enumerate(sources):
            key = None if s.group is None else (s.group, branch_key(row, s))
            if key is not None and key not in branches:
                members[key[0]].append(branches.setdefault(key, len(branches)))
                weights.append(s.weight or 0.0)
            self.branch[row] = branches[key]
            place = Slot(branches[key], s.region, row if s.is_renewal else None)
            self.slot[row] = slots.setdefault(place, len(slots))
        names = sorted(members, key=lambda name: name.count(WITHIN))
        self.groups = [members[name] for name in names]
        self.parents = [branches.get(_parent_of(name), 0) for name in names]
        self.shares, self.weights = np.array(weights), np.array(weights)
        for group, parent in zip(self.groups, self.parents):
            self.shares[group] /= self.shares[group].sum()
            self.weights[group] = self.shares[group] * self.weights[parent]
        self.slots = list(slots)

    def slot_counts(self, totals: np.ndarray) -> list[np.ndarray]:
        """-ln P(no exceedance) of each slot, from `totals` (slots, ...)."""
        return [
            total if slot.renewal_row is None else -np.log1p(-np.minimum(total, CERTAIN))
            for total, slot in zip(totals, self.slots)
        ]

    def branch_sums(self, totals: np.ndarray) -> list[np.ndarray]:
        """The same, of each branch."""
        sums: dict[int, np.ndarray] = {}
        for term, (branch, _, _) in zip(self.slot_counts(totals), self.slots):
            sums[branch] = sums[branch] + term if branch in sums else term
        return [sums[branch] for branch in range(len(self.weights))]

    def probability(self, totals: np.ndarray) -> np.ndarray:
        """The mean probability over every path through the tree."""
        sums = self.branch_sums(totals)
        for group, parent in self.inside_out:
            mean = sum(float(self.shares[b]) * -np.expm1(-sums[b]) for b in group)
            sums[parent] = sums[parent] - np.log1p(-np.minimum(mean, CERTAIN))
        chance = np.negative(sums[0])
        return np.subtract(0, np.expm1(chance, out=chance), out=chance)

    def count(self, totals: np.ndarray) -> np.ndarray:
        """-ln(1 - `probability`), which keeps its digits where that is all but certain."""
        sums = self.branch_sums(totals)
        for group, parent in self.inside_out:
            sums[parent] = sums[parent] + mean_count([sums[b] for b in group], self.shares[group])
        return sums[0]

    @cached_property
    def inside_out(self) -> list[tuple[list[int], int]]:
        """Each group with its parent, and after any group that lies within it."""
        return list(zip(self.groups, self.parents))[::-1]

    @cached_property
    def paths(self) -> tuple[np.ndarray, np.ndarray]:
        """The branches (paths, groups) and the weight of each path; a seeded sample if too many."""
        if math.prod(len(group) for group in self.groups) <= _MOST_PATHS:
            picks = np.array(list(itertools.product(*self.groups)), int)
            weights = self.shares[picks].prod(axis=1)
            return self._reached(picks), weights
        return self.sample(_MOST_PATHS), np.full(_MOST_PATHS, 1 / _MOST_PATHS)

    def _reached(self, picks: np.ndarray) -> np.ndarray:
        for g, parent in enumerate(self.parents):
            if parent:
                picks[~(picks[:, :g] == parent).any(axis=1), g] = NO_BRANCH
        return picks

    def sample(self, count: int) -> np.ndarray:
        """A stratified, seeded sample of paths: (count, groups)."""
        random = np.random.default_rng(1990)
        picks = np.empty((count, len(self.groups)), int)
        for g, group in enumerate(self.groups):
            edges = np.cumsum(self.shares[group])[:-1]
            picks[:, g] = np.take(
                group, edges.searchsorted((random.permutation(count) + 0.5) / count)
            )
        return self._reached(picks)
