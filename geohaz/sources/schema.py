"""The columns of a fault layer: what each holds, its valid range and its default."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from geohaz.errors import GeohazError
from geohaz.gmm.tectonics import ACTIVE, SETTINGS, region_of
from geohaz.inputs import values
from geohaz.inputs.options import DEFAULTS
from geohaz.sources.magnitudes import MFDS
from geohaz.sources.occurrence import RENEWALS
from geohaz.sources.scaling import SCALINGS, is_open_ended
from geohaz.sources.senses import rake_of_sense

_RATE: dict[str, float] = {
    "mm/yr": 1,
    "mm/y": 1,
    "mm/a": 1,
    "mm/year": 1,
    "cm/yr": 10,
    "cm/a": 10,
    "m/kyr": 1,
}
_RATE |= {"m/ka": 1, "m/ky": 1, "cm/y": 10, "m/yr": 1000, "in/yr": 25.4}
_KM = {"km": 1, "m": 0.001, "ft": 0.0003048}
_DEPTHS = (0, 700)
_DEGREES = {"°": 1, "deg": 1}
_YEARS = {"yr": 1, "yrs": 1, "years": 1, "y": 1, "a": 1, "kyr": 1000, "ka": 1000}


@dataclass(frozen=True)
class Column:
    """`limits` make it a number, `choices` one of some words, and neither makes it text."""

    meaning: str
    limits: tuple[float, float] | None = None
    default: Any = None
    choices: tuple[str, ...] = ()
    units: Mapping[str, float] = field(default_factory=dict)


COLUMNS = {
    "name": Column("Name"),
    "mag": Column("Moment magnitude", (2, 9.8)),
    "recur_yr": Column("Repeat time, years", (1e-4, 1e20), units=_YEARS),
    "slip_mmyr": Column("Slip rate, mm/yr", (0, 250), units=_RATE),
    "creep_mmyr": Column("Creep rate, mm/yr", (0, 250), 0.0, units=_RATE),
    "slip_m": Column("Slip per event, m", (0.001, 60), units={"m": 1, "cm": 0.01, "mm": 0.001}),
    "dip": Column("Dip, degrees", (1, 90), 90.0, units=_DEGREES),
    "dip_dir": Column("Dip direction", (0, 360)),
    "rake": Column("Rake (Aki-Richards), degrees", (-180, 360), 180.0, units=_DEGREES),
    "top_km": Column("Depth to the top, km", _DEPTHS, 0.0, units=_KM),
    "bottom_km": Column("Depth to the bottom, km", _DEPTHS, 15.0, units=_KM),
    "hypo_km": Column("Hypocentral depth of an area or point source, km", _DEPTHS, units=_KM),
    "last_event": Column("Year of the last rupture", (-1e7, 9999)),
    "renewal": Column("Recurrence model", choices=RENEWALS),
    "sigma": Column("Intrinsic spread of the repeat time", (0.01, 3), 0.5),
    "sigma_p": Column("Parametric spread of the repeat time", (0, 3), 0.0),
    "mfd": Column("Magnitude distribution", default="characteristic", choices=MFDS),
    "mag_min": Column("Smallest magnitude", (2, 9.8), 5.0),
    "b_value": Column("Gutenberg-Richter b", (0, 3), 0.9),
    "float_km": Column("Length of a floating rupture, km", (0.001, 3000), units=_KM),
    "aspect": Column("Length over width of a floating rupture", (0.1, 100), 2.0),
    "scaling": Column("Scaling relation", default=DEFAULTS["scaling"], choices=tuple(SCALINGS)),
    "group": Column("Logic-tree group"),
    "branch": Column("Logic-tree branch"),
    "weight": Column("Weight of the branch", (0, 1), units={"%": 0.01}),
    "region": Column("Tectonic region", default=ACTIVE, choices=tuple(SETTINGS)),
}

_COMPONENT = (-250, 250)
# Other people's columns, from which ours are worked out. They are not saved.
STAND_INS = {
    "sense": Column("Sense of slip, as a word or a code"),
    "strike_slip_rate": Column("Slip rate along strike, mm/yr", _COMPONENT, units=_RATE),
    "dip_slip_rate": Column("Slip rate down dip, mm/yr", _COMPONENT, units=_RATE),
    "vert_slip_rate": Column("Vertical slip rate, mm/yr", _COMPONENT, units=_RATE),
    "shortening_rate": Column("Horizontal rate across strike, mm/yr", _COMPONENT, units=_RATE),
    "coupling": Column("Share of the slip rate that is seismic", (0, 1), units={"%": 0.01}),
    "aseismicity": Column("Share of the depth that only creeps", (0, 0.999), units={"%": 0.01}),
}

# Written by geohaz, so that a saved layer reads back whole; see docs/faults.md.
BOOKKEEPING = ("kind", "model", "derived", "bundled")
# Every release has written these, so they tell a saved layer from any other.
MARKS_OF_SAVED = BOOKKEEPING[:3]
# Written for the reader's information, and ignored when read.
REPORTED = ("length_km", "p_rupture")

_SYNONYMS = {"gutenbergrichter": "gr", "char": "characteristic", "brownianpassagetime": "bpt"}


def parse(name: str, cell: object, decimal_comma: bool = False) -> tuple[Any, str]:
    """A cell's value (None if missing), and how it was taken if not as written."""
    column, how = COLUMNS.get(name) or STAND_INS[name], ""
    if type(cell) is str and cell in column.choices:
        return cell, how
    if (
        type(cell) is float
        and column.limits
        and max(column.limits[0], -998) <= cell <= column.limits[1]
    ):
        return cell, how
    if column.limits is None:
        missing = not cell.strip() if isinstance(cell, str) else values.is_blank(cell)
        if missing or (column.choices and values.is_blank(cell)):
            return None, ""
        if not column.choices:
            return cell.strip() if isinstance(cell, str) else values.tidy(cell), ""
        if name == "region":
            return region_of(cell), ""
        if name == "scaling" and is_open_ended(str(cell).strip()):
            return str(cell).strip(), ""
        word = _SYNONYMS.get(values.fold(cell), values.fold(cell))
        for choice in column.choices:
            if values.fold(choice) == word:
                return choice, ""
        raise GeohazError(f"is not one of {', '.join(column.choices)}")
    if name == "last_event":
        value = values.year(cell)
    elif name == "dip_dir":
        value = values.azimuth(cell)
    elif name == "rake" and isinstance(cell, str) and rake_of_sense(cell) is not None:
        value, how = rake_of_sense(cell), "a sense of slip, taken as its pure rake"
    else:
        value, how = values.number(cell, column.units, decimal_comma, angle=name == "rake")
    low, high = column.limits
    if value is not None and not low <= value <= high:
        raise GeohazError(f"is out of range; give {low:g} to {high:g} ({column.meaning})")
    return value, how
