"""Ground that is mapped as a raster of codes, or of one numeric property."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from geohaz.errors import GeohazError, log, some, warn
from geohaz.geo import earth
from geohaz.geo.projecting import transformer
from geohaz.inputs.site_properties import SITE_PROPERTIES
from geohaz.io.read.formats import text, vector
from geohaz.io.read.sites.units import Crosswalk
from geohaz.messages.notes import note_use
from geohaz.request.settings import ReadOptions
from geohaz.sites.grid import Bounds, Grid, Tile, bounds_around, parse_crs
from geohaz.sites.maps.base import GroundMap

RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".img", ".asc", ".grd", ".nc", ".bil", ".flt")

_BLOCK = 2048
_MARKS_OF_NO_DATA = (-999, -9999, -99999)


@dataclass
class RasterMap(GroundMap):
    """Each site takes the pixel that it lies in. With a `crosswalk`, pixels are codes."""

    path: str = ""
    band: int = 1
    crs: CRS = earth.WGS84
    crosswalk: Crosswalk | None = None
    markers: tuple[float, ...] = ()  # values that stand for ice or water, and are no Vs30

    def on_tile(self, grid: Grid, tile: Tile) -> np.ndarray:
        x, y = grid.centres(tile.rows, tile.cols)
        if grid.crs != self.crs:
            x, y = transformer(grid.crs, self.crs).transform(x, y)
        return self._sample(x.ravel(), y.ravel()).reshape(tile.shape)

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return self._sample(*transformer(earth.WGS84, self.crs).transform(lon, lat))

    def _sample(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        out = np.full(len(x), np.nan, np.float32)
        with opened(self.path) as raster:
            row, col = self._pixels(raster, x, y)
            inside = np.flatnonzero(
                (col >= 0) & (col < raster.width) & (row >= 0) & (row < raster.height)
            )
            col, row = col[inside].astype(int), row[inside].astype(int)
            block = row // _BLOCK * raster.width + col // _BLOCK
            for here in (block == b for b in np.unique(block)):
                r, c = row[here], col[here]
                window = Window(c.min(), r.min(), np.ptp(c) + 1, np.ptp(r) + 1)
                out[inside[here]] = self.decode(
                    self._read(raster, window)[r - r.min(), c - c.min()]
                )
        return out

    def over(self, bounds: Bounds | None) -> "RasterMap":
        low, high, too_low = np.inf, -np.inf, 0
        with opened(self.path) as raster:
            for window in self._windows(raster, bounds):
                pixels = self._read(raster, window)
                found = self.decode(np.unique(pixels))
                low, high = np.nanmin(found, initial=low), np.nanmax(found, initial=high)
                too_low += int(((pixels > 0) & (pixels < self._limits[0])).sum())
        if low > high and bounds is None:
            raise GeohazError(f"{self.label} holds no data")
        if self.crosswalk is not None or low > high:
            return self
        if too_low:
            warn(
                f"{self.label} has {too_low:,} pixels below {self._limits[0]:g} m/s, which no "
                "real ground has. Resampling often leaves such pixels along a coast. They are no "
                "data"
            )
        return replace(self, span=(float(low), float(high)))

    def _windows(self, raster: DatasetReader, bounds: Bounds | None) -> Iterator[Window]:
        """Strips of a bounded size that hold every pixel within the bounds."""
        rows, cols = range(raster.height), range(raster.width)
        if bounds is not None:
            lon, lat = np.meshgrid(np.linspace(*bounds[::2], 65), np.linspace(*bounds[1::2], 65))
            row, col = self._pixels(raster, *transformer(earth.WGS84, self.crs).transform(lon, lat))
            if (real := np.isfinite(row + col)).any():
                rows, cols = (
                    whole[max(int(at.min()) - 1, 0) : max(int(at.max()) + 2, 0)]
                    for whole, at in ((rows, row[real]), (cols, col[real]))
                )
        step = max(_BLOCK**2 // max(len(cols), 1), 1)
        for start in rows[::step] if cols else ():
            yield Window(cols.start, start, len(cols), min(step, rows.stop - start))

    def _pixels(
        self, raster: DatasetReader, x: np.ndarray, y: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The row and column that each place lies in."""
        with np.errstate(invalid="ignore"):
            if self.crs.is_geographic:
                x = earth.beside(x, (raster.bounds.left + raster.bounds.right) / 2)
            t = ~raster.transform
            return np.floor(t.d * x + t.e * y + t.f), np.floor(t.a * x + t.b * y + t.c)

    def decode(self, pixels: np.ndarray) -> np.ndarray:
        """Return pixels as values of the map's property, or as the numbers of its units."""
        if self.crosswalk is None:
            least, most = self._limits
            if least > 0:  # resampling leaves low values of Vs30 along a coast
                is_low = (pixels > 0) & (pixels < least)
                is_wrong = is_low if is_low.any() and self._is_in_another_unit else False
            else:
                is_wrong = (pixels < 0) & ~np.isin(pixels, _MARKS_OF_NO_DATA)
            if len(wrong := pixels[is_wrong | (pixels > most)]):
                word, unit = self.quantity.replace("vs", "Vs"), SITE_PROPERTIES[self.quantity].unit
                raise GeohazError(
                    f"{self.label} has a {word} of {wrong[0]:g}; give {least:g} to {most:g} "
                    f"{unit}, or declare that value as its nodata"
                )
            return np.where((pixels >= least) & ~np.isin(pixels, self.markers), pixels, np.nan)
        codes, place = np.unique(pixels, return_inverse=True)
        written = [code if code.is_integer() else float(f"{code:.7g}") for code in codes.tolist()]
        units = self.crosswalk.translate(written, self.label)
        number = {unit: i for i, unit in enumerate(self.units)}
        return np.array([np.nan if u is None else number[u] for u in units], np.float32)[place]

    @property
    def _limits(self) -> tuple[float, float]:
        return SITE_PROPERTIES[self.quantity].limits or (0, np.inf)

    def _read(
        self, raster: DatasetReader, window: Window | None = None, **more: object
    ) -> np.ndarray:
        """Return some pixels in the property's own unit, with NaN for no data."""
        band, units = self.band - 1, SITE_PROPERTIES[self.quantity].units
        pixels = raster.read(self.band, window=window, masked=True, **more)
        found = pixels.astype(float).filled(np.nan) * raster.scales[band] + raster.offsets[band]
        unit = re.sub("^met(er|re)s?$", "m", (raster.units[band] or "").strip().lower())
        return found * units.get(re.sub("^f(ee|oo)t$", "ft", unit), 1)

    @cached_property
    def _is_in_another_unit(self) -> bool:
        """Whether hardly any pixel is high enough to be m/s."""
        with opened(self.path) as raster:
            sample = self._read(raster, out_shape=tuple(min(n, 512) for n in raster.shape))
        return bool((sample >= self._limits[0]).sum() < 0.01 * (sample > 0).sum())


@contextmanager
def opened(path: str, driver: str | None = None) -> Iterator[DatasetReader]:
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            raster = rasterio.open(path, driver=driver)
        with raster:
            yield raster
    except RasterioError as error:
        raise GeohazError(f"cannot read {Path(path).name} as a raster: {error}") from None


def read_raster(
    given: str,
    ours: str,
    settings: ReadOptions,
    crosswalk: Crosswalk | None = None,
    undeclared_crs: int | None = None,
) -> RasterMap:
    """Open FILE, or FILE:NAME for one of several variables or bands. No pixel is read yet."""
    path, wanted = vector.split_layer(given)
    dataset, band = _choose(text.existing(path), wanted, ours, settings)
    with opened(dataset) as raster:
        if raster.transform.is_identity:
            raise GeohazError(f"{path.name} is not georeferenced; export it as a GeoTIFF")
        left, bottom, right, top = raster.bounds
        declared = raster.crs.to_wkt() if raster.crs else undeclared_crs or settings.input_crs
        if not raster.crs and not undeclared_crs:
            note_use("input_crs")
    fits = max(abs(left), abs(right)) <= 361 and max(abs(bottom), abs(top)) <= 91
    if declared is None and fits:
        warn(f"{path.name} has no CRS; its coordinates fit longitude and latitude, taken as WGS84")
    crs = parse_crs(declared or earth.WGS84)
    if crs.is_geographic and not fits:
        raise GeohazError(f"{path.name} is not in degrees; set its true CRS, or give --input-crs")
    x, y = np.meshgrid(np.linspace(left, right, 9), np.linspace(bottom, top, 9))
    lon, lat = transformer(crs, earth.WGS84).transform(x.ravel(), y.ravel())
    real = np.isfinite(lon + lat)
    bounds = bounds_around(lon[real], np.clip(lat[real], -90, 90)) if real.any() else None
    units = () if crosswalk is None else filter(None, crosswalk.codes.values())
    return RasterMap(
        units=tuple(dict.fromkeys(units)),
        quantity=ours if crosswalk is None else "vs30",
        label=path.name,
        bounds=bounds,
        path=dataset,
        band=band,
        crs=crs,
        crosswalk=crosswalk,
    )


def _choose(path: Path, wanted: str | None, ours: str, settings: ReadOptions) -> tuple[str, int]:
    """The dataset and the band to read: the only one, the one named, or the one called `ours`."""
    with opened(str(path)) as raster:
        choices = {name.rpartition(":")[2].strip("/"): (name, 1) for name in raster.subdatasets}
        for band, name in enumerate(raster.descriptions, 1):
            choices[name if name and name not in choices else str(band)] = (str(path), band)
    if len(choices) == 1:
        return next(iter(choices.values()))
    renamed = {ours: wanted} if wanted else text.among(settings.renamed([ours]), choices)
    name = text.find_column(choices, ours, (), renamed, path.name)
    if name is None:
        raise GeohazError(
            f"{path.name} has bands or variables {some(choices)}; choose one as {path.name}:NAME"
        )
    log.info("%s: took %s", path.name, name)
    return choices[name]
