"""Magnitude, seismic moment and rupture size."""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import TypeVar

import numpy as np

from geohaz.errors import GeohazError
from geohaz.gmm import hazardlib

Number = TypeVar("Number", float, np.ndarray)

RIGIDITY_PA = 3e10

Line = tuple[float, float]


def _by_mechanism(dip_slip: Line, strike_slip: Line | None = None) -> dict[str, Line]:
    return {"reverse": dip_slip, "normal": dip_slip, "strike-slip": strike_slip or dip_slip}


# The a and b of log10 area [km2] = a + b M. docs/faults.md has the references.
_WC94 = {"strike-slip": (-3.42, 0.90), "reverse": (-3.99, 0.98), "normal": (-2.87, 0.82)}
_AREAS = {
    "peer": _by_mechanism((-4.0, 1.0)),
    "strasser10-interface": _by_mechanism((-3.476, 0.952)),
    "strasser10-slab": _by_mechanism((-3.225, 0.890)),
    "allen17-interface": _by_mechanism((-3.63, 0.96)),
    "allen17-slab": _by_mechanism((-3.89, 0.96)),
    "thingbaijam17-interface": _by_mechanism((-3.292, 0.949)),
    "thingbaijam17-reverse": _by_mechanism((-4.362, 1.049)),
    "thingbaijam17-normal": _by_mechanism((-2.551, 0.808)),
    "thingbaijam17-strike-slip": _by_mechanism((-3.486, 0.942)),
    "leonard14": _by_mechanism((-4.0, 1.0), (-3.99, 1.0)),
    "leonard14-stable": _by_mechanism((-4.19, 1.0), (-4.18, 1.0)),
    "leonard10-stable": _by_mechanism((-4.19, 1.0)),
    "ceus11": _by_mechanism((-4.366, 1.0)),
}
_BILINEAR, _CONSTANT = "allen17-interface-bilinear", re.compile(r"area-mag-(\d+\.?\d*)")
_BILINEAR_KNEE, _BILINEAR_LINES = 8.63, ((-5.62, 1.22), (2.23, 0.31))
# M = a + b log10 area, where the paper fits that too.
_MAGNITUDES = {"strasser10-interface": (4.441, 0.846), "strasser10-slab": (4.054, 0.981)}

# The d of log10 M0 [dyne cm] = 1.5 M + d that goes with each relation in its source.
SCALINGS = {
    "wc94": 16.05,
    "wc94-length": 16.05,
    "peer": 16.05,
    "point": 16.05,
    "slip": 16.05,
    "wesnousky86": 16.1,
    "slemmons77": 16.0,
    "abe75": 16.0,
} | dict.fromkeys([*_AREAS, _BILINEAR], 16.05)


def mechanism(rake: float) -> str:
    """The class that Wells and Coppersmith and Slemmons sort earthquakes into."""
    if 45 < abs(rake) < 135:
        return "reverse" if rake > 0 else "normal"
    return "strike-slip"


def moment_nm(mag: Number, scaling: str = "wc94") -> Number:
    """Seismic moment, N m (Hanks and Kanamori 1979)."""
    return 10 ** (1.5 * mag + SCALINGS.get(scaling, 16.05) - 7)


def moment_of_slip_nm(area_km2: float, slip_m: float) -> float:
    return RIGIDITY_PA * area_km2 * 1e6 * slip_m


def magnitude(
    scaling: str, *, length_km: float, width_km: float, rake: float, slip_mmyr: float, slip_m: float
) -> float:
    """The magnitude of an earthquake that breaks a whole fault."""
    area = length_km * width_km
    if scaling == "wesnousky86":  # fits to Murphy (1992) appendix B, whose figure 1A is lost
        a, b = (23.35, 1.69) if slip_mmyr >= 10 else (23.79, 1.71)
        return (a + b * math.log10(length_km) - SCALINGS[scaling]) / 1.5
    if scaling == "slemmons77":  # as Shedlock and others (1980) use it; they misprint 1.151
        lines = {"strike-slip": (0.597, 1.351), "reverse": (4.145, 0.717), "normal": (1.845, 1.151)}
        a, b = lines[mechanism(rake)]
        return a + b * math.log10(length_km * 1000)
    if scaling == "abe75":
        return 2 / 3 * math.log10(1.23e22 * area**1.5) - 10.7
    if scaling == "slip":  # Working Group (1996) table A-2, e2 and e3
        return 2 / 3 * (math.log10(moment_of_slip_nm(area, slip_m)) + 7) - 10.7
    if scaling in _MAGNITUDES:
        a, b = _MAGNITUDES[scaling]
        return a + b * math.log10(area)
    if scaling in _AREAS:
        a, b = _AREAS[scaling][mechanism(rake)]
        return (math.log10(area) - a) / b
    if scaling == _BILINEAR or scaling not in SCALINGS:
        mags = np.arange(0, 10.01, 0.01)
        areas = [rupture_area_km2(scaling, mag, rake) for mag in mags.tolist()]
        return float(np.interp(math.log(area), np.log(areas), mags))
    if scaling == "wc94-length":  # Wells and Coppersmith (1994), all mechanisms
        return 5.08 + 1.16 * math.log10(length_km)
    return 4.07 + 0.98 * math.log10(area)


def rupture_area_km2(scaling: str, mag: float, rake: float) -> float:
    """The area of a rupture that is smaller than its source."""
    if scaling == "point":
        return 1e-6
    if scaling == _BILINEAR:  # Allen and Hayes (2017), table 2
        a, b = _BILINEAR_LINES[0] if mag <= _BILINEAR_KNEE else _BILINEAR_LINES[1]
    elif scaling in SCALINGS:
        a, b = _AREAS.get(scaling, _WC94)[mechanism(rake)]
    else:
        return _by_name(scaling)(mag, rake)
    return 10 ** (a + b * mag)


def is_open_ended(scaling: str) -> bool:
    """Return whether a name is of a relation beyond SCALINGS. Refuse one that is not there."""
    is_named = scaling.startswith(hazardlib.PREFIX) or _CONSTANT.fullmatch(scaling) is not None
    return is_named and _by_name(scaling) is not None


@cache
def _by_name(scaling: str) -> Callable[[float, float], float]:
    """`area-mag-C` is log10 area = M - C, and `oq:NAME` is a relation of OpenQuake's."""
    if match := _CONSTANT.fullmatch(scaling):
        return lambda mag, rake: 10 ** (mag - float(match[1]))
    name = scaling.removeprefix(hazardlib.PREFIX)
    valid = hazardlib.module("valid", f"the scaling relation {name}")
    try:
        relation = valid.mag_scale_rel(name)
    except (ValueError, TypeError):
        raise GeohazError(f"the scaling relation {name} is not one of OpenQuake's") from None
    return lambda mag, rake: float(relation.get_median_area(mag, rake))


def fitted(
    area_km2: float, aspect: float, length_km: float | None, longest_km: float, widest_km: float
) -> tuple[float, float]:
    """A rupture's length and width. It keeps its aspect, or its length if given, while it fits."""
    if length_km is not None:
        return min(length_km, longest_km), min(area_km2 / length_km, widest_km)
    width_km = min(max(math.sqrt(area_km2 / aspect), area_km2 / longest_km), widest_km)
    return min(area_km2 / width_km, longest_km), width_km
