"""Short cut: merge the ruptures of a fault system that a group of sites cannot tell apart.

Idea. A site sees only the nearest section of a rupture. From a small group of sites, most sections
of a long rupture can never be the nearest, and are dropped. Thousands of ruptures are then left
with the same sections. Those that are also alike (see `scales`) become one, with their summed rate
and their mean properties. The smaller the sphere, the fewer ruptures remain.

Error. Distances stay exact. Averaging within the bins of `scales` cost about 0.1 % as measured. The
rarest ruptures get wide bins, as in `pooling`, for at most 0.1 % more in each sphere.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geohaz.gmm.records import Quake, found_in
from geohaz.hazard.exact import SourceGroups
from geohaz.hazard.shortcuts.scales import Scales, packed
from geohaz.kernel.pooling import WIDE, rare_below
from geohaz.kernel.runs import Shadows, merge_trimmed, nearest_sections
from geohaz.ruptures.base import BoundingSphere
from geohaz.ruptures.system import SystemRuptures

_RARE = 0.2


@dataclass(frozen=True)
class MergedSystem(SystemRuptures):
    """Only ruptures of one `kind` are merged. Rare ones, whose rates sum to no more than
    `rare_rate`, go by their `wide_kind`, which is negative so that it is never a `kind`."""

    kind: np.ndarray
    wide_kind: np.ndarray
    rare_rate: float

    @classmethod
    def of(cls, system: SystemRuptures, scales: Scales, groups: SourceGroups) -> Self:
        kind, wide = (packed(list(scales.bins(system.quake, w).values())) for w in (1, WIDE))
        rare_rate = _RARE * groups.floor / (groups.factor[system.sections.row].max() + 1e-30)
        return cls(**vars(system), kind=kind, wide_kind=~wide, rare_rate=rare_rate)

    def take(self, chosen: np.ndarray) -> Self:
        some = replace(
            super().take(chosen), kind=self.kind[chosen], wide_kind=self.wide_kind[chosen]
        )
        return some._without_idle_sections()

    def near(self, sphere: BoundingSphere, cutoff: float) -> Self:
        """It is right only for sites among the sphere's probes."""
        assert sphere.probes is not None
        from_centre = self.sections.km_from(sphere.centre)
        nearest = nearest_sections(self.runs, from_centre[:, None])[:, 0]
        reaches = from_centre[nearest] <= cutoff + sphere.radius
        rare = rare_below(self.rate[reaches], self.rare_rate)
        kind = np.where(self.rate < rare, self.wide_kind, self.kind)
        km = self.sections.distances(sphere.probes)
        both = np.hstack([km.rjb, km.rrup]) if self.sections.all_distances else km.rjb
        shadows = Shadows(both, np.maximum(km.rjb.min(axis=1) - sphere.spacing, 0), sphere.spacing)
        runs, merged_into, first = merge_trimmed(
            self.runs, kind, np.where(reaches, nearest, -1), shadows
        )
        kept = merged_into >= 0
        into, weight = merged_into[kept], self.rate[kept] + 1e-30
        rate = np.bincount(into, weight, len(first))
        means = {
            name: (np.bincount(into, weight * values[kept], len(first)) / rate).astype(np.float32)
            for name, values in found_in(self.quake).items()
        }
        quake = Quake(**means | {"rake": self.quake.rake[first]})  # -170 and 170 have no mean
        merged = replace(
            self,
            runs=runs,
            quake=quake,
            rate=rate,
            kind=kind[first],
            wide_kind=self.wide_kind[first],
        )
        return merged._without_idle_sections()

    def _without_idle_sections(self) -> Self:
        in_use = self.sections_in_use
        return replace(self, sections=self.sections.take(in_use), runs=self.runs.among(in_use))
