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

from geohaz.errors import GeohazError, log, some, warn
from geohaz.geo import earth
from geohaz.geo.geometry import parts_of
from geohaz.inputs import values
from geohaz.inputs.types import Fields
from geohaz.io.read.faults import edges
from geohaz.io.read.faults.cells import Cells, Remarks
from geohaz.io.read.faults.row import NUMBERED, NumberedName, name_without_number
from geohaz.io.read.nshm.model import LAYERS
from geohaz.sources.kinds import as_one_fault
from geohaz.sources.kinds.fault import Fault
from geohaz.sources.scaling import rupture_area_km2
from geohaz.sources.schema import COLUMNS
from geohaz.sources.source import Source
from geohaz.sources.strands import SAME_ZONE_KM
from geohaz.sources.trace import ordered_parts

_ANGLES = ("dip_dir", "rake")
_SET_THE_RATE = ("mag", "recur_yr", "slip_mmyr", "creep_mmyr", "slip_m", "last_event")
_TOUCHING_DEG = 0.01
_ONE_FAULT_DEG = 0.225  # 25 km
_SHORT_KM = 10.0  # few faults that break the whole crust are shorter


def merge(rows: list[Cells], heading: str, remarks: Remarks) -> list[Cells]:
    """Lines that share a value under `heading`, and a logic-tree branch, become one row.

    Lines that are merged for their numbered names must also meet end to end, because names such as
    "Fault 1" and "Fault 2" may well be those of separate faults.
    """
    groups: dict[object, list[Cells]] = defaultdict(list)
    on_line: dict[object, list[Fields]] = defaultdict(list)
    for cells in rows:
        if values.is_blank(cells.row.merge_key) or cells.problems or not _is_line(cells):
            groups[id(cells)].append(cells)
            continue
        branch = [cells.given.get(column) for column in ("group", "branch", "weight")]
        key = (cells.row.file, values.tidy(cells.row.merge_key).casefold(), *branch)
        key += (_drawn_as(cells.geometry),)
        # Rows on one line with different values are different earthquakes, and stay apart.
        earthquakes = on_line[key, cells.geometry]
        if cells.given not in earthquakes:
            earthquakes.append(cells.given)
        groups[key, earthquakes.index(cells.given)].append(cells)
    merged = []
    for pieces in groups.values():
        if isinstance(pieces[0].row.merge_key, NumberedName):
            for chain in _end_to_end([piece.geometry for piece in pieces]):
                merged.append(_joined([pieces[i] for i in chain], remarks))
                if len(chain) > 1:
                    merged[-1].row.name = str(merged[-1].row.merge_key)
            continue
        faults = _within([piece.geometry for piece in pieces], _ONE_FAULT_DEG)
        if len(faults) > 1:
            doubt = f"lines with one {heading} lie over 25 km apart, and stay separate faults"
            remarks.doubts[doubt].append(pieces[0].row.name)
        merged += [_joined([pieces[i] for i in fault], remarks) for fault in faults]
    if len(merged) == len(rows):
        warn(f"--merge-by has no effect: no two valid pieces have the same {heading}")
    else:
        log.info("Merged %d rows into %d by %s.", len(rows), len(merged), heading)
    return merged


def _within(shapes: Sequence[shapely.Geometry], degrees: float) -> list[np.ndarray]:
    """The indices of each group of shapes that are linked by gaps no wider than this."""
    if len(shapes) < 2:
        return [np.arange(len(shapes))]
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first, second = shapely.STRtree(shapes).query(shapes, "dwithin", degrees)
    links = coo_array((np.ones(len(first)), (first, second)), (len(shapes),) * 2)
    count, group = connected_components(links, directed=False)
    return [np.flatnonzero(group == label) for label in range(count)]


def _end_to_end(lines: Sequence[shapely.Geometry]) -> list[np.ndarray]:
    """The indices of each chain of lines, in which every line ends where another one does."""
    return _within([line.boundary for line in lines], _TOUCHING_DEG)


def _is_line(cells: Cells) -> bool:
    line = cells.geometry
    return cells.row.source is None and shapely.get_dimensions(line) == 1 and line.length > 0


def _drawn_as(shape: shapely.Geometry) -> str:
    """Only pieces that are drawn alike can be joined."""
    if not shape.has_z:
        return "trace"
    return "planes" if shapely.is_closed(parts_of(shape)).all() else "edges"


def _one_shape(pieces: list[Cells]) -> shapely.Geometry:
    first, parts = pieces[0], parts_of([piece.geometry for piece in pieces])
    if _drawn_as(first.geometry) == "trace":
        return _bridged(shapely.multilinestrings(parts))
    if _drawn_as(first.geometry) == "planes":
        return shapely.multilinestrings(parts)
    if len(whole := edges.joined(parts)) != len(first.geometry.geoms):
        message = "has edges that do not run on into those of the other pieces; redraw them as one"
        raise GeohazError(first.row.problem("geometry", message))
    return shapely.multilinestrings(whole)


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
        is_partial = weights and not all(column in piece.given for piece in pieces)
        if len(weights) > 1 or (is_partial and column in _SET_THE_RATE):
            differing.append(column)
        if weights:
            given[column] = _typical(column, weights)
    if differing:
        doubt = (
            f"the merged pieces differ in {some(differing)}. The fault takes the mean of numbers, "
            "or the commonest word, weighted by the pieces' lengths"
        )
        remarks.doubts[doubt].append(whole.row.name)
    whole.given, whole.geometry = given, _one_shape([whole, *(p for p in pieces if p is not whole)])
    return whole


def _typical(column: str, weights: dict[Any, float]) -> Any:
    if len(weights) == 1 or COLUMNS[column].limits is None or column == "last_event":
        return max(weights, key=weights.__getitem__)
    found, shares = np.array([*weights]), np.array([*weights.values()]) / sum(weights.values())
    if column in _ANGLES:
        resultant = shares @ np.exp(1j * np.radians(found))
        if abs(resultant) < 0.9:  # the mean of opposite senses or sides is neither
            return max(weights, key=weights.__getitem__)
        mean = math.degrees(np.angle(resultant))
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
        lines = [*parts_of(line), *lines[len(parts) :]]
    return shapely.line_merge(shapely.set_precision(shapely.multilinestrings(lines), 1e-9))


def doubt_pieces(sources: Sequence[Source], remarks: Remarks, name_key: str) -> None:
    """Note the faults that look like pieces of one, with the remedy that fits them.

    `name_key` is the word by which --merge-by means the faults' names.
    """
    lines = [as_one_fault(s) for s in sources if s.length_km and s.group is None and not s.bundled]
    by_name: dict[str, list[Fault]] = defaultdict(list)
    for s in lines:
        by_name[s.name].append(s)
    named = [name for name, rows in by_name.items() if _are_pieces(rows)]
    consequence = "look like pieces of one fault, and each is taken as a fault of its own, which "
    consequence += "can overstate the hazard many times"
    if named:
        remedy = "join them with --merge-by " + (
            name_key if name_key.isalnum() else f'"{name_key}"'
        )
        remarks.doubts[f"rows with this name {consequence}; {remedy}"] += named
    alone = [s for s in lines if len(by_name[s.name]) == 1]
    numbered = list(_numbered_chains(alone))
    if numbered:
        doubt = f"these have numbered rows that meet end to end. The rows {consequence}; "
        doubt += f"join them with --merge-by {NUMBERED}"
        remarks.doubts[doubt] += [str(name_without_number(chain[0].name)) for chain in numbered]
    told = {s.name for chain in numbered for s in chain}
    chains = list(_chains([s for s in alone if s.name not in told and _is_short(s)]))
    if chains:
        remedy = "give the pieces of each fault one name, and join them with --merge-by name"
        if (heading := _key_of(chains, lines)) is not None:
            remedy = f'join them with --merge-by "{heading}"'
        elif len(chains[0]) == len(sources):
            remedy = 'join them with --set "*.name=Fault" --merge-by name'
        doubt = f"these short lines meet end to end, so they {consequence}; {remedy}"
        remarks.doubts[doubt] += [s.name for chain in chains for s in chain]


def doubt_repeats(sources: Sequence[Source], remarks: Remarks) -> None:
    """Note the earthquakes that are given twice, and so count twice."""
    alike: dict[object, list[str]] = defaultdict(list)
    for s in sources:
        if s.group is None and s.rupture_set is None:
            alike[s.geometry, s.mag, s.recur_yr, s.dip, s.dip_dir, s.rake, s.hypo_km].append(s.name)
    if twice := [name for names in alike.values() if len(names) > 1 for name in names]:
        remarks.doubts["the same source is given more than once, and each counts"] += twice
    models = sorted({s.bundled for s in sources if s.bundled and s.has_line} - set(LAYERS))
    if len(models) > 1:
        warn(f"{some(models)} are models of the same faults, which so count more than once")


def _rate(s: Fault) -> tuple[float | None, ...]:
    """The values that a piece copies from its fault."""
    return s.slip_mmyr, *(None if c in s.derived else getattr(s, c) for c in ("mag", "recur_yr"))


def _is_short(s: Fault) -> bool:
    """Too short for a fault, or for the magnitude that it was given."""
    if s.length_km < _SHORT_KM:
        return True
    return "mag" not in s.derived and s.area_km2 < rupture_area_km2("wc94", s.mag, s.rake) / 2


def _are_pieces(rows: list[Fault]) -> bool:
    """Rows of one name that lie on one line are alternative earthquakes, and are no pieces."""
    lines = list({s.geometry: s for s in rows}.values())
    for group in _within([s.geometry for s in lines], _ONE_FAULT_DEG):
        near = [lines[i] for i in group]
        if sum(map(_is_short, near)) > 1 or any(
            _rate(a) == _rate(b) and not a.geometry.equals(b.geometry)
            for a, b in combinations(near, 2)
        ):
            return True
    return False


def _chains(lines: list[Fault]) -> Iterator[list[Fault]]:
    """Lines that each end where another does: three or more, or two with the same rate."""
    for group in _end_to_end([s.line for s in lines]):
        chain = [lines[i] for i in group]
        if len(chain) > 2 or (len(chain) == 2 and _rate(chain[0]) == _rate(chain[1])):
            yield chain


def _numbered_chains(lines: list[Fault]) -> Iterator[list[Fault]]:
    """Lines such as "Wairarapa 1" and "Wairarapa 2" that meet, with the fastest fault first.

    Lines that each have a magnitude and a rate of their own are segments, and are meant to break
    separately.
    """
    by_name = defaultdict(list)
    for s in sorted(lines, key=lambda s: -(s.slip_mmyr or 0)):
        by_name[name_without_number(s.name)].append(s)
    by_name.pop(None, None)
    for rows in by_name.values():
        for group in _end_to_end([s.line for s in rows]):
            chain = [rows[i] for i in group]
            are_segments = "mag" not in chain[0].derived and len({*map(_rate, chain)}) > 1
            if len(chain) > 1 and not are_segments:
                yield chain


def _key_of(chains: list[list[Fault]], lines: list[Fault]) -> str | None:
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
