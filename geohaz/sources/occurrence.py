"""How a source's earthquakes occur in time: as a Poisson process, or by renewal.

The hazard integral multiplies a source's annual rates by its `effective_years`. The same object
then turns the sum into a `count`, which is -ln P(no exceedance). Counts of independent sources add.

Renewal goes through the logarithm of the survival function, which stays finite far into both tails.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

RENEWALS = ("poisson", "normal", "lognormal", "bpt", "weibull")
CERTAIN = 1 - 1e-7  # the greatest probability whose logarithm float32 can still turn back


class Window(NamedTuple):
    start: float
    years: float


class Occurrence(ABC):
    """Sources whose occurrences are equal may share one sum."""

    is_time_dependent = False
    is_uncertain = False  # whether its probability has `quantiles` of its own

    @abstractmethod
    def effective_years(self, window: Window) -> float:
        """Return the factor on the annual rates in the hazard integral."""

    @staticmethod
    @abstractmethod
    def count(sums: np.ndarray) -> np.ndarray:
        """Return -ln P(no exceedance), from the sums of the hazard integral."""

    @abstractmethod
    def probability(self, window: Window, annual_rate: float) -> float:
        """Return the chance of at least one of some earthquakes that have this long-term rate."""

    def quantiles(self, window: Window, annual_rate: float, fractions: np.ndarray) -> np.ndarray:
        return np.full(len(fractions), self.probability(window, annual_rate))


@dataclass(frozen=True)
class Poisson(Occurrence):
    """Earthquakes come at random. The sum is the expected number of exceedances."""

    def effective_years(self, window: Window) -> float:
        return window.years

    @staticmethod
    def count(sums: np.ndarray) -> np.ndarray:
        return sums

    def probability(self, window: Window, annual_rate: float) -> float:
        return -math.expm1(-window.years * annual_rate)


def log_survival(model: str, time: float | np.ndarray, sigma: float) -> np.ndarray:
    """Return ln P(no rupture by `time`), with the time in repeat times."""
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


@dataclass(frozen=True, eq=False)
class Renewal(Occurrence):
    """Only a fault's next earthquake counts, so the sum is a probability and is the fault's own.

    `repeat` is the mean repeat time, and `sigma` its coefficient of variation. For the `lognormal`
    model they are the median, and the standard deviation of the logarithm. The repeat time itself
    is uncertain: it is lognormal, with the spread `sigma_p`.
    """

    model: str
    repeat: float
    sigma: float
    sigma_p: float
    last_event: float

    is_time_dependent = True

    @property
    def is_uncertain(self) -> bool:  # type: ignore[override]
        return self.sigma_p > 0

    def effective_years(self, window: Window) -> float:
        return self.repeat * self.probability(window, 1 / self.repeat)

    @staticmethod
    def count(sums: np.ndarray) -> np.ndarray:
        return -np.log1p(-np.minimum(sums, CERTAIN))

    def probability(self, window: Window, annual_rate: float) -> float:
        """Return the mean over the uncertain repeat time."""
        if self.model == "lognormal":  # Working Group (1990) eq. A-3
            chance = float(self._given(self.repeat, math.hypot(self.sigma, self.sigma_p), window))
        else:
            repeats, weights = self._posterior(window)
            chance = min(float(weights @ self._given(repeats, self.sigma, window)), 1.0)
        return annual_rate * self.repeat * chance

    def quantiles(self, window: Window, annual_rate: float, fractions: np.ndarray) -> np.ndarray:
        """Return the probability at quantiles of the uncertain repeat time (eqs. A-4 and A-5)."""
        repeats, weights = self._posterior(window)
        chances = annual_rate * self.repeat * self._given(repeats, self.sigma, window)
        return np.interp(fractions, np.cumsum(weights) - weights / 2, chances)

    def _given(self, repeat: float | np.ndarray, sigma: float, window: Window) -> np.ndarray:
        elapsed = window.start - self.last_event
        now = log_survival(self.model, elapsed / repeat, sigma)
        later = log_survival(self.model, (elapsed + window.years) / repeat, sigma)
        return np.where(later < -1e290, 1.0, 0.0 - np.expm1(np.minimum(later - now, 0)))

    def _posterior(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Return repeat times and their weights, updated for the quiet years so far."""
        if self.sigma_p == 0:
            return np.array([self.repeat]), np.ones(1)
        elapsed = window.start - self.last_event
        overdue = math.log(max(elapsed / self.repeat, 1))
        shift = np.linspace(-7 * self.sigma_p, 7 * self.sigma_p + overdue, 4001)
        repeats = self.repeat * np.exp(shift)
        ln_weight = log_survival(self.model, elapsed / repeats, self.sigma)
        ln_weight = ln_weight - 0.5 * (shift / self.sigma_p) ** 2
        weights = np.exp(ln_weight - ln_weight.max())
        return repeats, weights / weights.sum()
