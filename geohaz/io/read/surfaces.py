"""Which 3-D lines and polygons are fault surfaces, and what their Z means.

Lines and polygons also get a Z by being draped over the terrain, which must change nothing. So a
shape is a surface if its `kind` says so, or if only a fault could lie as it does.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from geohaz import earth
from geohaz.errors import GeohazError, log, some, warn
from geohaz.geometry import parts_of
from geohaz.io.read.edges import joined, without_ribs
from geohaz.io.read.row import Row
from geohaz.sources.kinds.surface import OF_SHAPE, Surface
from geohaz.sources.sheet import edges_of_ring, points_of
from geohaz.tectonics import INTERFACE, SLAB, setting_of
from geohaz.values import fold, is_blank, tidy

_MOST_KM = 700  # a Z beyond this is in metres
_BELOW_ANY_SEA_M = 11_000
_LEAST_SLOPE, _LEAST_HEIGHT_KM = 0.035, 0.5  # two degrees
_LEVEL, _ABOVE_GROUND = 0.02, 0.1  # of the whole height
_ON_HILLS = 0.3  # the same, for a trace on the terrain


class _Unit(NamedTuple):
    """The metres of height in one Z."""

    factor: float
    words: str


class _Drawing(NamedTuple):
    """Edges or rings, with heights in metres."""

    lines: list[shapely.Geometry]
    unit: _Unit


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
            drawn = _drawing_of(members, crs)
            if drawn and _is_surface(members[0], drawn):
                _make_surface(members, drawn)
                taken[drawn.unit.words].append(members[0].name)
                merged |= {id(row) for row in members[1:]}
            elif _may_mean_depth(members[0], drawn):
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
            "edge and a deeper one in one feature or under one name, and if they are uneven a "
            "column kind with the word 'surface'"
        )
    for row in rows:
        if row.geometry is not None and not row.is_surface:
            row.geometry = shapely.force_2d(row.geometry)
    return [row for row in rows if id(row) not in merged]


def _is_one_line(shape: shapely.Geometry) -> bool:
    return shapely.get_dimensions(shape) == 1 and len(joined(parts_of(shape))) == 1


def _zs(shape: shapely.Geometry | np.ndarray) -> np.ndarray:
    return np.nan_to_num(shapely.get_coordinates(shape, include_z=True)[:, 2])


def _is_subduction(row: Row) -> bool:
    is_said = "subduction" in fold(row.cells.get("sense"))
    return is_said or setting_of(tidy(row.cells.get("region"))) in (INTERFACE, SLAB)


def _drawing_of(rows: list[Row], crs: CRS) -> _Drawing | None:
    """None unless they are lines or polygons, at more than one height."""
    parts = parts_of([row.geometry for row in rows])
    if (shapely.get_dimensions(parts) == 2).all():
        parts = shapely.get_exterior_ring(parts)
    if not len(parts) or not (shapely.get_dimensions(parts) == 1).all() or not np.ptp(_zs(parts)):
        return None
    unit = _Unit(1, "height in metres") if rows[0].is_saved else _unit_of(_zs(parts), crs)
    lines = [
        shapely.linestrings(
            np.nan_to_num(shapely.get_coordinates(part, include_z=True)) * (1, 1, unit.factor)
        )
        for part in parts[~shapely.is_empty(parts)]
    ]
    return _Drawing(joined(without_ribs(lines)), unit)


def _is_surface(row: Row, drawn: _Drawing) -> bool:
    if fold(row.kind) == Surface.kind:
        return True
    if row.is_saved or not (sheets := _sheets_like_fault(drawn.lines)):
        return False
    heights_km = _zs(np.array(drawn.lines)) / 1000
    span_km, is_in_km = np.ptp(heights_km), abs(drawn.unit.factor) > 1
    if _is_subduction(row) or (not is_in_km and -1000 * heights_km.min() > _BELOW_ANY_SEA_M):
        return True

    def is_level(edge: np.ndarray) -> bool:
        return bool(np.ptp(edge[:, 3]) <= _LEVEL * span_km)

    if all(is_level(edge) for edges in sheets for edge in edges):
        return bool(heights_km.max() < _ABOVE_GROUND * span_km)
    is_on_terrain = all(edges[0][:, 3].max() <= 0 for edges in sheets) and drawn.unit.factor > 0
    has_level_rest = all(is_level(edge) for edges in sheets for edge in edges[1:])
    return is_on_terrain and has_level_rest and heights_km.max() < _ON_HILLS * span_km


def _may_mean_depth(row: Row, drawn: _Drawing | None) -> bool:
    """Whether a Z that was not used deserves a warning: edges that sink below the sea do."""
    if _is_subduction(row):
        return bool(_zs(row.geometry).any())
    is_lines = shapely.get_dimensions(row.geometry) == 1 and not row.is_saved
    return bool(is_lines and drawn and drawn.unit.factor > 0 and _sheets_like_fault(drawn.lines))


def _make_surface(rows: list[Row], drawn: _Drawing) -> None:
    """Make the first row the surface that they draw."""
    first = rows[0]
    for row in rows[1:]:
        _take_cells(row, first)
    first.cells = {name: cell for name, cell in first.cells.items() if name not in OF_SHAPE}
    first.geometry, first.is_surface = shapely.multilinestrings(_below_ground(drawn.lines)), True
    first.looks_like_plane = False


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


def _sheets_like_fault(lines: list[shapely.Geometry]) -> list[list[np.ndarray]]:
    """Each sheet's edges, from the top; or none, unless each lies beside and below the last."""
    points = [points_of(line) for line in lines]
    try:
        if all(line.is_closed for line in lines):
            sheets = [edges_of_ring(ring) for ring in points]
        else:
            sheets = [sorted(points, key=lambda edge: edge[:, 3].mean())]
    except GeohazError:
        return []
    if np.ptp(_zs(np.array(lines))) / 1000 < _LEAST_HEIGHT_KM or len(sheets[0]) < 2:
        return []
    slopes = [_slope(upper, lower) for edges in sheets for upper, lower in zip(edges, edges[1:])]
    return sheets if (np.median(slopes) if sheets[1:] else min(slopes)) >= _LEAST_SLOPE else []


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
