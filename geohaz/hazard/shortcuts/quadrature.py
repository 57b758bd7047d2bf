"""Short cut: average a ramp in motion from the chances of reaching two levels on it.

Idea. The mean of a ramp is its slope times the integral, along it, of the chance of exceedance.
Gauss's two-point rule in ln motion gives that for under half the cost of the closed form.

Error. For a hazard curve of slope k, over a ramp that spans h in ln motion, ((k - 1) h)^4 / 4320.
Liquefaction's ramps span 0.8 at most: 0.15 % for a curve as steep as 3.
"""

import numpy as np

from geohaz.kernel.liquefaction import weighted_exceedance
from geohaz.kernel.sums import WIDEST, normal_tail

_POINTS = (0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3)).astype(np.float32)


def mean_of_ramps(
    mean: np.ndarray,
    sigma: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    slopes: np.ndarray,
    truncation: float,
) -> np.ndarray:
    """(ramps, grounds, pairs), from motions (grounds, pairs) and ramps (ramps, 1, pairs)."""
    span = np.log(ends / starts)
    ln_levels = np.log(starts) + span * _POINTS
    weights = np.exp(ln_levels) * (slopes * span / 2)
    return weighted_exceedance(
        mean, sigma, ln_levels, weights, normal_tail(min(truncation, WIDEST))
    )
