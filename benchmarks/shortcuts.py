"""Whether each short cut earns its place. `python -m benchmarks.shortcuts WORK [OFF]` times one."""

import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import shapely

import geohaz
from benchmarks import invented_nation
from benchmarks.common import ROOT, Row, Rows
from benchmarks.national import VS30
from benchmarks.requests import bay_sites
from benchmarks.throughput import BOUNDS, faults
from geohaz.hazard import route
from geohaz.hazard.route import Shortcut

_PATIENCE = 3  # a run is stopped when it has taken so many times as long
_OAKLAND = {"preset": "usgs2023", "place": "Oakland", "vs30": VS30, "workers": 1}


def _zone() -> object:
    zone = {"name": "zone", "mfd": "gr", "mag": 7.5, "recur_yr": 0.2, "dip": 50, "dip_dir": 90}
    layer = gpd.GeoDataFrame([zone], geometry=[shapely.box(10, 40, 20, 50)], crs=4326)
    return geohaz.hazard_at([(15, 45)], layer, gmm="ngaw2", curves=True, workers=1)


def _nation() -> object:
    lon, lat = invented_nation.CITY
    with TemporaryDirectory() as folder:
        job, bounds = (
            invented_nation.write_job(Path(folder)),
            (lon - 0.2, lat - 0.2, lon + 0.2, lat + 0.2),
        )
        return geohaz.hazard_map(
            preset=job, bounds=bounds, cell="1km", return_period=475, workers=1
        )


WORKS: dict[str, Callable[[], object]] = {
    "Oakland's `mmi8`": lambda: geohaz.hazard_map(exceed="mmi8", **_OAKLAND),
    "Oakland's 475-year PGA": lambda: geohaz.hazard_map(return_period=475, **_OAKLAND),
    "the `kernel` benchmark's map": lambda: geohaz.hazard_map(
        faults(), bounds=BOUNDS, exceed="0.3g", cell="100m", workers=1
    ),
    "an area with a given strike": _zone,
    "the invented model of `jobs`, as a map": _nation,
    "the curves of 100 sites, with two models that are not NGA-West2": lambda: geohaz.hazard_at(
        bay_sites(100), preset="nshm2023", gmm=["akkar14", "zhao06"], curves=True, workers=1
    ),
}
LEVEL, MOTION, KERNEL, ZONE, NATION, SITES = WORKS
TRIED_ON = dict.fromkeys(Shortcut, LEVEL) | {
    Shortcut.POLAR_BINS: ZONE,
    Shortcut.POLAR_TABLES: NATION,
    Shortcut.POOLING: SITES,
    Shortcut.FAULT_TABLES: KERNEL,
    Shortcut.CURVES: MOTION,
}


def shortcuts() -> Rows:
    """Each short cut switched off in turn.

    Each row times one call on one core, in a new process, with and without one short cut. The work
    is chosen to suit that short cut. "Oakland" is `usgs2023` on a Vs30 raster. A short cut is worth
    its code if it saves a fifth of the time. If the run without the short cut takes three times as
    long, we stop it.
    """
    usual = {work: min(_seconds(work, 600) for _ in range(2)) for work in WORKS}
    for shortcut, work in TRIED_ON.items():
        limit = _PATIENCE * usual[work]
        without = _seconds(work, limit, str(shortcut.name))
        shown = f"{without:.1f} s" if without < limit else f"over {limit:.0f} s"
        measured = f"{usual[work]:.1f} s with it, and {shown} without"
        what = f"`{str(shortcut.name).lower()}`, on {work}"
        yield Row(what, measured, "a fifth saved", usual[work] <= 0.8 * without)


def _seconds(work: str, limit: float, *off: str) -> float:
    line = [sys.executable, "-m", "benchmarks.shortcuts", work, *off]
    try:
        return float(subprocess.check_output(line, cwd=ROOT, timeout=limit + 10))
    except subprocess.TimeoutExpired:
        return limit


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    geohaz.hazard_map(cell="5km")
    for name in sys.argv[2:]:
        route.EVERY &= ~Shortcut[name]
    start = time.perf_counter()
    WORKS[sys.argv[1]]()
    print(time.perf_counter() - start)
