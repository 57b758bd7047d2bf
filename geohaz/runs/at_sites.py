"""A run at sites: reading its inputs, and giving its results as tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd

from geohaz.errors import log, remark, some
from geohaz.explain import describe, unused_options
from geohaz.explain.coverage import SiteCover, warn_of_sites_beyond
from geohaz.gmm.regions import GmmsByRegion
from geohaz.hazard.analysis import Analysis
from geohaz.hazard.calculation import Calculation
from geohaz.hazard.disaggregation import COLUMNS, Disaggregation
from geohaz.hazard.request import HazardRequest
from geohaz.hazard.running.points import run_points
from geohaz.inputs.options import TAKEN_BY
from geohaz.inputs.types import Options, Places
from geohaz.io.read.faults.load import load_sources
from geohaz.io.read.presets import settings_from, sites_of_job
from geohaz.io.read.sites.load import load_site_model
from geohaz.io.read.sites.points import SiteTable, read_points
from geohaz.messages.caveats import Caveats
from geohaz.messages.notes import Notes
from geohaz.messages.progress import Meter
from geohaz.request.resolve import hazard_request, site_properties_for
from geohaz.request.settings import Settings
from geohaz.results.layer import Layer
from geohaz.runs.map_inputs import for_points
from geohaz.sites.buildings import LAYER_OF_STATE, RANK_COLUMN, RANKED_STATE
from geohaz.sites.collection import PointSites
from geohaz.sites.model import SiteModel
from geohaz.sites.params import SiteParams
from geohaz.sources.source import Source


@dataclass(frozen=True)
class SiteInputs:
    """The inputs of a run at sites. The `points` are those of the `sites` within the cover."""

    settings: Settings
    request: HazardRequest
    sources: list[Source]
    sites: SiteTable
    cover: SiteCover
    points: PointSites
    site_model: SiteModel
    limits: list[str]

    @classmethod
    def read(cls, places: Places | None, options: Options, notes: Notes) -> Self:
        settings = settings_from(options, TAKEN_BY["sites"])
        if places is None:
            places = sites_of_job(options.get("preset"), settings)
        sites = read_points(places, settings)
        settings = for_points(settings, (sites.lon, sites.lat))
        sources = load_sources(settings)
        cover, request = SiteCover.of(sources, sites, settings), hazard_request(settings, sources)
        params, site_model = params_at(sites, settings, request.gmms)
        unused_options.warn_of_unused(
            settings,
            unused_options.in_reading(settings, notes),
            unused_options.in_sources(settings, sources),
            unused_options.in_motion(settings, request.gmms, request.measures, sites),
            unused_options.at_sites(settings, notes),
        )
        served = slice(None) if cover.computed.all() else cover.computed
        points = PointSites.of((sites.lon[served], sites.lat[served]), params.take(served))
        limits = describe.limits_of_hazard(request, sources, site_model, points.summary)
        return cls(settings, request, sources, sites, cover, points, site_model, limits)

    @property
    def summary(self) -> list[str]:
        return describe.of_hazard(self.settings, self.request, self.sources, self.site_model)

    def announced(self) -> Self:
        for line in (*self.summary, " ".join(self.limits)):
            log.info("%s", line)
        return self


def params_at(
    sites: SiteTable, settings: Settings, gmms: GmmsByRegion
) -> tuple[SiteParams, SiteModel]:
    """Return each site's properties, and a site model that describes where they came from."""
    wanted = site_properties_for(settings.layers, gmms.site_columns)
    return sites.site_params(load_site_model(settings, wanted), wanted, settings)


def hazard_of(inputs: SiteInputs, meter: Meter) -> tuple[gpd.GeoDataFrame, list[Layer]]:
    settings, points, units = inputs.settings, inputs.points, inputs.site_model.ground.units
    calculation = Calculation.of(Analysis.of(inputs.request, inputs.sources, points.summary, units))
    unused = unused_options.in_outputs(settings, calculation.uses_ground, at_sites=True)
    unused_options.warn_of_unused(settings, unused)
    warn_of_sites_beyond(calculation.reach, inputs.sites, inputs.cover.computed, points.centred)
    values = np.full((len(calculation.layers), len(inputs.sites)), np.nan)
    values[:, inputs.cover.computed] = run_points(calculation, points, settings.threads, meter)
    table = with_results(inputs.sites, calculation.layers, values, inputs.cover)
    table.attrs["years"] = settings.years
    return table, calculation.layers


def shares_of(inputs: SiteInputs, request: HazardRequest, meter: Meter) -> pd.DataFrame:
    """Return the disaggregation of each site, at the levels and return periods of a request."""
    split = Disaggregation(request, inputs.sources, inputs.points, inputs.site_model.ground.units)
    warn_of_sites_beyond(split.analysis.model.reach, inputs.sites, inputs.cover.computed)
    columns = ["site", "level", *COLUMNS]
    if inputs.cover.incomplete.any():
        columns.append("incomplete")
    tables, means, rows = [], [], np.flatnonzero(inputs.cover.computed)
    with meter.stage("disaggregating", 0, len(rows)):
        for number, row in enumerate(rows):
            for level, period, shares in split.at(number):
                shares["site"] = inputs.sites.names[row]
                shares["incomplete"] = inputs.cover.incomplete[row]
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


def as_columns(layers: Sequence[Layer], values: np.ndarray) -> dict[str, object]:
    """Return each layer's values by its name. A layer of codes gives their names."""
    columns: dict[str, object] = {}
    for layer, found in zip(layers, values):
        columns[layer.name] = found
        if not layer.is_numeric:
            columns[layer.name] = [
                None if np.isnan(code) else layer.labels[int(code)] for code in found
            ]
    return columns


def with_results(
    sites: SiteTable, layers: Sequence[Layer], values: np.ndarray, cover: SiteCover | None = None
) -> gpd.GeoDataFrame:
    """Return the user's table with a column for each layer."""
    columns = as_columns(layers, values)
    if cover is not None and cover.incomplete.any():
        columns["incomplete"] = cover.incomplete
    frame = sites.frame
    if again := [name for name in columns if name in frame.columns]:
        remark(f"{sites.label} already has {some(again)}; the new values replace them")
    if LAYER_OF_STATE[RANKED_STATE] in columns and RANK_COLUMN in frame.columns:
        remark(f"{sites.label}: {RANK_COLUMN} is left out, because it is of the earlier values")
        again.append(RANK_COLUMN)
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
