"""Models too large for one row per source: fault systems and gridded seismicity."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
import shapely

from geohaz.gmm.records import Quake
from geohaz.kernel.runs import Runs, greatest_on_sections, sum_by_parent
from geohaz.sites.cutout import CutOut
from geohaz.sources.scaling import moment_nm

NEVER_YR = 1e20  # the longest repeat time; no result could show a rate that is smaller still


@dataclass(frozen=True, eq=False)
class RuptureSet(ABC):
    """`reference` reads it again: a path, or a bundled name and its part."""

    reference: str
    cut_out: CutOut | None

    @property
    def rows(self) -> int:
        """How many sources stand for it."""
        return 1

    @abstractmethod
    def rate_of(self, names: Collection[str], min_mag: float) -> float:
        """The annual rate of earthquakes on any of these sources, each counted once."""

    @abstractmethod
    def within(self, area: shapely.Geometry) -> Self:
        """With a rate only for the earthquakes that break the ground below an area."""

    @abstractmethod
    def moment_rate(self, name: str) -> float:
        """N m a year."""


@dataclass(frozen=True, eq=False)
class FaultSystem(RuptureSet):
    """Ruptures that share sections.

    The section arrays give each one's line (dipping to its right, at the depth `upper_km`), its
    parent fault and its plane. Each rupture has its `runs` of sections, its `quake` and its `rate`.
    """

    lines: np.ndarray
    parent: np.ndarray
    parents: list[str]
    dip: np.ndarray
    heading: np.ndarray
    upper_km: np.ndarray
    top_km: np.ndarray
    bottom_km: np.ndarray
    runs: Runs
    quake: Quake
    rate: np.ndarray
    _participations: dict[float, np.ndarray] = field(default_factory=dict, init=False)

    @property
    def rows(self) -> int:
        return len(self.parents)

    def rate_of(self, names: Collection[str], min_mag: float) -> float:
        if len(names) == 1:
            return float(self.participation(min_mag)[self.parents.index(next(iter(names)))])
        return float(self._rates_from(min_mag)[self.breaking(names)].sum())

    def moment_rate(self, name: str) -> float:
        return float(self._parent_moments[self.parents.index(name)])

    def participation(self, min_mag: float = -math.inf) -> np.ndarray:
        """The annual rate of the ruptures that break any part of each parent fault."""
        if min_mag not in self._participations:
            rates = self._rates_from(min_mag)
            self._participations[min_mag] = sum_by_parent(
                self.runs, rates, self.parent, len(self.parents)
            )
        return self._participations[min_mag]

    def breaking(self, names: Collection[str]) -> np.ndarray:
        """A mask of the ruptures that break any of these parent faults."""
        return self.runs.touching(np.isin(self.parents, list(names))[self.parent])

    def within(self, area: shapely.Geometry) -> Self:
        is_inside = shapely.intersects(area, self.lines)
        return replace(self, rate=np.where(self.runs.touching(is_inside), self.rate, 0))

    @cached_property
    def largest(self) -> np.ndarray:
        """For each section, the rupture of greatest magnitude that breaks it; -1 if none."""
        return greatest_on_sections(self.runs, self.quake.mag, len(self.lines))

    def _rates_from(self, min_mag: float) -> np.ndarray:
        return np.where(self.quake.mag >= min_mag - 1e-5, self.rate, 0)

    @cached_property
    def _parent_moments(self) -> np.ndarray:
        """A rupture's sections share its moment equally."""
        runs, edges = self.runs, len(self.lines) + 1
        sections = np.bincount(runs.rupture, runs.last - runs.first + 1)
        each = (self.rate * moment_nm(self.quake.mag.astype(float)) / sections)[runs.rupture]
        steps = np.bincount(runs.first, each, edges) - np.bincount(runs.last + 1, each, edges)
        return np.bincount(self.parent, np.maximum(np.cumsum(steps)[:-1], 0), len(self.parents))


class RatesAtPoints(RuptureSet):
    """A set that has annual `rates` (points, magnitudes), and one source that stands for it."""

    mags: np.ndarray
    rates: np.ndarray

    @property
    def recur_yr(self) -> float:
        return 1 / max(float(self.rates.sum()), 1 / NEVER_YR)

    def rate_of(self, names: Collection[str], min_mag: float) -> float:
        return float(self.rates[:, self.mags >= min_mag - 1e-6].sum(dtype=float))

    def moment_rate(self, name: str) -> float:
        return float(self.rates.sum(axis=0) @ moment_nm(self.mags))


@dataclass(frozen=True, eq=False)
class RatesAtNodes(RatesAtPoints):
    """Each node stands for a cell that is `spacing_deg` wide."""

    lon: np.ndarray
    lat: np.ndarray
    mags: np.ndarray
    rates: np.ndarray
    spacing_deg: float

    def within(self, area: shapely.Geometry) -> Self:
        half = self.spacing_deg / 2
        around = area.envelope.buffer(half, join_style="mitre")
        share, near = np.zeros(len(self.lon)), shapely.intersects_xy(around, self.lon, self.lat)
        lon, lat = self.lon[near], self.lat[near]
        cells = shapely.box(lon - half, lat - half, lon + half, lat + half)
        share[near] = shapely.area(shapely.intersection(cells, area)) / self.spacing_deg**2
        return replace(self, rates=self.rates * share[:, None])


@dataclass(frozen=True, eq=False)
class GriddedSeismicity(RatesAtNodes):
    """`styles` has each node's shares of strike-slip, reverse and normal earthquakes."""

    styles: np.ndarray

    def take(self, chosen: np.ndarray) -> Self:
        names = ("lon", "lat", "rates", "styles")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})


@dataclass(frozen=True, eq=False)
class NodeSeismicity(RatesAtNodes):
    """Each node gives the depth of its ruptures' tops, and their `strike` unless that is NaN."""

    top_km: np.ndarray
    strike: np.ndarray


@lru_cache(maxsize=4)
def part_within(rupture_set: RuptureSet, area: shapely.Geometry | None) -> RuptureSet:
    return rupture_set if area is None else rupture_set.within(area)
