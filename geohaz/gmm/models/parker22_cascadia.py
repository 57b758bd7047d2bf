"""Parker and others (2022) in its form for Cascadia, with the USGS's basins and branches."""

import math
from functools import cache
from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import MotionInputs, coefficients
from geohaz.gmm.models.cascadia import M9_TERM, CascadiaModel, Ordinate
from geohaz.gmm.models.parker22 import ParkerInterface, ParkerSlab
from geohaz.gmm.models.usgs_basins import basin_scale
from geohaz.gmm.tectonics import INTERFACE, SLAB

# The uncertainty in the median falls from one value to another, between two periods (table E4).
_SPREADS = {INTERFACE: ((0.2, 0.5), (0.43, 0.33)), SLAB: ((0.2, 3.0), (0.35, 0.16))}
_BELOW_THE_TOP_KM = 3.12  # where the USGS puts a slab's hypocentre
_M9_USUAL_M = 1279.0


@cache
def _of_cascadia() -> dict[float, SimpleNamespace]:
    own = coefficients("parker22-cascadia")
    return {
        t: SimpleNamespace(**vars(c) | vars(own[t])) for t, c in coefficients("parker22").items()
    }


class _Interface(ParkerInterface):
    mag_break = 7.7
    by_period = property(lambda self: _of_cascadia())  # type: ignore[assignment]


class _Slab(ParkerSlab):
    mag_break = 7.2
    by_period = property(lambda self: _of_cascadia())  # type: ignore[assignment]

    def hypocentre_km(self, s: MotionInputs) -> np.ndarray:
        return s.ztor + _BELOW_THE_TOP_KM


class ParkerCascadia(CascadiaModel):
    name = table = "parker22-cascadia"
    inputs = ("mag", "ztor", "rrup", "vs30", "z25")

    def __init__(self, region: str) -> None:
        self.region, self.regions = region, (region,)
        self.published = _Interface() if self.is_interface else _Slab()
        self.ranges = self.published.ranges

    def at_period(self, period: float, s: MotionInputs) -> Ordinate:
        c, (periods, spreads) = _of_cascadia()[period], _SPREADS[self.region]
        mean, sigma = self.published.at_period(c, s)
        spread = float(np.interp(math.log(max(period, 0.01)), np.log(periods), spreads))
        if not (scale := basin_scale(period, "z25", s.z25)).any():
            return Ordinate(mean, sigma, spread)
        depth_m = 1000 * np.fmax(s.z25, 1)
        basin = scale * _basin(c, depth_m / _usual_depth_m(s.vs30))
        m9 = self.where_m9(period, s, M9_TERM - _basin(c, depth_m / _M9_USUAL_M))
        return Ordinate(mean + basin, sigma, spread, m9)


def _basin(c: SimpleNamespace, over_usual: np.ndarray) -> np.ndarray:
    """Equation 11, at the periods for which it rises with the depth."""
    return np.clip(c.e3 * np.log(over_usual), c.e1, c.e2)


def _usual_depth_m(vs30: np.ndarray) -> np.ndarray:
    """Equation 13."""
    from scipy.special import erf

    return 10 ** (3.94 - 0.42 * (1 + erf(np.log10(vs30 / 200) / (0.2 * math.sqrt(2)))))
