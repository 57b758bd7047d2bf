"""What every map of the ground has in common, and the geologic units of the Bay Area."""

import math
from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geohaz.sites.grid import Bounds, Grid, Tile
from geohaz.sites.params import ROCK_VS30, SITE_CLASS, SiteParams
from geohaz.sites.susceptibility import MODERATE, NONE, VERY_HIGH, VERY_LOW


class Unit(NamedTuple):
    """A kind of ground. NaN is a value that is not known.

    `increment` is the unit's addition to the 1906 intensity. `susceptibility` is the number of its
    class, which may be our own assumption.
    """

    name: str
    vs30: float = math.nan
    amplification: float = math.nan
    increment: float = math.nan
    susceptibility: float = math.nan
    is_class_assumed: bool = False


# Vs30: medians of the USGS California Vs30 map. Amplification: Borcherdt and others (1991), from
# Murphy (1992) table 1. Increment: USGS Open-File Report 75-180. Susceptibility is ours.
# Raster codes are 1 to 6.
UNITS = (
    Unit("Qm", 150, 5.70, 2.43, VERY_HIGH, True),
    Unit("Qal", 280, 2.50, 1.34, MODERATE, True),
    Unit("QTs", 330, 1.70, 0.82, VERY_LOW, True),
    Unit("TMzs", 480, 1.40, 0.64, NONE, True),
    Unit("KJf", 730, 1.00, 0.19, NONE, True),
    Unit("Kg", 710, 0.63, -0.29, NONE, True),
)
OF_SOIL = ("vs30", "amplification", "increment")  # these three go together, or not at all
ROCK_UNIT = Unit("rock", ROCK_VS30, 1.0, 0.0)


def intensity_increment(site: SiteParams) -> np.ndarray:
    """Return the published increment, or else the one that follows from the amplification.

    The relation is that of Borcherdt, Gibbs and Lajoie (1975), figure 4.
    """
    of_amplification = 0.27 + 2.70 * np.log10(site["amplification"], dtype=float)
    return np.where(np.isnan(site["increment"]), of_amplification, site["increment"])


@dataclass
class GroundMap:
    """This class is the same ground everywhere. Its subclasses vary from place to place.

    A map is sampled as float32 values, with NaN where it has nothing. If it has `units`, a value is
    the number of a unit. Otherwise a value is that of one site property, its `quantity`, and lies
    within its `span`.

    Units that have more properties than a `Unit` holds have a `table`, with a row for each.
    An official map has a `credit`, and the `files` that it was read from.
    """

    units: tuple[Unit, ...] = (ROCK_UNIT,)
    label: str = f"rock everywhere (Vs30 {ROCK_VS30:g} m/s)"
    bounds: Bounds | None = None
    _: KW_ONLY
    quantity: str = "vs30"
    span: tuple[float, float] | None = None
    table: SiteParams | None = None
    is_sketch: bool = False
    is_rock: bool = False
    is_uniform: bool = False  # the user gave one value for everywhere
    is_from_sites: bool = False  # a table of sites gave some of the values
    credit: str = ""
    files: tuple[Path, ...] = ()

    def over(self, bounds: Bounds | None) -> "GroundMap":
        """Return the map checked, and with its span found, within some bounds or everywhere."""
        return self

    def on_tile(self, grid: Grid, tile: Tile) -> np.ndarray:
        """Return the values at the centres of a tile's cells, or one value for them all."""
        return np.zeros((1, 1), np.float32)

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return np.zeros(len(lon), np.float32)

    @property
    def classes(self) -> SiteParams:
        """The table of site classes, which has a row for each unit."""
        if self.table is not None:
            return self.table
        names = (*OF_SOIL, "susceptibility") if self.units else ()
        columns = {name: [getattr(unit, name) for unit in self.units] for name in names}
        return SiteParams.of(**columns)

    def range_of(self, name: str) -> np.ndarray:
        """Return a property's value in each unit, or else at the two ends of the span."""
        if self.units or name != self.quantity:
            return self.classes[name]
        if self.span is None:  # the map has nothing within the bounds
            return np.array([ROCK_VS30] if name == "vs30" else [], np.float32)
        return np.array(self.span, np.float32)

    def params_of(self, values: np.ndarray, names: Collection[str] | None = None) -> SiteParams:
        """Return the properties that some sampled values stand for: all, or only those named."""
        if not self.units:
            return SiteParams({self.quantity: values})
        is_blank = np.isnan(values)
        row = np.where(is_blank, 0, values).astype(np.int32)
        params = (self.classes if names is None else self.classes.only(names)).take(row)
        if is_blank.any():
            params = params.blank_where(is_blank)
        return params | SiteParams({SITE_CLASS: row})
