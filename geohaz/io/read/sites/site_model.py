"""Site models: tables of points with their ground, or OpenQuake's XML form of them."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.errors import GeohazError, some, warn
from geohaz.geo import earth
from geohaz.inputs.types import Table
from geohaz.io.read.formats import vector
from geohaz.io.read.formats.located import read_located
from geohaz.io.read.formats.nrml import is_nrml, read_root
from geohaz.io.read.sites.site_columns import (
    find_site_columns,
    read_classes,
    read_further,
    read_soil_columns,
    uniform_columns,
    warn_of_thin_soil,
)
from geohaz.io.read.sites.units import site_number
from geohaz.request.settings import Settings
from geohaz.sites.maps.base import SiteClasses, Unit
from geohaz.sites.maps.nearest import NearestPointMap
from geohaz.sites.params import SiteParams
from geohaz.sites.susceptibility import CLASSES


def load_site_model(settings: Settings, further: Collection[str]) -> NearestPointMap:
    """An option such as `z1_km` fills the blanks of its column."""
    label, frame = _read(settings)
    columns = find_site_columns(frame, settings, label)
    if "unit" in columns:
        warn(f"{label}: {columns.pop('unit')} went unused, as a site model takes no geologic units")

    def listed(chosen: np.ndarray) -> str:
        return f"{chosen.sum():,} of the {len(frame):,} points of {label}"

    own = read_soil_columns(frame, columns, settings, label, listed)
    if "vs30" not in columns and settings.vs30 is None:
        raise GeohazError(f"{label} has no column 'vs30'; name it with --column vs30=NAME")

    def column(ours: str, usual: float | None) -> np.ndarray:
        found = own.get(ours, np.full(len(frame), np.nan))
        if usual and ours not in settings.inherited and not np.isnan(found).any():
            option = f"--{ours.replace('_', '-')}"
            warn(f"{option} has no effect: {label} gives every point's {columns[ours]}")
        return found if usual is None else np.where(np.isnan(found), usual, found)

    soil = SiteParams.of(
        vs30=column("vs30", None if settings.vs30 is None else site_number(settings.vs30, "vs30")),
        z1=column("z1_km", settings.z1_km),
        z25=column("z25_km", settings.z25_km),
        measured=column("vs30_measured", settings.vs30_measured),
        backarc=column("backarc", settings.backarc),
    )
    if "z1_km" in own:
        warn_of_thin_soil(own["z1_km"], soil.vs30, columns["z1_km"], listed)
    if (blank := np.isnan(soil.vs30)).any():
        raise GeohazError(f"{label}: point {some(np.flatnonzero(blank) + 1)} has no Vs30")
    lon, lat = shapely.get_coordinates(frame.geometry.to_numpy()).T
    further = set(further) - {"lon", "lat"}
    extra = {n: np.full(len(frame), cell) for n, cell in uniform_columns(settings, further).items()}
    soil = replace(soil, extra=extra | read_further(frame, further, label))
    _refuse_clashes(lon, lat, soil.distinct()[1], label)
    return NearestPointMap.of((lon, lat), soil, label)


def classes_of_site_model(settings: Settings) -> NearestPointMap | None:
    """Return the points' classes of susceptibility, if the site model has a column of them."""
    label, frame = _read(settings)
    if (heading := find_site_columns(frame, settings, label).get("susceptibility")) is None:
        return None
    numbers = read_classes(frame, heading, settings, label)
    found, which = np.unique(numbers, return_inverse=True)
    units = tuple(
        Unit("no class" if np.isnan(n) else CLASSES[int(n)].name, susceptibility=n) for n in found
    )
    points = earth.to_xyz(*shapely.get_coordinates(frame.geometry.to_numpy()).T)
    return NearestPointMap(legend=SiteClasses(units), label=label, points=points, ground=which)


def _read(settings: Settings) -> tuple[str, gpd.GeoDataFrame]:
    frames = [points_of(given, settings) for given in settings.site_model]
    frame = frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
    return some(map(vector.label_of, settings.site_model)), frame


def _refuse_clashes(lon: np.ndarray, lat: np.ndarray, ground: np.ndarray, label: str) -> None:
    """Neither of two points at one place is the nearer, so they must have the same ground."""
    kinds = pd.Series(ground).groupby([lon.round(5), lat.round(5)]).nunique()
    if len(clashes := kinds.index[kinds > 1]):
        raise GeohazError(
            f"{label} gives more than one ground at {some(f'{x:g} {y:g}' for x, y in clashes)}; "
            "keep one row for each place, or give the file as a table of sites"
        )


def points_of(given: Table, settings: Settings) -> gpd.GeoDataFrame:
    """On WGS84."""
    label = vector.label_of(given)
    if isinstance(given, str | Path) and is_nrml(Path(given)):
        given = pd.DataFrame([site.attrib for site in read_root(Path(given)).iter("site")])
        given.attrs["label"] = label
    frame = read_located(given, ("Point",), settings)
    points = vector.in_degrees(frame, label)
    if (shapely.get_type_id(points) != shapely.GeometryType.POINT).any():
        raise GeohazError(f"{label}: every feature of a site model must be one point")
    placed = gpd.GeoDataFrame(
        frame.drop(columns=frame.geometry.name), geometry=points, crs=earth.WGS84
    )
    placed.attrs = frame.attrs
    return placed
