"""Numbering distinct keys in the order that they come, with an open hash table."""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as u64

from geohaz.kernel.jit import helper, kernel

_FREE = -1


class Numbering(NamedTuple):
    """`number[place]` belongs to the key that hashed to that place; `keys` are by number."""

    number: np.ndarray
    keys: np.ndarray
    places: np.ndarray


@kernel
def new_numbering(most: int) -> Numbering:
    size = 16
    while size < 2 * most:
        size *= 2
    return Numbering(np.full(size, _FREE, np.int32), np.empty(most, u64), np.empty(most, u64))


@helper
def mix(key: u64, value: int) -> u64:
    """A key that stands for an earlier key and one more integer (SplitMix64's finaliser).

    Two different lists of integers get the same key about once in 2 ** 64.
    """
    z = u64(key) + u64(value) + u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@helper
def number_of(numbering: Numbering, key: u64, count: int) -> int:
    """A key's number. If it is new, that is `count`, the number of keys so far."""
    mask = u64(len(numbering.number) - 1)
    place = key & mask
    while numbering.number[place] != _FREE:
        if numbering.keys[np.uint32(numbering.number[place])] == key:
            return numbering.number[place]
        place = (place + u64(1)) & mask
    numbering.number[place], numbering.keys[count], numbering.places[count] = count, key, place
    return count


@helper
def forget(numbering: Numbering, count: int) -> None:
    for n in range(count):
        numbering.number[numbering.places[n]] = _FREE
