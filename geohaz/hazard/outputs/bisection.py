"""The level at which a site's hazard curve falls to a given value, by bisection."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geohaz.gmm.epistemic import Branches
from geohaz.gmm.records import NOT_FOUND
from geohaz.hazard import exact
from geohaz.hazard.logic_tree import LogicTree
from geohaz.hazard.responses import Exceedance
from geohaz.hazard.shortcuts.curves import NO_MOTION
from geohaz.hazard.terms import Term
from geohaz.kernel.clusters import SeenClusters
from geohaz.kernel.sums import WIDEST
from geohaz.sites.collection import SiteCollection
from geohaz.sites.params import ROCK

_BEYOND_ANY = 12.0  # ln g or ln cm/s; no motion on Earth is as strong
_HALVINGS = 21
_PRUNE_AFTER = 6  # halvings, by when most ruptures are known to fall short of every root


class _Motions(NamedTuple):
    """One model's branches (ruptures, sites), with their weights, groups and slot."""

    slot: int
    branches: Branches
    weight: np.ndarray
    group: np.ndarray
    clusters: SeenClusters | None

    def reaching(self, ln_levels: np.ndarray, cut: float) -> "_Motions":
        """Return the motions without the ruptures that cannot reach any site's level."""
        if self.clusters is not None:
            return self
        highest = self.branches.means.max(axis=0) + cut * self.branches.sigmas.max(axis=0)
        rows = (highest + 1e-4 >= ln_levels).any(axis=1)
        branches = self.branches.take((rows,))
        return _Motions(self.slot, branches, self.weight[rows], self.group[rows], None)


class Bisection:
    """It holds the motion of every pair at a few sites."""

    def __init__(
        self,
        terms: Sequence[Term],
        sites: SiteCollection,
        imt: str,
        truncation: float,
        tree: LogicTree,
    ) -> None:
        self.sites, self.tree = len(sites), tree
        self.above = Exceedance(imt, np.zeros(1), truncation)
        self.parts: list[_Motions] = []
        for term in terms:
            for pairs in term.pairs(sites.xyz):
                weight, group = term.integrands[0].groups.weigh(pairs, len(sites))
                for model, slot, share in term.gmms.slots_for(imt):
                    branches = term.gmms.branches(
                        model, imt, pairs.quake, pairs.distances, sites.params
                    ).broadcast(weight.shape)
                    self.parts.append(
                        _Motions(slot, branches, share * weight, group, pairs.clusters)
                    )

    def motion(self, count: float, fractile: float | None) -> np.ndarray:
        """Return where -ln(1 - probability) falls to a count; zero if all earthquakes are rarer."""
        parts, low = self.parts, np.full(self.sites, NO_MOTION)
        is_possible = self._count(parts, low, fractile) >= count
        for halvings in range(1, _HALVINGS + 1):
            middle = low + (_BEYOND_ANY - NO_MOTION) / 2**halvings
            low = np.where(self._count(parts, middle, fractile) >= count, middle, low)
            if halvings == _PRUNE_AFTER:
                least, cut = np.where(is_possible, low, np.inf), min(self.above.truncation, WIDEST)
                parts = [part.reaching(least, cut) for part in parts]
        return np.where(is_possible, np.exp(low), 0)

    def _count(
        self, parts: list[_Motions], ln_levels: np.ndarray, fractile: float | None
    ) -> np.ndarray:
        """Return -ln P(no exceedance) of each site's own level."""
        groups, models = self.tree.weights.shape
        sums, levels = np.zeros((models, groups, 1, self.sites)), ln_levels.astype(np.float32)
        for part in parts:
            branches = part.branches._replace(means=part.branches.means - levels)
            values = self.above.over_branches(branches, NOT_FOUND, ROCK, part.clusters)
            exact.add(values, part.weight, part.group, sums[part.slot])
        return self.tree.count(sums.transpose(1, 3, 0, 2), fractile)[:, 0]
