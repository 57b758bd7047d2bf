"""One earthquake: scenario shaking and 1906-scale intensity, as maps and at sites."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

from geohaz.api import describe, idle
from geohaz.api.coverage import MapCover, SiteCover, warn_of_sites_beyond
from geohaz.api.maps import Mapmaker
from geohaz.api.place import Place, for_points
from geohaz.api.points import ground_at, with_caveats, with_results
from geohaz.api.result import HazardMap
from geohaz.caveats import REAL_GEOLOGY
from geohaz.earth import LonLat
from geohaz.errors import GeohazError, log, some, warn
from geohaz.given import Faults, Places
from geohaz.hazard.layers import Layer
from geohaz.hazard.liquefaction import ScenarioLiquefaction
from geohaz.hazard.plan import Plan
from geohaz.hazard.reach import Reach, Shape
from geohaz.hazard.scattered import Scattered, run_points
from geohaz.hazard.single import Intensity, Scenario
from geohaz.io.read.faults import load_sources
from geohaz.io.read.ground import load_ground
from geohaz.io.read.points import Points, read_points
from geohaz.io.read.presets import resolve
from geohaz.motion.records import found_in
from geohaz.notes import taking_notes
from geohaz.options import INTENSITY_PRESET, LIQUEFACTION, TAKEN_BY
from geohaz.progress import Progress
from geohaz.settings import Settings
from geohaz.sites.batch import positions
from geohaz.sites.ground import Ground, Legend
from geohaz.sites.measured import MeasuredGround
from geohaz.sources.kinds.fault import Fault
from geohaz.sources.source import Source, matching
from geohaz.sources.table import to_frame

_ONE_EARTHQUAKE = "One possible earthquake, not a forecast."
_INTENSITY_METHOD = (
    "Borcherdt, Gibbs and Lajoie (1975): a 1906-size earthquake on any of the faults, fitted "
    "within 15 km."
)
_FAR_KM = 300.0
_MAG_SPREAD = 0.5  # about two sigma of magnitude at one area (Wells and Coppersmith 1994)


def scenario(
    faults: Faults | None = None,
    *,
    out: str | Path | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> HazardMap:
    """Map the shaking when `fault` (a name) breaks from end to end.

    The layers are `pga_median`, `pga_p84`, the same for `pgv` (or for each `imt`), `mmi_median`
    and `mmi_p84`; `layers="liquefaction"` adds its chance. `mag` replaces the fault's own
    magnitude, but not its size. All else is as for `hazard_map`.
    """
    with taking_notes() as notes:
        settings = resolve({"faults": faults, **options}, TAKEN_BY["scenario"])
        fault = _one_fault(settings)
        place = Place.about(settings, [fault])
        grid, ground = place.grid, place.ground
        shaking = _shaking(fault, settings, ground.legend, grid.sample_lonlat())
        idle.warn_of_idle(
            settings,
            idle.in_sources(settings, [fault]),
            idle.in_motion(settings, settings.models_for([fault.region]), shaking.measures),
        )
        summary = [
            f"Rupture: M {fault.mag:.2f} on {fault.name}.",
            f"Ground: {ground.label}.",
            f"Motion: {shaking.mixture}.",
        ]
        limits = [
            _ONE_EARTHQUAKE,
            *describe.limits_of_shaking(settings, [fault], ground),
        ]
        record = describe.record("scenario", place, options.get("preset"), (summary, limits))
        plan = _of_scenario(shaking, ground.legend, settings)
        maker = Mapmaker(plan, place, MapCover.of([], grid, settings, place.area), progress)
        return maker.make(cache(lambda: to_frame([fault])), record, notes, out)


def scenario_at(points: Places, faults: Faults | None = None, **options: Any) -> gpd.GeoDataFrame:
    """The numbers of `scenario` at sites, with their `rjb_km`, `rrup_km`, `rx_km` and `ry0_km`."""
    with taking_notes() as notes:
        settings = resolve({"faults": faults, **options}, TAKEN_BY["scenario_at"])
        sites, fault = read_points(points, settings), _one_fault(settings)
        models = settings.models_for([fault.region])
        soil, classes, ground = ground_at(sites, settings, models)
        legend = ground.legend
        shaking = _shaking(fault, settings, legend, (sites.lon, sites.lat))
        idle.warn_of_idle(
            settings,
            idle.in_reading(settings, notes),
            idle.in_sources(settings, [fault]),
            idle.in_motion(settings, models, shaking.measures, sites),
            idle.at_sites(settings, notes),
        )
        plan = _of_scenario(shaking, legend, settings)
        warn_of_sites_beyond(plan.reach, sites, np.ones(len(sites), bool))
    values = run_points(plan, Scattered.of((sites.lon, sites.lat), soil, classes))
    xyz = positions((sites.lon, sites.lat), shaking.origin)
    distances = found_in(shaking.rupture.distances(xyz))
    named = [Layer(f"{name}_km", name, "km", ()) for name in distances]
    table = with_results(sites, named + plan.layers, np.vstack([*distances.values(), values]))
    limits = [_ONE_EARTHQUAKE, *describe.limits_of_shaking(settings, [fault], ground)]
    return with_caveats(table, limits, notes)


def _plan(output: Scenario | Intensity, legend: Legend) -> Plan:
    km = output.mixture.cutoff.km if isinstance(output, Scenario) else _FAR_KM
    reach = Reach([Shape(output.rupture, km)], output.origin, f"within {km:g} km")
    return Plan([output], output.origin, legend, reach)


def _of_scenario(shaking: Scenario, legend: Legend, settings: Settings) -> Plan:
    plan = _plan(shaking, legend)
    idle.warn_of_idle(settings, idle.in_scenario(settings))
    if LIQUEFACTION in settings.layers:
        plan.outputs.append(ScenarioLiquefaction(shaking, settings))
    return plan


def _one_fault(settings: Settings) -> Fault:
    sources = load_sources(replace(settings, part=None), lines_only=True)
    names = list(dict.fromkeys(s.name for s in sources))
    if len(settings.fault) > 1 or (not settings.fault and len(names) > 1):
        raise GeohazError(f"name one fault with --fault: {some(names)}")
    name = matching(names, settings.fault[0])[0] if settings.fault else names[0]
    rows = [s.as_fault() for s in sources if s.name == name]
    fault = max(rows, key=lambda s: (s.mag, s.area_km2))
    if len({(s.mag, s.geometry.wkb) for s in rows}) > 1:
        warn(f"{len(rows)} sources are called '{name}'; took the largest, of M {fault.mag:.2f}")
    if fault.float_km is not None and fault.float_km < fault.length_km:
        warn(f"'{name}' floats a shorter rupture; each site is taken to be beside it")
    if settings.mag is not None:
        if abs(settings.mag - fault.mag) > _MAG_SPREAD:
            warn(
                f"M {settings.mag:g} does not fit '{name}', whose own is {fault.mag:.1f}; the "
                f"rupture is still all its {fault.length_km:.0f} km. Draw a line of the "
                "right length, and give it as --faults"
            )
        fault = replace(fault, mag=settings.mag, derived=fault.derived - {"mag", "recur_yr"})
    return fault


def _shaking(fault: Fault, settings: Settings, legend: Legend, lonlat: LonLat) -> Scenario:
    models = settings.models_for([fault.region])
    models.require_fit(settings.gmm)
    mixture = models.first
    imts = settings.imt or [imt for imt in ("pga", "pgv") if mixture.predicts(imt)] or ["pga"]
    shaking = Scenario(fault, mixture, imts)
    mixture.require(shaking.measures)
    mixture.require_ground(legend)
    rjb = shaking.rupture.horizontal_km(positions(lonlat, shaking.origin))
    mixture.warn_outside_range(
        {"mag": (fault.mag, fault.mag), "vs30": legend.vs30_span, "distance": (0, rjb.max())}
    )
    return shaking


def intensity(
    faults: Faults | None = None,
    *,
    out: str | Path | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> HazardMap:
    """Map the greatest intensity on the 1906 San Francisco scale, from 0 (grade E) to 4 (A).

    The default preset, `borcherdt1975`, has the San Andreas and Hayward faults. `fault` picks
    faults by the start of their names. `amplification` is a table of points with that column:
    a cell that holds one takes its measured value. All else is as for `hazard_map`.
    """
    with taking_notes() as notes:
        settings = resolve({"faults": faults, **options}, TAKEN_BY["intensity"], INTENSITY_PRESET)
        place = Place.of(settings, _chosen_faults)
        settings, grid, ground, chosen = place.settings, place.grid, place.ground, place.sources
        idle.warn_of_idle(settings, idle.in_intensity())
        cover = MapCover.of(chosen, grid, settings, place.area)
        tables, measurements = {}, ""
        if settings.amplification is not None:
            sites = read_points(settings.amplification, settings)
            measured = sites.own("amplification")
            if measured is None:
                raise GeohazError(
                    f"{sites.label} has no column 'amplification'; "
                    "name it with --column amplification=NAME"
                )
            everywhere = SiteCover.everywhere(sites)
            table, _ = _intensity_table(sites, everywhere, chosen, ground, settings)
            tables = {"intensity_sites.csv": table, "intensity_sites.gpkg": table.to_crs(4326)}
            ground = MeasuredGround.on(ground, sites.lon, sites.lat, measured)
            given, used = len(ground.lonlat[0]), ground.count_within(grid)
            measurements = f", and measured amplification at {used} of {given} points"
            if used < given:
                warn(f"{sites.label}: {given - used} of {given} measured points lie off the map")
        output = Intensity(chosen, ground.legend)
        summary = [
            f"Faults: {some(dict.fromkeys(s.name for s in chosen))}.",
            f"Ground: {ground.label}{measurements}.",
        ]
        limits = [_INTENSITY_METHOD, *describe.limits_of_ground(ground, REAL_GEOLOGY)]
        record = describe.record("intensity", place, options.get("preset"), (summary, limits))
        record.tables |= tables
        maker = Mapmaker(
            _plan(output, ground.legend), place._replace(ground=ground), cover, progress
        )
        return maker.make(cache(lambda: to_frame(chosen)), record, notes, out)


def intensity_at(points: Places, faults: Faults | None = None, **options: Any) -> gpd.GeoDataFrame:
    """The numbers of `intensity` at sites: `distance_km`, `increment`, `intensity` and `grade`.

    A site's measured `amplification` comes before its `unit`, and that before the geology.
    """
    with taking_notes() as notes:
        settings = resolve(
            {"faults": faults, **options}, TAKEN_BY["intensity_at"], INTENSITY_PRESET
        )
        sites = read_points(points, settings)
        settings = for_points(settings, (sites.lon, sites.lat))
        chosen = _chosen_faults(settings)
        cover = SiteCover.of(chosen, sites, settings)
        table, ground = _intensity_table(sites, cover, chosen, load_ground(settings), settings)
        idle.warn_of_idle(
            settings,
            idle.in_reading(settings, notes),
            idle.in_intensity(),
            idle.at_sites(settings, notes),
        )
    return with_caveats(
        table, [_INTENSITY_METHOD, *describe.limits_of_ground(ground, REAL_GEOLOGY)], notes
    )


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
    sites: Points, cover: SiteCover, faults: Sequence[Source], ground: Ground, settings: Settings
) -> tuple[gpd.GeoDataFrame, Ground]:
    """The table, and a description of the ground that its sites stand on."""
    measured = sites.own("amplification")
    increment, ground = sites.increments(ground, settings, measured)
    output = Intensity(faults, Legend())
    away = output.distance_km(positions((sites.lon, sites.lat), output.origin))
    value = output.at(away, increment)
    warn_of_sites_beyond(_plan(output, Legend()).reach, sites, cover.computed)
    layers = [Layer(name, name, "", ()) for name in ("distance_km", "increment", "intensity")]
    layers.append(Layer("grade", "", "", (), tuple("EDCBA"), "names"))
    values = np.array([away, increment, value, np.floor(value + 0.5)])
    values[:, ~cover.computed] = np.nan
    return with_results(sites, layers, values, cover), ground
