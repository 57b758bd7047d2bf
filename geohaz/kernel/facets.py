"""Analytic distances from sites to ruptures on curved surfaces, in km and float32.

A surface is a mesh of nodes, in rows from its top edge down, and it dips to the right of its rows.
Each node has two vectors from the run's origin: its own (`deep`), and that of the ground above it.
A tile is a rectangle of a mesh, whose edges may fall between the nodes. Where it crosses a facet of
the mesh, it is two flat triangles. A rupture is one tile, or several.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from geohaz.kernel.distance import Vector, sphere_about
from geohaz.kernel.jit import helper, kernel

TILE = np.dtype(
    [
        ("first_node", np.int32),  # of its mesh
        ("columns", np.int32),
        ("start", f32),  # in columns of the mesh
        ("end", f32),
        ("top", f32),  # in rows
        ("bottom", f32),
    ],
    align=True,
)

_FAR, _ZERO, _ONE = f32(1e12), f32(0), f32(1)
_SAG = f32(0.12**2)  # a flat facet lies up to this far below the round ground
_SLIVER = f32(1e-4)
_WORTH_SHARING = 4  # tiles

Array = np.ndarray
Record = np.record


class Segment(NamedTuple):
    start: Vector
    step: Vector
    per_squared: f32


class Face(NamedTuple):
    """A triangle. `first` and `second` give a point's coordinates along two of its sides."""

    corner: Vector
    normal: Vector
    first: Vector
    second: Vector


class Facet(NamedTuple):
    top: Segment
    bottom: Segment
    left: Segment
    right: Segment
    diagonal: Segment
    upper: Face
    lower: Face


@helper
def _minus(a: Vector, b: Vector) -> Vector:
    return Vector(a.x - b.x, a.y - b.y, a.z - b.z)


@helper
def _times(a: Vector, k: f32) -> Vector:
    return Vector(a.x * k, a.y * k, a.z * k)


@helper
def _dot(a: Vector, b: Vector) -> f32:
    return a.x * b.x + a.y * b.y + a.z * b.z


@helper
def _cross(a: Vector, b: Vector) -> Vector:
    return Vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@helper
def _inverse(value: f32) -> f32:
    return _ONE / value if value > f32(1e-12) else _ZERO


@helper
def _segment(start: Vector, end: Vector) -> Segment:
    step = _minus(end, start)
    return Segment(start, step, _inverse(_dot(step, step)))


@helper
def _face(corner: Vector, b: Vector, c: Vector) -> Face:
    """One with no area has no inside."""
    u, v = _minus(b, corner), _minus(c, corner)
    normal = _cross(u, v)
    squared = _dot(normal, normal)
    per = _inverse(squared) if squared > f32(1e-8) * _dot(u, u) * _dot(v, v) else _ZERO
    first, second = _times(_cross(v, normal), per), _times(_cross(normal, u), per)
    return Face(corner, _times(normal, np.sqrt(per)), first, second)


@helper
def _to_segment(segment: Segment, site: Vector) -> f32:
    """Squared, as are all these distances."""
    offset = _minus(site, segment.start)
    share = min(max(_dot(offset, segment.step) * segment.per_squared, _ZERO), _ONE)
    offset = _minus(offset, _times(segment.step, share))
    return _dot(offset, offset)


@helper
def _to_face(face: Face, site: Vector) -> f32:
    """Far, unless the site is square over it."""
    offset = _minus(site, face.corner)
    u, v, height = _dot(offset, face.first), _dot(offset, face.second), _dot(offset, face.normal)
    return height * height if min(min(u, v), _ONE - u - v) > _ZERO else _FAR


@helper
def _to_facet(facet: Facet, site: Vector, sag: f32) -> f32:
    inside = min(_to_face(facet.upper, site), _to_face(facet.lower, site))
    sides = min(_to_segment(facet.left, site), _to_segment(facet.right, site))
    ends = min(_to_segment(facet.top, site), _to_segment(facet.bottom, site))
    inside = min(inside, _to_segment(facet.diagonal, site)) if inside > sag else _ZERO
    return min(inside, min(sides, ends))


@helper
def _node(nodes: Array, tile: Record, row: int, col: int, down: f32, along: f32) -> Vector:
    """A point of the facet at a row and column, from 0 to 1 down and along it."""
    a = tile.first_node + row * tile.columns + col
    b = a + tile.columns
    wa = (_ONE - down) * (_ONE - along)
    wb = (_ONE - down) * along
    wc = down * (_ONE - along)
    wd = down * along
    return Vector(
        wa * nodes[a, 0] + wb * nodes[a + 1, 0] + wc * nodes[b, 0] + wd * nodes[b + 1, 0],
        wa * nodes[a, 1] + wb * nodes[a + 1, 1] + wc * nodes[b, 1] + wd * nodes[b + 1, 1],
        wa * nodes[a, 2] + wb * nodes[a + 1, 2] + wc * nodes[b, 2] + wd * nodes[b + 1, 2],
    )


@helper
def _span(low: f32, high: f32) -> range:
    """The rows or columns of facets between two places."""
    first = max(min(int(low + _SLIVER), int(np.ceil(high - _SLIVER)) - 1), 0)
    return range(first, max(int(np.ceil(high - _SLIVER)), first + 1))


@helper
def _facet(nodes: Array, tile: Record, row: int, col: int) -> Facet:
    """The part of a facet that a tile holds."""
    left, right = max(tile.start - f32(col), _ZERO), min(tile.end - f32(col), _ONE)
    top, bottom = max(tile.top - f32(row), _ZERO), min(tile.bottom - f32(row), _ONE)
    a, b = _node(nodes, tile, row, col, top, left), _node(nodes, tile, row, col, top, right)
    c, d = _node(nodes, tile, row, col, bottom, left), _node(nodes, tile, row, col, bottom, right)
    return Facet(
        _segment(a, b), _segment(c, d), _segment(a, c), _segment(b, d), _segment(b, c),
        _face(a, b, c), _face(d, c, b),
    )  # fmt: skip


@helper
def _nearer(squared: Array, xyz: Array, facet: Facet, sag: f32) -> None:
    xs, ys, zs = xyz[0], xyz[1], xyz[2]
    for i in range(len(xs)):
        squared[i] = min(squared[i], _to_facet(facet, Vector(xs[i], ys[i], zs[i]), sag))


@helper
def _share_columns(one: Record, other: Record) -> bool:
    return one.first_node == other.first_node and (one.top, one.bottom) == (other.top, other.bottom)


@kernel
def least_distances(xyz: Array, nodes: Array, tiles: Array, is_ground: bool, out: Array) -> None:
    """Fill `out` (tiles, sites): with Rrup from the deep nodes, or Rjb from those of the ground.

    Tiles that float along one band of a mesh share the distances to its whole columns. Of the other
    facets, those that cannot be the nearest to any of the sites are skipped.
    """
    centre, radius = sphere_about(xyz[0], xyz[1], xyz[2])
    squared, sag = np.empty(xyz.shape[1], f32), _SAG if is_ground else _ZERO
    to_column, is_known = np.empty((0, len(squared)), f32), np.zeros(0, np.bool_)
    for t in range(len(tiles)):
        tile = tiles[t]
        rows, cols = _span(tile.top, tile.bottom), _span(tile.start, tile.end)
        if t == 0 or not _share_columns(tile, tiles[t - 1]):
            last = min(t + _WORTH_SHARING, len(tiles) - 1)
            count = tile.columns if last > t + 1 and _share_columns(tile, tiles[last]) else 0
            to_column, is_known = np.empty((count, len(squared)), f32), np.zeros(count, np.bool_)
        shared = range(cols.start + 1, cols.stop - 1 if len(is_known) else 0)
        squared[:] = _FAR
        for col in shared:
            if not is_known[col]:
                to_column[col], is_known[col] = _FAR, True
                for row in rows:
                    _nearer(to_column[col], xyz, _facet(nodes, tile, row, col), sag)
            for i in range(len(squared)):
                squared[i] = min(squared[i], to_column[col, i])
        limit, is_large = _FAR, len(rows) * len(cols) > 2 and len(squared) > 8
        if is_large and len(shared):
            limit = (np.sqrt(squared.max()) + radius + f32(0.2)) ** 2
        elif is_large:
            for row in rows:
                for col in cols:
                    limit = min(limit, _to_facet(_facet(nodes, tile, row, col), centre, sag))
            limit = (np.sqrt(limit) + f32(2) * radius + f32(0.2)) ** 2
        for col in cols:
            for row in range(rows.start, 0 if shared.start <= col < shared.stop else rows.stop):
                facet = _facet(nodes, tile, row, col)
                if not is_large or _to_facet(facet, centre, sag) <= limit:
                    _nearer(squared, xyz, facet, sag)
        for i in range(len(squared)):
            out[t, i] = np.sqrt(squared[i])


@kernel
def strike_distances(
    xyz: Array, ground: Array, origin: Array, tiles: Array, rx: Array, ry0: Array
) -> None:
    """Fill `rx` and `ry0` (tiles, sites), as `distance.other_distances` defines them."""
    xs, ys, zs = xyz[0], xyz[1], xyz[2]
    to_edge, side = np.empty(len(xs), f32), np.empty(len(xs), f32)
    centre = Vector(-origin[0], -origin[1], -origin[2])
    for t in range(len(tiles)):
        tile = tiles[t]
        row, cols = _span(tile.top, tile.bottom).start, _span(tile.start, tile.end)
        down, first, last = tile.top - f32(row), cols.start, cols.stop - 1
        to_edge[:], side[:] = _FAR, _ZERO
        for col in cols:
            edge = _segment(
                _node(ground, tile, row, col, down, _ZERO),
                _node(ground, tile, row, col, down, _ONE),
            )
            right = _cross(edge.step, _minus(edge.start, centre))
            right = _times(right, np.sqrt(f32(1) / max(_dot(right, right), f32(1e-12))))
            low, high = -_FAR if col == first else _ZERO, _FAR if col == last else _ONE
            length = np.sqrt(_dot(edge.step, edge.step))
            for i in range(len(xs)):
                offset = _minus(Vector(xs[i], ys[i], zs[i]), edge.start)
                share, y = _dot(offset, edge.step) * edge.per_squared, _dot(offset, right)
                x = (share - min(max(share, low), high)) * length
                squared = f32(1.0001) * x * x + y * y  # at a corner, the piece that faces it wins
                side[i] = y if squared < to_edge[i] else side[i]
                to_edge[i] = min(to_edge[i], squared)
        whole = _segment(
            _node(ground, tile, row, first, down, tile.start - f32(first)),
            _node(ground, tile, row, last, down, tile.end - f32(last)),
        )
        length = np.sqrt(_dot(whole.step, whole.step))
        for i in range(len(xs)):
            offset = _minus(Vector(xs[i], ys[i], zs[i]), whole.start)
            share = _dot(offset, whole.step) * whole.per_squared
            rx[t, i] = np.sqrt(to_edge[i]) if side[i] >= 0 else -np.sqrt(to_edge[i])
            ry0[t, i] = abs(share - min(max(share, _ZERO), _ONE)) * length
