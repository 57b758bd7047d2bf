"""Chiou and Youngs (2014), Earthquake Spectra 30(3), for California, without directivity."""

import math
from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import (
    MeanAndSigma,
    MotionInputs,
    RockMotion,
    TwoStageModel,
    between,
    by_vs30_source,
    california_z1_km,
    ramp,
)


class CY14(TwoStageModel):
    name = "cy14"
    inputs = ("mag", "rake", "dip", "ztor", "rjb", "rrup", "rx", "vs30", "z1")
    ranges = {"mag": (3.5, 8.5), "distance": (0, 300), "vs30": (180, 1500)}

    def on_rock(self, c: SimpleNamespace, s: MotionInputs) -> RockMotion:
        motion = _reference(c, s)
        pga = _reference(self.by_period[0], s) if 0 < c.period <= 0.3 else motion
        return RockMotion(motion, pga, np.clip(s.mag, 5, 6.5))

    def on_site(self, c: SimpleNamespace, rock: RockMotion, s: MotionInputs) -> MeanAndSigma:
        mean, sigma = self._unfloored(c, rock.ln_motion, rock.mag, s)
        if 0 < c.period <= 0.3:  # the paper holds short periods to at least PGA
            mean = np.maximum(mean, self._unfloored(self.by_period[0], rock.ln_pga, rock.mag, s)[0])
        return mean, sigma

    def _unfloored(
        self, c: SimpleNamespace, reference: np.ndarray, mag: np.ndarray, s: MotionInputs
    ) -> MeanAndSigma:
        rock = np.exp(reference)
        soft = c.phi_2 * (  # eq. 12
            np.exp(c.phi_3 * (np.minimum(s.vs30, 1130) - 360)) - math.exp(c.phi_3 * 770)
        )
        deeper_m = 1000 * np.nan_to_num(s.z1 - california_z1_km(s.vs30))
        linear = c.phi_1 * np.minimum(np.log(s.vs30 / 1130), 0)
        linear = linear + c.phi_5 * (1 - np.exp(-deeper_m / c.phi_6))
        mean = reference + linear + soft * np.log(1 + rock * (1 / c.phi_4))

        large = ramp(mag, 5, 6.5)  # eq. 13
        gain2 = (1 + soft * (rock / (rock + c.phi_4))) ** 2
        tau2 = (c.tau_1 + (c.tau_2 - c.tau_1) * large) ** 2
        phi2 = (c.sigma_1 + (c.sigma_2 - c.sigma_1) * large) ** 2
        return mean, np.sqrt(gain2 * (tau2 + phi2) + phi2 * by_vs30_source(s, 0.7, c.sigma_3))


def _reference(c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
    """The motion at Vs30 1130 m/s (eq. 11)."""
    reverse, normal = between(s.rake, 29.999, 150.001), between(s.rake, -120.001, -59.999)
    fade = 1 / np.cosh(2 * np.maximum(s.mag - 4.5, 0))
    usual_top = np.where(  # eqs. 4 and 5
        reverse > 0,
        2.704 - 1.226 * np.maximum(s.mag - 5.849, 0),
        2.673 - 1.136 * np.maximum(s.mag - 4.970, 0),
    )
    cos_dip = np.cos(np.radians(s.dip))
    source = c.c_1 + (c.c_1a + c.c_1c * fade) * reverse + (c.c_1b + c.c_1d * fade) * normal
    source = source + (c.c_7 + c.c_7b * fade) * (s.ztor - np.maximum(usual_top, 0) ** 2)
    source = source + (c.c_11 + c.c_11b * fade) * cos_dip**2 + c.c_2 * (s.mag - 6)
    source = source + (c.c_2 - c.c_3) / c.c_n * np.log(1 + np.exp(c.c_n * (c.c_m - s.mag)))

    path = c.c_4 * np.log(s.rrup + c.c_5 * np.cosh(c.c_6 * np.maximum(s.mag - c.c_hm, 0)))
    path = path + 0.5 * (c.c_4a - c.c_4) * np.log(s.rrup**2 + c.c_rb**2)
    path = path + (c.c_gamma1 + c.c_gamma2 / np.cosh(np.maximum(s.mag - c.c_gamma3, 0))) * s.rrup

    wall = c.c_9 * cos_dip * (c.c_9a + (1 - c.c_9a) * np.tanh(s.rx * (1 / c.c_9b)))
    wall = wall * (1 - np.sqrt(s.rjb**2 + s.ztor**2) / (s.rrup + 1)) * (s.rx >= 0)
    return source + path + wall
