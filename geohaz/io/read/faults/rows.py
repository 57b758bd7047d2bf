"""The raw rows of fault layers, before any cell is interpreted."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geohaz.errors import GeohazError, log, some, unknown, warn
from geohaz.gmm.tectonics import SETTINGS, region_of, setting_of
from geohaz.inputs import bundled
from geohaz.inputs.types import Heading, Table
from geohaz.inputs.values import fold, is_blank, tidy
from geohaz.io.read.faults import columns, usgs
from geohaz.io.read.faults.contours import contours_among
from geohaz.io.read.faults.row import NUMBERED, Row, name_without_number
from geohaz.io.read.faults.surfaces import with_surfaces
from geohaz.io.read.formats import hints, text, vector
from geohaz.io.read.formats.nrml import is_nrml
from geohaz.io.read.nshm.model import EAST, fetched_layer
from geohaz.io.read.openquake.job import is_job
from geohaz.io.read.openquake.layer import read_sources, sources_again
from geohaz.io.read.openquake.sources import BEFORE_ID
from geohaz.request.settings import FaultOptions
from geohaz.sources import table
from geohaz.sources.kinds import OF_OPENQUAKE
from geohaz.sources.kinds.surface import Surface
from geohaz.sources.schema import BOOKKEEPING, COLUMNS, MARKS_OF_SAVED, REPORTED
from geohaz.sources.source import Source, matching

_OF_A_PLANE = r"\bstrike|slip|\bsr(\b|g)"
_TECTONIC = r"subduc|plate|slab|benioff|trench|interf|thrust|crust|crat|shield|stable|deep|interm"
_ZERO_IS_MISSING = "depthbest"  # the New Zealand model writes 0 for a depth that is not known


class _Layer(NamedTuple):
    """The rows of one input. Only a layer that was drawn has a `crs`, which gives its Z a unit."""

    rows: list[Row]
    crs: CRS | None = None


def read_rows(settings: FaultOptions) -> list[Row]:
    """The rows of every input, with the `set` edits made."""
    renamed = settings.renamed(columns.FAULT_KEYS)
    rows: list[Row] = []
    layers = []
    for given in settings.faults:
        layers.append(_rows_of(given, settings, renamed, len(rows)))
        rows += layers[-1].rows
    for ours, theirs in renamed.items():
        headings = (fold(row.headings.get(ours)) for row in rows)
        if theirs and ours != "name" and fold(theirs) not in headings:
            raise GeohazError(f"no fault layer has the column '{theirs}' (for {ours})")
    if settings.join is not None and not any(row.joined for row in rows):
        raise GeohazError(
            f"join '{settings.join}' fits no fault layer, because no layer has its key. A fault "
            "system or a grid cannot be joined to a table"
        )
    for edit in settings.set:
        _apply(edit, rows)
    # An edit of the region or the kind can decide whether some lines are a surface.
    rows = []
    for layer in layers:
        rows += layer.rows if layer.crs is None else with_surfaces(layer.rows, layer.crs)
    if settings.merge_by is not None:
        _set_merge_keys(rows, settings.merge_by)
    return rows


def _set_merge_keys(rows: list[Row], wanted: str) -> None:
    """From a column under its own heading, or under ours, or else from the numbered names."""
    found, key = False, fold(wanted)
    for row in rows:
        cells: dict[Heading, object] = dict([*row.cells.items(), ("name", row.name)])
        cells |= {heading: cells.get(ours) for ours, heading in row.headings.items()} | row.other
        matches = [cell for heading, cell in cells.items() if fold(heading) == key]
        if matches:
            found, row.merge_key = True, matches[0]
    if not found and key == NUMBERED:
        for row in rows:
            row.merge_key = name_without_number(row.name)
    elif not found:
        raise unknown("column for --merge-by", wanted, ["name", NUMBERED, *map(str, rows[0].other)])


def _rows_of(given: Table, settings: FaultOptions, renamed: dict[str, str], before: int) -> _Layer:
    label, path = vector.label_of(given), bundled.find("faults", given)
    own, bundle = path is None, path.stem if path else None
    if usgs.is_national_model(given):
        has_east = EAST in map(fetched_layer, settings.faults)
        return _of_model_rows(label, usgs.read_model(str(given), None, settings.part, has_east))
    if path is None and isinstance(given, str | Path):
        path = vector.split_layer(given)[0]
        if not path.exists():
            raise GeohazError(
                f"faults '{given}' is neither a file nor a bundled layer "
                f"({some(bundled.names('faults'), 12)})"
            )
    if path is not None and usgs.holds_model(path):
        return _of_model_rows(label, usgs.read_model(str(given), part=settings.part))
    if path is not None and own and (is_job(path) or is_nrml(path)):
        return _Layer(_of_openquake(path, settings))
    frame = vector.read_layer(given if own else path, ("Line", "Polygon"), settings)
    shapes = vector.in_degrees(frame, label, keep_z=True)
    joined = settings.join is not None and columns.can_join(frame, settings)
    if joined:
        frame = columns.join(frame, settings, label)
    headings = list(frame.columns.drop(frame.geometry.name))
    if len(settings.faults) > 1:
        renamed = text.among(renamed, headings)
    elif "name" not in text.among(renamed, headings):  # it may be meant for the sites
        renamed = {ours: theirs for ours, theirs in renamed.items() if ours != "name"}
    taken = columns.recognise(headings, renamed, label)
    saved = all(name in headings for name in MARKS_OF_SAVED)
    is_sure = "region" in renamed
    if "region" in taken and not is_sure and not _are_regions(frame[taken["region"]], settings):
        labels = some(frame[taken.pop("region")].dropna().unique())
        if saved or re.search(_TECTONIC, labels, re.IGNORECASE):
            warn(
                f"{label}: no --gmm names the region {labels}, so it is taken as active crust; "
                f"the known regions are {some(SETTINGS)}"
            )
    spent = {h for ours, h in taken.items() if ours not in columns.COMPONENTS}
    spent |= {*REPORTED, *(BOOKKEEPING if saved else ())}
    unused = [h for h in headings if h not in spent]
    if saved and path is not None:
        _repeat_warnings(path)
    planes = np.zeros(len(frame), bool)
    if own and not saved:
        planes = _planes(frame)
        of_shape = ["kind"] if shapely.has_z(shapes).any() else []
        _tell(label, frame[[h for h in headings if h not in of_shape]], taken)

    data = dict(zip(frame.columns, frame.to_numpy(object).T))
    comma, rows = bool(frame.attrs.get("decimal_comma")), []
    models: dict[tuple[str, str], dict[str, Source]] = {}
    for i, shape in enumerate(shapes):
        cells = {ours: data[h][i] for ours, h in taken.items()}
        if fold(taken.get("bottom_km")) == _ZERO_IS_MISSING and cells["bottom_km"] in (0, "0"):
            cells["bottom_km"] = ""
        name = cells.pop("name", None)
        if is_blank(name) and not (isinstance(name, str) and name.strip()):
            name = before + i + 1
        name = name.strip() if isinstance(name, str) else tidy(name)
        row = Row(
            label, i + 1, name, shape, cells, dict(taken), {h: data[h][i] for h in unused}, comma
        )
        row.bundled, row.joined, row.looks_like_plane = bundle, joined, bool(planes[i])
        row.kind, row.is_saved = data["kind"][i] if "kind" in data else None, saved
        if saved:
            if "bundled" in data and not is_blank(data["bundled"][i]):
                row.bundled = str(data["bundled"][i])
            row.cells = table.without_derived(cells, data["derived"][i])
            row.geometry = table.from_outline(shape, data["kind"][i])
            if not is_blank(data["model"][i]):
                row.source = _of_model(row, (str(data["model"][i]), data["kind"][i]), models)
        rows.append(row)
    if (joined or (own and not saved)) and not (planes.all() and "recur_yr" not in taken):
        declined = [h for h in headings if _is_declined(h, renamed)]
        of_contours = [heading for heading, _ in contours_among(rows)]
        ignored = [*declined, *of_contours, *REPORTED, *BOOKKEEPING]
        columns.warn_of_overlooked(frame[[h for h in headings if h not in ignored]], taken, label)
    return _Layer(rows, frame.crs)


def _of_model_rows(label: str, sources: list[Source]) -> _Layer:
    return _Layer([Row(label, i + 1, s.name, source=s) for i, s in enumerate(sources)])


def _of_openquake(path: Path, settings: FaultOptions) -> list[Row]:
    rows = []
    is_edited = bool(settings.set or settings.scaling or settings.merge_by)
    items = read_sources(path, settings.mag_step, settings.wants_rows or is_edited)
    for number, item in enumerate(items, 1):
        if isinstance(item, Source):
            rows.append(Row(path.name, number, item.name, source=item))
            continue
        cells = {name: cell for name, cell in item.items() if name in COLUMNS and name != "name"}
        shape, headings = item["geometry"], {name: name for name in cells}
        rows.append(Row(path.name, number, item["name"], shape, cells, dict(headings)))
    named = len({row.name for row in rows})
    sources = "1 source" if named == 1 else f"{named:,} sources"
    log.info(
        "%s: %s, in %d rows for their branches, depths and planes", path.name, sources, len(rows)
    )
    return rows


def _are_regions(cells: pd.Series, settings: FaultOptions) -> bool:
    """A column of that name may as well hold counties."""
    labels = {region_of(cell) for cell in cells.dropna().unique() if not is_blank(cell)}
    named = {fold(choice.region) for choice in settings.gmm} | set(SETTINGS)
    return any(fold(label) in named for label in labels) or all(map(setting_of, labels))


def _repeat_warnings(path: Path) -> None:
    """A map's faults.shp has its assumptions filled in; the run that made them still has them."""
    record = path.with_name("run.toml")
    if path.name == "faults.shp" and record.is_file():
        with suppress(tomllib.TOMLDecodeError, AttributeError):
            run = tomllib.loads(text.read_text(record)).get("run", {})
            for warning in run.get("fault_warnings", []):
                warn(warning)


def _is_declined(heading: object, renamed: dict[str, str]) -> bool:
    """Whether `--column OURS=` has told us to ignore what this heading looks like."""
    quantity = hints.quantity_of(heading, hints.OF_FAULTS)
    return quantity is not None and renamed.get(quantity.ours or "") == ""


def _of_model(
    row: Row, key: tuple[str, str], models: dict[tuple[str, str], dict[str, Source]]
) -> Source:
    if key not in models and any(key[1] == kind.kind for kind in OF_OPENQUAKE):
        again = sources_again(key[0]).items()
        models |= {(reference, s.kind): {s.name: s} for reference, s in again}
    elif key not in models:
        models[key] = {s.name: s for s in usgs.read_again(*key)}
        for source in models[key].values():
            source.bundled = source.bundled or row.bundled
    if row.name not in models.get(key, ()):
        raise GeohazError(row.problem("name", f"is not in the model {key[0]}; restore the name"))
    return models[key][row.name]


def _tell(label: str, table: pd.DataFrame, taken: dict[str, Heading]) -> None:
    pairs = (str(h) if h == ours else f"{h} as {ours}" for ours, h in taken.items())
    log.info("%s: %d features; took %s", label, len(table), ", ".join(pairs) or "no column")
    if unused := [heading for heading in table.columns if heading not in taken.values()]:
        log.info("%s: not used: %s", label, some(unused, 30))


def _planes(frame: gpd.GeoDataFrame) -> np.ndarray:
    """Which rows look like fault planes: polygons that slope, or have a strike or a slip rate."""
    shapes = frame.geometry.to_numpy()
    planes = shapely.get_dimensions(shapes) == 2
    for i in np.flatnonzero(planes):
        heights = shapely.get_coordinates(shapes[i], include_z=True)[:, 2]
        planes[i] = (len(heights) > 0 and np.ptp(heights) > 0.5) or any(
            re.search(_OF_A_PLANE, hints.words_of(heading)) and not is_blank(tidy(cell))
            for heading, cell in frame.iloc[i].items()
        )
    return planes


def _apply(edit: str, rows: list[Row]) -> None:
    """FAULT.column=value sets a cell; with ?= it only fills the cells that are empty."""
    target, _, value = edit.rpartition("=")
    fill = target.rstrip().endswith("?")
    fault, _, column = target.rstrip("? ").rpartition(".")
    column = column.strip().lower()
    if not fault:
        raise GeohazError(f"set '{edit}' must have the form FAULT.column=value")
    if column == "kind" and fold(value) != Surface.kind:
        raise GeohazError(f"set '{edit}': the only kind that can be set is {Surface.kind}")
    if column not in COLUMNS and column != "kind":
        raise unknown("column", column, COLUMNS)
    if fault.strip() != "*":
        zones = [row.name for row in rows if row.name.startswith(fault.strip() + BEFORE_ID)]
        names = zones or matching([row.name for row in rows], fault)
        rows = [row for row in rows if row.name in names]
    elif fill:
        rows = [row for row in rows if row.source is None]  # a model's rows have no blanks
    for row in rows:
        if column == "name":
            row.name = value.strip()
        elif column == "kind":
            row.kind = Surface.kind
        elif fill:
            row.fallback[column] = value
        else:
            row.cells[column], row.headings[column] = value, column
            row.edited.add(column)
