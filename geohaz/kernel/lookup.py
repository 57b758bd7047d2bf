"""Sums from tables against distance: the hot loop holds no logarithm, root or error function.

A table's `values` are float32, shaped (kinds of earthquake, nodes, columns). Its nodes are
evenly spaced in the bit pattern of the float (squared distance + `offset`). That is close to its
logarithm, and a shift finds the node. A table with a single node holds squared radii instead,
within which a column is 1: the exact answer when there is no scatter.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32
from numpy import uint64 as u64

from geohaz.kernel.distance import Strip, rjb_from, sphere_about, squared_rjb
from geohaz.kernel.jit import helper, kernel

_SHIFT = 18  # leaves 5 bits of the mantissa: 32 nodes for each doubling of squared distance
_LOW_BITS = u32((1 << _SHIFT) - 1)
_PER_BIT = f32(1 / (1 << _SHIFT))
_STRIP = 1024  # sites at a time, so that the working arrays stay in the first-level cache

Array = np.ndarray


class Lookup(NamedTuple):
    """`reach_km` is the distance beyond which each kind's values are zero.

    A rupture counts only within `squared_to_node` of the middle of its first panel, if that is not
    0.
    """

    values: Array
    reach_km: Array
    offset: f32
    squared_cutoff: f32
    squared_to_node: f32


class _Work(NamedTuple):
    """For each site of a strip: where its values start, and the weights of its two nodes."""

    at: Array
    below: Array
    above: Array


def node_distances(offset: float, reach_km: float) -> Array:
    """The distances, km, at which a table that reaches so far is sampled."""
    first, last = np.array([offset, reach_km**2 + offset], f32).view(u32) >> _SHIFT
    squared = (np.arange(first, last + 3, dtype=u32) << _SHIFT).view(f32)
    return np.sqrt(squared - f32(offset))


@helper
def _locate(squared: f32, offset: f32) -> tuple[u32, f32]:
    """The node below a squared distance, and the fraction of the way to the next."""
    bits = u32(f32(squared + offset).view(u32) - f32(offset).view(u32))
    return u32(bits >> _SHIFT), f32(np.int32(bits & _LOW_BITS)) * _PER_BIT


@helper
def _add_within_radii(
    lookup: Lookup, kind: int, squared: Array, start: Array, weight: f32, out: Array
) -> None:
    radii, sums, outputs = lookup.values[kind].reshape(-1), out.reshape(-1), u64(out.shape[1])
    for k in range(outputs):
        for i in range(len(squared)):
            radius = min(radii[u64(start[i]) + u64(k)], lookup.squared_cutoff)
            sums[u64(i) * outputs + u64(k)] += weight if squared[i] <= radius else f32(0)


@helper
def _add_interpolated(
    lookup: Lookup, kind: int, squared: Array, start: Array, weight: f32, out: Array, work: _Work
) -> None:
    values, sums = lookup.values[kind].reshape(-1), out.reshape(-1)
    at, below, above = work
    per_node, outputs = u64(lookup.values.shape[2]), u64(out.shape[1])
    for i in range(len(squared)):
        node, part = _locate(min(squared[i], lookup.squared_cutoff), lookup.offset)
        live = weight if squared[i] <= lookup.squared_cutoff else f32(0)
        at[i] = node * u32(per_node) + u32(start[i])
        below[i], above[i] = live - live * part, live * part
    if outputs == 1:
        for i in range(len(squared)):
            sums[i] += below[i] * values[at[i]] + above[i] * values[u64(at[i]) + per_node]
    else:
        for i in range(len(squared)):
            first, to, a, b = u64(at[i]), u64(i) * outputs, below[i], above[i]
            for k in range(outputs):
                sums[to + k] += a * values[first + k] + b * values[first + per_node + k]


@kernel
def add_faults(
    xyz: Array,
    first_column: Array,
    panels: Array,
    patches: Array,
    kind: Array,
    group: Array,
    weight: Array,
    lookup: Lookup,
    out: Array,
) -> None:
    """Add fault ruptures to `out` (groups, sites, n). Each site takes n columns of its own."""
    row = np.empty(_STRIP, f32)
    work = _Work(np.empty(_STRIP, u32), np.empty(_STRIP, f32), np.empty(_STRIP, f32))
    for start in range(0, xyz.shape[1], _STRIP):
        stop = min(start + _STRIP, xyz.shape[1])
        xs, ys, zs = xyz[0][start:stop], xyz[1][start:stop], xyz[2][start:stop]
        strip = Strip(xs, ys, zs, *sphere_about(xs, ys, zs))
        squared, starts = row[: stop - start], first_column[start:stop]
        for r in range(len(patches)):
            centre_rjb = rjb_from(strip.centre, panels, patches[r])
            if centre_rjb - strip.radius > lookup.reach_km[kind[r]]:
                continue
            squared_rjb(strip, panels, patches[r], centre_rjb, squared)
            if lookup.squared_to_node:
                x, y, z = panels[patches[r].first_panel].middle
                for i in range(len(squared)):
                    to_node = (xs[i] - x) ** 2 + (ys[i] - y) ** 2 + (zs[i] - z) ** 2
                    squared[i] = squared[i] if to_node <= lookup.squared_to_node else f32(1e12)
            sums = out[group[r]][start:stop]
            if lookup.values.shape[1] == 1:
                _add_within_radii(lookup, kind[r], squared, starts, weight[r], sums)
            else:
                _add_interpolated(lookup, kind[r], squared, starts, weight[r], sums, work)
