"""Boore, Stewart, Seyhan and Atkinson (2014), Earthquake Spectra 30(3), for California."""

import math
from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import (
    MeanAndSigma,
    MotionInputs,
    RockMotion,
    TwoStageModel,
    between,
    california_z1_km,
    ramp,
)


class BSSA14(TwoStageModel):
    name = "bssa14"
    inputs: tuple[str, ...] = ("mag", "rake", "rjb", "vs30", "z1")
    ranges = {"mag": (3.0, 8.5), "distance": (0, 400), "vs30": (150, 1500)}

    def on_rock(self, c: SimpleNamespace, s: MotionInputs) -> RockMotion:
        rock = _rock(c, s)
        pga = rock if c.period == 0 else _rock(self.by_period[0], s)
        far = ramp(np.log(s.rjb + 1e-6), math.log(c.r_1), math.log(c.r_2))  # eq. 16
        return RockMotion(rock, pga, np.clip(s.mag, 4.5, 5.5), far)

    def on_site(self, c: SimpleNamespace, rock: RockMotion, s: MotionInputs) -> MeanAndSigma:
        linear = c.c * np.log(np.minimum(s.vs30, c.v_c) / 760)  # eq. 6
        f2 = c.f_4 * (np.exp(c.f_5 * (np.minimum(s.vs30, 760) - 360)) - math.exp(c.f_5 * 400))
        nonlinear = f2 * np.log(1 + np.exp(rock.ln_pga) * 10)  # eqs. 7 and 8, with f3 = 0.1 g
        if c.period >= 0.65 and "z1" in self.inputs:  # eqs. 9 and 10
            deeper = np.nan_to_num(s.z1 - california_z1_km(s.vs30))
            linear = linear + np.minimum(c.f_6 * deeper, c.f_7)

        large = ramp(rock.mag, 4.5, 5.5)  # eqs. 13 to 17
        tau = c.tau_1 + (c.tau_2 - c.tau_1) * large
        phi = c.phi_1 + (c.phi_2 - c.phi_1) * large
        phi = phi + c.dphi_r * rock.far
        phi = phi - c.dphi_v * ramp(np.log(s.vs30), math.log(300), math.log(225))
        return rock.ln_motion + linear + nonlinear, np.sqrt(phi**2 + tau**2)


class BSSA14NoBasin(BSSA14):
    """The paper's base case, which takes no account of a basin's depth."""

    name, table = "bssa14-nobasin", "bssa14"
    inputs = ("mag", "rake", "rjb", "vs30")


def _rock(c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
    """The event and path terms (eqs. 2 to 4)."""
    style = c.e_1 + (c.e_2 - c.e_1) * between(s.rake, -150, -30)
    style = style + (c.e_3 - c.e_1) * between(s.rake, 30, 150)
    over = s.mag - c.m_h
    event = style + np.where(over <= 0, c.e_4 * over + c.e_5 * over**2, c.e_6 * over)
    r = np.sqrt(s.rjb**2 + c.h**2)
    return event + (c.c_1 + c.c_2 * (s.mag - 4.5)) * np.log(r) + c.c_3 * (r - 1)
