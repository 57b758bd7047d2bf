"""Sums of exceedance from tables against distance: the hot loop holds no log, root or erf.

A table is float32, shaped (kinds of earthquake, nodes, grounds, outputs). Its nodes are evenly
spaced in the bit pattern of the float (squared distance + `offset`), which is close to its
logarithm. A table with a single node holds squared reach radii instead: the exact answer when
there is no scatter. Sums are added to `out` (slots, sites, outputs).
"""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32
from numpy import uint64 as u64

from geohaz.kernel.distance import enclose, least_rjb, squared_arc, squared_rjb
from geohaz.kernel.jit import helper, kernel
from geohaz.kernel.simd import blend_adder

SHIFT = 18  # leaves 5 bits of the mantissa: 32 nodes for each doubling of squared distance
_LOW_BITS = u32((1 << SHIFT) - 1)
_PER_BIT = f32(1 / (1 << SHIFT))
_STRIP = 1024  # sites at a time, so that the working arrays stay in the first-level cache
_add_2, _add_4, _add_8 = (blend_adder(lanes) for lanes in (2, 4, 8))

Array = np.ndarray


def node_distances(offset: float, reach_km: float) -> Array:
    """The distances, km, at which a table that reaches so far is sampled."""
    first, last = np.array([offset, reach_km**2 + offset], f32).view(u32) >> SHIFT
    squared = (np.arange(first, last + 3, dtype=u32) << SHIFT).view(f32)
    return np.sqrt(squared - f32(offset))


@helper
def _locate(squared: Any, offset: Any) -> Any:
    """The node below a squared distance, and the fraction of the way to the next."""
    bits = u32(f32(squared + offset).view(u32) - f32(offset).view(u32))
    return u32(bits >> SHIFT), f32(np.int32(bits & _LOW_BITS)) * _PER_BIT


@helper
def _add_site(table: Array, at: Any, step: Any, part: Any, weight: Any, run: Any) -> None:
    """Add all the outputs of one site. `run` is (flat sums, where they start, how many)."""
    sums, to, count = run
    below, above = weight - weight * part, weight * part
    end = to + count
    while to + u64(8) <= end:
        _add_8(sums, to, table, at, at + step, below, above)
        to, at = to + u64(8), at + u64(8)
    if to + u64(4) <= end:
        _add_4(sums, to, table, at, at + step, below, above)
        to, at = to + u64(4), at + u64(4)
    if to + u64(2) <= end:
        _add_2(sums, to, table, at, at + step, below, above)
        to, at = to + u64(2), at + u64(2)
    if to < end:
        sums[to] += below * table[at] + above * table[at + step]


@helper
def _add_strip(
    table: Array, squared: Array, ground: Array, weight: Any, limits: Any, out: Array, work: Any
) -> None:
    """Add one earthquake's table (nodes, grounds, outputs) at each squared distance."""
    nodes, grounds, outputs = table.shape
    offset, farthest = limits
    flat, sums, n = table.reshape(-1), out.reshape(-1), len(squared)
    width, step = u64(outputs), u64(grounds * outputs)
    at, part, live = work
    if nodes == 1:
        for k in range(outputs):
            for i in range(n):
                reach = min(flat[u64(ground[i]) * width + u64(k)], farthest)
                sums[u64(i) * width + u64(k)] += weight if squared[i] <= reach else f32(0)
        return
    for i in range(n):
        node, part[i] = _locate(min(squared[i], farthest), offset)
        at[i] = node * u32(step) + u32(ground[i]) * u32(width)
        live[i] = weight if squared[i] <= farthest else f32(0)
    if outputs == 1:
        for i in range(n):
            below = flat[at[i]]
            sums[i] += live[i] * (below + part[i] * (flat[u64(at[i]) + step] - below))
    else:
        for i in range(n):
            _add_site(flat, u64(at[i]), step, part[i], live[i], (sums, u64(i) * width, width))


@kernel
def add_faults(
    xyz: Array,
    ground: Array,
    geometry: tuple[Array, Array, Array],
    terms: tuple[Array, Array, Array],
    table: Array,
    reach: Array,
    limits: tuple[Any, Any],
    out: Array,
) -> None:
    """Add fault ruptures.

    `geometry` is (panels, span, clip), `terms` each rupture's (kind, slot, weight), `reach` the
    distance beyond which a kind's table is zero, and `limits` (offset, squared cut-off).
    """
    panels, span, clip = geometry
    kind, slot, weight = terms
    row = np.empty(_STRIP, f32)
    work = (np.empty(_STRIP, u32), np.empty(_STRIP, f32), np.empty(_STRIP, f32))
    for start in range(0, xyz.shape[1], _STRIP):
        stop = min(start + _STRIP, xyz.shape[1])
        xs, ys, zs = xyz[0][start:stop], xyz[1][start:stop], xyz[2][start:stop]
        squared, soils = row[: stop - start], ground[start:stop]
        ball = enclose(xs, ys, zs)
        for r in range(len(span)):
            least = least_rjb(panels, span, clip, r, ball)
            if least - ball[3] <= reach[kind[r]]:
                squared_rjb(panels, span, clip, r, ball, least, xs, ys, zs, squared)
                sums = out[slot[r]][start:stop]
                _add_strip(table[kind[r]], squared, soils, weight[r], limits, sums, work)


@kernel
def add_points(
    xyz: Array,
    ground: Array,
    points: Array,
    terms: tuple[Array, Array, Array],
    table: Array,
    reach: Array,
    limits: tuple[Any, Any],
    out: Array,
) -> None:
    """As `add_faults`, for epicentres (points, 3) and tables against epicentral distance."""
    kind, slot, weight = terms
    row = np.empty(_STRIP, f32)
    work = (np.empty(_STRIP, u32), np.empty(_STRIP, f32), np.empty(_STRIP, f32))
    for start in range(0, xyz.shape[1], _STRIP):
        stop = min(start + _STRIP, xyz.shape[1])
        xs, ys, zs = xyz[0][start:stop], xyz[1][start:stop], xyz[2][start:stop]
        squared, soils = row[: stop - start], ground[start:stop]
        ball = enclose(xs, ys, zs)
        for r in range(len(points)):
            x, y, z = points[r, 0], points[r, 1], points[r, 2]
            away = np.sqrt(squared_arc(ball[0] - x, ball[1] - y, ball[2] - z))
            if away - ball[3] <= reach[kind[r]]:
                for i in range(len(xs)):
                    squared[i] = squared_arc(xs[i] - x, ys[i] - y, zs[i] - z)
                sums = out[slot[r]][start:stop]
                _add_strip(table[kind[r]], squared, soils, weight[r], limits, sums, work)


@kernel
def add_merged(
    rjb: Array,
    merged: tuple[Array, Array, Array],
    kinds: tuple[Array, float],
    credits: tuple[Array, Array],
    tables: tuple[Array, Array, Any],
    first: int,
    out: Array,
) -> None:
    """Add a fault system's ruptures, as kernel.system merged them for the sites from `first` on.

    `rjb` is (sites, sections), `credits` each section's (slot, factor), and `tables` (table,
    ground, offset). A merged magnitude lies between two tables: its place among them is
    `kinds[0][kind] + kinds[1] * magnitude`.
    """
    labels, values, counts = merged
    slot, factor = credits
    table, ground, offset = tables
    _, nodes, grounds, outputs = table.shape
    flat, sums, step = table.reshape(-1), out.reshape(-1), u64(grounds * outputs)
    for i in range(len(rjb)):
        for r in range(counts[i]):
            section = labels[0, i, r]
            node, part = _locate(rjb[i, section] * rjb[i, section], offset)
            place = kinds[0][labels[2, i, r]] + kinds[1] * values[1, i, r]
            weight = f32(values[0, i, r] * factor[section])
            whole = u64(place)
            upper = weight * f32(place - whole)
            at = (whole * u64(nodes) + u64(node)) * step + u64(ground[first + i] * outputs)
            run = (sums, u64((slot[section] * out.shape[1] + first + i) * outputs), u64(outputs))
            _add_site(flat, at, step, part, weight - upper, run)
            _add_site(flat, at + u64(nodes) * step, step, part, upper, run)


@kernel
def bin_rates(xyz: Array, points: Array, rate: Array, limits: tuple[Any, Any], out: Array) -> None:
    """Share each epicentre's rate between the nodes either side of its distance from each site.

    `out` is (sites, nodes), for every second node of a table.
    """
    offset, farthest = limits
    for i in range(xyz.shape[1]):
        x, y, z = xyz[0, i], xyz[1, i], xyz[2, i]
        for p in range(len(points)):
            squared = squared_arc(points[p, 0] - x, points[p, 1] - y, points[p, 2] - z)
            if squared <= farthest:
                node, part = _locate(squared, offset)
                upper = rate[p] * 0.5 * (part + node % 2)
                out[i, node // 2] += rate[p] - upper
                out[i, node // 2 + 1] += upper
