"""What all sources have: the columns of one row of a fault layer, and its chance of rupture.

Each kind of source is a subclass in `kinds`. Nothing else asks what kind a source is.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import shapely

from geohaz.errors import GeohazError, some, unknown
from geohaz.gmm.tectonics import ACTIVE, INTERFACE, SLAB, STABLE, setting_of
from geohaz.ruptures.base import Ruptures
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.magnitudes import Magnitudes
from geohaz.sources.occurrence import Occurrence, Poisson, Renewal
from geohaz.sources.rupture_sets import RuptureSet
from geohaz.sources.schema import COLUMNS

_BELOW_CRUST_KM = 50  # few crustal earthquakes are as deep
_BELOW_INTERFACES_KM = 80  # few interfaces are locked as deep
_ABOVE_SLABS_KM = 25  # few within a slab are as shallow


class Problem(NamedTuple):
    """What is wrong with a column of one row, and how to mend it."""

    column: str
    message: str


class Problems(Exception):
    """All that is wrong with one row."""

    def __init__(self, found: Iterable[Problem]) -> None:
        self.found = list(found)


def _usual(column: str) -> Any:  # noqa: ANN401
    return COLUMNS[column].default


@dataclass
class Source(ABC):
    """The fields up to `region` are the layer's columns. Geometry is in degrees on WGS84.

    A source that never breaks has `recur_yr` infinite. `derived` and `defaulted` name the columns
    that were not given, `other` holds the user's own, and `bundled` names the bundled layer that
    the row came from. The tectonic `region` picks its ground-motion models.
    """

    kind: ClassVar[str]  # as a saved layer has it
    legend: ClassVar[str | None]  # what a map calls it; None if it is not drawn
    is_background: ClassVar[bool] = False  # its earthquakes fall anywhere within its outline
    has_line: ClassVar[bool] = False  # it is a mapped fault

    name: str
    geometry: shapely.Geometry
    mag: float = math.nan
    recur_yr: float = math.nan
    slip_mmyr: float | None = None
    creep_mmyr: float = _usual("creep_mmyr")
    slip_m: float | None = None
    dip: float = _usual("dip")
    dip_dir: float | None = None
    rake: float = _usual("rake")
    top_km: float = _usual("top_km")
    bottom_km: float = _usual("bottom_km")
    hypo_km: float | None = None
    last_event: float | None = None
    renewal: str = "poisson"
    sigma: float = _usual("sigma")
    sigma_p: float = _usual("sigma_p")
    mfd: str = _usual("mfd")
    mag_min: float = _usual("mag_min")
    b_value: float = _usual("b_value")
    float_km: float | None = None
    aspect: float = _usual("aspect")
    scaling: str = _usual("scaling")
    group: str | None = None
    branch: str | None = None
    weight: float | None = None
    region: str = ACTIVE
    bundled: str | None = None
    derived: set[str] = field(default_factory=set)
    defaulted: set[str] = field(default_factory=set)
    other: dict[str, object] = field(default_factory=dict)

    @classmethod
    @abstractmethod
    def ruptures(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        """Every rupture of some sources of this kind, each given with its row in the run."""

    @classmethod
    @abstractmethod
    def largest(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        """Each source's largest earthquake, wherever it can happen."""

    def settle(self, needs_rate: bool, minor_gr: bool) -> None:
        """Check a row as it was read, and derive what it lacks. Raises Problems."""
        if found := list(self.problems(needs_rate)):
            raise Problems(found)

    def problems(self, needs_rate: bool) -> Iterator[Problem]:
        is_flat = self.bottom_km == self.top_km and "bottom_km" not in self.derived
        if self.bottom_km < self.top_km or (self.has_line and is_flat):
            message = (
                f"{self.bottom_km:g} is not below top_km {self.top_km:g}; depths count downwards"
            )
            yield Problem("bottom_km", message)
        if self.slip_mmyr is not None and self.creep_mmyr > self.slip_mmyr:
            message = f"is above slip_mmyr {self.slip_mmyr}; creep is a part of the slip rate"
            yield Problem("creep_mmyr", message)
        if self.renewal != "poisson" and self.last_event is None:
            yield Problem("renewal", "needs a last_event; give one, or use poisson")
        if self.renewal != "poisson" and self.mfd != "characteristic":
            message = f"cannot time the many earthquakes of mfd {self.mfd}; use poisson"
            yield Problem("renewal", message)
        if self.group is None and (self.branch is not None or self.weight not in (None, 1)):
            yield Problem("group", "is missing; a branch or a weight belongs to a logic-tree group")
        if self.group is not None and self.weight is None:
            yield Problem("weight", "is missing; every branch needs one")
        if self.has_many_magnitudes and self.mag_min >= self.mag:
            yield Problem("mag_min", f"{self.mag_min:g} is not below mag {self.mag:.2f}; lower it")

    def doubts(self, edited: set[str], alone: bool) -> Iterator[str]:
        """Assumptions that could make a map wrong, and values that have no effect.

        `edited` are the columns that `--set` gave. `alone` says that no other row has its name.
        """
        if self.bundled and not edited:
            return
        for column in self._idle_columns():
            if getattr(self, column) != COLUMNS[column].default:
                source = f"{self.renewal} {self.kind} source whose mfd is {self.mfd}"
                yield f"{column} has no effect on a {source}"
        yield from self._doubts_of_depth()
        if self.b_value == 0 and self.magnitudes.pieces:
            yield "b_value is 0, so all magnitudes are equally common; leave it blank if not known"

    def _doubts_of_depth(self) -> Iterator[str]:
        setting = setting_of(self.region)
        depth = (self.top_km + self.bottom_km) / 2 if self.hypo_km is None else self.hypo_km
        if setting == SLAB and self.bottom_km < _ABOVE_SLABS_KM:
            yield (
                f"it is a slab, and yet lies wholly above {_ABOVE_SLABS_KM} km; give its top_km "
                "and bottom_km"
            )
        elif setting == INTERFACE and "bottom_km" in self.defaulted:
            yield (
                f"an interface with no bottom_km, so taken to end at {self.bottom_km:g} km; most "
                "reach 40 km or more, and the hazard above that part is missing"
            )
        elif setting == INTERFACE and self.bottom_km > _BELOW_INTERFACES_KM:
            yield (
                f"it is an interface, and yet reaches below {_BELOW_INTERFACES_KM} km; few break "
                "below 60 km, so keep only its upper part, and give the rest as a slab"
            )
        elif setting in (ACTIVE, STABLE) and depth > _BELOW_CRUST_KM:
            yield (
                f"its earthquakes are over {_BELOW_CRUST_KM} km deep, and yet get a model of the "
                "crust; if it is a slab, give it that `region`"
            )

    def _idle_columns(self) -> Iterator[str]:
        if self.renewal == "poisson":
            yield from ("sigma", "sigma_p")
        if not self.has_many_magnitudes:
            yield from ("mag_min",) if self.mfd == "half_gr" else ("mag_min", "b_value")
        if self.breaks_whole or self.float_km is not None:
            yield "aspect"
        if (self.has_many_magnitudes or not self.has_line) and self.scaling != "slip":
            yield "slip_m"
        if self.mfd != "characteristic":
            yield "last_event"

    def cells(self) -> dict[str, object]:
        """Its values in a saved layer."""
        cells = {name: getattr(self, name) for name in COLUMNS}
        return cells if math.isfinite(self.recur_yr) else cells | {"recur_yr": None}

    @staticmethod
    def outline(geometry: shapely.Geometry) -> shapely.Geometry:
        """A line to draw, and to save: a shapefile holds only one type of shape."""
        return geometry

    @staticmethod
    def from_outline(line: shapely.Geometry) -> shapely.Geometry:
        return line

    @property
    def line(self) -> shapely.Geometry:
        """The top edge of one that `has_line`."""
        return self.geometry

    @property
    def rupture_set(self) -> RuptureSet | None:
        """The model that holds its earthquakes, if the row only stands for them."""
        return None

    @property
    def is_off_faults(self) -> bool:
        """Whether it stands for the crust's unmapped faults."""
        return self.is_background and setting_of(self.region) not in (INTERFACE, SLAB)

    @property
    def breaks_whole(self) -> bool:
        """Whether it is a fault whose one earthquake breaks all of it."""
        return False

    @property
    def uses_rupture_step(self) -> bool:
        return False

    @property
    def length_km(self) -> float | None:
        return None

    @property
    def width_km(self) -> float:
        return (self.bottom_km - self.top_km) / math.sin(math.radians(self.dip))

    @property
    def seismic_mmyr(self) -> float | None:
        return None if self.slip_mmyr is None else self.slip_mmyr - self.creep_mmyr

    @property
    def has_many_magnitudes(self) -> bool:
        return self.mfd in ("gr", "yc85")

    @property
    def least_mag(self) -> float:
        return self.mag_min if self.has_many_magnitudes else self.mag

    @property
    def magnitude_range(self) -> tuple[float, float]:
        """The least and the greatest magnitude that its `annual_rate` counts."""
        lows = [piece[0] for piece in self.magnitudes.pieces]
        return min(self.least_mag, self.mag, *lows), self.mag

    @cached_property
    def magnitudes(self) -> Magnitudes:
        return Magnitudes.of(self.mfd, self.mag, self.mag_min, self.b_value)

    @property
    def mean_over_median(self) -> float:
        """The mean repeat time over `recur_yr`, which for `lognormal` is the median."""
        return math.exp(self.sigma**2 / 2) if self.renewal == "lognormal" else 1.0

    @property
    def moment_rate(self) -> float:
        """The moment that its earthquakes release, N m a year."""
        return self.magnitudes.moment(self.scaling) / (self.recur_yr * self.mean_over_median)

    @property
    def implied_mmyr(self) -> float:
        """The slip rate that its earthquakes add up to; NaN if it has no surface."""
        return math.nan

    @property
    def occurrence(self) -> Occurrence:
        if self.renewal == "poisson" or math.isinf(self.recur_yr):
            return Poisson()
        return Renewal(self.renewal, self.recur_yr, self.sigma, self.sigma_p, self.last_event or 0)

    def count_within(self, area: shapely.Geometry, min_mag: float) -> float:
        """How many earthquakes break the ground below an area, in each `recur_yr`."""
        raise NotImplementedError

    def annual_rate(self, min_mag: float, area: shapely.Geometry | None = None) -> float:
        """Return the long-term rate of its earthquakes from a magnitude up, perhaps in an area."""
        count = self.magnitudes.count(min_mag) if area is None else self.count_within(area, min_mag)
        return count / self.recur_yr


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


def late_events(sources: Iterable[Source], start: float) -> list[str]:
    """The problems of faults whose last earthquake lies inside or after the window."""
    return [
        f"fault '{s.name}': last_event {s.last_event:g} is after the start, {start:.6g}; "
        "give a later --start or an earlier event"
        for s in sources
        if s.last_event is not None and s.last_event > start + 1e-6
    ]
