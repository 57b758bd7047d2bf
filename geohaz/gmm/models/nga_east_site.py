"""NGA-East's site term, which takes a motion from hard rock of 3,000 m/s to a site's own ground.

The linear part is that of Stewart and others (2020), and the nonlinear part is that of Hashash and
others (2020), both in Earthquake Spectra 36(1).
"""

import math
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import coefficients, ramp
from geohaz.gmm.epistemic import SIDE_SIGMAS, SIDE_WEIGHT

_HARD_ROCK, _SOFTEST = 3000.0, 150.0  # m/s


@dataclass(frozen=True)
class SiteTerm:
    """The defaults are the USGS's form of 2026, which its 2023 model now uses.

    The term's own uncertainty is taken at `side_sigmas` to either side. The nonlinear part gives
    `f4mod_weight` to the later f4, and sees no Vs30 below `least_vs30` and no PGA above `most_g`.
    """

    side_sigmas: float = SIDE_SIGMAS
    f4mod_weight: float = 0.5
    least_vs30: float = 200.0
    most_g: float = 1.0

    def strain(self, period: float, ln_pga: np.ndarray) -> np.ndarray:
        """Return the factor on the nonlinear part, given ln PGA on hard rock."""
        f3 = coefficients("nga-east-site")[period].f3
        return np.log(np.minimum(np.exp(ln_pga), self.most_g) * (1 / f3) + 1)

    def median(self, period: float, vs30: np.ndarray, strain: np.ndarray) -> np.ndarray:
        """Return ln of the median amplification."""
        c = coefficients("nga-east-site")[period]
        reference = _HARD_ROCK if period >= 0.4 else 760.0
        speed = np.clip(vs30, self.least_vs30, reference)
        f4 = c.f4 + self.f4mod_weight * (c.f4mod - c.f4)
        f2 = f4 * (np.exp(c.f5 * (speed - 360)) - math.exp(c.f5 * (reference - 360)))
        return _linear(c, vs30) + np.where(vs30 < c.vc, f2, 0) * strain

    def mean(self, period: float, vs30: np.ndarray, strain: np.ndarray) -> np.ndarray:
        """Return ln of the mean amplification over three branches of the term's uncertainty."""
        c = coefficients("nga-east-site")[period]
        of_f2 = c.sig_c * ramp(np.log(vs30), math.log(1000), math.log(300))
        sigma = np.sqrt(_linear_variance(c, vs30) + (of_f2 * strain) ** 2)
        upper = np.exp(self.side_sigmas * sigma)
        spread = np.log(1 - 2 * SIDE_WEIGHT + SIDE_WEIGHT * (upper + 1 / upper))
        return self.median(period, vs30, strain) + spread


def _of_impedance(vs30: np.ndarray) -> np.ndarray:
    """Return the weight of the 760 m/s term for a sharp change in stiffness, against a gradual."""
    return 0.1 + 0.667 * ramp(np.log(vs30), math.log(400), math.log(600))


def _towards_hard_rock(vs30: np.ndarray) -> np.ndarray:
    return ramp(np.log(vs30), math.log(2000), math.log(_HARD_ROCK))


def _linear(c: SimpleNamespace, vs30: np.ndarray) -> np.ndarray:
    f760 = c.f760g + (c.f760i - c.f760g) * _of_impedance(vs30)
    return (f760 + c.c * np.log(np.clip(vs30, c.v1, c.v2) / 760)) * (1 - _towards_hard_rock(vs30))


def _linear_variance(c: SimpleNamespace, vs30: np.ndarray) -> np.ndarray:
    soft = (np.clip(vs30, _SOFTEST, c.vf) - 200) / (c.vf - 200)
    sigma = c.sig_vc + (c.sig_l - c.sig_vc) * (1 - soft) ** 2
    sigma = sigma + (c.sig_u - c.sig_vc) * ramp(vs30, c.v2, 2000) ** 2
    of_760 = c.f760gs + (c.f760is - c.f760gs) * _of_impedance(vs30)
    variance = (sigma * (1 - _towards_hard_rock(vs30))) ** 2 + of_760**2
    return np.where(vs30 < _HARD_ROCK, variance, 0)
