"""Merging the ruptures of a fault system, which share sections.

A rupture's distance is the least over its sections. Seen from a small area only a few of them
can be the nearest, so ruptures of one kind that keep the same few are merged. A merged rupture
has the summed rate and the rate-weighted mean of each property.

Ruptures are (`start`, `members`, `kind`, `sums`): rupture r has the sections
`members[start[r]:start[r + 1]]`, and `sums[r]` is its rate, then rate x each property.
"""

from typing import Any

import numpy as np
from numpy import uint64 as u64

from geohaz.kernel.jit import helper, kernel

Array = np.ndarray
Ruptures = tuple[Array, Array, Array, Array]


@helper
def _mix(value: Any) -> Any:
    """Scatter the bits of an integer (the finaliser of SplitMix64)."""
    z = u64(value) + u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@helper
def _find(index: Array, keys: Array, key: Any) -> Any:
    """The place of a key in an open hash table, or the free place where it belongs."""
    mask = u64(len(index) - 1)
    at = key & mask
    while index[at] >= 0 and keys[index[at]] != key:
        at = (at + u64(1)) & mask
    return at


@helper
def _table_size(count: int) -> int:
    size = 16
    while size < 2 * count:
        size *= 2
    return size


@helper
def _nearest(members: Array, low: int, high: int, distance: Array) -> Any:
    best = members[low]
    least = distance[best]
    for m in range(low + 1, high):
        here = distance[members[u64(m)]]
        best = members[u64(m)] if here < least else best
        least = min(here, least)
    return best


@kernel
def merge_for_area(ruptures: Ruptures, rjb: Array, rrup: Array, slack: float, reach: float) -> Any:
    """The merged ruptures, and each one's Rjb, given the sections' distances from a centre.

    A section is kept if it is within `slack` of a rupture's nearest, by either distance.
    """
    start, members, kind, sums = ruptures
    count = len(kind)
    index, keys = np.full(_table_size(count), -1, np.int32), np.empty(count, u64)
    new_start, new_members = np.zeros(count + 1, start.dtype), np.empty_like(members)
    new_kind, new_sums, least = np.empty_like(kind), np.zeros_like(sums), np.empty(count, rjb.dtype)
    n = 0
    for r in range(count):
        near_jb = rjb[_nearest(members, start[r], start[r + 1], rjb)]
        if near_jb > reach:
            continue
        near_rup = rrup[_nearest(members, start[r], start[r + 1], rrup)]
        end, key = new_start[n], _mix(u64(kind[r]) << u64(32))
        for m in range(start[r], start[r + 1]):
            section = members[m]
            if rjb[section] <= near_jb + slack or rrup[section] <= near_rup + slack:
                new_members[end] = section
                end += 1
                key += _mix(u64(section) + u64(1))
        at = _find(index, keys, key)
        if index[at] < 0:
            index[at], keys[n], new_kind[n], least[n] = n, key, kind[r], near_jb
            n += 1
            new_start[n] = end
        for j in range(sums.shape[1]):
            new_sums[index[at], j] += sums[r, j]
    return (new_start[: n + 1], new_members[: new_start[n]], new_kind[:n], new_sums[:n]), least[:n]


@kernel
def merge_for_sites(
    ruptures: Ruptures, rjb: Array, rrup: Array, both: bool, reach: float, out: tuple[Array, Array]
) -> Array:
    """Merge for each site, given the sections' distances (sites, sections).

    Fills `labels` (3, sites, pairs) with the section nearest by Rjb, the section nearest by Rrup
    (if `both`) and the kind, and `values` (columns of `sums`, sites, pairs) with the rate and the
    mean properties. Returns how many pairs each site has.
    """
    start, members, kind, sums = ruptures
    labels, values = out
    count, columns = sums.shape
    index, keys = np.full(_table_size(count), -1, np.int32), np.empty(count, u64)
    places, totals = np.empty(count, u64), np.empty((count, columns))
    counts = np.zeros(len(rjb), np.int64)
    for i in range(len(rjb)):
        n, site_jb, site_rup = 0, rjb[i], rrup[i]
        for r in range(count):
            a = _nearest(members, start[r], start[r + 1], site_jb)
            if site_jb[a] > reach:
                continue
            b = _nearest(members, start[r], start[r + 1], site_rup) if both else a
            key = _mix(u64(a) | (u64(b) << u64(20)) | (u64(kind[r]) << u64(40)))
            at = _find(index, keys, key)
            if index[at] < 0:
                index[at], keys[n], places[n] = n, key, at
                labels[0, i, n], labels[1, i, n], labels[2, i, n] = a, b, kind[r]
                for j in range(columns):
                    totals[n, j] = 0
                n += 1
            for j in range(columns):
                totals[index[at], j] += sums[r, j]
        for g in range(n):
            index[places[g]] = -1
            values[0, i, g] = totals[g, 0]
            for j in range(1, columns):
                values[j, i, g] = totals[g, j] / totals[g, 0]
        counts[i] = n
    return counts
