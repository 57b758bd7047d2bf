"""Other countries' national models, as OpenQuake jobs."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import invented_nation
from benchmarks.common import DATA, PEER_PYTHON, ROOT, Row, Rows, at_least, at_most, command, peer

NATIONAL = DATA / "national"
# Each job has a city, and a site in that city.
JOBS = {
    "Australia": (NATIONAL / "australia2018.zip", "Adelaide, AU", (138.6, -34.93)),
    "India": (NATIONAL / "india.zip", "Mumbai", (72.85, 19.11)),
    "Papua New Guinea": (NATIONAL / "png" / "job.ini", "Port Moresby", (147.1803, -9.4438)),
}


def _seconds(
    program: str, name: str, job: Path, site: tuple[float, float], **more: object
) -> float:
    given = {"program": program, "name": name, "job": str(job), "site": site}
    return peer("time_national.py", given | more)["seconds"]


def one_site() -> Rows:
    """One site of a national job, beside the OpenQuake engine.

    Each program reads the job file, and computes the hazard at one site, on one core. It finds the
    chance of each of the job's levels, and the shaking at each of the job's probabilities (`poes`).
    Both use OpenQuake's ground-motion models where geohaz has none of its own.

    Each program may take its usual short cuts. The engine uses the job's epicentres, which are 5 to
    15 km apart. It samples the logic tree if the job asks for that, and it keeps its default
    `pointsource_distance`. geohaz sums every branch, by its fast route. That route stays within 1 %
    of an exact sum whose epicentres are 2 km apart.

    The invented model has two branches. Each branch has 40 zones, and each zone has two
    orientations of its ruptures, two depths and 28 magnitudes. Each branch also has 800 points in a
    slab, each at its own depth. The map of that model is 40 km wide.
    """
    for name, (job, _, site) in JOBS.items():
        theirs, ours = (_seconds(program, name, job, site) for program in ("engine", "geohaz"))
        yield Row(f"{name}: the engine; geohaz", f"{theirs:.0f} s; {ours:.1f} s")
        yield at_least(f"{name}: geohaz over the engine", theirs / ours, 5)
    with TemporaryDirectory() as folder:
        job, site = invented_nation.write_job(Path(folder)), invented_nation.CITY
        theirs, ours = (
            _seconds(program, "Invented", job, site) for program in ("engine", "geohaz")
        )
        yield Row("Invented: the engine; geohaz", f"{theirs:.0f} s; {ours:.1f} s")
        yield at_least("Invented: geohaz over the engine", theirs / ours, 10)
        bounds = (site[0] - 0.215, site[1] - 0.18, site[0] + 0.215, site[1] + 0.18)
        of_map = _seconds("geohaz", "Invented", job, site, bounds=bounds)
        yield at_most("Invented: geohaz's map of the 475-year PGA at 250 m", of_map, theirs, "s")


def cities() -> Rows:
    """A city's map and report from a national job.

    Each row is a whole command, on two cores. Each map is of the 475-year PGA, on the job's own
    ground, with the cells that `--place` chooses. `geohaz city` makes four layers and a report. Its
    ground is invented, and varies about as much as the USGS's global map does.
    """
    sys.path.insert(0, str(ROOT / "tests"))
    from serving import serving
    from stand_ins import ABROAD, publishers

    with TemporaryDirectory() as folder, serving(publishers(ABROAD)) as server:
        where = {"GEOHAZ_MIRROR": server.url, "GEOHAZ_CACHE": folder, "no_proxy": "127.0.0.1"}
        for job, city, _ in JOBS.values():
            given = ("--preset", job, "--out", f"{folder}/map", "--restart")
            commands = {
                "map": ("map", "--place", city, "--return-period", 475),
                "`city`": ("city", city),
            }
            for what, words in commands.items():
                seconds, memory = command(*words, *given, python=PEER_PYTHON, **where)
                yield at_most(f"{city}, {what}: time", seconds, 60, "s")
                yield at_most(f"{city}, {what}: memory", memory, 2, "GB")
