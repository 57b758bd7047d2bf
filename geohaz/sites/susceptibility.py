"""How readily ground liquefies: the classes of Hazus (FEMA, Earthquake Model Technical Manual)."""

from typing import NamedTuple


class Susceptibility(NamedTuple):
    """In an M 7.5, with water 1.5 m down, the chance is `slope` x PGA + `intercept`, from 0 to 1.

    That is of the `share` of such ground that can liquefy at all.
    """

    name: str
    code: str
    slope: float  # per g
    intercept: float
    share: float


# A class is known by its place here, which is also its number in Hazus.
CLASSES = (
    Susceptibility("none", "N", 0, 0, 0),
    Susceptibility("very low", "VL", 4.16, -1.08, 0.02),
    Susceptibility("low", "L", 5.57, -1.18, 0.05),
    Susceptibility("moderate", "M", 6.67, -1.00, 0.10),
    Susceptibility("high", "H", 7.67, -0.92, 0.20),
    Susceptibility("very high", "VH", 9.09, -0.82, 0.25),
)
NONE, VERY_LOW, LOW, MODERATE, HIGH, VERY_HIGH = range(len(CLASSES))
