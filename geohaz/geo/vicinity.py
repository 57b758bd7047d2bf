"""Roughly where some places are, so that what lies far from all of them can be passed over."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geohaz.geo import earth

_MOST_PLACES, _FINEST_KM = 64, 4.0


@dataclass(frozen=True)
class Vicinity:
    """All that is within `radius_km` of some Earth-centred `places` (n, 3)."""

    places: np.ndarray
    radius_km: float

    @classmethod
    def of(cls, xyz: np.ndarray, is_sample: bool) -> Self:
        """Return the vicinity of some points, or of the whole area that they are a sample of."""
        if is_sample:
            middle = earth.on_surface(xyz.mean(axis=0, keepdims=True))
            return cls(middle, 1.05 * float(earth.norm(xyz - middle).max()))
        radius_km, side = 0.0, _FINEST_KM
        while len(xyz) > _MOST_PLACES:
            x, y, z = np.floor(xyz / side).astype(np.int64).T
            xyz = xyz[np.unique(x + (y << 20) + (z << 40), return_index=True)[1]]
            radius_km, side = 1.75 * side, 2 * side  # a cube's diagonal
        return cls(xyz, radius_km)

    def km_to(self, xyz: np.ndarray) -> np.ndarray:
        """Return no more than the distance to each of some Earth-centred points (n, 3)."""
        squares = (self.places**2).sum(axis=1) - 2 * xyz @ self.places.T
        chord = np.sqrt(np.maximum(squares.min(axis=1) + (xyz**2).sum(axis=1), 0))
        return np.maximum(chord - self.radius_km, 0)
