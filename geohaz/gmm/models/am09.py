"""Atkinson and Macias (2009), Bulletin of the Seismological Society of America 99(3).

The paper is for rock. The USGS adds the site term of Boore and Atkinson (2008), whose nonlinear
part it evaluates as for weak motion, however strong the shaking is. geohaz does the same, to match
it.
"""

import math

import numpy as np

from geohaz.gmm.base import MotionInputs, coefficients
from geohaz.gmm.mercalli import G_CM_S2
from geohaz.gmm.models.cascadia import CascadiaModel, Ordinate
from geohaz.gmm.tectonics import INTERFACE

_WEAK_MOTION = math.log(0.06 / 0.1)


class AM09(CascadiaModel):
    name = table = "am09"
    regions = (INTERFACE,)
    inputs = ("mag", "rrup", "vs30", "z25")
    ranges = {"mag": (5.0, 9.5), "distance": (0, 1000), "vs30": (150, 1500)}  # the USGS's
    most_means = 1
    is_linear_in_period = True

    def at_period(self, period: float, s: MotionInputs) -> Ordinate:
        c, over = coefficients(self.table)[period], s.mag - 8
        km = np.sqrt(s.rrup**2 + (s.mag**2 - 3.1 * s.mag - 14.55) ** 2)
        log10_rest = c.c0 + c.c3 * over + c.c4 * over**2 + c.c2 * km  # eqs. 6 and 7
        rock = math.log(10) * log10_rest + c.c1 * np.log(km) - math.log(G_CM_S2)
        nonlinear = np.interp(np.log(s.vs30), np.log([180, 300, 760]), [c.b1, c.b2, 0])
        site = c.blin * np.log(s.vs30 / 760) + (_WEAK_MOTION * nonlinear).astype(np.float32)
        return self.with_borrowed_basin(period, s, rock + site, math.log(10) * c.sigma)
