"""Reports on a map that a new one has replaced. Left beside it, they would pass for its own."""

import itertools
import tomllib
from contextlib import suppress
from pathlib import Path

from geohaz.errors import log, remark
from geohaz.io.checksums import checksum
from geohaz.io.moving import delete, move

MANIFEST = "report.toml"


def reports_on(folder: Path) -> list[Path]:
    """The manifests, in a map folder or just below it, of the reports on the map that is there."""
    record = folder / "run.toml"
    if not record.is_file():
        return []
    digest = checksum(record)
    found = [*folder.glob(MANIFEST), *folder.glob(f"*/{MANIFEST}")]
    return [path for path in found if (run := _run(path)) and run.get("map", digest) == digest]


def retire(manifest: Path, folder: Path) -> None:
    """Remove a report. If the user has changed any of it, move it all aside instead."""
    listed = _run(manifest).get("files", {})
    files = [path for path in manifest.parent.iterdir() if path.name in listed and path.is_file()]
    if all(checksum(path) == listed[path.name] for path in files):
        for path in (*files, manifest):
            delete(path)
        log.info("Removed the report on the earlier map from %s.", manifest.parent)
    else:
        names = (f"report-on-earlier-map-{number}" for number in itertools.count(1))
        aside = next(folder / name for name in names if not (folder / name).exists())
        aside.mkdir()
        for path in files:
            move(path, aside / path.name)
        delete(manifest)
        remark(f"the report on the earlier map had been edited, so it was moved to {aside}")
    with suppress(OSError):
        manifest.parent.rmdir()


def _run(manifest: Path) -> dict:
    try:
        return dict(tomllib.loads(manifest.read_text("utf-8"))["run"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
