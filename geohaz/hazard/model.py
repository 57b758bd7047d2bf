"""Ruptures with their ground-motion models, ready to be summed at any sites."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from geohaz.errors import log
from geohaz.gmm.regions import GmmsByRegion
from geohaz.gmm.tree import GmmTree
from geohaz.gmm.trials import Trials
from geohaz.hazard.reach import Reach, Shape
from geohaz.hazard.shortcuts.vetting import reason_for_exact
from geohaz.ruptures.base import BoundingSphere, Ruptures
from geohaz.sites.params import SiteParams

# With less scatter than this, hazard has steps and sharp corners.
_LEAST_TRUNCATION, _LEAST_SIGMA = 2.0, 0.3


class Group(NamedTuple):
    """Some ruptures of one region, and that region's models."""

    ruptures: Ruptures
    gmms: GmmTree


@dataclass(frozen=True)
class HazardModel:
    """Holds only arrays and models, so that it can be sent to another machine."""

    groups: list[Group]
    origin: np.ndarray
    models: GmmsByRegion
    truncation: float
    exact: bool

    @property
    def reach(self) -> Reach:
        each = {gmms.cutoff.km for gmms in self.models.trees.values()}
        words = f"within {min(each):g} km" if len(each) == 1 else "within its region's distance"
        return Reach([Shape(r.outlines, m.cutoff.km) for r, m in self.groups], self.origin, words)

    @property
    def pairs_per_site(self) -> int:
        return sum(group.ruptures.pairs_per_site for group in self.groups)

    def is_smooth(self, imts: Iterable[str]) -> bool:
        """Whether there is scatter enough for the short cuts that average or interpolate."""
        if self.exact or self.truncation < _LEAST_TRUNCATION:
            return False
        return all(m.least_sigma(imts) >= _LEAST_SIGMA for m in self.models.trees.values())

    def vetted(self, imts: Iterable[str], grounds: SiteParams) -> Self:
        """With trials for the models that are not built in; and exact, if one fails them."""
        trees = dict(self.models.trees)
        for region, gmms in trees.items():
            quakes = [r.every_quake for r, its in self.groups if its is gmms]
            if not gmms.is_built_in and quakes:
                trials = Trials.among(quakes, gmms.cutoff.km, grounds.extra)
                trees[region] = replace(gmms, trials=trials)
        new = {id(old): trees[region] for region, old in self.models.trees.items()}
        groups = [Group(ruptures, new[id(gmms)]) for ruptures, gmms in self.groups]
        reasons = [] if self.exact else [reason_for_exact(m, imts) for m in trees.values()]
        if reason := next(filter(None, reasons), None):
            log.info("%s, so this run takes the exact sum, which is slower.", reason)
        models = GmmsByRegion(trees)
        return replace(self, groups=groups, models=models, exact=self.exact or bool(reason))

    def within(self, sphere: BoundingSphere) -> Self:
        """Without the ruptures that cannot reach a sphere of sites."""
        near = (Group(r.near(sphere, gmms.cutoff.km), gmms) for r, gmms in self.groups)
        return replace(self, groups=[group for group in near if len(group.ruptures)])
