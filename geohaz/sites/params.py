"""The ground under sites, as the sums see it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geohaz.inputs.options import DEFAULTS

ROCK_VS30 = DEFAULTS["vs30"]


@dataclass(frozen=True)
class SiteParams:
    """Float32 arrays of one shape. NaN is not known.

    `extra` holds any further columns that a model reads, as numbers or text.
    """

    vs30: np.ndarray
    amplification: np.ndarray  # the factor on a rock model
    increment: np.ndarray  # the addition to the 1906 intensity
    z1: np.ndarray  # km
    z25: np.ndarray  # km
    measured: np.ndarray  # 1 if the Vs30 was measured, 0 if inferred
    backarc: np.ndarray  # 1 behind a volcanic arc
    extra: Mapping[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, **given: ArrayLike) -> "SiteParams":
        """From some of the fields, as numbers or arrays."""
        names = [name for name in cls.__annotations__ if name != "extra"]
        arrays = np.broadcast_arrays(*(np.atleast_1d(given.pop(name, np.nan)) for name in names))
        if given:
            raise TypeError(f"Soil has no field {', '.join(given)}")
        fields: dict[str, Any] = {n: np.array(a, np.float32) for n, a in zip(names, arrays)}
        return cls(**fields)

    @property
    def columns(self) -> dict[str, np.ndarray]:
        return {name: array for name, array in vars(self).items() if name != "extra"} | {
            **self.extra
        }

    def _each(self, change: Callable[[np.ndarray], np.ndarray]) -> "SiteParams":
        fields: dict[str, Any] = {n: change(a) for n, a in vars(self).items() if n != "extra"}
        return SiteParams(
            **fields, extra={name: change(array) for name, array in self.extra.items()}
        )

    def with_vs30(self, vs30: np.ndarray) -> "SiteParams":
        """The first ground, at each of these."""
        return replace(self.take([0] * len(vs30)), vs30=vs30.astype(np.float32))

    @property
    def size(self) -> int:
        return self.vs30.size

    @property
    def is_known(self) -> np.ndarray:
        """Where there is any ground at all."""
        return ~(np.isnan(self.vs30) & np.isnan(self.amplification))

    def take(self, index: np.ndarray | slice | list[int]) -> "SiteParams":
        return self._each(lambda array: array[index])

    def distinct(self) -> tuple["SiteParams", np.ndarray]:
        """The different grounds in order of appearance, and which of them each one is."""
        which = np.zeros(self.size, np.int64)
        for array in self.columns.values():
            bits = array.view(np.uint32) if array.dtype == np.float32 else pd.factorize(array)[0]
            if (bits != bits[:1]).any():
                which = pd.factorize(which << 32 | bits)[0]
        first = np.flatnonzero(np.diff(np.maximum.accumulate(which), prepend=-1))
        return self.take(first), which.astype(np.int32)

    def stacked(self) -> "SiteParams":
        """Shaped (grounds, 1, 1), so that every site stands on every one of these grounds."""
        return self._each(lambda array: array.reshape(-1, 1, 1))


ROCK = SiteParams.of(vs30=ROCK_VS30, amplification=1, increment=0)
