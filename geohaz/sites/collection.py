"""Sites as the hazard integral sees them. The cells of a tile and scattered points are alike."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from geohaz.geo import earth
from geohaz.geo.earth import LonLat
from geohaz.kernel.interpolation import fill_bilinear
from geohaz.sites.grid import Tile
from geohaz.sites.params import ROCK, ROCK_VS30, SITE_CLASS, SiteParams

Index = np.ndarray | slice

_PATCH_DEG = 0.25
_PATCH_NODES = 17
_MOST_IN_A_PATCH = 20_000  # so that the sites of one town still keep every core busy
_LEAST_PATCH_DEG, _SPECK_DEG = 0.01, 1e-4

_SQUARES_REACH, _PATCH_KM = 3, 28.0  # the reach is in sides of a square


@dataclass(frozen=True)
class SiteSummary:
    """What is known of all a run's sites before any of them is computed.

    `lonlat` are the points, or a sample of a map's cells. Each site has the row of `classes` that
    its `site_class` picks. A property that is mapped apart from the classes is in `varying`, with
    some values that span all that it takes. `tile_km` is None for points.
    """

    lonlat: LonLat
    classes: SiteParams
    varying: Mapping[str, np.ndarray] = field(default_factory=dict)
    tile_km: float | None = None
    centred: np.ndarray | None = None  # the Earth-centred vectors of `lonlat`, if they are at hand

    @property
    def count(self) -> float:
        """A map counts as endless, so that its values do not depend on its extent."""
        return len(self.lonlat[0]) if self.tile_km is None else math.inf

    @property
    def xyz(self) -> np.ndarray:
        """The Earth-centred vectors of `lonlat`."""
        return earth.to_xyz(*self.lonlat) if self.centred is None else self.centred

    @property
    def margin_km(self) -> float:
        """How far beyond the sites the nodes of their squares may lie."""
        return _SQUARES_REACH * (self.tile_km or _PATCH_KM / 2)

    def values_of(self, name: str) -> np.ndarray:
        return self.varying.get(name, self.classes[name])

    @property
    def vs30_span(self) -> tuple[float, float]:
        known = self.values_of("vs30")[~np.isnan(self.values_of("vs30"))]
        return (float(known.min()), float(known.max())) if len(known) else (ROCK_VS30, ROCK_VS30)

    @property
    def any_site(self) -> SiteParams:
        """The properties of one site that the run could have."""
        firsts = {name: values[:1] for name, values in self.varying.items()}
        return self.classes.take([0]) | SiteParams({**firsts, SITE_CLASS: np.zeros(1, np.int32)})


class Square(NamedTuple):
    """A fixed piece of the Earth, with the vectors (3, n, n) of evenly spaced `nodes` over it.

    It is a tile of `cells` a side, or for points a patch of longitude and latitude.
    """

    nodes: np.ndarray
    cells: int | None = None


@dataclass(frozen=True)
class SiteCollection:
    """Some sites with their `params`. `xyz` (3, sites) are float32 vectors from the run's origin.

    Sites that are to share work lie in one `square`. Their `place` (2, sites) says how far each
    lies down and across that square, from 0 to 1.
    """

    xyz: np.ndarray
    params: SiteParams
    square: Square | None = None
    place: np.ndarray | None = None

    def __len__(self) -> int:
        return self.xyz.shape[1]

    def take(self, index: Index) -> Self:
        place = None if self.place is None else _columns(self.place, index)
        xyz = _columns(self.xyz, index)
        return replace(self, xyz=xyz, params=self.params.take(index), place=place)


def _columns(array: np.ndarray, index: Index) -> np.ndarray:
    if isinstance(index, slice):
        return np.ascontiguousarray(array[:, index])
    return array.take(index, axis=1)


def positions(lonlat: LonLat, origin: np.ndarray) -> np.ndarray:
    """Return vectors (3, sites) from the origin."""
    return from_origin(earth.to_xyz(*lonlat), origin)


def from_origin(centred: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """Return vectors (3, sites) from the origin, given Earth-centred vectors (sites, 3)."""
    xyz = np.empty((3, len(centred)), np.float32)
    np.subtract(centred.T, origin[:, None], out=xyz)
    return xyz


@dataclass(frozen=True)
class TileSites:
    """The cells of a tile, in a compact form that can be sent to a worker.

    `nodes` are the Earth-centred vectors of every `step`-th cell. `served` marks the cells that
    are to be computed, and is None if all are.
    """

    tile: Tile
    nodes: np.ndarray
    step: int
    params: SiteParams
    served: np.ndarray | None = None

    def collection(self, origin: np.ndarray, with_square: bool) -> SiteCollection:
        """Return the cells that are in the map, row by row."""
        tile, xyz = self.tile, np.empty((3, *self.tile.shape), np.float32)
        nodes = self.nodes - origin[:, None, None]
        fill_bilinear(nodes, self.step, tile.rows.start - tile.row, tile.cols.start - tile.col, xyz)
        if not with_square:
            return SiteCollection(xyz.reshape(3, -1), self.params)
        place = np.empty((2, *tile.shape), np.float32)
        place[0] = (np.array(tile.rows)[:, None] - tile.row) / tile.size
        place[1] = (np.array(tile.cols) - tile.col) / tile.size
        count = tile.size // self.step + 1
        square = Square(np.ascontiguousarray(nodes[:, :count, :count]), tile.size)
        return SiteCollection(xyz.reshape(3, -1), self.params, square, place.reshape(2, -1))


@dataclass(frozen=True)
class PointSites:
    """Scattered sites. Each site that has ground is a site class of its own."""

    lonlat: LonLat
    params: SiteParams
    centred: np.ndarray  # their Earth-centred vectors

    @classmethod
    def of(cls, lonlat: LonLat, params: SiteParams) -> Self:
        has_ground = np.broadcast_to(params.has_ground, len(lonlat[0]))
        site_class = np.maximum(np.cumsum(has_ground, dtype=np.int32) - 1, 0)
        return cls(lonlat, params | SiteParams({SITE_CLASS: site_class}), earth.to_xyz(*lonlat))

    def __len__(self) -> int:
        return len(self.centred)

    @cached_property
    def summary(self) -> SiteSummary:
        has_ground = np.broadcast_to(self.params.has_ground, len(self))
        classes = self.params.without([SITE_CLASS])
        classes = classes.take(has_ground) if has_ground.any() else classes.take([0]) | ROCK
        return SiteSummary(self.lonlat, classes, centred=self.centred)

    def collection(
        self, index: np.ndarray, origin: np.ndarray, patch: "Patch | None" = None
    ) -> SiteCollection:
        """Return some of the sites. If they are to share work, they lie in one `patch`."""
        xyz = from_origin(self.centred.take(index, axis=0), origin)
        if patch is None:
            return SiteCollection(xyz, self.params.take(index))
        square = patch.square((self.lonlat[0][index], self.lonlat[1][index]), origin)
        return SiteCollection(xyz, self.params.take(index), *square)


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
        """Return the patch as a square, and the places of some of its points in that square."""
        steps = np.linspace(0, self.side, _PATCH_NODES)
        lon, lat = np.meshgrid(self.west + steps, np.minimum(self.south + steps, 90))
        nodes = np.moveaxis(earth.to_xyz(lon, lat) - origin, -1, 0)
        place = np.array([lonlat[1] - self.south, lonlat[0] - self.west]) / self.side
        return Square(np.ascontiguousarray(nodes)), np.minimum(place, 0.999999, dtype=np.float32)


def patches(lonlat: LonLat, index: np.ndarray, side: float = _PATCH_DEG) -> Iterator[Patch]:
    """Yield some of the points by the squares that they lie in, a row of squares at a time."""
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
