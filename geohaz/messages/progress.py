"""How far a run has got."""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from time import monotonic
from typing import Protocol, runtime_checkable

Progress = Callable[[str, int, int], None]  # told a stage, and how many of its units are done

_COMPILING = "Compiling for this computer. That takes some seconds, and is done only once."
_SETTLING_S = 3.0  # one kernel is often compiled soon after another


class Compiling:
    """When a kernel was last being compiled, on the clock of `monotonic`."""

    last = -math.inf

    def hear(self) -> None:
        if self.last == -math.inf:
            logging.getLogger("geohaz").info(_COMPILING, extra={"is_progress": True})
        self.last = monotonic()


compiling = Compiling()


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


class Pace:
    """The time left in a stage, at its mean pace since it began or since any compiling ended."""

    def __init__(self) -> None:
        self._stage = ""
        self._first_share = self._share = self._began = 0.0

    def at(self, stage: str, share: float, now: float) -> tuple[float, str]:
        """Return the share that is done, which never falls, and any estimate of the time left."""
        self._share = min(max(self._share if stage == self._stage else 0, share), 1)
        if stage != self._stage or self._began < compiling.last:
            self._stage, self._first_share, self._began = stage, self._share, now
        done, elapsed = self._share - self._first_share, now - self._began
        is_early = elapsed < 1 or now < compiling.last + _SETTLING_S
        if done <= 0 or is_early or self._share == 1:
            return self._share, ""
        return self._share, f"about {_duration(elapsed / done * (1 - self._share))} left"


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
