"""Counting each stretch of a fault once, where the parts of its line repeat or run side by side.

A part is an array of Earth-centred vertices. The work is done in the gnomonic projection about
their middle, in km, where geodesics are straight.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from geohaz.geo import earth

SAME_ZONE_KM = 5.0  # ruptures seldom jump a wider step (Wesnousky 2006)

_DOUBLES_BACK = math.cos(math.radians(150))
_PARALLEL = math.cos(math.radians(60))
_COURSE_KM = 0.25  # a smaller wiggle is no change of course
_STEP_KM = 0.05
_SLIGHT = 0.002  # a line that would lose less of its length than this stays as it was drawn


class Strands(NamedTuple):
    """The parts that remain, and the farthest that anything left out lay from them."""

    parts: list[np.ndarray]
    apart_km: float = 0.0


class Gnomonic:
    def __init__(self, xyz: np.ndarray) -> None:
        centre = xyz.mean(axis=0)
        self.up, (self.east, self.north) = earth.up(centre), earth.east_north(centre)

    def flat(self, xyz: np.ndarray) -> np.ndarray:
        scale = 6371 / np.maximum(xyz @ self.up, 1)
        return np.column_stack([xyz @ self.east * scale, xyz @ self.north * scale])

    def round(self, xy: np.ndarray) -> np.ndarray:
        return earth.on_surface(6371 * self.up + xy[:, :1] * self.east + xy[:, 1:] * self.north)


def turning_points(xy: np.ndarray, tolerance_km: float) -> np.ndarray:
    """The indices of the vertices that Douglas-Peucker keeps."""
    numbered = shapely.linestrings(np.column_stack([xy, np.arange(len(xy))]))
    line = shapely.simplify(numbered, tolerance_km, preserve_topology=False)
    kept = shapely.get_coordinates(line, include_z=True)[:, 2].astype(int)
    return kept if len(kept) > 1 else np.arange(len(xy))


def once_each(parts: list[np.ndarray]) -> Strands:
    """Where two strands cover the same stretch, the longer stands for both."""
    if len(parts) == 1 and not _reversals(parts[0]).size:
        return Strands(parts)
    plane = Gnomonic(np.vstack(parts))
    runs = [run for part in parts for run in _one_way_runs(plane.flat(part))]
    runs.sort(key=lambda run: (-round(run.length, 2), run.centroid.y, run.centroid.x))
    kept, apart_km = [runs[0]], 0.0
    for run in runs[1:]:
        stations = np.linspace(0, run.length, math.ceil(run.length / _STEP_KM) + 1)
        middles = shapely.line_interpolate_point(run, (stations[1:] + stations[:-1]) / 2)
        away = _distance_beside(middles, run, kept)
        alone = np.isinf(away)
        apart_km = max(apart_km, away[~alone].max(initial=0))
        edges = np.flatnonzero(np.diff(alone, prepend=False, append=False)).reshape(-1, 2)
        kept += [substring(run, stations[start], stations[stop]) for start, stop in edges]
    if shapely.length(kept).sum() > (1 - _SLIGHT) * shapely.length(runs).sum():
        return Strands(parts)
    return Strands([plane.round(shapely.get_coordinates(run)) for run in kept], apart_km)


def _reversals(points: np.ndarray) -> np.ndarray:
    """The vertices at which a line turns back on itself."""
    heading = earth.unit(np.diff(points, axis=0))
    return np.flatnonzero((heading[1:] * heading[:-1]).sum(axis=1) < _DOUBLES_BACK) + 1


def _one_way_runs(xy: np.ndarray) -> list[shapely.LineString]:
    course = turning_points(xy, _COURSE_KM)
    cuts = [0, *course[_reversals(xy[course])], len(xy) - 1]
    return [shapely.LineString(xy[start : end + 1]) for start, end in zip(cuts, cuts[1:])]


def _distance_beside(
    points: np.ndarray, run: shapely.LineString, others: list[shapely.LineString]
) -> np.ndarray:
    """How far each point of a run is from a strand that it lies beside; infinite if none."""
    least = np.full(len(points), np.inf)
    for other in np.array(others)[shapely.dwithin(run, others, SAME_ZONE_KM)]:
        if abs(_heading(run) @ _heading(other)) < _PARALLEL:
            continue
        course = other.simplify(_COURSE_KM)
        along, away = shapely.line_locate_point(course, points), shapely.distance(other, points)
        beside = (along > 1e-6) & (along < course.length - 1e-6) & (away <= SAME_ZONE_KM)
        least[beside] = np.minimum(least, away)[beside]
    return least


def _heading(line: shapely.LineString) -> np.ndarray:
    xy = shapely.get_coordinates(line)
    return earth.unit(xy[-1] - xy[0])
