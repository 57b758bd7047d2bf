"""The edges of a surface, from 3-D lines as people draw them: in pieces, or as a wire frame."""

import itertools
from collections.abc import Sequence

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.sources.ruled_surface import deep, points_of

_TOUCHING = 1e-4  # in degrees, and in Z
_MOST_PIECES = 200  # more are a mapped trace's, and too slow to pair
_ACROSS = 0.7  # the greatest cosine between a rib and an edge


def joined(lines: Sequence[shapely.Geometry] | np.ndarray) -> list[shapely.Geometry]:
    """An edge that was drawn in pieces becomes one line. A line that turns back is another edge."""
    pieces = [xyz_of(line) for line in lines if not line.is_empty]
    if len(pieces) > _MOST_PIECES:
        return list(lines)
    edges: list[np.ndarray] = []
    for piece in pieces:
        apart = []
        for edge in edges:
            if (longer := _end_to_end(edge, piece)) is None:
                apart.append(edge)
            else:
                piece = longer
        edges = [*apart, piece]
    return [shapely.linestrings(edge) for edge in edges]


def without_ribs(lines: list[shapely.Geometry]) -> list[shapely.Geometry]:
    """A rib runs down the dip, from one edge to another. Z is height in metres."""
    if len(lines) < 2 or len(lines) > _MOST_PIECES:
        return lines
    xyz = [xyz_of(line) for line in lines]
    headings = [deep(points_of(line)[[0, -1]]) for line in lines]
    headings = [(last - first) / max(earth.norm(last - first), 1e-9) for first, last in headings]

    def ends_on_edge(rib: int, end: int) -> bool:
        return any(
            np.abs(edge - xyz[rib][end]).max(axis=1).min() < _TOUCHING
            and np.ptp(edge[:, 2]) < np.ptp(xyz[rib][:, 2])
            and abs(heading @ headings[rib]) < _ACROSS
            for edge, heading in zip(xyz, headings)
        )

    return [
        line for n, line in enumerate(lines) if not (ends_on_edge(n, 0) and ends_on_edge(n, -1))
    ]


def xyz_of(shapes: shapely.Geometry | Sequence[shapely.Geometry]) -> np.ndarray:
    return shapely.get_coordinates(shapes, include_z=True)


def _end_to_end(one: np.ndarray, other: np.ndarray) -> np.ndarray | None:
    for first, second in itertools.product((one, one[::-1]), (other, other[::-1])):
        runs_on = (first[-1, :2] - first[0, :2]) @ (second[-1, :2] - second[0, :2]) > 0
        if runs_on and np.abs(first[-1] - second[0]).max() < _TOUCHING:
            return np.vstack([first, second[1:]])
    return None
