"""The files of a planner's report."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import tomli_w

from geohaz.inputs.types import FilePath
from geohaz.io.checksums import checksum
from geohaz.io.read.folder import OnDisk
from geohaz.io.read.presets import FORMAT
from geohaz.io.write.outdated import MANIFEST
from geohaz.io.write.shapes import write_layer
from geohaz.io.write.tables import with_coordinates, write_caveats, write_table
from geohaz.io.write.workspace import Workspace, writing
from geohaz.version import __version__
from geohaz.viz.city.page import CityPage
from geohaz.viz.report.findings import Findings
from geohaz.viz.report.page import page

_DAMAGE = "damage_screening"
_NAMES = ("report.html", "report.gpkg", "zones.csv", "assets.csv", f"{_DAMAGE}.csv", "caveats.txt")


def workspace_for(out: FilePath, inputs: list[Path]) -> Workspace:
    return Workspace(out, MANIFEST, _NAMES, [path.resolve() for path in inputs])


def write_report(workspace: Workspace, findings: Findings) -> None:
    rasters = findings.data.rasters
    with _publishing(workspace, rasters.folder if isinstance(rasters, OnDisk) else None) as folder:
        _write_layers(folder, findings.zones.table, findings.assets)
        write_caveats(folder / "caveats.txt", findings.data.record.caveats.paragraphs)
        (folder / "report.html").write_text(page(findings), "utf-8")


def write_city_report(out: Path, city: CityPage, map_folder: Path) -> list[Path]:
    """Write the page, with each of its figures as a PNG and each of its tables as a CSV."""
    found = city.found
    figures = {f"{figure.name}.png": figure.png for figure in city.figures}
    tables = {f"{table.name}.csv": table.frame for table in city.tables}
    workspace = Workspace(out, MANIFEST, [*_NAMES, *figures, *tables], found.data.record.inputs)
    with _publishing(workspace, map_folder) as folder:
        for name, png in figures.items():
            (folder / name).write_bytes(png)
        for name, table in tables.items():
            write_table(folder / name, table)
        _write_layers(folder, found.zone_table, found.asset_table)
        if (screened := found.damage_table) is not None:
            write_table(folder / f"{_DAMAGE}.csv", with_coordinates(screened))
            write_layer(folder / "report.gpkg", screened, layer=_DAMAGE)
        write_caveats(folder / "caveats.txt", city.caveats)
        (folder / "report.html").write_text(city.html(), "utf-8")
        names = sorted(path.name for path in folder.iterdir())
    return [workspace.out / name for name in (*names, MANIFEST)]


def _write_layers(folder: Path, zones: pd.DataFrame | None, assets: pd.DataFrame | None) -> None:
    if zones is not None:
        write_table(folder / "zones.csv", zones)
        write_layer(folder / "report.gpkg", zones, layer="zones")
    if assets is not None:
        write_table(folder / "assets.csv", with_coordinates(assets))
        write_layer(folder / "report.gpkg", assets, layer="assets")


@contextmanager
def _publishing(workspace: Workspace, map_folder: Path | None) -> Iterator[Path]:
    """Yield a folder to write in. Its files then appear together, tied to the map they are of."""
    try:
        with writing(workspace.out):
            folder = workspace.begin()
            yield folder
            run = {"command": "report", "version": __version__, "files": workspace.checksums()}
            if map_folder is not None:
                run["map"] = checksum(map_folder / "run.toml")
            (folder / MANIFEST).write_text(tomli_w.dumps({"format": FORMAT, "run": run}), "utf-8")
            workspace.publish()
    finally:
        workspace.discard()
