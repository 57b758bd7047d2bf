"""What is summed over ruptures: a function of a motion's mean and sigma, and the magnitude."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from geohaz.kernel.sums import WIDEST, exceedance, normal_tail
from geohaz.motion.levels import Level
from geohaz.motion.predict import Motion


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
        """Float32 (outputs, *the motion's shape). `mag` broadcasts to that shape."""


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


def exceedance_of(levels: Iterable[Level], truncation: float) -> tuple[Exceedance, ...]:
    """Responses whose outputs, one after another, are these levels."""
    return tuple(
        Exceedance(imt, np.log([level.value for level in these]), truncation)
        for imt, these in itertools.groupby(levels, lambda level: level.imt)
    )
