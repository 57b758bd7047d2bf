"""Maps of the probability of strong earthquake shaking, from faults and geology.

Start with `city` for the earthquake section of a plan, `hazard_map` for a map, and `hazard_at`
for sites:

>>> import geohaz
>>> result = geohaz.hazard_map(preset="ncep1996", exceed="0.3g", cell="2km")
>>> list(result)
['probability_pga_0.3g']

`help(geohaz.hazard_map)` gives every option. The names in `__all__` are the whole public
interface. They are imported on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from geohaz.errors import GeohazError, GeohazWarning
from geohaz.version import __version__

if TYPE_CHECKING:
    from geohaz import recurrence
    from geohaz.api.checking import check
    from geohaz.api.city.function import city
    from geohaz.api.download import download
    from geohaz.api.faults import forecast, plot_forecast, read_faults, template
    from geohaz.api.intensity import intensity, intensity_at
    from geohaz.api.maps import hazard_map
    from geohaz.api.points import disaggregate, hazard_at
    from geohaz.api.reporting import report
    from geohaz.api.result import HazardMap, open_map
    from geohaz.api.scenario import scenario, scenario_at
    from geohaz.gmm.base import GroundMotionModel
    from geohaz.viz.charts import plot_curves, plot_disaggregation, plot_spectra

_HOMES = {
    "api.checking": ["check"],
    "api.city.function": ["city"],
    "api.faults": ["forecast", "plot_forecast", "read_faults", "template"],
    "api.maps": ["hazard_map"],
    "api.points": ["disaggregate", "hazard_at"],
    "api.reporting": ["report"],
    "api.result": ["HazardMap", "open_map"],
    "api.intensity": ["intensity", "intensity_at"],
    "api.scenario": ["scenario", "scenario_at"],
    "api.download": ["download"],
    "gmm.base": ["GroundMotionModel"],
    "viz.charts": ["plot_curves", "plot_disaggregation", "plot_spectra"],
}

__all__ = [
    "GeohazError", "GeohazWarning", "GroundMotionModel", "HazardMap", "__version__", "check",
    "city", "disaggregate", "download", "forecast", "hazard_at", "hazard_map", "intensity",
    "intensity_at", "open_map", "plot_curves", "plot_disaggregation", "plot_forecast",
    "plot_spectra", "read_faults", "recurrence", "report", "scenario", "scenario_at",
    "template",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name == "recurrence":
        return importlib.import_module("geohaz.recurrence")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"geohaz.{module}"), name)
    raise AttributeError(f"module 'geohaz' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
