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
    best = np.full(sections, -1)
    for rupture in range(len(values)):
        for run in range(runs.start[rupture], runs.start[rupture + 1]):
            for s in range(runs.first[run], runs.last[run] + 1):
                if best[s] < 0 or values[rupture] >= values[best[s]]:
                    best[s] = rupture
    return best


@helper
def _may_be_nearest(section: int, rjb: Array, rrup: Array, limits: tuple[float, float]) -> bool:
    return rjb[section] <= limits[0] or rrup[section] <= limits[1]


@kernel
def merge_trimmed(
    runs: Runs, kind: Array, rjb: Array, rrup: Array, slack: float, reach: float
) -> tuple[Runs, Array, Array]:
    """Trim each run to the sections within `slack` of its rupture's nearest, by either distance.

    Ruptures of a kind that are left with the same runs are merged. Returns the merged ruptures,
    the one that each rupture went into (-1 if it is beyond `reach`), and the first that went
    into each.
    """
    ruptures = len(kind)
    by_rjb, by_rrup = new_nearest(len(rjb)), new_nearest(len(rjb))
    measure(by_rjb, rjb)
    measure(by_rrup, rrup)
    numbering, count = new_numbering(ruptures), 0
    merged_into, first_member = np.full(ruptures, -1), np.empty(ruptures, np.int64)
    start = np.zeros(ruptures + 1, np.int32)
    firsts, lasts = np.empty_like(runs.first), np.empty_like(runs.last)
    for r in range(ruptures):
        least_rjb = rjb[nearest_of(by_rjb, runs, r)]
        if least_rjb > reach:
            continue
        limits = (least_rjb + slack, rrup[nearest_of(by_rrup, runs, r)] + slack)
        key, end = mix(np.uint64(0), kind[r]), start[count]
        for run in range(runs.start[r], runs.start[r + 1]):
            first, last = runs.first[run], runs.last[run]
            while first <= last and not _may_be_nearest(first, rjb, rrup, limits):
                first += 1
            while last > first and not _may_be_nearest(last, rjb, rrup, limits):
                last -= 1
            if first <= last:
                firsts[end], lasts[end] = first, last
                key, end = mix(mix(key, first), last), end + 1
        merged_into[r] = number_of(numbering, key, count)
        if merged_into[r] == count:
            first_member[count], start[count + 1] = r, end
            count += 1
    trimmed = Runs(start[: count + 1], firsts[: start[count]], lasts[: start[count]])
    return trimmed, merged_into, first_member[:count]
