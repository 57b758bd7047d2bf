"""Kuehn, Bozorgnia, Campbell and Gregor (2020), PEER Report 2020/04, in its form for Cascadia.

As in the USGS's program, the sigma allows for nonlinear soil by the method of cb14, and the
uncertainty in the median is always that at 10 km.
"""

import math
from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import MotionInputs, coefficients
from geohaz.gmm.models.cascadia import M9_TERM, SEATTLE_BASIN_KM, CascadiaModel, Ordinate
from geohaz.gmm.models.usgs_basins import basin_scale
from geohaz.gmm.tectonics import INTERFACE, SLAB

_C, _N, _PHI_AMP = 1.88, 1.18, 0.3
_MAG_BREAK = {INTERFACE: 8.0, SLAB: 7.2}
_DEPTH_BREAK_KM, _USUAL_DEPTH_KM = {INTERFACE: 30, SLAB: 80}, {INTERFACE: 15, SLAB: 50}
_SPREAD_MAGS = np.arange(4, 9.6, 0.5)


class Kuehn20(CascadiaModel):
    name = table = "kuehn20"
    inputs = ("mag", "ztor", "rrup", "vs30", "z25")
    ranges = {"mag": (5.0, 9.5), "distance": (0, 1000), "vs30": (150, 1500)}

    def __init__(self, region: str) -> None:
        self.region, self.regions = region, (region,)

    def at_period(self, period: float, s: MotionInputs) -> Ordinate:
        c, pga = (coefficients(self.table)[each] for each in (period, 0))
        base = self._source_and_path(c, s)
        of_pga = base if period == 0 else self._source_and_path(pga, s)
        rock = np.exp(of_pga + (pga.theta7 + pga.k2 * _N) * math.log(1100 / pga.k1))
        (site, slope), basin = _site(c, s, rock), self._basin(c, s)
        mean = base + site + basin
        if 0 < period <= 0.1:  # short periods never fall below PGA
            mean = np.maximum(mean, of_pga + _site(pga, s, rock)[0] + self._basin(pga, s))

        phi, phi_pga = (math.sqrt(k.phi**2 - _PHI_AMP**2) for k in (c, pga))
        mixed = 2 * c.rho * (c.tau * pga.tau + phi * phi_pga)
        variance = c.tau**2 + c.phi**2 + slope * (mixed + slope * (pga.tau**2 + phi_pga**2))
        by_mag = vars(coefficients(f"kuehn20-{self.region}-uncertainty")[period])
        spread = np.interp(s.mag, _SPREAD_MAGS, [by_mag[f"m{mag:g}"] for mag in _SPREAD_MAGS])
        m9 = self.where_m9(period, s, M9_TERM - basin)
        return Ordinate(mean, np.sqrt(variance), spread.astype(np.float32), m9)

    def _source_and_path(self, c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
        """Equations 4.2 to 4.6. A site is taken to be in front of the volcanic arc."""
        theta1, theta2, theta4, theta9, dzb = (
            getattr(c, f"{name}_{self.region}")
            for name in ("theta1", "theta2", "theta4", "theta9", "dzb")
        )
        size = theta4 * (s.mag - 6) + (c.theta5 - theta4) * _past(
            s.mag, _MAG_BREAK[self.region], 0.1
        )
        depth = s.ztor - _USUAL_DEPTH_KM[self.region]
        depth = theta9 * (depth - _past(s.ztor, _DEPTH_BREAK_KM[self.region] + dzb, 1))
        near_km = 10 ** (c.nft1 + c.nft2 * (s.mag - 6))
        spreading = (theta2 + c.theta3 * s.mag) * np.log(s.rrup + near_km)
        return (theta1 + size + depth) + spreading + c.theta6 * s.rrup

    def _basin(self, c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
        """Equations 4.9 and 4.11. As the USGS has it, no basin amplifies more than Seattle's.

        In the Seattle basin, a slab's term holds at every period.
        """
        stiffness = 1 / (1 + np.exp((6.39693 - np.log(s.vs30)) / 0.270815))
        ln_usual_m = 8.29405 + (2.302585 - 8.29405) * stiffness
        deeper = np.log(1000 * np.fmax(s.z25, 1)) - ln_usual_m
        scale = basin_scale(c.period, "z25", s.z25)
        elsewhere = scale * np.minimum(c.theta11 + c.theta12 * deeper, c.seattle)
        in_seattle = scale * c.seattle if self.is_interface else np.float32(c.seattle)
        return np.where(s.z25 > SEATTLE_BASIN_KM, in_seattle, elsewhere)


def _past(values: np.ndarray, hinge: float, width: float) -> np.ndarray:
    """Return how far values lie past a hinge that is rounded off over some width (eq. 4.3)."""
    return width * np.logaddexp((values - hinge) / width, 0)


def _site(c: SimpleNamespace, s: MotionInputs, rock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the site term (eq. 4.7), and its slope against ln PGA on rock."""
    ratio = s.vs30 / c.k1
    stiff, loose = rock + _C, rock + _C * np.minimum(ratio, 1) ** _N
    linear = c.theta7 * np.log(ratio) + c.k2 * _N * np.log(np.maximum(ratio, 1))
    return linear + c.k2 * np.log(loose / stiff), c.k2 * (rock / loose - rock / stiff)
