"""The planes and depths that an area or a point gives its earthquakes, as small arrays."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geohaz.gmm.records import quake_of
from geohaz.inputs.types import Fields
from geohaz.ruptures.base import Ruptures
from geohaz.ruptures.epicentres import POINT_KM, Earthquakes, Epicentres, Strikes
from geohaz.ruptures.oriented import OrientedEpicentres
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.scaling import rupture_area_km2

THINNEST_KM = 1.0  # in a thinner layer, every rupture is a point


class Styles(NamedTuple):
    """Each style is a plane at a depth, with a `share` of its source's earthquakes.

    The other fields are the columns of a fault layer that have those names.
    """

    share: np.ndarray
    dip: np.ndarray
    rake: np.ndarray
    dip_dir: np.ndarray
    hypo_km: np.ndarray
    top_km: np.ndarray
    bottom_km: np.ndarray
    aspect: np.ndarray
    scaling: np.ndarray

    @classmethod
    def of(cls, rows: Sequence[Fields]) -> "Styles":
        return cls(*(np.array([row[name] for row in rows]) for name in cls._fields))

    def take(self, index: np.ndarray | slice) -> "Styles":
        return Styles(*(column[index] for column in self))

    def with_every(self, mags: np.ndarray, rates: np.ndarray) -> tuple[Earthquakes, np.ndarray]:
        """Return an earthquake for each magnitude and style, and the `dip_dir` of each."""
        mag, style = np.indices((len(mags), len(self.share))).reshape(2, -1)
        return self.earthquakes(style, mags[mag], rates[mag]), self.dip_dir[style]

    def earthquakes(self, style: np.ndarray, mag: np.ndarray, rate: np.ndarray) -> Earthquakes:
        """Return earthquakes of some styles, centred at `hypo_km` as nearly as they fit."""
        law, laws = pd.factorize(pd.Series([*zip(self.scaling.tolist(), self.rake.tolist())]))
        mags, column = np.unique(mag, return_inverse=True)
        wanted, place = np.unique(law[style] * len(mags) + column, return_inverse=True)
        each = zip(laws[wanted // len(mags)], mags[wanted % len(mags)].tolist())
        area = np.array([rupture_area_km2(name, m, rake) for (name, rake), m in each])[place]
        its = self._replace(scaling=law).take(style)
        sin, thickness = np.sin(np.radians(its.dip)), its.bottom_km - its.top_km
        width = np.minimum(np.sqrt(area / its.aspect), thickness / sin)
        width = np.where(thickness < THINNEST_KM, 0, width)
        length = np.divide(area, width, out=np.zeros(len(area)), where=width > 0)
        lowest = np.maximum(its.bottom_km - width * sin, its.top_km)
        top = np.clip(its.hypo_km - width * sin / 2, its.top_km, lowest)
        quake = quake_of(
            mag=mag, rake=its.rake, dip=its.dip, ztor=top, width=width, zhyp=its.hypo_km
        )
        return Earthquakes(quake, length.astype(np.float32), rate * its.share)


def about_epicentres(
    xyz: np.ndarray,
    share: np.ndarray,
    earthquakes: Earthquakes,
    dip_dir: np.ndarray,
    row: int,
    discretisation: Discretisation,
    is_area: bool = False,
) -> Iterator[Ruptures]:
    """Yield some earthquakes, shared among Earth-centred points. A blank `dip_dir` may be any."""
    points = (xyz - discretisation.origin).astype(np.float32)
    has_strike = ~np.isnan(dip_dir) & (earthquakes.length >= POINT_KM)
    if has_strike.any():
        yield OrientedEpicentres(
            points=points,
            share=share,
            earthquakes=earthquakes.take(has_strike),
            dip_dir=dip_dir[has_strike],
            row=row,
            origin=discretisation.origin,
            all_distances=discretisation.all_distances,
            is_area=is_area,
        )
    if not has_strike.all():
        free = earthquakes.take(~has_strike)
        strikes = Strikes.of(free, np.zeros(len(free.rate), int), discretisation.all_distances)
        yield Epicentres(
            points, share, np.zeros(len(share), np.int32), np.ones((1, 1)), strikes, row
        )
