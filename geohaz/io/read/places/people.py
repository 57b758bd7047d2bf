"""The people of a layer of zones: which column holds them, and whether they can be added up."""

import re
from datetime import date
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.errors import GeohazError, log, refuse, some, warn
from geohaz.inputs import values
from geohaz.inputs.types import Heading
from geohaz.io.read.formats import text
from geohaz.request.settings import ReadOptions

# Such as TOTPOP, POP2020 or POP20. The Census's POP100 is its count of everyone.
_HEADING = re.compile(
    r"(tot|total)?(pop|population|people|residents)(total|tot|est|estimate)?"
    r"((?P<year>(19|20)\d\d|[012]0|100)(total|tot|est|estimate|\d)?)?"
)
_MOST_TWICE = 0.02  # the share of the people that may lie where zones overlap, as slivers do
_REMEDY = "or leave the people out with --column population="


class People(NamedTuple):
    """The `counts` of each zone, from a `column`. They have no total if the zones overlap."""

    counts: np.ndarray
    column: str
    has_total: bool = True


def read_people(
    frame: gpd.GeoDataFrame, shapes: np.ndarray, keys: pd.Series, settings: ReadOptions, label: str
) -> People | None:
    """`shapes` are the zones' polygons. Rows with the same `keys` may be one zone's parts."""
    if (heading := _column(frame, settings, label)) is None:
        return None
    log.info("%s: took %s as population", label, heading)
    counts = _counts(frame[heading], bool(frame.attrs.get("decimal_comma")), label)
    if (blank := np.isnan(counts)).any():
        warn(f"{label}: {blank.sum():,} zones have no {heading}, so the count of people is short")
    counts = np.nan_to_num(counts)
    is_undrawn = frame.geometry.isna().to_numpy() & (counts > 0)
    if is_undrawn.any():
        warn(
            f"{label}: feature {some(np.flatnonzero(is_undrawn) + 1)} has no geometry, so it may "
            f"be a row of totals. Its {counts[is_undrawn].sum():,.0f} people are not counted"
        )
    counts = _shared_among_parts(np.where(is_undrawn, 0, counts), shapes, keys, label)
    if (share := _share_counted_twice(counts, shapes)) > _MOST_TWICE:
        warn(
            f"{label}: its zones overlap or repeat, so a total would count {share:.0%} of the "
            "people again. No total of people is given. To get a total, keep only one set of "
            "zones, from one year"
        )
    return People(counts, str(heading), has_total=share <= _MOST_TWICE)


def _column(frame: gpd.GeoDataFrame, settings: ReadOptions, label: str) -> Heading:
    """Take the column that was named, or else a plain total, or else the latest year's count."""
    renamed = settings.renamed(["population"])
    headings = [heading for heading in frame.columns if renamed or "%" not in str(heading)]
    heading = text.find_column(headings, "population", (), renamed, label)
    if heading is not None or renamed:
        return heading
    matches = {heading: _HEADING.fullmatch(values.fold(heading)) for heading in headings}
    years = {heading: _year(match["year"]) for heading, match in matches.items() if match}
    best = [heading for heading, year in years.items() if year == max(years.values())]
    if any(not frame[heading].equals(frame[best[0]]) for heading in best):
        raise GeohazError(
            f"{label}: columns {some(best)} could each be the population; choose with --column "
            f"population=NAME, {_REMEDY}"
        )
    return best[0] if best else None


def _year(digits: str | None) -> float:
    if digits is None or digits == "100":
        return np.inf
    year = int(digits) if len(digits) == 4 else 2000 + int(digits)
    return year if year <= date.today().year else -year  # a projection comes after any count


def _counts(cells: pd.Series, has_decimal_comma: bool, label: str) -> np.ndarray:
    """NaN for a blank, which the Census writes as a negative number."""
    thousands = _thousands_marks(cells, has_decimal_comma, label)
    counts, problems = np.full(len(cells), np.nan), []
    for row, given in enumerate(cells):
        cell = given
        if isinstance(cell, str) and re.fullmatch(r"[\d,.]+", cell.strip()):
            cell = "".join(sign for sign in cell if sign not in thousands).replace(",", ".")
        try:
            count, _ = values.number(cell)
            counts[row] = np.nan if count is None or count < 0 else count
        except GeohazError as error:
            problems.append(f"{label}, feature {row + 1}: {cells.name} '{given}' {error}")
    refuse(problems[:20], f"Mend it, {_REMEDY}")
    return counts


def _thousands_marks(cells: pd.Series, has_decimal_comma: bool, label: str) -> str:
    """Return the marks that group thousands. The whole column decides, and then its file."""
    texts = [cell.strip() for cell in cells if isinstance(cell, str)]
    marks = ""
    for mark, other in (",.", ".,"):
        marked = [one for one in texts if mark in one]
        grouped = rf"[1-9]\d{{0,2}}(\{mark}\d{{2,3}})*\{mark}\d{{3}}(\{other}\d*)?"
        if not marked or not all(re.fullmatch(grouped, one) for one in marked):
            continue
        is_sure = any(one.count(mark) > 1 or other in one for one in marked)
        if not is_sure and mark == "." and not has_decimal_comma:
            warn(
                f"{label}: {cells.name} '{marked[0]}' was taken as {marked[0].replace('.', '')} "
                "people; if that is a decimal point, round the counts first"
            )
        marks += mark
    return marks


def _shared_among_parts(
    counts: np.ndarray, shapes: np.ndarray, keys: pd.Series, label: str
) -> np.ndarray:
    """Splitting a zone into its parts copies its whole count to each part."""
    table = pd.DataFrame({"key": keys.to_numpy(), "count": counts, "area": shapely.area(shapes)})
    is_part = table["key"].notna() & (counts > 0) & (table["area"] > 0)
    parts = table[is_part]
    parts = parts[parts.duplicated(["key", "count"], keep=False)]
    if not len(parts):
        return counts
    warn(
        f"{label}: several rows repeat the name and the count of {some(parts['key'].unique())}. "
        "They were taken as the parts of one zone, and its people were counted once. If they are "
        "separate zones, name them by another column with --column zone=NAME"
    )
    shared = counts.copy()
    shared[parts.index] *= parts["area"] / parts.groupby(["key", "count"])["area"].transform("sum")
    return shared


def _share_counted_twice(counts: np.ndarray, shapes: np.ndarray) -> float:
    """Where two zones overlap, the people of the thinner one are taken to be in both counts."""
    peopled = np.flatnonzero((counts > 0) & (shapely.area(shapes) > 0))
    if len(peopled) < 2:
        return 0.0
    counts, shapes = counts[peopled], shapes[peopled]
    area = shapely.area(shapes)
    # A shared edge is no overlap, and it is quicker to shrink the zones than to intersect them.
    cores = shapely.buffer(shapes, -1e-3 * np.sqrt(area), quad_segs=1)
    first, second = shapely.STRtree(shapes).query(cores, predicate="intersects")
    first, second = first[first < second], second[first < second]
    common = shapely.area(shapely.intersection(shapes[first], shapes[second]))
    density = counts / area
    twice = float(common @ np.minimum(density[first], density[second]))
    return min(twice / counts.sum(), 1.0)
