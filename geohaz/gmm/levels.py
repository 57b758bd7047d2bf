"""Measures (`pga`, `pgv`, `sa1.0`) and levels of them (`0.1g`, `40cm/s@rock`, `mmi8`)."""

import re
from dataclasses import dataclass

import numpy as np

from geohaz.errors import GeohazError
from geohaz.gmm.mercalli import G_CM_S2, GRADES, Grade, grade_of, mercalli, motion_of
from geohaz.inputs.values import plain_number, tidy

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


def name_of(imt: str) -> str:
    """A measure, spelt out."""
    if imt.startswith("sa"):
        return f"spectral acceleration at {period_s(imt):g} s"
    return "peak ground velocity" if imt == "pgv" else "peak ground acceleration"


def meaning_of(imt: str) -> str:
    """A sentence that says what a measure is."""
    if imt == "pgv":
        return "Peak ground velocity (PGV) is the greatest speed at which the ground moves."
    if imt == "pga":
        return "Peak ground acceleration (PGA) is the ground's hardest jolt, with gravity as 1 g."
    period = period_s(imt)
    height = "low" if period < 0.5 else f"about {10 * period:.0f} storeys high"
    return (
        f"Spectral acceleration (SA) at {period:g} s is the jolt, with gravity as 1 g, to a "
        f"building that takes that long to sway to and fro: one that is {height}."
    )


def _intensity(text: str, given: object) -> float:
    numerals = [grade.numeral.lower() for grade in GRADES]
    if text in numerals:
        text = str(numerals.index(text) + 1)
    if not re.fullmatch(r"\d+([.,]\d+)?", text) or not 2 <= float(text.replace(",", ".")) <= 10:
        raise GeohazError(f"level '{given}' needs an intensity from 2 to 10, as in mmi8")
    return float(text.replace(",", "."))


@dataclass(frozen=True)
class Level:
    """A threshold, in g or cm/s. With `rock`, the site's ground is ignored.

    One that was given as a Mercalli `intensity` keeps that as its name.
    """

    imt: str
    value: float
    rock: bool = False
    intensity: float | None = None

    @classmethod
    def of_intensity(cls, intensity: float, imt: str = "pgv", rock: bool = False) -> "Level":
        return cls(imt, motion_of(intensity, imt), rock, intensity)

    @classmethod
    def parse(cls, given: object) -> "Level":
        text = tidy(given).lower().replace(" ", "").replace("sec", "s").replace("^", "")
        text = text.replace("²", "2").replace("/s/s", "/s2").lstrip(">=≥")
        if felt := re.fullmatch(r"(?:mmi|intensity)[:_]?(.*?)(@rock)?", text):
            return cls.of_intensity(_intensity(felt[1], given), rock=bool(felt[2]))
        prefix, _, rest = text.removesuffix("@rock").rpartition(":")
        match = re.fullmatch(r"([-+]?[\d.,]+(?:e[-+]?\d+)?)(.*)", rest)
        if not match or match[2] not in _ACCELERATION | _VELOCITY:
            raise GeohazError(
                f"level '{given}' needs a number and a known unit, as in 0.1g, 10%g, 40cm/s, "
                "sa1.0:0.2g or mmi8"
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

    @property
    def name(self) -> str:
        """The level's part of a layer name, such as `pga_0.1g_rock`."""
        name = f"{self.imt}_{self.value:g}{unit_of(self.imt).replace('/', '')}"
        if self.intensity is not None:
            name = f"mmi{self.intensity:g}"
        return f"{name}_rock" if self.rock else name

    @property
    def grade(self) -> Grade | None:
        """The nearest intensity. A spectral acceleration has none."""
        if self.imt.startswith("sa"):
            return None
        return grade_of(float(mercalli(self.imt, np.log(np.array(max(self.value, 1e-9))))) + 1e-9)

    @property
    def amount(self) -> str:
        digits = 6 if self.intensity is None else 2
        return f"{float(f'{self.value:.{digits}g}'):g} {unit_of(self.imt)}"

    @property
    def words(self) -> str:
        """Such as "severe shaking (intensity VIII)"."""
        where = " on rock" if self.rock else ""
        if self.grade is None:
            return f"a {name_of(self.imt)} of {self.amount}{where}"
        size = f"{self.amount}, about intensity {self.grade.numeral}"
        if self.intensity is not None:
            whole = self.intensity == round(self.intensity)
            size = f"intensity {self.grade.numeral if whole else f'{self.intensity:g}'}"
        return f"{self.grade.word} shaking ({size}){where}"

    @property
    def meaning(self) -> str:
        """Sentences that define it."""
        return (
            f"The level is a {title_of(self.imt)} of {self.amount} or more. {meaning_of(self.imt)}"
        )

    @property
    def effect(self) -> str:
        """A sentence on what such shaking does, if that can be said."""
        if self.grade is None:
            return ""
        return f"{self.grade.word.capitalize()} shaking {self.grade.effect}."

    def __str__(self) -> str:
        prefix = f"{self.imt}:" if self.imt.startswith("sa") else ""
        text = f"{prefix}{self.value:g}{unit_of(self.imt)}"
        if self.intensity is not None:
            text = f"mmi{self.intensity:g}"
        return f"{text}@rock" if self.rock else text
