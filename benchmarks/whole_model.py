"""The whole USGS model, from one site to the lower 48 states."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory

from benchmarks.common import ROOT, Rows, at_most, command
from benchmarks.official import MOTION

LOWER_48 = (-125, 24.5, -66.9, 49.4)


@contextmanager
def _fetched() -> Iterator[dict[str, str]]:
    """Yield an environment whose cache has the model, from the loopback stand-ins of the tests."""
    sys.path.insert(0, str(ROOT / "tests"))
    from serving import serving
    from stand_ins import publishers

    with TemporaryDirectory() as cache, serving(publishers(has_model=True)) as server:
        where = {"GEOHAZ_MIRROR": server.url, "GEOHAZ_CACHE": cache, "no_proxy": "127.0.0.1"}
        command("download", "nshm-conus", **where)
        yield where


def cities() -> Rows:
    """Seattle and Memphis from the whole model.

    Each row is a whole command with `--preset usgs2023`, on two cores, after the model has been
    fetched. The sources are our test copy of the USGS's release. The basins are those of the 2018
    model. The coastal plain and the varied ground are invented. Each map of PGA covers a square
    around the city, on a Vs30 of 760 m/s.
    """
    with _fetched() as where, TemporaryDirectory() as folder:
        for name in ("Seattle", "Memphis"):
            curve = ("sites", name, "--preset", "usgs2023", "--curves")
            times = sorted(command(*curve, **where)[0] for _ in range(3))
            yield at_most(f"{name}: one site's curve (median of 3)", times[1], 5, "s")
            place = ("--place", name, "--cell", "100m", "--out", f"{folder}/map")
            yield at_most(
                f"{name}: 475-year PGA, 100 m", command(*MOTION, *place, **where)[0], 30, "s"
            )
            report = command("city", name, "--out", f"{folder}/map", **where)[0]
            yield at_most(f"{name}: `geohaz city`, on varied ground", report, 60, "s")


def nation() -> Rows:
    """The lower 48 states.

    The command maps the 475-year PGA with 5 km cells, on a Vs30 of 760 m/s. It runs on two cores,
    with the same test copy of the model.
    """
    folder = ROOT / "benchmarks" / "nation"  # kept, to be looked over for seams
    grid = ("--bounds", *LOWER_48, "--crs", "EPSG:5070", "--cell", "5km")
    with _fetched() as where:
        elapsed, memory = command(*MOTION, *grid, "--out", folder, "--restart", **where)
    yield at_most("Time", elapsed / 60, 30, "min")
    yield at_most("Memory", memory, 4, "GB")
