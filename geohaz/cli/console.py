"""What the command line prints: notes, warnings, progress, tables and errors."""

import logging
import math
import os
import shutil
import sys
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import TextIO

import typer

from geohaz.errors import GeohazError, GeohazWarning, log
from geohaz.messages.progress import Pace

_QUIET_S = 2.0


class _Once(logging.Handler):
    """Holds its lines until a run gets going, so that a refusal is not lost among them."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self.stream, self.holding = stream, True
        self.seen: set[str] = set()
        self.waiting: list[tuple[str, TextIO]] = []

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "is_progress"):
            print(record.getMessage(), file=sys.stderr, flush=True)
        else:
            self.say(record.getMessage(), self.stream)

    def say(self, line: str, stream: TextIO) -> None:
        if line not in self.seen:
            self.seen.add(line)
            self.waiting.append((line, stream))
        if not self.holding:
            self.release_lines()

    def release_warnings(self) -> None:
        """Before a refusal: a warning often holds its cause, or its remedy."""
        self.waiting = [(line, to) for line, to in self.waiting if line.startswith("warning: ")]
        self.release_lines()

    def release_lines(self) -> None:
        self.holding = False
        for line, stream in self.waiting:
            print(line, file=stream, flush=True)
        self.waiting.clear()


class _Bar:
    """Progress on a terminal."""

    def __init__(self) -> None:
        from rich.console import Console as Terminal
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        words, left = TextColumn("{task.description}"), TextColumn("{task.fields[left]}")
        columns = words, BarColumn(), TaskProgressColumn(), left
        self._progress = Progress(*columns, console=Terminal(stderr=True), transient=True)
        self._task = self._progress.add_task("", total=1, left="")
        self._progress.start()

    def show(self, stage: str, share: float, left: str) -> None:
        self._progress.update(self._task, description=stage, completed=share, left=left)

    def close(self) -> None:
        self._progress.stop()


class Console:
    """It is also a `progress.Watcher`."""

    def __init__(self, notes: _Once) -> None:
        self._notes = notes
        self._bar: _Bar | None = None
        self._pace = Pace()
        self._lock = threading.Lock()
        # GEOHAZ_PROGRESS=lines is for programs that run geohaz, such as the QGIS plugin.
        self._for_program = os.environ.get("GEOHAZ_PROGRESS") == "lines"
        self._last = -math.inf if self._for_program else monotonic()

    def say(self, *lines: object) -> None:
        self.close()
        self._notes.release_lines()
        for line in lines:
            print(line)

    def __call__(self, stage: str, done: int, total: int) -> None:
        self.under_way(stage, done, total)

    def under_way(self, stage: str, done: float, total: int) -> None:
        """A bar on a terminal, and elsewhere a line now and then."""
        with self._lock:
            self._notes.release_lines()
            now = monotonic()
            share, left = self._pace.at(stage, done / max(total, 1), now)
            if sys.stderr.isatty():
                self._bar = self._bar or _Bar()
                self._bar.show(stage, share, left)
            elif now - self._last >= (0.2 if self._for_program else _QUIET_S):
                self._last = now
                ending = f", {left}" if left and not self._for_program else ""
                print(f"{stage}: {int(100 * share + 1e-6)}%{ending}", file=sys.stderr, flush=True)

    def paragraphs(self, *texts: str) -> None:
        """A terminal's lines are broken between words."""
        width = min(shutil.get_terminal_size().columns, 100)
        self.say(*(textwrap.fill(text, width) if sys.stdout.isatty() else text for text in texts))

    def table(self, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        widths = [max(map(len, column)) for column in zip(headings, *rows)]
        for first, *rest in (headings, *rows):
            cells = [first.ljust(widths[0]), *(cell.rjust(w) for cell, w in zip(rest, widths[1:]))]
            self.say("  ".join(cells).rstrip())

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


@contextmanager
def console(notes_to_stderr: bool = False) -> Iterator[Console]:
    """Around a command: our errors become one message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows gives a pipe or a file its system code page, which lacks most letters.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    notes = _Once(sys.stderr if notes_to_stderr else sys.stdout)
    screen, level = Console(notes), log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)

    def show(message: Warning | str, category: type[Warning], *_: object) -> None:
        """A library's warning says nothing of the result, and the user cannot act on it."""
        if issubclass(category, GeohazWarning):
            notes.say(f"warning: {message}", sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", GeohazWarning)
            warnings.showwarning = show  # type: ignore[assignment]
            yield screen
        screen.say()
    except GeohazError as error:
        screen.close()
        notes.release_warnings()
        print(f"error: {error}", file=sys.stderr)
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        screen.close()
        print(
            "interrupted; the same command resumes a map from its finished tiles", file=sys.stderr
        )
        raise typer.Exit(130) from None
    except BrokenPipeError:
        raise  # as in `geohaz sites ... | head`; typer ends quietly
    except Exception as error:
        screen.close()
        if os.environ.get("GEOHAZ_TRACEBACK"):
            raise
        print(f"error: {_unforeseen(error)}", file=sys.stderr)
        raise typer.Exit(1) from None
    finally:
        log.removeHandler(notes)
        log.setLevel(level)


def _unforeseen(error: Exception) -> str:
    if isinstance(error, MemoryError) or "bad_alloc" in str(error):  # GEOS has its own words
        return "out of memory; raise --cell or --rupture-step, or give fewer --workers"
    return (
        f"geohaz failed, by a fault of its own ({type(error).__name__}: {error}). Run it again "
        "with GEOHAZ_TRACEBACK=1 set, and report what that prints"
    )
