"""Hazard at sites."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geohaz.api import describe, idle
from geohaz.api.coverage import SiteCover, warn_of_sites_beyond
from geohaz.api.place import for_points
from geohaz.caveats import Caveats
from geohaz.errors import log, remark, some
from geohaz.given import Faults, Options, Places
from geohaz.hazard.disaggregation import COLUMNS, Disaggregation
from geohaz.hazard.layers import Layer
from geohaz.hazard.plan import plan_hazard
from geohaz.hazard.scattered import Scattered, run_points
from geohaz.hazard.wanted import Wanted
from geohaz.io.read.faults import load_sources
from geohaz.io.read.ground import load_ground
from geohaz.io.read.points import Points, read_points
from geohaz.io.read.presets import resolve, sites_of_job
from geohaz.io.read.susceptibility import with_classes
from geohaz.motion.regions import ModelsByRegion
from geohaz.notes import Notes, taking_notes
from geohaz.options import LIQUEFACTION, TAKEN_BY
from geohaz.progress import Meter, Progress
from geohaz.settings import Settings
from geohaz.sites.ground import ClassMap, Ground, Legend
from geohaz.sites.soil import Soil
from geohaz.sources.source import Source


def hazard_at(
    points: Places | None = None,
    faults: Faults | None = None,
    *,
    progress: Progress | None = None,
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
        study = Study.read(points, faults, options, notes).announced()
        table, _ = hazard_of(study, Meter(progress))
    return with_caveats(table, study.limits, notes)


def hazard_of(study: "Study", meter: Meter) -> tuple[gpd.GeoDataFrame, list[Layer]]:
    plan = plan_hazard(study.sources, study.settings, study.legend, study.computed.survey)
    outputs = idle.in_outputs(study.settings, plan.uses_ground, at_sites=True)
    idle.warn_of_idle(study.settings, outputs)
    warn_of_sites_beyond(plan.reach, study.sites, study.cover.computed, study.computed.centred)
    values = np.full((len(plan.layers), len(study.sites)), np.nan)
    found = run_points(plan, study.computed, study.settings.threads, meter)
    values[:, study.cover.computed] = found
    table = with_results(study.sites, plan.layers, values, study.cover)
    table.attrs["years"] = study.settings.years
    return table, plan.layers


def disaggregate(
    points: Places | None = None,
    faults: Faults | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Which earthquakes make up the hazard, at each site and each level or return period.

    Takes what `hazard_at` takes. A row is one fault in one bin of magnitude, distance and
    epsilon: `site`, `level`, `fault`, `mag`, `distance_km`, `epsilon` and `share`. The shares of
    a site and level sum to 1.
    """
    with taking_notes() as notes:
        study = Study.read(points, faults, options, notes).announced()
        idle.warn_of_idle(study.settings, idle.in_disaggregation(study.settings))
        return with_caveats(shares_of(study, Meter(progress)), study.limits, notes)


def shares_of(study: "Study", meter: Meter) -> pd.DataFrame:
    imts = study.settings.imt if study.settings.return_period else []
    settings = replace(study.settings, curves=False, fractiles=[], imt=imts, uhs=False)
    split = Disaggregation(study.sources, settings, study.legend, study.computed)
    warn_of_sites_beyond(split.reach, study.sites, study.cover.computed)
    columns = ["site", "level", *COLUMNS]
    if study.cover.incomplete.any():
        columns.append("incomplete")
    tables, rows = [], np.flatnonzero(study.cover.computed)
    with meter.stage("disaggregating", 0, len(rows)):
        for number, row in enumerate(rows):
            for level, shares in split.at(number):
                shares["site"], shares["incomplete"] = (
                    study.sites.names[row],
                    study.cover.incomplete[row],
                )
                shares["level"] = str(replace(level, value=float(f"{level.value:.4g}")))
                tables += [shares[columns]] if len(shares) else []
            meter.advance(1)
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)


@dataclass(frozen=True)
class Study:
    """The inputs of a run at sites."""

    settings: Settings
    sources: list[Source]
    sites: Points
    cover: SiteCover
    computed: Scattered  # the sites within the cover
    ground: Ground
    limits: list[str]

    @property
    def legend(self) -> Legend:
        return self.ground.legend

    @property
    def summary(self) -> list[str]:
        return describe.of_hazard(self.settings, self.sources, self.ground)

    def announced(self) -> "Study":
        for line in (*self.summary, " ".join(self.limits)):
            log.info("%s", line)
        return self

    @classmethod
    def read(
        cls, points: Places | None, faults: Faults | None, options: Options, notes: Notes
    ) -> "Study":
        settings = resolve({"faults": faults, **options}, TAKEN_BY["sites"])
        if points is None:
            points = sites_of_job(options.get("preset"), settings)
        sites = read_points(points, settings)
        settings = for_points(settings, (sites.lon, sites.lat))
        sources = load_sources(settings)
        cover = SiteCover.of(sources, sites, settings)
        wanted = Wanted.of(settings, sources)
        soil, classes, ground = ground_at(sites, settings, wanted.models)
        idle.warn_of_idle(
            settings,
            idle.in_reading(settings, notes),
            idle.in_sources(settings, sources),
            idle.in_motion(settings, wanted.models, wanted.measures, sites),
            idle.at_sites(settings, notes),
        )
        lonlat = sites.lon[cover.computed], sites.lat[cover.computed]
        limits = describe.limits_of_hazard(settings, sources, ground, lonlat)
        computed = Scattered.of(
            lonlat,
            soil if cover.computed.all() else soil.take(cover.computed),
            None if classes is None else classes[cover.computed],
        )
        return cls(settings, sources, sites, cover, computed, ground, limits)


def ground_at(
    sites: Points, settings: Settings, models: ModelsByRegion
) -> tuple[Soil, np.ndarray | None, Ground]:
    """Each site's soil and any class of susceptibility, and a description of their ground."""
    mapped = with_classes(load_ground(settings, models.site_columns), settings)
    soil, ground = sites.ground(mapped, settings, models.site_columns)
    if LIQUEFACTION not in settings.layers:
        return soil, None, ground
    classes, source = sites.classes(mapped, settings)
    return soil, classes, replace(ground, susceptibility=ClassMap(source))


def with_results(
    sites: Points, layers: Sequence[Layer], values: np.ndarray, cover: SiteCover | None = None
) -> gpd.GeoDataFrame:
    """The user's table with a column for each layer. A layer of codes gives their names."""
    columns: dict[str, object] = {}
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
    table.attrs["units"] = {layer.name: layer.unit for layer in layers}
    if sites.name_column is not None:
        table.attrs["name_column"] = sites.name_column
    return table


def with_caveats(table: pd.DataFrame, limits: Sequence[str], notes: Notes) -> pd.DataFrame:
    table.attrs["caveats"] = Caveats(tuple(limits), tuple(notes.warnings)).paragraphs
    return table
