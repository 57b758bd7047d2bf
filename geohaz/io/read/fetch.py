"""Bringing a file into the cache, whole and sound or not at all."""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import requests
from tqdm import tqdm

from geohaz.errors import GeohazError
from geohaz.version import __version__

Inspect = Callable[[Path], str | None]  # says what is wrong with a file, if anything is

TRIES = 3
_PAUSE_S, _PATIENCE_S = 1.0, 30
_CHUNK = 2**16
_PASSING = (408, 429, 500, 502, 503, 504)


class Failure(Exception):
    """Why a file did not come. A cause that may pass is worth another try."""

    def __init__(self, cause: str, may_pass: bool = True) -> None:
        super().__init__(cause)
        self.may_pass = may_pass


def fetch(url: str, target: Path, inspect: Inspect, remedy: str, label: str = "") -> None:
    """Its progress is shown if it has a `label`."""
    shown = url.partition("?")[0]
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=target.parent) as folder:
            part = Path(folder) / target.name
            _with_retries(url, part, inspect, label)
            part.replace(target)
    except Failure as failure:
        raise GeohazError(f"could not fetch {shown}: {failure}. {remedy}") from None
    except OSError as error:
        raise GeohazError(
            f"cannot keep {target.name} in {target.parent}: {error.strerror}; "
            "set GEOHAZ_CACHE to another folder"
        ) from None


def opening_of(url: str) -> bytes:
    """The first bytes at an address."""
    with _request(url) as response:
        try:
            return next(response.iter_content(256), b"")
        except requests.RequestException:
            raise Failure("the transfer was cut off") from None


def bar(label: str, total: int | None, unit: str) -> tqdm:
    """Progress on standard error, where a notebook shows it too."""
    pause_s = 0.2 if sys.stderr.isatty() else 3
    return tqdm(
        desc=f"Fetching {label}", total=total, unit=unit, unit_scale=unit == "B", ascii=True,
        mininterval=pause_s, disable=not label,
    )  # fmt: skip


def _with_retries(url: str, path: Path, inspect: Inspect, label: str) -> None:
    for attempt in range(1, TRIES + 1):
        try:
            _save(url, path, label)
            if fault := inspect(path):
                # A busy service may answer with a short error page, and then with the file.
                raise Failure(f"what came {fault}", may_pass=path.stat().st_size < _CHUNK)
            return
        except Failure as failure:
            if attempt == TRIES or not failure.may_pass:
                raise
            time.sleep(_PAUSE_S * attempt)


def _request(url: str) -> requests.Response:
    headers = {"User-Agent": f"geohaz/{__version__}", "Accept-Encoding": "identity"}
    try:
        response = requests.get(url, headers=headers, stream=True, timeout=_PATIENCE_S)
    except requests.exceptions.SSLError:
        raise Failure("its certificate was not accepted", may_pass=False) from None
    except requests.RequestException:
        raise Failure("no connection") from None
    if not response.ok:
        response.close()
        raise Failure(f"HTTP {response.status_code}", response.status_code in _PASSING)
    return response


def _save(url: str, path: Path, label: str) -> None:
    with _request(url) as response, path.open("wb") as file:
        length = response.headers.get("Content-Length", "")
        size = int(length) if length.isdigit() else None
        try:
            with bar(label, size, "B") as progress:
                for chunk in response.iter_content(_CHUNK):
                    progress.update(file.write(chunk))
        except requests.RequestException:
            raise Failure("the transfer was cut off") from None
        if size is not None and file.tell() < size:
            raise Failure("the transfer was cut off")
