"""The weighted models of a run, applied to any ground."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geohaz.errors import GeohazError, unknown, warn
from geohaz.motion.ask14 import ASK14
from geohaz.motion.base import GroundMotionModel, MotionInputs
from geohaz.motion.bssa14 import BSSA14
from geohaz.motion.cb14 import CB14
from geohaz.motion.cy14 import CY14
from geohaz.motion.jb88 import JB88
from geohaz.motion.levels import period_s, title_of
from geohaz.motion.sadigh97 import Sadigh97

ROCK_VS30 = 760.0
QUAKE_FIELDS = ("mag", "rake", "dip", "ztor", "width", "zhyp")
DISTANCE_FIELDS = ("rjb", "rrup", "rx", "ry0")

MODELS = {model.name: model for model in (JB88(), BSSA14(), ASK14(), CB14(), CY14(), Sadigh97())}
_NGAW2 = ("ask14", "bssa14", "cb14", "cy14")
_PROBE = np.array([[6], [0], [60], [2], [10], [6]], np.float32)
_PROBE_KM = np.full((4, 1), 10, np.float32)

# Borcherdt (1994): exponents of the short- and mid-period factors, by rock PGA in g.
_INPUT_PGA = (0.1, 0.2, 0.3, 0.4)
_SHORT, _MID = (0.35, 0.25, 0.10, -0.05), (0.65, 0.60, 0.53, 0.45)


class Soil(NamedTuple):
    """The ground under sites, as float32 arrays of one shape. NaN is not known."""

    vs30: np.ndarray
    amplification: np.ndarray
    z1: np.ndarray
    z25: np.ndarray
    measured: np.ndarray

    @classmethod
    def of(
        cls,
        vs30: Any,
        amplification: Any = np.nan,
        z1: Any = np.nan,
        z25: Any = np.nan,
        measured: Any = np.nan,
    ) -> "Soil":
        parts = np.broadcast_arrays(np.atleast_1d(vs30), amplification, z1, z25, measured)
        return cls(*(part.astype(np.float32) for part in parts))

    def take(self, index: Any) -> "Soil":
        return Soil(*(part[index] for part in self))


ROCK = Soil.of(ROCK_VS30, 1.0)


@dataclass(frozen=True)
class Mixture:
    """Alternative models whose weights sum to one."""

    models: tuple[GroundMotionModel, ...]
    weights: tuple[float, ...]
    vs30_measured: bool = False

    @classmethod
    def parse(cls, given: Any, vs30_measured: bool = False) -> "Mixture":
        """From a name, `a=0.6,b=0.4`, a model, a list of these, or a mapping to weights."""
        pairs = _pairs(given)
        if all(weight is None for _, weight in pairs):
            pairs = [(model, 1 / len(pairs)) for model, _ in pairs]
        try:
            weights = [float(weight) for _, weight in pairs]
        except (TypeError, ValueError):
            weights = []
        if not weights or min(weights) <= 0 or not abs(sum(weights) - 1) <= 0.0011:
            raise GeohazError(
                f"gmm '{given}': give every model a weight above zero, and make them sum to 1"
            )
        shares: dict[GroundMotionModel, float] = {}
        for (item, _), weight in zip(pairs, weights):
            members = _members(item)
            for model in members:
                shares[model] = shares.get(model, 0) + weight / sum(weights) / len(members)
        return cls(tuple(shares), tuple(shares.values()), vs30_measured)

    def __str__(self) -> str:
        names = tuple(model.name for model in self.models)
        if names == _NGAW2 and set(self.weights) == {0.25}:
            return "ngaw2"
        listed = ",".join(f"{name}={weight:.10g}" for name, weight in zip(names, self.weights))
        return names[0] if len(names) == 1 else listed

    @property
    def inputs(self) -> set[str]:
        return {name for model in self.models for name in model.inputs}

    @property
    def rjb_only(self) -> bool:
        return not self.inputs & {"rrup", "rx", "ry0"}

    @property
    def symmetric_when_vertical(self) -> bool:
        return all(
            m._symmetric_when_vertical or not {"rx", "ry0"} & {*m.inputs} for m in self.models
        )

    def predicts(self, imt: str) -> bool:
        return all((imt if imt.startswith("pg") else "sa") in m.measures for m in self.models)

    def require(self, imts: set[str]) -> None:
        """Refuse measures and periods that a model lacks."""
        for imt in sorted(imts):
            if not self.predicts(imt):
                raise GeohazError(
                    f"gmm {self} does not predict {title_of(imt)}: choose another --gmm, or ask "
                    "for other levels with --exceed"
                )
            for model in self.models:
                self.predict(model, imt, _PROBE, _PROBE_KM, ROCK)

    def responds_to(self, field: str, imts: set[str]) -> bool:
        """Whether one of the ground's `z1`, `z25` and `measured` changes any of these measures."""
        two = Soil.of([300, 300], 1.0)._replace(**{field: np.array([0, 4], np.float32)})
        return any(
            first != second
            for model in self.models
            for imt in imts
            for first, second in self.predict(model, imt, _PROBE, _PROBE_KM, two)
        )

    def same_rake(self, rakes: np.ndarray) -> np.ndarray:
        """For each rake, the least of these rakes that every model treats just as it does."""
        distinct, index = np.unique(rakes, return_inverse=True)
        quake = np.repeat(_PROBE, len(distinct), axis=1)
        quake[1] = distinct
        imts = [imt for imt in ("pga", "pgv", "sa1.0") if self.predicts(imt)]
        answers = [
            part
            for model in self.models
            for imt in imts
            for part in self.predict(model, imt, quake, _PROBE_KM, ROCK)
        ]
        _, first, same = np.unique(answers, axis=1, return_index=True, return_inverse=True)
        return distinct[first][same.ravel()][index]

    def warn_outside_range(self, spans: Mapping[str, tuple[float, float]]) -> None:
        """One warning for all that lies outside the models' declared ranges."""
        words = {"mag": "magnitude", "distance": "distance (km)", "vs30": "Vs30 (m/s)"}
        found = [
            f"{model.name} covers {words.get(key, key)} {low:g} to {high:g}, and this run has "
            f"{spans[key][0]:.4g} to {spans[key][1]:.4g}"
            for model in self.models
            for key, (low, high) in model.ranges.items()
            if key in spans and (spans[key][0] < low - 1e-4 or spans[key][1] > high + 1e-4)
        ]
        if found:
            warn("extrapolating outside a model's range: " + "; ".join(found))

    def predict(
        self, model: GroundMotionModel, imt: str, quake: Any, distance: Any, soil: Soil
    ) -> tuple[np.ndarray, np.ndarray]:
        """ln median and sigma on `soil`, at the full broadcast shape.

        `quake` and `distance` hold QUAKE_FIELDS and DISTANCE_FIELDS along their first axis.
        """
        fields = dict(zip(QUAKE_FIELDS, quake)) | dict(zip(DISTANCE_FIELDS, distance))
        fields |= {"vs30": soil.vs30, "z1": soil.z1, "z25": soil.z25}
        declared: dict[str, Any] = {
            key: fields[key] if key in model.inputs else _Undeclared(model.name, key)
            for key in (*QUAKE_FIELDS, *DISTANCE_FIELDS, "vs30", "z1", "z25")
        }
        measured: bool | np.ndarray = self.vs30_measured
        if not np.isnan(soil.measured).all():
            measured = np.where(np.isnan(soil.measured), measured, soil.measured > 0)
        inputs = MotionInputs(**declared, vs30_measured=measured)
        mean, sigma = model.evaluate(imt, inputs)
        if "vs30" not in model.inputs:
            mean = mean + _ln_amplification(model, imt, inputs, soil)
        if not math.isfinite(np.sum(mean) + np.sum(sigma)) or np.min(sigma, initial=0) < 0:
            raise GeohazError(f"gmm {model.name} gave a median or sigma of {imt} that is not valid")
        shape = np.broadcast_shapes(quake[0].shape, distance[0].shape, soil.vs30.shape)
        return np.broadcast_to(mean, shape), np.broadcast_to(sigma, shape)

    def ln_median(self, imt: str, quake: Any, distance: Any, soil: Soil) -> Any:
        """The weighted mean of the models' ln medians."""
        each = zip(self.weights, self.models)
        return sum(w * self.predict(model, imt, quake, distance, soil)[0] for w, model in each)

    def blend(self, imt: str, quake: Any, distance: Any, soil: Soil) -> tuple[Any, Any]:
        """The mean and standard deviation of ln motion over all the models together."""
        each = [self.predict(model, imt, quake, distance, soil) for model in self.models]
        mean = sum(w * m for w, (m, _) in zip(self.weights, each))
        return mean, np.sqrt(
            sum(w * (s**2 + (m - mean) ** 2) for w, (m, s) in zip(self.weights, each))
        )


class _Undeclared:
    """Stands in for an input that a model did not declare, and fails on any use.

    The engine tabulates and groups ruptures by the declared inputs alone, so reading another
    one would give wrong numbers without a sign.
    """

    def __init__(self, model: str, field: str) -> None:
        self.message = f"gmm {model} reads '{field}': add it to the model's `inputs`"

    def _fail(self, *args: Any, **kwargs: Any) -> Any:
        raise GeohazError(self.message)

    __array__ = __array_ufunc__ = __neg__ = __abs__ = __pow__ = __rpow__ = _fail
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _fail
    __truediv__ = __rtruediv__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _fail


def _ln_amplification(
    model: GroundMotionModel, imt: str, inputs: MotionInputs, soil: Soil
) -> np.ndarray:
    """A rock model's site term: the unit's own factor, else Borcherdt (1994) from Vs30."""
    factor = np.log(soil.amplification)
    if not np.isnan(factor).any():
        return factor
    if "pga" not in model.measures:
        raise GeohazError(f"gmm {model.name} needs a 'vs30' input or a PGA to be used with Vs30")
    exponents = _SHORT if 0 <= period_s(imt) <= 0.5 else _MID
    exponent = np.interp(np.exp(model.evaluate("pga", inputs)[0]), _INPUT_PGA, exponents)
    from_vs30 = exponent.astype(np.float32) * np.log(ROCK_VS30 / soil.vs30)
    return np.where(np.isnan(factor), from_vs30, factor)


def _pairs(given: Any) -> list[tuple[Any, Any]]:
    if isinstance(given, Mapping):
        return list(given.items())
    if isinstance(given, list | tuple):
        return [pair for item in given for pair in _pairs(item)]
    if isinstance(given, str):
        parts = [part.partition("=") for part in given.split(",")]
        return [(name, weight if equals else None) for name, equals, weight in parts]
    return [(given, None)]


def _members(item: Any) -> list[GroundMotionModel]:
    if isinstance(item, type) and issubclass(item, GroundMotionModel):
        item = item()
    if isinstance(item, GroundMotionModel):
        fields = [field.name for field in dataclasses.fields(MotionInputs)]
        for name in set(item.inputs) - set(fields):
            raise unknown(f"input of gmm {item.name}", name, fields)
        return [item]
    name = str(item).strip().lower()
    if name != "ngaw2" and name not in MODELS:
        raise unknown("gmm", item, [*MODELS, "ngaw2"])
    return [MODELS[member] for member in (_NGAW2 if name == "ngaw2" else [name])]
