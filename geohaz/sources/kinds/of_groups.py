"""The faults of an OpenQuake model that no row of a layer could describe."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from geohaz.kernel.runs import greatest_on_sections
from geohaz.ruptures.base import Ruptures
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.kinds.fault import Fault
from geohaz.sources.kinds.listed import ListedSource
from geohaz.sources.rupture_list import RuptureList
from geohaz.sources.rupture_sets import NEVER_YR, RuptureSet

_MOST_LINES = 5000


@dataclass(kw_only=True)
class ListedRuptures(ListedSource):
    """Some or all of the ruptures of a non-parametric or a multi-fault source."""

    kind, legend, has_line = "ruptures", "fault", True

    model: RuptureList

    @classmethod
    def of(cls, name: str, model: RuptureList) -> Self:
        drawn = sorted(model.sheets, key=lambda sheet: -sheet.area_km2)[:_MOST_LINES]
        lines = list(dict.fromkeys(sheet.line for sheet in drawn))
        return cls(
            name=name,
            geometry=shapely.multilinestrings(lines) if lines[1:] else lines[0],
            mag=round(float(model.quake.mag.max()), 3),
            recur_yr=1 / max(float(model.rate.sum()), 1 / NEVER_YR),
            derived={"mag", "recur_yr"},
            model=model,
        )

    @property
    def least_mag(self) -> float:
        return round(float(self.model.quake.mag.min()), 3)

    @classmethod
    def ruptures(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        for row, s in rows:
            yield from s.model.placed(row, discretisation)

    @classmethod
    def largest(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        """Those that are the largest on any sheet."""
        for row, s in rows:
            model = s.model
            largest = greatest_on_sections(model.runs, model.quake.mag, len(model.sheets))
            is_largest = np.isin(np.arange(len(model.rate)), largest)
            yield from model.take(is_largest).placed(row, discretisation)


@dataclass(frozen=True, eq=False)
class FaultRows(RuptureSet):
    """The rows of one fault, of which only what lies below any `area` counts."""

    faults: Sequence[Fault]
    area: shapely.Geometry | None = None

    def rate_of(self, names: Collection[str], min_mag: float) -> float:
        return sum(fault.annual_rate(min_mag, self.area) for fault in self.faults)

    def within(self, area: shapely.Geometry) -> Self:
        return replace(self, area=area)

    def moment_rate(self, name: str) -> float:
        return sum(fault.moment_rate for fault in self.faults)


@dataclass(kw_only=True)
class FaultOfGroup(ListedSource):
    """An ordinary fault whose earthquakes depend on those of other sources."""

    kind, legend, has_line = "dependent", "fault", True

    model: FaultRows

    @classmethod
    def of(cls, name: str, model: FaultRows) -> Self:
        return cls(
            name=name,
            geometry=model.faults[0].line,
            mag=max(fault.mag for fault in model.faults),
            recur_yr=1 / model.rate_of([name], -np.inf),
            derived={"mag", "recur_yr"},
            model=model,
        )

    @property
    def least_mag(self) -> float:
        return min(fault.least_mag for fault in self.model.faults)

    def as_one_fault(self) -> Fault:
        return max(self.model.faults, key=lambda fault: fault.mag)

    @classmethod
    def ruptures(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        for row, s in rows:
            faults = s.model.faults
            yield from faults[0].ruptures([(row, fault) for fault in faults], discretisation)

    @classmethod
    def largest(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        for row, s in rows:
            fault = s.as_one_fault()
            yield from fault.largest([(row, fault)], discretisation)
