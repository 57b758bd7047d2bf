"""Adding a blend of two short runs of a table to a run of sums.

The compiler vectorises a loop only behind checks that cost more than a run of 2 to 100 values
does, so the vector instructions are written out (see "Why the kernels are as they are" in
docs/developing.md). Where numba no longer offers the means, a plain loop gives the same sums.
"""

from collections.abc import Callable

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from geohaz.kernel.jit import helper

Array = np.ndarray
Blend = Callable[[Array, u64, Array, u64, u64, f32, f32], None]


def plain_blend(lanes: int) -> Blend:
    @helper
    def add(sums: Array, to: u64, table: Array, first: u64, second: u64, a: f32, b: f32) -> None:
        for k in range(u64(lanes)):
            sums[to + k] += a * table[first + k] + b * table[second + k]

    return add


try:
    from geohaz.kernel.vectors import vector_blend as _blend
except (ImportError, AttributeError):
    _blend = plain_blend

_add_1, _add_2, _add_4, _add_8 = plain_blend(1), _blend(2), _blend(4), _blend(8)


@helper
def add_blend(
    sums: Array, to: u64, count: u64, table: Array, first: u64, second: u64, a: f32, b: f32
) -> None:
    """sums[to:][:count] += a * table[first:][:count] + b * table[second:][:count]."""
    k = u64(0)
    while k + u64(8) <= count:
        _add_8(sums, to + k, table, first + k, second + k, a, b)
        k += u64(8)
    if count & u64(4):
        _add_4(sums, to + k, table, first + k, second + k, a, b)
        k += u64(4)
    if count & u64(2):
        _add_2(sums, to + k, table, first + k, second + k, a, b)
        k += u64(2)
    if count & u64(1):
        _add_1(sums, to + k, table, first + k, second + k, a, b)
