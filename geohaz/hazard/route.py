"""Which short cuts a run takes. The choice depends on the request, and never on a map's extent."""

from collections.abc import Sequence
from enum import Flag, auto
from typing import NamedTuple

from geohaz.errors import warn
from geohaz.hazard.model import HazardModel
from geohaz.hazard.request import CalcConfig
from geohaz.hazard.shortcuts.vetting import reason_for_exact

_FEW_PAIRS = 1_000_000  # a run with no more pairs of ruptures and sites is summed exactly
_FOREIGN_COST = 5  # of a pair, for each measure, if a model is not built in
# With less scatter than this, hazard has steps and sharp corners.
_LEAST_TRUNCATION, _LEAST_SIGMA = 2.0, 0.3


class Shortcut(Flag):
    """Each has a file of its own in `shortcuts/`."""

    MERGING = auto()
    DISTANCE_BINS = auto()
    POLAR_BINS = auto()
    POOLING = auto()
    FAULT_TABLES = auto()
    EPICENTRE_TABLES = auto()
    POLAR_TABLES = auto()
    MOTION_BINS = auto()
    GROUND_TABLE = auto()
    INTERPOLATION = auto()
    CURVES = auto()


NONE, EVERY = Shortcut(0), ~Shortcut(0)
# These leave pairs of ruptures and sites, which can be looked at one by one.
FEWER_PAIRS = Shortcut.MERGING | Shortcut.DISTANCE_BINS | Shortcut.POLAR_BINS | Shortcut.POOLING
# These either check their own error, or are the only way to sum a national model's areas.
_FOR_STEPS = Shortcut.GROUND_TABLE | Shortcut.INTERPOLATION | Shortcut.CURVES
_FOR_STEPS |= Shortcut.POLAR_BINS | Shortcut.POLAR_TABLES


class Route(NamedTuple):
    name: str
    shortcuts: Shortcut
    reason: str

    def __str__(self) -> str:
        return f"Route: {self.name}, because {self.reason}."


def choose_route(
    model: HazardModel, config: CalcConfig, imts: Sequence[str], sites: float
) -> Route:
    trees = model.nearby_gmms
    if config.exact:
        return Route("exact", NONE, "--exact was given")
    cost = 1 if all(gmms.is_built_in for gmms in trees) else _FOREIGN_COST * len(imts)
    if not imts or not trees or cost * sites * model.pairs_per_site <= _FEW_PAIRS:
        return Route("exact", NONE, "the sum is small")
    shortcuts = EVERY
    if reason := next(filter(None, (reason_for_exact(gmms, imts) for gmms in trees)), None):
        if model.oriented_pairs <= _FEW_PAIRS:
            return Route("exact, which is slower", NONE, reason)
        warn(f"{reason}. Its areas and points blur that, so they may be over 1 % from --exact")
        shortcuts = _FOR_STEPS
    if config.truncation == 0:
        tables = shortcuts & Shortcut.FAULT_TABLES
        return Route("exact tables", tables, "only the medians count")
    least_sigma = min(gmms.least_sigma(imts) for gmms in trees)
    if config.truncation < _LEAST_TRUNCATION or least_sigma < _LEAST_SIGMA:
        return Route("exact", NONE, "there is too little scatter for the short cuts")
    if shortcuts != EVERY:
        return Route("partly fast", shortcuts, "the exact sum of its areas would take hours")
    return Route("fast", EVERY, "short cuts keep this run within 1 % of --exact")
