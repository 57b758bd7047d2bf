"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import cpu_target

from geohaz.messages.progress import compiling

Function = TypeVar("Function", bound=Callable[..., object])

# No reassociation and no approximate functions: a value must not depend on its place in an array.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"contract", "nsz", "nnan", "ninf"},
    "error_model": "numpy",
}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if there is anywhere to write."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def helper(function: Function) -> Function:
    """A function that kernels call. It is compiled into them."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def start_numba() -> None:
    """Do now the loading that Numba otherwise leaves until the first kernel is called."""
    cpu_target.target_context.refresh()


class _CompilerListener(event.Listener):
    """Numba calls it when a function is compiled, and not when one is loaded from the cache."""

    def on_start(self, heard: event.Event) -> None:
        if heard.data["dispatcher"].py_func.__module__.startswith("geohaz."):
            compiling.hear()

    on_end = on_start


event.register("numba:compile", _CompilerListener())
