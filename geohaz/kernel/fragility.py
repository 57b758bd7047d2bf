"""The chance that scattered shaking passes a building's scattered capacity.

The shaking's scatter is cut and the capacity's is not, so that chance has no closed form. It is
tabulated against the shaking's sigma, and against the deviate: ln(median capacity / median
shaking), over the sigma of both together. In those terms the rows differ only by the cut.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from geohaz.kernel.jit import kernel
from geohaz.kernel.sums import WIDEST

Array = np.ndarray

_SIGMA_STEP, _SIGMAS = 0.02, 81
_DEVIATE_STEP, _HALF = 0.01, 700  # the columns reach so many steps to either side of zero


class Chances(NamedTuple):
    """A `table` (sigmas, deviates). The cut leaves a `spread` of so many times the uncut sigma."""

    table: Array
    spread: f32
    beta: f32


@lru_cache(maxsize=4)
def tabulated(cut: float, beta: float) -> Chances:
    """Integrate over the scatter of the shaking by Gauss's rule."""
    from scipy.special import ndtr

    cut = min(cut, WIDEST)
    nodes, weights = np.polynomial.legendre.leggauss(16 + 8 * math.ceil(cut))
    weights = weights * np.exp(-((cut * nodes) ** 2) / 2)
    weights /= weights.sum()
    spread = math.sqrt(weights @ nodes**2)
    sigma = _SIGMA_STEP * np.arange(_SIGMAS)[:, None]
    margin = _DEVIATE_STEP * np.arange(_HALF + 1) * np.hypot(sigma, beta)
    upper = np.zeros_like(margin)
    for epsilon, weight in zip(nodes / spread, weights):
        upper += weight * ndtr((sigma * epsilon - margin) / beta)
    upper[:, -1] = 0
    table = np.hstack([1 - upper[:, :0:-1], upper])
    return Chances(np.where(table < 1e-20, 0, table).astype(f32), f32(cut * spread), f32(beta))


@kernel
def look_up(mean: Array, sigma: Array, ln_medians: Array, chances: Chances, out: Array) -> None:
    """Fill `out` (medians, motions) with the chance that each motion passes each capacity."""
    table, beta = chances.table, chances.beta
    for i in range(len(mean)):
        spread = sigma[i] * chances.spread
        down = min(spread * f32(1 / _SIGMA_STEP), f32(_SIGMAS - 1))
        row = np.uint32(min(max(int(down), 0), _SIGMAS - 2))
        next_row, down = row + np.uint32(1), down - f32(row)
        per_unit = f32(1 / _DEVIATE_STEP) / np.sqrt(spread * spread + beta * beta)
        for k in range(len(ln_medians)):
            across = (ln_medians[k] - mean[i]) * per_unit + f32(_HALF)
            across = min(max(across, f32(0)), f32(2 * _HALF))
            left = np.uint32(min(max(int(across), 0), 2 * _HALF - 1))
            right = left + np.uint32(1)
            low = table[row, left] + down * (table[next_row, left] - table[row, left])
            high = table[row, right] + down * (table[next_row, right] - table[row, right])
            out[k, i] = low + (across - f32(left)) * (high - low)
