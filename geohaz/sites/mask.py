"""The cells of a grid that lie within an outline."""

from dataclasses import dataclass

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.sites.grid import Grid, Tile
from geohaz.sites.maps.polygons import reproject

_HALF_DIAGONAL = 0.71  # of a cell


@dataclass(frozen=True)
class Mask:
    """The cells whose centres lie in a `shape`, which is in the grid's CRS."""

    grid: Grid
    shape: shapely.Geometry

    def __post_init__(self) -> None:
        shapely.prepare(self.shape)

    @classmethod
    def within(cls, outline: shapely.Geometry, grid: Grid) -> "Mask":
        """From degrees. Only the part near the grid is projected, as the rest may not survive."""
        lon, lat = grid.sample_lonlat()
        lon = earth.unwrap(lon)
        lon -= 360 * np.round((lon.mean() - outline.centroid.x) / 360)
        near = outline & shapely.box(lon.min() - 1, lat.min() - 1, lon.max() + 1, lat.max() + 1)
        if near.area == 0:
            return cls(grid, shapely.Polygon())
        return cls(grid, shapely.make_valid(reproject(np.array([near]), earth.WGS84, grid)[0]))

    @classmethod
    def touching(cls, outline: shapely.Geometry, grid: Grid) -> "Mask":
        """So that every point within the outline lies in one of the cells."""
        shape = cls.within(outline, grid).shape
        return cls(grid, shape.buffer(_HALF_DIAGONAL * grid.cell, quad_segs=4))

    def __and__(self, other: "Mask") -> "Mask":
        return Mask(self.grid, self.shape & other.shape)

    def on_tile(self, tile: Tile) -> np.ndarray | None:
        """Which of a tile's cells it holds; None if all."""
        box = shapely.box(*self.grid.extent_of(tile.rows, tile.cols))
        if self.shape.contains(box):
            return None
        if not self.shape.intersects(box):
            return np.zeros(tile.shape, bool)
        return shapely.intersects_xy(self.shape, *self.grid.centres(tile.rows, tile.cols))

    def count(self) -> int:
        masks = (self.on_tile(tile) for tile in self.grid.tiles())
        return self.grid.size - sum(int((~mask).sum()) for mask in masks if mask is not None)
