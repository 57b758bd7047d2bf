"""The models, levels and measures that a run's settings ask for."""

from collections.abc import Sequence
from typing import NamedTuple

from geohaz.errors import GeohazError, warn
from geohaz.gmm.levels import Level
from geohaz.gmm.regions import GmmsByRegion
from geohaz.inputs.options import LIQUEFACTION
from geohaz.request.settings import Settings
from geohaz.sources.source import Source

CURVE_G = [0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15]
CURVE_G += [0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 3, 5]
SPECTRUM_S = (0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0)


class HazardRequest(NamedTuple):
    """`imts` are the measures to find at return periods."""

    models: GmmsByRegion
    levels: list[Level]
    imts: list[str]
    liquefaction: bool

    @classmethod
    def of(cls, settings: Settings, sources: Sequence[Source]) -> "HazardRequest":
        """Refuses what the models do not predict."""
        models = settings.models_for(s.region for s in sources)
        levels, imts = _wanted_levels(settings, models), _wanted_measures(settings)
        wanted = cls(models, levels, imts, LIQUEFACTION in settings.layers)
        if "exceed" not in settings.inherited:
            _doubt_unit(settings.exceed or [])
        for gmms in models.trees.values():
            gmms.require(wanted.measures)
        return wanted

    @property
    def measures(self) -> set[str]:
        of_ground = {"pga"} if self.liquefaction else set()
        return {level.imt for level in self.levels} | set(self.imts) | of_ground


def _doubt_unit(levels: Sequence[Level]) -> None:
    least_g = min((level.value for level in levels if level.imt == "pga"), default=0)
    if least_g >= max(CURVE_G):
        warn(f"a PGA of {least_g:g} g is beyond any on record; did you mean {least_g:g}%g?")


def _wanted_levels(settings: Settings, models: GmmsByRegion) -> list[Level]:
    levels = settings.exceed
    if levels is None:
        usual = [
            level for level in (Level("pga", 0.1), Level("pgv", 40)) if models.predicts(level.imt)
        ]
        only_motions = settings.return_period and list(settings.layers) == ["probability"]
        only_ground = list(settings.layers) == [LIQUEFACTION]
        levels = [] if settings.curves or only_motions or only_ground else usual
    if not models.predicts("pgv"):
        levels = [
            at if at.intensity is None else Level.of_intensity(at.intensity, "pga", at.rock)
            for at in levels
        ]
    for imt in (settings.imt or ["pga"]) if settings.curves else []:
        scale = 100 if imt == "pgv" else 1
        levels = [*levels, *(Level(imt, float(f"{scale * g:g}")) for g in CURVE_G)]
    return list(dict.fromkeys(levels))


def _wanted_measures(settings: Settings) -> list[str]:
    if not settings.return_period:
        if settings.uhs or (settings.imt and not settings.curves):
            raise GeohazError("--imt and --uhs need a --return-period, such as 475")
        return []
    spectrum = ["pga", *(f"sa{period}" for period in SPECTRUM_S)] if settings.uhs else []
    return list(dict.fromkeys([*settings.imt, *spectrum])) or ["pga"]
