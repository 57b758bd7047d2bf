"""A planner's summary of a map, by zone and at assets."""

import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz import earth
from geohaz.api import idle
from geohaz.api.points import with_results
from geohaz.api.result import HazardMap, open_map
from geohaz.caveats import Caveats
from geohaz.errors import GeohazError, log, some, unknown, warn
from geohaz.given import Places, Table
from geohaz.hazard import zonal
from geohaz.hazard.forecast import Forecast
from geohaz.hazard.plan import plan_hazard
from geohaz.hazard.result import MapData
from geohaz.hazard.scattered import Scattered, run_points
from geohaz.io.read import text, vector
from geohaz.io.read.columns import require_known
from geohaz.io.read.faults import load_sources
from geohaz.io.read.points import Points, read_points
from geohaz.io.read.site_columns import warn_of_unused_ground
from geohaz.motion.levels import Level
from geohaz.notes import Notes, note_use, taking_notes
from geohaz.options import TAKEN_BY
from geohaz.settings import Settings
from geohaz.sites.grid import transformer
from geohaz.sites.ground import Legend
from geohaz.sites.polygons import reproject
from geohaz.sites.soil import ROCK

_NAMED_BY = ("name", "namelsad", "city", "place", "apn", "parcel_id", "tract", "geoid", "id")
_SAMPLED_ZONES = 300


def report(
    result: HazardMap | str | Path,
    zones: Table,
    *,
    assets: Places | None = None,
    layer: str | None = None,
    out: str | Path | None = None,
    **options: Any,
) -> gpd.GeoDataFrame:
    """The zones, with each layer's mean, maximum and share of area in each class.

    Args:
        result: A map, or its folder.
        zones: Polygons, such as cities, tracts or parcels. `column="zone=NAME"` picks their names.
        assets: Points, such as schools, at which to give the values too.
        layer: The layer that the page shows and ranks by; by default the first that takes the
            ground into account, or if the map was given no `exceed`, the level whose median is
            nearest half the map's highest chance.
        out: A folder for `report.html`, `report.gpkg`, `zones.csv` and `assets.csv`.
        **options: `column`, `skip_invalid`, `input_crs` and `encoding`.
    """
    for key in set(options) - set(TAKEN_BY["report"]):
        raise unknown("option", key, TAKEN_BY["report"])
    settings = require_known(Settings.parse(options))
    result = result if isinstance(result, HazardMap) else open_map(result)
    with taking_notes() as notes:
        return _report(result._data, zones, assets, layer, out, settings, notes)


def _report(
    data: MapData,
    zones: Table,
    assets: Places | None,
    layer: str | None,
    out: str | Path | None,
    settings: Settings,
    notes: Notes,
) -> gpd.GeoDataFrame:
    measured = [name for name, one in data.layers.items() if one.palette != "names"]
    if (layer is not None and layer not in measured) or not measured:
        raise unknown("layer of numbers", layer, measured)
    layer = layer or _main_layer(data, measured)
    frame, label = vector.read_layer(zones, ("Polygon",), settings), vector.label_of(zones)
    shapes = _outlines(frame, label, data)
    sites = None if assets is None else read_points(assets, settings)
    if out is not None:
        from geohaz.io.write import report as writer

        place = writer.workspace_for(out, vector.files_of(zones) + vector.files_of(assets))

    figures = zonal.zone_statistics(data, shapes).set_axis(frame.index)
    names = _zone_names(frame, settings, label)
    ranked = zonal.is_on_map(data, shapes, figures[f"{layer}_share_nodata"].to_numpy())
    if figures[f"{layer}_mean"].isna().all():
        warn(f"no zone of {label} has any data in the map; check its place and its CRS")
    elif not ranked.all():
        warn(
            f"{(~ranked).sum():,} of the {len(ranked):,} zones lie mostly off the map or have no "
            f"data, and are not ranked ({some(np.array(names)[~ranked])})"
        )
    idle.warn_of_idle(settings, idle.in_reading(settings, notes))
    valued = None if sites is None else _at_assets(data, layer, sites)
    if sites is not None and out is None:
        warn("assets has no effect: their values are in the files, so give out=")
    table = pd.concat([frame.drop(columns=figures.columns, errors="ignore"), figures], axis=1)
    caveats = data.record.caveats | Caveats(warnings=tuple(notes.warnings))
    data = replace(data, record=replace(data.record, caveats=caveats))
    table.attrs["caveats"] = caveats.paragraphs
    if out is None:
        return table
    faults = _leading_faults(data, layer, shapes[ranked], figures[f"{layer}_mean"][ranked].median())
    writer.write_report(
        place, writer.Findings(data, layer, table, names, shapes, ranked, valued, faults)
    )
    return table


def _at_assets(data: MapData, layer: str, sites: Points) -> gpd.GeoDataFrame:
    reason = "a report reads the map, and `geohaz sites` takes each site's own ground"
    warn_of_unused_ground(sites.frame, [], sites.label, reason)
    places = reproject(shapely.points(sites.lon, sites.lat), earth.WGS84, data.grid)
    x, y = shapely.get_coordinates(places).T
    values = np.array([zonal.values_at(data, name, x, y) for name in data.layers])
    table = with_results(sites, list(data.layers.values()), values)
    if (blank := table[layer].isna().to_numpy()).any():
        warn(f"{sites.label}: {sites.listed(blank)} lie off the map, or where it has no data")
    return table


def _main_layer(data: MapData, names: list[str]) -> str:
    """The first that takes the ground into account, unless geohaz itself chose the levels.

    Every earthquake brings a low level everywhere, so it tells no zone from another.
    """
    first = min(names, key=lambda name: name.endswith("_rock"))
    chances = [name for name in names if data.layers[name].unit == "probability"]
    if first not in chances or data.record.options.get("exceed"):
        return first
    cells = pd.DataFrame({name: data.preview(name, 300).ravel() for name in chances})
    chosen = (cells.median() - cells.max(axis=None) / 2).abs().fillna(np.inf).idxmin()
    log.info("Ranking by %s; choose another with --layer.", chosen)
    return chosen


def _outlines(frame: gpd.GeoDataFrame, label: str, data: MapData) -> np.ndarray:
    shapes = shapely.force_2d(frame.geometry.to_numpy())
    shapes[shapely.is_missing(shapes)] = shapely.Polygon()
    if (flat := ~shapely.is_empty(shapes) & (shapely.get_dimensions(shapes) < 2)).any():
        raise GeohazError(
            f"{label}: feature {some(np.flatnonzero(flat) + 1)} is not a polygon; "
            "give points as --assets"
        )
    shapes = reproject(shapes, frame.crs, data.grid)
    shapes[~np.isfinite(shapely.length(shapes))] = shapely.Polygon()
    if (broken := ~shapely.is_valid(shapes)).any():
        shapes[broken] = shapely.make_valid(
            shapes[broken], method="structure", keep_collapsed=False
        )
        warn(f"{label}: repaired {broken.sum()} invalid zones")
    return shapes


def _zone_names(frame: gpd.GeoDataFrame, settings: Settings, label: str) -> list[str]:
    renamed = settings.renamed(["zone"])
    if not renamed and (name := text.among(settings.renamed(["name"]), frame.columns).get("name")):
        renamed = {"zone": name}
        note_use("column name")
    for alias in _NAMED_BY:
        if (
            heading := text.find_column(frame.columns, "zone", (alias,), renamed, label)
        ) is not None:
            log.info("%s: %d zones, named by %s", label, len(frame), heading)
            return [str(name) for name in frame[heading]]
    return [f"zone {i + 1}" for i in range(len(frame))]


def _leading_faults(data: MapData, layer: str, zones: np.ndarray, typical: float) -> pd.DataFrame:
    """The faults with their `mag` and `p_rupture`, and the `share` of zones that each leads in.

    A fault leads where it alone is the likeliest to bring the layer's level, which is kept in
    `attrs`, on rock. If a map has no level, or its models are not at hand, the nearest leads.
    """
    faults, level = data.faults(), Level.in_name(layer, typical)
    picks = np.unique(np.linspace(0, len(zones) - 1, min(len(zones), _SAMPLED_ZONES)).astype(int))
    middles = shapely.point_on_surface(zones[picks])
    found = None
    if level is not None and len(picks) and data.record.command == "map":
        with warnings.catch_warnings(), taking_notes(), suppress(GeohazError):
            warnings.simplefilter("ignore")  # the map's own run has given them
            found = _likeliest(data, level, middles)
    if found is None:
        lines = reproject(faults.geometry.to_numpy(), earth.WGS84, data.grid)
        found, level = (
            (list(faults["name"].iloc[shapely.STRtree(lines).nearest(middles)]), {}),
            None,
        )
    leaders, chances = found
    mags = faults.groupby("name")["mag"].max()
    rows = [
        (n, mags[n], chances.get(n, np.nan), k / len(picks))
        for n, k in Counter(leaders).most_common(10)
    ]
    table = pd.DataFrame(rows, columns=["name", "mag", "p_rupture", "share"])
    table.attrs["level"] = level
    return table


def _likeliest(
    data: MapData, level: Level, places: np.ndarray
) -> tuple[list[str], dict[str, float]]:
    """The leading fault at each place, and those faults' chances of rupture."""
    kept: tuple[str, ...] = (
        "years",
        "start",
        "gmm",
        "truncation",
        "max_distance",
        "rupture_step",
        "mag_step",
    )
    kept += ("added_uncertainty", "gridded")
    options = {key: value for key, value in data.record.options.items() if key in kept}
    settings = Settings.parse(
        options | {"faults": data.faults(), "exceed": str(level), "layers": "dominant_fault"}
    )
    every = load_sources(settings)
    sources = [s for s in every if s.has_line] or every
    lon, lat = transformer(data.grid.crs, earth.WGS84).transform(*shapely.get_coordinates(places).T)
    points = Scattered.of((lon, lat), ROCK.take([0] * len(lon)))
    plan = plan_hazard(sources, settings, Legend(), points.survey)
    codes = run_points(plan, points, settings.threads)[0]
    leaders = [plan.layers[0].labels[int(code)] for code in codes if code > 0]
    chances = Forecast(sources, settings.start, settings.years, -np.inf)
    return leaders, {name: chances.mean(chances.rows[name]) for name in set(leaders)}
