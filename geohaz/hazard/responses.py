"""What is summed over ruptures: the chance of something, given that an earthquake happens."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from geohaz.gmm.epistemic import Branches
from geohaz.gmm.levels import Level
from geohaz.gmm.predict import Motion
from geohaz.kernel.clusters import SeenClusters, add_once
from geohaz.kernel.sums import WIDEST, exceedance, mean_exceedance, normal_tail
from geohaz.sites.params import SiteParams


class Response(ABC):
    """A function of the motion's mean and sigma, and perhaps of the magnitude and the site.

    It gets every short cut, so it must vary about as smoothly as the chance of exceedance does.
    """

    imt: str
    truncation: float  # the sigmas at which it cuts the scatter; some short cuts need a wide cut
    reads_magnitude = False
    site_properties: tuple[str, ...] = ()  # those that it reads itself, beside the models' own

    def __len__(self) -> int:
        """Return how many chances it gives for each motion."""
        return 1

    @abstractmethod
    def __call__(self, motion: Motion, mag: np.ndarray, site: SiteParams) -> np.ndarray:
        """Return a new float32 array (chances, *the motion's shape). The others broadcast to it."""

    def over_branches(
        self,
        branches: Branches,
        mag: np.ndarray,
        site: SiteParams,
        clusters: SeenClusters | None = None,
    ) -> np.ndarray:
        """Return the mean over a model's branches, whose last axes are (ruptures, sites).

        All the members of a cluster take the same branch, so each branch is counted by itself.
        """
        if branches.size == 1 and clusters is None:
            return self(Motion(branches.means[0], branches.sigmas[0]), mag, site)
        total = np.zeros((len(self), *branches.means.shape[1:]), np.float32)
        for mean, mean_weight in zip(branches.means, branches.mean_weights):
            for sigma, sigma_weight in zip(branches.sigmas, branches.sigma_weights):
                chances = self(Motion(mean, sigma), mag, site)
                weight = np.float32(mean_weight * sigma_weight)
                if clusters is None:
                    total += weight * chances
                else:
                    flat = (-1, *total.shape[-2:])
                    add_once(chances.reshape(flat), weight, clusters, total.reshape(flat))
        return total


@dataclass(frozen=True)
class Exceedance(Response):
    """The chance of reaching each level, with lognormal scatter cut at `truncation` sigmas."""

    imt: str
    ln_levels: np.ndarray
    truncation: float

    def __len__(self) -> int:
        return len(self.ln_levels)

    def __call__(self, motion: Motion, mag: np.ndarray, site: SiteParams) -> np.ndarray:
        return chance_of_reaching(self.ln_levels, motion, self.truncation)

    def over_branches(
        self,
        branches: Branches,
        mag: np.ndarray,
        site: SiteParams,
        clusters: SeenClusters | None = None,
    ) -> np.ndarray:
        """Where it can, one kernel passes over all the branches, which is much quicker."""
        if branches.size == 1 or clusters is not None or self.truncation == 0:
            return super().over_branches(branches, mag, site, clusters)
        means, sigmas = (
            np.array(a, np.float32, order="C").reshape(len(a), -1) for a in branches[:2]
        )
        weights = np.outer(branches.mean_weights, branches.sigma_weights).astype(np.float32)
        levels, tail = self.ln_levels.astype(np.float32), normal_tail(min(self.truncation, WIDEST))
        out = np.zeros((len(self), means.shape[1]), np.float32)
        mean_exceedance(means, sigmas, weights, levels, tail, out)
        return out.reshape(len(self), *branches.means.shape[1:])


def chance_of_reaching(ln_levels: np.ndarray, motion: Motion, truncation: float) -> np.ndarray:
    """Return the chances (levels, *the motion's shape)."""
    mean, sigma, shape = flattened(motion)
    levels = ln_levels.astype(np.float32)
    out = np.empty((len(levels), len(mean)), np.float32)
    if truncation == 0:
        np.greater_equal(mean, levels[:, None], out=out)
    else:
        exceedance(mean, sigma, levels, normal_tail(min(truncation, WIDEST)), out)
    return out.reshape(len(levels), *shape)


def flattened(motion: Motion) -> tuple[np.ndarray, np.ndarray, tuple[int, ...]]:
    """Return a motion's mean and sigma as the kernels take them, and the shape that they had."""
    arrays = np.broadcast_arrays(*motion)
    mean, sigma = (np.ascontiguousarray(array, np.float32).ravel() for array in arrays)
    return mean, sigma, arrays[0].shape


def exceedance_of(levels: Iterable[Level], truncation: float) -> tuple[Exceedance, ...]:
    """Return responses whose chances, one after another, are those of these levels."""
    return tuple(
        Exceedance(imt, np.log([level.value for level in these]), truncation)
        for imt, these in itertools.groupby(levels, lambda level: level.imt)
    )
