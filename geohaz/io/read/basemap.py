"""Shorelines and cities, for orientation only."""

import csv
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pyogrio
import shapely

from geohaz import earth
from geohaz.io.read import bundled
from geohaz.sites.grid import Grid, transformer
from geohaz.sites.polygons import reproject

_DETAILED = (-125.5, 34.5, -118.0, 43.0)  # the extent of california.geojson


class Basemap(NamedTuple):
    """Geometries in a grid's CRS. `water` is empty where only the coarse shoreline is known."""

    shore: shapely.Geometry
    water: shapely.Geometry
    cities: list[tuple[str, float, float]]


@cache
def _shapes(name: str) -> np.ndarray:
    path = (bundled.ROOT / "basemap" / name).as_posix()
    return pyogrio.read_dataframe(f"/vsigzip/{path}").geometry.to_numpy()


@lru_cache(maxsize=4)
def basemap(grid: Grid) -> Basemap:
    lon, lat = grid.sample_lonlat()
    lon, frame = earth.unwrap(lon), shapely.box(*grid.extent)
    box = np.array([lon.min() - 0.05, lat.min() - 0.05, lon.max() + 0.05, lat.max() + 0.05])
    if shapely.box(*_DETAILED).contains(shapely.box(*box)):
        land = shapely.intersection(_shapes("california.geojson.gz"), shapely.box(*box))
        land = shapely.union_all(
            shapely.make_valid(reproject(land[~shapely.is_empty(land)], earth.WGS84, grid))
        )
        shore, water = (
            shapely.intersection(land.boundary, frame) if land.area else land,
            frame - land,
        )
    else:
        turns = (box + [turn, 0, turn, 0] for turn in (-360, 0, 360))
        lines = np.concatenate(
            [shapely.clip_by_rect(_shapes("world.geojson.gz"), *b) for b in turns]
        )
        lines = reproject(shapely.get_parts(lines[~shapely.is_empty(lines)]), earth.WGS84, grid)
        lines = lines[np.isfinite(shapely.length(lines))]
        shore = shapely.clip_by_rect(shapely.MultiLineString(list(lines)), *grid.extent)
        water = shapely.Polygon()
    with (bundled.ROOT / "basemap" / "cities.csv").open(encoding="utf-8") as file:
        move = transformer(earth.WGS84, grid.crs).transform
        places = [
            (r["name"], *move(float(r["lon"]), float(r["lat"]))) for r in csv.DictReader(file)
        ]
    return Basemap(shore, water, [p for p in places if shapely.contains_xy(frame, p[1], p[2])])
