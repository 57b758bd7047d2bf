"""The place of a map, from `area` and `place`; and what the user has drawn over it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.atlas.basemap import towns_near
from geohaz.atlas.gazetteer import Town, find_place, find_town, regions_at
from geohaz.atlas.place_names import ParsedName, name_key, readings
from geohaz.errors import GeohazError, log, some, unknown, warn
from geohaz.geo import earth
from geohaz.geo.geometry import parts_of
from geohaz.inputs import values
from geohaz.inputs.types import Heading
from geohaz.io.read.formats import text, vector
from geohaz.io.read.formats.located import read_located
from geohaz.io.read.formats.polygons import enclosed_by, polygons_of
from geohaz.io.read.places import census
from geohaz.io.read.remote.fetch import Network
from geohaz.messages.prose import listed
from geohaz.request.settings import PlaceOptions
from geohaz.sites.area import Area
from geohaz.sites.grid import Bounds, bounds_of
from geohaz.sites.maps.polygons import area_km2

# Headings of names, as `text.heading_key` writes them, with the likeliest first.
_NAMED_BY = ("name", "namelsad", "name20", "name10", "city", "cityname", "place", "county")
_TOUCHING_DEGREES, _FAR_DEGREES = 0.02, 1.0
_OF_REGIONS = "county|state|stusps|prov|region|country"
_LARGEST_TOWN = 4  # times the square that holds most towns of its size
_DENSEST_IN_THE_US, _DENSEST = 12_000, 45_000  # people in a km² of a large city: New York, Manila
_KIND = r"^(city|town|county) of | (city|town|village|cdp|county)$"


class _Named(NamedTuple):
    """A mask of a layer's `rows`, and the `name` under which they were found."""

    rows: np.ndarray
    name: str


def load_area(settings: PlaceOptions, network: Network | None = None) -> Area | None:
    if census.is_named(settings.area):
        if not settings.place:
            raise GeohazError("--area census needs the name of a city or a county, as --place")
        network = network or Network(settings.is_offline)
        found = [census.limits_of(name, network) for name in settings.place]
    elif settings.area is not None:
        return _from_layer(settings)
    else:
        found = [find_place(name) for name in settings.place]
    if len(found) < 2:
        return found[0] if found else None
    name, description = listed([a.name for a in found]), "; ".join(a.description for a in found)
    together = shapely.union_all([area.shape for area in found])
    if all(area.outline for area in found):
        files = tuple(path for area in found for path in area.files)
        return replace(Area.of(name, description, together), files=files)
    name = listed([*(area.name for area in found), "the land between"])
    return Area(name, f"the rectangle that holds {description}", bounds_of([together], 0))


def load_overlay(
    settings: PlaceOptions, bounds: Bounds, outline: shapely.Geometry | None
) -> np.ndarray:
    """Single lines and points in degrees, near a map's bounds. A polygon gives its edge."""
    west, south, east, north = bounds
    near = shapely.box(*bounds).buffer(0.3 * max(east - west, north - south), join_style="mitre")
    found = [np.empty(0, object)]
    for given in settings.overlay:
        if census.is_named(given):
            given = census.roads_near(outline or shapely.box(*bounds), Network(settings.is_offline))
        label = vector.label_of(given)
        frame = read_located(given, ("Line", "Point", "Polygon"), settings, strict=False)
        shapes = parts_of(parts_of(vector.in_degrees(frame, label)))
        shapes = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
        shapes = shapely.transform(
            shapes, lambda x, y: (earth.beside(x, west), y), interleaved=False
        )
        shapes = parts_of(shapely.clip_by_rect(shapes, *near.bounds))
        if not shapely.intersects(shapes, shapely.box(*bounds)).any():
            warn(f"nothing in the overlay {label} lies on the map; check its place and its CRS")
        found.append(shapes)
    return np.concatenate(found)


def overlay_name(given: Sequence[object]) -> str:
    """Return what a legend calls the lines of these overlays."""
    return "main road" if given and all(map(census.is_named, given)) else "overlay"


def _from_layer(settings: PlaceOptions) -> Area:
    assert settings.area is not None
    label = vector.label_of(settings.area)
    frame = vector.read_layer(settings.area, ("Polygon",), settings)
    headings = _name_columns(frame, settings, label)
    found = [_named(frame, headings, name, label) for name in settings.place]
    names = [one.name for one in found]
    if found:
        frame = frame[np.any([one.rows for one in found], axis=0)]
    elif headings and len(frame) <= 3 and text.heading_key(headings[0]) in _NAMED_BY:
        names = [values.tidy(name) for name in frame[headings[0]].dropna().unique()]
    drawn = polygons_of(frame)
    # An outline may be drawn as several lines that meet end to end.
    enclosed = gpd.GeoSeries([enclosed_by(frame.geometry.to_numpy()[drawn.is_flat])], crs=frame.crs)
    every = np.concatenate([drawn.shapes, polygons_of(enclosed.to_frame("geometry")).shapes])
    polygons = gpd.GeoDataFrame(geometry=every, crs=frame.crs)
    shapes = shapely.make_valid(parts_of(vector.in_degrees(polygons, label)), method="structure")
    if not (shapely.area(shapes) > 0).any():
        raise GeohazError(f"{label} has no polygon; --area needs the outline of a place")
    outline = shapely.union_all(shapes[shapely.area(shapes) > 0])
    if outline.bounds[2] - outline.bounds[0] > 180:
        outline = shapely.union_all(parts_of(earth.in_one_piece(outline)))
    name = listed([name.title() if name.islower() else name for name in names])
    return Area.of(name, f"{name}, from {label}" if name else label, outline)


def _name_columns(frame: gpd.GeoDataFrame, settings: PlaceOptions, label: str) -> list[Heading]:
    """Where to seek a name: the column that was chosen, or else all, the likeliest first."""
    if renamed := settings.renamed(["place"]):
        return [text.find_column(frame.columns, "place", (), renamed, label)]
    headings = list(frame.columns.drop(frame.geometry.name))
    likely = [h for key in _NAMED_BY for h in headings if text.heading_key(h) == key]
    return likely + [h for h in headings if h not in likely]


def _named(frame: gpd.GeoDataFrame, headings: list[Heading], given: str, label: str) -> _Named:
    """Find the rows that have a name. A region that follows the name may be in any column."""
    for reading in readings(given):
        typed = given.partition(",")[0].strip() if reading.kind == "county" else reading.name
        typed = re.sub(r"(?i)^(city|town) of ", "", typed)
        for heading in headings:
            cells = [values.tidy(cell) for cell in frame[heading]]
            exact = np.array([name_key(cell) for cell in cells], object)
            if (exact == name_key(given)).any():
                return _Named(_one_place(frame, exact == name_key(given), given, label), typed)
            rows = exact == reading.key
            if not rows.any():
                rows = np.array([_bare(cell) == _bare(reading.name) for cell in cells])
            if rows.any() and reading.regions:
                rows[rows] = _in_regions(frame[rows], reading, is_typed="," in given)
            if rows.any():
                return _Named(_one_place(frame, rows, given, label), typed)
    if (town := find_town(given)) is not None and _is_all_of(frame, town, label):
        return _Named(np.ones(len(frame), bool), _whole_or_part(frame, town, label))
    if not headings:
        raise GeohazError(f"{label} has no column of names in which to find '{given}'")
    raise unknown(f"place in {label}:", given, sorted({values.tidy(c) for c in frame[headings[0]]}))


def _in_regions(namesakes: gpd.GeoDataFrame, reading: ParsedName, is_typed: bool) -> np.ndarray:
    """Return a mask of the rows that lie in a name's regions, by their cells or by their place.

    A lone row is taken if a comma shows that the rest of the name is a region.
    """
    cells = namesakes.drop(columns=namesakes.geometry.name).map(values.tidy).to_numpy()
    outlines = shapely.make_valid(vector.in_degrees(namesakes, ""))
    fits = [reading.fits([*row, *regions_at(shape)]) for row, shape in zip(cells, outlines)]
    return np.array(fits) | (is_typed and len(namesakes) == 1)


def _is_all_of(frame: gpd.GeoDataFrame, town: Town, label: str) -> bool:
    """Say whether a whole layer is one town, as a file of its limits or its wards is."""
    names = frame[[h for h in frame if text.heading_key(h) in _NAMED_BY]]
    if names.isin(list(towns_near(town.area.bounds)["name"])).any(axis=None):
        return False  # it holds other towns
    hull = shapely.geometrycollections(vector.in_degrees(frame, label)).convex_hull
    holds_centre = shapely.intersects_xy(hull, town.lon, town.lat)
    return bool(holds_centre) and hull.area <= _LARGEST_TOWN * town.area.shape.area


def _whole_or_part(frame: gpd.GeoDataFrame, town: Town, label: str) -> str:
    """Return the name of a layer that lacks its town's name. It may be only a part of the town."""
    km2 = area_km2(polygons_of(frame).shapes, frame.crs)
    densest = _DENSEST_IN_THE_US if town.state else _DENSEST
    if 0 < km2 * densest < town.population:
        warn(
            f"{label} covers only {km2:.2g} km², which is too little to hold all of {town.name}, "
            "so it was taken as a part of that town"
        )
        return f"part of {town.name}"
    log.info("%s does not name %s, so all of that layer was taken as the town.", label, town.name)
    return town.name


def _bare(name: str) -> str:
    return name_key(re.sub(_KIND, "", name.strip().lower()))


def _one_place(frame: gpd.GeoDataFrame, rows: np.ndarray, given: str, label: str) -> np.ndarray:
    """Refuse namesakes: rows that lie apart and differ in a word, or far apart and in anything.

    A place's islands also lie apart, and they differ in numbers such as their areas.
    """
    boxes = shapely.envelope(vector.in_degrees(frame[rows], label))
    table = frame[rows].drop(columns=frame.geometry.name).map(values.tidy)
    worded = [c for c in table if table[c].str.contains(r"[^\W\d_]{2}").all()]
    for degrees, headings in ((_TOUCHING_DEGREES, worded), (_FAR_DEGREES, list(table))):
        clusters = parts_of(shapely.union_all(shapely.buffer(boxes, degrees / 2)))
        cluster = shapely.intersects(boxes[:, None], clusters).argmax(axis=1)
        by_cell = {c: pd.Series(cluster).groupby(table[c].to_numpy()).nunique() for c in headings}
        if len(clusters) > 1 and (differing := [c for c in headings if by_cell[c].max() == 1]):
            best = max(differing, key=lambda c: bool(re.search(_OF_REGIONS, values.fold(c))))
            choices = (repr(f"{given}, {cell}") for cell in table[best].unique())
            raise GeohazError(
                f"place '{given}' is ambiguous in {label}; choose from {some(choices, 20)}"
            )
    if len(clusters) > 1:
        warn(f"{label} has {len(clusters)} places called '{given}', far apart; all were taken")
    return rows
