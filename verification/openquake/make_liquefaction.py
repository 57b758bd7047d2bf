"""Compute liquefaction.json with OpenQuake. Run it with the Python of `make peers`."""

import itertools
import json
from pathlib import Path

from openquake.sep.liquefaction.liquefaction import hazus_liquefaction_probability

CASES = itertools.product(
    ("vh", "h", "m", "l", "vl", "n"),
    (0.08, 0.14, 0.2, 0.3, 0.45, 0.9),
    (5.5, 7, 8.1),
    (0.3, 1.5, 6),
)
rows = [
    [
        code,
        pga,
        mag,
        water_m,
        round(float(hazus_liquefaction_probability(pga, mag, code, water_m)), 7),
    ]
    for code, pga, mag, water_m in CASES
]
content = {"columns": ["class", "pga", "mag", "water_table_m", "probability"], "rows": rows}
Path(__file__).with_name("liquefaction.json").write_text(json.dumps(content) + "\n")
