"""The official maps that come as one file: fetching them, and what each needs on reading."""

import re
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import pandas as pd
import pyogrio

from geohaz.errors import GeohazError, some, warn
from geohaz.inputs import values
from geohaz.inputs.types import Table
from geohaz.io.read.formats import text, vector
from geohaz.io.read.remote import official
from geohaz.io.read.remote.fetch import Address, Network
from geohaz.io.read.remote.official import GLOBAL, MAPS
from geohaz.request.settings import ReadOptions

_GLOBAL_SHAPE, _GLOBAL_SOUTH = (16_801, 43_201), -56.0
# Wentworth's units that have no AGELITH, by their names, as codes that do. It is model-made.
_BY_NAME = {
    "water": "water",
    r"\bfill\b|\bmud\b": "h-wm",
    "landslide": "q-ld",
    "alluvi|dune|beach|terrace": "q-s",
    "serpentin|franciscan|melange": "mz-mm",
    "granit|diorite": "mz-gr",
}


class OfficialLayer(NamedTuple):
    """An official map's polygons."""

    name: str
    frame: gpd.GeoDataFrame
    file: Path

    @property
    def credit(self) -> str:
        return MAPS[self.name].credit


def obtain(name: str, network: Network, url: str | None = None) -> Path:
    """A map's file in the cache, fetched if it is not there."""
    path = official.cached(name)
    if not path.is_file() or _fault_of(path, name, thorough=False):
        address = Address.of(MAPS[name].url, url)
        network.fetch(address, path, lambda new: _fault_of(new, name), MAPS[name].remedy, name)
    return path


def read_layer(option: str, given: Table, settings: ReadOptions) -> OfficialLayer | None:
    """None unless a name, a zip or a shapefile is that of an official map."""
    if name := official.named(option, given):
        given = obtain(name, Network(settings.is_offline))
    if not isinstance(given, str | Path):
        return None
    path, layer = vector.split_layer(given)
    if layer is not None or not path.is_file():
        return None
    is_zip = path.suffix.lower() == ".zip"
    members = text.check_zip(path) if is_zip else [path.name]
    if (found := official.recognise(option, members)) is None:
        return None
    name, member = found
    source = f"{path}:{member}" if is_zip else path
    frame = vector.read_layer(source, ("Polygon",), settings, MAPS[name].crs)
    if name == "wentworth1997" and {"AGELITH", "NPTYPE"} <= set(frame.columns):
        frame["AGELITH"] = _wentworths_codes(frame, _unit_names(path, members, is_zip))
    return OfficialLayer(name, frame, path)


def _fault_of(path: Path, name: str, thorough: bool = True) -> str | None:
    if name == GLOBAL:
        return _fault_of_global(path)
    if not zipfile.is_zipfile(path):
        return "is not a whole zip archive, but an error page or a part of one"
    source = MAPS[name]
    try:
        found = official.recognise(source.option, text.check_zip(path))
        if found is None or found[0] != name:
            return f"does not hold {source.file}"
        if not thorough:
            return None
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                return "is damaged"
        with vector.reading(source.file):
            fields = pyogrio.read_info(vector.within_zip(path, found[1]))["fields"]
    except (GeohazError, zipfile.BadZipFile, zlib.error):
        return "is damaged"
    if source.column not in map(str.upper, fields):
        return f"has a changed layout, with no column {source.column}"
    return None


def _fault_of_global(path: Path) -> str | None:
    import rasterio

    try:
        with rasterio.open(path) as raster:
            if raster.shape != _GLOBAL_SHAPE or abs(raster.bounds.bottom - _GLOBAL_SOUTH) > 0.01:
                return f"has a changed layout, of {raster.width:,} x {raster.height:,} nodes"
            for row in (0, raster.height - 1):
                raster.read(1, window=((row, row + 1), (raster.width - 1, raster.width)))
    except rasterio.errors.RasterioError:
        return "is not a whole NetCDF grid, but an error page or a part of one"
    return None


def _unit_names(path: Path, members: list[str], is_zip: bool) -> dict[float, str]:
    """From units.dbf, by NPTYPE."""
    if is_zip:
        tables = [
            vector.within_zip(path, m) for m in members if Path(m).name.lower() == "units.dbf"
        ]
    else:
        tables = [str(p) for up in path.resolve().parents[:2] for p in up.glob("units.dbf")]
    with vector.reading("units.dbf"):
        table = pyogrio.read_dataframe(tables[0], encoding="cp1252") if tables else pd.DataFrame()
    if not {"NPTYPE", "GEOLUNIT"} <= set(table.columns):
        return {}
    return dict(zip(table["NPTYPE"].astype(float), table["GEOLUNIT"].fillna("")))


def _wentworths_codes(frame: gpd.GeoDataFrame, names: dict[float, str]) -> list[str | None]:
    """A row with a negative NPTYPE is no unit. One with a blank code may have a telling name."""
    codes: list[str | None] = []
    unread = set()
    for code, number in zip(frame["AGELITH"], frame["NPTYPE"].astype(float)):
        if number >= 0 and values.is_blank(code):
            name = names.get(number) or f"NPTYPE {number:g}"
            code = next((c for words, c in _BY_NAME.items() if re.search(words, name, re.I)), None)
            if code is None:
                unread.add(name)
        codes.append(code if number >= 0 else None)
    if unread:
        warn(f"Wentworth's map gives no rock type for {some(sorted(unread))}; that is no data")
    return codes
