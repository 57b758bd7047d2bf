"""Which 3-D lines and polygons are fault surfaces, and what their Z means.

Lines and polygons also get a Z by being draped over the terrain, which must change nothing. So a
shape is a surface if its `kind` says so, or if only a fault could lie as it does.
"""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from geohaz import earth
from geohaz.errors import GeohazError, log, some, warn
from geohaz.io.read.row import Row
from geohaz.sources.kinds.surface import OF_SHAPE, Surface
from geohaz.sources.sheet import edges_of_ring, points_of
from geohaz.tectonics import INTERFACE, SLAB, setting_of
from geohaz.values import fold, is_blank, tidy

_MOST_KM = 700  # a Z beyond this is in metres
_BELOW_ANY_SEA_M = 11_000
_LEAST_SLOPE, _LEAST_HEIGHT_KM = 0.035, 0.5  # two degrees
_LEVEL, _ABOVE_GROUND = 0.02, 0.1  # of the whole height
_TOUCHING = 1e-4  # in degrees, and in Z
_MOST_PIECES = 200  # more are a mapped trace's, and too slow to pair


class _Unit(NamedTuple):
    """The metres of height in one Z."""

    factor: float
    words: str


def with_surfaces(rows: list[Row], label: str, crs: CRS) -> list[Row]:
    """Surfaces get 3-D lines with heights in metres, and all else is made flat.

    Rows of one name that are the edges of one surface become one row.
    """
    if not any(row.geometry is not None and row.geometry.has_z for row in rows):
        return rows
    namesakes, merged = defaultdict(list), set()
    for row in rows:
        if row.geometry is not None and row.geometry.has_z and row.source is None:
            namesakes[row.name, *(tidy(row.cells.get(key)) for key in ("group", "branch"))].append(
                row
            )
    taken, flat = defaultdict(list), []
    for these in namesakes.values():
        are_edges = all(_is_one_line(row.geometry) for row in these) and len(these) > 1
        for members in [these] if are_edges else [[row] for row in these]:
            if (unit := _make_surface(members, crs)) is not None:
                taken[unit.words].append(members[0].name)
                merged |= {id(row) for row in members[1:]}
            elif _is_subduction(members[0]) and np.ptp([0, *_zs(members[0].geometry)]):
                flat.append(members[0].name)
    for words, names in taken.items():
        log.info("%s: took %s as 3-D, with Z as %s", label, some(dict.fromkeys(names)), words)
        if words.endswith("feet") and len(crs.axis_info) < 3:
            warn(
                f"{label}: Z was taken to be in feet, as X and Y are; if it is in metres, save the "
                "layer in degrees first"
            )
    if flat:
        warn(
            f"{some(dict.fromkeys(flat))}: its Z was not used; a surface needs a polygon, or a top "
            "edge and a deeper one in one feature or under one name"
        )
    for row in rows:
        if row.geometry is not None and not row.is_surface:
            row.geometry = shapely.force_2d(row.geometry)
    return [row for row in rows if id(row) not in merged]


def _is_one_line(shape: shapely.Geometry) -> bool:
    return shapely.get_dimensions(shape) == 1 and len(_joined(shapely.get_parts(shape))) == 1


def _joined(lines: np.ndarray) -> list[shapely.Geometry]:
    """An edge that was drawn in pieces becomes one line. A line that turns back is another edge."""
    pieces = [shapely.get_coordinates(line, include_z=True) for line in lines if not line.is_empty]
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


def _end_to_end(one: np.ndarray, other: np.ndarray) -> np.ndarray | None:
    for first, second in itertools.product((one, one[::-1]), (other, other[::-1])):
        runs_on = (first[-1, :2] - first[0, :2]) @ (second[-1, :2] - second[0, :2]) > 0
        if runs_on and np.abs(first[-1] - second[0]).max() < _TOUCHING:
            return np.vstack([first, second[1:]])
    return None


def _zs(shape: shapely.Geometry | np.ndarray) -> np.ndarray:
    return np.nan_to_num(shapely.get_coordinates(shape, include_z=True)[:, 2])


def _is_subduction(row: Row) -> bool:
    is_said = "subduction" in fold(row.cells.get("sense"))
    return is_said or setting_of(tidy(row.cells.get("region"))) in (INTERFACE, SLAB)


def _make_surface(rows: list[Row], crs: CRS) -> _Unit | None:
    """Make the first row the surface that they draw, if they do."""
    first = rows[0]
    parts = shapely.get_parts([row.geometry for row in rows])
    if (shapely.get_dimensions(parts) == 2).all():
        parts = shapely.get_exterior_ring(parts)
    if not len(parts) or not (shapely.get_dimensions(parts) == 1).all() or not np.ptp(_zs(parts)):
        return None
    unit = _Unit(1, "height in metres") if first.is_saved else _unit_of(_zs(parts), crs)
    lines = [
        shapely.linestrings(
            np.nan_to_num(shapely.get_coordinates(part, include_z=True)) * (1, 1, unit.factor)
        )
        for part in _joined(parts)
    ]
    is_said = fold(first.kind) == Surface.kind
    farthest_m = np.abs(_zs(parts)).max() * min(abs(unit.factor), 1)
    is_likely = _is_subduction(first) or farthest_m > _BELOW_ANY_SEA_M
    if not is_said and (first.is_saved or not _lie_like_fault(lines, is_likely)):
        return None
    for row in rows[1:]:
        _take_cells(row, first)
    first.cells = {name: cell for name, cell in first.cells.items() if name not in OF_SHAPE}
    first.geometry, first.is_surface = shapely.multilinestrings(_below_ground(lines)), True
    first.looks_like_plane = False
    return unit


def _unit_of(z: np.ndarray, crs: CRS) -> _Unit:
    """A CRS that has no vertical axis lends Z the unit of its others, if that is a foot."""
    farthest, axis = z[np.abs(z).argmax()], crs.axis_info[-1]
    if abs(farthest) <= _MOST_KM:
        size, name = 1000.0, "km"
    elif "foot" in axis.unit_name.lower():
        size, name = axis.unit_conversion_factor, "feet"
    else:
        size, name = 1.0, "metres"
    return _Unit(size, f"height in {name}") if farthest < 0 else _Unit(-size, f"depth in {name}")


def _below_ground(lines: list[shapely.Geometry]) -> list[shapely.Geometry]:
    """A trace on a hill is at the depth of zero, as its sites are."""
    each = (shapely.get_coordinates(line, include_z=True) for line in lines)
    return [shapely.linestrings(np.minimum(xyz, (np.inf, np.inf, 0))) for xyz in each]


def _lie_like_fault(lines: list[shapely.Geometry], is_likely: bool) -> bool:
    """Each edge lies beside and below the last; unless that `is_likely`, level and buried too."""
    points = [points_of(line) for line in lines]
    try:
        if all(line.is_closed for line in lines):
            sheets = [edges_of_ring(ring) for ring in points]
        else:
            sheets = [sorted(points, key=lambda edge: edge[:, 3].mean())]
    except GeohazError:
        return False
    height = np.ptp(_zs(np.array(lines))) / 1000
    if height < _LEAST_HEIGHT_KM or len(sheets[0]) < 2:
        return False
    slopes = [_slope(upper, lower) for edges in sheets for upper, lower in zip(edges, edges[1:])]
    if (np.median(slopes) if sheets[1:] else min(slopes)) < _LEAST_SLOPE:
        return False
    is_level = all(np.ptp(edge[:, 3]) <= _LEVEL * height for edges in sheets for edge in edges)
    is_buried = _zs(np.array(lines)).max() / 1000 < _ABOVE_GROUND * height
    return bool(is_likely or (is_level and is_buried))


def _slope(upper: np.ndarray, lower: np.ndarray) -> float:
    """Zero unless the two run side by side."""
    strike = upper[-1, :3] - upper[0, :3]
    lower = lower if (lower[-1, :3] - lower[0, :3]) @ strike >= 0 else lower[::-1]
    steps = lower[[0, -1]] - upper[[0, -1]]
    if abs(steps[:, :3].mean(axis=0) @ strike) > 0.6 * strike @ strike:
        return 0.0
    return float((steps[:, 3] / np.maximum(earth.norm(steps[:, :3]), 1e-6)).mean())


def _take_cells(row: Row, first: Row) -> None:
    for name, cell in row.cells.items():
        if name in OF_SHAPE or is_blank(cell):
            continue
        if is_blank(first.cells.get(name)):
            first.cells[name] = cell
        elif tidy(first.cells[name]) != tidy(cell):
            raise GeohazError(
                row.problem(name, "differs from that of another edge of this surface; give one")
            )
