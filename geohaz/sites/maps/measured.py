"""Ground on which some points have a measured amplification."""

from dataclasses import dataclass, field, fields

import numpy as np

from geohaz.geo import earth
from geohaz.geo.earth import LonLat
from geohaz.geo.projecting import transformer
from geohaz.sites.grid import Grid, Tile
from geohaz.sites.maps.base import GroundMap, Unit


@dataclass
class MeasuredMap(GroundMap):
    """A cell that holds measured points takes the greatest of them, and any other its `base`."""

    base: GroundMap = field(default_factory=GroundMap)
    lonlat: LonLat = field(kw_only=True)

    @classmethod
    def on(
        cls, base: GroundMap, lon: np.ndarray, lat: np.ndarray, factor: np.ndarray
    ) -> "MeasuredMap":
        order = np.argsort(factor)[: np.isfinite(factor).sum()]
        units = (*base.units, *(Unit("measured", amplification=f) for f in factor[order]))
        shared = {one.name: getattr(base, one.name) for one in fields(GroundMap)}
        shared["units"] = units
        return cls(**shared, base=base, lonlat=(lon[order], lat[order]))

    def count_within(self, grid: Grid) -> int:
        return len(self._cells(grid, grid.rows, grid.cols)[0])

    def on_tile(self, grid: Grid, tile: Tile) -> np.ndarray:
        values = np.broadcast_to(self.base.on_tile(grid, tile), tile.shape).copy()
        inside, cells = self._cells(grid, tile.rows, tile.cols)
        np.fmax.at(values, cells, inside + len(self.base.units))
        return values

    def _cells(
        self, grid: Grid, rows: range, cols: range
    ) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
        """The points that lie in these rows and columns, and their places there."""
        x, y = transformer(earth.WGS84, grid.crs).transform(*self.lonlat)
        row = np.floor(-y / grid.cell) - rows.start
        col = np.floor(x / grid.cell) - cols.start
        inside = np.flatnonzero((row >= 0) & (row < len(rows)) & (col >= 0) & (col < len(cols)))
        return inside, (row[inside].astype(int), col[inside].astype(int))
