"""Measures of shaking (`pga`, `pgv`, `sa1.0`) and levels of them (`0.1g`, `40cm/s@rock`)."""

import re
from dataclasses import dataclass

from geohaz.errors import GeohazError
from geohaz.values import plain_number, tidy

G_CM_S2 = 980.665

_ACCELERATION = {"g": 1.0, "%g": 0.01, "m/s2": 100 / G_CM_S2, "cm/s2": 1 / G_CM_S2}
_ACCELERATION["gal"] = _ACCELERATION["cm/s2"]
_VELOCITY = {"cm/s": 1.0, "cms": 1.0, "m/s": 100.0, "mm/s": 0.1, "in/s": 2.54}


def measure(text: str) -> str:
    """A measure's standard name: 'SA(1)' becomes 'sa1.0'."""
    name = re.sub(r"[\s()_]", "", str(text).lower()).replace(",", ".")
    if name in ("pga", "pgv"):
        return name
    match = re.fullmatch(r"p?sa(\d+\.?\d*|\.\d+)s?", name)
    if not match or float(match[1]) == 0:
        raise GeohazError(f"unknown measure '{text}': use pga, pgv, or sa and a period (sa1.0)")
    return f"sa{float(match[1])}"


def period_s(imt: str) -> float:
    """The period of a measure; 0 for PGA and -1 for PGV, as the coefficient tables have it."""
    return {"pga": 0.0, "pgv": -1.0}[imt] if imt.startswith("pg") else float(imt[2:])


def unit_of(imt: str) -> str:
    return "cm/s" if imt == "pgv" else "g"


def title_of(imt: str) -> str:
    return imt.upper() if imt.startswith("pg") else f"SA({period_s(imt):g} s)"


@dataclass(frozen=True)
class Level:
    """A threshold, in g or cm/s. With `rock`, the site's ground is ignored."""

    imt: str
    value: float
    rock: bool = False

    @classmethod
    def parse(cls, given: object) -> "Level":
        text = tidy(given).lower().replace(" ", "").replace("sec", "s").replace("^", "")
        text = text.replace("²", "2").replace("/s/s", "/s2").lstrip(">=≥")
        prefix, _, rest = text.removesuffix("@rock").rpartition(":")
        match = re.fullmatch(r"([-+]?[\d.,]+(?:e[-+]?\d+)?)(.*)", rest)
        if not match or match[2] not in _ACCELERATION | _VELOCITY:
            raise GeohazError(
                f"level '{given}' needs a number and a known unit, as in 0.1g, 10%g, 40cm/s "
                "or sa1.0:0.2g"
            )
        velocity = match[2] in _VELOCITY
        imt = measure(prefix) if prefix else "pgv" if velocity else "pga"
        if velocity != (imt == "pgv"):
            raise GeohazError(f"level '{given}': {title_of(imt)} is measured in {unit_of(imt)}")
        try:
            value = plain_number(match[1]) * (_ACCELERATION | _VELOCITY)[match[2]]
        except GeohazError as error:
            raise GeohazError(f"level '{given}' {error}") from None
        if value <= 0:
            raise GeohazError(f"level '{given}' must be above zero")
        return cls(imt, float(f"{value:.6g}"), text.endswith("@rock"))

    @classmethod
    def in_name(cls, layer: str, value: float) -> "Level | None":
        """The level on rock that a layer is about; `value` is that of a layer of motion."""
        match = re.search(r"(pg[av]|sa[\d.]+)_(?:([\d.e+-]+)(?:g|cms)|[\d.e+]+yr)", layer)
        if match is None or not (match[2] or value > 0):
            return None
        return cls(match[1], float(match[2] or f"{value:.2g}"), rock=True)

    @property
    def name(self) -> str:
        """The level's part of a layer name, such as `pga_0.1g_rock`."""
        unit = unit_of(self.imt).replace("/", "")
        return f"{self.imt}_{self.value:g}{unit}" + "_rock" * self.rock

    @property
    def title(self) -> str:
        return f"{title_of(self.imt)} ≥ {self.value:g} {unit_of(self.imt)}" + " on rock" * self.rock

    def __str__(self) -> str:
        prefix = f"{self.imt}:" if self.imt.startswith("sa") else ""
        return f"{prefix}{self.value:g}{unit_of(self.imt)}" + "@rock" * self.rock
