"""The properties that a site can have.

A property has one name, which serves as its option, as its column in a table of sites, and as its
key in `SiteParams`. A new numeric property is an entry in `MAPPED`. Its option then
takes a number, a raster, polygons or points, and a table of sites can give it as a column.
"""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

SPEEDS = {"m/s": 1.0, "ft/s": 0.3048, "fps": 0.3048, "km/s": 1000.0}
VS30_LIMITS = (50.0, 4000.0)

_KILOMETRES = {"km": 1.0, "m": 0.001}


class SiteProperty(NamedTuple):
    """A property is a number within `limits`. If it has no limits, it is a flag or a class."""

    meaning: str
    limits: tuple[float, float] | None = None
    units: Mapping[str, float] = {}  # the factor for each unit; the property's own unit is first
    headings: tuple[str, ...] = ()  # the other names that its column may have
    default: float = math.nan  # NaN leaves the choice to each ground-motion model
    with_none: str = "none"  # what the models then do
    offset: float | None = None  # if it is known, hazard is close to linear in ln(value + offset)
    greater_is_worse: bool = True  # where two values compete for one place, the worse one wins
    zero_means: str = ""  # what a value of 0 is taken for, if 0 is often a mark for "not known"
    option_group: str = "Ground"

    @property
    def unit(self) -> str:
        return next(iter(self.units), "")

    @property
    def log_offset(self) -> float:
        """What is added to a value before its logarithm is taken. The sum is always positive."""
        least, greatest = self.limits or (1, 1)
        return self.offset or (0 if least > 0 else greatest - 2 * least)

    @property
    def default_words(self) -> str:
        return self.with_none if math.isnan(self.default) else f"{self.default:g} {self.unit}"

    def is_number(self, given: object) -> bool:
        """Return whether an option's value is one number, and not a file or a table."""
        units = "|".join(self.units)
        pattern = rf"[-+]?[\d.,]+(e[-+]?\d+)? ?({units})?|nan|inf"
        return bool(re.fullmatch(pattern, str(given)[:40].strip(), re.IGNORECASE))


# OpenQuake's site models have z1pt0, in metres, and z2pt5. Those of the USGS have z1p0 and z2p5.
MAPPED = {
    "z1_km": SiteProperty(
        "Depth to a shear velocity of 1 km/s",
        limits=(0, 10),
        units=_KILOMETRES,
        with_none="the depth that is typical for the site's Vs30",
        headings=("z1p0", "z1pt0", "z1.0", "z1.0_km", "z1.0_m", "z1_m"),
        offset=0.01,
    ),
    "z25_km": SiteProperty(
        "Depth to a shear velocity of 2.5 km/s",
        limits=(0, 20),
        units=_KILOMETRES,
        with_none="the depth that is typical for the site's Vs30",
        headings=("z2p5", "z2pt5", "z2.5", "z2.5_m"),
        offset=5.0,
        zero_means="hard rock at the surface",
    ),
    "zsed_km": SiteProperty(
        "Thickness of the sediment of the Atlantic and Gulf coastal plain",
        limits=(0, 25),
        units=_KILOMETRES,
        headings=("zsed", "z_sed", "zsed_m"),
        offset=0.1,
    ),
    "water_table_m": SiteProperty(
        "Depth to the water table",
        limits=(0, 100),
        units={"m": 1.0, "ft": 0.3048},
        headings=("water_table_ft",),
        default=1.5,
        offset=13.0,
        greater_is_worse=False,
        option_group="Liquefaction",
    ),
}
SITE_PROPERTIES = {
    "vs30": SiteProperty(
        "Vs30", VS30_LIMITS, SPEEDS, ("vs30_ms", "vs30_mps"), greater_is_worse=False
    ),
    "amplification": SiteProperty("Amplification", (0.05, 50), headings=("ahsa",)),
    **MAPPED,
    "vs30_measured": SiteProperty("Whether the Vs30 was measured", headings=("vsInf", "vs30Type")),
    "backarc": SiteProperty("Whether it lies behind a volcanic arc"),
    "susceptibility": SiteProperty(
        "Susceptibility to liquefaction",
        headings=(
            "LIQ",
            "liq_susc_cat",
            "suscept",
            "susceptibi",
            "liquefaction",
            "liquefaction_susceptibility",
        ),
    ),
}
