"""The faults that matter most on a finished map."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import shapely

from geohaz.atlas.basemap import basemap
from geohaz.errors import GeohazError, quietly
from geohaz.geo import earth
from geohaz.gmm.levels import Level
from geohaz.hazard.analysis import Analysis
from geohaz.hazard.calculation import Calculation
from geohaz.hazard.running.points import run_points
from geohaz.inputs.site_properties import MAPPED
from geohaz.io.read.faults.load import load_sources
from geohaz.io.read.sites.load import load_site_model
from geohaz.request.resolve import hazard_request, site_properties_for
from geohaz.request.settings import Settings
from geohaz.results.layer import Layer
from geohaz.results.map_data import MapData
from geohaz.sites.collection import PointSites
from geohaz.sites.maps.polygons import reproject
from geohaz.sources.forecast import Forecast
from geohaz.sources.source import Source
from geohaz.viz.report.findings import Leader, Leaders

_PLACES, _MOST_FAULTS = 200, 8
_NEAR_LARGEST = 0.3  # in magnitude
_OF_THE_MODEL = {"years", "start", "gmm", "truncation", "max_distance", "rupture_step", "mag_step"}
_OF_THE_MODEL |= {"added_uncertainty", "gridded", "mean"}
_OF_ONE_GROUND = {"vs30", "vs30_measured", "backarc", "site_value", *MAPPED}


def leading_faults(data: MapData, layer: Layer, zones: np.ndarray) -> Leaders:
    """At places spread over the zones' land: the likeliest source of the layer's level.

    That is on the map's ground if it is one Vs30, and otherwise on rock, as its files may be gone.
    If a map has no level, or its models are not at hand, the nearest fault leads.
    """
    places, values = _places(data, layer, zones)
    if not len(places):
        return Leaders([], None)
    level = layer.shaking(float(np.median(values)))
    if level is not None and data.record.command in ("map", "city"):
        with quietly(), suppress(GeohazError):
            return _likeliest(data, level, places)
    faults = data.faults()
    lines = reproject(faults.geometry.to_numpy(), earth.WGS84, data.grid)
    nearest = faults["name"].iloc[shapely.STRtree(lines).nearest(places)]
    return Leaders(_ranked(data, list(nearest), len(places)), None)


def chance_of_rupture(
    names: list[str], sources: Sequence[Source], settings: Settings, min_mag: float
) -> float:
    """Return the chance that the named sources have an earthquake of `min_mag` or more."""
    related = [source for source in sources if source.name in names or source.group]
    forecast = Forecast(related, settings.start, settings.years, min_mag)
    return forecast.mean([row for name in names for row in forecast.rows[name]])


def _places(data: MapData, layer: Layer, zones: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points in the map's CRS, and their values."""
    values = data.preview(layer.name, 300)
    rows, cols = np.nonzero(~np.isnan(values))
    left, bottom, right, top = data.grid.extent
    x = left + (cols + 0.5) / values.shape[1] * (right - left)
    y = top - (rows + 0.5) / values.shape[0] * (top - bottom)
    points = shapely.points(x, y)
    chosen = np.unique(shapely.STRtree(points).query(zones, "intersects")[1])
    is_dry = ~shapely.contains_xy(basemap(data.grid).water, x[chosen], y[chosen])
    chosen = chosen[is_dry] if is_dry.any() else chosen
    if not len(chosen):  # the zones are all smaller than these cells
        return shapely.point_on_surface(zones[:_PLACES]), values[rows, cols]
    chosen = np.random.default_rng(0).permutation(chosen)[:_PLACES]
    return points[chosen], values[rows[chosen], cols[chosen]]


def _ranked(data: MapData, names: list[str], places: int) -> list[Leader]:
    mags = data.faults().groupby("name")["mag"].max()
    counts = Counter(names).most_common(_MOST_FAULTS)
    return [Leader(name, count / places, mags[name]) for name, count in counts]


def _likeliest(data: MapData, level: Level, places: np.ndarray) -> Leaders:
    run = data.record.options
    is_uniform = Settings(vs30=run.get("vs30")).has_one_vs30 and "site_model" not in run
    is_uniform = is_uniform and str(run.get("geology", "none")) in ("none", "rock")
    is_uniform = is_uniform and all(isinstance(run.get(name, 0.0), float) for name in MAPPED)
    level = level if is_uniform else replace(level, rock=True)
    kept = _OF_THE_MODEL if level.rock else _OF_THE_MODEL | _OF_ONE_GROUND
    options = {key: value for key, value in run.items() if key in kept}
    settings = Settings.parse(
        options | {"faults": data.faults(), "exceed": str(level), "layers": "dominant_fault"}
    )
    every = load_sources(settings)
    sources = [s for s in every if not s.is_off_faults] or every
    lon, lat = data.grid.to_degrees.transform(*shapely.get_coordinates(places).T)
    request = hazard_request(settings, sources)
    site_model = load_site_model(settings, site_properties_for((), request.gmms.site_columns))
    points = PointSites.of((lon, lat), site_model.at((lon, lat)))
    calculation = Calculation.of(Analysis.of(request, sources, points.summary))
    codes = run_points(calculation, points, settings.threads)[0]
    names = [calculation.layers[0].labels[int(code)] for code in codes if code > 0]
    found = []
    for fault in _ranked(data, names, len(places)):
        large = round(fault.mag - _NEAR_LARGEST, 1)
        own = [s for s in sources if s.name == fault.name]
        has_line, least = any(s.has_line for s in own), min(s.magnitude_range[0] for s in own)
        found.append(
            fault._replace(
                least_mag=least,
                large_mag=large,
                chance=chance_of_rupture([fault.name], sources, settings, -np.inf),
                chance_of_largest=chance_of_rupture([fault.name], sources, settings, large),
                has_line=has_line,
            )
        )
    return Leaders(found, level, len(sources) < len(every))
