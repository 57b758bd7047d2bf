"""Finding our fault columns in other people's tables, and joining a second table."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyogrio

from geohaz.errors import GeohazError, log, some, unknown, warn
from geohaz.gmm.tectonics import INTERFACE, SLAB, STABLE, region_of, setting_of
from geohaz.inputs import values
from geohaz.inputs.types import Heading
from geohaz.io.read.formats import hints, text, vector
from geohaz.io.read.sites.buildings import BUILDING_COLUMNS
from geohaz.io.read.sites.site_columns import SITE_KEYS
from geohaz.request.settings import FaultOptions, ReadOptions
from geohaz.sources.schema import COLUMNS, STAND_INS, parse
from geohaz.sources.senses import contradicts, rake_of_sense

# Names whose unit and convention are certain: USGS NSHM, GEM Global Active Faults and the New
# Zealand Community Fault Model, then names that spell their unit out. The rakes of New Zealand's
# draft (Rake_Best) are not Aki-Richards, and a bare `slip_rate` or `depth` has no known unit.
KNOWN_AS = {
    "name": ("FaultName", "fault"),
    "mag": ("magnitude", "mw", "mmax", "max_mag"),
    "recur_yr": ("recurrence_yr", "recurrence_years", "repeat_yr", "ri_yr"),
    "slip_mmyr": (
        "PrefRate",
        "net_slip_rate",
        "SR_Best",
        "SR_pref",
        "slip_rate_mm_yr",
        "slip_rate_mm_a",
    ),
    "creep_mmyr": ("creep_rate_mm_yr",),
    "dip": ("DipDeg", "average_dip", "Dip_Best", "Dip_pref", "dip_angle"),
    "dip_dir": ("dip_direction",),
    "rake": ("average_rake", "Rake_pref"),
    "top_km": (
        "UpDepth",
        "upper_seis_depth",
        "upper-depth",
        "UpdDep_Prf",
        "UpdDth_prf",
        "upper_depth_km",
        "usd",
    ),
    "bottom_km": (
        "LowDepth",
        "lower_seis_depth",
        "lower-depth",
        "Depth_Best",
        "Depth_Dfc",
        "lower_depth_km",
        "lsd",
    ),
    "last_event": ("last_rupture",),
    "region": ("tectonic_region", "tectonic_region_type", "tectonic_setting", "trt"),
    "sense": ("slip_type", "Sense_Dom", "Dom_sense", "slip_sense"),
    "vert_slip_rate": ("vert_sep_rate",),
    "coupling": ("CouplingCoeff", "coupling_coefficient"),
    "aseismicity": ("AseismicSlipFactor",),
}
COMPONENTS = ("strike_slip_rate", "dip_slip_rate", "vert_slip_rate", "shortening_rate")
FAULT_KEYS = (*COLUMNS, *STAND_INS)

OTHER_KEYS = ("wkt", "lon", "lat", "zone", "place", "population", *SITE_KEYS, *BUILDING_COLUMNS)

# A shapefile keeps ten letters of a heading. Names that would lose their unit are not listed.
_CUT_SHORT = {"net_slip_rate", "average_dip", "average_rake", "dip_direction", "last_rupture"}
_CUT_SHORT |= {"upper_seis_depth", "lower_seis_depth", "vert_sep_rate", *COMPONENTS}
_CUT_SHORT |= {"CouplingCoeff", "AseismicSlipFactor", "aseismicity"}


def require_known(settings: ReadOptions) -> None:
    """Refuse a `--column` for a column that geohaz does not have."""
    for ours in settings.columns:
        if ours not in (*FAULT_KEYS, *OTHER_KEYS):
            raise unknown("column", ours, (*FAULT_KEYS, *OTHER_KEYS))


def recognise(
    headings: list[Heading], renamed: Mapping[str, str], label: str
) -> dict[str, Heading]:
    """The heading that each of our columns is taken from."""
    taken = {ours: text.find_column(headings, ours, (), renamed, label) for ours in renamed}
    free = [h for h in headings if h not in taken.values()]
    for ours in FAULT_KEYS:
        if ours not in taken:
            aliases = list(KNOWN_AS.get(ours, ()))
            aliases += [name[:10] for name in (ours, *aliases) if name in _CUT_SHORT]
            taken[ours] = text.find_column(free, ours, aliases, {}, label)
    return {ours: theirs for ours, theirs in taken.items() if theirs is not None}


_REGION = hints.Quantity("region", "")  # a column whose cells name a setting, whatever its heading


def warn_of_overlooked(table: pd.DataFrame, taken: Mapping[str, Heading], label: str) -> None:
    """Name the columns of a fault layer that may matter and were not taken."""

    def meaning(ours: str) -> str | None:
        if ours == "sense" and "rake" in taken:
            return None
        return (COLUMNS | STAND_INS)[ours].meaning

    def can_serve(ours: str, cells: pd.Series) -> bool:
        if ours == "region":
            return all(setting_of(region_of(cell)) for cell in cells if not values.is_blank(cell))
        read = [_value_of(ours, cell) for cell in cells]
        if ours == "rake" and "sense" in taken:
            senses = map(rake_of_sense, table[taken["sense"]])
            if any(map(_is_opposite, read, senses)):
                return False  # the column is in another convention
        written = sum(not values.is_blank(values.tidy(cell)) for cell in cells)
        return sum(value is not None for value in read) > written / 2

    def by_content(cells: pd.Series) -> hints.Quantity | None:
        words = [cell for cell in cells[:50] if isinstance(cell, str) and 3 < len(cell) < 30]
        labels = {
            region_of(cell).lower() for cell in set(cells.dropna().map(str)) if len(cell) < 30
        }
        if "region" not in taken and labels & {STABLE, INTERFACE, SLAB, "subduction"}:
            return _REGION
        named = sum(rake_of_sense(word) is not None for word in words)
        return hints.quantity_of("sense", hints.OF_FAULTS) if named > len(words) / 2 else None

    hints.warn_of_overlooked(table, taken, hints.OF_FAULTS, meaning, can_serve, label, by_content)


def _is_opposite(rake: float | None, sense: float | None) -> bool:
    """Whether a rake is over a right angle from a sense of slip. A rake of 0 may mean not known."""
    if not rake or sense is None:
        return False
    return contradicts(rake, sense) or abs((rake - sense + 180) % 360 - 180) > 90


def _value_of(ours: str, cell: object) -> Any:
    if ours == "sense":
        return rake_of_sense(cell)
    try:
        return parse(ours, cell)[0]
    except GeohazError:
        return None


def split_join(given: object) -> tuple[str, str]:
    path, _, key = str(given).rpartition(":")
    if not key or len(path) < 2 or "/" in key or "\\" in key:
        raise GeohazError(f"join '{given}' must be FILE:KEY, where KEY is a column of both tables")
    return path, key


def _key(cell: object) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", values.tidy(cell))


def can_join(frame: pd.DataFrame, settings: FaultOptions) -> bool:
    """Of several layers, only those that have the key are joined."""
    key = split_join(settings.join)[1].partition("=")[0]
    return len(settings.faults) == 1 or values.fold(key) in map(values.fold, frame.columns)


def join(frame: pd.DataFrame, settings: FaultOptions, label: str) -> pd.DataFrame:
    """The layer with the columns of the `join` table. KEY may be OURS=THEIRS."""
    given, key = split_join(settings.join)
    left, _, right = key.partition("=")
    right = right or left
    path, layer = vector.split_layer(given)
    if text.existing(path).suffix.lower() in text.TABLE_SUFFIXES:
        has_key = lambda cells: values.fold(right) in map(values.fold, cells)  # noqa: E731
        table = text.read_table(path, has_key, f"the column '{right}'", settings.encoding, layer)
    else:
        with vector.reading(path.name):
            table = pyogrio.read_dataframe(path, layer=layer, read_geometry=False)
    ours = text.find_column(frame.columns, "the key", (), {"the key": left}, label)
    theirs = text.find_column(table.columns, "the key", (), {"the key": right}, path.name)
    table = table[~table[theirs].map(values.is_blank).astype(bool)]
    keys = pd.Index(table[theirs].map(_key))
    if keys.has_duplicates:
        raise GeohazError(
            f"{path.name}: {theirs} {some(keys[keys.duplicated()].unique())} is on several rows; "
            "keep one row for each fault"
        )
    found = keys.get_indexer(frame[ours].map(_key))
    matched = (found >= 0).sum()
    if not matched:
        raise GeohazError(f"no {ours} of {label} is in {path.name}; check the key of --join")
    log.info("%s: joined %d of %d rows to %s on %s", label, matched, len(frame), path.name, ours)

    joined = frame.copy()
    existing = {values.fold(column): column for column in frame.columns}
    for column in table.columns.drop(theirs):
        cells = [table[column].iloc[i] if i >= 0 else None for i in found]
        name = existing.get(values.fold(column), column)
        if name == frame.geometry.name:
            continue
        if name in frame.columns:
            pairs = list(zip(frame[name], cells))
            filled = [(a, b) for a, b in pairs if not (values.is_blank(a) or values.is_blank(b))]
            if any(values.tidy(a) != values.tidy(b) for a, b in filled):
                warn(f"{label} and {path.name} differ in {name}; took the values of {path.name}")
            cells = [a if values.is_blank(b) else b for a, b in pairs]
        joined[name] = pd.Series(cells, frame.index, object)
    joined.attrs["decimal_comma"] = frame.attrs.get("decimal_comma") or table.attrs.get(
        "decimal_comma"
    )
    return joined
