"""Short cut: far from the sites, an area source with known strikes needs few epicentres.

Idea. Such ruptures cannot be binned by distance alone. Instead, the epicentres in a cube become
one, at their centroid. A cube's side is a power of two in km, and at most 6 % of the way to the
nearest site, so the count grows only with the logarithm of the area.

Error. The spread in ln distance has a variance of at most 0.06^2 / 12. That is 0.3 % of the far
epicentres' share of the hazard, at two sigma above the median.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from geohaz.ruptures.base import BoundingSphere
from geohaz.ruptures.oriented import OrientedEpicentres

_SIDE_OVER_DISTANCE = 0.06
_LEAST_POWER = -4


@dataclass(frozen=True)
class ClusteredEpicentres(OrientedEpicentres):
    cover_km: float = 0.0  # the depth that keeps even the nearest epicentre at a distance

    @classmethod
    def of(cls, every: OrientedEpicentres, follows_depth: bool) -> Self:
        return cls(**vars(every), cover_km=every.least_depth_km if follows_depth else 0.0)

    def near(self, sphere: BoundingSphere, cutoff: float) -> Self:
        """It is right only for sites within the sphere."""
        near = super().near(sphere, cutoff)
        gap = np.maximum(near.km_from(sphere.centre) - sphere.radius, 1e-3)
        gap = np.hypot(gap, self.cover_km)
        power = np.maximum(np.floor(np.log2(_SIDE_OVER_DISTANCE * gap)), _LEAST_POWER)
        cubes = pd.DataFrame(np.floor(near.points / 2 ** power[:, None])).assign(power=power)
        cluster = cubes.groupby(list(cubes)).ngroup().to_numpy()
        share = np.bincount(cluster, near.share)
        points = [np.bincount(cluster, near.share * axis) / share for axis in near.points.T]
        return replace(self, points=np.column_stack(points).astype(np.float32), share=share)
