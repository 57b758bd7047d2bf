"""Ruptures with their ground-motion models, ready to be summed at any sites."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from geohaz.errors import log
from geohaz.gmm.regions import ModelsByRegion
from geohaz.gmm.tree import Mixture
from geohaz.gmm.trials import Trials
from geohaz.hazard.reach import Reach, Shape
from geohaz.hazard.shortcuts.vetting import reason_for_exact
from geohaz.ruptures.base import Ball, Ruptures
from geohaz.sites.soil import Soil

# With less scatter than this, hazard has steps and sharp corners.
_LEAST_TRUNCATION, _LEAST_SIGMA = 2.0, 0.3


class Group(NamedTuple):
    """Some ruptures of one region, and that region's models."""

    ruptures: Ruptures
    mixture: Mixture


@dataclass(frozen=True)
class Engine:
    """Holds only arrays and models, so that it can be sent to another machine."""

    groups: list[Group]
    origin: np.ndarray
    models: ModelsByRegion
    truncation: float
    exact: bool

    @property
    def reach(self) -> Reach:
        each = {mixture.cutoff.km for mixture in self.models.mixtures.values()}
        words = f"within {min(each):g} km" if len(each) == 1 else "within its region's distance"
        return Reach([Shape(r.outlines, m.cutoff.km) for r, m in self.groups], self.origin, words)

    @property
    def pairs_per_site(self) -> int:
        return sum(group.ruptures.pairs_per_site for group in self.groups)

    def is_smooth(self, imts: Iterable[str]) -> bool:
        """Whether there is scatter enough for the short cuts that average or interpolate."""
        if self.exact or self.truncation < _LEAST_TRUNCATION:
            return False
        return all(m.least_sigma(imts) >= _LEAST_SIGMA for m in self.models.mixtures.values())

    def vetted(self, imts: Iterable[str], grounds: Soil) -> Self:
        """With trials for the models that are not built in; and exact, if one fails them."""
        mixtures = dict(self.models.mixtures)
        for region, mixture in mixtures.items():
            quakes = [r.every_quake for r, its in self.groups if its is mixture]
            if not mixture.is_built_in and quakes:
                trials = Trials.among(quakes, mixture.cutoff.km, grounds.extra)
                mixtures[region] = replace(mixture, trials=trials)
        new = {id(old): mixtures[region] for region, old in self.models.mixtures.items()}
        groups = [Group(ruptures, new[id(mixture)]) for ruptures, mixture in self.groups]
        reasons = [] if self.exact else [reason_for_exact(m, imts) for m in mixtures.values()]
        if reason := next(filter(None, reasons), None):
            log.info("%s, so this run takes the exact sum, which is slower.", reason)
        models = ModelsByRegion(mixtures)
        return replace(self, groups=groups, models=models, exact=self.exact or bool(reason))

    def within(self, ball: Ball) -> Self:
        """Without the ruptures that cannot reach a ball of sites."""
        near = (Group(r.near(ball, mixture.cutoff.km), mixture) for r, mixture in self.groups)
        return replace(self, groups=[group for group in near if len(group.ruptures)])
