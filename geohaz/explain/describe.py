"""A run in words, and as the options that repeat it."""

import math
from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.errors import some
from geohaz.explain import usgs_model
from geohaz.geo import earth
from geohaz.geo.earth import LonLat
from geohaz.gmm.tectonics import ACTIVE, words_for
from geohaz.gmm.tree import GmmTree
from geohaz.inputs import values
from geohaz.inputs.options import DEFAULTS, GROUPS, LIQUEFACTION, TAKEN_BY
from geohaz.inputs.types import FilePath, GroundLayer, Options
from geohaz.io.read import bundled, presets
from geohaz.io.read.faults import models
from geohaz.io.read.faults.columns import FAULT_KEYS, split_join
from geohaz.io.read.formats import vector
from geohaz.io.read.sites.points import OF_THE_SITES
from geohaz.messages.caveats import ON_ROCK, PAST_WINDOW, REAL_VS30, SKETCH, Caveats
from geohaz.request.settings import BY_REGION, FAULT_EDITS, PATHS, Settings
from geohaz.results.map_data import RunRecord
from geohaz.runs.map_inputs import MapInputs
from geohaz.sites.grid import Grid
from geohaz.sites.maps.base import ClassMap, GroundMap
from geohaz.sources.forecast import Forecast
from geohaz.sources.source import Source
from geohaz.sources.table import to_frame

NOT_FOR_DESIGN = "Not a basis for design."

_LOW_STRAIN = "Low-strain soil factors overstate strong acceleration on mud."
_NOT_RECORDED = {"preset", "workers", "scheduler", "restart", "offline"}


def faults_with_probability(sources: Sequence[Source], settings: Settings) -> gpd.GeoDataFrame:
    frame = to_frame(sources)
    chance = Forecast(sources, settings.start, settings.years, -99).chance
    frame.insert(frame.columns.get_loc("length_km") + 1, "p_rupture", chance)
    return frame


def of_faults(settings: Settings, sources: Sequence[Source]) -> str:
    names = ", ".join(vector.label_of(given) for given in settings.faults)
    edits = f", with {some(settings.set, 4)}" * bool(settings.set)
    return (
        f"Faults: {names} ({len(sources)} {'source' if len(sources) == 1 else 'sources'}){edits}."
    )


def of_window(settings: Settings) -> str:
    return f"Window: {settings.years:g} years from {settings.start:.1f}."


def of_motion(settings: Settings, sources: Sequence[Source]) -> str:
    cut = settings.truncation
    scatter = {0: "medians only", float("inf"): "full scatter"}.get(
        cut, f"scatter cut at {cut:g} sigma"
    )
    grid = ", gridded earthquakes as the USGS has them" if settings.gridded == "usgs" else ""
    mean = ", mean of rates" if settings.mean == "rates" else ""
    trees = settings.models_for(s.region for s in sources).trees
    if list(trees) == [ACTIVE]:
        only = trees[ACTIVE]
        return f"Motion: {_of_models(only)}, {scatter}, {only.cutoff.words}{grid}{mean}."
    each = (f"{words_for(r)}, {_of_models(m)} {m.cutoff.words}" for r, m in trees.items())
    return f"Motion: {'; '.join(each)}; {scatter}{grid}{mean}."


def _of_models(gmms: GmmTree) -> str:
    added = " with the USGS's added uncertainty" if gmms.added_uncertainty else ""
    return f"{gmms}{added}"


def of_hazard(settings: Settings, sources: Sequence[Source], ground: GroundMap) -> list[str]:
    return [
        of_faults(settings, sources),
        f"Ground: {ground.label}.",
        of_motion(settings, sources),
        of_window(settings),
    ]


def of_grid(grid: Grid) -> str:
    name = grid.crs.name if grid.crs.name != "unknown" else "a local equal-area projection"
    return f"Grid: {grid.shape[1]:,} x {grid.shape[0]:,} cells of {grid.cell_text}, {name}."


def limits_of_hazard(
    settings: Settings, sources: Sequence[Source], ground: GroundMap, places: LonLat
) -> list[str]:
    """What a reader of probabilities at these places must know."""
    found = limits_of_faults(sources)
    if (limit := usgs_model.limit_of(settings, sources, ground)) is not None:
        found = [limit, *limits_of_faults([s for s in sources if not s.rupture_set])]
    if settings.fractiles and settings.added_uncertainty == "usgs":
        found.append(
            "Fractiles span only the choice of model and any logic tree of the faults. The added "
            "uncertainty is inside each model, so the real spread is much wider."
        )
    if any(s.is_renewal for s in sources) and settings.start < (values.year("today") or 0) - 1:
        found.append(
            f"{PAST_WINDOW}, in {math.floor(settings.start)}; for the years to come, give "
            "--start today."
        )
    found += _limits_of_intensity(settings, sources)
    if settings.truncation == 0:
        found.append("Median motions ignore scatter, and understate the chance of strong shaking.")
    return [
        *found,
        *limits_of_background(sources, places),
        *limits_of_shaking(settings, sources, ground),
    ]


def _limits_of_intensity(settings: Settings, sources: Sequence[Source]) -> list[str]:
    if all(level.intensity is None for level in settings.exceed or ()):
        return []
    trees = settings.models_for(s.region for s in sources).trees.values()
    if lacking := [str(gmms) for gmms in trees if not gmms.predicts("pgv")]:
        return [
            f"Intensity is found from PGA for every source, since gmm {lacking[0]} gives no PGV. "
            "The chances can differ greatly from those of PGV, which is the usual measure."
        ]
    return []


def limits_of_faults(sources: Sequence[Source]) -> list[str]:
    return models.limits_of(s.bundled for s in sources)


def limits_of_forecast(sources: Sequence[Source], has_place: bool) -> list[str]:
    found = limits_of_faults([s for s in sources if not s.rupture_set])
    if any(s.rupture_set and s.bundled for s in sources):
        found.append("The long-term rates of the 2023 USGS sources, whenever a fault last broke.")
        if not has_place:
            found.append(
                "All is for every source listed, over a wide region, and lacks Cascadia and the "
                "stable interior; give --place or --bounds for one place."
            )
    return found


def limits_of_shaking(
    settings: Settings, sources: Sequence[Source], ground: GroundMap
) -> list[str]:
    """For any result of a ground-motion model."""
    found = []
    if ground.susceptibility is not None:
        found = _limits_of_liquefaction(ground.susceptibility, settings)
        if ground.susceptibility.ground.is_sketch and not ground.is_sketch:
            found.append(SKETCH)
    takes_factors = "amplification" in settings.models_for(s.region for s in sources).ground_fields
    if takes_factors and any(unit.amplification > 1 for unit in ground.legend.units):
        found.append(_LOW_STRAIN)
    return [*found, *limits_of_ground(ground)]


def _limits_of_liquefaction(classes: ClassMap, settings: Settings) -> list[str]:
    source = f"susceptibility from {classes.ground.label}"
    if classes.is_assumed:
        source = "susceptibility assumed from the geology"
        source += " (Qm very high, Qal moderate, QTs very low, the rest none)"
        if classes.ground.label.startswith(OF_THE_SITES):
            source += ", unless a site gives its own,"
    return [
        f"Liquefaction is by the Hazus method, with {source} and water "
        f"{settings.water_table_m:g} m down. It is a regional screening, which does not replace "
        "the state's zones or a boring."
    ]


def limits_of_ground(ground: GroundMap, remedy: str = REAL_VS30) -> list[str]:
    """For any result at all."""
    if ground.is_sketch or ground.is_rock:
        return [SKETCH if ground.is_sketch else ON_ROCK, remedy, NOT_FOR_DESIGN]
    return (
        [f"The ground is from {ground.credit}.", NOT_FOR_DESIGN]
        if ground.credit
        else [NOT_FOR_DESIGN]
    )


def limits_of_background(sources: Sequence[Source], places: LonLat) -> list[str]:
    """Area sources and grids stand for unmapped faults, but only where they lie."""
    lon, lat = places
    within = np.zeros(len(lon), bool)
    zones = {s.geometry for s in sources if s.is_off_faults}
    for zone in zones:
        outline = earth.along_geodesics(zone)
        within |= shapely.intersects_xy(outline, earth.beside(lon, outline.centroid.x), lat)
    if within.all():
        return []
    if within.any():
        return ["Earthquakes off these faults are left out, except within the area sources."]
    if zones:
        return ["Nearby earthquakes off these faults are left out. The area sources lie elsewhere."]
    return ["Earthquakes off these faults are left out."]


def record(
    command: str,
    place: MapInputs,
    preset: FilePath | None,
    words: tuple[list[str], list[str]],
) -> RunRecord:
    """`words` are the summary and the limits.

    Inputs that exist only in memory are saved in the folder, and named by the options.
    """
    settings, grid = place.settings, place.grid
    options: Options = {}
    tables: dict[str, pd.DataFrame] = {}
    for key in TAKEN_BY[command]:
        is_idle = key in GROUPS["Liquefaction"] and LIQUEFACTION not in settings.layers
        value = None if key in _NOT_RECORDED or is_idle else getattr(settings, key)
        if key in BY_REGION:
            value = _by_region(key, settings, place.sources)
        if (
            value is None
            or value is False
            or (key == "mean" and value == DEFAULTS[key])
            or (isinstance(value, list | tuple) and not value and key != "exceed")
        ):
            continue
        if key in ("overlay", "site_model"):
            value = [stored(key, each, tables, str(n)) for n, each in enumerate(value, 1)]
        elif key in PATHS and key != "faults":
            value = stored(key, value, tables)
        elif key in ("exceed", "layers"):
            value = [str(item) for item in value]
        elif key == "input_crs":
            value = str(value)
        options[key] = value
    if all(isinstance(given, str | Path) for given in settings.faults):
        options["faults"] = [stored("faults", given, tables) for given in settings.faults]
    else:
        options["faults"] = ["faults.shp"]
        for key in FAULT_EDITS:
            options.pop(key, None)
        options["column"] = [
            c for c in settings.column if c.partition("=")[0].strip() not in FAULT_KEYS
        ]
    options |= {
        "bounds": list(map(float, place.bounds)),
        "cell": grid.cell_text,
        "crs": grid.crs.to_string(),
    }
    inputs = presets.input_files(settings) + [path.resolve() for path in place.ground.files]
    if place.ground.susceptibility is not None:
        inputs += [path.resolve() for path in place.ground.susceptibility.ground.files]
    if place.area:
        inputs += [path.resolve() for path in place.area.files]
    if preset is not None and not bundled.find("presets", preset):
        path = Path(preset).expanduser().resolve()
        inputs.append(path / "run.toml" if path.is_dir() else path)
    summary, limits = words
    summary = [*summary, of_grid(grid)]
    if place.area:
        summary.insert(0, f"Place: {place.area.description}.")
    return RunRecord(
        command, options, summary, Caveats(tuple(limits)), dict.fromkeys(inputs), tables
    )


def _by_region(key: str, settings: Settings, sources: Sequence[Source]) -> object:
    """What each region got. Active crust alone needs no label."""
    trees = settings.models_for(s.region for s in sources).trees
    given = {region: m if key == "gmm" else m.cutoff for region, m in trees.items()}
    if list(given) != [ACTIVE] or (key == "gmm" and trees[ACTIVE].strangers):
        return [f"{region}:{value}" for region, value in given.items()]
    cutoff = trees[ACTIVE].cutoff
    return cutoff.km if key == "max_distance" and cutoff.is_plain else str(given[ACTIVE])


def stored(
    key: str, value: GroundLayer, tables: dict[str, pd.DataFrame], number: str = ""
) -> str | float:
    """Return an input as run.toml names it. A table in memory is added to the `tables` to save."""
    if isinstance(value, dict):
        value = pd.DataFrame({"code": list(value), "unit": list(value.values())})
    if isinstance(value, pd.DataFrame):
        name = f"input_{key}{number}.{'gpkg' if isinstance(value, gpd.GeoDataFrame) else 'csv'}"
        tables[name] = value
        return name
    value = getattr(value, "name", "") if hasattr(value, "read_masks") else value
    if presets.is_named(key, value):
        return value if isinstance(value, str) else float(str(value))
    given, join_key = split_join(value) if key == "join" else (value, None)
    path, layer = vector.split_layer(given)
    return ":".join(part for part in (str(path.resolve()), layer, join_key) if part)
