"""Fetching a release, and packing it once into the cache."""

import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from geohaz.errors import GeohazError, Unavailable, log
from geohaz.io.read.nshm.files import PARTS, SITE_DATA
from geohaz.io.read.nshm.model import FETCH, is_fetched
from geohaz.io.read.nshm.release import read_release
from geohaz.io.read.nshm.totals import doubts_of_totals
from geohaz.io.read.remote import official
from geohaz.io.read.remote.fetch import Address, Network, keeping
from geohaz.io.read.remote.official import MAPS, NSHM

_REMEDY = (
    f"Get release 6.2.0 as a zip from {MAPS[NSHM].page} in a browser, and run `{FETCH} --url FILE`"
)


def obtain(network: Network, url: str | None = None) -> Path:
    """Return the packed model. A zip that is given by `url` replaces any that is in the cache."""
    target = official.cached(NSHM)
    if is_fetched() and not url:
        return target
    with keeping(target) as packed:
        if url and "://" not in url:
            archives = [Path(url).expanduser()]
            if not archives[0].is_file():
                raise GeohazError(f"'{url}' is neither an address nor a zip file")
        else:
            archives = _fetch(network, url, packed.parent)
        log.info("Packing the USGS 2023 model; this is done only once.")
        _pack(archives, packed)
    return target


def _fetch(network: Network, url: str | None, folder: Path) -> list[Path]:
    """The publisher sends one folder of the release at a time."""
    archives = []
    for part in (NSHM,) if url else PARTS:
        address = Address.of(f"{MAPS[NSHM].url.rpartition('=')[0]}={part}", url)
        try:
            network.fetch(address, folder / f"{part}.zip", _fault_of, _REMEDY, part)
            archives.append(folder / f"{part}.zip")
        except Unavailable as failure:
            if part != SITE_DATA or not failure.cause.endswith("HTTP 404"):
                raise
    return archives


def _fault_of(path: Path) -> str | None:
    if zipfile.is_zipfile(path):
        return None
    return "is not a whole zip archive, but an error page or a part of one"


def _pack(archives: Sequence[Path], target: Path) -> None:
    try:
        model = read_release(archives)
    except GeohazError as error:
        raise Unavailable(
            f"this copy of {NSHM} cannot be used, because its hazard could be wrong: {error}",
            "Nothing was kept. geohaz knows the layout of release 6.2.0",
        ) from None
    replace(model, doubts=[*model.doubts, *doubts_of_totals(model)]).save(target)
