"""The mean of a ramp in PGA, over lognormal scatter."""

import numpy as np
from numpy import float32 as f32

from geohaz.kernel.jit import helper, kernel
from geohaz.kernel.sums import Tail, chance_above, exp2, horner

_LOG2_E = f32(1 / np.log(2))

Array = np.ndarray


@helper
def _above(tail: Tail, epsilon: f32) -> f32:
    """The upper tail of the normal distribution, not cut."""
    upper = exp2(horner(tail.polynomial, min(abs(epsilon), tail.cut)))
    return upper if epsilon > 0 else f32(1) - upper


@kernel
def mean_q(
    mean: Array, sigma: Array, factor: Array, starts: Array, slopes: Array, cut: f32, tail: Tail
) -> Array:
    """(classes, grounds, pairs), from `mean` and `sigma` (grounds, pairs) and each pair's Km Kw.

    A class has its ramp's start and slope. `tail` must reach a sigma beyond the `cut`.
    """
    out, beyond = np.empty((len(starts), *mean.shape), f32), _above(tail, cut)
    for c, start in enumerate(starts):
        end = start + np.minimum(factor, f32(1)) / slopes[c]
        ln_start, ln_end = np.log(start), np.log(end)
        gain = slopes[c] / factor / (f32(1) - f32(2) * beyond)
        for g in range(len(mean)):
            means, sigmas, row = mean[g], sigma[g], out[c, g]
            for i in range(len(means)):
                mu, s = means[i], max(sigmas[i], f32(1e-6))
                low = min(max((ln_start - mu) / s, -cut), cut)
                high = min(max((ln_end[i] - mu) / s, -cut), cut)
                past_low, past_high = _above(tail, low), _above(tail, high)
                average = exp2(max(mu + f32(0.5) * s * s, f32(-80)) * _LOG2_E)
                on_ramp = average * (_above(tail, low - s) - _above(tail, high - s))
                on_ramp -= start * (past_low - past_high)
                total = on_ramp + (end[i] - start) * (past_high - beyond)
                row[i] = max(gain[i] * total, f32(0)) if low < cut else f32(0)
    return out


@kernel
def weighted_exceedance(
    mean: Array, sigma: Array, ln_levels: Array, weights: Array, tail: Tail
) -> Array:
    """(classes, grounds, pairs): the weighted sum of the chances of reaching some levels.

    `ln_levels` and `weights` are (classes, levels, pairs).
    """
    out = np.zeros((len(weights), *mean.shape), f32)
    for g in range(len(mean)):
        means, per_sigma = mean[g], f32(1) / sigma[g]
        for c in range(len(weights)):
            row = out[c, g]
            for k in range(weights.shape[1]):
                level, weight = ln_levels[c, k], weights[c, k]
                for i in range(len(means)):
                    row[i] += weight[i] * chance_above(tail, (level[i] - means[i]) * per_sigma[i])
    return out
