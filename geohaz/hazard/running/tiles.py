"""Running a calculation's tiles on threads or on a Dask cluster, a bounded number at a time."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

import cloudpickle
import numpy as np

from geohaz.errors import GeohazError, optional
from geohaz.hazard.calculation import Calculation
from geohaz.hazard.running import spot_check
from geohaz.hazard.running.workers import WorkerPool
from geohaz.messages.progress import Meter
from geohaz.processes import Helpers, one_blas_thread
from geohaz.sites.collection import SiteCollection, TileSites
from geohaz.sites.grid import Grid, Tile
from geohaz.sites.mask import Mask
from geohaz.sites.model import SiteModel
from geohaz.sites.params import SiteParams
from geohaz.version import __version__

_WAIT_FOR_WORKERS_S = 60
_DOZE_S = 0.1
_SPOTS_IN_A_TILE, _CANDIDATES = 6, 1000  # only so many of a tile's cells may become spots


Result = TypeVar("Result")
Keep = Callable[[Tile, np.ndarray], None]


class _Spot(NamedTuple):
    """A cell that may be checked against the exact sum, with its value in each layer."""

    tile: Tile
    cell: int
    values: np.ndarray


@dataclass(frozen=True)
class TileRunner:
    """Runs a calculation on the cells of a `grid` that a `mask` holds.

    It uses so many `threads` with their `helpers`, or the Dask cluster of a `scheduler`. The site
    model is sampled here and sent along with each tile, so that workers need no files.
    """

    calculation: Calculation
    grid: Grid
    site_model: SiteModel
    mask: Mask | None
    threads: int
    helpers: Helpers
    scheduler: str | None

    def run(
        self, tiles: Iterable[Tile], count: int, keep: Keep, meter: Meter
    ) -> Generator[Tile, None, None]:
        """Hand the values (layers, rows, columns) of each of `count` tiles to `keep`, and yield it.

        `keep` is called on any thread. At the end, a few cells are checked against the exact sum.
        """
        to_check, spots = spot_check.sites_to_check(self.calculation), list[_Spot]()

        def keep_and_note(tile: Tile, values: np.ndarray) -> None:
            keep(tile, values)
            if to_check:
                cells = values.reshape(len(values), -1)
                step = 1 + 2 * (cells.shape[1] // (2 * _CANDIDATES))  # odd, to vary the column
                thinned = spot_check.picks_among(cells[0, ::step], _SPOTS_IN_A_TILE)
                spots.extend(_Spot(tile, n, cells[:, n].copy()) for n in thinned * step)

        workers = WorkerPool(self.calculation, self.helpers, self.threads, count)
        with one_blas_thread():
            yield from self._compute(self._sites_of(iter(tiles)), workers, keep_and_note, meter)
        if spots:
            spots.sort(key=lambda spot: (spot.tile.row, spot.tile.col, spot.cell))
            picks = spot_check.picks_among(np.array([spot.values[0] for spot in spots]), to_check)
            self._check([spots[pick] for pick in picks])

    def _check(self, spots: list[_Spot]) -> None:
        tiles = (spot.tile.about_cell(spot.cell) for spot in spots)
        cells = [one.collection(self.calculation.origin, False) for one in self._sites_of(tiles)]
        xyz = np.hstack([cell.xyz for cell in cells])
        sites = SiteCollection(xyz, SiteParams.joined([cell.params for cell in cells]))
        spot_check.check(self.calculation, sites, np.column_stack([spot.values for spot in spots]))

    def _sites_of(self, tiles: Iterator[Tile]) -> Iterator[TileSites]:
        site_model = self.site_model if self.calculation.uses_ground else SiteModel()
        grid, names = self.grid, self.calculation.site_properties
        while some := list(islice(tiles, 16)):
            for tile, nodes in zip(some, grid.nodes(some)):
                params = site_model.on_tile(grid, tile, names)
                served = self.mask.on_tile(tile) if self.mask else None
                yield TileSites(tile, nodes, grid.node_step, params, served)

    def _compute(
        self, tasks: Iterator[TileSites], workers: WorkerPool, keep: Keep, meter: Meter
    ) -> Generator[Tile, None, None]:
        def compute(cells: TileSites) -> None:
            keep(cells.tile, workers.compute(Calculation.on_tile, cells, meter.part(1)))

        if self.scheduler is not None:
            with _cluster(self.calculation, self.scheduler) as (submit, width):
                for tile, found in _in_order(tasks, submit, 8 * width):
                    keep(tile, found)
                    yield tile
        elif self.threads == 1:
            for cells in tasks:
                compute(cells)
                yield cells.tile
        else:
            pool, most = ThreadPoolExecutor(self.threads), min(16 * self.threads, 128)
            try:
                for tile, _ in _in_order(tasks, lambda cells: pool.submit(compute, cells), most):
                    yield tile
            except BaseException:
                self.helpers.stop()  # so that no thread goes on waiting for one
                raise
            finally:
                pool.shutdown(cancel_futures=True)


def _in_order(
    tasks: Iterable[TileSites], submit: Callable[..., Future[Result]], most: int
) -> Iterator[tuple[Tile, Result]]:
    """Yield each task's tile and result, with no more than `most` of them under way."""
    running: deque[tuple[Tile, Future[Result]]] = deque()

    def drain(down_to: int) -> Iterator[tuple[Tile, Result]]:
        # Waking for every tile would take the processor, and Python's lock, from a worker.
        while len(running) > down_to:
            with suppress(TimeoutError):
                running[-down_to - 1][1].exception(timeout=_DOZE_S)
            while running and running[0][1].done():
                tile, future = running.popleft()
                yield tile, future.result()
            if len(running) > down_to and running[-down_to - 1][1].done():
                running[0][1].result()

    for cells in tasks:
        running.append((cells.tile, submit(cells)))
        if len(running) >= most:
            yield from drain(most // 4)
    yield from drain(0)


@contextmanager
def _cluster(
    calculation: Calculation, address: str
) -> Iterator[tuple[Callable[..., Future[np.ndarray]], int]]:
    distributed = optional("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GeohazError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_S)
        except TimeoutError:
            raise GeohazError(f"the Dask scheduler at {address} has no workers") from None
        # A task, not scattered data: the scheduler can then make it again if a worker dies.
        held = client.submit(_unpack, cloudpickle.dumps(calculation), __version__, pure=False)
        width = sum(client.nthreads().values())
        yield (lambda task: client.submit(_on_tile, held, _Opaque(task), pure=False)), width


class _Opaque(Generic[Result]):
    """Keeps Dask from taking the tuples and dataclasses of a task apart."""

    def __init__(self, content: Result) -> None:
        self.content = content


def _unpack(packed: bytes, version: str) -> _Opaque[Calculation]:
    if version != __version__:
        raise GeohazError(f"a Dask worker has geohaz {__version__}; install {version} on them all")
    return _Opaque(pickle.loads(packed))


def _on_tile(calculation: _Opaque[Calculation], task: _Opaque[TileSites]) -> np.ndarray:
    return calculation.content.on_tile(task.content)
