"""What is summed over ruptures: a function of a motion's mean and sigma, and the magnitude."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from geohaz.gmm.epistemic import SIDE_WEIGHT
from geohaz.gmm.levels import Level
from geohaz.gmm.predict import Motion
from geohaz.kernel.sums import WIDEST, blend_sides, exceedance, normal_tail


class Response(Protocol):
    """Some chances, given that an earthquake happens.

    It gets every short cut, so it must vary about as smoothly as exceedance does. Only at a whole
    magnitude may it have a step.
    """

    @property
    def imt(self) -> str:
        """The measure of shaking that it depends on."""

    def __len__(self) -> int:
        """How many outputs it has."""

    def __call__(self, motion: Motion, mag: np.ndarray) -> np.ndarray:
        """A new float32 array (outputs, *the motion's shape). `mag` broadcasts to that shape."""


@dataclass(frozen=True)
class Exceedance:
    """The chance of reaching each level, with lognormal scatter cut at `truncation` sigmas."""

    imt: str
    ln_levels: np.ndarray
    truncation: float

    def __len__(self) -> int:
        return len(self.ln_levels)

    def __call__(self, motion: Motion, mag: np.ndarray) -> np.ndarray:
        mean, sigma = (np.ascontiguousarray(array, np.float32).ravel() for array in motion)
        levels = self.ln_levels.astype(np.float32)
        out = np.empty((len(levels), len(mean)), np.float32)
        if self.truncation == 0:
            np.greater_equal(mean, levels[:, None], out=out)
        else:
            exceedance(mean, sigma, levels, normal_tail(min(self.truncation, WIDEST)), out)
        return out.reshape(len(levels), *motion.mean.shape)


def respond(
    response: Response, motion: Motion, mag: np.ndarray, shift: np.ndarray | None
) -> np.ndarray:
    """The response, averaged over the branches of any added uncertainty.

    One that has a quicker way to that offers it as `with_shift`.
    """
    if hasattr(response, "with_shift"):
        return response.with_shift(motion, mag, shift)
    if shift is None:
        return response(motion, mag)
    low, middle, high = (
        response(Motion(motion.mean + n * shift, motion.sigma), mag) for n in (-1, 0, 1)
    )
    blend_sides(middle.reshape(-1), low.reshape(-1), high.reshape(-1), np.float32(SIDE_WEIGHT))
    return middle


def exceedance_of(levels: Iterable[Level], truncation: float) -> tuple[Exceedance, ...]:
    """Responses whose outputs, one after another, are these levels."""
    return tuple(
        Exceedance(imt, np.log([level.value for level in these]), truncation)
        for imt, these in itertools.groupby(levels, lambda level: level.imt)
    )
