"""Reading a map folder back."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import rasterio
import shapely
from rasterio.windows import Window as Extract

from geohaz.errors import GeohazError, some
from geohaz.gmm.levels import Level, meaning_of, name_of
from geohaz.inputs.types import Options
from geohaz.io.read import presets
from geohaz.io.read.formats import text, vector
from geohaz.io.read.places.area import overlay_name
from geohaz.messages.caveats import Caveats
from geohaz.results.layer import Layer
from geohaz.results.map_data import CityRecord, MapContext, MapData, RunRecord, Window, windows
from geohaz.sites.grid import Grid
from geohaz.sources.table import from_outline

AREA, OVERLAYS = "map_area", {0: "map_overlay_points", 1: "map_overlay_lines"}  # by dimension

_LEVEL_IN_NAME = re.compile(r"_(pg[av]|sa[\d.]+)_([\d.e+-]+)(g|cms)(_rock)?$")
_MEASURE_IN_NAME = re.compile(r"(?:max_motion_)?(pg[av]|sa[\d.]+)(_|$)")


@dataclass
class OnDisk:
    """The GeoTIFFs of a folder, read only when asked for."""

    folder: Path

    def blocks(self, name: str) -> Iterator[tuple[Window, np.ndarray]]:
        with rasterio.open(self.folder / f"{name}.tif") as raster:
            for window in windows(raster.shape):
                yield window, raster.read(1, window=Extract.from_slices(*window))

    def whole(self, name: str, step: int = 1) -> np.ndarray:
        with rasterio.open(self.folder / f"{name}.tif") as raster:
            return raster.read(1, out_shape=tuple(math.ceil(n / step) for n in raster.shape))


def folder_at(given: str | Path) -> Path:
    """From the folder's own path, or that of its run.toml."""
    path = text.existing(given, "map folder").resolve()
    return path.parent if path.name == "run.toml" else path


def read_folder(given: str | Path) -> MapData:
    folder = folder_at(given)
    if not (folder / "run.toml").is_file():
        raise GeohazError(f"'{given}' is not a finished map folder: it has no run.toml")
    options = presets.read_toml(folder / "run.toml")
    try:
        run = options.pop("run")
        layers = {name: _layer(name, saved, options) for name, saved in run["layers"].items()}
        inputs = {folder / name: digest for name, digest in run["inputs"].items()}
        caveats = Caveats.stored(run["limits"], run.get("warnings", []))
        record = RunRecord(run["command"], options, run["summary"], caveats, dict(inputs))
        saved, record.fault_warnings = run["tables"], run.get("fault_warnings", [])
        record.city = CityRecord(**run["city"]) if "city" in run else None
    except (KeyError, TypeError, AttributeError) as error:
        raise GeohazError(
            f"{folder / 'run.toml'} is not the record of a run: it lacks {error}"
        ) from None
    for name in (*(f"{layer}.tif" for layer in layers), "faults.shp", *saved):
        if Path(name).name != name or not (folder / name).is_file():
            raise GeohazError(f"the map folder '{given}' has lost its {name}")
    record.tables = {name: folder / name for name in saved}
    try:
        with rasterio.open(folder / f"{next(iter(layers))}.tif") as raster:
            grid = Grid.of_raster(run["crs"], raster.transform, raster.shape)
    except rasterio.errors.RasterioError as error:
        raise GeohazError(f"the map folder '{given}' is damaged: {error}") from None

    @cache
    def faults() -> gpd.GeoDataFrame:
        with vector.reading("faults.shp"):
            frame = pyogrio.read_dataframe(folder / "faults.shp")
        return frame.set_geometry(
            list(map(from_outline, frame.geometry, frame["kind"])), crs=frame.crs
        )

    def drawn(*stems: str) -> np.ndarray:
        files = [f"{stem}.shp" for stem in stems if f"{stem}.shp" in run.get("files", ())]
        with vector.reading(some(files)):
            frames = [pyogrio.read_dataframe(folder / file) for file in files]
        return np.concatenate([np.empty(0, object), *(f.geometry.to_numpy() for f in frames)])

    # Its base map is not kept: only a new request for one may use the network.
    outline = shapely.union_all(area) if len(area := drawn(AREA)) else None
    context = MapContext(
        options.get("title", ""), run.get("place", ""), outline, drawn(*OVERLAYS.values())
    )
    context = replace(context, overlay_name=overlay_name(options.get("overlay", ())))
    return MapData(grid, layers, OnDisk(folder), faults, record, context)


def _layer(name: str, saved: Options, options: Options) -> Layer:
    known = {field.name: saved[field.name] for field in fields(Layer) if field.name in saved}
    known |= {key: tuple(saved[key]) for key in ("breaks", "labels")}
    if saved["palette"] == "reversed":  # earlier releases had no field for the averaging
        known["averaging"] = "harmonic"
    layer = Layer(name, **known)
    return layer if "saying" in saved else _with_words(layer, options.get("years", 50))


def _with_words(layer: Layer, years: float) -> Layer:
    """Release 0.1.0 kept what a layer is about only in its name."""
    if layer.palette == "diverging":
        return layer
    if match := _LEVEL_IN_NAME.search(layer.name):
        level = Level(match[1], float(match[2]), rock=bool(match[4]))
        saying = Layer.of_chance(level, years).saying if layer.is_chance else ""
        return replace(layer.at(level), saying=saying)
    if match := _MEASURE_IN_NAME.match(layer.name):
        saying = f"a {name_of(match[1])} of {{}}"
        return replace(layer, imt=match[1], saying=saying, detail=meaning_of(match[1]))
    return layer
