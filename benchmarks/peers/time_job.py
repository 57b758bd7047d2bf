"""Time OpenQuake's `classical`, warm, on a job at its own spacings. JSON in and out."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from hazardlib_job import HazardlibJob
from openquake.hazardlib.calc.hazard_curve import classical
from openquake.hazardlib.contexts import ContextMaker
from openquake.hazardlib.site import SiteCollection


def seconds(job: HazardlibJob, places: np.ndarray) -> float:
    """Each region's models share one pass, and a source that no branch changes is summed once."""
    sites = SiteCollection.from_points(*places.T, None, job.job, ["vs30", "backarc"])
    sources = list({id(s): s for _, path in job.paths() for s in path}.values())
    start = time.perf_counter()
    for number, source in enumerate(sources):
        region, source.id, source.grp_id = source.tectonic_region_type, number, 0
        given = job.parameters(region) | {"pointsource_distance": {"default": 100}}
        maker = ContextMaker(region, [branch.gsim for branch in job.branches(region)], given)
        classical([source], sites, maker)
    return time.perf_counter() - start


def main() -> None:
    given = json.load(sys.stdin)
    job, places = HazardlibJob(Path(given["job"])), np.array(given["sites"])
    seconds(job, places[:20])
    print(json.dumps({"seconds": seconds(job, places)}))


main()
