"""Abrahamson and Bhasin (2020), PEER Report 2020/05: PGV from a model's own spectrum."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geohaz.gmm.base import MotionInputs, ramp

SIGMA = 0.33  # given the spectral acceleration


def at_own_periods(
    s: MotionInputs,
    known: Iterable[float],
    evaluate: Callable[[float, MotionInputs], Sequence[np.ndarray | float]],
    shape: tuple[int, ...],
) -> list[np.ndarray]:
    """Return some values of a spectrum, each interpolated at the period that a magnitude gives.

    The results have this `shape`. A period is evaluated only for the ruptures that are about it.
    """
    periods, totals = sorted(period for period in known if period > 0), list[np.ndarray]()
    place = np.interp(0.66 * s.mag - 4.09, np.log(periods), np.arange(len(periods)))
    for number in range(int(place.min()), int(np.ceil(place.max())) + 1):
        weight = np.maximum(1 - np.abs(place - number), 0).astype(np.float32)
        rows, these = _ruptures_with(weight, s)
        if weight.any():
            values = evaluate(periods[number], these)
            totals = totals or [np.zeros(shape, np.float32) for _ in values]
            for total, value in zip(totals, values):
                total[rows] += weight[rows] * value
    return totals


def _ruptures_with(weight: np.ndarray, s: MotionInputs) -> tuple[Any, MotionInputs]:
    """Return an index of the ruptures that have a weight, and their inputs."""

    def varies(value: object) -> bool:
        return isinstance(value, np.ndarray) and value.shape[-2:-1] > (1,)

    if not varies(weight) or weight.all() or any(map(varies, s.site.values())):
        return ..., s
    rows = np.s_[
        ..., np.flatnonzero(np.moveaxis(weight, -2, 0).any(axis=(*range(1, weight.ndim),))), :
    ]
    return rows, replace(s, **{name: x[rows] for name, x in vars(s).items() if varies(x)})


def slope(mag: np.ndarray) -> np.ndarray:
    """Return the change in ln PGV for each unit of ln spectral acceleration (eq. 3.8)."""
    return 0.799 + (0.654 - 0.799) * ramp(mag, 5, 7.5)


def ln_pgv(ln_sa: np.ndarray, s: MotionInputs) -> np.ndarray:
    """Equation 3.7, from g to cm/s."""
    size = 5.39 + 0.479 * (s.mag - 6) - 0.062 * (8.5 - s.mag) ** 2
    path = -0.359 * np.log(s.rrup + 5 * np.exp(0.4 * (s.mag - 6)))
    site = (0.023 * (s.mag - 5) - 0.134) * np.log(s.vs30 / 425)
    return slope(s.mag) * ln_sa + (size + path + site)
