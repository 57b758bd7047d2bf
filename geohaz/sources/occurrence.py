"""The chance that a fault breaks within a window, given the time since it last did.

Everything goes through the logarithm of the survival function, which stays finite far into
both tails. `repeat` is the mean repeat time, or the median for `lognormal`. `sigma` is the
coefficient of variation, or the standard deviation of the logarithm for `lognormal`.
"""

import math
from dataclasses import dataclass

import numpy as np

RENEWALS = ("poisson", "normal", "lognormal", "bpt", "weibull")


def log_survival(model: str, time: float | np.ndarray, sigma: float) -> np.ndarray:
    """ln P(no rupture by `time`), with time in repeat times."""
    from scipy.special import erfcx, log_ndtr

    t = np.maximum(np.asarray(time, float), 1e-300)
    if model == "normal":  # Murphy (1992) eq. 5A
        return log_ndtr((1 - t) / sigma)
    if model == "lognormal":  # Working Group (1990) eq. A-1
        return log_ndtr(-np.log(t) / sigma)
    if model == "weibull":
        shape = _weibull_shape(sigma)
        return -np.exp(np.minimum(shape * (np.log(t) + math.lgamma(1 + 1 / shape)), 690))
    # Brownian passage time: S = Phi(-u) - exp(2 / sigma^2) Phi(-v), with the exponent folded
    # into a scaled error function so that neither term overflows.
    u, v = (t - 1) / (sigma * np.sqrt(2 * t)), (t + 1) / (sigma * np.sqrt(2 * t))
    early, late = np.maximum(-u, 0), np.maximum(u, 0)
    failed = 0.5 * np.exp(-(np.minimum(early, 30) ** 2)) * (erfcx(early) + erfcx(v))
    left = np.maximum(0.5 * (erfcx(late) - erfcx(v)), 1e-300)
    return np.where(u < 0, np.log1p(-np.minimum(failed, 1 - 1e-16)), np.log(left) - late**2)


def _weibull_shape(variation: float) -> float:
    from scipy.optimize import brentq

    def excess(k: float) -> float:
        return math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - math.log1p(variation**2)

    return brentq(excess, 0.05, 1e5)


@dataclass(frozen=True)
class Clock:
    """A fault's renewal process, `elapsed` years after its last earthquake.

    The repeat time itself is uncertain: lognormal with the spread `sigma_p`.
    """

    model: str
    repeat: float
    sigma: float
    sigma_p: float
    elapsed: float

    def probability(self, years: float) -> float:
        """The mean over the uncertain repeat time."""
        if self.model == "lognormal":  # Working Group (1990) eq. A-3
            return float(self._given(self.repeat, math.hypot(self.sigma, self.sigma_p), years))
        repeats, weights = self._posterior()
        return min(float(weights @ self._given(repeats, self.sigma, years)), 1.0)

    def quantiles(self, years: float, fractions: np.ndarray) -> np.ndarray:
        """The probability at these quantiles of the uncertain repeat time (eqs. A-4 and A-5)."""
        repeats, weights = self._posterior()
        chances = self._given(repeats, self.sigma, years)
        return np.interp(fractions, np.cumsum(weights) - weights / 2, chances)

    def _given(self, repeat: float | np.ndarray, sigma: float, years: float) -> np.ndarray:
        now = log_survival(self.model, self.elapsed / repeat, sigma)
        later = log_survival(self.model, (self.elapsed + years) / repeat, sigma)
        return np.where(later < -1e290, 1.0, 0.0 - np.expm1(np.minimum(later - now, 0)))

    def _posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """Repeat times and their weights, updated for the quiet years so far."""
        if self.sigma_p == 0:
            return np.array([self.repeat]), np.ones(1)
        overdue = math.log(max(self.elapsed / self.repeat, 1))
        shift = np.linspace(-7 * self.sigma_p, 7 * self.sigma_p + overdue, 4001)
        repeats = self.repeat * np.exp(shift)
        ln_weight = log_survival(self.model, self.elapsed / repeats, self.sigma)
        ln_weight = ln_weight - 0.5 * (shift / self.sigma_p) ** 2
        weights = np.exp(ln_weight - ln_weight.max())
        return repeats, weights / weights.sum()
