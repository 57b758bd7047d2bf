"""Repeat times from observations, after the Working Group (1990).

These give the `recur_yr` and `sigma_p` of a fault whose `renewal` is `lognormal`. A measurement
is a pair: its value and its standard deviation.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

from geohaz.errors import GeohazError

__all__ = ["Repeat", "clock_advance", "is_rejected", "relative", "time_predictable", "update"]

Measured = tuple[float, float]


class Repeat(NamedTuple):
    """A median repeat time, and the standard deviation of its logarithm."""

    recur_yr: float
    sigma_p: float


def time_predictable(
    slip_m: Measured, rate_mmyr: Measured, stress_slip_m: Measured = (0, 0)
) -> Repeat:
    """Estimate the time to store as much slip as the last earthquake released (eqs. B-1, B-7).

    Args:
        slip_m: The last earthquake's slip in m, and its standard deviation.
        rate_mmyr: The slip rate in mm/yr, and its standard deviation.
        stress_slip_m: The stress that an earthquake on a neighbouring segment added, and its
            standard deviation. Give the stress as a slip in m, by dividing it by the fault's
            stiffness. Default: none.

    Returns:
        The median repeat time in years, and the standard deviation of its logarithm.

    Example:
        >>> round(geohaz.recurrence.time_predictable((1.5, 0.5), (9, 2)).recur_yr)
        167
    """
    slip = slip_m[0] - stress_slip_m[0]
    _positive(slip=slip, rate=rate_mmyr[0])
    spread = math.hypot(slip_m[1], stress_slip_m[1]) / slip
    variation = math.hypot(spread, rate_mmyr[1] / rate_mmyr[0])
    return Repeat(1000 * slip / rate_mmyr[0], _log_spread(variation))


def clock_advance(stress_slip_m: Measured, rate_mmyr: Measured) -> Measured:
    """Estimate how much earlier a stress change makes the next earthquake come (eq. 10).

    Args:
        stress_slip_m: The stress that an earthquake on a neighbouring segment added, and its
            standard deviation. Give the stress as a slip in m, by dividing it by the fault's
            stiffness. A negative stress delays the next earthquake.
        rate_mmyr: The slip rate in mm/yr, and its standard deviation.

    Returns:
        The number of years by which the earthquake comes earlier, and its standard deviation.

    Example:
        >>> geohaz.recurrence.clock_advance((0.38, 0), (19, 0))
        (20.0, 0.0)
    """
    _positive(rate=rate_mmyr[0])
    years = 1000 * stress_slip_m[0] / rate_mmyr[0]
    return years, math.hypot(1000 * stress_slip_m[1], years * rate_mmyr[1]) / rate_mmyr[0]


def update(prior: Repeat, interval_yr: float, sigma: float = 0.21) -> Repeat:
    """Update a repeat time from one known interval between two earthquakes (eqs. 7 and 8).

    Args:
        prior: The median repeat time in years, and the standard deviation of its logarithm.
        interval_yr: The time between the two earthquakes, in years.
        sigma: The natural variation of the repeat time, as the standard deviation of its logarithm.
            Default: 0.21.

    Returns:
        The median repeat time in years, and the standard deviation of its logarithm.

    Example:
        >>> round(geohaz.recurrence.update(geohaz.recurrence.Repeat(400, 0.21), 100).recur_yr)
        200
    """
    _positive(interval=interval_yr, sigma=sigma, repeat_time=prior[0])
    kept = _prior_weight(prior[1], sigma)
    return Repeat(prior[0] ** kept * interval_yr ** (1 - kept), prior[1] * math.sqrt(kept))


def relative(
    extra_slip_m: Measured,
    *,
    slip_m: Measured,
    rate_mmyr: Measured,
    interval_yr: float,
    stress_slip_m: Measured = (0, 0),
    sigma: float = 0.21,
    as_printed: bool = False,
) -> Repeat:
    """Estimate a segment's repeat time from that of its neighbour (eqs. B-5, B-6, B-8).

    Args:
        extra_slip_m: How much more this segment slipped than the neighbouring segment, in m, and
            its standard deviation.
        slip_m: The neighbouring segment's slip in m, and its standard deviation.
        rate_mmyr: The slip rate in mm/yr, and its standard deviation.
        interval_yr: The number of years between the neighbouring segment's two earthquakes.
        stress_slip_m: The stress that an earthquake on a neighbouring segment added, and its
            standard deviation. Give the stress as a slip in m, by dividing it by the fault's
            stiffness. Default: none.
        sigma: The natural variation of the repeat time, as the standard deviation of its logarithm.
            Default: 0.21.
        as_printed: Use equation B-6 with its misprint, to reproduce the Working Group's tables.
            Default: off.

    Returns:
        The median repeat time in years, and the standard deviation of its logarithm.

    Example:
        >>> neighbour = dict(slip_m=(2, 0.5), rate_mmyr=(20, 4), interval_yr=100)
        >>> round(geohaz.recurrence.relative((1, 0.3), **neighbour).recur_yr)
        150
    """
    prior = time_predictable(slip_m, rate_mmyr)
    base, kept = update(prior, interval_yr, sigma).recur_yr, _prior_weight(prior.sigma_p, sigma)
    rate = rate_mmyr[0] / 1000
    extra = (extra_slip_m[0] - stress_slip_m[0]) / rate
    _positive(repeat_time=base + extra)
    spread = math.hypot(
        base * kept * slip_m[1] / slip_m[0],
        math.hypot(extra_slip_m[1], stress_slip_m[1]) / rate,
        (base * (1 - kept if as_printed else kept) + extra) * rate_mmyr[1] / rate_mmyr[0],
    )
    return Repeat(base + extra, _log_spread(spread / (base + extra)))


def is_rejected(
    recur_yr: float, net_sigma: float, interval_yr: float, significance: float = 0.05
) -> bool:
    """Test whether two earthquakes came so close in time that a forecast is wrong (eq. 4).

    Args:
        recur_yr: The forecast's median repeat time, in years.
        net_sigma: The total standard deviation of the logarithm of `recur_yr`.
        interval_yr: The observed time between the two earthquakes, in years.
        significance: The significance level of the statistical test, from 0 to 1. Default: 0.05.

    Returns:
        Whether the forecast is rejected.

    Example:
        >>> geohaz.recurrence.is_rejected(300, 0.4, 83)
        True
    """
    _positive(repeat_time=recur_yr, net_sigma=net_sigma, interval=interval_yr)
    if not 0 < significance < 1:
        raise GeohazError(f"significance must lie between 0 and 1, not {significance}")
    return math.log(interval_yr / recur_yr) < NormalDist().inv_cdf(significance) * net_sigma


def _log_spread(variation: float) -> float:
    """The spread of a lognormal's logarithm, from its coefficient of variation (eq. B-11)."""
    return math.sqrt(math.log1p(variation**2))


def _prior_weight(sigma_p: float, sigma: float) -> float:
    return sigma**2 / (sigma**2 + sigma_p**2)  # W2 of eq. B-4


def _positive(**values: float) -> None:
    for name, value in values.items():
        if not value > 0:
            raise GeohazError(f"{name.replace('_', ' ')} must be above zero, not {value:g}")
