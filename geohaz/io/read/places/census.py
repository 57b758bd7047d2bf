"""The limits, the people and the main roads of places in the United States, from the 2020 Census.

The Census publishes each of them as one file for a state. The cache keeps those files unchanged.
"""

import re
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from geohaz.atlas import gazetteer
from geohaz.atlas.gazetteer import State, Town, UnknownPlace
from geohaz.atlas.place_names import UNITED_STATES, name_key, readings
from geohaz.errors import GeohazError, Unavailable, log
from geohaz.geo import earth
from geohaz.geo.projecting import in_crs
from geohaz.io.read.formats import text, vector
from geohaz.io.read.remote import official
from geohaz.io.read.remote.fetch import Address, Network
from geohaz.io.read.remote.official import CENSUS
from geohaz.sites.area import Area

_SITE = "https://www2.census.gov/geo"
_NEAR_DEG = 0.1  # a town's bundled centre lies at most so far from its limits
_PEOPLE_COLUMNS = ["STATEFP", "COUNTYFP", "TRACTCE", "BLKGRPCE"]
_PEOPLE_COLUMNS += ["POPULATION", "LATITUDE", "LONGITUDE"]


class Product(NamedTuple):
    """A kind of file. Its `url` has {} for a state's number, and `read` opens a copy of it."""

    what: str
    url: str
    read: Callable[[Path], gpd.GeoDataFrame]
    option: str

    def address(self, state: State) -> Address:
        return Address.of(self.url.format(state.fips))

    def obtain(self, state: State, network: Network) -> Path:
        """Return a state's file in the cache. It is fetched if it is not there, or is damaged."""
        path = official.cached(CENSUS) / self.url.format(state.fips).rpartition("/")[2]
        if not path.is_file() or self._fault_of(path, state):
            remedy = f"Try again later, or give a file of your own as --{self.option} FILE"
            label = f"the {self.what} of {state.name}"
            network.fetch(
                self.address(state), path, lambda new: self._fault_of(new, state), remedy, label
            )
        return path

    def _fault_of(self, path: Path, state: State) -> str | None:
        try:
            frame = self.read(path)
        except (GeohazError, ValueError, KeyError, zipfile.BadZipFile, zlib.error):
            return "is not the Census's file, but an error page, a part of it, or a changed layout"
        if not len(frame) or not state.outline.intersects(shapely.box(*frame.total_bounds)):
            return f"is not the file for {state.name}"
        return None


def _read_zip(path: Path, columns: list[str]) -> gpd.GeoDataFrame:
    (member,) = (name for name in text.check_zip(path) if name.lower().endswith(".shp"))
    with vector.reading(path.name):
        frame = pyogrio.read_dataframe(vector.within_zip(path, member))
    return in_crs(frame[[*columns, "geometry"]], earth.WGS84)


def _read_centres(path: Path) -> gpd.GeoDataFrame:
    """Read the centres of population. A row that was cut short raises a ValueError."""
    table = pd.read_csv(path, dtype=str, encoding="utf-8-sig")[_PEOPLE_COLUMNS]
    if table.isna().any(axis=None):
        raise ValueError("a row is incomplete")
    tracts = [
        f"Tract {int(code[:-2])}.{code[-2:]}".removesuffix(".00") for code in table["TRACTCE"]
    ]
    columns = {
        "geoid": table["STATEFP"] + table["COUNTYFP"] + table["TRACTCE"] + table["BLKGRPCE"],
        "name": pd.Series(tracts, dtype=str) + ", block group " + table["BLKGRPCE"],
        "tract": tracts,
        "population": table["POPULATION"].astype(int),
    }
    lon, lat = (table[name].astype(float) for name in ("LONGITUDE", "LATITUDE"))
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(lon, lat), crs=earth.WGS84)


LIMITS = Product(
    "city limits",
    _SITE + "/tiger/GENZ2020/shp/cb_2020_{}_place_500k.zip",
    lambda path: _read_zip(path, ["NAME"]),
    "area",
)
PEOPLE = Product(
    "people",
    _SITE + "/docs/reference/cenpop2020/blkgrp/CenPop2020_Mean_BG{}.txt",
    _read_centres,
    "zones",
)
ROADS = Product(
    "main roads",
    _SITE + "/tiger/TIGER2020/PRISECROADS/tl_2020_{}_prisecroads.zip",
    lambda path: _read_zip(path, []),
    "overlay",
)


def is_named(given: object) -> bool:
    return isinstance(given, str) and given.strip().lower() == CENSUS


def limits_of(given: str, network: Network) -> Area:
    """Return the limits of a city or a county. The counties are bundled, and need no fetch."""
    try:
        found = gazetteer.look_up(given, must_be_clear=True)
    except UnknownPlace:
        with suppress(Unavailable):
            if (area := _limits_by_name(given, network)) is not None:
                return area
        raise
    return found if isinstance(found, Area) else _limits_of_town(found, network)


def people_in(shape: shapely.Geometry, network: Network) -> gpd.GeoDataFrame:
    """Return the block groups whose centres of population lie within a shape, in degrees."""
    frame = _of_states(PEOPLE, shape, network)
    shapely.prepare(shape)
    frame = frame[shapely.intersects(shape, frame.geometry.to_numpy())].reset_index(drop=True)
    if not frame["population"].sum():
        raise Unavailable(
            "no block group of the Census has its centre of population within this place",
            "Give zones of your own as --zones FILE",
        )
    frame.attrs["label"] = "the 2020 Census"
    return frame


def roads_near(shape: shapely.Geometry, network: Network) -> gpd.GeoDataFrame:
    """Return the main roads of the states that a shape in degrees reaches into."""
    frame = _of_states(ROADS, shape, network)
    frame.attrs["label"] = "of the Census's roads"
    return frame


def _of_states(product: Product, shape: shapely.Geometry, network: Network) -> gpd.GeoDataFrame:
    if not (states := gazetteer.states_under(shape)):
        raise _abroad(product)
    frames = [product.read(product.obtain(state, network)) for state in states]
    return pd.concat(frames, ignore_index=True)


def _abroad(product: Product) -> Unavailable:
    return Unavailable(
        f"the Census has {product.what} only for the United States",
        f"Give a file of your own as --{product.option} FILE",
    )


def _limits_of_town(town: Town, network: Network) -> Area:
    """Take the nearest place of the town's name, so that two of one name are never merged."""
    if town.state is None:
        raise _abroad(LIMITS)
    path = LIMITS.obtain(town.state, network)
    places, centre = LIMITS.read(path), shapely.Point(town.lon, town.lat)
    distances = shapely.distance(places.geometry.to_numpy(), centre)
    is_namesake = np.array([name_key(town.name) in _keys(name) for name in places["NAME"]])
    rows = np.flatnonzero(is_namesake & (distances < _NEAR_DEG))
    if not len(rows):  # The Census calls Boise "Boise City", and New York City "New York".
        bare = name_key(town.name.removesuffix(" City"))
        has_name = np.array([bare in _keys(name, with_parts=True) for name in places["NAME"]])
        rows = np.flatnonzero(has_name & (distances == 0))
    if not len(rows):
        raise Unavailable(
            f"the Census has no limits for {town}, which may be only a district",
            "Give its limits as --area FILE",
        )
    nearest = rows[distances[rows].argmin()]
    for other in places.geometry[is_namesake & (np.arange(len(places)) != nearest)]:
        county = gazetteer.county_at(other.representative_point(), town.code)
        log.info(
            "Took %s, %s. There is another in %s.", town.name, town.within, county or town.region
        )
    return _area(town.name, town.within, places.geometry.iloc[nearest], path)


def _limits_by_name(given: str, network: Network) -> Area | None:
    """Seek a place that is too small to be bundled. Its name must come with its state."""
    for reading in readings(given):
        typed = set(map(name_key, reading.regions))
        named = [s for s in gazetteer.states() if {name_key(s.name), name_key(s.code)} & typed]
        if reading.kind == "county" or len(named) != 1:
            continue
        (state,) = named
        path = LIMITS.obtain(state, network)
        places, found = LIMITS.read(path), []
        for name, outline in zip(places["NAME"], places.geometry):
            if reading.key in _keys(name):
                county = gazetteer.county_at(outline.representative_point(), state.code)
                if reading.fits([county, state.code, UNITED_STATES], state.name):
                    within = f"{county}, {state.name}" if county else state.name
                    found.append(_area(name, within, outline, path))
        if len(found) > 1:
            raise gazetteer.ambiguous(given, [f"{area.name}, {area.within}" for area in found])
        if found:
            log.info("Found %s, %s, among the Census's places.", found[0].name, found[0].within)
            return found[0]
    return None


def _keys(name: str, with_parts: bool = False) -> set[str]:
    """Return the names of a place, such as both of those in "San Buenaventura (Ventura)"."""
    marks = r"[()/-]| City$" if with_parts else r"[()]"
    return {name_key(part) for part in (name, *re.split(marks, name))} - {""}


def _area(name: str, within: str, outline: shapely.Geometry, path: Path) -> Area:
    valid = shapely.make_valid(outline, method="structure", keep_collapsed=False)
    area = Area.of(name, f"{name}, {within} (US Census, 2020)", valid, within)
    return replace(area, files=(path,))
