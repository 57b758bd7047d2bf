"""Interpolation from lattices of nodes to the cells between them."""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from geohaz.kernel.jit import helper, kernel
from geohaz.kernel.simd import add_blend

Array = np.ndarray


@kernel
def fill_bilinear(nodes: Array, step: int, row0: int, col0: int, out: Array) -> None:
    """Fill `out` (fields, rows, columns) from `nodes` that lie `step` cells apart.

    The first cell of `out` is (`row0`, `col0`) cells from the first node.
    """
    fraction = np.arange(step) / step
    line = np.empty((nodes.shape[2] - 1) * step, out.dtype)
    for f in range(out.shape[0]):
        for i in range(out.shape[1]):
            a, down = (row0 + i) // step, fraction[(row0 + i) % step]
            for b in range(nodes.shape[2] - 1):
                left = nodes[f, a, b] + down * (nodes[f, a + 1, b] - nodes[f, a, b])
                right = nodes[f, a, b + 1] + down * (nodes[f, a + 1, b + 1] - nodes[f, a, b + 1])
                for j in range(step):
                    line[np.uint64(b * step + j)] = left + fraction[j] * (right - left)
            for j in range(out.shape[2]):
                out[f, i, j] = line[np.uint64(col0 + j)]


@helper
def _stencil(place: f32, spans: int) -> tuple[int, tuple[f32, f32, f32, f32]]:
    """The first of the four nodes about a place from 0 to 1, and their Lagrange weights."""
    first = min(max(int(place * f32(spans)) - 1, 0), spans - 3)
    a = place * f32(spans) - f32(first)
    b, c, d = a - f32(1), a - f32(2), a - f32(3)
    sixth, half = f32(1 / 6), f32(0.5)
    return first, (-sixth * b * c * d, half * a * c * d, -half * a * b * d, sixth * a * b * c)


@kernel
def interpolate_cubic(nodes: Array, down: Array, across: Array, ground: Array) -> Array:
    """Values (slots, sites, outputs) from `nodes` (slots, rows, columns, grounds, outputs).

    `down` and `across` place each site in the square of nodes, from 0 to 1. No value is below 0.
    """
    slots, side, _, grounds, outputs = nodes.shape
    found = np.zeros((slots, len(down), outputs), f32)
    values, sums = nodes.reshape(-1), found.reshape(-1)
    count, per_node = u64(outputs), u64(grounds * outputs)
    for slot in range(slots):
        if not nodes[slot].any():
            continue
        for i in range(len(down)):
            row, row_weights = _stencil(down[i], side - 1)
            col, (w0, w1, w2, w3) = _stencil(across[i], side - 1)
            to = u64(slot * len(down) + i) * count
            for step in range(4):
                at = (
                    u64((slot * side + row + step) * side + col) * per_node + u64(ground[i]) * count
                )
                weight, third = row_weights[step], at + u64(2) * per_node
                add_blend(sums, to, count, values, at, at + per_node, weight * w0, weight * w1)
                add_blend(
                    sums, to, count, values, third, third + per_node, weight * w2, weight * w3
                )
    for j in range(len(sums)):
        sums[j] = max(sums[j], f32(0))
    return found


@kernel
def bilinear_at(nodes: Array, down: Array, across: Array) -> Array:
    """Values (fields, sites) from `nodes` (fields, rows, columns), at places from 0 to 1."""
    spans = nodes.shape[1] - 1
    out = np.empty((len(nodes), len(down)), f32)
    for i in range(len(down)):
        row, col = min(int(down[i] * spans), spans - 1), min(int(across[i] * spans), spans - 1)
        a, b = down[i] * spans - row, across[i] * spans - col
        for f in range(len(nodes)):
            left = nodes[f, row, col] + a * (nodes[f, row + 1, col] - nodes[f, row, col])
            right = nodes[f, row, col + 1] + a * (
                nodes[f, row + 1, col + 1] - nodes[f, row, col + 1]
            )
            out[f, i] = left + b * (right - left)
    return out
