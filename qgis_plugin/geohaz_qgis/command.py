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
_WHERE_TO_SET = (
    "In QGIS, choose Settings > Options > Processing > Providers > geohaz. Double-click the empty "
    'box beside "The geohaz command", paste the line, and press OK. Then run this tool again.'
)
_STEPS = """This plugin needs the geohaz program, which is installed outside QGIS. You do that once:

1. Install Miniforge from https://conda-forge.org/download/ and accept its usual choices.
2. Get the folder of geohaz from where you got this plugin, and unzip it if it is a zip file.
3. {open}
4. Type cd{drive} and a space in that window, drag the geohaz folder onto it, and press Enter.
5. Type this line, press Enter, and wait some minutes until it ends:
       conda env create -f environment.yml
6. Run this tool again. It should now find geohaz by itself.

If geohaz is installed and is still not found, type this in the same window:
       conda run -n geohaz {where} geohaz
Copy the line that it prints. {setting}"""


def _how_to_install() -> str:
    if os.name == "nt":
        opening = 'Open the Start menu, type "Miniforge Prompt", and press Enter.'
        return _STEPS.format(open=opening, drive=" /d", where="where", setting=_WHERE_TO_SET)
    opening = "Open the program called Terminal."
    return _STEPS.format(open=opening, drive="", where="which", setting=_WHERE_TO_SET)


def find() -> str:
    chosen = ProcessingConfig.getSetting(SETTING) or os.environ.get(SETTING)
    folders = [os.environ.get("PATH", ""), str(Path.home() / ".local" / "bin")]
    folders += [str(home / inner) for home in _conda_environments() for inner in ("bin", "Scripts")]
    # Windows puts quotes round a path that is copied from Explorer.
    found = shutil.which((chosen or "geohaz").strip(' "'), path=os.pathsep.join(folders))
    if found is None:
        where = f" at {chosen}" if chosen else ""
        raise QgsProcessingException(
            f"The geohaz command was not found{where}.\n{_how_to_install()}"
        )
    return found


def _conda_environments() -> list[Path]:
    """Return where an environment called geohaz may be. conda lists all that it has made."""
    found = [Path.home() / conda / "envs" / "geohaz" for conda in _CONDAS]
    listing = Path.home() / ".conda" / "environments.txt"
    if listing.is_file():
        listed = map(Path, listing.read_text("utf-8", errors="replace").splitlines())
        found += [home for home in listed if home.name == "geohaz"]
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
