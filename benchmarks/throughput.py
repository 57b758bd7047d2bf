"""Sites per second beside OpenQuake, on the same faults."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

import geohaz
from benchmarks.common import ROOT, Row, Rows, at_least, one_core, peer, seconds
from geohaz.geo import earth
from geohaz.request.resolve import CURVE_G
from geohaz.sources.trace import Trace

BOUNDS = (-123.6, 36.3, -120.7, 39.1)
NGAW2 = ["AbrahamsonEtAl2014", "BooreEtAl2014", "CampbellBozorgnia2014", "ChiouYoungs2014"]


def faults() -> Any:
    return geohaz.read_faults(ROOT / "benchmarks" / "national1996.geojson")


def lattice(side: int, bounds: tuple[float, ...] = BOUNDS) -> np.ndarray:
    lon, lat = np.meshgrid(np.linspace(*bounds[::2], side), np.linspace(*bounds[1::2], side))
    return np.column_stack([lon.ravel(), lat.ravel()])


def openquake(
    models: list[str],
    levels: list[float],
    mesh_km: float,
    sites: np.ndarray,
    vs30: float | list[float] = 760,
) -> tuple[float, np.ndarray]:
    """Its sites per second, and its probabilities."""
    rows = []
    for fault in faults().to_dict("records"):
        trace = Trace.of(fault["geometry"])
        trace = trace.dipping_to(fault["dip_dir"]) if fault["dip"] < 90 else trace
        line = np.column_stack(earth.to_lonlat(np.vstack([trace.starts, trace.ends[-1:]])))
        plane = {
            key: fault[key] for key in ("mag", "recur_yr", "rake", "dip", "top_km", "bottom_km")
        }
        rows.append(plane | {"line": line.tolist(), "side": trace.right_azimuth})
    job = {
        "faults": rows,
        "models": models,
        "levels": levels,
        "mesh_km": mesh_km,
        "sites": sites.tolist(),
        "vs30": vs30,
    }
    answer = peer("time_openquake.py", job)
    return len(sites) / answer["seconds"], np.array(answer["curves"])


def agreement(theirs: np.ndarray, sites: np.ndarray, **options: Any) -> Row:
    ours = geohaz.hazard_at(sites, faults(), **options).filter(like="probability").to_numpy()
    gap = np.abs(ours / np.maximum(theirs, 1e-30) - 1)[theirs > 0.005]
    return Row(
        "Difference from OpenQuake at 2 km mesh, median where its probability is above 0.005",
        f"{np.median(gap):.2%}",
    )


def cells_per_second(repeats: int, **options: Any) -> float:
    call = partial(geohaz.hazard_map, faults(), **{"bounds": BOUNDS} | options)
    return next(iter(call().values())).size / seconds(call, repeats)


def kernel() -> Rows:
    """A map of whole faults beside OpenQuake.

    The sources are the 37 faults of the 1996 national map that have a vertex between 123.6 and
    120.7 W and between 36.3 and 39.1 N. The model is bssa14, cut at 3 sigma, and the level is 0.3
    g.

    geohaz's time is for a whole call of `hazard_map`, on 8 million cells of 100 m. It is the median
    of 9 rounds of 5 calls. geohaz sums each cell separately, by looking up its distances in tables.
    OpenQuake 3.26.2's time is for `calc_hazard_curves` alone, on 40,000 sites within the same
    bounds. It is the median of 3 calls. This comparison favours geohaz, because it prepares one
    list of nearby faults for each block of cells, and one table for each fault. OpenQuake treats
    each site separately. The next benchmark is the fair comparison.

    Two cores are less than twice as fast as one, for two reasons. About 5 ms of each call runs on
    one core. And only one thread at a time can run the Python between kernels. The gain from the
    second core varies by about 0.1 from run to run.
    """
    sites, options = lattice(200), {"exceed": "0.3g", "cell": "100m"}
    fine, curves = openquake(["BooreEtAl2014"], [0.3], 2, sites)
    coarse, _ = openquake(["BooreEtAl2014"], [0.3], 5, sites)
    rounds = []
    for _ in range(9):  # in turn, so that a busy moment on the machine slows both alike
        with one_core():
            alone = cells_per_second(5, workers=1, **options)
        rounds.append((alone, cells_per_second(5, workers=2, **options)))
    one, two = np.median(rounds, axis=0)
    yield Row(
        "Sources, and their vertices",
        f"{len(faults())}, {len(shapely.get_coordinates(faults().geometry))}",
    )
    for what, rate in (
        ("OpenQuake, 2 km mesh", fine),
        ("OpenQuake, 5 km mesh", coarse),
        ("geohaz, one core", one),
        ("geohaz, two cores", two),
    ):
        yield Row(what, f"{float(f'{rate:.3g}'):,.0f} sites/s")
    yield at_least("One core over OpenQuake at 2 km", one / fine, 1000)
    yield Row("One core over OpenQuake at 5 km", f"{one / coarse:,.0f} times")
    yield at_least("Two cores over OpenQuake at 2 km", two / fine, 1800)
    yield at_least("Two cores over one", two / one, 1.8)
    yield agreement(curves, sites, exceed="0.3g")


def same_sites() -> Rows:
    """The same sites beside OpenQuake.

    Both programs have the sources, the model and the level of the benchmark above. Both run on one
    core, at the same 50,000 sites in a random order. geohaz's time is for a whole call of
    `hazard_at`, and is the median of 9 calls. OpenQuake's is for `calc_hazard_curves`, with a mesh
    of 2 km. In the last row, both programs are also given a Vs30 for each site, from 150 to 900
    m/s.
    """
    sites = np.random.default_rng(11).uniform(BOUNDS[:2], BOUNDS[2:], (50_000, 2))
    theirs, curves = openquake(["BooreEtAl2014"], [0.3], 2, sites)
    with one_core():
        call = partial(geohaz.hazard_at, sites, faults(), exceed="0.3g", workers=1)
        ours = len(sites) / seconds(call, 9)
    for what, rate in (("OpenQuake", theirs), ("geohaz", ours)):
        yield Row(what, f"{float(f'{rate:.3g}'):,.0f} sites/s")
    yield at_least("geohaz over OpenQuake", ours / theirs, 100)
    yield agreement(curves, sites, exceed="0.3g")
    vs30 = np.exp(np.random.default_rng(12).uniform(np.log(150), np.log(900), len(sites))).round(1)
    table = pd.DataFrame(sites, columns=["lon", "lat"]).assign(vs30=vs30)
    theirs, _ = openquake(["BooreEtAl2014"], [0.3], 2, sites, vs30.tolist())
    with one_core():
        call = partial(geohaz.hazard_at, table, faults(), exceed="0.3g", workers=1)
        ours = len(sites) / seconds(call, 9)
    yield at_least("geohaz over OpenQuake, with a `vs30` column", ours / theirs, 120)


def ngaw2() -> Rows:
    """Four models and 20 levels beside OpenQuake.

    The sources are the same again, and both programs use one core. geohaz maps the Bay Area with
    100 m cells. It interpolates between cells where a fault's hazard is smooth, and sums every cell
    elsewhere. OpenQuake computes the mean of the four models at 10,000 sites, with a mesh of 2 km.
    So the two programs do not do the same work.
    """
    sites, options = lattice(100), {"gmm": "ngaw2", "curves": True, "workers": 1}
    theirs, curves = openquake(NGAW2, CURVE_G, 2, sites)
    bay = {"bounds": (-123.1, 36.8, -121.2, 38.6)}
    with one_core():
        ours = cells_per_second(3, cell="100m", **bay, **options)
        exact = cells_per_second(3, cell="500m", exact=True, **bay, **options)
    for what, rate in (
        ("OpenQuake", theirs),
        ("geohaz", ours),
        ("geohaz with `exact`, on 500 m cells", exact),
    ):
        yield Row(what, f"{float(f'{rate:.3g}'):,.0f} sites/s")
    yield at_least("geohaz over OpenQuake", ours / theirs, 500)
    yield agreement(curves, sites, **options)


def margin() -> Rows:
    """A subduction margin's job beside OpenQuake.

    The job is the manual's example. It has an interface, a slab and a crustal fault, with two
    models for each source and ten levels. Both programs use one core. geohaz's time is for a whole
    call of `hazard_map`, on 250 m cells. OpenQuake's is for `classical` alone, on 4,900 sites
    within the same bounds. OpenQuake uses the job's own spacings, which are coarser than ours: 2 km
    for the crustal fault, and 10 km for the rest. So the two programs do not do the same work.
    """
    job, bounds = ROOT / "docs" / "examples" / "margin" / "job.ini", (-21.0, -31.5, -18.3, -29.5)
    sites = lattice(70, bounds)
    theirs = len(sites) / peer("time_job.py", {"job": str(job), "sites": sites.tolist()})["seconds"]
    levels = [f"{imt}:{g}g" for imt in ("pga", "sa1.0") for g in (0.05, 0.1, 0.2, 0.4, 0.8)]
    call = partial(geohaz.hazard_map, preset=job, exceed=levels, cell="250m", workers=1)
    with one_core():
        cells = next(iter(call(bounds=bounds).values())).size
        ours = cells / seconds(partial(call, bounds=bounds), 1)
    yield Row("Cells", f"{cells:,}")
    for what, rate in (("OpenQuake", theirs), ("geohaz", ours)):
        yield Row(what, f"{float(f'{rate:.3g}'):,.0f} sites/s")
    yield at_least("geohaz over OpenQuake", ours / theirs, 200)
