"""All that the outputs of a run are made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from geohaz.gmm.tree import warn_of_ignored_ground, warn_of_mixed_ground
from geohaz.hazard.exact import Integrand, SourceGroups
from geohaz.hazard.model import HazardModel
from geohaz.hazard.ranges import warn_of_cut_outs, warn_of_no_background, warn_outside_ranges
from geohaz.hazard.request import HazardRequest
from geohaz.hazard.responses import Response
from geohaz.hazard.route import Route, choose_route
from geohaz.hazard.source_model import SourceModel
from geohaz.ruptures.base import BoundingSphere
from geohaz.sites.collection import SiteSummary, from_origin
from geohaz.sites.maps.base import Unit
from geohaz.sources.source import Source


@dataclass(frozen=True)
class Analysis:
    """The `model` holds only the ruptures that can reach the `sites`."""

    request: HazardRequest
    source_model: SourceModel
    model: HazardModel
    sites: SiteSummary
    units: Sequence[Unit]  # of the ground, if it is mapped as units
    route: Route

    @classmethod
    def of(
        cls,
        request: HazardRequest,
        sources: Sequence[Source],
        sites: SiteSummary,
        units: Sequence[Unit] = (),
    ) -> Self:
        """Make the ruptures, and warn where the run asks too much of its models."""
        for gmms in request.gmms.trees.values():
            gmms.require_ground(sites.classes, units)
        source_model = SourceModel(sources, request)
        model = source_model.hazard_model(sites).with_trials(sites.any_site)
        xyz = from_origin(sites.xyz, model.origin)
        warn_of_mixed_ground(request.gmms.trees.values(), sites.classes)
        warn_of_no_background(sources)
        warn_of_cut_outs(sources, request.gmms, sites.lonlat)
        warn_outside_ranges(sources, model, sites, xyz)
        sphere = BoundingSphere.about(xyz)
        model = model.within(BoundingSphere(sphere.centre, sphere.radius + sites.margin_km))
        nearby = {id(gmms) for gmms in model.nearby_gmms}
        source_model.keep_apart(
            [name for name, its in model.gmms.trees.items() if id(its) in nearby]
        )
        warn_of_ignored_ground(model.nearby_gmms)
        route = choose_route(model, request.config, request.measures, sites.count)
        return cls(request, source_model, model, sites, units, route)

    def integrand(
        self, responses: Sequence[Response], groups: SourceGroups, on_rock: bool = False
    ) -> Integrand:
        rock = self.request.rock if on_rock else None
        return Integrand(tuple(responses), groups, self.model.gmms.most, rock)
