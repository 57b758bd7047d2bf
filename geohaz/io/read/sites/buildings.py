"""The columns in which a table of sites describes its buildings."""

import datetime
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geohaz.errors import GeohazError, log, refuse, some, warn
from geohaz.inputs import values
from geohaz.inputs.types import Heading
from geohaz.io.read.formats import text
from geohaz.messages.notes import note_use
from geohaz.request.settings import SiteOptions
from geohaz.sites import building_words as words
from geohaz.sites.buildings import BUILDING, OCCUPANCY, STRUCTURES, UNANCHORED, VALUE, Building
from geohaz.sites.params import SiteParams

# Each column, with the other headings that it is known by.
BUILDING_COLUMNS = {
    "building_type": "structure type, structural type, structural system, construction type, "
    "construction, const type, hazus type, model building type, bldg type, eqBldgType, "
    "structure, type",
    "code_level": "design level, seismic code level, seismic design level",
    "year_built": "built, yr built, year of construction, construction year, year constructed, "
    "date built, build year, original construction, year of original construction",
    "storeys": "stories, floors, number of stories, number of storeys, number of floors, "
    "no of stories, no of storeys, no of floors, num stories, of stories, of storeys, of floors",
    "occupancy": "occupancy class, occupancy type",
    "value": "replacement value, replacement cost, building value, insured value, value usd",
}
NO_BUILDING = (
    "damage needs a building: give one such as --building W1:high or --building URML:pre. A table "
    "of sites can have the columns building_type and either code_level or year_built instead"
)
BY_YEAR = "take their code level from the year"
STRENGTHENING = "geohaz takes no account of strengthening"

# A heading with these letters may be one of ours under another name.
_HINTS = {
    "year_built": r"built|^year$|^yr$",
    "storeys": "stor(ey|ie)|floors",
    "code_level": r"(seismic|quake|design|building).*\bcode|code.?level",
    "value": "value|cost",
}
_REPLACEMENT = ("replacementvalue", "replacementcost")
_NOT_KNOWN = {"", "unknown", "unk", "notknown", "tbd", "notsure"}
_MULTIPLES = {"k": 1e3, "thousand": 1e3, "m": 1e6, "mil": 1e6, "million": 1e6, "billion": 1e9}
_CURRENCY = r"(?:\b[a-z]{1,2})?[$€£¥₹]|(?<![a-z])(?:usd|eur|gbp|cad|aud|nzd|inr|dollars?)\b"
_SCALES = {  # millions come first, because "000,000" holds "000" too
    r"\b0{3}[,. ']?0{3}s?\b|million|[$€£] ?mm?\b|\bm ?[$€£]": 1e6,
    r"\b0{3}s?\b|thousand|[$€£] ?k\b|\bk ?[$€£]": 1e3,
}
# What may come before a year: words, or the day and the month of a date.
_BEFORE = "before|pre|prior to|<=?"
_ABOUT = r"circa|ca?|about|approx|est|built|in|after|post|early|mid|late|[~>]|\d\d?[/.-]\d\d?[/.-]"
_ABOUT += r"|(?:\d\d? ?)?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*(?: \d\d?,)?"
_MOST_PROBLEMS = 20


def building_columns(table: pd.DataFrame, settings: SiteOptions, label: str) -> dict[str, Heading]:
    """Return the heading of each of the BUILDING_COLUMNS that a table has."""
    renamed = text.among(settings.renamed(BUILDING_COLUMNS), table.columns)
    found = {"building_type": _column_of_types(table, renamed, label)}
    # A plain "Value" beside a "Replacement Cost" is a book value, which may be far lower.
    of_replacing = [name for name in table if values.fold(_unbracketed(name)) in _REPLACEMENT]
    if len(of_replacing) == 1 and "value" not in renamed:
        found["value"] = of_replacing[0]
    for ours in BUILDING_COLUMNS.keys() - found.keys():
        others = BUILDING_COLUMNS[ours].split(", ")
        keys = {*map(values.fold, [ours, *others])}
        others += [str(name) for name in table.columns if values.fold(_unbracketed(name)) in keys]
        found[ours] = text.find_column(table.columns, ours, others, renamed, label)
    return {ours: found[ours] for ours in BUILDING_COLUMNS if found[ours] is not None}


def _unbracketed(heading: Heading) -> str:
    """Return a heading without a note such as "($000)"."""
    return re.sub(r"[(\[].*?[)\]]", "", str(heading))


def _column_of_types(table: pd.DataFrame, renamed: dict[str, str], label: str) -> Heading:
    """A column called "Type" may say "Elementary", so the column with most known types wins."""
    own = text.find_column(table.columns, "building_type", (), renamed, label)
    if "building_type" in renamed:
        return own
    others = BUILDING_COLUMNS["building_type"].split(", ")
    headings = [own, *(text.find_column(table.columns, name, (), {}, label) for name in others)]
    shares = {one: _share_of_types(table[one]) for one in headings if one is not None}
    return max(shares, key=lambda one: shares[one]) if any(shares.values()) else own


def _share_of_types(cells: pd.Series) -> float:
    distinct, count = cells.drop_duplicates().head(200), 0
    for cell in distinct:
        with suppress(GeohazError):
            _type_and_level(cell)
            count += 1
    return count / len(distinct)


def read_buildings(
    table: pd.DataFrame, settings: SiteOptions, label: str, listed: Callable[[np.ndarray], str]
) -> SiteParams:
    """Return each site's building and occupancy, and its value if the table has that column.

    Every assumption gets a warning. `listed` names some of the rows, for a message.
    """
    columns = building_columns(table, settings, label)
    if "building_type" not in columns and settings.building is None:
        shares = {
            name: _share_of_types(table[name]) for name in table.select_dtypes(["object", "string"])
        }
        best = max(shares, key=lambda name: shares[name]) if any(shares.values()) else "HEADING"
        raise GeohazError(f'{NO_BUILDING}. To name the column, add --column "building_type={best}"')
    _warn_of_overlooked(table, columns, settings, label)
    reader = _Reader(table, columns, label, listed)
    found = {OCCUPANCY: reader.occupancies()}
    found[BUILDING] = reader.numbers(settings.building, found[OCCUPANCY])
    if "value" in columns:
        found[VALUE] = reader.amounts()
    reader.finish(settings.skip_invalid)
    if VALUE in found and (blank := np.isnan(found[VALUE].astype(float))).any():
        warn(f"{listed(blank)} have no value, so their loss is left empty")
    return SiteParams({name: np.array(cells, float) for name, cells in found.items()})


def _warn_of_overlooked(
    table: pd.DataFrame, columns: dict[str, Heading], settings: SiteOptions, label: str
) -> None:
    for ours, pattern in _HINTS.items():
        alike = [name for name in table.columns if re.search(pattern, str(name).lower())]
        alike = [name for name in alike if name not in columns.values()]
        if not alike or ours in settings.columns:
            continue
        option = f'--column "{ours}={alike[0]}"'
        if ours not in columns:
            warn(f"{label}: {alike[0]} was not read. To read it, add {option}")
        elif ours == "value" and values.fold(_unbracketed(columns[ours])) not in _REPLACEMENT:
            warn(
                f"{label}: {columns[ours]} was taken as the cost of replacing each building. To "
                f"take {alike[0]} instead, add {option}"
            )
    texts = [*table.columns]
    if "building_type" in columns:
        texts += list(table[columns["building_type"]].drop_duplicates())
    if alike := [one for one in texts if re.search("retrofit|strengthen", str(one).lower())]:
        note_use(STRENGTHENING)
        warn(
            f"{label}: {STRENGTHENING} ({some(alike, 3)}). Give a "
            "strengthened building the type and the code level that an engineer says it now has"
        )


@dataclass
class _Reader:
    """It gathers the `problems` of all the columns, and the `notes` of what it has assumed."""

    table: pd.DataFrame
    columns: dict[str, Heading]
    label: str
    listed: Callable[[np.ndarray], str]
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    invalid: dict[str, np.ndarray] = field(default_factory=dict)  # a mask of each column's rows

    def parsed(self, ours: str, parse: Callable[[Any], Any], blank: Any) -> np.ndarray:
        """Return a column's cells as objects. A cell that is blank or invalid becomes `blank`."""
        self.invalid[ours] = np.zeros(len(self.table), bool)
        if ours not in self.columns:
            return _objects([blank])[np.zeros(len(self.table), int)]
        heading, found = self.columns[ours], []
        if heading != ours:
            log.info("%s: took %s as %s", self.label, heading, ours)
        same_as, cells = pd.factorize(self.table[heading], use_na_sentinel=False)
        for number, cell in enumerate(cells):
            try:
                is_blank = values.is_blank(cell) or values.fold(cell) in _NOT_KNOWN
                found.append(blank if is_blank else parse(cell))
            except GeohazError as error:
                self._object(ours, same_as == number, f"{heading} '{values.tidy(cell)}' {error}")
                found.append(blank)
        return _objects(found)[same_as]

    def _object(self, ours: str, rows: np.ndarray, problem: str) -> None:
        self.invalid[ours] |= rows
        if len(self.problems) < _MOST_PROBLEMS:
            self.problems.append(f"{self.label}: at {self.listed(rows)}, {problem}")

    def _note(self, rows: np.ndarray, sentence: str) -> None:
        if rows.any():
            self.notes.append(f"{self.listed(rows)} {sentence}")

    def numbers(self, for_the_rest: str | None, occupancies: np.ndarray) -> np.ndarray:
        """Return each site's building, with NaN for one that is not known."""
        kinds, levels = map(
            _objects, zip(*self.parsed("building_type", _type_and_level, (None, "")))
        )
        levels = np.where(levels == "", self.parsed("code_level", words.code_level_of, ""), levels)
        kinds = _objects(kind and kind.used_as(use) for kind, use in zip(kinds, occupancies))
        codes, has_type = self._codes(kinds), np.array([kind is not None for kind in kinds])
        levels = self._with_levels_by_year(codes, levels, has_type)
        numbers = np.full(len(self.table), np.nan)
        rows = pd.DataFrame({"code": codes, "level": levels})[has_type & (levels != "")]
        for (code, level), same in rows.groupby(["code", "level"]):
            try:
                numbers[same.index] = words.building_at(code, level).number
            except GeohazError as error:
                where = np.isin(np.arange(len(numbers)), same.index)
                self._object("code_level", where, f"the code level '{level}' {error}")
        is_untyped = ~has_type & ~self.invalid["building_type"]
        if for_the_rest is None:
            self._note(is_untyped, "have no type of building, so their damage is left empty")
        else:
            self._fill(numbers, is_untyped, words.building_of(for_the_rest))
        numbers[np.any([self.invalid[one] for one in self.invalid.keys() - {"occupancy"}], 0)] = (
            np.nan
        )
        return numbers

    def _fill(self, numbers: np.ndarray, is_untyped: np.ndarray, building: Building) -> None:
        numbers[is_untyped] = building.number
        if not is_untyped.any():
            self.notes.append("--building has no effect: every site names its own type")
        elif self.columns.keys() & {"building_type", "code_level", "year_built"}:
            self._note(is_untyped, f"name no type of building, and are taken as {building}")

    def _codes(self, kinds: np.ndarray) -> np.ndarray:
        """Return each site's type with its height, such as URML."""
        lacks_height = np.array([kind is not None and kind.lacks_height for kind in kinds])
        storeys = np.zeros(len(kinds), int)
        if lacks_height.any():
            storeys = self.parsed("storeys", _storeys, 0)
            self.invalid["storeys"] &= lacks_height
        self._note(
            lacks_height & (storeys == 0) & ~self.invalid.get("storeys", np.zeros(1, bool)),
            "give no height, and are taken as low-rise. For taller buildings, add a column storeys",
        )
        for structure in dict.fromkeys(k.structure for k in kinds if k and k.are_loose):
            rows = np.array([bool(k and k.are_loose and k.structure == structure) for k in kinds])
            others = some(words.others_like(structure))
            cells = some(dict.fromkeys(self.table[self.columns["building_type"]][rows]), 3)
            self._note(
                rows,
                f"have words that fit several types ({cells}), and are taken as {structure} "
                f"({STRUCTURES[structure].words}). If they are not that, write another type, such "
                f"as {others}",
            )
        is_mobile = np.array([bool(kind and kind.structure == "MH") for kind in kinds])
        self._note(is_mobile, f"are screened as mobile homes. {UNANCHORED.removesuffix('.')}")
        return _objects(k.code(max(n, 1)) if k else "" for k, n in zip(kinds, storeys))

    def _with_levels_by_year(
        self, codes: np.ndarray, levels: np.ndarray, has_type: np.ndarray
    ) -> np.ndarray:
        lacks_level = has_type & (levels == "") & ~self.invalid["code_level"]
        if not lacks_level.any():
            return levels
        years = self.parsed("year_built", _year, 0)
        self.invalid["year_built"] &= lacks_level
        if (is_dated := lacks_level & (years > 0)).any():
            note_use(BY_YEAR)
        levels[is_dated] = [*map(words.level_by_year, codes[is_dated], years[is_dated])]
        self._note(
            is_dated,
            f"{BY_YEAR}: low before 1940, moderate to 1974, and high from "
            "1975, with wood houses never below moderate. That rule flatters old buildings, and "
            "those outside California. It also knows nothing of later strengthening",
        )
        self._note(
            lacks_level & ~is_dated & ~self.invalid["year_built"],
            "have neither a code level nor a year, so their damage is left empty",
        )
        return levels

    def occupancies(self) -> np.ndarray:
        """An occupancy moves a loss by only a few per cent, so unknown words get only a warning."""
        unknown = []

        def parse(cell: object) -> float:
            if (row := words.occupancy_of(cell)) is None:
                unknown.append(values.tidy(cell))
            return np.nan if row is None else row

        found = self.parsed("occupancy", parse, np.nan)
        if unknown:
            self.notes.append(
                f"{self.label}: under {self.columns['occupancy']}, geohaz does not know "
                f"{some(unknown)} as a use of a building. Those buildings take the usual costs of "
                "repair for their types"
            )
        return found

    def amounts(self) -> np.ndarray:
        has_decimal_comma, heading = (
            bool(self.table.attrs.get("decimal_comma")),
            self.columns["value"],
        )
        found = self.parsed("value", lambda cell: money(cell, has_decimal_comma), np.nan)
        for pattern, scale in _SCALES.items():
            if re.search(pattern, str(heading).lower()):
                self.notes.append(f"{self.label}: each {heading} was multiplied by {scale:,.0f}")
                return found * scale
        return found

    def finish(self, skips_invalid: bool) -> None:
        """Refuse the table with all its problems, or else warn of all that was assumed."""
        if not skips_invalid:
            refuse(
                self.problems,
                "Mend those cells, or give --skip-invalid to leave their results empty. To read "
                "another column instead, add an option such as --column building_type=HEADING",
            )
        for message in (
            *(f"{one}. The results that need that cell are left empty" for one in self.problems),
            *self.notes,
        ):
            warn(message)


def _objects(items: Iterable[object]) -> np.ndarray:
    return np.fromiter(items, object)


def _type_and_level(cell: object) -> tuple[words.BuildingType, str]:
    """A type may bring its own level, as `--building` does."""
    kind, colon, level = str(cell).partition(":")
    return words.type_of(kind), words.code_level_of(level) if colon else ""


def _year(cell: object) -> int:
    """Return the year in a cell such as "1925, wing 1978" or "pre-1975". A 0 is not known.

    The cell must begin with a year, because "unknown, new roof 2004" gives no year of building.
    """
    written = re.sub(r"(?<=\b[12])[,. ](?=\d{3}\b)", "", values.tidy(cell).lower())
    if written in ("0", "9999"):
        return 0
    years = [int(year) for year in re.findall(r"(?<!\d)[12]\d{3}(?!\d)", written)]
    opening = re.match(rf"(?:({_BEFORE})|{_ABOUT}|[ .,-])*[12]\d{{3}}(?!\d)", written)
    if not opening or min(years) > datetime.date.today().year + 20:
        raise GeohazError("does not begin with a year of four digits")
    if opening[1] or re.search("or (earlier|before|older)", written):
        return min(years) - 1
    if re.match(r"after|post|>(?!=)", written):
        return min(years) + 1
    return min(years)


def _storeys(cell: object) -> int:
    """Return the greatest number in a cell such as "2-3" or "4 floors". A 0 is not known."""
    counts = [float(count) for count in re.findall(r"\d+(?:\.\d+)?", values.tidy(cell))]
    if not counts or max(counts) > 200:
        raise GeohazError("is not a number of storeys")
    return int(np.ceil(max(counts)))


def money(cell: object, has_decimal_comma: bool) -> float:
    """Read an amount such as "$1,200,000", "1.2M" or "850.000 €", whatever its currency is."""
    if isinstance(cell, int | float | np.number):
        amount = float(cell)
    else:
        written = values.tidy(cell).lower().lstrip("'")
        bare = re.sub(_CURRENCY, "", written).strip()
        digits, multiple = re.split(r" ?(?=[a-z]*$)", bare, maxsplit=1)
        if values.is_blank(digits):
            raise GeohazError("is not an amount of money")
        if not multiple:  # no currency has three decimals, so such a mark is for thousands
            marks = ",." if has_decimal_comma or "€" in written else ","
            digits = re.sub(rf"(?<=\d)[{marks}](?=\d{{3}}(\D|$)|\d\d,\d{{3}})", "", digits)
        elif multiple not in _MULTIPLES:
            raise GeohazError("is not an amount of money")
        amount = values.plain_number(digits, has_decimal_comma) * _MULTIPLES.get(multiple, 1)
    if not 0 <= amount < np.inf:
        raise GeohazError("must be an amount of zero or more")
    return amount
