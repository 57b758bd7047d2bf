"""How time and memory grow with the inputs and the grid."""

from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

import geohaz
from benchmarks.common import Row, Rows, at_most, command, seconds
from geohaz.sites.maps.base import UNITS

BOX = (-123.0, 37.0, -121.0, 38.5)
CALIFORNIA_CELLS = 424_000e6 / 30**2


def faults(count: int, vertices: int) -> gpd.GeoDataFrame:
    """Seeded, wiggly faults about 30 km long."""
    random = np.random.default_rng(4)
    along = np.linspace(0, 1, vertices)
    starts = random.uniform(BOX[:2], BOX[2:], (count, 1, 2))
    lines = (
        starts
        + np.outer(along, (-0.15, 0.25))
        + random.normal(0, 0.03 / vertices**0.7, (count, vertices, 2))
    )
    return gpd.GeoDataFrame(
        {"slip_mmyr": np.ones(count), "mag": random.uniform(6.5, 7.2, count)},
        geometry=shapely.linestrings(lines),
        crs=4326,
    )


def geology(count: int) -> gpd.GeoDataFrame:
    random = np.random.default_rng(4)
    seeds = shapely.multipoints(random.uniform(BOX[:2], BOX[2:], (count, 2)))
    cells = shapely.clip_by_rect(shapely.get_parts(shapely.voronoi_polygons(seeds)), *BOX)
    return gpd.GeoDataFrame(
        {"unit": random.choice([u.name for u in UNITS], count)}, geometry=cells, crs=4326
    )


def inputs() -> Rows:
    """Ten times the input.

    Each row times `hazard_map` on about a million cells, with a small random input and with one ten
    times as large. The time includes the checks of the input.
    """
    cases: dict[str, list[dict[str, Any]]] = {
        "300 to 3,000 faults": [{"faults": faults(n, 5)} for n in (300, 3000)],
        "1,000 to 10,000 vertices on each of 10 faults": [
            {"faults": faults(10, n)} for n in (1000, 10_000)
        ],
        "5,000 to 50,000 geology polygons": [
            {"faults": faults(10, 5), "geology": geology(n)} for n in (5000, 50_000)
        ],
    }
    for what, pair in cases.items():
        small, large = (
            seconds(partial(geohaz.hazard_map, bounds=BOX, exceed="0.3g", **case), 3)
            for case in pair
        )
        yield Row(
            what,
            f"{small:.2f} s to {large:.2f} s: {large / small:.1f} times",
            "about 10, or less",
            large / small <= 12,
        )


def streaming() -> Rows:
    """Streaming to disk.

    Each row is a whole `geohaz map` command on two cores, for 0.3 g on the sketched geology, with
    all its files.

    The times for California are estimates, and were not run. The state covers 424,000 km², which is
    471 million cells of 30 m. We multiplied that number by the measured time for one cell. The real
    time would be longer, because the state has more faults than the Bay Area.
    """
    with TemporaryDirectory() as folder:
        run = partial(command, "map", "--exceed", "0.3g", "--out", folder, "--preset")
        run("ncep1996", "--cell", "400m")
        small, large = run("ncep1996", "--cell", "106m"), run("ncep1996", "--cell", "10.6m")
        cells = np.prod(geohaz.open_map(folder)._data.grid.shape)
        national = run("nshm2023", "--cell", "30m")[0] / np.prod(
            geohaz.open_map(folder)._data.grid.shape
        )
    yield Row("`ncep1996`, 3.0 million cells", f"{small[0]:.3g} s, {small[1]:.2f} GB")
    yield Row(
        f"`ncep1996`, {cells / 1e6:.0f} million cells", f"{large[0]:.3g} s, {large[1]:.2f} GB"
    )
    yield at_most("Memory, the larger over the smaller", large[1] / small[1], 1.5, "times")
    for name, cost in (
        ("`ncep1996` at 10.6 m", large[0] / cells),
        ("`nshm2023` at 30 m", national),
    ):
        yield Row(
            f"{name}: a cell, and from it California at 30 m",
            f"{cost * 1e6:.2g} µs; about {round(cost * CALIFORNIA_CELLS, -1):.0f} s",
        )
