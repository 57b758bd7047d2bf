"""Depth contours that are flat lines, with their depths in a column."""

import re
from collections import defaultdict

import numpy as np
import shapely

from geohaz.errors import GeohazError
from geohaz.geo import earth
from geohaz.inputs import values
from geohaz.inputs.types import Heading
from geohaz.io.read.faults.row import Row
from geohaz.io.read.formats.hints import words_of

_HEADING = r"(contour )?(depth|contour|z|elev|elevation|level)( km| m)?"
_OVERLAP = 0.5  # of a line's length, for the next line to run beside it


def contours_among(rows: list[Row]) -> list[tuple[Heading, list[Row]]]:
    """Return the sets of flat lines that share a name, run side by side, and differ in a depth."""
    namesakes = defaultdict(list)
    for row in rows:
        if shapely.get_dimensions(row.geometry) == 1 and not row.geometry.has_z:
            namesakes[row.name, values.tidy(row.cells.get("branch"))].append(row)
    found = []
    for these in (these for these in namesakes.values() if these[1:] and not these[0].is_saved):
        for heading in _headings(these[0]):
            depths = [depth_of(row, heading) for row in these]
            if None not in depths and len(set(depths)) > 1 and _run_side_by_side(these, depths):
                found.append((heading, these))
                break
    return found


def depth_of(row: Row, heading: Heading) -> float | None:
    taken = {theirs: row.cells.get(ours) for ours, theirs in row.headings.items()}
    try:
        return values.number((taken | row.other).get(heading), {"km": 1}, row.decimal_comma)[0]
    except GeohazError:
        return None


def _headings(row: Row) -> list[Heading]:
    every = [*row.other, *row.headings.values()]
    return [heading for heading in every if re.fullmatch(_HEADING, words_of(heading))]


def _run_side_by_side(rows: list[Row], depths: list) -> bool:
    """The pieces of a mapped trace lie end to end instead."""
    top, bottom = (rows[int(pick(depths))].geometry for pick in (np.argmin, np.argmax))
    first, second = (earth.to_xyz(*shapely.get_coordinates(line).T) for line in (top, bottom))
    strike = earth.unit(first[-1] - first[0])
    one, other = first @ strike, second @ strike
    common = min(one.max(), other.max()) - max(one.min(), other.min())
    return bool(common > _OVERLAP * min(np.ptp(one), np.ptp(other)))
