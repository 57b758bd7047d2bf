"""Real QGIS, headless, in the system's Python."""

import configparser
import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
from cases import NAME, NEAR, b, chance, same_as_b
from PIL import Image

import geohaz
from geohaz.sources.schema import COLUMNS
from verification.common import ROOT

pytestmark = pytest.mark.slow
PYTHON = os.environ.get("GEOHAZ_QGIS_PYTHON", "/usr/bin/python3")
BREAKS = {"probability": [0.01, 0.2, 0.4, 0.6, 0.8], "fault_count": [1, 5, 9, 13, 17]}


@pytest.fixture
def qgis(tmp_path):
    env = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "GDAL", "PROJ"))}
    env |= {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path / "profile")}
    env |= {"GEOHAZ_COMMAND": str(Path(sys.executable).with_name("geohaz"))}
    if (
        not Path(PYTHON).exists()
        or subprocess.run(
            [PYTHON, "-c", "import qgis.core"], env=env, capture_output=True
        ).returncode
    ):
        pytest.skip("QGIS is not installed (Debian: python3-qgis, qgis-providers)")

    def run(task, path):
        done = subprocess.run(
            [PYTHON, ROOT / "tests/plugin/qgis_side/drive.py", task, path],
            env=env,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout.splitlines()[-1])

    return run


def assert_drawn_right(seen, name, values):
    breaks = next((edges for start, edges in BREAKS.items() if name.startswith(start)), None)
    assert seen["valid"] and seen["renderer"] == "singlebandpseudocolor"
    for row, col, value, colour in seen["pixels"]:
        if np.isnan(values[row, col]):
            assert value is None and colour.startswith("#00")
        else:
            assert value == values[row, col]
            assert (
                f"#{colour[3:]}"
                == seen["colours"][np.digitize(value, breaks) if breaks else int(value)]
            )


def test_every_file_loads_with_its_crs_style_and_values(qgis, bay_folder):
    seen, result = qgis("files", bay_folder), geohaz.open_map(bay_folder)
    assert len(seen) == 2 * len(result) + 5 and all(layer["valid"] for layer in seen.values())
    for name, values in result.items():
        raster, classes = seen[f"{name}.tif"], seen[f"{name}_classes.shp"]
        assert raster["crs"] == classes["crs"] == "EPSG:32610"
        assert_drawn_right(raster, name, values)
        assert classes["colours"] == raster["colours"] and classes["features"] == len(
            gpd.read_file(classes["source"])
        )
    assert (
        seen["faults.shp"]["crs"],
        seen["faults.shp"]["features"],
        seen["faults.shp"]["labelled"],
    ) == ("EPSG:4326", 53, "name")


def test_an_all_zero_map_keeps_its_class_breaks(qgis, tmp_path):
    result = geohaz.hazard_map(b(name="<script>"), **NEAR | {"exceed": "9g"}, out=tmp_path / "zero")
    seen = qgis("files", tmp_path / "zero")["probability_pga_9g.tif"]
    assert not result["probability_pga_9g"].any() and len(set(seen["colours"])) == 6
    assert_drawn_right(seen, "probability", result["probability_pga_9g"])
    assert qgis("project", tmp_path / "zero")["labels"] == ["<script>"]


def test_the_project_opens_and_renders_after_a_move(qgis, bay_folder, tmp_path):
    moved = Path(shutil.copytree(bay_folder, tmp_path / "mailed é"))
    seen, result = qgis("project", moved), geohaz.open_map(moved)
    assert seen["crs"] == "EPSG:32610" and list(seen["groups"]) == [
        "Faults and places",
        "Maps",
        "Classes as polygons",
        "Beneath the maps",
        "Web base map",
    ]
    (web,) = seen["groups"].pop("Web base map")
    assert web["valid"] and not web["shown"]
    assert all(
        layer["valid"] and layer["source"].startswith(str(moved))
        for group in seen["groups"].values()
        for layer in group
    )
    for layer, (name, values) in zip(seen["groups"]["Maps"], result.items(), strict=True):
        assert_drawn_right(layer, name, values)
    (shown,) = (layer for layer in seen["groups"]["Maps"] if layer["shown"])
    assert shown["name"].startswith("Chance of severe shaking (40 cm/s") and shown["opacity"] == 0.8
    assert {"Rodgers Creek", "San Jose"} <= set(seen["labels"])


def test_the_print_layout_exports_the_same_page(qgis, tmp_path):
    folder, title = tmp_path / "map", "Plan [% 1+1 %]"
    geohaz.hazard_map(place="Alameda County", cell="250m", exceed="mmi8", title=title, out=folder)
    seen = qgis("project", folder)
    assert title in [text.replace("\u200b", "") for text in seen["texts"]]
    assert {unit: kind for unit, (_, kind) in seen["bars"].items()} == {"km": "km", "mi": "mi"}
    assert all(2 < length < 30 for length, _ in seen["bars"].values())
    pages = [
        Image.open(folder / name).convert("RGB") for name in ("layout.png", "probability_mmi8.png")
    ]
    np.testing.assert_allclose(pages[0].size, pages[1].size, atol=1)
    theirs, ours = (
        np.asarray(page.resize((60, 60), Image.Resampling.BOX), float) for page in pages
    )
    assert np.corrcoef(theirs.ravel(), ours.ravel())[0, 1] > 0.95


@pytest.mark.parametrize("name", ["faults.gpkg", "faults.shp"])
def test_a_fault_drawn_in_the_template_runs(qgis, tmp_path, name):
    seen = qgis("template", geohaz.template(tmp_path / name))
    assert (
        "bpt" in seen["lists"]["renewal"]
        and "SW" in seen["lists"]["dip_dir"]
        and not seen["accepts_dip_450"]
    )
    assert (
        sorted(seen["required"])
        == sorted(seen["tabs"]["Required"])
        == ["name", "recur_yr", "slip_mmyr"]
    )
    assert sorted(sum(seen["tabs"].values(), [])) == sorted(COLUMNS)
    same_as_b(tmp_path / name)


def test_the_plugin_from_its_zip(qgis, tmp_path):
    subprocess.run([sys.executable, ROOT / "qgis_plugin/build_zip.py", tmp_path], check=True)
    zipfile.ZipFile(tmp_path / "geohaz_qgis.zip").extractall(tmp_path)
    (metadata := configparser.ConfigParser()).read(tmp_path / "geohaz_qgis/metadata.txt")
    about = metadata["general"]
    assert (about["version"], about["qgisMaximumVersion"]) == (geohaz.__version__, "4.99")
    assert all(about[key] and "{" not in about[key] for key in ("email", "repository", "tracker"))
    assert (tmp_path / "geohaz_qgis" / about["icon"]).exists()
    seen = qgis("plugin", tmp_path)
    assert seen["imported"] == []
    for name in ("map", "points", "intensity", "shapefile", "area", "scenario", "report", "city"):
        assert seen[name]["ok"], seen[name]["log"]

    loaded = {Path(layer["source"]).name: layer for layer in seen["map"]["loaded"]}
    assert (
        set(loaded) == {f"{NAME}.tif", "probability_pgv_20cms.tif", "faults.shp"}
        and seen["map"]["progress"]
    )
    assert_drawn_right(
        loaded[f"{NAME}.tif"],
        NAME,
        geohaz.hazard_map(b(), **NEAR | {"exceed": ["0.2g", "20cm/s"]})[NAME],
    )
    assert (loaded["faults.shp"]["features"], loaded["faults.shp"]["labelled"]) == (1, "name")
    (points,) = seen["points"]["loaded"]
    assert points["renderer"] == "graduatedSymbol"
    assert points["rows"] == [{"fid": "007", NAME: pytest.approx(p)} for p in chance(b())[:2]]
    assert any("A very violent" in layer.get("labels", ()) for layer in seen["intensity"]["loaded"])
    options = tomllib.loads((tmp_path / "intensity/run.toml").read_text("utf-8"))
    assert Path(options["geology"]).parent == (tmp_path / "intensity/inputs").resolve()
    assert options["faults"][0].endswith(" (selected).gpkg") and options["skip_invalid"]

    assert loaded[f"{NAME}.tif"]["title"].startswith("Chance of very strong shaking")
    assert {"Boundary", "Faults"} < {layer["title"] for layer in seen["area"]["loaded"]}
    assert "liquefaction in a magnitude 6.8 earthquake on B" in "".join(
        one["title"] for one in seen["scenario"]["loaded"]
    )
    assert any(
        "on B, for a low-rise unreinforced" in one["title"] for one in seen["scenario"]["loaded"]
    )
    assert "Elm: shaking that has a 10% chance" in (tmp_path / "report/report.html").read_text(
        "utf-8"
    )
    assert "Havens School has a" in (tmp_path / "city/report/report.html").read_text("utf-8")
    assert "probability_mmi8.tif" in {Path(one["source"]).name for one in seen["city"]["loaded"]}
    assert "No count of the people was available" in seen["city"]["log"]
    saved = gpd.read_file(tmp_path / "points.shp")
    assert list(saved.columns[1:-1]) == [
        "p_0_2g",
        "p_0_25g",
        "p_sa1_0_0_",
        "p_sa1_0__2",
        "pga_475yr",
    ]
    np.testing.assert_allclose(saved["p_0_2g"], chance(b())[:2], rtol=1e-4)

    assert not seen["refused"]["ok"] and "dip '0' is out of range" in seen["refused"]["log"]
    assert not seen["cancelled"]["ok"] and not (tmp_path / "cancelled" / "run.toml").exists()
    assert not seen["missing"]["ok"]
    for step in ("Install Miniforge", "called Terminal", "conda env create", "Settings > Options"):
        assert step in seen["missing"]["log"].replace("&gt;", ">")
