"""The sheets of an Excel workbook, as their owner sees them."""

import re
import zipfile
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from geohaz.errors import GeohazError, some, warn

if TYPE_CHECKING:
    from openpyxl.cell import Cell

Rows = Sequence[tuple[int, Sequence[object]]]  # each row's line number, and its cells


class Merge(NamedTuple):
    """Cells of one column that are merged over several lines. The columns count from 0."""

    column: int
    first_line: int
    last_line: int


class Sheet(NamedTuple):
    """The `rows` leave out blank lines."""

    name: str
    rows: Rows
    merges: list[Merge]
    is_hidden: bool


def read_sheets(path: Path, wanted: str | None) -> list[Sheet]:
    """Return every sheet, or only the one that is named."""
    import openpyxl

    try:
        # openpyxl's quick mode does not see merged cells.
        is_quick = not _has_merges(path)
        book = openpyxl.load_workbook(path, read_only=is_quick, data_only=True)
    except (KeyError, ValueError, OSError, zipfile.BadZipFile) as error:
        raise GeohazError(f"{path.name} is not a workbook: {error}") from None
    with closing(book):
        if wanted is not None and wanted not in book.sheetnames:
            raise GeohazError(
                f"{path.name} has no sheet '{wanted}'; it has {some(book.sheetnames)}"
            )
        found = []
        for sheet in (s for s in book.worksheets if wanted in (None, s.title)):
            merges = []
            if is_quick:
                sheet.reset_dimensions()
            else:
                tall = (cells for cells in sheet.merged_cells.ranges if cells.size["rows"] > 1)
                merges = [Merge(one.min_col - 1, one.min_row, one.max_row) for one in tall]
            rows = enumerate(([_shown(cell) for cell in row] for row in sheet.iter_rows()), 1)
            filled = [(line, row) for line, row in rows if any(str(c).strip() for c in row)]
            found.append(Sheet(sheet.title, filled, merges, sheet.sheet_state != "visible"))
        return found


def _has_merges(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        sheets = (name for name in archive.namelist() if "worksheets/" in name)
        return any(b"mergeCell " in archive.read(name) for name in sheets)


def _shown(cell: "Cell") -> object:
    """A cell's value, with the leading zeros that its format shows."""
    if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return "" if cell.value is None else cell.value


def unmerged(rows: Rows, merges: Sequence[Merge], label: str) -> Rows:
    """Give each row the value of any merged cell that covers it. The first row is the header."""
    (header_line, header), by_line = rows[0], {line: list(cells) for line, cells in rows}
    headings = {}
    for column, first, last in merges:
        if first > header_line and first in by_line and str(by_line[first][column]).strip():
            for line in filter(by_line.__contains__, range(first + 1, last + 1)):
                by_line[line][column] = by_line[first][column]
                headings[column] = header[column]
    if headings:
        warn(
            f"{label} has cells that are merged over several rows, under "
            f"{some(headings[column] for column in sorted(headings))}. Each of those rows took the "
            "whole merged value, so share out any amount that is a total for the rows"
        )
    return list(by_line.items())
