"""Every request that geohaz makes. A file comes into the cache whole and sound, or not at all."""

import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TypeVar
from urllib.parse import urlsplit

import requests
import tenacity
import urllib3
from tqdm import tqdm

from geohaz.errors import GeohazError, Unavailable
from geohaz.io.moving import move_over, scratch_in
from geohaz.io.read.remote import trust
from geohaz.version import __version__

Inspect = Callable[[Path], str | None]  # says what is wrong with a file, if anything is
Result = TypeVar("Result")

TRIES = 3
_PAUSE_S = 1.0
_CHUNK = 2**16
_PASSING = (408, 429, 500, 502, 503, 504)
_SILENCE_S = 30.0  # how long a publisher may say nothing

# These limits hold for a run that can go on without a publisher.
_HURRIED_SILENCE_S = 12.0
_HURRIED_TRANSFER_S = 90.0  # the longest that one file may be expected to take
_DOUBT_S = 2.0  # after so long a silence, the other publishers are asked whether they answer
_NO_NETWORK_S = 8.0  # the whole wait, if no publisher answers
_USUAL_BYTES = 1_000_000  # the size that is assumed for a file that states none


class Address(NamedTuple):
    """`publisher` is the host that the address had before any mirror took its place."""

    url: str
    publisher: str

    @classmethod
    def of(cls, published: str, instead: str | None = None) -> "Address":
        """Take the user's own address if there is one, and otherwise apply GEOHAZ_MIRROR."""
        parts, mirror = urlsplit(published), os.environ.get("GEOHAZ_MIRROR")
        if mirror and not instead:
            instead = mirror.rstrip("/") + published.split(parts.netloc, 1)[1]
        return cls(instead or published, parts.netloc)


class Failure(Exception):
    """Why a request failed. A cause that may pass is worth another try."""

    def __init__(self, cause: str, may_pass: bool = True) -> None:
        super().__init__(cause)
        self.may_pass = may_pass


class Network:
    """The network, as one run finds it. A publisher that is found to be down is not asked again.

    A run that can go on without its publishers lists them as `dispensable`. That run gives up
    sooner on a slow publisher, and asks all of them at once to learn that there is no network.
    """

    def __init__(self, offline: bool = False, dispensable: Sequence[Address] = ()) -> None:
        self._dispensable = dispensable
        self._cause_for_all = "it is not in the cache, and this run is offline" if offline else ""
        self._causes: dict[str, str] = {}
        self._has_answered = False
        self._waited_s = 0.0

    def fetch(
        self, address: Address, target: Path, inspect: Inspect, remedy: str, label: str = ""
    ) -> None:
        """Save a file as `target`. Its progress is shown if it has a `label`."""

        def save(part: Path) -> None:
            with (
                self._response(address) as response,
                part.open("wb") as file,
                _bar(label, _size_of(response)) as progress,
            ):
                for chunk in self._chunks(response, address):
                    progress.update(file.write(chunk))
            if fault := inspect(part):
                # A busy service may answer with a short error page, and then with the file.
                raise Failure(f"what came {fault}", may_pass=part.stat().st_size < _CHUNK)

        with asking(address, remedy), keeping(target) as part:
            _with_retries(lambda: save(part))

    def part_of(self, address: Address, start: int, stop: int) -> tuple[bytes, int]:
        """Return a range of a file's bytes, and the size of the whole file."""

        def ask() -> tuple[bytes, int]:
            with self._response(address, {"Range": f"bytes={start}-{stop - 1}"}) as response:
                stated = response.headers.get("Content-Range", "")
                sent = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", stated)
                if response.status_code != 206 or not sent or int(sent[1]) != start:
                    raise Failure(
                        "what came is an error page or the whole file, and not the part asked for",
                        may_pass=False,
                    )
                content, size = b"".join(self._chunks(response, address)), int(sent[2])
            if len(content) != min(stop, size) - start:
                raise Failure("the transfer was cut off")
            return content, size

        return _with_retries(ask)

    def content_of(self, address: Address) -> bytes:
        """Return the whole of a small file."""

        def ask() -> bytes:
            with self._response(address) as response:
                return b"".join(self._chunks(response, address))

        return _with_retries(ask)

    def opening_of(self, address: Address) -> bytes:
        """Return the first bytes at an address."""
        with self._response(address) as response:
            return next(self._chunks(response, address), b"")

    @property
    def _silence_s(self) -> float:
        return _HURRIED_SILENCE_S if self._dispensable else _SILENCE_S

    def _response(self, address: Address, headers: dict | None = None) -> requests.Response:
        if cause := self._cause_for_all or self._causes.get(address.publisher):
            raise Failure(cause, may_pass=False)
        request = _begin(address.url, headers or {}, self._silence_s)
        if self._dispensable and not self._has_answered:
            self._require_network(request, address)
        try:
            response = request.result(self._silence_s)
        except requests.exceptions.SSLError:
            cause = "its certificate was not accepted by this computer"
            raise self._down(address, cause) from None
        except requests.exceptions.ProxyError:
            raise self._down(address, "the proxy refused, or cannot be reached") from None
        except (TimeoutError, requests.Timeout):
            raise self._down(address, "it does not answer") from None
        except requests.RequestException:
            if self._has_answered:
                raise Failure("no connection") from None
            raise self._down(address, "no connection") from None
        self._has_answered = True
        if not response.ok:
            response.close()
            raise Failure(f"HTTP {response.status_code}", response.status_code in _PASSING)
        return response

    def _require_network(self, request: Future[requests.Response], address: Address) -> None:
        """Wait until this request ends or another publisher answers. Fail if none does in time."""
        began = time.monotonic()
        deadline = began + _NO_NETWORK_S - self._waited_s
        waiting = {request}
        if not wait(waiting, min(_DOUBT_S, deadline - began)).done:
            others = (one for one in self._dispensable if one.publisher != address.publisher)
            for other in others:
                probe = _begin(other.url, {"Range": "bytes=0-0"}, _NO_NETWORK_S)
                probe.add_done_callback(self._note_answer)
                waiting.add(probe)
        while not request.done() and not self._has_answered:
            ended, waiting = wait(waiting, max(deadline - time.monotonic(), 0), FIRST_COMPLETED)
            if not ended:
                self._cause_for_all = "no publisher answers, so there seems to be no network"
                raise Failure(self._cause_for_all, may_pass=False)
            for one in ended - {request}:
                self._note_answer(one)
        self._waited_s += time.monotonic() - began

    def _note_answer(self, probe: Future[requests.Response]) -> None:
        if probe.exception() is None:
            self._has_answered = True
            probe.result().close()

    def _chunks(self, response: requests.Response, address: Address) -> Iterator[bytes]:
        """Yield the body as it arrives, so that a trickle is noticed."""
        size, began, received = _size_of(response), time.monotonic(), 0
        try:
            while chunk := response.raw.read1(_CHUNK, decode_content=True):
                yield chunk
                received, elapsed_s = received + len(chunk), time.monotonic() - began
                expected_s = elapsed_s * max(size or _USUAL_BYTES, received) / received
                is_slow = elapsed_s > self._silence_s and expected_s > _HURRIED_TRANSFER_S
                if is_slow and self._dispensable:
                    raise self._down(address, "it is too slow")
        except urllib3.exceptions.ReadTimeoutError:
            raise self._down(address, "it stopped sending") from None
        except urllib3.exceptions.HTTPError:
            raise Failure("the transfer was cut off") from None

    def _down(self, address: Address, cause: str) -> Failure:
        self._causes[address.publisher] = cause
        return Failure(cause, may_pass=False)


@contextmanager
def asking(address: Address, remedy: str) -> Iterator[None]:
    """Turn a failed request into an error for the user."""
    try:
        yield
    except Failure as failure:
        raise Unavailable(
            f"could not fetch {address.url.partition('?')[0]}: {failure}", remedy
        ) from None


@contextmanager
def keeping(target: Path) -> Iterator[Path]:
    """Yield a path to write to. The file then takes its place in the cache, as `target`."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch_in(target.parent) as folder:
            yield folder / target.name
            move_over(folder / target.name, target)
    except OSError as error:
        raise GeohazError(
            f"cannot keep {target.name} in {target.parent}: {error.strerror or error}; "
            "set GEOHAZ_CACHE to another folder"
        ) from None


def _bar(label: str, size: int | None) -> tqdm:
    """Progress on standard error, where a notebook shows it too."""
    pause_s = 0.2 if sys.stderr.isatty() else 3
    return tqdm(
        desc=f"Fetching {label}", total=size, unit="B", unit_scale=True, ascii=True,
        mininterval=pause_s, leave=False, disable=not label,
    )  # fmt: skip


def _with_retries(attempt: Callable[[], Result]) -> Result:
    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception(lambda error: getattr(error, "may_pass", False)),
        stop=tenacity.stop_after_attempt(TRIES),
        wait=tenacity.wait_exponential(multiplier=_PAUSE_S / 2),
        reraise=True,
    )
    return retrying(attempt)


def _begin(url: str, headers: dict[str, str], silence_s: float) -> Future[requests.Response]:
    """Start a request on a thread that can be abandoned, because no timeout covers a DNS query."""
    future: Future[requests.Response] = Future()
    headers = {"User-Agent": f"geohaz/{__version__}", "Accept-Encoding": "identity"} | headers

    def ask() -> None:
        try:
            with trust.session() as session:
                future.set_result(session.get(url, headers=headers, stream=True, timeout=silence_s))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    return future


def _size_of(response: requests.Response) -> int | None:
    length = response.headers.get("Content-Length", "")
    return int(length) if length.isdigit() else None
