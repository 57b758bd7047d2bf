"""Ruptures on the surfaces of faults."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geohaz.gmm.records import Distances, Quake, below_the_curve, taken
from geohaz.kernel import distance
from geohaz.ruptures.base import PAIRS_AT_ONCE, Pairs, Ruptures, slices
from geohaz.ruptures.epicentres import epicentral_km


@dataclass(frozen=True)
class FaultRuptures(Ruptures):
    """Each rupture is one of the `patches` on the `panels`, as kernel.distance explains them.

    Unless `all_distances`, only Rjb is worked out. The cut-off is on Rjb, unless each rupture is
    one panel about a node of a grid, and it `cuts_at_node`.
    """

    panels: np.ndarray
    patches: np.ndarray
    quake: Quake
    rate: np.ndarray
    row: np.ndarray
    all_distances: bool
    break_whole_faults: bool = False
    has_epicentres: bool = False
    cuts_at_node: bool = False

    def __len__(self) -> int:
        return len(self.rate)

    def take(self, chosen: np.ndarray | slice) -> Self:
        return replace(
            self,
            patches=self.patches[chosen],
            quake=taken(self.quake, chosen),
            rate=self.rate[chosen],
            row=self.row[chosen],
        )

    @property
    def least_depth_km(self) -> np.ndarray:
        return self.quake.ztor

    def with_epicentres(self) -> Self:
        return replace(self, has_epicentres=True)

    def horizontal_km(self, xyz: np.ndarray) -> np.ndarray:
        rjb = np.empty((len(self), xyz.shape[1]), np.float32)
        distance.rjb_distances(xyz, self.panels, self.patches, rjb)
        return rjb

    def km_from(self, centre: np.ndarray) -> np.ndarray:
        return distance.rjb_of_site(centre, self.panels, self.patches)

    def distances(self, xyz: np.ndarray) -> Distances:
        """Each (ruptures, sites)."""
        rjb = self.horizontal_km(xyz)
        if not self.all_distances:
            return Distances(rjb)
        found = Distances(rjb, *np.empty((3, *rjb.shape), np.float32))
        distance.other_distances(xyz, self.panels, self.patches, found.rrup, found.rx, found.ry0)
        top = self.quake.ztor[..., None]
        found = found._replace(rrup=below_the_curve(found.rrup, rjb, top))
        if not self.has_epicentres:
            return found
        points = distance.epicentres(self.panels, self.patches, self.quake.zhyp)
        return found._replace(repi=epicentral_km(points, xyz))

    def pairs(self, xyz: np.ndarray, cutoff: float, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        for chunk in slices(len(self), most / xyz.shape[1]):
            part = self.take(chunk)
            distances = part.distances(xyz)
            km = distances.rjb
            if self.cuts_at_node:
                km = epicentral_km(self.panels["middle"][part.patches["first_panel"]], xyz)
            rate = np.where(km <= cutoff, part.rate[:, None], 0)
            yield Pairs(taken(part.quake, np.s_[:, None]), distances, rate, part.row[:, None])


def whole_patches(first_panel: np.ndarray) -> np.ndarray:
    """A patch for all of each fault, given where each one's panels begin and the last ones end."""
    patches = np.zeros(len(first_panel) - 1, distance.PATCH)
    patches["first_panel"], patches["last_panel"] = first_panel[:-1], first_panel[1:] - 1
    patches["end"], patches["bottom"] = np.finfo(np.float32).max, 1
    return patches
