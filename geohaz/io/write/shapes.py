"""Vector results: the polygons of a layer's classes, and the faults."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from rasterio.features import shapes

from geohaz.errors import remark, some
from geohaz.inputs.values import is_blank
from geohaz.io.read.formats.vector import using_gdal
from geohaz.results.map_data import MapData
from geohaz.sources.table import outlines

SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")

_LONGEST_TEXT = 254


def class_polygons(data: MapData, name: str) -> Iterator[gpd.GeoDataFrame]:
    """A frame for each block of the layer, so that very large maps are cut along block edges."""
    layer, grid = data.layers[name], data.grid
    edges = np.array([np.nan, *layer.breaks, np.nan])
    for (rows, cols), values in data.rasters.blocks(name):
        classes = layer.classify(values)
        transform = grid.transform_of(grid.rows[rows], grid.cols[cols])
        found = list(shapes(classes, classes >= 0, transform=transform))
        codes = np.array([code for _, code in found], np.int32)
        columns = {"class": codes, "label": np.array(layer.class_labels, object)[codes]}
        if layer.is_numeric:
            columns |= {"low": edges[codes], "high": edges[codes + 1]}
        if name == "intensity":
            columns["grade"] = np.array([label[0] for label in columns["label"]], object)
        yield gpd.GeoDataFrame(
            columns, geometry=_polygons([s["coordinates"] for s, _ in found]), crs=grid.crs
        )


def _polygons(outlines: list[list[Any]]) -> np.ndarray:
    if not outlines:
        return np.array([], object)
    rings = [np.array(ring) for outline in outlines for ring in outline]
    offsets = tuple(np.cumsum([0, *map(len, parts)]) for parts in (rings, outlines))
    return shapely.from_ragged_array(shapely.GeometryType.POLYGON, np.vstack(rings), offsets)


def write_layer(path: Path, frame: gpd.GeoDataFrame, **options: Any) -> None:
    """Any vector format, by its suffix. Cells of mixed type are written as text."""
    frame = _with_distinct_fields(frame.rename(columns=str))
    for column in frame.columns.drop(frame.geometry.name):
        if frame[column].dtype == object or isinstance(frame[column].dtype, pd.CategoricalDtype):
            cells = [
                None if not isinstance(c, str) and np.ndim(c) == 0 and is_blank(c) else str(c)
                for c in frame[column]
            ]
            frame[column] = pd.Series(cells, frame.index, object)
    if path.suffix.lower() == ".shp":
        options["encoding"] = "UTF-8"
        words = frame[[c for c in frame if pd.api.types.infer_dtype(frame[c]) == "string"]]
        if long := [
            c for c in words if any(len(w.encode()) > _LONGEST_TEXT for w in words[c].dropna())
        ]:
            remark(
                f"{path.name}: a shapefile cuts text at {_LONGEST_TEXT} bytes, as in {some(long)}"
            )
    elif path.suffix.lower() == ".gpkg":
        options |= {"dataset_options": {"VERSION": "1.2"}, "layer_options": {"FID": "gpkg_fid"}}
    with using_gdal():
        pyogrio.write_dataframe(frame, path, **options)


def _with_distinct_fields(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """GIS formats ignore the case of a field's name, so `Name` after `name` becomes `Name_2`."""
    taken = {frame.geometry.name.lower(), "geom", "gpkg_fid"}
    renamed = {}
    for heading in frame.columns.drop(frame.geometry.name):
        names = itertools.chain([heading], (f"{heading}_{n}" for n in itertools.count(2)))
        renamed[heading] = next(name for name in names if name.lower() not in taken)
        taken.add(renamed[heading].lower())
    return frame.rename(columns=renamed)


def write_classes(path: Path, data: MapData, name: str) -> None:
    for i, frame in enumerate(class_polygons(data, name)):
        write_layer(path, frame, append=i > 0, geometry_type="Polygon")


def write_faults(path: Path, faults: gpd.GeoDataFrame) -> None:
    lines = outlines(faults)
    if shapely.has_z(lines).any():
        lines = shapely.force_3d(lines)
    write_layer(path, faults.set_geometry(lines, crs=faults.crs))
