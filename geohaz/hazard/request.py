"""What a run is asked to calculate. Nothing in this package sees the options themselves."""

from dataclasses import dataclass, replace

from geohaz.gmm.levels import Level
from geohaz.gmm.regions import GmmsByRegion
from geohaz.sites.params import SiteParams
from geohaz.sources.occurrence import Window


@dataclass(frozen=True)
class CalcConfig:
    """How the hazard integral is taken, whatever its outputs are."""

    window: Window
    truncation: float
    mean_of_rates: bool  # over the logic tree; otherwise the mean is of probabilities
    rupture_step_km: float
    mag_step: float
    usgs_grid: bool
    exact: bool


@dataclass(frozen=True)
class HazardRequest:
    """`layers` are names in `OUTPUTS`. `imts` are the measures to find at the return periods.

    `rock` is the ground of any level that is @rock.
    """

    config: CalcConfig
    gmms: GmmsByRegion
    layers: tuple[str, ...]
    levels: tuple[Level, ...]
    return_periods: tuple[float, ...]
    imts: tuple[str, ...]
    fractiles: tuple[float, ...]
    rock: SiteParams
    output_imts: tuple[str, ...] = ()  # those that the layers declare for themselves

    @property
    def measures(self) -> list[str]:
        """Every measure that the models must predict."""
        return sorted({*(level.imt for level in self.levels), *self.imts, *self.output_imts})

    def at_level(self, level: Level, layer: str = "probability") -> "HazardRequest":
        """Return the request for just one layer, at one level."""
        levels = (self.gmms.measurable(level),)
        return replace(self, layers=(layer,), levels=levels, imts=(), output_imts=())
