"""Helper processes change no value, and a run goes on without them."""

import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest

import geohaz
from geohaz.hazard.running import workers
from geohaz.hazard.running.workers import WorkerPool
from geohaz.processes import Helpers, helpers


class Stand:
    """In place of a calculation."""

    gains_from_processes = True

    def whose(self, ends_helper, tick=lambda share: None):
        if ends_helper and os.getpid() != self.owner:
            os._exit(1)
        tick(1)
        return np.array(os.getpid())


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    for name in ("_TRIAL_S", "_LEAST_TASK_S", "_LEAST_LEFT_S"):
        monkeypatch.setattr(workers, name, 0)


@pytest.fixture
def calculation():
    stand = Stand()
    stand.owner = os.getpid()
    return stand


@contextmanager
def pool_of(calculation):
    with helpers() as processes:
        yield WorkerPool(calculation, processes, threads=2, tasks=10_000)


def whose(pool, ends_helper=False):
    return int(pool.compute(Stand.whose, ends_helper, lambda share: None))


def wait_for_helper(pool):
    for _ in range(600):
        if (pid := whose(pool)) != os.getpid():
            return pid
        time.sleep(0.1)
    raise AssertionError("no helper came")


def test_a_task_whose_helper_dies_is_done_at_home(calculation):
    with pool_of(calculation) as pool:
        wait_for_helper(pool)
        assert whose(pool, ends_helper=True) == os.getpid()
        assert whose(pool) == os.getpid()


def test_no_helper_outlives_its_run(calculation):
    with pool_of(calculation) as pool:
        pid = wait_for_helper(pool)
    assert not psutil.pid_exists(pid)


KILLED = """
import sys, time
sys.path.insert(0, sys.argv[1])
from test_workers import pool_of, Stand, workers, os, wait_for_helper
import cloudpickle, test_workers
cloudpickle.register_pickle_by_value(test_workers)
workers._TRIAL_S = workers._LEAST_TASK_S = workers._LEAST_LEFT_S = 0
calculation = Stand()
calculation.owner = os.getpid()
with pool_of(calculation) as pool:
    wait_for_helper(pool)
    print(os.getpid(), flush=True)
    time.sleep(60)
"""


def test_no_process_outlives_a_killed_run():
    command = [sys.executable, "-c", KILLED, Path(__file__).parent]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
        main = psutil.Process(int(run.stdout.readline()))
        others = main.children(recursive=True)
        main.kill()
    _, alive = psutil.wait_procs(others, timeout=10)
    assert others and all(one.status() == psutil.STATUS_ZOMBIE for one in alive)


def test_a_calculation_that_cannot_be_sent_is_done_at_home(calculation):
    calculation.lock = threading.Lock()
    with pool_of(calculation) as pool:
        assert [whose(pool), whose(pool)] == [os.getpid()] * 2


@pytest.mark.slow
def test_a_map_is_the_same_with_helpers(monkeypatch):
    helped, by_helper = [], Helpers.run

    def spy(*arguments):
        helped.append(by_helper(*arguments))
        return helped[-1]

    monkeypatch.setattr(Helpers, "run", spy)
    options = dict(preset="nshm2023", exceed="0.3g", cell="150m", geology="none")
    two, one = (geohaz.hazard_map(workers=n, **options)["probability_pga_0.3g"] for n in (2, 1))
    assert any(values is not None for values in helped)
    np.testing.assert_array_equal(two, one)


@pytest.mark.slow
def test_a_command_with_a_helper_writes_the_same_files_and_says_no_more(tmp_path):
    levels = ["0.1g", "0.2g", "0.3g"]
    words = ["-m", "geohaz", "map", "--preset", "ncep1996", "--cell", "1km", "--start", "2020"]
    words += [word for level in levels for word in ("--exceed", level)]
    for count in "12":
        command = [sys.executable, *words, "--workers", count, "--out", count]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        assert "resource_tracker" not in run.stderr
    pictures = [path for path in (tmp_path / "1").iterdir() if path.suffix in (".png", ".pdf")]
    assert len(pictures) == 2 * len(levels)
    assert all(path.read_bytes() == (tmp_path / "2" / path.name).read_bytes() for path in pictures)
