"""What a run notes as it goes: the warnings that bear on its result, and the options it used.

Readers lie many calls below the function that builds a result. They note things here, and that
function hands the notes to the result.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class Notes:
    """`of_faults` are those of the `warnings` that hold for any later use of the run's faults."""

    warnings: list[str] = field(default_factory=list)
    of_faults: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)


_current: ContextVar[Notes] = ContextVar("notes")


@contextmanager
def taking_notes() -> Iterator[Notes]:
    """Around a run. Each thread has its own notes, and so has a run within a run."""
    notes = Notes()
    token = _current.set(notes)
    try:
        yield notes
    finally:
        _current.reset(token)


@contextmanager
def noting_of_faults() -> Iterator[None]:
    """Around the reading of a run's faults."""
    notes = _current.get(Notes())
    before = len(notes.warnings)
    yield
    notes.of_faults += notes.warnings[before:]


def note_warning(message: str) -> None:
    notes = _current.get(None)
    if notes is not None and message not in notes.warnings:
        notes.warnings.append(message)


def note_use(option: str) -> None:
    """Say that an option which only some inputs need, such as `encoding`, was needed."""
    if (notes := _current.get(None)) is not None:
        notes.used.add(option)
