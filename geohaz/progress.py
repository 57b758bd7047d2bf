"""How far a run has got."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Protocol, runtime_checkable

Progress = Callable[[str, int, int], None]  # told a stage, and how many of its units are done


@runtime_checkable
class Watcher(Protocol):
    """A `Progress` that also wants to hear, from any thread, of the work within a unit."""

    def __call__(self, stage: str, done: int, total: int) -> None: ...

    def under_way(self, stage: str, done: float, total: int) -> None: ...


class Meter:
    """Counts the units of one stage at a time: tiles, or sites."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress
        self._watcher = progress if isinstance(progress, Watcher) else None
        self._lock = threading.Lock()
        self._name, self._done, self._total = "", 0, 0
        self._under_way, self._is_running = 0.0, False

    @contextmanager
    def stage(self, name: str, done: int, total: int) -> Iterator[None]:
        """Work that is still under way when this ends is stopped at its next report."""
        self._name, self._done, self._total = name, done, total
        self._under_way, self._is_running = done, True
        try:
            self.advance(0)
            yield
        finally:
            self._is_running = False

    def advance(self, units: int) -> None:
        self._done += units
        if self._progress is not None:
            self._progress(self._name, self._done, self._total)

    def part(self, units: int) -> Callable[[float], None]:
        """A function to tell of each further share of some units that is done."""

        def tick(share: float) -> None:
            if not self._is_running:
                raise CancelledError
            if self._watcher is not None:
                with self._lock:
                    self._under_way += share * units
                    self._watcher.under_way(self._name, self._under_way, self._total)

        return tick
