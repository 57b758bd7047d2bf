"""Intensity on the 1906 San Francisco scale, as a map and at sites."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import geopandas as gpd
import numpy as np

from geohaz.api.keywords import IntensityKeywords, IntensityMapKeywords, with_options
from geohaz.api.result import HazardMap
from geohaz.errors import GeohazError, log, some, warn
from geohaz.explain import describe, unused_options
from geohaz.explain.coverage import MapCover, SiteCover, warn_of_sites_beyond
from geohaz.geo.projecting import in_crs
from geohaz.hazard.calculation import Calculation
from geohaz.hazard.outputs.scenario import Intensity
from geohaz.inputs.options import INTENSITY_PRESET, TAKEN_BY
from geohaz.inputs.types import Faults, Options, Places
from geohaz.io.read.faults.load import load_sources
from geohaz.io.read.presets import settings_from
from geohaz.io.read.sites.ground import load_ground
from geohaz.io.read.sites.points import SiteTable, read_points
from geohaz.messages.caveats import REAL_GEOLOGY
from geohaz.messages.notes import taking_notes
from geohaz.messages.progress import Progress
from geohaz.request.settings import Settings
from geohaz.results.layer import Layer
from geohaz.runs.at_sites import with_caveats, with_results
from geohaz.runs.map_inputs import MapInputs, for_points
from geohaz.runs.mapmaker import Mapmaker
from geohaz.runs.record import record_of
from geohaz.sites.collection import positions
from geohaz.sites.maps.base import GroundMap, intensity_increment
from geohaz.sites.maps.measured import MeasuredMap
from geohaz.sites.model import SiteModel
from geohaz.sources.source import Source, matching

_INTENSITY_METHOD = (
    "Borcherdt, Gibbs and Lajoie (1975): a 1906-size earthquake on any of the faults, fitted "
    "within 15 km."
)
_FAR_KM = 300.0


@with_options
def intensity(
    faults: Faults | None = None,
    *,
    out: str | Path | None = None,
    progress: Progress | None = None,
    **options: Unpack[IntensityMapKeywords],
) -> HazardMap:
    """Map the greatest intensity on the 1906 San Francisco scale, from any of the faults.

    The method is that of Borcherdt, Gibbs and Lajoie (1975).

    Args:
        faults: A GeoDataFrame, a path, the name of a bundled layer, or a list of these. Default:
            the preset's.
        out: A map folder. geohaz writes the map there piece by piece, so a large map needs little
            memory. If the run is interrupted, the same call resumes it. Default: the map is kept in
            memory.
        progress: A function that geohaz calls as the work goes on, as `progress(stage, done,
            total)`. Default: none.

    Returns:
        A `HazardMap` of `intensity`, from 0 (grade E, weak) to 4 (grade A, very violent).

    Example:
        >>> geohaz.intensity(cell="2km").labels()[-1]
        'A very violent'
    """
    given: Options = {"faults": faults, **options}
    with taking_notes() as notes:
        settings = settings_from(given, TAKEN_BY["intensity"], INTENSITY_PRESET)
        inputs = MapInputs.of(settings, _chosen_faults)
        settings, grid, chosen = inputs.settings, inputs.grid, inputs.sources
        ground = inputs.site_model.ground
        unused_options.warn_of_unused(settings, unused_options.in_intensity())
        cover = MapCover.of(chosen, grid, settings, inputs.area)
        tables, measurements = {}, ""
        if settings.amplification is not None:
            sites = read_points(settings.amplification, settings)
            measured = sites.own("amplification", settings)
            if measured is None:
                raise GeohazError(
                    f"{sites.label} has no column 'amplification'; "
                    "name it with --column amplification=NAME"
                )
            everywhere = SiteCover.everywhere(sites)
            table, _ = _intensity_table(sites, everywhere, chosen, ground, settings)
            tables = {"intensity_sites.csv": table, "intensity_sites.gpkg": in_crs(table, 4326)}
            ground = MeasuredMap.on(ground, sites.lon, sites.lat, measured)
            count, used = len(ground.lonlat[0]), ground.count_within(grid)
            measurements = f", and measured amplification at {used} of {count} points"
            if used < count:
                warn(f"{sites.label}: {count - used} of {count} measured points lie off the map")
        if not ground.units or np.isnan(intensity_increment(ground.classes)).any():
            raise GeohazError(
                "intensity needs geologic units or amplifications, not Vs30: give --geology, and "
                "an amplification for each unit of your own"
            )
        summary = [
            f"Faults: {some(dict.fromkeys(s.name for s in chosen))}.",
            f"Ground: {ground.label}{measurements}.",
        ]
        limits = [_INTENSITY_METHOD, *describe.limits_of_ground(ground, REAL_GEOLOGY)]
        record = record_of("intensity", inputs, options.get("preset"), None, summary, limits)
        record.tables |= tables
        inputs = inputs._replace(site_model=SiteModel(ground))
        maker = Mapmaker(_calculation(Intensity(chosen)), inputs, cover, record, progress)
        return HazardMap(*maker.make(notes, out))


@with_options
def intensity_at(
    points: Places,
    faults: Faults | None = None,
    **options: Unpack[IntensityKeywords],
) -> gpd.GeoDataFrame:
    """Find the greatest intensity on the 1906 scale at your own sites.

    A site takes its ground from its `amplification` column, or else from its `unit` column. If a
    site has neither, geohaz uses the map that `geology` gives.

    Args:
        points: The sites: a GeoDataFrame, a table with `lon` and `lat`, a path, (lon, lat) pairs in
            degrees, or a dict from names to such pairs.
        faults: A GeoDataFrame, a path, the name of a bundled layer, or a list of these. Default:
            the preset's.

    Returns:
        The sites' table, with four new columns. `distance_km` is to the nearest fault, and
        `increment` is what the ground adds to the intensity. `intensity` is the result, and `grade`
        is its letter.

    Example:
        >>> geohaz.intensity_at([(-122.27, 37.8)])["grade"][0]
        'B'
    """
    given: Options = {"faults": faults, **options}
    with taking_notes() as notes:
        settings = settings_from(given, TAKEN_BY["intensity_at"], INTENSITY_PRESET)
        sites = read_points(points, settings)
        settings = for_points(settings, (sites.lon, sites.lat))
        chosen = _chosen_faults(settings)
        cover = SiteCover.of(chosen, sites, settings)
        table, ground = _intensity_table(sites, cover, chosen, load_ground(settings), settings)
        unused_options.warn_of_unused(
            settings,
            unused_options.in_reading(settings, notes),
            unused_options.in_intensity(),
            unused_options.at_sites(settings, notes),
        )
    return with_caveats(
        table, [_INTENSITY_METHOD, *describe.limits_of_ground(ground, REAL_GEOLOGY)], notes
    )


def _calculation(output: Intensity) -> Calculation:
    return Calculation.of_ruptures([output], output.rupture, output.origin, _FAR_KM)


def _chosen_faults(settings: Settings) -> list[Source]:
    sources = [s for s in load_sources(settings, lines_only=True) if s.has_line]
    if not sources:
        raise GeohazError("intensity needs faults drawn as lines")
    names = [s.name for s in sources]
    wanted = {name for start in settings.fault for name in matching(names, start, several=True)}
    if not wanted and len(set(names)) > 2:
        log.info("Taking a 1906-size earthquake on every fault; choose some with --fault.")
    return [s for s in sources if s.name in wanted or not wanted]


def _intensity_table(
    sites: SiteTable,
    cover: SiteCover,
    faults: Sequence[Source],
    ground: GroundMap,
    settings: Settings,
) -> tuple[gpd.GeoDataFrame, GroundMap]:
    """Return the table, and a description of the ground that its sites stand on."""
    measured = sites.own("amplification", settings)
    increment, ground = sites.increments(ground, settings, measured)
    output = Intensity(faults)
    away = output.distance_km(positions((sites.lon, sites.lat), output.origin))
    value = output.at(away, increment)
    warn_of_sites_beyond(_calculation(output).reach, sites, cover.computed)
    layers = [Layer(name, name, "", ()) for name in ("distance_km", "increment", "intensity")]
    layers.append(Layer("grade", "", "", (), tuple("EDCBA"), "names"))
    values = np.array([away, increment, value, np.floor(value + 0.5)])
    values[:, ~cover.computed] = np.nan
    return with_results(sites, layers, values, cover), ground
