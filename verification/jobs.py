"""Whole OpenQuake jobs."""

import json
import re
from collections import defaultdict

import numpy as np

import geohaz
from verification.common import ROOT, Table, gaps

FOLDER = ROOT / "verification" / "openquake"
MARGIN = ROOT / "docs" / "examples" / "margin" / "job.ini"

# Why a case does not run, and how its refusal reads.
REASONS = {
    "A measure other than PGA, PGV and SA": r"unknown measure|does not predict",
    "Non-Poisson, mutually exclusive or clustered sources": r"sourceGroup|nonParametric|Binomial",
    "Kite and multi-fault sources": r"kiteFault|multiFault|geometryModel|infer_occur",
    "Lists of hypocentres, or shifted ones": r"hypoList|hypoDepthDist|fixedDipFrac|shift_hypo",
    "Aspect ratios by magnitude": r"aspectRatioFunction",
    "Site amplification functions": r"amplification_csv",
    "Overridden Vs30, or models by site": r"override_vs30|site_labels",
    "Equivalent or least distances": r"reqv|minimum_distance",
    "Model weights that differ by measure": r"a weight for",
    "A model that is a mixture of distributions": r"mixture of distributions",
    "A model that needs an azimuth, a position or a seismogenic depth": r"geohaz lacks",
    "A model that reads a distance which it does not declare": r"has no attribute",
    "Sites above or below the ground": r"gives sites a depth",
    "Other uncertainties of a source": r"has the uncertainty|has arbitraryMFD",
    "Not a classical job, or one with assets": r"calculation_mode|exposure_file",
    "A key that OpenQuake does not know either": r"minimun_|has active shallow",
}
# Of each case whose median difference is above 1 %, or whose worst is above 5 %.
CAUSES = {
    "classical 40": "OpenQuake's Earth is a sphere, and ours WGS84; on a sphere, 0.02 %",
    "classical 42": "OpenQuake's mesh has not converged at the fault's end; twice as coarse, 3.1 %",
    "classical 64": "The reference's epicentres have not converged; three times as coarse, 4.5 %",
    "classical 88": "Probably the mesh at the fault's end, as in classical 42",
    "classical 89": "Only the fault's very end is within the 300 km cut-off; at 1,000 km, 0.7 %",
    "logictree 06": "A fault as short as our 1 km step; with `--rupture-step 0.02`, 0.17 %",
    "logictree 07": "The same; with `--rupture-step 0.02`, 1.5 % at worst",
    "logictree 23": "OpenQuake's Earth is a sphere; on one, 0.11 %",
    "logictree 28": "OpenQuake applies only the last uncertainty of a multi-point source, and one "
    "magnitude lies at the cut-off. With one uncertainty, on a sphere, 0.005 %",
    "logictree 67": "OpenQuake's Earth is a sphere; on one, 0.26 %",
    "logictree 79": "Ruptures nearly fill an uneven surface, so their places depend on the "
    "spacing; with `--rupture-step 4`, 1.5 % at worst",
}


def margin() -> Table:
    """An invented margin, against OpenQuake 3.26.2.

    The job in `docs/examples/margin`: a curved interface with floating ruptures, a slab and a
    crustal fault with an uncertain greatest magnitude, and two models for each. Mean curves at
    eight sites, against OpenQuake's on meshes of 2 km and 0.4 km. Differences in 50-year
    probability where OpenQuake's is above 0.001. Tolerance: 1 % at the median; 5 % at worst.
    """
    reference = json.loads((FOLDER / "margin.json").read_text())
    ours, theirs = (
        geohaz.hazard_at(reference["sites"], preset=MARGIN),
        np.array(reference["curves"]),
    )
    table = Table(["measure", "values", "median", "worst"])
    for number, (name, start) in enumerate({"PGA": "pga", "SA(1 s)": "sa1.0"}.items()):
        gap = gaps(ours.filter(like=f"probability_{start}"), theirs[:, number], 0.001)
        table.rows.append([name, len(gap), f"{np.median(gap):.2f} %", f"{gap.max():.2f} %"])
        table.require(f"{name}, median", 0, np.median(gap), 1)
        table.require(f"{name}, worst", 0, gap.max(), 5)
    return table


def _cases() -> dict[str, dict]:
    cases = json.loads((FOLDER / "cases.json").read_text())
    return {name.replace("/case_", " "): found for name, found in cases.items()}


def cases_that_run() -> Table:
    """OpenQuake's own test cases that run.

    `make cases` runs every classical and logic-tree case in its wheel as a job, with `oq:` models
    where ours lack one, and records the results that are printed here. Many of its stored curves
    have not converged, so each is compared with its hazard library at a fine spacing, at up to six
    sites, where the probability is above a thousandth of the case's highest. Tolerance: 1 % for the
    median case's median; a cause for any case above 1 % at its median, or 5 % at its worst.
    """
    cases = _cases()
    run = {name: found for name, found in cases.items() if "values" in found}
    compared = {name: found for name, found in run.items() if found["values"]}
    with_curves = [name for name, found in cases.items() if found["has_mean_curves"]]
    typical = np.median([[found["median"], found["worst"]] for found in compared.values()], axis=0)
    table = Table(["cases", "median", "worst", ""])
    counts = f"{len(run)} of {len(cases)} run, and "
    counts += f"{len(run.keys() & with_curves)} of the {len(with_curves)} that have mean curves"
    table.rows.append(["The median case", *(f"{gap:.2f} %" for gap in typical), counts])
    table.require("the median case", 0, typical[0], 1)
    for name, found in compared.items():
        if found["median"] > 1 or found["worst"] > 5:
            cells = [f"{found['median']:.1f} %", f"{found['worst']:.1f} %", CAUSES.get(name)]
            table.rows.append([name, *cells])
            table.failures += [] if name in CAUSES else [f"{name} has no cause"]
    if quiet := [name for name in run if name not in compared]:
        table.rows.append([", ".join(quiet), "", "", "No hazard at the sites compared, in either"])
        table.failures += [f"{name} has hazard" for name in quiet if run[name]["greatest"]]
    table.failures += [f"{name} crashed" for name, found in cases.items() if "crashed" in found]
    return table


def cases_that_are_refused() -> Table:
    """OpenQuake's own test cases that are refused.

    Each is listed under the first cause that its refusal names. None crashes.
    """
    by_reason, table = defaultdict(list), Table(["cause", "cases"])
    for name, found in _cases().items():
        if "refused" in found:
            reasons = (why for why, words in REASONS.items() if re.search(words, found["refused"]))
            by_reason[next(reasons, None)].append(name)
    table.rows = [[why, ", ".join(by_reason[why])] for why in REASONS if why in by_reason]
    table.failures = [f"{name} has no cause" for name in by_reason[None]]
    return table
