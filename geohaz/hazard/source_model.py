"""The sources of a run over its window of time: their ruptures, and where their sums go."""

from collections.abc import Sequence

import numpy as np

from geohaz.errors import refuse, some, warn
from geohaz.gmm.regions import GmmsByRegion
from geohaz.hazard.exact import SourceGroups
from geohaz.hazard.logic_tree import LogicTree
from geohaz.hazard.model import Group, HazardModel
from geohaz.request.settings import Settings
from geohaz.sources.discretisation import Discretisation, origin_of
from geohaz.sources.kinds import ruptures_of
from geohaz.sources.source import Source, late_events
from geohaz.sources.source_tree import SourceTree

_LEAST_PROBABILITY, _LEAST_RATE = 0.005, 1e-4


class SourceModel:
    """Rows that share a name are one fault. `factor` turns a row's annual rate into its expected
    number of earthquakes in the window, or for a renewal source into its probability."""

    def __init__(self, sources: Sequence[Source], settings: Settings, models: GmmsByRegion) -> None:
        refuse(late_events(sources, settings.start))
        _warn_of_long_window(sources, settings)
        self.sources, self.settings, self.models = sources, settings, models
        self.tree = SourceTree(sources)
        self.branches = LogicTree(self.tree, models, of_rates=settings.mean == "rates")
        self.names = sorted({s.name for s in sources})
        self.name_index = np.searchsorted(self.names, [s.name for s in sources]).astype(np.int32)
        self.factor = np.array([_factor(s, settings.start, settings.years) for s in sources])

    def engine(self, only_largest: bool = False) -> HazardModel:
        """The engine of all the ruptures, or of just each source's largest."""
        settings, origin = self.settings, origin_of([s.geometry for s in self.sources])
        groups = []
        for region, gmms in self.models.trees.items():
            rows = [(row, s) for row, s in enumerate(self.sources) if s.region == region]
            steps = Discretisation(
                origin=origin,
                all_distances=not gmms.uses_only_rjb,
                uses_depth=gmms.uses_depth,
                step_km=settings.rupture_step,
                mag_step=settings.mag_step,
                usgs_grid=settings.gridded == "usgs",
                follows_depth=gmms.follows_depth,
            )
            sets = ruptures_of(rows, steps, only_largest)
            if gmms.uses_hypocentre:
                sets = [each.with_epicentres() for each in sets]
            groups += [Group(each, gmms) for each in sets]
        return HazardModel(groups, origin, self.models, settings.truncation, settings.exact)

    @property
    def by_branch(self) -> SourceGroups:
        """The slots that `Branches` combines."""
        return SourceGroups(self.tree.slot, self.factor, len(self.tree.slots), self._floor)

    @property
    def _floor(self) -> float:
        """The least probability that matters: less in a short window."""
        return min(_LEAST_PROBABILITY, _LEAST_RATE * self.settings.years)

    @property
    def branch_weight(self) -> np.ndarray:
        """Of each row."""
        return self.tree.weights[self.tree.branch]

    def slots_by(
        self, labels: np.ndarray, factor: np.ndarray
    ) -> tuple[SourceGroups, np.ndarray, np.ndarray]:
        """A slot for each label and region of the rows, with its label and its models' weights."""
        regions = list(self.models.trees)
        keys = labels * len(regions) + [regions.index(s.region) for s in self.sources]
        keys, slot = np.unique(keys, return_inverse=True)
        weights = self.models.weights(regions)[keys % len(regions)]
        return (
            SourceGroups(slot.astype(np.int32), factor, len(keys), self._floor),
            keys // len(regions),
            weights,
        )


def _factor(source: Source, start: float, years: float) -> float:
    return source.probability(start, years) * source.recur_yr if source.is_renewal else years


def _warn_of_long_window(sources: Sequence[Source], settings: Settings) -> None:
    short = {s.name for s in sources if s.is_renewal and s.recur_yr < settings.years}
    if short and settings.truncation > 0:
        warn(
            f"the window is longer than the repeat time of {some(sorted(short))}; a renewal "
            "source counts only its next earthquake, so its hazard is understated"
        )
