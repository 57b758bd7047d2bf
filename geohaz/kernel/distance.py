"""Analytic distances from sites to ruptures, in km and float32.

A site is an Earth-centred vector less a fixed origin, in an array of shape (3, sites).

A fault is a run of panels. A panel is a parallelogram: a straight piece of the top edge, swept
down dip. Each has its own azimuthal equidistant frame about the middle of that piece, with x along
the edge and y to its right, so no map projection limits where a fault may be. A patch is the part
of a fault that one rupture breaks.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from geohaz.kernel.jit import helper, kernel

PANEL = np.dtype(
    [
        ("middle", f32, 3),  # of the top edge, seen from above
        ("along", f32, 3),  # the frame's unit vectors
        ("right", f32, 3),
        ("length", f32),
        ("sweep_x", f32),  # from the top edge to the bottom edge, in the frame
        ("sweep_y", f32),
        ("top", f32),
        ("height", f32),
        ("start", f32),  # km along the fault
    ],
    align=True,
)
PATCH = np.dtype(
    [
        ("first_panel", np.int32),
        ("last_panel", np.int32),
        ("start", f32),  # km along the fault
        ("end", f32),
        ("top", f32),  # as fractions of the fault's width
        ("bottom", f32),
    ],
    align=True,
)

_FAR = f32(1e12)
_ZERO, _ONE, _HALF = f32(0), f32(1), f32(0.5)
_STRETCH_1 = f32(1 / (6 * 6371.0**2))  # the series of angle / sin(angle), in the squared chord
_STRETCH_2 = f32(1 / (30 * 6371.0**4))
_HORIZON = f32(6000.0**2)
_TOUCHING = f32(1e-7)

Array = np.ndarray
Record = np.record


class Vector(NamedTuple):
    x: f32
    y: f32
    z: f32


class Frame(NamedTuple):
    middle: Vector
    along: Vector
    right: Vector


class PanelPart(NamedTuple):
    """The part of a panel that a patch holds: a top corner, a length along x, and a sweep."""

    x: f32
    y: f32
    depth: f32
    length: f32
    sweep_x: f32
    sweep_y: f32
    sweep_down: f32


class Strip(NamedTuple):
    """The coordinates of some sites, and a sphere that holds them."""

    xs: Array
    ys: Array
    zs: Array
    centre: Vector
    radius: f32


@helper
def _vector(values: Array) -> Vector:
    return Vector(values[0], values[1], values[2])


@helper
def _frame(panel: Record) -> Frame:
    return Frame(_vector(panel.middle), _vector(panel.along), _vector(panel.right))


@helper
def _project(frame: Frame, x: f32, y: f32, z: f32) -> tuple[f32, f32]:
    """A site's coordinates in a panel's frame."""
    dx, dy, dz = x - frame.middle.x, y - frame.middle.y, z - frame.middle.z
    chord2 = dx * dx + dy * dy + dz * dz
    stretch = _ONE + chord2 * (_STRETCH_1 + chord2 * _STRETCH_2)
    along = stretch * (dx * frame.along.x + dy * frame.along.y + dz * frame.along.z)
    right = stretch * (dx * frame.right.x + dy * frame.right.y + dz * frame.right.z)
    return along, (right if chord2 < _HORIZON else f32(1e4))


@helper
def _part_of(panel: Record, patch: Record) -> PanelPart:
    start = max(patch.start - panel.start, _ZERO)
    end = min(patch.end - panel.start, panel.length)
    share = patch.bottom - patch.top
    return PanelPart(
        start - _HALF * panel.length + patch.top * panel.sweep_x,
        patch.top * panel.sweep_y,
        panel.top + patch.top * panel.height,
        max(end - start, _ZERO),
        share * panel.sweep_x,
        share * panel.sweep_y,
        share * panel.height,
    )


@helper
def _clamp(value: f32, high: f32) -> f32:
    return min(max(value, _ZERO), high)


@helper
def _inverse(value: f32) -> f32:
    return _ONE / value if value > f32(1e-12) else _ZERO


@helper
def _to_outline(part: PanelPart, x: f32, y: f32) -> f32:
    """Squared distance to a piece seen from above: exactly zero over it.

    The nearest point of a parallelogram is found by clamping its two coordinates in turn.
    """
    x, y, a, b = x - part.x, y - part.y, part.sweep_x, part.sweep_y
    x -= _clamp(x - a * _clamp(y * b * _inverse(b * b), _ONE), part.length)
    down = _clamp((x * a + y * b) * _inverse(a * a + b * b), _ONE)
    x, y = x - down * a, y - down * b
    squared = x * x + y * y
    return squared if squared > _TOUCHING else _ZERO


@helper
def _to_line(part: PanelPart, x: f32, y: f32) -> f32:
    """As `_to_outline`, for a vertical piece."""
    x -= part.x
    x -= _clamp(x, part.length)
    squared = x * x + y * y
    return squared if squared > _TOUCHING else _ZERO


@helper
def _to_plane(part: PanelPart, x: f32, y: f32) -> f32:
    """Squared distance to a piece in three dimensions."""
    x, y, z = x - part.x, y - part.y, -part.depth
    a, b, c = part.sweep_x, part.sweep_y, part.sweep_down
    across = y * b + z * c
    x -= _clamp(x - a * _clamp(across * _inverse(b * b + c * c), _ONE), part.length)
    down = _clamp((x * a + across) * _inverse(a * a + b * b + c * c), _ONE)
    x, y, z = x - down * a, y - down * b, z - down * c
    return x * x + y * y + z * z


@helper
def _from_point(panel: Record, patch: Record, point: Vector) -> f32:
    x, y = _project(_frame(panel), point.x, point.y, point.z)
    return np.sqrt(_to_outline(_part_of(panel, patch), x, y))


@helper
def sphere_about(xs: Array, ys: Array, zs: Array) -> tuple[Vector, f32]:
    """Widened to cover arcs and rounding."""
    cx, cy, cz = _HALF * (xs[0] + xs[-1]), _HALF * (ys[0] + ys[-1]), _HALF * (zs[0] + zs[-1])
    bits = np.int32(0)  # non-negative floats order as their bits do, and an integer max vectorises
    for i in range(len(xs)):
        dx, dy, dz = xs[i] - cx, ys[i] - cy, zs[i] - cz
        bits = max(bits, f32(dx * dx + dy * dy + dz * dz).view(np.int32))
    chord = np.sqrt(np.int32(bits).view(f32))
    radius = f32(1.02) * chord + f32(0.01) if chord < 500 else f32(1e5)
    return Vector(cx, cy, cz), radius


@helper
def rjb_from(point: Vector, panels: Array, patch: Record) -> f32:
    least = _FAR
    for p in range(patch.first_panel, patch.last_panel + 1):
        least = min(least, _from_point(panels[p], patch, point))
    return least


@helper
def squared_rjb(strip: Strip, panels: Array, patch: Record, centre_rjb: f32, out: Array) -> None:
    """Squared Rjb of a strip's sites. Panels that cannot be the nearest to any are skipped."""
    xs, ys, zs = strip.xs, strip.ys, strip.zs
    has_several = patch.last_panel > patch.first_panel
    too_far = f32(1.002) * centre_rjb + f32(2) * strip.radius
    for i in range(len(xs)):
        out[i] = _FAR
    for p in range(patch.first_panel, patch.last_panel + 1):
        panel = panels[p]
        if has_several and _from_point(panel, patch, strip.centre) > too_far:
            continue
        frame, part = _frame(panel), _part_of(panel, patch)
        if panel.sweep_x == 0 and panel.sweep_y == 0:
            for i in range(len(xs)):
                x, y = _project(frame, xs[i], ys[i], zs[i])
                out[i] = min(out[i], _to_line(part, x, y))
        else:
            for i in range(len(xs)):
                x, y = _project(frame, xs[i], ys[i], zs[i])
                out[i] = min(out[i], _to_outline(part, x, y))


@kernel
def rjb_distances(xyz: Array, panels: Array, patches: Array, rjb: Array) -> None:
    """Fill `rjb` (ruptures, sites) with the Joyner-Boore distance."""
    strip = Strip(xyz[0], xyz[1], xyz[2], *sphere_about(xyz[0], xyz[1], xyz[2]))
    squared = np.empty(xyz.shape[1], f32)
    for r in range(len(patches)):
        centre_rjb = rjb_from(strip.centre, panels, patches[r])
        squared_rjb(strip, panels, patches[r], centre_rjb, squared)
        for i in range(len(squared)):
            rjb[r, i] = np.sqrt(squared[i])


@kernel
def rjb_of_site(xyz: Array, panels: Array, patches: Array) -> Array:
    """Each rupture's Joyner-Boore distance from a single site."""
    rjb = np.empty(len(patches), f32)
    for r in range(len(patches)):
        rjb[r] = rjb_from(Vector(xyz[0, 0], xyz[1, 0], xyz[2, 0]), panels, patches[r])
    return rjb


@helper
def _on_top_edge(panel: Record, part: PanelPart, along: f32) -> Vector:
    frame, x, y = _frame(panel), part.x + along, part.y
    return Vector(
        frame.middle.x + x * frame.along.x + y * frame.right.x,
        frame.middle.y + x * frame.along.y + y * frame.right.y,
        frame.middle.z + x * frame.along.z + y * frame.right.z,
    )


@kernel
def epicentres(panels: Array, patches: Array, depths: Array) -> Array:
    """(ruptures, 3): above the place at each one's depth, midway along it."""
    points = np.empty((len(patches), 3), f32)
    for r in range(len(patches)):
        patch = patches[r]
        p, last = patch.first_panel, panels[patch.last_panel]
        km = _HALF * (patch.start + min(patch.end, last.start + last.length))
        while p < patch.last_panel and panels[p + 1].start < km:
            p += 1
        panel = panels[p]
        down = (depths[r] - panel.top) * _inverse(panel.height)
        x = km - panel.start - _HALF * panel.length + down * panel.sweep_x
        for k in range(3):
            points[r, k] = panel.middle[k] + x * panel.along[k]
            points[r, k] += down * panel.sweep_y * panel.right[k]
    return points


@kernel
def other_distances(
    xyz: Array, panels: Array, patches: Array, rrup: Array, rx: Array, ry0: Array
) -> None:
    """Fill `rrup`, `rx` and `ry0`, each (ruptures, sites).

    Rx is measured from the top edge, whose first and last pieces are extended without end.
    Ry0 is measured along the line that joins the rupture's two ends.
    """
    xs, ys, zs = xyz[0], xyz[1], xyz[2]
    n = len(xs)
    to_plane, to_edge, side = np.empty(n, f32), np.empty(n, f32), np.empty(n, f32)
    for r in range(len(patches)):
        patch = patches[r]
        first, last = patch.first_panel, patch.last_panel
        for i in range(n):
            to_plane[i], to_edge[i], side[i] = _FAR, _FAR, _ZERO
        for p in range(first, last + 1):
            frame, part = _frame(panels[p]), _part_of(panels[p], patch)
            low, high = -_FAR if p == first else _ZERO, _FAR if p == last else part.length
            for i in range(n):
                x, y = _project(frame, xs[i], ys[i], zs[i])
                to_plane[i] = min(to_plane[i], _to_plane(part, x, y))
                x, y = x - part.x, y - part.y
                x -= min(max(x, low), high)
                squared = x * x + y * y
                # At a corner two pieces tie, and the one that faces the site decides the side.
                squared += f32(1e-4) * x * x
                side[i] = y if squared < to_edge[i] else side[i]
                to_edge[i] = min(to_edge[i], squared)
        start = _on_top_edge(panels[first], _part_of(panels[first], patch), _ZERO)
        part = _part_of(panels[last], patch)
        end = _on_top_edge(panels[last], part, part.length)
        ux, uy, uz = end.x - start.x, end.y - start.y, end.z - start.z
        length = np.sqrt(ux * ux + uy * uy + uz * uz)
        per_km = _inverse(length)
        for i in range(n):
            along = (xs[i] - start.x) * ux + (ys[i] - start.y) * uy + (zs[i] - start.z) * uz
            along *= per_km
            rrup[r, i] = np.sqrt(to_plane[i])
            rx[r, i] = np.sqrt(to_edge[i]) if side[i] >= 0 else -np.sqrt(to_edge[i])
            ry0[r, i] = abs(along - _clamp(along, length))


@helper
def arc_km(dx: f32, dy: f32, dz: f32) -> f32:
    """The distance over the surface, from the chord between two points on it."""
    chord2 = dx * dx + dy * dy + dz * dz
    stretch = _ONE + chord2 * (_HALF * _STRETCH_1 + chord2 * f32(1 / 3) * _STRETCH_2)
    return np.sqrt(chord2 * stretch)


@kernel
def point_distances(xyz: Array, points: Array, out: Array) -> None:
    """Fill `out` (points, sites) with the epicentral distance. `points` is (points, 3)."""
    for p in range(len(points)):
        point = _vector(points[p])
        for i in range(xyz.shape[1]):
            out[p, i] = arc_km(xyz[0, i] - point.x, xyz[1, i] - point.y, xyz[2, i] - point.z)


@kernel
def nearest_points(xyz: Array, points: Array, ends: Array, out: Array) -> None:
    """Fill `out` (clouds, sites) with the straight distance to the nearest of a cloud's points."""
    for cloud in range(len(ends)):
        least = out[cloud]
        least[:] = 1e12
        for p in range(ends[cloud, 0], ends[cloud, 1]):
            point = _vector(points[p])
            for i in range(xyz.shape[1]):
                dx, dy, dz = xyz[0, i] - point.x, xyz[1, i] - point.y, xyz[2, i] - point.z
                least[i] = min(least[i], dx * dx + dy * dy + dz * dz)
        for i in range(xyz.shape[1]):
            least[i] = np.sqrt(least[i])
