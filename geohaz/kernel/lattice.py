"""Interpolation from lattices of nodes to the cells between them."""

import numpy as np

from geohaz.kernel.jit import kernel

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


@kernel
def fill_cubic(
    nodes: Array, stencil: tuple[Array, Array], rows: Array, cols: Array, ground: Array, out: Array
) -> None:
    """Fill `out` (slots, sites, outputs) from `nodes` (slots, rows, columns, grounds, outputs).

    `stencil` gives, for each cell position along either axis, its first node and four weights.
    """
    first, weights = stencil
    _, side, _, grounds, outputs = nodes.shape
    flat, per_node = nodes.reshape(-1), grounds * outputs
    for s in range(out.shape[0]):
        for i in range(out.shape[1]):
            row, col = rows[i], cols[i]
            corner = ((s * side + first[row]) * side + first[col]) * per_node + ground[i] * outputs
            for k in range(outputs):
                total = np.float32(0)
                for a in range(4):
                    at = corner + a * side * per_node + k
                    across = np.float32(0)
                    for b in range(4):
                        across += weights[col, b] * flat[np.uint64(at + b * per_node)]
                    total += weights[row, a] * across
                out[s, i, k] = total
