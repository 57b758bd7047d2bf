"""A map layer, or a table whose rows are placed by two columns of coordinates."""

import gc
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.errors import GeohazError, log, refuse, some, warn
from geohaz.geo import earth
from geohaz.inputs import values
from geohaz.inputs.types import Heading, Table
from geohaz.io.read.formats import text, vector
from geohaz.request.settings import ReadOptions

_OF_WKT = {"wkt", *map(values.fold, vector.WKT_HEADINGS)}
_AXES = {
    "lon": (
        ("longitude", "long", "lng", "lon_dd", "long_dd", "lon_deg"),
        ("x", "easting", "point_x", "xcoord"),
    ),
    "lat": (("latitude", "lat_dd", "lat_deg"), ("y", "northing", "point_y", "ycoord")),
}
_NEEDS = (
    "lon and lat (or name them with --column lon=NAME --column lat=NAME). Each coordinate needs a "
    "column of its own. geohaz cannot look up addresses, but a geocoder or a web map can"
)


def read_located(
    given: Table,
    kinds: tuple[str, ...],
    settings: ReadOptions,
    strict: bool = True,
    prefers_shapes: bool = False,
) -> gpd.GeoDataFrame:
    """Unless `strict`, `--column` names the coordinates only of a table that has those columns.

    If it `prefers_shapes`, a WKT column of lines or polygons wins over the coordinates.
    """
    label, renamed = vector.label_of(given), settings.renamed(["lon", "lat"])
    if isinstance(given, str | Path):
        path, sheet = vector.split_layer(given)
        suffix = text.existing(path).suffix.lower()
        if suffix in text.TABLE_SUFFIXES and suffix != ".tab":
            given = text.read_table(
                path,
                lambda cells: _is_header(cells, renamed) or (not strict and _is_header(cells, {})),
                _NEEDS,
                settings.encoding,
                sheet,
            )
        elif suffix in (".parquet", ".geoparquet"):
            given = vector.read_parquet(path)
    if isinstance(given, pd.DataFrame):
        given = given.copy(deep=False)
        given.attrs["label"] = label
    if isinstance(given, pd.DataFrame) and not isinstance(given, gpd.GeoDataFrame):
        if not strict:
            renamed = text.among(renamed, given.columns)
        axes = _axes(list(given.columns), renamed, label)
        if axes and not (prefers_shapes and not renamed and _has_shapes(given)):
            given = _with_points(given, axes, label, settings)
            if len(given) and given.crs is not None:
                return given
    if isinstance(given, pd.DataFrame) and not len(given):
        raise GeohazError(f"{label} has no sites")
    return vector.read_layer(given, kinds, settings)


def _has_shapes(table: pd.DataFrame) -> bool:
    cells = table[[heading for heading in table if values.fold(heading) in _OF_WKT]].to_numpy()
    return any(re.search("LINESTRING|POLYGON|MULTI", str(cell), re.I) for cell in cells.ravel())


def _is_header(cells: list[str], renamed: dict[str, str]) -> bool:
    keys = {text.heading_key(cell) for cell in cells}
    names = {
        axis: [renamed[axis]] if axis in renamed else [axis, *plain, *projected]
        for axis, (plain, projected) in _AXES.items()
    }
    both = all(keys & {text.heading_key(name) for name in listed} for listed in names.values())
    return both or bool(keys & _OF_WKT)


def _axes(
    headings: list[Heading], renamed: dict[str, str], label: str
) -> tuple[Heading, Heading, bool] | None:
    """The two coordinate columns, and whether their names say that they are degrees."""
    for tier in (0, 1):
        lon, lat = (
            text.find_column(headings, a, names[tier], renamed, label) for a, names in _AXES.items()
        )
        if lon is not None and lat is not None:
            return lon, lat, tier == 0
    return None


def _with_points(
    table: pd.DataFrame, axes: tuple[Heading, Heading, bool], label: str, settings: ReadOptions
) -> gpd.GeoDataFrame:
    x_heading, y_heading, says_degrees = axes
    table = _without_totals(table, [x_heading, y_heading], label)
    (x, x_problems), (y, y_problems) = (_numbers(table, heading, label) for heading in axes[:2])
    if _ends_in_a_total(table, x, y):
        x, row = np.append(x[:-1], np.nan), table.iloc[-1]
        x_problems.append(f"{label}, line {row.name}: the row '{row.iloc[0]}' is a total")
    placed = np.isfinite(x + y)
    on_earth = (np.abs(x) <= 360) & (np.abs(y) <= 90)
    if not (settings.skip_invalid and placed.any()):
        # If most rows are on the Earth, the others are at fault, and not the order of the columns.
        is_stray = placed & ~on_earth & (says_degrees and 2 * on_earth.sum() >= len(table))
        strays = [
            f"{label}, line {table.index[row]}: longitude {x[row]:.8g}, latitude {y[row]:.8g} is "
            f"not on the Earth (the row begins '{table.iloc[row, 0]}')"
            for row in np.flatnonzero(is_stray)
        ]
        remedy = "Mend or delete such rows, or leave them out with --skip-invalid."
        refuse(x_problems + y_problems + strays, remedy)
    if settings.skip_invalid and says_degrees and on_earth.any():
        placed &= on_earth
    if not placed.all():
        warn(
            f"{label}: left out {(~placed).sum()} of {len(table)} rows that have no valid position "
            f"(line {some(table.index[~placed], 20)})"
        )
    log.info("%s: %d sites; took %s as lon, %s as lat", label, placed.sum(), x_heading, y_heading)
    rows = table[placed].rename(columns={"geometry": "geometry_own"})
    is_plain = says_degrees and on_earth[placed].all()  # it needs none of a layer's checks
    points = gpd.array.GeometryArray(_points(x[placed], y[placed]))
    frame = gpd.GeoDataFrame(rows, geometry=points, crs=earth.WGS84 if is_plain else None)
    frame.attrs = table.attrs | {"says_degrees": says_degrees}
    return frame


def _without_totals(table: pd.DataFrame, headings: list[Heading], label: str) -> pd.DataFrame:
    """A row that has no position and calls itself a total or a note is not a site."""
    unplaced = table[(table[headings].isna() | table[headings].eq("")).all(axis=1)]
    pattern = re.compile(r"\b(sub)?totals?\W*$|^\W*(grand |sub)?totals?\b", re.IGNORECASE)
    lines = [
        line
        for line, row in unplaced.iterrows()
        if any(map(pattern.search, map(str, row))) or _is_footnote(row)
    ]
    if not lines or not table.index.is_unique:
        return table
    log.info("%s: left out the totals or notes in line %s", label, some(lines))
    return table.drop(index=lines)


def _is_footnote(row: pd.Series) -> bool:
    cells = [str(cell) for cell in row if not values.is_blank(cell)]
    return len(cells) == 1 and bool(re.match(r"\s*(\*|(notes?|sources?)\s*:)", cells[0], re.I))


def _ends_in_a_total(table: pd.DataFrame, x: np.ndarray, y: np.ndarray) -> bool:
    """The sum of a few coordinates may still be a place on the Earth."""
    if len(table) < 3 or not re.search("total|sum", " ".join(map(str, table.iloc[-1])), re.I):
        return False
    return np.allclose([x[:-1].sum(), y[:-1].sum()], [x[-1], y[-1]], rtol=1e-4, atol=0)


def _points(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """So many new objects would set off the garbage collector, which takes longer than they do."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        return shapely.points(x, y)
    finally:
        if was_on:
            gc.enable()


def _numbers(table: pd.DataFrame, heading: Heading, label: str) -> tuple[np.ndarray, list[str]]:
    """A column of coordinates, with NaN and a problem for each that cannot be read."""
    cells = table[heading]
    if cells.dtype.kind in "fi" and np.isfinite(numbers := cells.to_numpy(float)).all():
        return numbers, []
    numbers, problems = np.full(len(cells), np.nan), []
    for i, (line, cell) in enumerate(cells.items()):
        try:
            numbers[i] = values.coordinate(cell)
        except GeohazError as error:
            begins = (
                f" (the row begins '{table.iloc[i, 0]}')" if heading != table.columns[0] else ""
            )
            problems.append(f"{label}, line {line}: {heading} '{cell}' {error}{begins}")
    return numbers, problems
