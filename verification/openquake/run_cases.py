"""Run every classical and logic-tree case in OpenQuake's wheel, and write cases.json.

`make cases` runs it with the Python of `make peers`. Names of cases may be given, such as
classical/case_03. The reference is the real engine, run from the case's own job file. Many cases
have coarse meshes, so those are halved until the two programs agree or the engine takes too long.
The engine's curves are kept beside that Python for the next run.
"""

import json
import re
import sys
import time
import warnings
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import engine
import numpy as np
import pandas as pd
from openquake import qa_tests_data
from pyproj import Geod

import geohaz
from geohaz.geo import earth

WHEEL = Path(qa_tests_data.__file__).parent
RECORD = Path(__file__).with_name("cases.json")
KEPT = Path(sys.prefix) / "curves"
FLOOR = 1e-3  # of the probability that a case has at its lowest level
MEDIAN, WORST = 1, 5  # per cent; a case that differs by more is refined, and needs a cause
FINER = (1, 2, 4, 8, 16)
PATIENCE_S = 40


def compare(job: Path) -> dict[str, Any]:
    try:
        ours = geohaz.hazard_at(preset=job)
    except geohaz.GeohazError as error:
        return {"refused": str(error).replace(f"{job.parent}/", "").replace(f"{WHEEL}/", "")}
    found: dict[str, Any] = {"no_reference": True}
    coarser = None
    for times in FINER:
        if (theirs := reference(job, times)) is None:
            break
        found = differences(ours, theirs) | {"finer": times}
        if agrees(found):
            break
        if coarser is not None:  # how far the engine is from having converged
            counts = theirs.chances > FLOOR * theirs.chances.max()
            change = np.abs(coarser.chances[counts] / theirs.chances[counts] - 1).max()
            found["engine_moved"] = round(100 * float(change), 1)
        coarser = theirs
    return found


def agrees(found: dict[str, Any]) -> bool:
    return bool(found.get("median", 0) <= MEDIAN and found.get("worst", 0) <= WORST)


def differences(ours: pd.DataFrame, theirs: engine.Curves) -> dict[str, Any]:
    places = ours.get_coordinates().to_numpy()
    apart = [np.abs((places - site + 180) % 360 - 180).sum(axis=1) for site in theirs.sites]
    nearest = [degrees.argmin() for degrees in apart]
    if len(places) != len(nearest) or max(degrees.min() for degrees in apart) > 2e-3:
        return {"crashed": f"{len(places)} sites, which are not the engine's {len(nearest)}"}
    curves = ours.iloc[nearest].filter(regex=r"^probability_(?!.*_q[\d.]+$)")
    gaps = []
    for imt, levels, chances in zip(theirs.imts, theirs.levels, theirs.chances.swapaxes(0, 1)):
        name = re.sub("[()]", "", imt).lower()
        columns = [
            f"probability_{name}_{float(f'{x:.6g}'):g}{'cms' if name == 'pgv' else 'g'}"
            for x in levels
        ]
        counts = chances > FLOOR * theirs.chances.max()
        gaps += list(100 * np.abs(curves[columns].to_numpy()[counts] / chances[counts] - 1))
    if not gaps:
        return {"values": 0, "greatest": float(curves.to_numpy().max())}
    return {
        "values": len(gaps),
        "median": round(float(np.median(gaps)), 3),
        "worst": round(float(max(gaps)), 2),
    }


def compare_on_sphere(job: Path, times: int) -> dict[str, Any]:
    """With OpenQuake's Earth in place of WGS84, to show what part of a difference that makes."""
    warnings.simplefilter("ignore")
    earth._A, earth._E2, earth.GEOD = 6371.0, 0.0, Geod(a=6_371_000, f=0)
    return differences(geohaz.hazard_at(preset=job), reference(job, times))


def reference(job: Path, times: int) -> engine.Curves | None:
    """Return None if the engine fails or is too slow. An empty file remembers that."""
    kept = KEPT / f"{job.parent.parent.name}-{job.parent.name}-{times}.npz"
    if not kept.exists():
        KEPT.mkdir(exist_ok=True)
        with get_context("fork").Pool(1) as pool:
            try:
                run = pool.apply_async(engine.run, (job,), engine.refined(job, times))
                np.savez(kept, **run.get(PATIENCE_S * (3 if times == 1 else 1))._asdict())
            except Exception as error:
                print(f"  the engine, {times} times finer: {type(error).__name__} {error}"[:200])
                kept.touch()
    return engine.Curves(**np.load(kept)) if kept.stat().st_size else None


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
        if not agrees(found):
            with get_context("spawn").Pool(1) as pool:
                found["on_sphere"] = pool.apply(compare_on_sphere, (jobs[0], found["finer"]))
        results[name] = {"has_mean_curves": has_mean_curves(folder)} | found
        print(name, f"{time.monotonic() - start:.0f} s", found, flush=True)
        RECORD.write_text(json.dumps(dict(sorted(results.items())), indent=1) + "\n")


if __name__ == "__main__":
    main()
