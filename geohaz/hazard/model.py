"""Ruptures with their ground-motion models, ready to be summed at any sites."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from geohaz.gmm.regions import GmmsByRegion
from geohaz.gmm.tree import GmmTree
from geohaz.gmm.trials import Trials
from geohaz.hazard.reach import Reach, Shape
from geohaz.ruptures.base import BoundingSphere, Ruptures
from geohaz.ruptures.oriented import OrientedEpicentres
from geohaz.sites.params import SiteParams


class RupturesWithGmms(NamedTuple):
    ruptures: Ruptures
    gmms: GmmTree


@dataclass(frozen=True)
class HazardModel:
    """It holds only arrays and ground-motion models, so that it can be sent to another machine."""

    parts: list[RupturesWithGmms]
    origin: np.ndarray
    gmms: GmmsByRegion

    @property
    def reach(self) -> Reach:
        each = {gmms.cutoff.km for gmms in self.gmms.trees.values()}
        words = f"within {min(each):g} km" if len(each) == 1 else "within its region's distance"
        shapes = [Shape(ruptures.outlines, gmms.cutoff.km) for ruptures, gmms in self.parts]
        return Reach(shapes, self.origin, words)

    @property
    def nearby_gmms(self) -> list[GmmTree]:
        """The trees of the regions that have any ruptures, in the order of the regions."""
        used = {id(part.gmms) for part in self.parts}
        return [gmms for gmms in self.gmms.trees.values() if id(gmms) in used]

    @property
    def pairs_per_site(self) -> int:
        return sum(part.ruptures.pairs_per_site for part in self.parts)

    @property
    def oriented_pairs(self) -> int:
        """The pairs at a site that come from areas and points with known strikes."""
        each = (part.ruptures for part in self.parts)
        return sum(one.pairs_per_site for one in each if isinstance(one, OrientedEpicentres))

    def with_trials(self, site: SiteParams) -> Self:
        """Give each model that is not built in the run's own earthquakes to be tried on."""
        trees = dict(self.gmms.trees)
        for region, gmms in trees.items():
            quakes = [ruptures.every_quake for ruptures, its in self.parts if its is gmms]
            if not gmms.is_built_in and quakes:
                trials = Trials.among(quakes, gmms.cutoff.km, site.only(gmms.site_properties))
                trees[region] = replace(gmms, trials=trials)
        new = {id(old): trees[region] for region, old in self.gmms.trees.items()}
        parts = [RupturesWithGmms(ruptures, new[id(gmms)]) for ruptures, gmms in self.parts]
        return replace(self, parts=parts, gmms=GmmsByRegion(trees))

    def within(self, sphere: BoundingSphere) -> Self:
        """Return the model without the ruptures that cannot reach any site in a sphere."""
        near = (RupturesWithGmms(r.near(sphere, gmms.cutoff.km), gmms) for r, gmms in self.parts)
        return replace(self, parts=[part for part in near if len(part.ruptures)])
