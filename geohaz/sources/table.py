"""Sources as a table, in the form that reads back as the same sources."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import geopandas as gpd
import shapely

from geohaz import earth
from geohaz.sources.schema import BOOKKEEPING, COLUMNS, REPORTED
from geohaz.sources.source import Source
from geohaz.values import fold, is_blank

_STUB_DEG = 1e-5


def to_frame(sources: Sequence[Source]) -> gpd.GeoDataFrame:
    """Every column filled in, followed by the user's own."""
    frame = gpd.GeoDataFrame(
        [_row(s) for s in sources], geometry=[s.geometry for s in sources], crs=earth.WGS84
    )
    numbers = [name for name, column in COLUMNS.items() if column.limits] + ["length_km"]
    frame[numbers] = frame[numbers].astype(float)
    return frame[[*frame.columns.drop("geometry"), "geometry"]]


def _row(s: Source) -> dict[str, Any]:
    kept = COLUMNS if s.model is None else ("name", "mag", "recur_yr")
    row = {name: getattr(s, name) if name in kept else None for name in COLUMNS}
    if not math.isfinite(s.recur_yr):
        row["recur_yr"] = None
    if s.kind == "fault" and s.dip < 90 and s.dip_dir is None:
        row["dip_dir"] = round(s.trace.right_azimuth, 1)
    marks = [f"{name}={row[name]}" for name in sorted(s.derived) if row[name] is not None]
    row |= {
        "kind": s.kind,
        "model": s.model and s.model.reference,
        "bundled": s.bundled,
        "derived": ";".join(marks) or None,
    }
    row["length_km"] = s.trace and s.trace.length_km
    ours = {fold(name) for name in (*COLUMNS, *BOOKKEEPING, *REPORTED, "geometry")}
    return row | {f"{k}_own" if fold(k) in ours else k: value for k, value in s.other.items()}


def without_derived(cells: Mapping[str, Any], marks: Any) -> dict[str, Any]:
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


def as_line(geometry: shapely.Geometry) -> shapely.Geometry:
    """A shapefile holds one type of shape: an area becomes its outline, a point a short stub."""
    if geometry.geom_type == "Point":
        return shapely.LineString([(geometry.x, geometry.y), (geometry.x + _STUB_DEG, geometry.y)])
    return geometry.boundary if "Polygon" in geometry.geom_type else geometry


def from_line(geometry: Any, kind: Any) -> Any:
    """The reverse of `as_line`, for a row of this `kind`."""
    if geometry is None or geometry.is_empty or "Line" not in geometry.geom_type:
        return geometry
    if kind == "point":
        return shapely.Point(shapely.get_coordinates(geometry)[0])
    return shapely.build_area(geometry) if kind == "area" else geometry
