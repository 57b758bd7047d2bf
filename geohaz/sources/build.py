"""From sources to rupture arrays."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from geohaz import earth, limits
from geohaz.kernel import distance as columns
from geohaz.sources.catalogues import FaultSystem
from geohaz.sources.distributed import COARSER, Distributed
from geohaz.sources.ruptures import FaultRuptures, Ruptures, SystemRuptures
from geohaz.sources.source import Source
from geohaz.sources.trace import panels

MAG_NODE = 0.05  # ruptures of a fault system are merged within bins this wide
_RARE = 1e-9  # a year; rarer ruptures are merged whatever their dip, depth and width


@dataclass(frozen=True)
class Builder:
    """How finely to cut sources up, and what the ground-motion models can tell apart.

    `same_rake` maps rakes to one representative of each set that the models treat alike.
    """

    origin: np.ndarray
    rjb_only: bool
    uses_depth: bool
    same_rake: Callable[[np.ndarray], np.ndarray]
    step_km: float = 1.0
    mag_step: float = 0.1
    exact: bool = False

    @property
    def _distributed(self) -> Distributed:
        steps = (2 * self.step_km, self.mag_step)
        return Distributed(self.origin, self.rjb_only, self.uses_depth, *steps, self.exact)

    def build(self, sources: Sequence[Source]) -> list[Ruptures]:
        """Every rupture of every source that has earthquakes."""
        live = [(row, s) for row, s in enumerate(sources) if math.isfinite(s.recur_yr)]
        faults = [(row, s) for row, s in live if s.kind == "fault"]
        floats = [s.mfd != "characteristic" or s.float_km is not None for _, s in faults]
        sets: list[Ruptures] = []
        if not all(floats):
            sets.append(self.whole([fault for fault, f in zip(faults, floats) if not f]))
        if any(floats):
            sets.append(self._floating([fault for fault, f in zip(faults, floats) if f]))
        if areas := [(row, s) for row, s in live if s.kind in ("area", "point")]:
            sets += self._distributed.areas(areas)
        sets += [self._distributed.grid(row, s.model) for row, s in live if s.kind == "grid"]
        return sets + [self._system(model, rows) for model, rows in _systems(sources).items()]

    def largest(self, sources: Sequence[Source]) -> list[Ruptures]:
        """Each source's largest earthquake, wherever it can happen."""
        live = [(row, s) for row, s in enumerate(sources) if math.isfinite(s.recur_yr)]
        sets: list[Ruptures] = []
        if faults := [(row, s) for row, s in live if s.kind == "fault"]:
            sets.append(self.whole(faults))
        if areas := [(row, s) for row, s in live if s.kind in ("area", "point")]:
            largest = [(r, replace(s, mfd="characteristic", dip_dir=None)) for r, s in areas]
            sets += self._distributed.areas(largest)
        for row, s in live:
            if s.kind == "grid":
                rates = s.model.rates
                top = (rates > 0) & (np.cumsum(rates[:, ::-1] > 0, axis=1)[:, ::-1] == 1)
                sets.append(self._distributed.grid(row, replace(s.model, rates=rates * top)))
        for model, rows in _systems(sources).items():
            sections = replace(self._sections(model, rows), quake=model.quake[model.largest])
            chosen = np.isin(model.parents, list(rows))[model.parent]
            sets.append(sections.take(chosen & (model.largest >= 0)))
        return sets

    def whole(self, faults: Sequence[tuple[int, Source]]) -> FaultRuptures:
        """One rupture for each fault, that breaks all of it."""
        planes = np.array([(s.dip, s.top_km, s.bottom_km, np.nan) for _, s in faults]).T
        table, first = panels([s.trace for _, s in faults], *planes)
        table[:, :3] -= self.origin
        quake = [
            (s.mag, s.rake, s.dip, s.top_km, s.width_km, (s.top_km + s.bottom_km) / 2)
            for _, s in faults
        ]
        return FaultRuptures(
            panels=table.astype(np.float32),
            span=np.column_stack([first[:-1], first[1:]]).astype(np.int32),
            clip=np.tile(np.array([0, 1e6, 0, 1], np.float32), (len(faults), 1)),
            quake=np.array(quake, np.float32),
            rate=np.array([1 / s.recur_yr for _, s in faults]),
            row=np.array([row for row, _ in faults], np.int32),
            kind=np.zeros(len(faults), np.int32),
            rjb_only=self.rjb_only,
        )

    def _floating(self, faults: Sequence[tuple[int, Source]]) -> FaultRuptures:
        """Ruptures at evenly spaced places along strike and down dip, wholly inside the fault."""
        plans = []
        for f, (_, s) in enumerate(faults):
            for mag, count in s.magnitudes.bins(self.mag_step):
                length, width = s.rupture_size_km(mag)
                if s.dip == 90 and not self.uses_depth:
                    width = s.width_km  # seen from above, every depth is the same
                along, down = (
                    self._places(s.trace.length_km - length),
                    self._places(s.width_km - width),
                )
                plans.append((f, mag, count / s.recur_yr, length, width, along, down))
        limits.require(sum(p[5] * p[6] for p in plans), limits.RUPTURES, "ruptures", COARSER)

        whole = self.whole(faults)
        ruptures = whole.take(np.repeat([p[0] for p in plans], [p[5] * p[6] for p in plans]))
        end = 0
        for f, mag, rate, length, width, along, down in plans:
            s, these = faults[f][1], slice(end, end + along * down)
            end = these.stop
            start = np.repeat((np.arange(along) + 0.5) / along, down) * (s.trace.length_km - length)
            part = width / s.width_km
            top = np.tile((np.arange(down) + 0.5) / down, along) * (1 - part)
            first, stop = whole.span[f]
            edges = whole.panels[first + 1 : stop, columns.START]
            low = edges.searchsorted(start + 1e-4)
            high = np.maximum(edges.searchsorted(start + length - 1e-4), low)
            height = s.bottom_km - s.top_km
            ruptures.span[these] = first + np.column_stack([low, high + 1])
            ruptures.clip[these] = np.column_stack([start, start + length, top, top + part])
            ruptures.quake[these, 0], ruptures.quake[these, 4] = mag, width
            ruptures.quake[these, 3] = s.top_km + top * height
            ruptures.quake[these, 5] = s.top_km + (top + part / 2) * height
            ruptures.rate[these] = rate / (along * down)
        return ruptures

    def _places(self, slack_km: float) -> int:
        return max(math.ceil(slack_km / self.step_km - 1e-6), 1)

    def _sections(self, model: FaultSystem, rows: dict[str, int]) -> FaultRuptures:
        """The sections as whole faults. Aseismic slip moves a top edge down the dip."""
        count = len(model.lines)
        table, first = panels(model.traces, model.dip, model.top_km, model.bottom_km, model.heading)
        lowered = (model.top_km - model.upper_km) / (model.bottom_km - model.top_km)
        shift = table[:, [columns.SWEEP_X]] * table[:, columns.ALONG : columns.ALONG + 3]
        shift += table[:, [columns.SWEEP_Y]] * table[:, columns.RIGHT : columns.RIGHT + 3]
        table[:, :3] += np.repeat(lowered, np.diff(first))[:, None] * shift - self.origin
        # A rupture of a chosen fault may run onto one that was left out of the layer.
        row = np.array([rows.get(name, min(rows.values())) for name in model.parents], np.int32)
        return FaultRuptures(
            panels=table.astype(np.float32),
            span=np.column_stack([first[:-1], first[1:]]).astype(np.int32),
            clip=np.tile(np.array([0, 1e6, 0, 1], np.float32), (count, 1)),
            quake=np.zeros((count, 6), np.float32),
            rate=np.ones(count),
            row=row[model.parent],
            kind=np.zeros(count, np.int32),
            rjb_only=self.rjb_only and not self.uses_depth,
        )

    def _system(self, model: FaultSystem, rows: dict[str, int]) -> SystemRuptures:
        sections = self._sections(model, rows)
        mag, rake, dip, top, width, _ = model.quake.T.astype(float)
        properties = [mag] if sections.rjb_only else [mag, dip, top, width]
        if self.exact:
            kind, rakes = np.arange(len(mag)), rake
        else:
            rake = self.same_rake(rake)
            bins = [rake, np.floor(mag / MAG_NODE + 0.01)]
            if not sections.rjb_only:
                plane = (np.ceil(dip / 10), np.floor(top / 1.5), np.floor(3 * np.log(width)))
                bins += [np.where(model.rate > _RARE, b, -1) for b in plane]
            key = np.zeros(len(mag), np.int64)
            for column in bins:
                distinct, index = np.unique(column, return_inverse=True)
                key = key * len(distinct) + index
            _, example, kind = np.unique(key, return_index=True, return_inverse=True)
            rakes = rake[example]
        ruptures = SystemRuptures(
            sections=sections,
            start=model.start,
            members=model.members,
            kind=kind.astype(np.int32),
            sums=model.rate[:, None] * np.column_stack([np.ones(len(mag)), *properties]),
            rakes=rakes.astype(np.float32),
            exact=self.exact,
        )
        return ruptures.take(model.breaking(rows))


def origin_of(sources: Sequence[Source]) -> np.ndarray:
    """A vector near the sources, that keeps float32 positions precise. Row order cannot move it."""
    lonlat = shapely.get_coordinates([s.geometry for s in sources])
    xyz = earth.to_xyz(lonlat[:, 0], lonlat[:, 1])
    return np.round((xyz.min(axis=0) + xyz.max(axis=0)) / 64) * 32


def _systems(sources: Sequence[Source]) -> dict[FaultSystem, dict[str, int]]:
    """Each fault system, with the row of each of its parent faults."""
    found: dict[FaultSystem, dict[str, int]] = {}
    for row, s in enumerate(sources):
        if s.kind == "system":
            found.setdefault(s.model, {})[s.name] = row
    return found
