"""Hazard at sites."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geohaz.api import describe, idle
from geohaz.api.coverage import SiteCover, warn_of_sites_beyond
from geohaz.caveats import Caveats
from geohaz.earth import LonLat
from geohaz.errors import log, remark, some
from geohaz.hazard.disaggregation import COLUMNS, disaggregate_site
from geohaz.hazard.inverse import ReturnMotion
from geohaz.hazard.layers import Layer
from geohaz.hazard.plan import Plan, measures_of, plan_hazard, positions, prepare, wanted_motions
from geohaz.io.read.faults import load_sources
from geohaz.io.read.ground import load_ground
from geohaz.io.read.points import Points, read_points
from geohaz.io.read.presets import resolve
from geohaz.motion.levels import Level
from geohaz.motion.mixture import ROCK, Soil
from geohaz.notes import Notes, taking_notes
from geohaz.options import TAKEN_BY
from geohaz.settings import Settings
from geohaz.sites.batch import Sites
from geohaz.sites.ground import Legend
from geohaz.sources.source import Source

_SITES_AT_ONCE = 2000


def hazard_at(
    points: Any,
    faults: Any = None,
    *,
    progress: Callable[[str, int, int], None] | None = None,
    **options: Any,
) -> gpd.GeoDataFrame:
    """The numbers of `hazard_map` at sites: their table, with a column added for each layer.

    Args:
        points: A GeoDataFrame, a table with lon and lat, a path, or (lon, lat) pairs. A column
            `vs30` or `unit` gives a site's own ground, and `z1_km` and `z25_km` its basin.
        faults: As for `hazard_map`.
        progress: Called as `progress(stage, done, total)`.
        **options: Those of `geohaz sites`, such as `exceed`, `curves`, `return_period`, `imt`,
            `uhs` and `fractiles`.

    >>> table = hazard_at([(-122.27, 37.80)], preset="murphy1992-4a")
    >>> float(table["probability_pga_0.1g_rock"].round(2)[0])
    1.0
    """
    with taking_notes() as notes:
        study = _Study.read(points, faults, options, notes)
        plan = plan_hazard(study.sources, study.settings, study.legend, study.places)
        outputs = idle.in_outputs(study.settings, plan.uses_ground, at_sites=True)
        idle.warn_of_idle(study.settings, outputs)
        warn_of_sites_beyond(plan.reach, study.sites, study.cover.computed)
        values = _run(plan, study, progress)
        table = with_results(study.sites, plan.layers, values, study.cover)
    table.attrs["years"] = study.settings.years
    return with_caveats(table, study.limits, notes)


def disaggregate(points: Any, faults: Any = None, **options: Any) -> pd.DataFrame:
    """Which earthquakes make up the hazard, at each site and each level or return period.

    Takes what `hazard_at` takes. A row is one fault in one bin of magnitude, distance and
    epsilon: `site`, `level`, `fault`, `mag`, `distance_km`, `epsilon` and `share`. The shares of
    a site and level sum to 1.
    """
    with taking_notes() as notes:
        study = _Study.read(points, faults, options, notes)
        idle.warn_of_idle(study.settings, idle.in_disaggregation(study.settings))
        return with_caveats(_shares(study), study.limits, notes)


def _shares(study: "_Study") -> pd.DataFrame:
    settings, sites, soil = study.settings, study.sites, study.soil
    settings = replace(
        settings,
        curves=False,
        fractiles=[],
        imt=settings.imt if settings.return_period else [],
        uhs=False,
    )
    mixture, levels, imts = wanted_motions(settings)
    model, engine = prepare(study.sources, settings, mixture, study.legend, study.places)
    warn_of_sites_beyond(engine.reach, sites, study.cover.computed)
    everywhere = Sites(positions((sites.lon, sites.lat), engine.origin), study.legend, given=soil)
    columns = ["site", "level", *COLUMNS]
    if study.cover.incomplete.any():
        columns.append("incomplete")
    tables = []
    for i in np.flatnonzero(study.cover.computed):
        site, wanted = everywhere.take([i]), levels
        if np.isnan(soil.vs30[i]) and np.isnan(soil.amplification[i]):
            wanted = [level for level in levels if level.rock]
        else:
            roots = [
                (imt, x) for imt in imts for x in ReturnMotion(model, engine, imt, None)(site)[:, 0]
            ]
            wanted = levels + [Level(imt, float(x)) for imt, x in roots if x > 0]
        for level in wanted:
            on = replace(site, given=ROCK) if level.rock else site
            found = disaggregate_site(model, engine, on, level.imt, level.value).assign(
                site=sites.names[i],
                level=str(replace(level, value=float(f"{level.value:.4g}"))),
                incomplete=study.cover.incomplete[i],
            )
            if len(found):
                tables.append(found[columns])
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)


@dataclass(frozen=True)
class _Study:
    """The inputs of a run at sites."""

    settings: Settings
    sources: list[Source]
    sites: Points
    cover: SiteCover
    soil: Soil
    legend: Legend
    limits: list[str]

    @classmethod
    def read(cls, points: Any, faults: Any, options: dict[str, Any], notes: Notes) -> "_Study":
        settings = resolve({"faults": faults, **options}, TAKEN_BY["sites"])
        sites, sources = read_points(points, settings), load_sources(settings)
        cover = SiteCover.of(sources, sites, settings)
        soil, ground = sites.ground(load_ground(settings), settings)
        idle.warn_of_idle(
            settings,
            idle.in_reading(settings, notes),
            idle.in_sources(settings, sources),
            idle.in_motion(settings, measures_of(settings), sites),
            idle.at_sites(settings, notes),
        )
        limits = describe.limits_of_hazard(settings, sources, ground, (sites.lon, sites.lat))
        for line in (*describe.of_hazard(settings, sources, ground), " ".join(limits)):
            log.info("%s", line)
        return cls(settings, sources, sites, cover, soil, ground.legend, limits)

    @property
    def places(self) -> LonLat:
        return self.sites.lon[self.cover.computed], self.sites.lat[self.cover.computed]


def _run(plan: Plan, study: _Study, progress: Any) -> np.ndarray:
    """In groups of neighbours, which share the work of finding their faults."""
    settings, sites, soil = study.settings, study.sites, study.soil
    order = np.lexsort((sites.lon, np.floor(sites.lat * 4)))
    order = order[study.cover.computed[order]]
    count = max(len(order) // _SITES_AT_ONCE, min(len(order) // 16, 4 * settings.threads), 1)
    groups = np.array_split(order, count)
    values = np.full((len(plan.layers), len(sites)), np.nan)
    pool = ThreadPoolExecutor(settings.threads)
    try:
        results = pool.map(
            lambda g: plan.at_points(sites.lon[g], sites.lat[g], soil.take(g)), groups
        )
        for done, (group, found) in enumerate(zip(groups, results), 1):
            values[:, group] = found
            if progress:
                progress("computing", done, count)
    finally:
        pool.shutdown(cancel_futures=True)
    return values


def with_results(
    sites: Points, layers: Sequence[Layer], values: np.ndarray, cover: SiteCover | None = None
) -> gpd.GeoDataFrame:
    """The user's table with a column for each layer. A layer of codes gives their names."""
    columns: dict[str, Any] = {}
    for layer, found in zip(layers, values):
        columns[layer.name] = found
        if layer.palette == "names":
            columns[layer.name] = [
                None if np.isnan(code) else layer.labels[int(code)] for code in found
            ]
    if cover is not None and cover.incomplete.any():
        columns["incomplete"] = cover.incomplete
    frame = sites.frame
    if again := [name for name in columns if name in frame.columns]:
        remark(f"{sites.label} already has {some(again)}; the new values replace them")
    table = pd.concat([frame.drop(columns=again), pd.DataFrame(columns, frame.index)], axis=1)
    if "decimal_comma" in frame.attrs:  # it was read from text, and indexed by line
        table = table.reset_index(drop=True)
    table.attrs = {"has_coordinates": "says_degrees" in frame.attrs}
    if sites.name_column is not None:
        table.attrs["name_column"] = sites.name_column
    return table


def with_caveats(table: pd.DataFrame, limits: Sequence[str], notes: Notes) -> pd.DataFrame:
    table.attrs["caveats"] = Caveats(tuple(limits), tuple(notes.warnings)).paragraphs
    return table
