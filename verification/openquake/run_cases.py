"""Run every classical and logic-tree case in OpenQuake's wheel, and write cases.json.

`make cases` runs it with the Python of `make peers`. Names of cases may be given, such as
classical/case_03. OpenQuake's curves take long, and are kept beside that Python for the next run.
"""

import json
import re
import sys
import time
import warnings
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from hazardlib_job import HazardlibJob
from openquake import qa_tests_data
from pyproj import Geod

import geohaz
from geohaz import earth

WHEEL = Path(qa_tests_data.__file__).parent
RECORD = Path(__file__).with_name("cases.json")
KEPT = Path(sys.prefix) / "curves"
MOST_SITES = 6
# Cases in which OpenQuake has not converged at the usual spacing, and how much finer they are cut.
FINER = {
    "classical-case_42": 2,
    "classical-case_64": 3,
    "classical-case_70": 2,
    "classical-case_77": 3,
}
FLOOR = 1e-3  # of the probability that a case has at its lowest level


def compare(job: Path) -> dict[str, Any]:
    try:
        ours = geohaz.hazard_at(preset=job)
    except geohaz.GeohazError as error:
        return {"refused": str(error).replace(f"{job.parent}/", "").replace(f"{WHEEL}/", "")}
    theirs = reference(job)
    places = ours.get_coordinates().to_numpy()
    nearest = [np.abs(places - site).sum(axis=1).argmin() for site in theirs["sites"]]
    if np.abs(places[nearest] - theirs["sites"]).max() > 1e-4:  # each lays its own grid on a region
        ours, nearest = geohaz.hazard_at(theirs["sites"], preset=job), list(range(len(nearest)))
    curves = ours.iloc[nearest].filter(regex=r"^probability_(?!.*_q[\d.]+$)")
    gaps = []
    for imt, levels, chances in zip(
        theirs["imts"], theirs["levels"], theirs["curves"].swapaxes(0, 1)
    ):
        name = re.sub("[()]", "", imt).lower()
        columns = [
            f"probability_{name}_{float(f'{x:.6g}'):g}{'cms' if name == 'pgv' else 'g'}"
            for x in levels
        ]
        counts = chances > FLOOR * theirs["curves"].max()
        gaps += list(100 * np.abs(curves[columns].to_numpy()[counts] / chances[counts] - 1))
    if not gaps:
        return {"values": 0, "greatest": float(curves.to_numpy().max())}
    return {
        "values": len(gaps),
        "median": round(float(np.median(gaps)), 3),
        "worst": round(float(max(gaps)), 2),
    }


def compare_on_sphere(job: Path) -> dict[str, Any]:
    """With OpenQuake's Earth in place of WGS84, to show what part of a difference that makes."""
    warnings.simplefilter("ignore")
    earth._A, earth._E2, earth.GEOD = 6371.0, 0.0, Geod(a=6_371_000, f=0)
    return compare(job)


def reference(job: Path) -> Any:
    kept = KEPT / f"{job.parent.parent.name}-{job.parent.name}.npz"
    if not kept.exists():
        theirs = HazardlibJob(job, FINER.get(kept.stem, 1))
        sites = theirs.sites()
        sites = sites.filtered(np.unique(np.linspace(0, len(sites) - 1, MOST_SITES).astype(int)))
        sites.make_complete()
        imtls = theirs.job.imtls
        KEPT.mkdir(exist_ok=True)
        np.savez(
            kept,
            sites=np.column_stack([sites.lons, sites.lats]),
            imts=list(imtls),
            levels=[imtls[imt] for imt in imtls],
            curves=theirs.mean_curves(sites),
        )
    return np.load(kept)


def has_mean_curves(folder: Path) -> bool:
    return any(
        "mean" in file.name or "mean" in file.read_text(errors="replace")[:2000]
        for file in folder.glob("expected/*curve*")
    )


def main() -> None:
    warnings.simplefilter("ignore")
    results = json.loads(RECORD.read_text()) if sys.argv[1:] and RECORD.exists() else {}
    every = [*WHEEL.glob("classical/case_*"), *WHEEL.glob("logictree/case_*")]
    for folder in [WHEEL / name for name in sys.argv[1:]] or sorted(every):
        name, start = str(folder.relative_to(WHEEL)), time.monotonic()
        jobs = sorted(folder.glob("*.ini"), key=lambda path: (path.name != "job.ini", path.name))
        try:
            found = compare(jobs[0])
        except Exception as error:
            found = {"crashed": f"{type(error).__name__}: {error}"}
        if found.get("median", 0) > 1 or found.get("worst", 0) > 5:
            with get_context("spawn").Pool(1) as pool:
                found["on_sphere"] = pool.apply(compare_on_sphere, (jobs[0],))
        results[name] = {"has_mean_curves": has_mean_curves(folder)} | found
        print(name, f"{time.monotonic() - start:.0f} s", found, flush=True)
        RECORD.write_text(json.dumps(dict(sorted(results.items())), indent=1) + "\n")


if __name__ == "__main__":
    main()
