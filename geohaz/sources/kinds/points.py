"""Many point sources that differ only in their places and their rates: one source for them all."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.ruptures.base import Ruptures
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.kinds.area import PointSource, about_epicentres
from geohaz.sources.kinds.grid import GridSource
from geohaz.sources.kinds.listed import ListedSource
from geohaz.sources.rupture_sets import RuptureSet
from geohaz.sources.scaling import moment_nm


@dataclass(frozen=True, eq=False)
class PointSet(RuptureSet):
    """Annual `rates` (points, magnitudes). Each of the `styles` is a plane and a depth, whose
    share of the earthquakes is one over its `recur_yr`."""

    lon: np.ndarray
    lat: np.ndarray
    mags: np.ndarray
    rates: np.ndarray
    styles: Sequence[PointSource]

    def within(self, area: shapely.Geometry) -> Self:
        is_inside = earth.lies_in(area, earth.to_xyz(self.lon, self.lat))
        return replace(self, rates=self.rates * is_inside[:, None])

    def rate_of(self, names: Collection[str], min_mag: float) -> float:
        return float(self.rates[:, self.mags >= min_mag - 1e-6].sum())

    def moment_rate(self, name: str) -> float:
        return float(self.rates.sum(axis=0) @ moment_nm(self.mags))


@dataclass(kw_only=True)
class PointSources(ListedSource):
    kind, legend, is_background = "points", None, True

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

    outline = staticmethod(GridSource.outline)

    @property
    def least_mag(self) -> float:
        return float(self.model.mags.min())

    @classmethod
    def ruptures(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        for row, s in rows:
            yield from s._ruptures(row, s.model.rates, discretisation)

    @classmethod
    def largest(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        for row, s in rows:
            has_rate = s.model.rates > 0
            is_largest = has_rate & (np.cumsum(has_rate[:, ::-1], axis=1)[:, ::-1] == 1)
            yield from s._ruptures(row, np.where(is_largest, s.model.rates, 0), discretisation)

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
