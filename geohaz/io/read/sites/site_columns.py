"""The columns in which a table gives its own ground.

A table of sites, a site model and a job's sites all follow these rules for headings and units.
"""

from collections.abc import Callable, Collection, Mapping

import numpy as np
import pandas as pd

from geohaz.errors import GeohazError, log, some, warn
from geohaz.inputs import values
from geohaz.inputs.types import Heading
from geohaz.io.read.formats import hints, text
from geohaz.io.read.sites.units import (
    class_numbers,
    read_class_crosswalk,
    read_crosswalk,
    site_numbers,
)
from geohaz.request.settings import Settings

# OpenQuake's site models have z1pt0, in metres, and z2pt5; those of the USGS have z1p0 and z2p5.
CLASS_HEADINGS = ("LIQ", "liq_susc_cat", "suscept", "susceptibi", "liquefaction_susceptibility")
_KNOWN_AS = {
    "vs30": ("vs30_ms", "vs30_mps"),
    "amplification": ("ahsa",),
    "z1_km": ("z1p0", "z1pt0", "z1.0", "z1.0_km", "z1.0_m", "z1_m"),
    "z25_km": ("z2p5", "z2pt5", "z2.5", "z2.5_m"),
    "vs30_measured": ("vsInf", "vs30Type"),
    "backarc": (),
    "unit": (),
    "susceptibility": CLASS_HEADINGS,
}
SITE_KEYS = tuple(_KNOWN_AS)
_OF_SOIL = ("vs30", "z1_km", "z25_km", "vs30_measured", "backarc")
_IN_METRES, _IN_EITHER, _MEANS_INFERRED = "z1pt0", "z10", "vsinf"
_ALONG_THE_ARC = 2
_MEANINGS = {
    "vs30": "Vs30, m/s",
    "z1_km": "Depth to a shear velocity of 1 km/s, km",
    "z25_km": "Depth to a shear velocity of 2.5 km/s, km",
    "vs30_measured": "Whether the Vs30 was measured",
    "backarc": "Whether it lies behind a volcanic arc",
    "unit": "Geologic unit",
    "susceptibility": "Susceptibility to liquefaction",
}
_TRUTHS = dict.fromkeys(("1", "true", "t", "yes", "y", "measured"), 1.0)
_TRUTHS |= dict.fromkeys(("0", "false", "f", "no", "n", "inferred"), 0.0)


def find_site_columns(table: pd.DataFrame, settings: Settings, label: str) -> dict[str, Heading]:
    """The heading of each that the table has. `--column` may be meant for the run's ground."""
    renamed = text.among(settings.renamed(_KNOWN_AS), table.columns)
    found = {
        ours: text.find_column(table.columns, ours, aliases, renamed, label)
        for ours, aliases in _KNOWN_AS.items()
    }
    return {ours: heading for ours, heading in found.items() if heading is not None}


def read_site_column(table: pd.DataFrame, ours: str, heading: Heading, label: str) -> np.ndarray:
    """Its numbers in our units, with NaN for a blank. `vs30_measured` is 1 or 0."""
    log.info("%s: took %s as %s", label, heading, ours)
    return _numbers(table, ours, heading, label)


def read_classes(
    table: pd.DataFrame, heading: Heading, settings: Settings, label: str
) -> np.ndarray:
    """Return each row's class of susceptibility, with NaN for a blank."""
    log.info("%s: took %s as susceptibility", label, heading)
    return np.array(class_numbers(table[heading], label, read_class_crosswalk(settings)))


def read_soil_columns(
    table: pd.DataFrame,
    columns: Mapping[str, Heading],
    settings: Settings,
    label: str,
    listed: Callable[[np.ndarray], str],
) -> dict[str, np.ndarray]:
    """Read those of `columns` that describe the soil, and warn of any that was passed over.

    `listed` names some of the rows, for a message.
    """
    taken = {ours: heading for ours, heading in columns.items() if ours != "amplification"}
    warn_of_site_columns(table, taken, label, declined=settings.renamed(SITE_KEYS))
    found = {
        ours: read_site_column(table, ours, columns[ours], label)
        for ours in _OF_SOIL
        if ours in columns
    }
    if "z25_km" in found and (found["z25_km"] == 0).any():
        warn(
            f"{listed(found['z25_km'] == 0)} have a {columns['z25_km']} of 0, which was taken as "
            "hard rock at the surface; leave it blank if it is not known"
        )
    return found


def warn_of_thin_soil(
    z1_km: np.ndarray, vs30: np.ndarray, heading: Heading, listed: Callable[[np.ndarray], str]
) -> None:
    if (shallow := (z1_km < 0.005) & (vs30 < 500)).any():
        warn(
            f"{listed(shallow)} are soft, and have hard rock within 5 m by their {heading}; is "
            "that 0 for not known, or in the wrong unit?"
        )


def _numbers(table: pd.DataFrame, ours: str, heading: Heading, label: str) -> np.ndarray:
    if ours == "susceptibility":
        return np.array(class_numbers(table[heading], label))
    if ours == "vs30_measured":
        truths = np.array([_truth(cell, heading, label) for cell in table[heading]])
        return 1 - truths if values.fold(heading) == _MEANS_INFERRED else truths
    if ours == "backarc":
        return np.array([_arc(cell, heading, label) for cell in table[heading]])
    if ours == "z1_km" and _is_in_metres(table[heading], label):
        return np.array(site_numbers(table, heading, "z1_m", label)) / 1000
    return np.array(site_numbers(table, heading, ours, label))


def _is_in_metres(cells: pd.Series, label: str) -> bool:
    """Papers give a plain Z1.0 in metres or in km. No depth of over 10 km is possible."""
    if values.fold(cells.name) != _IN_EITHER:
        return values.fold(cells.name) == _IN_METRES
    numbers = pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce")
    is_in_metres = bool(numbers.max() > 10)
    unit, other = ("metres", "z1_km") if is_in_metres else ("km", "z1_m")
    warn(f"{label}: {cells.name} was taken to be in {unit}; if it is not, rename it {other}")
    return is_in_metres


def read_further(table: pd.DataFrame, names: Collection[str], label: str) -> dict[str, np.ndarray]:
    """Those of a model's own `site_columns` that the table has, as numbers if they all are."""
    found = {}
    for name in names:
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
    return found


def uniform_columns(settings: Settings, names: Collection[str]) -> dict[str, np.generic]:
    """Those of a model's own `site_columns` that `site_value` gives."""
    found = read_further(pd.DataFrame([settings.site_values]), names, "--site-value")
    return {name: cells[0] for name, cells in found.items()}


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
    label: str,
    only: str | None = None,
    declined: Mapping[str, str] = {},
    quantities: Collection[hints.Quantity] = hints.OF_SITES,
) -> None:
    """Name the columns that look like the ground, and were not taken or `declined`."""

    def meaning(ours: str) -> str | None:
        return _MEANINGS[ours] if only in (None, ours) and declined.get(ours) != "" else None

    def can_serve(ours: str, cells: pd.Series) -> bool:
        try:
            if ours == "unit":
                return any(read_crosswalk(None, Settings()).translate(cells, label))
            return not np.isnan(_numbers(table, ours, cells.name, label)).all()
        except GeohazError:
            return False

    columns = table.drop(columns=table.geometry.name)
    hints.warn_of_overlooked(columns, taken, quantities, meaning, can_serve, label)


def warn_of_unused_ground(
    table: pd.DataFrame, used: list[Heading], label: str, reason: str
) -> None:
    """For a table that is not of sites, and has columns that a site's would be read for."""
    found = [(h, hints.quantity_of(h, hints.OF_SITES)) for h in table.columns if h not in used]
    if unused := [h for h, quantity in found if quantity and quantity.ours not in (None, "unit")]:
        warn(f"{label}: {some(unused)} went unused: {reason}")
