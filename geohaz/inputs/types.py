"""The types of what users give."""

from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS


class OpenRaster(Protocol):
    """A dataset that rasterio has opened."""

    name: str

    def read_masks(self) -> np.ndarray: ...


FilePath: TypeAlias = str | Path
Table: TypeAlias = FilePath | pd.DataFrame  # a file, a bundled name, or a (Geo)DataFrame
Faults: TypeAlias = Table | Sequence[Table]
Pairs: TypeAlias = np.ndarray | Sequence[float] | Sequence[Sequence[float]]  # of lon and lat
Places: TypeAlias = Table | shapely.Point | Pairs | Mapping[str, Sequence[float]]
GroundLayer: TypeAlias = Table | OpenRaster
CRSLike: TypeAlias = str | int | CRS

AUTO, FIXED, EVERY_LAYER = "auto", "fixed", "all"
Breaks: TypeAlias = dict[str, list[float] | str]  # numbers, AUTO or FIXED, by a layer name's start

Heading: TypeAlias = Hashable  # of a column
Options: TypeAlias = dict[str, Any]  # by their names in docs/reference.md, not yet parsed
Fields: TypeAlias = dict[str, Any]  # of one row, by our names for the columns, each of its own type
