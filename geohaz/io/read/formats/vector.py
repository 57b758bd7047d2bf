"""Vector layers from any of the usual formats, with their coordinates checked."""

import json
import locale
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from geohaz.errors import GeohazError, log, optional, refuse, some, warn
from geohaz.geo import earth
from geohaz.geo.projecting import transformer
from geohaz.inputs import limits
from geohaz.inputs.types import FilePath, Table
from geohaz.inputs.values import is_blank
from geohaz.io.read.formats import kml, text
from geohaz.messages.notes import note_use
from geohaz.request.settings import ReadOptions
from geohaz.sites.grid import parse_crs

WKT_HEADINGS = ("geometry", "geom", "the_geom", "wkt_geom", "shape", "trace_wkt", "wkt_geometry")

_IN_ZIP = (".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".tab", ".mif", ".gdb")
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".dat", ".map", ".id", ".mid")
_GDAL_ERRORS = (
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
    shapely.errors.GEOSException,
    UnicodeDecodeError,
)


def split_layer(given: FilePath) -> tuple[Path, str | None]:
    """From FILE, FILE:LAYER, or QGIS's FILE|layername=LAYER."""
    whole = str(given)
    if not Path(whole).expanduser().exists():
        match = re.fullmatch(r"(.+?\.\w+)(?:\|layername=|:)(.+)", whole)
        if match and Path(match[1]).expanduser().exists():
            return Path(match[1]).expanduser(), match[2]
    return Path(whole).expanduser(), None


def files_of(given: object) -> list[Path]:
    """Every file that an input is read from; none for a name or a table in memory."""
    if not isinstance(given, str | Path):
        return []
    path = split_layer(given)[0]
    if path.is_dir():
        return sorted(p for p in path.iterdir() if p.is_file())
    if not path.is_file():
        return []
    several = path.suffix.lower() in (".shp", ".tab", ".mif")
    beside = (
        path.with_suffix(case(s)) for s in _SIDECARS * several for case in (str.lower, str.upper)
    )
    return [path, *(p for p in beside if p.is_file())]


def label_of(given: object) -> str:
    if isinstance(given, str | Path):
        return Path(str(given)).name
    return getattr(given, "attrs", {}).get("label", "a table given in Python")


def read_layer(
    given: Table, kinds: tuple[str, ...], settings: ReadOptions, known_crs: Sequence[int] = ()
) -> gpd.GeoDataFrame:
    """A layer in its own CRS. `kinds` (Line, Polygon, Point) picks among a file's layers.

    If it declares no CRS, it takes the first of `known_crs` that is in the right unit.
    """
    label = label_of(given)
    if isinstance(given, gpd.GeoSeries):
        given = gpd.GeoDataFrame(geometry=given)
    if isinstance(given, gpd.GeoDataFrame):
        frame = given
    elif isinstance(given, pd.DataFrame):
        frame = _from_wkt(given, settings, label)
    elif isinstance(given, str | Path):
        frame = _from_file(given, kinds, settings)
    else:
        raise GeohazError(f"expected a path or a GeoDataFrame, not a {type(given).__name__}")
    if not isinstance(frame, gpd.GeoDataFrame):
        raise GeohazError(f"{label} has no geometry; give a map layer, or add a WKT column")
    if not len(frame):
        raise GeohazError(f"{label} has no features")
    if frame.crs is None:
        is_in_degrees = bool(np.abs(frame.total_bounds).max() <= 360)
        for code in (c for c in known_crs if parse_crs(c).is_geographic == is_in_degrees):
            return with_crs(frame.set_crs(code), settings, label)
    return with_crs(frame, settings, label)


def with_crs(frame: gpd.GeoDataFrame, settings: ReadOptions, label: str) -> gpd.GeoDataFrame:
    """The layer with a CRS that its coordinates fit. A missing one is assumed only if one fits."""
    shapes = frame.geometry.to_numpy()
    vertices = shapely.get_num_coordinates(shapes).sum()
    limits.require(vertices, limits.VERTICES, f"{label}, vertices", "simplify it or cut it down")
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    wrong = ~np.isfinite(xy).all(axis=1)
    refuse(
        [
            f"{label}: feature {i + 1} has a coordinate that is not a number"
            for i in np.unique(owner[wrong])
        ]
    )
    x, y = np.abs(xy).T
    fits = x.max(initial=0) <= 360 and y.max(initial=0) <= 90
    swapped = not fits and x.max() <= 360 and y.max() <= 360
    crs = frame.crs
    if crs is not None and (not (crs.is_geographic or crs.is_projected) or "ndefined" in crs.name):
        crs = None
    looks_like_degrees = bool(fits and len(xy) and x.max() > 0 and np.ptp(xy, axis=0).max() < 30)
    mislabelled = crs is not None and (not fits if crs.is_geographic else looks_like_degrees)
    if crs is None and frame.attrs.get("says_degrees") and (fits or settings.input_crs is None):
        crs = earth.WGS84
    elif (crs is None or mislabelled) and settings.input_crs is not None:
        note_use("input_crs")
        crs = parse_crs(settings.input_crs)
    elif crs is None and (fits or swapped):
        crs = earth.WGS84
        if fits:
            warn(f"{label} has no CRS; its coordinates fit longitude and latitude, taken as WGS84")
    elif crs is None:
        raise GeohazError(
            f"{label} has no CRS, and ({xy[0, 0]:.0f}, {xy[0, 1]:.0f}) is not in degrees: restore "
            "its .prj, or name the CRS, as in --input-crs EPSG:32610"
        )
    if crs.is_geographic and not fits:
        bad = np.flatnonzero((x > 360) | (y > 90))
        remedy = (
            "longitude comes first; swap the two"
            if swapped
            else "name its true CRS with --input-crs"
        )
        raise GeohazError(
            f"{label}: feature {some(np.unique(owner[bad]) + 1)} is not in degrees: longitude "
            f"{xy[bad[0], 0]:.8g}, latitude {xy[bad[0], 1]:.8g}; {remedy}"
        )
    if crs.is_projected and looks_like_degrees:
        raise GeohazError(
            f"{label} is labelled {crs.name}, but its coordinates look like degrees; set its CRS "
            "to EPSG:4326, or give --input-crs EPSG:4326"
        )
    return frame if crs is frame.crs else frame.set_crs(crs, allow_override=True)


def in_degrees(frame: gpd.GeoDataFrame, label: str, keep_z: bool = False) -> np.ndarray:
    """The geometries as longitude and latitude on WGS84. Any Z that is kept is left as it is."""
    shapes = frame.geometry.to_numpy()
    if not keep_z and (shapely.get_coordinate_dimension(shapes) > 2).any():
        shapes = shapely.force_2d(shapes)
    if frame.crs is not earth.WGS84 and frame.crs != earth.WGS84:
        move = transformer(frame.crs, earth.WGS84).transform
        shapes = shapely.transform(
            shapes,
            lambda x, y, *z: (*move(x, y), *z),
            include_z=None if keep_z else False,
            interleaved=False,
        )
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise GeohazError(
                f"{label} has coordinates outside its CRS, {frame.crs.name}; check it"
            )
    return shapes


def _from_file(given: FilePath, kinds: tuple[str, ...], settings: ReadOptions) -> pd.DataFrame:
    path, layer = split_layer(given)
    suffix = text.existing(path).suffix.lower()
    if suffix in text.TABLE_SUFFIXES and suffix != ".tab":
        names = {
            text.heading_key(h) for h in ("wkt", *WKT_HEADINGS, *settings.renamed(["wkt"]).values())
        }
        table = text.read_table(
            path,
            lambda cells: any(text.heading_key(cell) in names for cell in cells),
            "a WKT column (or name it with --column wkt=NAME)",
            settings.encoding,
            layer,
        )
        return _from_wkt(table, settings, path.name)
    source: FilePath = path
    if suffix in (".geojson", ".json"):
        return _geojson(path, settings.encoding)
    if suffix in (".parquet", ".geoparquet"):
        return read_parquet(path)
    if suffix in (".zip", ".kmz"):
        source, layer = _zip_member(path, layer, kinds)
    with reading(path.name):
        if str(source).lower().endswith(".shp"):
            return _shapefile(path, source, settings.encoding)
        layers = _layers(source, layer, kinds, path.name)
        frames = [pyogrio.read_dataframe(source, layer=name) for name in layers]
    frame = frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
    return kml.attributes(frame) if str(source).lower().endswith(".kml") else frame


@contextmanager
def using_gdal() -> Iterator[None]:
    """Quieten GDAL's remarks on features that we ignore, and undo its change to the locale.

    Opening a GeoPackage starts SpatiaLite, which resets the format of numbers for the process.
    """
    users_locale = locale.setlocale(locale.LC_NUMERIC)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio")
            yield
    finally:
        if locale.setlocale(locale.LC_NUMERIC) != users_locale:
            locale.setlocale(locale.LC_NUMERIC, users_locale)


@contextmanager
def reading(label: str) -> Iterator[None]:
    """Turn GDAL's failures into ours."""
    try:
        with using_gdal():
            yield
    except _GDAL_ERRORS as error:
        cause = str(error).split(";")[0].splitlines()[0]
        raise GeohazError(f"cannot read {label} as a map layer: {cause}") from None


def _geojson(path: Path, encoding: str | None) -> pd.DataFrame:
    """GDAL passes over a malformed feature or geometry without a word, so they are counted."""
    content = text.read_text(path, encoding).strip()
    try:
        parsed = json.loads(content)
    except json.JSONDecodeError as error:
        raise GeohazError(
            f"{path.name}, line {error.lineno}: not valid JSON ({error.msg})"
        ) from None
    except RecursionError:
        raise GeohazError(f"{path.name} is nested too deeply to be GeoJSON") from None
    with reading(path.name):
        frame = pyogrio.read_dataframe(content.encode())
    features = parsed.get("features") if isinstance(parsed, dict) else None
    if not isinstance(features, list):
        return frame
    if len(features) != len(frame):
        raise GeohazError(
            f"{path.name}: only {len(frame)} of its {len(features)} features can be read; each "
            'needs "type": "Feature"'
        )
    drawn = (isinstance(feature, dict) and feature.get("geometry") for feature in features)
    refuse(
        [
            f"{path.name}: the geometry of feature {i + 1} is not valid GeoJSON; mend "
            "its type or coordinates"
            for i, (given, shape) in enumerate(zip(drawn, frame.get("geometry", ())))
            if given and (shape is None or shapely.get_num_coordinates(shape) < _positions(given))
        ]
    )
    return frame


def _positions(item: object) -> int:
    """Count the positions in a GeoJSON geometry. GDAL drops a part that has a bad one."""
    if isinstance(item, dict):
        return _positions(item.get("geometries") or item.get("coordinates"))
    if not isinstance(item, list) or not item:
        return 0
    if not isinstance(item[0], list | dict):
        return 1
    is_line = isinstance(item[0], list) and item[0] and not isinstance(item[0][0], list)
    return len(item) if is_line else sum(map(_positions, item))


def read_parquet(path: Path) -> pd.DataFrame:
    """GeoParquet, or a plain table."""
    arrow = optional("pyarrow", "parquet")
    try:
        is_layer = b"geo" in (
            optional("pyarrow.parquet", "parquet").read_schema(path).metadata or {}
        )
        return gpd.read_parquet(path) if is_layer else pd.read_parquet(path)
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise GeohazError(f"cannot read {path.name} as Parquet: {error}") from None


def within_zip(path: Path, member: str) -> str:
    """As GDAL names it."""
    return f"/vsizip/{{{path.resolve().as_posix()}}}/{member}"


def _zip_member(path: Path, wanted: str | None, kinds: tuple[str, ...]) -> tuple[str, str | None]:
    # A file geodatabase is a folder, and stands for all that is in it.
    names = (re.sub(r"(?i)(\.gdb)/.*", r"\1", name) for name in text.check_zip(path))
    members = [name for name in dict.fromkeys(names) if name.lower().endswith(_IN_ZIP)]
    inside = {name: within_zip(path, name) for name in members}
    if named := [name for name in members if wanted in (name, Path(name).name, Path(name).stem)]:
        return inside[named[0]], None
    fitting = members
    if len(members) > 1:
        with reading(path.name):
            fitting = [m for m in members if _fitting(pyogrio.list_layers(inside[m]), kinds)]
    if len(fitting) != 1 or (wanted and fitting[0].lower().endswith(".shp")):
        found = some(Path(name).stem for name in members) or "no map layer"
        raise GeohazError(f"{path.name} holds {found}; choose one as {path.name}:NAME")
    if len(members) > 1:
        log.info("%s: took %s", path.name, fitting[0])
    return inside[fitting[0]], wanted


def _fitting(layers: np.ndarray, kinds: tuple[str, ...]) -> list[str]:
    return [name for name, kind in layers if kind and any(k in kind for k in (*kinds, "Unknown"))]


def _layers(source: FilePath, wanted: str | None, kinds: tuple[str, ...], label: str) -> list[str]:
    layers = pyogrio.list_layers(source)
    names = [name for name, _ in layers]
    if wanted is not None:
        if wanted not in names:
            raise GeohazError(f"{label} has no layer '{wanted}'; it has {some(names, 20)}")
        return [wanted]
    if len(names) == 1 or (names and str(source).lower().endswith(".kml")):  # KML's are folders
        return names
    fitting = _fitting(layers, kinds)
    if len(fitting) != 1:
        raise GeohazError(
            f"{label} has the layers {some(names, 20) or '(none)'}; choose one as {label}:LAYER"
        )
    log.info("%s: took the layer %s", label, fitting[0])
    return fitting


def _shapefile(path: Path, source: FilePath, encoding: str | None) -> pd.DataFrame:
    """Without a .cpg file, text is taken as UTF-8 if it is that, and otherwise by code page."""
    if source is path:
        parts = {p.suffix.lower() for p in files_of(path)}
    else:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
        parts = {n[-4:].lower() for n in names if str(source)[:-4].endswith("/" + n[:-4])}
    if missing := sorted({".dbf", ".shx"} - parts):
        raise GeohazError(
            f"{Path(str(source)).name} lacks its {some(missing)}; copy all of its files"
        )
    if ".cpg" in parts:
        return pyogrio.read_dataframe(source)
    frame = pyogrio.read_dataframe(source, encoding="ISO-8859-1")
    words = [c for c in frame.columns if pd.api.types.infer_dtype(frame[c]) == "string"]
    found = {word for c in words for word in frame[c].dropna()} | set(frame.columns)
    raw = [word.encode("latin-1") for word in found if not word.isascii()]
    try:
        decoded = [word.decode() for word in raw]
    except UnicodeDecodeError:
        if encoding is None and pyogrio.read_info(source)["encoding"] == "UTF-8":
            declared = pyogrio.read_dataframe(source)
            if not declared.equals(frame):  # the .dbf names its own code page
                return declared
        decoded = text.decode_legacy(raw, encoding, path.name)
    right = {word.decode("latin-1"): meant for word, meant in zip(raw, decoded)}
    for column in words:
        frame[column] = frame[column].map(lambda word: right.get(word, word))
    return frame.rename(columns=right)


def _straightened(wkt: str) -> str:
    """Arcs, which CAD programs and ArcGIS export, as GDAL turns them into short straight lines."""
    if not re.search("CURVE|CIRCULAR|SURFACE", wkt, re.IGNORECASE):
        return wkt
    try:
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder, reading("WKT"):
            (path := Path(folder) / "curve.csv").write_text(f'WKT,id\n"{wkt}",1\n', "utf-8")
            shape = pyogrio.read_dataframe(path).geometry[0]
    except (GeohazError, AttributeError, KeyError):
        return ""
    return "" if shape is None else shape.wkt


def _from_wkt(table: pd.DataFrame, settings: ReadOptions, label: str) -> gpd.GeoDataFrame:
    column = text.find_column(table.columns, "wkt", WKT_HEADINGS, settings.renamed(["wkt"]), label)
    if column is None:
        raise GeohazError(f"{label} has no WKT column; name it with --column wkt=NAME")
    cells = [str(cell).strip() for cell in table[column]]
    matches = [re.fullmatch(r"(?:SRID=(\d+);)?(.*)", cell, re.I | re.S) for cell in cells]
    shapes = shapely.from_wkt(
        [_straightened(m[2].replace("−", "-")) if m else "" for m in matches], on_invalid="ignore"
    )
    refuse(
        [
            f"{label}, line {line}: {column} '{cell[:40]}' is not valid WKT, such as "
            "LINESTRING (-122.1 37.5, -122.3 37.8)"
            for line, cell, shape in zip(table.index, cells, shapes)
            if shape is None and not is_blank(cell)
        ]
    )
    codes = {m[1] for m in matches if m and m[1]}
    if len(codes) > 1:
        raise GeohazError(f"{label} mixes the SRIDs {some(sorted(codes))}; keep to one")
    rest = table.drop(columns=[c for c in (column, "geometry") if c in table.columns])
    frame = gpd.GeoDataFrame(rest, geometry=shapes, crs=parse_crs(codes.pop()) if codes else None)
    frame.attrs = dict(table.attrs)
    return frame
