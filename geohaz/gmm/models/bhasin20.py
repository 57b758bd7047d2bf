"""Abrahamson and Bhasin (2020), PEER Report 2020/05: PGV from a model's own spectrum."""

from collections.abc import Iterator, Sequence

import numpy as np

from geohaz.gmm.base import MotionInputs, ramp

SIGMA = 0.33  # given the spectral acceleration


def periods_for(mag: np.ndarray, known: Sequence[float]) -> Iterator[tuple[float, np.ndarray]]:
    """Yield periods with weights, which interpolate a spectrum at each magnitude's own period."""
    periods = sorted(period for period in known if period > 0)
    place = np.interp(0.66 * mag - 4.09, np.log(periods), np.arange(len(periods)))
    for number, period in enumerate(periods):
        if (weight := np.maximum(1 - np.abs(place - number), 0)).any():
            yield period, weight.astype(np.float32)


def slope(mag: np.ndarray) -> np.ndarray:
    """Return the change in ln PGV for each unit of ln spectral acceleration (eq. 3.8)."""
    return 0.799 + (0.654 - 0.799) * ramp(mag, 5, 7.5)


def ln_pgv(ln_sa: np.ndarray, s: MotionInputs) -> np.ndarray:
    """Equation 3.7, from g to cm/s."""
    size = 5.39 + 0.479 * (s.mag - 6) - 0.062 * (8.5 - s.mag) ** 2
    path = -0.359 * np.log(s.rrup + 5 * np.exp(0.4 * (s.mag - 6)))
    site = (0.023 * (s.mag - 5) - 0.134) * np.log(s.vs30 / 425)
    return slope(s.mag) * ln_sa + (size + path + site)
