"""Pooling, at each site, the pairs that have one key. `hazard.shortcuts.pooling` says why."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32

from geohaz.kernel.hashing import forget, mix, new_numbering, number_of
from geohaz.kernel.jit import helper, kernel

_SHIFT = 15  # leaves 8 bits of the mantissa: 256 steps for each doubling of (1 + km)
_ONE = f32(1).view(u32)
_STEPS = 256 * 11
_BITS = 12  # enough for a bin on a scale
_ODD, _OTHER_ODD = np.uint64(0x2545F4914F6CDD1D), np.uint64(0xD1342543DE82EF95)  # they scatter keys
_FIELDS = 9  # four distances, and five properties of an earthquake
WIDE = 4  # bins, to each bin of a rare rupture

Array = np.ndarray


class Seen(NamedTuple):
    """Ruptures as each site sees them: (sites, ruptures)."""

    rjb: Array
    rrup: Array
    rx: Array
    ry0: Array
    weight: Array
    group: Array


class Kinds(NamedTuple):
    """Each rupture's key, and what is added to that at a site over its hanging wall.

    `wall_km` is the Rjb within which the hanging wall counts; negative if it never does. Beyond
    that the two sides are still kept apart, since their mean Rx could lie over the rupture. A rare
    rupture has its `wide_key`, in place of both. No pool spans the two `steps_km` of Rjb.
    """

    key: Array
    wall_key: Array
    wall_km: Array
    wide_key: Array
    steps_km: tuple[float, float]


def scale_distances() -> Array:
    """The distances, km, at which a scale is sampled."""
    return (_ONE + (np.arange(_STEPS, dtype=u32) << _SHIFT)).view(f32) - f32(1)


@helper
def _on_scale(scale: Array, km: f32) -> f32:
    return scale[min(u32(f32(km + f32(1)).view(u32) - _ONE) >> _SHIFT, u32(_STEPS - 1))]


@helper
def _key(seen: Seen, kinds: Kinds, scale: Array, site: int, r: int, is_rare: bool) -> np.uint64:
    rjb, rrup = _on_scale(scale, seen.rjb[site, r]), _on_scale(scale, seen.rrup[site, r])
    across, beyond = _on_scale(scale, abs(seen.rx[site, r])), _on_scale(scale, seen.ry0[site, r])
    per_bin = f32(1 / WIDE) if is_rare else f32(1)
    place = int(seen.group[site, r])
    for value in (rrup, abs(rrup - rjb)):
        place = (place << _BITS) + int(value * per_bin)
    for step_km in kinds.steps_km:
        place = (place << 1) + (1 if seen.rjb[site, r] >= step_km else 0)
    wall = 0 if is_rare else kinds.wall_key[r]
    for value in (across, beyond):
        wall = (wall << _BITS) + int(value * per_bin)
    is_on_its_side = (seen.rx[site, r] >= 0) & (kinds.wall_km[r] >= 0)
    wall = wall + 2 if seen.rjb[site, r] < kinds.wall_km[r] else 1
    kind = ~kinds.wide_key[r] if is_rare else kinds.key[r]
    return mix(
        np.uint64(kind) * _ODD + np.uint64(wall if is_on_its_side else 0) * _OTHER_ODD, place
    )


@kernel
def rare_below(weights: Array, budget: float) -> float:
    """The greatest power of two, such that all the lesser weights together are within a budget."""
    if budget == 0:
        return 0.0
    by_exponent = np.zeros(256)
    for weight in weights:
        by_exponent[f32(weight).view(u32) >> 23] += weight
    return 2.0 ** (np.searchsorted(np.cumsum(by_exponent), budget) - 127)


@kernel
def pool(
    seen: Seen, kinds: Kinds, quake: Array, scale: Array, budget: float
) -> tuple[Array, Array, Array]:
    """Each pool's weight (pools, sites), its first rupture, and its weighted means.

    The means are (fields, pools, sites): the four distances, and then the columns of `quake`
    (ruptures, 5). A site with fewer pools is padded with the first rupture, at no weight.
    At each site, the lightest ruptures that weigh no more than `budget` together are rare.
    """
    sites, ruptures = seen.weight.shape
    numbering, keys = new_numbering(ruptures), np.empty(ruptures, np.uint64)
    sums, counts = np.empty((sites, ruptures, _FIELDS + 1), f32), np.zeros(sites, np.int64)
    members = np.empty((sites, ruptures), np.int32)
    own = np.empty((ruptures, _FIELDS + 1))
    for site in range(sites):
        count, rare = 0, rare_below(seen.weight[site], budget)
        for r in range(ruptures):
            keys[r] = _key(seen, kinds, scale, site, r, seen.weight[site, r] < rare)
        for r in range(ruptures):
            weight = seen.weight[site, r]
            if weight == 0:
                continue
            n = u32(number_of(numbering, keys[r], count))
            if n == count:
                members[site, n], count = r, count + 1
                for f in range(_FIELDS + 1):
                    own[n, f] = 0
            own[n, 0] += weight * seen.rjb[site, r]
            own[n, 1] += weight * seen.rrup[site, r]
            own[n, 2] += weight * seen.rx[site, r]
            own[n, 3] += weight * seen.ry0[site, r]
            for f in range(_FIELDS - 4):
                own[n, 4 + f] += weight * quake[r, f]
            own[n, _FIELDS] += weight
        for p in range(count):
            per_weight = 1 / own[p, _FIELDS]
            for f in range(_FIELDS):
                sums[site, p, f] = own[p, f] * per_weight
            sums[site, p, _FIELDS] = own[p, _FIELDS]
        forget(numbering, count)
        counts[site] = count

    most = counts.max()
    weights, first = np.zeros((most, sites)), np.zeros((most, sites), np.int32)
    means = np.empty((_FIELDS, most, sites), f32)
    for p in range(most):
        for site in range(sites):
            if p < counts[site]:
                weights[p, site], first[p, site] = sums[site, p, _FIELDS], members[site, p]
                for f in range(_FIELDS):
                    means[f, p, site] = sums[site, p, f]
            else:
                for f in range(_FIELDS):
                    means[f, p, site] = f32(10) if f < 4 else quake[0, f - 4]
    return weights, first, means
