"""Text and tables as editors and spreadsheets save them."""

import codecs
import csv
import io
import re
import threading
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from geohaz.errors import GeohazError, some, warn
from geohaz.inputs import limits
from geohaz.inputs.options import DEFAULTS
from geohaz.inputs.types import FilePath, Heading
from geohaz.inputs.values import fold
from geohaz.messages.notes import note_use

if TYPE_CHECKING:
    from openpyxl.cell import Cell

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
    readings: Sequence[tuple[str, Sequence[tuple[int, Sequence[object]]]]]
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        readings = _sheets(path, sheet)
    else:
        text = read_text(path, encoding)
        readings = [(mark, _rows(text, mark, path.name)) for mark in _delimiters(text)]
    usable = []
    for mark, rows in readings:
        heads = ([str(cell).strip() for cell in cells] for _, cells in rows[:_HEADER_WITHIN])
        at = next((i for i, cells in enumerate(heads) if is_header(cells)), None)
        if at is not None:
            usable.append((mark, rows[at:]))
    if not usable:
        first = max((rows[0][1] for _, rows in readings if rows), key=len, default=["nothing"])
        raise GeohazError(
            f"{path.name} has no header row with {needs}; it begins: {some(first, 12)}"
        )
    if len(usable) > 1 and path.suffix.lower().startswith(".xls"):
        sheets = [name for name, _ in usable]
        raise GeohazError(
            f"{path.name}: sheets {some(sheets)} all fit; choose as {path.name}:{sheets[0]}"
        )
    mark, rows = max(usable, key=lambda reading: len(reading[1][0][1]))
    table = _frame(rows, path.name)

    def has_decimals(pattern: str) -> bool:
        number = re.compile(rf"\s*-?\d+{pattern}\s*")
        return any(number.fullmatch(str(cell)) for _, cells in rows for cell in cells)

    if mark == ";":
        table.attrs["decimal_comma"] = not has_decimals(rf"\.{_DECIMALS}") or has_decimals(r",\d+")
    else:
        table.attrs["decimal_comma"] = has_decimals(f",{_DECIMALS}")
    return table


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


def _sheets(path: Path, wanted: str | None) -> list[tuple[str, list[tuple[int, list[object]]]]]:
    import openpyxl

    check_zip(path)
    try:
        book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    except (KeyError, ValueError, OSError) as error:
        raise GeohazError(f"{path.name} is not a workbook: {error}") from None
    with closing(book):
        if wanted is not None and wanted not in book.sheetnames:
            raise GeohazError(
                f"{path.name} has no sheet '{wanted}'; it has {some(book.sheetnames)}"
            )
        found = []
        for sheet in (s for s in book.worksheets if wanted in (None, s.title)):
            sheet.reset_dimensions()
            rows = enumerate(([_shown(cell) for cell in row] for row in sheet.iter_rows()), 1)
            found.append((sheet.title, [(n, r) for n, r in rows if any(str(c).strip() for c in r)]))
        return found


def _shown(cell: "Cell") -> object:
    """A cell's value, with the leading zeros that its format shows."""
    if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return "" if cell.value is None else cell.value


def _frame(rows: Sequence[tuple[int, Sequence[object]]], label: str) -> pd.DataFrame:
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
