"""Hazard at sites."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from geohaz.api.keywords import SiteKeywords, with_options
from geohaz.errors import log, remark, some
from geohaz.explain import describe, unused_options
from geohaz.explain.coverage import SiteCover, warn_of_sites_beyond
from geohaz.gmm.regions import GmmsByRegion
from geohaz.hazard.calculation import plan_calculation
from geohaz.hazard.disaggregation import COLUMNS, Disaggregation
from geohaz.hazard.request import HazardRequest
from geohaz.hazard.running.points import PointSites, run_points
from geohaz.inputs.options import LIQUEFACTION, TAKEN_BY
from geohaz.inputs.types import Faults, Options, Places
from geohaz.io.read.faults.load import load_sources
from geohaz.io.read.presets import resolve, sites_of_job
from geohaz.io.read.sites.ground import load_ground
from geohaz.io.read.sites.points import SiteTable, read_points
from geohaz.io.read.sites.susceptibility import with_classes
from geohaz.messages.caveats import Caveats
from geohaz.messages.notes import Notes, taking_notes
from geohaz.messages.progress import Meter, Progress
from geohaz.request.settings import Settings
from geohaz.results.layer import Layer
from geohaz.runs.map_inputs import for_points
from geohaz.sites.maps.base import ClassMap, GroundMap, SiteClasses
from geohaz.sites.params import SiteParams
from geohaz.sources.source import Source


@with_options
def hazard_at(
    points: Places | None = None,
    faults: Faults | None = None,
    *,
    progress: Progress | None = None,
    **options: Unpack[SiteKeywords],
) -> gpd.GeoDataFrame:
    """Give the numbers of `hazard_map` at sites, with hazard curves and spectra.

    A site's own `vs30`, `unit` or the like, as a column, takes the place of the run's.

    Args:
        points: The sites: a GeoDataFrame, a table with `lon` and `lat`, a path, (lon, lat) pairs in
            degrees, a dict of them by name, or a town's name. Default: those of an OpenQuake job.
        faults: A GeoDataFrame, a path, a bundled name, or a list of these. Default: the preset's.
        progress: Called as `progress(stage, done, total)`. Default: none.

    Returns:
        The sites' table, with a column for each layer. Its `attrs` hold each one's `units`,
        and the `caveats`.

    Example:
        >>> city = {"Oakland": (-122.25, 37.8)}
        >>> table = geohaz.hazard_at(city, preset="usgs2023", return_period=475)
        >>> table[["name", "pga_475yr"]].round(2)
              name  pga_475yr
        0  Oakland        0.6
    """
    given: Options = {"faults": faults, **options}
    with taking_notes() as notes:
        study = SiteInputs.read(points, given, notes).announced()
        table, _ = hazard_of(study, Meter(progress))
    return with_caveats(table, study.limits, notes)


def hazard_of(study: SiteInputs, meter: Meter) -> tuple[gpd.GeoDataFrame, list[Layer]]:
    plan = plan_calculation(study.sources, study.settings, study.legend, study.computed.survey)
    outputs = unused_options.in_outputs(study.settings, plan.uses_ground, at_sites=True)
    unused_options.warn_of_idle(study.settings, outputs)
    warn_of_sites_beyond(plan.reach, study.sites, study.cover.computed, study.computed.centred)
    values = np.full((len(plan.layers), len(study.sites)), np.nan)
    found = run_points(plan, study.computed, study.settings.threads, meter)
    values[:, study.cover.computed] = found
    table = with_results(study.sites, plan.layers, values, study.cover)
    table.attrs["years"] = study.settings.years
    return table, plan.layers


@with_options
def disaggregate(
    points: Places | None = None,
    faults: Faults | None = None,
    *,
    progress: Progress | None = None,
    **options: Unpack[SiteKeywords],
) -> pd.DataFrame:
    """Find which earthquakes make up the hazard, at each site and each level or return period.

    Args:
        points: The sites: a GeoDataFrame, a table with `lon` and `lat`, a path, (lon, lat) pairs in
            degrees, a dict of them by name, or a town's name. Default: those of an OpenQuake job.
        faults: A GeoDataFrame, a path, a bundled name, or a list of these. Default: the preset's.
        progress: Called as `progress(stage, done, total)`. Default: none.

    Returns:
        A table of `site`, `level`, `fault`, `mag`, `distance_km`, `epsilon` and `share`. A row
        is one fault in one bin, and the shares of a site and level sum to 1. For each of those,
        `attrs["means"]` has the `measure`, the `return_period` in years, and the mean `mag`,
        `distance_km` and `epsilon`.

    Example:
        >>> shares = geohaz.disaggregate([(-122.27, 37.8)], "ncep1996", exceed="0.4g")
        >>> shares.groupby("fault")["share"].sum().idxmax()
        'Hayward, north'
    """
    given: Options = {"faults": faults, **options}
    with taking_notes() as notes:
        study = SiteInputs.read(points, given, notes).announced()
        unused_options.warn_of_idle(
            study.settings, unused_options.in_disaggregation(study.settings)
        )
        return with_caveats(shares_of(study, Meter(progress)), study.limits, notes)


def shares_of(study: SiteInputs, meter: Meter) -> pd.DataFrame:
    imts = study.settings.imt if study.settings.return_period else []
    settings = replace(study.settings, curves=False, fractiles=[], imt=imts, uhs=False)
    split = Disaggregation(study.sources, settings, study.legend, study.computed)
    warn_of_sites_beyond(split.reach, study.sites, study.cover.computed)
    columns = ["site", "level", *COLUMNS]
    if study.cover.incomplete.any():
        columns.append("incomplete")
    tables, means, rows = [], [], np.flatnonzero(study.cover.computed)
    with meter.stage("disaggregating", 0, len(rows)):
        for number, row in enumerate(rows):
            for level, period, shares in split.at(number):
                shares["site"], shares["incomplete"] = (
                    study.sites.names[row],
                    study.cover.incomplete[row],
                )
                shares["level"] = str(replace(level, value=float(f"{level.value:.4g}")))
                if len(shares):
                    tables.append(shares[columns])
                    means.append(_means(shares, level.imt, period))
            meter.advance(1)
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)
    table.attrs["means"] = means
    return table


def _means(shares: pd.DataFrame, imt: str, period: float) -> dict[str, object]:
    which = {"site": shares["site"][0], "level": shares["level"][0], "measure": imt}
    means = {name: float(shares[name] @ shares["share"]) for name in COLUMNS[1:4]}
    return which | {"return_period": period} | means


@dataclass(frozen=True)
class SiteInputs:
    """The inputs of a run at sites."""

    settings: Settings
    sources: list[Source]
    sites: SiteTable
    cover: SiteCover
    computed: PointSites  # the sites within the cover
    ground: GroundMap
    limits: list[str]

    @property
    def legend(self) -> SiteClasses:
        return self.ground.legend

    @property
    def summary(self) -> list[str]:
        return describe.of_hazard(self.settings, self.sources, self.ground)

    def announced(self) -> SiteInputs:
        for line in (*self.summary, " ".join(self.limits)):
            log.info("%s", line)
        return self

    @classmethod
    def read(cls, points: Places | None, options: Options, notes: Notes) -> SiteInputs:
        settings = resolve(options, TAKEN_BY["sites"])
        if points is None:
            points = sites_of_job(options.get("preset"), settings)
        sites = read_points(points, settings)
        settings = for_points(settings, (sites.lon, sites.lat))
        sources = load_sources(settings)
        cover = SiteCover.of(sources, sites, settings)
        wanted = HazardRequest.of(settings, sources)
        soil, classes, ground = ground_at(sites, settings, wanted.models)
        unused_options.warn_of_idle(
            settings,
            unused_options.in_reading(settings, notes),
            unused_options.in_sources(settings, sources),
            unused_options.in_motion(settings, wanted.models, wanted.measures, sites),
            unused_options.at_sites(settings, notes),
        )
        lonlat = sites.lon[cover.computed], sites.lat[cover.computed]
        limits = describe.limits_of_hazard(settings, sources, ground, lonlat)
        computed = PointSites.of(
            lonlat,
            soil if cover.computed.all() else soil.take(cover.computed),
            None if classes is None else classes[cover.computed],
        )
        return cls(settings, sources, sites, cover, computed, ground, limits)


def ground_at(
    sites: SiteTable, settings: Settings, models: GmmsByRegion
) -> tuple[SiteParams, np.ndarray | None, GroundMap]:
    """Each site's soil and any class of susceptibility, and a description of their ground."""
    mapped = with_classes(load_ground(settings, models.site_columns), settings)
    soil, ground = sites.ground(mapped, settings, models.site_columns)
    if LIQUEFACTION not in settings.layers:
        return soil, None, ground
    classes, source = sites.classes(mapped, settings)
    return soil, classes, replace(ground, susceptibility=ClassMap(source))


def with_results(
    sites: SiteTable, layers: Sequence[Layer], values: np.ndarray, cover: SiteCover | None = None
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
