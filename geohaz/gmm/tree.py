"""The logic tree of ground-motion models for one tectonic region."""

import dataclasses
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geohaz.errors import GeohazError, unknown, warn
from geohaz.gmm import epistemic, hazardlib, tabled
from geohaz.gmm.base import BranchedModel, GroundMotionModel, MotionInputs
from geohaz.gmm.cutoff import Cutoff
from geohaz.gmm.epistemic import Branches
from geohaz.gmm.levels import measure, title_of
from geohaz.gmm.predict import SITE_INPUTS, Motion, predict, predict_branches
from geohaz.gmm.records import Distances, Quake, typical_quake
from geohaz.gmm.registry import NAMES, OF_OPENQUAKE, SETS, label_of, members_of
from geohaz.gmm.tectonics import ACTIVE, SETTINGS, STABLE, TRANSITION
from geohaz.gmm.trials import Trials
from geohaz.inputs.site_properties import SITE_PROPERTIES
from geohaz.messages.prose import listed
from geohaz.sites.maps.base import Unit
from geohaz.sites.params import ROCK, SiteParams

OneModel = str | GroundMotionModel | type[GroundMotionModel]
ModelChoice = OneModel | Sequence[OneModel] | Mapping[OneModel, float]

_AT_10_KM = Distances(*np.full((5, 1), 10, np.float32))
_TO_HYPOCENTRE = {"repi", "rhypo"}


class Slot(NamedTuple):
    """A model's chances are multiplied by `share`, and added to the sums of this `number`."""

    model: GroundMotionModel
    number: int
    share: float


@dataclass(frozen=True)
class GmmTree:
    """Alternative models whose weights sum to one, perhaps with the USGS's `added_uncertainty`.

    They serve a tectonic `setting`, if that is known, and as far as the `cutoff`. Each model has
    sums of its own, unless the tree `is_averaged` and keeps only their weighted mean.

    Some measures may have other weights, which are `by_measure`. A model is never asked for a
    measure at which its weight is zero.
    """

    models: tuple[GroundMotionModel, ...]
    weights: tuple[float, ...]
    setting: str | None = ACTIVE
    added_uncertainty: bool = False
    cutoff: Cutoff = Cutoff(SETTINGS[ACTIVE].max_distance)
    trials: Trials = dataclasses.field(default=Trials(), compare=False)
    is_averaged: bool = dataclasses.field(default=False, compare=False)
    by_measure: tuple[tuple[str, tuple[float, ...]], ...] = ()

    @classmethod
    def parse(cls, given: ModelChoice, setting: str | None = ACTIVE) -> "GmmTree":
        """Read a name, `a=0.6,b=0.4`, a model, a list of these, or a mapping to weights.

        A weight may be followed by those of some measures, as in `a=0.6;sa1.0:1,b=0.4;sa1.0:0`.
        """
        pairs = _with_weights(given)
        if all(weight is None for _, weight in pairs):
            pairs = [(model, 1 / len(pairs)) for model, _ in pairs]
        imts, weights = _table_of_weights([weight for _, weight in pairs], given)
        shares: dict[GroundMotionModel, np.ndarray] = {}
        for (item, _), its_weights in zip(pairs, weights / weights.sum(axis=0)):
            for model, share in _members(item, setting).items():
                shares[model] = shares.get(model, 0) + its_weights * share
        usual, *others = map(tuple, np.transpose([*shares.values()]).tolist())
        by_measure = tuple((imt, own) for imt, own in zip(imts, others) if own != usual)
        return cls(tuple(shares), usual, setting, by_measure=by_measure)

    def __str__(self) -> str:
        names = tuple(label_of(model, self.setting) for model in self.models)
        if len(names) == 1:
            return names[0]
        for name in () if self.by_measure else SETS:
            if dict(zip(self.models, self.weights)) == members_of(name, self.setting):
                return name
        return ",".join(
            f"{name}={weight:.10g}"
            + "".join(f";{imt}:{weights[number]:.10g}" for imt, weights in self.by_measure)
            for number, (name, weight) in enumerate(zip(names, self.weights))
        )

    def for_measure(self, imt: str) -> "GmmTree":
        """Return the tree with one measure's weights, of which some may be zero."""
        if not self.by_measure:
            return self
        return replace(self, weights=dict(self.by_measure).get(imt, self.weights), by_measure=())

    def weighted_models(self, imt: str) -> dict[GroundMotionModel, float]:
        """Return the models that serve a measure, with their weights."""
        weights = dict(self.by_measure).get(imt, self.weights)
        return {model: weight for model, weight in zip(self.models, weights) if weight}

    def slots_for(self, imt: str) -> list[Slot]:
        serving = self.weighted_models(imt)
        if self.is_averaged:
            return [Slot(model, 0, weight) for model, weight in serving.items()]
        return [Slot(model, self.models.index(model), 1.0) for model in serving]

    @property
    def weights_of_sums(self) -> tuple[float, ...]:
        return (1.0,) if self.is_averaged else self.weights

    @property
    def is_built_in(self) -> bool:
        return all(map(_is_built_in, self.models))

    @cached_property
    def inputs(self) -> frozenset[str]:
        return frozenset(name for model in self.models for name in model.inputs)

    @property
    def uses_only_rjb(self) -> bool:
        """Whether that is the only distance that any model reads."""
        return not self.inputs & {"rrup", "rx", "ry0", *_TO_HYPOCENTRE}

    @property
    def uses_hypocentre(self) -> bool:
        return bool(self.inputs & _TO_HYPOCENTRE)

    @property
    def follows_depth(self) -> bool:
        """Whether every distance is measured down to the rupture, and none over the ground."""
        return not self.inputs & {"rjb", "rx", "ry0", "repi"} and not self.added_uncertainty

    @property
    def site_columns(self) -> set[str]:
        return {name for model in self.models for name in model.site_columns}

    @property
    def strangers(self) -> list[GroundMotionModel]:
        """The models that were made for other settings than this."""
        fitting = {ACTIVE, STABLE} if self.setting == TRANSITION else {self.setting}
        return [m for m in self.models if m.regions and fitting.isdisjoint(m.regions)]

    @property
    def uses_depth(self) -> bool:
        return not self.uses_only_rjb or bool(self.inputs & {"dip", "ztor", "zhyp", "width"})

    @property
    def symmetric_when_vertical(self) -> bool:
        """Whether Rjb alone fixes the motion from a vertical rupture."""
        return not self.uses_hypocentre and all(
            model._has_usual_wall or not {"rx", "ry0"} & set(model.inputs) for model in self.models
        )

    @property
    def site_properties(self) -> set[str]:
        """The properties of a site, and the further columns, that any of the models reads."""
        names = {SITE_INPUTS.get(name, name) for name in self.inputs} & SITE_PROPERTIES.keys()
        if any("vs30" not in model.inputs for model in self.models):
            names.add("amplification")
        return names | {"vs30", "vs30_measured"} | self.site_columns

    def require_ground(self, classes: SiteParams, units: Iterable[Unit]) -> None:
        """Refuse sites that lack what a model reads."""
        if missing := sorted(self.site_columns - classes.columns.keys()):
            if "lon" in missing:
                raise GeohazError(f"gmm {self} reads each site's position, so it cannot make a map")
            raise GeohazError(
                f"gmm {self} needs {listed(missing)} at every site: give it as a column of the "
                f"sites or of a --site-model, or as --site-value {missing[0]}=VALUE"
            )
        lacking = [unit.name for unit in units if math.isnan(unit.vs30)]
        if lacking and "vs30" in self.inputs:
            raise GeohazError(
                f"gmm {self} needs a Vs30, and unit '{lacking[0]}' has only an amplification: "
                "add a vs30 column to the --units table, or use --gmm jb88"
            )

    def predicts(self, imt: str) -> bool:
        return all(
            (imt if imt.startswith("pg") else "sa") in m.measures for m in self.weighted_models(imt)
        )

    def require(self, imts: Iterable[str]) -> None:
        """Refuse measures and periods that a model lacks."""
        for imt in sorted(imts):
            if not self.predicts(imt):
                raise GeohazError(
                    f"gmm {self} does not predict {title_of(imt)}: choose another --gmm, or ask "
                    "for other levels with --exceed"
                )
            for model in filter(_is_built_in, self.weighted_models(imt)):
                predict(model, imt, typical_quake(), _AT_10_KM, ROCK)

    def least_sigma(self, imts: Iterable[str]) -> float:
        quake = self.trials.quake([5, 6.5, 8])
        distances = self.trials.distances(quake, 10)
        motions = (m for imt in imts for m in self.motions(imt, quake, distances, self.trials.rock))
        return min(float(motion.sigma.min()) for motion in motions)

    def responds_to(self, name: str, imts: Iterable[str]) -> bool:
        """Return whether a property of the site changes any of these measures."""
        if name not in self.site_properties:
            return False
        if not self.is_built_in or name in ("vs30", "amplification"):
            return True
        values = [*(SITE_PROPERTIES[name].limits or (0, 1)), np.nan]
        sites = SiteParams.of(vs30=300, amplification=1, **{name: values})
        quake = typical_quake(mag=7)
        motions = (m for imt in imts for m in self.motions(imt, quake, _AT_10_KM, sites))
        return any(np.ptp(motion.mean) + np.ptp(motion.sigma) > 0 for motion in motions)

    def same_rake(self, rakes: np.ndarray) -> np.ndarray:
        """Return, for each rake, the least of these rakes that every model treats alike."""
        distinct, index = np.unique(rakes, return_inverse=True)
        quake = typical_quake(rake=distinct)
        answers = [
            array
            for imt in ("pga", "pgv", "sa1.0")
            if self.predicts(imt)
            for motion in self.motions(imt, quake, _AT_10_KM, ROCK)
            for array in motion
        ]
        _, first, same = np.unique(answers, axis=1, return_index=True, return_inverse=True)
        return distinct[first][same.ravel()][index]

    def motions(
        self, imt: str, quake: Quake, distances: Distances, site: SiteParams
    ) -> list[Motion]:
        """Return the motion by each model that serves a measure."""
        return [predict(model, imt, quake, distances, site) for model in self.weighted_models(imt)]

    def branches(
        self,
        model: GroundMotionModel,
        imt: str,
        quake: Quake,
        distances: Distances,
        site: SiteParams,
    ) -> Branches:
        """Return one model's branches. A model with its own gets no added uncertainty."""
        branches = predict_branches(model, imt, quake, distances, site)
        is_exempt = isinstance(model, BranchedModel)
        return branches if is_exempt else branches.shifted(self.shift(quake, distances))

    def means_of(self, model: GroundMotionModel) -> int:
        """Return the most means that a model's branches have."""
        if isinstance(model, BranchedModel):
            return model.most_means
        return 3 if self.added_uncertainty else 1

    @cached_property
    def means(self) -> int:
        """The most means that all the models' branches have together."""
        return sum(map(self.means_of, self.models))

    def shift(self, quake: Quake, distances: Distances) -> np.ndarray | None:
        """Return how far the added uncertainty moves a ln median, if there is any."""
        return epistemic.shift(quake.mag, distances.rjb) if self.added_uncertainty else None

    def ln_median(
        self, imt: str, quake: Quake, distances: Distances, site: SiteParams
    ) -> np.ndarray:
        """Return the weighted mean of the models' ln medians."""
        motions = self.motions(imt, quake, distances, site)
        return self._mean(imt, [motion.mean for motion in motions])

    def blend(self, imt: str, each: Sequence[Motion]) -> Motion:
        """Return the mean and standard deviation of ln motion over all the models together."""
        mean = self._mean(imt, [motion.mean for motion in each])
        variance = self._mean(imt, [m.sigma**2 + (m.mean - mean) ** 2 for m in each])
        return Motion(mean, np.sqrt(variance))

    def _mean(self, imt: str, values: list[np.ndarray]) -> np.ndarray:
        weights = self.weighted_models(imt).values()
        return np.sum([weight * value for weight, value in zip(weights, values)], axis=0)


def warn_of_ignored_ground(trees: Iterable[GmmTree]) -> None:
    every = (model for tree in trees for model in tree.models)
    if deaf := list(dict.fromkeys(model.name for model in every if model._ignores_ground)):
        warn(
            f"gmm {listed(deaf)} {'ignore' if deaf[1:] else 'ignores'} the ground. Such a model "
            "gives the shaking on the ground that it was made for, whatever the Vs30, so soft soil "
            "may shake much harder"
        )


def warn_of_mixed_ground(trees: Iterable[GmmTree], classes: SiteParams) -> None:
    """Warn if a model of rock gets a unit's own factor in some places, and a Vs30 in others."""
    factors, has_ground = np.broadcast_arrays(classes["amplification"], classes.has_ground)
    factors = factors[has_ground]
    is_mixed = np.isnan(factors).any() and (factors[~np.isnan(factors)] != 1).any()
    if is_mixed and (of_rock := [t for t in trees if "amplification" in t.site_properties]):
        warn(
            f"gmm {of_rock[0]} takes an amplification where the ground has one, and works one out "
            "from the Vs30 elsewhere. A factor from Vs30 is much the smaller on soft ground, so "
            "the two kinds of place cannot be compared. Give every ground an amplification, or "
            "use a model that reads Vs30, such as bssa14"
        )


def _is_built_in(model: GroundMotionModel) -> bool:
    is_ours = type(model).__module__.startswith(f"{__package__}.")
    return is_ours and not isinstance(model, hazardlib.OpenQuakeModel | tabled.TabledModel)


def _with_weights(given: object) -> list[tuple[object, object]]:
    """Return each model or name, and its weight if it has one."""
    if isinstance(given, Mapping):
        return list(given.items())
    if isinstance(given, list | tuple):
        return [pair for item in given for pair in _with_weights(item)]
    if isinstance(given, str):
        parts = [re.fullmatch(r"(.*?)(?:=([^=()]*))?", part, re.DOTALL) for part in _split(given)]
        return [(part[1], part[2]) for part in parts if part]
    return [(given, None)]


def _table_of_weights(cells: Sequence[object], given: object) -> tuple[list[str], np.ndarray]:
    """Return the measures that have weights of their own, and weights (models, 1 + measures)."""
    problem = f"gmm '{given}': give every model a weight above zero, and make them sum to 1"
    try:
        usual, own = [], []
        for cell in cells:
            first, *others = str(cell).split(";")
            usual.append(float(first))
            own.append({measure(k): float(w) for k, w in (one.split(":") for one in others)})
    except ValueError:
        raise GeohazError(problem) from None
    imts = list(dict.fromkeys(imt for each in own for imt in each))
    table = np.array([[w, *(each.get(imt, w) for imt in imts)] for w, each in zip(usual, own)])
    if not len(table) or table.min() < 0 or not table.any(axis=1).all():
        raise GeohazError(problem)
    for imt, total in zip(["", *imts], table.sum(axis=0)):
        if not abs(total - 1) <= 0.0011:
            raise GeohazError(f"{problem}, for {title_of(imt)} too" if imt else problem)
    return imts, table


def split_models(text: str) -> list[str]:
    """Return the names in a list of models, without their weights."""
    return [str(name) for name, _ in _with_weights(text)]


def _split(text: str) -> list[str]:
    """Split the text at the commas that are not among a model's parameters."""
    parts: list[str] = []
    for piece in text.split(","):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
    return parts


def _members(item: object, setting: str | None) -> dict[GroundMotionModel, float]:
    if isinstance(item, type) and issubclass(item, GroundMotionModel):
        item = item()
    if isinstance(item, GroundMotionModel):
        fields = [field.name for field in dataclasses.fields(MotionInputs)] + [*SITE_PROPERTIES]
        for name in set(item.inputs) - set(fields):
            raise unknown(f"input of gmm {item.name}", name, fields)
        return {item: 1}
    text = str(item).strip()
    if (theirs := text.removeprefix(hazardlib.PREFIX)) != text:
        return {hazardlib.model_of(theirs.strip()): 1}
    if (table := tabled.model_of(text)) is not None:
        return {table: 1}
    if text in OF_OPENQUAKE:
        return {OF_OPENQUAKE[text]: 1}
    if (name := text.lower()) in SETS or name in NAMES:
        return members_of(name, setting)
    if re.fullmatch(r"[A-Z][A-Za-z]+\d{4}\w*", text):
        raise GeohazError(f"unknown gmm '{text}': if it is OpenQuake's, write oq:{text}")
    raise unknown("gmm", item, [*NAMES, *SETS])
