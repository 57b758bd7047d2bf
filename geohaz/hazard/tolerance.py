"""How much error an interpolated sum may have, given what it is for.

Each kind of answer has a `view` of the sums (groups, ..., models, chances), which is what its error
depends on, and says what error in that view would move the answer by 100 %. It is shown a `total`
that may lack some of the ruptures, which can only make it stricter.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from geohaz.hazard.logic_tree import LogicTree, weighted

_CLEARLY_ABOVE = 1.1
SHALLOWEST = 0.7  # the slope of a hazard curve, ln count over ln motion, that `curves` trusts


@dataclass(frozen=True)
class Tolerance:
    """For an answer that is in proportion to the sums, and matters down to `floor`.

    `weights` are of each group and model. Without them each one counts alone, as fractiles need.
    """

    weights: np.ndarray | None
    floor: float
    slack: float = 1.0  # how many times as far apart the nodes of a grid of grounds may be

    def view(self, sums: np.ndarray) -> np.ndarray:
        """Return an array (branches, ..., chances)."""
        if self.weights is None:
            return np.moveaxis(sums, -2, 1).reshape(-1, *sums.shape[1:-2], sums.shape[-1])
        weights = self.weights.astype(np.float32).reshape(len(sums), *[1] * (sums.ndim - 3), -1)
        return weighted(sums, weights).sum(axis=0, keepdims=True)

    def error_scale(self, total: np.ndarray) -> np.ndarray:
        """Return the error in the view that would move the answer by 100 %."""
        return np.maximum(self.view(total), self.floor)


@dataclass(frozen=True, kw_only=True)
class OfProbability(Tolerance):
    tree: LogicTree

    @classmethod
    def of(
        cls, tree: LogicTree, fractiles: Sequence[float], floor: float, slack: float = 1
    ) -> Self:
        return cls(None if fractiles else tree.weights, floor, slack, tree=tree)

    def error_scale(self, total: np.ndarray) -> np.ndarray:
        """As a probability nears 1, the expected number of exceedances matters less and less."""
        if self.weights is None:
            return np.clip(self.view(total), self.floor, 1)
        flat = total.reshape(len(total), -1, *total.shape[-2:])
        chance = self.tree.probability(flat).reshape(1, *total.shape[1:-2], -1)
        is_poisson = len(total) == 1
        return np.maximum(chance, self.floor) / (np.maximum(1 - chance, 1e-4) if is_poisson else 1)


@dataclass(frozen=True, kw_only=True)
class OfMotion(Tolerance):
    """For the motions at which a curve of counts falls to between `floor` and `greatest`.

    Its first level is any motion at all, and the others are `step` apart in ln motion.
    """

    greatest: float
    step: float
    shallowest: float = SHALLOWEST
    tree: LogicTree
    slack: float = 2.0  # a hazard curve's slope divides the error of a motion by about this

    def error_scale(self, total: np.ndarray) -> np.ndarray:
        """The steeper the curve, the less an error moves the motion. Far lower levels are idle."""
        counts = self.view(total)
        slope = np.zeros_like(counts)
        slope[..., 1:] = -np.gradient(counts[..., 1:], self.step, axis=-1)
        scale = np.maximum(slope, self.shallowest * self.floor)
        if self.weights is not None:
            flat = total.reshape(len(total), -1, *total.shape[-2:])
            chance = self.tree.probability(flat).reshape(counts.shape)
            is_passed = chance > -np.expm1(-_CLEARLY_ABOVE * self.greatest)
            # A root uses the two levels below it, so a level is idle if the next two are passed.
            scale[..., 1:-2][is_passed[..., 3:]] = np.inf
            scale[..., 0][is_passed[..., 0]] = np.inf  # it only tells whether there is a root
        return scale
