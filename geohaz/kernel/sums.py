"""The inner loops of the exact sum: the normal tail, and weighted sums over ruptures."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.polynomial.polynomial import polyfit

from geohaz.kernel.jit import helper, kernel

WIDEST = 9.0  # sigmas; the tail beyond is below 1e-18

Array = np.ndarray

_BLOCK = 256  # motions, which stay in the cache while every branch passes over them
_UNIT = (1 - np.cos(np.linspace(0, np.pi, 200))) / 2  # Chebyshev's points from 0 to 1
_LOG2_E = f32(1 / np.log(2))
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
def _horner(coefficients: tuple[f32, ...], x: f32) -> f32:
    value = f32(0)
    for coefficient in coefficients:
        value = value * x + coefficient
    return value


@helper
def _exp2(x: f32) -> f32:
    """The whole part of x goes straight into a float's exponent."""
    whole = np.floor(x)
    bits = f32(_horner(_EXP2, x - whole)).view(np.int32) + (np.int32(whole) << np.int32(23))
    return np.int32(bits).view(f32)


@helper
def _chance_above(tail: Tail, epsilon: f32) -> f32:
    size = min(abs(epsilon), tail.cut)
    upper = tail.scale * (_exp2(_horner(tail.polynomial, size)) - tail.beyond)
    upper = min(max(upper, f32(0)), f32(0.5)) if size < tail.cut else f32(0)
    return upper if epsilon > 0 else f32(1) - upper


@kernel
def exceedance(mean: Array, sigma: Array, ln_levels: Array, tail: Tail, out: Array) -> None:
    """Fill `out` (levels, motions) with the chance that each motion reaches each level."""
    per_sigma = f32(1) / np.maximum(sigma, f32(1e-9))
    for k in range(len(ln_levels)):
        level, row = ln_levels[k], out[k]
        for i in range(len(mean)):
            row[i] = _chance_above(tail, (level - mean[i]) * per_sigma[i])


@kernel
def mean_exceedance(
    means: Array, sigmas: Array, weights: Array, ln_levels: Array, tail: Tail, out: Array
) -> None:
    """Add to `out` (levels, motions) the chances of each mean with each sigma, times its weight.

    `means` and `sigmas` are (branches, motions), and `weights` is (means, sigmas).
    """
    per_sigma, count = np.empty(_BLOCK, f32), means.shape[1]
    for start in range(0, count, _BLOCK):
        stop = min(start + _BLOCK, count)
        for s in range(len(sigmas)):
            sigma, widest = sigmas[s, start:stop], f32(0)
            for i in range(len(sigma)):
                per_sigma[i] = f32(1) / max(sigma[i], f32(1e-9))
                widest = max(widest, sigma[i])
            for b in range(len(means)):
                mean, weight, highest = means[b, start:stop], weights[b, s], f32(-1e9)
                for i in range(len(mean)):
                    highest = max(highest, mean[i])
                for k in range(len(ln_levels)):
                    level, row = ln_levels[k], out[k, start:stop]
                    if level < highest + tail.cut * widest + f32(1e-3):
                        for i in range(len(mean)):
                            row[i] += weight * _chance_above(tail, (level - mean[i]) * per_sigma[i])


@kernel
def add_by_rupture(values: Array, weight: Array, group: Array, out: Array) -> None:
    """Add weight x values (outputs, ruptures, sites) to `out` (groups, outputs, sites).

    `weight` is (ruptures, sites), and each rupture has one `group`.
    """
    for k in range(values.shape[0]):
        if values.shape[2] == 1 and len(out) == 1:  # one sum, which can stay in a register
            total = out[0, k, 0]
            for r in range(values.shape[1]):
                total += weight[r, 0] * values[k, r, 0]
            out[0, k, 0] = total
            continue
        for r in range(values.shape[1]):
            s = np.uint32(group[r])
            for i in range(values.shape[2]):
                out[s, k, i] += weight[r, i] * values[k, r, i]


@kernel
def add_by_pair(values: Array, weight: Array, group: Array, out: Array) -> None:
    """As `add_by_rupture`, where the `group` (ruptures, sites) differs from site to site."""
    for k in range(values.shape[0]):
        for r in range(values.shape[1]):
            for i in range(values.shape[2]):
                out[group[r, i], k, i] += weight[r, i] * values[k, r, i]


@kernel
def add_product(rates: Array, table: Array, start: Array, out: Array) -> None:
    """Add to `out` (sites, n) the product of `rates` (sites, rows) and a `table` (rows, columns).

    Each site takes the n columns from its own `start`. The rows are added in order, so that a row
    with no rate changes no digit.
    """
    rows, columns = table.shape
    values, sums, count = table.reshape(-1), out.reshape(-1), u64(out.shape[1])
    for row in range(0, rows, 4):  # outermost, so that its part of the table stays in the cache
        second = min(row + 1, rows - 1)
        third = min(row + 2, rows - 1)
        fourth = min(row + 3, rows - 1)
        for site in range(len(rates)):
            a = rates[site, row]
            b = rates[site, second] if row + 1 < rows else f32(0)
            c = rates[site, third] if row + 2 < rows else f32(0)
            d = rates[site, fourth] if row + 3 < rows else f32(0)
            if a == 0 and b == 0 and c == 0 and d == 0:
                continue
            to, first = u64(site) * count, start[site]
            at_a, at_b = u64(row * columns + first), u64(second * columns + first)
            at_c, at_d = u64(third * columns + first), u64(fourth * columns + first)
            for k in range(count):
                total = sums[to + k] + a * values[at_a + k] + b * values[at_b + k]
                sums[to + k] = total + c * values[at_c + k] + d * values[at_d + k]


@helper
def _above(tail: Tail, epsilon: f32) -> f32:
    """Return the upper tail of the normal distribution, with no cut."""
    upper = _exp2(_horner(tail.polynomial, min(abs(epsilon), tail.cut)))
    return upper if epsilon > 0 else f32(1) - upper


@kernel
def mean_of_ramp(
    mean: Array, sigma: Array, ln_start: Array, ln_end: Array, cut: f32, tail: Tail
) -> Array:
    """Return the mean of clip(motion, start, end) - start, over lognormal scatter with a `cut`.

    The `tail` must reach a sigma beyond that cut.
    """
    out, beyond = np.empty(len(mean), f32), _above(tail, cut)
    for i in range(len(mean)):
        mu, s = mean[i], max(sigma[i], f32(1e-6))
        low = min(max((ln_start[i] - mu) / s, -cut), cut)
        high = min(max((ln_end[i] - mu) / s, -cut), cut)
        start, end = _exp2(ln_start[i] * _LOG2_E), _exp2(ln_end[i] * _LOG2_E)
        past_low, past_high = _above(tail, low), _above(tail, high)
        average = _exp2(max(mu + f32(0.5) * s * s, f32(-80)) * _LOG2_E)
        on_ramp = average * (_above(tail, low - s) - _above(tail, high - s))
        total = on_ramp - start * (past_low - past_high) + (end - start) * (past_high - beyond)
        out[i] = max(total, f32(0)) if low < cut else f32(0)
    return out / (f32(1) - f32(2) * beyond)
