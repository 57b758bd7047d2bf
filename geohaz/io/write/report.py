"""The files of a planner's report."""

from pathlib import Path

import tomli_w

from geohaz.given import FilePath
from geohaz.io.checksums import checksum
from geohaz.io.read.folder import OnDisk
from geohaz.io.read.presets import FORMAT
from geohaz.io.write.shapes import write_layer
from geohaz.io.write.tables import with_coordinates, write_caveats, write_table
from geohaz.io.write.workspace import Workspace, writing
from geohaz.version import __version__
from geohaz.viz.report.findings import Findings
from geohaz.viz.report.page import page


def workspace_for(out: FilePath, inputs: list[Path]) -> Workspace:
    names = ("report.html", "report.gpkg", "zones.csv", "assets.csv", "caveats.txt")
    return Workspace(out, "report.toml", names, [path.resolve() for path in inputs])


def write_report(workspace: Workspace, findings: Findings) -> None:
    try:
        with writing(workspace.out):
            folder = workspace.begin()
            write_table(folder / "zones.csv", findings.zones.table)
            write_layer(folder / "report.gpkg", findings.zones.table, layer="zones")
            if findings.assets is not None:
                write_table(folder / "assets.csv", with_coordinates(findings.assets))
                write_layer(folder / "report.gpkg", findings.assets, layer="assets")
            write_caveats(folder / "caveats.txt", findings.data.record.caveats.paragraphs)
            (folder / "report.html").write_text(page(findings), "utf-8")
            run = {"command": "report", "version": __version__, "files": workspace.checksums()}
            if isinstance(rasters := findings.data.rasters, OnDisk):
                run["map"] = checksum(rasters.folder / "run.toml")
            (folder / "report.toml").write_text(
                tomli_w.dumps({"format": FORMAT, "run": run}), "utf-8"
            )
            workspace.publish()
    finally:
        workspace.discard()
