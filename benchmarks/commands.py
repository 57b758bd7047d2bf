"""Whole commands, from start-up to the last file."""

from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import shapely

from benchmarks.common import DATA, Row, Rows, at_most, command


def default() -> Rows:
    """The default run.

    The command is `geohaz map`, on two cores. It makes three maps of 3.4 million cells, and all
    their files. A first run is slower, because the caches of numba and Matplotlib are still empty.
    """
    with TemporaryDirectory() as folder:
        caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "MPLCONFIGDIR": f"{folder}/fonts"}
        (first, most), (warm, memory) = (
            command("map", "--out", f"{folder}/out", **caches) for _ in "12"
        )
    yield at_most("What a first run adds", first - warm, 8, "s")
    yield at_most("Warm", warm, 5, "s")
    yield at_most("Memory, the greater of the two", max(most, memory), 1, "GB")
    yield at_most("`geohaz --help`", sorted(command("--help")[0] for _ in range(5))[2], 0.5, "s")


def presets() -> Rows:
    """The other papers' presets.

    Each command makes a map folder of the Bay Area with 100 m cells, on two cores.
    """
    runs = [("map", "--preset", name) for name in ("wgcep1990", "shedlock1980", "ncep1996")]
    with TemporaryDirectory() as folder:
        for words in (*runs, ("intensity",)):
            command(*words, "--cell", "400m", "--out", folder)
            yield at_most(
                f"`geohaz {' '.join(words)}`", command(*words, "--out", folder)[0], 20, "s"
            )


def report() -> Rows:
    """The planner's report.

    The command is `geohaz report`, on the three layers of the default run. The parcels are
    invented. They are 15 to 60 m across, lie at random, and are given in longitude and latitude.
    """
    random = np.random.default_rng(5)
    lon, lat = random.uniform((-122.5, 37.2), (-121.7, 38.1), (100_000, 2)).T
    lots = shapely.buffer(
        shapely.points(lon, lat), random.uniform(1e-4, 3e-4, len(lon)), quad_segs=2
    )
    with TemporaryDirectory() as name:
        folder = Path(name)
        command("map", "--out", folder / "map")
        gpd.GeoDataFrame({"apn": np.arange(len(lots))}, geometry=lots, crs=4326).to_file(
            folder / "lots.gpkg"
        )
        places = DATA / "zones" / "bay_places.gpkg"
        if places.exists():
            yield at_most(
                "306 census places",
                command("report", folder / "map", "--zones", places)[0],
                15,
                "s",
            )
        else:
            yield Row("306 census places", "not run: no reference data")
        yield at_most(
            "100,000 parcels",
            command("report", folder / "map", "--zones", folder / "lots.gpkg")[0],
            60,
            "s",
        )
