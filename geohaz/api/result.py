"""The result of a map, as users hold it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
from affine import Affine
from pyproj import CRS

from geohaz.atlas.basemap import on_land
from geohaz.errors import GeohazError, optional, some, unknown, warn
from geohaz.explain.coverage import warn_of_stored
from geohaz.inputs.types import Options
from geohaz.messages.caveats import INCOMPLETE, Caveats
from geohaz.messages.notes import taking_notes
from geohaz.messages.prose import continued
from geohaz.request.settings import Settings
from geohaz.results import class_breaks
from geohaz.results.layer import Layer
from geohaz.results.map_data import InMemory, MapData, RunRecord

if TYPE_CHECKING:
    import folium
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_STEPS = np.array([-10, -4, -1, 1, 4, 10])


class _NoLayer(GeohazError, KeyError):
    __str__ = GeohazError.__str__


class HazardMap(Mapping[str, np.ndarray]):
    """Layers on one grid. `result[name]` is a float32 array, north up, with NaN for no data.

    If you give a method no `layer`, the method uses the first layer. `a - b` is the difference of
    two results. You get a `HazardMap` from `city`, `hazard_map`, `intensity`, `scenario` or
    `open_map`.

    Example:
        >>> same = {"exceed": "40cm/s", "cell": "2km"}
        >>> list(geohaz.hazard_map(years=50, **same) - geohaz.hazard_map(years=30, **same))
        ['probability_pgv_40cms']
    """

    def __init__(self, data: MapData, files: list[Path] | None = None) -> None:
        self._data, self._files = data, files or []

    def __getitem__(self, layer: str) -> np.ndarray:
        return self._data.rasters.whole(self._name(layer))

    def __iter__(self) -> Iterator[str]:
        return iter(self._data.layers)

    def __len__(self) -> int:
        return len(self._data.layers)

    def __contains__(self, layer: object) -> bool:
        return layer in self._data.layers

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def transform(self) -> Affine:
        """The Affine transform that turns a pixel corner's (column, row) into the map's (x, y)."""
        return self._data.grid.transform

    @property
    def crs(self) -> CRS:
        """The map's coordinate system, as a pyproj CRS."""
        return self._data.grid.crs

    @property
    def faults(self) -> gpd.GeoDataFrame:
        """The faults that the run used, including the values that geohaz worked out."""
        return self._data.faults().copy()

    @property
    def settings(self) -> Options:
        """The options that you need to run the same calculation again."""
        return dict(self._data.record.options)

    @property
    def caveats(self) -> list[str]:
        """What a reader must know: the run's warnings, and then the method's limits."""
        return self._data.record.caveats.paragraphs

    def labels(self, layer: str | None = None) -> list[str]:
        """Return the labels of the classes in a layer's legend.

        Args:
            layer: The layer's name. Default: the first layer.

        Returns:
            A list of the legend's labels, in order from the lowest values to the highest. In a
            `dominant_fault` layer, a cell's value is an index into that list. The label at that
            index names the fault that gives the cell the most hazard.

        Example:
            >>> geohaz.intensity(cell="2km").labels()[:2]
            ['E weak', 'D strong']
        """
        return list(self._data.layers[self._name(layer)].class_labels)

    def plot(
        self,
        layer: str | None = None,
        ax: Axes | None = None,
        *,
        title: str | None = None,
        colours: str | Colormap | Sequence[str] | None = None,
        breaks: str | Sequence[float] | None = None,
        cmap: str | Colormap | None = None,
    ) -> Axes:
        """Draw a layer, with its legend and caveats.

        Args:
            layer: The layer's name, or "faults". Default: the first layer.
            ax: The Matplotlib axes to draw on. Default: new ones.
            title: The heading of the picture. Default: the place and the layer.
            colours: A Matplotlib colour map or its name, or a list of colours in order from the
                lowest class to the highest. Default: yellow to red.
            breaks: The edges of the classes in the layer's unit, or "auto" to choose the edges from
                the layer's values. Default: those that the map was made with.
            cmap: Another name for the keyword `colours`, as in Matplotlib. Default: none.

        Returns:
            The axes, in the map's coordinates.

        Example:
            >>> result = geohaz.hazard_map(exceed="40cm/s", cell="2km")
            >>> ax = result.plot(title="Bay Area", colours="Purples", breaks=[0.1, 0.5])
            >>> [text.get_text() for text in ax.get_legend().get_texts()][:3]
            ['50% or more', '10 to 50%', 'below 10%']
        """
        from geohaz.viz import figures, maps

        if layer is not None and not isinstance(layer, str):
            layer, ax = None, layer
        if layer == "faults":
            ax = figures.axes(ax, (8, 7))
            return maps.draw_fault_map(self.faults, self._data.grid, ax, title or "Faults")
        name, data = self._name(layer), self._data
        if breaks is not None:
            data = replace(data, layers=data.layers | {name: _with_breaks(data, name, breaks)})
        if title is not None:
            data = replace(data, context=replace(data.context, title=title))
        chosen = cmap if colours is None else colours
        return maps.draw_layer(data, name, figures.axes(ax, (8, 7)), chosen)

    def explore(self, layer: str | None = None, tiles: str | None = "OpenStreetMap") -> folium.Map:
        """Make an interactive map of every layer, on which a click gives the value.

        It needs the `notebook` extra, and loads Leaflet from the internet when it is shown.

        Args:
            layer: The layer that is shown when the map opens. Default: the first layer.
            tiles: The base map's name or address, or None for no base map. Default: OpenStreetMap.

        Returns:
            A folium map, which shows itself in a notebook.

        Example:
            >>> geohaz.intensity(cell="2km").explore(tiles=None).save("intensity.html")
        """
        from geohaz.viz import web

        return web.explore(self._data, self._name(layer), tiles)

    def to_xarray(self) -> xarray.Dataset:
        """Convert the map for xarray and rioxarray. It needs the `notebook` extra.

        Returns:
            A georeferenced Dataset, with a variable for each layer.

        Example:
            >>> geohaz.intensity(cell="2km").to_xarray()["intensity"].dims
            ('y', 'x')
        """
        optional("rioxarray", "notebook")
        grid, record = self._data.grid, self._data.record
        variables = {
            name: (("y", "x"), self[name], {"long_name": layer.title, "units": layer.unit})
            for name, layer in self._data.layers.items()
        }
        centres = {
            "x": (np.array(grid.cols) + 0.5) * grid.cell,
            "y": (np.array(grid.rows) + 0.5) * -grid.cell,
        }
        about = {"summary": " ".join(record.summary), "limits": str(record.caveats)}
        dataset = optional("xarray", "notebook").Dataset(variables, centres, about)
        for name in self:
            dataset[name].rio.write_nodata(np.nan, inplace=True)
        return (
            dataset.rio.write_crs(grid.crs)
            .rio.write_transform(grid.transform)
            .rio.write_coordinate_system()
        )

    def to_geodataframe(self, layer: str | None = None) -> gpd.GeoDataFrame:
        """Convert a layer's classes to polygons.

        Args:
            layer: The layer's name. Default: the first layer.

        Returns:
            A table with `class`, `label`, `low` and `high`. A class holds the values for which
            `low` <= value < `high`.

        Example:
            >>> list(geohaz.hazard_map(cell="2km").to_geodataframe())
            ['class', 'label', 'low', 'high', 'geometry']
        """
        from geohaz.io.write.shapes import class_polygons

        table = pd.concat(class_polygons(self._data, self._name(layer)), ignore_index=True)
        table.attrs["caveats"] = self.caveats
        return table

    def write(self, out: str | Path) -> list[Path]:
        """Write a map folder, with rasters, polygons, pictures and a QGIS project.

        Args:
            out: The folder.

        Returns:
            The paths of the files that were written.

        Example:
            >>> files = geohaz.intensity(cell="2km").write("intensity-map")
            >>> "hazard.qgz" in [file.name for file in files]
            True
        """
        from geohaz.io.write import folder, workspace

        place = folder.workspace_for(self._data, out)
        resumable = place.partial.exists()
        try:
            with workspace.writing(out):
                return folder.write_folder(
                    self._data, self._data.rasters.blocks, place, lambda *_: None
                )
        finally:
            if not resumable:
                place.discard()

    def __sub__(self, other: HazardMap) -> HazardMap:
        """This less the other, for the layers that both have. They must share a grid."""
        if not isinstance(other, HazardMap):
            return NotImplemented
        mine, theirs = self._data, other._data
        if mine.grid != theirs.grid:
            raise GeohazError(
                "these maps are on different grids; give both the same bounds, cell and crs"
            )
        shared = [n for n, layer in mine.layers.items() if n in other and layer.is_numeric]
        if not shared:
            raise GeohazError(
                f"these maps share no layer: one has {some(self)}, the other {some(other)}"
            )
        arrays = {name: self[name] - other[name] for name in shared}
        layers = {n: _difference(mine.layers[n], theirs.layers[n], arrays[n]) for n in shared}
        summary = ["First map.", *mine.record.summary, "Less this one.", *theirs.record.summary]
        caveats = mine.record.caveats | theirs.record.caveats
        record = RunRecord(
            "difference", {}, summary, caveats, mine.record.inputs | theirs.record.inputs
        )
        context = replace(mine.context, title="")
        return HazardMap(MapData(mine.grid, layers, InMemory(arrays), mine.faults, record, context))

    def __repr__(self) -> str:
        heading = f"<HazardMap of {', '.join(self)}>"
        return "\n".join([heading, *self._data.record.summary, *self.caveats])

    def _repr_html_(self) -> str:
        from geohaz.viz import summary

        return summary.of_map(self._data, self._picture)

    def _repr_png_(self) -> bytes:
        return self._picture

    @cached_property
    def _picture(self) -> bytes:
        from geohaz.viz import figures, sheet
        from geohaz.viz.scene import Scene

        with figures.own_style():
            page = sheet.of_layer(self._data, self._data.telling_layer(), Scene.of_map(self._data))
            return figures.png(page.figure, dpi=90)

    def _name(self, layer: str | None) -> str:
        if layer is not None and layer not in self:
            raise _NoLayer(str(unknown("layer", layer, self)))
        return layer or next(iter(self))


def _with_breaks(data: MapData, name: str, given: object) -> Layer:
    breaks = Settings.parse({"breaks": given}).breaks or {}
    (layer,) = class_breaks.with_given_breaks([data.layers[name]], breaks)
    layer = replace(layer, is_fitted=False) if layer != data.layers[name] else layer
    return class_breaks.with_fitted_breaks(
        layer, breaks, lambda: on_land(data.preview(name), data.grid)
    )


def _difference(layer: Layer, other: Layer, values: np.ndarray) -> Layer:
    """Classes that are even about zero, and scaled to the differences."""
    finite = np.abs(values[np.isfinite(values)])
    typical = float(np.percentile(finite, 98)) if finite.any() else 0
    unit = 10 ** np.floor(np.log10(typical or 1))
    step = max(m * unit for m in (1, 2, 5) if m * unit <= (typical or 1) * 1.0001) / 10
    first, second = (continued(one.title.removeprefix(INCOMPLETE)) for one in (layer, other))
    title = f"Change in {first}" if first == second else f"Difference between {first} and {second}"
    if layer.title.startswith(INCOMPLETE) or other.title.startswith(INCOMPLETE):
        title = INCOMPLETE + title
    breaks = tuple(float(f"{edge:.3g}") for edge in step * _STEPS)
    return replace(
        layer,
        title=title,
        breaks=breaks,
        labels=(),
        palette="diverging",
        averaging="arithmetic",
        saying="a difference of {}",
        effect="",
        is_fitted=False,
    )


def open_map(folder: str | Path) -> HazardMap:
    """Open a map folder, and show its warnings again. Each layer is read when you use it.

    Args:
        folder: The folder that a map was written to.

    Returns:
        The `HazardMap`.

    Example:
        >>> _ = geohaz.intensity(cell="2km", out="saved-map")
        >>> list(geohaz.open_map("saved-map"))
        ['intensity']
    """
    from geohaz.io.read.folder import folder_at, read_folder
    from geohaz.io.write.workspace import recover

    if not (folder_at(folder) / "run.toml").is_file():
        with suppress(OSError):
            recover(folder_at(folder), "run.toml")
    data = read_folder(folder)
    with taking_notes() as notes:
        for warning in data.record.caveats.warnings:
            warn(warning)
        if data.record.command in ("map", "intensity") and "bundled" not in data.faults():
            warn_of_stored(data.record.options.get("faults", ()), data.grid)
    data.record.caveats |= Caveats(warnings=tuple(notes.warnings))
    return HazardMap(data)
