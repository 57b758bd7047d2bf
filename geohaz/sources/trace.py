"""A fault's line, cleaned and oriented, and the panels of its surface."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import shapely

from geohaz.errors import GeohazError
from geohaz.geo import earth
from geohaz.geo.geometry import parts_of
from geohaz.kernel.distance import PANEL
from geohaz.sources.strands import Gnomonic, Strands, once_each, turning_points

_STRAIGHT_KM = 0.001  # a vertex this near the line through its neighbours is dropped
_LONGEST_KM = 150.0  # longer pieces are split, so that each is close to its own flat frame
_ALONG_STRIKE_DEG = 20.0


@dataclass(frozen=True)
class Trace:
    """Straight pieces of a top edge in order along the fault, as Earth-centred end points.

    `strands_km` is how far from them the farthest strand lay that runs beside them.
    """

    starts: np.ndarray
    ends: np.ndarray
    strands_km: float = 0.0

    @classmethod
    @lru_cache(maxsize=512)  # a notebook runs the same faults again and again
    def of(cls, geometry: shapely.Geometry) -> "Trace":
        """From a line in degrees. Touching parts are joined; gaps are left open."""
        parts, strands_km = ordered_parts(geometry)
        starts, ends = np.vstack([p[:-1] for p in parts]), np.vstack([p[1:] for p in parts])
        return cls(starts, ends, strands_km)

    @classmethod
    def of_simple(cls, lines: np.ndarray) -> list["Trace"]:
        """Of many short lines of one part each, taken as they are drawn."""
        lonlat, owner = shapely.get_coordinates(
            shapely.remove_repeated_points(lines), return_index=True
        )
        each = np.split(earth.to_xyz(*lonlat.T), np.flatnonzero(np.diff(owner)) + 1)
        return [
            cls(xyz[:-1], xyz[1:]) if _is_simple(xyz) else cls.of(line)
            for xyz, line in zip(each, lines)
        ]

    @cached_property
    def lengths(self) -> np.ndarray:
        return earth.norm(self.ends - self.starts)

    @cached_property
    def length_km(self) -> float:
        return float(self.lengths.sum())

    @cached_property
    def strike(self) -> np.ndarray:
        """The mean direction. A ring has none, and takes that of its longest piece."""
        pieces = self.ends - self.starts
        total = pieces.sum(axis=0)
        straight = math.hypot(*total) > 0.01 * self.length_km
        return earth.unit(total if straight else pieces[self.lengths.argmax()])

    @cached_property
    def right_azimuth(self) -> float:
        """The direction to the right of the mean strike, degrees east of north."""
        east, north = earth.east_north((self.starts[0] + self.ends[-1]) / 2)
        return (math.degrees(math.atan2(self.strike @ east, self.strike @ north)) + 90) % 360

    def at(self, km: np.ndarray) -> np.ndarray:
        """The points so far along it."""
        ends = np.cumsum(self.lengths)
        piece = np.minimum(ends.searchsorted(km), len(ends) - 1)
        short = (ends[piece] - km) / self.lengths[piece]
        return self.ends[piece] - short[:, None] * (self.ends - self.starts)[piece]

    def dipping_to(self, azimuth: float) -> "Trace":
        """The trace, reversed if need be so that `azimuth` lies to its right."""
        right = self.right_azimuth
        lean = math.cos(math.radians(azimuth - right))
        if abs(lean) < math.sin(math.radians(_ALONG_STRIKE_DEG)):
            raise GeohazError(
                f"lies along the fault, which can only dip towards {right:.0f}° or "
                f"{(right + 180) % 360:.0f}°; give one of those sides"
            )
        return self if lean > 0 else self._reversed

    @cached_property
    def _reversed(self) -> "Trace":
        return Trace(self.ends[::-1], self.starts[::-1], self.strands_km)


def _is_simple(xyz: np.ndarray) -> bool:
    steps = earth.norm(xyz[1:] - xyz[:-1])
    return len(xyz) <= 12 and steps.min() > 1e-6 and steps.max() <= _LONGEST_KM


def panels(
    traces: list[Trace],
    origin: np.ndarray,
    dip: np.ndarray,
    top: np.ndarray,
    bottom: np.ndarray,
    heading: np.ndarray | None = None,
    line_depth: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The panels of all the traces, and the index at which each trace's panels begin.

    All of a fault's panels go down the same way, so that a bent fault has no gaps or overlaps:
    towards the azimuth `heading`, or else to the right of the mean strike. A trace is the top edge
    seen from above, unless `line_depth` says that it lies higher up the plane.
    """
    counts = [len(trace.starts) for trace in traces]
    first = np.concatenate([[0], np.cumsum(counts)])
    owner = np.repeat(np.arange(len(traces)), counts)
    starts, ends = np.vstack([t.starts for t in traces]), np.vstack([t.ends for t in traces])
    middle = earth.on_surface((starts + ends) / 2)
    up, along = earth.up(middle), earth.unit(ends - starts)
    right = earth.unit(earth.cross(along, up))
    if heading is None:
        down = earth.unit(earth.cross(np.array([t.strike for t in traces])[owner], up))
    else:
        (east, north), angle = earth.east_north(middle), np.radians(heading[owner])[:, None]
        down = np.sin(angle) * east + np.cos(angle) * north
    spread = np.where(dip < 90, (bottom - top) / np.tan(np.radians(dip)), 0)[owner]
    length = earth.norm(ends - starts)
    before = np.cumsum(length) - length

    table = np.empty(len(owner), PANEL)
    table["along"], table["right"], table["length"] = along, right, length
    table["sweep_x"] = sweep_x = spread * (down * along).sum(axis=1)
    table["sweep_y"] = sweep_y = spread * (down * right).sum(axis=1)
    table["top"], table["height"] = top[owner], (bottom - top)[owner]
    table["start"] = before - before[first[owner]]
    if line_depth is not None:
        lowered = ((top - line_depth) / (bottom - top))[owner, None]
        middle = middle + lowered * (sweep_x[:, None] * along + sweep_y[:, None] * right)
    table["middle"] = middle - origin
    return table, first


def ordered_parts(geometry: shapely.Geometry) -> Strands:
    """The vertices of a line's parts in order along the fault, with no stretch in them twice."""
    whole = geometry.geom_type == "LineString"
    lines = [geometry] if whole else parts_of(shapely.line_merge(geometry))
    drawn = [part for part in map(_vertices, lines) if len(part) > 1]
    if not drawn:
        raise GeohazError("has no length; draw a line of two or more different points")
    parts, apart_km = once_each(drawn)
    if whole and parts is drawn:
        return Strands(parts)
    first = _vertices(shapely.get_geometry(geometry, 0))
    return Strands(_in_order(parts, first[-1] - first[0]), apart_km)


def _vertices(line: shapely.Geometry) -> np.ndarray:
    """The vertices that give a line its shape."""
    lonlat = shapely.get_coordinates(line)
    xyz = earth.to_xyz(lonlat[:, 0], lonlat[:, 1])
    if len(xyz) > 12:  # Douglas-Peucker in the gnomonic projection, where geodesics are straight
        xyz = xyz[turning_points(Gnomonic(xyz).flat(xyz), _STRAIGHT_KM)]
    steps = earth.norm(xyz[1:] - xyz[:-1])
    if steps.min(initial=1) > 1e-6 and steps.max(initial=0) <= _LONGEST_KM:
        return xyz
    pieces = [
        np.linspace(a, b, math.ceil(step / _LONGEST_KM) + 1)[1:]
        for a, b, step in zip(xyz, xyz[1:], steps)
        if step > 1e-6
    ]
    return earth.on_surface(np.vstack([xyz[:1], *pieces]))


def _in_order(parts: list[np.ndarray], drawn: np.ndarray) -> list[np.ndarray]:
    """Parts sorted along their common axis, and all pointing the way the first was drawn."""
    points = np.vstack(parts)
    points = points - points.mean(axis=0)
    axis = np.linalg.eigh(points.T @ points)[1][:, -1]
    axis = axis if axis @ drawn >= 0 else -axis
    parts = [part if (part[-1] - part[0]) @ axis >= 0 else part[::-1] for part in parts]
    return sorted(parts, key=lambda part: (part[0] + part[-1]) @ axis)
