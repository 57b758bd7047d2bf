"""The mean of a ramp in PGA, over lognormal scatter. `hazard.liquefaction` gives the formula."""

import numpy as np
from numpy import float32 as f32

from geohaz.kernel.jit import helper, kernel
from geohaz.kernel.sums import Tail, exp2, horner

_LOG2_E = f32(1 / np.log(2))

Array = np.ndarray


@helper
def _above(tail: Tail, epsilon: f32) -> f32:
    """The upper tail of the normal distribution, not cut."""
    upper = exp2(horner(tail.polynomial, min(abs(epsilon), tail.cut)))
    return upper if epsilon > 0 else f32(1) - upper


@kernel
def mean_ramp(
    mean: Array,
    sigma: Array,
    start: f32,
    end: Array,
    slope: Array,
    cut: f32,
    tail: Tail,
    out: Array,
) -> None:
    """Fill `out` (grounds, pairs) with the mean of slope x (PGA held between `start` and `end`,
    less `start`). `mean` and `sigma` are (grounds, pairs), and `end` and `slope` are by pair.

    The scatter is cut at `cut` sigmas. `tail` must reach a sigma beyond that.
    """
    ln_start, ln_end = np.log(start), np.log(end)
    beyond = _above(tail, cut)
    per_mass = f32(1) / (f32(1) - f32(2) * beyond)
    for g in range(len(mean)):
        means, sigmas, row = mean[g], sigma[g], out[g]
        for i in range(len(means)):
            mu, s = means[i], max(sigmas[i], f32(1e-6))
            per_sigma = f32(1) / s
            low = min(max((ln_start - mu) * per_sigma, -cut), cut)
            high = min(max((ln_end[i] - mu) * per_sigma, -cut), cut)
            past_low, past_high = _above(tail, low), _above(tail, high)
            average = exp2(max(mu + f32(0.5) * s * s, f32(-80)) * _LOG2_E)
            on_ramp = average * (_above(tail, low - s) - _above(tail, high - s))
            on_ramp -= start * (past_low - past_high)
            total = on_ramp + (end[i] - start) * (past_high - beyond)
            row[i] = max(slope[i] * per_mass * total, f32(0)) if low < cut else f32(0)
