"""The names of a table's rows. Zones, sites and assets all follow this one rule."""

import re

import pandas as pd

from geohaz.inputs.types import Heading
from geohaz.inputs.values import fold, tidy

_NAMES = ("name", "namelsad", "site", "station")
# These columns may hold numbers, which then follow the word: "ward 3".
_KINDS = ("district", "ward", "tract", "apn", "parcelid")
_CAMPUSES, _PARTS = ("school", "schoolname", "campus", "facility"), ("building", "bldg", "wing")
_IDS = ("geoid", "id")
_LIKE_NAMES = (
    "name|nombre|school|facility|building|hospital|asset|title|label|district|ward|neighbo|"
    "^city|^town|^place"
)
_NOT_NAMES = ".*type|.*class$|unit|geom|wkt|dominantfault|grade|vs30|lon|lat|suscept"
_DISTINCT = 0.6  # of the rows, for a column to tell them apart
_ROWS_TRIED = 200


def site_names(table: pd.DataFrame, column: Heading = None) -> list[str]:
    """Return a distinct name for each site, from a likely column or else from the index."""
    column = table.attrs.get("name_column") if column is None else column
    if column is None or column not in table.columns:
        column = column_of(table, "site")
    return names_of(table, "site", column)


def names_of(table: pd.DataFrame, noun: str, column: Heading) -> list[str]:
    """A row with no name gets the `noun` and its number. A name that repeats gets the number too.

    If a table lists the buildings of several schools, each building's name follows its school's.
    """
    names = [""] * len(table)
    if column is not None:
        names = [_name(cell, noun, column) for cell in table[column]]
    elif pd.api.types.infer_dtype(table.index) == "string":
        names = list(table.index)
    is_repeated = pd.Index(names).duplicated(keep=False)
    if is_repeated.any() and (part := _column_of_parts(table, column)) is not None:
        parts = (_name(cell, noun, part) for cell in table[part])
        names = [f"{name} {own}".strip() for name, own in zip(names, parts)]
        is_repeated = pd.Index(names).duplicated(keep=False)
    return [
        f"{name or noun} {row + 1}" if is_repeated[row] or not name else name
        for row, name in enumerate(names)
    ]


def column_of(table: pd.DataFrame, noun: str) -> Heading:
    """Return the column that best names the rows, or None.

    A column that is headed as names are comes first. Any other must tell the rows apart.
    """

    def headed(*keys: str) -> list[Heading]:
        return [heading for key in keys for heading in table if fold(heading) == key]

    def tells_apart(heading: Heading, needs_words: bool) -> bool:
        cells = table[heading].head(_ROWS_TRIED)
        found = {str(cell) for cell in cells.dropna()}
        if needs_words:
            found = {c for c in cells if isinstance(c, str) and re.search(r"[^\W\d_]{3}", c)}
        return len(found) > _DISTINCT * len(cells)

    named = headed(*_NAMES) + [h for h in headed(noun) if tells_apart(h, False)]
    campuses = [h for h in headed(*_CAMPUSES) if _column_of_parts(table, h) is not None]
    if named or campuses:
        # A site's number tells a reader less than its school's name does.
        with_words = (
            h for h in named + campuses if re.search(r"[^\W\d_]", str(list(table[h][:1])))
        )
        return next(with_words, [*named, *campuses][0])
    allowed = [heading for heading in table if not re.match(_NOT_NAMES, fold(heading))]
    worded = [heading for heading in allowed if tells_apart(heading, True)]
    likely = [heading for heading in worded if re.search(_LIKE_NAMES, fold(heading))]
    kinds = [heading for heading in headed(*_KINDS) if tells_apart(heading, False)]
    coded = [h for h in allowed if table[h].map(type).eq(str).all() and table[h].is_unique]
    coded = [h for h in coded if table[h].str.contains(r"[^\W\d_]").all()]
    return next(iter([*likely, *kinds, *headed(*_IDS), *worded, *coded]), None)


def _column_of_parts(table: pd.DataFrame, column: Heading) -> Heading:
    """Return any other column that names the buildings within a site."""
    parts = (h for h in table if fold(h).removesuffix("name") in _PARTS and h != column)
    return None if column is None else next(parts, None)


def _name(cell: object, noun: str, column: Heading) -> str:
    if not isinstance(cell, str) and pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    name = cell if isinstance(cell, str) else tidy(cell)
    if name.strip().replace(".", "").isdigit() and noun == "zone":
        return f"{fold(column) if fold(column) in ('district', 'ward', 'tract') else noun} {name}"
    return name if name.strip() else ""
