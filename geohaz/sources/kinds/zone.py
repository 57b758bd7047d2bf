"""An area source of a large model, as one row with all its magnitudes, planes and depths."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.geo.geometry import parts_of
from geohaz.ruptures.base import Ruptures
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.gridding import epicentres_in, is_wide
from geohaz.sources.kinds.area import mended
from geohaz.sources.kinds.listed import ListedPoints
from geohaz.sources.rupture_sets import RatesAtPoints
from geohaz.sources.styles import Styles, about_epicentres


@dataclass(frozen=True, eq=False)
class AreaRates(RatesAtPoints):
    """Its `rates` (1, magnitudes) are spread evenly over the `shape`."""

    shape: shapely.Geometry
    mags: np.ndarray
    rates: np.ndarray
    styles: Styles

    def within(self, area: shapely.Geometry) -> Self:
        own = earth.along_geodesics(self.shape)
        part = own & shapely.transform(area, lambda at: at + (_turns(area, own), 0))
        areas = [abs(earth.GEOD.geometry_area_perimeter(one)[0]) for one in map(_even, (part, own))]
        return replace(self, rates=self.rates * areas[0] / areas[1])


def _turns(shape: shapely.Geometry, other: shapely.Geometry) -> float:
    """Return the degrees of longitude, in whole turns, that bring a shape beside another."""
    return 360 * round((other.centroid.x - shape.centroid.x) / 360)


def _even(shape: shapely.Geometry) -> shapely.Geometry:
    """Return its polygons with all their rings running one way, so that their areas add."""
    polygons = [part for part in parts_of(shape) if part.area]
    return shapely.orient_polygons(shapely.MultiPolygon(polygons)).segmentize(0.1)


@dataclass(kw_only=True)
class WholeArea(ListedPoints):
    kind, legend = "whole-area", "area source"

    model: AreaRates

    @classmethod
    def of(cls, name: str, model: AreaRates) -> Self:
        model = replace(model, shape=mended(model.shape))
        return cls(
            name=name,
            geometry=model.shape,
            mag=float(model.mags.max()),
            recur_yr=model.recur_yr,
            derived={"mag", "recur_yr"},
            model=model,
        )

    @property
    def uses_rupture_step(self) -> bool:
        return True

    def _ruptures(
        self, row: int, rates: np.ndarray, discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        styles, occurs = self.model.styles, rates[0] > 0
        sight = discretisation.sight
        earthquakes, dip_dir = styles.with_every(self.model.mags[occurs], rates[0, occurs])
        xyz, share = epicentres_in(
            self.geometry,
            discretisation.epicentre_step_below(float(styles.top_km.min())),
            sight and sight.beyond(earthquakes.extent_km),
            discretisation.cover_km(earthquakes.quake),
        )
        if len(share):
            wide = is_wide(self.geometry)
            yield from about_epicentres(xyz, share, earthquakes, dip_dir, row, discretisation, wide)
