"""How finely sources are cut into ruptures, and what must be worked out about each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.geo.vicinity import Vicinity
from geohaz.gmm.records import Quake

COARSER = "raise --rupture-step or --mag-step"

_SHALLOW_KM = 16.0


@dataclass(frozen=True)
class Sight:
    """No earthquake counts that is over `reach_km` from a run's `sites`.

    Unless the run is to be exact, a source `may_coarsen` its distant epicentres.
    """

    sites: Vicinity
    reach_km: float
    may_coarsen: bool

    def beyond(self, extent_km: np.ndarray) -> Self:
        """Return the sight of the epicentres of ruptures that reach so far from them."""
        return replace(self, reach_km=self.reach_km + float(extent_km.max()))

    def km_to(self, shapes: Sequence[shapely.Geometry]) -> np.ndarray:
        """Return no more than the distance from the sites to each of some shapes in degrees."""
        lonlat, owner = shapely.get_coordinates(shapes, return_index=True)
        corners, first = earth.to_xyz(*lonlat.T), owner.searchsorted(np.arange(len(shapes)))
        low, high = np.minimum.reduceat(corners, first), np.maximum.reduceat(corners, first)
        middles = earth.on_surface((low + high) / 2)
        radii = np.maximum.reduceat(earth.norm(corners - middles[owner]), first)
        return self.sites.km_to(middles) - radii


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
    sight: Sight | None = None
    inputs: frozenset[str] = frozenset()  # all that the models read

    @property
    def epicentre_step_km(self) -> float:
        return 2 * self.step_km

    def cover_km(self, quake: Quake) -> float:
        """Return the depth that keeps some earthquakes at a distance from every site."""
        return float(quake.ztor.min()) if self.follows_depth else 0.0

    def epicentre_step_below(self, top_km: float) -> float:
        """Earthquakes that are all deep are all far, so their epicentres may be wider apart."""
        return self.epicentre_step_km * (max(top_km / _SHALLOW_KM, 1) if self.follows_depth else 1)


def origin_of(shapes: Sequence[shapely.Geometry]) -> np.ndarray:
    """A point amid the sources, so that float32 positions from it keep centimetres."""
    xyz = earth.to_xyz(*shapely.get_coordinates(shapes).T)
    return np.round((xyz.min(axis=0) + xyz.max(axis=0)) / 64) * 32
