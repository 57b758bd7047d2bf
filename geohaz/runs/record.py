"""The record of a map: the options that repeat it, and the files that it read."""

import math
from pathlib import Path

import geopandas as gpd
import pandas as pd

from geohaz.explain import describe
from geohaz.gmm.regions import GmmsByRegion
from geohaz.gmm.tectonics import ACTIVE
from geohaz.inputs import bundled
from geohaz.inputs.options import DEFAULTS, TAKEN_BY
from geohaz.inputs.site_properties import MAPPED, SITE_PROPERTIES
from geohaz.inputs.types import FilePath, GroundLayer, Options
from geohaz.io.read import presets
from geohaz.io.read.faults.columns import FAULT_KEYS, split_join
from geohaz.io.read.formats import vector
from geohaz.messages.caveats import Caveats
from geohaz.request.resolve import site_properties_for
from geohaz.request.settings import BY_REGION, FAULT_EDITS, PATHS
from geohaz.results.map_data import RunRecord
from geohaz.runs.map_inputs import MapInputs

_NOT_RECORDED = {"preset", "workers", "scheduler", "restart", "offline"}


def record_of(
    command: str,
    inputs: MapInputs,
    preset: FilePath | None,
    gmms: GmmsByRegion | None,
    summary: list[str],
    limits: list[str],
) -> RunRecord:
    """Inputs that exist only in memory are to be saved in the folder, and the options name them."""
    settings, grid = inputs.settings, inputs.grid
    options: Options = {}
    tables: dict[str, pd.DataFrame] = {}
    unread = SITE_PROPERTIES.keys() - site_properties_for(settings.layers)
    for key in TAKEN_BY[command]:
        if key in _NOT_RECORDED or key in unread:
            continue
        value = settings.value_of(key)
        if key in BY_REGION and gmms is not None:
            value = _by_region(key, gmms)
        if value is None and key in MAPPED and not math.isnan(MAPPED[key].default):
            value = MAPPED[key].default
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
        "bounds": list(map(float, inputs.bounds)),
        "cell": grid.cell_text,
        "crs": grid.crs.to_string(),
    }
    fetched = [*inputs.site_model.files, *(inputs.area.files if inputs.area else ())]
    files = presets.input_files(settings) + [path.resolve() for path in fetched]
    if preset is not None and not bundled.find("presets", preset):
        path = Path(preset).expanduser().resolve()
        files.append(path / "run.toml" if path.is_dir() else path)
    summary = [*summary, describe.of_grid(grid)]
    if inputs.area:
        summary.insert(0, f"Place: {inputs.area.description}.")
    return RunRecord(
        command, options, summary, Caveats(tuple(limits)), dict.fromkeys(files), tables
    )


def _by_region(key: str, gmms: GmmsByRegion) -> object:
    """Return what each region got. Active crust alone needs no label."""
    trees = gmms.trees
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
