"""Many point sources of one model: one source for them all."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.ruptures.base import Ruptures
from geohaz.ruptures.oriented import FEW_EPICENTRES, planes_about
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.kinds.listed import ListedPoints
from geohaz.sources.rupture_sets import RatesAtPoints
from geohaz.sources.styles import Styles, about_epicentres

# Published rates have four or five digits, so two points with one distribution differ by this much.
_ROUNDING = 1e-3


@dataclass(frozen=True, eq=False)
class PointSet(RatesAtPoints):
    """Each point is of a `family`, whose `styles` run from its `first_style` to the next one's."""

    lon: np.ndarray
    lat: np.ndarray
    mags: np.ndarray
    rates: np.ndarray
    styles: Styles
    family: np.ndarray
    first_style: np.ndarray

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
            recur_yr=points.recur_yr,
            derived={"mag", "recur_yr"},
            model=points,
        )

    def _ruptures(
        self, row: int, rates: np.ndarray, discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        """A large family shares its earthquakes. Any other point has planes of its own."""
        points, sight = self.model, discretisation.sight
        xyz, is_used = earth.to_xyz(points.lon, points.lat), rates.sum(axis=1) > 0
        if sight is not None:
            is_used &= sight.sites.km_to(xyz) <= sight.reach_km + self._extent_km()
        sizes = np.bincount(points.family)
        for family in np.flatnonzero(sizes >= FEW_EPICENTRES):
            own = np.flatnonzero((points.family == family) & rates.any(axis=1))
            styles = points.styles.take(slice(*points.first_style[family : family + 2]))
            for share, totals in _in_proportion(rates[own]):
                earthquakes = styles.with_every(points.mags[totals > 0], totals[totals > 0])
                if (kept := is_used[own] & (share > 0)).any():
                    places = xyz[own[kept]], share[kept]
                    yield from about_epicentres(*places, *earthquakes, row, discretisation)
        if (is_lone := is_used & (sizes[points.family] < FEW_EPICENTRES)).any():
            point, column = np.nonzero(rates * is_lone[:, None])
            counts = np.diff(points.first_style)[points.family[point]]
            point, column = point.repeat(counts), column.repeat(counts)
            within = np.arange(len(point)) - (counts.cumsum() - counts).repeat(counts)
            style = points.first_style[points.family[point]] + within
            earthquakes_there = points.styles.earthquakes(
                style, points.mags[column], rates[point, column]
            )
            yield planes_about(
                (xyz[point] - discretisation.origin).astype(np.float32),
                earthquakes_there,
                points.styles.dip_dir[style],
                row,
                discretisation.origin,
                discretisation.all_distances,
            )

    def _extent_km(self) -> float:
        largest = self.model.styles.with_every(self.model.mags[-1:], np.ones(1))[0]
        return float(largest.extent_km.max())


def _in_proportion(rates: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Split rates (points, magnitudes) into few products of the points' shares and total rates.

    Either some points have one distribution of magnitudes, or some magnitudes have one pattern.
    """
    by_points = _alike_rows(rates, rates.shape[1])
    if by_points is not None:
        return by_points
    return [(share, totals) for totals, share in _alike_rows(rates.T, rates.shape[1]) or ()]


def _alike_rows(table: np.ndarray, most: int) -> list[tuple[np.ndarray, np.ndarray]] | None:
    """Return a table as a sum of products of a column and a row; None if it needs over `most`."""
    sums = table.sum(axis=1)
    left, found = np.flatnonzero(sums), list[tuple[np.ndarray, np.ndarray]]()
    while len(left):
        if len(found) == most:
            return None
        shapes = table[left] / sums[left, None]
        is_alike = (np.abs(shapes - shapes[0]) <= _ROUNDING * shapes[0]).all(axis=1)
        alike, left, column = left[is_alike], left[~is_alike], np.zeros(len(table))
        column[alike] = sums[alike] / sums[alike].sum()
        found.append((column, table[alike].sum(axis=0)))
    return found
