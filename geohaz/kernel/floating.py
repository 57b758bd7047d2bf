"""Where a rupture of a given length and area can lie on a curved surface.

A place is (`along`, `down`), each from 0 to 1. Two tables (rows, columns) at evenly spaced places
describe the surface: the `length` along each row from its start, and the `area` above and before
each place.
"""

import numpy as np

from geohaz.kernel.jit import helper, kernel

PLACE = np.dtype([(name, float) for name in ("start", "end", "top", "bottom", "weight")])

_HALVINGS, _ROUNDS = 14, 2

Array = np.ndarray


@helper
def _at(table: Array, along: float, down: float) -> float:
    x, y = along * (table.shape[1] - 1), down * (table.shape[0] - 1)
    col, row = min(int(x), table.shape[1] - 2), min(int(y), table.shape[0] - 2)
    x, y = x - col, y - row
    upper = table[row, col] + x * (table[row, col + 1] - table[row, col])
    lower = table[row + 1, col] + x * (table[row + 1, col + 1] - table[row + 1, col])
    return upper + y * (lower - upper)


@helper
def _area_of(area: Array, start: float, end: float, top: float, bottom: float) -> float:
    before = _at(area, start, bottom) - _at(area, start, top)
    return _at(area, end, bottom) - _at(area, end, top) - before


@kernel
def _along(length: Array, down: float, km: float) -> float:
    """The place on a row that is so far from its start, held to the row."""
    low, step = 0.0, 1.0
    for _ in range(_HALVINGS):
        step /= 2
        low += step if _at(length, low + step, down) < km else 0
    return low + step if km > 0 else 0.0


@kernel
def _side(area: Array, km2: float, box: tuple[float, float, float, float], side: int) -> float:
    """Where one side of a box (start, end, top, bottom) must be to hold so much, if it can."""
    start, end, top, bottom = box
    opposite, limit = box[side ^ 1], float(side % 2)
    share, step = 0.0, 1.0
    for _ in range(_HALVINGS):
        step /= 2
        place = opposite + (share + step) * (limit - opposite)
        held = _area_of(
            area,
            place if side == 0 else start,
            place if side == 1 else end,
            place if side == 2 else top,
            place if side == 3 else bottom,
        )
        share += step if held < km2 else 0
    return opposite + (share + step) * (limit - opposite)


_START, _END, _TOP, _BOTTOM = range(4)


@kernel
def place_ruptures(
    length: Array, area: Array, km: float, km2: float, shares: Array, least: Array, out: Array
) -> None:
    """Fill `out` with the ruptures at some `shares` (ruptures, 2) of their room along and down.

    A rupture's top edge is `km` long, unless it spans the surface's width and must be longer to
    hold `km2`. Its weight is its room, with at least the `least` along and down.
    """
    latest = _side(area, km2, (0.0, 1.0, 0.0, 1.0), _START)
    for r in range(len(out)):
        start = end = top = room_along = room_down = 0.0
        for _ in range(_ROUNDS + 1):
            room_along = min(_along(length, top, _at(length, 1.0, top) - km), latest)
            start = shares[r, 0] * room_along
            end = _along(length, top, _at(length, start, top) + km)
            room_down = _side(area, km2, (start, end, 0.0, 1.0), _TOP)
            top = shares[r, 1] * room_down
        if room_down == 0:
            end = max(end, _side(area, km2, (start, 1.0, 0.0, 1.0), _END))
        place = out[r]
        place.start, place.end, place.top = start, end, top
        place.bottom = _side(area, km2, (start, end, top, 1.0), _BOTTOM)
        place.weight = (room_along + least[0]) * (room_down + least[1])
