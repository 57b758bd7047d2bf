"""Finding a bundled county or town by its name."""

import difflib
import math
import re
import unicodedata
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from geohaz import earth
from geohaz.errors import GeohazError, log, some
from geohaz.io.read.basemap import packed, towns, towns_near
from geohaz.sites.area import Area
from geohaz.sites.grid import bounds_around
from geohaz.values import fold

_BAY_AREA = ["Alameda", "Contra Costa", "Marin", "Napa", "San Francisco", "San Mateo"]
_BAY_AREA += ["Santa Clara", "Solano", "Sonoma"]
_CITY_COUNTIES = {
    ("San Francisco", "CA"),
    ("Denver", "CO"),
    ("Broomfield", "CO"),
    ("Carson City", "NV"),
}
_FAR_LARGER = 20  # times the people of any namesake, for a town to be taken without asking
_SHORT_FORMS = {"saint": "st", "mount": "mt", "fort": "ft"}
_ACCENTS = dict.fromkeys(range(0x300, 0x370))
_YOURS = "give its limits with --area, or its extent with --bounds"


class Town(NamedTuple):
    name: str
    region: str
    code: str
    western: bool
    lon: float
    lat: float
    population: int

    def __str__(self) -> str:
        return f"{self.name}, {self.region}"

    @property
    def area(self) -> Area:
        """A square about its centre that holds most towns of its size."""
        half_km = round(min(max(0.025 * math.sqrt(self.population), 5), 42))
        bounds = bounds_around(np.array([self.lon]), np.array([self.lat]), half_km)
        description = f"a square {2 * half_km} km wide about {self}"
        return Area(self.name, description, bounds)


def name_key(name: object) -> str:
    """A name without its case, accents and punctuation."""
    words = re.split(r"\W+", unicodedata.normalize("NFKD", str(name)).lower().translate(_ACCENTS))
    return fold("".join(_SHORT_FORMS.get(word, word) for word in words))


def find_place(given: str) -> Area:
    """From NAME, NAME County, or either with a state or country after a comma."""
    name, _, region = (part.strip() for part in given.partition(","))
    key = name_key(name)
    if key.removeprefix("the") in ("bayarea", "sanfranciscobayarea"):
        outline = shapely.union_all([_counties(name_key(n), "CA")[0].outline for n in _BAY_AREA])
        return Area.of("the Bay Area", "the nine counties of the San Francisco Bay Area", outline)
    counties = _counties(key.removesuffix("county"), region)
    namesakes = _towns_in(key, region)
    if not namesakes:
        if len(counties) > 1:
            raise _ambiguous(given, [county.description.split(" (")[0] for county in counties])
        if not counties:
            raise _unknown(given, name, key)
        return counties[0]
    town = _foremost(given, namesakes)
    if (town.name, town.code) in _CITY_COUNTIES and town.western:
        return _counties(key, town.code)[0]
    others = [str(other) for other in namesakes if other is not town and other.western]
    others += [county.description.split(" (")[0] for county in counties]
    also = f" The name could also mean {'; '.join(others)}." if others else ""
    log.info("Took a square about %s; for its limits, give --area.%s", town, also)
    return town.area


def find_town(given: str) -> Town | None:
    """From NAME, or that with a state or country after a comma."""
    name, _, region = (part.strip() for part in given.partition(","))
    namesakes = _towns_in(name_key(name), region)
    return _foremost(given, namesakes) if namesakes else None


def _towns_in(key: str, region: str) -> list[Town]:
    return [town for town in _towns(key) if _is_in(region, town.code, town.region)]


def nearest_town(lon: float, lat: float) -> str:
    """Such as "2 km from the centre of Oakland, California"; empty if there is none near."""
    near = towns_near(bounds_around(np.array([lon]), np.array([lat]), 30))
    if not len(near):
        return ""
    km = earth.norm(earth.to_xyz(near["lon"], near["lat"]) - earth.to_xyz(lon, lat))
    best = int(np.argmin((km + 1) / near["population"].to_numpy().clip(1) ** 0.4))
    town = Town(*near.iloc[best])
    return f"{max(km[best], 1):.0f} km from the centre of {town}"


def _towns(key: str) -> list[Town]:
    return [Town(*row) for row in towns()[_town_keys() == key].itertuples(index=False)]


@cache
def _town_keys() -> np.ndarray:
    return np.array([name_key(name) for name in towns()["name"]], object)


def _counties(key: str, region: str) -> list[Area]:
    outlines, columns = packed("counties")
    western = towns()[towns()["western"] == 1]
    states = dict(zip(western["code"], western["region"]))
    found = []
    for outline, name, code in zip(outlines, columns["name"], columns["code"]):
        if name_key(name) == key and _is_in(region, code, states[code]):
            title = str(name) if (name, code) in _CITY_COUNTIES else f"{name} County"
            found.append(Area.of(title, f"{title}, {states[code]} (US Census, 2016)", outline))
    return found


def _is_in(region: str, *names: str) -> bool:
    return not region or name_key(region) in map(name_key, names)


def _foremost(given: str, namesakes: list[Town]) -> Town:
    """A western town comes first, unless one elsewhere is far larger."""
    rivals = [town for town in namesakes if town.western] or namesakes
    first, *rest = rivals
    is_clear = all(first.population >= _FAR_LARGER * other.population for other in rest)
    if is_clear and namesakes[0].population < _FAR_LARGER * max(first.population, 1):
        return first
    if len({str(town) for town in namesakes}) == 1:  # no qualifier could tell them apart
        log.info("Took the largest of %d places called %s.", len(namesakes), first)
        return first
    raise _ambiguous(given, list(dict.fromkeys(map(str, namesakes))))


def _ambiguous(given: str, choices: list[str]) -> GeohazError:
    return GeohazError(
        f"place '{given}' is ambiguous; choose from {some((repr(c) for c in choices), 20)}"
    )


def _unknown(given: str, name: str, key: str) -> GeohazError:
    close = [str(town) for town in _towns(key)]
    if not close:
        known = [*towns()["name"][towns()["western"] == 1]]
        known += [f"{county} County" for county in packed("counties")[1]["name"]]
        close = difflib.get_close_matches(
            name.title(), list(dict.fromkeys(known)), n=3, cutoff=0.75
        )
    hint = f"did you mean {' or '.join(map(repr, close[:5]))}? If not, " if close else ""
    return GeohazError(f"place '{given}' is no bundled county or town: {hint}{_YOURS}")
