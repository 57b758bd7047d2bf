"""The user's codes for kinds of ground, and what each stands for."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from geohaz.errors import GeohazError, refuse, some, warn
from geohaz.inputs import bundled, values
from geohaz.inputs.site_properties import SITE_PROPERTIES, SPEEDS
from geohaz.inputs.types import Heading, Table
from geohaz.io.read.formats import text, vector
from geohaz.io.read.formats.hints import OF_SITES, OF_WET_SOIL, quantity_of, unit_in
from geohaz.messages.notes import note_use
from geohaz.request.settings import SiteOptions
from geohaz.sites.maps.base import UNITS, Unit
from geohaz.sites.susceptibility import CLASSES

_NO_GROUND = ("water", "nodata", "unmapped", "0")
_OURS = {unit.name.lower(): unit for unit in UNITS} | {str(i + 1): u for i, u in enumerate(UNITS)}
_FIELDS = ("unit", "vs30", "amplification", "susceptibility")
_IF_NO_DATA = "(its unit is water if it stands for no data)"
_LOST_LETTERS = (
    ". The table has a code with a question mark, which Excel writes in place of a letter that "
    'plain CSV cannot hold. Save the table as "CSV UTF-8" or as .xlsx'
)


@dataclass(frozen=True)
class Crosswalk:
    """Codes and their units; None is ground with no unit. `heading` is that of the codes.

    An unknown code is refused with a message that says `what` the codes are, and gives a `remedy`.
    """

    codes: Mapping[str, Unit | None]
    remedy: str
    heading: str | None = None
    what: str = "unit"

    def translate(self, cells: Iterable[object], label: str) -> list[Unit | None]:
        """Codes match exactly, or else apart from case and spaces if that leaves one meaning."""
        loose: dict[str, set[Unit | None]] = {}
        for code, unit in self.codes.items():
            loose.setdefault(_loosely(code), set()).add(unit)
        keys = [
            values.tidy(c) if isinstance(c, str) or not values.is_blank(c) else "" for c in cells
        ]
        meaning: dict[str, Unit | None] = {"": None}
        for key in set(keys) - {""}:
            options = loose.get(_loosely(key), set())
            if key in self.codes:
                meaning[key] = self.codes[key]
            elif len(options) == 1:
                meaning[key] = next(iter(options))
            elif not options and (key.lower() in _NO_GROUND or values.is_blank(key)):
                meaning[key] = None
        if unknown := sorted(set(keys) - set(meaning)):
            listed = some(map(repr, unknown), 40)
            message = f"{label}: unknown {self.what} {listed}; {self.remedy}"
            if not all(map(str.isascii, unknown)) and any("?" in code for code in self.codes):
                message += _LOST_LETTERS
            raise GeohazError(message)
        return [meaning[key] for key in keys]


def class_crosswalk() -> Crosswalk:
    """The classes of susceptibility, by name, by code, and by their numbers in Hazus from 1."""
    codes: dict[str, Unit | None] = dict.fromkeys(("W", "NM", "not mapped", "unknown"))
    for number, one in enumerate(CLASSES):
        names = [one.name, one.code, *(one.name.replace(" ", mark) for mark in "_-")]
        names += [str(number)] if number else []
        codes |= dict.fromkeys(names, Unit(one.name, susceptibility=number))
    codes["medium"] = codes["moderate"]
    remedy = (
        f"use {some(f'{one.name} ({one.code})' for one in CLASSES[::-1])}, or translate your words "
        "with --units TABLE, which has the columns code and susceptibility"
    )
    return Crosswalk(codes, remedy, what="susceptibility")


def read_class_crosswalk(settings: SiteOptions) -> Crosswalk:
    """Return the classes, with the user's own words for them if the `units` table has any."""
    usual = class_crosswalk()
    if settings.units is None:
        return usual
    table, label = _table(settings.units, settings), vector.label_of(settings.units)
    if (heading := _class_column(list(table.columns), label)) is None:
        return usual
    note_use("units")
    codes = table[_code_column(list(table.columns), (), label)].map(values.tidy)
    own = dict(zip(codes, usual.translate(table[heading], label)))
    return replace(usual, codes={**usual.codes, **own})


def class_numbers(cells: pd.Series, label: str, crosswalk: Crosswalk) -> list[float]:
    """Return the number of each cell's class, or NaN where there is no class."""
    warn_of_numbered_classes(cells, label)
    units = crosswalk.translate(cells, label)
    return [math.nan if unit is None else unit.susceptibility for unit in units]


def warn_of_numbered_classes(cells: Iterable[object], label: str) -> None:
    if any(re.fullmatch(r"\d(\.0*)?", str(cell).strip()) for cell in set(cells)):
        warn(
            f"{label}: numbers were taken as Hazus's classes, from 1 (very low) to 5 (very high), "
            "and 0 as no data"
        )


def _loosely(code: str) -> str:
    """A code without its case and spaces, and a whole number without its '.0'."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", code.casefold().replace(" ", ""))


def site_number(cell: object, name: str, decimal_comma: bool = False, factor: float = 1) -> float:
    """Return a value of a site property. It is NaN if missing, as a Vs30 of 0 or less is."""
    quantity = SITE_PROPERTIES[name]
    value, _ = values.number(cell, SPEEDS if name == "vs30" else None, decimal_comma)
    if value is None or (name == "vs30" and value <= 0):
        return math.nan
    assert quantity.limits is not None
    value, (low, high) = value * factor, quantity.limits
    if not low <= value <= high:
        raise GeohazError(f"is out of range; give {low:g} to {high:g} {quantity.unit}".strip())
    return value


def site_numbers(
    table: pd.DataFrame, heading: Heading, name: str, label: str, unit: str | None = None
) -> np.ndarray:
    """Return a whole column of such values, or raise one error that lists every bad cell."""
    cells, quantity = table[heading], SITE_PROPERTIES[name]
    factor = quantity.units.get(unit or unit_in(heading, tuple(quantity.units)) or "", 1)
    assert quantity.limits is not None
    found = np.full(len(cells), np.nan)
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "fi":
        found = cells.to_numpy(float) * factor
    is_plain = (found >= quantity.limits[0]) & (found <= quantity.limits[1])
    is_text_file, problems = "decimal_comma" in table.attrs, []
    for row, cell in zip(np.flatnonzero(~is_plain), cells[~is_plain]):
        try:
            found[row] = site_number(cell, name, bool(table.attrs.get("decimal_comma")), factor)
        except GeohazError as error:
            place = f"line {cells.index[row]}" if is_text_file else f"feature {row + 1}"
            problems.append(f"{label}, {place}: {heading} '{cell}' {error}")
    refuse(problems)
    return found


def read_crosswalk(
    given: Table | None, settings: SiteOptions, wanted: Iterable[Heading] = ()
) -> Crosswalk:
    """From a bundled name, a file, a DataFrame, or a mapping to our units. None gives our own.

    `wanted` are the headings of the layer to be translated, one of which may head the codes.
    """
    if given is None:
        names = some(unit.name for unit in UNITS)
        return Crosswalk(
            {u.name: u for u in UNITS} | {k: u for k, u in _OURS.items() if k.isdigit()},
            f"use {names}, or translate your codes with --units TABLE {_IF_NO_DATA}",
        )
    note_use("units")
    table, label = _table(given, settings), vector.label_of(given)
    headings = list(table.columns)
    code = _code_column(headings, wanted, label)
    headings.remove(code)
    unit, vs30, factor = (text.find_column(headings, f, (), {}, label) for f in _FIELDS[:3])
    of_class = _class_column(headings, label)
    others = [h for h in headings if h not in (unit, vs30, factor, of_class)]
    if unused := [h for h in others if quantity_of(h, (*OF_SITES, *OF_WET_SOIL))]:
        warn(f"{label}: {some(unused)} may bear on the hazard, and went unused")
    blank = [math.nan] * len(table)
    own = [
        site_numbers(table, h, f, label).tolist() if h else blank
        for h, f in zip((vs30, factor), _FIELDS[1:])
    ]
    own.append(class_numbers(table[of_class], label, class_crosswalk()) if of_class else blank)
    codes: dict[str, Unit | None] = {}
    problems = []
    for cell, name, speed, gain, number in zip(table[code], table[unit] if unit else blank, *own):
        key, word = values.tidy(cell), "" if values.is_blank(name) else values.tidy(name).lower()
        meant = _OURS.get(word)
        if not (math.isnan(speed) and math.isnan(gain)):
            base = meant or Unit(key)
            meant = base._replace(name=key, vs30=base.vs30 if math.isnan(speed) else speed)
            if not math.isnan(gain):
                meant = meant._replace(amplification=gain, increment=math.nan)
        elif (
            meant is None
            and word not in _NO_GROUND
            and str(name).strip().lower() not in ("none", "nodata")
        ):
            problems.append(
                f"{label}: code '{key}' has unit '{word}'; "
                f"give one of {some(u.name for u in UNITS)}, "
                "water, a vs30 or an amplification"
            )
        if meant is not None and not math.isnan(number):
            meant = meant._replace(name=key, susceptibility=number, is_class_assumed=False)
        if repr(codes.setdefault(key, meant)) != repr(meant):
            problems.append(f"{label}: code '{key}' is on two rows that differ; keep one")
    refuse(problems)
    return Crosswalk(codes, f"give each a row in the --units table {_IF_NO_DATA}", str(code))


def _table(given: Table, settings: SiteOptions) -> pd.DataFrame:
    if isinstance(given, Mapping):
        return pd.DataFrame({"code": list(given), "unit": list(given.values())})
    if isinstance(given, pd.DataFrame):
        return given
    path, sheet = vector.split_layer(bundled.find("crosswalks", given) or Path(given))
    return text.read_table(
        text.existing(path, "units table"),
        lambda cells: len(cells) > 1 and any(text.heading_key(c) in _FIELDS for c in cells),
        "a column of codes, then unit, vs30, amplification or susceptibility",
        settings.encoding,
        sheet,
    )


def _class_column(headings: list[Heading], label: str) -> Heading | None:
    """Return the column of susceptibility. Its own name wins, because "LIQ" may head the codes."""
    if heading := text.find_column(headings, "susceptibility", (), {}, label):
        return heading
    others = SITE_PROPERTIES["susceptibility"].headings
    return text.find_column(headings, "susceptibility", others, {}, label)


def _code_column(headings: list[Heading], wanted: Iterable[Heading], label: str) -> Heading:
    """The one called `code`, else one that the layer has too, else the first that is no ground."""
    others = [h for h in headings if text.heading_key(h) not in _FIELDS]
    shared = [h for h in others if values.fold(h) in map(values.fold, wanted)]
    if text.heading_key(headings[0]) == "unit" and len(others) == len(headings) - 1:
        shared = shared or others  # nothing else gives the ground
    elif text.heading_key(headings[0]) == "unit" and not shared:
        others = [h for h in others if not re.search("desc|name|note|comment", values.fold(h))]
    return text.find_column(headings, "code", (), {}, label) or [*shared, *others, *headings][0]
