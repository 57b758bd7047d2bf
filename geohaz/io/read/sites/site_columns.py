"""The columns in which a table gives its own ground.

A table of sites, a site model and a job's sites all follow these rules for headings and units.
"""

from collections.abc import Callable, Collection, Mapping

import numpy as np
import pandas as pd

from geohaz.errors import GeohazError, log, some, warn
from geohaz.inputs import values
from geohaz.inputs.site_properties import MAPPED, SITE_PROPERTIES
from geohaz.inputs.types import Heading
from geohaz.io.read.formats import hints, text
from geohaz.io.read.sites.units import (
    class_numbers,
    read_class_crosswalk,
    read_crosswalk,
    site_numbers,
)
from geohaz.request.settings import ReadOptions, SiteOptions
from geohaz.sites.buildings import BUILDING
from geohaz.sites.params import SiteParams

SITE_KEYS = (*SITE_PROPERTIES, "unit")

_IN_METRES, _IN_EITHER, _MEANS_INFERRED = "z1pt0", "z10", "vsinf"
_ALONG_THE_ARC = 2
_TRUTHS = dict.fromkeys(("1", "true", "t", "yes", "y", "measured"), 1.0)
_TRUTHS |= dict.fromkeys(("0", "false", "f", "no", "n", "inferred"), 0.0)


def find_site_columns(table: pd.DataFrame, settings: ReadOptions, label: str) -> dict[str, Heading]:
    """Return the heading of each that the table has. `--column` may be meant for another input."""
    renamed = text.among(settings.renamed(SITE_KEYS), table.columns)
    aliases = {name: one.headings for name, one in SITE_PROPERTIES.items()} | {"unit": ()}
    found = {
        ours: text.find_column(table.columns, ours, others, renamed, label)
        for ours, others in aliases.items()
    }
    return {ours: heading for ours, heading in found.items() if heading is not None}


def read_site_column(
    table: pd.DataFrame, ours: str, heading: Heading, settings: SiteOptions, label: str
) -> np.ndarray:
    """Return a column's numbers in our units, with NaN for a blank. A flag is 1 or 0."""
    log.info("%s: took %s as %s", label, heading, ours)
    return _numbers(table, ours, heading, settings, label)


def read_site_params(
    table: pd.DataFrame,
    columns: Mapping[str, Heading],
    wanted: Collection[str],
    settings: SiteOptions,
    label: str,
    listed: Callable[[np.ndarray], str],
) -> SiteParams:
    """Read the `wanted` properties and further columns, and warn of any that was passed over.

    `listed` names some of the rows, for a message.
    """
    taken = {ours: heading for ours, heading in columns.items() if ours != "amplification"}
    warn_of_site_columns(table, taken, {*wanted, "unit"}, label, settings.renamed(SITE_KEYS))
    found = {
        ours: read_site_column(table, ours, heading, settings, label)
        for ours, heading in taken.items()
        if ours in wanted
    }
    for ours in found.keys() & MAPPED.keys():
        if MAPPED[ours].zero_means and (found[ours] == 0).any():
            warn(
                f"{listed(found[ours] == 0)} have a {columns[ours]} of 0, which was taken as "
                f"{MAPPED[ours].zero_means}; leave it blank if it is not known"
            )
    return SiteParams.of(**found) | read_further(table, wanted, label)


def warn_of_thin_soil(
    z1_km: np.ndarray, vs30: np.ndarray, heading: Heading, listed: Callable[[np.ndarray], str]
) -> None:
    if (shallow := (z1_km < 0.005) & (vs30 < 500)).any():
        warn(
            f"{listed(shallow)} are soft, and have hard rock within 5 m by their {heading}. That "
            "is unlikely. Check that the depth is in the right unit, and that 0 does not stand "
            "for not known"
        )


def _numbers(
    table: pd.DataFrame, ours: str, heading: Heading, settings: SiteOptions, label: str
) -> np.ndarray:
    if ours == "susceptibility":
        return np.array(class_numbers(table[heading], label, read_class_crosswalk(settings)))
    if ours == "vs30_measured":
        truths = np.array([_truth(cell, heading, label) for cell in table[heading]])
        return 1 - truths if values.fold(heading) == _MEANS_INFERRED else truths
    if ours == "backarc":
        return np.array([_arc(cell, heading, label) for cell in table[heading]])
    is_in_metres = ours == "z1_km" and _is_in_metres(table[heading], label)
    return site_numbers(table, heading, ours, label, "m" if is_in_metres else None)


def _is_in_metres(cells: pd.Series, label: str) -> bool:
    """Papers give a plain Z1.0 in metres or in km. No depth of over 10 km is possible."""
    if values.fold(cells.name) != _IN_EITHER:
        return values.fold(cells.name) == _IN_METRES
    numbers = pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce")
    is_in_metres = bool(numbers.max() > 10)
    unit, other = ("metres", "z1_km") if is_in_metres else ("km", "z1_m")
    warn(f"{label}: {cells.name} was taken to be in {unit}; if it is not, rename it {other}")
    return is_in_metres


def read_further(table: pd.DataFrame, names: Collection[str], label: str) -> SiteParams:
    """Read those of a model's own `site_columns` that the table has, as numbers if they all are."""
    found = {}
    for name in sorted(set(names) - {*SITE_KEYS, "lon", "lat", BUILDING}):
        if (heading := text.find_column(table.columns, name, (), {}, label)) is None:
            continue
        cells = [values.tidy(cell) for cell in table[heading]]
        if blank := [row for row, cell in enumerate(cells, 1) if values.is_blank(cell)]:
            raise GeohazError(f"{label}: {heading} is blank in row {some(blank)}; a model needs it")
        try:
            numbers = [_TRUTHS.get(cell.lower()) for cell in cells]
            if not all(cell.lower() in ("true", "false") for cell in cells):
                numbers = [values.coordinate(cell) for cell in cells]
            found[name] = np.array(numbers, np.float32)
        except GeohazError:
            found[name] = np.array(cells)
    return SiteParams(found)


def _arc(cell: object, heading: Heading, label: str) -> float:
    """OpenQuake also has a code for a site along the arc."""
    is_along = values.tidy(cell).removesuffix(".0") == str(_ALONG_THE_ARC)
    return _ALONG_THE_ARC if is_along else _truth(cell, heading, label)


def _truth(cell: object, heading: Heading, label: str) -> float:
    if values.is_blank(cell):
        return np.nan
    if (word := values.tidy(cell).lower().removesuffix(".0")) not in _TRUTHS:
        raise GeohazError(f"{label}: {heading} '{cell}' must be true or false")
    return _TRUTHS[word]


def warn_of_site_columns(
    table: pd.DataFrame,
    taken: Mapping[str, Heading],
    wanted: Collection[str],
    label: str,
    declined: Mapping[str, str] = {},
) -> None:
    """Name the columns that look like a `wanted` property, and were not taken or `declined`."""

    def meaning(ours: str) -> str | None:
        if ours not in wanted or declined.get(ours) == "":
            return None
        if ours == "unit":
            return "Geologic unit"
        return ", ".join(filter(None, (SITE_PROPERTIES[ours].meaning, SITE_PROPERTIES[ours].unit)))

    def can_serve(ours: str, cells: pd.Series) -> bool:
        try:
            if ours == "unit":
                return any(read_crosswalk(None, SiteOptions()).translate(cells, label))
            return not np.isnan(_numbers(table, ours, cells.name, SiteOptions(), label)).all()
        except GeohazError:
            return False

    columns = table.drop(columns=table.geometry.name)
    quantities = hints.OF_SITES + hints.OF_WET_SOIL
    hints.warn_of_overlooked(columns, taken, quantities, meaning, can_serve, label)


def warn_of_unused_ground(
    table: pd.DataFrame, used: list[Heading], label: str, reason: str
) -> None:
    """For a table that is not of sites, and has columns that a site's would be read for."""
    found = [(h, hints.quantity_of(h, hints.OF_SITES)) for h in table.columns if h not in used]
    if unused := [h for h, quantity in found if quantity and quantity.ours not in (None, "unit")]:
        warn(f"{label}: {some(unused)} went unused: {reason}")
