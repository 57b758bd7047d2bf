"""Fault layers, and their forecasts."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.api import describe, idle
from geohaz.api.coverage import require_cover
from geohaz.api.place import for_bounds
from geohaz.api.points import with_caveats
from geohaz.caveats import Caveats
from geohaz.errors import log, refuse, warn
from geohaz.given import CRSLike, Faults, Options
from geohaz.hazard.forecast import Forecast
from geohaz.io.read.area import load_area
from geohaz.io.read.faults import load_sources
from geohaz.io.read.presets import resolve
from geohaz.notes import Notes, taking_notes
from geohaz.options import TAKEN_BY
from geohaz.settings import Settings
from geohaz.sites.grid import parse_bounds, parse_crs
from geohaz.sources.source import Source, late_events
from geohaz.sources.table import to_frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def read_faults(faults: Faults | None = None, **options: Any) -> gpd.GeoDataFrame:
    """A checked fault layer on WGS84, with defaults and derived values filled in.

    `faults` is a bundled name, a path, a GeoDataFrame, or a list of these. The options are
    `column`, `join`, `merge_by`, `set`, `skip_invalid`, `scaling`, `minor_gr`, `input_crs`,
    `encoding` and `preset`. A derived value is derived again when the table is next used, unless
    it is edited.

    >>> len(read_faults("murphy1992"))
    53
    """
    with taking_notes() as notes:
        settings = resolve({"faults": faults, **options}, TAKEN_BY["read_faults"])
        return to_frame(_sources(settings, notes))


def _sources(settings: Settings, notes: Notes) -> list[Source]:
    sources = load_sources(settings)
    idle.warn_of_idle(
        settings, idle.in_reading(settings, notes), idle.in_sources(settings, sources)
    )
    return sources


def forecast(faults: Faults | None = None, **options: Any) -> pd.DataFrame:
    """The probability that each fault ruptures in the window; the last row, `All`, is for any.

    The columns are `name`, `probability`, `lower_quartile` and `upper_quartile`. The options are
    `start`, `years`, `min_mag`, `bounds`, and those of `read_faults`. With `bounds`, only the
    earthquakes that rupture within them count; a preset's bounds do not do that.

    >>> round(float(forecast(preset="wgcep1990", min_mag=7)["probability"].iloc[-1]), 2)
    0.67
    """
    with taking_notes() as notes:
        model, limits = _forecast(faults, options, notes)
    groups = [
        *((name, rows, True) for name, rows in model.rows.items() if model.is_listed(rows)),
        ("All", range(len(model.sources)), False),
    ]
    table = [
        (name, model.mean(rows), *model.quartiles(rows, alone)) for name, rows, alone in groups
    ]
    columns = ["name", "probability", "lower_quartile", "upper_quartile"]
    return with_caveats(pd.DataFrame(table, columns=columns), limits, notes)


def plot_forecast(
    faults: Faults | None = None, *, ax: "Axes | None" = None, **options: Any
) -> "Axes":
    """Draw how the probabilities of `forecast` grow through the window. Returns the axes."""
    from geohaz.viz.charts import plot_growth

    with taking_notes() as notes:
        full, limits = _forecast(faults, options, notes)
    spans = np.linspace(0, full.years, 41)
    listed = [name for name, rows in full.rows.items() if full.is_listed(rows)]
    likeliest = sorted(listed, key=lambda name: -full.mean(full.rows[name]))[:8]
    rows = {name: full.rows[name] for name in likeliest if full.mean(full.rows[name]) > 0}
    rows["All faults"] = list(range(len(full.sources)))
    steps = [Forecast(full.sources, full.start, span, full.min_mag, full.area) for span in spans]
    chances = {name: np.array([step.mean(these) for step in steps]) for name, these in rows.items()}
    size = f" of M {full.min_mag:g} or more" * math.isfinite(full.min_mag)
    title = f"Chance of an earthquake{size} since {full.start:.1f}"
    caveats = Caveats(tuple(limits), tuple(notes.warnings))
    return plot_growth(full.start + spans, chances, title, caveats.paragraphs, ax)


def _forecast(faults: Faults | None, options: Options, notes: Notes) -> tuple[Forecast, list[str]]:
    """The forecast, and its limits."""
    settings = resolve({"faults": faults, **options}, TAKEN_BY["forecast"])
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
    log.info("%s", describe.of_window(settings))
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
        warn("no source has such an earthquake within this place, so the chance of 0 says nothing")
    return forecast, limits


def template(out: str | Path = "faults.gpkg", crs: CRSLike = "EPSG:4326") -> Path:
    """Write a blank fault layer (.gpkg or .shp) whose QGIS form has every field and value list."""
    from geohaz.io.write.template import write_template

    write_template(Path(out).expanduser(), parse_crs(crs))
    return Path(out)
