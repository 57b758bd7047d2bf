"""Models too large for one row per source: fault systems and gridded seismicity."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geohaz.sources.scaling import moment_nm
from geohaz.sources.trace import Trace


@dataclass(frozen=True)
class CutOut:
    """A cut-out of a larger model: complete out to `reach_km` for sites within `bounds`."""

    bounds: tuple[float, float, float, float]
    reach_km: float


@dataclass(frozen=True, eq=False)
class FaultSystem:
    """Ruptures that share sections. Rupture r breaks `members[start[r]:start[r + 1]]`.

    The section arrays give each one's line (dipping to its right), parent fault and plane.
    `quake` holds the ruptures' mag, rake, dip, ztor, width and zhyp.
    """

    reference: str
    cut_out: CutOut | None
    lines: np.ndarray
    parent: np.ndarray
    parents: list[str]
    dip: np.ndarray
    heading: np.ndarray
    upper_km: np.ndarray
    top_km: np.ndarray
    bottom_km: np.ndarray
    start: np.ndarray
    members: np.ndarray
    quake: np.ndarray
    rate: np.ndarray

    @cached_property
    def traces(self) -> list[Trace]:
        return [Trace.of(line) for line in self.lines]

    @cached_property
    def involvement(self) -> tuple[np.ndarray, np.ndarray]:
        """Each pair of a rupture and a parent fault that it breaks."""
        rupture = np.repeat(np.arange(len(self.rate)), np.diff(self.start))
        pairs = rupture * len(self.parents) + self.parent[self.members]
        pairs = np.sort(pairs[np.append(True, pairs[1:] != pairs[:-1])])
        return np.divmod(pairs[np.append(True, pairs[1:] != pairs[:-1])], len(self.parents))

    def participation(self, min_mag: float = -np.inf) -> np.ndarray:
        """The annual rate of the ruptures that break any part of each parent fault."""
        rupture, parent = self.involvement
        rate = np.where(self.quake[:, 0] >= min_mag - 1e-5, self.rate, 0)
        return np.bincount(parent, rate[rupture], len(self.parents))

    @cached_property
    def parent_moment(self) -> np.ndarray:
        """Each parent's moment rate, N m a year. A rupture's sections share its moment equally."""
        counts = np.diff(self.start)
        each = self.rate * moment_nm(self.quake[:, 0].astype(float)) / counts
        return np.bincount(self.parent[self.members], np.repeat(each, counts), len(self.parents))

    def breaking(self, names: Any) -> np.ndarray:
        """A mask of the ruptures that break any of these parent faults."""
        rupture, parent = self.involvement
        chosen = np.isin(self.parents, list(names))
        return np.bincount(rupture, chosen[parent], len(self.rate)) > 0

    @cached_property
    def largest(self) -> np.ndarray:
        """For each section, the rupture of greatest magnitude that breaks it; -1 if none."""
        order = np.argsort(self.quake[:, 0], kind="stable")
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order))
        best = np.full(len(self.lines), -1)
        np.maximum.at(best, self.members, np.repeat(rank, np.diff(self.start)))
        return np.where(best >= 0, order[best], -1)


@dataclass(frozen=True, eq=False)
class GriddedSeismicity:
    """Annual `rates` (points, magnitudes), and `styles`: each point's share of strike-slip,
    reverse and normal earthquakes."""

    reference: str
    cut_out: CutOut | None
    lon: np.ndarray
    lat: np.ndarray
    styles: np.ndarray
    mags: np.ndarray
    rates: np.ndarray
