"""A site model: points that each give the whole ground, and stand for the places nearest them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from geohaz.errors import warn
from geohaz.geo import earth
from geohaz.sites.grid import Bounds, Grid, Tile, bounds_around
from geohaz.sites.maps.base import GroundMap, Unit
from geohaz.sites.params import SiteParams

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_NEAR_KM = 5.0  # or twice the points' spacing, if that is more


@dataclass(kw_only=True)
class NearestPointMap(GroundMap):
    """Each of the Earth-centred `points` has the row of the `table` that `row` picks."""

    points: np.ndarray
    row: np.ndarray

    @classmethod
    def of(cls, lonlat: earth.LonLat, params: SiteParams, label: str) -> Self:
        table, row = params.distinct()
        return cls(
            units=_units_of(table),
            table=table,
            label=label,
            bounds=bounds_around(*lonlat, _NEAR_KM),
            points=earth.to_xyz(*lonlat),
            row=row,
        )

    @cached_property
    def _index(self) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(self.points)

    def over(self, bounds: Bounds | None) -> "NearestPointMap":
        """Return the map with only the points that can be the nearest to a place in the bounds."""
        if bounds is None:
            return self
        west, south, east, north = bounds
        probes = earth.to_xyz(
            *np.meshgrid(np.linspace(west, east, 65), np.linspace(south, north, 65))
        )
        slack = earth.norm(probes[1:, 1:] - probes[:-1, :-1]).max()
        km = self._index.query(probes.reshape(-1, 3))[0]
        self._warn_of_distance(km)
        near = self._index.query_ball_point(probes.reshape(-1, 3), km + 1.1 * slack)
        kept = np.unique(np.concatenate(near))
        used, row = np.unique(self.row[kept], return_inverse=True)
        table = self.classes.take(used)
        return replace(self, units=_units_of(table), table=table, points=self.points[kept], row=row)

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        km, nearest = self._index.query(earth.to_xyz(lon, lat))
        self._warn_of_distance(km)
        return self.row[nearest].astype(np.float32)

    def on_tile(self, grid: Grid, tile: Tile) -> np.ndarray:
        x, y = grid.centres(tile.rows, tile.cols)
        lon, lat = np.nan_to_num(grid.to_degrees.transform(x.ravel(), y.ravel()), posinf=0)
        nearest = self._index.query(earth.to_xyz(lon, lat))[1]
        return self.row[nearest].astype(np.float32).reshape(tile.shape)

    def _warn_of_distance(self, km: np.ndarray) -> None:
        spacing = 0.0
        if len(self.points) > 1:
            spacing = np.median(self._index.query(self.points[:10_000], k=2)[0][:, 1])
        if km.max(initial=0) > max(_NEAR_KM, 2 * spacing):
            warn(
                f"some places take their ground from a point of {self.label} as much as "
                f"{km.max():.0f} km away; if that is too far, give --vs30"
            )


def _units_of(table: SiteParams) -> tuple[Unit, ...]:
    vs30s = np.broadcast_to(table["vs30"], table.size)
    return tuple(Unit(f"{vs30:g} m/s", float(vs30)) for vs30 in vs30s)
