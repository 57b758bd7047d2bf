"""All that the outputs of a run are made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from geohaz.geo import earth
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

_SQUARES_REACH = 3  # a square's nodes may lie so many of its sides beyond the sites
_PATCH_KM = 28.0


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
        model = source_model.hazard_model().with_trials(sites.any_site)
        centred = earth.to_xyz(*sites.lonlat) if sites.centred is None else sites.centred
        xyz = from_origin(centred, model.origin)
        warn_of_no_background(sources)
        warn_of_cut_outs(sources, request.gmms, sites.lonlat)
        warn_outside_ranges(sources, model, sites, xyz)
        sphere = BoundingSphere.about(xyz)
        margin = _SQUARES_REACH * (sites.tile_km or _PATCH_KM / 2)
        model = model.within(BoundingSphere(sphere.centre, sphere.radius + margin))
        route = choose_route(model, request.config, request.measures, sites.count)
        return cls(request, source_model, model, sites, units, route)

    def integrand(
        self, responses: Sequence[Response], groups: SourceGroups, on_rock: bool = False
    ) -> Integrand:
        rock = self.request.rock if on_rock else None
        return Integrand(tuple(responses), groups, self.model.gmms.most, rock)
