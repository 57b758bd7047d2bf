"""The USGS's two global maps of Vs30, which mark water and ice with ordinary numbers.

Both maps give the sea 600 m/s. That is also a real value on land, as under Rome. So a 600 is kept
only if both the place and the centre of its pixel are on land.
"""

from dataclasses import dataclass, replace

import numpy as np

from geohaz.atlas.basemap import is_land
from geohaz.errors import warn
from geohaz.io.read.formats import vector
from geohaz.io.read.remote.official import MAPS, MOSAIC
from geohaz.io.read.sites.raster import RasterMap, opened, read_raster
from geohaz.request.settings import ReadOptions
from geohaz.sites.grid import Bounds

SEA = 600.0
ICE_AND_LAKES = (601.0, 602.0, 603.0)  # only the mosaic has these markers

_SHORE_DEG = 0.015  # the bundled shore may be this far out


@dataclass
class GlobalRaster(RasterMap):
    """A global map, or a piece of one, in degrees."""

    def _sample(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        vs30 = super()._sample(x, y)
        marked = np.flatnonzero(vs30 == SEA)
        if len(marked):
            lon, lat = x[marked], y[marked]
            with opened(self.path) as raster:
                rows, cols = self._pixels(raster, lon, lat)
                centres = raster.transform * (cols + 0.5, rows + 0.5)
            is_ground = is_land(lon, lat) & is_land(*centres)
            vs30[marked[~is_ground]] = np.nan
        return vs30

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        vs30 = super().at(lon, lat)
        self._warn_of_shore(lon[vs30 == SEA], lat[vs30 == SEA])
        return vs30

    def over(self, bounds: Bounds | None) -> RasterMap:
        if bounds is not None:
            with opened(self.path) as raster:
                for window in self._windows(raster, bounds):
                    rows, cols = np.nonzero(raster.read(self.band, window=window) == SEA)
                    lon, lat = raster.window_transform(window) * (cols + 0.5, rows + 0.5)
                    is_ground = is_land(lon, lat)
                    self._warn_of_shore(lon[is_ground], lat[is_ground])
        return super().over(bounds)

    def _warn_of_shore(self, lon: np.ndarray, lat: np.ndarray) -> None:
        """Warn if any of these places, which take 600 m/s, are close to water."""
        steps = _SHORE_DEG * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
        if not all(is_land(lon + east, lat + north).all() for east, north in steps):
            warn(
                f"some land by the shore has {SEA:g} m/s in the global Vs30 map, which also marks "
                "the sea with that value; if that land is soft or filled, its hazard is too low"
            )


def read_global(name: str, given: str, settings: ReadOptions) -> RasterMap:
    """Read a file of the official map `name`. The older map declares no CRS."""
    ground = read_raster(given, "vs30", settings, undeclared_crs=4326)
    credit, files = MAPS[name].credit, (vector.split_layer(given)[0],)
    markers = ICE_AND_LAKES if name == MOSAIC else ()
    ground = replace(ground, label=credit, credit=credit, files=files, markers=markers)
    return GlobalRaster(**vars(ground))
