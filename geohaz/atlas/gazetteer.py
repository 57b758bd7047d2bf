"""Finding a bundled county or town by its name."""

import difflib
import math
import re
from contextlib import suppress
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from geohaz.atlas.basemap import LARGE_TOWN, WESTERN_STATES, packed, towns, towns_near
from geohaz.atlas.place_names import UNITED_STATES, ParsedName, name_key, readings
from geohaz.errors import GeohazError, log, some
from geohaz.geo import earth
from geohaz.sites.area import Area
from geohaz.sites.grid import bounds_around

_BAY_AREA = ["Alameda", "Contra Costa", "Marin", "Napa", "San Francisco", "San Mateo"]
_BAY_AREA += ["Santa Clara", "Solano", "Sonoma"]
_CITY_COUNTIES = {
    ("San Francisco", "CA"),
    ("Denver", "CO"),
    ("Broomfield", "CO"),
    ("Carson City", "NV"),
}
_FAR_LARGER = 20  # times the people of any namesake, for a town to be taken without asking
_STATES_THAT_ARE_CITIES = {"New York", "Washington"}
_RENAMED = {"Bangalore": "Bengaluru", "Bombay": "Mumbai", "Calcutta": "Kolkata", "Kiev": "Kyiv"}
_RENAMED |= {"Madras": "Chennai", "Rangoon": "Yangon", "Saigon": "Ho Chi Minh City"}
_MOST_OTHERS = 6
_OFFSHORE_DEG = 0.05  # a town's centre may lie so far outside its county's outline
_BORDER_DEG = 0.002  # the outlines of the states are good to this
_YOURS = "give its limits with --area, or its extent with --bounds"


class UnknownPlace(GeohazError):
    """The name is not that of any bundled place."""


class State(NamedTuple):
    """A state or a territory of the United States, with its postal and its Census code."""

    name: str
    code: str
    fips: str
    outline: shapely.Geometry


class Town(NamedTuple):
    """`region` is its state or its country. `province` holds the code and name of any province."""

    name: str
    region: str
    code: str
    western: bool
    lon: float
    lat: float
    population: int
    province: str

    def __str__(self) -> str:
        return f"{self.name}, {self.region}"

    @property
    def state(self) -> State | None:
        return next((s for s in states() if (s.name, s.code) == (self.region, self.code)), None)

    @property
    def county(self) -> str:
        return county_at(shapely.Point(self.lon, self.lat), self.code) if self.state else ""

    @property
    def is_foremost(self) -> bool:
        return bool(self.western) or self.population >= LARGE_TOWN

    @property
    def within(self) -> str:
        """Such as "Alameda County, California"."""
        return ", ".join(filter(None, (self.county, self.province.partition(" ")[2], self.region)))

    def is_meant_by(self, reading: ParsedName) -> bool:
        labels = [self.code, self.region, *self.province.split(" ", 1)]
        if self.state is None:
            return reading.fits(labels)
        return reading.fits([*labels, self.county, UNITED_STATES], self.region)

    @property
    def area(self) -> Area:
        """A square about its centre that holds most towns of its size."""
        half_km = round(min(max(0.025 * math.sqrt(self.population), 5), 42))
        bounds = bounds_around(np.array([self.lon]), np.array([self.lat]), half_km)
        description = f"a square {2 * half_km} km wide around {self}"
        return Area(self.name, description, bounds, within=self.within)


def find_place(given: str, must_be_clear: bool = False) -> Area:
    """Return a county's outline, or a square about a town."""
    found = look_up(given, must_be_clear)
    if isinstance(found, Area):
        return found
    log.info("Took a square around %s, because its limits are not known.", found)
    return found.area


def look_up(given: str, must_be_clear: bool = False) -> Town | Area:
    """Return the town or the county that a name stands for.

    Of towns that share both a name and a state, the largest is taken unless `must_be_clear`.
    The West and the large towns are searched first. They were bundled first, and a name must keep
    its meaning.
    """
    name = " ".join(given.split()).title()
    if name in {state.name for state in states()} - _STATES_THAT_ARE_CITIES:
        raise GeohazError(
            f"place '{given}' is a state; name a town or a county. To map the state, {_YOURS}"
        )
    with suppress(GeohazError):
        return _look_up(given, must_be_clear, only_foremost=True)
    return _look_up(given, must_be_clear, only_foremost=False)


def _look_up(given: str, must_be_clear: bool, only_foremost: bool) -> Town | Area:
    for reading in readings(given):
        if reading.key.removeprefix("the") in ("bayarea", "sanfranciscobayarea"):
            return _bay_area()
        every = [] if reading.kind == "town" else _counties(reading)
        if "parish" in given.lower():
            every = [one for one in every if one.name.endswith("Parish")] or every
        counties = [one for one in every if _is_western(one) or not only_foremost]
        if namesakes := _towns_of(reading, only_foremost):
            town = _foremost(given, namesakes, must_be_clear)
            return _town_or_its_county(town, _towns_of(reading, False), every)
        if len(counties) > 1:
            raise ambiguous(given, [f"{county.name}, {county.within}" for county in counties])
        if counties:
            _tell_of_others(counties[0], [one for one in every if one is not counties[0]])
            return counties[0]
    raise UnknownPlace(given) if only_foremost else _unknown(given)


def _is_western(county: Area) -> bool:
    return any(state.name == county.within for state in states() if state.code in WESTERN_STATES)


def find_town(given: str) -> Town | None:
    found = (_towns_of(reading, only) for only in (True, False) for reading in readings(given))
    namesakes = next(filter(None, found), None)
    return _foremost(given, namesakes, must_be_clear=False) if namesakes else None


def nearest_town(lon: float, lat: float) -> str:
    """Such as "2 km from the centre of Oakland, California"; empty if there is none near."""
    near = towns_near(bounds_around(np.array([lon]), np.array([lat]), 30))
    if not len(near):
        return ""
    km = earth.norm(earth.to_xyz(near["lon"], near["lat"]) - earth.to_xyz(lon, lat))
    best = int(np.argmin((km + 1) / near["population"].to_numpy().clip(1) ** 0.4))
    town = Town(*near.iloc[best])
    return f"{max(km[best], 1):.0f} km from the centre of {town}"


@cache
def states() -> list[State]:
    outlines, columns = packed("states")
    names, codes, numbers = (columns[key].tolist() for key in ("name", "code", "fips"))
    return list(map(State, names, codes, numbers, outlines))


def states_under(shape: shapely.Geometry) -> list[State]:
    """Return the states that a shape in degrees reaches into, with the largest share first.

    A shape that only lies along a border does not reach into the state beyond.
    """
    near = shape.envelope.buffer(5 * _BORDER_DEG, join_style="mitre")
    parts = [(state, state.outline & near) for state in states() if state.outline.intersects(near)]
    inner = [(state, part) for state, part in parts if part.buffer(-_BORDER_DEG).intersects(shape)]
    touched = inner or [(state, part) for state, part in parts if part.intersects(shape)]
    return [state for state, part in sorted(touched, key=lambda pair: -(pair[1] & shape).area)]


def regions_at(shape: shapely.Geometry) -> list[str]:
    """Return the labels of the county and the state that a shape lies in, if it is American."""
    if shape is None or not (found := states_under(shape)):
        return []
    county = county_at(shape.representative_point(), found[0].code)
    return [county, found[0].name, found[0].code, UNITED_STATES]


def county_at(point: shapely.Point, state_code: str) -> str:
    """Return the name of a state's county at a place; empty if its counties are not bundled."""
    outlines, columns = packed("counties")
    own = np.flatnonzero(columns["code"] == state_code)
    distances = shapely.distance(outlines[own], point)
    if not len(own) or distances.min() > _OFFSHORE_DEG:
        return ""
    return _county_title(own[distances.argmin()])


def ambiguous(given: str, choices: list[str]) -> GeohazError:
    return GeohazError(
        f"place '{given}' is ambiguous; choose from {some((repr(c) for c in choices), 20)}"
    )


def _bay_area() -> Area:
    nine = [_counties(ParsedName(name, ("CA",), "county"))[0].outline for name in _BAY_AREA]
    description = "the nine counties of the San Francisco Bay Area"
    return Area.of("the Bay Area", description, shapely.union_all(nine), "California")


def _town_or_its_county(town: Town, namesakes: list[Town], counties: list[Area]) -> Town | Area:
    if (town.name, town.code) in _CITY_COUNTIES and town.western:
        return _counties(ParsedName(town.name, (town.code,), "county"))[0]
    _tell_of_others(town, [*(one for one in namesakes if one != town and one.state), *counties])
    return town


def _tell_of_others(taken: Town | Area, others: list[Town | Area]) -> None:
    if others:
        names = [f"{one.name}, {one.within}" for one in others[:_MOST_OTHERS]]
        more = f"; and {len(others) - len(names)} more" if others[_MOST_OTHERS:] else ""
        text = "Took %s, %s. The name could also mean %s%s."
        log.info(text, taken.name, taken.within, "; ".join(names), more)


def _towns_of(reading: ParsedName, only_foremost: bool) -> list[Town]:
    if reading.kind == "county":
        return []
    named = (town for town in _towns(reading.key) if town.is_foremost or not only_foremost)
    return [town for town in named if not reading.regions or town.is_meant_by(reading)]


@lru_cache(maxsize=32)
def _towns(key: str) -> list[Town]:
    """Keys take long to make. So a name in plain letters must first begin as the key does."""
    near = [
        not name[0].isascii() or not name[0].isalpha() or name[0].lower() == key[:1]
        for name in towns()["name"].tolist()
    ]
    return [
        Town(*row) for row in towns()[near].itertuples(index=False) if name_key(row.name) == key
    ]


def _counties(reading: ParsedName) -> list[Area]:
    outlines, columns = packed("counties")
    state_names = {state.code: state.name for state in states()}
    found = []
    for number in _counties_by_key().get(reading.key, ()):
        code = columns["code"][number]
        if reading.fits([code, UNITED_STATES], state := state_names[code]):
            title = _county_title(number)
            description = f"{title}, {state} (US Census, 2016)"
            found.append(Area.of(title, description, outlines[number], state))
    return found


@cache
def _counties_by_key() -> dict[str, list[int]]:
    """A city that belongs to no county, as in Virginia, is found as a town."""
    columns, found = packed("counties")[1], dict[str, list[int]]()
    for number, (name, code, title) in enumerate(zip(*map(columns.get, ("name", "code", "title")))):
        if name != title or (name, code) in _CITY_COUNTIES:
            found.setdefault(name_key(name), []).append(number)
    return found


def _county_title(number: int) -> str:
    name, code, title = (packed("counties")[1][key][number] for key in ("name", "code", "title"))
    return str(name if (name, code) in _CITY_COUNTIES else title)


def _foremost(given: str, namesakes: list[Town], must_be_clear: bool) -> Town:
    """A western town comes first, unless one elsewhere is far larger.

    If the name `must_be_clear`, a town is never taken in place of a larger American one.
    """
    rivals = [town for town in namesakes if town.western] or namesakes
    first, *rest = rivals
    is_clear = all(first.population >= _FAR_LARGER * other.population for other in rest)
    if must_be_clear and any(t.state and t.population > first.population for t in namesakes):
        is_clear = False
    if is_clear and namesakes[0].population < _FAR_LARGER * max(first.population, 1):
        return first
    choices = list(dict.fromkeys(map(str, namesakes)))
    if len(choices) == 1 and must_be_clear:
        choices = list(dict.fromkeys(f"{town.name}, {town.within}" for town in namesakes))
    if len(choices) > 1:
        raise ambiguous(given, choices)
    log.info("Took the largest of %d places called %s.", len(namesakes), first)
    return first


def _unknown(given: str) -> UnknownPlace:
    every = list(readings(given))
    with_region = [reading for reading in every[:1] if reading.regions]
    close = list(dict.fromkeys(str(town) for one in with_region for town in _towns(one.key)))
    if every and not close:
        known = [*towns()["name"][towns()["region"].isin([state.name for state in states()])]]
        known += packed("counties")[1]["title"].tolist()
        close = difflib.get_close_matches(
            every[0].name.title(), list(dict.fromkeys(known)), n=3, cutoff=0.75
        )
    if renamed := _RENAMED.get(every[0].name.title()):
        close = [renamed]
    hint = f"did you mean {' or '.join(map(repr, close[:5]))}? If not, " if close else ""
    if re.fullmatch(r"\d{5}(-\d{4})?", given.strip()):
        hint = "a ZIP code does not work, so type the town's name, or "
    elif not close and len(every[0].name) <= 3:
        hint = "type its name in full, or "
    return UnknownPlace(
        f"place '{given}' is not a town or a county that geohaz knows: {hint}{_YOURS}"
    )
