"""A row that only stands for earthquakes that a rupture set holds."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import shapely

from geohaz.ruptures.base import Ruptures
from geohaz.sources.dependence import Member
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.occurrence import Occurrence, Poisson
from geohaz.sources.rupture_sets import RatesAtPoints, RuptureSet, part_within
from geohaz.sources.source import Source


@dataclass(kw_only=True)
class ListedSource(Source):
    """If its earthquakes are not independent and random, it is a `member` of a tree of events."""

    model: RuptureSet
    member: Member | None = None

    @property
    def occurrence(self) -> Occurrence:
        return self.member or Poisson()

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


@dataclass(kw_only=True)
class ListedPoints(ListedSource):
    """One row stands for the earthquakes at many points, and its geometry is their hull."""

    legend: ClassVar[str | None] = None
    is_background = True

    model: RatesAtPoints

    @property
    def least_mag(self) -> float:
        return float(self.model.mags.min())

    @abstractmethod
    def _ruptures(
        self, row: int, rates: np.ndarray, discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        """Yield the ruptures that the points have at these annual rates (points, magnitudes)."""

    @staticmethod
    def outline(geometry: shapely.Geometry) -> shapely.Geometry:
        return geometry.boundary if geometry.area else geometry

    @classmethod
    def ruptures(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        for row, s in rows:
            yield from s._ruptures(row, s.model.rates, discretisation)

    @classmethod
    def largest(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        for row, s in rows:
            has_rate = s.model.rates > 0
            is_largest = has_rate & (np.cumsum(has_rate[:, ::-1], axis=1)[:, ::-1] == 1)
            yield from s._ruptures(row, np.where(is_largest, s.model.rates, 0), discretisation)
