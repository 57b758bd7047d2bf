"""Run the named benchmarks, or all, and rewrite their sections of docs/benchmarks.md.

A figure that misses its target is marked on the screen.
"""

import inspect
import re
import sys
import warnings

from benchmarks import (
    commands,
    damage,
    national,
    official,
    other_countries,
    requests,
    scaling,
    shortcuts,
    throughput,
    whole_model,
)
from benchmarks.common import ROOT, hardware
from geohaz import GeohazWarning

ALL = {
    "kernel": throughput.kernel,
    "sites": throughput.same_sites,
    "ngaw2": throughput.ngaw2,
    "margin": throughput.margin,
    "default": commands.default,
    "presets": commands.presets,
    "national": national.maps,
    "accuracy": national.accuracy,
    "oakland": official.oakland,
    "plan": official.plan,
    "city": official.city,
    "whole": whole_model.cities,
    "nation": whole_model.nation,
    "jobs": other_countries.one_site,
    "abroad": other_countries.cities,
    "california": official.state,
    "liquefaction": official.liquefaction,
    "damage": damage.damage,
    "full": requests.full,
    "area": requests.area,
    "ucla": national.ucla,
    "inputs": scaling.inputs,
    "streaming": scaling.streaming,
    "report": commands.report,
    "shortcuts": shortcuts.shortcuts,
}
PAGE = ROOT / "docs" / "benchmarks.md"
HEAD = """# Benchmarks

`make benchmarks` writes this page. `python -m benchmarks NAME` repeats one section, whose name is
in its heading. `make peers` installs the programs that we compare with, in a separate environment.

Every time is for a warm run, unless its row says otherwise. A warm run is one whose code has
already been compiled. Memory is the sum of the peak memory of each of a command's processes. Random
inputs have fixed seeds. The machine's speed varies by up to 1.5 times from hour to hour.

Machine: {}.
"""


def main(names: list[str]) -> None:
    if unknown := set(names) - set(ALL):
        sys.exit(f"unknown benchmark {unknown}: choose from {', '.join(ALL)}")
    warnings.simplefilter("ignore", GeohazWarning)
    for name in names or ALL:
        title, _, method = (inspect.getdoc(ALL[name]) or "").partition("\n\n")
        lines = [
            f"## {title.rstrip('.')} (`{name}`)",
            "",
            method,
            "",
            "| | measured |",
            "|---|---|",
        ]
        for what, measured, target, met in ALL[name]():
            lines.append(f"| {what} | {measured} |")
            print(lines[-1], "" if met else f"MISSED: {target}", flush=True)
        old = re.split(r"^(?=## )", PAGE.read_text("utf-8") if PAGE.exists() else "", flags=re.M)[
            1:
        ]
        sections = {re.findall(r"`(\w+)`", text)[0]: text.strip() for text in old} | {
            name: "\n".join(lines)
        }
        body = "\n\n".join(sections[key] for key in ALL if key in sections)
        PAGE.write_text(f"{HEAD.format(hardware())}\n{body}\n", "utf-8")


main(sys.argv[1:])
