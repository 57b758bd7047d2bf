"""The two official geologic maps: where they are published, and where they are kept."""

import os
import sys
from pathlib import Path
from typing import NamedTuple


class OfficialMap(NamedTuple):
    credit: str
    url: str
    member: str
    column: str


MAPS = {
    "wentworth1997": OfficialMap(
        "Wentworth (1997), USGS Open-File Report 97-744",
        "https://pubs.usgs.gov/of/1997/of97-744/of97-744-shapefiles.zip",
        "mtlpys.shp",
        "AGELITH",
    ),
    "cgs2010": OfficialMap(
        "Geologic Map of California (2010), California Geological Survey",
        "https://www.conservation.ca.gov/cgs/Documents/Publications/Geologic-Data-Maps/"
        "GDM_002_GMC_750k_v2_GIS.zip",
        "GMC_geo_poly.shp",
        "PTYPE",
    ),
}


def cached(name: str) -> Path:
    """Where `geohaz download` keeps a map: in GEOHAZ_CACHE, or the system's cache folder."""
    if chosen := os.environ.get("GEOHAZ_CACHE"):
        return Path(chosen) / f"{name}.zip"
    usual = {"win32": os.environ.get("LOCALAPPDATA"), "darwin": "~/Library/Caches"}
    base = usual.get(sys.platform) or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(base).expanduser() / "geohaz" / f"{name}.zip"


def recognise(files: list[str]) -> tuple[str, str] | None:
    """Which official map these file names belong to, and the name of its layer."""
    for name, official in MAPS.items():
        for file in files:
            if Path(file).name.lower() == official.member.lower():
                return name, file
    return None
