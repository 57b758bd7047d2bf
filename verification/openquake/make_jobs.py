"""Compute the values that the tests hold jobs to, with the real engine.

`make cases` runs it with the Python of `make peers`.
"""

import json
from pathlib import Path

import engine

ROOT = Path(__file__).parents[2]
MARGIN = ROOT / "docs" / "examples" / "margin" / "job.ini"

for path in sorted((ROOT / "tests" / "case_files" / "found" / "engine").glob("*/openquake.json")):
    found = engine.run(path.with_name("job.ini"))
    first = [float(f"{chance:.6g}") for chance in found.chances[0].ravel()]
    path.write_text(json.dumps({"n": len(found.sites), "p": first}) + "\n")

found = engine.run(MARGIN, **engine.refined(MARGIN, 5))
record = {
    "about": "Means (sites, measures, levels) from the OpenQuake 3.26.2 engine, by make_jobs.py",
    "sites": found.sites.round(5).tolist(),
    "curves": [[[float(f"{p:.6g}") for p in curve] for curve in site] for site in found.chances],
}
Path(__file__).with_name("margin.json").write_text(json.dumps(record) + "\n")
