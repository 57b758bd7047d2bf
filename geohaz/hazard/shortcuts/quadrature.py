"""Short cut: average a ramp in motion from the chances of reaching a few levels on it.

Idea. The mean of a ramp is its slope times the integral, along it, of the chance of exceedance.
Gauss's two-point rule in ln motion gives that for under half the cost of the closed form. An added
uncertainty moves each level up and down, which makes six. Three do instead: their mean, and two
that keep the spread, skew and kurtosis of the whole ramp so moved (Hong 1998).

Error. For a hazard curve of slope k, over a ramp that spans h in ln motion, ((k - 1) h)^4 / 4320.
Liquefaction's ramps span 0.8 at most: 0.15 % for a curve as steep as 3. The three levels are
within 0.5 % for such a curve at the widest added uncertainty, and 0.06 % for a slope of 2. A curve
with kinks, as a few earthquakes give, can be off by several per cent, and must not come here.
"""

import numpy as np

from geohaz.gmm.epistemic import SIDE_WEIGHT
from geohaz.kernel.liquefaction import weighted_exceedance
from geohaz.kernel.sums import WIDEST, normal_tail

_POINTS = (0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3)).astype(np.float32)


def mean_of_ramps(
    mean: np.ndarray,
    sigma: np.ndarray,
    shift: np.ndarray | None,
    ramps: tuple[np.ndarray, np.ndarray, np.ndarray],
    truncation: float,
) -> np.ndarray:
    """(ramps, grounds, pairs), from motions (grounds, pairs) and each pair's `shift`.

    `ramps` are their starts, ends and slopes (ramps, 1, pairs).
    """
    ln_levels, weights = _two_levels(*ramps) if shift is None else _three_levels(*ramps, shift)
    return weighted_exceedance(
        mean, sigma, ln_levels, weights, normal_tail(min(truncation, WIDEST))
    )


def _two_levels(
    starts: np.ndarray, ends: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    span = np.log(ends / starts)
    ln_levels = np.log(starts) + span * _POINTS
    return ln_levels, np.exp(ln_levels) * (slopes * span / 2)


def _three_levels(
    starts: np.ndarray, ends: np.ndarray, slopes: np.ndarray, shift: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Cumulants of the ramp and of the shift add. The ramp's are the start of their series."""
    squared = np.log(ends / starts) ** 2
    fourth, of_shift = squared**2, 2 * SIDE_WEIGHT * shift**2
    middle = np.log(starts * ends) / 2 + squared / 12 - fourth / 720
    variance = squared / 12 - fourth / 240 + of_shift
    third_cumulant = fourth * (squared / 1512 - 1 / 120)
    fourth_cumulant = fourth * (squared / 504 - 1 / 120) + of_shift * (shift**2 - 3 * of_shift)
    lean = third_cumulant / (2 * variance)
    reach = np.sqrt(fourth_cumulant / variance + 3 * variance - 3 * lean**2)
    above, below = reach + lean, reach - lean
    of_above, of_below = variance / (2 * reach * above), variance / (2 * reach * below)
    return (
        np.concatenate([middle - below, middle, middle + above], axis=1),
        np.concatenate([of_below, 1 - of_below - of_above, of_above], axis=1)
        * (slopes * (ends - starts)),
    )
