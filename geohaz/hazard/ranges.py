"""Warnings that a run asks more of its models than they were made for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from geohaz.errors import warn
from geohaz.geo import earth
from geohaz.geo.earth import LonLat
from geohaz.gmm.extrapolation import warn_of_extrapolation
from geohaz.gmm.regions import GmmsByRegion
from geohaz.hazard.model import HazardModel
from geohaz.ruptures.base import BoundingSphere
from geohaz.sites.collection import SiteSummary, positions
from geohaz.sites.cutout import km_beyond
from geohaz.sources.rupture_sets import FaultSystem
from geohaz.sources.source import Source
from geohaz.sources.tiled import TiledRuptures

_CUBE_KM = 20.0
_FEW_PLACES = 400


def warn_outside_ranges(
    sources: Sequence[Source],
    model: HazardModel,
    sites: SiteSummary,
    xyz: np.ndarray,
) -> None:
    """Warn of magnitudes, distances and Vs30, for the sources that may reach the sites."""
    sphere = BoundingSphere.about(xyz)
    slack = 0 if sites.tile_km is None else sphere.radius / 10  # a map's places are only a sample
    uses = []
    for region, gmms in model.gmms.trees.items():
        own = [s for s in sources if s.region == region]
        if these := _within(gmms.cutoff.km + slack, own, xyz, model.origin):
            lon, lat = shapely.get_coordinates([s.geometry for s in these]).T
            corners = positions((lon, lat), model.origin)
            farthest = earth.norm((corners - sphere.centre).T).max() + sphere.radius
            mags = min(s.least_mag for s in these), max(s.mag for s in these)
            distances = 0, min(farthest, gmms.cutoff.km)
            uses.append((gmms, {"mag": mags, "vs30": sites.vs30_span, "distance": distances}))
    warn_of_extrapolation(uses)


def _within(
    km: float, sources: Sequence[Source], xyz: np.ndarray, origin: np.ndarray
) -> list[Source]:
    """Return the sources whose bounding boxes come so near to any of the places."""
    lonlat, owner = shapely.get_coordinates([s.geometry for s in sources], return_index=True)
    corners = positions((lonlat[:, 0], lonlat[:, 1]), origin).T
    first = owner.searchsorted(np.arange(len(sources)))
    low, high = np.minimum.reduceat(corners, first), np.maximum.reduceat(corners, first)
    places = xyz.T
    if len(places) > _FEW_PLACES:
        cubes = np.floor(places / _CUBE_KM).astype(np.int64)
        distinct = (
            ~pd.Series(cubes[:, 0] + (cubes[:, 1] << 20) + (cubes[:, 2] << 40))
            .duplicated()
            .to_numpy()
        )
        places, km = (cubes[distinct] + 0.5) * _CUBE_KM, km + 0.9 * _CUBE_KM
    is_near = np.zeros(len(sources), bool)
    for some in np.array_split(places, 1 + len(places) * len(sources) // 1_000_000):
        gap = np.maximum(np.maximum(low[:, None] - some, some - high[:, None]), 0)
        is_near |= earth.norm(gap).min(axis=1, initial=np.inf) <= km
    return [s for s, near in zip(sources, is_near) if near]


def warn_of_cut_outs(sources: Sequence[Source], gmms: GmmsByRegion, lonlat: LonLat) -> None:
    """A cut-out of a national model lacks the earthquakes beyond its edge."""
    for rupture_set, region in {(s.rupture_set, s.region) for s in sources}:
        if rupture_set is None or (cut_out := rupture_set.cut_out) is None:
            continue
        west, south, east, north = cut_out.bounds
        beyond, cutoff = km_beyond(cut_out.bounds, lonlat), gmms.trees[region].cutoff.km
        if beyond + cutoff > cut_out.reach_km + 0.1:
            name = rupture_set.reference.partition("@")[0]
            warn(
                f"{name} covers only what lies within {cut_out.reach_km:g} km of "
                f"{west:g} {south:g} {east:g} {north:g}, and this run reaches "
                f"{beyond + cutoff:.0f} km: earthquakes are missing, so the hazard "
                "is too low. Keep to those bounds with a lower --max-distance, or give the "
                "full model"
            )


def warn_of_no_background(sources: Sequence[Source]) -> None:
    has_system = any(isinstance(s.rupture_set, FaultSystem | TiledRuptures) for s in sources)
    if has_system and not any(s.is_background for s in sources):
        warn(
            "a fault system is only a part of its model: with no grid, background earthquakes are "
            "missing and the hazard is too low. Add the model's grid to --faults"
        )
