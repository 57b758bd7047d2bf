"""The ruptures of a fault system, which share its sections."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geohaz.gmm.records import Distances, Quake, found_in, taken
from geohaz.kernel.runs import Runs, nearest_sections
from geohaz.ruptures.base import PAIRS_AT_ONCE, Pairs, Ruptures, slices
from geohaz.ruptures.curved import CurvedRuptures
from geohaz.ruptures.faults import FaultRuptures

_UNLIKELY = 0.03  # of the whole rate


@dataclass(frozen=True)
class SystemRuptures(Ruptures):
    """A rupture's Rjb and Rrup are the least over its sections, and its Rx and Ry0 are those of
    the nearest by Rrup. It counts for the source of the nearest by Rjb."""

    sections: FaultRuptures | CurvedRuptures
    runs: Runs
    quake: Quake
    rate: np.ndarray

    def __len__(self) -> int:
        return len(self.rate)

    def take(self, chosen: np.ndarray) -> Self:
        quake, rate = taken(self.quake, chosen), self.rate[chosen]
        return replace(self, runs=self.runs.take(chosen), quake=quake, rate=rate)

    def likeliest(self) -> np.ndarray:
        """A few of a system's ruptures have nearly all of its rate."""
        rates = np.sort(self.rate)
        return self.rate >= rates[np.searchsorted(rates.cumsum(), _UNLIKELY * rates.sum())]

    @property
    def outlines(self) -> Ruptures:
        return self.sections.take(self.sections_in_use)

    @property
    def sections_in_use(self) -> np.ndarray:
        return self.runs.in_use(len(self.sections))

    def horizontal_km(self, xyz: np.ndarray) -> np.ndarray:
        km = self.sections.horizontal_km(xyz)
        return np.take_along_axis(km, nearest_sections(self.runs, km), axis=0)

    def km_from(self, centre: np.ndarray) -> np.ndarray:
        km = self.sections.km_from(centre)
        return km[nearest_sections(self.runs, km[:, None])[:, 0]]

    def pairs(self, xyz: np.ndarray, cutoff: float, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        to_sections = self.sections.distances(xyz)
        for chunk in slices(len(self), most / xyz.shape[1]):
            runs = self.runs._replace(start=self.runs.start[chunk.start : chunk.stop + 1])
            by_rjb = by_rrup = nearest_sections(runs, to_sections.rjb)
            if self.sections.all_distances:
                by_rrup = nearest_sections(runs, to_sections.rrup)
            distances = of_nearest(to_sections, by_rjb, by_rrup)
            rate = np.where(distances.rjb <= cutoff, self.rate[chunk, None], 0)
            quake = taken(self.quake, np.s_[chunk, None])
            yield Pairs(quake, distances, rate, self.sections.row[by_rjb])


def of_nearest(to_sections: Distances, by_rjb: np.ndarray, by_rrup: np.ndarray) -> Distances:
    """The distances (ruptures, sites), given each one's nearest sections."""
    sites = to_sections.rjb.shape[1]
    places = {"rjb": by_rjb * sites + np.arange(sites), "rrup": by_rrup * sites + np.arange(sites)}
    return Distances(
        **{
            name: km.take(places.get(name, places["rrup"]))
            for name, km in found_in(to_sections).items()
        }
    )
