"""Running a calculation at points, on threads."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from geohaz.hazard.calculation import Calculation
from geohaz.hazard.running import spot_check
from geohaz.hazard.running.workers import WorkerPool
from geohaz.messages.progress import Meter
from geohaz.processes import helpers, one_blas_thread
from geohaz.sites.collection import Patch, PointSites, patches

_SITES_AT_ONCE = 16_384


def run_points(
    calculation: Calculation, points: PointSites, threads: int = 1, meter: Meter | None = None
) -> np.ndarray:
    """Return the values (layers, points). Neighbours are computed together."""
    meter, values = meter or Meter(None), np.empty((len(calculation.layers), len(points)))
    every = list(patches(points.lonlat, np.arange(len(points))))
    tasks: list[tuple[np.ndarray, Patch | None]] = [(patch.members, patch) for patch in every]
    if not calculation.shares_work:
        order = np.concatenate([patch.members for patch in every])
        count = max(len(order) // _SITES_AT_ONCE, min(len(order) // 16, 4 * (threads - 1)), 1)
        tasks = [(index, None) for index in np.array_split(order, count)]

    def compute(index: np.ndarray, patch: Patch | None) -> int:
        sites = points.collection(index, calculation.origin, patch)
        values[:, index] = workers.compute(Calculation.at_points, sites, meter.part(len(index)))
        return len(index)

    pool = ThreadPoolExecutor(threads)
    try:
        with helpers() as processes, one_blas_thread(), meter.stage("computing", 0, len(points)):
            workers = WorkerPool(calculation, processes, threads, len(tasks))
            for done in pool.map(compute, *zip(*tasks)):
                meter.advance(done)
    finally:
        pool.shutdown(cancel_futures=True)
    count = spot_check.sites_to_check(calculation)
    if count and len(picks := spot_check.picks_among(values[0], count)):
        spot_check.check(
            calculation, points.collection(picks, calculation.origin), values[:, picks]
        )
    return values
