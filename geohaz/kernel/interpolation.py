"""Interpolation from lattices of nodes to the cells between them."""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from geohaz.kernel.jit import helper, kernel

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
    """Return the first of the four nodes about a place from 0 to 1, and their weights."""
    first = min(max(int(place * f32(spans)) - 1, 0), spans - 3)
    return first, cubic_weights(place * f32(spans) - f32(first))


@helper
def cubic_weights(a: f32) -> tuple[f32, f32, f32, f32]:
    """Return Lagrange's weights on the nodes at 0, 1, 2 and 3, for a place among them."""
    b, c, d = a - f32(1), a - f32(2), a - f32(3)
    sixth, half = f32(1 / 6), f32(0.5)
    return (-sixth * b * c * d, half * a * c * d, -half * a * b * d, sixth * a * b * c)


@kernel
def interpolate_cubic(nodes: Array, down: Array, across: Array, start: Array, out: Array) -> None:
    """Fill the zeros of `out` (groups, sites, n) from `nodes` (groups, rows, columns, values).

    `down` and `across` place each site in the square of nodes, from 0 to 1. Each site takes the n
    values from its own `start`. No result is below 0.
    """
    groups, side, _, width = nodes.shape
    values, sums, count, step = nodes.reshape(-1), out.reshape(-1), u64(out.shape[2]), u64(width)
    for group in range(groups):
        for i in range(len(down)):
            row, row_weights = _stencil(down[i], side - 1)
            col, (w0, w1, w2, w3) = _stencil(across[i], side - 1)
            to = u64(group * len(down) + i) * count
            for j in range(4):
                a = u64((group * side + row + j) * side + col) * step + u64(start[i])
                b, c, d, weight = a + step, a + u64(2) * step, a + u64(3) * step, row_weights[j]
                for k in range(count):
                    ends = w0 * values[a + k] + w3 * values[d + k]
                    sums[to + k] += weight * (ends + w1 * values[b + k] + w2 * values[c + k])
    for j in range(len(sums)):
        sums[j] = max(sums[j], f32(0))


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
