"""Rates by distance and kind of earthquake."""

import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32

from geohaz.kernel.jit import helper, kernel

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
