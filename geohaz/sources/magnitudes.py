"""Magnitude distributions, as exponential pieces that can be integrated exactly."""

import math
from dataclasses import dataclass

import numpy as np

from geohaz.sources.scaling import moment_nm

MFDS = ("characteristic", "floating", "gr", "yc85", "half_gr")
HALF_GR_FROM = 6.5

_MOMENT_SLOPE = 1.5 * math.log(10)


@dataclass(frozen=True)
class Magnitudes:
    """A density made of pieces (low, high, height at low, decay), and a spike at `largest`."""

    largest: float
    spike: float
    pieces: tuple[tuple[float, float, float, float], ...] = ()

    @classmethod
    def of(cls, mfd: str, mag: float, mag_min: float, b_value: float) -> "Magnitudes":
        """A distribution in proportion to its rates.

        `gr` and `yc85` hold one earthquake in all. `half_gr` holds the moment of one
        characteristic earthquake, half of it spread exponentially from M 6.5 up.
        """
        beta = b_value * math.log(10)
        if mfd == "gr":
            shape = cls(mag, 0, ((mag_min, mag, 1, beta),))
        elif mfd == "yc85":  # Youngs and Coppersmith (1985): flat over the top half unit
            knee = max(mag - 0.5, mag_min)
            flat = math.exp(-beta * (mag - 1.5 - mag_min))
            shape = cls(mag, 0, ((mag_min, knee, 1, beta), (knee, mag, flat, 0)))
        elif mfd == "half_gr" and mag > HALF_GR_FROM:
            spread = cls(mag, 0, ((HALF_GR_FROM, mag, 1, beta),))
            return cls(mag, 0.5, spread._scaled(0.5 * moment_nm(mag) / spread.moment("wc94")))
        else:
            return cls(mag, 1)
        return cls(mag, 0, shape._scaled(1 / shape.count()))

    def count(self, min_mag: float = -math.inf) -> float:
        """The number of earthquakes of `min_mag` or more."""
        spike = self.spike if self.largest >= min_mag - 1e-9 else 0
        return spike + self._integral(min_mag, math.inf, 0)

    def moment(self, scaling: str) -> float:
        """The moment, N m, of all the earthquakes."""
        spread = moment_nm(0, scaling) * self._integral(-math.inf, math.inf, _MOMENT_SLOPE)
        return spread + self.spike * moment_nm(self.largest, scaling)

    def bins(self, step: float) -> list[tuple[float, float]]:
        """(magnitude, count) of the spike and of bins no wider than `step`."""
        found = []
        for low, high, _, _ in self.pieces:
            edges = np.linspace(low, high, math.ceil((high - low) / step - 1e-6) + 1)
            found += [((a + b) / 2, self._integral(a, b, 0)) for a, b in zip(edges, edges[1:])]
        return found + [(self.largest, self.spike)] * (self.spike > 0)

    def _scaled(self, factor: float) -> tuple[tuple[float, float, float, float], ...]:
        return tuple((low, high, top * factor, decay) for low, high, top, decay in self.pieces)

    def _integral(self, start: float, stop: float, slope: float) -> float:
        """The integral of density x exp(slope x magnitude)."""
        total = 0.0
        for low, high, height, decay in self.pieces:
            a, b, net = max(low, start), min(high, stop), slope - decay
            if b > a:
                span = math.expm1(net * (b - a)) / net if abs(net) > 1e-12 else b - a
                total += height * math.exp(slope * a - decay * (a - low)) * span
        return total
