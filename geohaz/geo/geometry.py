"""Shapely's functions that take geometries apart, for arrays from any source.

pandas 3 hands out read-only arrays, and Shapely before 2.2 refuses them in these functions. So
ruff bans the originals everywhere else.
"""

from typing import Any

import numpy as np
import shapely


def parts_of(shapes: Any) -> np.ndarray:
    """Return the parts of one geometry or of many, as `shapely.get_parts` does."""
    return shapely.get_parts(_writable(shapes))  # noqa: TID251


def parts_and_owners(shapes: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the parts of some geometries, and the index of the geometry that each came from."""
    return shapely.get_parts(_writable(shapes), return_index=True)  # noqa: TID251


def rings_of(polygons: Any) -> np.ndarray:
    """Return the rings of polygons, as `shapely.get_rings` does."""
    return shapely.get_rings(_writable(polygons))  # noqa: TID251


def _writable(shapes: Any) -> np.ndarray:
    return np.array(shapes, object, ndmin=1)
