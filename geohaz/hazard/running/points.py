"""Running a plan at points, on threads."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geohaz.geo import earth
from geohaz.geo.earth import LonLat
from geohaz.hazard.calculation import Calculation
from geohaz.hazard.running.spot_check import picks_among
from geohaz.hazard.running.workers import WorkerPool
from geohaz.messages.progress import Meter
from geohaz.sites.collection import Patch, SiteCollection, SiteSummary, from_origin, patches
from geohaz.sites.params import ROCK, SiteParams

_SITES_AT_ONCE = 16_384


class PointSites(NamedTuple):
    """Points, each on one of the `grounds`; or with a `ground` of -1, on none."""

    lonlat: LonLat
    grounds: SiteParams
    ground: np.ndarray
    centred: np.ndarray  # their Earth-centred vectors
    susceptibility: np.ndarray | None = None

    @classmethod
    def of(
        cls, lonlat: LonLat, soil: SiteParams, susceptibility: np.ndarray | None = None
    ) -> "PointSites":
        ground, is_known = np.full(soil.size, -1, np.int32), soil.is_known
        if not is_known.any():
            return cls(lonlat, ROCK, ground, earth.to_xyz(*lonlat), susceptibility)
        grounds, ground[is_known] = (soil if is_known.all() else soil.take(is_known)).distinct()
        return cls(lonlat, grounds, ground, earth.to_xyz(*lonlat), susceptibility)

    @property
    def survey(self) -> SiteSummary:
        known = () if self.susceptibility is None else np.unique(self.susceptibility)
        classes = [int(number) for number in known if not np.isnan(number)]
        return SiteSummary(self.lonlat, self.grounds, centred=self.centred, classes=classes)


def run_points(
    plan: Calculation, points: PointSites, threads: int = 1, meter: Meter | None = None
) -> np.ndarray:
    """Values (layers, points), in groups of neighbours."""
    (lon, lat), meter = points.lonlat, meter or Meter(None)
    values = np.empty((len(plan.layers), len(lon)))
    every = list(patches(points.lonlat, np.arange(len(lon))))
    groups: list[tuple[np.ndarray, Patch | None]] = [(patch.members, patch) for patch in every]
    if not plan.shares_work:
        order = np.concatenate([patch.members for patch in every])
        count = max(len(order) // _SITES_AT_ONCE, min(len(order) // 16, 4 * (threads - 1)), 1)
        groups = [(index, None) for index in np.array_split(order, count)]

    def compute(index: np.ndarray, patch: Patch | None) -> int:
        square = (
            (None, None) if patch is None else patch.square((lon[index], lat[index]), plan.origin)
        )
        xyz = from_origin(points.centred.take(index, axis=0), plan.origin)
        classes = None if points.susceptibility is None else points.susceptibility[index]
        sites = SiteCollection(xyz, points.grounds, points.ground[index], *square)
        sites = replace(sites, susceptibility=classes)
        values[:, index] = crew.compute(Calculation.at_points, (sites,), meter.part(len(index)))
        return len(index)

    pool, crew = ThreadPoolExecutor(threads), WorkerPool(plan, threads, len(groups))
    try:
        with crew, meter.stage("computing", 0, len(lon)):
            for done in pool.map(compute, *zip(*groups)):
                meter.advance(done)
    finally:
        pool.shutdown(cancel_futures=True)
    if plan.sites_to_check:
        picks = picks_among(values[0], plan.sites_to_check)
        classes = None if points.susceptibility is None else points.susceptibility[picks]
        xyz = from_origin(points.centred[picks], plan.origin)
        sites = SiteCollection(xyz, points.grounds, points.ground[picks], susceptibility=classes)
        plan.check([(sites, values[:, picks])])
    return values
