"""From raw rows to sources: every cell interpreted, and every problem listed."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import shapely

from geohaz.errors import GeohazError, refuse, some, warn
from geohaz.gmm.tectonics import STABLE
from geohaz.inputs.values import fold
from geohaz.io.read.faults import pieces
from geohaz.io.read.faults.cells import Cells, Remarks
from geohaz.io.read.faults.row import Row
from geohaz.io.read.faults.rows import read_rows
from geohaz.messages.notes import noting_of_faults
from geohaz.request.settings import FaultOptions
from geohaz.sources import schema
from geohaz.sources.kinds import source_of
from geohaz.sources.kinds.fault import NO_RATE
from geohaz.sources.source import Problem, Problems, Source
from geohaz.sources.source_tree import weight_problems

_CRAWL_MMYR = 0.04  # the San Andreas fault slips less than this many m/yr
_REMEDY = (
    'Mend the file, give values with --set "FAULT.column=value" (or "*.column?=value" for every '
    "blank), or leave these faults out with --skip-invalid."
)
_REMEDY_FOR_ALL = (
    'No fault is valid: mend the file, give values with --set "FAULT.column=value", or ignore a '
    "column with --column NAME=."
)
_PLANE_REMEDY = (
    "and a polygon is read as an area of scattered earthquakes; for a fault, give it depths as Z "
    "and the kind 'surface', or give its top edge as a line, with its dip and depths"
)


@dataclass
class Reading:
    """The valid sources, and what is wrong with the other rows and with the layer as a whole.

    `bad_edits` has one of the row problems for each edit that cannot be made. Leaving its fault
    out would be no remedy.
    """

    sources: list[Source] = field(default_factory=list)
    invalid: list[Row] = field(default_factory=list)
    row_problems: list[str] = field(default_factory=list)
    tree_problems: list[str] = field(default_factory=list)
    bad_edits: dict[Problem, str] = field(default_factory=dict)
    rateless: int = 0


def load_sources(settings: FaultOptions, lines_only: bool = False) -> list[Source]:
    """The sources of a run. With `lines_only`, a fault needs no rate."""
    with noting_of_faults():
        return _valid_sources(examine(settings, lines_only), settings)


def _valid_sources(reading: Reading, settings: FaultOptions) -> list[Source]:
    refuse(list(reading.bad_edits.values()))
    if not reading.sources and reading.rateless == len(reading.row_problems):
        raise GeohazError(
            f"{reading.invalid[0].file}: no fault has a rate. Each fault needs a column slip_mmyr "
            "or recur_yr. If that column has another name, give --column slip_mmyr=NAME. If it "
            "is in a second table, give --join. To give every fault one rate, add --set "
            '"*.slip_mmyr=1". --skip-invalid would leave nothing'
        )
    if not (settings.skip_invalid and reading.sources):
        remedy = _REMEDY if reading.sources else _REMEDY_FOR_ALL
        refuse(reading.row_problems + reading.tree_problems, remedy if reading.row_problems else "")
    refuse(reading.tree_problems)
    if reading.invalid:
        warn(
            f"left out {len(reading.invalid)} of {len(reading.invalid) + len(reading.sources)} "
            f"faults as invalid ({some(row.name for row in reading.invalid)}), so the hazard near "
            "them is too low; `geohaz check` lists the causes"
        )
    return reading.sources


def examine(settings: FaultOptions, lines_only: bool = False) -> Reading:
    reading, remarks = Reading(), Remarks()
    everywhere = {"scaling": _scaling(settings.scaling)} if settings.scaling else {}
    listed: set[tuple[object, str]] = set()
    rows = [Cells(row, remarks) for row in read_rows(settings)]
    if settings.merge_by is not None:
        rows = pieces.merge(rows, settings.merge_by, remarks)
    namesakes = Counter(cells.row.name for cells in rows)
    for cells in rows:
        row, found = cells.row, cells.problems
        if row.source is not None:
            fixed = f"cannot be set: the earthquakes come from the model {row.file}"
            found += [Problem(column, fixed) for column in cells.given]
        for problem in found:
            if row.source is not None or problem.column in row.edited:
                reading.bad_edits.setdefault(problem, row.problem(*problem))
        try:
            if row.source is not None:
                source = _once(row.source, listed)
            else:
                given = cells.given | everywhere | {"name": row.name}
                source = source_of(given, cells.geometry, settings.minor_gr, not lines_only)
                source.other, source.bundled = row.other, row.bundled
        except Problems as problems:
            rate_was_bad = any(c in ("slip_mmyr", "recur_yr") for c, _ in found)
            found += [p for p in problems.found if not (p == NO_RATE and rate_was_bad)]
        if found and row.looks_like_plane:
            found = [Problem("geometry", f"looks like a fault plane, {_PLANE_REMEDY}")]
        if found:
            reading.invalid.append(row)
            reading.row_problems += [row.problem(*problem) for problem in found]
            reading.rateless += NO_RATE in found
            continue
        reading.sources.append(source)
        for doubt in _doubts(source, row, settings, alone=namesakes[row.name] == 1):
            remarks.doubts[doubt].append(row.name)
    reading.tree_problems = weight_problems(reading.sources)
    name_key = _name_key([cells.row for cells in rows])
    if fold(settings.merge_by) != fold(name_key):
        pieces.doubt_pieces(reading.sources, remarks, name_key)
    pieces.doubt_repeats(reading.sources, remarks)
    _doubt_unit_of_slip(reading.sources)
    remarks.tell()
    return reading


def _name_key(rows: list[Row]) -> str:
    """A layer may have a column called `name` that is not the one that names its faults."""
    for row in rows:
        if "name" in row.headings and "name" in map(fold, row.other):
            return str(row.headings["name"])
    return "name"


def _doubt_unit_of_slip(sources: list[Source]) -> None:
    rates = [s.slip_mmyr for s in sources if s.slip_mmyr and s.region != STABLE]
    if rates and max(rates) < _CRAWL_MMYR:
        warn(f"no slip rate is above {max(rates):g} mm/yr, which is very slow; are they in m/yr?")


def _scaling(name: str) -> str:
    try:
        return schema.parse("scaling", name)[0]
    except GeohazError as error:
        raise GeohazError(f"scaling '{name}' {error}") from None


def _once(source: Source, listed: set[tuple[object, str]]) -> Source:
    if (source.rupture_set, source.name) in listed:
        raise Problems([Problem("name", "is listed twice; give each model once")])
    listed.add((source.rupture_set, source.name))
    return source


def _doubts(source: Source, row: Row, settings: FaultOptions, alone: bool) -> Iterator[str]:
    yield from source.doubts(row.edited, alone)
    is_saved = row.source is not None and row.geometry is not None
    if is_saved and shapely.hausdorff_distance(source.geometry, row.geometry) > 1e-3:
        yield "a model's lines cannot be moved, so the changed geometry has no effect"
    if row.looks_like_plane:
        yield f"it looks like a fault plane, {_PLANE_REMEDY}"
    if re.search("volcan|geothermal", fold(source.region)) and not _is_named(source, settings):
        yield f"its region, {source.region}, has no model of its own, and is taken as active crust"


def _is_named(source: Source, settings: FaultOptions) -> bool:
    return any(fold(choice.region) == fold(source.region) for choice in settings.gmm)
