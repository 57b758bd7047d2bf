"""Kinds of building, with their fragility curves and their costs of repair.

The tables are FEMA's, from Hazus 6.1, as the NHERI SimCenter's Damage and Loss Model Library has
them. A site holds its building as that building's `number`, which is its row of the curves.
"""

import csv
from functools import cache
from typing import NamedTuple

import numpy as np

from geohaz.inputs import bundled

BUILDING, OCCUPANCY, VALUE = "building", "occupancy", "value"  # the names in `SiteParams`

# The often quoted 0.64 includes the scatter of the shaking, which the hazard integral already has.
BETA = 0.4
CREDIT = (
    "FEMA's Hazus 6.1 curves in peak ground acceleration, from the NHERI SimCenter's Damage and "
    "Loss Model Library"
)
RANK_COLUMN = "damage_rank"
UNANCHORED = (
    "A mobile home or a portable is taken to stand loose on piers, from which it can fall. One "
    "that is bolted to a foundation is much less likely to be damaged."
)
SCREENING = (
    "The damage figures are a screening, for ranking buildings. They are not Hazus (FEMA's full "
    "study of losses), not an engineer's assessment and not an estimate for insurance."
)
DAMAGE_LIMITS = (
    SCREENING,
    f"Damage is from shaking alone, by {CREDIT}. Those curves are for typical American buildings, "
    "in about a magnitude 7 on soil. A loss could be several times too high or too low.",
)

# Each damage state, with what it looks like.
STATES = {
    "slight": "Plaster and walls have fine cracks. The building can be used, and repairs are minor",
    "moderate": "Walls have large cracks, and chimneys or parapets may fall. The building may "
    "close while it is inspected and repaired",
    "extensive": "Walls, beams or columns are badly broken. The building is unsafe to use, and "
    "needs major repairs",
    "complete": "The building cannot be repaired, is in danger of collapse, or has collapsed. Most "
    "buildings with this much damage have not collapsed",
}
LAYER_OF_STATE = {state: f"probability_damage_{state}" for state in STATES}
LOSS_LAYER, CLASS_LAYER = "annual_loss", "building_class"
RANKED_STATE = "extensive"

# From the weakest to the strongest.
CODE_LEVELS = {
    "pre": "no earthquake code",
    "low": "a low earthquake code",
    "moderate": "a moderate earthquake code",
    "high": "a high earthquake code",
}
HEIGHTS = {"L": "low-rise", "M": "mid-rise", "H": "high-rise"}


class Structure(NamedTuple):
    """A way of building. `storeys` has the least number of storeys of each of its heights.

    Its costs of repair are those of its usual `occupancy`, unless a site gives its own.
    """

    words: str
    occupancy: str
    storeys: dict[str, int] = {}


_TO_HIGH = {"L": 1, "M": 4, "H": 8}
STRUCTURES = {
    "W1": Structure("wood house", "RES1"),
    "W2": Structure("large wood building", "COM1"),
    "S1": Structure("steel moment frame", "COM4", _TO_HIGH),
    "S2": Structure("steel braced frame", "COM4", _TO_HIGH),
    "S3": Structure("light steel building", "IND2"),
    "S4": Structure("steel frame with concrete walls", "COM4", _TO_HIGH),
    "S5": Structure("steel frame with masonry infill", "COM4", _TO_HIGH),
    "C1": Structure("concrete moment frame", "COM4", _TO_HIGH),
    "C2": Structure("concrete shear wall building", "COM4", _TO_HIGH),
    "C3": Structure("concrete frame with masonry infill", "COM4", _TO_HIGH),
    "PC1": Structure("concrete tilt-up building", "IND2"),
    "PC2": Structure("precast concrete frame", "COM4", _TO_HIGH),
    "RM1": Structure("reinforced masonry building", "COM1", {"L": 1, "M": 4}),
    "RM2": Structure("reinforced masonry building with precast floors", "COM1", _TO_HIGH),
    "URM": Structure("unreinforced masonry building", "COM1", {"L": 1, "M": 3}),
    "MH": Structure("mobile home", "RES2"),
}


class Building(NamedTuple):
    """`medians_g` has the PGA at which half of such buildings reach each of the damage states."""

    number: int
    structure: str
    height: str  # it is empty for a structure that has only one
    code_level: str
    medians_g: tuple[float, ...]

    @property
    def type(self) -> str:
        return self.structure + self.height

    @property
    def type_words(self) -> str:
        """Such as "low-rise steel moment frame"."""
        return f"{HEIGHTS.get(self.height, '')} {STRUCTURES[self.structure].words}".strip()

    @property
    def words(self) -> str:
        """Such as "wood house built to a high earthquake code"."""
        return f"{self.type_words} built to {CODE_LEVELS[self.code_level]}"

    def __str__(self) -> str:
        return f"{self.type}:{self.code_level}"


def _table(name: str) -> list[dict[str, str]]:
    with (bundled.ROOT / "buildings" / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def buildings() -> list[Building]:
    """Return every type at every code level that has curves."""
    found = []
    for number, row in enumerate(_table("fragility.csv")):
        code = row["building_type"]
        structure, height = (code, "") if code in STRUCTURES else (code[:-1], code[-1])
        medians = tuple(float(row[f"{state}_g"]) for state in STATES)
        found.append(Building(number, structure, height, row["code_level"], medians))
    return found


@cache
def by_code_level(building_type: str) -> dict[str, Building]:
    """Return the buildings of one type, from the weakest code up."""
    own = {one.code_level: one for one in buildings() if one.type == building_type}
    return {level: own[level] for level in CODE_LEVELS if level in own}


@cache
def repair_costs() -> dict[str, tuple[float, ...]]:
    """Return each occupancy's cost of repair in each state, as a share of the building's value."""
    rows = _table("repair_costs.csv")
    return {row["occupancy"]: tuple(float(row[state]) for state in STATES) for row in rows}


def costs_of(numbers: np.ndarray, occupancy: np.ndarray) -> np.ndarray:
    """Return the costs (sites, states). An `occupancy` is a row of the costs, or NaN if unknown."""
    codes = list(repair_costs())
    usual = np.array([codes.index(STRUCTURES[one.structure].occupancy) for one in buildings()])
    rows = np.where(np.isnan(occupancy), usual[numbers], occupancy).astype(int)
    return np.array([*repair_costs().values()])[rows]
