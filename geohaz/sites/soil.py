"""The ground under sites, as the sums see it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geohaz.options import DEFAULTS

ROCK_VS30 = DEFAULTS["vs30"]


class Soil(NamedTuple):
    """Float32 arrays of one shape. NaN is not known. To add a field, add it to `Unit` too."""

    vs30: np.ndarray
    amplification: np.ndarray  # the factor on a rock model
    increment: np.ndarray  # the addition to the 1906 intensity
    z1: np.ndarray  # km
    z25: np.ndarray  # km
    measured: np.ndarray  # 1 if the Vs30 was measured, 0 if inferred

    @classmethod
    def of(cls, **given: ArrayLike) -> "Soil":
        """From some of the fields, as numbers or arrays."""
        fields = (np.atleast_1d(given.pop(name, np.nan)) for name in cls._fields)
        soil = cls(*(np.array(field, np.float32) for field in np.broadcast_arrays(*fields)))
        if given:
            raise TypeError(f"Soil has no field {', '.join(given)}")
        return soil

    @property
    def size(self) -> int:
        return self.vs30.size

    @property
    def is_known(self) -> np.ndarray:
        """Where there is any ground at all."""
        return ~(np.isnan(self.vs30) & np.isnan(self.amplification))

    def take(self, index: np.ndarray | slice | list[int]) -> "Soil":
        return Soil(*(field[index] for field in self))

    def distinct(self) -> tuple["Soil", np.ndarray]:
        """The different grounds in order of appearance, and which of them each one is."""
        which = np.zeros(self.size, np.int64)
        for bits in (field.view(np.uint32) for field in self):
            if (bits != bits[:1]).any():
                which = pd.factorize(which << 32 | bits)[0]
        first = np.flatnonzero(np.diff(np.maximum.accumulate(which), prepend=-1))
        return self.take(first), which.astype(np.int32)

    def stacked(self) -> "Soil":
        """Shaped (grounds, 1, 1), so that every site stands on every one of these grounds."""
        return Soil(*(field.reshape(-1, 1, 1) for field in self))


ROCK = Soil.of(vs30=ROCK_VS30, amplification=1, increment=0)
