"""Ground on which some points have a measured amplification."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from geohaz import earth
from geohaz.sites.grid import Grid, Tile, transformer
from geohaz.sites.ground import Ground, Unit


@dataclass
class MeasuredGround(Ground):
    """A cell that holds measured points takes the greatest of them, and any other its `base`."""

    base: Ground = field(default_factory=Ground)
    lonlat: Any = None

    @classmethod
    def over(
        cls, base: Ground, lon: np.ndarray, lat: np.ndarray, factor: np.ndarray
    ) -> "MeasuredGround":
        order = np.argsort(factor)[: np.isfinite(factor).sum()]
        units = (*base.legend.units, *(Unit("measured", amplification=f) for f in factor[order]))
        label = f"{base.label}, and {len(order)} measured points"
        legend = replace(base.legend, units=units)
        return cls(legend, label, base.bounds, base.is_sketch, base, (lon[order], lat[order]))

    def on_tile(self, grid: Grid, tile: Tile) -> np.ndarray:
        values = self.base.on_tile(grid, tile)
        values = np.zeros(tile.shape, np.float32) if values is None else values
        x, y = transformer(earth.WGS84, grid.crs).transform(*self.lonlat)
        row, col = (
            np.floor(-y / grid.cell) - tile.rows.start,
            np.floor(x / grid.cell) - tile.cols.start,
        )
        inside = np.flatnonzero(
            (row >= 0) & (row < tile.shape[0]) & (col >= 0) & (col < tile.shape[1])
        )
        np.fmax.at(
            values,
            (row[inside].astype(int), col[inside].astype(int)),
            inside + len(self.base.legend.units),
        )
        return values
