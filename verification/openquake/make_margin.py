"""Compute margin.json with OpenQuake. Run it with the Python of `make peers`."""

import json
from pathlib import Path

from hazardlib_job import HazardlibJob

JOB = Path(__file__).parents[2] / "docs" / "examples" / "margin" / "job.ini"

job = HazardlibJob(JOB, fineness=2)
sites = job.sites()
record = {
    "about": "Means (sites, measures, levels) from OpenQuake 3.26.2, by make_margin.py",
    "sites": list(zip(sites.lons.round(5), sites.lats.round(5))),
    "curves": [
        [[float(f"{p:.6g}") for p in curve] for curve in site] for site in job.mean_curves(sites)
    ],
}
Path(__file__).with_name("margin.json").write_text(json.dumps(record) + "\n")
