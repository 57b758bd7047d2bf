"""The parsed options of a call. The command line, Python and presets share their names."""

import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geohaz.errors import GeohazError, unknown
from geohaz.gmm.choices import Choices, choices_of
from geohaz.gmm.cutoff import Cutoff
from geohaz.gmm.levels import Level, measure
from geohaz.gmm.regions import GmmsByRegion, cutoff_for
from geohaz.gmm.tectonics import ACTIVE
from geohaz.inputs import values
from geohaz.inputs.options import BY_NAME_ONLY, DEFAULTS, IN_ALL
from geohaz.inputs.site_properties import MAPPED, SITE_PROPERTIES
from geohaz.inputs.types import (
    AUTO,
    EVERY_LAYER,
    FIXED,
    Breaks,
    CRSLike,
    FilePath,
    GroundLayer,
    Options,
    Places,
    Table,
)
from geohaz.messages.notes import note_use
from geohaz.processes import usable_cores
from geohaz.sites.building_words import building_of
from geohaz.sites.cutout import CutOut
from geohaz.sources.occurrence import Window

PATHS = ["faults", "geology", "units", "vs30", "susceptibility", "join", "amplification"]
PATHS += ["area", "overlay", "site_model", *MAPPED]
BY_REGION = ("gmm", "max_distance")
# A saved fault layer has these applied already.
FAULT_EDITS = ("join", "merge_by", "set", "scaling", "minor_gr")


def _many(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


def _words(value: object) -> list[Any]:
    """A list, in which any text may itself be a list with commas."""
    pieces = [item.split(",") if isinstance(item, str) else [item] for item in _many(value)]
    return [p.strip() if isinstance(p, str) else p for piece in pieces for p in piece]


def _number(low: float, high: float, **units: float) -> Callable[[object], float]:
    def parse(value: object) -> float:
        infinite = str(value).strip().lower() in ("inf", "infinity")
        found, how = (math.inf, "") if infinite else values.number(value, units)
        if found is None or how or not low <= found <= high:
            raise GeohazError(f"must be one number from {low:g} to {high:g}")
        return found

    return parse


def _each(parse: Callable[[Any], Any], split: Any = _words) -> Callable[[Any], list[Any]]:
    return lambda value: list(dict.fromkeys(parse(item) for item in split(value)))


def _return_periods(value: object) -> list[float]:
    for text in (item for item in _many(value) if isinstance(item, str)):
        # No return period in use is under 30 years, so 2,475 is more likely one than two.
        if match := re.search(r"(?<![\d.])([1-9]|[12]\d)[,.](\d{3})(?!\d)|(\d+),(0\d\d)\b", text):
            first, second = filter(None, match.groups())
            raise GeohazError(
                f"is ambiguous: write {first}{second} for one return period, or give the option "
                "once for each"
            )
        if match := re.match(r"\s*(\d\d?(\.\d+)?) ?%", text):
            years = -50 / math.log1p(-max(float(match[1]), 0.001) / 100)
            raise GeohazError(f"must be in years: {match[1]} % in 50 years is {years:.0f}")
    return _each(_number(1e-3, 1e9, yr=1, years=1))(value)


def _one_name(value: object) -> str:
    if len(names := _many(value)) != 1:
        raise GeohazError("must be the name of one column")
    return str(names[0])


def _flag(value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise GeohazError("must be true or false")
    return bool(value)


def _pairs(value: object) -> list[str]:
    items = [f"{k}={v}" for k, v in value.items()] if isinstance(value, Mapping) else _many(value)
    if not all(isinstance(item, str) and "=" in item for item in items):
        raise GeohazError("must have the form left=right")
    return items


def _layers(value: object) -> list[str]:
    names = [str(name).lower().replace("-", "_") for name in _words(value)]
    for name in set(names) - {*IN_ALL, *BY_NAME_ONLY, "all"}:
        raise unknown("layer", name, [*IN_ALL, *BY_NAME_ONLY, "all"])
    chosen = [*names, *IN_ALL] if "all" in names else names
    return [name for name in IN_ALL + BY_NAME_ONLY if name in chosen]


def _number_or_map(name: str) -> Callable[[object], object]:
    quantity = MAPPED[name]
    assert quantity.limits is not None
    number = _number(*quantity.limits, **quantity.units)
    return lambda value: number(value) if quantity.is_number(value) else value


def _start(value: object) -> float:
    found = values.year(value)
    if found is None or not -1e5 < found < 1e4:
        raise GeohazError("must be a year or a date")
    return found


def _breaks(value: object) -> Breaks:
    """From a mapping, numbers, or texts such as `auto`, `10%,20%` and `pga=0.2,0.4`."""
    given: dict[str, list[object]] = {}
    if isinstance(value, Mapping):
        given = {str(key): _many(edges) for key, edges in value.items()}
    else:
        for item in _many(value):
            key, _, edges = str(item).rpartition("=")
            given.setdefault(key.strip() or EVERY_LAYER, []).append(edges)
    return {key: _edges(items) for key, items in given.items()}


def _edges(items: list[object]) -> list[float] | str:
    words = re.findall(r"[^\s,;]+(?: %)?", " ".join(map(str, items)).lower())
    if words in ([AUTO], [FIXED]):
        return words[0]
    try:
        edges = [float(word.removesuffix("%")) for word in words]
    except ValueError:
        raise GeohazError("must be auto, fixed, or numbers such as 0.1,0.2 or 10%,20%") from None
    if words and words[-1].endswith("%"):
        edges = [round(edge / 100, 12) for edge in edges]
    if not edges or edges != sorted(set(edges)) or not np.isfinite(edges).all():
        raise GeohazError("must rise from one break to the next")
    return edges


def _area(value: object) -> object:
    if isinstance(value, shapely.Geometry):
        value = gpd.GeoSeries([value], crs=4326)
    return gpd.GeoDataFrame(geometry=value) if isinstance(value, gpd.GeoSeries) else value


def _basemap(value: object) -> str | None:
    if isinstance(value, bool):
        return DEFAULTS["basemap"] if value else None
    return str(value["name"] if isinstance(value, Mapping) else value)


def _one_of(*choices: str) -> Callable[[object], str]:
    def parse(value: object) -> str:
        if (choice := str(value).strip().lower()) not in choices:
            raise GeohazError(f"must be {' or '.join(choices)}")
        return choice

    return parse


def _distances(value: object) -> Choices:
    return choices_of(value, Cutoff.parse)


def _workers(value: object) -> int:
    return int(_number(1, 4096)(value))


def _option(parse: Callable[[Any], Any] = lambda value: value, default: Any = None) -> Any:
    return field(default_factory=lambda: default, metadata={"parse": parse})


@dataclass(frozen=True)
class ReadOptions:
    """The options that every reader of a file may need."""

    column: list[str] = _option(_pairs, ())
    skip_invalid: bool = _option(_flag, False)
    input_crs: CRSLike | None = _option()
    encoding: str | None = _option(str)
    offline: bool = _option(_flag, False)
    inherited: Collection[str] = ()  # the options that a bundled preset or a job gave

    @property
    def is_offline(self) -> bool:
        switch = os.environ.get("GEOHAZ_OFFLINE", "").strip().lower()
        return self.offline or switch not in ("", "0", "false", "no", "off")

    @property
    def columns(self) -> dict[str, str]:
        """The user's heading for each column of ours that `column` names."""
        pairs = (item.partition("=") for item in self.column)
        return {ours.strip().lower(): theirs.strip() for ours, _, theirs in pairs}

    def renamed(self, names: Collection[str]) -> dict[str, str]:
        """Return the user's headings for these columns, and note that a reader has sought them."""
        found = {ours: theirs for ours, theirs in self.columns.items() if ours in names}
        for ours in found:
            note_use(f"sought {ours}")
        return found


@dataclass(frozen=True)
class FaultOptions(ReadOptions):
    """The options that decide a run's sources."""

    faults: list[Table] = _option(_many, ())
    set: list[str] = _option(_pairs, ())
    join: FilePath | None = _option()
    merge_by: str | None = _option(_one_name)
    scaling: str | None = _option(str)
    minor_gr: bool = _option(_flag, False)
    mag_step: float = _option(_number(0.0001, 2), DEFAULTS["mag_step"])
    gmm: Choices = _option(choices_of, ())
    part: CutOut | None = None  # the part of a bundled national model to load, if not all
    wants_rows: bool = False  # whether even a large OpenQuake model is to be split into plain rows


@dataclass(frozen=True)
class SiteOptions(ReadOptions):
    """The options that decide a run's site model."""

    geology: GroundLayer | None = _option()
    units: Table | None = _option()
    vs30: GroundLayer | float | None = _option()
    vs30_measured: bool = _option(_flag, False)
    backarc: bool = _option(_flag, False)
    site_model: list[Table] = _option(_many, ())
    site_value: list[str] = _option(_pairs, ())
    susceptibility: GroundLayer | None = _option()
    building: str | None = _option(lambda text: str(building_of(text)))
    mapped: Mapping[str, float | GroundLayer] = field(default_factory=dict)  # those of MAPPED

    @property
    def has_one_vs30(self) -> bool:
        """Whether `vs30` is a number, or is not given."""
        return self.vs30 is None or SITE_PROPERTIES["vs30"].is_number(self.vs30)

    @property
    def site_values(self) -> dict[str, str]:
        pairs = (item.partition("=") for item in self.site_value)
        return {name.strip(): value.strip() for name, _, value in pairs}


@dataclass(frozen=True)
class PlaceOptions(ReadOptions):
    """The options that decide where a map is, and what its pictures show."""

    place: list[str] = _option(_each(str, _many), ())
    area: Table | None = _option(_area)
    bounds: Sequence[float] | None = _option(_many)  # if empty, a national model needs them given
    cell: str | None = _option(str)
    crs: CRSLike | None = _option()
    breaks: Breaks | None = _option(_breaks)
    title: str | None = _option(str)
    overlay: list[Table] = _option(_many, ())
    basemap: str | None = _option(_basemap)


@dataclass(frozen=True)
class Settings(FaultOptions, SiteOptions, PlaceOptions):
    """Every option of a call, parsed. `inputs.options` says what each one means.

    A reader takes only the part that it needs. The calculation takes a `HazardRequest`.
    """

    years: float = _option(_number(1e-6, 1e7, yr=1, years=1), DEFAULTS["years"])
    start: float = field(default_factory=lambda: _start("today"), metadata={"parse": _start})
    starts_today: bool = True
    exceed: list[Level] | None = _option(_each(Level.parse, _many))
    added_uncertainty: str = _option(_one_of("usgs", "none"), DEFAULTS["added_uncertainty"])
    gridded: str = _option(_one_of("usgs", "finite"), DEFAULTS["gridded"])
    truncation: float = _option(_number(0, math.inf), DEFAULTS["truncation"])
    max_distance: Choices = _option(_distances, ())
    mean: str = _option(_one_of("probabilities", "rates"), DEFAULTS["mean"])
    rupture_step: float = _option(_number(0.001, 50, km=1), DEFAULTS["rupture_step"])
    exact: bool = _option(_flag, False)
    allow_incomplete: bool = _option(_flag, False)
    layers: list[str] = _option(_layers, ("probability",))
    return_period: list[float] = _option(_return_periods, ())
    imt: list[str] = _option(_each(measure), ())
    curves: bool = _option(_flag, False)
    uhs: bool = _option(_flag, False)
    fractiles: list[float] = _option(_each(_number(0, 1)), ())
    min_mag: float | None = _option(_number(0, 10))
    fault: list[str] = _option(_each(str, _many), ())
    mag: float | None = _option(_number(3, 9.8))
    amplification: Places | None = _option()
    workers: int | None = _option(_workers)
    scheduler: str | None = _option(str)
    restart: bool = _option(_flag, False)

    @classmethod
    def parsers(cls) -> dict[str, Callable[[Any], Any]]:
        """Return the parser of each option, by the option's name."""
        own = {one.name: one.metadata["parse"] for one in fields(cls) if one.metadata}
        return own | {name: _number_or_map(name) for name in MAPPED}

    @classmethod
    def parse(cls, options: Options) -> "Settings":
        parsed: Options = {"starts_today": options.get("start") in (None, "today")}
        for name, parse in cls.parsers().items():
            if (value := options.get(name)) is None:
                continue
            try:
                parsed[name] = parse(value)
            except GeohazError as error:
                if str(error).startswith(("level", "unknown")):
                    raise
                typed = ",".join(map(str, _many(value)))
                raise GeohazError(f"{name} '{typed}' {error}") from None
        mapped = {name: parsed.pop(name) for name in MAPPED if name in parsed}
        return cls(**parsed, mapped=mapped)

    def value_of(self, option: str) -> Any:
        return self.mapped.get(option) if option in MAPPED else getattr(self, option)

    @property
    def window(self) -> Window:
        return Window(self.start, self.years)

    @property
    def threads(self) -> int:
        return self.workers or usable_cores()

    @property
    def crustal_km(self) -> float:
        """How far the ruptures of active crust count."""
        return cutoff_for(ACTIVE, self.max_distance).km

    def gmms_for(self, regions: Iterable[str]) -> GmmsByRegion:
        is_added = self.added_uncertainty == "usgs"
        return GmmsByRegion.chosen([*dict.fromkeys(regions)], self.gmm, self.max_distance, is_added)


def overlay(base: Options, over: Options) -> Options:
    """Options given beside a preset win, and displace those that they stand in for."""
    over = {key: value for key, value in over.items() if value is not None}
    displaced = set()
    if over.keys() & {"vs30", "geology", "site_model"}:
        displaced |= {"geology", "units", "vs30", "site_model"}
    if over.get("return_period") or over.get("curves"):
        displaced.add("exceed")
    if over.keys() & {"place", "area", "bounds"}:
        displaced.add("title")  # it was for another place
    if over.get("place") or "area" in over:
        displaced |= {"bounds", "cell", "crs", "place"} if base.get("bounds") else {"place"}
    elif "bounds" in over:
        displaced |= {"area", "place"}
    merged = {key: value for key, value in base.items() if key not in displaced}
    if "breaks" in over and merged.get("breaks") == AUTO:
        over["breaks"] = {EVERY_LAYER: AUTO} | _parsed("breaks", over["breaks"])
    for key in ("set", "column", "site_value"):
        if key in over and key in merged:
            over[key] = [*_pairs(merged[key]), *_pairs(over[key])]
    for key in BY_REGION:
        if key in over and key in merged:
            over[key] = (*inherited(key, merged[key]), *_parsed(key, over[key]))
    return merged | over


def inherited(key: str, value: object) -> Choices:
    """A preset's choices by region, which need not all be of use."""
    return tuple(choice._replace(is_inherited=True) for choice in _parsed(key, value))


def _parsed(key: str, value: object) -> Any:
    return getattr(Settings.parse({key: value}), key)
