"""The `usgs2023` preset, from one site to a whole state."""

import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio

import geohaz
from benchmarks.common import DATA, ROOT, Row, Rows, at_most, command
from benchmarks.national import VS30
from docs.images.draw import shrink
from layers.build.common import BAY

LOS_ANGELES = (-118.67, 33.70, -118.15, 34.34)
CALIFORNIA = (-124.45, 32.5, -114.1, 42.0)
MOTION = ("map", "--preset", "usgs2023", "--return-period", 475)

_LOAD = f"""
import time
from geohaz.io.read.faults.usgs import read_model
from geohaz.sites.cutout import CutOut
read_model("nshm2023-faults", part=CutOut.about((-111, 45, -110, 46), 1))
start = time.perf_counter()
for name in ("nshm2023-faults", "nshm2023-grid"):
    read_model(name, part=CutOut.about({LOS_ANGELES}, 300))
print(time.perf_counter() - start)
"""


def city() -> Rows:
    """A city from the official model.

    Each row uses `--preset usgs2023` on two cores, for Los Angeles (-118.67 33.70 -118.15 34.34).
    The first row times only the loading of the model, after numba has started. The other rows time
    whole commands.
    """
    with TemporaryDirectory() as name:
        site = Path(name) / "site.csv"
        site.write_text("lon,lat\n-118.25,34.05\n")
        command(
            *MOTION, "--bounds", -120, 35, -119.99, 35.01, "--cell", "100m", "--out", f"{name}/map"
        )
        curves = [command("sites", site, "--preset", "usgs2023", "--curves")[0] for _ in range(3)]
        elapsed, memory = command(
            *MOTION, "--bounds", *LOS_ANGELES, "--cell", "100m", "--out", f"{name}/map"
        )
    loading = float(subprocess.check_output([sys.executable, "-c", _LOAD]))
    yield at_most("Loading its part of the model", loading, 1, "s")
    yield at_most("One site's curve, from a new process (median of 3)", sorted(curves)[1], 4, "s")
    yield at_most("475-year PGA, 100 m", elapsed, 30, "s")
    yield at_most("Its memory", memory, 2, "GB")


def oakland() -> Rows:
    """One city, with one layer and with several.

    Each row is a whole command, `geohaz map --preset usgs2023 --place Oakland`, on two cores. The
    ground is from the USGS's Vs30 map of California. Each time is the median of three runs. The
    raster of Z2.5 is an invented basin, which deepens smoothly from 0.5 to 6 km.
    """
    with TemporaryDirectory() as folder:
        with rasterio.open(VS30) as raster:
            down, across = np.indices(raster.shape) / 25
            depths = 3.25 + 2.75 * np.sin(down) * np.cos(across)
            with rasterio.open(
                f"{folder}/z25.tif", "w", **raster.profile | {"dtype": "float32"}
            ) as copy:
                copy.write(depths.astype(np.float32), 1)

        def cost(*words: object) -> tuple[float, float]:
            place = ("--preset", "usgs2023", "--place", "Oakland", "--vs30", VS30)
            runs = [command("map", *place, *words, "--out", f"{folder}/map") for _ in range(3)]
            return sorted(runs)[1]

        one, plain = cost("--exceed", "mmi8"), cost("--exceed", "sa2.0:0.2g")
        periods = ("--return-period", 475, "--return-period", 2475)
        four = cost("--exceed", "mmi6", "--exceed", "mmi8", *periods)
        in_basin = cost("--exceed", "sa2.0:0.2g", "--z25-km", f"{folder}/z25.tif")
    yield at_most("`mmi8`", one[0], 6, "s")
    yield at_most("`mmi6`, `mmi8` and two return periods", four[0], 12, "s")
    yield at_most(
        "`sa2.0:0.2g` with Z2.5, over the same without", in_basin[0] / plain[0], 2, "times"
    )
    yield at_most("Memory, the greatest", max(one[1], four[1], in_basin[1]), 2, "GB")


def plan() -> Rows:
    """A city's whole report.

    The command is `geohaz city Oakland`, on two cores. Its data is already in the cache, so no
    download is timed. That data comes from local test servers, which imitate the sites that publish
    it. So the run has real ground, and it maps liquefaction too.
    """
    sys.path.insert(0, str(ROOT / "tests"))
    from serving import serving
    from stand_ins import publishers

    with TemporaryDirectory() as name, serving(publishers()) as server:
        where = {"GEOHAZ_MIRROR": server.url, "GEOHAZ_CACHE": name, "no_proxy": "127.0.0.1"}
        runs = [command("city", "Oakland", "--out", f"{name}/map", **where) for _ in range(4)][1:]
    yield at_most("Time (median of 3)", sorted(elapsed for elapsed, _ in runs)[1], 15, "s")
    yield at_most("Memory", max(memory for _, memory in runs), 2, "GB")


def state() -> Rows:
    """California from the official model.

    The command maps the 475-year PGA with 1 km cells, on two cores. The bounds are -124.45 32.5
    -114.1 42. Any place that the model does not cover has no data. This benchmark also redraws the
    manual's map of California.
    """
    folder = ROOT / "benchmarks" / "california"  # kept, to be looked over for seams
    grid = ("--bounds", *CALIFORNIA, "--cell", "1km")
    elapsed, memory = command(*MOTION, *grid, "--out", folder, "--restart")
    shrink(folder / "pga_475yr.png", ROOT / "docs" / "images" / "california.png")
    yield at_most("Time", elapsed / 60, 15, "min")
    yield at_most("Memory", memory, 2, "GB")


def liquefaction() -> Rows:
    """Liquefaction beside one level of shaking.

    Each row compares two whole commands with `--preset usgs2023`, for the Bay Area with 100 m
    cells, on two cores. The first command has `--exceed 0.3g`, and the second has `--layers
    liquefaction` on the same ground.

    The geology has Borcherdt's six geologic units, and three of them can liquefy. On the Vs30
    raster, every cell can liquefy, and its Vs30 decides its class. The error is the worst
    difference from `--exact`, at 40 random cells that can liquefy.
    """
    sites = DATA / "sites"
    with TemporaryDirectory() as folder:
        with rasterio.open(sites / "bay_vs30_600m.tif") as raster:
            classes = 5 - np.digitize(raster.read(1), (200, 300, 400, 500))
            with rasterio.open(f"{folder}/classes.tif", "w", **raster.profile) as copy:
                copy.write(classes.astype(raster.dtypes[0]), 1)
        on_vs30 = {"vs30": sites / "bay_vs30_600m.tif"}
        for name, ground, wet in (
            ("Units", {"geology": sites / "bay_units_200m.tif"}, {}),
            ("A Vs30 raster", on_vs30, {"susceptibility": f"{folder}/classes.tif"}),
        ):
            run = partial(command, "map", "--preset", "usgs2023", "--out", f"{folder}/map")
            run = partial(run, *_words(ground), "--bounds", *BAY, "--cell", "100m")
            shaking, _ = run("--exceed", "0.3g")
            elapsed, _ = run("--layers", "liquefaction", *_words(wet))
            yield Row(f"{name}: one level, and liquefaction", f"{shaking:.0f} s, {elapsed:.0f} s")
            yield at_most("The second over the first", elapsed / shaking, 2, "times")
            yield at_most("Its error", _worst_error(f"{folder}/map", ground | wet), 1, "%")


def _words(options: dict[str, Any]) -> list[object]:
    return [word for key, value in options.items() for word in (f"--{key}", value)]


def _worst_error(folder: str, options: dict[str, Any]) -> float:
    result = geohaz.open_map(folder)
    ((name, values),) = result.items()
    rows, cols = np.random.default_rng(5).permutation(np.argwhere(values > 0))[:40].T
    points = gpd.GeoSeries.from_xy(*result.transform * (cols + 0.5, rows + 0.5), crs=result.crs)
    exact = geohaz.hazard_at(
        points, preset="usgs2023", layers="liquefaction", exact=True, **options
    )[name]
    return float(100 * np.max(np.abs(values[rows, cols] - exact) / np.maximum(exact, 0.005)))
