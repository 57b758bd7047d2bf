"""Rates by distance and kind of earthquake, and their product with a table."""

import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32
from numpy import uint64 as u64

from geohaz.kernel.jit import helper, kernel
from geohaz.kernel.simd import add_blend

_OFFSET_KM = f32(8)
_SHIFT = 18  # leaves 5 bits of the mantissa: 32 nodes for each doubling of (km + _OFFSET_KM)
_STEPS_KM = (f32(10), f32(30))  # nodes at which a response may have a step
_HAIR_KM = f32(0.01)
_FIRST = _OFFSET_KM.view(u32)

Array = np.ndarray


def node_distances(reach_km: float) -> Array:
    """Each of the _STEPS_KM has a node just short of it and one just beyond, and no interval."""
    last = ((max(f32(reach_km), _STEPS_KM[-1]) + _OFFSET_KM).view(u32) - _FIRST) >> _SHIFT
    even = (_FIRST + (np.arange(last + 2, dtype=u32) << _SHIFT)).view(f32) - _OFFSET_KM
    even[np.isin(even, _STEPS_KM)] += _HAIR_KM
    return np.sort(np.append(even, np.array(_STEPS_KM) - _HAIR_KM))


@helper
def _locate(km: f32) -> tuple[np.int64, f32]:
    """The node below a distance, and the fraction of the way to the next."""
    shifted = f32(km + _OFFSET_KM)
    bits = np.int64(shifted.view(u32) - _FIRST)
    node = bits >> _SHIFT
    for step_km in _STEPS_KM:
        node += 1 if shifted >= step_km + _OFFSET_KM else 0
    return node, f32(bits & ((1 << _SHIFT) - 1)) * f32(1 / (1 << _SHIFT))


@kernel
def histogram(
    km: Array, share: Array, profile: Array, profiles: Array, cutoff: float
) -> tuple[np.int64, Array]:
    """From distances (sites, epicentres): the first node in use, and rates (sites, nodes, kinds).

    An epicentre's share is split between the two nodes about its distance. The shares of a run of
    epicentres with one profile are gathered first, and multiplied by it once.
    """
    first, last = _locate(min(km.min(), f32(cutoff)))[0], _locate(min(km.max(), f32(cutoff)))[0]
    nodes, kinds = last + 2 - first, profiles.shape[1]
    rates, shares = np.zeros((len(km), nodes, kinds), f32), np.zeros(nodes, f32)
    for site in range(len(km)):
        low, high = nodes, np.int64(0)
        for e in range(len(share)):
            if km[site, e] <= cutoff:
                node, part = _locate(km[site, e])
                shares[node - first] += f32(share[e]) * (f32(1) - part)
                shares[node - first + 1] += f32(share[e]) * part
                low, high = min(low, node - first), max(high, node - first + 2)
            if e + 1 == len(share) or profile[e + 1] != profile[e]:
                for used in range(low, high):
                    gathered, shares[used] = shares[used], 0
                    for k in range(kinds):
                        rates[site, used, k] += gathered * profiles[profile[e], k]
                low, high = nodes, np.int64(0)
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
