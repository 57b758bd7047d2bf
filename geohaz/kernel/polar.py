"""Shares of some epicentres, by their distance from a site and the site's angle from their dip."""

import numpy as np
from numpy import float32 as f32

from geohaz.kernel.distance import arc_km
from geohaz.kernel.jit import helper, kernel

SPANS = 24  # between the angles, from straight down the dip to straight up it

_NODES = 16  # for each doubling of (km + offset)
_ONE, _TWO = f32(1), f32(2)

Array = np.ndarray


def node_distances(nodes: Array, offset_km: float) -> Array:
    return (offset_km * (2 ** (nodes / _NODES) - 1)).astype(f32)


def node_below(km: float, offset_km: float) -> int:
    return int(_NODES * np.log2(1 + km / offset_km))


def directions(spans: int) -> Array:
    """Return the parts of a unit vector down the dip and along the strike, at each angle.

    The angles are even along the sides of a diamond, so that the kernel needs no arctangent.
    """
    place = np.linspace(0, 2, spans + 1) if spans else np.array([0.5])
    parts = np.array([1 - place, 1 - np.abs(1 - place)])
    return (parts / np.hypot(*parts)).astype(f32)


@helper
def _weights(t: f32, is_cubic: bool, out: Array) -> None:
    """Fill in the weights of four nodes, at -1, 0, 1 and 2, that interpolate to `t`."""
    if is_cubic:
        out[0] = -t * (t - _ONE) * (t - _TWO) / f32(6)
        out[1] = (t + _ONE) * (t - _ONE) * (t - _TWO) / _TWO
        out[2] = -(t + _ONE) * t * (t - _TWO) / _TWO
        out[3] = (t + _ONE) * t * (t - _ONE) / f32(6)
    else:
        out[0], out[3] = max(-t, f32(0)), 0
        out[1], out[2] = _ONE - abs(t), max(t, f32(0))


@kernel
def histogram(
    xyz: Array,
    points: Array,
    share: Array,
    sides: Array,
    offset_km: f32,
    first: int,
    is_cubic: bool,
    out: Array,
) -> None:
    """Add to `out` (sites, nodes from the `first`, SPANS + 1). Farther epicentres are left out.

    A row of `points` has an epicentre's vector, and the unit vectors to its east and its north. A
    row of `sides` has the sine and the cosine of a direction of dip, and that direction's share.
    """
    weights = np.empty(4, f32)
    for site in range(xyz.shape[1]):
        for e in range(len(share)):
            dx, dy = xyz[0, site] - points[e, 0], xyz[1, site] - points[e, 1]
            dz = xyz[2, site] - points[e, 2]
            outward = f32(_NODES) * np.log2(_ONE + arc_km(dx, dy, dz) / offset_km) - f32(first)
            node = max(int(outward), 1)
            if node + 2 >= out.shape[1]:
                continue
            _weights(outward - f32(node), is_cubic, weights)
            east = dx * points[e, 3] + dy * points[e, 4] + dz * points[e, 5]
            north = dx * points[e, 6] + dy * points[e, 7] + dz * points[e, 8]
            for s in range(len(sides)):
                across = east * sides[s, 0] + north * sides[s, 1]
                along = abs(east * sides[s, 1] - north * sides[s, 0])
                place = f32(SPANS / 2) * (_ONE - across / (abs(across) + along + f32(1e-9)))
                angle, whole = min(int(place), SPANS - 1), share[e] * sides[s, 2]
                after = whole * (place - f32(angle))
                for n in range(4):
                    out[site, node - 1 + n, angle] += weights[n] * (whole - after)
                    out[site, node - 1 + n, angle + 1] += weights[n] * after
