"""From sums to probabilities, over the branches of the logic tree and of the models."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geohaz.errors import GeohazError
from geohaz.gmm.regions import GmmsByRegion
from geohaz.ruptures.base import slices
from geohaz.sources.source_tree import SourceTree, mean_count

_VALUES_AT_ONCE = 2_000_000
_MOST_ACROSS_REGIONS = 2000  # paths


@dataclass(frozen=True)
class LogicTree:
    """Its methods take sums (slots, sites, models, outputs) and give (sites, outputs).

    The mean is of the branches' probabilities, unless it is `of_rates`.
    """

    tree: SourceTree
    models: GmmsByRegion
    of_rates: bool = False

    @cached_property
    def weights(self) -> np.ndarray:
        """Of each slot and model."""
        of_models = self.models.weights(slot.region for slot in self.tree.slots)
        return self.tree.weights[[slot.branch for slot in self.tree.slots], None] * of_models

    def probability(self, sums: np.ndarray, fractile: float | None = None) -> np.ndarray:
        """The mean, or a fractile."""
        if fractile is not None:
            return 0 - np.expm1(-self._fractile(sums, fractile))
        if self.of_rates or (len(self.models.trees) > 1 and self.models.most > 1):
            return 0 - np.expm1(-self.count(sums))
        if self.models.most == 1:
            return self.tree.probability(sums[:, :, 0])
        weights = np.array(self.models.first.weights, sums.dtype)
        return weighted(self.tree.probability(sums), weights)

    def count(self, sums: np.ndarray, fractile: float | None = None) -> np.ndarray:
        """-ln(1 - `probability`), which keeps its digits where that is all but certain."""
        if fractile is not None:
            return self._fractile(sums, fractile)
        if self.of_rates:
            counts = np.array(self.tree.slot_counts(sums))
            return weighted(counts, self.weights[:, None].astype(sums.dtype)).sum(axis=0)
        if len(self.models.trees) == 1:
            counts = np.moveaxis(self.tree.count(sums), -2, 0)
            return mean_count(list(counts), self.models.first.weights)
        if self.models.most == 1:
            return self.tree.count(sums[:, :, 0])
        return self._count_by_region(sums)

    def _count_by_region(self, sums: np.ndarray) -> np.ndarray:
        """Once the groups that span regions have their branches, the regions are independent."""
        tree, nothing = self.tree, np.zeros_like(sums[0])
        parts: list[dict[str, np.ndarray]] = [defaultdict(lambda: nothing) for _ in tree.shares]
        for count, slot in zip(tree.slot_counts(sums), tree.slots):
            parts[slot.branch][slot.region] = parts[slot.branch][slot.region] + count
        wide = []
        for group, parent in tree.inside_out:
            region, *others = {region for branch in group for region in parts[branch]}
            if others:
                wide.append(group)
            else:
                mean = mean_count([parts[branch][region] for branch in group], tree.shares[group])
                parts[parent][region] = parts[parent][region] + mean
            if (others and parent) or math.prod(map(len, wide)) > _MOST_ACROSS_REGIONS:
                raise GeohazError(
                    "too many logic-tree groups span regions, or one that does lies within "
                    "another; keep each group to one region, or give --mean rates"
                )

        def on_path(path: tuple[int, ...]) -> np.ndarray:
            total = np.zeros_like(sums[0, :, 0])
            for region, gmms in self.models.trees.items():
                by_model = sum((parts[branch][region] for branch in path), start=parts[0][region])
                total += mean_count(list(by_model.swapaxes(0, 1)), gmms.weights)
            return total

        paths = list(itertools.product(*wide))
        return mean_count([*map(on_path, paths)], [tree.shares[[*path]].prod() for path in paths])

    def _combined(self, sums: np.ndarray) -> np.ndarray:
        """With an axis of every combination of the regions' models, in place of that of models."""
        if len(self.models.trees) == 1:
            return sums
        return np.array(
            [
                each[:, [picks[slot.region] for picks, _ in self.models.combinations]]
                for each, slot in zip(sums, self.tree.slots)
            ]
        )

    def _fractile(self, sums: np.ndarray, fractile: float) -> np.ndarray:
        """The least count that so much of the weight does not exceed."""
        paths, weights = self.tree.paths
        weights = np.outer(weights, [weight for _, weight in self.models.combinations]).ravel()
        _, sites, _, outputs = sums.shape
        found = np.empty((sites, outputs))
        for some in slices(sites, _VALUES_AT_ONCE / len(weights) / outputs):
            each = self.tree.branch_sums(self._combined(sums[:, some]))
            branches = np.array([*each, np.zeros_like(each[0])])  # the last is NO_BRANCH
            totals = sum((branches[picks] for picks in paths.T), start=branches[:1])
            totals = totals.transpose(1, 3, 0, 2).reshape(-1, outputs, len(weights))
            order = totals.argsort(axis=2)
            rank = (weights[order].cumsum(axis=2) < fractile - 1e-12).sum(axis=2, keepdims=True)
            chosen = np.take_along_axis(order, np.minimum(rank, len(weights) - 1), axis=2)
            found[some] = np.take_along_axis(totals, chosen, axis=2)[..., 0]
        return found


def weighted(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From (..., models, outputs) to (..., outputs). `weights` (..., models) broadcast to that."""
    total = weights[..., 0, None] * values[..., 0, :]
    for m in range(1, values.shape[-2]):
        total += weights[..., m, None] * values[..., m, :]
    return total
