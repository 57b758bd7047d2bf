"""The publishers of official data, on loopback.

California's limits and people, and the ground of the Bay Area and Utah, are the real files of the
reference data. Everything else is invented in the documented layout: the roads, the liquefaction
map, other states' places and people, and the ground elsewhere.
"""

import io
import json
import shutil
import zipfile
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qs, urlsplit

import geopandas as gpd
import numpy as np
import pyogrio
import rasterio
import shapely
from cases import raster
from releases import csv, feature_of, release_zip

from geohaz.atlas.basemap import is_land, towns
from geohaz.atlas.gazetteer import states
from verification.common import DATA

FIPS = {"06": "CA", "32": "NV", "49": "UT", "53": "WA", "41": "OR", "47": "TN", "45": "SC"}
FIPS |= {"36": "NY", "34": "NJ", "05": "AR", "28": "MS"}
MOSAIC_BOUNDS = (-125, 32, -73, 49)
# The mosaic has ground in the south-west, and about five cities elsewhere.
_MOSAIC_PARTS = [(-125, 32, -110, 43), (-124, 45, -121, 49), (-91, 34, -89, 36), (-81, 32, -79, 34)]
AT_HOME = MOSAIC_BOUNDS, (*_MOSAIC_PARTS, (-75, 40, -73, 42))
# Another has ground about Adelaide, Mumbai and Port Moresby.
ABROAD = (72, -36, 148, 20), ((138, -36, 140, -34), (72, 18, 74, 20), (146, -10, 148, -9))
PATHS = {
    "california": "exportImage",
    "mosaic": "vs30_mosaic",
    "limits": "_place_500k",
    "people": "CenPop2020",
    "roads": "prisecroads",
    "witter": "of06-1037",
    "model": "nshm-conus",
}


def zipped(frames):
    """Shapefiles by their names in the archive. One with no CRS gets no .prj."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive, TemporaryDirectory() as folder:
        for member, frame in frames.items():
            (stage := Path(folder) / "stage").mkdir()
            pyogrio.write_dataframe(frame, stage / ("a.shp" if "geometry" in frame else "a.dbf"))
            for path in stage.iterdir():
                archive.write(path, member + path.suffix)
            shutil.rmtree(stage)
    return content.getvalue()


def tiff(values, bounds, **profile):
    with TemporaryDirectory() as folder:
        path = raster(Path(folder) / "a.tif", values.astype("float32"), bounds, **profile)
        return path.read_bytes()


def vs30_at(lon, lat):
    """The real maps where they reach, and elsewhere smooth invented ground. The sea is NaN."""
    vs30 = 380 * np.exp(0.5 * np.sin(lon * 23 + 2 * np.sin(lat * 17)) * np.cos(lat * 19))
    vs30[~is_land(lon.ravel(), lat.ravel()).reshape(lon.shape)] = np.nan
    for name in ("utah6_geology_60s.grd", "bay_vs30_600m.tif"):
        with rasterio.open(DATA / "sites" / name) as real:
            col, row = np.floor(~real.transform * (lon, lat)).astype(int)
            inside = (col >= 0) & (col < real.width) & (row >= 0) & (row < real.height)
            vs30[inside] = real.read(1)[row[inside], col[inside]]
    return vs30


def _pixels(bounds, cols, rows):
    west, south, east, north = bounds
    lon = west + (np.arange(cols) + 0.5) / cols * (east - west)
    lat = north - (np.arange(rows) + 0.5) / rows * (north - south)
    return vs30_at(*np.meshgrid(lon, lat))


@cache
def _image(bbox, size):
    bounds = [float(edge) for edge in bbox.split(",")]
    return tiff(np.nan_to_num(_pixels(bounds, *map(int, size.split(","))), nan=-9999), bounds)


@cache
def _mosaic(bounds, parts):
    left, bottom, right, top = bounds
    values = np.full((120 * (top - bottom), 120 * (right - left)), 600, np.float32)
    for west, south, east, north in parts:
        part = values[
            120 * (top - north) : 120 * (top - south), 120 * (west - left) : 120 * (east - left)
        ]
        part[:] = np.nan_to_num(_pixels((west, south, east, north), *part.shape[::-1]), nan=600)
    return tiff(values, bounds, tiled=True, compress="deflate")


def _towns_of(fips):
    state = next(state for state in states() if state.fips == fips)
    return towns()[(towns()["code"] == state.code) & (towns()["region"] == state.name)]


def _radius_deg(population):
    return 0.008 + 0.00015 * np.sqrt(population)


@cache
def _limits(fips):
    if fips == "06":
        return (DATA / "zones" / "cb_2018_06_place_500k.zip").read_bytes()
    own = _towns_of(fips)
    radii = _radius_deg(own["population"].to_numpy())
    outlines = shapely.buffer(shapely.points(own["lon"], own["lat"]), radii, quad_segs=2)
    frame = gpd.GeoDataFrame(
        {"NAME": own["name"].replace("New York City", "New York").to_numpy()},
        geometry=outlines,
        crs=4269,
    )
    return zipped({f"cb_2020_{fips}_place_500k": frame})


@cache
def _people(fips):
    if fips == "06":
        return (DATA / "zones" / "centres_06_stand_in.txt").read_bytes()
    random, lines = np.random.default_rng(1), []
    for town in _towns_of(fips).itertuples():
        count = 1 + town.population // 2500
        for east, north in _radius_deg(town.population) * random.uniform(-0.6, 0.6, (count, 2)):
            tract, group = divmod(len(lines), 3)
            place = f"{town.lat + north:+.6f},{town.lon + east:+011.6f}"
            lines.append(
                f"{fips},001,{tract + 1:04}00,{group + 1},{town.population // count},{place}"
            )
    header = "STATEFP,COUNTYFP,TRACTCE,BLKGRPCE,POPULATION,LATITUDE,LONGITUDE"
    return "\n".join([header, *lines, ""]).encode("utf-8-sig")


@cache
def _roads(fips):
    """Straight roads between neighbouring towns."""
    large = _towns_of(fips).head(250)
    edges = shapely.delaunay_triangles(shapely.multipoints(large[["lon", "lat"]]), only_edges=True)
    lines = [line for line in edges.geoms if line.length < 0.25]
    frame = gpd.GeoDataFrame({"FULLNAME": "Main Rd", "MTFCC": "S1200"}, range(len(lines)))
    return zipped({f"tl_2020_{fips}_prisecroads": frame.set_geometry(lines, crs=4269)})


@cache
def _witter():
    """Squares of a hundredth of a degree, whose class follows their Vs30."""
    lon, lat = (
        each.ravel()
        for each in np.meshgrid(np.arange(-122.6, -121.8, 0.01), np.arange(37.2, 38.1, 0.01))
    )
    vs30 = vs30_at(lon + 0.005, lat + 0.005)
    classes = np.array(["VH", "H", "M", "L", "VL", "W"])[
        np.digitize(vs30, (180, 230, 330, 450, 9e3))
    ]
    squares = shapely.set_precision(shapely.box(lon, lat, lon + 0.01, lat + 0.01), 1e-6)
    return zipped({"sfq2py": gpd.GeoDataFrame({"LIQ": classes}, geometry=squares, crs=4267)})


@cache
def _part_of_release(folder):
    """The test copy of the sources, with the basins of 2018 and an invented coastal plain."""
    if folder != "site-data":
        with zipfile.ZipFile(DATA / "usgs2023" / "nshm-conus-rebuilt.zip") as copy:
            names = [name for name in copy.namelist() if f"/{folder}/" in name]
            return release_zip({name.partition("/")[2]: copy.read(name) for name in names})
    files = {}
    with zipfile.ZipFile(DATA / "usgs2023" / "basins-2018.zip") as basins:
        for feature in json.loads(basins.read("basins-2018/basins.geojson"))["features"]:
            stem = feature["properties"]["id"]
            feature["properties"]["spacing"] = 0.01
            files[f"site-data/basin/{stem}.geojson"] = feature
            files[f"site-data/basin/{stem}.csv"] = basins.read(f"basins-2018/{stem}.csv")
    for stem, (lon, lat, metres) in {
        "memphis": (-90, 35, 1222),
        "charleston": (-80, 33, 854),
    }.items():
        east, north = np.reshape(np.meshgrid(*2 * [np.arange(-20, 21) * 0.05]), (2, -1))
        thickness = metres * np.exp(-0.4 * north - 0.2 * east**2)
        files[f"site-data/margin/{stem}.csv"] = csv(lon=lon + east, lat=lat + north, zsed=thickness)
        outline = shapely.box(lon - 1, lat - 1, lon + 1, lat + 1)
        files[f"site-data/margin/{stem}.geojson"] = feature_of(outline, 0, spacing=0.05)
    return release_zip(files)


def publishers(mosaic=AT_HOME, has_model=False, **broken):
    """Return an `answer` for `serving`. A keyword from PATHS gives that publisher's reply."""

    def answer(path):
        kind = next((name for name, part in PATHS.items() if part in path), None)
        fips = next((code for code in FIPS if f"_{code}_" in path or f"BG{code}" in path), None)
        asked = {key: value[0] for key, value in parse_qs(urlsplit(path).query).items()}
        if kind in broken:
            return broken[kind]
        if kind == "california" and "bbox" in asked:
            return 200, _image(asked["bbox"], asked["size"])
        if kind == "mosaic":
            return 206, _mosaic(*mosaic)
        if kind == "witter":
            return 200, _witter()
        if kind == "model" and has_model:
            return 200, _part_of_release(asked["path"])
        if fips is None:
            return 404, b""
        return 200, {"limits": _limits, "people": _people, "roads": _roads}[kind](fips)

    return answer
