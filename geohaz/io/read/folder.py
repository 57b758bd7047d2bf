"""Reading a map folder back."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import rasterio
from rasterio.windows import Window as Extract

from geohaz.caveats import Caveats
from geohaz.errors import GeohazError
from geohaz.hazard.layers import Layer
from geohaz.hazard.result import MapData, Record, Window, windows
from geohaz.io.read import presets, text, vector
from geohaz.sites.grid import Grid
from geohaz.sources.table import from_outline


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
        layers = {
            name: Layer(
                name, a["title"], a["unit"], tuple(a["breaks"]), tuple(a["labels"]), a["palette"]
            )
            for name, a in run["layers"].items()
        }
        inputs = {folder / name: digest for name, digest in run["inputs"].items()}
        caveats = Caveats.stored(run["limits"], run.get("warnings", []))
        record = Record(run["command"], options, run["summary"], caveats, dict(inputs))
        saved, record.fault_warnings = run["tables"], run.get("fault_warnings", [])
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

    return MapData(grid, layers, OnDisk(folder), faults, record)
