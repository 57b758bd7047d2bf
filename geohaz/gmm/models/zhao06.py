"""Zhao and others (2006), Bulletin of the Seismological Society of America 96(3), for Japan."""

import math
from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import MeanAndSigma, MotionInputs, SpectralModel, between
from geohaz.gmm.mercalli import G_CM_S2
from geohaz.gmm.tectonics import ACTIVE, INTERFACE, SLAB

_CLASS_EDGES = (200, 300, 600, 1100)  # of Vs30, table 2


class _Zhao(SpectralModel):
    name = "zhao06"
    inputs: tuple[str, ...] = ("mag", "zhyp", "rrup", "vs30")
    measures = ("pga", "sa")
    component = "geometric mean"
    ranges = {"mag": (5.0, 8.3), "distance": (0, 300)}  # those of its records


def _shared(c: SimpleNamespace, s: MotionInputs, source: np.ndarray) -> np.ndarray:
    """Equations 1 and 2, in g."""
    depth = c.e * (np.clip(s.zhyp, 15, 125) - 15)
    path = c.b * s.rrup - np.log(s.rrup + c.c * np.exp(c.d * s.mag))
    classes = np.array([c.c4, c.c3, c.c2, c.c1, c.ch], np.float32)
    site = classes[np.searchsorted(_CLASS_EDGES, s.vs30)]
    return (source + c.a * s.mag + depth - math.log(G_CM_S2)) + path + site


class ZhaoCrust(_Zhao):
    regions = (ACTIVE,)
    inputs = (*_Zhao.inputs, "rake")

    def at_period(self, c: SimpleNamespace, s: MotionInputs) -> MeanAndSigma:
        source = c.fr * between(s.rake, 45, 135) + c.qc * (s.mag - 6.3) ** 2 + c.wc
        return _shared(c, s, source), math.hypot(c.sigma, c.tauc)


class ZhaoInterface(_Zhao):
    regions = (INTERFACE,)

    def at_period(self, c: SimpleNamespace, s: MotionInputs) -> MeanAndSigma:
        source = c.si + c.qi * (s.mag - 6.3) ** 2 + c.wi
        return _shared(c, s, source), math.hypot(c.sigma, c.taui)


class ZhaoSlab(_Zhao):
    regions = (SLAB,)

    def at_period(self, c: SimpleNamespace, s: MotionInputs) -> MeanAndSigma:
        source = c.ss + c.ps * (s.mag - 6.5) + c.qs * (s.mag - 6.5) ** 2 + c.ws
        mean = _shared(c, s, source) + c.ssl * np.log(np.maximum(s.rrup, 0.1))
        return mean, math.hypot(c.sigma, c.taus)
