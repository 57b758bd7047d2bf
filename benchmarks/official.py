"""The `usgs2023` preset, from one site to a whole state."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import ROOT, Rows, at_most, command
from docs.images.draw import shrink

LOS_ANGELES = (-118.67, 33.70, -118.15, 34.34)
CALIFORNIA = (-124.45, 32.5, -114.1, 42.0)
MOTION = ("map", "--preset", "usgs2023", "--return-period", 475)

_LOAD = f"""
import time
from geohaz.io.read.usgs import read_model
from geohaz.sites.cutout import CutOut
read_model("nshm2023-faults", part=CutOut.about((-111, 45, -110, 46), 1))
start = time.perf_counter()
for name in ("nshm2023-faults", "nshm2023-grid"):
    read_model(name, part=CutOut.about({LOS_ANGELES}, 300))
print(time.perf_counter() - start)
"""


def city() -> Rows:
    """A city from the official model.

    Whole `--preset usgs2023` commands, warm, on two cores, for Los Angeles (-118.67 33.70 -118.15
    34.34). Loading is timed once numba has started.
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


def state() -> Rows:
    """California from the official model.

    The whole command for the 475-year PGA at 1 km over -124.45 32.5 -114.1 42, on two cores. What
    lies outside the model's cover is no data. It also redraws the README's map.
    """
    folder = ROOT / "benchmarks" / "california"  # kept, to be looked over for seams
    grid = ("--bounds", *CALIFORNIA, "--cell", "1km")
    elapsed, memory = command(*MOTION, *grid, "--out", folder, "--restart")
    shrink(folder / "pga_475yr.png", ROOT / "docs" / "images" / "california.png")
    yield at_most("Time", elapsed / 60, 15, "min")
    yield at_most("Memory", memory, 2, "GB")
