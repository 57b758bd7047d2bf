"""The bundled land, lakes, borders and towns, for orientation only."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from geohaz.geo import earth
from geohaz.geo.geometry import parts_of
from geohaz.inputs import bundled
from geohaz.sites.grid import Bounds, Grid
from geohaz.sites.maps.polygons import reproject

CREDIT = "Coast: US Census Bureau, GSHHG and Natural Earth. Towns: GeoNames (CC BY 4.0)."
LEAST_LAND = 0.1  # a map with a smaller share of land is taken to be of the sea
STEPS_IN_A_DEGREE = 10_000
_ROUGH_KM2 = 25
_SURVEYED_DEG = 0.3  # the detailed coast reaches so far beyond the 48 states
# The first releases had all the towns and counties of these states, and only large towns elsewhere.
WESTERN_STATES = ("AZ", "CA", "CO", "ID", "MT", "NM", "NV", "OR", "UT", "WA", "WY")
LARGE_TOWN = 20_000  # people


class Basemap(NamedTuple):
    """Geometries in a grid's CRS, cut to its extent.

    The `sea` is good to a few hundred metres if it `is_surveyed`. Otherwise it may be a kilometre
    or two out, as `lakes` may anywhere.
    """

    sea: shapely.Geometry
    lakes: shapely.Geometry
    shore: shapely.Geometry
    is_surveyed: bool

    @property
    def water(self) -> shapely.Geometry:
        return self.sea | self.lakes


@cache
def packed(name: str) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """A file's shapes in degrees, and its other columns.

    It holds Shapely's ragged arrays, with each point as a move from the last in whole steps.
    """
    with np.load(bundled.ROOT / "basemap" / f"{name}.npz") as file:
        arrays = dict(file)
    xy = arrays.pop("moves").cumsum(axis=1).T / STEPS_IN_A_DEGREE
    offsets = tuple(arrays.pop(key) for key in sorted(arrays) if key.startswith("offsets"))
    kind = shapely.GeometryType(int(arrays.pop("kind")))
    if kind != shapely.GeometryType.MULTIPOLYGON:
        return shapely.from_ragged_array(kind, np.ascontiguousarray(xy), offsets), arrays
    # Shapely 2.1.0 can crash if it builds multipolygons from such arrays, so each step is apart.
    shapes = xy
    for build, starts in zip(
        (shapely.linearrings, shapely.polygons, shapely.multipolygons), offsets
    ):
        shapes = build(shapes, indices=np.repeat(np.arange(len(starts) - 1), np.diff(starts)))
    return shapes, arrays


@cache
def lower_48() -> shapely.Geometry:
    """Return the 48 states with their waters. At a border, the outline lies a kilometre beyond."""
    outline = shapely.MultiPolygon(list(packed("lower48")[0]))
    shapely.prepare(outline)
    return outline


@cache
def towns() -> pd.DataFrame:
    """Return the towns, with the largest first. The columns are the fields of a `Town`."""
    return pd.read_csv(bundled.ROOT / "basemap" / "towns.csv.gz", keep_default_na=False)


def towns_near(bounds: Bounds) -> pd.DataFrame:
    west, south, east, north = bounds
    lon = earth.beside(towns()["lon"].to_numpy(), (west + east) / 2)
    return towns()[(lon >= west) & (lon <= east) & towns()["lat"].between(south, north)]


def towns_on(grid: Grid) -> pd.DataFrame:
    """Those within a grid, with their `x` and `y`."""
    near = towns_near(grid.bounds)
    points = shapely.points(near["lon"].to_numpy(), near["lat"].to_numpy())
    x, y = shapely.get_coordinates(reproject(points, earth.WGS84, grid, densify=False)).T
    return near.assign(x=x, y=y)[shapely.contains_xy(shapely.box(*grid.extent), x, y)]


def is_land(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return a mask of the places that are neither in the sea nor in a lake."""
    if not len(lon):
        return np.zeros(0, bool)
    lon = earth.beside(lon, 0)
    near = (lon.min() - 0.1, lat.min() - 0.1, lon.max() + 0.1, lat.max() + 0.1)

    def lies_in(name: str) -> np.ndarray:
        parts = parts_of(shapely.clip_by_rect(packed(name)[0], *near))
        return shapely.intersects_xy(shapely.MultiPolygon(list(parts)), lon, lat)

    return lies_in("land") & ~lies_in("lakes")


def on_land(values: np.ndarray, grid: Grid) -> np.ndarray:
    """Those of a layer's values, perhaps thinned, that are on dry land; or if few are, all."""
    return values[dry_cells(values, grid)]


def dry_cells(values: np.ndarray, grid: Grid) -> np.ndarray:
    """Return a mask of the values that `on_land` keeps."""
    is_known, water = ~np.isnan(values), basemap(grid).water
    if water.is_empty:
        return is_known
    from rasterio.features import geometry_mask
    from rasterio.transform import from_bounds

    is_dry = geometry_mask([water], values.shape, from_bounds(*grid.extent, *values.shape[::-1]))
    is_ashore = (is_known & is_dry).sum() >= LEAST_LAND * is_known.sum()
    return is_known & is_dry if is_ashore else is_known


def land_of(zones: np.ndarray, grid: Grid) -> np.ndarray:
    """Each zone less its water. One that is nearly all water stays whole, and so does a small one
    on a rough shore, where its own outline is the better guide."""
    base, lands = basemap(grid), zones.copy()
    shapely.prepare(water := base.water)
    is_large = shapely.area(zones) * (grid.cell_km / grid.cell) ** 2 > _ROUGH_KM2
    is_wet = shapely.intersects(water, zones) & ~shapely.contains_properly(water, zones)
    lands[is_wet & is_large] = shapely.difference(zones[is_wet & is_large], water)
    if base.is_surveyed:
        lands[is_wet & ~is_large] = shapely.difference(zones[is_wet & ~is_large], base.sea)
    return np.where(shapely.area(lands) > LEAST_LAND * shapely.area(zones), lands, zones)


@lru_cache(maxsize=6)
def basemap(grid: Grid) -> Basemap:
    frame = shapely.box(*grid.extent)
    land, lakes = (_merged(shapes_on(name, grid)) for name in ("land", "lakes"))
    dry = land - lakes
    shore = dry.boundary & frame if dry.area else shapely.LineString()
    sea = frame - land
    lon, lat = grid.to_degrees.transform(*shapely.get_coordinates(land.boundary & frame).T)
    is_surveyed = bool(shapely.dwithin(lower_48(), shapely.points(lon, lat), _SURVEYED_DEG).all())
    return Basemap(sea, lakes & frame, shore, is_surveyed)


def shapes_on(name: str, grid: Grid) -> np.ndarray:
    """Those of a file that lie in and just round a grid, in its CRS, and no finer than it needs."""
    shapes, _ = packed(name)
    west, south, east, north = grid.bounds
    margin, detail = 0.05 * (north - south), (north - south) / 3000
    pieces = []
    for turn in (-360, 0, 360):
        box = (west - margin + turn, south - margin, east + margin + turn, north + margin)
        cut = parts_of(shapely.clip_by_rect(shapes, *box))
        pieces.append(shapely.simplify(cut, detail, preserve_topology=False))
    near = shapely.segmentize(np.concatenate(pieces), max((north - south) / 20, 1e-4))
    moved = reproject(near[~shapely.is_empty(near)], earth.WGS84, grid, densify=False)
    return moved[np.isfinite(shapely.length(moved))]


def _merged(polygons: np.ndarray) -> shapely.Geometry:
    valid = shapely.make_valid(polygons, method="structure", keep_collapsed=False)
    return shapely.union_all(valid) if len(valid) else shapely.Polygon()
