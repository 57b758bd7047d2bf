"""A row that only stands for earthquakes that a rupture set holds."""

from collections.abc import Iterator
from dataclasses import dataclass

import shapely

from geohaz.sources.rupture_sets import RuptureSet, part_within
from geohaz.sources.source import Source


@dataclass(kw_only=True)
class ListedSource(Source):
    model: RuptureSet

    @property
    def rupture_set(self) -> RuptureSet:
        return self.model

    @property
    def moment_rate(self) -> float:
        return self.model.moment_rate(self.name)

    def annual_rate(self, min_mag: float, area: shapely.Geometry | None = None) -> float:
        return part_within(self.model, area).rate_of([self.name], min_mag)

    def doubts(self, edited: set[str], alone: bool) -> Iterator[str]:
        return iter(())

    def cells(self) -> dict[str, object]:
        kept = ("name", "mag", "recur_yr")
        return {name: cell if name in kept else None for name, cell in super().cells().items()}
