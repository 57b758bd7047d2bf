"""A fault: a line, swept down its dip. It breaks whole, or in ruptures that float on it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import shapely

from geohaz.errors import GeohazError
from geohaz.geo import earth
from geohaz.gmm.records import quake_of
from geohaz.inputs import limits
from geohaz.ruptures.base import Ruptures
from geohaz.ruptures.faults import FaultRuptures, whole_patches
from geohaz.sources import scaling as relations
from geohaz.sources.discretisation import COARSER, Discretisation
from geohaz.sources.magnitudes import HALF_GR_FROM
from geohaz.sources.occurrence import Poisson
from geohaz.sources.source import Problem, Problems, Source
from geohaz.sources.trace import Trace, panels

NO_RATE = Problem("rate", "is missing; give slip_mmyr or recur_yr")

_MINOR_MMYR = 2.0
_SAME_LINE_KM = 0.1
_FORECAST_STEP_KM, _FORECAST_MAG_STEP = 0.05, 0.002


class _Floating(NamedTuple):
    """One size of rupture on one fault, and in how many places it falls along it and down it."""

    fault: int
    mag: float
    rate: float
    length_km: float
    width_km: float
    along: int
    down: int


@dataclass
class Fault(Source):
    kind, legend, has_line = "fault", "fault", True

    @cached_property
    def trace(self) -> Trace:
        """Oriented so that it dips to its right."""
        trace = Trace.of(self.line)
        return (
            trace.dipping_to(self.dip_dir) if self.dip < 90 and self.dip_dir is not None else trace
        )

    @property
    def length_km(self) -> float:
        return self.trace.length_km

    @property
    def area_km2(self) -> float:
        return self.length_km * self.width_km

    @property
    def implied_mmyr(self) -> float:
        return 1000 * self.moment_rate / relations.moment_of_slip_nm(self.area_km2, 1)

    @property
    def breaks_whole(self) -> bool:
        return self.mfd == "characteristic" and self.float_km is None

    @property
    def uses_rupture_step(self) -> bool:
        return not self.breaks_whole

    def cells(self) -> dict[str, object]:
        cells = super().cells()
        if self.dip < 90 and self.dip_dir is None:
            cells["dip_dir"] = round(self.trace.right_azimuth, 1)
        return cells

    def is_whole_at(self, mag: float) -> bool:
        is_largest = self.mfd == "characteristic" or (self.mfd == "half_gr" and mag >= self.mag)
        return is_largest and self.float_km is None

    def rupture_size_km(self, mag: float) -> tuple[float, float]:
        """The length and width of one earthquake's rupture."""
        if self.is_whole_at(mag):
            return self.length_km, self.width_km
        area = relations.rupture_area_km2(self.scaling, mag, self.rake)
        return relations.fitted(area, self.aspect, self.float_km, self.length_km, self.width_km)

    def count_within(self, area: shapely.Geometry, min_mag: float) -> float:
        """Those that break any of the trace within it."""
        km = _middles(math.ceil(self.length_km / _FORECAST_STEP_KM)) * self.length_km
        inside_before = np.append(0, np.cumsum(earth.lies_in(area, self.trace.at(km))))
        count = 0.0
        for mag, share in self.magnitudes.bins(_FORECAST_MAG_STEP):
            steps = max(round(len(km) * self.rupture_size_km(mag)[0] / self.length_km), 1)
            touching = np.mean(inside_before[steps:] > inside_before[:-steps])
            count += share * touching if mag >= min_mag - 1e-6 else 0
        return count

    def settle(self, needs_rate: bool, minor_gr: bool) -> None:
        super().settle(needs_rate, minor_gr)
        if "mag" in self.derived:
            self._derive_magnitude()
            super().settle(needs_rate, minor_gr)
        if "recur_yr" in self.derived:
            self.recur_yr = self._repeat_time()
        if minor_gr and self._is_minor():
            self.mfd = "half_gr"
            vars(self).pop("magnitudes", None)

    def _problems_of_shape(self) -> Iterator[Problem]:
        column = "geometry"
        try:
            Trace.of(self.geometry)
            column = "dip_dir"
            _ = self.trace
        except GeohazError as error:
            yield Problem(column, str(error))

    def problems(self, needs_rate: bool) -> Iterator[Problem]:
        yield from self._problems_of_shape()
        yield from super().problems(needs_rate)
        if needs_rate and "recur_yr" in self.derived and self.slip_mmyr is None:
            yield NO_RATE
        if self.hypo_km is not None:
            yield Problem("hypo_km", "is for an area or a point, and not for a fault's line")
        if "mag" in self.derived and self.scaling == "slip" and self.slip_m is None:
            yield Problem("slip_m", "is missing; scaling 'slip' finds the magnitude from it")

    def _derive_magnitude(self) -> None:
        self.mag = relations.magnitude(
            self.scaling,
            length_km=min(self.float_km or math.inf, self.length_km),
            width_km=self.width_km,
            rake=self.rake,
            slip_mmyr=self.slip_mmyr or 0,
            slip_m=self.slip_m or 0,
        )
        if self.mag > 9.8:
            message = f"comes out as {self.mag:.1f}; check the line, dip and depths, or give mag"
            raise Problems([Problem("mag", message)])

    def _repeat_time(self) -> float:
        rate_m_yr = (self.seismic_mmyr or 0) / 1000
        if rate_m_yr == 0:
            return math.inf
        if self.slip_m is not None and not self.has_many_magnitudes:
            # A rupture of a stated length moves only its own share of the fault.
            return self.slip_m / rate_m_yr * min((self.float_km or math.inf) / self.length_km, 1)
        moment_rate = relations.moment_of_slip_nm(self.area_km2, rate_m_yr)
        return self.magnitudes.moment(self.scaling) / moment_rate / self.mean_over_median

    def _is_minor(self) -> bool:
        """The Working Group (1996) calls a fault minor if it slips 2 mm/yr or less."""
        if self.mfd != "characteristic" or self.occurrence != Poisson() or self.mag <= HALF_GR_FROM:
            return False
        return (self.implied_mmyr if self.slip_mmyr is None else self.slip_mmyr) <= _MINOR_MMYR

    def doubts(self, edited: set[str], alone: bool) -> Iterator[str]:
        yield from self._doubts_of_plane()
        yield from self._doubts_of_rate(edited, alone)
        yield from super().doubts(edited, alone)

    def _doubts_of_plane(self) -> Iterator[str]:
        if self.dip < 90 and self.dip_dir is None:
            yield "no dip_dir, so taken to dip to the right of the line as drawn"
        if "dip" in self.defaulted and 45 < abs(self.rake) < 135:
            yield "dip-slip with no dip, so taken as vertical"
        elif "dip" in self.defaulted and self.dip_dir is not None:
            yield "a dip_dir but no dip, so taken as vertical"
        if self.dip < 65 and "rake" in self.defaulted and self.rake == 180:
            yield "dipping with no rake, so taken as strike-slip"
        if self.trace.strands_km > _SAME_LINE_KM:
            yield (
                "its line has strands side by side, and only the longest is counted; give a strand "
                "a row of its own if it has its own slip"
            )

    def _doubts_of_rate(self, edited: set[str], alone: bool) -> Iterator[str]:
        if "recur_yr" not in self.derived:
            if edited & {"slip_mmyr", "creep_mmyr", "slip_m"}:
                remedy = f'; add --set "{self.name}.recur_yr="' if alone else ""
                yield f"recur_yr is given, so the edited slip has no effect{remedy}"
            elif (
                not self.bundled and self.seismic_mmyr and self.implied_mmyr > 2 * self.seismic_mmyr
            ):
                yield (
                    "mag and recur_yr, which were used, imply over twice the slip rate that is "
                    "given; `geohaz check` has the figures"
                )
        elif self.slip_mmyr == 0 and "slip_mmyr" not in edited:
            yield (
                "the slip rate is 0, so there are no earthquakes; if that stands for not known, "
                "the hazard nearby is too low"
            )
        elif self.mfd == "floating" and self.slip_m is not None and self.float_km is None:
            share = math.prod(self.rupture_size_km(self.mag)) / self.area_km2
            if share < 0.99:
                yield (
                    "slip_m over the slip rate was taken as the time between earthquakes anywhere "
                    f"on the fault, though each breaks only {share:.0%} of it; if it is the time "
                    f'at one place, add --set "{self.name}.recur_yr={share * self.recur_yr:.4g}"'
                )

    @classmethod
    def ruptures(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        if unbroken := [(row, fault) for row, fault in rows if fault.breaks_whole]:
            yield whole_faults(unbroken, discretisation.origin, discretisation.all_distances)
        if floating := [(row, fault) for row, fault in rows if not fault.breaks_whole]:
            yield _floating(floating, discretisation)

    @classmethod
    def largest(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        yield whole_faults(rows, discretisation.origin, discretisation.all_distances)


def whole_faults(
    rows: Sequence[tuple[int, Fault]], origin: np.ndarray, all_distances: bool
) -> FaultRuptures:
    """One rupture for each fault, that breaks all of it."""
    faults = [fault for _, fault in rows]
    mag, rake, dip, top, bottom, width, recur_yr = np.array(
        [(f.mag, f.rake, f.dip, f.top_km, f.bottom_km, f.width_km, f.recur_yr) for f in faults]
    ).T
    surfaces, first_panel = panels([f.trace for f in faults], origin, dip, top, bottom)
    return FaultRuptures(
        panels=surfaces,
        patches=whole_patches(first_panel),
        quake=quake_of(mag=mag, rake=rake, dip=dip, ztor=top, width=width, zhyp=(top + bottom) / 2),
        rate=1 / recur_yr,
        row=np.array([row for row, _ in rows], np.int32),
        all_distances=all_distances,
        break_whole_faults=True,
    )


def _floating(rows: Sequence[tuple[int, Fault]], discretisation: Discretisation) -> FaultRuptures:
    """Ruptures at evenly spaced places along strike and down dip, wholly inside the fault."""
    sizes = [size for f, (_, fault) in enumerate(rows) for size in _sizes(f, fault, discretisation)]
    counts = [size.along * size.down for size in sizes]
    limits.require(sum(counts), limits.RUPTURES, "ruptures", COARSER)
    whole = whole_faults(rows, discretisation.origin, discretisation.all_distances)
    copies = whole.take(np.repeat([size.fault for size in sizes], counts))
    for size, end, count in zip(sizes, np.cumsum(counts), counts):
        fault, these = rows[size.fault][1], slice(end - count, end)
        start = np.repeat(_middles(size.along), size.down) * (fault.length_km - size.length_km)
        share = size.width_km / fault.width_km
        top = np.tile(_middles(size.down), size.along) * (1 - share)
        patches = copies.patches[these]
        first, last = patches["first_panel"][0], patches["last_panel"][0]
        joints = whole.panels["start"][first + 1 : last + 1]
        patches["first_panel"] = first + joints.searchsorted(start + 1e-4)
        last_panel = first + joints.searchsorted(start + size.length_km - 1e-4)
        patches["last_panel"] = np.maximum(last_panel, patches["first_panel"])
        patches["start"], patches["end"] = start, start + size.length_km
        patches["top"], patches["bottom"] = top, top + share
        height = fault.bottom_km - fault.top_km
        copies.quake.mag[these], copies.quake.width[these] = size.mag, size.width_km
        copies.quake.ztor[these] = fault.top_km + top * height
        copies.quake.zhyp[these] = fault.top_km + (top + share / 2) * height
        copies.rate[these] = size.rate / count
    return replace(copies, break_whole_faults=False)


def _sizes(number: int, fault: Fault, discretisation: Discretisation) -> Iterator[_Floating]:
    def places(slack_km: float) -> int:
        return max(math.ceil(slack_km / discretisation.step_km - 1e-6), 1)

    for mag, count in fault.magnitudes.bins(discretisation.mag_step):
        length, width = fault.rupture_size_km(mag)
        if fault.dip == 90 and not discretisation.uses_depth:
            width = fault.width_km  # seen from above, every depth is the same
        along, down = places(fault.length_km - length), places(fault.width_km - width)
        yield _Floating(number, mag, count / fault.recur_yr, length, width, along, down)


def _middles(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count
