"""Site models: tables of points with their ground, or OpenQuake's XML form of them."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz import earth
from geohaz.errors import GeohazError, some, warn
from geohaz.given import Table
from geohaz.io.read import vector
from geohaz.io.read.located import read_located
from geohaz.io.read.openquake.xml import is_nrml, read_root
from geohaz.io.read.site_columns import (
    find_site_columns,
    read_further,
    read_site_column,
    uniform_columns,
)
from geohaz.io.read.units import site_number
from geohaz.settings import Settings
from geohaz.sites.nearest import NearestGround
from geohaz.sites.soil import Soil


def load_site_model(settings: Settings, further: Collection[str]) -> NearestGround:
    """An option such as `z1_km` fills the blanks of its column."""
    label = some(map(vector.label_of, settings.site_model))
    frame = pd.concat([points_of(given, settings) for given in settings.site_model])
    columns = find_site_columns(frame, settings, label)
    if "vs30" not in columns and settings.vs30 is None:
        raise GeohazError(f"{label} has no column 'vs30'; name it with --column vs30=NAME")

    def column(ours: str, usual: float | None) -> np.ndarray:
        found = np.full(len(frame), np.nan)
        if ours in columns:
            found = read_site_column(frame, ours, columns[ours], label)
            if usual and ours not in settings.inherited and not np.isnan(found).any():
                option = f"--{ours.replace('_', '-')}"
                warn(f"{option} has no effect: {label} gives every point's {columns[ours]}")
        return found if usual is None else np.where(np.isnan(found), usual, found)

    soil = Soil.of(
        vs30=column("vs30", None if settings.vs30 is None else site_number(settings.vs30, "vs30")),
        z1=column("z1_km", settings.z1_km),
        z25=column("z25_km", settings.z25_km),
        measured=column("vs30_measured", settings.vs30_measured),
        backarc=column("backarc", settings.backarc),
    )
    if (blank := np.isnan(soil.vs30)).any():
        raise GeohazError(f"{label}: point {some(np.flatnonzero(blank) + 1)} has no Vs30")
    lon, lat = shapely.get_coordinates(frame.geometry.to_numpy()).T
    further = set(further) - {"lon", "lat"}
    extra = {n: np.full(len(frame), cell) for n, cell in uniform_columns(settings, further).items()}
    soil = replace(soil, extra=extra | read_further(frame, further, label))
    return NearestGround.of((lon, lat), soil, label)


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
    return gpd.GeoDataFrame(
        frame.drop(columns=frame.geometry.name), geometry=points, crs=earth.WGS84
    )
