"""A source whose every rupture is listed, each as a tile of one of the source's meshes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.gmm.records import Quake, taken
from geohaz.kernel.clusters import Clusters
from geohaz.ruptures.curved import CurvedRuptures
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.ruled_surface import deep
from geohaz.sources.rupture_sets import RuptureSet
from geohaz.sources.scaling import moment_nm

_PROBES_KM, _TOUCHING_KM = 5.0, 0.2


class Tiles(NamedTuple):
    """Ruptures, with the ground above their hypocentres and their annual rates."""

    tiles: np.ndarray
    epicentres: np.ndarray
    quake: Quake
    rate: np.ndarray

    @classmethod
    def joined(cls, each: Sequence["Tiles"]) -> "Tiles":
        tiles, epicentres, quakes, rates = zip(*each)
        quake = Quake(*map(np.concatenate, zip(*quakes)))
        return cls(np.concatenate(tiles), np.vstack(epicentres), quake, np.concatenate(rates))

    def take(self, chosen: np.ndarray) -> "Tiles":
        quake = taken(self.quake, chosen)
        return Tiles(self.tiles[chosen], self.epicentres[chosen], quake, self.rate[chosen])


@dataclass(frozen=True, eq=False)
class TiledRuptures(RuptureSet):
    """`nodes` are the points of all the meshes, as `ruled_surface` has them.

    The first of the `ruptures` are those of the `clusters`, and the others come one at a time.
    """

    nodes: np.ndarray
    ruptures: Tiles
    clusters: Clusters

    @property
    def is_clustered(self) -> np.ndarray:
        return np.arange(len(self.ruptures.rate)) < len(self.clusters.member)

    def placed(self, chosen: np.ndarray, row: int, how: Discretisation) -> CurvedRuptures:
        """Return some of the ruptures, as seen from a run's origin."""
        these = self.ruptures.take(chosen)
        return CurvedRuptures(
            deep=(deep(self.nodes) - how.origin).astype(np.float32),
            ground=(self.nodes[:, :3] - how.origin).astype(np.float32),
            origin=how.origin,
            tiles=these.tiles[:, None],
            epicentres=(these.epicentres - how.origin).astype(np.float32),
            quake=these.quake,
            rate=these.rate,
            row=np.full(len(these.rate), row, np.int32),
            all_distances=how.all_distances,
            has_flat_depths=True,
        )

    def meshes(self) -> list[np.ndarray]:
        """Return each mesh (rows, columns, 4), in the order of their first nodes."""
        firsts, tile = np.unique(self.ruptures.tiles["first_node"], return_index=True)
        each = zip(np.split(self.nodes, firsts[1:]), self.ruptures.tiles["columns"][tile])
        return [nodes.reshape(-1, columns, 4) for nodes, columns in each]

    @property
    def mesh_of_rupture(self) -> np.ndarray:
        return np.unique(self.ruptures.tiles["first_node"], return_inverse=True)[1]

    def rate_of(self, names: Collection[str], min_mag: float) -> float:
        """A cluster counts once, if any of its earthquakes is large enough."""
        counts = (self.ruptures.quake.mag >= min_mag - 1e-5) & (self.ruptures.rate > 0)
        rate, members, member, share = self.clusters
        of_member = np.bincount(member, share * counts[self.is_clustered], 1)
        of_none = np.where(members >= 0, 1 - of_member[members], 1).prod(axis=1)
        return float(self.ruptures.rate[counts & ~self.is_clustered].sum() + rate @ (1 - of_none))

    def moment_rate(self, name: str) -> float:
        return float(self.ruptures.rate @ moment_nm(self.ruptures.quake.mag.astype(float)))

    def within(self, area: shapely.Geometry) -> Self:
        how = Discretisation(self.nodes[0, :3], False, False, 1, 0.1)
        every = self.placed(np.arange(len(self.ruptures.rate)), 0, how)
        rate = np.where(touching(every, area, self.nodes[:, :3]), self.ruptures.rate, 0)
        return replace(self, ruptures=self.ruptures._replace(rate=rate))


def touching(ruptures: CurvedRuptures, area: shapely.Geometry, points: np.ndarray) -> np.ndarray:
    """Return which ruptures lie partly below an area. `points` are some of their surface's."""
    lon, lat = shapely.get_coordinates(area.segmentize(0.05)).T
    probes = np.vstack([earth.to_xyz(lon, lat), points[earth.lies_in(area, points)]])
    probes = probes[np.unique(np.floor(probes / _PROBES_KM), axis=0, return_index=True)[1]]
    touches = earth.lies_in(area, ruptures.epicentres + ruptures.origin)
    for some in np.array_split(probes - ruptures.origin, 1 + len(probes) // 64):
        xyz = np.ascontiguousarray(some.T, np.float32)
        touches[~touches] = ruptures.take(~touches).horizontal_km(xyz).min(axis=1) < _TOUCHING_KM
    return touches
