"""The USGS's 2026 global Vs30, read from its publisher by window.

The whole file has 630 MB. The cache keeps a small piece of it for each square degree that a run
has needed, with the publisher's own pixels.
"""

import io
import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from rasterio.io import DatasetReader
from rasterio.windows import Window

from geohaz.errors import Unavailable, log
from geohaz.geo import earth
from geohaz.inputs.site_properties import VS30_LIMITS
from geohaz.io.read.remote import official
from geohaz.io.read.remote.fetch import Address, Failure, Network, asking, keeping
from geohaz.io.read.remote.official import MAPS, MOSAIC
from geohaz.io.read.sites.global_vs30 import ICE_AND_LAKES, GlobalRaster
from geohaz.sites.grid import Bounds, Grid, Tile
from geohaz.sites.maps.base import GroundMap

_BLOCK = 2**16  # bytes; the least that one request asks for
_COARSEST_DEG = 0.05


class Degree(NamedTuple):
    """One square degree, by its south-west corner."""

    west: int
    south: int

    @property
    def path(self) -> Path:
        latitude = f"{abs(self.south)}{'S' if self.south < 0 else 'N'}"
        longitude = f"{abs(self.west)}{'W' if self.west < 0 else 'E'}"
        return official.cached(MOSAIC) / f"{latitude}_{longitude}.tif"

    @property
    def ground(self) -> GlobalRaster:
        label = MAPS[MOSAIC].credit
        return GlobalRaster((), label, path=str(self.path), markers=ICE_AND_LAKES)


@dataclass(kw_only=True)
class MosaicMap(GroundMap):
    """It fetches nothing until it knows where it is wanted."""

    network: Network

    def over(self, bounds: Bounds | None) -> GroundMap:
        if bounds is None:
            return self
        obtain(degrees := degrees_over(bounds), self.network)
        spans = [span for one in degrees if (span := one.ground.over(bounds).span)]
        if not spans:
            raise Unavailable(f"{MOSAIC} has no ground anywhere on this map")
        span = float(np.min(spans)), float(np.max(spans))
        files = tuple(one.path for one in degrees)
        return replace(self, span=span, files=files)

    def on_tile(self, grid: Grid, tile: Tile) -> np.ndarray:
        """Read a tile of the bounds that were given to `over`."""
        x, y = grid.centres(tile.rows, tile.cols)
        vs30 = np.full(x.size, np.nan, np.float32)
        for degree, is_here in _by_degree(*grid.to_degrees.transform(x.ravel(), y.ravel())):
            if degree.path in self.files:
                vs30[is_here] = degree.ground.on_tile(grid, tile).ravel()[is_here]
        return vs30.reshape(tile.shape)

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        groups = list(_by_degree(lon, lat))
        obtain([degree for degree, _ in groups], self.network)
        vs30 = np.full(len(lon), np.nan, np.float32)
        for degree, is_here in groups:
            vs30[is_here] = degree.ground.at(lon[is_here], lat[is_here])
        return vs30


def degrees_over(bounds: Bounds) -> list[Degree]:
    west, south, east, north = map(math.floor, bounds)
    wests = dict.fromkeys((lon + 180) % 360 - 180 for lon in range(west, east + 1))
    return [Degree(lon, lat) for lat in range(south, north + 1) for lon in wests]


def obtain(degrees: Iterable[Degree], network: Network, url: str | None = None) -> None:
    """Fetch the pieces that the cache lacks. Those that came whole stay, if a later one fails."""
    missing = [degree for degree in degrees if not _is_sound(degree.path)]
    if not missing:
        return
    address = Address.of(MAPS[MOSAIC].url, url)
    remote = _RemoteFile(address, network)
    with asking(address, MAPS[MOSAIC].remedy), remote.opened() as raster:
        if not raster.transform.is_rectilinear or not 0 < raster.transform.a < _COARSEST_DEG:
            raise Failure("it has a changed layout: it is not a fine grid in degrees")
        for degree in missing:
            window = _window_of(degree, raster)
            vs30 = _read(raster, window)
            remote.raise_failure()
            known = vs30[vs30 > 0]
            if len(known) and not VS30_LIMITS[0] <= np.median(known) <= VS30_LIMITS[1]:
                raise Failure("it has a changed layout: its values are not Vs30 in m/s")
            with keeping(degree.path) as path:
                _write(path, vs30, raster.window_transform(window))
    log.info("Fetched %.1f MB of %s.", remote.bytes_fetched / 1e6, MOSAIC)


def _by_degree(lon: np.ndarray, lat: np.ndarray) -> Iterator[tuple[Degree, np.ndarray]]:
    """Yield each degree that holds any of some places, with a mask of those places."""
    with np.errstate(invalid="ignore"):
        west, south = (np.floor(lon) + 180) % 360 - 180, np.floor(lat)
    for corner in np.unique(np.column_stack([west, south])[np.isfinite(west + south)], axis=0):
        yield Degree(*map(int, corner)), (west == corner[0]) & (south == corner[1])


def _window_of(degree: Degree, raster: DatasetReader) -> Window:
    """Return the pixels of a degree, with one more all round. They may lie beyond the raster."""
    middle = (raster.bounds.left + raster.bounds.right) / 2
    west = float(earth.beside(np.array(degree.west + 0.5), middle)) - 0.5
    corners = np.array([west, west + 1]), np.array([degree.south, degree.south + 1])
    cols, rows = np.floor(~raster.transform * corners).astype(int)
    return Window(cols.min() - 1, rows.min() - 1, np.ptp(cols) + 3, np.ptp(rows) + 3)


def _read(raster: DatasetReader, window: Window) -> np.ndarray:
    """Read a window as float32, with NaN for no data and beyond the raster."""
    vs30 = np.full((window.height, window.width), np.nan, np.float32)
    whole = Window(0, 0, raster.width, raster.height)
    if rasterio.windows.intersect(window, whole):
        inside = window.intersection(whole)
        pixels = raster.read(1, window=inside, masked=True).astype(np.float32).filled(np.nan)
        row, col = inside.row_off - window.row_off, inside.col_off - window.col_off
        vs30[row : row + inside.height, col : col + inside.width] = pixels
    return vs30 * raster.scales[0] + raster.offsets[0]


def _write(path: Path, vs30: np.ndarray, transform: rasterio.Affine) -> None:
    profile = dict(count=1, crs="EPSG:4326", transform=transform, dtype="float32", nodata=np.nan)
    with rasterio.open(
        path, "w", "GTiff", *vs30.shape[::-1], **profile, compress="deflate"
    ) as file:
        file.write(vs30, 1)


def _is_sound(path: Path) -> bool:
    try:
        with rasterio.open(path, driver="GTiff") as raster:
            raster.read(1)
    except rasterio.errors.RasterioError:
        return False
    return True


class _RemoteFile:
    """The publisher's file, fetched in blocks as GDAL reads it.

    GDAL has a web client of its own, but that client would not share our limits and certificates.
    An exception cannot pass through GDAL, so a failure is kept and is raised afterwards.
    """

    def __init__(self, address: Address, network: Network) -> None:
        self._address, self._network = address, network
        self._blocks: dict[int, bytes] = {}
        self._failure: BaseException | None = None
        self.size = 0

    @property
    def bytes_fetched(self) -> int:
        return sum(map(len, self._blocks.values()))

    @contextmanager
    def opened(self) -> Iterator[DatasetReader]:
        self._fetch(0, 0)
        try:
            with warnings.catch_warnings(), rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                with rasterio.open(MAPS[MOSAIC].file, driver="GTiff", opener=self._open) as raster:
                    yield raster
        except rasterio.errors.RasterioError:
            self.raise_failure()
            raise Failure(
                "what came is not a whole GeoTIFF, but an error page or damaged"
            ) from None

    def raise_failure(self) -> None:
        if self._failure is not None:
            raise self._failure

    def read(self, start: int, count: int) -> bytes:
        stop = min(start + count, self.size)
        if stop <= start or self._failure is not None:
            return b""
        numbers = range(start // _BLOCK, (stop - 1) // _BLOCK + 1)
        if missing := [number for number in numbers if number not in self._blocks]:
            try:
                self._fetch(missing[0], missing[-1])
            except (Failure, KeyboardInterrupt) as failure:
                self._failure = failure
                return b""
        content = b"".join(self._blocks[number] for number in numbers)
        return content[start % _BLOCK :][: stop - start]

    def _fetch(self, first: int, last: int) -> None:
        start, stop = first * _BLOCK, (last + 1) * _BLOCK
        content, self.size = self._network.part_of(self._address, start, stop)
        for number, at in enumerate(range(0, len(content), _BLOCK), first):
            self._blocks[number] = content[at : at + _BLOCK]

    def _open(self, path: str, mode: str = "rb") -> "_RangeReader":
        if Path(path).name != MAPS[MOSAIC].file:  # GDAL also looks for files beside it
            raise FileNotFoundError(path)
        return _RangeReader(self)


class _RangeReader(io.RawIOBase):
    """A position in a remote file."""

    def __init__(self, file: _RemoteFile) -> None:
        self._file, self._position = file, 0

    def read(self, size: int = -1) -> bytes:
        content = self._file.read(self._position, self._file.size if size < 0 else size)
        self._position += len(content)
        return content

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._file.size}
        self._position = origins[whence] + offset
        return self._position

    def tell(self) -> int:
        return self._position
