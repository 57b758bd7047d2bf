"""Helper processes. Threads must take turns at running Python, and processes need not.

This module imports nothing heavy, so that a command can start a helper before its own imports.
"""

import gc
import importlib
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import cloudpickle
from threadpoolctl import ThreadpoolController

from geohaz.errors import log

Result = TypeVar("Result")

_WATCH_S = 0.5

_held: Any = None  # in a helper, the content that it was last sent


@dataclass
class Shared:
    """Something large that many tasks need. It is sent to each helper only once."""

    content: Any

    @cached_property
    def packed(self) -> bytes | None:
        try:
            return cloudpickle.dumps(self.content)
        except Exception as error:  # a user's own model may hold anything
            log.debug("The work cannot be sent to a helper process: %r", error)
            return None


@dataclass
class _Helper:
    process: Executor
    holds: Shared | None = None


class Helpers:
    """A task's result is the same whether a helper or the calling thread works it out."""

    def __init__(self) -> None:
        self._started: list[_Helper] = []
        self._idle: SimpleQueue[_Helper] = SimpleQueue()
        self._lock, self._may_start = threading.Lock(), _can_spawn()

    def __len__(self) -> int:
        return len(self._started)

    def start(self, count: int, modules: Sequence[str]) -> None:
        """Start helpers until there are so many. Each imports the `modules` before any task."""
        from loky import ProcessPoolExecutor

        with self._lock:
            try:
                while self._may_start and len(self) < count:
                    process = ProcessPoolExecutor(1, initializer=_begin, initargs=(os.getpid(),))
                    self._started.append(helper := _Helper(process))
                    ready = process.submit(_import, modules)
                    ready.add_done_callback(lambda _, helper=helper: self._idle.put(helper))
            except Exception as error:  # an office may forbid new processes
                log.debug("The run has no helper processes: %r", error)
                self._may_start = False

    def run(
        self, function: Callable[[Any, Any], Result], shared: Shared, task: object
    ) -> Result | None:
        """Return `function(shared.content, task)`, or None if no helper is idle or can do it."""
        try:
            helper = self._idle.get_nowait()
        except Empty:
            return None
        result = None
        if shared.packed is not None:
            packed = None if helper.holds is shared else shared.packed
            try:
                result = helper.process.submit(_run, function, packed, task).result()
            except Exception as error:  # if the fault is the task's own, the caller meets it too
                log.debug("A helper process failed: %r", error)
                return None
            helper.holds = shared
        self._idle.put(helper)
        return result

    def stop(self) -> None:
        with self._lock:
            self._may_start = False
            for helper in self._started:
                helper.process.shutdown(kill_workers=True)  # type: ignore[call-arg]


_current: ContextVar[Helpers | None] = ContextVar("helpers", default=None)


@contextmanager
def helpers() -> Iterator[Helpers]:
    """Yield the helpers of the run that is under way. The outermost block stops them at its end."""
    if (current := _current.get()) is not None:
        yield current
        return
    token = _current.set(current := Helpers())
    try:
        yield current
    finally:
        _current.reset(token)
        current.stop()


def one_blas_thread() -> AbstractContextManager[object]:
    """Keep numpy's matrix products on the calling thread, since a run has threads of its own.

    The threads of BLAS spin while they wait for each other. With one other program on two cores,
    they made a city's map five times as slow.
    """
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    importlib.import_module("numpy")  # the controller knows only the libraries that are loaded
    return ThreadpoolController()


def usable_cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    return usable or os.cpu_count() or 1


def _can_spawn() -> bool:
    """Inside a program such as QGIS, the executable is that program."""
    return Path(sys.executable or "").name.lower().startswith("python")


def _begin(run: int) -> None:
    """Leave Ctrl-C to the run's own process, and end when that process does, however it ends."""
    from tqdm import tqdm

    tqdm.set_lock(threading.RLock())  # its own lock would be reported as a leak when a helper ends
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_rarely()
    threading.Thread(target=_end_with, args=(run,), daemon=True).start()


def collect_rarely() -> None:
    """Set a process that geohaz owns to look for garbage less often. Imports make many objects."""
    gc.set_threshold(100_000)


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


def _import(modules: Sequence[str]) -> None:
    for module in modules:
        importlib.import_module(module)
    importlib.import_module("geohaz.kernel.jit").start_numba()


def _run(function: Callable[[Any, Any], Result], packed: bytes | None, task: object) -> Result:
    global _held
    if packed is not None:
        _held = pickle.loads(packed)
    with one_blas_thread():
        return function(_held, task)
