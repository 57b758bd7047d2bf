"""Gridded seismicity, as in the USGS national models: one source for the whole grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.gmm.records import quake_of
from geohaz.ruptures.epicentres import IN_CELL, Earthquakes, Epicentres, Strikes
from geohaz.ruptures.mean_strike import MeanStrikes
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.kinds.area import PointSource, together
from geohaz.sources.kinds.listed import ListedPoints
from geohaz.sources.kinds.nodes import crustal_length_km
from geohaz.sources.rupture_sets import GriddedSeismicity

GRID_NAME = "Gridded seismicity"

_ASPECT, _BOTTOM_KM = 1.5, 14.0
_STYLES = ((0.0, 90.0), (90.0, 50.0), (-90.0, 50.0))  # rake and dip


@dataclass(kw_only=True)
class GridSource(ListedPoints):
    kind = "grid"

    model: GriddedSeismicity

    @classmethod
    def of(cls, grid: GriddedSeismicity) -> Self:
        nodes = shapely.linestrings(np.column_stack([grid.lon, grid.lat]).repeat(2, axis=0))
        return cls(
            name=GRID_NAME,
            geometry=nodes.convex_hull.buffer(0.05, quad_segs=1),
            mag=float(grid.mags[grid.rates.any(axis=0)].max()),
            recur_yr=1 / grid.rates.sum(),
            derived={"mag", "recur_yr"},
            model=grid,
        )

    def _ruptures(
        self, row: int, rates: np.ndarray, discretisation: Discretisation
    ) -> Iterator[Epicentres]:
        """A kind of rupture is one magnitude and style."""
        grid = self.model
        profiles = (rates[:, :, None] * grid.styles[:, None, :]).reshape(len(rates), -1)
        earthquake, strikes = (
            (_usgs_earthquake, MeanStrikes) if discretisation.usgs_grid else (_earthquake, Strikes)
        )
        kinds = together(
            [earthquake(mag, *style, discretisation) for mag in grid.mags for style in _STYLES]
        )
        occurs = profiles.any(axis=0)
        east, north = grid.spacing_deg * IN_CELL if discretisation.usgs_grid else np.zeros((2, 1))
        xyz = earth.to_xyz(grid.lon[:, None] + east, grid.lat[:, None] + north).reshape(-1, 3)
        yield Epicentres(
            points=(xyz - discretisation.origin).astype(np.float32),
            share=np.full(len(xyz), 1 / len(east)),
            profile=np.repeat(np.arange(len(rates), dtype=np.int32), len(east)),
            profiles=np.ascontiguousarray(profiles[:, occurs]),
            strikes=strikes.of(
                kinds.take(occurs), np.arange(occurs.sum()), discretisation.all_distances
            ),
            row=row,
        )


def _top_km(mag: float) -> float:
    return 5.0 if mag < 6.5 else 1.0


def _usgs_earthquake(
    mag: float, rake: float, dip: float, discretisation: Discretisation
) -> Earthquakes:
    length = float(crustal_length_km(np.array(mag)))
    sin, top = math.sin(math.radians(dip)), _top_km(mag)
    width = min(length / _ASPECT, (_BOTTOM_KM - top) / sin)
    quake = quake_of(mag=mag, rake=rake, dip=dip, ztor=top, width=width, zhyp=top + width * sin / 2)
    return Earthquakes(quake, np.full(1, length, np.float32), np.ones(1))


def _earthquake(mag: float, rake: float, dip: float, discretisation: Discretisation) -> Earthquakes:
    top_km = _top_km(mag)
    point = PointSource(
        "", shapely.Point(), mag, 1, dip=dip, rake=rake, top_km=top_km, aspect=_ASPECT
    )
    point.bottom_km = _BOTTOM_KM
    point.hypo_km = top_km + point.rupture_size_km(mag)[1] * math.sin(math.radians(dip)) / 2
    return point.earthquakes(discretisation)
