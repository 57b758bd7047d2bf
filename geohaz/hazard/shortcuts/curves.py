"""Short cut: read the motion at a return period off a hazard curve, in place of seeking it.

Idea. Seeking a root takes some twenty sums, each at a site's own level, which no table or field
can hold. A curve at fixed levels, 35 % apart, takes one, and gets every other short cut. Ln motion
is close to a cubic in ln count, and is interpolated so from the four levels about the root.

Error. That is checked and not assumed. The quadratics through the first three and the last three
of those levels must agree within 1.2 %, and their mean is then within about 0.1 %. Where they do
not, or the curve is too flat to fix the motion, the site gets a curve at closer levels. A site that
is still in doubt is left to `hazard.outputs.bisection`.
"""

import math
from typing import NamedTuple

import numpy as np

from geohaz.gmm.tree import GmmTree
from geohaz.hazard.tolerance import SHALLOWEST

STEP = 0.3  # in ln motion
NO_MOTION = -28.0  # ln g or ln cm/s; every earthquake brings more

LEVELS, _OVERLAP, _CLOSER = 17, 3, 3
_LOWEST = 1 / 8  # of the median 10 km from an M 7
_BELOW_TYPICAL = 6  # levels; the typical root is on any ground, and is rounded down
_DOUBT = 0.012
_CLEARLY_RARER = 0.98  # by more than the curve's own error
_CERTAIN_COUNT = 3.0  # a float32 probability no longer fixes a count above this


class Levels(NamedTuple):
    """The first of the `ln_levels` is any motion at all, and the others are `step` apart.

    A curve at them is trusted if its slope, ln count over ln motion, is at least `shallowest`.
    """

    ln_levels: np.ndarray
    step: float = STEP
    shallowest: float = SHALLOWEST


def levels_to_try(gmms: GmmTree, imt: str, typical: float = 0) -> list[Levels]:
    """Return levels that hold the roots of active regions, lower ones, and then closer ones.

    The first two overlap, so that every root has two levels on each side in one of them. The last
    are for a curve that bends sharply, as it does at the rate of one great earthquake. If a
    `typical` root is known, the first levels lie about that.
    """
    trials = gmms.trials
    quake = trials.quake(7)
    median = gmms.ln_median(imt, quake, trials.distances(quake, 10), trials.rock)
    lowest = round((float(median[0]) + math.log(_LOWEST)) / STEP)
    if typical:
        lowest = round(math.log(typical) / STEP) - _BELOW_TYPICAL
    starts = (lowest, lowest + _OVERLAP - LEVELS)
    found = [Levels(np.append(NO_MOTION, STEP * (start + np.arange(LEVELS)))) for start in starts]
    close = STEP * np.arange(lowest - LEVELS // 2, lowest + LEVELS, 1 / _CLOSER)
    return [*found, Levels(np.append(NO_MOTION, close), STEP / _CLOSER, SHALLOWEST / _CLOSER)]


def motion_at(count: float, curves: np.ndarray, levels: Levels) -> np.ndarray:
    """Return the motion at which expected counts (sites, levels) fall to a count.

    The motion is zero if all earthquakes together are rarer, and NaN if it is in doubt.
    """
    if count >= _CERTAIN_COUNT:
        return np.full(len(curves), np.nan)
    any_motion, curves, ln_levels = curves[:, 0], curves[:, 1:], levels.ln_levels[1:]
    above = (curves >= count).sum(axis=1)
    first = np.clip(above - 2, 0, len(ln_levels) - 4)
    four = np.take_along_axis(curves, first[:, None] + np.arange(4), axis=1)
    with np.errstate(all="ignore"):
        y = np.log(four.T / count, dtype=float)
        slope = 1 / np.diff(y, axis=0)  # Newton's divided differences, of level on ln count
        bend = np.diff(slope, axis=0) / (y[2:] - y[:-2])
        left, right = 1 - slope[1] * y[1] + bend * y[1] * y[2]
        is_sure = np.abs(left - right) * levels.step < _DOUBT
        is_sure &= -slope[1] * levels.step < 1 / levels.shallowest
        is_sure &= (first == above - 2) & np.isfinite(y[3])
        motion = np.exp(ln_levels[first] + levels.step * (left + right) / 2)
    return np.where(any_motion < _CLEARLY_RARER * count, 0, np.where(is_sure, motion, np.nan))
