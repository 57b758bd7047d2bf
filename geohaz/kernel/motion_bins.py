"""Sharing rates out among the nodes of a grid. `hazard.shortcuts.motion_bins` says why.

The grid has one cubic axis, and any number of linear axes. A line is all the nodes that differ only
along the cubic axis. Only a short run of each line is in use, and only those nodes are kept.
"""

import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32

from geohaz.kernel.interpolation import cubic_weights
from geohaz.kernel.jit import kernel

ON_NODE = f32(1 / 512)  # a place that is so little past a node is taken to be at that node

Array = np.ndarray


@kernel
def share_rates(
    place: Array, line: Array, parts: Array, strides: Array, lines: int, rate: Array
) -> tuple[Array, Array, Array]:
    """Return the rates (sites, nodes), and each node's line and its place along that line.

    `rate`, `line` and `place` are (ruptures, sites), and every place is at least 1. On each linear
    axis, a pair lies its `parts` (axes, ruptures, sites) of the way to the line `strides` further.
    """
    ruptures, sites = rate.shape
    low, high = np.full(lines, 1 << 30, np.int32), np.zeros(lines, np.int32)
    spreads = np.zeros(lines, np.int32)  # a bit for each axis along which a line's pairs spread
    for r in range(ruptures):
        for i in range(sites):
            if rate[r, i] > 0:
                at, node = u32(line[r, i]), np.int32(place[r, i])
                low[at], high[at] = min(low[at], node - 1), max(high[at], node + 3)
                for axis in range(len(strides)):
                    spreads[at] |= (1 << axis) if parts[axis, r, i] > ON_NODE else 0
    for axis in range(len(strides)):
        for here in range(lines - 1, -1, -1):
            if spreads[here] & (1 << axis):
                beside = here + strides[axis]
                low[beside] = min(low[beside], low[here])
                high[beside] = max(high[beside], high[here])
                spreads[beside] |= spreads[here] & ~(1 << axis)

    offset, count = np.empty(lines, np.int32), 0
    for here in range(lines):
        offset[here] = count - low[here]
        count += max(high[here] - low[here], 0)
    node_line, node_place = np.empty(count, np.int32), np.empty(count, np.int32)
    for here in range(lines):
        for along in range(low[here], high[here]):
            node_line[offset[here] + along], node_place[offset[here] + along] = here, along

    rates = np.zeros((sites, count), f32)
    corner, share = np.empty(1 << len(strides), np.int64), np.empty(1 << len(strides), f32)
    for r in range(ruptures):
        for i in range(sites):
            if rate[r, i] <= 0:
                continue
            corner[0], share[0] = line[r, i], rate[r, i]
            corners = 1
            for axis in range(len(strides)):
                part = parts[axis, r, i]
                if part > ON_NODE:
                    for c in range(corners):
                        corner[u32(corners + c)] = corner[c] + strides[axis]
                        share[u32(corners + c)] = share[c] * part
                        share[c] -= share[c] * part
                    corners *= 2
            first = np.int32(place[r, i]) - 1
            weights = cubic_weights(place[r, i] - f32(first))
            for c in range(corners):
                to, amount = offset[u32(corner[c])] + first, share[c]
                for k in range(4):
                    rates[i, u32(to + k)] += amount * weights[k]
    return rates, node_line, node_place
