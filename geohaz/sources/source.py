"""One row of a fault layer, checked and completed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from geohaz.errors import GeohazError, some, unknown
from geohaz.sources import scaling as relations
from geohaz.sources.magnitudes import HALF_GR_FROM, Magnitudes
from geohaz.sources.renewal import Clock
from geohaz.sources.schema import COLUMNS
from geohaz.sources.trace import Trace

_KINDS = {"LineString": "fault", "MultiLineString": "fault", "Polygon": "area"}
_KINDS |= {"MultiPolygon": "area", "Point": "point"}
_MINOR_MMYR = 2.0

Problem = tuple[str, str]  # a column, and what is wrong with it and how to mend it


@dataclass
class Source:
    """The fields are the layer's columns. Geometry is in degrees on WGS84.

    `kind` is `fault`, `area` or `point`; or `system` or `grid` for a row that only stands for
    earthquakes held in the separate `model`. A source that never breaks has `recur_yr` infinite.
    `bundled` names the bundled layer that the row came from.
    """

    name: str
    geometry: Any
    kind: str
    mag: float
    recur_yr: float
    slip_mmyr: float | None = None
    creep_mmyr: float = 0.0
    slip_m: float | None = None
    dip: float = 90.0
    dip_dir: float | None = None
    rake: float = 180.0
    top_km: float = 0.0
    bottom_km: float = 15.0
    hypo_km: float | None = None
    last_event: float | None = None
    renewal: str = "poisson"
    sigma: float = 0.5
    sigma_p: float = 0.0
    mfd: str = "characteristic"
    mag_min: float = 5.0
    b_value: float = 0.9
    float_km: float | None = None
    aspect: float = 2.0
    scaling: str = "wc94"
    group: str | None = None
    branch: str | None = None
    weight: float | None = None
    model: Any = None
    bundled: str | None = None
    trace: Any = None
    derived: set[str] = field(default_factory=set)
    defaulted: set[str] = field(default_factory=set)
    other: dict[str, Any] = field(default_factory=dict)

    @property
    def width_km(self) -> float:
        return (self.bottom_km - self.top_km) / math.sin(math.radians(self.dip))

    @property
    def area_km2(self) -> float:
        return self.trace.length_km * self.width_km

    @property
    def seismic_mmyr(self) -> float | None:
        return None if self.slip_mmyr is None else self.slip_mmyr - self.creep_mmyr

    @cached_property
    def magnitudes(self) -> Magnitudes:
        return Magnitudes.of(self.mfd, self.mag, self.mag_min, self.b_value)

    @property
    def mean_over_median(self) -> float:
        """The mean repeat time over `recur_yr`, which for `lognormal` is the median."""
        return math.exp(self.sigma**2 / 2) if self.renewal == "lognormal" else 1.0

    @property
    def mean_recur_yr(self) -> float:
        return self.recur_yr * self.mean_over_median

    @property
    def moment_rate(self) -> float:
        """The moment that its earthquakes release, N m a year."""
        return self.magnitudes.moment(self.scaling) / self.mean_recur_yr

    @property
    def implied_mmyr(self) -> float:
        """The slip rate that a fault's earthquakes add up to."""
        return 1000 * self.moment_rate / relations.moment_of_slip_nm(self.area_km2, 1)

    @property
    def breaks_whole(self) -> bool:
        """Whether it is a fault whose one earthquake breaks all of it."""
        return self.kind == "fault" and self.mfd == "characteristic" and self.float_km is None

    @property
    def is_renewal(self) -> bool:
        return self.renewal != "poisson" and math.isfinite(self.recur_yr)

    def clock(self, start: float) -> Clock:
        elapsed = start - (self.last_event or 0)
        return Clock(self.renewal, self.recur_yr, self.sigma, self.sigma_p, elapsed)

    def probability(self, start: float, years: float, min_mag: float = -math.inf) -> float:
        """The chance of at least one earthquake in the window, if its branch is the true one."""
        count = self.magnitudes.count(min_mag)
        if self.is_renewal:
            return count * self.clock(start).probability(years)
        return -math.expm1(-years * count / self.recur_yr)

    def rupture_size_km(self, mag: float) -> tuple[float, float]:
        """The length and width of one earthquake's rupture."""
        fault = self.kind == "fault"
        longest = self.trace.length_km if fault else math.inf
        whole = self.mfd == "characteristic" or (self.mfd == "half_gr" and mag >= self.mag)
        if fault and whole and self.float_km is None:
            return longest, self.width_km
        if not fault and self.bottom_km - self.top_km < 1:
            return 0.0, 0.0
        area = relations.rupture_area_km2(self.scaling, mag, self.rake)
        if self.float_km is not None:
            return min(self.float_km, longest), min(area / self.float_km, self.width_km)
        width = min(max(math.sqrt(area / self.aspect), area / longest), self.width_km)
        return min(area / width, longest), width


def matching(names: Iterable[str], wanted: str, several: bool = False) -> list[str]:
    """The name that is wanted, or those that start so: just one, unless `several`."""
    names, key = list(dict.fromkeys(names)), wanted.strip().casefold()
    found = [name for name in names if name == wanted.strip()]
    found = found or [name for name in names if name.casefold() == key]
    found = found or [name for name in names if name.casefold().startswith(key)]
    if not found:
        raise unknown("fault", wanted, names)
    if len(found) > 1 and not several:
        raise GeohazError(f"fault '{wanted}' could be {some(found)}; give more of its name")
    return found


class Problems(Exception):
    """All that is wrong with one row."""

    def __init__(self, found: list[Problem]) -> None:
        self.found = found


def complete(
    given: dict[str, Any], geometry: Any, minor_gr: bool = False, needs_rate: bool = True
) -> Source:
    """A source from its parsed cells, with defaults filled in and the rest derived."""
    if geometry is None or geometry.is_empty:
        raise Problems([("geometry", "is missing; draw the fault's line")])
    kind = _KINDS.get(geometry.geom_type)
    if kind is None:
        raise Problems([("geometry", f"is a {geometry.geom_type}; use a line or a polygon")])
    fields: dict[str, Any] = {"mag": math.nan, "recur_yr": math.nan} | given
    s = Source(geometry=geometry, kind=kind, **fields)
    s.defaulted = {n for n, c in COLUMNS.items() if c.default is not None and n not in given}
    s.derived = {"mag", "recur_yr", "renewal"} - set(given)
    s.rake = s.rake - 360 if s.rake > 180 else s.rake
    if "renewal" in s.derived and s.last_event is not None and s.mfd == "characteristic":
        s.renewal = "bpt"

    found = _shape(s) + _contradictions(s, needs_rate)
    if not found and "mag" in s.derived:
        found += _derive_magnitude(s)
    if s.mfd in ("gr", "yc85") and s.mag_min >= s.mag:
        found.append(("mag_min", f"{s.mag_min:g} is not below mag {s.mag:.2f}; lower it"))
    if found:
        raise Problems(found)
    if "recur_yr" in s.derived:
        s.recur_yr = _repeat_time(s)
    if minor_gr and _is_minor(s):
        s.mfd = "half_gr"
        vars(s).pop("magnitudes", None)
    return s


def _shape(s: Source) -> list[Problem]:
    """Set the trace of a fault, oriented so that it dips to its right."""
    if s.kind == "area":
        lonlat = shapely.get_coordinates(s.geometry)
        if np.ptp(lonlat[:, 0]) < 180 and not s.geometry.is_valid:
            s.geometry = shapely.make_valid(s.geometry, method="structure", keep_collapsed=False)
        return [("geometry", "encloses no area; redraw it")] * (s.geometry.area == 0)
    if s.kind == "point":
        return []
    column = "geometry"
    try:
        s.trace = Trace.of(s.geometry)
        if s.dip < 90 and s.dip_dir is not None:
            column = "dip_dir"
            s.trace = s.trace.dipping_to(s.dip_dir)
    except GeohazError as error:
        return [(column, str(error))]
    return []


def _contradictions(s: Source, needs_rate: bool) -> list[Problem]:
    fault, no_rate = s.kind == "fault", needs_rate and "recur_yr" in s.derived
    rules = [
        (
            s.bottom_km < s.top_km or (fault and s.bottom_km == s.top_km),
            "bottom_km",
            f"{s.bottom_km:g} is not below top_km {s.top_km:g}; depths count downwards",
        ),
        (
            s.creep_mmyr > (math.inf if s.slip_mmyr is None else s.slip_mmyr),
            "creep_mmyr",
            f"is above slip_mmyr {s.slip_mmyr}; creep is a part of the slip rate",
        ),
        (
            fault and no_rate and s.slip_mmyr is None,
            "rate",
            "is missing; give slip_mmyr or recur_yr",
        ),
        (not fault and no_rate, "recur_yr", f"is missing; every {s.kind} source needs it"),
        (not fault and "mag" in s.derived, "mag", f"is missing; every {s.kind} source needs it"),
        (
            s.renewal != "poisson" and s.last_event is None,
            "renewal",
            "needs a last_event; give one, or use poisson",
        ),
        (
            s.renewal != "poisson" and s.mfd != "characteristic",
            "renewal",
            f"cannot time the many earthquakes of mfd {s.mfd}; use poisson",
        ),
        (
            s.group is None and (s.branch is not None or s.weight not in (None, 1)),
            "group",
            "is missing; a branch or a weight belongs to a logic-tree group",
        ),
        (
            s.hypo_km is not None and (fault or not s.top_km <= s.hypo_km <= s.bottom_km),
            "hypo_km",
            "must lie between top_km and bottom_km, and is not for a fault's line",
        ),
        (s.group is not None and s.weight is None, "weight", "is missing; every branch needs one"),
    ]
    return [(column, message) for broken, column, message in rules if broken]


def _derive_magnitude(s: Source) -> list[Problem]:
    if s.scaling == "slip" and s.slip_m is None:
        return [("slip_m", "is missing; scaling 'slip' finds the magnitude from it")]
    s.mag = relations.magnitude(
        s.scaling,
        length_km=min(s.float_km or math.inf, s.trace.length_km),
        width_km=s.width_km,
        rake=s.rake,
        slip_mmyr=s.slip_mmyr or 0,
        slip_m=s.slip_m or 0,
    )
    if s.mag > 9.8:
        return [("mag", f"comes out as {s.mag:.1f}; check the line, dip and depths, or give mag")]
    return []


def _repeat_time(s: Source) -> float:
    rate = (s.seismic_mmyr or 0) / 1000
    if rate == 0 or s.kind != "fault":
        return math.inf
    if s.slip_m is not None and s.mfd in ("characteristic", "floating", "half_gr"):
        # A rupture of a stated length moves only its own share of the fault.
        return s.slip_m / rate * min((s.float_km or math.inf) / s.trace.length_km, 1)
    mean = s.magnitudes.moment(s.scaling) / relations.moment_of_slip_nm(s.area_km2, rate)
    return mean / s.mean_over_median


def _is_minor(s: Source) -> bool:
    """The Working Group (1996) calls a fault minor if it slips 2 mm/yr or less."""
    if s.kind != "fault" or s.mfd != "characteristic" or s.is_renewal or s.mag <= HALF_GR_FROM:
        return False
    return (s.implied_mmyr if s.slip_mmyr is None else s.slip_mmyr) <= _MINOR_MMYR
