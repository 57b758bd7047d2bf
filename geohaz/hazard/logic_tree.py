"""From sums to probabilities, over the branches of the logic tree and of the models."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geohaz.errors import GeohazError
from geohaz.gmm.regions import GmmsByRegion
from geohaz.hazard.request import CalcConfig
from geohaz.ruptures.base import slices
from geohaz.sources.dependence import counts_of
from geohaz.sources.occurrence import Occurrence
from geohaz.sources.source_tree import SourceTree, mean_count

_VALUES_AT_ONCE = 2_000_000
_MOST_ACROSS_REGIONS = 2000  # paths


class BranchGroup(NamedTuple):
    """The sources of one branch and one region that occur alike, and so share a sum."""

    branch: int
    region: str
    occurrence: Occurrence


@dataclass(frozen=True)
class LogicTree:
    """The tree of the sources, together with the trees of the ground-motion models.

    Its methods take sums (groups, sites, models, chances) and return arrays (sites, chances).
    The mean is of the branches' probabilities, unless it is `of_rates`.
    """

    tree: SourceTree
    groups: list[BranchGroup]
    gmms: GmmsByRegion
    config: CalcConfig

    @property
    def of_rates(self) -> bool:
        return self.config.mean_of_rates

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each group and model."""
        of_models = self.gmms.weights(group.region for group in self.groups)
        return self.tree.weights[[group.branch for group in self.groups], None] * of_models

    def probability(self, sums: np.ndarray, fractile: float | None = None) -> np.ndarray:
        """Return the mean probability, or a fractile of it."""
        if fractile is not None:
            return 0 - np.expm1(-self._fractile(sums, fractile))
        if self.of_rates or (len(self.gmms.trees) > 1 and self.gmms.most > 1):
            return 0 - np.expm1(-self.count(sums))
        if self.gmms.most == 1:
            return self.tree.probability(self._by_branch(sums[:, :, 0]))
        weights = np.array(self.gmms.first.weights, sums.dtype)
        return weighted(self.tree.probability(self._by_branch(sums)), weights)

    def count(self, sums: np.ndarray, fractile: float | None = None) -> np.ndarray:
        """Return -ln(1 - `probability`), which keeps its digits where that is all but certain."""
        if fractile is not None:
            return self._fractile(sums, fractile)
        if self.of_rates:
            counts = np.array(self._by_group(sums))
            return weighted(counts, self.weights[:, None].astype(sums.dtype)).sum(axis=0)
        if len(self.gmms.trees) == 1:
            counts = np.moveaxis(self.tree.count(self._by_branch(sums)), -2, 0)
            return mean_count(list(counts), self.gmms.first.weights)
        if self.gmms.most == 1:
            return self.tree.count(self._by_branch(sums[:, :, 0]))
        return self._count_by_region(sums)

    def _by_group(self, sums: np.ndarray) -> list[np.ndarray]:
        """Return -ln P(no exceedance) for each group."""
        occurrences = [group.occurrence for group in self.groups]
        return counts_of(occurrences, sums, self.config.window.years)

    def _by_branch(self, sums: np.ndarray) -> list[np.ndarray]:
        """Return -ln P(no exceedance) for each branch, summed over its groups."""
        counts: dict[int, np.ndarray] = {}
        for count, (branch, _, _) in zip(self._by_group(sums), self.groups):
            counts[branch] = counts[branch] + count if branch in counts else count
        nothing = np.zeros_like(counts[0])
        return [counts.get(branch, nothing) for branch in range(len(self.tree.weights))]

    def _count_by_region(self, sums: np.ndarray) -> np.ndarray:
        """Once the sets that span regions have their branches, the regions are independent."""
        tree, nothing = self.tree, np.zeros_like(sums[0])
        parts: list[dict[str, np.ndarray]] = [defaultdict(lambda: nothing) for _ in tree.shares]
        for count, (branch, region, _) in zip(self._by_group(sums), self.groups):
            parts[branch][region] = parts[branch][region] + count
        wide = []
        for branches, parent in tree.inside_out:
            if not (regions := {region for branch in branches for region in parts[branch]}):
                continue
            region, *others = regions
            if others:
                wide.append(branches)
            else:
                mean = mean_count(
                    [parts[branch][region] for branch in branches], tree.shares[branches]
                )
                parts[parent][region] = parts[parent][region] + mean
            if (others and parent) or math.prod(map(len, wide)) > _MOST_ACROSS_REGIONS:
                raise GeohazError(
                    "the logic tree is too complex to average, because of its groups that span "
                    "regions. Either there are too many such groups, or one of them lies within "
                    "another group. Keep each group to one region, or give --mean rates"
                )

        def on_path(path: tuple[int, ...]) -> np.ndarray:
            total = np.zeros_like(sums[0, :, 0])
            for region, gmms in self.gmms.trees.items():
                if each := [parts[b][region] for b in (0, *path) if region in parts[b]]:
                    total += mean_count(list(sum(each[1:], each[0]).swapaxes(0, 1)), gmms.weights)
            return total

        paths = list(itertools.product(*wide))
        return mean_count([*map(on_path, paths)], [tree.shares[[*path]].prod() for path in paths])

    def _combined(self, sums: np.ndarray) -> np.ndarray:
        """Return the sums with every combination of the regions' models, in place of the models."""
        if len(self.gmms.trees) == 1:
            return sums
        return np.array(
            [
                each[:, [picks[group.region] for picks, _ in self.gmms.combinations]]
                for each, group in zip(sums, self.groups)
            ]
        )

    def _fractile(self, sums: np.ndarray, fractile: float) -> np.ndarray:
        """Return the least count that so much of the weight does not exceed."""
        paths, weights = self.tree.paths
        weights = np.outer(weights, [weight for _, weight in self.gmms.combinations]).ravel()
        _, sites, _, chances = sums.shape
        found = np.empty((sites, chances))
        for some in slices(sites, _VALUES_AT_ONCE / len(weights) / chances):
            each = self._by_branch(self._combined(sums[:, some]))
            branches = np.array([*each, np.zeros_like(each[0])])  # the last is NO_BRANCH
            totals = sum((branches[picks] for picks in paths.T), start=branches[:1])
            totals = totals.transpose(1, 3, 0, 2).reshape(-1, chances, len(weights))
            order = totals.argsort(axis=2)
            rank = (weights[order].cumsum(axis=2) < fractile - 1e-12).sum(axis=2, keepdims=True)
            chosen = np.take_along_axis(order, np.minimum(rank, len(weights) - 1), axis=2)
            found[some] = np.take_along_axis(totals, chosen, axis=2)[..., 0]
        return found


def weighted(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the sum of values (..., models, chances), with `weights` (..., models) on them."""
    total = weights[..., 0, None] * values[..., 0, :]
    for m in range(1, values.shape[-2]):
        total += weights[..., m, None] * values[..., m, :]
    return total
