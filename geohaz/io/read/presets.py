"""Presets: TOML files of options. A map folder's run.toml is one."""

import tomllib
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from geohaz.errors import GeohazError, log, some, unknown, warn
from geohaz.inputs import bundled
from geohaz.inputs.options import DEFAULTS, OPTIONS
from geohaz.inputs.site_properties import MAPPED, SITE_PROPERTIES
from geohaz.inputs.types import FilePath, Options
from geohaz.io.checksums import checksum
from geohaz.io.read.faults import conus
from geohaz.io.read.faults.columns import FAULT_KEYS, require_known, split_join
from geohaz.io.read.formats import text, vector
from geohaz.io.read.nshm import model as nshm
from geohaz.io.read.openquake import places
from geohaz.io.read.openquake.diagnosis import require_runnable
from geohaz.io.read.openquake.job import Job, is_job
from geohaz.io.read.places import census
from geohaz.io.read.remote import official
from geohaz.io.read.sites.units import class_crosswalk
from geohaz.request.settings import BY_REGION, FAULT_EDITS, PATHS, Settings, inherited, overlay
from geohaz.results.map_data import CityRecord
from geohaz.sites.cutout import CutOut
from geohaz.sites.grid import parse_bounds

FORMAT = 1

_NAMED_IN = {"faults": "faults", "geology": "geology", "units": "crosswalks"}
_NATIONAL = "usgs2023"
_DEEPEST, _FEW_LEVELS = 20, 24


def settings_from(
    options: Options, allowed: Collection[str], default: str = DEFAULTS["preset"]
) -> Settings:
    """The settings of a call: its preset, or the default if it has no faults, under its options."""
    given = {key: value for key, value in options.items() if value is not None}
    preset = given.pop("preset", None)
    for key in given:
        if key not in allowed:
            raise unknown("option", key, sorted(allowed))
    if isinstance(given.get("faults"), list | tuple) and not given["faults"]:
        del given["faults"]
    if preset is None and "faults" not in given:
        preset = default
    if is_of_job := preset is not None and is_job(Path(preset).expanduser()):
        require_runnable(Path(preset).expanduser(), given, needs_models="exceed" in allowed)
    base = {} if preset is None else read_preset(preset)
    if is_of_job:
        base = _with_outputs(base, given, is_map="cell" in allowed and "exceed" in allowed)
    if "faults" in given and "faults" in base and "join" in base and "join" not in given:
        warn(
            f"the preset's join was for its own faults, and is not made; give --join {base['join']}"
        )
        del base["join"]
    merged = overlay({key: value for key, value in base.items() if key in allowed}, given)
    if "site_model" in base and "site_model" in allowed and "site_model" not in merged:
        warn(
            "the ground that you gave takes the place of the preset's whole site model. So the "
            "preset's basin depths and back-arc flags are not used. To give your own, add "
            "--z1-km, --z25-km or --backarc"
        )
    if "faults" not in merged:
        raise GeohazError(f"preset '{preset}' names no faults; add `faults = ...` or --faults")
    require_known(settings := Settings.parse(merged))
    unasked = base.keys() - given.keys() if is_of_job or bundled.find("presets", preset) else ()
    # Even a command that takes no bounds is about the place of its preset.
    place = Settings.parse({key: (base | given).get(key) for key in ("bounds", "max_distance")})
    part = CutOut.about(parse_bounds(place.bounds), place.crustal_km) if place.bounds else None
    return replace(settings, inherited=frozenset(unasked), part=part)


def _with_outputs(job: Options, given: Options, is_map: bool) -> Options:
    """What is asked for beside a job takes the place of its levels and its poes.

    Each level would be a map, so a job that has many maps only its poes.
    """
    if given.keys() & {"exceed", "return_period", "curves"}:
        keeps_measures = given.get("return_period") or given.get("curves")
        dropped = {"return_period"} if keeps_measures else {"return_period", "imt"}
        return {key: value for key, value in job.items() if key not in dropped}
    has_many = "return_period" in job and len(job["exceed"]) > _FEW_LEVELS
    if not is_map or not has_many or "layers" in given:
        return job
    log.info("Mapping the job's poes; for any of its %d levels, give --exceed.", len(job["exceed"]))
    return {key: value for key, value in job.items() if key != "exceed"}


def read_toml(path: Path) -> Options:
    try:
        content = tomllib.loads(text.read_text(path).replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise GeohazError(f"{path.name} is not valid TOML: {error}") from None
    except RecursionError:
        raise GeohazError(f"{path.name} is nested too deeply to be a preset") from None
    written = content.pop("format", FORMAT)
    if not isinstance(written, int) or not 1 <= written <= FORMAT:
        raise GeohazError(
            f"{path.name} has format {written}, and this geohaz reads up to {FORMAT}; upgrade it"
        )
    return content


def read_preset(given: FilePath, depth: int = 0) -> Options:
    """A preset's options. Its own `preset` is one to build on; its paths start from its folder."""
    path = bundled.find("presets", given) or Path(given).expanduser()
    path = path / "run.toml" if path.is_dir() else path
    if not path.exists():
        raise GeohazError(
            f"preset '{given}' is neither a file nor one of {some(bundled.names('presets'), 20)}"
        )
    if depth > _DEEPEST:
        raise GeohazError(f"preset '{given}' builds on itself")
    if is_job(path):
        options = (job := Job(path)).options | places.options_of(job)
        return options | {key: inherited(key, options[key]) for key in BY_REGION}
    options = {key.strip().lower().replace("-", "_"): v for key, v in read_toml(path).items()}
    record, parent = options.pop("run", {}), options.pop("preset", None)
    for key in options:
        if key not in OPTIONS:
            raise unknown(f"option in {path.name}:", key, sorted(OPTIONS))
    for key in set(PATHS) & set(options):
        if isinstance(options[key], list):
            options[key] = [_located(key, item, path.parent) for item in options[key]]
        else:
            options[key] = _located(key, options[key], path.parent)
    if bundled.find("presets", given):
        options |= {key: inherited(key, options[key]) for key in BY_REGION if key in options}
        options = _as_far_as_fetched(options)
    if record:
        _compare_with_record(options, record, path)
    if parent is None:
        return options
    parent = parent if bundled.find("presets", parent) else path.parent / str(parent)
    return overlay(read_preset(parent, depth + 1), options)


def _as_far_as_fetched(options: Options) -> Options:
    """Return a bundled preset without any part of the national model that is not in the cache."""
    faults = Settings.parse({"faults": options.get("faults")}).faults
    if not any(map(nshm.fetched_layer, faults)):
        return options
    depths = nshm.fetched().depths if nshm.is_fetched() else {}
    options = {k: v for k, v in options.items() if v != official.NSHM or k in depths}
    if nshm.is_fetched():
        return options
    return options | {"faults": [name for name in faults if not nshm.fetched_layer(name)]}


def takes_whole_model(given: FilePath | None) -> bool:
    """Return whether a preset takes its faults from `usgs2023`, whose faults grow once fetched."""
    if given is None or (found := bundled.find("presets", given)):
        return given is not None and found is not None and found.stem == _NATIONAL
    path = Path(given).expanduser()
    if not path.is_file() or is_job(path):
        return False
    options = {key.strip().lower(): value for key, value in read_toml(path).items()}
    if "faults" in options or (parent := options.get("preset")) is None:
        return False
    return takes_whole_model(parent if bundled.find("presets", parent) else path.parent / parent)


def city_record_of(given: FilePath) -> CityRecord | None:
    """Return what a run.toml says of its city's report; None for any other preset."""
    path = Path(given).expanduser()
    path = path / "run.toml" if path.is_dir() else path
    if bundled.find("presets", given) or not path.is_file() or is_job(path):
        return None
    if (saved := read_toml(path).get("run", {}).get("city")) is None:
        return None
    files = {key: _located(key, saved[key], path.parent) for key in {"zones", "assets"} & {*saved}}
    try:
        return CityRecord(**saved | files)
    except TypeError:
        raise GeohazError(f"[run.city] in {path.name} has been changed; restore it") from None


def is_named(key: str, item: object) -> bool:
    """Whether an option's value is a name or a number, and not a path."""
    if not isinstance(item, str):
        return not isinstance(item, Path)
    if official.named(key, item) or (key in ("overlay", "zones") and census.is_named(item)):
        return True
    if (key == "faults" and nshm.fetched_layer(item)) or (key in MAPPED and item == official.NSHM):
        return True
    if key == "susceptibility":
        return item.strip().lower() in map(str.lower, class_crosswalk().codes)
    if key == "vs30" or key in MAPPED:
        return SITE_PROPERTIES[key].is_number(item)
    if key == "geology" and item.lower() in ("none", "rock"):
        return True
    return key in _NAMED_IN and bundled.find(_NAMED_IN[key], item) is not None


def input_files(settings: Settings) -> list[Path]:
    """Every file of the user's that a run reads."""
    found = []
    for key in PATHS:
        value = settings.value_of(key)
        for item in value if isinstance(value, list) else [value]:
            if hasattr(item, "read_masks"):
                item = item.name
            if not is_named(key, item):
                given = split_join(item)[0] if key == "join" else item
                found += [file for each in conus.parts_of(given) for file in vector.files_of(each)]
    if any(map(nshm.fetched_layer, settings.faults)):
        found.append(official.cached(official.NSHM))
    found += [file for path in found if is_job(path) for file in Job(path).inputs]
    return [path.resolve() for path in found]


def _located(key: str, item: object, folder: Path) -> Any:
    return item if is_named(key, item) else str(folder / Path(str(item)).expanduser())


def _compare_with_record(options: Options, record: Options, path: Path) -> None:
    """Warn of inputs that have changed. Faults that are gone are taken from the folder's copy."""
    inputs = {path.parent / name: digest for name, digest in record.get("inputs", {}).items()}
    if changed := [p.name for p, digest in inputs.items() if p.is_file() and checksum(p) != digest]:
        warn(f"{some(changed)} changed since {path.name} was written, so the results may differ")
    faults = [item for item in options.get("faults", []) if not is_named("faults", item)]
    if "join" in options:
        faults.append(split_join(options["join"])[0])
    copy = path.with_name("faults.shp")
    if (gone := [f for f in faults if not vector.files_of(f)]) and copy.exists():
        warn(f"{some(Path(f).name for f in gone)} is gone; took the faults.shp beside {path.name}")
        options["faults"] = [str(copy)]
        for key in FAULT_EDITS:
            options.pop(key, None)
        options["column"] = [
            c for c in options.get("column", []) if c.partition("=")[0].strip() not in FAULT_KEYS
        ]


def sites_of_job(preset: FilePath | None, settings: Settings) -> pd.DataFrame:
    """Those of the job that a run has as its preset, or as its faults."""
    paths = [
        Path(one).expanduser() for one in (preset, *settings.faults) if isinstance(one, str | Path)
    ]
    job = next(filter(is_job, paths), None)
    if job is None or (sites := places.sites_of(Job(job))) is None:
        raise GeohazError(
            "give a table of sites, --at LON LAT, or a job that has sites as --preset"
        )
    return sites
