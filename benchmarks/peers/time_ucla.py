"""Time ucla_plha on the UCERF3 faults (model 3.1) with BSSA14, warm. JSON in and out."""

import json
import sys
import tempfile
import time
from pathlib import Path

from ucla_plha import plha


def rates(lon: float, lat: float, levels: list[float], path: Path) -> list[float]:
    config = {
        "site": {"latitude": lat, "longitude": lon, "elevation": 0, "vs30": 760},
        "constraints": {"dist_cutoff": 200},
        "source_models": {"fault_source_models": {"ucerf3_fm31": {"weight": 1}}},
        "ground_motion_models": {"bssa14": {"weight": 1}},
        "output": {"psha": {"pga": levels}},
    }
    path.write_text(json.dumps(config))
    return plha.get_hazard(str(path))["output"]["psha"]["annual_rate_of_exceedance"]


def main() -> None:
    job = json.load(sys.stdin)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "config.json"
        rates(*job["sites"][0], job["levels"], path)
        start = time.perf_counter()
        found = [rates(*site, job["levels"], path) for site in job["sites"]]
    print(json.dumps({"seconds": time.perf_counter() - start, "rates": found}))


main()
