"""Models too large for one row per source: fault systems and gridded seismicity."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geohaz.kernel.runs import Runs, greatest_on_sections
from geohaz.motion.records import Quake
from geohaz.sources.scaling import moment_nm


@dataclass(frozen=True)
class CutOut:
    """A part of a larger model: complete out to `reach_km` for sites within `bounds`."""

    bounds: tuple[float, float, float, float]
    reach_km: float


@dataclass(frozen=True, eq=False)
class Catalogue(ABC):
    """`reference` is the bundled name or the path that it is read from."""

    reference: str
    cut_out: CutOut | None

    @abstractmethod
    def rate_of(self, names: Collection[str], min_mag: float) -> float:
        """The annual rate of earthquakes on any of these sources, each counted once."""

    @abstractmethod
    def moment_rate(self, name: str) -> float:
        """N m a year."""


@dataclass(frozen=True, eq=False)
class FaultSystem(Catalogue):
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
    _participations: dict[float, np.ndarray] = field(default_factory=dict)

    def rate_of(self, names: Collection[str], min_mag: float) -> float:
        if len(names) == 1:
            return float(self.participation(min_mag)[self.parents.index(next(iter(names)))])
        return float(self._rates_from(min_mag)[self.breaking(names)].sum())

    def moment_rate(self, name: str) -> float:
        return float(self._parent_moments[self.parents.index(name)])

    def participation(self, min_mag: float = -math.inf) -> np.ndarray:
        """The annual rate of the ruptures that break any part of each parent fault."""
        if min_mag not in self._participations:
            rupture, parent = self._involvement
            rates = np.bincount(parent, self._rates_from(min_mag)[rupture], len(self.parents))
            self._participations[min_mag] = rates
        return self._participations[min_mag]

    def breaking(self, names: Collection[str]) -> np.ndarray:
        """A mask of the ruptures that break any of these parent faults."""
        chosen_before = np.append(0, np.cumsum(np.isin(self.parents, list(names))[self.parent]))
        in_run = chosen_before[self.runs.last + 1] > chosen_before[self.runs.first]
        return np.logical_or.reduceat(in_run, self.runs.start[:-1])

    @cached_property
    def largest(self) -> np.ndarray:
        """For each section, the rupture of greatest magnitude that breaks it; -1 if none."""
        return greatest_on_sections(self.runs, self.quake.mag, len(self.lines))

    def _rates_from(self, min_mag: float) -> np.ndarray:
        return np.where(self.quake.mag >= min_mag - 1e-5, self.rate, 0)

    @cached_property
    def _involvement(self) -> tuple[np.ndarray, np.ndarray]:
        """Each pair of a rupture and a parent fault that it breaks."""
        begins = np.append(True, self.parent[1:] != self.parent[:-1])
        stretch = np.cumsum(begins) - 1  # of consecutive sections with one parent
        counts = stretch[self.runs.last] - stretch[self.runs.first] + 1
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        parent = self.parent[begins][np.repeat(stretch[self.runs.first], counts) + within]
        pairs = np.sort(np.repeat(self.runs.rupture, counts) * len(self.parents) + parent)
        return np.divmod(pairs[np.append(True, pairs[1:] != pairs[:-1])], len(self.parents))

    @cached_property
    def _parent_moments(self) -> np.ndarray:
        """A rupture's sections share its moment equally."""
        runs, edges = self.runs, len(self.lines) + 1
        sections = np.bincount(runs.rupture, runs.last - runs.first + 1)
        each = (self.rate * moment_nm(self.quake.mag.astype(float)) / sections)[runs.rupture]
        steps = np.bincount(runs.first, each, edges) - np.bincount(runs.last + 1, each, edges)
        return np.bincount(self.parent, np.maximum(np.cumsum(steps)[:-1], 0), len(self.parents))


@dataclass(frozen=True, eq=False)
class GriddedSeismicity(Catalogue):
    """Annual `rates` (points, magnitudes), and `styles`: each point's share of strike-slip,
    reverse and normal earthquakes."""

    lon: np.ndarray
    lat: np.ndarray
    styles: np.ndarray
    mags: np.ndarray
    rates: np.ndarray

    def rate_of(self, names: Collection[str], min_mag: float) -> float:
        return float(self.rates[:, self.mags >= min_mag - 1e-6].sum())

    def moment_rate(self, name: str) -> float:
        return float(self.rates.sum(axis=0) @ moment_nm(self.mags))
