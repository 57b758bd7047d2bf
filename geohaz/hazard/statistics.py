"""From sums to probabilities, over the branches of the logic tree and of the models."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geohaz.motion.regions import ModelsByRegion
from geohaz.ruptures.base import slices
from geohaz.sources.tree import Tree, mean_count

_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Branches:
    """Its methods take sums (slots, sites, models, outputs) and give (sites, outputs)."""

    tree: Tree
    models: ModelsByRegion

    @cached_property
    def weights(self) -> np.ndarray:
        """Of each slot and model."""
        of_models = self.models.weights(slot.region for slot in self.tree.slots)
        return self.tree.weights[[slot.branch for slot in self.tree.slots], None] * of_models

    def probability(self, sums: np.ndarray, fractile: float | None = None) -> np.ndarray:
        """The mean, or a fractile."""
        if fractile is not None:
            return 0 - np.expm1(-self._fractile(sums, fractile))
        if len(self.models.combinations) == 1:
            return self.tree.probability(sums[:, :, 0])
        weights = np.array([weight for _, weight in self.models.combinations], sums.dtype)
        return weighted(self.tree.probability(self._combined(sums)), weights)

    def count(self, sums: np.ndarray, fractile: float | None = None) -> np.ndarray:
        """-ln(1 - `probability`), which keeps its digits where that is all but certain."""
        if fractile is not None:
            return self._fractile(sums, fractile)
        counts = np.moveaxis(self.tree.count(self._combined(sums)), -2, 0)
        return mean_count(list(counts), [weight for _, weight in self.models.combinations])

    def _combined(self, sums: np.ndarray) -> np.ndarray:
        """With an axis of every combination of the regions' models, in place of that of models."""
        if len(self.models.mixtures) == 1:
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
            branches = np.array(self.tree.branch_sums(self._combined(sums[:, some])))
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
