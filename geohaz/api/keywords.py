"""The options of a public function: its keywords, and their part of its docstring."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import ParamSpec, TypeVar

from geohaz.errors import unknown
from geohaz.inputs.options import OPTIONS, default_of
from geohaz.inputs.types import Options

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_UNDER_PRESET = "An option that is left as None takes the preset's value, or else its default."


def with_options(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Add each option's text to the docstring's `Args`, and give a misspelt keyword a hint."""
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        for name in [name for name in keywords if name not in names]:
            if keywords.pop(name) is not None:
                raise unknown("option", name, sorted(OPTIONS.keys() & names))
        return function(*args, **keywords)

    own, returns, rest = inspect.cleandoc(function.__doc__ or "").partition("\n\nReturns:")
    lines = [
        _entry(name, function.__name__)
        for name in names
        if name in OPTIONS and f"\n    {name}: " not in own
    ]
    if "preset" in names:
        own = own.replace("\n\nArgs:", f"\n\n{_UNDER_PRESET}\n\nArgs:")
    checked.__doc__ = "\n".join([own, *lines]) + returns + rest
    return checked


def options_among(arguments: Mapping[str, object]) -> Options:
    """From a function's `locals()`, before it has made any of its own."""
    return {name: value for name, value in arguments.items() if name in OPTIONS}


def _entry(name: str, command: str) -> str:
    option = OPTIONS[name]
    several = " One, or a list." if option.is_repeatable else ""
    text = f"{name}: {option.help}{several} Default: {default_of(name, command)}."
    text = re.sub(r"--([a-z\d-]+)", lambda flag: f"`{flag[1].replace('-', '_')}`", text)
    return textwrap.fill(
        text, 96, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False
    )
