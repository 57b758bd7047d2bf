"""The kinds of source. To add one, write its class in this folder and list it here."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from geohaz.errors import GeohazError
from geohaz.gmm.tectonics import ACTIVE, SETTINGS, setting_of
from geohaz.ruptures.base import Ruptures
from geohaz.sources.discretisation import Discretisation, Sight
from geohaz.sources.kinds.area import AreaSource, PointSource
from geohaz.sources.kinds.fault import Fault
from geohaz.sources.kinds.grid import GridSource
from geohaz.sources.kinds.nodes import SeismicZone, SlabGrid, StableGrid
from geohaz.sources.kinds.of_groups import FaultOfGroup, ListedRuptures
from geohaz.sources.kinds.points import PointSources
from geohaz.sources.kinds.surface import Surface
from geohaz.sources.kinds.system import ParentFault
from geohaz.sources.kinds.tiled import TiledFault
from geohaz.sources.kinds.zone import WholeArea
from geohaz.sources.schema import COLUMNS
from geohaz.sources.source import Problem, Problems, Source

_DRAWN = (Fault, Surface, AreaSource, PointSource)
_LISTED = (GridSource, ParentFault, TiledFault, StableGrid, SlabGrid, SeismicZone)
OF_OPENQUAKE = (PointSources, WholeArea, ListedRuptures, FaultOfGroup)
KINDS: dict[str, type[Source]] = {kind.kind: kind for kind in (*_DRAWN, *OF_OPENQUAKE, *_LISTED)}
_BY_GEOMETRY: dict[str, type[Source]] = {
    "LineString": Fault,
    "MultiLineString": Fault,
    "Polygon": AreaSource,
    "MultiPolygon": AreaSource,
    "Point": PointSource,
}


def source_of(
    given: Mapping[str, object],
    geometry: shapely.Geometry | None,
    minor_gr: bool = False,
    needs_rate: bool = True,
) -> Source:
    """A source from its parsed cells, with defaults filled in and the rest derived."""
    if geometry is None or geometry.is_empty:
        raise Problems([Problem("geometry", "is missing; draw the fault's line")])
    if geometry.geom_type not in _BY_GEOMETRY:
        raise Problems([Problem("geometry", f"is a {geometry.geom_type}; use a line or a polygon")])
    setting = SETTINGS[setting_of(str(given.get("region", ACTIVE))) or ACTIVE]
    usual = {"scaling": setting.scaling, "rake": setting.rake}
    kind = Surface if geometry.has_z else _BY_GEOMETRY[geometry.geom_type]
    s = kind(geometry=geometry, **{**usual, **given})  # type: ignore[arg-type]
    s.defaulted = {n for n, c in COLUMNS.items() if c.default is not None and n not in given}
    s.derived = {"mag", "recur_yr", "renewal"} - set(given)
    if s.rake > 180:
        s.rake -= 360
    if "renewal" in s.derived and s.last_event is not None and s.mfd == "characteristic":
        s.renewal = "bpt"
    s.settle(needs_rate, minor_gr)
    return s


def as_one_fault(source: Source, near: np.ndarray | None = None) -> Fault:
    """Return a source as one plane that can break from end to end, `near` a place if it can."""
    if isinstance(source, TiledFault):
        return source.as_one_fault(near)
    if isinstance(source, ParentFault | FaultOfGroup):
        return source.as_one_fault()
    if isinstance(source, Fault):
        return source
    if isinstance(source, ListedRuptures):
        raise GeohazError(f"'{source.name}' is a list of ruptures; draw the one you want as a line")
    raise GeohazError(f"'{source.name}' is not a fault but {source.kind} seismicity; pick a line")


def ruptures_of(
    rows: Sequence[tuple[int, Source]], discretisation: Discretisation, only_largest: bool = False
) -> list[Ruptures]:
    """The ruptures of the sources that have earthquakes, each given with its row in the run."""
    by_kind = defaultdict(list)
    for row, source in rows:
        if math.isfinite(source.recur_yr):
            by_kind[type(source)].append((row, source))
    sets: list[Ruptures] = []
    for kind in (kind for kind in KINDS.values() if kind in by_kind):
        these = by_kind[kind]
        if discretisation.sight is not None and issubclass(kind, Fault):
            these = _within(discretisation.sight, these)
        if these:
            sets += (kind.largest if only_largest else kind.ruptures)(these, discretisation)
    return sets


def _within(sight: Sight, faults: list[tuple[int, Source]]) -> list[tuple[int, Source]]:
    """Return the faults that may reach the sites, because cutting up the others takes long."""
    each = zip(faults, sight.km_to([fault.geometry for _, fault in faults]))
    return [(row, fault) for (row, fault), km in each if km - fault.width_km <= sight.reach_km]
