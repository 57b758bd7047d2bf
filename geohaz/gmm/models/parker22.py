"""Parker, Stewart, Boore, Atkinson and Hassani (2022), Earthquake Spectra 38(1): NGA-Subduction.

This is the global model, which has no basin term.
"""

import math
from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import MeanAndSigma, MotionInputs, SpectralModel, ramp
from geohaz.gmm.tectonics import INTERFACE, SLAB

_LINEAR_FROM_S = 3.0


class _Parker(SpectralModel):
    name = "parker22"
    mag_break: float

    def on_rock(self, c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
        raise NotImplementedError

    def at_period(self, c: SimpleNamespace, s: MotionInputs) -> MeanAndSigma:
        rock = self.on_rock(c, s)
        mean = rock + c.s2 * np.log(np.minimum(s.vs30, c.v2) / 760)
        if c.period < _LINEAR_FROM_S:
            pga = np.exp(rock if c.period == 0 else self.on_rock(self.by_period[0], s))
            f2 = c.f4 * (np.exp(c.f5 * (np.minimum(s.vs30, 760) - 200)) - math.exp(c.f5 * 560))
            mean = mean + f2 * np.log(1 + pga / 0.05)
        far = ramp(np.log(s.rrup + 1e-6), math.log(200), math.log(500))
        soft = ramp(np.log(s.vs30), math.log(500), math.log(200))
        within = c.phi21 + (c.phi22 - c.phi21) * far + c.phi2v * soft * (1 - far)
        return mean, np.sqrt(c.tau**2 + within)


def _path(c1: float, a0: float, s: MotionInputs, near_km: np.ndarray) -> np.ndarray:
    r = np.sqrt(s.rrup**2 + near_km**2)
    return (c1 + 0.1 * s.mag) * np.log(r) - 0.05 * s.mag * np.log(1 + near_km**2) + a0 * r


def _size(c4: float, c5: float, c6: float, over: np.ndarray) -> np.ndarray:
    return np.where(over > 0, c6 * over, c4 * over + c5 * over**2)


class ParkerInterface(_Parker):
    mag_break = 7.9
    regions = (INTERFACE,)
    inputs = ("mag", "rrup", "vs30")
    ranges = {"mag": (4.5, 9.5), "distance": (0, 1000), "vs30": (150, 2000)}

    def on_rock(self, c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
        source = c.c0 + _size(c.c4, c.c5, c.c6, s.mag - self.mag_break)
        return source + _path(c.c1, c.a0, s, 10 ** (-0.82 + 0.252 * s.mag))


class ParkerSlab(_Parker):
    mag_break = 7.6
    regions = (SLAB,)
    inputs = ("mag", "zhyp", "rrup", "vs30")
    ranges = {"mag": (4.5, 8.5), "distance": (0, 1000), "vs30": (150, 2000)}

    def on_rock(self, c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
        over = s.mag - self.mag_break
        source = c.c0_slab + _size(c.c4_slab, c.c5_slab, c.c6_slab, over)
        depth = c.d + c.m * (np.clip(self.hypocentre_km(s), 20, c.db) - c.db)
        near_km = 35 * (35 / 3.12) ** (np.minimum(over, 0) / (self.mag_break - 4))
        return source + depth + _path(c.c1_slab, c.a0_slab, s, near_km)

    def hypocentre_km(self, s: MotionInputs) -> np.ndarray:
        return s.zhyp
