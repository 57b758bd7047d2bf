"""Fetching the official geologic maps."""

import zipfile
from pathlib import Path
from typing import TYPE_CHECKING

from geohaz.errors import GeohazError, log, optional, unknown
from geohaz.io.read import official, text
from geohaz.io.write.workspace import replacing

if TYPE_CHECKING:
    import requests


def download(name: str, url: str | None = None) -> Path:
    """Fetch `wentworth1997` or `cgs2010` into the cache, unless it is there. Returns its path.

    `url` is a mirror to use in place of the publisher's address. Only a whole archive that holds
    the map is kept.
    """
    if name not in official.MAPS:
        raise unknown("map", name, official.MAPS)
    path, source = official.cached(name), url or official.MAPS[name].url
    if path.exists() and _fault_of(path, name) is None:
        return path
    pooch, requests = optional("pooch", "download"), optional("requests", "download")
    log.info("fetching %s", source)
    remedy = "download the zip in a browser and give it as --geology FILE.zip"
    with replacing(path) as unfinished:
        try:
            pooch.HTTPDownloader(timeout=60, chunk_size=2**16)(source, str(unfinished), None)
        except requests.RequestException as error:
            raise GeohazError(f"could not fetch {source} ({_cause(error)}); {remedy}") from None
        if fault := _fault_of(unfinished, name):
            raise GeohazError(f"what came from {source} {fault}; {remedy}")
    return path


def _cause(error: "requests.RequestException") -> str:
    if error.response is not None:
        return f"HTTP {error.response.status_code}"
    return "the transfer was cut off" if "Incomplete" in str(error) else "no connection"


def _fault_of(path: Path, name: str) -> str | None:
    if not zipfile.is_zipfile(path):
        return "is not a whole zip archive, but an error page or a part of one"
    found = official.recognise(text.check_zip(path))
    if found is None or found[0] != name:
        return f"does not hold {official.MAPS[name].member}"
    with zipfile.ZipFile(path) as archive:
        return None if archive.testzip() is None else "is damaged"
