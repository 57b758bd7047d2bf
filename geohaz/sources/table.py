"""Sources as a table, in the form that reads back as the same sources."""

import math
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.inputs.types import Fields
from geohaz.inputs.values import fold, is_blank
from geohaz.sources.kinds import KINDS
from geohaz.sources.kinds.surface import Surface
from geohaz.sources.schema import BOOKKEEPING, COLUMNS, REPORTED
from geohaz.sources.source import Source


def to_frame(sources: Sequence[Source]) -> gpd.GeoDataFrame:
    """Every column filled in, followed by the user's own."""
    frame = gpd.GeoDataFrame(
        [_row(s) for s in sources], geometry=[s.geometry for s in sources], crs=earth.WGS84
    )
    numbers = [name for name, column in COLUMNS.items() if column.limits] + ["length_km"]
    frame[numbers] = frame[numbers].astype(float)
    return frame[[*frame.columns.drop("geometry"), "geometry"]]


def _row(s: Source) -> Fields:
    row = s.cells()
    marks = [f"{name}={row[name]}" for name in sorted(s.derived) if row[name] is not None]
    row |= {
        "kind": s.kind,
        "model": s.rupture_set and s.rupture_set.reference,
        "bundled": s.bundled,
        "derived": ";".join(marks) or None,
        "length_km": s.length_km,
    }
    ours = {fold(name) for name in (*COLUMNS, *BOOKKEEPING, *REPORTED, "geometry")}
    return row | {f"{k}_own" if fold(k) in ours else k: value for k, value in s.other.items()}


def without_derived(cells: Fields, marks: object) -> Fields:
    """The cells less those that geohaz derived and nobody has changed.

    These are derived afresh, so that an edit to a slip rate or a line carries through to them.
    """
    kept = dict(cells)
    for mark in [] if is_blank(marks) else str(marks).split(";"):
        name, _, was = mark.partition("=")
        try:
            same = math.isclose(float(kept[name]), float(was), rel_tol=1e-6)
        except (KeyError, TypeError, ValueError):
            same = kept.get(name) == was
        if same:
            del kept[name]
    return kept


def outlines(faults: gpd.GeoDataFrame) -> np.ndarray:
    """Each row of a table of sources as a line."""
    lines = [KINDS[kind].outline(shape) for kind, shape in zip(faults["kind"], faults.geometry)]
    return np.array(lines, object)


def from_outline(geometry: shapely.Geometry | None, kind: object) -> shapely.Geometry | None:
    """A saved row's own shape, if it was saved as a line. Beside a surface, all get a Z."""
    if geometry is None:
        return None
    if geometry.has_z and kind != Surface.kind:
        geometry = shapely.force_2d(geometry)
    if geometry.is_empty or "Line" not in geometry.geom_type or kind not in KINDS:
        return geometry
    return KINDS[str(kind)].from_outline(geometry)
