"""Fault layers, and their forecasts."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.api.keywords import FaultKeywords, ForecastKeywords, with_options
from geohaz.errors import log, refuse, warn
from geohaz.explain import describe, unused_options
from geohaz.explain.coverage import require_cover
from geohaz.inputs.options import TAKEN_BY
from geohaz.inputs.types import CRSLike, Faults, Options
from geohaz.io.read.faults.load import load_sources
from geohaz.io.read.places.area import load_area
from geohaz.io.read.presets import settings_from
from geohaz.messages.caveats import Caveats
from geohaz.messages.notes import Notes, taking_notes
from geohaz.request.settings import Settings
from geohaz.runs.at_sites import with_caveats
from geohaz.runs.map_inputs import for_bounds
from geohaz.sites.grid import parse_bounds, parse_crs
from geohaz.sources.forecast import Forecast
from geohaz.sources.source import Source, late_events
from geohaz.sources.table import to_frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@with_options
def read_faults(
    faults: Faults | None = None,
    **options: Unpack[FaultKeywords],
) -> gpd.GeoDataFrame:
    """Read and check a fault layer.

    Args:
        faults: A GeoDataFrame, a path, the name of a bundled layer, or a list of these. Default:
            the preset's.

    Returns:
        A GeoDataFrame in WGS84, with its defaults and derived values filled in. If you use the
        table in a later run, geohaz calculates the derived values again, except for those that you
        have edited.

    Example:
        >>> len(geohaz.read_faults("murphy1992"))
        53
    """
    given: Options = {"faults": faults, **options}
    with taking_notes() as notes:
        settings = settings_from(given, TAKEN_BY["read_faults"])
        return to_frame(_sources(replace(settings, wants_rows=True), notes))


def _sources(settings: Settings, notes: Notes) -> list[Source]:
    sources = load_sources(settings)
    unused_options.warn_of_unused(
        settings,
        unused_options.in_reading(settings, notes),
        unused_options.in_sources(settings, sources),
    )
    return sources


@with_options
def forecast(
    faults: Faults | None = None,
    **options: Unpack[ForecastKeywords],
) -> pd.DataFrame:
    """Give the chance that each fault ruptures in the window.

    If you give a place or bounds, geohaz counts only the earthquakes whose ruptures reach that
    area. The bounds that come with a preset do not limit the forecast.

    Args:
        faults: A GeoDataFrame, a path, the name of a bundled layer, or a list of these. Default:
            the preset's.

    Returns:
        A table of `name`, `probability`, `lower_quartile` and `upper_quartile`, each from 0 to 1.
        The last row, `All`, is the chance that at least one of the faults ruptures.

    Example:
        >>> table = geohaz.forecast(preset="wgcep1990", min_mag=7)
        >>> round(float(table["probability"].iloc[-1]), 2)
        0.67
    """
    given: Options = {"faults": faults, **options}
    with taking_notes() as notes:
        model, limits = _forecast(given, notes)
    groups = [
        *((name, rows, True) for name, rows in model.rows.items() if model.is_listed(rows)),
        ("All", range(len(model.sources)), False),
    ]
    table = [
        (name, model.mean(rows), *model.quartiles(rows, alone)) for name, rows, alone in groups
    ]
    columns = ["name", "probability", "lower_quartile", "upper_quartile"]
    return with_caveats(pd.DataFrame(table, columns=columns), limits, notes)


@with_options
def plot_forecast(
    faults: Faults | None = None,
    *,
    ax: Axes | None = None,
    **options: Unpack[ForecastKeywords],
) -> Axes:
    """Draw how the chances of `forecast` grow through the window.

    Args:
        faults: A GeoDataFrame, a path, the name of a bundled layer, or a list of these. Default:
            the preset's.
        ax: The Matplotlib axes to draw on. Default: new ones.

    Returns:
        The axes.

    Example:
        >>> geohaz.plot_forecast(preset="wgcep1990", min_mag=7).get_title()
        'Chance of an earthquake of M 7 or more since 1990.0'
    """
    given: Options = {"faults": faults, **options}
    from geohaz.viz.charts import plot_growth

    with taking_notes() as notes:
        full, limits = _forecast(given, notes)
    spans = np.linspace(0, full.years, 41)
    listed = [name for name, rows in full.rows.items() if full.is_listed(rows)]
    likeliest = sorted(listed, key=lambda name: -full.mean(full.rows[name]))[:8]
    rows = {name: full.rows[name] for name in likeliest if full.mean(full.rows[name]) > 0}
    rows["All faults"] = list(range(len(full.sources)))
    steps = [Forecast(full.sources, full.start, span, full.min_mag, full.area) for span in spans]
    chances = {name: np.array([step.mean(these) for step in steps]) for name, these in rows.items()}
    size = f" of M {full.min_mag:g} or more" if math.isfinite(full.min_mag) else ""
    title = f"Chance of an earthquake{size} since {full.start:.1f}"
    caveats = Caveats(tuple(limits), tuple(notes.warnings))
    return plot_growth(full.start + spans, chances, title, caveats.paragraphs, ax)


def _forecast(options: Options, notes: Notes) -> tuple[Forecast, list[str]]:
    """The forecast, and its limits."""
    settings = settings_from(options, TAKEN_BY["forecast"])
    area, where = None, ""
    if named := load_area(settings):
        area, where = named.shape, named.description
        settings = for_bounds(settings, named.bounds)
    if options.get("bounds") is not None:
        bounds = parse_bounds(options["bounds"])
        area = shapely.box(*bounds) & area if area else shapely.box(*bounds)
        where = " and ".join(filter(None, [where, " ".join(f"{edge:g}" for edge in bounds)]))
    sources = _sources(settings, notes)
    refuse(late_events(sources, settings.start))
    log.info("%s", describe.of_faults(settings, sources))
    log.info("%s", describe.of_window(settings.window))
    least = -math.inf if settings.min_mag is None else settings.min_mag
    limits = describe.limits_of_forecast(sources, has_place=area is not None)
    if area is not None:
        require_cover(sources, area, where, settings)
        limits.insert(
            0,
            f"This counts only the earthquakes that rupture, at least in part, within {where}. "
            "Those outside can shake it as hard: for the chance of shaking, use `geohaz map`.",
        )
        log.info("%s", limits[0])
    forecast = Forecast(sources, settings.start, settings.years, least, area)
    if area is not None and not forecast.chance.any():
        warn(
            "no source has such an earthquake within this place. So the chance of 0 does not "
            "mean that the place is safe"
        )
    return forecast, limits


def template(out: str | Path = "faults.gpkg", crs: CRSLike = "EPSG:4326") -> Path:
    """Write an empty layer in which to draw faults. QGIS shows each field's allowed values.

    Args:
        out: A .gpkg or .shp. Default: faults.gpkg.
        crs: The new layer's coordinate system. Default: WGS84.

    Returns:
        The path of the new file.

    Example:
        >>> geohaz.template("mine.gpkg", crs="EPSG:2193").name
        'mine.gpkg'
    """
    from geohaz.io.write.template import write_template

    write_template(Path(out).expanduser(), parse_crs(crs))
    return Path(out)
