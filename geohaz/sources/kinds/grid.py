"""Gridded seismicity, as in the USGS national models: one source for the whole grid."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from geohaz import earth
from geohaz.ruptures.epicentres import Earthquakes, Epicentres, Strikes
from geohaz.sources.catalogues import GriddedSeismicity
from geohaz.sources.kinds.area import Point, together
from geohaz.sources.kinds.catalogued import Catalogued
from geohaz.sources.recipe import Recipe

GRID_NAME = "Gridded seismicity"

_STYLES = ((0.0, 90.0), (90.0, 50.0), (-90.0, 50.0))  # rake and dip


@dataclass(kw_only=True)
class GridSource(Catalogued):
    kind, legend, is_background = "grid", None, True

    model: GriddedSeismicity

    @classmethod
    def of(cls, grid: GriddedSeismicity) -> Self:
        nodes = shapely.multipoints(np.column_stack([grid.lon, grid.lat]))
        return cls(
            name=GRID_NAME,
            geometry=nodes.convex_hull.buffer(0.05, quad_segs=1),
            mag=float(grid.mags[grid.rates.any(axis=0)].max()),
            recur_yr=1 / grid.rates.sum(),
            derived={"mag", "recur_yr"},
            model=grid,
        )

    @staticmethod
    def outline(geometry: shapely.Geometry) -> shapely.Geometry:
        return geometry.boundary if geometry.area else geometry

    @classmethod
    def ruptures(cls, rows: Sequence[tuple[int, Self]], recipe: Recipe) -> Iterator[Epicentres]:
        return (s._epicentres(row, s.model.rates, recipe) for row, s in rows)

    @classmethod
    def largest(cls, rows: Sequence[tuple[int, Self]], recipe: Recipe) -> Iterator[Epicentres]:
        for row, s in rows:
            has_rate = s.model.rates > 0
            is_largest = has_rate & (np.cumsum(has_rate[:, ::-1], axis=1)[:, ::-1] == 1)
            yield s._epicentres(row, np.where(is_largest, s.model.rates, 0), recipe)

    def _epicentres(self, row: int, rates: np.ndarray, recipe: Recipe) -> Epicentres:
        """A kind of rupture is one magnitude and style."""
        grid, count = self.model, len(self.model.lon)
        profiles = (rates[:, :, None] * grid.styles[:, None, :]).reshape(count, -1)
        kinds = together(
            [_earthquake(mag, *style, recipe) for mag in grid.mags for style in _STYLES]
        )
        occurs = profiles.any(axis=0)
        return Epicentres(
            points=(earth.to_xyz(grid.lon, grid.lat) - recipe.origin).astype(np.float32),
            share=np.ones(count),
            profile=np.arange(count, dtype=np.int32),
            profiles=np.ascontiguousarray(profiles[:, occurs]),
            strikes=Strikes.of(kinds.take(occurs), np.arange(occurs.sum()), recipe.all_distances),
            row=row,
        )


def _earthquake(mag: float, rake: float, dip: float, recipe: Recipe) -> Earthquakes:
    """It reaches up to 5 km below M 6.5 and to 1 km from there on, and down to at most 14."""
    top_km = 5.0 if mag < 6.5 else 1.0
    point = Point("", shapely.Point(), mag, 1, dip=dip, rake=rake, top_km=top_km, aspect=1.5)
    point.bottom_km = 14.0
    point.hypo_km = top_km + point.rupture_size_km(mag)[1] * math.sin(math.radians(dip)) / 2
    return point.earthquakes(recipe)
