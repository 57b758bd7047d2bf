"""One fault that was digitised as many rows: noticing that, and joining them again.

Taken row by row, every piece has the whole fault's earthquakes, or small ones far too often.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import shapely

from geohaz import earth, values
from geohaz.errors import log, some, warn
from geohaz.io.read.cells import Cells, Remarks
from geohaz.sources.scaling import rupture_area_km2
from geohaz.sources.schema import COLUMNS
from geohaz.sources.source import Source
from geohaz.sources.strands import SAME_ZONE_KM
from geohaz.sources.trace import ordered_parts

_ANGLES = ("dip_dir", "rake")
_TOUCHING_DEG = 0.01
_SHORT_KM = 10.0  # few faults that break the whole crust are shorter


def merge(rows: list[Cells], heading: str, remarks: Remarks) -> list[Cells]:
    """Lines that share a value under `heading`, and a logic-tree branch, become one row."""
    groups: dict[object, list[Cells]] = defaultdict(list)
    for cells in rows:
        key = cells.row.merge_key
        if values.is_blank(key) or cells.problems or not _is_line(cells):
            groups[id(cells)].append(cells)
        else:
            branch = [cells.given.get(column) for column in ("group", "branch", "weight")]
            groups[cells.row.file, values.tidy(key).casefold(), *branch].append(cells)
    merged = [_joined(pieces, remarks) for pieces in groups.values()]
    if len(merged) == len(rows):
        warn(f"--merge-by has no effect: no two lines have the same {heading}")
    else:
        log.info("Merged %d rows into %d by %s.", len(rows), len(merged), heading)
    return merged


def _is_line(cells: Cells) -> bool:
    line = cells.geometry
    return cells.row.source is None and shapely.get_dimensions(line) == 1 and line.length > 0


def _joined(pieces: list[Cells], remarks: Remarks) -> Cells:
    """The longest piece, made to stand for them all."""
    if len(pieces) == 1:
        return pieces[0]
    lengths = [earth.GEOD.geometry_length(piece.geometry) for piece in pieces]
    whole = pieces[int(np.argmax(lengths))]
    given, differing = {}, []
    for column in COLUMNS:
        weights: dict[Any, float] = defaultdict(float)
        for piece, length in zip(pieces, lengths):
            if column in piece.given:
                weights[piece.given[column]] += length
        if len(weights) > 1:
            differing.append(column)
        if weights:
            given[column] = _typical(column, weights)
    if differing:
        doubt = (
            f"its pieces differ in {some(differing)}; took the mean, or the commonest, by length"
        )
        remarks.doubts[doubt].append(whole.row.name)
    parts = shapely.get_parts([whole.geometry, *(p.geometry for p in pieces if p is not whole)])
    whole.given, whole.geometry = given, _bridged(shapely.multilinestrings(parts))
    return whole


def _typical(column: str, weights: dict[Any, float]) -> Any:
    if len(weights) == 1 or COLUMNS[column].limits is None or column == "last_event":
        return max(weights, key=weights.__getitem__)
    found, shares = np.array([*weights]), np.array([*weights.values()]) / sum(weights.values())
    if column in _ANGLES:
        mean = math.degrees(np.angle(shares @ np.exp(1j * np.radians(found))))
        return mean % 360 if column == "dip_dir" else mean
    if column == "recur_yr":
        return float(1 / (shares @ (1 / found)))
    return float(np.clip(shares @ found, found.min(), found.max()))


def _bridged(line: shapely.MultiLineString) -> shapely.Geometry:
    """With the small gaps along strike closed. A strand beside the line is kept as it was drawn."""
    parts, strands_km = ordered_parts(line)
    links = []
    for before, after in zip(parts, parts[1:]):
        gap = after[0] - before[-1]
        width_km, along_km = math.hypot(*gap), gap @ earth.unit(after[-1] - before[0])
        if 0 < width_km <= SAME_ZONE_KM and along_km > 0.7 * width_km:
            links.append(np.array([before[-1], after[0]]))
    lines = [shapely.linestrings(*earth.to_lonlat(part)) for part in (*parts, *links)]
    if strands_km > 0.1:
        lines = [*shapely.get_parts(line), *lines[len(parts) :]]
    return shapely.line_merge(shapely.set_precision(shapely.multilinestrings(lines), 1e-9))


def doubt_pieces(sources: Sequence[Source], remarks: Remarks) -> None:
    """Note the faults that look like pieces of one, with the remedy that fits them."""
    lines = [s for s in sources if s.kind == "fault" and s.group is None and not s.bundled]
    by_name: dict[str, list[Source]] = defaultdict(list)
    for s in lines:
        by_name[s.name].append(s)
    named = [name for name, rows in by_name.items() if _are_pieces(rows)]
    consequence = "look like pieces of one fault, and each is taken as a fault of its own, which "
    consequence += "can overstate the hazard many times"
    if named:
        remarks.doubts[f"rows with this name {consequence}; join them with --merge-by name"] += (
            named
        )
    chains = list(_chains([s for s in lines if len(by_name[s.name]) == 1 and _is_short(s)]))
    if chains:
        remedy = "give the pieces of each fault one name, and join them with --merge-by name"
        if (heading := _key_of(chains, lines)) is not None:
            remedy = f'join them with --merge-by "{heading}"'
        elif len(chains[0]) == len(sources):
            remedy = 'join them with --set "*.name=Fault" --merge-by name'
        doubt = f"these short lines touch and have one rate, so they {consequence}; {remedy}"
        remarks.doubts[doubt] += [s.name for chain in chains for s in chain]


def _rate(s: Source) -> tuple[float | None, ...]:
    """The values that a piece copies from its fault."""
    return s.slip_mmyr, *(None if c in s.derived else getattr(s, c) for c in ("mag", "recur_yr"))


def _is_short(s: Source) -> bool:
    """Too short for a fault, or for the magnitude that it was given."""
    if s.trace.length_km < _SHORT_KM:
        return True
    return "mag" not in s.derived and s.area_km2 < rupture_area_km2("wc94", s.mag, s.rake) / 2


def _are_pieces(rows: list[Source]) -> bool:
    """Rows of one name that lie on one line are alternative earthquakes, and are no pieces."""
    lines = list({s.geometry: s for s in rows}.values())
    if len(lines) < 2:
        return False
    return sum(map(_is_short, lines)) > 1 or any(
        _rate(a) == _rate(b) and not a.geometry.equals(b.geometry)
        for a, b in combinations(lines, 2)
    )


def _chains(lines: list[Source]) -> Iterator[list[Source]]:
    """Groups of lines with the same rate, each of which ends where another does."""
    if len(lines) < 2:
        return
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = shapely.boundary([s.geometry for s in lines])
    first, second = shapely.STRtree(ends).query(ends, "dwithin", _TOUCHING_DEG)
    alike = np.array([_rate(lines[i]) == _rate(lines[j]) for i, j in zip(first, second)], bool)
    links = coo_array((np.ones(alike.sum()), (first[alike], second[alike])), (len(lines),) * 2)
    chain = connected_components(links, directed=False)[1]
    for label in np.flatnonzero(np.bincount(chain) > 1):
        yield [lines[i] for i in np.flatnonzero(chain == label)]


def _key_of(chains: list[list[Source]], lines: list[Source]) -> str | None:
    """A column of the user's whose value is one within each chain, and differs between faults."""
    for heading in chains[0][0].other:
        keys = [{values.tidy(s.other.get(heading)) for s in chain} for chain in chains]
        rates = defaultdict(set)
        for s in lines:
            rates[values.tidy(s.other.get(heading))].add(_rate(s))
        if all(
            len(key) == 1 and not values.is_blank(min(key)) and len(rates[min(key)]) == 1
            for key in keys
        ) and len({min(key) for key in keys}) == len(keys):
            return heading
    return None
