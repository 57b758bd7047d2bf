"""A raster grid, and its tiles.

Cells and tiles are counted from the origin of the CRS, not from the map's corner. Two maps with
the same CRS and cell size therefore share their cells and their tiles, and give equal values.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from geohaz.errors import GeohazError
from geohaz.geo import earth
from geohaz.geo.projecting import Transformer, transformer
from geohaz.inputs import limits
from geohaz.inputs.types import CRSLike
from geohaz.inputs.values import plain_number

Bounds = tuple[float, float, float, float]

_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
_DEGREES = {"deg": 1.0, "°": 1.0, "arcmin": 1 / 60, "arcsec": 1 / 3600}
_ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_NODE_KM = 3.3  # positions are interpolated between nodes at most this far apart
_TILE_KM = 33.0
_TORN = 15  # times the usual step along a parallel


class Tile(NamedTuple):
    """A square block of cells from (`row`, `col`), and the part of it that is in the map."""

    row: int
    col: int
    size: int
    rows: range
    cols: range

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.cols)

    def about_cell(self, number: int) -> "Tile":
        """Return the tile with just one of its cells, which are counted row by row."""
        row, col = divmod(number, len(self.cols))
        return self._replace(rows=self.rows[row : row + 1], cols=self.cols[col : col + 1])


def parse_crs(given: CRSLike) -> CRS:
    try:
        crs = CRS.from_user_input(int(str(given)) if str(given).isdigit() else given)
    except CRSError:
        raise GeohazError(f"unknown CRS '{given}': give a code such as EPSG:32610") from None
    if not (crs.is_projected or crs.is_geographic):
        raise GeohazError(f"CRS '{given}' is not a map's: give a projected or geographic one")
    return crs


def parse_bounds(given: Sequence[float]) -> Bounds:
    """West, south, east and north, with east raised by 360 if they cross the antimeridian."""
    try:
        west, south, east, north = (float(edge) for edge in given)
    except (TypeError, ValueError):
        raise GeohazError(f"bounds {given} must be four numbers: west south east north") from None
    if west > east and west - east > 180:
        east += 360
    if not (-90 <= south < north <= 90 and -360 <= west < east <= min(west + 360, 540)):
        raise GeohazError(
            f"bounds {west:g} {south:g} {east:g} {north:g} are not west south east north, in "
            "degrees of longitude and latitude"
        )
    turns = 360 * math.floor((west + 180) / 360)
    return west - turns, south, east - turns, north


def area_of(bounds: Bounds) -> float:
    """In square degrees of latitude."""
    west, south, east, north = bounds
    return (east - west) * (north - south) * math.cos(math.radians((north + south) / 2))


def bounds_of(shapes: Sequence[shapely.Geometry] | np.ndarray, margin_km: float) -> Bounds:
    """Round geometries in degrees."""
    lon, lat = shapely.get_coordinates(shapes).T
    return bounds_around(lon, lat, margin_km)


def bounds_around(lon: np.ndarray, lat: np.ndarray, margin_km: float = 0) -> Bounds:
    lon, margin = earth.unwrap(lon), margin_km / earth.KM_PER_DEGREE
    south, north = max(lat.min() - margin, -90), min(lat.max() + margin, 90)
    wide = min(margin / max(math.cos(math.radians(max(-south, north))), 0.01), 90)
    west = lon.min() - wide
    return parse_bounds((west, south, min(lon.max() + wide, west + 360), north))


@dataclass(frozen=True)
class Grid:
    """Cell (row, col) has its centre at x = (col + 0.5) cell, y = -(row + 0.5) cell."""

    crs: CRS
    cell: float
    rows: range
    cols: range

    @classmethod
    def covering(
        cls, bounds: Bounds, cell: str | None = None, crs: CRSLike | None = None
    ) -> "Grid":
        """The grid over bounds in degrees; by default about a million cells in the local UTM."""
        size, in_degrees = (None, False) if cell is None else _parse_cell(cell)
        chosen = earth.WGS84 if in_degrees else _local_crs(bounds)
        chosen = chosen if crs is None else parse_crs(crs)
        if size is not None and in_degrees != chosen.is_geographic:
            metres = 100_000  # in a degree, roundly
            other, unit = (size * metres, "m") if in_degrees else (size / metres, "deg")
            raise GeohazError(
                f"cell '{cell}' does not suit CRS {chosen.name}: write it as {other:.6g}{unit}"
            )
        west, south, east, north = bounds
        if not chosen.is_geographic:
            lon, lat = np.meshgrid(np.linspace(west, east, 21), np.linspace(south, north, 21))
            x, y = transformer(earth.WGS84, chosen).transform(lon, lat)
            if not (np.isfinite(x).all() and np.isfinite(y).all()):
                raise GeohazError(f"CRS {chosen.name} cannot show the bounds {bounds}")
            steps = np.hypot(np.diff(x), np.diff(y))
            if (steps.max(axis=1) > _TORN * np.median(steps, axis=1) + 1).any():
                raise GeohazError(
                    f"CRS {chosen.name} is cut within this map, so the map would wrap round the "
                    "world. Leave --crs out, or give a CRS that is made for the region"
                )
            west, south, east, north = x.min(), y.min(), x.max(), y.max()
        if size is None:
            exact = math.sqrt((east - west) * (north - south) / 1e6)
            power = 10.0 ** math.floor(math.log10(exact))
            size = float(f"{power * min(_ROUND, key=lambda r: abs(math.log(r * power / exact))):g}")
        elif not in_degrees:
            size = float(f"{size / chosen.axis_info[0].unit_conversion_factor:.12g}")
        count = (east - west) * (north - south) / size**2
        limits.require(count, limits.CELLS_ON_DISK, "cells", "raise --cell or shrink --bounds")
        rows = range(math.floor(-north / size + 1e-6), math.ceil(-south / size - 1e-6))
        cols = range(math.floor(west / size + 1e-6), math.ceil(east / size - 1e-6))
        return cls(chosen, size, rows, cols)

    @classmethod
    def of_raster(cls, crs: CRSLike, transform: Affine, shape: tuple[int, int]) -> "Grid":
        row, col = round(-transform.f / transform.a), round(transform.c / transform.a)
        return cls(
            parse_crs(crs), transform.a, range(row, row + shape[0]), range(col, col + shape[1])
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.cols)

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.cols)

    @property
    def transform(self) -> Affine:
        return self.transform_of(self.rows, self.cols)

    def transform_of(self, rows: range, cols: range) -> Affine:
        return Affine(self.cell, 0, cols.start * self.cell, 0, -self.cell, -rows.start * self.cell)

    @property
    def extent(self) -> Bounds:
        """Left, bottom, right and top in the grid's CRS."""
        return self.extent_of(self.rows, self.cols)

    def extent_of(self, rows: range, cols: range) -> Bounds:
        c = self.cell
        return cols.start * c, -rows.stop * c, cols.stop * c, -rows.start * c

    @cached_property
    def cell_km(self) -> float:
        if self.crs.is_geographic:
            return self.cell * earth.KM_PER_DEGREE
        return self.cell * self.crs.axis_info[0].unit_conversion_factor / 1000

    @property
    def cell_text(self) -> str:
        return f"{self.cell:.15g}deg" if self.crs.is_geographic else f"{self.cell_km * 1000:.12g}m"

    @cached_property
    def to_degrees(self) -> Transformer:
        return transformer(self.crs, earth.WGS84)

    def sample_lonlat(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes spread over the whole grid, edges included."""
        left, bottom, right, top = self.extent
        x, y = np.meshgrid(np.linspace(left, right, 17), np.linspace(bottom, top, 17))
        lon, lat = self.to_degrees.transform(x.ravel(), y.ravel())
        real = np.isfinite(lon) & np.isfinite(lat)
        return lon[real], np.clip(lat[real], -90, 90)

    @property
    def bounds(self) -> Bounds:
        """In degrees, round every cell."""
        return bounds_around(*self.sample_lonlat(), margin_km=self.cell_km + 0.1)

    def centres(
        self, rows: range | np.ndarray, cols: range | np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        x, y = np.meshgrid(
            (np.asarray(cols) + 0.5) * self.cell, (np.asarray(rows) + 0.5) * -self.cell
        )
        return x, y

    def window(self, tile: Tile) -> tuple[slice, slice]:
        """Where a tile lies in the map's array."""
        row, col = tile.rows.start - self.rows.start, tile.cols.start - self.cols.start
        return slice(row, row + len(tile.rows)), slice(col, col + len(tile.cols))

    @cached_property
    def tile_size(self) -> int:
        return _power_of_two(_TILE_KM / self.cell_km, 32, 512)

    @property
    def tile_count(self) -> int:
        return len(self._starts(self.rows)) * len(self._starts(self.cols))

    def _starts(self, cells: range) -> range:
        return range(cells.start // self.tile_size * self.tile_size, cells.stop, self.tile_size)

    def tiles(self) -> Iterator[Tile]:
        size = self.tile_size
        for row in self._starts(self.rows):
            rows = range(max(row, self.rows.start), min(row + size, self.rows.stop))
            for col in self._starts(self.cols):
                cols = range(max(col, self.cols.start), min(col + size, self.cols.stop))
                yield Tile(row, col, size, rows, cols)

    @cached_property
    def node_step(self) -> int:
        return _power_of_two(_NODE_KM / self.cell_km, 1, 64)

    def nodes(self, tiles: Sequence[Tile]) -> np.ndarray:
        """Earth-centred vectors (tiles, 3, n, n) of every `node_step`-th cell of whole tiles."""
        offsets = np.arange(0, self.tile_size + self.node_step + 1, self.node_step) + 0.5
        rows, cols = np.array([(tile.row, tile.col) for tile in tiles]).T[:, :, None, None]
        x, y = np.broadcast_arrays(
            (cols + offsets) * self.cell, (rows + offsets[:, None]) * -self.cell
        )
        lon, lat = self.to_degrees.transform(x.copy(), y.copy())
        real = np.isfinite(lon + lat)  # a projection's corners may lie off the Earth
        xyz = earth.to_xyz(np.where(real, lon, 0), np.where(real, lat, 0)) * real[..., None]
        return np.ascontiguousarray(xyz.transpose(0, 3, 1, 2))


def _power_of_two(most: float, low: int, high: int) -> int:
    return min(max(2 ** math.floor(math.log2(max(most, 1))), low), high)


def _parse_cell(given: str) -> tuple[float, bool]:
    """A cell size in metres or degrees, and whether it is degrees."""
    match = re.fullmatch(r"([\d.,]+(?:e[-+]?\d+)?)\s*([a-z°]+)", str(given).strip().lower())
    if not match or match[2] not in _METRES | _DEGREES:
        raise GeohazError(f"cell '{given}' needs a size and a unit, as in 100m, 1km or 0.01deg")
    try:
        size = plain_number(match[1]) * (_METRES | _DEGREES)[match[2]]
    except GeohazError as error:
        raise GeohazError(f"cell '{given}' {error}") from None
    if size <= 0:
        raise GeohazError(f"cell '{given}' must be above zero")
    return size, match[2] in _DEGREES


@lru_cache(maxsize=32)
def _local_crs(bounds: Bounds) -> CRS:
    """The UTM zone of the middle, or an equal-area projection where one zone will not do."""
    west, south, east, north = bounds
    lon, lat = ((west + east) / 2 + 180) % 360 - 180, (south + north) / 2
    if east - west > 24 or north > 84 or south < -80:
        return earth.equal_area(round(lon), round(lat))
    return CRS.from_epsg((32601 if lat >= 0 else 32701) + int((lon + 180) // 6))
