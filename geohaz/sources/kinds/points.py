"""Many point sources that differ only in their places and their rates: one source for them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.ruptures.base import Ruptures
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.kinds.area import PointSource, about_epicentres
from geohaz.sources.kinds.listed import ListedPoints
from geohaz.sources.rupture_sets import RatesAtPoints


@dataclass(frozen=True, eq=False)
class PointSet(RatesAtPoints):
    """Each of the `styles` is a plane and a depth, with 1 / `recur_yr` of the earthquakes."""

    lon: np.ndarray
    lat: np.ndarray
    mags: np.ndarray
    rates: np.ndarray
    styles: Sequence[PointSource]

    def within(self, area: shapely.Geometry) -> Self:
        is_inside = earth.lies_in(area, earth.to_xyz(self.lon, self.lat))
        return replace(self, rates=self.rates * is_inside[:, None])


@dataclass(kw_only=True)
class PointSources(ListedPoints):
    kind = "points"

    model: PointSet

    @classmethod
    def of(cls, name: str, points: PointSet) -> Self:
        hull = shapely.multipoints(
            np.column_stack([earth.unwrap(points.lon), points.lat])
        ).convex_hull
        return cls(
            name=name,
            geometry=hull.buffer(0.05, quad_segs=1),
            mag=float(points.mags.max()),
            recur_yr=1 / points.rates.sum(),
            derived={"mag", "recur_yr"},
            model=points,
        )

    def _ruptures(
        self, row: int, rates: np.ndarray, discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        """Magnitudes whose rates keep in proportion from point to point make one set."""
        points, totals = self.model, rates.sum(axis=0)
        xyz, alike = earth.to_xyz(points.lon, points.lat), dict[bytes, list[int]]()
        for m in np.flatnonzero(totals).tolist():
            pattern = np.log(rates[:, m] / totals[m] + 1e-300).round(5)
            alike.setdefault(pattern.tobytes(), []).append(m)
        for columns in alike.values():
            share = rates[:, columns[0]] / totals[columns[0]]
            kinds = [
                replace(style, mag=points.mags[m], recur_yr=style.recur_yr / totals[m])
                for m in columns
                for style in points.styles
            ]
            yield from about_epicentres(
                xyz[share > 0], share[share > 0], row, kinds, discretisation
            )
