"""What is summed over ruptures: the chance of something, given that an earthquake happens."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from geohaz.gmm.epistemic import SIDE_WEIGHT
from geohaz.gmm.levels import Level
from geohaz.gmm.predict import Motion
from geohaz.kernel.sums import WIDEST, blend_sides, exceedance, normal_tail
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
        self, motion: Motion, mag: np.ndarray, site: SiteParams, shift: np.ndarray | None
    ) -> np.ndarray:
        """Return the mean over the three branches of any added uncertainty in the median."""
        if shift is None:
            return self(motion, mag, site)
        low, middle, high = (
            self(Motion(motion.mean + n * shift, motion.sigma), mag, site) for n in (-1, 0, 1)
        )
        blend_sides(middle.reshape(-1), low.reshape(-1), high.reshape(-1), np.float32(SIDE_WEIGHT))
        return middle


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


def chance_of_reaching(ln_levels: np.ndarray, motion: Motion, truncation: float) -> np.ndarray:
    """Return the chances (levels, *the motion's shape)."""
    mean, sigma = (
        np.ascontiguousarray(a, np.float32).ravel() for a in np.broadcast_arrays(*motion)
    )
    levels = ln_levels.astype(np.float32)
    out = np.empty((len(levels), len(mean)), np.float32)
    if truncation == 0:
        np.greater_equal(mean, levels[:, None], out=out)
    else:
        exceedance(mean, sigma, levels, normal_tail(min(truncation, WIDEST)), out)
    return out.reshape(len(levels), *np.broadcast_shapes(motion.mean.shape, motion.sigma.shape))


def exceedance_of(levels: Iterable[Level], truncation: float) -> tuple[Exceedance, ...]:
    """Return responses whose chances, one after another, are those of these levels."""
    return tuple(
        Exceedance(imt, np.log([level.value for level in these]), truncation)
        for imt, these in itertools.groupby(levels, lambda level: level.imt)
    )
