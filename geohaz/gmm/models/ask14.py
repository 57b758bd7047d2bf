"""Abrahamson, Silva and Kamai (2014), Earthquake Spectra 30(3): mainshocks in California."""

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
    ramp,
)

_N = 1.5
_PHI_AMP = 0.4


class ASK14(TwoStageModel):
    name = "ask14"
    inputs = ("mag", "rake", "dip", "ztor", "width", "rrup", "rx", "ry0", "vs30", "z1")
    ranges = {"mag": (3.0, 8.5), "distance": (0, 300), "vs30": (180, 1500)}

    def on_rock(self, c: SimpleNamespace, s: MotionInputs) -> RockMotion:
        base = _source_and_path(c, s) + c.a13 * _hanging_wall(s)
        return RockMotion(base, base, np.clip(s.mag, 4, 7))

    def on_site(self, c: SimpleNamespace, rock: RockMotion, s: MotionInputs) -> MeanAndSigma:
        v1 = 1500 * (min(max(c.period, 0.5), 3) / 0.5) ** -0.35 if c.period < 3 else 800  # eq. 9
        slope = c.a10 + c.b * _N
        sa1180 = np.exp(rock.ln_motion + slope * math.log(min(1180, v1) / c.v_lin))
        ratio = np.minimum(s.vs30, v1) / c.v_lin  # eqs. 7 and 8
        soft = (s.vs30 < c.v_lin).astype(ratio.dtype)
        stiff, loose = sa1180 + c.c, sa1180 + c.c * ratio**_N
        site = (slope - soft * (c.b * _N)) * np.log(ratio) + (soft * c.b) * np.log(loose / stiff)

        small, large = by_vs30_source(s, c.s1m, c.s1e), by_vs30_source(s, c.s2m, c.s2e)
        phi = small + (large - small) * ramp(rock.mag, 4, 6)  # eqs. 24 and 25
        tau = c.s3 + (c.s4 - c.s3) * ramp(rock.mag, 5, 7)
        gain = 1 + (soft * c.b) * (sa1180 / loose - sa1180 / stiff)  # eqs. 27 to 30
        amp2 = np.minimum(phi, _PHI_AMP) ** 2
        sigma = np.sqrt((phi**2 - amp2 + tau**2) * gain**2 + amp2)
        return rock.ln_motion + (site + _basin(c, s)), sigma


def _source_and_path(c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
    """Equations 2 to 6 and 16."""
    mag = np.maximum(s.mag, 5)
    size = c.a1 + np.where(mag > c.m1, c.a5 * (mag - c.m1), c.a4 * (mag - c.m1))
    size = size + c.a8 * (8.5 - mag) ** 2 + c.a6 * np.minimum(s.mag - 5, 0)
    style = c.a11 * between(s.rake, 30, 150) + c.a12 * between(s.rake, -150, -30)
    moderate = ramp(s.mag, 4, 5)
    source = size + style * moderate + c.a15 * ramp(s.ztor, 0, 20)
    r2 = s.rrup**2 + (1 + (c.c4 - 1) * moderate) ** 2
    return source + 0.5 * (c.a2 + c.a3 * (mag - c.m1)) * np.log(r2) + c.a17 * s.rrup


def _hanging_wall(s: MotionInputs) -> np.ndarray:
    """The product of the five tapers of equations 10 to 15a."""
    over = s.mag - 6.5
    t2 = np.where(over >= 0, 1 + 0.2 * over, 1 + 0.2 * over - 0.8 * over**2) * (over > -1)
    t124 = (90 - np.maximum(s.dip, 30)) / 45 * t2 * np.maximum(1 - s.ztor**2 / 100, 0)
    x = s.rx / np.maximum(s.width * np.cos(np.radians(s.dip)), 1e-6)
    inner = np.clip(x, 0, 1)
    t3 = (0.25 + inner * (1.5 - 0.75 * inner)) * ramp(x, 3, 1)
    t5 = ramp(s.ry0 - s.rx * math.tan(math.radians(20)), 5, 0)
    return t124 * t3 * t5 * (s.rx >= 0)


def _basin(c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
    """Equations 17 and 18, with the slope interpolated between the middles of the Vs30 bins."""
    usual = np.exp(-7.67 / 4 * np.log((s.vs30**4 + 610.0**4) / (1360.0**4 + 610.0**4))) / 1000
    slope = np.interp(s.vs30, (150, 250, 400, 700), (c.a43, c.a44, c.a45, c.a46))
    return np.nan_to_num(slope * np.log((s.z1 + 0.01) / (usual + 0.01))).astype(s.vs30.dtype)
