"""A map as plain data: its grid, its layers' values, its faults, and how it was made."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.inputs.types import Options
from geohaz.messages.caveats import Caveats
from geohaz.results.layer import Layer
from geohaz.sites.grid import Grid

BLOCK = 2048

Window = tuple[slice, slice]
Blocks = Callable[[str], Iterable[tuple[Window, np.ndarray]]]


class Rasters(Protocol):
    def blocks(self, name: str) -> Iterator[tuple[Window, np.ndarray]]:
        """All of a layer, in pieces of a bounded size."""

    def whole(self, name: str, step: int = 1) -> np.ndarray:
        """A layer, thinned to about every `step`-th row and column."""


def windows(shape: tuple[int, ...]) -> Iterator[Window]:
    for row in range(0, shape[0], BLOCK):
        for col in range(0, shape[1], BLOCK):
            yield slice(row, min(row + BLOCK, shape[0])), slice(col, min(col + BLOCK, shape[1]))


@dataclass
class InMemory:
    arrays: dict[str, np.ndarray]

    def blocks(self, name: str) -> Iterator[tuple[Window, np.ndarray]]:
        return ((window, self.arrays[name][window]) for window in windows(self.arrays[name].shape))

    def whole(self, name: str, step: int = 1) -> np.ndarray:
        array = self.arrays[name]
        if step == 1:
            return array
        counts = [math.ceil(n / step) for n in array.shape]
        picks = [((np.arange(m) + 0.5) * n / m).astype(int) for n, m in zip(array.shape, counts)]
        return array[np.ix_(*picks)]


@dataclass(frozen=True)
class CityRecord:
    """What a city's report needs beside its map's options.

    `missing` has a sentence for each input that could not be had. `zones` and `assets` are paths
    or names.
    """

    missing: dict[str, str]
    is_ground_assumed: bool = False
    zones: str | None = None
    assets: str | None = None
    layer: str | None = None


@dataclass
class RunRecord:
    """How a map was made. `options` repeat the run; `summary` is sentences.

    `inputs` are the files it read, with checksums once they are known. `tables` are the inputs
    and results that exist only in memory, by the file name that they are saved under.
    `fault_warnings` are the caveats that go with its faults into any other run.
    """

    command: str
    options: Options
    summary: list[str]
    caveats: Caveats
    inputs: dict[Path, str | None] = field(default_factory=dict)
    tables: dict[str, Any] = field(default_factory=dict)
    fault_warnings: list[str] = field(default_factory=list)
    city: CityRecord | None = None


class WebTiles(NamedTuple):
    """RGBA bytes that cover a grid's extent."""

    image: np.ndarray
    credit: str


class TileService(NamedTuple):
    """A base map on the web. `fetch` returns None if its tiles cannot be had."""

    name: str
    fetch: Callable[[Grid], WebTiles | None]


@dataclass(frozen=True)
class MapContext:
    """What a map's pictures show beside its layers. Geometries are in degrees.

    `place` is its name, and a place with no `outline` is a square about a town's centre.
    """

    title: str = ""
    place: str = ""
    outline: shapely.Geometry | None = None
    overlay: np.ndarray = field(default_factory=lambda: np.empty(0, object))
    basemap: TileService | None = None
    overlay_name: str = "overlay"


@dataclass
class MapData:
    grid: Grid
    layers: dict[str, Layer]
    rasters: Rasters
    faults: Callable[[], gpd.GeoDataFrame]
    record: RunRecord
    context: MapContext = field(default_factory=MapContext)

    def preview(self, name: str, side: int = 1400) -> np.ndarray:
        """A layer at no more than about `side` cells across."""
        return self.rasters.whole(name, math.ceil(max(self.grid.shape) / side))

    def telling_layer(self) -> str:
        """The first of numbers that takes the ground into account, unless geohaz chose the levels.

        Every earthquake brings a low level everywhere, so it tells no place from another. Then it
        is the level whose median is nearest half the highest chance. A scenario tells most by
        its intensity.
        """
        names = [name for name, one in self.layers.items() if one.is_numeric]
        if "mmi_median" in names and not self.record.options.get("imt"):
            return "mmi_median"
        first = min(names or self.layers, key=lambda name: name.endswith("_rock"))
        chances = [name for name in names if self.layers[name].unit == "probability"]
        if first not in chances or self.record.options.get("exceed"):
            return first
        if self.layers[first].effect:  # no layer is of plain shaking, so there are no such levels
            return max(chances, key=lambda name: self.layers[name].is_shown_first)
        cells = pd.DataFrame({name: self.preview(name, 300).ravel() for name in chances})
        return str((cells.median() - cells.max(axis=None) / 2).abs().fillna(np.inf).idxmin())
