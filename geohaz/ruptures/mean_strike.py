"""Ruptures about an epicentre as the USGS national models have them.

One rupture at the mean distance stands for every strike. Half of those that dip are taken to have
the site on their hanging wall.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from geohaz.gmm.records import Distances, Quake, taken
from geohaz.ruptures.epicentres import Earthquakes, Strikes

_POINT_BELOW = 6.0  # magnitude
_STEPS = 2048


@dataclass(frozen=True)
class MeanStrikes(Strikes):
    """A `bearing` above zero is on the hanging wall, and any other on the footwall."""

    @classmethod
    def of(cls, earthquakes: Earthquakes, kind: np.ndarray, all_distances: bool) -> Self:
        sides = np.where((earthquakes.quake.dip < 90) & all_distances, 2, 1)
        which = np.repeat(np.arange(len(sides)), sides)
        is_second = np.diff(which, prepend=-1) == 0
        halves = earthquakes.take(which)._replace(rate=(earthquakes.rate / sides)[which])
        bearing = np.where(is_second, np.pi / 2, -np.pi / 2).astype(np.float32)
        return cls(halves, bearing, kind[which], all_distances)

    def seen_from(self, epicentral: np.ndarray) -> tuple[Quake, Distances]:
        quake = taken(self.earthquakes.quake, np.s_[:, None])
        rjb = self._rjb(epicentral, quake.mag >= _POINT_BELOW)
        if not self.all_distances:
            return quake, Distances(rjb)
        dip, is_over = np.radians(quake.dip), self.bearing[:, None] > 0
        across, bottom = quake.width * np.cos(dip), quake.ztor + quake.width * np.sin(dip)
        # Out to where the bottom edge is the nearest, Rrup over the hanging wall is linear in Rjb.
        nearest = np.minimum(np.hypot(across, quake.ztor), bottom * np.cos(dip))
        turn = bottom * np.tan(dip)
        linear = nearest + (bottom / np.cos(dip) - nearest) * rjb / turn
        over_wall = np.where(rjb > turn, np.sqrt(rjb**2 + bottom**2), linear)
        rrup = np.where(is_over, over_wall, np.sqrt(rjb**2 + quake.ztor**2))
        rx = np.where(is_over, rjb + across, -np.maximum(rjb, np.float32(1e-4)))
        repi = np.broadcast_to(epicentral, rjb.shape)
        return quake, Distances(rjb, rrup, rx, np.zeros_like(rjb), repi)

    def _rjb(self, epicentral: np.ndarray, is_finite: np.ndarray) -> np.ndarray:
        return mean_distance(epicentral, np.where(is_finite, self.earthquakes.length[:, None], 0))


@dataclass(frozen=True)
class TabledStrikes(MeanStrikes):
    """Outside active crust, the USGS's distances come in steps. These are the steps' mean effect.

    The USGS reads a mean distance from a table, at the whole kilometre below. It may first move
    the epicentre to the middle of a bin, which adds a twelfth of a bin's square to every circle.
    """

    bin_km: float = 0.0

    def in_bins_of(self, km: float) -> Self:
        return replace(self, bin_km=km)

    def _rjb(self, epicentral: np.ndarray, is_finite: np.ndarray) -> np.ndarray:
        km = np.sqrt(np.maximum(epicentral**2 - np.float32(self.bin_km**2 / 12), 0))
        return super()._rjb(np.where(is_finite, np.maximum(km - 0.5, 0), km), is_finite)


def mean_distance(km: np.ndarray, length: np.ndarray) -> np.ndarray:
    """To a line of some length, over all its strikes, from so far from its middle."""
    place = _STEPS * km / np.maximum(km + length / 2, np.float32(1e-9))
    below = np.minimum(place.astype(np.int32), _STEPS - 1)
    low, high = _shortening().take(below), _shortening().take(below + 1)
    return km * (low + (place - below.astype(np.float32)) * (high - low))


@cache
def _shortening() -> np.ndarray:
    """The mean distance over that from the middle, at even steps of km / (km + length / 2)."""
    share = np.linspace(0, 1, _STEPS + 1)[:, None]
    half, angle = (1 - share) / np.maximum(share, 1e-9), (np.arange(180) + 0.5) * np.pi / 360
    return (
        np.hypot(np.maximum(np.cos(angle) - half, 0), np.sin(angle)).mean(axis=1).astype(np.float32)
    )
