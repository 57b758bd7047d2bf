"""Sums of exceedance from each pair's own median and sigma, with no table against distance."""

import math
from functools import lru_cache

import numpy as np

from geohaz.kernel.jit import kernel

_WIDEST = 9.0
_STEPS = 8192

Array = np.ndarray


@lru_cache(maxsize=8)
def normal_tail(truncation: float) -> tuple[float, Array]:
    """The cut, and the chance of exceeding evenly spaced epsilons from -cut to +cut.

    Both tails are cut and the rest is renormalised. A cut of 0 means medians only.
    """
    cut = min(float(truncation), _WIDEST)
    if cut == 0:
        return cut, np.zeros(2)
    tail = np.array([math.erfc(e / math.sqrt(2)) for e in np.linspace(-cut, cut, _STEPS + 1)])
    return cut, np.append((tail - tail[-1]) / (tail[0] - tail[-1]), 0.0)


@kernel
def add_exceedance(
    mean: Array,
    sigma: Array,
    weight: Array,
    slot: Array,
    ln_levels: Array,
    tail: tuple[float, Array],
    out: Array,
) -> None:
    """Add weight x P(exceed) to `out` (slots, sites, levels).

    `mean`, `sigma`, `weight` and `slot` are (ruptures, sites); `ln_levels` is (sites, levels).
    """
    cut, chance = tail
    per_epsilon = _STEPS / (2 * cut) if cut > 0 else 0.0
    for r in range(mean.shape[0]):
        for i in range(mean.shape[1]):
            w, s, mu = weight[r, i], slot[r, i], mean[r, i]
            if w == 0:
                continue
            if cut == 0 or sigma[r, i] == 0:
                for k in range(ln_levels.shape[1]):
                    out[s, i, k] += w if mu >= ln_levels[i, k] else 0.0
                continue
            scale = per_epsilon / sigma[r, i]
            for k in range(ln_levels.shape[1]):
                place = min(max((ln_levels[i, k] - mu) * scale + _STEPS / 2, 0.0), _STEPS)
                j = np.uint32(place)
                out[s, i, k] += w * (
                    chance[j] + (place - j) * (chance[j + np.uint32(1)] - chance[j])
                )
