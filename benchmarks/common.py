"""Timing, and running things in other processes."""

import json
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("GEOHAZ_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
PEER_PYTHON = os.environ.get("GEOHAZ_PEER_PYTHON", str(ROOT / ".venv-peers" / "bin" / "python"))

_WATCH = str(ROOT / "benchmarks" / "watch.py")


class Row(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool = True


Rows = Iterator[Row]


def at_most(what: str, value: float, limit: float, unit: str) -> Row:
    return Row(what, f"{value:.3g} {unit}", f"at most {limit:g} {unit}", value <= limit)


def at_least(what: str, value: float, limit: float) -> Row:
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.2f}"
    return Row(what, f"{shown} times", f"at least {limit:,g}", value >= limit)


def hardware() -> str:
    info = Path("/proc/cpuinfo").read_text()
    chip = re.findall(r"model name\s*: (.*)", info)[0] + ", AVX-512" * ("avx512f" in info)
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba"))
    return (
        f"{os.cpu_count()} virtual cores of an {chip}; "
        f"Python {platform.python_version()}, {versions}"
    )


def seconds(call: Callable[[], Any], repeats: int = 5) -> float:
    """The median of warm calls."""
    call()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return sorted(times)[repeats // 2]


@contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def command(
    *words: Any, python: object = sys.executable, **environment: str
) -> tuple[float, float]:
    """The seconds and gigabytes of a whole `geohaz` command."""
    line = [sys.executable, "-P", _WATCH, str(python), "-m", "geohaz", *map(str, words)]
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode:
        raise RuntimeError(done.stderr)
    elapsed, kilobytes = map(float, done.stdout.split())
    return elapsed, kilobytes * 1024 / 1e9


def peer(script: str, job: dict[str, Any]) -> dict[str, Any]:
    """Run a script of benchmarks/peers on one core, with JSON in and out."""
    with one_core():
        done = subprocess.run(
            [PEER_PYTHON, str(ROOT / "benchmarks" / "peers" / script)],
            input=json.dumps(job), capture_output=True, text=True,
            env=os.environ | {"OQ_DISTRIBUTE": "no"},
        )  # fmt: skip
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])
