"""Every kind of output, in the order of its layers. To add a kind, list it here."""

from collections.abc import Iterable

from geohaz.hazard.analysis import Analysis
from geohaz.hazard.outputs.at_levels import DominantFault, Probability, ReturnPeriod
from geohaz.hazard.outputs.base import Output
from geohaz.hazard.outputs.damage import Damage
from geohaz.hazard.outputs.liquefaction import Liquefaction
from geohaz.hazard.outputs.medians import Amplification, Largest
from geohaz.hazard.outputs.return_motion import ReturnMotion

OUTPUTS: list[type[Output]] = [
    Probability,
    ReturnPeriod,
    DominantFault,
    Largest,
    ReturnMotion,
    Liquefaction,
    Damage,
    Amplification,
]


def outputs_named(layers: Iterable[str]) -> list[type[Output]]:
    return [kind for kind in OUTPUTS if not set(layers).isdisjoint(kind.names)]


def outputs_of(analysis: Analysis) -> list[Output]:
    """Return the outputs of a run. A kind with no name makes some only if the request needs it."""
    request = analysis.request
    kinds = [kind for kind in OUTPUTS if kind in outputs_named(request.layers) or not kind.names]
    outputs = []
    for on_rock in dict.fromkeys(level.rock for level in request.levels):
        levels = [level for level in request.levels if level.rock == on_rock]
        outputs += [one for kind in kinds if kind.is_at_levels for one in kind.of(analysis, levels)]
    others = (kind for kind in kinds if not kind.is_at_levels)
    return outputs + [one for kind in others for one in kind.of(analysis, request.levels)]
