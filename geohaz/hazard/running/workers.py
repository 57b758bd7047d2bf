"""Sharing a calculation's tasks with helper processes, and starting more if the run is long."""

import time
from collections.abc import Callable

import numpy as np

from geohaz.hazard.calculation import Calculation, Tick
from geohaz.processes import Helpers, Shared

_TRIAL_S = 1.0  # before which a run's pace is not known
_LEAST_LEFT_S = 7.0  # a helper takes over a second to start
_LEAST_TASK_S = 0.15  # quicker tasks are nearly all kernel, and gain nothing
_MOST_HELPERS = 7  # each takes some 0.4 GB


class WorkerPool:
    """Computes some `tasks` of a calculation for so many `threads`.

    A task goes to an idle helper if there is one. Otherwise the calling thread computes it.
    """

    def __init__(
        self, calculation: Calculation, helpers: Helpers, threads: int, tasks: int
    ) -> None:
        self._shared, self._helpers = Shared(calculation), helpers
        self._threads, self._tasks, self._done = threads, tasks, 0
        self._progress, self._began = 0.0, time.monotonic()  # it counts parts of tasks too
        self._wants_help = calculation.gains_from_processes and threads > 1

    def compute(self, method: Callable[..., np.ndarray], task: object, tick: Tick) -> np.ndarray:
        """`method` is `Calculation.on_tile` or `Calculation.at_points`, and `task` is its sites."""

        def tick_and_review(share: float) -> None:
            tick(share)
            self._progress += share
            self._review()

        values = self._helpers.run(method, self._shared, task) if self._wants_help else None
        if values is None:
            values = method(self._shared.content, task, tick_and_review)
        else:
            tick_and_review(1)
        self._done += 1
        return values

    def _review(self) -> None:
        elapsed = time.monotonic() - self._began
        if not self._wants_help or elapsed < _TRIAL_S or not self._progress:
            return
        pace_s = elapsed / self._progress
        left_s = pace_s * (self._tasks - self._progress)
        if pace_s * self._threads >= _LEAST_TASK_S and left_s >= _LEAST_LEFT_S:
            not_begun = self._tasks - self._done - self._threads
            count = min(self._threads - 1, _MOST_HELPERS, not_begun)
            self._helpers.start(count, [Calculation.__module__])
