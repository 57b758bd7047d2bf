"""Joyner and Boore (1988), as given in Murphy (1992), equation 2A and table 1A."""

import math

import numpy as np

from geohaz.gmm.base import GroundMotionModel, MeanAndSigma, MotionInputs, coefficients
from geohaz.gmm.levels import period_s
from geohaz.gmm.tectonics import ACTIVE


class JB88(GroundMotionModel):
    name = "jb88"
    regions = (ACTIVE,)
    inputs = ("mag", "rjb")
    measures = ("pga", "pgv")
    component = "larger horizontal"
    ranges = {"mag": (5.0, 7.7)}

    def evaluate(self, imt: str, s: MotionInputs) -> MeanAndSigma:
        c = coefficients(self.name)[period_s(imt)]
        r = np.sqrt(s.rjb**2 + c.h**2)
        ln10 = math.log(10)
        return ln10 * (c.a + c.b * (s.mag - 6) + c.k * r) - np.log(r), ln10 * c.sigma_log10
