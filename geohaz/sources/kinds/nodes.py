"""The USGS's seismicity at nodes outside active crust: a stable grid, a zone or a slab.

All of it is vertical and strike-slip, and hangs from a top that each node gives.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.gmm.records import Quake, quake_of
from geohaz.ruptures.base import Ruptures
from geohaz.ruptures.epicentres import Earthquakes, Epicentres, Spread
from geohaz.ruptures.faults import FaultRuptures, whole_patches
from geohaz.ruptures.mean_strike import TabledStrikes
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.kinds.listed import ListedPoints
from geohaz.sources.rupture_sets import NodeSeismicity
from geohaz.sources.trace import Trace, panels

STABLE_TOP_KM = 5.0

_DEPTHS_KM = np.concatenate([np.arange(0, 80, 2.5), np.arange(80, 130, 5), np.arange(130, 701, 10)])
_ASPECT = 1.5
_NUDGE_DEG = (1e-7, 1e-9)


def holds(outline: shapely.Geometry, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return which nodes lie in a polygon. One on a shared edge is in just one of the two."""
    return shapely.contains_xy(outline, lon + _NUDGE_DEG[0], lat + _NUDGE_DEG[1])


def crustal_length_km(mag: np.ndarray) -> np.ndarray:
    """Wells and Coppersmith (1994), at the surface and for all mechanisms."""
    return 10 ** (0.69 * mag - 3.22)


def subduction_length_km(mag: np.ndarray) -> np.ndarray:
    """Geomatrix Consultants (1995)."""
    return 10 ** ((mag - 4.94) / 1.39)


def stable_length_km(mag: np.ndarray) -> np.ndarray:
    """The area of Somerville and others (2001), as a golden rectangle at most 20 km wide."""
    area = 10 ** (mag - 4.366)
    return np.maximum(np.sqrt(1.618 * area), area / 20)


@dataclass(kw_only=True)
class NodeSource(ListedPoints):
    """A subclass has the USGS's conventions for one type of source.

    The USGS may put distances in bins of `bin_km`. It may spread a node over its cell, for the
    sites within `spread_within_km`.
    """

    length_of: ClassVar[Callable[[np.ndarray], np.ndarray]]
    widest_km: ClassVar[float] = 17.0
    bin_km: ClassVar[float] = 0.0
    spread_within_km: ClassVar[float] = 0.0

    model: NodeSeismicity

    @classmethod
    def of(cls, name: str, region: str, model: NodeSeismicity) -> Self:
        nodes = shapely.linestrings(np.column_stack([model.lon, model.lat]).repeat(2, axis=0))
        return cls(
            name=name,
            geometry=nodes.convex_hull.buffer(model.spacing_deg / 2, quad_segs=1),
            mag=round(float(model.mags[model.rates.any(axis=0)].max()), 2),
            recur_yr=1 / float(model.rates.sum(dtype=float)),
            region=region,
            derived={"mag", "recur_yr"},
            model=model,
        )

    def _ruptures(
        self, row: int, rates: np.ndarray, discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        """A node that lies between two of some fixed depths is shared between them."""
        has_strike = ~np.isnan(self.model.strike)
        if has_strike.any():
            yield self._lines(row, rates * has_strike[:, None], discretisation)
        place = np.interp(self.model.top_km, _DEPTHS_KM, np.arange(len(_DEPTHS_KM)))
        for step in range(int(place.min()), int(np.ceil(place.max())) + 1):
            share = np.where(has_strike, 0, 1 - np.abs(place - step))
            if len(nodes := np.flatnonzero(share > 0)):
                these = rates if len(nodes) == len(rates) else rates[nodes]
                top_km = float(_DEPTHS_KM[step])
                yield self._epicentres(row, nodes, share[nodes], these, top_km, discretisation)

    def _quake(self, mag: np.ndarray, top_km: np.ndarray | float) -> tuple[Quake, np.ndarray]:
        length = type(self).length_of(mag)
        width = np.minimum(length / _ASPECT, self.widest_km)
        quake = quake_of(mag=mag, rake=0, dip=90, ztor=top_km, width=width, zhyp=top_km + width / 2)
        return quake, length

    def _epicentres(
        self,
        row: int,
        nodes: np.ndarray,
        share: np.ndarray,
        rates: np.ndarray,
        top_km: float,
        discretisation: Discretisation,
    ) -> Epicentres:
        model, occurs = self.model, rates.any(axis=0)
        quake, length = self._quake(model.mags[occurs], top_km)
        earthquakes = Earthquakes(quake, length.astype(np.float32), np.ones(len(length)))
        strikes = TabledStrikes.of(
            earthquakes, np.arange(len(length)), discretisation.all_distances
        )
        xyz = earth.to_xyz(model.lon[nodes], model.lat[nodes]) - discretisation.origin
        spread = Spread(discretisation.origin, model.spacing_deg, self.spread_within_km)
        return Epicentres(
            points=xyz.astype(np.float32),
            share=share.astype(float),
            profile=np.arange(len(nodes), dtype=np.int32),
            profiles=rates if occurs.all() else np.ascontiguousarray(rates[:, occurs]),
            strikes=strikes.in_bins_of(self.bin_km),
            row=row,
            spread=spread if self.spread_within_km else None,
        )

    def _lines(self, row: int, rates: np.ndarray, discretisation: Discretisation) -> FaultRuptures:
        """Return a rupture for each magnitude at each node, centred on it and along its strike."""
        model, (node, column) = self.model, np.nonzero(rates)
        quake, length = self._quake(model.mags[column], model.top_km[node])
        lon, lat, strike = model.lon[node], model.lat[node], model.strike[node]
        starts, ends = (
            earth.to_xyz(*earth.GEOD.fwd(lon, lat, strike + turn, 500 * length)[:2])
            for turn in (180, 0)
        )
        traces = [Trace(start[None], end[None]) for start, end in zip(starts, ends)]
        bottom = quake.ztor + quake.width
        surfaces, first = panels(
            traces, discretisation.origin, quake.dip, quake.ztor, bottom, strike + 90
        )
        return FaultRuptures(
            panels=surfaces,
            patches=whole_patches(first),
            quake=quake,
            rate=rates[node, column].astype(float),
            row=np.full(len(node), row, np.int32),
            all_distances=discretisation.all_distances,
            cuts_at_node=True,
        )


@dataclass(kw_only=True)
class StableGrid(NodeSource):
    kind, length_of, bin_km, spread_within_km = "stable-grid", stable_length_km, 5.0, 40.0


@dataclass(kw_only=True)
class SlabGrid(NodeSource):
    kind, length_of, widest_km = "slab-grid", subduction_length_km, 8.0


@dataclass(kw_only=True)
class SeismicZone(NodeSource):
    """Large earthquakes are known to recur within it, on a fault that has not been found."""

    kind, legend, length_of = "zone", "seismic zone", crustal_length_km

    @property
    def is_off_faults(self) -> bool:
        return False
