"""Sadigh, Chang, Egan, Makdisi and Youngs (1997), Seismological Research Letters 68(1)."""

from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import MeanAndSigma, MotionInputs, SpectralModel, between

_ROCK_ABOVE = 750


class Sadigh97(SpectralModel):
    """The model for rock."""

    name = "sadigh97"
    inputs: tuple[str, ...] = ("mag", "rake", "rrup")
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


class _DeepSoil(Sadigh97):
    name = "sadigh97-soil"

    def at_period(self, c: SimpleNamespace, s: MotionInputs) -> MeanAndSigma:
        mag, is_reverse = np.minimum(s.mag, 8.5), between(s.rake, 44.999, 135.001) > 0  # table 4
        style = np.where(is_reverse, np.float32(c.c6r - 1.92), np.float32(c.c6ss - 2.17))
        near = np.where(mag <= 6.5, 2.1863 * np.exp(0.32 * mag), 0.3825 * np.exp(0.5882 * mag))
        mean = style + mag + c.c7 * (8.5 - mag) ** 2.5 - 1.7 * np.log(s.rrup + near)
        return mean, c.sigma0 - 0.16 * np.minimum(mag, 7)


class Sadigh97ByVs30(Sadigh97):
    """The rock model above 750 m/s, and the deep-soil model up to that."""

    name, table = "sadigh97-vs30", "sadigh97"
    inputs = (*Sadigh97.inputs, "vs30")

    def evaluate(self, imt: str, s: MotionInputs) -> MeanAndSigma:
        is_rock, (rock_mean, rock_sigma) = s.vs30 > _ROCK_ABOVE, super().evaluate(imt, s)
        if is_rock.all():
            return rock_mean, rock_sigma
        mean, sigma = _DeepSoil().evaluate(imt, s)
        return np.where(is_rock, rock_mean, mean), np.where(is_rock, rock_sigma, sigma)
