"""The layers of a map folder that give its values a place: faults, water, towns and outlines."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from rasterio import features
from rasterio.transform import from_bounds

from geohaz.geo import earth
from geohaz.geo.geometry import parts_of
from geohaz.io.read.folder import AREA, OVERLAYS
from geohaz.io.write import shapes, styles
from geohaz.io.write.project import BENEATH, CONTEXT, Entry
from geohaz.io.write.tables import write_table
from geohaz.results.map_data import MapData
from geohaz.viz.scene import Scene

STEMS = ("faults", "shoreline", "map_water", "map_towns", "map_nodata", AREA, *OVERLAYS.values())

_SHAPES = ("Point", "Line", "Polygon")  # by their dimension
_COAST = "US Census Bureau and Natural Earth; public domain"


def write_context(data: MapData, scene: Scene, folder: Path) -> Iterator[Entry]:
    """Yields those that the project shows, from the top down."""
    faults, crs, context = data.faults(), data.grid.crs, data.context

    def written(
        stem: str, title: str, style: styles.Style, frame: gpd.GeoDataFrame
    ) -> Iterator[Entry]:
        if len(frame):
            shapes.write_layer(folder / f"{stem}.shp", frame)
            shape = _SHAPES[shapely.get_dimensions(frame.geometry.iloc[0])]
            yield Entry(CONTEXT, title, f"{stem}.shp", shape, frame.crs, style)

    for name, table in data.record.tables.items():
        if isinstance(table, Path):
            shutil.copyfile(table, folder / name)
        else:
            write_table(folder / name, table)
        if name == "intensity_sites.gpkg":
            yield Entry(CONTEXT, "Measured sites", name, "Point", faults.crs, styles.sites())
    towns = gpd.GeoDataFrame(
        scene.towns[["name"]].assign(
            people=scene.towns["population"], source="GeoNames, CC BY 4.0"
        ),
        geometry=gpd.points_from_xy(scene.towns["x"], scene.towns["y"], crs=crs),
    )
    yield from written("map_towns", "Towns", styles.towns(), towns)
    shapes.write_faults(folder / "faults.shp", faults)
    yield Entry(CONTEXT, "Faults", "faults.shp", "Line", faults.crs, styles.faults())
    if context.outline is not None:
        area = gpd.GeoDataFrame(
            {"name": [context.place]}, geometry=[context.outline], crs=earth.WGS84
        )
        yield from written(AREA, "Boundary", styles.boundary(), area)
    for dimension, stem in OVERLAYS.items():
        drawn = context.overlay[shapely.get_dimensions(context.overlay) == dimension]
        title, style = f"Overlay {_SHAPES[dimension].lower()}s", styles.overlay(dimension)
        yield from written(stem, title, style, gpd.GeoDataFrame(geometry=drawn, crs=earth.WGS84))
    for stem, title, style, whole, dimension in (
        ("shoreline", "Shoreline", styles.shoreline(), scene.base.shore, 1),
        ("map_water", "Water", styles.water(scene.waters), scene.base.water, 2),
    ):
        parts = parts_of(parts_of(whole))
        parts = parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)]
        frame = gpd.GeoDataFrame({"source": np.full(len(parts), _COAST)}, geometry=parts, crs=crs)
        yield from written(stem, title, style, frame)


def write_gaps(data: MapData, name: str, scene: Scene, folder: Path) -> Iterator[Entry]:
    """The mapped land on which a layer has no data, which would else pass for the palest class."""
    is_blank = np.isnan(data.preview(name, 700))
    transform = from_bounds(*data.grid.extent, *is_blank.shape[::-1])
    found = features.shapes(is_blank.view(np.uint8), is_blank, transform=transform)
    blank = shapely.multipolygons(
        [shapely.geometry.shape(outline) for outline, _ in found] or [None]
    )
    parts = parts_of(shapely.make_valid(blank) & scene.mapped(data.grid) - scene.base.water)
    if len(parts := parts[shapely.area(parts) > data.grid.cell**2 / 2]):
        shapes.write_layer(
            folder / "map_nodata.shp", gpd.GeoDataFrame(geometry=parts, crs=data.grid.crs)
        )
        yield Entry(
            BENEATH, "No data", "map_nodata.shp", "Polygon", data.grid.crs, styles.no_data()
        )
