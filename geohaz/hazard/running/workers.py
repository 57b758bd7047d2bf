"""Helper processes for a long run, since threads take turns at the Python between kernels."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Self

import cloudpickle
import numpy as np

from geohaz.errors import log
from geohaz.hazard.calculation import Calculation, Tick

_TRIAL_S = 1.0  # before which a run's pace is not known
_LEAST_LEFT_S = 7.0  # a helper takes over a second to start
_LEAST_TASK_S = 0.15  # quicker tasks are nearly all kernel, and gain nothing
_WATCH_S = 0.5
_MOST_HELPERS = 7  # each takes some 0.4 GB

_calculation: Calculation  # in a helper


class WorkerPool:
    """Computes some `tasks` of a calculation for so many `threads`.

    A task goes to an idle helper, if there is one, and is otherwise done on the calling thread.
    So is one that a helper fails at. The values are the same wherever they are computed.
    """

    def __init__(self, calculation: Calculation, threads: int, tasks: int) -> None:
        self._calculation, self._threads, self._tasks, self._done = calculation, threads, tasks, 0
        self._progress = 0.0  # in tasks, counting parts of them
        self._to_start = (
            min(threads - 1, _MOST_HELPERS) if calculation.shares_work and _can_spawn() else 0
        )
        self._started: list[Executor] = []
        self._idle: SimpleQueue[Executor] = SimpleQueue()
        self._lock, self._began = threading.Lock(), time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._to_start = 0
            for helper in self._started:
                helper.shutdown(kill_workers=True)  # type: ignore[call-arg]

    def compute(self, method: Callable[..., np.ndarray], task: object, tick: Tick) -> np.ndarray:
        """`method` is `Calculation.on_tile` or `Calculation.at_points`, and `task` is its sites."""

        def tick_and_review(share: float) -> None:
            tick(share)
            self._progress += share
            self._review()

        values = self._by_helper(method, task)
        if values is None:
            values = method(self._calculation, task, tick_and_review)
        else:
            tick(1)
        self._done += 1
        return values

    def _by_helper(self, method: Callable[..., np.ndarray], task: object) -> np.ndarray | None:
        try:
            helper = self._idle.get_nowait()
        except Empty:
            return None
        try:
            values = helper.submit(_compute, method, task).result()
        except Exception as error:  # if the fault is the task's own, the thread will meet it too
            log.debug("A helper process failed: %r", error)
            return None
        self._idle.put(helper)
        return values

    def _review(self) -> None:
        elapsed = time.monotonic() - self._began
        if not self._to_start or elapsed < _TRIAL_S or not self._progress:
            return
        pace_s = elapsed / self._progress
        left_s = pace_s * (self._tasks - self._progress)
        if pace_s * self._threads < _LEAST_TASK_S or left_s < _LEAST_LEFT_S:
            return
        with self._lock:
            not_begun = self._tasks - self._done - self._threads
            count, self._to_start = min(self._to_start, not_begun), 0
            try:
                self._start(count)
            except Exception as error:  # a user's model cannot be sent, or no process made
                log.debug("The run has no helper processes: %r", error)

    def _start(self, count: int) -> None:
        if count <= 0:
            return
        from loky import ProcessPoolExecutor

        packed = cloudpickle.dumps(self._calculation)
        for _ in range(count):
            helper = ProcessPoolExecutor(1, initializer=_begin, initargs=(os.getpid(),))
            self._started.append(helper)
            helper.submit(_take, packed).add_done_callback(lambda _, h=helper: self._idle.put(h))


def _can_spawn() -> bool:
    """Inside a program such as QGIS, the executable is that program."""
    return Path(sys.executable or "").name.lower().startswith("python")


def _begin(run: int) -> None:
    """Leave Ctrl-C to the run's own process, and end when that process does, however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(run,), daemon=True).start()


def _end_with(run: int) -> None:
    if sys.platform == "win32":  # an orphan keeps its parent's number there
        import _winapi

        with suppress(OSError):
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, run)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == run:
            time.sleep(_WATCH_S)
    os._exit(1)


def _take(packed: bytes) -> None:
    global _calculation
    _calculation = pickle.loads(packed)


def _compute(method: Callable[..., np.ndarray], task: object) -> np.ndarray:
    return method(_calculation, task)
