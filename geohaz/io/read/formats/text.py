"""Text and tables as editors and spreadsheets save them."""

import codecs
import csv
import io
import re
import threading
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import pandas as pd

from geohaz.errors import GeohazError, log, some, warn
from geohaz.inputs import limits
from geohaz.inputs.options import DEFAULTS
from geohaz.inputs.types import FilePath, Heading
from geohaz.inputs.values import fold
from geohaz.io.read.formats.workbook import Rows, read_sheets, unmerged
from geohaz.messages.notes import note_use

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm", ".xls")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEADER_WITHIN = 50
_DECIMALS = r"(\d{1,2}|\d{4,})"  # three digits could be thousands
_changing_limit = threading.Lock()


def existing(path: FilePath, what: str = "file") -> Path:
    found = Path(path).expanduser()
    if not found.exists():
        raise GeohazError(f"{what} '{path}' does not exist")
    return found


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text. A byte-order mark decides, then valid UTF-8, then `encoding`."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise GeohazError(f"cannot read '{path}': {error.strerror}") from None
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked is None and data[:200].count(0) > len(data[:200]) // 4:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise GeohazError(f"{path.name} is marked {marked} but is not; save it again") from None
        text = decode_legacy([data], encoding, path.name)[0]
    return text.lstrip("\ufeff").rstrip("\x1a\x00")


def decode_legacy(texts: Sequence[bytes], encoding: str | None, label: str) -> list[str]:
    """Text that is not UTF-8 and does not say what it is."""
    if encoding is None:
        warn(
            f"{label} is not UTF-8, and was read as Windows-1252; if names look wrong, give its "
            "code page with --encoding"
        )
        return [text.decode(DEFAULTS["encoding"], errors="replace") for text in texts]
    note_use("encoding")
    try:
        return [text.decode(encoding) for text in texts]
    except (LookupError, UnicodeDecodeError):
        raise GeohazError(f"{label} cannot be read with --encoding '{encoding}'") from None


def check_zip(path: Path) -> list[str]:
    """The names in an archive that is whole and not absurdly large."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, OSError):
        raise GeohazError(f"{path.name} is damaged or cut short; get or save it again") from None
    size = sum(member.file_size for member in members)
    limits.require(size, limits.UNZIPPED_BYTES, f"{path.name}, bytes unzipped", "cut it down first")
    return [m.filename for m in members if not re.search(r"(^|/)(__MACOSX/|\._)", m.filename)]


@lru_cache(maxsize=4096, typed=True)
def heading_key(heading: Heading) -> str:
    """A heading without case, punctuation, or a note of degrees in brackets."""
    return fold(
        re.sub(
            r"[(\[]\s*(°\w?|deg\w*|dd|decimal.*|wgs ?84|m/s)\s*[)\]]", "", str(heading), flags=re.I
        )
    )


def find_column(
    headings: Iterable[Heading],
    ours: str,
    known_as: Iterable[str],
    renamed: Mapping[str, str],
    label: str,
) -> Heading:
    """The heading that holds one of our columns, or None.

    `renamed` decides first, then our own name, then the other names it is known by.
    """
    headings = list(headings)
    found: list[Heading]
    if ours in renamed:
        note_use(f"column {ours}")
        if not renamed[ours]:
            return None
        found = [h for h in headings if h == renamed[ours]]
        found = found or [h for h in headings if str(h).strip() == renamed[ours]]
        found = found or [h for h in headings if fold(h) == fold(renamed[ours])]
        if not found:
            raise GeohazError(
                f"{label} has no column '{renamed[ours]}' (for {ours}); it has {some(headings, 30)}"
            )
    else:
        own, aliases = heading_key(ours), set(map(heading_key, known_as))
        found = [h for h in headings if heading_key(h) == own]
        found = found or [h for h in headings if heading_key(h) in aliases]
    if len(found) > 1:
        raise GeohazError(
            f"{label}: columns {some(found)} could each be {ours}; choose with --column {ours}=NAME"
        )
    return found[0] if found else None


def among(renamed: Mapping[str, str], headings: Iterable[Heading]) -> dict[str, str]:
    """The `--column` options that a table can obey. The rest may be meant for another input."""
    present = set(map(fold, headings))
    return {
        ours: theirs for ours, theirs in renamed.items() if not theirs or fold(theirs) in present
    }


def read_table(
    path: Path,
    is_header: Callable[[list[str]], bool],
    needs: str,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """A table with its cells as written, indexed by line number.

    The header is the first row that `is_header` accepts, and `needs` says what that looks for.
    `attrs["decimal_comma"]` tells whether the file writes 1,5 for 1.5.
    """
    if path.suffix.lower() == ".xls":
        raise GeohazError(f"{path.name} is in Excel's old format; save it as .xlsx or .csv")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        check_zip(path)
        mark, rows = "", _rows_of_workbook(path, sheet, is_header, needs)
    else:
        text = read_text(path, encoding)
        readings = {mark: _rows(text, mark, path.name) for mark in _delimiters(text)}
        usable = _from_header(readings, is_header, needs, path.name)
        mark, rows = max(usable.items(), key=lambda reading: len(reading[1][0][1]))
    table = _frame(rows, path.name)

    def has_decimals(pattern: str) -> bool:
        number = re.compile(rf"\s*-?\d+{pattern}\s*")
        return any(number.fullmatch(str(cell)) for _, cells in rows for cell in cells)

    if mark == ";":
        table.attrs["decimal_comma"] = not has_decimals(rf"\.{_DECIMALS}") or has_decimals(r",\d+")
    else:
        table.attrs["decimal_comma"] = has_decimals(f",{_DECIMALS}")
    return table


def _from_header(
    readings: Mapping[str, Rows], is_header: Callable[[list[str]], bool], needs: str, label: str
) -> dict[str, Rows]:
    """Return the readings of a file that have a header, without the rows above that header."""
    usable = {}
    for name, rows in readings.items():
        heads = ([str(cell).strip() for cell in cells] for _, cells in rows[:_HEADER_WITHIN])
        at = next((i for i, cells in enumerate(heads) if is_header(cells)), None)
        if at is not None:
            usable[name] = rows[at:]
    if not usable:
        first = max(
            (rows[0][1] for rows in readings.values() if rows), key=len, default=["nothing"]
        )
        raise GeohazError(f"{label} has no header row with {needs}; it begins: {some(first, 12)}")
    return usable


def _rows_of_workbook(
    path: Path, wanted: str | None, is_header: Callable[[list[str]], bool], needs: str
) -> Rows:
    """Return the one sheet that has the header. A hidden sheet is read only if no other will do."""
    sheets = {sheet.name: sheet for sheet in read_sheets(path, wanted)}
    usable = _from_header({name: s.rows for name, s in sheets.items()}, is_header, needs, path.name)
    name, *rivals = [name for name in usable if not sheets[name].is_hidden] or list(usable)
    if rivals:
        raise GeohazError(
            f"{path.name}: sheets {some([name, *rivals])} all fit; choose one, as in "
            f'"{path.name}:{name}"'
        )
    if len(sheets) > 1:
        log.info("%s: took the sheet %s", path.name, name)
    headings = set(map(fold, usable[name][0][1])) - {""}
    for other in (s for s in sheets.values() if s.name != name and not s.is_hidden):
        if any(len(headings & set(map(fold, row))) > 1 for _, row in other.rows[:_HEADER_WITHIN]):
            warn(
                f"{path.name}: the sheet {other.name} has some of the same headings as {name}, but "
                "not those that are needed. Its rows are left out"
            )
    return unmerged(usable[name], sheets[name].merges, path.name)


def _delimiters(text: str) -> list[str]:
    declared = re.match(r'"?sep=(.)"?\s', text)
    return (
        [declared[1]] if declared else [mark for mark in ",;\t|" if mark in text[:100_000]] or [","]
    )


def _rows(text: str, delimiter: str, label: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=delimiter,
        skipinitialspace=bool(re.search(f'{re.escape(delimiter)} +"', text)),
    )
    # A cell of WKT can pass the csv module's limit. That limit is global, so it is put back.
    with _changing_limit:
        users_limit = csv.field_size_limit(2**31 - 1)
        try:
            return [(reader.line_num, row) for row in reader if any(cell.strip() for cell in row)]
        except csv.Error as error:
            raise GeohazError(f"{label}, line {reader.line_num}: {error}") from None
        finally:
            csv.field_size_limit(users_limit)


def _frame(rows: Rows, label: str) -> pd.DataFrame:
    (_, header), *body = rows
    body = [(n, cells) for n, cells in body if cells != header and not _is_comment(cells)]
    for line, cells in body:
        if any(str(cell).strip() for cell in cells[len(header) :]):
            raise GeohazError(
                f"{label}, line {line}: {len(cells)} values under {len(header)} headings; put "
                "quotes round any value that holds the separator"
            )
    data = [[*cells, *[""] * len(header)][: len(header)] for _, cells in body]
    seen: Counter[str] = Counter()
    columns = {}
    for i, heading in enumerate(str(cell).strip() for cell in header):
        cells = [row[i] for row in data]
        if heading or any(str(cell).strip() for cell in cells):
            name = heading or f"column_{i + 1}"
            columns[name + " " * seen[name]] = cells  # a repeated heading stays distinct
            seen[name] += 1
    return pd.DataFrame(columns, index=[line for line, _ in body], dtype=object)


def _is_comment(cells: Sequence[object]) -> bool:
    return str(cells[0]).startswith("#") and not any(str(cell).strip() for cell in cells[1:])


def read_xyz(path: Path, value: str, encoding: str | None) -> pd.DataFrame:
    """Lines of x, y and a value, apart by spaces, commas or semicolons, perhaps under a heading."""
    rows: dict[int, list[str]] = {}
    for line, content in enumerate(read_text(path, encoding).splitlines(), 1):
        cells = re.split(
            r"[;\s]+" if re.search(r"\d[;\s]+[-\d]", content) else r"[,\s]+", content.strip()
        )
        if cells == [""] or content.startswith("#") or not (rows or re.match(r"[-+.\d]", cells[0])):
            continue
        if len(cells) != 3:
            raise GeohazError(f"{path.name}, line {line}: needs x, y and {value}, and nothing else")
        rows[line] = cells
    table = pd.DataFrame.from_dict(rows, "index", object, ["x", "y", value])
    table.attrs = {"decimal_comma": False, "label": path.name}
    return table
