"""Finding the geohaz command, and running it clear of QGIS's own libraries."""

from __future__ import annotations

import os
import queue
import re
import shutil
import subprocess
import threading
from pathlib import Path

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException, QgsProcessingFeedback

SETTING = "GEOHAZ_COMMAND"

_INHERITED = ("PYTHON", "GDAL", "PROJ_", "CPL_", "OGR_", "GEOTIFF", "QT_", "QGIS", "OSGEO4W")
_LIBRARY_PATHS = ("LD_LIBRARY_PATH", "LD_PRELOAD", "DYLD_LIBRARY_PATH", "DYLD_FRAMEWORK_PATH")
_CONDAS = ("miniforge3", "mambaforge", "miniconda3", "anaconda3", ".conda", "micromamba")
_HOW_TO_INSTALL = (
    "Install it outside QGIS: in a copy of geohaz, run `conda env create -f environment.yml`, or "
    "`python -m pip install .` with Python 3.11 or later. Then give the path of the geohaz program "
    "under Settings > Options > Processing > Providers > geohaz."
)


def find() -> str:
    chosen = ProcessingConfig.getSetting(SETTING) or os.environ.get(SETTING)
    folders = [os.environ.get("PATH", ""), str(Path.home() / ".local" / "bin")]
    folders += [
        str(Path.home() / c / "envs" / "geohaz" / b) for c in _CONDAS for b in ("bin", "Scripts")
    ]
    found = shutil.which(chosen or "geohaz", path=os.pathsep.join(folders))
    if found is None:
        where = f" at {chosen}" if chosen else ""
        raise QgsProcessingException(f"The geohaz command was not found{where}. {_HOW_TO_INSTALL}")
    return found


def environment(program: str) -> dict[str, str]:
    """QGIS points these settings at its own Python, GDAL and PROJ, which geohaz must not use."""
    kept = {
        k: v for k, v in os.environ.items() if not k.upper().startswith(_INHERITED + _LIBRARY_PATHS)
    }
    home = Path(program).parent
    others = [
        p for p in kept.get("PATH", "").split(os.pathsep) if not re.search("qgis|osgeo4w", p, re.I)
    ]
    # A conda environment on Windows keeps its libraries in Library/bin.
    kept["PATH"] = os.pathsep.join([str(home), str(home.parent / "Library" / "bin"), *others])
    return {**kept, "PYTHONUTF8": "1", "GEOHAZ_PROGRESS": "lines"}


def run(arguments: list[str], feedback: QgsProcessingFeedback) -> list[str]:
    """Run geohaz, passing on its messages and progress. Returns what it printed."""
    program = find()
    feedback.pushCommandInfo(subprocess.list2cmdline(["geohaz", *arguments]))
    child = subprocess.Popen(
        [program, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        env=environment(program),
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=_listen, args=(child, lines), daemon=True).start()
    printed = []
    while not feedback.isCanceled():
        try:
            line = lines.get(timeout=0.1)
        except queue.Empty:
            continue
        if line is None:
            break
        printed.append(line)
        _show(line, feedback)
    if feedback.isCanceled():
        child.kill()
        child.wait()
        raise QgsProcessingException("Cancelled.")
    if child.wait():
        first = next((i for i, line in enumerate(printed) if line.startswith("error:")), -15)
        raise QgsProcessingException("\n".join(printed[first:]) or "geohaz stopped without a word.")
    return printed


def _listen(child: subprocess.Popen[str], lines: queue.Queue[str | None]) -> None:
    assert child.stdout is not None
    with child.stdout:
        for line in child.stdout:
            lines.put(line.rstrip())
    lines.put(None)


def _show(line: str, feedback: QgsProcessingFeedback) -> None:
    progress = re.fullmatch(r"(computing|writing): (\d+)%", line)
    if progress:
        percent = int(progress.group(2))
        feedback.setProgress(
            0.7 * percent if progress.group(1) == "computing" else 70 + 0.3 * percent
        )
    elif line.startswith("reporting:"):
        feedback.setProgressText("Writing the report")
    elif line.startswith("warning:"):
        feedback.pushWarning(line)
    else:
        feedback.pushInfo(line)
