"""The region that a run's bundled models serve. Beyond it their hazard is far too low."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from geohaz import earth
from geohaz.sites.grid import Bounds, Grid, Tile, transformer
from geohaz.sites.polygons import reproject


@dataclass(frozen=True)
class Cover:
    """`outline` is in degrees. `description` says, in a clause, what serves where.

    `gaps` are places beyond it, each with the sources that are known to be missing there.
    """

    outline: shapely.Geometry
    description: str
    gaps: tuple[tuple[shapely.Geometry, str], ...] = ()

    def __and__(self, other: "Cover") -> "Cover":
        description = f"{self.description}, and {other.description}"
        return Cover(self.outline & other.outline, description, self.gaps + other.gaps)

    def lacks(self, lon: np.ndarray, lat: np.ndarray) -> str:
        """The sources that are missing at those of some places that lie outside."""
        outside, lon = ~self.holds(lon, lat), earth.beside(lon, 0)
        lon, lat = lon[outside], lat[outside]
        found = {sources: shapely.intersects_xy(gap, lon, lat) for gap, sources in self.gaps}
        names = [sources for sources, within in found.items() if within.any()]
        if not names or not np.any(list(found.values()), axis=0).all():
            names.append("other faults" if names else "faults")
        return ", and ".join(names)

    def holds(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return shapely.intersects_xy(self.outline, earth.beside(lon, 0), lat)

    def on_tile(self, grid: Grid, tile: Tile) -> np.ndarray | None:
        """Which of a tile's cells are served; None if all are."""
        outline = _on_grid(self.outline, grid)
        box = shapely.box(*grid.extent_of(tile.rows, tile.cols))
        if outline.contains(box):
            return None
        if not outline.intersects(box):
            return np.zeros(tile.shape, bool)
        return shapely.intersects_xy(outline, *grid.centres(tile.rows, tile.cols))

    def cells_outside(self, grid: Grid) -> int:
        return sum(int((~served).sum()) for served in self._partly_served(grid))

    def _partly_served(self, grid: Grid) -> Iterator[np.ndarray]:
        masks = (self.on_tile(grid, tile) for tile in grid.tiles())
        return (mask for mask in masks if mask is not None)


@lru_cache(maxsize=8)
def outline_of(bounds: Bounds, margin_km: float) -> shapely.Geometry:
    """Bounds in degrees, and all that lies within a distance of them."""
    box = shapely.box(*bounds).segmentize(0.1)
    flat = transformer(earth.WGS84, earth.equal_area(box.centroid.x, box.centroid.y))
    wider = shapely.transform(box, flat.transform, interleaved=False).buffer(1000 * margin_km)
    return shapely.transform(
        wider, lambda x, y: flat.transform(x, y, direction="INVERSE"), interleaved=False
    )


@lru_cache(maxsize=4)
def _on_grid(outline: shapely.Geometry, grid: Grid) -> shapely.Geometry:
    """The part of an outline near a grid, in its CRS. Distant parts might not survive that."""
    lon, lat = grid.sample_lonlat()
    lon = earth.unwrap(lon)
    lon -= 360 * np.round((lon.mean() - outline.centroid.x) / 360)
    near = outline & shapely.box(lon.min() - 1, lat.min() - 1, lon.max() + 1, lat.max() + 1)
    if near.area == 0:
        return shapely.Polygon()
    (moved,) = reproject(np.array([near]), earth.WGS84, grid)
    shapely.prepare(moved)
    return moved
