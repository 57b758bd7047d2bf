"""How far apart two earthquakes are, as the run's own models see it. Not a short cut itself.

A scale adds up the greatest change in ln motion that any model makes from one magnitude, or one
distance, to the next. Values within BIN of each other on it therefore give motions within BIN
(7 %) of each other, whatever the models, and a step in a model becomes the edge of a bin.

If a bin's members are replaced by their weighted mean, the first-order errors cancel. What is left
is half their variance, BIN^2 / 24 at most for an even spread, times the curvature of the response.
That is 0.1 % at one sigma above the median and 0.4 % at two, for each scale.

Depth, dip and width have fixed bins, which suit the built-in models. Another model may have a step
anywhere, so its earthquakes are alike only if they are equal in all that it reads.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from geohaz.gmm.epistemic import RJB_EDGES_KM
from geohaz.gmm.records import Quake, found_in
from geohaz.gmm.tree import GmmTree
from geohaz.kernel.pooling import scale_distances

BIN = 0.07

_MAG_STEP, _WIDEST_MAG_BIN = 0.01, 0.25
_DIP_BIN, _DEPTH_BIN_KM, _LN_WIDTH_BIN = 10.0, 1.5, 1 / 3
_RAKES = np.arange(-180, 180.1, 0.5)


@dataclass(frozen=True)
class Scales:
    """In bins: `magnitude` at every _MAG_STEP from zero, and `distance` at `scale_distances()`.

    `style` numbers the rakes that the models tell apart, on and between whole degrees. No bin
    may span the `steps_km` of Rjb at which the added uncertainty changes. Unless the models are
    built in, `magnitude` and `style` are None.
    """

    magnitude: np.ndarray | None
    distance: np.ndarray
    style: np.ndarray | None
    inputs: frozenset[str]
    steps_km: tuple[float, float]

    @classmethod
    def of(cls, gmms: GmmTree, imts: Sequence[str]) -> Self:
        inputs = gmms.inputs | ({"ztor"} if gmms.uses_depth else set())
        steps_km = RJB_EDGES_KM if gmms.added_uncertainty else (0.0, 0.0)
        by_km = _scale(gmms, imts, np.array([[5, 6.5, 8]]), scale_distances()[:, None])
        if not gmms.is_built_in:
            return cls(None, by_km, None, inputs, steps_km)
        mags = np.maximum(np.arange(0, 10.1, _MAG_STEP), 3)[:, None]
        by_mag = _scale(gmms, imts, mags, np.array([0, 10, 50, 150]))
        style = np.unique(gmms.same_rake(_RAKES), return_inverse=True)[1]
        return cls(by_mag, by_km, style, inputs, steps_km)

    def bins(self, quake: Quake, wide: int = 1) -> dict[str, np.ndarray]:
        """A whole number for each property that the models read. Alike earthquakes share all."""
        if self.magnitude is None or self.style is None:
            read = [field for name, field in found_in(quake).items() if name in self.inputs]
            table = pd.DataFrame(np.column_stack(np.broadcast_arrays(quake.mag, *read)))
            return {"mag": table.groupby(list(table), dropna=False).ngroup().to_numpy()}
        on_scale = self.magnitude[(quake.mag / _MAG_STEP + 1e-3).astype(np.int32)]
        rake = (np.floor(quake.rake) + np.ceil(quake.rake) + 360).astype(np.int32)
        steps = {
            "dip": quake.dip / _DIP_BIN,
            "ztor": quake.ztor / _DEPTH_BIN_KM,
            "zhyp": quake.zhyp / (2 * _DEPTH_BIN_KM),
            "width": np.log1p(quake.width) / _LN_WIDTH_BIN,
        }
        bins = {
            name: (steps[name] / wide).astype(np.int64) for name in steps if name in self.inputs
        }
        mag = np.floor(on_scale / wide) + np.floor(quake.mag / (wide * _WIDEST_MAG_BIN) + 1e-4)
        return bins | {"mag": mag.astype(np.int64), "rake": self.style[rake]}


def packed(bins: Sequence[np.ndarray]) -> np.ndarray:
    """One number for up to six bins, each below 1024."""
    return sum((each << 10 * place for place, each in enumerate(bins)), start=np.zeros(1, np.int64))


def _scale(gmms: GmmTree, imts: Sequence[str], mag: np.ndarray, km: np.ndarray) -> np.ndarray:
    """Along the first axis of whichever of the two varies there, for motion two sigma up."""
    quake = gmms.trials.quake(mag, dip=90, ztor=0)
    distances = gmms.trials.distances(quake, km)
    steps = [
        (np.abs(np.diff(mean, axis=0)) + 2 * np.abs(np.diff(sigma, axis=0))).max(axis=1)
        for imt in imts
        for mean, sigma in gmms.motions(imt, quake, distances, gmms.trials.rock)
    ]
    return (np.append(0, np.cumsum(np.max(steps, axis=0))) / BIN).astype(np.float32)
