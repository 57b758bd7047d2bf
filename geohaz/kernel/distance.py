"""Analytic distances from sites to ruptures, in km and float32.

A site is an Earth-centred vector less a fixed origin, in an array of shape (3, sites).
A fault is a run of panels. A panel is a parallelogram: a straight piece of the top edge, swept
down dip. Each has its own azimuthal equidistant frame about the middle of that piece, so no map
projection limits where a fault may be.

A rupture is `span` (its first panel, and one past its last) and `clip` (its start and end in km
along the fault, then its top and bottom as fractions of the fault's width).
"""

from typing import Any

import numpy as np
from numpy import float32 as f32

from geohaz.kernel.jit import helper, kernel

# Columns of the panel array. MIDDLE, ALONG and RIGHT are vectors; SWEEP_X and SWEEP_Y are the
# horizontal offset of the bottom edge in the panel's frame.
MIDDLE, ALONG, RIGHT = 0, 3, 6
LENGTH, SWEEP_X, SWEEP_Y, TOP, HEIGHT, START = 9, 10, 11, 12, 13, 14
PANEL_COLUMNS = 15

FAR = f32(1e12)
_ZERO, _ONE, _HALF = f32(0), f32(1), f32(0.5)
_STRETCH_1 = f32(1 / (6 * 6371.0**2))
_STRETCH_2 = f32(1 / (30 * 6371.0**4))
_HORIZON = f32(6000.0**2)
_TOUCHING = f32(1e-7)

Array = np.ndarray


@helper
def _frame(panels: Array, p: int) -> Any:
    a = panels
    return a[p, 0], a[p, 1], a[p, 2], a[p, 3], a[p, 4], a[p, 5], a[p, 6], a[p, 7], a[p, 8]


@helper
def _project(f: Any, px: Any, py: Any, pz: Any) -> Any:
    """A site's coordinates along and to the right of a panel, from its middle."""
    dx, dy, dz = px - f[0], py - f[1], pz - f[2]
    chord2 = dx * dx + dy * dy + dz * dz
    stretch = _ONE + chord2 * (_STRETCH_1 + chord2 * _STRETCH_2)  # angle / sin(angle)
    x = stretch * (dx * f[3] + dy * f[4] + dz * f[5])
    y = stretch * (dx * f[6] + dy * f[7] + dz * f[8])
    return x, (y if chord2 < _HORIZON else f32(1e4))


@helper
def _piece(panels: Array, p: int, clip: Array, r: int) -> Any:
    """The part of a panel that a rupture breaks: corner (x, y, z), length, sweep (x, y, z)."""
    low = max(clip[r, 0] - panels[p, START], _ZERO)
    high = min(clip[r, 1] - panels[p, START], panels[p, LENGTH])
    down, part = clip[r, 2], clip[r, 3] - clip[r, 2]
    a, b, c = panels[p, SWEEP_X], panels[p, SWEEP_Y], panels[p, HEIGHT]
    x = low - _HALF * panels[p, LENGTH] + down * a
    length = max(high - low, _ZERO)
    return x, down * b, panels[p, TOP] + down * c, length, part * a, part * b, part * c


@helper
def _clamp(value: Any, high: Any) -> Any:
    return min(max(value, _ZERO), high)


@helper
def _inverse(value: Any) -> Any:
    return _ONE / value if value > f32(1e-12) else _ZERO


@helper
def _to_outline(q: Any, x: Any, y: Any) -> Any:
    """Squared distance to a piece seen from above: exactly zero over it.

    The nearest point of a parallelogram is found by clamping its two coordinates in turn.
    """
    x, y, a, b = x - q[0], y - q[1], q[4], q[5]
    x -= _clamp(x - a * _clamp(y * b * _inverse(b * b), _ONE), q[3])
    t = _clamp((x * a + y * b) * _inverse(a * a + b * b), _ONE)
    x, y = x - t * a, y - t * b
    squared = x * x + y * y
    return squared if squared > _TOUCHING else _ZERO


@helper
def _to_line(q: Any, x: Any, y: Any) -> Any:
    """As `_to_outline`, for a vertical piece."""
    x -= q[0]
    x -= _clamp(x, q[3])
    squared = x * x + y * y
    return squared if squared > _TOUCHING else _ZERO


@helper
def _to_plane(q: Any, x: Any, y: Any) -> Any:
    """Squared distance to a piece in three dimensions."""
    x, y, z, a, b, c = x - q[0], y - q[1], -q[2], q[4], q[5], q[6]
    across = y * b + z * c
    x -= _clamp(x - a * _clamp(across * _inverse(b * b + c * c), _ONE), q[3])
    t = _clamp((x * a + across) * _inverse(a * a + b * b + c * c), _ONE)
    x, y, z = x - t * a, y - t * b, z - t * c
    return x * x + y * y + z * z


@helper
def _from_point(panels: Array, p: int, clip: Array, r: int, ball: Any) -> Any:
    x, y = _project(_frame(panels, p), ball[0], ball[1], ball[2])
    return np.sqrt(_to_outline(_piece(panels, p, clip, r), x, y))


@helper
def enclose(xs: Array, ys: Array, zs: Array) -> Any:
    """A ball (x, y, z, radius) about the sites, widened to cover arcs and rounding."""
    cx, cy, cz = _HALF * (xs[0] + xs[-1]), _HALF * (ys[0] + ys[-1]), _HALF * (zs[0] + zs[-1])
    bits = np.int32(0)  # non-negative floats order as their bits do, and an integer max vectorises
    for i in range(len(xs)):
        dx, dy, dz = xs[i] - cx, ys[i] - cy, zs[i] - cz
        bits = max(bits, f32(dx * dx + dy * dy + dz * dz).view(np.int32))
    radius = np.sqrt(np.int32(bits).view(f32))
    return cx, cy, cz, (f32(1.02) * radius + f32(0.01) if radius < 500 else f32(1e5))


@helper
def least_rjb(panels: Array, span: Array, clip: Array, r: int, ball: Any) -> Any:
    """Rjb from the centre of a ball."""
    least = FAR
    for p in range(span[r, 0], span[r, 1]):
        least = min(least, _from_point(panels, p, clip, r, ball))
    return least


@helper
def squared_rjb(
    panels: Array,
    span: Array,
    clip: Array,
    r: int,
    ball: Any,
    least: Any,
    xs: Array,
    ys: Array,
    zs: Array,
    out: Array,
) -> None:
    """Squared Rjb of the sites in a ball. Panels that cannot be the nearest are skipped."""
    for i in range(len(xs)):
        out[i] = FAR
    for p in range(span[r, 0], span[r, 1]):
        if _from_point(panels, p, clip, r, ball) > f32(1.002) * least + f32(2) * ball[3]:
            continue
        frame, q = _frame(panels, p), _piece(panels, p, clip, r)
        if panels[p, SWEEP_X] == 0 and panels[p, SWEEP_Y] == 0:
            for i in range(len(xs)):
                x, y = _project(frame, xs[i], ys[i], zs[i])
                out[i] = min(out[i], _to_line(q, x, y))
        else:
            for i in range(len(xs)):
                x, y = _project(frame, xs[i], ys[i], zs[i])
                out[i] = min(out[i], _to_outline(q, x, y))


@kernel
def rjb_distances(xyz: Array, panels: Array, span: Array, clip: Array, out: Array) -> None:
    """Fill `out` (ruptures, sites) with the Joyner-Boore distance."""
    xs, ys, zs = xyz[0], xyz[1], xyz[2]
    ball = enclose(xs, ys, zs)
    row = np.empty(len(xs), f32)
    for r in range(len(span)):
        least = least_rjb(panels, span, clip, r, ball)
        squared_rjb(panels, span, clip, r, ball, least, xs, ys, zs, row)
        for i in range(len(xs)):
            out[r, i] = np.sqrt(row[i])


@helper
def _corner(panels: Array, p: int, q: Any, along: Any) -> Any:
    """The vector of a point on a piece's top edge."""
    f, x, y = _frame(panels, p), q[0] + along, q[1]
    return f[0] + x * f[3] + y * f[6], f[1] + x * f[4] + y * f[7], f[2] + x * f[5] + y * f[8]


@kernel
def other_distances(xyz: Array, panels: Array, span: Array, clip: Array, out: Array) -> None:
    """Fill `out` (3, ruptures, sites) with Rrup, Rx and Ry0.

    Rx is measured from the top edge, whose first and last pieces are extended without end.
    Ry0 is measured along the line that joins the rupture's two ends.
    """
    xs, ys, zs = xyz[0], xyz[1], xyz[2]
    n = len(xs)
    rrup, edge, side = np.empty(n, f32), np.empty(n, f32), np.empty(n, f32)
    for r in range(len(span)):
        first, last = span[r, 0], span[r, 1] - 1
        for i in range(n):
            rrup[i], edge[i], side[i] = FAR, FAR, _ZERO
        for p in range(first, last + 1):
            frame, q = _frame(panels, p), _piece(panels, p, clip, r)
            low, high = -FAR if p == first else _ZERO, FAR if p == last else q[3]
            for i in range(n):
                x, y = _project(frame, xs[i], ys[i], zs[i])
                rrup[i] = min(rrup[i], _to_plane(q, x, y))
                x, y = x - q[0], y - q[1]
                x -= min(max(x, low), high)
                squared = x * x + y * y
                # At a corner two pieces tie, and the one that faces the site decides the side.
                squared += f32(1e-4) * x * x
                side[i] = y if squared < edge[i] else side[i]
                edge[i] = min(edge[i], squared)
        start = _corner(panels, first, _piece(panels, first, clip, r), _ZERO)
        q = _piece(panels, last, clip, r)
        end = _corner(panels, last, q, q[3])
        ux, uy, uz = end[0] - start[0], end[1] - start[1], end[2] - start[2]
        length = np.sqrt(ux * ux + uy * uy + uz * uz)
        scale = _inverse(length)
        for i in range(n):
            along = (xs[i] - start[0]) * ux + (ys[i] - start[1]) * uy + (zs[i] - start[2]) * uz
            along *= scale
            out[0, r, i] = np.sqrt(rrup[i])
            out[1, r, i] = np.sqrt(edge[i]) if side[i] >= 0 else -np.sqrt(edge[i])
            out[2, r, i] = abs(along - _clamp(along, length))


@helper
def squared_arc(dx: Any, dy: Any, dz: Any) -> Any:
    """Squared distance over the surface, from the chord between two points on it."""
    chord2 = dx * dx + dy * dy + dz * dz
    return chord2 * (_ONE + chord2 * (_HALF * _STRETCH_1 + chord2 * f32(1 / 3) * _STRETCH_2))


@kernel
def point_distances(xyz: Array, points: Array, out: Array) -> None:
    """Fill `out` (points, sites) with the epicentral distance. `points` is (points, 3)."""
    for p in range(len(points)):
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        for i in range(xyz.shape[1]):
            out[p, i] = np.sqrt(squared_arc(xyz[0, i] - x, xyz[1, i] - y, xyz[2, i] - z))
