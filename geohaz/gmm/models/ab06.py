"""Atkinson and Boore (2006), Bulletin of the Seismological Society of America 96(6).

For eastern North America. From a Vs30 of 2,000 m/s it is the paper's hard-rock model, and below
that its model for 760 m/s with its soil terms.
"""

import math
from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import MeanAndSigma, MotionInputs, SpectralModel
from geohaz.gmm.mercalli import G_CM_S2
from geohaz.gmm.tectonics import STABLE

_LN10 = math.log(10)
_HARD_VS30 = 2000
_LINEAR_TO_G, _PLATEAU_G, _NONLINEAR_FROM_G = 0.03, 0.06, 0.09


class AB06(SpectralModel):
    name = "ab06"
    regions = (STABLE,)
    inputs = ("mag", "rrup", "vs30")
    component = "geometric mean"
    ranges = {"mag": (3.5, 8.0), "distance": (0, 1000)}

    def at_period(self, c: SimpleNamespace, s: MotionInputs) -> MeanAndSigma:
        firm = self._on_rock(c, s)
        pga = firm if c.period == 0 else self._on_rock(self.by_period[0], s)
        mean = firm + c.blin * np.log(s.vs30 / 760) + _slope(c, s.vs30) * _strain(pga)
        if (is_hard := s.vs30 >= _HARD_VS30).any():
            mean = np.where(is_hard, self._on_rock(c, s, "_hard"), mean)
        return mean, 0.3 * _LN10

    def _on_rock(self, c: SimpleNamespace, s: MotionInputs, suffix: str = "") -> np.ndarray:
        """Equation 5, as ln g or ln cm/s."""
        k = {n: getattr(c, f"c{n}{suffix}") for n in range(1, 11)}
        km = np.maximum(s.rrup, 1)
        log_km = np.log10(km)
        source = k[1] + k[2] * s.mag + k[3] * s.mag**2
        path = (k[4] + k[5] * s.mag) * np.minimum(log_km, math.log10(70)) + k[10] * km
        path = path + (k[6] + k[7] * s.mag) * np.maximum(log_km - math.log10(140), 0)
        path = path + (k[8] + k[9] * s.mag) * np.maximum(1 - log_km, 0)
        return _LN10 * (source + path) - (0 if c.period < 0 else math.log(G_CM_S2))


def _slope(c: SimpleNamespace, vs30: np.ndarray) -> np.ndarray:
    """Of the nonlinear term (equation 8)."""
    return np.interp(np.log(vs30), np.log([180, 300, 760]), [c.b1, c.b2, 0]).astype(np.float32)


def _strain(ln_pga: np.ndarray) -> np.ndarray:
    """Ln(rock PGA / 0.1 g), levelled off for weak motion by Boore and Atkinson's (2008) cubic."""
    span, rise = (math.log(_NONLINEAR_FROM_G / low) for low in (_LINEAR_TO_G, _PLATEAU_G))
    x = np.maximum(ln_pga - math.log(_LINEAR_TO_G), 0) / span
    cubic = math.log(_PLATEAU_G / 0.1) + x**2 * (3 * rise - span + x * (span - 2 * rise))
    return np.where(x < 1, cubic, ln_pga - math.log(0.1))
