"""From settings to the outputs that a run computes, and from those to values at any sites."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geohaz.errors import GeohazError, warn
from geohaz.geo import earth
from geohaz.gmm.levels import Level
from geohaz.hazard.integral import may_average
from geohaz.hazard.model import HazardModel
from geohaz.hazard.outputs.at_levels import Dominant, Output, Probability, Recurrence
from geohaz.hazard.outputs.liquefaction import Liquefaction
from geohaz.hazard.outputs.medians import Amplification, Largest
from geohaz.hazard.outputs.return_motion import ReturnMotion
from geohaz.hazard.outputs.scenario import Intensity, Scenario
from geohaz.hazard.ranges import warn_of_cut_outs, warn_of_no_background, warn_outside_ranges
from geohaz.hazard.reach import Reach, Shape
from geohaz.hazard.request import HazardRequest
from geohaz.hazard.running import spot_check
from geohaz.hazard.source_model import SourceModel
from geohaz.inputs.options import LIQUEFACTION
from geohaz.messages.prose import listed
from geohaz.request.settings import Settings
from geohaz.results.layer import Layer
from geohaz.ruptures.base import BoundingSphere
from geohaz.sites.collection import Block, SiteCollection, SiteSummary, from_origin
from geohaz.sites.maps.base import SiteClasses
from geohaz.sites.params import ROCK, SiteParams
from geohaz.sources.source import Source

Tick = Callable[[float], None]  # told of each further share of the work that is done

_AT_LEVELS: dict[str, Callable[[SourceModel, HazardModel, list[Level], SiteSummary], Output]] = {
    "probability": Probability,
    "return_period": Recurrence,
    "dominant_fault": Dominant,
}
_SQUARES_REACH = 3  # a square's nodes may lie so many of its sides beyond the sites
_PATCH_KM = 28.0


def _ignore(share: float) -> None:
    pass


@dataclass(frozen=True)
class Calculation:
    """Everything that is needed to compute any tile or any points, and no file."""

    outputs: list[Output]
    origin: np.ndarray
    legend: SiteClasses
    reach: Reach
    rock: SiteParams = ROCK
    sites_to_check: int = 0  # against the exact sum

    @classmethod
    def of_one(
        cls, output: Scenario | Intensity, legend: SiteClasses, reach_km: float
    ) -> "Calculation":
        """For a map of one earthquake."""
        shapes, words = [Shape(output.rupture, reach_km)], f"within {reach_km:g} km"
        return cls([output], output.origin, legend, Reach(shapes, output.origin, words))

    @property
    def layers(self) -> list[Layer]:
        return [layer for output in self.outputs for layer in output.layers]

    @property
    def uses_ground(self) -> bool:
        return not all(output.rock for output in self.outputs)

    @property
    def shares_work(self) -> bool:
        return any(output.shares_work for output in self.outputs)

    def on_tile(self, block: Block, values: np.ndarray | None, tick: Tick = _ignore) -> np.ndarray:
        """(layers, rows, columns). `values` are the ground's, as `Ground.on_tile` gives them."""
        cells, has_ground = self.cells_of(block, values)
        wanted = None if block.served is None else block.served.ravel()
        found = self._values(cells, wanted, has_ground, np.float32, tick)
        return found.reshape(-1, *block.tile.shape)

    def cells_of(
        self, block: Block, values: np.ndarray | None
    ) -> tuple[SiteCollection, np.ndarray | None]:
        """Return a tile's cells as sites, and a mask of those that have ground, unless all do."""
        xyz = block.positions(self.origin)
        square, place = block.square(self.origin) if self.shares_work else (None, None)
        cells = SiteCollection(
            xyz, self.legend.grounds, np.zeros(xyz.shape[1], np.int32), square, place
        )
        if block.susceptibility is not None:
            cells = replace(cells, susceptibility=block.susceptibility.ravel())
        has_ground = None
        if values is not None:
            has_ground = ~np.isnan(values.ravel())
            grounds, ground = self.legend.grounds_of(np.where(has_ground, values.ravel(), 0))
            cells = replace(cells, grounds=grounds, ground=ground)
        return cells, has_ground

    def check(self, samples: Sequence[tuple[SiteCollection, np.ndarray]]) -> None:
        """Hold the values (layers, sites) that were found at some sites to the exact sum."""
        errors, first = list[tuple[str, float]](), 0
        for output in self.outputs:
            rows, first = slice(first, first + len(output.layers)), first + len(output.layers)
            for sites, values in samples if output.has_error else ():
                if len(known := np.flatnonzero(~np.isnan(values[rows]).all(axis=0))):
                    these = (sites.all_on(self.rock) if output.rock else sites).take(known)
                    found = spot_check.errors_of(output, these, values[rows][:, known])
                    errors += zip((layer.name for layer in output.layers), found)
        spot_check.report(errors)

    def at_points(self, points: SiteCollection, tick: Tick = _ignore) -> np.ndarray:
        """(layers, points). If the plan `shares_work`, the points lie in one square."""
        return self._values(points, None, points.ground >= 0, float, tick)

    def _values(
        self,
        sites: SiteCollection,
        wanted: np.ndarray | None,
        has_ground: np.ndarray | None,
        dtype: type,
        tick: Tick,
    ) -> np.ndarray:
        """Each of the two masks is None if it holds every site."""
        on_ground = (
            has_ground if wanted is None else wanted if has_ground is None else wanted & has_ground
        )
        out: np.ndarray = np.empty((len(self.layers), len(sites)), dtype)
        first = 0
        for output in self.outputs:
            rows, first = out[first : first + len(output.layers)], first + len(output.layers)
            these, mask = (sites.all_on(self.rock), wanted) if output.rock else (sites, on_ground)
            index = None if mask is None or mask.all() else np.flatnonzero(mask)
            if index is not None:
                rows[:], these = np.nan, these.take(index)
            if not len(these):
                tick(1 / len(self.outputs))
                continue
            for some, values in output(these):
                rows[:, some if index is None else index[some]] = values
                tick(values.shape[1] / len(these) / len(self.outputs))
        return out


def plan_calculation(
    sources: Sequence[Source], settings: Settings, legend: SiteClasses, survey: SiteSummary
) -> Calculation:
    wanted = HazardRequest.of(settings, sources)
    model, engine = prepare(sources, settings, wanted, legend, survey)
    if settings.fractiles and not model.tree.groups and wanted.models.most == 1:
        warn(
            "there is one ground-motion model and no logic tree, so every fractile is the mean; "
            "that does not make it certain. Try --gmm ngaw2"
        )
    rock, outputs = rock_of(settings), list[Output]()
    for on_rock in dict.fromkeys(level.rock for level in wanted.levels):
        levels = [level for level in wanted.levels if level.rock == on_rock]
        if on_rock and (columns := wanted.models.site_columns):
            raise GeohazError(
                f"@rock is only a Vs30, and the models need {listed(sorted(columns))}"
            )
        where = survey._replace(grounds=rock, is_continuous=False) if on_rock else survey
        kinds = [kind for name, kind in _AT_LEVELS.items() if name in settings.layers]
        outputs += [kind(model, engine, levels, where) for kind in kinds]
        if {"fault_count", "max_motion"} & set(settings.layers):
            outputs.append(Largest(model, levels, settings.layers))
    outputs += [ReturnMotion(model, engine, imt, survey) for imt in wanted.imts]
    if LIQUEFACTION in settings.layers:
        outputs.append(Liquefaction(model, engine, survey))
    if "amplification" in settings.layers:
        measures = [level.imt for level in wanted.levels if not level.rock] + wanted.imts + ["pga"]
        outputs.append(Amplification(wanted.models.first, measures[0], legend))
    if not outputs:
        raise GeohazError("nothing to compute: add a level with --exceed, or another of --layers")
    is_averaged = bool(wanted.measures) and may_average(engine, survey, list(wanted.measures))
    checks = spot_check.sites_to_check(engine.pairs_per_site) if is_averaged else 0
    return Calculation(outputs, engine.origin, legend, engine.reach, rock, checks)


def rock_of(settings: Settings) -> SiteParams:
    """The ground of a level that is @rock."""
    return SiteClasses(measured=settings.vs30_measured, backarc=settings.backarc).grounds


def prepare(
    sources: Sequence[Source],
    settings: Settings,
    wanted: HazardRequest,
    legend: SiteClasses,
    survey: SiteSummary,
) -> tuple[SourceModel, HazardModel]:
    """The model, and the engine of the ruptures that can reach the surveyed places."""
    models = wanted.models
    models.require_fit(settings.gmm)
    for gmms in models.trees.values():
        gmms.require_ground(legend)
    model = SourceModel(sources, settings, models)
    engine = model.engine().vetted(wanted.measures, survey.grounds)
    centred = earth.to_xyz(*survey.lonlat) if survey.centred is None else survey.centred
    xyz = from_origin(centred, engine.origin)
    warn_of_no_background(sources)
    warn_of_cut_outs(sources, settings.crustal_km, survey.lonlat)
    warn_outside_ranges(sources, engine, survey, xyz, legend.vs30_span)
    sphere = BoundingSphere.about(xyz)
    margin = _SQUARES_REACH * (survey.tile_km or _PATCH_KM / 2)
    return model, engine.within(BoundingSphere(sphere.centre, sphere.radius + margin))
