"""The options that each public function takes as keywords, with their types.

A function takes them as `**options`. `with_options` then lists each one in the function's signature
and docstring, so that `help()` and notebooks show it. Editors and mypy read the types from here.
"""

from __future__ import annotations

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import ParamSpec, TypedDict, TypeVar, get_type_hints

import geopandas as gpd
import shapely

from geohaz.errors import unknown
from geohaz.gmm.tree import ModelChoice
from geohaz.inputs.options import OPTIONS, default_of
from geohaz.inputs.types import CRSLike, FilePath, GroundLayer, Places, Table

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_UNDER_PRESET = (
    "A keyword that you leave out takes the preset's value. If the preset has none, the default "
    "applies."
)


class _Reading(TypedDict, total=False):
    column: str | Sequence[str] | Mapping[str, str] | None
    skip_invalid: bool | None
    input_crs: CRSLike | None
    encoding: str | None


class FaultKeywords(_Reading, total=False):
    preset: FilePath | None
    join: str | None
    merge_by: str | None
    set: str | Sequence[str] | Mapping[str, object] | None
    scaling: str | None
    minor_gr: bool | None


class _Geology(TypedDict, total=False):
    geology: GroundLayer | None
    units: Table | Mapping[str, str] | None
    offline: bool | None


class _Ground(_Geology, total=False):
    vs30: float | GroundLayer | None
    vs30_measured: bool | None
    z1_km: float | GroundLayer | None
    z25_km: float | GroundLayer | None
    zsed_km: float | GroundLayer | None
    backarc: bool | None
    site_model: Table | Sequence[Table] | None
    site_value: str | Sequence[str] | Mapping[str, float | str] | None


class _Window(TypedDict, total=False):
    years: float | None
    start: float | str | date | None


class _Shaking(_Ground, total=False):
    gmm: ModelChoice | Mapping[str, ModelChoice] | None
    imt: str | Sequence[str] | None
    layers: str | Sequence[str] | None
    susceptibility: GroundLayer | None
    water_table_m: float | GroundLayer | None
    building: str | None


class _Hazard(FaultKeywords, _Shaking, _Window, total=False):
    exceed: str | Sequence[str] | None
    added_uncertainty: str | None
    gridded: str | None
    truncation: float | str | None
    max_distance: float | str | Sequence[str] | Mapping[str, float] | None
    mean: str | None
    return_period: float | Sequence[float] | None
    curves: bool | None
    uhs: bool | None
    rupture_step: float | None
    mag_step: float | None
    exact: bool | None
    allow_incomplete: bool | None


class _Place(TypedDict, total=False):
    place: str | Sequence[str] | None
    area: Table | gpd.GeoSeries | shapely.Geometry | None
    bounds: Sequence[float] | None


class _Pictures(TypedDict, total=False):
    title: str | None
    overlay: Table | Sequence[Table] | None
    basemap: bool | str | None


class _Map(_Place, _Pictures, total=False):
    breaks: str | Sequence[float] | Mapping[str, Sequence[float]] | None
    cell: str | None
    crs: CRSLike | None
    workers: int | None
    scheduler: str | None
    restart: bool | None


class MapKeywords(_Hazard, _Map, total=False):
    pass


class SiteKeywords(_Hazard, total=False):
    fractiles: float | Sequence[float] | None
    workers: int | None


class ForecastKeywords(FaultKeywords, _Window, _Place, total=False):
    min_mag: float | None
    allow_incomplete: bool | None
    offline: bool | None


class ScenarioKeywords(FaultKeywords, _Shaking, total=False):
    fault: str | Sequence[str] | None
    mag: float | None


class ScenarioMapKeywords(ScenarioKeywords, _Map, total=False):
    pass


class IntensityKeywords(FaultKeywords, _Geology, total=False):
    fault: str | Sequence[str] | None
    allow_incomplete: bool | None


class IntensityMapKeywords(IntensityKeywords, _Map, total=False):
    amplification: Places | None


class CheckKeywords(FaultKeywords, _Ground, _Window, total=False):
    pass


class ReportKeywords(_Reading, _Pictures, total=False):
    offline: bool | None


def with_options(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Spell out a function's `**options`, and give a misspelt keyword a hint."""
    signature = inspect.signature(function)
    *own, options = signature.parameters.values()
    typed = globals()[options.annotation.removeprefix("Unpack[").removesuffix("]")]
    shared = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=typed.__annotations__[name].__forward_arg__,
        )
        for name in OPTIONS
        if name in typed.__annotations__
    ]
    names = [parameter.name for parameter in own + shared]

    @functools.wraps(function)
    def checked(*args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        for name in [name for name in keywords if name not in names]:
            if keywords.pop(name) is not None:
                raise unknown("option", name, sorted(OPTIONS.keys() & names))
        return function(*args, **keywords)

    checked.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    checked.__annotations__ = function.__annotations__ | get_type_hints(typed)
    del checked.__annotations__[options.name]
    checked.__doc__ = _docstring(function, [parameter.name for parameter in shared])
    return checked


def _docstring(function: Callable[..., object], names: list[str]) -> str:
    """Return the function's docstring, with each option's text added to its `Args`."""
    own, returns, rest = inspect.cleandoc(function.__doc__ or "").partition("\n\nReturns:")
    if "preset" in names:
        own = own.replace("\n\nArgs:", f"\n\n{_UNDER_PRESET}\n\nArgs:")
    return "\n".join([own, *(_entry(name, function.__name__) for name in names)]) + returns + rest


def _entry(name: str, command: str) -> str:
    option = OPTIONS[name]
    several = " You may give one value or a list." if option.is_repeatable else ""
    text = f"{name}: {option.help}{several} Default: {default_of(name, command)}."
    text = re.sub(r"--([a-z\d-]+)", lambda flag: f"`{flag[1].replace('-', '_')}`", text)
    return textwrap.fill(
        text, 96, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False
    )
