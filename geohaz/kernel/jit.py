"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any

import numba

# No reassociation and no approximate functions: a value must not depend on its place in an array.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"contract", "nsz", "nnan", "ninf"},
    "error_model": "numpy",
}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the result on disk if there is anywhere to write."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)


def helper(function: Callable[..., Any]) -> Any:
    """A function that kernels call. It may not allocate.

    It counts no references, because threads that share a table would contend for the counter.
    """
    options: dict[str, Any] = {**_OPTIONS, "_nrt": False, "forceinline": True}
    return numba.njit(**options)(function)
