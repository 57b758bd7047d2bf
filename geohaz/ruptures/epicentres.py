"""Finite ruptures about scattered epicentres, whose strike may be any."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from geohaz.geo import earth
from geohaz.gmm.records import Distances, Quake, below_the_curve, taken
from geohaz.kernel import distance
from geohaz.ruptures.base import PAIRS_AT_ONCE, BoundingSphere, Pairs, Ruptures, slices

POINT_KM = 0.1  # a shorter rupture has no strike to speak of
# The USGS spreads a node over 4 x 4 points, which lie so many cells to its east and north.
IN_CELL = np.reshape(np.meshgrid(*2 * [(np.arange(4) + 0.5) / 4 - 0.5]), (2, -1))

_STRIKES = 6  # to each quarter turn of a rupture about its epicentre
_NOWHERE_KM = 30_000


class Earthquakes(NamedTuple):
    """Some ruptures' properties, lengths in km, and annual rates or shares of a rate."""

    quake: Quake
    length: np.ndarray
    rate: np.ndarray

    def take(self, index: np.ndarray | slice) -> "Earthquakes":
        return Earthquakes(taken(self.quake, index), self.length[index], self.rate[index])

    @property
    def extent_km(self) -> np.ndarray:
        """How far each rupture may reach from its hypocentre."""
        return np.hypot(self.length / 2, self.quake.width)


def distances_to_planes(
    quake: Quake,
    length: np.ndarray,
    rx: np.ndarray,
    along: np.ndarray,
    repi: np.ndarray,
    all_distances: bool,
) -> Distances:
    """Return the distances from places that lie so far `along` the strike from a plane's middle."""
    cos, sin = np.cos(np.radians(quake.dip)), np.sin(np.radians(quake.dip))
    ry0 = np.maximum(np.abs(along) - length / 2, 0)
    rjb = np.sqrt(ry0**2 + (rx - np.clip(rx, 0, np.abs(quake.width * cos))) ** 2)
    if not all_distances:
        return Distances(rjb)
    down = np.clip(rx * cos - quake.ztor * sin, 0, quake.width)
    rrup = np.sqrt(ry0**2 + (rx - down * cos) ** 2 + (quake.ztor + down * sin) ** 2)
    rrup = below_the_curve(rrup, rjb, quake.ztor)
    return Distances(rjb, rrup, rx, ry0, np.broadcast_to(repi, rjb.shape))


@dataclass(frozen=True)
class Strikes:
    """Ruptures centred below an epicentre, each at evenly spread strikes.

    `bearing` is that of the site from the strike, in radians. `kind` numbers, in order, the groups
    of ruptures whose rates go together from one epicentre to another.
    """

    earthquakes: Earthquakes
    bearing: np.ndarray
    kind: np.ndarray
    all_distances: bool

    @classmethod
    def of(cls, earthquakes: Earthquakes, kind: np.ndarray, all_distances: bool) -> Self:
        """Symmetry leaves a quarter turn to cover, or half a turn if the hanging wall matters."""
        has_wall = (earthquakes.quake.dip < 90) & all_distances
        counts = np.where(has_wall, 2 * _STRIKES, _STRIKES)
        counts[earthquakes.length < POINT_KM] = 1
        which = np.repeat(np.arange(len(counts)), counts)
        turn = (np.arange(len(which)) - (np.cumsum(counts) - counts)[which] + 0.5) / counts[which]
        bearing = math.pi * np.where(has_wall[which], turn - 0.5, turn / 2)
        turned = earthquakes.take(which)._replace(rate=(earthquakes.rate / counts)[which])
        return cls(turned, bearing.astype(np.float32), kind[which], all_distances)

    def __len__(self) -> int:
        return len(self.kind)

    def take(self, index: np.ndarray | slice) -> Self:
        earthquakes = self.earthquakes.take(index)
        return replace(
            self, earthquakes=earthquakes, bearing=self.bearing[index], kind=self.kind[index]
        )

    def seen_from(self, epicentral: np.ndarray) -> tuple[Quake, Distances]:
        """Each rupture at its own row of epicentral distances (ruptures, sites)."""
        quake = taken(self.earthquakes.quake, np.s_[:, None])
        bearing, length = self.bearing[:, None], self.earthquakes.length[:, None]
        rx = epicentral * np.sin(bearing) + quake.width * np.cos(np.radians(quake.dip)) / 2
        along = epicentral * np.cos(bearing)
        return quake, distances_to_planes(quake, length, rx, along, epicentral, self.all_distances)


class Spread(NamedTuple):
    """For the sites within so many km of it, an epicentre is spread over a cell of a grid."""

    origin: np.ndarray
    spacing_deg: float
    within_km: float

    def points_about(self, points: np.ndarray) -> np.ndarray:
        """Return the points of each epicentre's cell, one cell after another."""
        lon, lat = earth.to_lonlat(points + self.origin)
        east, north = self.spacing_deg * IN_CELL
        xyz = earth.to_xyz(lon[:, None] + east, lat[:, None] + north) - self.origin
        return xyz.reshape(-1, 3).astype(np.float32)


class Seen(NamedTuple):
    """Epicentres at their distances (sites, epicentres), which are huge where they do not count."""

    km: np.ndarray
    share: np.ndarray
    profile: np.ndarray


@dataclass(frozen=True)
class Epicentres(Ruptures):
    """The epicentres of one source. The cut-off is on epicentral distance.

    An epicentre has its `share` of one of the `profiles` (profiles, kinds), which are factors on
    the rates of each kind of rupture. An area has one profile, and each node of a grid its own.
    """

    points: np.ndarray
    share: np.ndarray
    profile: np.ndarray
    profiles: np.ndarray
    strikes: Strikes
    row: int
    spread: Spread | None = None

    def __len__(self) -> int:
        return len(self.share)

    @property
    def every_quake(self) -> Quake:
        return self.strikes.earthquakes.quake

    @property
    def pairs_per_site(self) -> int:
        return len(self) * len(self.strikes)

    def take(self, chosen: np.ndarray | slice) -> Self:
        points, share, profile = self.points[chosen], self.share[chosen], self.profile[chosen]
        return replace(self, points=points, share=share, profile=profile)

    @property
    def least_depth_km(self) -> float:
        return float(self.strikes.earthquakes.quake.ztor.min())

    def with_epicentres(self) -> Self:
        return self

    def horizontal_km(self, xyz: np.ndarray) -> np.ndarray:
        return epicentral_km(self.points, xyz)

    def pairs(self, xyz: np.ndarray, cutoff: float, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        for chunk in slices(len(self), most / xyz.shape[1] / len(self.strikes)):
            seen = self.take(chunk).seen_from(xyz)
            km = np.ascontiguousarray(seen.km.T)
            share = np.where(km <= cutoff, seen.share[:, None], 0)
            rates = self.profiles[seen.profile][:, :, None] * share[:, None]
            yield from self.pairs_at(km, rates, most)

    def seen_from(self, xyz: np.ndarray) -> Seen:
        """Return the epicentres, and after them the points of any that are spread."""

        def km_to(points: np.ndarray) -> np.ndarray:
            return epicentral_km(np.ascontiguousarray(xyz.T), np.ascontiguousarray(points.T))

        km = km_to(self.points)
        if self.spread is None or not (is_spread := km < self.spread.within_km).any():
            return Seen(km, self.share, self.profile)
        near, count = np.flatnonzero(is_spread.any(axis=0)), IN_CELL.shape[1]
        in_cells = km_to(self.spread.points_about(self.points[near]))
        in_cells[~is_spread[:, near].repeat(count, axis=1)] = km[is_spread] = _NOWHERE_KM
        return Seen(
            np.hstack([km, in_cells]),
            np.append(self.share, self.share[near].repeat(count) / count),
            np.append(self.profile, self.profile[near].repeat(count)),
        )

    def pairs_at(self, km: np.ndarray, rates: np.ndarray, most: int) -> Iterator[Pairs]:
        """From epicentral distances (places, sites), and factors (places, kinds, sites) there."""
        places, turns = np.nonzero((rates.max(axis=2) > 0)[:, self.strikes.kind])
        for chunk in slices(len(places), most / rates.shape[2]):
            place, strikes = places[chunk], self.strikes.take(turns[chunk])
            rate = strikes.earthquakes.rate[:, None] * rates[place, strikes.kind]
            yield Pairs(*strikes.seen_from(km[place]), rate, np.full((1, 1), self.row))

    def nearest_pairs(self, xyz: np.ndarray, cutoff: float) -> Iterator[Pairs]:
        sphere = BoundingSphere.about(xyz)
        from_centre, has_kind = self.km_from(sphere.centre), self.profiles[self.profile] > 0
        for kind in np.flatnonzero(has_kind.any(axis=0)):
            may_be_nearest = from_centre <= from_centre[has_kind[:, kind]].min() + 2 * sphere.radius
            km = _nearest_km(self.points[has_kind[:, kind] & may_be_nearest], xyz)
            strikes = self.strikes.take(self.strikes.kind == kind)
            rate = np.where(km <= cutoff, strikes.earthquakes.rate[:, None], 0)
            yield Pairs(*strikes.seen_from(km), rate, np.full((1, 1), self.row))


def epicentral_km(points: np.ndarray, xyz: np.ndarray) -> np.ndarray:
    km = np.empty((len(points), xyz.shape[1]), np.float32)
    distance.point_distances(xyz, points, km)
    return km


def _nearest_km(points: np.ndarray, xyz: np.ndarray) -> np.ndarray:
    each: Sequence[np.ndarray] = [
        epicentral_km(points[chunk], xyz).min(axis=0) for chunk in slices(len(points), 512)
    ]
    return np.min(each, axis=0)[None]
