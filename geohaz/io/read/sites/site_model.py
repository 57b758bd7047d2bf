"""Site models: tables of points with their ground, or OpenQuake's XML form of them."""

from collections.abc import Collection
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
from geohaz.io.read.sites.site_columns import find_site_columns, read_site_params, warn_of_thin_soil
from geohaz.io.read.sites.units import site_number
from geohaz.request.settings import ReadOptions, SiteOptions
from geohaz.sites.maps.nearest import NearestPointMap
from geohaz.sites.params import SiteParams


def read_site_model(settings: SiteOptions, wanted: Collection[str]) -> NearestPointMap:
    """Read the `wanted` properties of the points. One Vs30 fills the blanks of that column."""
    frames = [points_of(given, settings) for given in settings.site_model]
    frame = frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
    label = some(map(vector.label_of, settings.site_model))
    columns = find_site_columns(frame, settings, label)
    if "unit" in columns:
        warn(f"{label}: {columns.pop('unit')} went unused, as a site model takes no geologic units")

    def listed(chosen: np.ndarray) -> str:
        return f"{chosen.sum():,} of the {len(frame):,} points of {label}"

    params = read_site_params(frame, columns, wanted, settings, label, listed)
    for name, value in one_values(settings).columns.items():
        if value[0] and name not in settings.inherited and not np.isnan(params[name]).any():
            option = f"--{name.replace('_', '-')}"
            warn(f"{option} has no effect: {label} gives every point's {columns[name]}")
    if "vs30" not in columns and settings.vs30 is None:
        raise GeohazError(f"{label} has no column 'vs30'; name it with --column vs30=NAME")
    params = params.filled_from(one_values(settings).only(["vs30"])).expanded(len(frame))
    if "z1_km" in columns:
        warn_of_thin_soil(params["z1_km"], params["vs30"], columns["z1_km"], listed)
    if (blank := np.isnan(params["vs30"])).any():
        raise GeohazError(f"{label}: point {some(np.flatnonzero(blank) + 1)} has no Vs30")
    lon, lat = shapely.get_coordinates(frame.geometry.to_numpy()).T
    _refuse_clashes(lon, lat, params.distinct()[1], label)
    return NearestPointMap.of((lon, lat), params, label)


def one_values(settings: SiteOptions) -> SiteParams:
    """Return the properties that the options give as one value for everywhere."""
    numbers = {name: one for name, one in settings.mapped.items() if isinstance(one, float)}
    if settings.vs30 is not None and settings.has_one_vs30:
        numbers["vs30"] = site_number(settings.vs30, "vs30")
    return SiteParams.of(vs30_measured=settings.vs30_measured, backarc=settings.backarc, **numbers)


def _refuse_clashes(lon: np.ndarray, lat: np.ndarray, ground: np.ndarray, label: str) -> None:
    """Neither of two points at one place is the nearer, so they must have the same ground."""
    kinds = pd.Series(ground).groupby([lon.round(5), lat.round(5)]).nunique()
    if len(clashes := kinds.index[kinds > 1]):
        raise GeohazError(
            f"{label} gives more than one ground at {some(f'{x:g} {y:g}' for x, y in clashes)}; "
            "keep one row for each place, or give the file as a table of sites"
        )


def points_of(given: Table, settings: ReadOptions) -> gpd.GeoDataFrame:
    """Return a site model's rows as points on WGS84."""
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
