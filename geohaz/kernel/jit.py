"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.cpu import CPUTargetOptions

Function = TypeVar("Function", bound=Callable[..., object])

# No reassociation and no approximate functions: a value must not depend on its place in an array.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"contract", "nsz", "nnan", "ninf"},
    "error_model": "numpy",
}
# Helpers count no references to their arrays, since threads that share a table would contend for
# its counter (see "Why the kernels are as they are" in docs/developing.md). The option is private
# to numba; without it they give the same results, more slowly.
_UNCOUNTED: dict[str, Any] = {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if there is anywhere to write."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def helper(function: Function) -> Function:
    """A function that kernels call. It may neither allocate an array nor return one."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS, **_UNCOUNTED)(function))
