"""Running a plan's tiles on threads or on a Dask cluster, a bounded number at a time."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

import cloudpickle
import numpy as np

from geohaz.errors import GeohazError, optional
from geohaz.hazard.calculation import Calculation
from geohaz.hazard.running.spot_check import picks_among
from geohaz.hazard.running.workers import WorkerPool
from geohaz.messages.progress import Meter
from geohaz.request.settings import Settings
from geohaz.sites.collection import Block
from geohaz.sites.grid import Grid, Tile
from geohaz.sites.maps.base import GroundMap
from geohaz.sites.mask import Mask
from geohaz.version import __version__

_WAIT_FOR_WORKERS_S = 60
_DOZE_S = 0.1
_SPOTS_IN_A_TILE, _EVERY_SO_MANY_CELLS = 6, 7


Result = TypeVar("Result")
Task = tuple[Block, np.ndarray | None]  # a tile, and the ground on it
Keep = Callable[[Tile, np.ndarray], None]


def run_tiles(
    plan: Calculation,
    grid: Grid,
    ground: GroundMap,
    mask: Mask | None,
    tiles: Iterable[Tile],
    count: int,
    settings: Settings,
    keep: Keep,
    meter: Meter,
) -> Generator[Tile, None, None]:
    """Hands each of `count` tiles' values (layers, rows, columns) to `keep`, and yields it.

    `keep` is called on any thread. The ground is read here and sent along with the tile, so that
    workers need no files. At the end, a few cells are checked against the exact sum.
    """
    ground, spots = ground if plan.uses_ground else GroundMap(), list[_Spot]()

    def keep_and_note(tile: Tile, values: np.ndarray) -> None:
        keep(tile, values)
        if plan.sites_to_check:
            cells = values.reshape(len(values), -1)
            thinned = picks_among(cells[0, ::_EVERY_SO_MANY_CELLS], _SPOTS_IN_A_TILE)
            spots.extend(_Spot(tile, n, cells[:, n].copy()) for n in thinned * _EVERY_SO_MANY_CELLS)

    tasks = _tasks(grid, ground, mask, iter(tiles))
    yield from _run(plan, tasks, count, settings, keep_and_note, meter)
    spots.sort(key=lambda spot: (spot.tile.row, spot.tile.col, spot.cell))
    picks = picks_among(np.array([spot.values[0] for spot in spots]), plan.sites_to_check or 1)
    samples = []
    for tile, cell, values in (spots[pick] for pick in picks):
        cells, _ = plan.cells_of(*next(_tasks(grid, ground, mask, iter([tile]))))
        samples.append((cells.take(np.array([cell])), values[:, None]))
    plan.check(samples)


class _Spot(NamedTuple):
    """A cell that may be checked against the exact sum, with its value in each layer."""

    tile: Tile
    cell: int
    values: np.ndarray


def _run(
    plan: Calculation,
    tasks: Iterator[Task],
    count: int,
    settings: Settings,
    keep: Keep,
    meter: Meter,
) -> Generator[Tile, None, None]:
    crew = WorkerPool(plan, settings.threads, count)

    def compute(block: Block, values: np.ndarray | None) -> None:
        keep(block.tile, crew.compute(Calculation.on_tile, (block, values), meter.part(1)))

    if settings.scheduler is not None:
        with _cluster(plan, settings.scheduler) as (submit, width):
            for tile, found in _in_order(tasks, submit, 8 * width):
                keep(tile, found)
                yield tile
    elif settings.threads == 1:
        for block, values in tasks:
            compute(block, values)
            yield block.tile
    else:
        pool = ThreadPoolExecutor(settings.threads)
        try:
            with crew:
                most = min(32 * settings.threads, 256)
                for tile, _ in _in_order(tasks, lambda *task: pool.submit(compute, *task), most):
                    yield tile
        finally:
            pool.shutdown(cancel_futures=True)


def _tasks(
    grid: Grid, ground: GroundMap, mask: Mask | None, tiles: Iterator[Tile]
) -> Iterator[Task]:
    while some := list(islice(tiles, 16)):
        for tile, nodes in zip(some, grid.nodes(some)):
            served = mask.on_tile(tile) if mask else None
            classes = None
            if ground.susceptibility is not None:
                classes = ground.susceptibility.on_tile(grid, tile)
            block = Block(tile, nodes, grid.node_step, served, classes)
            yield block, ground.on_tile(grid, tile)


def _in_order(
    tasks: Iterable[Task], submit: Callable[..., Future[Result]], most: int
) -> Iterator[tuple[Tile, Result]]:
    """Each task's tile and result, with no more than `most` of them under way."""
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

    for block, values in tasks:
        running.append((block.tile, submit(block, values)))
        if len(running) >= most:
            yield from drain(most // 4)
    yield from drain(0)


@contextmanager
def _cluster(
    plan: Calculation, address: str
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
        held = client.submit(_unpack, cloudpickle.dumps(plan), __version__, pure=False)
        width = sum(client.nthreads().values())
        yield (lambda *task: client.submit(_on_tile, held, _Opaque(task), pure=False)), width


class _Opaque(Generic[Result]):
    """Keeps Dask from taking the tuples and dataclasses of a task apart."""

    def __init__(self, content: Result) -> None:
        self.content = content


def _unpack(packed: bytes, version: str) -> _Opaque[Calculation]:
    if version != __version__:
        raise GeohazError(f"a Dask worker has geohaz {__version__}; install {version} on them all")
    return _Opaque(pickle.loads(packed))


def _on_tile(plan: _Opaque[Calculation], task: _Opaque[Task]) -> np.ndarray:
    return plan.content.on_tile(*task.content)
