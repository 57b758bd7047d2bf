"""The one error, the one warning and the one log that geohaz speaks through."""

import difflib
import importlib
import inspect
import logging
import traceback
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType

from geohaz.messages.notes import note_warning, taking_notes

log = logging.getLogger("geohaz")


class GeohazError(ValueError):
    """An input or a request that cannot give a right result. The message says how to mend it."""

    _problems: Sequence[str] = ()  # if it lists some


class Unavailable(GeohazError):
    """Official data cannot be had for this place or just now. `city` then takes its next choice."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}. {remedy}" if remedy else cause)
        self.cause = cause


class GeohazWarning(UserWarning):
    """An assumption or a limit that may change how a result should be read."""


def warn(message: str) -> None:
    """Warn of something that bears on the result, which will carry the warning with it."""
    note_warning(message)
    remark(message)


def remark(message: str) -> None:
    """Warn of something that has no bearing on any number, such as a file that was moved."""
    warnings.warn(message, GeohazWarning, stacklevel=_level_of_caller())


def _level_of_caller() -> int:
    """Return the stack level of the user's own call, so that Python shows the user's own line."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    is_ours = [frame.f_globals.get("__name__", "").startswith("geohaz.") for frame in frames]
    return max(level for level, ours in enumerate(is_ours) if ours) + 1


@contextmanager
def quietly(keep_log: bool = False) -> Iterator[None]:
    """Around work whose warnings and log lines a run has already given, or will give later."""

    def is_kept(record: logging.LogRecord) -> bool:
        return keep_log

    log.addFilter(is_kept)
    try:
        with warnings.catch_warnings(), taking_notes():
            warnings.simplefilter("ignore")
            yield
    finally:
        log.removeFilter(is_kept)


def some(items: Iterable[object], most: int = 6) -> str:
    """The first few items, and a count of the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def unknown(what: str, given: object, known: Iterable[str]) -> GeohazError:
    """The error for a name that is not among the known ones."""
    names = list(known)
    close = difflib.get_close_matches(str(given), names, n=1)
    hint = f"did you mean '{close[0]}'?" if close else f"choose from {some(names, 14)}"
    return GeohazError(f"unknown {what} '{given}': {hint}")


def refuse(problems: list[str], remedy: str = "") -> None:
    """Raise one error that lists every problem, if there is any."""
    if not problems:
        return
    lines = [f"{len(problems)} problems:", *(f"  {p}" for p in problems), remedy]
    error = GeohazError("\n".join(lines).rstrip())
    if len(problems) == 1:
        error = GeohazError(f"{problems[0]}. {remedy}" if remedy else problems[0])
    error._problems = problems
    raise error


def problems_in(error: GeohazError) -> list[str]:
    """Return the problems that an error lists, or else the error itself as one."""
    return list(error._problems) or [str(error)]


def optional(module: str, extra: str) -> ModuleType:
    """Import a package that only one feature needs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise GeohazError(
            f"this needs the package {module}, from geohaz's '{extra}' extra: "
            f"run `pip install {module}`"
        ) from error
