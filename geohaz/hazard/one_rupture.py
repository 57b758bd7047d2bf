"""One earthquake, in which a fault breaks from end to end."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geohaz.gmm.predict import Motion, predict_branches
from geohaz.gmm.records import taken
from geohaz.gmm.tree import GmmTree
from geohaz.hazard.responses import Response
from geohaz.ruptures.curved import CurvedRuptures
from geohaz.ruptures.faults import FaultRuptures
from geohaz.sites.collection import SiteCollection
from geohaz.sources.discretisation import Discretisation, origin_of
from geohaz.sources.kinds.fault import Fault


@dataclass(frozen=True)
class OneRupture:
    """`words` name the earthquake. Its scatter is cut at `truncation` sigmas."""

    rupture: FaultRuptures | CurvedRuptures
    origin: np.ndarray
    gmms: GmmTree
    truncation: float
    words: str

    @classmethod
    def of(cls, fault: Fault, gmms: GmmTree, truncation: float) -> Self:
        origin = origin_of([fault.geometry])
        whole = Discretisation(origin, all_distances=True, uses_depth=True, step_km=1, mag_step=1)
        rupture = next(fault.largest([(0, fault)], whole))
        assert isinstance(rupture, FaultRuptures | CurvedRuptures)
        rupture = rupture.with_epicentres() if gmms.uses_hypocentre else rupture
        words = f"a magnitude {fault.mag:.1f} earthquake on {fault.name}"
        return cls(rupture, origin, gmms, truncation, words)

    def motions(self, imt: str, sites: SiteCollection) -> list[Motion]:
        """Return each model's motion (1, sites)."""
        quake = taken(self.rupture.quake, np.s_[:, None])
        return self.gmms.motions(imt, quake, self.rupture.distances(sites.xyz), sites.params)

    def chances(self, response: Response, sites: SiteCollection) -> np.ndarray:
        """Return a response's chances (chances, sites), averaged over the models."""
        quake = taken(self.rupture.quake, np.s_[:, None])
        distances, each = self.rupture.distances(sites.xyz), []
        for model in (weights := self.gmms.weighted_models(response.imt)):
            branches = predict_branches(model, response.imt, quake, distances, sites.params)
            each.append(response.over_branches(branches, quake.mag, sites.params)[:, 0])
        return np.average(each, 0, [*weights.values()])
