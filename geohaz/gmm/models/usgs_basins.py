"""Basins as the USGS's national model has them (Petersen and others 2020).

A depth acts only at long periods, and only where the basin is deep. Elsewhere a model keeps the
depth that is usual for the Vs30.
"""

import math
from dataclasses import replace
from functools import cached_property
from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import MeanAndSigma, MotionInputs, RockMotion, TwoStageModel, ramp

_DEEP_KM = {"z1": (0.3, 0.5), "z25": (1.0, 3.0)}  # where a basin term begins, and where it is whole
# The USGS's test values show that its program has this coefficient, where the paper has -0.175.
_OF_USGS = {"bssa14": {0.5: {"f_4": -0.1704}}}
_NOT_KNOWN = np.full(1, np.nan, np.float32)


def basin_scale(period: float, depth: str, km: np.ndarray) -> np.ndarray:
    """Return the share of a basin term that counts. It rises from none at 0.5 s to all at 1 s."""
    of_period = math.log2(min(max(period, 0.5), 1) / 0.5)
    return of_period * ramp(np.nan_to_num(km), *_DEEP_KM[depth])


class WithUsgsBasins(TwoStageModel):
    """One of the NGA-West2 models, with its basin term scaled."""

    def __init__(self, model: TwoStageModel) -> None:
        self.model, self.name = model, f"{model.name}-usgs"
        self.inputs, self.ranges = model.inputs, model.ranges
        (self.depth,) = _DEEP_KM.keys() & set(model.inputs)

    @cached_property
    def by_period(self) -> dict[float, SimpleNamespace]:
        own = _OF_USGS.get(self.model.name, {})
        published = self.model.by_period.items()
        return {t: SimpleNamespace(**vars(c) | own.get(t, {})) for t, c in published}

    def on_rock(self, c: SimpleNamespace, s: MotionInputs) -> RockMotion:
        return self.model.on_rock(c, s)

    def on_site(self, c: SimpleNamespace, rock: RockMotion, s: MotionInputs) -> MeanAndSigma:
        usual, sigma = self.model.on_site(c, rock, replace(s, z1=_NOT_KNOWN, z25=_NOT_KNOWN))
        scale = basin_scale(c.period, self.depth, getattr(s, self.depth))
        if not scale.any():
            return usual, sigma
        return usual + scale * (self.model.on_site(c, rock, s)[0] - usual), sigma
