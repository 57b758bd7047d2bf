"""Moving and deleting files that another program may hold for a moment.

On Windows, a virus scanner or a syncing folder opens each new file, and nobody can rename or delete
that file until it lets go. So each of these functions tries again for some seconds.
"""

import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import tenacity

PATIENCE_S = 10.0


def move(source: Path, target: Path) -> None:
    """Rename a file or a folder, to a name that is free."""
    patiently(lambda: source.rename(target))


def move_over(source: Path, target: Path) -> None:
    """Rename a file, which takes the place of any that has that name."""
    patiently(lambda: source.replace(target))


def delete(path: Path) -> None:
    patiently(lambda: path.unlink(missing_ok=True))


def clear_away(folder: Path) -> None:
    """Delete a folder of leftovers. A result must never be lost because that fails."""
    with suppress(OSError):
        patiently(lambda: shutil.rmtree(folder))


@contextmanager
def scratch_in(parent: Path, suffix: str = "") -> Iterator[Path]:
    """Yield a new hidden folder, and clear it away afterwards.

    It inherits its parent's permissions. One from `tempfile` is private on Windows, and a file that
    is moved out of it stays unreadable to the user's colleagues.
    """
    folder = parent / f".{secrets.token_hex(4)}{suffix}"
    folder.mkdir()
    try:
        yield folder
    finally:
        clear_away(folder)


def patiently(act: Callable[[], object], share_of_patience: float = 1) -> None:
    tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(PermissionError),
        stop=tenacity.stop_after_delay(PATIENCE_S * share_of_patience),
        wait=tenacity.wait_exponential(multiplier=0.02, max=0.5),
        reraise=True,
    )(act)
