"""Which 3-D lines and polygons are fault surfaces, and what their Z means.

Lines and polygons also get a Z by being draped over the terrain, which must change nothing. So a
shape is a surface if its `kind` says so, or if only a fault could lie as it does.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from geohaz.errors import GeohazError, log, some, warn
from geohaz.geo import earth
from geohaz.geo.geometry import parts_of, rings_of
from geohaz.gmm.tectonics import INTERFACE, SLAB, setting_of
from geohaz.inputs.values import fold, is_blank, tidy
from geohaz.io.read.faults.contours import contours_among, depth_of
from geohaz.io.read.faults.edges import joined, without_ribs, xyz_of
from geohaz.io.read.faults.row import Row
from geohaz.sources.kinds.surface import OF_SHAPE, Surface
from geohaz.sources.ruled_surface import edges_of_ring, points_of

_MOST_KM = 700  # a Z beyond this is in metres
_BELOW_ANY_SEA_M, _ABOVE_ANY_PEAK_M = 11_000, 9_000
_DEEPEST_CRUST_KM = 50  # a Z that is nowhere beyond this may be a depth in km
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
    has_holes: bool


def with_surfaces(rows: list[Row], crs: CRS) -> list[Row]:
    """Surfaces get 3-D lines with heights in metres, and all else is made flat.

    Rows of one name that are the edges of one surface become one row.
    """
    label = rows[0].file
    _give_contours_depth(rows, label)
    if not any(shapely.has_z(row.geometry) for row in rows):
        return rows
    namesakes, merged = defaultdict(list), set()
    for row in rows:
        if shapely.has_z(row.geometry) and row.source is None:
            branch = (tidy(row.cells.get(key)) for key in ("group", "branch"))
            namesakes[row.name, *branch].append(row)
    taken, flat, draped, holed = defaultdict(list), [], [], []
    for these in namesakes.values():
        are_edges = all(_is_one_line(row.geometry) for row in these) and len(these) > 1
        for members in [these] if are_edges else [[row] for row in these]:
            drawn = _drawing_of(members, crs)
            if drawn and _is_surface(members[0], drawn):
                if drawn.has_holes:
                    holed.append(members[0].name)
                _make_surface(members, drawn)
                taken[drawn.unit.words].append(members[0].name)
                merged |= {id(row) for row in members[1:]}
            elif _may_mean_depth(members, drawn):
                flat.append(members[0].name)
            elif _zs(members[0].geometry).any():
                draped.append(members[0].name)
    for words, names in taken.items():
        log.info("%s: took %s as 3-D, with Z as %s", label, some(dict.fromkeys(names)), words)
        if words.endswith("feet") and len(crs.axis_info) < 3:
            warn(
                f"{label}: Z was taken to be in feet, as X and Y are; if it is in metres, save the "
                "layer in degrees first"
            )
    if draped:
        log.info("%s: took the Z of %s as the terrain's", label, some(dict.fromkeys(draped)))
    if holed:
        warn(f"{some(dict.fromkeys(holed))}: the holes in its surface were not used")
    if flat:
        warn(
            f"{some(dict.fromkeys(flat))}: its Z was not used, because the shape does not look "
            "like a surface. A surface needs a polygon, or a top edge and a deeper edge. The "
            "edges must be in one feature, or under one name. If the edges are not level, add a "
            "column kind with the word 'surface'. For any other source, give top_km and "
            "bottom_km"
        )
    for row in rows:
        if row.geometry is not None and not row.is_surface:
            row.geometry = shapely.force_2d(row.geometry)
    return [row for row in rows if id(row) not in merged]


def _give_contours_depth(rows: list[Row], label: str) -> None:
    """Those of a subduction zone become its edges. Elsewhere such lines could be strands."""
    for heading, lines in contours_among(rows):
        if not _is_subduction(lines[0]) and fold(lines[0].kind) != Surface.kind:
            warn(
                f"{lines[0].name}: its lines run side by side and differ in {heading}, as "
                "contours do. Each line was taken as a separate fault with the whole rate. If "
                "the lines are one surface, put the depth in Z, or add --set "
                f'"{lines[0].name}.kind=surface"'
            )
            continue
        log.info("%s: took %s as the Z of the contours of %s", label, heading, lines[0].name)
        for row in lines:
            row.geometry = shapely.force_3d(row.geometry, depth_of(row, heading))
            row.other.pop(str(heading), None)


def _is_one_line(shape: shapely.Geometry) -> bool:
    return shapely.get_dimensions(shape) == 1 and len(joined(parts_of(shape))) == 1


def _zs(shapes: shapely.Geometry | list[shapely.Geometry]) -> np.ndarray:
    return np.nan_to_num(xyz_of(shapes)[:, 2])


def _is_subduction(row: Row) -> bool:
    cells = row.fallback | {name: cell for name, cell in row.cells.items() if not is_blank(cell)}
    is_said = "subduction" in fold(cells.get("sense"))
    return is_said or setting_of(tidy(cells.get("region"))) in (INTERFACE, SLAB)


def _drawing_of(rows: list[Row], crs: CRS) -> _Drawing | None:
    """None unless they are lines or polygons, at more than one height."""
    parts, rings = parts_of(parts_of([row.geometry for row in rows])), 0
    if (shapely.get_dimensions(parts) == 2).all():
        rings = len(rings_of(parts))
        parts = np.array([ring for polygon in parts for ring in _panels(polygon)], object)
    if not len(parts) or not (shapely.get_dimensions(parts) == 1).all() or not np.ptp(_zs(parts)):
        return None
    unit = _Unit(1, "height in metres") if rows[0].is_saved else _unit_of(_zs(parts), crs)
    lines = [
        shapely.linestrings(np.nan_to_num(xyz_of(part)) * (1, 1, unit.factor))
        for part in parts[~shapely.is_empty(parts)]
    ]
    return _Drawing(joined(without_ribs(lines)), unit, has_holes=rings > len(parts))


def _panels(polygon: shapely.Polygon) -> list[shapely.LinearRing]:
    """ShakeMap writes each panel of a rupture as a further ring. A true hole lies in the first."""
    outer, *others = rings_of(polygon) if not polygon.is_empty else [shapely.LinearRing()]
    plan = shapely.make_valid(shapely.Polygon(outer))
    return [outer, *(ring for ring in others if not (plan.area and plan.contains_properly(ring)))]


def _is_surface(row: Row, drawn: _Drawing) -> bool:
    if fold(row.kind) == Surface.kind:
        return True
    if row.is_saved or not (sheets := _sheets_like_fault(drawn.lines)):
        return False
    heights_km = _zs(drawn.lines) / 1000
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


def _may_mean_depth(rows: list[Row], drawn: _Drawing | None) -> bool:
    """Whether a Z that was not used deserves a warning. Only what looks like terrain does not.

    Terrain is uneven, is mostly above the sea or not far below it, and has no sheets in it.
    """
    row, z = rows[0], _zs([row.geometry for row in rows])
    if not z.any() or row.is_saved or row.looks_like_plane:
        return _is_subduction(row) and bool(z.any())
    if _is_subduction(row) or fold(row.kind) == Surface.kind:
        return True
    is_sheet = bool(drawn and _sheets_like_fault(drawn.lines))
    if abs(z).max() <= _DEEPEST_CRUST_KM:
        return is_sheet or z.min() >= 0 or z.max() <= 0
    is_below_sea = z.max() < 0 and (not np.ptp(z) or z.min() < -_BELOW_ANY_SEA_M)
    return is_below_sea or z.max() > _ABOVE_ANY_PEAK_M or (is_sheet and z.min() < 0)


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
    return [shapely.linestrings(np.minimum(xyz_of(line), (np.inf, np.inf, 0))) for line in lines]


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
    if np.ptp(_zs(lines)) / 1000 < _LEAST_HEIGHT_KM or len(sheets[0]) < 2:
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
