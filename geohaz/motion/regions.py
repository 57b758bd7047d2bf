"""The ground-motion models of each tectonic region."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geohaz.motion.mixture import Mixture


@dataclass(frozen=True)
class ModelsByRegion:
    """One region's models are alternatives. Different regions choose theirs independently."""

    mixtures: dict[str, Mixture]

    @property
    def most(self) -> int:
        """The length of the axis of models in any sums. A region with fewer leaves zeros there."""
        return max(len(mixture.models) for mixture in self.mixtures.values())

    @property
    def ground_fields(self) -> set[str]:
        return {field for mixture in self.mixtures.values() for field in mixture.ground_fields}

    def weights(self, regions: Iterable[str]) -> np.ndarray:
        """(regions, models)."""
        each = (self.mixtures[region].weights for region in regions)
        return np.array([(*weights, *[0] * (self.most - len(weights))) for weights in each])

    @cached_property
    def combinations(self) -> list[tuple[dict[str, int], float]]:
        """Every way to pick one model for each region, with its weight."""
        choices = (enumerate(mixture.weights) for mixture in self.mixtures.values())
        return [
            (dict(zip(self.mixtures, (m for m, _ in picks))), math.prod(w for _, w in picks))
            for picks in itertools.product(*choices)
        ]
