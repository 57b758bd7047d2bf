"""How finely sources are cut into ruptures, and what must be worked out about each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from geohaz.geo import earth

COARSER = "raise --rupture-step or --mag-step"

_SHALLOW_KM = 16.0


@dataclass(frozen=True)
class Discretisation:
    """`all_distances`, `uses_depth` and `follows_depth` say what the models can tell apart."""

    origin: np.ndarray
    all_distances: bool
    uses_depth: bool
    step_km: float
    mag_step: float
    usgs_grid: bool = False
    follows_depth: bool = False

    @property
    def epicentre_step_km(self) -> float:
        return 2 * self.step_km

    def epicentre_step_below(self, top_km: float) -> float:
        """Earthquakes that are all deep are all far, so their epicentres may be wider apart."""
        return self.epicentre_step_km * (max(top_km / _SHALLOW_KM, 1) if self.follows_depth else 1)


def origin_of(shapes: Sequence[shapely.Geometry]) -> np.ndarray:
    """A point amid the sources, so that float32 positions from it keep centimetres."""
    xyz = earth.to_xyz(*shapely.get_coordinates(shapes).T)
    return np.round((xyz.min(axis=0) + xyz.max(axis=0)) / 64) * 32
