"""Other countries' real jobs, and the real engine's curves for them.

Import it with the Python of `make peers`. The jobs are in the reference data. The engine's curves
come from that data, so they are kept beside that Python and are never committed.
"""

import os
import sys
import time
import zipfile
from pathlib import Path

import engine
import numpy as np

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("GEOHAZ_REFERENCE_DATA", ROOT.parent / "shared" / "data")) / "national"
KEPT = Path(sys.prefix) / "curves"
JOBS = {
    "Adelaide's zone": DATA / "adelaide" / "job_locs_PGA.ini",
    "Australia": DATA / "australia2018.zip",
    "India": DATA / "india.zip",
    "Papua New Guinea": DATA / "png" / "job.ini",
}
# The engine refuses this job without a spacing that the job's authors left to its default.
_KEYS = {"Papua New Guinea": {"complex_fault_mesh_spacing": "2"}}


def job_file(path: Path) -> Path:
    if path.suffix != ".zip":
        return path
    with zipfile.ZipFile(path) as archive:
        archive.extractall(KEPT / "jobs")
    return KEPT / "jobs" / path.stem / "job.ini"


def timed(name: str, path: Path, **keys: str) -> tuple[engine.Curves, float]:
    """Run the engine, and return its curves and its seconds. The curves are kept."""
    job, start = job_file(path), time.perf_counter()
    curves = engine.run(job, **_KEYS.get(name, {}) | keys)
    seconds = time.perf_counter() - start
    KEPT.mkdir(exist_ok=True)
    np.savez(_kept(name, keys), **curves._asdict())
    return curves, seconds


def curves(name: str, **keys: str) -> engine.Curves:
    """Return the engine's curves for a job with some keys replaced, from an earlier run if any."""
    if (kept := _kept(name, keys)).exists():
        return engine.Curves(**np.load(kept))
    return timed(name, JOBS[name], **keys)[0]


def _kept(name: str, keys: dict[str, str]) -> Path:
    return KEPT / f"{'-'.join([name, *keys.values()])}.npz"
