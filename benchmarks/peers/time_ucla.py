"""Time ucla_plha on the UCERF3 faults (model 3.1) with BSSA14, warm. JSON in and out."""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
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


def export_ruptures(path: Path) -> None:
    """The ruptures that ucla_plha carries, in the USGS layout. BSSA14 needs no dip or width."""
    folder = Path(plha.__file__).parent / "source_models" / "fault_source_models" / "ucerf3_fm31"
    ruptures, links = (
        np.load(folder / f"{name}.npz") for name in ("ruptures", "ruptures_segments")
    )
    lists = np.split(links["segment_index"], np.flatnonzero(np.diff(links["rupture_index"])) + 1)
    rakes = np.array([0, 90, -90, 180])[ruptures["fault_type"]]
    rows = zip(ruptures["m"], ruptures["rate"], rakes, lists, strict=True)
    lines = (f"{m},{rate},0,90,10,{rake},{'-'.join(map(str, s))}" for m, rate, rake, s in rows)
    path.write_text("m,rate,depth,dip,width,rake,indices\n" + "\n".join(lines))


def main() -> None:
    job = json.load(sys.stdin)
    export_ruptures(Path(job["ruptures"]))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "config.json"
        rates(*job["sites"][0], job["levels"], path)
        start = time.perf_counter()
        found = [rates(*site, job["levels"], path) for site in job["sites"]]
    print(json.dumps({"seconds": time.perf_counter() - start, "rates": found}))


main()
