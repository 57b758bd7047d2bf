"""Moving coordinates from one CRS to another, the same on every computer.

conda switches PROJ's network on, and PROJ then fetches grids of datum shifts by itself. Offline or
behind an office's certificate, those coordinates come out infinite. So the network is switched off
while geohaz transforms, and the user's setting is put back afterwards.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

import geopandas as gpd
import pyproj
import pyproj.network

from geohaz.inputs.types import CRSLike

Layer = TypeVar("Layer", gpd.GeoDataFrame, gpd.GeoSeries)

_switching = threading.Lock()


class Transformer:
    """As pyproj's, with x before y."""

    def __init__(self, source: CRSLike, target: CRSLike) -> None:
        with _off_the_network():
            self._pyproj = pyproj.Transformer.from_crs(source, target, always_xy=True)

    def transform(self, x: Any, y: Any, direction: str = "FORWARD") -> tuple[Any, Any]:
        with _off_the_network():
            return self._pyproj.transform(x, y, direction=direction)


@lru_cache(maxsize=32)
def transformer(source: CRSLike, target: CRSLike) -> Transformer:
    return Transformer(source, target)


def in_crs(layer: Layer, crs: CRSLike) -> Layer:
    """Return a GeoDataFrame or a GeoSeries in another CRS."""
    with _off_the_network():
        return layer.to_crs(crs)


@contextmanager
def _off_the_network() -> Iterator[None]:
    if not _switching.locked() and not pyproj.network.is_network_enabled():
        yield
        return
    with _switching:
        was_enabled = pyproj.network.is_network_enabled()
        pyproj.network.set_network_enabled(False)
        try:
            yield
        finally:
            pyproj.network.set_network_enabled(was_enabled)
