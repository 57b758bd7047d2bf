"""A site property at the nodes of some regular lattices, each of which serves within an outline."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.sites.grid import Bounds, Grid, Tile
from geohaz.sites.maps.base import GroundMap


class Lattice(NamedTuple):
    """`values` has rows from the `south`, and columns from the `west`. All are in degrees."""

    outline: shapely.Geometry
    west: float
    south: float
    spacing: float
    values: np.ndarray

    def nearest(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows and columns of the nodes nearest to some places, which may be beyond."""
        row, column = np.round(
            [(lat - self.south) / self.spacing, (lon - self.west) / self.spacing]
        )
        return row.astype(int), column.astype(int)

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        (row, column), (rows, columns) = self.nearest(lon, lat), self.values.shape
        has = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        shapely.prepare(self.outline)
        has[has] = shapely.intersects_xy(self.outline, lon[has], lat[has])
        found = np.full(len(lon), np.nan, np.float32)
        found[has] = self.values[row[has], column[has]]
        return found

    def within(self, bounds: Bounds | None) -> np.ndarray:
        """Return the values that may serve within some bounds."""
        values = self.values
        if bounds is not None:
            rows, columns = self.nearest(
                earth.beside(np.array(bounds[::2]), 0), np.array(bounds[1::2])
            )
            values = values[*(slice(*np.maximum(ends + (-1, 2), 0)) for ends in (rows, columns))]
        return values[~np.isnan(values)]


@dataclass(kw_only=True)
class LatticeMap(GroundMap):
    """A place takes its nearest node. Beyond the outlines, it is expected to have no value."""

    lattices: list[Lattice]

    def over(self, bounds: Bounds | None) -> "LatticeMap":
        values = np.concatenate([np.empty(0), *(one.within(bounds) for one in self.lattices)])
        return replace(self, span=(values.min(), values.max()) if len(values) else None)

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        found = np.full(len(lon), np.nan, np.float32)
        for lattice in self.lattices:
            found = np.fmax(found, lattice.at(earth.beside(lon, 0), lat))
        return found

    def on_tile(self, grid: Grid, tile: Tile) -> np.ndarray:
        x, y = grid.centres(tile.rows, tile.cols)
        lon, lat = np.nan_to_num(grid.to_degrees.transform(x.ravel(), y.ravel()), posinf=0)
        return self.at(lon, lat).reshape(tile.shape)
