"""Time the real engine, or geohaz, from a job file to its first site's curve. JSON in and out."""

import json
import sys
import time
import warnings
from pathlib import Path

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "verification" / "openquake"))

SMALL = ROOT / "docs" / "examples" / "margin" / "job.ini"


def of_engine(name: str, job: Path, site: list[float]) -> float:
    """A small job first loads the engine's compiled code."""
    import engine
    import national

    engine.run(SMALL)
    return national.timed(name, job, sites="{} {}".format(*site))[1]


def of_geohaz(job: Path, site: list[float], bounds: list[float] | None) -> float:
    """The second of two calls. Only the compiled code and the loaded models are kept for it."""
    import geohaz
    from geohaz.io.read.openquake import layer

    for _ in range(2):
        layer._read.cache_clear()
        start = time.perf_counter()
        if bounds:
            geohaz.hazard_map(preset=job, bounds=bounds, cell="250m", return_period=475, workers=1)
        else:
            geohaz.hazard_at([site], preset=job, workers=1)
    return time.perf_counter() - start


def main() -> None:
    warnings.simplefilter("ignore")
    given = json.load(sys.stdin)
    job, site = Path(given["job"]), given["site"]
    if given["program"] == "engine":
        seconds = of_engine(given["name"], job, site)
    else:
        seconds = of_geohaz(job, site, given.get("bounds"))
    print(json.dumps({"seconds": seconds}))


main()
