"""Each layer's sheet as a PNG and a PDF. Drawing is slow Python, so a helper process shares it."""

from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd

from geohaz import processes
from geohaz.results.map_data import MapData
from geohaz.viz import figures, sheet
from geohaz.viz.layout import Layout
from geohaz.viz.scene import Scene


class _Folder(NamedTuple):
    data: MapData
    scene: Scene
    folder: Path


class _Order(NamedTuple):
    layer: str
    suffixes: tuple[str, ...] = (".png", ".pdf")


class Printer(ExitStack):
    """Prints the layers that are ordered. A layer's GeoTIFF must be written before its order."""

    def __init__(self, data: MapData, scene: Scene, folder: Path) -> None:
        super().__init__()
        bare = replace(data, faults=gpd.GeoDataFrame, record=replace(data.record, tables={}))
        self._map = processes.Shared(_Folder(bare, scene, folder))
        self._waiting: deque[_Order] = deque()
        self._layouts: dict[str, Layout] = {}
        self._helpers = self.enter_context(processes.helpers())
        self._courier = self.enter_context(ThreadPoolExecutor(1))
        self.callback(self._waiting.clear)
        # With an odd number of layers, the last layer's two files are printed side by side.
        self._split = list(data.layers)[-1] if len(self._helpers) and len(data.layers) % 2 else None

    def order(self, layer: str) -> None:
        if layer == self._split:
            self._waiting += [_Order(layer, (".pdf",)), _Order(layer, (".png",))]
        else:
            self._waiting.append(_Order(layer))
        self._courier.submit(self._hand_over)

    def finish(self) -> dict[str, Layout]:
        """Print here whatever no helper has taken, and return each layer's layout."""
        self._print_here()
        self._courier.shutdown()
        self._print_here()
        return self._layouts

    def _hand_over(self) -> None:
        while order := _next_of(self._waiting):
            layout = self._helpers.run(_print_layer, self._map, order)
            if layout is None:
                self._waiting.append(order)
                return
            self._layouts[order.layer] = layout

    def _print_here(self) -> None:
        while order := _next_of(self._waiting):
            self._layouts[order.layer] = _print_layer(self._map.content, order)


def _next_of(waiting: deque[_Order]) -> _Order | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None


@figures.own_style()
def _print_layer(of_map: _Folder, order: _Order) -> Layout:
    page = sheet.of_layer(of_map.data, order.layer, of_map.scene)
    title = of_map.data.layers[order.layer].title
    for suffix in order.suffixes:
        _save(page, of_map.folder / f"{order.layer}{suffix}", title)
    return page.layout


def print_faults(data: MapData, folder: Path) -> None:
    page = sheet.of_faults(data)
    for name in ("faults.png", "faults.pdf"):
        _save(page, folder / name, "Faults")


def _save(page: sheet.Sheet, path: Path, title: str) -> None:
    is_png = path.suffix == ".png"
    path.write_bytes(figures.png(page.figure) if is_png else figures.pdf(page.figure, title))
