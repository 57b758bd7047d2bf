"""Sadigh, Chang, Egan, Makdisi and Youngs (1997), Seismological Research Letters 68(1): rock."""

from types import SimpleNamespace

import numpy as np

from geohaz.motion.base import MeanAndSigma, MotionInputs, SpectralModel, between


class Sadigh97(SpectralModel):
    name = "sadigh97"
    inputs = ("mag", "rake", "rrup")
    measures = ("pga", "sa")
    component = "geometric mean"
    ranges = {"mag": (4.0, 8.0), "distance": (0, 100)}

    def at_period(self, c: SimpleNamespace, s: MotionInputs) -> MeanAndSigma:
        small = s.mag <= 6.5  # table 2
        source = np.where(small, c.c1_small + s.mag, c.c1_large + 1.1 * s.mag)
        source = source + c.c3 * np.maximum(8.5 - s.mag, 0) ** 2.5
        source = source + np.log(1 + 0.2 * between(s.rake, 44.999, 135.001))
        near = np.exp(np.where(small, 1.29649 + 0.25 * s.mag, -0.48451 + 0.524 * s.mag))
        mean = source + c.c4 * np.log(s.rrup + near) + c.c7 * np.log(s.rrup + 2)
        return mean, np.maximum(c.sigma0 - 0.14 * s.mag, c.sigma0 - 1.01)  # table 3
