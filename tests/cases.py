"""Base case B, and small helpers.

B is a trace from (0, 0) to (0.5, 0), dipping 45 south, 0-15 km, M 7, every 200 years, on rock.
"""

import html
import json
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import geohaz

CASES = Path(__file__).parent / "case_files"
STORED = Path(__file__).parent / "stored"
FOUND = CASES / "found"
LINE = shapely.LineString([(0, 0), (0.5, 0)])
COLUMNS = {
    "name": "B",
    "dip": 45,
    "dip_dir": "S",
    "top_km": 0,
    "bottom_km": 15,
    "mag": 7,
    "recur_yr": 200,
    "rake": 90,
}
SITES = np.array([(0.25, -0.07), (0.25, 0.1), (-0.2, 0.03), (0.62, -0.2), (0.1, -0.45)])
NEAR = {"bounds": (-0.3, -0.5, 0.8, 0.3), "cell": "2km", "exceed": "0.2g"}
NAME = "probability_pga_0.2g"
SECTIONS = [[(0, 0), (0.1, 0)], [(0.1, 0), (0.2, 0)], [(0.4, 0), (0.2, 0)]]
RUPTURES = (
    "m,rate,depth,dip,width,rake,indices\n6.5,0.01,3,45,16.97056,90,1:0\n"
    "7.03,0.002,3,45,16.97056,90,0:1-2\n6.4,0.004,3,45,16.97056,-90,2\n6,0,3,45,17,0,1\n"
)


def faults(*rows, crs=4326):
    """A layer of B with these changes, one row for each."""
    return gpd.GeoDataFrame([COLUMNS | {"geometry": LINE} | row for row in rows or [{}]], crs=crs)


def b(**changes):
    return faults(changes)


def chance(layer, sites=SITES, **options):
    """The probability of 0.2 g at the sites."""
    return (
        geohaz.hazard_at(sites, layer, **{"exceed": "0.2g"} | options)
        .filter(like="probability")
        .to_numpy()[:, 0]
    )


def south(layer, **options):
    """The probability of 0.2 g at the site South, for a layer or a case's file."""
    layer = CASES / layer if isinstance(layer, str) else layer
    return chance(layer, CASES / "site.csv", **options)[0]


def same_as_b(layer, sites=SITES, rtol=1e-4, **options):
    np.testing.assert_allclose(chance(layer, sites, **options), chance(b()), rtol=rtol)


def centres(result, rows, cols):
    return gpd.GeoSeries.from_xy(
        *(result.transform * (np.add(cols, 0.5), np.add(rows, 0.5))), crs=result.crs
    )


def sample(result, name, lonlat):
    """A map's values at longitudes and latitudes."""
    xy = gpd.GeoSeries.from_xy(*np.transpose(lonlat), crs=4326).to_crs(result.crs)
    rows, cols = rasterio.transform.rowcol(result.transform, xy.x, xy.y)
    return result[name][rows, cols]


def polygons(column, shapes, crs=4326):
    """From (value, (west, south, east, north) or a shape) pairs."""
    outlines = [s if isinstance(s, shapely.Geometry) else shapely.box(*s) for _, s in shapes]
    return gpd.GeoDataFrame({column: [value for value, _ in shapes]}, geometry=outlines, crs=crs)


def raster(path, values, bounds, crs=4326, **profile):
    values = np.asarray(values)
    transform = rasterio.transform.from_bounds(*bounds, *values.shape[::-1])
    with rasterio.open(
        path,
        "w",
        "GTiff",
        *values.shape[::-1],
        1,
        crs and f"EPSG:{crs}",
        transform,
        values.dtype,
        **profile,
    ) as file:
        file.write(values, 1)
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def write_system(folder):
    """A fault system of three sections along B, in the layout of the USGS."""
    plane = {
        "upper-depth": 0,
        "lower-depth": 15,
        "dip": 45,
        "dip-direction": 180,
        "aseismicity": 0.2,
    }
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": line},
            "properties": plane | {"name": name, "index": i},
        }
        for i, (line, name) in enumerate(zip(SECTIONS, ("West (0)", "West (1)", "East (0)")))
    ]
    (folder / "model").mkdir()
    (folder / "model/sections.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features[::-1]})
    )
    (folder / "model/ruptures.csv").write_text(RUPTURES)
    return folder / "model"


def told(words):
    """Expect a warning of ours that has these words."""
    return pytest.warns(geohaz.GeohazWarning, match=words)


def strips(column, codes, crs=None):
    """Side by side from 122.3 W, each 0.002 degrees wide, and their middles."""
    west = -122.3 + 0.002 * np.arange(len(codes))
    frame = gpd.GeoDataFrame(
        {column: codes}, geometry=shapely.box(west, 37.7, west + 0.002, 37.8), crs=crs
    )
    return frame, np.column_stack([west + 0.001, np.full(len(codes), 37.75)])


def text_of(page):
    body = re.sub(r"<(script|style|svg).*?</\1>", "", Path(page).read_text("utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


HAYWARD = b(geometry=shapely.LineString([(-122.3, 37.95), (-121.9, 37.5)]), dip=90)
