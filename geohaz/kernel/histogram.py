"""Rates by distance and kind of earthquake, and their product with a table."""

import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32
from numpy import uint64 as u64

from geohaz.kernel.jit import helper, kernel
from geohaz.kernel.simd import add_blend

_OFFSET_KM = f32(8)
_SHIFT = 18  # leaves 5 bits of the mantissa: 32 nodes for each doubling of (km + _OFFSET_KM)
_FIRST = _OFFSET_KM.view(u32)

Array = np.ndarray


def node_distances(reach_km: float) -> Array:
    last = (f32(reach_km + _OFFSET_KM).view(u32) - _FIRST) >> _SHIFT
    return (_FIRST + (np.arange(last + 2, dtype=u32) << _SHIFT)).view(f32) - _OFFSET_KM


@helper
def _locate(km: f32) -> tuple[int, f32]:
    """The node below a distance, and the fraction of the way to the next."""
    bits = int(f32(km + _OFFSET_KM).view(u32) - _FIRST)
    return bits >> _SHIFT, f32(bits & ((1 << _SHIFT) - 1)) * f32(1 / (1 << _SHIFT))


@kernel
def histogram(
    km: Array, share: Array, profile: Array, profiles: Array, cutoff: float
) -> tuple[int, Array]:
    """From distances (epicentres, sites): the first node in use, and rates (sites, nodes, kinds).

    An epicentre's rates are split between the two nodes about its distance.
    """
    first, last = _locate(min(km.min(), f32(cutoff)))[0], _locate(min(km.max(), f32(cutoff)))[0]
    rates = np.zeros((km.shape[1], last + 2 - first, profiles.shape[1]), f32)
    for site in range(km.shape[1]):
        for e in range(len(km)):
            if km[e, site] > cutoff:
                continue
            node, part = _locate(km[e, site])
            below, above = f32(share[e]) * (f32(1) - part), f32(share[e]) * part
            kinds, low, high = (
                profiles[profile[e]],
                rates[site, node - first],
                rates[site, node + 1 - first],
            )
            for k in range(len(kinds)):
                low[k] += below * kinds[k]
            for k in range(len(kinds)):
                high[k] += above * kinds[k]
    return first, rates


@kernel
def product(rates: Array, table: Array, ground: Array) -> Array:
    """From rates (sites, nodes, kinds) and a table (nodes, grounds, kinds, outputs), on each
    site's `ground`: (sites, outputs)."""
    nodes, grounds, kinds, outputs = table.shape
    out = np.zeros((len(rates), outputs), f32)
    values, sums, count = table.reshape(-1), out.reshape(-1), u64(outputs)
    for node in range(nodes):  # outermost, so that its part of the table stays in the cache
        for site in range(len(rates)):
            to, first = u64(site) * count, u64((node * grounds + ground[site]) * kinds) * count
            for k in range(0, kinds, 2):
                one, other = (
                    rates[site, node, k],
                    rates[site, node, k + 1] if k + 1 < kinds else f32(0),
                )
                if one + other > 0:
                    at, following = (
                        first + u64(k) * count,
                        first + u64(min(k + 1, kinds - 1)) * count,
                    )
                    add_blend(sums, to, count, values, at, following, one, other)
    return out
