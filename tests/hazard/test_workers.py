"""Helper processes change no value, and a run goes on without them."""

import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import geohaz
from geohaz.hazard.running import workers
from geohaz.hazard.running.workers import WorkerPool


class Stand:
    """In place of a calculation."""

    shares_work = True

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


def whose(pool, ends_helper=False):
    return int(pool.compute(Stand.whose, ends_helper, lambda share: None))


def wait_for_helper(pool):
    for _ in range(600):
        if (pid := whose(pool)) != os.getpid():
            return pid
        time.sleep(0.1)
    raise AssertionError("no helper came")


def test_a_task_whose_helper_dies_is_done_at_home(calculation):
    with WorkerPool(calculation, threads=2, tasks=10_000) as pool:
        wait_for_helper(pool)
        assert whose(pool, ends_helper=True) == os.getpid()
        assert whose(pool) == os.getpid()


def test_no_helper_outlives_its_run(calculation):
    with WorkerPool(calculation, threads=2, tasks=10_000) as pool:
        pid = wait_for_helper(pool)
    assert not psutil.pid_exists(pid)


KILLED = """
import sys, time
sys.path.insert(0, sys.argv[1])
from test_workers import WorkerPool, Stand, workers, os, wait_for_helper
import cloudpickle, test_workers
cloudpickle.register_pickle_by_value(test_workers)
workers._TRIAL_S = workers._LEAST_TASK_S = workers._LEAST_LEFT_S = 0
calculation = Stand()
calculation.owner = os.getpid()
with WorkerPool(calculation, threads=2, tasks=10_000) as pool:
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
    with WorkerPool(calculation, threads=2, tasks=10_000) as pool:
        assert [whose(pool), whose(pool)] == [os.getpid()] * 2


@pytest.mark.slow
def test_a_map_is_the_same_with_helpers(monkeypatch):
    helped, by_helper = [], WorkerPool._by_helper

    def spy(*arguments):
        helped.append(by_helper(*arguments))
        return helped[-1]

    monkeypatch.setattr(WorkerPool, "_by_helper", spy)
    options = dict(preset="nshm2023", exceed="0.3g", cell="150m", geology="none")
    two, one = (geohaz.hazard_map(workers=n, **options)["probability_pga_0.3g"] for n in (2, 1))
    assert any(values is not None for values in helped)
    np.testing.assert_array_equal(two, one)
