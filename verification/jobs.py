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
    "Earthquakes that follow a negative binomial in time": r"Binomial",
    "Lists of hypocentres, or shifted ones": r"hypoList|hypoDepthDist|fixedDipFrac|shift_hypo",
    "Aspect ratios by magnitude": r"aspectRatioFunction",
    "Site amplification functions": r"amplification_csv",
    "The job overrides the Vs30, or has different models at different sites": (
        r"override_vs30|site_labels"
    ),
    "Equivalent or least distances": r"reqv|minimum_distance",
    "A model that is a mixture of distributions": r"mixture of distributions",
    "A model that needs an azimuth, a position or a seismogenic depth": r"geohaz lacks",
    "A model that reads a distance which it does not declare": r"has no attribute",
    "Sites above or below the ground": r"gives sites a depth",
    "A kind of uncertainty in a source that geohaz does not support": (
        r"has the uncertainty|has arbitraryMFD"
    ),
    "Not a classical job, or one with assets": r"calculation_mode|exposure_file",
    "A key that OpenQuake does not know either": r"minimun_|has active shallow",
}
# Of each case whose median difference is above 1 %, or whose worst is above 5 %.
_COARSE = "The engine's mesh has not converged, and a finer one takes too long"
_SPHERE = "The engine's Earth is a sphere, and ours is WGS84"
CAUSES = {
    "classical 40": _SPHERE,
    "classical 42": _COARSE,
    "classical 51": _SPHERE,
    "classical 65": (
        "The site lies 25 m from the fault's trace, where the hanging-wall term has a step. At "
        "1 km on either side, the two agree within 1 %"
    ),
    "classical 66": _COARSE,
    "classical 75": (
        "One rupture has sections that dip in opposite ways. The site is on the footwall of the "
        "nearest section, and OpenQuake puts it on the hanging wall of the whole rupture"
    ),
    "classical 77": f"{_COARSE}. The job has no scatter, so its curves have steps",
    "classical 89": "Only the fault's very end is within the 300 km cut-off",
    "logictree 04": _COARSE,
    "logictree 06": (
        "The fault is only about 1 km long, and geohaz places ruptures 1 km apart. Give a "
        "smaller `--rupture-step`"
    ),
    "logictree 07": "The cause is the same as for logictree 06",
    "logictree 18": _COARSE,
    "logictree 20": "Probably the engine's mesh, which the job's tree fixes at 2 km",
    "logictree 23": (
        f"{_SPHERE}. The worst site lies at the job's `maximum_distance`. There, a change of 1 % "
        "in distance more than doubles the hazard"
    ),
    "logictree 28": (
        "OpenQuake applies only the last uncertainty of a multi-point source. Also, the job's "
        "`maximum_distance` cuts off the magnitudes outside a range, and one magnitude lies right "
        "at the end of that range"
    ),
    "logictree 30": (
        "Probably the engine's mesh, which could be refined only from 50 to 12.5 km. The worst "
        "site lies at the job's `maximum_distance`"
    ),
    "logictree 39": f"{_SPHERE}. {_COARSE}",
    "logictree 67": _COARSE,
    "logictree 71": _COARSE,
    "logictree 79": (
        f"{_COARSE}. The fault's surface is uneven, and each rupture covers nearly all of it. So "
        "the ruptures' positions depend on the mesh"
    ),
    "logictree 80": _COARSE,
}
NATIONAL_CAUSES = {
    "Adelaide's zone; its authors": (
        "The authors' epicentres are 15 km apart, which is too coarse for the highest levels. "
        "The next row has the engine at a finer spacing"
    ),
    "Australia; the engine": (
        "Probably the job's epicentres are too far apart for the highest levels. The engine "
        "uses the job's spacing"
    ),
}


def margin() -> Table:
    """An invented margin, against OpenQuake 3.26.2.

    The job is the one in `docs/examples/margin`. It has a curved interface with floating ruptures,
    a slab, and a crustal fault whose greatest magnitude is uncertain. Each source has two
    ground-motion models. We ran the real engine on that job, with meshes five times as fine as the
    job's own.

    The table compares the mean curves at eight sites. The differences are in the 50-year
    probability, wherever the engine's is above 0.001. Tolerance: 1 % for the median difference, and
    5 % for the worst.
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


def national() -> Table:
    """Other countries' real jobs, unedited.

    The four jobs are:

    - One zone of Australia's 2018 model, near Adelaide.
    - Nine branches of the whole of that model.
    - The part of Ackerley's model of India that reaches Bengaluru and Mumbai.
    - The branch of Papua New Guinea's 2016 model that uses area sources.

    `make cases` compares each job's curves with those that its authors published. If the authors
    published none, it uses the real engine's curves at the job's main city. The differences are in
    probability, wherever the reference curve is above a thousandth of its highest value. Tolerance:
    2 % for the median difference. Any difference above 5 % must have a stated cause.
    """
    table = Table(["job", "reference", "values", "median", "worst", "cause"])
    for name, found in json.loads((FOLDER / "national.json").read_text()).items():
        job, reference = name.split("; ")
        gap = [f"{found['median']:.1f} %", f"{found['worst']:.1f} %"]
        cause = NATIONAL_CAUSES.get(name, "") if found["worst"] > 5 else ""
        table.rows.append([job, reference.capitalize(), found["values"], *gap, cause])
        table.require(f"{name}, median", 0, found["median"], 2)
        if found["worst"] > 5 and not cause:
            table.failures.append(f"{name} has no cause")
    return table


def _cases() -> dict[str, dict]:
    cases = json.loads((FOLDER / "cases.json").read_text())
    return {name.replace("/case_", " "): found for name, found in cases.items()}


def cases_that_run() -> Table:
    """OpenQuake's own test cases that run.

    OpenQuake comes with test jobs, called cases. `make cases` runs all its classical and logic-tree
    cases in geohaz. If geohaz lacks a case's ground-motion model, it takes that model from
    OpenQuake's library. The reference is the real engine, which we run on the same job file with
    every branch of its logic trees. We compare all the job's sites, wherever the probability is
    above a thousandth of the case's highest.

    The engine cuts each source into a mesh, and a coarse mesh gives a rough answer. So we halve the
    mesh's spacing until the two programs agree, or until the engine takes over 40 s. For logictree
    18 and 30, that limit is 5 minutes.

    The last column gives the cause of each difference, and then two figures. "On a sphere" is the
    median difference if geohaz treats the Earth as a sphere, as the engine does. "The engine moved"
    is the greatest change in the engine's own values at the last halving.

    Tolerance: half of the cases must have a median difference of 1 % or less. A case must have a
    stated cause if its median difference is over 1 %, or its worst is over 5 %.
    """
    cases = _cases()
    run = {name: found for name, found in cases.items() if {"values", "no_reference"} & {*found}}
    compared = {name: found for name, found in run.items() if found.get("values")}
    with_curves = [name for name, found in cases.items() if found["has_mean_curves"]]
    typical = np.median([[found["median"], found["worst"]] for found in compared.values()], axis=0)
    table = Table(["cases", "median", "worst", "cause"])
    counts = f"geohaz can run {len(run)} of the {len(cases)} cases. That includes "
    counts += f"{len(run.keys() & with_curves)} of the {len(with_curves)} that have mean curves"
    table.rows.append(["The median case", *(f"{gap:.2f} %" for gap in typical), counts])
    table.require("the median case", 0, typical[0], 1)
    for name, found in compared.items():
        if found["median"] > 1 or found["worst"] > 5:
            cells = [f"{found['median']:.1f} %", f"{found['worst']:.1f} %", _cause(name, found)]
            table.rows.append([name, *cells])
            table.failures += [] if name in CAUSES else [f"{name} has no cause"]
    if alone := [name for name in run if "no_reference" in run[name]]:
        table.rows.append([", ".join(alone), "", "", "Too many paths for the engine to sum"])
    if quiet := [name for name in run if name not in (*compared, *alone)]:
        table.rows.append(
            [", ".join(quiet), "", "", "Both programs give zero hazard at the compared sites"]
        )
        table.failures += [f"{name} has hazard" for name in quiet if run[name]["greatest"]]
    table.failures += [f"{name} crashed" for name, found in cases.items() if "crashed" in found]
    return table


def _cause(name: str, found: dict) -> str:
    sphere, moved = found["on_sphere"]["median"], found["engine_moved"]
    return f"{CAUSES.get(name)}. On a sphere, {sphere:.1f} %; the engine moved {moved:.0f} %"


def cases_that_are_refused() -> Table:
    """OpenQuake's own test cases that are refused.

    geohaz refuses these cases with a message, and does not crash on any of them. A message may give
    several causes. Each case is listed under its first cause.
    """
    by_reason, table = defaultdict(list), Table(["cause", "cases"])
    for name, found in _cases().items():
        if "refused" in found:
            reasons = (why for why, words in REASONS.items() if re.search(words, found["refused"]))
            by_reason[next(reasons, None)].append(name)
    table.rows = [[why, ", ".join(by_reason[why])] for why in REASONS if why in by_reason]
    table.failures = [f"{name} has no cause" for name in by_reason[None]]
    return table
