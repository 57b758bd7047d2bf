"""The official maps of the ground: fetching them ahead of need, and seeing how they stand."""

from collections.abc import Sequence
from pathlib import Path

import shapely

from geohaz.errors import GeohazError, unknown
from geohaz.io.read.nshm import fetching
from geohaz.io.read.places import census
from geohaz.io.read.places.area import load_area
from geohaz.io.read.remote import official, published
from geohaz.io.read.remote.fetch import Address, Failure, Network
from geohaz.io.read.remote.official import CALIFORNIA, CENSUS, MAPS, MOSAIC, NSHM
from geohaz.io.read.sites import california, mosaic
from geohaz.request.settings import Settings
from geohaz.sites.grid import Grid, parse_bounds

_IN_PIECES = (CALIFORNIA, MOSAIC, CENSUS)
# The first bytes of zip, NetCDF, TIFF and BigTIFF files.
_OPENINGS = (b"PK", b"\x89HDF", b"CDF", b"II*", b"MM\0*", b"II+", b"MM\0+")


def download(
    name: str,
    url: str | None = None,
    *,
    place: str | Sequence[str] | None = None,
    bounds: Sequence[float] | None = None,
) -> Path:
    """Fetch an official map into the cache, so that later runs can work offline.

    A run fetches the maps that you name. Use this function to prepare for offline work, or to get
    `nshm-conus`. A file is kept only if it is complete.

    Args:
        name: `california`, `usgs-mosaic`, `usgs-global`, `census`, `wentworth1997`, `cgs2010` or
            `witter2006`. Or give `nshm-conus`, for the parts of the USGS 2023 model that do not
            come with geohaz. Only `city` fetches those parts automatically.
        url: An address to use in place of the publisher's. For `nshm-conus`, give the address or
            the path of one zip. That zip replaces any copy in the cache. Default: none.
        place: The county or town that is wanted, for data that is fetched one area at a time:
            `california`, `usgs-mosaic` and `census`. Default: none.
        bounds: The west, south, east and north edges in degrees, in place of a `place`. Default:
            none.

    Returns:
        The map's path.

    Example:
        The map `california` is fetched one area at a time, so it needs a place, such as
        `place="Oakland"`.

        >>> geohaz.download("california")
        Traceback (most recent call last):
        geohaz.errors.GeohazError: california comes in pieces: say where with --place or --bounds
    """
    require_known([name])
    network = Network(Settings().is_offline)
    if name not in _IN_PIECES:
        if place or bounds:
            raise GeohazError(f"{name} comes whole, so it takes no --place or --bounds")
        if name == NSHM:
            return fetching.obtain(network, None if url is None else str(url))
        return published.obtain(name, network, url)
    if name == CENSUS and url:
        raise GeohazError("census is several files, so it takes no --url; set GEOHAZ_MIRROR")
    limits = CENSUS if name == CENSUS and place else None
    area = load_area(Settings.parse({"place": place, "area": limits}), network)
    if not bounds and area is None:
        raise GeohazError(f"{name} comes in pieces: say where with --place or --bounds")
    wanted = area.bounds if area and not bounds else parse_bounds(bounds or ())
    covered = Grid.covering(wanted, "500m").bounds
    if name == CENSUS:
        shape = area.shape if area and not bounds else shapely.box(*wanted)
        census.people_in(shape, network)
        census.roads_near(shape, network)
    elif name == MOSAIC:
        mosaic.obtain(mosaic.degrees_over(covered), network, url)
    elif pieces := california.pieces_over(covered):
        california.obtain(pieces, network, url)
    else:
        raise GeohazError(f"that place lies outside California; fetch {MOSAIC}")
    return official.cached(name)


def fault_of_address(name: str, url: str | None = None) -> str | None:
    """Why a map's address does not answer with the start of a map; None if it does."""
    require_known([name])
    address = Address.of(MAPS[name].url, url)
    if name == CALIFORNIA:
        address = california.pieces_over((-122.3, 37.8, -122.3, 37.8))[0].address(url)
    try:
        opening = Network(Settings().is_offline).opening_of(address)
        return None if opening.startswith(_OPENINGS) else "it gives an error page"
    except Failure as failure:
        return str(failure)


def require_known(names: Sequence[str]) -> None:
    for name in set(names) - set(MAPS):
        raise unknown("map", name, MAPS)
