"""The ground under sites: geologic units, or Vs30.

A ground is sampled as float32 values: the index of a unit, or a Vs30 if it is continuous.
NaN is ground with no unit, which is never taken for rock.
"""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geohaz.sites.grid import Bounds, Grid, Tile
from geohaz.sites.params import ROCK_VS30, SiteParams
from geohaz.sites.susceptibility import MODERATE, NONE, VERY_HIGH, VERY_LOW

VS30_LIMITS = (50.0, 4000.0)


class Unit(NamedTuple):
    """A kind of ground. `increment` is its addition to the 1906 intensity. NaN is not known.

    Its `susceptibility` to liquefaction is a class's number, which may be our own assumption.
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
OF_SOIL = ("vs30", "amplification", "increment")
ROCK_UNIT = Unit("rock", ROCK_VS30, 1.0, 0.0)


def intensity_increment(amplification: np.ndarray) -> np.ndarray:
    """From low-strain amplification (Borcherdt, Gibbs and Lajoie 1975, figure 4)."""
    return 0.27 + 2.70 * np.log10(amplification)


@dataclass(frozen=True)
class SiteClasses:
    """What sampled values mean: a list of units, or if there is none, Vs30 within `span`.

    Units that differ in more than a `Unit` holds have a `table`, with a ground for each. `extra`
    names the further columns that the sites have, and `uniform` holds those that are one value.
    """

    units: tuple[Unit, ...] = (ROCK_UNIT,)
    span: tuple[float, float] | None = None
    z1: float = math.nan
    z25: float = math.nan
    measured: bool = False
    backarc: bool = False
    table: SiteParams | None = None
    extra: tuple[str, ...] = ()
    uniform: tuple[tuple[str, np.generic], ...] = ()

    @property
    def vs30_span(self) -> tuple[float, float]:
        known = [unit.vs30 for unit in self.units if not math.isnan(unit.vs30)]
        return self.span or (min(known, default=ROCK_VS30), max(known, default=ROCK_VS30))

    @property
    def has_basin_depths(self) -> bool:
        """Whether the user gave both depths for every place."""
        z1, z25 = (self.z1, self.z25) if self.table is None else (self.table.z1, self.table.z25)
        return not np.isnan(z1 + z25).any()

    def column(self, name: str, values: np.ndarray) -> np.ndarray:
        """One field of the units, at each sampled value."""
        if not self.units:
            return values if name == "vs30" else np.full(len(values), np.nan)
        table = np.array([*(getattr(unit, name) for unit in self.units), np.nan])
        return table[np.nan_to_num(values, nan=-1).astype(int)]

    @cached_property
    def grounds(self) -> SiteParams:
        """Those of the units, or of the two ends of the span."""
        if self.table is not None:
            return self.table
        if not self.units:
            return self._soil(vs30=np.array(self.vs30_span))
        return self._soil(**{c: np.array([getattr(u, c) for u in self.units]) for c in OF_SOIL})

    def grounds_of(self, values: np.ndarray) -> tuple[SiteParams, np.ndarray]:
        """Some grounds, and the one that each sampled value stands for."""
        if self.units:
            return self.grounds, values.astype(np.int32)
        return self._soil(vs30=values), np.arange(len(values), dtype=np.int32)

    def _soil(self, **fields: np.ndarray) -> SiteParams:
        soil = SiteParams.of(
            **fields, z1=self.z1, z25=self.z25, measured=self.measured, backarc=self.backarc
        )
        return replace(soil, extra={name: np.full(soil.size, cell) for name, cell in self.uniform})


@dataclass
class GroundMap:
    """The same ground everywhere. Subclasses vary from place to place.

    An official map has a `credit`, and the `files` that it was read from.
    """

    legend: SiteClasses = field(default_factory=SiteClasses)
    label: str = f"rock everywhere (Vs30 {ROCK_VS30:g} m/s)"
    bounds: Bounds | None = None
    is_sketch: bool = False
    _: KW_ONLY
    is_rock: bool = False
    credit: str = ""
    files: tuple[Path, ...] = ()
    susceptibility: "ClassMap | None" = None  # if liquefaction is wanted

    def over(self, bounds: Bounds | None) -> "GroundMap":
        """Checked, and with a legend that fits it, within some bounds or everywhere."""
        return self

    def on_tile(self, grid: Grid, tile: Tile) -> np.ndarray | None:
        """Values at the centres of a tile's cells; None stands for unit 0 in all of them."""
        return None

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return np.zeros(len(lon), np.float32)


@dataclass(frozen=True)
class ClassMap:
    """Classes of susceptibility to liquefaction, as the units of some ground have them."""

    ground: GroundMap

    @property
    def classes(self) -> list[int]:
        found = {unit.susceptibility for unit in self.ground.legend.units}
        return sorted(int(number) for number in found if not math.isnan(number))

    @property
    def is_assumed(self) -> bool:
        return any(unit.is_class_assumed for unit in self.ground.legend.units)

    def on_tile(self, grid: Grid, tile: Tile) -> np.ndarray:
        values = self.ground.on_tile(grid, tile)
        return self._of(np.zeros(tile.shape) if values is None else values)

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return self._of(self.ground.at(lon, lat))

    def _of(self, values: np.ndarray) -> np.ndarray:
        return self.ground.legend.column("susceptibility", values).astype(np.float32)
