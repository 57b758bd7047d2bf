"""Earthquakes and distances, as records of named float32 arrays that broadcast together.

A field that a run's models do not read is not worked out, and is left as NOT_FOUND.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

NOT_FOUND = np.array(np.nan, np.float32)

_EARTH_KM, _DEEP_KM = 6371.0, 20.0


class Quake(NamedTuple):
    mag: np.ndarray
    rake: np.ndarray = NOT_FOUND  # degrees
    dip: np.ndarray = NOT_FOUND
    ztor: np.ndarray = NOT_FOUND  # km down to the top of the rupture
    width: np.ndarray = NOT_FOUND  # km down the dip
    zhyp: np.ndarray = NOT_FOUND  # km down to the hypocentre


class Distances(NamedTuple):
    """In km. `rx` is positive on the hanging wall."""

    rjb: np.ndarray
    rrup: np.ndarray = NOT_FOUND
    rx: np.ndarray = NOT_FOUND
    ry0: np.ndarray = NOT_FOUND
    repi: np.ndarray = NOT_FOUND


Record = TypeVar("Record", Quake, Distances)


def quake_of(**fields: ArrayLike) -> Quake:
    """From numbers or lists, as arrays of one shape."""
    arrays = np.broadcast_arrays(*map(np.atleast_1d, fields.values()))
    return Quake(**{name: array.astype(np.float32) for name, array in zip(fields, arrays)})


def typical_quake(**changes: ArrayLike) -> Quake:
    """An earthquake to try a model on."""
    usual: dict[str, ArrayLike] = {
        "mag": 6,
        "rake": 0,
        "dip": 60,
        "ztor": 2,
        "width": 10,
        "zhyp": 6,
    }
    return quake_of(**usual | changes)


def found_in(record: Quake | Distances) -> dict[str, np.ndarray]:
    """The fields that were worked out."""
    return {name: array for name, array in record._asdict().items() if array.ndim}


def taken(record: Record, index: object) -> Record:
    """The record with every field indexed alike."""
    return type(record)(**{name: array[index] for name, array in found_in(record).items()})  # type: ignore[call-overload]


def joined(quakes: list[Quake]) -> Quake:
    return Quake(*(np.concatenate(arrays) for arrays in zip(*quakes)))


def beside_vertical(quake: Quake, rjb: np.ndarray) -> Distances:
    """All the distances at a given Rjb, level with the middle of a vertical rupture."""
    rrup = below_the_curve(np.hypot(rjb, quake.ztor), rjb, quake.ztor)
    return Distances(rjb, rrup, rjb, np.zeros_like(rjb), rjb)


def below_the_curve(rrup: np.ndarray, rjb: np.ndarray, ztor: np.ndarray) -> np.ndarray:
    """Rrup on a round Earth, from that on a flat one. In the crust they are within 0.15 %."""
    if not (ztor > _DEEP_KM).any():
        return rrup
    return np.sqrt(rrup**2 - rjb**2 * np.where(ztor > _DEEP_KM, ztor / _EARTH_KM, 0))


def above_the_curve(rrup: np.ndarray, rjb: np.ndarray, depth_km: np.ndarray) -> np.ndarray:
    """Return Rrup on a flat Earth, from that on a round one to a point at some depth."""
    return np.sqrt(rrup**2 + rjb**2 * (depth_km / _EARTH_KM))
