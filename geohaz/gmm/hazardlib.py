"""A model of OpenQuake's, as `oq:NAME` or `oq:NAME(key = value, ...)`.

Its hazard library is AGPL, and is never required: it is imported here, if the user has it.
"""

import importlib
import os
import threading
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import tomli_w

from geohaz.errors import GeohazError, some
from geohaz.gmm.base import GroundMotionModel, MeanAndSigma, MotionInputs
from geohaz.gmm.levels import period_s
from geohaz.gmm.tectonics import setting_of

PREFIX = "oq:"
TO_GEOMETRIC_MEAN = "horiz_comp_to_geom_mean"  # a job's key, which stands among the parameters
FILE_KEYS = ("_file", "_table")  # how the parameters that name a file end

_SAME = ("mag", "rake", "dip", "ztor", "width", "rjb", "rrup", "rx", "ry0", "repi", "rhypo")
_OURS = {name: name for name in (*_SAME, "vs30", "backarc")}
_OURS |= {"hypo_depth": "zhyp", "z1pt0": "z1", "z2pt5": "z25", "vs30measured": "vs30_measured"}
_DERIVED = {"zbot", "rvolc"}  # the last is always 0, as OpenQuake has it
_NOT_KNOWN = -999  # a basin's depth
# A model is also tried out on made-up sites, which have none of the user's columns.
_STAND_INS = {"siteclass": "B", "ec8": "B", "ec8_p18": "B", "geology": "UNKNOWN", "region": 0}
# Models with these give OpenQuake more than one distribution to sum.
_MIXED = ("weights_signs", "mixture_model", "weights")

_in_use = threading.Lock()  # its models keep state between calls


class OpenQuakeModel(GroundMotionModel):
    """It holds only its text, so that it can be sent to another process."""

    _greatest_backarc = 2

    def __init__(self, text: str) -> None:
        self.name, self.text = PREFIX + text, text
        theirs = _load(text)
        maker = _maker(text, None, None)
        of_site = set(maker.REQUIRES_SITES_PARAMETERS)
        needs = of_site | set(maker.REQUIRES_DISTANCES) | set(maker.REQUIRES_RUPTURE_PARAMETERS)
        self.site_columns = tuple(sorted(of_site - _OURS.keys()))
        if unknown := needs - _OURS.keys() - _DERIVED - set(self.site_columns):
            raise GeohazError(f"gmm {self.name} needs {some(sorted(unknown))}, which geohaz lacks")
        if any(hasattr(theirs, name) for name in _MIXED):
            raise GeohazError(
                f"gmm {self.name} is a mixture of distributions; give its parts, with weights"
            )
        needs |= {"ztor", "width", "dip"} if "zbot" in needs else set()
        self.fields = {name: ours for name, ours in _OURS.items() if name in needs}
        self._ignores_ground = not of_site - {"backarc", "vs30measured", "lon", "lat"}
        # With vs30 among them, it gets no site factor of ours.
        self.inputs = tuple({"mag", "vs30", *self.fields.values()})
        kinds = {kind.__name__.lower() for kind in theirs.DEFINED_FOR_INTENSITY_MEASURE_TYPES}
        self.measures = tuple(kind for kind in ("pga", "pgv", "sa") if kind in kinds or not kinds)
        made_for = theirs.DEFINED_FOR_TECTONIC_REGION_TYPE
        setting = setting_of(str(getattr(made_for, "value", made_for)))
        self.regions = (setting,) if setting else ()

    def evaluate(self, imt: str, s: MotionInputs) -> MeanAndSigma:
        """One magnitude at a call, which is all that some models take."""
        given = {theirs: getattr(s, ours) for theirs, ours in self.fields.items()} | {"mag": s.mag}
        given |= {name: s.site.get(name, _STAND_INS.get(name, 1)) for name in self.site_columns}
        if {"ztor", "width", "dip"} <= given.keys():
            given["zbot"] = s.ztor + s.width * np.sin(np.radians(s.dip))
        for name, factor in (("z1pt0", 1000), ("z2pt5", 1)):
            if name in given:
                given[name] = np.nan_to_num(factor * given[name], nan=_NOT_KNOWN)
        shape = np.broadcast_shapes(*map(np.shape, given.values()))
        columns = {name: np.broadcast_to(cells, shape).ravel() for name, cells in given.items()}
        columns["mag"] = columns["mag"].astype(float).round(5)
        theirs = imt.upper() if imt.startswith("pg") else f"SA({period_s(imt)})"
        found, rounded = np.empty((2, len(columns["mag"])), np.float32), columns["mag"].round(2)
        with _in_use, _calling(self.name):
            is_tabled = hasattr(_load(self.text), "set_tables")
            for mag in np.unique(rounded):
                these = np.flatnonzero(rounded == mag)
                build = _maker.__wrapped__ if is_tabled else _maker
                maker = build(self.text, theirs, f"{mag:.2f}" if is_tabled else None)
                context = maker.new_ctx(len(these))
                for name in columns.keys() & set(context.dtype.names):
                    context[name] = columns[name][these]
                found[:, these] = maker.get_mean_stds([context], split_by_mag=False)[:2, 0, 0]
        return found[0].reshape(shape), found[1].reshape(shape)


@cache
def model_of(text: str) -> OpenQuakeModel:
    return OpenQuakeModel(text)


def text_of(name: str, parameters: Mapping[str, object]) -> str:
    """What follows `oq:`."""
    return f"{name}({_inline(parameters)[1:-1]})" if parameters else name


def _inline(value: object) -> str:
    if isinstance(value, Mapping):
        keys = (tomli_w.dumps({key: 0}).rpartition(" = ")[0] for key in value)
        return "{" + ", ".join(f"{k} = {_inline(v)}" for k, v in zip(keys, value.values())) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"_": value}).removeprefix("_ = ").strip()


def _module(name: str, text: str) -> ModuleType:
    try:
        return importlib.import_module(f"openquake.hazardlib.{name}")
    except ImportError as error:
        raise GeohazError(
            f"gmm {PREFIX}{text} is not built in, and needs OpenQuake's hazard library ({error}): "
            "install openquake.engine beside geohaz, or choose a built-in model with --gmm"
        ) from None


def _parameters(text: str) -> dict[str, object]:
    return tomllib.loads(f"_ = {{{text.partition('(')[2].removesuffix(')')}}}")["_"]


@cache
def _load(text: str) -> Any:
    valid, name = _module("valid", text), text.partition("(")[0].strip()
    with _calling(PREFIX + text):
        own = {key: value for key, value in _parameters(text).items() if key != TO_GEOMETRIC_MEAN}
        # OpenQuake keeps only the name of a full path, so the files go relative to their folder.
        files = {key: Path(str(own[key])) for key in own if key.endswith(FILE_KEYS)}
        files = {key: path for key, path in files.items() if path.is_absolute()}
        folder = os.path.commonpath([path.parent for path in files.values()]) if files else ""
        own |= {key: str(path.relative_to(folder)) for key, path in files.items()}
        return valid.gsim(tomli_w.dumps({name: own}) if own else name, folder)


@cache
def _maker(text: str, imt: str | None, mag: str | None) -> Any:
    with _calling(PREFIX + text):
        given = {
            "mags": [mag] if mag else [],
            TO_GEOMETRIC_MEAN: _parameters(text).get(TO_GEOMETRIC_MEAN, False),
        }
        return _module("contexts", text).simple_cmaker([_load(text)], [imt] if imt else [], **given)


@contextmanager
def _calling(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    except GeohazError:
        raise
    except Exception as error:
        raise GeohazError(f"gmm {name}: OpenQuake says {type(error).__name__}: {error}") from None
