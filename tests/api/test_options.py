"""No option is accepted and ignored, and none is taken in a way that its user did not mean."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from cases import NEAR, SITES, b, chance, polygons

import geohaz
from geohaz import GeohazError, GeohazWarning
from geohaz.runs import at_sites

SCHOOLS = pd.DataFrame({"id": [7], "School": ["Mill Lane"], "lon": 0.25, "lat": 0.1})
ZONE = polygons("tract", [("t1", (0.1, -0.1, 0.2, 0))])


@pytest.mark.parametrize(
    "options",
    [
        {"units": {"a": "Qm"}},
        {"input_crs": 32631},
        {"encoding": "gbk"},
        {"column": "zone=NAME"},
        {"column": "wkt=shape"},
        {"scaling": "peer"},
        {"minor_gr": True},
        {"rupture_step": 3},
        {"mag_step": 0.2},
        {"z1_km": 0},
        {"z25_km": 2, "gmm": "cy14"},
        {"vs30_measured": True},
        {"vs30": 300, "exceed": "0.2g@rock"},
        {"geology": polygons("unit", [("Qm", (-1, -1, 1, 1))]), "exceed": "0.2g@rock"},
        {"exceed": "0.2g", "layers": "faults", "return_period": 475},
    ],
    ids=lambda options: next(iter(options)),
)
def test_an_option_with_no_effect_is_named(options):
    message = f"--{next(iter(options)).replace('_', '-')} has no effect"
    for run in (
        lambda: geohaz.hazard_map(b(), **NEAR | options),
        lambda: geohaz.hazard_at(SITES, b(), **{"exceed": "0.2g"} | options),
    ):
        with pytest.warns(GeohazWarning) as caught:
            run()
        assert any(str(warning.message).startswith(message) for warning in caught)


@pytest.mark.parametrize(
    "run, message",
    [
        (lambda: geohaz.hazard_map(b(), **NEAR, breaks={"prob_": [0.1]}), "--breaks"),
        (lambda: geohaz.hazard_map(b(), **NEAR, restart=True), "--restart"),
        (lambda: chance(b(), SCHOOLS.assign(vs30=300), vs30=400), "--vs30"),
        (lambda: chance(b(), SCHOOLS.assign(z25_km=3)), "z25_km"),
        (lambda: chance(b(), layers="probability,faults"), "--layers"),
        (lambda: geohaz.disaggregate(SITES[0], b(), curves=True), "--curves"),
        (lambda: geohaz.scenario_at(SITES, b(), z25_km=3), "--z25-km"),
        (lambda: geohaz.intensity_at(SITES, b(), scaling="peer"), "--scaling"),
        (lambda: geohaz.forecast("nshm2023-grid", scaling="peer"), "--scaling"),
        (lambda: geohaz.report(geohaz.hazard_map(b(), **NEAR), ZONE, assets=SITES), "assets"),
    ],
)
def test_options_that_only_some_commands_can_waste(run, message):
    with pytest.warns(GeohazWarning, match=f"{message} has no effect"):
        run()


@pytest.mark.filterwarnings("error:.*no effect:geohaz.errors.GeohazWarning")
def test_options_that_have_an_effect_raise_no_warning(tmp_path):
    options = {"gmm": "ngaw2", "exceed": "sa1.0:0.2g", "z1_km": 0.3, "z25_km": 2, "mag_step": 0.5}
    options |= {"vs30_measured": True, "rupture_step": 9, "scaling": "peer", "vs30": 300}
    first = geohaz.hazard_map(b(mfd="gr"), **NEAR | options, out=tmp_path)
    assert list(geohaz.hazard_map(preset=tmp_path)) == list(first)
    assert len(geohaz.hazard_at([(-122.3, 37.8)], preset="murphy1992-4a")) == 1


def test_a_repeated_option_is_named(cli):
    run = cli("forecast", "--preset", "wgcep1990", "--years", 5, "--years", 20)
    assert "only the last, '20', was used" in run.stderr and "20 years" in run.stdout


def test_a_column_of_names_serves_sites_and_assets(tmp_path):
    found = geohaz.disaggregate(SCHOOLS, b(), exceed="0.2g", column="name=School")
    assert set(found["site"]) == {"Mill Lane"}
    table = geohaz.hazard_at(SCHOOLS, b(), curves=True, column="name=School")
    assert geohaz.plot_curves(table).lines[0].get_label() == "Mill Lane, PGA"
    result = geohaz.hazard_map(b(), **NEAR)
    geohaz.report(result, ZONE, assets=SCHOOLS, column="name=School", out=tmp_path)
    assert "Mill Lane" in (tmp_path / "report.html").read_text("utf-8")
    for column in ("name=Skool", "vs30=speed"):
        with pytest.raises(GeohazError, match="no input has the column"):
            chance(b(), SCHOOLS, column=column)


@pytest.mark.parametrize("typed", ["2,475", "475,2,475", "10,000", "100,000", "2.475"])
def test_a_return_period_with_a_thousands_mark_is_refused(cli, typed):
    assert f"'{typed}' is ambiguous" in cli("map", "--return-period", typed, status=2).stderr


def test_return_periods_in_a_list_and_as_a_percentage(cli):
    for typed in ("475,2475", "72,475"):
        names = geohaz.hazard_at(SITES, b(), return_period=typed).filter(like="yr").columns
        assert list(names) == [f"pga_{years}yr" for years in typed.split(",")]
    message = "return_period '10%' must be in years: 10 % in 50 years is 475"
    assert message in cli("map", "--return-period", "10%", status=2).stderr


def test_redirected_output_is_utf8_whatever_the_systems_code_page(tmp_path):
    (tmp_path / "s.csv").write_text("name,lon,lat\n龙门山 École,-122.3,37.8\n", "utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "geohaz", "sites", tmp_path / "s.csv"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        check=True,
    )
    assert "龙门山 École" in done.stdout.decode("utf-8")


def test_a_fault_of_our_own_gives_one_line(cli, monkeypatch):
    monkeypatch.delenv("GEOHAZ_TRACEBACK")
    monkeypatch.setattr(at_sites, "read_points", lambda *_: {}["oops"])
    Path("s.csv").touch()
    (line,) = cli("sites", "s.csv", status=1).stderr.splitlines()
    assert "KeyError: 'oops'" in line and "GEOHAZ_TRACEBACK=1" in line
