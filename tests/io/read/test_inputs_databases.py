"""Invented files with the columns and spellings of real fault databases.

Each is held to the same fault written out in our own columns, and to its known figure at the
site South.
"""

import math
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely
from cases import CASES, b, chance, south

import geohaz
from geohaz import GeohazError, GeohazWarning

ALDER = shapely.LineString([(20, 10), (20.4, 10)])
CFM = {"dip": 45, "dip_dir": 180, "slip_mmyr": 2, "bottom_km": 12}
UPRIGHT = {"dip": 90, "rake": 180}


def alder(**columns):
    return gpd.GeoDataFrame([{"name": "Alder", "geometry": ALDER} | columns], crs=4326)


@pytest.mark.parametrize(
    "file, options, ours, figure",
    [
        ("plain", {}, UPRIGHT | {"slip_mmyr": 5}, 0.177),
        (
            "gem_components",
            {},
            {"dip": 40, "dip_dir": 180, "rake": 90, "slip_mmyr": math.hypot(0.5, 5)},
            0.168,
        ),
        ("zero_last_event", {}, {"mag": 7, "recur_yr": 300}, 0.125),
        (
            "opensha_coupling",
            {"column": "slip_mmyr=SlipRate"},
            UPRIGHT | {"slip_mmyr": 2, "top_km": 4.8, "bottom_km": 12},
            0.100,
        ),
        ("usd_lsd", {}, UPRIGHT | {"slip_mmyr": 5, "top_km": 2, "bottom_km": 7}, 0.263),
        ("cfm_top", {"exceed": "0.5g"}, CFM | {"rake": 90, "top_km": 2}, 0.0409),
        ("cfm_rake", {"exceed": "0.5g"}, CFM | {"rake": 135}, 0.0382),
        (
            "sense_codes",
            {"exceed": "0.4g"},
            {"slip_mmyr": 2, "dip": 70, "dip_dir": 180, "rake": -90},
            0.040,
        ),
    ],
)
def test_a_database_gives_its_known_figure(file, options, ours, figure):
    found = south(f"{file}.geojson", **options)
    assert found == pytest.approx(figure, rel=0.013)
    assert found == pytest.approx(south(alder(**ours), exceed=options.get("exceed", "0.2g")), 1e-4)


def test_gems_vertical_separation():
    birch = geohaz.read_faults(CASES / "gem_components.geojson").iloc[1]
    assert birch["slip_mmyr"] == pytest.approx(math.hypot(0.2, 2 / math.sin(math.radians(50))))


def test_aseismic_slip_moves_a_dipping_top_edge_down_dip():
    lowered = b(top_km=3, geometry=shapely.LineString([(0, -3 / 110.574), (0.5, -3 / 110.574)]))
    np.testing.assert_allclose(
        chance(b(aseismicity=0.2), gmm="cy14"), chance(lowered, gmm="cy14"), rtol=1e-4
    )


@pytest.mark.parametrize(
    "layer, message",
    [
        (CASES / "zero_rate.geojson", "^Alder: the slip rate is 0, so there are no earthquakes"),
        (CASES / "zero_last_event.geojson", "^Alder: last_event is 0, which was taken as not"),
        (b(last_event="1899-12-30"), "taken as not known"),
        (b(rake=0, slip_type="Normal"), "a rake of 0 beside dip slip"),
        (b(mfd="gr", b_value=0), "b_value is 0"),
        (b(slip_type="Anticline", rake=None), "'Anticline' is not a known sense"),
        (b(mfd="gr", slip_m=2), "slip_m has no effect"),
        (b(b_value=1.1), "b_value has no effect"),
        (b(sigma=0.2), "sigma has no effect"),
        (b(coupling=0.5), "coupling needs a slip rate"),
    ],
)
def test_a_doubtful_value_is_named(layer, message):
    with pytest.warns(GeohazWarning, match=message):
        geohaz.read_faults(layer)


@pytest.mark.parametrize(
    "sense, rake",
    [("N", -90), ("R", 90), ("Inversa", 90), ("T", 90), ("LL", 0), ("n/rl", -90), ("Sénestre", 0)],
)
def test_senses_of_slip(sense, rake):
    assert geohaz.read_faults(alder(slip_mmyr=1, slip_sense=sense))["rake"][0] == rake


@pytest.mark.parametrize(
    "column, cell, value",
    [
        ("dip_dir", "350-10", 0),
        ("dip_dir", "(,340,10)", 355),
        ("dip_dir", "170-190", 180),
        ("rake", "170 to -170", 180),
        ("rake", "-20 to 10", -5),
    ],
)
def test_the_middle_of_a_range_of_angles(column, cell, value):
    assert geohaz.read_faults(b(**{column: cell}))[column][0] == pytest.approx(value)


def test_the_classes_of_the_quaternary_fault_database():
    options = {"faults": CASES / "qfaults.geojson", "column": "slip_mmyr=slip_rate"}
    with pytest.raises(GeohazError, match="^qfaults.geojson, feature 4 'Dogwood': rate is missing"):
        geohaz.read_faults(**options)
    found = geohaz.read_faults(**options, skip_invalid=True)
    assert found["slip_mmyr"].tolist() == pytest.approx([0.6, 0.2, 5])


def test_words_for_the_dip_direction_of_a_vertical_fault():
    expected = south(alder(slip_mmyr=2, bottom_km=12))
    assert south("cfm_subvertical.geojson") == expected
    assert south(alder(slip_mmyr=2, bottom_km=12, dip=90, dip_dir="see notes")) == expected
    with pytest.raises(GeohazError, match="dip_dir 'see notes'"):
        south(alder(slip_mmyr=2, dip=60, dip_dir="see notes"))


@pytest.mark.parametrize("file", ["faults.gdb.zip", "faults.parquet", "balloon.kmz"])
def test_other_formats_give_the_plain_result(file):
    assert south(file) == pytest.approx(south("plain.geojson"), rel=1e-6)


def test_a_geodatabase_as_a_folder(tmp_path):
    zipfile.ZipFile(CASES / "faults.gdb.zip").extractall(tmp_path)
    assert south(tmp_path / "faults.gdb") == pytest.approx(south("plain.geojson"), rel=1e-6)


def test_curved_wkt_follows_its_arc():
    radius = (0.2**2 + 0.02**2) / (2 * 0.02)
    turn = np.linspace(-1, 1, 200) * math.asin(0.2 / radius)
    arc = shapely.linestrings(20.2 + radius * np.sin(turn), 10.02 + radius * (np.cos(turn) - 1))
    assert south("curve.csv") == pytest.approx(south(alder(geometry=arc, slip_mmyr=5)), rel=0.01)


@pytest.mark.parametrize(
    "name, option, text",
    [
        ("f.geojson", "--faults", '{"features": ' + "[" * 200_000 + "]" * 200_000 + "}"),
        ("p.toml", "--preset", "years = " + "[" * 5000 + "]" * 5000),
    ],
    ids=["GeoJSON", "TOML"],
)
def test_a_file_nested_thousands_deep_is_refused(cli, tmp_path, name, option, text):
    (tmp_path / name).write_text(text)
    assert "nested too deeply" in cli("map", option, name, status=2).stderr
