"""Dask, with a real scheduler and two worker processes on loopback."""

import subprocess
import sys

import distributed
import numpy as np
import pytest
from cases import raster

import geohaz

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(tmp_path):
    """The workers run in an empty folder, and are told of no file."""
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with distributed.LocalCluster(
        n_workers=0, processes=False, protocol="tcp://", **options
    ) as local:
        (tmp_path / "elsewhere").mkdir()
        words = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            local.scheduler_address,
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
            "--host=127.0.0.1",
        ]
        workers = [
            subprocess.Popen(words, cwd=tmp_path / "elsewhere", stderr=subprocess.DEVNULL)
            for _ in range(2)
        ]
        try:
            with distributed.Client(local) as client:
                client.wait_for_workers(2, timeout=120)
            yield local.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_the_same_raster_as_the_local_run(cluster, cli, tmp_path):
    vs30 = raster(
        tmp_path / "v.tif", np.random.default_rng(0).uniform(200, 900, (9, 9)), (-123, 37, -121, 38)
    )
    words = [
        "map",
        "--preset",
        "nshm2023",
        "--vs30",
        vs30.name,
        "--exceed",
        "0.3g",
        "--bounds",
        -122.3,
        37.5,
        -122,
        37.8,
    ]
    cli(*words, "--scheduler", cluster[0], "--out", "far")
    cli(*words, "--out", "near")
    np.testing.assert_array_equal(
        *(geohaz.open_map(out)["probability_pga_0.3g"] for out in ("far", "near"))
    )


def test_a_worker_killed_midway_changes_nothing(cluster):
    address, workers = cluster

    def progress(stage, done, total):
        if 0 < done < total // 2:
            workers[0].kill()

    options = {"preset": "shedlock1980", "cell": "400m", "exceed": "0.3g"}
    found = geohaz.hazard_map(**options, scheduler=address, progress=progress)
    assert workers[0].wait(5) != 0
    np.testing.assert_array_equal(
        found["probability_pga_0.3g"], geohaz.hazard_map(**options)["probability_pga_0.3g"]
    )
