"""Fault systems and gridded seismicity in the layout of the USGS national models."""

import gzip
import lzma
import re
import tomllib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geohaz.errors import GeohazError, some, warn
from geohaz.geo import earth
from geohaz.gmm.records import quake_of, taken
from geohaz.inputs import bundled
from geohaz.inputs.values import tidy
from geohaz.io.read.faults import conus, fetched, packed
from geohaz.io.read.formats import text, vector
from geohaz.io.read.nshm.model import fetched_layer
from geohaz.kernel.runs import Runs
from geohaz.request.settings import FaultOptions
from geohaz.sites.cutout import CutOut
from geohaz.sources.kinds.grid import GridSource
from geohaz.sources.kinds.system import ParentFault
from geohaz.sources.rupture_sets import FaultSystem, GriddedSeismicity
from geohaz.sources.source import Source

_OPENERS: dict[str, Any] = {".gz": gzip.open, ".xz": lzma.open}
# The bundle at first held only this part, and a layer saved from it names no other.
FIRST_PART = CutOut((-123.1, 36.8, -121.2, 38.6), 212)
_WEST = (-127, 23, -100, 53)
_USUAL_SPACING_DEG = 0.1
_GRID = ["lon", "lat", "ss_wt", "r_wt", "n_wt"]
_RUPTURES = {
    "m": (3, 9.8),
    "rate": (0, 10),
    "depth": (0, 100),
    "dip": (1, 90),
    "width": (0.01, 500),
}
_RUPTURES["rake"] = (-180, 180)
_SECTIONS: dict[str, tuple[float, float]] = {
    "index": (0, 2**20),
    "upper-depth": (0, 100),
    "lower-depth": (0.01, 100),
    "dip": (1, 90),
}
_SECTIONS |= {"dip-direction": (-360, 720), "aseismicity": (0, 0.999)}


def is_national_model(given: object) -> bool:
    """Return whether it names a layer of the national model, bundled or fetched."""
    path = bundled.find("faults", given)
    return fetched_layer(given) is not None or (path is not None and path.is_dir())


def holds_model(path: Path) -> bool:
    """Whether a path is a model's folder, or a table of gridded seismicity."""
    return conus.is_root(path) or _holds_system(path) or bool(_grid_files(path))


def read_model(
    reference: str, kind: str | None = None, part: CutOut | None = None, has_east: bool = False
) -> list[Source]:
    """One source for each parent fault, and one for the grid; only those of `kind` if given.

    Of a bundled model only a `part` is read, unless that is None. In a run that `has_east`, the
    eastern part of the bundled grid is a source of its own.
    """
    if layer := fetched_layer(reference):
        return _marked(fetched.sources_of(layer), layer)
    if (folder := bundled.find("faults", reference)) is not None:
        if (folder / "system.npz").exists():
            return _marked(ParentFault.all_of(packed.read_system(folder, part)), folder.name)
        grid = packed.read_grid(folder, part)
        return _marked(fetched.split(grid) if has_east else [GridSource.of(grid)], folder.name)
    path = text.existing(reference, "source model").resolve()
    return _read_root(path) if conus.is_root(path) else _read_folder(path, kind)


def read_again(reference: str, kind: str) -> list[Source]:
    """From a rupture set's own `reference`, as a saved layer has it."""
    name, _, part = reference.removesuffix(fetched.SPLIT).partition("@")
    if bundled.find("faults", name) is None:
        return read_model(reference, kind)
    try:
        cut_out = None if part == packed.WHOLE else CutOut.parse(part) if part else FIRST_PART
    except ValueError:
        raise GeohazError(f"model '{reference}' has been changed; restore it") from None
    return read_model(name, kind, cut_out, has_east=reference.endswith(fetched.SPLIT))


def _marked(sources: Sequence[Source], name: str) -> list[Source]:
    for source in sources:
        source.bundled = name
    return list(sources)


def _read_root(root: Path) -> list[Source]:
    sources = [source for path in conus.parts_read(root) for source in _read_folder(path, None)]
    if not sources:
        raise GeohazError(conus.missing(root))
    if unread := conus.parts_unread(root):
        warn(f"{root.name}: did not read {some(unread, 40)}; any earthquakes there are left out")
    middle = shapely.GeometryCollection([s.geometry for s in sources]).envelope.centroid
    return _marked(sources, conus.NAME) if shapely.box(*_WEST).contains(middle) else sources


def _read_folder(path: Path, kind: str | None) -> list[Source]:
    files = [path] if path.is_file() else sorted(path.iterdir())
    stamp = tuple((file.stat().st_mtime_ns, file.stat().st_size) for file in files)
    sources: list[Source] = []
    if kind != GridSource.kind and _holds_system(path):
        sources += ParentFault.all_of(_system(path, stamp))
    if kind != ParentFault.kind and (grids := _grid_files(path)):
        if len(grids) > 1:
            names = some(grid.name for grid in grids)
            raise GeohazError(f"{path.name} holds several seismicity grids ({names}); keep one")
        sources.append(GridSource.of(_grid(grids[0], str(path), stamp)))
    return sources


def _holds_system(path: Path) -> bool:
    return bool(_rupture_files(path)) or (path / "sections.geojson").exists()


def _rupture_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("ruptures.csv*")) if folder.is_dir() else []


def _grid_files(path: Path) -> list[Path]:
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    tables = (file for file in files if file.is_file() and ".csv" in map(str.lower, file.suffixes))
    return [file for file in tables if b"ss_wt" in _head(file).replace(b"\0", b"").lower()]


def _head(path: Path) -> bytes:
    try:
        with _OPENERS.get(path.suffix.lower(), open)(path, "rb") as file:
            return file.read(8192)
    except (OSError, EOFError, lzma.LZMAError) as error:
        raise GeohazError(f"cannot read {path.name}: {error}") from None


def _cut_out(folder: Path) -> CutOut | None:
    if not (folder / "cover.toml").exists():
        return None
    found = tomllib.loads(text.read_text(folder / "cover.toml"))
    return CutOut(tuple(found["bounds"]), found["reach_km"])


def _table(path: Path, heading: str) -> pd.DataFrame:
    """As the USGS writes it, pandas reads it quickly. A spreadsheet's copy takes the slow road."""
    as_written = re.search(rf"^[\w,.]*,{heading}\b[\w,.]*\w\r?\n".encode(), _head(path))
    if as_written or path.suffix.lower() in _OPENERS:
        try:
            table = pd.read_csv(path, dtype={"indices": str}, skipinitialspace=True)
        except (ValueError, OSError, EOFError, lzma.LZMAError) as error:
            raise GeohazError(f"cannot read {path.name}: {str(error).strip()}") from None
    else:
        table = text.read_table(path, lambda cells: heading in map(str.lower, cells), heading)
        table = table.map(lambda cell: tidy(cell).replace(",", "."))
    return table.rename(columns=lambda c: c.strip().lower().replace(",", ".")).dropna(how="all")


def _numbers(
    table: pd.DataFrame, ranges: dict[str, tuple[float, float]], label: str
) -> dict[str, np.ndarray]:
    found = {}
    for column, (low, high) in ranges.items():
        if column not in table:
            raise GeohazError(f"{label} has no column '{column}'; it needs {some(ranges, 8)}")
        found[column] = pd.to_numeric(table[column], errors="coerce").to_numpy(float)
        bad = np.flatnonzero(~((found[column] >= low) & (found[column] <= high)))
        if len(bad):
            raise GeohazError(
                f"{label}, row {some(bad + 1)}: {column} '{table[column].iloc[bad[0]]}' must be a "
                f"number from {low:g} to {high:g}"
            )
    return found


def parse_indices(cells: pd.Series, label: str) -> Runs:
    """Each rupture's runs of section numbers. `a:b` is a run either way, and `-` joins runs."""
    cells = cells.fillna("").str.strip()
    bad = np.flatnonzero(~cells.str.fullmatch(r"\d+(:\d+)?(-\d+(:\d+)?)*").to_numpy(bool))
    if len(bad):
        raise GeohazError(
            f"{label}, row {some(bad + 1)}: indices '{cells.iloc[bad[0]]}' is not like 3:5-9"
        )
    runs = re.sub(r"(?<![\d:])(\d+)(?![\d:])", r"\1:\1", "-".join(cells))
    ends = np.fromstring(runs.replace("-", ":"), np.int32, sep=":").reshape(-1, 2)
    start = np.append(0, np.cumsum(cells.str.count("-").to_numpy(int) + 1)).astype(np.int32)
    return Runs(start, ends.min(axis=1), ends.max(axis=1))


@lru_cache(maxsize=2)
def _system(folder: Path, stamp: object) -> FaultSystem:
    frame = vector.read_layer(text.existing(folder / "sections.geojson"), ("Line",), FaultOptions())
    path = text.existing((_rupture_files(folder) or [folder / "ruptures.csv"])[0])
    frame["aseismicity"] = frame["aseismicity"].fillna(0) if "aseismicity" in frame else 0
    s = _numbers(frame, _SECTIONS, "sections.geojson")
    lines = vector.in_degrees(frame, "sections.geojson")
    bad = (shapely.get_type_id(lines) != 1) | (s["lower-depth"] <= s["upper-depth"])
    if bad.any() or "name" not in frame or len(set(s["index"])) < len(frame):
        raise GeohazError(
            f"sections.geojson {some(np.flatnonzero(bad) + 1)}: each section needs a name, an "
            "index of its own, one line, and a lower-depth below its upper-depth"
        )
    ends = [shapely.get_coordinates(shapely.get_point(lines, i)).T for i in (0, -1)]
    strike = earth.GEOD.inv(*ends[0], *ends[1])[0]
    backwards = np.sin(np.radians(s["dip-direction"] - strike)) < 0
    parent, parents = pd.factorize(
        frame["name"].str.replace(r"( \(\d+\)|, Subsection \d+)$", "", regex=True)
    )

    table = _table(path, "rate")
    r = _numbers(table, _RUPTURES, path.name)
    if "indices" not in table or not (r["rate"] > 0).any():
        raise GeohazError(f"{path.name} needs a column 'indices', and a rupture with a rate")
    order = np.argsort(s["index"])
    s, live = {column: cells[order] for column, cells in s.items()}, r["rate"] > 0
    runs = _by_position(parse_indices(table["indices"], path.name), s["index"], path.name)
    middle = r["depth"] + r["width"] * np.sin(np.radians(r["dip"])) / 2
    quake = quake_of(
        mag=r["m"], rake=r["rake"], dip=r["dip"], ztor=r["depth"], width=r["width"], zhyp=middle
    )
    return FaultSystem(
        reference=str(folder),
        cut_out=_cut_out(folder),
        lines=np.where(backwards, shapely.reverse(lines), lines)[order],
        parent=parent[order],
        parents=list(parents),
        dip=s["dip"],
        heading=s["dip-direction"] % 360,
        upper_km=s["upper-depth"],
        top_km=s["upper-depth"] + s["aseismicity"] * (s["lower-depth"] - s["upper-depth"]),
        bottom_km=s["lower-depth"],
        runs=runs.take(live),
        quake=taken(quake, live),
        rate=r["rate"][live],
    )


def _by_position(runs: Runs, numbers: np.ndarray, label: str) -> Runs:
    """Runs of section numbers as runs of places among the sorted `numbers`."""
    first = numbers.searchsorted(runs.first).astype(np.int32)
    last = numbers.searchsorted(runs.last, side="right").astype(np.int32) - 1
    if len(broken := np.flatnonzero(last - first != runs.last - runs.first)):
        wanted = np.arange(runs.first[broken[0]], min(runs.last[broken[0]], 2**20) + 1)
        missing = some(np.setdiff1d(wanted, numbers).astype(int))
        raise GeohazError(f"{label} uses section {missing}, which sections.geojson lacks")
    return Runs(runs.start, first, last)


@lru_cache(maxsize=2)
def _grid(path: Path, reference: str, stamp: object) -> GriddedSeismicity:
    table = _table(path, "ss_wt")
    mags = [column for column in table.columns if column not in _GRID]
    odd = [m for m in mags if not re.fullmatch(r"[3-9](\.\d+)?(e\+?0+)?", m)] if mags else ["none"]
    if odd:
        raise GeohazError(
            f"{path.name}: after {some(_GRID)}, headings must be magnitudes, not {some(odd)}"
        )
    mags.sort(key=float)
    ranges = {"lon": (-180, 360), "lat": (-90, 90)} | dict.fromkeys(_GRID[2:], (0, 1))
    g = _numbers(table, ranges | dict.fromkeys(mags, (0, 100)), path.name)
    styles, rates = (np.column_stack([g[name] for name in names]) for names in (_GRID[2:], mags))
    live = rates.any(axis=1)
    bad = np.flatnonzero(live & (np.abs(styles.sum(axis=1) - 1) > 0.011))
    if not live.any() or len(bad):
        rows = f", row {some(bad + 1)}" if live.any() else ""
        raise GeohazError(f"{path.name}{rows}: needs rates, and ss_wt, r_wt and n_wt that sum to 1")
    arrays = (g["lon"][live], g["lat"][live], np.array(mags, float), rates[live])
    spacing = _spacing(g["lon"], g["lat"])
    return GriddedSeismicity(reference, _cut_out(path.parent), *arrays, spacing, styles[live])


def _spacing(lon: np.ndarray, lat: np.ndarray) -> float:
    """That of a regular grid. Nodes that fill none are taken to have the USGS's cells."""
    gaps = np.concatenate([np.diff(np.unique(degrees.round(6))) for degrees in (lon, lat)])
    is_regular = len(gaps) >= 4 and np.ptp(gaps) < 0.01 * gaps.min()
    return round(float(gaps.mean()), 6) if is_regular else _USUAL_SPACING_DEG
