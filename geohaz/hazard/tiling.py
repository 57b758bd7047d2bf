"""Running a plan's tiles on threads or on a Dask cluster, a bounded number at a time."""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np

from geohaz.errors import GeohazError, optional
from geohaz.hazard.plan import Plan
from geohaz.settings import Settings
from geohaz.sites.batch import Block
from geohaz.sites.grid import Grid, Tile
from geohaz.sites.ground import Ground
from geohaz.version import __version__

_WAIT_FOR_WORKERS_S = 60


def run_tiles(
    plan: Plan, grid: Grid, ground: Ground, tiles: Iterable[Tile], settings: Settings
) -> Iterator[tuple[Tile, np.ndarray]]:
    """Each tile with its values (layers, rows, columns), in order.

    The ground is read here and sent along with the tile, so that workers need no files.
    """
    tasks = (
        (
            Block(tile, *grid.nodes(tile), grid.cell_km),
            ground.on_tile(grid, tile) if plan.uses_ground else None,
        )
        for tile in tiles
    )
    if settings.scheduler is None and settings.threads == 1:
        yield from ((block.tile, plan.on_tile(block, values)) for block, values in tasks)
        return
    pool = (
        _cluster(plan, settings.scheduler)
        if settings.scheduler
        else _threads(plan, settings.threads)
    )
    with pool as (submit, width):
        running: deque[tuple[Tile, Any]] = deque()
        for block, values in tasks:
            running.append((block.tile, submit(block, values)))
            while running and (len(running) > 4 * width or running[0][1].done()):
                tile, future = running.popleft()
                yield tile, future.result()
        while running:
            tile, future = running.popleft()
            yield tile, future.result()


@contextmanager
def _threads(plan: Plan, count: int) -> Iterator[tuple[Callable[..., Any], int]]:
    pool = ThreadPoolExecutor(count)
    try:
        yield (lambda *task: pool.submit(plan.on_tile, *task)), count
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(plan: Plan, address: str) -> Iterator[tuple[Callable[..., Any], int]]:
    distributed = optional("distributed", "cluster")
    cloudpickle = optional("cloudpickle", "cluster")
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


class _Opaque:
    """Keeps Dask from taking the tuples and dataclasses of a task apart."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unpack(packed: bytes, version: str) -> _Opaque:
    if version != __version__:
        raise GeohazError(f"a Dask worker has geohaz {__version__}; install {version} on them all")
    return _Opaque(pickle.loads(packed))


def _on_tile(plan: _Opaque, task: _Opaque) -> np.ndarray:
    return plan.content.on_tile(*task.content)
