"""How finely sources are cut into ruptures, and what must be worked out about each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from geohaz import earth

COARSER = "raise --rupture-step or --mag-step"


@dataclass(frozen=True)
class Recipe:
    """`all_distances` and `uses_depth` say what the ground-motion models can tell apart."""

    origin: np.ndarray
    all_distances: bool
    uses_depth: bool
    step_km: float
    mag_step: float
    usgs_grid: bool = False

    @property
    def epicentre_step_km(self) -> float:
        return 2 * self.step_km


def origin_of(shapes: Sequence[shapely.Geometry]) -> np.ndarray:
    """A point amid the sources, so that float32 positions from it keep centimetres."""
    xyz = earth.to_xyz(*shapely.get_coordinates(shapes).T)
    return np.round((xyz.min(axis=0) + xyz.max(axis=0)) / 64) * 32
