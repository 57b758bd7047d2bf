"""Abrahamson, Gregor and Addo (2016), Earthquake Spectra 32(1): the BC Hydro model.

The magnitude break is on its central branch.
"""

from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import MeanAndSigma, MotionInputs, SpectralModel
from geohaz.gmm.tectonics import INTERFACE, SLAB

_C, _N, _BREAK = 1.88, 1.18, 7.8
_SLAB_BREAK_SHIFT = -0.3


class _BCHydro(SpectralModel):
    name = "bchydro16"
    measures = ("pga", "sa")
    component = "geometric mean"

    def source_and_path(self, c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
        raise NotImplementedError

    def at_period(self, c: SimpleNamespace, s: MotionInputs) -> MeanAndSigma:
        base, pga = self.source_and_path(c, s), self.by_period[0]
        base_pga = base if c.period == 0 else self.source_and_path(pga, s)
        at_1000 = np.exp(base_pga + (pga.theta12 + pga.b * _N) * float(np.log(1000 / pga.vlin)))
        ratio = np.minimum(s.vs30, 1000) / c.vlin
        softened = np.log((at_1000 + _C * ratio**_N) / (at_1000 + _C))
        strain = np.where(s.vs30 < c.vlin, softened, _N * np.log(ratio))
        return base + c.theta12 * np.log(ratio) + c.b * strain, c.sigma


def _shared(
    c: SimpleNamespace, mag: np.ndarray, km: np.ndarray, shift: float, spreading: float
) -> np.ndarray:
    size = 0.9 * (shift + np.minimum(mag - _BREAK - shift, 0)) + c.theta13 * (10 - mag) ** 2
    slope = spreading + 0.1 * (mag - _BREAK)
    return c.theta1 + size + slope * np.log(km + 10 * np.exp(0.4 * (mag - 6))) + c.theta6 * km


class BCHydroInterface(_BCHydro):
    regions = (INTERFACE,)
    inputs = ("mag", "rrup", "vs30", "backarc")
    ranges = {"mag": (6.0, 9.5), "distance": (0, 300)}

    def source_and_path(self, c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
        mean = _shared(c, s.mag, s.rrup, c.dc1, c.theta2)
        if not s.backarc.any():
            return mean
        return mean + s.backarc * (c.theta15 + c.theta16 * np.log(np.maximum(s.rrup, 100) / 40))


class BCHydroSlab(_BCHydro):
    regions = (SLAB,)
    inputs = ("mag", "zhyp", "rhypo", "vs30", "backarc")
    ranges = {"mag": (5.0, 8.0), "distance": (0, 300)}

    def source_and_path(self, c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
        depth = c.theta10 + c.theta11 * (np.minimum(s.zhyp, 120) - 60)
        mean = depth + _shared(c, s.mag, s.rhypo, _SLAB_BREAK_SHIFT, c.theta2 + c.theta14)
        if not s.backarc.any():
            return mean
        return mean + s.backarc * (c.theta7 + c.theta8 * np.log(np.maximum(s.rhypo, 85) / 40))
