"""From raw rows to sources: every cell interpreted, and every problem listed."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import shapely

from geohaz import values
from geohaz.errors import GeohazError, log, refuse, some, warn
from geohaz.io.read import columns
from geohaz.io.read.rows import Row, read_rows
from geohaz.settings import Settings
from geohaz.sources import schema
from geohaz.sources.source import Problems, Source, complete
from geohaz.sources.tree import weight_problems

_REMEDY = (
    'Mend the file, give values with --set "FAULT.column=value" (or "*.column?=value" for every '
    "blank), or leave these faults out with --skip-invalid."
)
_SAME_LINE_KM = 0.1
_NO_RATE = ("rate", "is missing; give slip_mmyr or recur_yr")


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
    bad_edits: dict[tuple[str, str], str] = field(default_factory=dict)
    rateless: int = 0


def load_sources(settings: Settings, lines_only: bool = False) -> list[Source]:
    """The sources of a run. With `lines_only`, a fault needs no rate."""
    reading = examine(settings, lines_only)
    refuse(list(reading.bad_edits.values()))
    if not reading.sources and reading.rateless == len(reading.row_problems):
        raise GeohazError(
            f"{reading.invalid[0].file}: no fault has a rate: add a column slip_mmyr or recur_yr, "
            'name it with --column slip_mmyr=NAME, bring it with --join, or --set "*.slip_mmyr=1" '
            "(--skip-invalid would leave nothing)"
        )
    if not (settings.skip_invalid and reading.sources):
        refuse(reading.row_problems + reading.tree_problems, _REMEDY * bool(reading.row_problems))
    refuse(reading.tree_problems)
    if reading.invalid:
        warn(
            f"left out {len(reading.invalid)} of {len(reading.invalid) + len(reading.sources)} "
            f"faults as invalid ({some(row.name for row in reading.invalid)}), so the hazard near "
            "them is too low; `geohaz check` lists the causes"
        )
    return reading.sources


def examine(settings: Settings, lines_only: bool = False) -> Reading:
    reading = Reading()
    taken: Counter[tuple[str, str]] = Counter()
    doubts: dict[str, list[str]] = defaultdict(list)
    everywhere = {"scaling": settings.scaling and _scaling(settings.scaling)}
    listed: set[tuple[Any, str]] = set()
    for row in read_rows(settings):
        given, found = _interpret(row, taken, doubts)
        if row.source is not None:
            fixed = (
                f"cannot be set: the earthquakes come from the model {row.source.model.reference}"
            )
            found += [(column, fixed) for column in given]
        for problem in found:
            if row.source is not None or problem[0] in row.edited:
                reading.bad_edits.setdefault(problem, row.problem(*problem))
        try:
            if row.source is not None:
                source = _once(row.source, listed)
            else:
                given |= {key: value for key, value in everywhere.items() if value}
                source = complete(
                    given | {"name": row.name}, row.geometry, settings.minor_gr, not lines_only
                )
                source.other, source.bundled = row.other, row.bundled
        except Problems as problems:
            rate_was_bad = any(c in ("slip_mmyr", "recur_yr") for c, _ in found)
            found += [p for p in problems.found if not (p == _NO_RATE and rate_was_bad)]
        if found:
            reading.invalid.append(row)
            reading.row_problems += [row.problem(*problem) for problem in found]
            reading.rateless += _NO_RATE in found
            continue
        reading.sources.append(source)
        for doubt in _doubts(source, row):
            doubts[doubt].append(row.name)
    reading.tree_problems = weight_problems(reading.sources)

    for (heading, how), count in taken.items():
        log.info("%s: %d %s: %s", heading, count, "value" if count == 1 else "values", how)
    for doubt, names in doubts.items():
        warn(f"{some(dict.fromkeys(names))}: {doubt}")
    return reading


def _scaling(name: str) -> str:
    try:
        return schema.parse("scaling", name)[0]
    except GeohazError as error:
        raise GeohazError(f"scaling '{name}' {error}") from None


def _interpret(
    row: Row, taken: Counter[tuple[str, str]], doubts: dict[str, list[str]]
) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """The row's values by our column names, and its unreadable cells."""
    given: dict[str, Any] = {}
    found = []

    def read(column: str, cell: Any) -> Any:
        heading = row.headings.get(column, column)
        try:
            if column in columns.COMPONENTS:
                value, how = values.number(cell, None, row.decimal_comma)
            else:
                value, how = schema.parse(
                    column, cell, row.decimal_comma and column not in row.edited
                )
        except GeohazError as error:
            found.append((column, str(error)))
            return None
        if how == values.MALFORMED:
            doubts[f"{heading} is a {how}"].append(row.name)
        if how:
            taken[heading, how] += 1
        return value

    for column, cell in row.cells.items():
        if cell is None or (type(cell) is float and cell != cell):
            continue
        if column in schema.COLUMNS and (value := read(column, cell)) is not None:
            given[column] = value
    sense = schema.rake_of_sense(row.cells["sense"]) if "sense" in row.cells else None
    if sense is not None and "rake" not in given:
        given["rake"] = sense
        taken[row.headings["sense"], "the first sense of slip, taken as its pure rake"] += 1
    elif sense in (90, -90) and "rake" not in row.edited:
        rake = (given["rake"] + 180) % 360 - 180
        if rake * sense < 0 and abs(rake) < 180:
            message = f"contradicts the sense '{row.cells['sense']}': reverse is 90, normal -90"
            found.append(
                ("rake", f"{message}; give an Aki-Richards rake, or ignore it with --column rake=")
            )
    if sense is None and given.get("rake", 0) > 180:
        doubts["a rake above 180 was taken as Aki-Richards, in which 270 is normal slip"].append(
            row.name
        )

    late = {c: cell for c, cell in row.fallback.items() if c not in given}
    given |= {
        c: v for c, cell in late.items() if c != "slip_mmyr" and (v := read(c, cell)) is not None
    }
    if "slip_mmyr" not in given and "slip_mmyr" not in row.edited:
        parts = {c: read(c, row.cells[c]) for c in columns.COMPONENTS if c in row.cells}
        if (net := columns.net_slip_mmyr(parts, given.get("dip"))) is not None:
            given["slip_mmyr"] = net
            taken["slip_mmyr", "summed from its components"] += 1
        elif "slip_mmyr" in late and (net := read("slip_mmyr", late["slip_mmyr"])) is not None:
            given["slip_mmyr"] = net
    row.cells |= {c: cell for c, cell in late.items() if values.is_blank(row.cells.get(c))}
    return given, found


def _once(source: Source, listed: set[tuple[Any, str]]) -> Source:
    if (source.model, source.name) in listed:
        raise Problems([("name", "is listed twice; give each model once")])
    listed.add((source.model, source.name))
    return source


def _doubts(s: Source, row: Row) -> list[str]:
    """Assumptions that could make a map wrong, and values that have no effect."""
    fault = s.kind == "fault"
    rules = {
        "no dip_dir, so taken to dip to the right of the line as drawn": (
            fault and s.dip < 90 and s.dip_dir is None
        ),
        "dip-slip with no dip, so taken as vertical": (
            fault and "dip" in s.defaulted and 45 < abs(s.rake) < 135
        ),
        "dipping with no rake, so taken as strike-slip": (
            fault and s.dip < 65 and "rake" in s.defaulted
        ),
        'recur_yr is given, so the edited slip has no effect; add --set "FAULT.recur_yr="': (
            bool(row.edited & {"slip_mmyr", "creep_mmyr", "slip_m"}) and "recur_yr" not in s.derived
        ),
        "a subduction fault, but the built-in models are for crustal earthquakes": (
            "subduction" in str(row.cells.get("sense")).lower()
        ),
        "a model's lines cannot be moved, so the changed geometry has no effect": (
            s.model is not None and shapely.hausdorff_distance(s.geometry, row.geometry) > 1e-3
        ),
        "its line has strands side by side, and only the longest is counted; give a strand a row "
        "of its own if it has its own slip": fault and s.trace.strands_km > _SAME_LINE_KM,
        "sigma_p has no effect on a Poisson source": s.sigma_p > 0 and s.renewal == "poisson",
        "last_event has no effect on a source with many magnitudes": (
            s.last_event is not None and s.mfd != "characteristic"
        ),
    }
    return [doubt for doubt, applies in rules.items() if applies]
