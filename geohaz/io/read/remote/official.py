"""The official data: who publishes each set, how it is laid out, and where it is kept."""

import os
import sys
from pathlib import Path
from typing import NamedTuple

import platformdirs

CALIFORNIA, GLOBAL, MOSAIC = "california", "usgs-global", "usgs-mosaic"
CENSUS, NSHM = "census", "nshm-conus"


class OfficialMap(NamedTuple):
    """It is a value of the `option`. Its `file` is the one that holds the map.

    A shapefile has its codes in a `column`. If it lacks a .prj, it is in the first of `crs` that
    its coordinates fit.
    """

    option: str
    credit: str
    licence: str
    size: str
    page: str
    url: str
    file: str
    column: str = ""
    crs: tuple[int, ...] = ()

    @property
    def remedy(self) -> str:
        return f"Get the map from {self.page} in a browser, and give it as --{self.option} FILE"


_NAD27, _NAD27_UTM_10 = 4267, 26710
_USGS = "public domain"
_CGS = "the State of California's terms; see its page"

MAPS = {
    CALIFORNIA: OfficialMap(
        option="vs30",
        credit="the California Geological Survey's Vs30 map (Map Sheet 48, 2022)",
        licence=_CGS,
        size="1.4 MB for each half-degree square",
        page="https://doi.org/10.5066/F7JQ108S",
        url="https://gis.conservation.ca.gov/server/rest/services/CGS/"
        "MS48_Vs30_ShearWaveVelocity2022/ImageServer/exportImage",
        file="",
    ),
    MOSAIC: OfficialMap(
        option="vs30",
        credit="the USGS global Vs30 mosaic (2026), which is mostly inferred from slope at 1 km",
        licence="CC0",
        size="a few MB for a city, read by window",
        page="https://doi.org/10.5066/P1NV6UNM",
        url="https://prod-is-usgs-sb-prod-publish.s3.amazonaws.com/67be4ac3d34e8876fcbfbd89/"
        "vs30_mosaic_median_30c.tif",
        file="vs30_mosaic_median_30c.tif",
    ),
    GLOBAL: OfficialMap(
        option="vs30",
        credit="the USGS global Vs30 map, which is mostly inferred from slope at 1 km",
        licence=_USGS,
        size="610 MB",
        page="https://earthquake.usgs.gov/data/vs30/",
        url="https://apps.usgs.gov/shakemap_geodata/vs30/global_vs30.grd",
        file="global_vs30.grd",
    ),
    "wentworth1997": OfficialMap(
        option="geology",
        credit="Wentworth (1997), USGS Open-File Report 97-744",
        licence=_USGS,
        size="not known",
        page="https://pubs.usgs.gov/of/1997/of97-744/",
        url="https://pubs.usgs.gov/of/1997/of97-744/of97-744-shapefiles.zip",
        file="mtlpys.shp",
        column="AGELITH",
        crs=(_NAD27,),
    ),
    "cgs2010": OfficialMap(
        option="geology",
        credit="Geologic Map of California (2010), California Geological Survey",
        licence=_CGS,
        size="not known",
        page="https://www.conservation.ca.gov/cgs/publications/gmc",
        url="https://www.conservation.ca.gov/cgs/Documents/Publications/Geologic-Data-Maps/"
        "GDM_002_GMC_750k_v2_GIS.zip",
        file="GMC_geo_poly.shp",
        column="PTYPE",
    ),
    "witter2006": OfficialMap(
        option="susceptibility",
        credit="Witter and others (2006), USGS Open-File Report 2006-1037",
        licence=_USGS,
        size="not known",
        page="https://pubs.usgs.gov/of/2006/1037/",
        url="https://pubs.usgs.gov/of/2006/1037/of06-1037_4b.shp.zip",
        file="sfq2py.shp",
        column="LIQ",
        crs=(_NAD27, _NAD27_UTM_10),
    ),
    CENSUS: OfficialMap(
        option="area",
        credit="the US Census Bureau's limits, centres of population and main roads (2020)",
        licence=_USGS,
        size="three files for each state",
        page="https://www.census.gov/geographies/mapping-files.html",
        url="https://www2.census.gov/geo/tiger/GENZ2020/shp/cb_2020_06_place_500k.zip",
        file="",
    ),
    NSHM: OfficialMap(
        option="preset",
        credit="the rest of the USGS 2023 national model (nshm-conus 6.2.0): Cascadia, the stable "
        "crust and the basins",
        licence=_USGS,
        size="about 30 MB in the cache",
        page="https://code.usgs.gov/ghsc/nshmp/nshms/nshm-conus",
        url="https://code.usgs.gov/ghsc/nshmp/nshms/nshm-conus/-/archive/6.2.0/"
        "nshm-conus-6.2.0.zip?ref_type=tags&path=subduction",
        file="",
    ),
}
_KEPT_AS = {
    CALIFORNIA: "california-vs30",
    MOSAIC: MOSAIC,
    GLOBAL: MAPS[GLOBAL].file,
    CENSUS: CENSUS,
    NSHM: f"{NSHM}.npz",
}
_ALSO_PUBLISHED_AS = {"global_vs30.tif": MAPS[GLOBAL].file}


def names(option: str) -> list[str]:
    return [name for name, official in MAPS.items() if official.option == option]


def use_of(name: str) -> str:
    """Return the option that uses some official data."""
    return "--preset usgs2023" if name == NSHM else f"--{MAPS[name].option} {name}"


def named(option: str, given: object) -> str | None:
    """The official map that a value of an option names, if it names one."""
    name = given.strip().lower() if isinstance(given, str) else None
    return name if name in names(option) else None


def cached(name: str) -> Path:
    """Return where some data is kept. A set that comes in pieces has a folder."""
    return cache_folder() / _KEPT_AS.get(name, f"{name}.zip")


def cache_folder() -> Path:
    if chosen := os.environ.get("GEOHAZ_CACHE"):
        return Path(chosen).expanduser().resolve()
    usual = platformdirs.user_cache_path("geohaz", appauthor=False, opinion=False)
    # Earlier releases used these places, whatever else the system said.
    earlier = {"win32": os.environ.get("LOCALAPPDATA"), "darwin": "~/Library/Caches"}
    if (base := earlier.get(sys.platform)) and (
        kept := Path(base).expanduser() / "geohaz"
    ).is_dir():
        return kept
    return usual


def recognise(option: str, files: list[str]) -> tuple[str, str] | None:
    """Which official map these file names belong to, and the name of its layer."""
    for name in names(option):
        for file in files:
            called = Path(file).name.lower()
            if _ALSO_PUBLISHED_AS.get(called, called) == MAPS[name].file.lower():
                return name, file
    return None
