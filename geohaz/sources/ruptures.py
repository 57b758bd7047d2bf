"""Flat arrays of ruptures, in three shapes that the engine treats alike.

Each shape can say which of its ruptures are `near` a ball of sites, `take` some of them, and list
its `pairs` of ruptures and sites with their distances. Positions are float32 vectors from the
model's origin, and a `quake` is the six numbers of motion.mixture.QUAKE_FIELDS.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from geohaz.kernel import distance, lookup, system

_CHUNK = 100_000  # pairs at a time: NumPy is fastest on arrays that fit the cache
_OFFSET = 0.25  # km2; see kernel.lookup


class Pairs(NamedTuple):
    """Arrays that broadcast to (ruptures, sites); `quake` and `distance` have a leading axis.

    `rate` is a year's, and zero beyond the cut-off. `row` is the source that gets the credit.
    """

    quake: np.ndarray
    distance: np.ndarray
    rate: np.ndarray
    row: np.ndarray


class Ball(NamedTuple):
    """A centre (3, 1), and the radius within which some sites lie."""

    centre: np.ndarray
    radius: float

    @classmethod
    def about(cls, xyz: np.ndarray) -> "Ball":
        centre = (xyz.min(axis=1, keepdims=True) + xyz.max(axis=1, keepdims=True)) / 2
        radius = float(np.sqrt(((xyz - centre) ** 2).sum(axis=0).max()))
        return cls(centre, 1.02 * radius + 0.01 if radius < 500 else 1e5)


def _taken(ruptures: Any, index: Any, names: tuple[str, ...]) -> Any:
    """With these arrays cut down by a slice, a mask or a list of places."""
    if isinstance(index, slice):
        return replace(ruptures, **{name: getattr(ruptures, name)[index] for name in names})
    places = np.flatnonzero(index) if np.asarray(index).dtype == bool else index
    return replace(ruptures, **{name: getattr(ruptures, name).take(places, 0) for name in names})


def _chunks(count: int, pairs_each: int) -> Iterator[slice]:
    step = max(_CHUNK // pairs_each, 1)
    return (slice(start, start + step) for start in range(0, count, step))


@dataclass(frozen=True)
class FaultRuptures:
    """Whole faults, or patches of them. `span` and `clip` are explained in kernel.distance."""

    panels: np.ndarray
    span: np.ndarray
    clip: np.ndarray
    quake: np.ndarray
    rate: np.ndarray
    row: np.ndarray
    kind: np.ndarray
    rjb_only: bool

    def __len__(self) -> int:
        return len(self.rate)

    @property
    def pairs_per_site(self) -> int:
        return len(self)

    def take(self, index: Any) -> Self:
        return _taken(self, index, ("span", "clip", "quake", "rate", "row", "kind"))

    def distances(self, xyz: np.ndarray) -> np.ndarray:
        """Rjb, Rrup, Rx and Ry0: (4, ruptures, sites). All four are Rjb if `rjb_only`."""
        out = np.empty((1 if self.rjb_only else 4, len(self), xyz.shape[1]), np.float32)
        distance.rjb_distances(xyz, self.panels, self.span, self.clip, out[0])
        if self.rjb_only:
            return np.broadcast_to(out, (4, *out.shape[1:]))
        distance.other_distances(xyz, self.panels, self.span, self.clip, out[1:])
        return out

    def horizontal_km(self, xyz: np.ndarray) -> np.ndarray:
        """The distance (ruptures, sites) that the cut-off applies to: Rjb."""
        out = np.empty((len(self), xyz.shape[1]), np.float32)
        distance.rjb_distances(xyz, self.panels, self.span, self.clip, out)
        return out

    def near(self, ball: Ball, cutoff: float) -> tuple[Self, np.ndarray]:
        """The ruptures that reach into the ball, and their Rjb from its centre."""
        away = self.horizontal_km(ball.centre)
        keep = away[:, 0] <= cutoff + ball.radius
        return self.take(keep), away[keep, 0]

    def pairs(self, xyz: np.ndarray, cutoff: float, grounds: int = 1) -> Iterator[Pairs]:
        for chunk in _chunks(len(self), xyz.shape[1] * grounds):
            part = self.take(chunk)
            found = part.distances(xyz)
            rate = part.rate[:, None] * (found[0] <= cutoff)
            yield Pairs(part.quake.T[:, :, None], found, rate, part.row[:, None])


@dataclass(frozen=True)
class Spin:
    """Ruptures centred below an epicentre at evenly spread strikes: one kind of earthquake.

    `shape` holds each one's length, the bearing of the site from its strike, and its share.
    """

    quake: np.ndarray
    shape: np.ndarray

    def pairs(self, epicentral: np.ndarray, rjb_only: bool) -> tuple[np.ndarray, np.ndarray]:
        """Quakes (6, spun, 1, 1) and distances (4, spun, ...) at 2-D epicentral distances."""
        quake = self.quake.T[:, :, None, None]
        _, _, dip, top, width, _ = quake
        length, bearing, _ = self.shape.T[:, :, None, None]
        cos, sin = np.cos(np.radians(dip)), np.sin(np.radians(dip))
        ry0 = np.maximum(np.abs(epicentral * np.cos(bearing)) - length / 2, 0)
        rx = epicentral * np.sin(bearing) + width * cos / 2
        rjb = np.sqrt(ry0**2 + (rx - np.clip(rx, 0, np.abs(width * cos))) ** 2)
        if rjb_only:
            return quake, np.broadcast_to(rjb, (4, *rjb.shape))
        down = np.clip(rx * cos - top * sin, 0, width)
        rrup = np.sqrt(ry0**2 + (rx - down * cos) ** 2 + (top + down * sin) ** 2)
        return quake, np.stack([rjb, rrup, rx, ry0])


@dataclass(frozen=True)
class PointRuptures:
    """Epicentres, sorted by `kind`, which picks a `Spin`. The cut-off is on epicentral distance."""

    points: np.ndarray
    rate: np.ndarray
    row: np.ndarray
    kind: np.ndarray
    spins: list[Spin]
    rjb_only: bool
    exact: bool

    def __len__(self) -> int:
        return len(self.rate)

    @property
    def pairs_per_site(self) -> int:
        counts = np.bincount(self.kind, minlength=len(self.spins))
        sizes = [len(spin.shape) for spin in self.spins]
        return int((counts if self.exact else np.minimum(counts, 400)) @ sizes)

    def take(self, index: Any) -> Self:
        return _taken(self, index, ("points", "rate", "row", "kind"))

    def horizontal_km(self, xyz: np.ndarray) -> np.ndarray:
        out = np.empty((len(self), xyz.shape[1]), np.float32)
        distance.point_distances(xyz, self.points, out)
        return out

    def near(self, ball: Ball, cutoff: float) -> tuple[Self, np.ndarray]:
        away = self.horizontal_km(ball.centre)[:, 0]
        keep = away <= cutoff + ball.radius
        return self.take(keep), away[keep]

    def by_kind(self) -> Iterator[tuple[Spin, Self]]:
        edges = self.kind.searchsorted(np.arange(len(self.spins) + 1))
        for spin, low, high in zip(self.spins, edges, edges[1:]):
            if high > low:
                yield spin, self.take(slice(low, high))

    def pairs(self, xyz: np.ndarray, cutoff: float, grounds: int = 1) -> Iterator[Pairs]:
        n = xyz.shape[1]
        for spin, part in self.by_kind():
            away, rate = part._by_distance(xyz, cutoff)
            for chunk in _chunks(len(away), n * len(spin.shape) * grounds):
                quake, found = spin.pairs(away[chunk], self.rjb_only)
                yield Pairs(
                    np.repeat(quake[..., 0], found.shape[2], axis=1),
                    found.reshape(4, -1, found.shape[3]),
                    (spin.shape[:, 2, None, None] * rate[chunk]).reshape(-1, n),
                    part.row[:1, None],
                )

    def _by_distance(self, xyz: np.ndarray, cutoff: float) -> tuple[np.ndarray, np.ndarray]:
        """Distances, and the rate at each for each site.

        Unless `exact`, an epicentre's rate is shared between the two nearest of a fixed ladder.
        """
        if self.exact:
            away = self.horizontal_km(xyz)
            return away, self.rate[:, None] * (away <= cutoff)
        ladder = lookup.node_distances(_OFFSET, cutoff)[::2]
        summed = np.zeros((xyz.shape[1], len(ladder)))
        limits = (np.float32(_OFFSET), np.float32(cutoff**2))
        lookup.bin_rates(xyz, self.points, self.rate, limits, summed)
        used = summed.any(axis=0)
        return ladder[used, None], summed.T[used]


@dataclass(frozen=True)
class SystemRuptures:
    """The ruptures of a fault system, in the arrays that kernel.system explains.

    `sums` is the rate, then rate x (mag, dip, ztor, width); just mag if `rjb_only`. `rakes` gives
    each kind's rake. A rupture's hazard is credited to the source of its nearest section.
    """

    sections: FaultRuptures
    start: np.ndarray
    members: np.ndarray
    kind: np.ndarray
    sums: np.ndarray
    rakes: np.ndarray
    exact: bool

    def __len__(self) -> int:
        return len(self.kind)

    @property
    def pairs_per_site(self) -> int:
        return len(self)

    def take(self, mask: np.ndarray) -> Self:
        counts = np.diff(self.start)
        start = np.concatenate([[0], np.cumsum(counts[mask])])
        members = self.members[np.repeat(mask, counts)]
        return replace(
            self, start=start, members=members, kind=self.kind[mask], sums=self.sums[mask]
        )

    def near(self, ball: Ball, cutoff: float) -> tuple[Self, np.ndarray]:
        rjb, rrup = (np.array(d[:, 0]) for d in self.sections.distances(ball.centre)[:2])
        if self.exact:
            away = np.minimum.reduceat(rjb[self.members], self.start[:-1]) if len(self) else rjb[:0]
            keep = away <= cutoff + ball.radius
            return self.take(keep), away[keep]
        arrays = (self.start, self.members, self.kind, self.sums)
        merged, away = system.merge_for_area(
            arrays, rjb, rrup, 2 * ball.radius, cutoff + ball.radius
        )
        start, members, kind, sums = merged
        used = np.zeros(len(rjb), bool)
        used[members] = True
        members = (np.cumsum(used) - 1).astype(members.dtype)[members]
        sections = self.sections.take(used)
        return replace(
            self, sections=sections, start=start, members=members, kind=kind, sums=sums
        ), away

    def merged(self, xyz: np.ndarray, cutoff: float) -> tuple[np.ndarray, ...]:
        """The sections' distances (4, sites, sections), and the `labels`, `values` and counts of
        kernel.system.merge_for_sites."""
        rjb_only = self.sections.rjb_only
        found = self.sections.distances(xyz)[: 1 if rjb_only else 4].transpose(0, 2, 1).copy()
        labels = np.empty((3, xyz.shape[1], len(self)), np.int32)
        values = np.empty((self.sums.shape[1], xyz.shape[1], len(self)), np.float32)
        arrays = (self.start, self.members, self.kind, self.sums)
        rjb, rrup = found[0], found[0 if rjb_only else 1]
        counts = system.merge_for_sites(arrays, rjb, rrup, not rjb_only, cutoff, (labels, values))
        return found, labels, values, counts

    def pairs(self, xyz: np.ndarray, cutoff: float, grounds: int = 1) -> Iterator[Pairs]:
        if not len(self):
            return
        found, labels, values, counts = self.merged(xyz, cutoff)
        most = counts.max()
        for i, count in enumerate(counts):  # pad the shorter rows with a rupture that has no rate
            labels[:, i, count:most] = labels[:, counts.argmax(), :1]
            values[:, i, count:most] = values[:, counts.argmax(), :1]
            values[0, i, count:most] = 0
        labels, values = labels[..., :most], values[..., :most]
        rows = np.arange(len(counts), dtype=np.int32) * np.int32(found.shape[2])
        for chunk in _chunks(most, len(counts) * grounds):
            by_rjb, by_rrup, kind = labels[..., chunk].transpose(0, 2, 1).copy()
            rate, mag, *plane = values[..., chunk].transpose(0, 2, 1).copy()
            rjb = found[0].take(rows + by_rjb)
            if plane:
                dip, top, width = plane
                middle = top + width * np.sin(np.radians(dip)) / 2
                quake = np.stack([mag, self.rakes[kind], dip, top, width, middle])
                away = np.stack([rjb, *(d.take(rows + by_rrup) for d in found[1:])])
            else:
                quake = np.stack([mag, self.rakes[kind], *[mag] * 4])
                away = np.broadcast_to(rjb, (4, *rjb.shape))
            yield Pairs(quake, away, rate, self.sections.row[by_rjb])


Ruptures = FaultRuptures | PointRuptures | SystemRuptures
