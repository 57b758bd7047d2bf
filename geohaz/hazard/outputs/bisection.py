"""The level at which a site's hazard curve falls to a given value, by bisection."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geohaz.gmm.predict import Motion
from geohaz.gmm.records import NOT_FOUND
from geohaz.hazard import exact
from geohaz.hazard.logic_tree import LogicTree
from geohaz.hazard.responses import Exceedance, respond
from geohaz.hazard.terms import Term
from geohaz.kernel.sums import WIDEST
from geohaz.sites.collection import SiteCollection

NO_MOTION, _BEYOND_ANY = -28.0, 12.0  # ln g or ln cm/s; no motion on Earth lies outside

_HALVINGS = 21
_PRUNE_AFTER = 6  # halvings, by when most ruptures are known to fall short of every root


class _Part(NamedTuple):
    """One model's motions (ruptures, sites), with their weights and slots."""

    model: int
    mean: np.ndarray
    sigma: np.ndarray
    weight: np.ndarray
    slot: np.ndarray
    shift: np.ndarray | None

    def reaching(self, ln_levels: np.ndarray, cut: float) -> "_Part":
        """Without the ruptures that cannot reach any site's level."""
        highest = self.mean + cut * self.sigma + (0 if self.shift is None else self.shift)
        rows = (highest + 1e-4 >= ln_levels).any(axis=1)
        shift = None if self.shift is None else self.shift[rows]
        return _Part(
            self.model, self.mean[rows], self.sigma[rows], self.weight[rows], self.slot[rows], shift
        )


class Roots:
    """Holds the motion of every pair at a few sites."""

    def __init__(
        self,
        terms: Sequence[Term],
        sites: SiteCollection,
        imt: str,
        truncation: float,
        branches: LogicTree,
    ) -> None:
        self.sites, self.branches = len(sites), branches
        self.above = Exceedance(imt, np.zeros(1), truncation)
        self.parts: list[_Part] = []
        for term in terms:
            for pairs in term.pairs(sites.xyz):
                weight, slot = exact.weights_and_slots(pairs, term.question.slots, len(sites))
                motions = term.gmms.motions(imt, pairs.quake, pairs.distances, sites.soil)
                shift = term.gmms.shift(pairs.quake, pairs.distances)
                for m, motion in enumerate(motions):
                    mean, sigma = (np.broadcast_to(array, weight.shape) for array in motion)
                    self.parts.append(_Part(m, mean, sigma, weight, slot, shift))

    def motion(self, count: float, fractile: float | None) -> np.ndarray:
        """Where -ln(1 - probability) falls to a count; zero if all earthquakes are rarer."""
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
        self, parts: list[_Part], ln_levels: np.ndarray, fractile: float | None
    ) -> np.ndarray:
        """Of each site's own level."""
        slots, models = self.branches.weights.shape
        sums, levels = np.zeros((models, slots, 1, self.sites)), ln_levels.astype(np.float32)
        for part in parts:
            values = respond(
                self.above, Motion(part.mean - levels, part.sigma), NOT_FOUND, part.shift
            )
            exact.add(values, part.weight, part.slot, sums[part.model])
        return self.branches.count(sums.transpose(1, 3, 0, 2), fractile)[:, 0]
