"""The types of what users give. It imports nothing heavy unless types are being checked."""

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import pyproj
    import rasterio
    import shapely

FilePath: TypeAlias = str | Path
Table: TypeAlias = Union[FilePath, "pd.DataFrame"]  # a file, a bundled name, or a (Geo)DataFrame
Faults: TypeAlias = Union[Table, Sequence[Table]]  # noqa: UP007
Places: TypeAlias = Union[
    Table, "shapely.Point", "np.ndarray", Sequence[float], Sequence[Sequence[float]]
]
GroundLayer: TypeAlias = Union[Table, "rasterio.DatasetReader"]
CRSLike: TypeAlias = Union[str, int, "pyproj.CRS"]

Heading: TypeAlias = Hashable  # of a column
Options: TypeAlias = dict[str, Any]  # by their names in docs/reference.md, not yet parsed
Fields: TypeAlias = dict[str, Any]  # of one row, by our names for the columns, each of its own type
