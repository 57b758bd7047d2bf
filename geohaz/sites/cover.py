"""The region that a run's bundled models serve. Beyond it their hazard is far too low."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.geo.projecting import transformer
from geohaz.sites.grid import Bounds


@dataclass(frozen=True)
class Cover:
    """`outline` is in degrees. `description` says, in a clause, what serves where.

    `gaps` are places beyond it, each with the sources that are known to be missing there.
    """

    outline: shapely.Geometry
    description: str
    gaps: tuple[tuple[shapely.Geometry, str], ...] = ()

    def __and__(self, other: "Cover") -> "Cover":
        description = f"{self.description}, and {other.description}"
        return Cover(self.outline & other.outline, description, self.gaps + other.gaps)

    def lacks(self, lon: np.ndarray, lat: np.ndarray) -> str:
        """The sources that are missing at those of some places that lie outside."""
        outside, lon = ~self.holds(lon, lat), earth.beside(lon, 0)
        lon, lat = lon[outside], lat[outside]
        found = {sources: shapely.intersects_xy(gap, lon, lat) for gap, sources in self.gaps}
        names = [sources for sources, within in found.items() if within.any()]
        if not names or not np.any(list(found.values()), axis=0).all():
            names.append("other faults" if names else "faults")
        return ", and ".join(names)

    def holds(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return shapely.intersects_xy(self.outline, earth.beside(lon, 0), lat)


@lru_cache(maxsize=8)
def outline_of(bounds: Bounds, margin_km: float) -> shapely.Geometry:
    """Bounds in degrees, and all that lies within a distance of them."""
    box = shapely.box(*bounds).segmentize(0.1)
    flat = transformer(earth.WGS84, earth.equal_area(box.centroid.x, box.centroid.y))
    wider = shapely.transform(box, flat.transform, interleaved=False).buffer(1000 * margin_km)
    return shapely.transform(
        wider, lambda x, y: flat.transform(x, y, direction="INVERSE"), interleaved=False
    )
