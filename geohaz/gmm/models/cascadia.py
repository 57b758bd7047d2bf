"""What the USGS's models of the Cascadia subduction zone share.

Most have three branches, for the uncertainty in their medians. For an interface, a second set of
branches follows the simulations of magnitude 9 earthquakes in the Seattle basin (Frankel and others
2018). The weight of that set was not seen in any of the USGS's files, and is a guess.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from geohaz.gmm.base import BranchedModel, MotionInputs, coefficients, periods_about
from geohaz.gmm.epistemic import SIDE_SIGMAS, Branches
from geohaz.gmm.levels import period_s
from geohaz.gmm.models import bhasin20
from geohaz.gmm.models.cb14 import deep_basin
from geohaz.gmm.models.usgs_basins import basin_scale
from geohaz.gmm.tectonics import INTERFACE

M9_WEIGHT = 0.5
M9_TERM = math.log(2)
SEATTLE_BASIN_KM = 6.0  # a site with a greater Z2.5 is taken to be in the Seattle basin

_M9_FROM_S = 2.0
_ZERO = np.zeros((), np.float32)


class Ordinate(NamedTuple):
    """A model's ln motion at one period.

    `spread` is the standard deviation of the `mean` itself. `m9` is what the simulations add to it.
    """

    mean: np.ndarray
    sigma: np.ndarray | float
    spread: np.ndarray | float = 0.0
    m9: np.ndarray = _ZERO


class CascadiaModel(BranchedModel):
    """Each is made for one of `regions`. If its table has no PGV, that comes from its spectrum."""

    table: str
    most_means = 3
    is_linear_in_period = False  # between those of its table; otherwise it is in ln period

    @property
    def periods(self) -> Collection[float]:
        return coefficients(self.table).keys()

    @property
    def is_interface(self) -> bool:
        return INTERFACE in self.regions

    def at_period(self, period: float, s: MotionInputs) -> Ordinate:
        raise NotImplementedError

    def ordinate(self, period: float, s: MotionInputs) -> Ordinate:
        if period in self.periods:
            return self.at_period(period, s)
        if period == period_s("pgv"):
            shape = np.broadcast_shapes(*(getattr(s, name).shape for name in self.inputs))
            sa = Ordinate(*bhasin20.at_own_periods(s, self.periods, self.at_period, shape))
            slope = bhasin20.slope(s.mag)
            sigma = np.hypot(slope * sa.sigma, bhasin20.SIGMA)
            return Ordinate(bhasin20.ln_pgv(sa.mean, s), sigma, slope * sa.spread, slope * sa.m9)
        low, high = periods_about(period, self.periods, self.name)
        part = math.log(period / low) / math.log(high / low)
        if self.is_linear_in_period:
            part = (period - low) / (high - low)
        ends = zip(self.at_period(low, s), self.at_period(high, s))
        return Ordinate(*(_ZERO + first + part * (last - first) for first, last in ends))

    def branches(self, imt: str, s: MotionInputs) -> Branches:
        mean, sigma, spread, m9 = self.ordinate(period_s(imt), s)
        branches = Branches.single(mean, sigma)
        if m9.any():
            means = np.stack(np.broadcast_arrays(mean, mean + m9))
            branches = branches._replace(means=means, mean_weights=(1 - M9_WEIGHT, M9_WEIGHT))
        return branches.shifted(SIDE_SIGMAS * spread if np.any(spread) else None)

    def where_m9(self, period: float, s: MotionInputs, change: np.ndarray) -> np.ndarray:
        """Return a change in the basin term where the simulations apply, and zero elsewhere."""
        if not self.is_interface or period < _M9_FROM_S:
            return _ZERO
        return np.where(s.z25 > SEATTLE_BASIN_KM, change, 0)

    def with_borrowed_basin(
        self, period: float, s: MotionInputs, mean: np.ndarray, sigma: float
    ) -> Ordinate:
        """A model that has no basin term of its own takes that of cb14 for deep basins."""
        scale, basin = basin_scale(period, "z25", s.z25), _ZERO
        if scale.any():
            basin = scale * deep_basin(coefficients("cb14")[period], np.nan_to_num(s.z25))
        return Ordinate(mean + basin, sigma, m9=self.where_m9(period, s, M9_TERM - basin))
