"""The ground-motion models of each tectonic region."""

import itertools
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geohaz.errors import GeohazError, warn
from geohaz.gmm.choices import Choice, Choices
from geohaz.gmm.cutoff import Cutoff
from geohaz.gmm.levels import Level
from geohaz.gmm.tectonics import ACTIVE, SETTINGS, TRANSITION, setting_of, words_for
from geohaz.gmm.tree import GmmTree
from geohaz.messages.prose import listed

_MOST_COMBINATIONS = 500


@dataclass(frozen=True)
class GmmsByRegion:
    """One region's models are alternatives. Different regions choose theirs independently."""

    trees: dict[str, GmmTree]

    @classmethod
    def chosen(
        cls, regions: Sequence[str], gmm: Choices, distances: Choices, added_uncertainty: bool
    ) -> "GmmsByRegion":
        """The USGS's added uncertainty is for active crust."""
        order = [*SETTINGS, *regions]
        return cls(
            {
                region: replace(
                    GmmTree.parse(choice_for(region, gmm).value, setting_of(region)),
                    added_uncertainty=added_uncertainty
                    and setting_of(region) in (ACTIVE, TRANSITION),
                    cutoff=cutoff_for(region, distances),
                )
                for region in sorted(set(regions), key=order.index)
            }
        )

    def require_fit(self, gmm: Choices) -> None:
        """No model serves a region that it was not made for, or none at all, without a word."""
        used = [choice_for(region, gmm) for region in self.trees]
        for choice in (c for c in gmm if not c.is_inherited and c not in used):
            _object_to_idle(choice, list(self.trees))
        for (region, gmms), choice in zip(self.trees.items(), used):
            # A preset's authors may have had their reasons.
            for model in gmms.strangers if gmms.setting and not choice.is_inherited else ():
                warn(
                    f"gmm {model.name} was made for {_settings(model.regions)}, and serves "
                    f"{words_for(region)} here"
                )
            unsaid = [model.name for model in gmms.models if not model.regions]
            if unsaid and choice.region is None and gmms.setting != ACTIVE:
                warn(
                    f"gmm {listed(unsaid)} does not say which `regions` it was made for, and "
                    f"serves {words_for(region)} here"
                )

    def averaged(self) -> "GmmsByRegion":
        trees = self.trees.items()
        return GmmsByRegion({region: replace(gmms, is_averaged=True) for region, gmms in trees})

    @property
    def has_weights_by_measure(self) -> bool:
        return any(gmms.by_measure for gmms in self.trees.values())

    def for_measure(self, imt: str) -> "GmmsByRegion":
        return GmmsByRegion({region: gmms.for_measure(imt) for region, gmms in self.trees.items()})

    def predicts(self, imt: str) -> bool:
        return all(gmms.predicts(imt) for gmms in self.trees.values())

    def measurable(self, level: Level) -> Level:
        """Return the level. An intensity is found from PGA if any of the models gives no PGV."""
        if level.intensity is None or self.predicts("pgv"):
            return level
        return Level.of_intensity(level.intensity, "pga", level.rock)

    @property
    def first(self) -> GmmTree:
        return next(iter(self.trees.values()))

    @property
    def site_columns(self) -> set[str]:
        return {name for gmms in self.trees.values() for name in gmms.site_columns}

    @property
    def most(self) -> int:
        """The length of the axis of models in any sums. A region with fewer leaves zeros there."""
        return max(len(gmms.weights_of_sums) for gmms in self.trees.values())

    @property
    def site_properties(self) -> set[str]:
        return {name for gmms in self.trees.values() for name in gmms.site_properties}

    def responds_to(self, name: str, imts: Collection[str]) -> bool:
        return any(gmms.responds_to(name, imts) for gmms in self.trees.values())

    def weights(self, regions: Iterable[str]) -> np.ndarray:
        """Return the weights (regions, models) of some regions' models."""
        each = (self.trees[region].weights_of_sums for region in regions)
        return np.array([(*weights, *[0] * (self.most - len(weights))) for weights in each])

    @cached_property
    def combinations(self) -> list[tuple[dict[str, int], float]]:
        """Every way to pick one model for each region, with its weight; a seeded sample if there
        are too many. Only fractiles need them."""
        each = [gmms.weights for gmms in self.trees.values()]
        if math.prod(map(len, each)) > _MOST_COMBINATIONS:
            random, count = np.random.default_rng(1990), _MOST_COMBINATIONS
            shares = [(random.permutation(count) + 0.5) / count for _ in each]
            sample = zip(*(np.cumsum(w)[:-1].searchsorted(s) for w, s in zip(each, shares)))
            return [(dict(zip(self.trees, picks)), 1 / count) for picks in sample]
        return [
            (dict(zip(self.trees, (m for m, _ in picks))), math.prod(w for _, w in picks))
            for picks in itertools.product(*map(enumerate, each))
        ]


def choice_for(region: str, gmm: Choices) -> Choice:
    """Return the last choice that names the region or was made for it, or else its default."""
    setting = setting_of(region)
    for choice in reversed(gmm):
        if choice.names(region):
            return choice
        if choice.region is None and not GmmTree.parse(choice.value, setting).strangers:
            return choice
    if setting is None:
        raise GeohazError(
            f"region '{region}' is none of {listed(list(SETTINGS))}, so it has no default model: "
            f'give it one with --gmm "{region}:NAME", or change the region'
        )
    return Choice(region, SETTINGS[setting].gmm, is_inherited=True)


def cutoff_for(region: str, distances: Choices) -> Cutoff:
    given = (c.value for c in reversed(distances) if c.region is None or c.names(region))
    return next(given, Cutoff(SETTINGS[setting_of(region) or ACTIVE].max_distance))


def _object_to_idle(choice: Choice, regions: list[str]) -> None:
    gmms = GmmTree.parse(choice.value, choice.region and setting_of(choice.region))
    here = listed([words_for(region) for region in regions])
    if choice.region is not None:
        if not any(map(choice.names, regions)):
            warn(f"--gmm {choice.region}:{gmms} has no effect: the sources are in {here}")
        return
    fits = [name for name in SETTINGS if not GmmTree.parse(choice.value, name).strangers]
    if any(setting_of(region) in fits for region in regions):
        warn(f"--gmm {gmms} has no effect: each region that it fits has models of its own")
        return
    fits = [name for name in fits if name != TRANSITION]
    cause = f"it is for {_settings(fits) or 'no one setting'}, and the sources are in {here}"
    remedy = f'give the sources a `region`, or insist with --gmm "{regions[0]}:{gmms}"'
    if ACTIVE not in fits:
        raise GeohazError(f"gmm {gmms} serves nothing: {cause}; {remedy}")
    warn(f"--gmm {gmms} has no effect: {cause}; {remedy}")


def _settings(names: Iterable[str]) -> str:
    return listed([words_for(name) for name in names])
