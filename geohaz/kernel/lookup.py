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

SHIFT = 18  # leaves 5 bits of the mantissa: 32 nodes for each doubling of squared distance
_LOW_BITS = u32((1 << SHIFT) - 1)
_PER_BIT = f32(1 / (1 << SHIFT))
_STRIP = 1024  # sites at a time, so that the working arrays stay in the first-level cache

Array = np.ndarray


def node_distances(offset: float, reach_km: float, shift: int = SHIFT) -> Array:
    """The distances, km, at which a table that reaches so far is sampled."""
    first, last = np.array([offset, reach_km**2 + offset], f32).view(u32) >> shift
    squared = (np.arange(first, last + 2, dtype=u32) << shift).view(f32)
    return np.sqrt(squared - f32(offset))


@helper
def _locate(squared: Any, offset: Any) -> Any:
    """The node below a squared distance, and the fraction of the way to the next."""
    bits = u32(f32(squared + offset).view(u32) - f32(offset).view(u32))
    return u32(bits >> SHIFT), f32(np.int32(bits & _LOW_BITS)) * _PER_BIT


@helper
def _add_site(table: Array, at: Any, step: Any, part: Any, weight: Any, out: Array) -> None:
    """Add all the outputs of one site, which lie side by side in the flat table."""
    below, above = weight - weight * part, weight * part
    for k in range(len(out)):
        out[k] += below * table[at + u64(k)] + above * table[at + step + u64(k)]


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
    elif outputs < 8:
        for k in range(outputs):
            for i in range(n):
                below = flat[u64(at[i]) + u64(k)]
                above = flat[u64(at[i]) + u64(k) + step]
                sums[u64(i) * width + u64(k)] += live[i] * (below + part[i] * (above - below))
    else:
        for i in range(n):
            _add_site(flat, u64(at[i]), step, part[i], live[i], out[i])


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
def add_pairs(
    rjb: Array,
    ground: Array,
    terms: tuple[Array, Array, Array],
    table: Array,
    offset: Any,
    out: Array,
) -> None:
    """Add earthquakes that differ from site to site: `rjb` and `terms` are (sites, pairs).

    A kind is fractional here, and lies between two neighbouring tables. Weight 0 is padding.
    """
    kind, slot, weight = terms
    _, nodes, grounds, outputs = table.shape
    flat, step = table.reshape(-1), u64(grounds * outputs)
    for i in range(rjb.shape[0]):
        for r in range(rjb.shape[1]):
            if weight[i, r] > 0:
                node, part = _locate(rjb[i, r] * rjb[i, r], offset)
                whole = u64(kind[i, r])
                upper = weight[i, r] * f32(kind[i, r] - whole)
                at = (whole * u64(nodes) + u64(node)) * step + u64(ground[i]) * u64(outputs)
                sums = out[slot[i, r], i]
                _add_site(flat, at, step, part, weight[i, r] - upper, sums)
                _add_site(flat, at + u64(nodes) * step, step, part, upper, sums)
