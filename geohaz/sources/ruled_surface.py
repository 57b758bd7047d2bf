"""A curved surface, ruled between edges that lie one below another.

A point is an array (..., 4): the Earth-centred vector of the ground above it, and its depth in km.
A place on the surface is how far it lies along the edges, and then down across them, from 0 to 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
import shapely

from geohaz.errors import GeohazError
from geohaz.geo import earth
from geohaz.geo.geometry import parts_of
from geohaz.kernel.floating import PLACE, place_ruptures

_LONGEST_KM = 50.0  # of a facet's side, so that it stays close to the Earth's curve
_TOLERANCE_KM, _TOLERANCE_OF_DEPTH = 0.03, 0.003
_MOST_CUTS = 6  # of a twisted facet, each way
_ALONG, _DOWN = 128, 48  # steps of the tables


class Patches(NamedTuple):
    """Parts of a sheet, in the columns and rows of its mesh, and what a model asks of each."""

    start: np.ndarray
    end: np.ndarray
    top: np.ndarray
    bottom: np.ndarray
    share: np.ndarray
    middle: np.ndarray  # points
    top_km: np.ndarray
    width_km: np.ndarray
    dip: np.ndarray


@dataclass(frozen=True, eq=False)
class RuledSurface:
    """A `mesh` of points (rows, columns, 4) that dips to the right, and each column's place."""

    mesh: np.ndarray
    along: np.ndarray

    @classmethod
    def of(cls, edges: Sequence[np.ndarray]) -> Self:
        """From the top one down. They may be drawn either way."""
        heading = edges[0][-1, :3] - edges[0][0, :3]
        edges = [e if (e[-1, :3] - e[0, :3]) @ heading >= 0 else e[::-1] for e in edges]
        across = (edges[-1][[0, -1], :3] - edges[0][[0, -1], :3]).sum(axis=0)
        if earth.cross(heading, edges[0][0, :3]) @ across < 0:
            edges = [edge[::-1] for edge in edges]
        shares = [_shares(edge) for edge in edges]
        along = np.unique(np.concatenate([[0, 1], *shares]).round(9))
        mesh = np.array([_between(along, share, edge) for share, edge in zip(shares, edges)])
        kept = _bends(mesh, along, 0, len(along) - 1)
        mesh, along = _on_ground(mesh[:, [0, *kept]]), along[[0, *kept]]
        cuts = _cuts_for_twist(mesh)
        columns, rows = (_cut(_side_lengths(mesh, axis), cuts) for axis in (1, 0))
        along = np.interp(columns, np.arange(len(along)), along)
        return cls(_on_ground(_sampled(mesh, rows[:, None], columns[None])), along)

    @cached_property
    def _rows(self) -> np.ndarray:
        """The row of the mesh at each place of the tables (down, along)."""
        lines = _sampled(self.mesh, np.arange(len(self.mesh))[:, None], self._columns[None])
        down = np.linspace(0, 1, _DOWN + 1)
        each = [
            np.interp(down, _shares(line), np.arange(len(line))) for line in lines.swapaxes(0, 1)
        ]
        return np.transpose(each)

    @cached_property
    def _columns(self) -> np.ndarray:
        return np.interp(np.linspace(0, 1, _ALONG + 1), self.along, np.arange(len(self.along)))

    @cached_property
    def points(self) -> np.ndarray:
        """At the places of the tables."""
        return _sampled(self.mesh, self._rows, self._columns[None])

    @cached_property
    def _lengths(self) -> np.ndarray:
        return _running(earth.norm(np.diff(deep(self.points), axis=1)), 1)

    @cached_property
    def _widths(self) -> np.ndarray:
        return _running(earth.norm(np.diff(deep(self.points), axis=0)), 0)

    @cached_property
    def _normals(self) -> np.ndarray:
        """Of the tables' cells, each as long as its area."""
        xyz = deep(self.points)
        return earth.cross(xyz[1:, 1:] - xyz[:-1, :-1], xyz[1:, :-1] - xyz[:-1, 1:]) / 2

    @cached_property
    def _areas(self) -> np.ndarray:
        return _running(_running(earth.norm(self._normals), 0), 1)

    @cached_property
    def _dips(self) -> np.ndarray:
        """As `_areas`, times the dip."""
        middles = self.points[1:, 1:, :3] + self.points[:-1, :-1, :3]
        level = np.abs((earth.unit(self._normals) * earth.up(middles)).sum(axis=-1))
        dips = np.degrees(np.arccos(np.minimum(level, 1)))
        return _running(_running(dips * earth.norm(self._normals), 0), 1)

    @property
    def area_km2(self) -> float:
        return float(self._areas[-1, -1])

    @property
    def length_km(self) -> float:
        return float(self._lengths[:, -1].mean())

    @cached_property
    def whole(self) -> Patches:
        return self.patches(np.array([(0, 1, 0, 1, 1)], PLACE))

    def floating(
        self, length_km: float, area_km2: float, step_km: float, least_km: float
    ) -> Patches:
        """Ruptures about `step_km` apart, whose top corners are evenly spread over the places
        that leave them room. Where there is none to spare, they count as having `least_km`."""
        if area_km2 >= self.area_km2:
            return self.whole
        widest = self._widths[-1].max()
        longest = self._lengths[:, -1].max()
        rooms = longest - length_km, widest - 0.8 * area_km2 / min(length_km, longest)
        counts = [max(math.ceil(room / step_km), 1) for room in rooms]
        shares = np.stack(np.meshgrid(*((np.arange(n) + 0.5) / n for n in counts)), -1).reshape(
            -1, 2
        )
        least, places = least_km / np.array([longest, widest]), np.empty(len(shares), PLACE)
        place_ruptures(self._lengths, self._areas, length_km, area_km2, shares, least, places)
        return self.patches(places)

    def mean_top_km(self, places: np.ndarray) -> np.ndarray:
        """Return the mean depth along the top edge of the part at each of some places."""
        shares = (np.arange(_ALONG)[:, None] + 0.5) / _ALONG
        along = places["start"] + shares * (places["end"] - places["start"])
        return _table_at(self.points[..., 3], along, places["top"]).mean(axis=0)

    def patches(self, places: np.ndarray) -> Patches:
        """Return the parts of the surface at some places, which are records of `PLACE`."""
        start, end, top, bottom, weight = (places[name] for name in PLACE.names or ())
        middle, across = (start + end) / 2, start + np.linspace(0, 1, 9)[:, None] * (end - start)

        def within(table: np.ndarray) -> np.ndarray:
            before = _table_at(table, start, bottom) - _table_at(table, start, top)
            return _table_at(table, end, bottom) - _table_at(table, end, top) - before

        widths = _table_at(self._widths, across, bottom) - _table_at(self._widths, across, top)
        return Patches(
            start=np.interp(start, self.along, np.arange(len(self.along))),
            end=np.interp(end, self.along, np.arange(len(self.along))),
            top=_table_at(self._rows, middle, top),
            bottom=_table_at(self._rows, middle, bottom),
            share=weight / weight.sum(),
            middle=_on_ground(_table_at(self.points, middle, (top + bottom) / 2)),
            top_km=_table_at(self.points[..., 3], across, top).min(axis=0),
            width_km=widths.mean(axis=0),
            dip=within(self._dips) / np.maximum(within(self._areas), 1e-12),
        )


@lru_cache(maxsize=256)
def sheets_of(wkb: bytes) -> list[RuledSurface]:
    """From 3-D lines in degrees and metres of height: the edges of one, or a ring for each."""
    lines = [points_of(line) for line in parts_of(shapely.from_wkb(wkb))]
    if all(np.allclose(line[0], line[-1], rtol=0, atol=1e-6) for line in lines):
        return [RuledSurface.of(edges_of_ring(line)) for line in lines]
    if len(lines) < 2:
        raise GeohazError("is one 3-D line; a surface needs a top edge and a bottom edge")
    return [RuledSurface.of(sorted(lines, key=lambda line: line[:, 3].mean()))]


def points_of(line: shapely.Geometry) -> np.ndarray:
    lon, lat, height_m = shapely.get_coordinates(line, include_z=True).T
    return np.column_stack([earth.to_xyz(lon, lat), -height_m / 1000])


def edges_of_ring(ring: np.ndarray) -> list[np.ndarray]:
    """Its four sharpest bends are its corners. The top edge is the shallowest side between them."""
    ring = ring[:-1][earth.norm(np.diff(deep(ring), axis=0)) > 1e-6]
    if len(ring) < 3:
        raise GeohazError("has a plane with no area; redraw it")
    if len(ring) == 3:
        ring = ring[[*ring[:, 3].argsort()]][[0, 1, 2, 2]]
    steps = earth.unit(np.roll(deep(ring), -1, axis=0) - deep(ring))
    corners = np.sort((steps * np.roll(steps, 1, axis=0)).sum(axis=1).argsort(kind="stable")[:4])
    twice, ends = np.vstack([ring, ring]), [*corners, corners[0] + len(ring)]
    sides = [twice[first : last + 1] for first, last in zip(ends, ends[1:])]
    top = int(np.argmin([side[:, 3].mean() for side in sides]))
    return [sides[top], sides[(top + 2) % 4][::-1]]


def deep(points: np.ndarray) -> np.ndarray:
    """Their Earth-centred vectors."""
    return points[..., :3] - points[..., 3:] * earth.up(points[..., :3])


def _on_ground(points: np.ndarray) -> np.ndarray:
    return np.concatenate([earth.on_surface(points[..., :3]), points[..., 3:]], axis=-1)


def _running(steps: np.ndarray, axis: int) -> np.ndarray:
    return np.insert(steps.cumsum(axis=axis), 0, 0, axis=axis)


def _shares(line: np.ndarray) -> np.ndarray:
    """How far along a line each of its points is."""
    km = _running(earth.norm(np.diff(line, axis=0)) + 1e-9, 0)
    return km / km[-1]


def _between(wanted: np.ndarray, known: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(wanted, known, axis) for axis in points.T])


def _sampled(grid: np.ndarray, row: np.ndarray, col: np.ndarray) -> np.ndarray:
    """Bilinear, of a grid of numbers or of points."""
    i, j = (np.minimum(at.astype(int), n - 2) for at, n in zip((row, col), grid.shape))
    down, along = (share[..., None] if grid.ndim == 3 else share for share in (row - i, col - j))
    upper = grid[i, j] + along * (grid[i, j + 1] - grid[i, j])
    lower = grid[i + 1, j] + along * (grid[i + 1, j + 1] - grid[i + 1, j])
    return upper + down * (lower - upper)


def _table_at(table: np.ndarray, along: np.ndarray, down: np.ndarray) -> np.ndarray:
    return _sampled(table, down * _DOWN, along * _ALONG)


def _tolerance_km(points: np.ndarray) -> np.ndarray:
    return _TOLERANCE_KM + _TOLERANCE_OF_DEPTH * points[..., 3]


def _bends(mesh: np.ndarray, along: np.ndarray, first: int, last: int) -> list[int]:
    """The columns after `first` that give the edges their shape (Douglas and Peucker)."""
    share = ((along[first:last] - along[first]) / (along[last] - along[first]))[:, None]
    straight = _on_ground(mesh[:, [first]] + share * (mesh[:, [last]] - mesh[:, [first]]))
    part = _on_ground(mesh[:, first:last])
    off_line = (earth.norm(part - straight) / _tolerance_km(part)).max(axis=0)
    if off_line.max() <= 1:
        return [last]
    worst = first + int(off_line.argmax())
    return _bends(mesh, along, first, worst) + _bends(mesh, along, worst, last)


def _side_lengths(mesh: np.ndarray, axis: int) -> np.ndarray:
    return earth.norm(np.diff(mesh, axis=axis)).max(axis=1 - axis)


def _cuts_for_twist(mesh: np.ndarray) -> int:
    """Two triangles miss a facet's middle by a quarter of its twist. Cuts reduce that."""
    a, b, c, d = mesh[:-1, :-1], mesh[:-1, 1:], mesh[1:, :-1], mesh[1:, 1:]
    normal = earth.unit(earth.cross(deep(d) - deep(a), deep(c) - deep(b)))
    twist = np.abs(((deep(a) + deep(d) - deep(b) - deep(c)) * normal).sum(axis=-1))
    worst = (twist / 4 / _tolerance_km((a + d) / 2)).max()
    return min(max(math.ceil(math.sqrt(worst)), 1), _MOST_CUTS)


def _cut(lengths_km: np.ndarray, least: int) -> np.ndarray:
    """Places, counted in sides, that cut each of some sides into short enough parts."""
    counts = np.maximum(np.ceil(lengths_km / _LONGEST_KM), np.minimum(least, lengths_km / 5 + 1))
    parts = [side + np.arange(1, n + 1) / n for side, n in enumerate(counts.astype(int))]
    return np.concatenate([[0], *parts])
