"""Web tiles to draw a map on. Only a request for a `basemap` reaches them."""

from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit

import numpy as np
from rasterio.transform import from_bounds
from rasterio.warp import Resampling, reproject

from geohaz.errors import GeohazError, optional, remark
from geohaz.sites.grid import Grid
from geohaz.version import __version__

if TYPE_CHECKING:
    from xyzservices import TileProvider

_SIDE_PX = 1500
_WAIT_S = 20


class Tiles(NamedTuple):
    """RGBA bytes that cover a grid's extent."""

    image: np.ndarray
    credit: str


def provider_of(given: str) -> "TileProvider":
    """From a name in xyzservices, or an address with {z}, {x} and {y}."""
    optional("contextily", "basemap")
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


def fetch(given: str, view: Grid) -> Tiles | None:
    """None if they cannot be had: that is no reason to lose a map."""
    provider = provider_of(given)
    west, south, east, north = view.bounds
    try:
        if east > 180 or max(-south, north) > 85:
            raise ValueError("web tiles end at the antimeridian, and at latitude 85")
        image, (left, right, bottom, top) = optional("contextily", "basemap").bounds2img(
            west, south, east, north, source=provider, ll=True, use_cache=False, timeout=_WAIT_S,
            headers={"user-agent": f"geohaz/{__version__}"},
        )  # fmt: skip
    except (OSError, ValueError) as error:
        cause = str(error) if type(error) is ValueError else type(error).__name__
        remark(f"the base map could not be fetched ({cause}), so the pictures go without it")
        return None
    rows, cols = (round(_SIDE_PX * n / max(view.shape)) + 1 for n in view.shape)
    moved = np.zeros((4, rows, cols), np.uint8)
    reproject(
        np.moveaxis(image, 2, 0), moved, resampling=Resampling.bilinear, src_crs="EPSG:3857",
        src_transform=from_bounds(left, bottom, right, top, *image.shape[1::-1]),
        dst_crs=view.crs.to_wkt(), dst_transform=from_bounds(*view.extent, cols, rows),
    )  # fmt: skip
    credit = provider.get("attribution", "").replace("(C)", "©")
    return Tiles(np.moveaxis(moved, 0, 2), f"Base map: {credit}.")
