"""Abrahamson and Gulerce (2020), PEER Report 2020/25: NGA-Subduction, in its form for Cascadia."""

import math
from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import MotionInputs, coefficients, ramp
from geohaz.gmm.models.cascadia import CascadiaModel, Ordinate
from geohaz.gmm.models.usgs_basins import basin_scale

_C, _N = 1.88, 1.18
_TAU, _PHI_AMP = 0.47, 0.3
_SLAB_BREAK, _SLAB_SLOPE, _INTERFACE_SLOPE = 7.1, 1.07, 0.73
_SPREAD = 0.27


class AG20(CascadiaModel):
    """The authors' adjustment raises Cascadia's median towards that of other subduction zones."""

    table = "ag20"
    inputs = ("mag", "ztor", "rrup", "vs30", "z25")
    ranges = {"mag": (5.0, 9.5), "distance": (0, 1000), "vs30": (150, 1500)}

    def __init__(self, region: str, is_adjusted: bool) -> None:
        self.name = "ag20" if is_adjusted else "ag20-unadjusted"
        self.regions, self.is_adjusted = (region,), is_adjusted

    def at_period(self, period: float, s: MotionInputs) -> Ordinate:
        c, pga = (coefficients(self.table)[each] for each in (period, 0))
        base = self._source_and_path(c, s)
        of_pga = base if period == 0 else self._source_and_path(pga, s)
        rock = np.exp(of_pga + (pga.a12 + pga.a18 + pga.b * _N) * math.log(1000 / pga.vlin))
        ratio = np.minimum(s.vs30, 1000) / c.vlin  # eq. 3.7
        stiff, loose = rock + _C, rock + _C * np.minimum(ratio, 1) ** _N
        linear = (c.a12 + c.a18) * np.log(ratio) + c.b * _N * np.log(np.maximum(ratio, 1))
        mean = base + (linear + _basin(c, s)) + c.b * np.log(loose / stiff)

        slope, far = c.b * (rock / loose - rock / stiff), ramp(s.rrup, 150, 450)
        phi2, phi2_pga = (k.d1 + k.d2 * far - _PHI_AMP**2 for k in (c, pga))
        between = _TAU**2 * (1 + slope * (slope + 2 * c.rho_b))
        within = phi2 + slope * (slope * phi2_pga + 2 * c.rho_w * np.sqrt(phi2 * phi2_pga))
        return Ordinate(mean, np.sqrt(between + within + _PHI_AMP**2), _SPREAD)

    def _source_and_path(self, c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
        """Equations 3.1 to 3.6."""
        source = c.a32 + (c.adjustment if self.is_adjusted else 0) + c.a13 * (10 - s.mag) ** 2
        spreading = c.a2 + 0.1 * (s.mag - 7)
        if self.is_interface:
            source = source + _INTERFACE_SLOPE * np.minimum(s.mag - c.c1i, 0)
        else:
            size = _SLAB_SLOPE * (np.minimum(s.mag, _SLAB_BREAK) - 7.5)
            depth = c.a8 * np.minimum(s.ztor - 50, 0) + c.a11 * np.clip(s.ztor - 50, 0, 150)
            source, spreading = source + c.a10 + size + depth, spreading + c.a14
        near_km = 10 * np.exp(0.4 * (s.mag - 6))
        return source + spreading * np.log(s.rrup + near_km) + (c.a6 + c.a25) * s.rrup


def _basin(c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
    """Equations 2.1, 3.8 and 3.10. The term only ever amplifies."""
    usual_m = np.exp(np.clip(8.52 - 0.88 * np.log(s.vs30 / 200), 7.6, 8.52))
    deeper = np.log((1000 * np.nan_to_num(s.z25) + 50) / (usual_m + 50))
    return c.a39 * np.maximum(deeper, 0) * basin_scale(c.period, "z25", s.z25)
