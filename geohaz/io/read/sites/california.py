"""California's Vs30, fetched from the state's image service a piece at a time.

The pieces and their pixels lie on one lattice, so a place's value does not depend on the map.
"""

import json
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode
from xml.sax.saxutils import escape

import numpy as np

from geohaz.errors import GeohazError, Unavailable
from geohaz.geo import earth
from geohaz.inputs.site_properties import VS30_LIMITS
from geohaz.io.read.remote import official
from geohaz.io.read.remote.fetch import Address, Network
from geohaz.io.read.remote.official import CALIFORNIA, MAPS
from geohaz.io.read.sites.raster import RasterMap, opened
from geohaz.sites.grid import Bounds
from geohaz.sites.maps.base import GroundMap

STATE = (-124.5, 32.5, -114.0, 42.5)

_SIDE_DEG, _PIXELS = 0.5, 600  # of 3 seconds; far under any service's limit
_NO_DATA = -9999
_ELSEWHERE = "lies outside California; give --vs30 usgs-mosaic"


class Quadrangle(NamedTuple):
    """Counted from the north-west corner of the state's bounds."""

    row: int
    col: int

    @property
    def bounds(self) -> Bounds:
        west, north = STATE[0] + self.col * _SIDE_DEG, STATE[3] - self.row * _SIDE_DEG
        return west, north - _SIDE_DEG, west + _SIDE_DEG, north

    @property
    def path(self) -> Path:
        west, south, _, _ = self.bounds
        return official.cached(CALIFORNIA) / f"{south:.1f}N_{-west:.1f}W.tif"

    def address(self, url: str | None = None) -> Address:
        service = Address.of(MAPS[CALIFORNIA].url, url)
        asked = {
            "bbox": ",".join(f"{edge:g}" for edge in self.bounds),
            "bboxSR": 4326,
            "imageSR": 4326,
            "size": f"{_PIXELS},{_PIXELS}",
            "format": "tiff",
            "pixelType": "F32",
            "noData": _NO_DATA,
            "interpolation": "RSP_NearestNeighbor",
            "f": "image",
        }
        return service._replace(url=f"{service.url}?{urlencode(asked)}")


_ROWS, _COLS = (round((STATE[i + 2] - STATE[i]) / _SIDE_DEG) for i in (1, 0))


@dataclass(kw_only=True)
class CaliforniaMap(GroundMap):
    """It fetches nothing until it knows where it is wanted."""

    network: Network

    def over(self, bounds: Bounds | None) -> GroundMap:
        if bounds is None:
            return self
        if not (pieces := pieces_over(bounds)):
            raise Unavailable(f"this map {_ELSEWHERE}")
        ground = self._mosaic(pieces).over(bounds)
        if ground.span is None:
            raise Unavailable(f"this map is all water, or {_ELSEWHERE}")
        return ground

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        rows = np.floor((STATE[3] - lat) / _SIDE_DEG)
        cols = np.floor((earth.beside(lon, STATE[0]) - STATE[0]) / _SIDE_DEG)
        pieces = _real(Quadrangle(int(r), int(c)) for r, c in np.unique([rows, cols], axis=1).T)
        if not pieces:
            raise Unavailable(f"every site {_ELSEWHERE}")
        return self._mosaic(pieces).at(lon, lat)

    def _mosaic(self, pieces: list[Quadrangle]) -> RasterMap:
        obtain(pieces, self.network)
        files = tuple(piece.path for piece in pieces)
        return RasterMap(
            (), self.label, self.bounds, credit=self.credit, files=files,
            path=_virtual_raster(pieces),
        )  # fmt: skip


def pieces_over(bounds: Bounds) -> list[Quadrangle]:
    west, south, east, north = bounds
    left, right = (math.floor((lon - STATE[0]) / _SIDE_DEG) for lon in (west, east))
    top, bottom = (math.floor((STATE[3] - lat) / _SIDE_DEG) for lat in (north, south))
    rows, cols = range(top, bottom + 1), range(left, right + 1)
    return _real(Quadrangle(row, col) for row in rows for col in cols)


def obtain(pieces: list[Quadrangle], network: Network, url: str | None = None) -> None:
    """Fetch those that are not in the cache. Those that came whole stay, if a later one fails."""
    missing = [
        piece for piece in pieces if not piece.path.is_file() or _fault_of(piece, piece.path)
    ]
    if not missing:
        return
    source, megabytes = MAPS[CALIFORNIA], len(missing) * _PIXELS**2 * 4 / 1e6
    try:
        for number, piece in enumerate(missing, 1):
            label = f"{CALIFORNIA} ({megabytes:.3g} MB), piece {number} of {len(missing)}"
            inspect = partial(_fault_of, piece)
            network.fetch(piece.address(url), piece.path, inspect, source.remedy, label)
    finally:
        with suppress(OSError):
            official.cached(CALIFORNIA).rmdir()  # if it is empty


def _real(pieces: Iterable[Quadrangle]) -> list[Quadrangle]:
    return [piece for piece in pieces if 0 <= piece.row < _ROWS and 0 <= piece.col < _COLS]


def _fault_of(piece: Quadrangle, path: Path) -> str | None:
    try:
        with opened(str(path), driver="GTiff") as raster:
            layout, bounds = (raster.count, raster.shape, raster.dtypes[0]), raster.bounds
            pixels = raster.read(1, masked=True).compressed()
    except GeohazError:
        with suppress(ValueError, KeyError, TypeError):
            return (
                f"is the service's error: {json.loads(path.read_bytes())['error']['message']:.200}"
            )
        return "is not a whole GeoTIFF, but an error page or a part of one"
    if layout != (1, (_PIXELS, _PIXELS), "float32"):
        return "has a changed layout: it is not one band of numbers, of the size that was asked for"
    if not np.allclose(bounds, piece.bounds, rtol=0, atol=0.1 * _SIDE_DEG / _PIXELS):
        return "has a changed layout: it is not of the place that was asked for"
    known = pixels[pixels > 0]
    if len(known) and not VS30_LIMITS[0] <= np.median(known) <= known.max() <= VS30_LIMITS[1]:
        return "has a changed layout: its values are not Vs30 in m/s"
    return None


def _virtual_raster(pieces: list[Quadrangle]) -> str:
    """The whole state as GDAL's VRT, with no data but for these pieces."""
    step, size = _SIDE_DEG / _PIXELS, f'xSize="{_PIXELS}" ySize="{_PIXELS}"'
    sources = "".join(
        f"<ComplexSource><SourceFilename>{escape(str(piece.path))}</SourceFilename>"
        f"<UseMaskBand>true</UseMaskBand><SrcRect xOff='0' yOff='0' {size}/>"
        f"<DstRect xOff='{piece.col * _PIXELS}' yOff='{piece.row * _PIXELS}' {size}/>"
        "</ComplexSource>"
        for piece in pieces
    )
    return (
        f'<VRTDataset rasterXSize="{_COLS * _PIXELS}" rasterYSize="{_ROWS * _PIXELS}">'
        f"<GeoTransform>{STATE[0]}, {step}, 0, {STATE[3]}, 0, {-step}</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1"><NoDataValue>{_NO_DATA}</NoDataValue>'
        f"{sources}</VRTRasterBand></VRTDataset>"
    )
