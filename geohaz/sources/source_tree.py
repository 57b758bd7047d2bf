"""The logic tree of a run's sources.

A layer's `group` column names a branch set, whose branches are alternatives. Branch 0 is the trunk,
which holds the sources that belong to no branch set. A set that is called `GROUP > BRANCH > NAME`
exists only on that branch of another set.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from geohaz.sources.occurrence import CERTAIN
from geohaz.sources.source import Source

WITHIN = " > "
NO_BRANCH = -1  # on a path, of a branch set that the path does not reach

_MOST_PATHS = 20_000


def branch_key(row: int, source: Source) -> str | None:
    """Return the name of a row's branch. A row of a set that names none is a branch by itself."""
    if source.group is not None and source.branch is None:
        return f"(row {row + 1})"
    return source.branch


def weight_problems(sources: Sequence[Source]) -> list[str]:
    groups: dict[str, dict[str | None, set[float]]] = defaultdict(lambda: defaultdict(set))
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
    """Return the count whose probability is the weighted mean of those of some counts."""
    pairs = [(count, float(weight)) for count, weight in zip(counts, weights) if weight > 0]
    least = np.min([count for count, _ in pairs], axis=0)
    return least - np.log1p(sum(weight * np.expm1(least - count) for count, weight in pairs))


def _parent_of(group: str) -> tuple[str, str]:
    outer, _, branch = group.rpartition(WITHIN)[0].rpartition(WITHIN)
    return outer, branch


class SourceTree:
    """`branch` has the branch of each source.

    A branch has its `shares` of its branch set, and its `weights` of the whole tree. Each of the
    `branch_sets` hangs from its branch among the `parents`, and comes after that branch's own set.
    """

    def __init__(self, sources: Sequence[Source]) -> None:
        number: dict[tuple[str, str | None] | None, int] = {None: 0}
        members: dict[str, list[int]] = defaultdict(list)
        weights = [1.0]
        self.branch = np.zeros(len(sources), np.int32)
        for row, s in enumerate(sources):
            key = None if s.group is None else (s.group, branch_key(row, s))
            if key is not None and key not in number:
                members[key[0]].append(number.setdefault(key, len(number)))
                weights.append(s.weight or 0.0)
            self.branch[row] = number[key]
        names = sorted(members, key=lambda name: name.count(WITHIN))
        self.branch_sets = [members[name] for name in names]
        self.parents = [number.get(_parent_of(name), 0) for name in names]
        self.shares, self.weights = np.array(weights), np.array(weights)
        for branches, parent in zip(self.branch_sets, self.parents):
            self.shares[branches] /= self.shares[branches].sum()
            self.weights[branches] = self.shares[branches] * self.weights[parent]

    def probability(self, counts: Sequence[np.ndarray]) -> np.ndarray:
        """Return the mean probability over every path, given each branch's -ln P(no exceedance)."""
        counts = list(counts)
        for branches, parent in self.inside_out:
            mean = sum(float(self.shares[b]) * -np.expm1(-counts[b]) for b in branches)
            counts[parent] = counts[parent] - np.log1p(-np.minimum(mean, CERTAIN))
        chance = np.negative(counts[0])
        return np.subtract(0, np.expm1(chance, out=chance), out=chance)

    def count(self, counts: Sequence[np.ndarray]) -> np.ndarray:
        """Return -ln(1 - `probability`), which keeps its digits where that is all but certain."""
        counts = list(counts)
        for branches, parent in self.inside_out:
            mean = mean_count([counts[b] for b in branches], self.shares[branches])
            counts[parent] = counts[parent] + mean
        return counts[0]

    @cached_property
    def inside_out(self) -> list[tuple[list[int], int]]:
        """Each branch set with its parent. A set comes after any set that lies within it."""
        return list(zip(self.branch_sets, self.parents))[::-1]

    @cached_property
    def paths(self) -> tuple[np.ndarray, np.ndarray]:
        """The branches (paths, sets) and the weight of each path; a seeded sample if too many."""
        if math.prod(len(branches) for branches in self.branch_sets) <= _MOST_PATHS:
            picks = np.array(list(itertools.product(*self.branch_sets)), int)
            weights = self.shares[picks].prod(axis=1)
            return self._reached(picks), weights
        return self.sample(_MOST_PATHS), np.full(_MOST_PATHS, 1 / _MOST_PATHS)

    def _reached(self, picks: np.ndarray) -> np.ndarray:
        for g, parent in enumerate(self.parents):
            if parent:
                picks[~(picks[:, :g] == parent).any(axis=1), g] = NO_BRANCH
        return picks

    def sample(self, count: int) -> np.ndarray:
        """Return a stratified and seeded sample of paths (count, branch sets)."""
        random = np.random.default_rng(1990)
        picks = np.empty((count, len(self.branch_sets)), int)
        for g, branches in enumerate(self.branch_sets):
            edges = np.cumsum(self.shares[branches])[:-1]
            picks[:, g] = np.take(
                branches, edges.searchsorted((random.permutation(count) + 0.5) / count)
            )
        return self._reached(picks)
