"""A parent fault of a fault system, whose ruptures may run on to other faults."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from geohaz.gmm.records import Quake, taken
from geohaz.ruptures.faults import FaultRuptures, whole_patches
from geohaz.ruptures.system import SystemRuptures
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.kinds.fault import Fault
from geohaz.sources.kinds.listed import ListedSource
from geohaz.sources.rupture_sets import FaultSystem
from geohaz.sources.trace import Trace, panels


@dataclass(kw_only=True)
class ParentFault(ListedSource):
    kind, legend, has_line = "system", "fault", True

    model: FaultSystem

    @classmethod
    def all_of(cls, system: FaultSystem) -> list[Self]:
        mags = np.where(system.largest >= 0, system.quake.mag[system.largest], 5)
        return [
            cls(
                name=name,
                geometry=shapely.line_merge(shapely.multilinestrings(system.lines[own])),
                mag=round(float(mags[own].max()), 3),
                recur_yr=1 / rate if rate else math.inf,
                derived={"mag", "recur_yr"},
                model=system,
            )
            for parent, (name, rate) in enumerate(zip(system.parents, system.participation()))
            for own in [system.parent == parent]
        ]

    @property
    def magnitude_range(self) -> tuple[float, float]:
        mags = self.model.quake.mag[self.model.breaking([self.name]) & (self.model.rate > 0)]
        return float(mags.min(initial=self.mag)), self.mag

    def as_one_fault(self) -> Fault:
        """It takes its magnitude from its own area, and its rake from its likeliest rupture."""
        system = self.model
        own = system.parent == system.parents.index(self.name)
        rates = np.where(system.breaking([self.name]), system.rate, 0)
        fault = Fault(
            name=self.name,
            geometry=self.geometry,
            recur_yr=self.recur_yr,
            dip=float(system.dip[own].mean()),
            dip_dir=float(system.heading[own][own.sum() // 2]),
            top_km=float(system.upper_km[own].mean()),
            bottom_km=float(system.bottom_km[own].mean()),
            rake=float(system.quake.rake[rates.argmax()]) if rates.any() else self.rake,
            derived={"mag", "renewal"},
        )
        fault.settle(needs_rate=False, minor_gr=False)
        return fault

    @classmethod
    def ruptures(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[SystemRuptures]:
        for system, row_of in _by_system(rows).items():
            sections = _sections(system, row_of, discretisation)
            every = SystemRuptures(sections, system.runs, system.quake, system.rate)
            yield (
                every if len(row_of) == len(system.parents) else every.take(system.breaking(row_of))
            )

    @classmethod
    def largest(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[FaultRuptures]:
        for system, row_of in _by_system(rows).items():
            quake = taken(system.quake, system.largest)
            chosen = np.isin(system.parents, list(row_of))[system.parent] & (system.largest >= 0)
            yield replace(_sections(system, row_of, discretisation), quake=quake).take(chosen)


def _by_system(rows: Sequence[tuple[int, ParentFault]]) -> dict[FaultSystem, dict[str, int]]:
    """Each fault system, with the row of each of its parent faults."""
    found: dict[FaultSystem, dict[str, int]] = defaultdict(dict)
    for row, parent in rows:
        found[parent.model][parent.name] = row
    return found


def _sections(
    system: FaultSystem, row_of: dict[str, int], discretisation: Discretisation
) -> FaultRuptures:
    """The sections as whole faults. Aseismic slip moves a top edge down the dip."""
    traces = Trace.of_simple(system.lines)
    surfaces, first_panel = panels(
        traces,
        discretisation.origin,
        system.dip,
        system.top_km,
        system.bottom_km,
        system.heading,
        system.upper_km,
    )
    # A rupture of a chosen fault may run on to one that was left out of the layer.
    row = np.array([row_of.get(name, min(row_of.values())) for name in system.parents], np.int32)
    return FaultRuptures(
        panels=surfaces,
        patches=whole_patches(first_panel),
        quake=Quake(np.zeros(len(traces), np.float32)),
        rate=np.ones(len(traces)),
        row=row[system.parent],
        all_distances=discretisation.all_distances,
        break_whole_faults=True,
    )
