"""A model of OpenQuake's, as `oq:NAME` or `oq:NAME(key = value, ...)`.

Its hazard library is AGPL, and is never required: it is imported here, if the user has it.
"""

import importlib.util
import os
import sys
import threading
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import tomli_w

from geohaz.errors import GeohazError, log, some, unknown
from geohaz.gmm.base import GroundMotionModel, MeanAndSigma, MotionInputs
from geohaz.gmm.levels import period_s
from geohaz.gmm.tectonics import setting_of

PREFIX = "oq:"
TO_GEOMETRIC_MEAN = "horiz_comp_to_geom_mean"  # a job's key, which stands among the parameters
FILE_KEYS = ("_file", "_table")  # how the parameters that name a file end
INSTALL = (
    'To get it, run `pip install "geohaz[openquake]"` where geohaz is installed, and then '
    "`pip install --no-deps openquake.engine==3.26.2`. That installs older versions of numba, "
    "numpy and pandas, so use an environment that only geohaz uses"
)

_SAME = ("mag", "rake", "dip", "ztor", "width", "rjb", "rrup", "rx", "ry0", "repi", "rhypo")
_OURS = {name: name for name in (*_SAME, "vs30", "backarc")}
_OURS |= {"hypo_depth": "zhyp", "z1pt0": "z1", "z2pt5": "z25", "vs30measured": "vs30_measured"}
_DERIVED = {"zbot", "rvolc"}  # the last is always 0, as OpenQuake has it
_NOT_KNOWN = -999  # a basin's depth
_NEAREST_KM = 0.01  # some models take the logarithm of a distance, which no mesh makes zero
# A model is also tried out on made-up sites, which have none of the user's columns.
_STAND_INS = {"siteclass": "B", "ec8": "B", "ec8_p18": "B", "geology": "UNKNOWN", "region": 0}
# Models with these give OpenQuake more than one distribution to sum.
_MIXED = ("weights_signs", "mixture_model", "weights")

_TRIAL_MAGS = np.array([6.3, 4.6, 8.8, 5.4, 7.9, 6.9, 5.1, 8.3, 5.8, 7.3])

Columns = dict[str, np.ndarray]

_in_use = threading.Lock()  # its models keep state between calls


class OpenQuakeModel(GroundMotionModel):
    """It holds only its text, so that it can be sent to another process."""

    _greatest_backarc = 2

    def __init__(self, text: str) -> None:
        self.name, self.text = PREFIX + text, text
        self._takes_many: dict[str, bool] = {}  # by measure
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
        given = {theirs: getattr(s, ours) for theirs, ours in self.fields.items()} | {"mag": s.mag}
        given |= {name: s.site.get(name, _STAND_INS.get(name, 1)) for name in self.site_columns}
        if {"ztor", "width", "dip"} <= given.keys():
            given["zbot"] = s.ztor + s.width * np.sin(np.radians(s.dip))
        for name in given.keys() & {"rrup", "rhypo"}:
            given[name] = np.maximum(given[name], _NEAREST_KM)
        for name, factor in (("z1pt0", 1000), ("z2pt5", 1)):
            if name in given:
                given[name] = np.nan_to_num(factor * given[name], nan=_NOT_KNOWN)
        shape = np.broadcast_shapes(*map(np.shape, given.values()))
        columns = {name: np.broadcast_to(cells, shape).ravel() for name, cells in given.items()}
        columns["mag"] = columns["mag"].astype(float).round(5)
        theirs = imt.upper() if imt.startswith("pg") else f"SA({period_s(imt)})"
        with _in_use, _calling(self.name):
            if theirs not in self._takes_many:
                self._takes_many[theirs] = self._takes_many_magnitudes(theirs, columns)
            if self._takes_many[theirs]:
                found = self._call(theirs, columns)
            else:
                found = self._call_by_magnitude(theirs, columns)
        return found[0].reshape(shape), found[1].reshape(shape)

    def _takes_many_magnitudes(self, imt: str, columns: Columns) -> bool:
        """OpenQuake gives a model one magnitude at a call, and some models rely on that.

        Most do not, and are then much quicker. A trial of both ways tells them apart.
        """
        if not len(columns["mag"]) or hasattr(_load(self.text), "set_tables"):
            return False
        picks = np.linspace(0, len(columns["mag"]) - 1, len(_TRIAL_MAGS)).astype(int)
        trial = {name: cells[picks] for name, cells in columns.items()} | {"mag": _TRIAL_MAGS}
        with suppress(Exception):  # it is their code, and the usual way will show any real fault
            together, apart = self._call(imt, trial), self._call_by_magnitude(imt, trial)
            return bool(np.allclose(together, apart, rtol=0, atol=1e-6, equal_nan=True))
        return False

    def _call_by_magnitude(self, imt: str, columns: Columns) -> np.ndarray:
        found, rounded = np.empty((2, len(columns["mag"])), np.float32), columns["mag"].round(2)
        is_tabled = hasattr(_load(self.text), "set_tables")
        for mag in np.unique(rounded):
            these = np.flatnonzero(rounded == mag)
            own = {name: cells[these] for name, cells in columns.items()}
            found[:, these] = self._call(imt, own, f"{mag:.2f}" if is_tabled else None)
        return found

    def _call(self, imt: str, columns: Columns, tabled_mag: str | None = None) -> np.ndarray:
        """Return the means and the sigmas. A table is set up afresh for each magnitude."""
        maker = (_maker.__wrapped__ if tabled_mag else _maker)(self.text, imt, tabled_mag)
        context = maker.new_ctx(len(columns["mag"]))
        for name in columns.keys() & set(context.dtype.names):
            context[name] = columns[name]
        return maker.get_mean_stds([context], split_by_mag=False)[:2, 0, 0].astype(np.float32)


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


def module(name: str, wanted: str) -> ModuleType:
    """Import a part of the library, for the sake of what is `wanted`."""
    if "openquake.hazardlib" not in sys.modules and importlib.util.find_spec("openquake"):
        log.info("Loading OpenQuake's library. The first time, that takes a minute or two.")
    try:
        return importlib.import_module(f"openquake.hazardlib.{name}")
    except ImportError as error:
        raise GeohazError(
            f"{wanted} is not built in, and needs OpenQuake's hazard library ({error}). {INSTALL}"
        ) from None


def _parameters(text: str) -> dict[str, object]:
    return tomllib.loads(f"_ = {{{text.partition('(')[2].removesuffix(')')}}}")["_"]


@cache
def _load(text: str) -> Any:
    valid, name = module("valid", f"gmm {PREFIX}{text}"), text.partition("(")[0].strip()
    with _calling(PREFIX + text):
        own = {key: value for key, value in _parameters(text).items() if key != TO_GEOMETRIC_MEAN}
        # OpenQuake keeps only the name of a full path, so the files go relative to their folder.
        files = {key: Path(str(own[key])) for key in own if key.endswith(FILE_KEYS)}
        files = {key: path for key, path in files.items() if path.is_absolute()}
        folder = os.path.commonpath([path.parent for path in files.values()]) if files else ""
        own |= {key: str(path.relative_to(folder)) for key, path in files.items()}
        name = _known_name(name, valid)
        if own and name in getattr(valid, "gsim_aliases", ()):
            # An alias stands for a model with some parameters.
            ((name, usual),) = tomllib.loads(valid.gsim_aliases[name]).items()
            own = usual | own
        return valid.gsim(tomli_w.dumps({name: own}) if own else name, folder)


def _known_name(name: str, valid: ModuleType) -> str:
    """Return a model's name as the library now spells it."""
    names = list(getattr(valid, "registry", ()))
    if name in names or not names:
        return name
    if len(alike := [known for known in names if known.lower() == name.lower()]) == 1:
        return alike[0]
    raise unknown("model of OpenQuake's", name, names)


@cache
def _maker(text: str, imt: str | None, mag: str | None) -> Any:
    with _calling(PREFIX + text):
        given = {
            "mags": [mag] if mag else [],
            TO_GEOMETRIC_MEAN: _parameters(text).get(TO_GEOMETRIC_MEAN, False),
        }
        return module("contexts", f"gmm {PREFIX}{text}").simple_cmaker(
            [_load(text)], [imt] if imt else [], **given
        )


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
