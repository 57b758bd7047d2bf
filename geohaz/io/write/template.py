"""A blank fault layer to draw in."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from geohaz.errors import GeohazError
from geohaz.inputs.types import CRSLike
from geohaz.io.read.formats.vector import using_gdal
from geohaz.io.write import shapes, styles
from geohaz.io.write.form import fault_form
from geohaz.io.write.workspace import replacing
from geohaz.sources.schema import COLUMNS


def write_template(target: Path, crs: CRSLike) -> None:
    """A GeoPackage holds its form as its default style; a shapefile has it in a .qml."""
    suffix = target.suffix.lower()
    if suffix not in (".gpkg", ".shp"):
        raise GeohazError(f"template '{target}' must end in .gpkg or .shp")
    parts = (*shapes.SHAPEFILE, ".qml") if suffix == ".shp" else (suffix,)
    for path in (target, *(target.with_suffix(part) for part in parts)):
        if path.exists():
            raise GeohazError(f"'{path}' exists already; choose another name")
    fields = {
        name: pd.Series(dtype=float if column.limits and name != "dip_dir" else object)
        for name, column in COLUMNS.items()
    }
    form = styles.qml(fault_form())
    with replacing(target) as path:
        shapes.write_layer(
            path,
            gpd.GeoDataFrame(fields, geometry=[], crs=crs),
            layer="faults",
            geometry_type="LineString",
        )
        if suffix == ".shp":
            path.with_suffix(".qml").write_text(form, "utf-8")
            return
        style = dict.fromkeys(
            ("f_table_catalog", "f_table_schema", "styleSLD", "description", "owner"), ""
        )
        style |= {
            "f_table_name": "faults",
            "f_geometry_column": "geom",
            "styleName": "faults",
            "styleQML": form,
        }
        table = pd.DataFrame([style]).assign(
            useAsDefault=True, update_time=pd.Timestamp(2026, 1, 1)
        )
        with using_gdal():
            pyogrio.write_dataframe(table, path, layer="layer_styles")
