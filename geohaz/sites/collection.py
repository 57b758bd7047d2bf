"""Sites as the sums see them: the cells of a tile and scattered points are the same thing."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from geohaz.geo import earth
from geohaz.geo.earth import LonLat
from geohaz.kernel.interpolation import fill_bilinear
from geohaz.sites.grid import Tile
from geohaz.sites.params import SiteParams

Index = np.ndarray | slice

_PATCH_DEG = 0.25
_PATCH_NODES = 17
_MOST_IN_A_PATCH = 20_000  # so that the sites of one town still keep every core busy
_LEAST_PATCH_DEG, _SPECK_DEG = 0.01, 1e-4


class SiteSummary(NamedTuple):
    """What is known of all a run's sites before any is computed.

    `lonlat` are the points, or a sample of a map's cells. `grounds` are the kinds of ground under
    them, or if `is_continuous`, the two between which Vs30 varies. `tile_km` is None for points.
    """

    lonlat: LonLat
    grounds: SiteParams
    is_continuous: bool = False
    tile_km: float | None = None
    centred: np.ndarray | None = None  # the Earth-centred vectors of `lonlat`, if they are at hand
    classes: Sequence[int] = ()  # of susceptibility, if liquefaction is wanted

    @property
    def sites(self) -> float:
        """A map counts as endless, so that its values do not depend on its extent."""
        return len(self.lonlat[0]) if self.tile_km is None else math.inf


class Square(NamedTuple):
    """A fixed piece of the Earth, with the vectors (3, n, n) of evenly spaced `nodes` over it.

    It is a tile of `cells` a side, or for points a patch of longitude and latitude.
    """

    nodes: np.ndarray
    cells: int | None = None


@dataclass(frozen=True)
class SiteCollection:
    """`xyz` (3, sites) are float32 vectors from the run's origin.

    Each site stands on one of the `grounds`, which its `ground` picks. Sites that are to share
    work lie in a `square`, each at its `place` (2, sites): down and across it, from 0 to 1.
    """

    xyz: np.ndarray
    grounds: SiteParams
    ground: np.ndarray
    square: Square | None = None
    place: np.ndarray | None = None
    susceptibility: np.ndarray | None = None  # each one's class, or NaN

    def __len__(self) -> int:
        return self.xyz.shape[1]

    @cached_property
    def soil(self) -> SiteParams:
        """Each site's own, or one that broadcasts to all."""
        return self.grounds if self.grounds.size == 1 else self.grounds.take(self.ground)

    def take(self, index: Index) -> Self:
        place = None if self.place is None else _columns(self.place, index)
        classes = None if self.susceptibility is None else self.susceptibility[index]
        xyz, ground = _columns(self.xyz, index), self.ground[index]
        return replace(self, xyz=xyz, ground=ground, place=place, susceptibility=classes)

    def all_on(self, soil: SiteParams) -> Self:
        return replace(self, grounds=soil, ground=np.zeros(len(self), np.int32))


def _columns(array: np.ndarray, index: Index) -> np.ndarray:
    if isinstance(index, slice):
        return np.ascontiguousarray(array[:, index])
    return array.take(index, axis=1)


def positions(lonlat: LonLat, origin: np.ndarray) -> np.ndarray:
    """Vectors (3, sites) from the origin."""
    return from_origin(earth.to_xyz(*lonlat), origin)


def from_origin(centred: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """The same, of Earth-centred vectors (sites, 3)."""
    xyz = np.empty((3, len(centred)), np.float32)
    np.subtract(centred.T, origin[:, None], out=xyz)
    return xyz


@dataclass(frozen=True)
class Block:
    """A tile, and the Earth-centred `nodes` at every `step`-th of its cells.

    `served` marks the cells within the models' cover, unless all are.
    """

    tile: Tile
    nodes: np.ndarray
    step: int
    served: np.ndarray | None = None
    susceptibility: np.ndarray | None = None

    def positions(self, origin: np.ndarray) -> np.ndarray:
        """Vectors (3, cells) of the cells that are in the map."""
        tile, out = self.tile, np.empty((3, *self.tile.shape), np.float32)
        nodes = self.nodes - origin[:, None, None]
        fill_bilinear(nodes, self.step, tile.rows.start - tile.row, tile.cols.start - tile.col, out)
        return out.reshape(3, -1)

    def square(self, origin: np.ndarray) -> tuple[Square, np.ndarray]:
        """The whole tile, and the places in it of the cells that are in the map."""
        tile, count = self.tile, self.tile.size // self.step + 1
        place = np.empty((2, *tile.shape), np.float32)
        place[0] = (np.array(tile.rows)[:, None] - tile.row) / tile.size
        place[1] = (np.array(tile.cols) - tile.col) / tile.size
        nodes = self.nodes[:, :count, :count] - origin[:, None, None]
        return Square(nodes, tile.size), place.reshape(2, -1)


class Patch(NamedTuple):
    """The points, by their numbers, within a square of longitude and latitude."""

    members: np.ndarray
    west: float
    south: float
    side: float

    @classmethod
    def about_one(cls, member: np.ndarray, lonlat: LonLat) -> "Patch":
        """The smaller a square, the fewer ruptures its sites can tell apart."""
        return cls(member, lonlat[0][member[0]], lonlat[1][member[0]], _SPECK_DEG)

    def square(self, lonlat: LonLat, origin: np.ndarray) -> tuple[Square, np.ndarray]:
        """Itself, and the places in it of its points, which are given."""
        steps = np.linspace(0, self.side, _PATCH_NODES)
        lon, lat = np.meshgrid(self.west + steps, np.minimum(self.south + steps, 90))
        nodes = np.moveaxis(earth.to_xyz(lon, lat) - origin, -1, 0)
        place = np.array([lonlat[1] - self.south, lonlat[0] - self.west]) / self.side
        return Square(np.ascontiguousarray(nodes)), np.minimum(place, 0.999999, dtype=np.float32)


def patches(lonlat: LonLat, index: np.ndarray, side: float = _PATCH_DEG) -> Iterator[Patch]:
    """Some of the points, by the squares that they lie in, one row of squares after another."""
    col, row = (np.floor(degrees[index] / side) for degrees in lonlat)
    key = (row - row.min()) * (np.ptp(col) + 1) + col - col.min()
    # NumPy sorts 16-bit keys in a single pass.
    order = np.argsort(key.astype(np.uint16) if key.max() < 2**16 else key, kind="stable")
    for these in np.split(order, np.flatnonzero(np.diff(key[order])) + 1):
        if len(these) == 1:
            yield Patch.about_one(index[these], lonlat)
        elif len(these) > _MOST_IN_A_PATCH and side > _LEAST_PATCH_DEG:
            yield from patches(lonlat, index[these], side / 2)
        else:
            yield Patch(index[these], col[these[0]] * side, row[these[0]] * side, side)
