"""The inner loops of the exact sum: the normal tail, and weighted sums over ruptures."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy.polynomial.polynomial import polyfit

from geohaz.kernel.jit import helper, kernel

WIDEST = 9.0  # sigmas; the tail beyond is below 1e-18

Array = np.ndarray

_UNIT = (1 - np.cos(np.linspace(0, np.pi, 200))) / 2  # Chebyshev's points from 0 to 1
_EXP2 = tuple(f32(c) for c in polyfit(_UNIT, 2**_UNIT, 5)[::-1])


class Tail(NamedTuple):
    """The normal distribution, cut at `cut` sigmas on both sides and renormalised.

    Its upper tail is `scale` x (2 ** polynomial(epsilon) - `beyond`), to 1 part in 20,000 above
    0.0001. A compiler vectorises that, but neither the error function nor a table.
    """

    cut: f32
    polynomial: tuple[f32, ...]
    beyond: f32
    scale: f32


@lru_cache(maxsize=8)
def normal_tail(cut: float) -> Tail:
    epsilon = cut * _UNIT
    tail = np.array([math.erfc(e / math.sqrt(2)) / 2 for e in epsilon])
    fit = polyfit(epsilon, np.log2(tail), 9, w=1 / (1 + epsilon**4))
    return Tail(
        f32(cut), tuple(f32(c) for c in fit[::-1]), f32(tail[-1]), f32(1 / (1 - 2 * tail[-1]))
    )


@helper
def horner(coefficients: tuple[f32, ...], x: f32) -> f32:
    value = f32(0)
    for coefficient in coefficients:
        value = value * x + coefficient
    return value


@helper
def exp2(x: f32) -> f32:
    """The whole part of x goes straight into a float's exponent."""
    whole = np.floor(x)
    bits = f32(horner(_EXP2, x - whole)).view(np.int32) + (np.int32(whole) << np.int32(23))
    return np.int32(bits).view(f32)


@helper
def chance_above(tail: Tail, epsilon: f32) -> f32:
    size = min(abs(epsilon), tail.cut)
    upper = tail.scale * (exp2(horner(tail.polynomial, size)) - tail.beyond)
    upper = min(max(upper, f32(0)), f32(0.5)) if size < tail.cut else f32(0)
    return upper if epsilon > 0 else f32(1) - upper


@kernel
def exceedance(mean: Array, sigma: Array, ln_levels: Array, tail: Tail, out: Array) -> None:
    """Fill `out` (levels, motions) with the chance that each motion reaches each level."""
    per_sigma = f32(1) / np.maximum(sigma, f32(1e-9))
    for k in range(len(ln_levels)):
        level, row = ln_levels[k], out[k]
        for i in range(len(mean)):
            row[i] = chance_above(tail, (level - mean[i]) * per_sigma[i])


@kernel
def blend_sides(middle: Array, low: Array, high: Array, weight: f32) -> None:
    """Make `middle` the mean of the three, with this weight on each of the other two."""
    for i in range(len(middle)):
        middle[i] += weight * ((low[i] - middle[i]) + (high[i] - middle[i]))


@kernel
def add_by_rupture(values: Array, weight: Array, slot: Array, out: Array) -> None:
    """Add weight x values (outputs, ruptures, sites) to `out` (slots, outputs, sites).

    `weight` is (ruptures, sites), and each rupture has one `slot`.
    """
    for k in range(values.shape[0]):
        for r in range(values.shape[1]):
            s = np.uint32(slot[r])
            for i in range(values.shape[2]):
                out[s, k, i] += weight[r, i] * values[k, r, i]


@kernel
def add_by_pair(values: Array, weight: Array, slot: Array, out: Array) -> None:
    """As `add_by_rupture`, where the `slot` (ruptures, sites) differs from site to site."""
    for k in range(values.shape[0]):
        for r in range(values.shape[1]):
            for i in range(values.shape[2]):
                out[slot[r, i], k, i] += weight[r, i] * values[k, r, i]
