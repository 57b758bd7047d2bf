"""The sources of a run over its window of time: their ruptures, and how their sums are grouped."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from geohaz.errors import refuse, some, warn
from geohaz.geo.vicinity import Vicinity
from geohaz.hazard.exact import SourceGroups
from geohaz.hazard.logic_tree import BranchGroup, LogicTree
from geohaz.hazard.model import HazardModel, RupturesWithGmms
from geohaz.hazard.request import CalcConfig, HazardRequest
from geohaz.sites.collection import SiteSummary
from geohaz.sources.dependence import Cluster, Member
from geohaz.sources.discretisation import Discretisation, Sight, origin_of
from geohaz.sources.kinds import ruptures_of
from geohaz.sources.occurrence import Poisson
from geohaz.sources.source import Source, late_events
from geohaz.sources.source_tree import SourceTree

Key = TypeVar("Key", bound=Hashable)

_LEAST_PROBABILITY, _LEAST_RATE = 0.005, 1e-4  # below these, an error is measured against them


class SourceModel:
    """Sources that share a name are one fault, and `name_index` is each one's place in `names`.

    `effective_years` is the factor that turns each source's annual rates into those of the window.
    `by_branch` are the groups whose sums the `logic_tree` combines.

    The mean rate of Poisson sources is linear in their sums. So if a request needs no more than
    that, all the branches and all the models share one weighted sum.
    """

    def __init__(self, sources: Sequence[Source], request: HazardRequest) -> None:
        config, gmms = request.config, request.gmms
        is_poisson = all(isinstance(s.occurrence, Poisson) for s in sources)
        is_linear = config.mean_of_rates and is_poisson and not request.fractiles
        gmms = gmms.averaged() if is_linear else gmms
        refuse(late_events(sources, config.window.start))
        _warn_of_long_window(sources, config)
        _warn_of_other_span(sources, config)
        self.sources, self.config, self.gmms = sources, config, gmms
        self.names = sorted({s.name for s in sources})
        self.name_index = np.searchsorted(self.names, [s.name for s in sources]).astype(np.int32)
        self.effective_years = np.array(
            [s.occurrence.effective_years(config.window) for s in sources]
        )
        self.tree = tree = SourceTree(sources)
        self.branch_weight = tree.weights[tree.branch]  # of each source
        self._is_linear = is_linear
        self.keep_apart(gmms.trees)

    def keep_apart(self, regions: Collection[str]) -> None:
        """Group the sums by branch. Only the sources of some regions have any ruptures to sum."""
        sources, factor = self.sources, self.effective_years
        trunk = BranchGroup(0, sources[0].region, Poisson())  # it is there even if it is empty
        keys = [
            BranchGroup(int(branch), s.region, s.occurrence) if s.region in regions else trunk
            for branch, s in zip(self.tree.branch, sources)
        ]
        if self._is_linear:
            keys, factor = [trunk] * len(sources), factor * self.branch_weight
        self.by_branch, self._branch_groups = self.grouped(keys, factor, first=[trunk])

    def logic_tree(self, imt: str) -> LogicTree:
        """Return the tree that combines the sums of one measure."""
        gmms = self.gmms.for_measure(imt)
        return LogicTree(self.tree, self._branch_groups, gmms, self.config)

    def grouped(
        self, keys: Sequence[Key], factor: np.ndarray, first: Iterable[Key] = ()
    ) -> tuple[SourceGroups, list[Key]]:
        """Return a group for each distinct key of the sources, and the key of each group."""
        number = {key: n for n, key in enumerate(dict.fromkeys([*first, *keys]))}
        floor = min(_LEAST_PROBABILITY, _LEAST_RATE * self.config.window.years)
        group = np.array([number[key] for key in keys], np.int32)
        return SourceGroups(group, factor, len(number), floor), list(number)

    def hazard_model(self, sites: SiteSummary, only_largest: bool = False) -> HazardModel:
        """Return the ruptures with their models, or just each source's largest rupture.

        A source may leave out the ruptures that cannot reach the sites.
        """
        vicinity = Vicinity.of(sites.xyz, is_sample=sites.tile_km is not None)
        may_coarsen = not (self.config.exact or only_largest)
        origin, parts = origin_of([s.geometry for s in self.sources]), []
        for region, gmms in self.gmms.trees.items():
            rows = [(row, s) for row, s in enumerate(self.sources) if s.region == region]
            discretisation = Discretisation(
                origin=origin,
                all_distances=not gmms.uses_only_rjb,
                uses_depth=gmms.uses_depth,
                step_km=self.config.rupture_step_km,
                mag_step=self.config.mag_step,
                usgs_grid=self.config.usgs_grid,
                follows_depth=gmms.follows_depth,
                sight=Sight(vicinity, gmms.cutoff.km + sites.margin_km, may_coarsen),
                inputs=gmms.inputs,
            )
            for ruptures in ruptures_of(rows, discretisation, only_largest):
                ruptures = ruptures.with_epicentres() if gmms.uses_hypocentre else ruptures
                parts.append(RupturesWithGmms(ruptures, gmms))
        return HazardModel(parts, origin, self.gmms)


def _warn_of_other_span(sources: Sequence[Source], config: CalcConfig) -> None:
    members = ((s.name, s.occurrence) for s in sources)
    trees = {name: one.whole for name, one in members if isinstance(one, Member)}
    spans = {name: one.years for name, one in trees.items() if not isinstance(one.event, Cluster)}
    if others := {name: span for name, span in spans.items() if span != config.window.years}:
        warn(
            f"the model gives the chances of {some(sorted(others))} for {max(others.values()):g} "
            f"years, and this run is for {config.window.years:g}. Their annual rates are taken to "
            "stay the same, which is wrong for an earthquake that is due"
        )


def _warn_of_long_window(sources: Sequence[Source], config: CalcConfig) -> None:
    timed = (s for s in sources if s.occurrence.is_time_dependent)
    short = {s.name for s in timed if s.recur_yr < config.window.years}
    if short and config.truncation > 0:
        warn(
            f"the window is longer than the repeat time of {some(sorted(short))}. A renewal "
            "source counts only its next earthquake, so the hazard from that source is "
            "understated"
        )
