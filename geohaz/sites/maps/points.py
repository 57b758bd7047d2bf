"""A property that is given at points: the nodes of a grid, or scattered measurements."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from pyproj import CRS

from geohaz.geo import earth
from geohaz.geo.projecting import transformer
from geohaz.sites.grid import Grid, Tile, bounds_around
from geohaz.sites.maps.base import GroundMap

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_REACH_KM = (1.0, 25.0)  # the least and the most that a scattered point stands for


class _RegularGrid(NamedTuple):
    """The steps of a grid, and its middle x, in its own CRS."""

    crs: CRS
    steps: np.ndarray
    middle: float

    def place(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        x, y = transformer(earth.WGS84, self.crs).transform(lon, lat)
        if self.crs.is_geographic:
            x = earth.beside(x, self.middle)
        return np.nan_to_num(np.column_stack([x, y]) / self.steps, posinf=1e12)


@dataclass(kw_only=True)
class PointMap(GroundMap):
    """A place takes the node whose cell it lies in, or the nearest point within `reach_km`."""

    index: "KDTree"
    values: np.ndarray
    regular: _RegularGrid | None
    reach_km: float | None

    @classmethod
    def of(
        cls, xy: np.ndarray, values: np.ndarray, crs: CRS, label: str, quantity: str
    ) -> "PointMap":
        from scipy.spatial import KDTree

        lon, lat = transformer(crs, earth.WGS84).transform(*xy.T)
        regular = reach_km = None
        if (steps := _steps_of(xy)) is not None:
            regular, index = _RegularGrid(crs, steps, float(xy[:, 0].mean())), KDTree(xy / steps)
        else:
            known = ~np.isnan(values)
            index, values = KDTree(earth.to_xyz(lon[known], lat[known])), values[known]
            spacing_km = np.median(index.query(index.data, k=2)[0][:, 1]) if index.n > 1 else 0
            reach_km = float(f"{np.clip(2 * spacing_km, *_REACH_KM):.2g}")
        return cls(
            units=(),
            quantity=quantity,
            span=(np.nanmin(values), np.nanmax(values)),
            label=label,
            bounds=bounds_around(lon, lat, reach_km or 0),
            index=index,
            values=values,
            regular=regular,
            reach_km=reach_km,
        )

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        if self.regular is None:
            places, norm, within = earth.to_xyz(lon, lat), 2.0, self.reach_km
        else:
            places, norm, within = self.regular.place(lon, lat), np.inf, 0.51
        nearest = self.index.query(places, p=norm, distance_upper_bound=within)[1]
        return np.append(self.values, np.nan).astype(np.float32)[nearest]

    def on_tile(self, grid: Grid, tile: Tile) -> np.ndarray:
        x, y = grid.centres(tile.rows, tile.cols)
        lon, lat = np.nan_to_num(grid.to_degrees.transform(x.ravel(), y.ravel()), posinf=0)
        return self.at(lon, lat).reshape(tile.shape)


def _steps_of(xy: np.ndarray) -> np.ndarray | None:
    """The spacing in x and y, if the points fill at least a fifth of a regular grid."""
    steps, nodes = [], 1.0
    for axis in xy.T:
        distinct = np.unique(axis.round(7))
        if len(distinct) < 2:
            return None
        gaps = np.diff(distinct)
        counts = np.round(gaps / gaps.min())
        step = np.ptp(distinct) / counts.sum()
        if np.abs(gaps / step - counts).max() > 0.02:
            return None
        steps.append(step)
        nodes *= counts.sum() + 1
    return np.array(steps) if len(xy) >= max(nodes / 5, 4) else None
