"""The map folder: what it holds, and that nothing in it is ever lost or half made."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from cases import NAME, NEAR, STORED, b, contents, faults, polygons, sample

import geohaz
from geohaz import GeohazError, GeohazWarning
from geohaz.io.write import folder as writer
from geohaz.results import map_data as results

DEFAULT = ["probability_pga_0.1g_rock", "probability_pgv_40cms", "probability_pga_0.5g"]


def test_the_default_command(cli, tmp_path):
    text = cli("map", "--cell", "1km").stdout
    out = tmp_path / "geohaz-out"
    assert (
        "language model" in text and "jb88, medians only" in text and "50 years from 1989.8" in text
    )
    for name in DEFAULT:
        assert f"{name}.tif" in text
        for file in (".qml", ".png", "_classes.prj", "_classes.cpg", "_classes.qml"):
            assert (out / f"{name}{file}").exists()
        with rasterio.open(out / f"{name}.tif") as raster:
            assert (raster.dtypes[0], raster.crs.to_epsg(), raster.res) == (
                "float32",
                32610,
                (1000, 1000),
            )
            assert np.isnan(raster.nodata) and raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            assert (
                raster.tags()["unit"] == "probability"
                and "language model" in raster.tags()["limits"]
            )
    assert (
        len(gpd.read_file(out / "faults.shp").dropna(subset=["p_rupture", "mag", "recur_yr"])) == 53
    )
    sea = [sample(geohaz.open_map(out), name, [(-122.9, 37.2)])[0] for name in DEFAULT]
    assert np.isnan(sea).tolist() == [False, True, True]
    assert [path.name for path in tmp_path.iterdir()] == ["geohaz-out"]


@pytest.mark.slow
def test_all_seven_maps_of_the_thesis(cli, tmp_path):
    cli(
        "map",
        "--preset",
        "murphy1992",
        "--exceed",
        "0.1g",
        "--exceed",
        "40cm/s",
        "--layers",
        "all",
        "--cell",
        "4km",
    )
    kinds = [
        "fault_count_pga_0.1g",
        "return_period_pga_0.1g",
        "probability_pga_0.1g",
        "max_motion_pga",
        "max_motion_pgv",
        "amplification",
        "faults",
    ]
    assert all((tmp_path / "geohaz-out" / f"{kind}.png").exists() for kind in kinds)
    factors = np.unique(geohaz.open_map("geohaz-out")["amplification"].round(4))[:-1]
    np.testing.assert_allclose(factors, [0.63, 1, 1.4, 1.7, 2.5, 5.7])


def test_intensity_writes_grades_and_only_the_faults_used(cli):
    cli("intensity", "--cell", "1km")
    assert gpd.read_file("geohaz-out/faults.shp")["name"].tolist() == ["San Andreas", "Hayward"]
    assert set(gpd.read_file("geohaz-out/intensity_classes.shp")["grade"]) == set("ABCDE")
    cli(
        "intensity",
        "--faults",
        "murphy1992",
        "--fault",
        "Calaveras",
        "--fault",
        "Concord",
        "--cell",
        "2km",
    )
    assert len(gpd.read_file("geohaz-out/faults.shp")) == 5


def test_class_polygons_cover_just_their_cells(monkeypatch, tmp_path):
    monkeypatch.setattr(results, "BLOCK", 16)
    result = geohaz.hazard_map(b(recur_yr=20), **NEAR, out=tmp_path)
    counts = np.bincount(np.digitize(result[NAME], [0.01, 0.2, 0.4, 0.6, 0.8]).ravel())
    for classes in (result.to_geodataframe(), gpd.read_file(tmp_path / f"{NAME}_classes.shp")):
        assert (classes.area.groupby(classes["class"]).sum() / 2000**2).to_dict() == {
            k: n for k, n in enumerate(counts) if n
        }


@pytest.mark.parametrize("command", ["map", "scenario", "intensity"])
@pytest.mark.slow
def test_run_toml_repeats_a_run_after_the_folder_is_moved(cli, tmp_path, command):
    inputs = {
        "faults": faults({"last_event": 1900}),
        "geology": polygons("c", [("x", (0, -1, 1, 0.1))]),
        "units": {"x": "Qal"},
    }
    make = geohaz.hazard_map if command == "map" else getattr(geohaz, command)
    first = make(**inputs, column="unit=c", set="B.mag=6.8", cell="4km")
    first.write(tmp_path / "made")
    (tmp_path / "made").rename(tmp_path / "moved")
    cli(command, "--preset", "moved/run.toml", "--out", "again")
    again = geohaz.open_map("again")
    assert list(again) == list(first) and again.transform == first.transform
    for name in first:
        np.testing.assert_allclose(again[name], first[name], rtol=1e-6)


def test_a_repeated_run_notices_changed_and_missing_inputs(tmp_path):
    path = tmp_path / "b.geojson"
    b().to_file(path)
    first = geohaz.hazard_map(path, **NEAR, out=tmp_path / "out")[NAME]
    assert list(tomllib.loads((tmp_path / "out/run.toml").read_text())["run"]["inputs"]) == [
        str(path)
    ]
    b(mag=6).to_file(path)
    with pytest.warns(GeohazWarning, match="b.geojson changed since"):
        geohaz.hazard_map(preset=tmp_path / "out")
    path.unlink()
    with pytest.warns(GeohazWarning, match="b.geojson is gone"):
        np.testing.assert_array_equal(geohaz.hazard_map(preset=tmp_path / "out")[NAME], first)


@pytest.mark.parametrize("stored", sorted(STORED.glob("format-*")), ids=lambda path: path.name)
def test_a_folder_of_every_released_format_opens_and_repeats(stored):
    old = geohaz.open_map(stored)
    new = geohaz.hazard_map(preset=stored / "run.toml")
    assert list(old) == list(new) and old.faults["name"].tolist() == ["B", "Zone"]
    for name in old:
        np.testing.assert_allclose(new[name], old[name], rtol=0.01, atol=5e-5)


def test_presets_of_ones_own(tmp_path):
    b().to_file(tmp_path / "b.gpkg")
    (tmp_path / "p.toml").write_text(
        'faults = "b.gpkg"\nexceed = "0.2 g"\nstart = 2030-01-01\nmax-distance = 90\n'
        'cell = "5km"\n[breaks]\nprobability = [0.05, 0.1]\n',
        "utf-8-sig",
    )
    result = geohaz.hazard_map(preset=tmp_path / "p.toml", years=30)
    assert (
        result.settings["start"],
        result.settings["years"],
        result.settings["max_distance"],
    ) == (2030, 30, 90)
    assert result.labels() == ["below 0.05", "0.05 to 0.1", "0.1 or more"]
    for text, message in (
        ("yeers = 5", "did you mean 'years'"),
        ("format = 2", "upgrade"),
        ("years = ", "not valid TOML"),
        ('preset = "p.toml"', "builds on itself"),
    ):
        (tmp_path / "p.toml").write_text(text)
        with pytest.raises(GeohazError, match=message):
            geohaz.hazard_map(preset=tmp_path / "p.toml")


@pytest.mark.parametrize(
    "words, cause",
    [
        (["--faults", "nowhere.shp"], "nowhere.shp"),
        (["--faults", "bare.gpkg"], "slip_mmyr or recur_yr"),
        (["--faults", "b.gpkg", "--column", "mag=Mw"], "no column 'Mw'"),
        (["--faults", "b.gpkg", "--geology", "odd.gpkg"], "unknown unit 'Qx'"),
        (["--faults", "b.gpkg", "--geology", "b.gpkg"], "no column 'unit'"),
        (["--geology", "nowhere.tif"], "nowhere.tif"),
        (["--vs30", "nowhere.tif"], "nowhere.tif"),
        (["--faults", "junk.shp"], "junk.shp"),
        (["--exceed", "0.1"], "known unit"),
        (["--cell", "100"], "a size and a unit"),
        (["--years", "-5"], "years '-5'"),
        (["--gmm", "jb88", "--exceed", "sa1.0:0.2g"], "does not predict SA(1 s)"),
        (["--gmm", "bssa14=0.6,cy14=0.6"], "sum to 1"),
        (["--preset", "murphy"], "murphy1992"),
    ],
)
def test_a_bad_request_gives_one_line_and_writes_nothing(cli, tmp_path, words, cause):
    b().to_file("b.gpkg")
    b().drop(columns="recur_yr").to_file("bare.gpkg")
    polygons("unit", [("Qx", (0, 0, 1, 1))]).to_file("odd.gpkg")
    Path("junk.shp").write_text("junk")
    before = set(tmp_path.iterdir())
    (line,) = cli("map", *words, status=2).output.splitlines()
    assert line.startswith("error: ") and cause in line
    assert set(tmp_path.iterdir()) == before


def test_a_second_run_replaces_only_its_own_files(tmp_path):
    geohaz.hazard_map(b(), **NEAR, out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    geohaz.hazard_map(b(), **NEAR | {"exceed": "0.3g"}, out=tmp_path)
    assert not list(tmp_path.glob("*0.2g*")) and not list(tmp_path.glob(".*"))
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("case", ["input", "own input", "foreign", "edited"])
def test_files_that_are_not_ours_are_never_overwritten(tmp_path, case):
    source = tmp_path / "faults.shp" if "input" in case else b()
    if case in ("own input", "edited"):
        geohaz.hazard_map(b(), **NEAR, out=tmp_path)
    if case != "own input":
        b(mag=6).to_file(tmp_path / "faults.shp")
    before = contents(tmp_path)
    with pytest.raises(GeohazError, match="--out holds faults"):
        geohaz.hazard_map(source, **NEAR, out=tmp_path)
    assert contents(tmp_path) == before


def test_a_table_never_replaces_its_own_input(cli):
    Path("s.csv").write_text("lon,lat\n-122.3,37.8\n")
    assert "is an input" in cli("sites", "s.csv", "--out", "s.csv", status=2).stderr
    assert Path("s.csv").read_text() == "lon,lat\n-122.3,37.8\n"


@pytest.mark.parametrize(
    "failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()]
)
@pytest.mark.parametrize("when", ["writing", 3, 30])
def test_a_full_disk_or_ctrl_c_leaves_the_earlier_results_whole(
    tmp_path, monkeypatch, failure, when
):
    geohaz.hazard_map(b(), **NEAR, out=tmp_path)
    before, renames, rename = contents(tmp_path), [], Path.rename

    def fail(*_):
        raise failure

    def fail_once(self, target):
        renames.append(target)
        return fail() if len(renames) == when else rename(self, target)

    monkeypatch.setattr(
        *((writer, "write_project", fail) if when == "writing" else (Path, "rename", fail_once))
    )
    with pytest.raises((GeohazError, KeyboardInterrupt)):
        geohaz.hazard_map(b(mag=6), **NEAR, out=tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_a_kill_while_files_are_exchanged_is_undone(tmp_path):
    out = tmp_path / "out"
    first = geohaz.hazard_map(b(), **NEAR, out=out)[NAME]
    b(mag=6).to_file(tmp_path / "b.gpkg")
    script = f"""
import os, pathlib, geohaz
rename, count = pathlib.Path.rename, iter(range(99))
pathlib.Path.rename = lambda *paths: os._exit(9) if next(count) == 30 else rename(*paths)
geohaz.hazard_map("b.gpkg", out="out", **{NEAR})
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 9
    assert not (out / "run.toml").exists()
    np.testing.assert_array_equal(geohaz.open_map(out)[NAME], first)
    assert geohaz.open_map(out).faults["mag"][0] == 7


def interrupt_after(count):
    def progress(stage, done, total):
        if done == count:
            raise KeyboardInterrupt

    return progress


def test_an_interrupted_run_resumes_from_its_tiles(tmp_path):
    options = {"faults": b(), **NEAR, "cell": "250m", "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        geohaz.hazard_map(**options, out=tmp_path / "out", progress=interrupt_after(5))
    assert not (tmp_path / "out").exists()
    shutil.copytree(tmp_path / ".out.geohaz-partial", tmp_path / ".other.geohaz-partial")
    steps = []
    resumed = geohaz.hazard_map(
        **options, out=tmp_path / "out", progress=lambda *step: steps.append(step)
    )
    assert steps[0][:2] == ("computing", 5)
    np.testing.assert_array_equal(resumed[NAME], geohaz.hazard_map(**options)[NAME])

    for change, named in (({"faults": b(mag=6)}, "fault table"), ({"truncation": 2}, "truncation")):
        with pytest.raises(GeohazError, match=f"inputs have changed since .*{named}.*--restart"):
            geohaz.hazard_map(**options | change, out=tmp_path / "other")
    fresh = geohaz.hazard_map(**options | change, out=tmp_path / "other", restart=True)
    np.testing.assert_array_equal(fresh[NAME], geohaz.hazard_map(**options | change)[NAME])


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.slow
def test_a_killed_command_resumes_and_shows_progress(cli, tmp_path):
    words = [
        "map",
        "--preset",
        "shedlock1980",
        "--cell",
        "400m",
        "--exceed",
        "0.3g",
        "--workers",
        "1",
    ]
    env = os.environ | {"GEOHAZ_PROGRESS": "lines"}
    with subprocess.Popen(
        [sys.executable, "-m", "geohaz", *words],
        env=env,
        stderr=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
    ) as child:
        while len(list(tmp_path.rglob("*.f32"))) < 3 and child.poll() is None:
            time.sleep(0.01)
        child.send_signal(signal.SIGKILL)
        assert b"computing: " in child.stderr.read()
    assert not list(tmp_path.rglob("*.tif"))
    assert "Resuming: " in cli(*words).stdout
    expected = geohaz.hazard_map(preset="shedlock1980", cell="400m", exceed="0.3g")
    np.testing.assert_array_equal(
        geohaz.open_map("geohaz-out")["probability_pga_0.3g"], expected["probability_pga_0.3g"]
    )


@pytest.mark.parametrize("edited", [False, True])
def test_a_new_map_leaves_no_report_on_the_old_one(tmp_path, edited):
    zones = polygons("name", [("t", (0.1, -0.1, 0.2, 0))])
    geohaz.report(geohaz.hazard_map(b(), **NEAR, out=tmp_path), zones, out=tmp_path / "report")
    if edited:
        (tmp_path / "report/zones.csv").write_text("mine")
    geohaz.hazard_map(b(mag=6), **NEAR, out=tmp_path)
    assert not (tmp_path / "report").exists()
    kept = [path.read_text() for path in tmp_path.glob("report-on-earlier-map-1/zones.csv")]
    assert kept == (["mine"] if edited else [])


def test_an_input_is_known_under_another_name(cli):
    """A hard link is what S.CSV is to s.csv on a disk that ignores case."""
    Path("s.csv").write_text("lon,lat\n-122.3,37.8\n")
    if not Path("S.CSV").exists():
        os.link("s.csv", "S.CSV")
    assert "is an input" in cli("sites", "s.csv", "--out", "S.CSV", status=2).stderr


def test_a_file_that_another_program_holds_is_noticed_before_the_work(tmp_path, monkeypatch):
    geohaz.hazard_map(b(), **NEAR, out=tmp_path)
    before, rename, steps = contents(tmp_path), os.rename, []

    def as_on_windows(source, target):
        if Path(source).suffix == ".tif":
            raise PermissionError(errno.EACCES, "in use by another process")
        rename(source, target)

    monkeypatch.setattr(os, "rename", as_on_windows)
    monkeypatch.setattr("geohaz.io.moving.PATIENCE_S", 0.1)
    with pytest.raises(GeohazError, match="close it in QGIS"):
        geohaz.hazard_map(b(mag=6), **NEAR, out=tmp_path, progress=lambda *step: steps.append(step))
    assert steps == [] and contents(tmp_path) == before
