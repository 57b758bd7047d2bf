"""Shared fixtures. The folders of tests mirror the package.

Tests are of three kinds, which their files' names tell apart:

test_reference_*  outside values: papers, other codes, or an independent calculation
test_identities   what must hold for any input
test_inputs_*     hard inputs; and the rest, each feature as a user meets it
"""

import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from serving import serving
from typer.testing import CliRunner

import geohaz
from geohaz.cli.main import app
from geohaz.io.read.remote import fetch
from verification.common import DATA

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=15,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("GEOHAZ_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"may not be skipped here: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def no_publisher(tmp_path_factory, monkeypatch):
    """No test reaches a real publisher, nor the user's cache. This address is not a valid one."""
    monkeypatch.setenv("GEOHAZ_MIRROR", "none://")
    monkeypatch.setenv("GEOHAZ_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))
    monkeypatch.delenv("GEOHAZ_OFFLINE", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="session")
def data():
    if not DATA.exists():
        pytest.skip("no reference data: set GEOHAZ_REFERENCE_DATA")
    return DATA.resolve()


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GEOHAZ_TRACEBACK", "1")

    def run(*words, status=0):
        result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture(scope="session")
def bay_folder(tmp_path_factory) -> Path:
    """The default run on coarse cells, with the dominant fault. Tests must not change it."""
    folder = tmp_path_factory.mktemp("maps") / "bay"
    geohaz.hazard_map(cell="400m", layers="probability,dominant_fault,fault_count", out=folder)
    return folder


@pytest.fixture
def publisher(tmp_path, monkeypatch):
    """A mirror whose `answer` is set by the test. `cache` is its empty cache."""
    monkeypatch.setattr(fetch, "_PAUSE_S", 0)
    with serving(lambda path: server.answer(path)) as server:
        server.cache = tmp_path / "cache"
        monkeypatch.setenv("GEOHAZ_CACHE", str(server.cache))
        monkeypatch.setenv("GEOHAZ_MIRROR", server.url)
        yield server


@pytest.fixture
def job(tmp_path):
    from jobs import job_writer

    return job_writer(tmp_path)
