"""The nearest sections of the ruptures of a fault system.

A rupture is a few runs of consecutive sections. The nearest section of any run is found in two
look-ups, from a table of the nearest in every run whose length is a power of two.
"""

from typing import NamedTuple

import numpy as np

from geohaz.kernel.hashing import mix, new_numbering, number_of
from geohaz.kernel.jit import helper, kernel

Array = np.ndarray


class Runs(NamedTuple):
    """Rupture r has the runs `start[r]` to `start[r + 1]`, each from `first` to `last` section."""

    start: Array
    first: Array
    last: Array

    def take(self, chosen: Array) -> "Runs":
        """From a mask of ruptures."""
        counts = np.diff(self.start)
        kept = np.repeat(chosen, counts)
        start = np.concatenate([[0], np.cumsum(counts[chosen])]).astype(np.int32)
        return Runs(start, self.first[kept], self.last[kept])

    def touching(self, sections: Array) -> Array:
        """A mask of the ruptures that have any of a mask of sections."""
        before = np.append(0, np.cumsum(sections)).astype(np.int32)
        return np.logical_or.reduceat(before[self.last + 1] > before[self.first], self.start[:-1])

    def in_use(self, sections: int) -> Array:
        """A mask of the sections that any rupture has."""
        starts, ends = (
            np.bincount(at, minlength=sections + 1) for at in (self.first, self.last + 1)
        )
        return np.cumsum(starts - ends)[:-1] > 0

    def among(self, sections: Array) -> "Runs":
        """With only a mask of sections, numbered afresh. A rupture may be left with no run."""
        before = np.append(0, np.cumsum(sections)).astype(np.int32)
        first, last = before[self.first], before[self.last + 1] - 1
        kept = first <= last
        start = np.append(0, np.cumsum(kept, dtype=np.int32))[self.start]
        return Runs(start.astype(np.int32), first[kept], last[kept])

    @property
    def rupture(self) -> Array:
        """The rupture that each run belongs to."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))


class Nearest(NamedTuple):
    """`section[k, s]` is the nearest by `km` of the 2 ** k sections from s on.

    `power[n]` is the greatest k for which 2 ** k is at most n.
    """

    km: Array
    section: Array
    power: Array


@kernel
def new_nearest(sections: int) -> Nearest:
    power = np.zeros(sections + 1, np.int32)
    for n in range(2, sections + 1):
        power[n] = power[n // 2] + 1
    return Nearest(
        np.empty(sections, np.float32), np.empty((power[-1] + 1, sections), np.int32), power
    )


@helper
def _nearer(km: Array, one: int, other: int) -> int:
    return other if km[np.uint32(other)] < km[np.uint32(one)] else one


@helper
def measure(nearest: Nearest, km: Array) -> None:
    """Fill the table for a site, given each section's distance from it."""
    for s in range(len(km)):
        nearest.km[s], nearest.section[0, s] = km[s], s
    for k in range(1, len(nearest.section)):
        half = 1 << (k - 1)
        for s in range(len(km) - 2 * half + 1):
            halves = nearest.section[k - 1, s], nearest.section[k - 1, s + half]
            nearest.section[k, s] = _nearer(nearest.km, halves[0], halves[1])


@helper
def nearest_in_run(nearest: Nearest, first: int, last: int) -> int:
    k = np.uint32(nearest.power[np.uint32(last - first + 1)])
    head = nearest.section[k, np.uint32(first)]
    tail = nearest.section[k, np.uint32(last + 1 - (1 << k))]
    return _nearer(nearest.km, head, tail)


@helper
def nearest_of(nearest: Nearest, runs: Runs, rupture: int) -> int:
    run = runs.start[rupture]
    best = nearest_in_run(nearest, runs.first[run], runs.last[run])
    for run in range(runs.start[rupture] + 1, runs.start[rupture + 1]):
        best = _nearer(nearest.km, best, nearest_in_run(nearest, runs.first[run], runs.last[run]))
    return best


@kernel
def nearest_sections(runs: Runs, km: Array) -> Array:
    """Each rupture's nearest section (ruptures, sites), from their distances (sections, sites)."""
    found = np.empty((len(runs.start) - 1, km.shape[1]), np.int32)
    nearest = new_nearest(len(km))
    for site in range(km.shape[1]):
        measure(nearest, km[:, site])
        for rupture in range(len(found)):
            found[rupture, site] = nearest_of(nearest, runs, rupture)
    return found


@kernel
def greatest_on_sections(runs: Runs, values: Array, sections: int) -> Array:
    """For each section, the last of the ruptures on it that have the greatest value; -1 if none."""
    best, greatest = np.full(sections, -1), np.full(sections, values.min(), values.dtype)
    for rupture in range(len(values)):
        value = values[rupture]
        for run in range(runs.start[rupture], runs.start[rupture + 1]):
            for s in range(np.uint64(runs.first[run]), np.uint64(runs.last[run] + 1)):
                best[s] = rupture if value >= greatest[s] else best[s]
                greatest[s] = max(greatest[s], value)
    return best


@kernel
def sum_by_parent(runs: Runs, values: Array, parent: Array, parents: int) -> Array:
    """For each parent, the sum over the ruptures that have any of its sections, each once."""
    next_stretch = np.full(len(parent), len(parent))  # of consecutive sections with one parent
    for s in range(len(parent) - 2, -1, -1):
        next_stretch[s] = next_stretch[s + 1] if parent[s] == parent[s + 1] else s + 1
    sums, counted = np.zeros(parents), np.full(parents, -1)
    for rupture in range(len(values)):
        for run in range(runs.start[rupture], runs.start[rupture + 1]):
            s = runs.first[run]
            while s <= runs.last[run]:
                if counted[parent[s]] != rupture:
                    sums[parent[s]] += values[rupture]
                    counted[parent[s]] = rupture
                s = next_stretch[s]
    return sums


class Shadows(NamedTuple):
    """Each section's distances (sections, probes) from a lattice of points `spacing` km apart,
    by Rjb and then by Rrup; and the least that either can be anywhere between them."""

    km: Array
    least: Array
    spacing: float


@helper
def _hides(shadows: Shadows, nearer: int, other: int) -> bool:
    """Whether one section is the nearer everywhere.

    Between probes, the gap between two distances can close by no more than its slope allows, nor,
    away from both sections, than their curvature does.
    """
    h, least = shadows.spacing, min(shadows.least[nearer], shadows.least[other])
    margin = np.float32(h * h / max(4 * least, h / 1.5))
    close = 0
    for probe in range(shadows.km.shape[1]):
        close += 1 if shadows.km[other, probe] - shadows.km[nearer, probe] < margin else 0
    return close == 0


@kernel
def merge_trimmed(
    runs: Runs, kind: Array, nearest: Array, shadows: Shadows
) -> tuple[Runs, Array, Array]:
    """Trim from each run the sections that a neighbour, or the rupture's `nearest`, always hides.

    Ruptures of a kind that are left with the same runs are merged. Returns the merged ruptures,
    the one that each rupture went into, and the first that went into each. A rupture whose
    `nearest` is -1 is left out, and went into -1.
    """
    ruptures, sections = len(kind), len(shadows.km)
    ahead, behind = np.arange(sections), np.arange(sections)  # the next that no neighbour hides
    for s in range(1, sections):
        if _hides(shadows, s - 1, s):
            behind[s] = behind[s - 1]
        if _hides(shadows, sections - s, sections - s - 1):
            ahead[sections - s - 1] = ahead[sections - s]
    numbering, count = new_numbering(ruptures), 0
    merged_into, first_member = np.full(ruptures, -1), np.empty(ruptures, np.int64)
    start = np.zeros(ruptures + 1, np.int32)
    firsts, lasts = np.empty_like(runs.first), np.empty_like(runs.last)
    hidden_by = np.full(sections, -1)  # the last answer for each section, which often repeats
    for r in range(ruptures):
        if nearest[r] < 0:
            continue
        key, end = mix(np.uint64(0), kind[r]), start[count]
        for run in range(runs.start[r], runs.start[r + 1]):
            first = min(ahead[runs.first[run]], runs.last[run])
            last = max(behind[runs.last[run]], first)
            while first <= last and (
                hidden_by[first] == nearest[r] or _hides(shadows, nearest[r], first)
            ):
                hidden_by[first], first = nearest[r], first + 1
            while last > first and (
                hidden_by[last] == nearest[r] or _hides(shadows, nearest[r], last)
            ):
                hidden_by[last], last = nearest[r], last - 1
            if first <= last:
                firsts[end], lasts[end] = first, last
                key, end = mix(mix(key, first), last), end + 1
        merged_into[r] = number_of(numbering, key, count)
        if merged_into[r] == count:
            first_member[count], start[count + 1] = r, end
            count += 1
    trimmed = Runs(start[: count + 1], firsts[: start[count]], lasts[: start[count]])
    return trimmed, merged_into, first_member[:count]
