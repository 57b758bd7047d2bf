"""The properties of sites, as one record that goes from the readers to the responses."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geohaz.inputs.options import DEFAULTS

ROCK_VS30 = DEFAULTS["vs30"]
SITE_CLASS = "site_class"  # a column of each site's row in the run's table of site classes

_NOT_KNOWN = np.full(1, np.nan, np.float32)


@dataclass(frozen=True)
class SiteParams:
    """Named arrays. Each has a value for every site, or a single value that holds for all.

    The names are those of `SITE_PROPERTIES`, and of any further columns that a model reads. NaN is
    a value that is not known, and a column that is absent is not known anywhere.
    """

    columns: Mapping[str, np.ndarray]

    @classmethod
    def of(cls, **given: ArrayLike) -> "SiteParams":
        return cls({name: np.array(values, np.float32, ndmin=1) for name, values in given.items()})

    @classmethod
    def joined(cls, sites: Sequence["SiteParams"]) -> "SiteParams":
        """Return one record from those of single sites."""
        return cls(
            {name: np.concatenate([one[name] for one in sites]) for name in sites[0].columns}
        )

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns.get(name, _NOT_KNOWN)

    def __or__(self, other: "SiteParams") -> "SiteParams":
        return SiteParams({**self.columns, **other.columns})

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes((1,), *(column.shape for column in self.columns.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def has_ground(self) -> np.ndarray:
        """A site has ground if it has a Vs30, or an amplification for the models of rock."""
        return ~(np.isnan(self["vs30"]) & np.isnan(self["amplification"]))

    def _each(self, change: Callable[[np.ndarray], np.ndarray]) -> "SiteParams":
        return SiteParams({name: change(column) for name, column in self.columns.items()})

    def take(self, index: np.ndarray | slice | list[int]) -> "SiteParams":
        return self._each(lambda column: column if len(column) == 1 else column[index])

    def expanded(self, count: int) -> "SiteParams":
        """Return the record with a value for each of `count` sites in every column."""
        return self._each(lambda column: np.broadcast_to(column, count))

    def stacked(self) -> "SiteParams":
        """Return the record shaped (grounds, 1, 1), which puts every site on every ground."""
        return self._each(lambda column: column.reshape(-1, 1, 1))

    def only(self, names: Collection[str]) -> "SiteParams":
        return SiteParams({name: cells for name, cells in self.columns.items() if name in names})

    def without(self, names: Collection[str]) -> "SiteParams":
        return self.only(self.columns.keys() - names)

    def blank_where(self, is_blank: np.ndarray) -> "SiteParams":
        """Return a record of numbers with nothing known at some of its sites."""
        return self._each(lambda column: np.where(is_blank, np.float32(np.nan), column))

    def replaced(self, where: np.ndarray, other: "SiteParams") -> "SiteParams":
        """Return the record with the other's values at some of its sites."""
        names = self.columns.keys() & other.columns.keys()
        return other | self | SiteParams({n: np.where(where, other[n], self[n]) for n in names})

    def filled_from(self, other: "SiteParams") -> "SiteParams":
        """Return the record with the other's values wherever its own are not known."""
        columns = {**other.columns, **self.columns}
        for name in self.columns.keys() & other.columns.keys():
            if self[name].dtype.kind == "f":
                columns[name] = np.where(np.isnan(self[name]), other[name], self[name])
        return SiteParams(columns)

    def distinct(self) -> tuple["SiteParams", np.ndarray]:
        """Return the different rows in order of appearance, and each site's number among them."""
        number = np.zeros(self.size, np.int64)
        for column in self.columns.values():
            codes = (
                column.view(np.uint32) if column.dtype == np.float32 else pd.factorize(column)[0]
            )
            if (codes != codes[:1]).any():
                number = pd.factorize(number << 32 | codes)[0]
        first = np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))
        return self.take(first), number.astype(np.int32)


ROCK = SiteParams.of(vs30=ROCK_VS30, amplification=1, increment=0)
