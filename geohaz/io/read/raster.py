"""Ground that is mapped as a raster of unit codes or of Vs30."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.windows import Window

from geohaz import earth
from geohaz.errors import GeohazError, warn
from geohaz.io.read.units import Crosswalk
from geohaz.settings import Settings
from geohaz.sites.grid import Grid, Tile, bounds_around, parse_crs, transformer
from geohaz.sites.ground import VS30_LIMITS, Ground, Legend, Unit

RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".img", ".asc", ".grd", ".nc", ".bil", ".flt")

_BLOCK = 2048
_SCANNED_UP_TO = 200_000_000  # cells; a larger raster is checked only where it is sampled


@dataclass
class RasterGround(Ground):
    """Each site takes the pixel that it lies in. Without a `crosswalk`, pixels are Vs30."""

    path: Any = None
    crs: Any = None
    crosswalk: Crosswalk | None = None
    _index: dict[Unit, int] = field(default_factory=dict)

    def on_tile(self, grid: Grid, tile: Tile) -> np.ndarray:
        x, y = grid.centres(tile.rows, tile.cols)
        if grid.crs != self.crs:
            x, y = transformer(grid.crs, self.crs).transform(x, y)
        return self._sample(x.ravel(), y.ravel()).reshape(tile.shape)

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return self._sample(*transformer(earth.WGS84, self.crs).transform(lon, lat))

    def _sample(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        out = np.full(len(x), np.nan, np.float32)
        with _opened(self.path) as raster, np.errstate(invalid="ignore"):
            if self.crs.is_geographic:
                west = min(raster.bounds.left, raster.bounds.right)
                x = x - 360 * np.floor((x - west) / 360)
            t = ~raster.transform
            col, row = np.floor(t.a * x + t.b * y + t.c), np.floor(t.d * x + t.e * y + t.f)
            inside = np.flatnonzero(
                (col >= 0) & (col < raster.width) & (row >= 0) & (row < raster.height)
            )
            col, row = col[inside].astype(int), row[inside].astype(int)
            block = row // _BLOCK * raster.width + col // _BLOCK
            for here in (block == b for b in np.unique(block)):
                r, c = row[here], col[here]
                window = Window(c.min(), r.min(), np.ptp(c) + 1, np.ptp(r) + 1)
                out[inside[here]] = self.decode(_read(raster, window)[r - r.min(), c - c.min()])
        return out

    def decode(self, pixels: np.ndarray) -> np.ndarray:
        """Pixels as Vs30, or as indices of the legend's units."""
        if self.crosswalk is None:
            vs30 = np.where(pixels > 0, pixels, np.nan)
            wrong = vs30[(vs30 < VS30_LIMITS[0]) | (vs30 > VS30_LIMITS[1])]
            if len(wrong):
                raise GeohazError(
                    f"{self.label} has a Vs30 of {wrong[0]:g}; give {VS30_LIMITS[0]:g} to "
                    f"{VS30_LIMITS[1]:g} m/s, or declare that value as its nodata"
                )
            return vs30
        codes, place = np.unique(pixels, return_inverse=True)
        units = self.crosswalk.translate(codes.tolist(), self.label)
        return np.array([np.nan if u is None else self._index[u] for u in units], np.float32)[place]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(path)
        with raster:
            yield raster
    except rasterio.errors.RasterioError as error:
        raise GeohazError(f"cannot read {path.name} as a raster: {error}") from None


def _read(raster: Any, window: Window) -> np.ndarray:
    pixels = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
    return pixels * raster.scales[0] + raster.offsets[0]


def read_raster(path: Path, crosswalk: Crosswalk | None, settings: Settings) -> RasterGround:
    with _opened(path) as raster:
        if raster.count != 1:
            raise GeohazError(f"{path.name} has {raster.count} bands; give one of codes or Vs30")
        if raster.transform.is_identity:
            raise GeohazError(f"{path.name} is not georeferenced; export it as a GeoTIFF")
        left, bottom, right, top = raster.bounds
        fits = max(abs(left), abs(right)) <= 361 and max(abs(bottom), abs(top)) <= 91
        declared = raster.crs.to_wkt() if raster.crs else settings.input_crs
        if declared is None and fits:
            warn(
                f"{path.name} has no CRS; its coordinates fit longitude and latitude, "
                "taken as WGS84"
            )
        crs = parse_crs(declared or earth.WGS84)
        if crs.is_geographic and not fits:
            raise GeohazError(
                f"{path.name} is not in degrees; set its true CRS, or give --input-crs"
            )
        x, y = np.meshgrid(np.linspace(left, right, 9), np.linspace(bottom, top, 9))
        lon, lat = transformer(crs, earth.WGS84).transform(x.ravel(), y.ravel())
        real = np.isfinite(lon + lat)
        bounds = bounds_around(lon[real], np.clip(lat[real], -90, 90)) if real.any() else None
        ground = RasterGround(
            label=path.name, bounds=bounds, path=path, crs=crs, crosswalk=crosswalk
        )
        if crosswalk is not None:
            units = tuple(dict.fromkeys(u for u in crosswalk.codes.values() if u is not None))
            ground.legend, ground._index = Legend(units), {u: i for i, u in enumerate(units)}
        span = (
            [np.inf, -np.inf]
            if raster.width * raster.height <= _SCANNED_UP_TO
            else list(VS30_LIMITS)
        )
        if span[0] > span[1]:
            step = max(_BLOCK**2 // raster.width, 1)
            for row in range(0, raster.height, step):
                window = Window(0, row, raster.width, min(step, raster.height - row))
                found = ground.decode(np.unique(_read(raster, window)))
                span = [np.nanmin(found, initial=span[0]), np.nanmax(found, initial=span[1])]
    if span[0] > span[1]:
        raise GeohazError(f"{path.name} holds no data")
    if crosswalk is None:
        ground.legend = Legend((), (float(span[0]), float(span[1])))
    return ground
