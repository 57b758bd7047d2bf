"""The place of a map, from `area` and `place`; and what the user has drawn over it."""

import re

import geopandas as gpd
import numpy as np
import shapely

from geohaz import earth, values
from geohaz.errors import GeohazError, some, unknown, warn
from geohaz.given import Heading
from geohaz.io.read import text, vector
from geohaz.io.read.gazetteer import find_place, name_key
from geohaz.io.read.located import read_located
from geohaz.prose import listed
from geohaz.settings import Settings
from geohaz.sites.area import Area
from geohaz.sites.grid import Bounds, bounds_of

NAMED_BY = ("name", "namelsad", "name20", "name10", "city", "city_name", "place", "county")

_APART_DEGREES = 1.0  # polygons of one name that lie further apart are different places
_KIND = r"^(city|town|county) of | (city|town|village|cdp|county)$"


def load_area(settings: Settings) -> Area | None:
    if settings.area is not None:
        return _from_layer(settings)
    found = [find_place(name) for name in settings.place]
    if len(found) < 2:
        return found[0] if found else None
    name, description = listed([a.name for a in found]), "; ".join(a.description for a in found)
    together = shapely.union_all([area.shape for area in found])
    if all(area.outline for area in found):
        return Area.of(name, description, together)
    name = listed([*(area.name for area in found), "the land between"])
    return Area(name, f"the rectangle that holds {description}", bounds_of([together], 0))


def load_overlay(settings: Settings, bounds: Bounds) -> np.ndarray:
    """Single lines and points in degrees, near some bounds. A polygon gives its edge."""
    west, south, east, north = bounds
    near = shapely.box(*bounds).buffer(0.3 * max(east - west, north - south), join_style="mitre")
    found = [np.empty(0, object)]
    for given in settings.overlay:
        label = vector.label_of(given)
        frame = read_located(given, ("Line", "Point", "Polygon"), settings, strict=False)
        shapes = shapely.get_parts(shapely.get_parts(vector.in_degrees(frame, label)))
        shapes = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
        shapes = shapely.transform(
            shapes, lambda x, y: (earth.beside(x, west), y), interleaved=False
        )
        shapes = shapely.get_parts(shapely.clip_by_rect(shapes, *near.bounds))
        if not shapely.intersects(shapes, shapely.box(*bounds)).any():
            warn(f"nothing in the overlay {label} lies on the map; check its place and its CRS")
        found.append(shapes)
    return np.concatenate(found)


def _from_layer(settings: Settings) -> Area:
    assert settings.area is not None
    label = vector.label_of(settings.area)
    frame = vector.read_layer(settings.area, ("Polygon",), settings)
    headings = _name_columns(frame, settings, label)
    rows = [_named(frame, headings, name, label) for name in settings.place]
    names = [name.partition(",")[0].strip() for name in settings.place]
    if rows:
        frame = frame[np.any(rows, axis=0)]
    elif (
        headings and len(frame) <= 3 and text.heading_key(headings[0]) in map(values.fold, NAMED_BY)
    ):
        names = [values.tidy(name) for name in frame[headings[0]].dropna().unique()]
    shapes = shapely.get_parts(vector.in_degrees(frame, label))
    shapes = shapely.make_valid(shapes[shapely.get_dimensions(shapes) == 2], method="structure")
    if not (shapely.area(shapes) > 0).any():
        raise GeohazError(f"{label} has no polygon; --area needs the outline of a place")
    outline = shapely.union_all(shapes[shapely.area(shapes) > 0])
    if outline.bounds[2] - outline.bounds[0] > 180:
        outline = shapely.union_all(shapely.get_parts(earth.in_one_piece(outline)))
    name = listed([name.title() if name.islower() else name for name in names])
    return Area.of(name, f"{name}, from {label}" if name else label, outline)


def _name_columns(frame: gpd.GeoDataFrame, settings: Settings, label: str) -> list[Heading]:
    """Where to seek a name: the column that was chosen, or else all, the likeliest first."""
    if renamed := settings.renamed(["place"]):
        return [text.find_column(frame.columns, "place", (), renamed, label)]
    usual = [values.fold(name) for name in NAMED_BY]
    headings = list(frame.columns.drop(frame.geometry.name))
    likely = [h for key in usual for h in headings if text.heading_key(h) == key]
    return likely + [h for h in headings if h not in likely]


def _named(frame: gpd.GeoDataFrame, headings: list[Heading], given: str, label: str) -> np.ndarray:
    """Which rows have a name. What follows a comma may be in any other column."""
    name, _, region = given.partition(",")
    for heading in headings:
        cells = [values.tidy(cell) for cell in frame[heading]]
        exact = np.array([name_key(cell) for cell in cells], object)
        if (exact == name_key(given)).any():
            return _one_place(frame, exact == name_key(given), given, label)
        rows = exact == name_key(name)
        if not rows.any():
            rows = np.array([_bare(cell) == _bare(name) for cell in cells])
        if region and rows.sum() > 1:
            others = frame[rows].drop(columns=frame.geometry.name).map(name_key)
            rows[rows] = (others == name_key(region)).any(axis=1).to_numpy()
        if rows.any():
            return _one_place(frame, rows, given, label)
    if not headings:
        raise GeohazError(f"{label} has no column of names in which to find '{given}'")
    raise unknown(f"place in {label}:", given, sorted({values.tidy(c) for c in frame[headings[0]]}))


def _bare(name: str) -> str:
    return name_key(re.sub(_KIND, "", name.strip().lower()))


def _one_place(frame: gpd.GeoDataFrame, rows: np.ndarray, given: str, label: str) -> np.ndarray:
    boxes = shapely.envelope(vector.in_degrees(frame[rows], label))
    groups = shapely.union_all(shapely.buffer(boxes, _APART_DEGREES / 2))
    table = frame[rows].drop(columns=frame.geometry.name).map(values.tidy)
    differing = [c for c in table if table[c].nunique() == len(table)]
    if shapely.get_num_geometries(groups) > 1 and differing:
        best = min(differing, key=lambda c: table[c].str.isdigit().all())
        choices = (repr(f"{given}, {cell}") for cell in table[best])
        raise GeohazError(
            f"place '{given}' is ambiguous in {label}; choose from {some(choices, 20)}"
        )
    return rows
