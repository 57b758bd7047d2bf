"""Compare other countries' real jobs with their authors' curves and the engine's.

`make cases` runs it with the Python of `make peers`. It writes national.json, which holds only the
differences. The curves themselves come from the reference data, and are never committed.
"""

import json
import warnings
from pathlib import Path
from typing import Any

import engine
import national
import numpy as np
import pandas as pd
from run_cases import differences

import geohaz

RECORD = Path(__file__).with_name("national.json")
SITES = {
    "Australia": "138.6 -34.93",
    "India": "72.85 19.11",
    "Papua New Guinea": "147.1803 -9.4438",
}
FINE = {"area_source_discretization": "3", "pointsource_distance": "2000"}


def compared(name: str, theirs: engine.Curves, years: float = 50) -> dict[str, Any]:
    ours = geohaz.hazard_at(theirs.sites.tolist(), preset=national.JOBS[name], years=years)
    return differences(ours, theirs)


def of_authors(path: Path, sites: list[list[float]], levels: int) -> engine.Curves:
    """Return the first levels of a published file's curves of PGA, at some of its sites."""
    table = pd.read_csv(path, comment="#")
    rows = [np.abs(table[["lon", "lat"]] - site).sum(axis=1).argmin() for site in sites]
    curves = table.iloc[rows].filter(regex=r"^(PGA|poe)-").iloc[:, :levels]
    values = np.array([[float(name.partition("-")[2]) for name in curves]])
    return engine.Curves(np.array(sites), ["PGA"], values, curves.to_numpy()[:, None])


def main() -> None:
    warnings.simplefilter("ignore")
    zone, india = national.JOBS["Adelaide's zone"], national.job_file(national.JOBS["India"])
    of_zone = of_authors(zone.with_name("hazard_curve-mean_827.csv"), [[138.60001, -34.93]], 26)
    cities = [[77.58, 12.98], [72.85, 19.11]]
    of_india = of_authors(india.with_name("hazard_curve-mean-PGA_361.csv"), cities, 17)
    found = {
        "Adelaide's zone; its authors": compared("Adelaide's zone", of_zone),
        "Adelaide's zone; the engine, with epicentres 3 km apart": compared(
            "Adelaide's zone", national.curves("Adelaide's zone", **FINE)
        ),
        "India; its authors": compared("India", of_india, years=1),
    }
    for name, site in SITES.items():
        found[f"{name}; the engine"] = compared(name, national.curves(name, sites=site))
    RECORD.write_text(json.dumps(found, indent=1) + "\n")
    print(RECORD.read_text())


main()
