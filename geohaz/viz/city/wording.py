"""The phrases that the sections of a city's report share."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geohaz.geo import earth
from geohaz.messages.caveats import INCOMPLETE, dated
from geohaz.results.layer import Layer
from geohaz.sites import nehrp
from geohaz.viz.city.findings import CityFindings

_KM_IN_A_MILE = 1.609344
_DIRECTIONS = (
    "north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"
)  # fmt: skip
_FACTOR_EDGES = (1.2, 2.0, 4.0)
_FACTOR_WORDS = tuple(
    f"ground that amplifies {times}"
    for times in ("little", "1.2 to 2 times", "2 to 4 times", "over 4 times")
)


@dataclass(frozen=True)
class GroundClasses:
    """The class of each cell of land, from 0 for the softest. A cell with no ground has -1."""

    words: tuple[str, ...]
    of_cells: np.ndarray


class Wording:
    def __init__(self, found: CityFindings, uses_miles: bool) -> None:
        self.found, self.uses_miles = found, uses_miles

    @property
    def place(self) -> str:
        """Such as "Oakland", or "the area around Oakland" if its limits are not known."""
        area = self.found.area
        if not area.name:
            return "this area"
        return area.name if area.outline is not None else f"the area around {area.name}"

    @property
    def centre(self) -> str:
        return f"the centre of {self.found.area.name or 'the area'}"

    @property
    def years(self) -> float:
        return float(self.found.data.record.options["years"])

    @property
    def window(self) -> str:
        """Such as "in 50 years"."""
        return self.dated(f" in {self.years:,g} {'year' if self.years == 1 else 'years'}").strip()

    def dated(self, text: str) -> str:
        record = self.found.data.record
        return dated(text, record.caveats.limits, record.options.get("start"))

    def subject(self, layer: Layer) -> str:
        """Such as "Chance of severe shaking (intensity VIII) in 50 years"."""
        return self.dated(layer.title.removeprefix(INCOMPLETE))

    def distance(self, km: float) -> str:
        amount, unit = (km / _KM_IN_A_MILE, "miles") if self.uses_miles else (km, "km")
        if amount < 1.5:
            return f"1 {unit.removesuffix('s')}"
        return f"{amount:,.0f} {unit}"

    def radius(self, km: float) -> str:
        """A round number of km is an odd number of miles, so both are given."""
        return f"{self.distance(km)} ({km:g} km)" if self.uses_miles else self.distance(km)

    def bearing(self, start: tuple[float, float], end: tuple[float, float]) -> str:
        """Such as "3 miles south-east"; empty if the two places are all but one."""
        azimuth, _, metres = earth.GEOD.inv(*start, *end)
        return "" if metres < 800 else f"{self.distance(metres / 1000)} {direction(azimuth)}"

    @cached_property
    def ground(self) -> GroundClasses:
        """The ground goes by its Vs30, or by its amplification if any of it has no Vs30."""
        site = self.found.land.site
        vs30, factor = site["vs30"], site["amplification"]
        if np.isnan(vs30[site.has_ground]).any():
            classes = len(_FACTOR_EDGES) - np.digitize(factor, _FACTOR_EDGES)
            return GroundClasses(_FACTOR_WORDS[::-1], np.where(factor > 0, classes, -1))
        classes = np.digitize(vs30, nehrp.EDGES_VS30)
        return GroundClasses(nehrp.WORDS, np.where(site.has_ground, classes, -1))

    def ground_at(self, lon: float, lat: float) -> str:
        """Return the ground of the nearest cell of land."""
        land = self.found.land
        east = (earth.beside(land.lon, lon) - lon) * math.cos(math.radians(lat))
        number = self.ground.of_cells[np.hypot(east, land.lat - lat).argmin()]
        return self.ground.words[number] if number >= 0 else "not known"


def direction(azimuth: float) -> str:
    return _DIRECTIONS[round(azimuth / 45) % 8]


def span(layer: Layer, values: np.ndarray) -> str:
    """Such as "15% to 40%", or one value if the ends read the same."""
    low, high = (layer.text(float(value)) for value in (np.nanmin(values), np.nanmax(values)))
    return low if low == high else f"{low} to {high}"


def share(part: float) -> str:
    """A share of land or of people, which may be all or none of it."""
    if part >= 0.9995 or part == 0:
        return f"{part:.0%}"
    if part >= 0.995:
        return "over 99%"
    return "under 1%" if part < 0.005 else f"{part:.0%}"
