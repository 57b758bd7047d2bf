"""Campbell and Bozorgnia (2014), Earthquake Spectra 30(3), for California."""

import math
from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import (
    MeanAndSigma,
    MotionInputs,
    RockMotion,
    TwoStageModel,
    between,
    known,
    ramp,
)

_C, _N = 1.88, 1.18
_PHI_AMP = 0.3


class CB14(TwoStageModel):
    name = "cb14"
    inputs = ("mag", "rake", "dip", "ztor", "width", "zhyp", "rjb", "rrup", "rx", "vs30", "z25")
    ranges = {"mag": (3.3, 8.5), "distance": (0, 300), "vs30": (150, 1500)}

    def on_rock(self, c: SimpleNamespace, s: MotionInputs) -> RockMotion:
        pga = _source_and_path(self.by_period[0], s)
        motion = pga if c.period == 0 else _source_and_path(c, s)
        return RockMotion(motion, pga, np.clip(s.mag, 4.5, 5.5))

    def on_site(self, c: SimpleNamespace, rock: RockMotion, s: MotionInputs) -> MeanAndSigma:
        pga = self.by_period[0]
        hard = np.full_like(s.vs30, 1100, shape=())
        linear = (pga.c_11 + pga.k_2 * _N) * math.log(1100 / pga.k_1)
        a1100 = np.exp(rock.ln_pga + (linear + _basin(pga, _usual_z25(hard))))
        site, alpha = _site(c, s, a1100)
        mean = rock.ln_motion + site
        if 0 < c.period < 0.25:  # short periods never fall below PGA
            mean = np.maximum(mean, rock.ln_pga + _site(pga, s, a1100)[0])

        small = ramp(rock.mag, 5.5, 4.5)  # eqs. 27 to 30
        tau, tau_pga = (k.tau_2 + (k.tau_1 - k.tau_2) * small for k in (c, pga))
        phi, phi_pga = (
            np.sqrt((k.phi_2 + (k.phi_1 - k.phi_2) * small) ** 2 - _PHI_AMP**2) for k in (c, pga)
        )
        mixed = 2 * c.rho_lnpgalny * (tau * tau_pga + phi * phi_pga)
        variance = tau**2 + phi**2 + _PHI_AMP**2
        return mean, np.sqrt(variance + alpha * (mixed + alpha * (tau_pga**2 + phi_pga**2)))


def _source_and_path(c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
    """Equations 2 to 6 and 21 to 25, with the hanging wall."""
    source = c.c_0 + c.c_1 * s.mag
    for slope, hinge in ((c.c_2, 4.5), (c.c_3, 5.5), (c.c_4, 6.5)):
        source = source + slope * np.maximum(s.mag - hinge, 0)
    style = c.c_8 * between(s.rake, 30, 150) + c.c_9 * between(s.rake, -150, -30)
    moderate = ramp(s.mag, 4.5, 5.5)
    depth = np.clip(s.zhyp - 7, 0, 13) * (c.c_17 + (c.c_18 - c.c_17) * ramp(s.mag, 5.5, 6.5))
    source = source + style * moderate + depth + c.c_19 * s.dip * (1 - moderate)
    spreading = 0.5 * (c.c_5 + c.c_6 * s.mag) * np.log(s.rrup**2 + c.c_7**2)
    return source + spreading + c.c_20 * np.maximum(s.rrup - 80, 0) + _hanging_wall(c, s)


def _hanging_wall(c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
    """Equations 7 to 16."""
    size = ramp(s.mag, 5.5, 6.5) * (1 + c.a_2 * (s.mag - 6.5))
    rupture = c.c_10 * size * np.maximum(1 - 0.06 * s.ztor, 0) * (90 - s.dip) / 45
    r1 = np.maximum(s.width * np.cos(np.radians(s.dip)), 1e-6)
    r2 = 62 * s.mag - 350
    above = s.rx / r1
    beyond = (s.rx - r1) / np.where(r2 == r1, 1e-6, r2 - r1)
    across = np.where(
        s.rx < r1,
        c.h_1 + above * (c.h_2 + c.h_3 * above),
        np.maximum(c.h_4 + beyond * (c.h_5 + c.h_6 * beyond), 0),
    )
    return rupture * across * (1 - s.rjb / np.maximum(s.rrup, 1e-6)) * (s.rx >= 0)


def _site(c: SimpleNamespace, s: MotionInputs, rock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shallow and basin terms (eqs. 17 to 20), and their slope against rock PGA (eq. 31)."""
    ratio = s.vs30 / c.k_1
    stiff, loose = rock + _C, rock + _C * np.minimum(ratio, 1) ** _N
    linear = c.c_11 * np.log(ratio) + c.k_2 * _N * np.log(np.maximum(ratio, 1))
    linear = linear + _basin(c, known(s.z25, _usual_z25(s.vs30)))
    return linear + c.k_2 * np.log(loose / stiff), c.k_2 * (rock / loose - rock / stiff)


def _usual_z25(vs30: np.ndarray) -> np.ndarray:
    return np.exp(7.089 - 1.144 * np.log(vs30))  # eq. 33


def _basin(c: SimpleNamespace, z25: np.ndarray) -> np.ndarray:
    return c.c_14 * np.minimum(z25 - 1, 0) + deep_basin(c, z25)


def deep_basin(c: SimpleNamespace, z25: np.ndarray) -> np.ndarray:
    """Return the part of equation 20 that acts below 3 km."""
    return c.c_16 * c.k_3 * math.exp(-0.75) * (1 - np.exp(-0.25 * np.maximum(z25 - 3, 0)))
