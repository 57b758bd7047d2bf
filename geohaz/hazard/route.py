"""Which short cuts a run takes. The choice depends on the request, and never on a map's extent."""

from collections.abc import Sequence
from enum import Flag, auto
from typing import NamedTuple

from geohaz.hazard.model import HazardModel
from geohaz.hazard.request import CalcConfig
from geohaz.hazard.shortcuts.vetting import reason_for_exact

_FEW_PAIRS = 1_000_000  # a run with no more pairs of ruptures and sites is summed exactly
# With less scatter than this, hazard has steps and sharp corners.
_LEAST_TRUNCATION, _LEAST_SIGMA = 2.0, 0.3


class Shortcut(Flag):
    """Each has a file of its own in `shortcuts/`."""

    MERGING = auto()
    DISTANCE_BINS = auto()
    CLUSTERING = auto()
    POOLING = auto()
    FAULT_TABLES = auto()
    EPICENTRE_TABLES = auto()
    MOTION_BINS = auto()
    GROUND_TABLE = auto()
    INTERPOLATION = auto()
    CURVES = auto()


NONE, EVERY = Shortcut(0), ~Shortcut(0)
# These leave pairs of ruptures and sites, which can be looked at one by one.
FEWER_PAIRS = Shortcut.MERGING | Shortcut.DISTANCE_BINS | Shortcut.CLUSTERING | Shortcut.POOLING


class Route(NamedTuple):
    name: str
    shortcuts: Shortcut
    reason: str

    def __str__(self) -> str:
        return f"Route: {self.name}, because {self.reason}."


def choose_route(
    model: HazardModel, config: CalcConfig, imts: Sequence[str], sites: float
) -> Route:
    trees = model.gmms.trees.values()
    if config.exact:
        return Route("exact", NONE, "--exact was given")
    if not imts or sites * model.pairs_per_site <= _FEW_PAIRS:
        return Route("exact", NONE, "the sum is small")
    if reason := next(filter(None, (reason_for_exact(gmms, imts) for gmms in trees)), None):
        return Route("exact, which is slower", NONE, reason)
    if config.truncation == 0:
        return Route("exact tables", Shortcut.FAULT_TABLES, "only the medians count")
    least_sigma = min(gmms.least_sigma(imts) for gmms in trees)
    if config.truncation < _LEAST_TRUNCATION or least_sigma < _LEAST_SIGMA:
        return Route("exact", NONE, "there is too little scatter for the short cuts")
    return Route("fast", EVERY, "the hazard is smooth enough to stay within 1 % of --exact")
