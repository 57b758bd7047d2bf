"""Akkar, Sandikkaya and Bommer (2014), Bulletin of Earthquake Engineering 12(1).

For Europe and the Middle East. The paper fits it to each of three distances.
"""

import math
from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import MeanAndSigma, MotionInputs, SpectralModel, between

_HINGE, _C, _N = 6.75, 2.5, 3.2


class Akkar14(SpectralModel):
    component = "geometric mean"
    ranges = {"mag": (4.0, 8.0), "distance": (0, 200), "vs30": (150, 1200)}

    def __init__(self, distance: str = "rjb") -> None:
        self.distance = distance
        self.name = "akkar14" if distance == "rjb" else f"akkar14-{distance}"
        self.inputs = ("mag", "rake", distance, "vs30")

    def at_period(self, c: SimpleNamespace, s: MotionInputs) -> MeanAndSigma:
        rock = self._on_rock(c, s)
        pga = np.exp(rock if c.period == 0 else self._on_rock(self.by_period[0], s))
        softness = np.minimum(s.vs30 / 750, 1) ** _N
        linear = c.b1 * np.log(np.minimum(s.vs30, 1000) / 750)
        nonlinear = c.b2 * np.log((pga + _C * softness) / ((pga + _C) * softness))
        return rock + linear + nonlinear, math.hypot(c.phi, c.tau)

    def _on_rock(self, c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
        over = s.mag - _HINGE
        size = np.where(over <= 0, 0.0029 * over, -0.5096 * over) + c.a3 * (8.5 - s.mag) ** 2
        style = c.a8 * between(s.rake, -135, -45) + c.a9 * between(s.rake, 45, 135)
        km = getattr(s, self.distance)
        return c.a1 + size + style + 0.5 * (c.a4 + 0.2529 * over) * np.log(km**2 + 7.5**2)
