"""Short cut: sum on a few values of Vs30, and interpolate to each site's own.

Idea. Tables and lattices hold their sums for a short list of grounds, and a Vs30 raster has
thousands. But ln sum is close to linear in ln Vs30, between the hinges of the models. So the ladder
gets a rung at each hinge, and wherever motion has changed enough since the last rung. Then it gets
another midway between each two. A model with classes of ground has steps, and each gets a rung
on either side.

Error. That is checked and not assumed: wherever a sum is to be interpolated, each midway rung is
compared with the line between its neighbours. A site then uses the midway rungs too, which leaves
a quarter to a half of what the check allowed: under 0.5 %.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from geohaz.gmm.regions import GmmsByRegion
from geohaz.sites.params import SiteParams

_PROBE_STEP = 0.004  # in ln Vs30
_BEND, _RISE = 0.004, 0.2  # the most that ln motion may, between rungs that are not midway
_ALLOWED = 0.01
_JUMP = 0.005  # in ln motion, from one value of Vs30 to the very next


@dataclass(frozen=True)
class Ladder:
    """Sums are interpolated as ln(sum + `knee`): in proportion, except near zero."""

    rungs: SiteParams
    knee: np.float32
    is_step: np.ndarray  # for each midway rung

    @classmethod
    def of(
        cls,
        grounds: SiteParams,
        models: GmmsByRegion,
        imts: Sequence[str],
        floor: float,
        slack: float,
    ) -> Self | None:
        """None if the grounds differ in more than Vs30. Rungs are `slack` times as far apart,
        and so may bend its square times as much."""
        known = grounds.take(grounds.is_known)
        others = [known.columns[name] for name in models.ground_fields - {"vs30"}]
        if np.isnan(known.vs30).any() or any(len(pd.unique(field)) > 1 for field in others):
            return None

        def motions_on(vs30: np.ndarray) -> np.ndarray:
            return _strong_motions(known.with_vs30(vs30), models, imts)

        low, high = np.log([known.vs30.min(), known.vs30.max()], dtype=float)
        fine = np.exp(np.arange(low - _PROBE_STEP / 2, high + _PROBE_STEP, _PROBE_STEP))
        motions = motions_on(fine)
        picks = [0, *_split(motions, 0, len(fine) - 1, _BEND * slack**2, _RISE * slack)]
        rise = np.abs(np.diff(motions, axis=0)).max(axis=1)
        steep = np.flatnonzero(rise > np.median(rise) + _JUMP)
        steps = [s for i in steep if (s := _step_within(fine[i], fine[i + 1], motions_on))]
        ends = np.unique(np.array([*fine[picks], *np.ravel(steps)], np.float32))
        ln_rungs = np.interp(
            np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), np.log(ends, dtype=float)
        )
        is_step = np.isin(ends[:-1], [below for below, _ in steps])
        return cls(known.with_vs30(np.exp(ln_rungs)), np.float32(floor / 4), is_step)

    def place(self, vs30: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rung below each Vs30, and how far it lies towards the next."""
        ln_vs30, ln_rungs = (np.log(each, dtype=float) for each in (vs30, self.rungs.vs30))
        place = np.interp(ln_vs30, ln_rungs, np.arange(self.rungs.size))
        below = np.minimum(place.astype(np.int32), np.int32(self.rungs.size - 2))
        return below, (place - below).astype(np.float32)

    def between(self, low: np.ndarray, high: np.ndarray, share: np.ndarray | float) -> np.ndarray:
        start = low + self.knee
        return np.maximum(low + start * np.expm1(share * np.log((high + self.knee) / start)), 0)

    def is_close(self, sums: np.ndarray, whole: np.ndarray) -> bool:
        """Whether sums (..., rungs, outputs) pass the check, given what a 100 % error would be."""
        guess = self.between(sums[..., :-2:2, :], sums[..., 2::2, :], 0.5)
        is_close = np.abs(guess - sums[..., 1::2, :]) <= _ALLOWED * whole[..., 1::2, :]
        return bool((is_close | self.is_step[:, None]).all())


def _step_within(
    low: float, high: float, motions_on: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.float32, np.float32] | None:
    """The two neighbouring values of Vs30 between which motion jumps, if it does."""
    below, above = np.float32(low), np.float32(high)
    while np.nextafter(below, above) < above:
        middle = (below + above) / np.float32(2)
        first, second = np.abs(np.diff(motions_on(np.array([below, middle, above])), axis=0)).max(1)
        if max(first, second) < _JUMP:
            return None
        below, above = (below, middle) if first > second else (middle, above)
    return below, above


def _strong_motions(grounds: SiteParams, models: GmmsByRegion, imts: Sequence[str]) -> np.ndarray:
    """Ln motion at 1.5 sigma (grounds, cases), for earthquakes small and large, near and far."""
    found = []
    for gmms in models.trees.values():
        quake = gmms.trials.quake(np.array([[5.5], [7], [8]]), dip=90, ztor=0)
        distances = gmms.trials.distances(quake, [[0, 10, 60]])
        for imt in imts:
            motions = gmms.motions(imt, quake, distances, grounds.stacked())
            found += [(mean + 1.5 * sigma).reshape(grounds.size, -1) for mean, sigma in motions]
    return np.hstack(found)


def _split(motions: np.ndarray, first: int, last: int, bend: float, rise: float) -> list[int]:
    """The rungs after `first`, up to `last`, by the method of Douglas and Peucker."""
    line = np.linspace(motions[first], motions[last], last - first + 1)
    off_line = np.abs(motions[first : last + 1] - line).max(axis=1)
    if last - first > 1 and off_line.max() > bend:
        worst = first + int(off_line.argmax())
        return _split(motions, first, worst, bend, rise) + _split(motions, worst, last, bend, rise)
    pieces = min(int(np.abs(line[-1] - line[0]).max() / rise) + 1, last - first)
    return list(np.linspace(first, last, pieces + 1).round().astype(int)[1:])
