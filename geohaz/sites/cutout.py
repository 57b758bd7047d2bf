"""The part of a large model that some place needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from pyproj import Transformer

from geohaz.geo import earth
from geohaz.geo.earth import LonLat
from geohaz.sites.grid import Bounds

MARGIN_KM = 12.0  # beyond some bounds; it holds the corners of a projected grid over a region


def km_beyond(bounds: Bounds, lonlat: LonLat) -> float:
    """How far the farthest of some places lies outside some bounds."""
    west, south, east, north = bounds
    lon, lat = earth.beside(lonlat[0], (west + east) / 2), lonlat[1]
    nearest = np.clip(lon, west, east), np.clip(lat, south, north)
    return earth.GEOD.inv(lon, lat, *nearest)[2].max() / 1000


@dataclass(frozen=True)
class CutOut:
    """All that lies within `reach_km` of some `bounds`."""

    bounds: Bounds
    reach_km: float

    @classmethod
    def about(cls, bounds: Bounds, cutoff_km: float) -> "CutOut":
        """For sites in some bounds, which are rounded outwards so that they can be written down."""
        low = np.floor(np.array(bounds[:2]) * 100 + 1e-6)
        high = np.ceil(np.array(bounds[2:]) * 100 - 1e-6)
        west, south, east, north = (
            float(edge) / 100 for edge in (*low, *np.maximum(high, low + 1))
        )
        return cls((west, south, east, north), float(np.ceil(cutoff_km + MARGIN_KM)))

    @classmethod
    def parse(cls, text: str) -> "CutOut":
        west, south, east, north, reach_km = map(float, text.split())
        return cls((west, south, east, north), reach_km)

    def __str__(self) -> str:
        return " ".join(f"{number:g}" for number in (*self.bounds, self.reach_km))

    @cached_property
    def _projection(self) -> Transformer:
        west, south, east, north = self.bounds
        centre = f"+lon_0={(west + east) / 2:.6f} +lat_0={(south + north) / 2:.6f}"
        return Transformer.from_pipeline(f"+proj=aeqd {centre} +ellps=WGS84 +units=km")

    def flat(self, lonlat: LonLat) -> np.ndarray:
        """Points (n, 2) in km, on a plane about the bounds."""
        return np.column_stack(self._projection.transform(*lonlat))

    def reaches(self, shapes: np.ndarray) -> np.ndarray:
        """Of shapes on that plane."""
        lon, lat = shapely.get_coordinates(shapely.box(*self.bounds).segmentize(0.1)).T
        box = shapely.Polygon(self.flat((lon, lat)))
        shapely.prepare(box)
        return shapely.dwithin(box, shapes, self.reach_km)

    def nearest(self, lonlat: np.ndarray) -> int:
        """Return which of some points (2, n) is nearest to the middle of the bounds."""
        return int(earth.norm(self.flat((lonlat[0], lonlat[1]))).argmin())

    @property
    def latitudes(self) -> tuple[float, float]:
        """Between which it all lies."""
        margin = 1.02 * self.reach_km / earth.KM_PER_DEGREE
        return self.bounds[1] - margin, self.bounds[3] + margin
