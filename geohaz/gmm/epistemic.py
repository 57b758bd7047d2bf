"""Uncertainty within one ground-motion model, as branches whose hazards are averaged.

The USGS adds such uncertainty to the models of active crust (Petersen and others 2014, table 17),
because models that were fitted to the same few records agree more than they should. Its models of
subduction and of stable crust come with branches of their own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

MAG_EDGES, RJB_EDGES_KM = (6, 7), (10.0, 30.0)
# Three points stand for a normal distribution: its median, and its 5th and 95th percentiles.
SIDE_WEIGHT, SIDE_SIGMAS = 0.185, 1.645

_SHIFTS = np.array([[0.37, 0.22, 0.22], [0.25, 0.23, 0.23], [0.40, 0.36, 0.33]], np.float32)


class Branches(NamedTuple):
    """Alternative `means` and `sigmas` of ln motion, each listed along its first axis.

    Every mean goes with every sigma, and the weight of that branch is the product of theirs.
    """

    means: np.ndarray
    sigmas: np.ndarray
    mean_weights: Sequence[float] = (1.0,)
    sigma_weights: Sequence[float] = (1.0,)

    @classmethod
    def single(cls, mean: np.ndarray, sigma: np.ndarray | float) -> "Branches":
        return cls(mean[None], np.asarray(sigma, np.float32)[None])

    @property
    def size(self) -> int:
        return len(self.mean_weights) * len(self.sigma_weights)

    def shifted(self, shift: np.ndarray | float | None) -> "Branches":
        """Return the branches with each mean moved down, not at all, and up."""
        if shift is None:
            return self
        sides = (SIDE_WEIGHT, 1 - 2 * SIDE_WEIGHT, SIDE_WEIGHT)
        means = np.concatenate([self.means + sign * shift for sign in (-1, 0, 1)])
        weights = [side * weight for side in sides for weight in self.mean_weights]
        return self._replace(means=means, mean_weights=weights)

    def broadcast(self, shape: tuple[int, ...]) -> "Branches":
        """Return the branches with each mean and each sigma at one shape."""

        def each(values: np.ndarray) -> np.ndarray:
            padding = (1,) * (len(shape) + 1 - values.ndim)
            padded = values.reshape(len(values), *padding, *values.shape[1:])
            return np.broadcast_to(padded, (len(values), *shape))

        return self._replace(means=each(self.means), sigmas=each(self.sigmas))

    def take(self, index: tuple[slice | np.ndarray, ...]) -> "Branches":
        """Index every mean and sigma alike."""
        return self._replace(means=self.means[:, *index], sigmas=self.sigmas[:, *index])

    def central(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the average mean, and the sigma of the average variance."""
        variance = _average(self.sigmas**2, self.sigma_weights)
        return _average(self.means, self.mean_weights), np.sqrt(variance)

    def blended(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the standard deviation of ln motion over all the branches."""
        mean, sigma = self.central()
        return mean, np.sqrt(sigma**2 + _average((self.means - mean) ** 2, self.mean_weights))


def _average(values: np.ndarray, weights: Sequence[float]) -> np.ndarray:
    return np.einsum("b,b...->...", np.array(weights, np.float32), values)


def shift(mag: np.ndarray, rjb: np.ndarray) -> np.ndarray:
    """Return how far the USGS's added uncertainty moves the ln median in active crust."""
    size, zone = (
        (values >= edges[0]).astype(np.intp) + (values >= edges[1])
        for values, edges in ((mag, MAG_EDGES), (rjb, RJB_EDGES_KM))
    )
    return _SHIFTS.take(3 * size + zone)
