"""The earthquakes on which a run's models are tried out, so that its short cuts can be chosen.

A built-in model is a formula that holds everywhere, and the tests have held it to every short cut.
Any other model may be a table with edges, or may have steps. So it is tried only on earthquakes
that the run has, and no farther away than the run reaches.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from geohaz.gmm.records import Distances, Quake, joined, taken, typical_quake
from geohaz.sites.params import ROCK, SiteParams

_MAGNITUDES = 12


@dataclass(frozen=True)
class Trials:
    """With no `own` earthquakes, any earthquake at any distance may be tried."""

    own: Quake | None = None
    farthest_km: float = np.inf
    rock: SiteParams = ROCK

    @classmethod
    def among(cls, every: Sequence[Quake], km: float, site: SiteParams) -> Self:
        """Keep the extremes of each property, and a spread of magnitudes.

        The rock gets its other properties from one `site` of the run.
        """
        quake = joined([Quake(*np.broadcast_arrays(*each)) for each in every])
        wanted = np.linspace(quake.mag.min(), quake.mag.max(), _MAGNITUDES)
        picks = [np.abs(quake.mag - mag).argmin() for mag in wanted]
        picks += [pick(np.nan_to_num(field)) for field in quake for pick in (np.argmin, np.argmax)]
        rock = ROCK | site.take([0]).without(["vs30", "amplification", "vs30_measured"])
        return cls(taken(quake, np.unique(picks)), km, rock)

    def quake(self, mag: ArrayLike, **others: ArrayLike) -> Quake:
        """Return earthquakes of these magnitudes, or else the run's own that come nearest."""
        if self.own is None:
            return typical_quake(mag=mag, **others)
        gaps = np.abs(np.atleast_1d(mag)[..., None] - self.own.mag)
        return taken(self.own, gaps.argmin(axis=-1))

    def distances(self, quake: Quake, km: ArrayLike) -> Distances:
        """Return distances that are all alike, except that none is less than a rupture's depth."""
        rjb = np.minimum(np.atleast_1d(km), self.farthest_km).astype(np.float32)
        return Distances(rjb, np.maximum(rjb, quake.ztor), rjb, np.zeros_like(rjb), rjb)
