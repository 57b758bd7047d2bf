"""Zhao and others (2006), as the USGS applies that model to Cascadia.

It has three classes of ground, fixed rules for the depth, and the USGS's own periods.
"""

import math
from dataclasses import replace

import numpy as np

from geohaz.gmm.base import MotionInputs, coefficients
from geohaz.gmm.models.am09 import AM09
from geohaz.gmm.models.bchydro16 import BCHydroInterface, BCHydroSlab
from geohaz.gmm.models.cascadia import CascadiaModel, Ordinate
from geohaz.gmm.models.zhao06 import ZhaoInterface, ZhaoSlab
from geohaz.gmm.tectonics import INTERFACE, SLAB

_INTERFACE_KM = np.array(20, np.float32)
_CLASS_EDGES, _CLASS_VS30 = (300, 600), np.array([250, 450, 800], np.float32)
_LONGEST_S = 5.0  # of the paper


class _UsgsZhao(CascadiaModel):
    name, table = "zhao06-usgs", "zhao06"
    inputs = ("mag", "ztor", "rrup", "vs30", "z25")
    ranges = {"mag": (5.0, 9.5), "distance": (0, 1000), "vs30": (150, 1500)}  # the USGS's
    most_means = 1
    is_linear_in_period = True
    periods = (0, 0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 1, 1.5, 2, 3, 4, 5, 7.5, 10)

    def at_period(self, period: float, s: MotionInputs) -> Ordinate:
        if period > _LONGEST_S:
            return self._extended(period, s)
        c = coefficients(self.table)[0 if period == 0.01 else period]
        as_published = replace(
            s,
            zhyp=_INTERFACE_KM if self.is_interface else s.ztor,
            rrup=np.maximum(s.rrup, 1),
            vs30=_CLASS_VS30[np.searchsorted(_CLASS_EDGES, s.vs30, side="right")],
        )
        mean, _ = (ZhaoInterface() if self.is_interface else ZhaoSlab()).at_period(c, as_published)
        sigma = math.hypot(c.sigma, c.tau if self.is_interface else c.taus)
        return self.with_borrowed_basin(period, s, mean, sigma)

    def _extended(self, period: float, s: MotionInputs) -> Ordinate:
        """Scale the ln median and the sigma at 5 s as those of other models change from there."""
        own = self.at_period(_LONGEST_S, s)
        (mean, sigma), (mean_at_5, sigma_at_5) = (self._others(t, s) for t in (period, _LONGEST_S))
        return own._replace(mean=own.mean * mean / mean_at_5, sigma=own.sigma * sigma / sigma_at_5)

    def _others(self, period: float, s: MotionInputs) -> tuple[np.ndarray, np.ndarray | float]:
        bchydro = BCHydroInterface() if self.is_interface else BCHydroSlab()
        forearc = replace(s, zhyp=s.ztor, rhypo=s.rrup, backarc=np.zeros(1))
        mean, sigma = bchydro.at_period(bchydro.by_period[period], forearc)
        mean = self.with_borrowed_basin(period, s, mean, 0).mean
        if not self.is_interface:
            return mean, sigma
        am09 = AM09().at_period(period, s)
        return (mean + am09.mean) / 2, (sigma + am09.sigma) / 2


class UsgsZhaoInterface(_UsgsZhao):
    regions = (INTERFACE,)


class UsgsZhaoSlab(_UsgsZhao):
    regions = (SLAB,)
