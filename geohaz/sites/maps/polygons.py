"""Ground that is mapped as polygons."""

from dataclasses import dataclass, field

import numpy as np
import shapely
from pyproj import CRS

from geohaz.geo import earth
from geohaz.geo.geometry import parts_and_owners
from geohaz.geo.projecting import transformer
from geohaz.sites.grid import Bounds, Grid, Tile, bounds_around
from geohaz.sites.maps.base import GroundMap

_EDGE_M = 500  # edges are cut to this length before reprojection, so that they keep their course


def reproject(shapes: np.ndarray, source: CRS, grid: Grid, densify: bool = True) -> np.ndarray:
    """Geometries in a grid's CRS. In degrees, they are moved by whole turns to meet the grid."""
    middle = (grid.extent[0] + grid.extent[2]) / 2

    def move(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = transformer(source, grid.crs).transform(x, y)
        return (earth.beside(x, middle) if grid.crs.is_geographic else x), y

    if densify and source != grid.crs:
        metres = 111_200 if source.is_geographic else source.axis_info[0].unit_conversion_factor
        if (
            not source.is_geographic
            or np.ptp(shapely.bounds(shapes)[:, ::2], axis=1).max(initial=0) < 350
        ):
            shapes = shapely.segmentize(shapes, _EDGE_M / metres)
    return shapely.transform(shapes, move, interleaved=False)


@dataclass(kw_only=True)
class PolygonMap(GroundMap):
    """Polygons in `crs` with a value each. Where they overlap, the later one wins."""

    shapes: np.ndarray
    values: np.ndarray
    crs: CRS
    _on_grid: dict[Grid, tuple[shapely.STRtree, np.ndarray]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._index = shapely.STRtree(self.shapes)
        left, bottom, right, top = shapely.total_bounds(self.shapes)
        self._middle = (left + right) / 2
        if self.crs.is_geographic:
            corners = shapely.bounds(self.shapes)
            x, y = corners[:, ::2].ravel(), corners[:, 1::2].ravel()
        else:
            x, y = np.meshgrid(np.linspace(left, right, 9), np.linspace(bottom, top, 9))
        lon, lat = transformer(self.crs, earth.WGS84).transform(x.ravel(), y.ravel())
        self.bounds: Bounds | None = (
            bounds_around(lon, lat) if right - left != 360 else (-180, bottom, 180, top)
        )

    def _native(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = transformer(earth.WGS84, self.crs).transform(lon, lat)
        return (earth.beside(x, self._middle) if self.crs.is_geographic else x), y

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        points = shapely.points(*self._native(lon, lat))
        shape, site = shapely.STRtree(points).query(self.shapes, predicate="intersects")
        last = np.full(len(lon), -1)
        np.maximum.at(last, site, shape)
        return np.append(self.values, np.nan).astype(np.float32)[last]

    def on_tile(self, grid: Grid, tile: Tile) -> np.ndarray:
        from rasterio.features import rasterize

        if grid not in self._on_grid:
            self._on_grid = {grid: self._cut_to(grid)}
        index, values = self._on_grid[grid]
        left, bottom, right, top = grid.extent_of(tile.rows, tile.cols)
        box = (left - grid.cell, bottom - grid.cell, right + grid.cell, top + grid.cell)
        found = np.sort(index.query(shapely.box(*box)))
        pieces = zip(shapely.clip_by_rect(index.geometries[found], *box), values[found])
        out = np.full(tile.shape, np.nan, np.float32)
        if shapes := [(shape, value) for shape, value in pieces if shape.area > 0]:
            rasterize(shapes, out=out, transform=grid.transform_of(tile.rows, tile.cols))
        return out

    def _cut_to(self, grid: Grid) -> tuple[shapely.STRtree, np.ndarray]:
        """The polygons near a grid, in its CRS. Distant parts might not survive the projection."""
        x, y = self._native(*grid.sample_lonlat())
        x, y = x[np.isfinite(x + y)], y[np.isfinite(x + y)]
        if not len(x):
            return shapely.STRtree([]), self.values[:0]
        pad = 0.1 * max(np.ptp(x), np.ptp(y))
        box = shapely.box(x.min() - pad, y.min() - pad, x.max() + pad, y.max() + pad)
        found = np.sort(self._index.query(box))
        shapes = self.shapes[found]
        crossing = ~shapely.contains(box, shapely.envelope(shapes))
        shapes[crossing] = shapely.intersection(shapes[crossing], box)
        shapes, owner = parts_and_owners(shapes)
        real = shapely.area(shapes) > 0
        moved = reproject(shapes[real], self.crs, grid)
        return shapely.STRtree(moved), self.values[found][owner][real]


def overlap_km2(shapes: np.ndarray, values: np.ndarray, crs: CRS) -> float:
    """The area on which polygons of different value overlap."""
    a, b = shapely.STRtree(shapes).query(shapes)
    differ = (a < b) & (values[a] != values[b])
    a, b = a[differ], b[differ]
    # The larger of a pair is prepared, and the smaller shrunk so that a shared edge is no overlap.
    larger = shapely.get_num_coordinates(shapes[a]) > shapely.get_num_coordinates(shapes[b])
    big, small = np.where(larger, a, b), np.where(larger, b, a)
    shapely.prepare(shapes)
    inner = shapely.buffer(shapes, -(1e-6 if crs.is_geographic else 0.1), quad_segs=1)
    meet = shapely.intersects(shapes[big], inner[small])
    return area_km2(shapely.intersection(shapes[big[meet]], shapes[small[meet]]), crs)


def area_km2(shapes: np.ndarray, crs: CRS) -> float:
    """The area of geometries, near enough for a message."""
    shapes = shapes[shapely.area(shapes) > 0]
    if not crs.is_geographic:
        return float(
            shapely.area(shapes).sum() * crs.axis_info[0].unit_conversion_factor ** 2 / 1e6
        )
    lat = shapely.get_y(shapely.centroid(shapes))
    return float(shapely.area(shapes) @ np.cos(np.radians(lat)) * earth.KM_PER_DEGREE**2)
