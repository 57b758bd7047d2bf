"""Long runs say how far they have got, and how long is left."""

import itertools
import os
import re
import subprocess
import sys

import pytest
from cases import SITES, b

import geohaz
from geohaz.cli import console
from geohaz.messages.progress import Pace, compiling


@pytest.fixture(autouse=True)
def compiled_long_ago(monkeypatch):
    monkeypatch.setattr(compiling, "last", -1e9)


def test_no_time_is_estimated_until_compiling_has_ended():
    pace = Pace()
    pace.at("computing", 0, now=100)
    compiling.last = 109
    assert pace.at("computing", 0.01, now=110) == (0.01, "")
    assert pace.at("computing", 0.1, now=111.5) == (0.1, "")
    assert pace.at("computing", 0.505, now=115) == (0.505, "about 5 s left")


@pytest.mark.slow
def test_a_first_run_says_that_it_is_compiling_and_a_second_does_not(tmp_path):
    command = [sys.executable, "-m", "geohaz", "sites", "--at", "-122.27", "37.8"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stderr
        for _ in range(2)
    )
    assert first.count("Compiling") == 1 and " left" not in first
    assert "Compiling" not in second


def test_the_time_left_is_at_the_pace_since_the_run_resumed():
    pace = Pace()
    assert pace.at("computing", 0.5, now=100) == (0.5, "")
    assert pace.at("computing", 0.75, now=110) == (0.75, "about 10 s left")
    assert pace.at("computing", 0.6, now=700) == (0.75, "about 10 min left")
    assert pace.at("writing", 0, now=701) == (0, "")


@pytest.mark.parametrize("function", [geohaz.hazard_at, geohaz.disaggregate])
def test_sites_are_counted(function):
    steps = []
    function(SITES, b(), progress=lambda *step: steps.append(step[1:]))
    assert steps[0] == (0, 5) and steps[-1] == (5, 5)


@pytest.mark.parametrize(
    "words",
    [
        ("map", "--bounds", 0.2, -0.1, 0.25, -0.05, "--cell", "100m"),
        ("sites", "sites.csv", "--workers", 1),
    ],
    ids=["within one tile", "sites"],
)
def test_a_slow_command_gives_the_time_left(cli, tmp_path, monkeypatch, words):
    b(mfd="gr").to_file(tmp_path / "b.gpkg")
    (tmp_path / "sites.csv").write_text(
        "lon,lat\n" + "".join(f"0.{n},0\n" for n in range(1000, 3000))
    )
    clock = itertools.count(step=3)
    monkeypatch.setattr(console, "monotonic", lambda: next(clock))
    printed = cli(*words, "--faults", "b.gpkg", "--exact", "--exceed", "0.2g").stderr
    assert len(set(re.findall(r"computing: (\d+)%, about \d+ (?:s|min) left", printed))) > 1
