"""The shaking from one earthquake, as a map and at sites."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Unpack

import geopandas as gpd
import numpy as np

from geohaz.api.keywords import ScenarioKeywords, ScenarioMapKeywords, with_options
from geohaz.api.result import HazardMap
from geohaz.errors import GeohazError, quietly, some, warn
from geohaz.explain import describe, unused_options, usgs_model
from geohaz.explain.coverage import MapCover, warn_of_sites_beyond
from geohaz.geo import earth
from geohaz.geo.earth import LonLat
from geohaz.gmm.extrapolation import warn_of_extrapolation
from geohaz.gmm.records import found_in
from geohaz.gmm.regions import GmmsByRegion
from geohaz.gmm.tree import warn_of_ignored_ground, warn_of_mixed_ground
from geohaz.hazard.calculation import Calculation
from geohaz.hazard.one_rupture import OneRupture
from geohaz.hazard.outputs.registry import outputs_named
from geohaz.hazard.outputs.scenario import Scenario
from geohaz.hazard.running.points import run_points
from geohaz.inputs.options import TAKEN_BY
from geohaz.inputs.types import Faults, Options, Places
from geohaz.io.read.faults.load import load_sources
from geohaz.io.read.places.area import load_area
from geohaz.io.read.presets import settings_from
from geohaz.io.read.sites.points import SiteTable, read_points
from geohaz.messages.notes import taking_notes
from geohaz.messages.progress import Progress
from geohaz.request.settings import Settings
from geohaz.results.layer import Layer
from geohaz.runs.at_sites import params_at, with_caveats, with_results
from geohaz.runs.map_inputs import MapInputs
from geohaz.runs.mapmaker import Mapmaker
from geohaz.runs.record import record_of
from geohaz.sites.collection import PointSites, SiteSummary, positions
from geohaz.sites.grid import parse_bounds
from geohaz.sites.model import SiteModel
from geohaz.sources.kinds import as_one_fault
from geohaz.sources.kinds.fault import Fault
from geohaz.sources.source import matching

_ONE_EARTHQUAKE = "One possible earthquake, not a forecast."
_MAG_SPREAD = 0.5  # about two sigma of magnitude at one area (Wells and Coppersmith 1994)


@with_options
def scenario(
    faults: Faults | None = None,
    *,
    out: str | Path | None = None,
    progress: Progress | None = None,
    **options: Unpack[ScenarioMapKeywords],
) -> HazardMap:
    """Map the shaking when one fault breaks from end to end.

    `mag` replaces the fault's own magnitude. The rupture is still the whole fault.

    Args:
        faults: A GeoDataFrame, a path, the name of a bundled layer, or a list of these. Default:
            the preset's.
        out: A map folder. geohaz writes the map there piece by piece, so a large map needs little
            memory. If the run is interrupted, the same call resumes it. Default: the map is kept in
            memory.
        progress: A function that geohaz calls as the work goes on, as `progress(stage, done,
            total)`. Default: none.

    Returns:
        A `HazardMap`. Each measure has a layer of its median, such as `pga_median`, and a layer of
        its 84th percentile, such as `pga_p84`. The measures are PGA in g, PGV in cm/s, and the
        intensity `mmi`. If you give `imt`, those measures replace PGA and PGV.

    Example:
        >>> list(geohaz.scenario("ncep1996", fault="Hayward, south", imt="pga", cell="2km"))
        ['pga_median', 'pga_p84', 'mmi_median', 'mmi_p84']
    """
    given: Options = {"faults": faults, **options}
    with taking_notes() as notes:
        settings = settings_from(given, TAKEN_BY["scenario"])
        fault = _one_fault(settings, _corners_of_place(settings))
        inputs, gmms = MapInputs.about(settings, [fault]), settings.gmms_for([fault.region])
        grid, site_model = inputs.grid, inputs.site_model
        sites = site_model.summary(grid.sample_lonlat(), grid.cell_km)
        _, calculation = _calculation(fault, settings, gmms, site_model, sites)
        summary = [
            f"Rupture: M {fault.mag:.2f} on {fault.name}.",
            describe.of_ground(site_model),
            f"Motion: {gmms.first}.",
        ]
        limits = _limits(settings, gmms, site_model)
        record = record_of("scenario", inputs, options.get("preset"), gmms, summary, limits)
        cover = MapCover.of([], grid, settings, inputs.area)
        return HazardMap(*Mapmaker(calculation, inputs, cover, record, progress).make(notes, out))


@with_options
def scenario_at(
    points: Places,
    faults: Faults | None = None,
    **options: Unpack[ScenarioKeywords],
) -> gpd.GeoDataFrame:
    """Find the shaking at your own sites when one fault breaks from end to end.

    The sites may have a column `vs30`, or a column `unit` of geologic units. Its values are then
    used in place of the keywords `vs30` and `geology`.

    Args:
        points: The sites: a GeoDataFrame, a table with `lon` and `lat`, a path, (lon, lat) pairs in
            degrees, or a dict from names to such pairs.
        faults: A GeoDataFrame, a path, the name of a bundled layer, or a list of these. Default:
            the preset's.

    Returns:
        The sites' table, with a column for each layer. Four more columns give each site's distances
        from the rupture: `rjb_km`, `rrup_km`, `rx_km` and `ry0_km`. If a model uses the hypocentre,
        there is also `repi_km`.

    Example:
        >>> table = geohaz.scenario_at([(-122.42, 37.77)], "ncep1996", fault="Hayward, north")
        >>> round(table["rjb_km"][0])
        19
    """
    given: Options = {"faults": faults, **options}
    with taking_notes() as notes:
        settings = settings_from(given, TAKEN_BY["scenario_at"])
        sites = read_points(points, settings)
        fault = _one_fault(settings, (sites.lon, sites.lat))
        gmms = settings.gmms_for([fault.region])
        params, site_model = params_at(sites, settings, gmms)
        placed = PointSites.of((sites.lon, sites.lat), params)
        one, calculation = _calculation(fault, settings, gmms, site_model, placed.summary, sites)
        unused_options.warn_of_unused(
            settings,
            unused_options.in_reading(settings, notes),
            unused_options.at_sites(settings, notes),
        )
        warn_of_sites_beyond(calculation.reach, sites, np.ones(len(sites), bool))
    distances = found_in(one.rupture.distances(positions(placed.lonlat, one.origin)))
    layers = [*(Layer(f"{name}_km", name, "km", ()) for name in distances), *calculation.layers]
    values = np.vstack([*distances.values(), run_points(calculation, placed)])
    limits = _limits(settings, gmms, site_model)
    return with_caveats(with_results(sites, layers, values), limits, notes)


def _limits(settings: Settings, gmms: GmmsByRegion, site_model: SiteModel) -> list[str]:
    of_shaking = describe.limits_of_shaking(settings.layers, gmms, site_model)
    return [_ONE_EARTHQUAKE, *usgs_model.limits_of_scenario(settings), *of_shaking]


def _corners_of_place(settings: Settings) -> LonLat | None:
    with quietly():
        area = load_area(settings)
    if area is None and not settings.bounds:
        return None
    west, south, east, north = area.bounds if area else parse_bounds(settings.bounds or ())
    return np.array([west, east]), np.array([south, north])


def _one_fault(settings: Settings, places: LonLat | None) -> Fault:
    sources = load_sources(replace(settings, part=None), lines_only=True)
    names = list(dict.fromkeys(s.name for s in sources))
    if len(settings.fault) > 1 or (not settings.fault and len(names) > 1):
        raise GeohazError(
            f"name one fault with --fault: {some(names)}. To break several rows together, join "
            "them with --merge-by"
        )
    name = matching(names, settings.fault[0])[0] if settings.fault else names[0]
    middle = None if places is None else earth.to_xyz(*places).mean(axis=0)
    rows = [as_one_fault(s, middle) for s in sources if s.name == name]
    fault = max(rows, key=lambda s: (s.mag, s.area_km2))
    if len({(s.mag, s.geometry.wkb) for s in rows}) > 1:
        message = f"{len(rows)} sources are called '{name}'; took the largest, of M {fault.mag:.2f}"
        if not fault.bundled and len({s.geometry for s in rows}) > 1:
            message += ". To break them together, join them with --merge-by name"
        warn(message)
    if fault.float_km is not None and fault.float_km < fault.length_km:
        warn(f"'{name}' floats a shorter rupture; each site is taken to be beside it")
    if settings.mag is not None:
        if abs(settings.mag - fault.mag) > _MAG_SPREAD:
            warn(
                f"M {settings.mag:g} does not fit '{name}', whose own magnitude is "
                f"{fault.mag:.1f}. The rupture is still all its {fault.length_km:.0f} km. For a "
                "rupture of the right length, draw its line and give that as --faults"
            )
        fault = replace(fault, mag=settings.mag, derived=fault.derived - {"mag", "recur_yr"})
    return fault


def _calculation(
    fault: Fault,
    settings: Settings,
    by_region: GmmsByRegion,
    site_model: SiteModel,
    sites: SiteSummary,
    table: SiteTable | None = None,
) -> tuple[OneRupture, Calculation]:
    """Check the models against the earthquake and the sites, and make the outputs."""
    by_region.require_fit(settings.gmm)
    gmms, kinds = by_region.first, outputs_named(settings.layers)
    one = OneRupture.of(fault, gmms, settings.truncation)
    imts = settings.imt or [imt for imt in ("pga", "pgv") if gmms.predicts(imt)] or ["pga"]
    shaking = Scenario(one, imts)
    measures = {*imts, shaking.felt, *(imt for kind in kinds for imt in kind.measures)}
    gmms.require(measures)
    gmms.require_ground(sites.classes, site_model.ground.units)
    warn_of_ignored_ground([gmms])
    warn_of_mixed_ground([gmms], sites.classes)
    rjb = one.rupture.horizontal_km(positions(sites.lonlat, one.origin))
    spans = {"mag": (fault.mag, fault.mag), "vs30": sites.vs30_span, "distance": (0, rjb.max())}
    warn_of_extrapolation([(gmms, spans)])
    unused_options.warn_of_unused(
        settings,
        unused_options.in_sources(settings, [fault]),
        unused_options.in_motion(settings, by_region, measures, table),
        unused_options.in_scenario(settings),
    )
    outputs = [shaking, *(output for kind in kinds for output in kind.of_scenario(one, sites))]
    return one, Calculation.of_ruptures(outputs, one.rupture, one.origin, gmms.cutoff.km)
