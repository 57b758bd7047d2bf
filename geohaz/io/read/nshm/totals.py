"""The published totals of release 6.2.0, against which a fetched copy is checked.

They are from the USGS's rate and hazard services, as the tests of the program ucla_plha record
them. Each grid's total is from M 4.7.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geohaz.geo import earth
from geohaz.gmm.tectonics import INTERFACE, STABLE
from geohaz.inputs import bundled
from geohaz.io.read.faults import packed
from geohaz.io.read.nshm.model import Doubt, Model
from geohaz.sites.cover import outline_of
from geohaz.sources.kinds.nodes import SeismicZone, StableGrid, holds
from geohaz.sources.kinds.tiled import TiledFault
from geohaz.sources.rupture_sets import RatesAtNodes
from geohaz.sources.tiled import TiledRuptures

_TOLERANCE = 0.02
_FELT_KM = 300.0  # beyond a circle, for a difference within the circle to bear on a place


class Total(NamedTuple):
    """The annual `rate` of the sources of one kind and region, within `km` of a place."""

    what: str
    kind: str
    lon: float
    lat: float
    km: float
    rate: float
    region: str = STABLE
    is_of_clusters: bool = False


_FAULT, _ZONE, _GRID = TiledFault.kind, SeismicZone.kind, StableGrid.kind
TOTALS = (
    Total("the Cascadia subduction zone", _FAULT, -125, 45, 600, 3.287402e-3, INTERFACE),
    Total("New Madrid's clusters", _FAULT, -89.6, 36.6, 300, 1.93605e-3, is_of_clusters=True),
    Total("the Cheraw fault", _FAULT, -103.3, 38.3, 60, 1.31434e-4),
    Total("the Meers fault", _FAULT, -98.5, 34.8, 50, 4.14644e-4),
    Total("the single earthquakes on faults near New Madrid", _FAULT, -89.6, 36.6, 300, 6.1742e-4),
    Total("the Charleston zone", _ZONE, -80, 32.9, 300, 1.89036e-3),
    Total("the zones of eastern Arkansas", _ZONE, -90.5, 35.5, 150, 4.9605e-4),
    Total("the Charlevoix zone", _ZONE, -70.2, 47.5, 100, 1.372e-3),
    Total("the background near Charleston", _GRID, -80, 32.9, 300, 3.74511e-2),
    Total("the background near Memphis", _GRID, -90.5, 35.5, 150, 8.88089e-2),
    Total("the background near Charlevoix", _GRID, -70.2, 47.5, 100, 3.57707e-2),
    Total("the background in Kansas", _GRID, -97, 38, 300, 1.20315e-2),
    Total("the background of the eastern states", _GRID, -83, 40, 1000, 5.73014e-1),
    Total("the background in eastern Montana", _GRID, -106, 47, 200, 2.7946e-3),
)


def doubts_of_totals(model: Model) -> Iterator[Doubt]:
    for total, rate in zip(TOTALS, rates_of(model)):
        if abs(change := rate / total.rate - 1) > _TOLERANCE:
            text = (
                f"In the fetched copy of the model, the rate of {total.what} is {abs(change):.0%} "
                f"{'above' if change > 0 else 'below'} the USGS's published total."
            )
            centre = (total.lon, total.lat, total.lon + 0.01, total.lat + 0.01)
            yield Doubt(text, outline_of(centre, total.km + _FELT_KM).simplify(0.05).wkt)


def rates_of(model: Model) -> Iterator[float]:
    """Yield a copy's own value of each of the totals."""
    western = packed.read_grid(bundled.ROOT / "faults" / "nshm2023-grid", None)
    western = western.take(holds(model.stable_edge, western.lon, western.lat))
    for total in TOTALS:
        sets = [p.ruptures for p in model.parts if (p.kind, p.region) == (total.kind, total.region)]
        yield sum(_rate(one, total) for one in (*sets, *([western] if total.kind == _GRID else [])))


def _rate(ruptures: TiledRuptures | RatesAtNodes, total: Total) -> float:
    def is_near(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        centre_lon, centre_lat = np.full(len(lon), total.lon), np.full(len(lon), total.lat)
        return earth.GEOD.inv(centre_lon, centre_lat, lon, lat)[2] <= 1000 * total.km

    if isinstance(ruptures, RatesAtNodes):
        return float(ruptures.rates[is_near(ruptures.lon, ruptures.lat)].sum(dtype=float))
    if not is_near(*earth.to_lonlat(ruptures.nodes[:, :3])).any():
        return 0.0
    if total.is_of_clusters:
        return float(ruptures.clusters.rate.sum())
    return float(ruptures.ruptures.rate[~ruptures.is_clustered].sum())
