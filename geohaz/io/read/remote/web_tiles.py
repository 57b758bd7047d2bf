"""Web tiles to draw a map on. Only a request for a `basemap` reaches them."""

import io
import math
from functools import lru_cache
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import numpy as np
from PIL import Image
from rasterio.transform import from_bounds
from rasterio.warp import Resampling, reproject

from geohaz.errors import GeohazError, optional, remark
from geohaz.io.read.remote.fetch import Address, Failure, Network
from geohaz.results.map_data import WebTiles
from geohaz.sites.grid import Bounds, Grid

if TYPE_CHECKING:
    from xyzservices import TileProvider

_SIDE_PX = 1500
_TILE_PX = 256
_TILES_ACROSS = 4  # roughly
_MERCATOR_LAT = 85


def provider_of(given: str) -> "TileProvider":
    """From a name in xyzservices, or an address with {z}, {x} and {y}."""
    optional("mercantile", "basemap")
    services = optional("xyzservices", "basemap")
    if "://" in given:
        if not all(f"{{{axis}}}" in given for axis in "zxy"):
            raise GeohazError(f"basemap '{given}' needs {{z}}, {{x}} and {{y}} in its address")
        credit = f"tiles from {urlsplit(given).hostname}"
        return services.TileProvider(name=credit, url=given, attribution=credit, max_zoom=19)
    try:
        provider = services.providers.query_name(given)
    except ValueError:
        raise GeohazError(
            f"unknown basemap '{given}': give a name from xyzservices, such as CartoDB.Positron, "
            "or an address such as https://HOST/{z}/{x}/{y}.png"
        ) from None
    if provider.requires_token():
        raise GeohazError(f"basemap '{given}' needs a key; give its whole address, with yours")
    return provider


def fetch(given: str, view: Grid) -> WebTiles | None:
    """None if they cannot be had: that is no reason to lose a map."""
    provider = provider_of(given)
    try:
        image, (left, bottom, right, top) = _mosaic(given, view.bounds)
    except Failure as failure:
        remark(f"the base map could not be fetched ({failure}), so the pictures go without it")
        return None
    rows, cols = (round(_SIDE_PX * n / max(view.shape)) + 1 for n in view.shape)
    moved = np.zeros((4, rows, cols), np.uint8)
    reproject(
        np.moveaxis(image, 2, 0), moved, resampling=Resampling.bilinear, src_crs="EPSG:3857",
        src_transform=from_bounds(left, bottom, right, top, *image.shape[1::-1]),
        dst_crs=view.crs.to_wkt(), dst_transform=from_bounds(*view.extent, cols, rows),
    )  # fmt: skip
    credit = provider.get("attribution", "").replace("(C)", "©")
    return WebTiles(np.moveaxis(moved, 0, 2), f"Base map: {credit}.")


@lru_cache(maxsize=4)
def _mosaic(given: str, bounds: Bounds) -> tuple[np.ndarray, Bounds]:
    """Return the tiles over some bounds as one RGBA image, and its extent in Web Mercator."""
    provider, mercantile = provider_of(given), optional("mercantile", "basemap")
    west, south, east, north = bounds
    if east > 180 or max(-south, north) > _MERCATOR_LAT:
        raise Failure(f"web tiles end at the antimeridian, and at latitude {_MERCATOR_LAT}")
    height = (north - south) / math.cos(math.radians((north + south) / 2))
    zoom = round(math.log2(_TILES_ACROSS * 360 / max(east - west, height)))
    zoom = min(max(zoom, provider.get("min_zoom", 0)), provider.get("max_zoom", 19))
    tiles, network = list(mercantile.tiles(*bounds, zoom)), Network()
    first, last = min(tiles), max(tiles)
    image = Image.new(
        "RGBA", ((last.x - first.x + 1) * _TILE_PX, (last.y - first.y + 1) * _TILE_PX)
    )
    for tile in tiles:
        url = provider.build_url(x=tile.x, y=tile.y, z=tile.z)
        content = network.content_of(Address(url, given))
        try:
            picture = Image.open(io.BytesIO(content)).convert("RGBA").resize((_TILE_PX,) * 2)
        except OSError:
            raise Failure("what came is not a picture") from None
        image.paste(picture, ((tile.x - first.x) * _TILE_PX, (tile.y - first.y) * _TILE_PX))
    upper, lower = mercantile.xy_bounds(first), mercantile.xy_bounds(last)
    return np.asarray(image), (upper.left, lower.bottom, lower.right, upper.top)
