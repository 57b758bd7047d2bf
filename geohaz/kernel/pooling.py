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
WIDE = 4  # bins, to each bin of a rare rupture

Array = np.ndarray


class Seen(NamedTuple):
    """Ruptures as each site sees them: (sites, ruptures)."""

    rjb: Array
    rrup: Array
    rx: Array
    ry0: Array
    weight: Array
    slot: Array


class Kinds(NamedTuple):
    """Each rupture's key, and what is added to that at a site over its hanging wall.

    `wall_km` is the Rjb within which the hanging wall counts; negative if it never does. A rare
    rupture has its `wide_key`, in place of both.
    """

    key: Array
    wall_key: Array
    wall_km: Array
    wide_key: Array


def scale_distances() -> Array:
    """The distances, km, at which a scale is sampled."""
    return (_ONE + (np.arange(_STEPS, dtype=u32) << _SHIFT)).view(f32) - f32(1)


@helper
def _on_scale(scale: Array, km: f32) -> f32:
    return scale[min(u32(f32(km + f32(1)).view(u32) - _ONE) >> _SHIFT, u32(_STEPS - 1))]


@helper
def _key(seen: Seen, kinds: Kinds, scale: Array, site: int, r: int, is_rare: bool) -> np.uint64:
    rjb, rrup = _on_scale(scale, seen.rjb[site, r]), _on_scale(scale, seen.rrup[site, r])
    key, per_bin = (~kinds.wide_key[r], f32(1 / WIDE)) if is_rare else (kinds.key[r], f32(1))
    place = (
        int(rrup * per_bin) + (int((rrup - rjb) * per_bin) << 12) + (int(seen.slot[site, r]) << 24)
    )
    mixed = mix(np.uint64(key) * np.uint64(0x2545F4914F6CDD1D), place)
    if seen.rx[site, r] < 0 or seen.rjb[site, r] >= kinds.wall_km[r]:
        return mixed
    across, beyond = _on_scale(scale, seen.rx[site, r]), _on_scale(scale, seen.ry0[site, r])
    wall = (int(across * per_bin) << 12) + int(beyond * per_bin) + 1
    return mix(mixed, wall if is_rare else wall + (kinds.wall_key[r] << 24))


@kernel
def rare_below(weights: Array, budget: float) -> float:
    """The greatest power of two, such that all the lesser weights together are within a budget."""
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
    (ruptures, fields). A site with fewer pools is padded with the first rupture, at no weight.
    At each site, the lightest ruptures that weigh no more than `budget` together are rare.
    """
    sites, ruptures = seen.weight.shape
    numbering, fields = new_numbering(ruptures), 4 + quake.shape[1]
    sums, counts = np.empty((sites, ruptures, fields + 1)), np.zeros(sites, np.int64)
    members = np.empty((sites, ruptures), np.int32)
    for site in range(sites):
        count, rare = 0, rare_below(seen.weight[site], budget)
        for r in range(ruptures):
            weight = seen.weight[site, r]
            if weight == 0:
                continue
            n = number_of(numbering, _key(seen, kinds, scale, site, r, weight < rare), count)
            if n == count:
                members[site, n], count = r, count + 1
                for f in range(fields + 1):
                    sums[site, n, f] = 0
            sums[site, n, 0] += weight * seen.rjb[site, r]
            sums[site, n, 1] += weight * seen.rrup[site, r]
            sums[site, n, 2] += weight * seen.rx[site, r]
            sums[site, n, 3] += weight * seen.ry0[site, r]
            for f in range(quake.shape[1]):
                sums[site, n, 4 + f] += weight * quake[r, f]
            sums[site, n, fields] += weight
        forget(numbering, count)
        counts[site] = count

    most = counts.max()
    weights, first = np.zeros((most, sites)), np.zeros((most, sites), np.int32)
    means = np.empty((fields, most, sites), f32)
    for n in range(most):
        for site in range(sites):
            if n < counts[site]:
                weights[n, site], first[n, site] = sums[site, n, fields], members[site, n]
                per_weight = 1 / weights[n, site]
                for f in range(fields):
                    means[f, n, site] = sums[site, n, f] * per_weight
            else:
                for f in range(fields):
                    means[f, n, site] = f32(10) if f < 4 else quake[0, f - 4]
    return weights, first, means
