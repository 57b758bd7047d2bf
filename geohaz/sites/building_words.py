"""Types of building, code levels and occupancies, as people write them."""

import difflib
import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from geohaz.errors import GeohazError
from geohaz.inputs.values import fold, tidy
from geohaz.messages.prose import listed
from geohaz.sites.buildings import (
    CODE_LEVELS,
    HEIGHTS,
    STRUCTURES,
    Building,
    by_code_level,
    repair_costs,
)

# Other words for each structure, beside its own.
_ALSO = {
    "W1": "wood home, wooden house, timber house, wood frame house, light wood frame, "
    "wood light frame",
    "W2": "wood commercial, commercial wood, wood industrial, wood commercial and industrial, "
    "heavy timber, wood school, wood apartment, w1a",
    "S1": "steel moment resisting frame",
    "S2": "braced steel frame, braced frame",
    "S3": "steel light frame, light steel frame, light metal, metal, pre-engineered metal",
    "S4": "steel frame with concrete shear wall",
    "S5": "steel frame with infill, steel frame with unreinforced masonry infill",
    "C1": "concrete moment resisting frame, reinforced concrete moment frame",
    "C2": "concrete wall, concrete frame with shear wall, reinforced concrete shear wall",
    "C3": "concrete frame with infill, concrete frame with unreinforced masonry infill",
    "PC1": "tilt-up, tilt-up concrete, precast tilt-up, precast concrete tilt-up",
    "PC2": "precast frame",
    "RM1": "reinforced brick, reinforced block, reinforced concrete block, reinforced cmu",
    "URM": "unreinforced brick, unreinforced block, unreinforced stone, "
    "unreinforced brick masonry, non-reinforced masonry",
    "MH": "manufactured home, manufactured housing, trailer",
}
# These words could mean another structure too, so a run says which one it took.
_LOOSELY = {
    "W1": "wood, wooden, wood shear wall, wood frame, wood framed, timber, timber frame, "
    "type v, type va, type vb",
    "S1": "steel frame",
    "C1": "concrete frame, reinforced concrete frame",
    "PC2": "precast, precast concrete",
    "URM": "brick, old brick, brick shop, old brick shop, brick masonry, stone, adobe",
    "MH": "modular, modular classroom, portable, portable classroom, relocatable, "
    "relocatable classroom, dsa relocatable, dsa portable, wood portable, wood relocatable",
}
_FAMILIES = {
    "wood|timber": ("W1", "W2"),
    "steel": ("S1", "S2", "S3", "S4", "S5"),
    "masonry|cmu|block|brick": ("RM1", "RM2", "URM"),
    "concrete": ("C1", "C2", "C3", "PC1", "PC2"),
    "mobile": ("MH", "W2", "S3"),
}
_FILLERS = r"\b(an?|buildings?|bldg|construction|structure|bearing walls?|stucco|siding)\b"
_OF_HEIGHTS = {"L": r"low\W?rise", "M": r"(?:mid|medium)\W?rise", "H": r"high\W?rise"}
_OCCUPANCIES = {
    "RES1": "house, home, single family, residential",
    "RES2": "mobile home",
    "RES3": "apartments, multi-family, flats",
    "RES4": "hotel, motel",
    "RES5": "dormitory, jail",
    "RES6": "nursing home",
    "COM1": "shop, store, retail, commercial",
    "COM2": "warehouse, wholesale",
    "COM4": "office, admin, administration",
    "COM5": "bank",
    "COM6": "hospital",
    "COM7": "clinic",
    "COM8": "restaurant, recreation",
    "COM9": "theatre, theater",
    "COM10": "parking",
    "IND2": "factory, industrial",
    "AGR1": "farm, agriculture",
    "REL1": "church, religious",
    "GOV1": "government, library, city hall",
    "GOV2": "fire station, police station, emergency",
    "EDU1": "school, education, educational, elementary school, middle school, high school, "
    "classroom, gym, gymnasium, cafeteria",
    "EDU2": "college, university",
}


class BuildingType(NamedTuple):
    """The `height` is empty if the words gave none. Words that `are_loose` fit other types too."""

    structure: str
    height: str = ""
    are_loose: bool = False

    @property
    def lacks_height(self) -> bool:
        return not self.height and bool(STRUCTURES[self.structure].storeys)

    def used_as(self, occupancy: float) -> "BuildingType":
        """A building that is only said to be wood is not a house if it has some other use."""
        is_other_use = occupancy > list(repair_costs()).index("RES2")
        if self.are_loose and self.structure == "W1" and is_other_use:
            return self._replace(structure="W2")
        return self

    def code(self, storeys: float = 1) -> str:
        """Return the type's code. If its words gave no height, the `storeys` decide that."""
        if not self.lacks_height:
            return self.structure + self.height
        heights = STRUCTURES[self.structure].storeys
        return self.structure + [name for name, least in heights.items() if least <= storeys][-1]


def _key(text: str) -> str:
    """Return words without their case, punctuation, plural and fillers."""
    return fold(re.sub(r"(?<=\w{3})s\b", "", re.sub(_FILLERS, " ", text.lower())))


@cache
def _types() -> dict[str, BuildingType]:
    found = {}
    for code, structure in STRUCTURES.items():
        for text in (code, structure.words, *_ALSO.get(code, "").split(", ")):
            found[text] = BuildingType(code)
        found |= {code + height: BuildingType(code, height) for height in structure.storeys}
    for code, texts in _LOOSELY.items():
        found |= dict.fromkeys(texts.split(", "), BuildingType(code, are_loose=True))
    return {_key(text): one for text, one in found.items() if text}


def type_of(cell: object) -> BuildingType:
    """Read a code such as URML, or words such as "mid-rise concrete frame"."""
    text, height = tidy(cell).lower(), ""
    for name, pattern in _OF_HEIGHTS.items():
        if re.search(pattern, text):
            text, height = re.sub(pattern, " ", text), name
    storeys = re.search(r"(\d+)\W?stor(?:e?y|ies)", text)
    text = text.replace(storeys[0], " ") if storeys else text
    text = re.sub(r"^(urm|[cs][1-5]|pc[12])a$", r"\1", text)  # ASCE 41 marks light floors with an A
    # A code may come with its own description, as in "W1 - Wood, light frame".
    code = re.match(r"\s*([a-z]{1,2}\d[lmh]?|urm[lm]?|mh)\s*[-(]\s*[a-z]{2}", text)
    if (found := _types().get(_key(code[1] if code else text))) is None:
        if re.fullmatch(r"type\W*(i{1,3}|iv|[1-4])(\W*[abn])?", text):
            raise GeohazError(
                "is a class of fire resistance, which does not say how a building resists shaking. "
                "Write its structure, such as concrete shear wall or steel braced frame"
            )
        raise GeohazError(f"is not a known type of building; the nearest are {_nearest(text)}")
    heights = STRUCTURES[found.structure].storeys
    if storeys and found.lacks_height:
        return found._replace(height=found.code(max(int(storeys[1]), 1))[-1])
    if height and found.lacks_height:
        if height not in heights:
            choices = listed([HEIGHTS[name] for name in heights])
            raise GeohazError(f"has no curves at that height; it has them for {choices}")
        return found._replace(height=height)
    return found


def _nearest(text: str) -> str:
    """Return the structures of the material that is named, or else those spelt most alike."""
    families = (codes for pattern, codes in _FAMILIES.items() if re.search(pattern, text))
    alike = difflib.get_close_matches(_key(text), _types(), n=8, cutoff=0)
    codes = (
        next(families, None) or list(dict.fromkeys(_types()[key].structure for key in alike))[:4]
    )
    return ", ".join(map(_named, codes))


def others_like(structure: str) -> list[str]:
    """Return the other structures that a structure could be mistaken for."""
    family = next(codes for codes in _FAMILIES.values() if structure in codes)
    return [_named(code) for code in family if code != structure][:2]


def _named(structure: str) -> str:
    return f"{structure} ({STRUCTURES[structure].words})"


def code_level_of(cell: object) -> str:
    """Read words such as "Pre-Code" or "high", or an abbreviation of Hazus's such as HC."""
    key = fold(cell).removesuffix("code")
    for level in CODE_LEVELS:
        if key in (level, level[0], f"{level[0]}c", level[:3]):
            return level
    if fold(cell) == "nocode":
        return "pre"
    raise GeohazError(f"has no known code level; choose from {', '.join(CODE_LEVELS)}")


def building_at(building_type: str, level: str) -> Building:
    if level not in (levels := by_code_level(building_type)):
        raise GeohazError(
            f"has no curves: no {level} code allows the type {building_type}, so choose from "
            f"{', '.join(levels)}. For a strengthened building, give the type that an engineer "
            "says it now acts as"
        )
    return levels[level]


def building_of(text: object) -> Building:
    """Read `TYPE:LEVEL`. A type that gives no height is low-rise."""
    kind, colon, level = str(text).rpartition(":")
    if not colon:
        levels = by_code_level(type_of(text).code())
        raise GeohazError(
            f"needs a code level too, as in {text}:{next(iter(levels))}; choose from "
            f"{', '.join(levels)}"
        )
    return building_at(type_of(kind).code(), code_level_of(level))


def level_by_year(building_type: str, year: float) -> str:
    """Return the SimCenter's code level for a year, within those that the type can have."""
    if year >= 1975:
        level = "high"
    elif year >= 1940 or building_type == "W1":
        level = "moderate"
    else:
        level = "low"
    levels = by_code_level(building_type)
    return level if level in levels else list(levels)[-1]


@cache
def _occupancies() -> Mapping[str, str]:
    words = {text: code for code, texts in _OCCUPANCIES.items() for text in texts.split(", ")}
    return {code: code for code in repair_costs()} | words


def occupancy_of(cell: object) -> int | None:
    """Return the row of the costs, from a code such as EDU1 or a word such as "school".

    Other words give None. A code that does not exist is refused.
    """
    by_key = {_key(text): text for text in _occupancies()}
    key = re.sub(r"(?<=^res3)[a-f]$", "", _key(tidy(cell)))  # Hazus splits RES3 by its size
    if key not in by_key and re.fullmatch(r"[a-z]{3}\d+", key):
        nearest = difflib.get_close_matches(key.upper(), repair_costs(), n=3, cutoff=0)
        raise GeohazError(f"is not an occupancy of Hazus; the nearest are {', '.join(nearest)}")
    if key not in by_key:
        return None
    return list(repair_costs()).index(_occupancies()[by_key[key]])
