"""What a planner reads: the answer for one place, and the report."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import NAME, NEAR, STORED, b, chance, faults, polygons, raster, text_of

import geohaz
from geohaz.cli import output
from geohaz.inputs.naming import site_names

AT = ("sites", "--at", 0.25, -0.07, "--faults", "b.gpkg", "--exceed", "0.2g")


def test_one_place_in_sentences_or_as_a_table(cli):
    b(name="Alder").to_file("b.gpkg")
    expected = chance(b(), vs30=250)[0]
    said = cli(*AT, "--vs30", 250).stdout
    assert f"{expected:.0%} chance of very strong shaking (0.2 g, about intensity VII)" in said
    assert "stiff soil (Vs30 250 m/s)" in said
    assert "the Alder fault (all of the chance; typically magnitude 7.0, 1 km away)" in said
    cli(*AT, "--vs30", 250, "--out", "one.csv")
    assert pd.read_csv("one.csv")[NAME][0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "words, message",
    [
        (("sites",), "give a table of sites, --at LON LAT"),
        (("sites", "--at", 37.8, -122.27), "as in --at -122.27 37.8"),
        (("sites", "--at", -122.33, 47.6, "--preset", "usgs2023"), "Cascadia"),
    ],
)
def test_one_place_refused(cli, words, message):
    assert message in cli(*words, status=2).stderr


def test_one_place_with_no_ground_gets_no_number(cli):
    said = cli("sites", "--at", -122.8, 37.5, "--exceed", "0.3g").stdout
    assert "no ground there" in said and not re.search(r"\d%", said)


def test_a_terminal_gets_units_and_few_digits(cli, monkeypatch):
    b().to_file("b.gpkg")
    Path("s.csv").write_text("School,lon,lat\nElm High,0.25,-0.07\n")
    words = ("sites", "s.csv", "--faults", "b.gpkg", "--exceed", "0.2g", "--return-period", 475)
    assert "pga_475yr: g" in cli(*words).stderr

    class Terminal:
        stdout = type("Screen", (), {"isatty": staticmethod(lambda: True)})

    monkeypatch.setattr(output, "sys", Terminal)
    assert re.search(r"Elm High +\d+% +0\.\d\d? g", cli(*words).stdout)

    rows = "".join(f"School {n},0.25,-0.07\n" for n in range(6))
    Path("s.csv").write_text(f"School,lon,lat\n{rows}")
    wide = cli(*words[:4], "--layers", "damage", "--building", "W1:high").stdout.splitlines()
    assert wide[2].split()[:4] == ["slight", "moderate", "extensive", "complete"]
    assert max(map(len, wide)) <= 100


@pytest.mark.parametrize("heading", ["School", "SCH_NAME", "Facility", "Escuela"])
def test_sites_keep_their_own_names(heading):
    table = pd.DataFrame({"type": ["high", "high"], "lon": [1, 2], heading: ["Elm", "Ash"]})
    assert site_names(table) == ["Elm", "Ash"]


def test_people_are_summed_by_class(tmp_path):
    """Mud and rock lie on either side of a break. A third of the town has no ground."""
    ground = polygons("unit", [("Qm", (20, 10, 20.1, 10.1)), ("Kg", (20.1, 10, 20.2, 10.1))])
    result = geohaz.hazard_map(
        b(geometry=shapely.LineString([(20, 9.8), (20.3, 9.8)])), geology=ground, cell="100m",
        bounds=(20, 10, 20.3, 10.1), layers="amplification", breaks=[1.5],
    )  # fmt: skip
    zones = polygons("name", [("Town", (20, 10, 20.3, 10.1)), ("Port", (20, 10, 20.05, 10.1))])
    table = geohaz.report(result, zones.assign(POP2020=["3,000", "500"]), out=tmp_path / "r")
    np.testing.assert_allclose(
        table.filter(like="_people_"), [[1000, 1000, 1000], [0, 500, 0]], atol=10
    )
    geohaz.report(result, zones[:1].assign(POP2020="3,000"), out=tmp_path / "r")
    assert re.search(r"1.5 or more (99\d|1,000) 33%", text_of(tmp_path / "r/report.html"))


def test_people_count_on_the_map_though_their_zone_is_mostly_off_it(tmp_path):
    result = geohaz.hazard_map(
        b(geometry=shapely.LineString([(20, 9.8), (20.3, 9.8)])), bounds=(20, 10, 20.2, 10.1),
        cell="0.01deg", crs=4326, exceed="0.2g",
    )  # fmt: skip
    zones = polygons("name", [("In", (20, 10, 20.1, 10.1)), ("Edge", (20.1, 10, 20.5, 10.1))])
    geohaz.report(result, zones.assign(population=[1000, 4000]), out=tmp_path / "r")
    assert "Of the 2,000 people who live in the zones on this map" in text_of(
        tmp_path / "r/report.html"
    )


def test_a_part_of_a_place_is_not_called_the_whole(cli, caplog):
    b(geometry=shapely.LineString([(20, 9.8), (20.3, 9.8)])).to_file("b.gpkg")
    polygons("name", [("Elm", (20, 10, 20.4, 10.2))]).to_file("elm.gpkg")
    cli(
        "map", "--faults", "b.gpkg", "--area", "elm.gpkg", "--exceed", "0.2g", "--cell", "200m",
        "--bounds", 20, 10, 20.1, 10.2,
    )  # fmt: skip
    assert re.search("on the 2[56]% of the land in Elm that this map has data for", caplog.text)


def test_a_window_in_the_past_is_dated():
    result = geohaz.hazard_map(preset="murphy1992", cell="10km")
    assert "in the 50 years from 1989" in result.plot().get_title("left").replace("\n", " ")
    assert "--start today" in " ".join(result.caveats)
    assert "--start" not in " ".join(geohaz.hazard_map(start="today", cell="10km").caveats)


def test_a_title_stays_with_its_place(tmp_path):
    preset = tmp_path / "napa.toml"
    preset.write_text('preset = "ncep1996"\nplace = "Napa"\ntitle = "Napa\'s plan"\ncell = "2km"')
    assert geohaz.hazard_map(preset=preset).plot().get_title("left") == "Napa's plan"
    moved = geohaz.hazard_map(preset=preset, place="Gilroy")
    assert moved.plot().get_title("left").startswith("Gilroy: ")


def test_a_scenario_has_one_intensity(tmp_path):
    result = geohaz.scenario(b(), bounds=NEAR["bounds"], cell="5km")
    geohaz.report(result, out=tmp_path / "r")
    assert "has a median intensity of" in text_of(tmp_path / "r/report.html")
    geohaz.report(result, layer="pga_median", out=tmp_path / "r")
    assert "about intensity" not in text_of(tmp_path / "r/report.html")


def test_a_chance_stands_beside_its_own_magnitude(tmp_path):
    fault = b(mfd="gr", mag=7.5, recur_yr=100)
    geohaz.report(geohaz.hazard_map(fault, **NEAR), out=tmp_path / "r")
    of_any, of_large = (geohaz.forecast(fault, min_mag=m)["probability"][0] for m in (0, 7.2))
    assert of_large < of_any / 5
    assert re.search(
        rf"{of_any:.0%} chance of an earthquake of magnitude 5.0 or more; "
        rf"an? {100 * of_large:.2g}% chance of one of magnitude 7.2 or more",
        text_of(tmp_path / "r/report.html"),
    )


def test_a_report_on_a_folder_of_the_first_release(tmp_path):
    geohaz.report(STORED / "format-1", out=tmp_path / "r")
    assert "% chance of very strong shaking (0.2 g" in text_of(tmp_path / "r/report.html")


@pytest.mark.slow
def test_from_a_name_to_a_report_in_four_commands(cli):
    city = shapely.Polygon([(-122.3, 37.8), (-122.2, 37.74), (-122.17, 37.8), (-122.25, 37.85)])
    polygons("NAME", [("Oakland", city), ("Moraga", (-122.14, 37.82, -122.1, 37.86))]).to_file(
        "cities.gpkg"
    )
    tracts = [
        ("Flats", city & shapely.box(-123, 37, -122.23, 38)),
        ("Hills", city - shapely.box(-123, 37, -122.23, 38)),
    ]
    polygons("name", tracts).assign(population=[9000, 4000]).to_file("tracts.gpkg")
    raster("vs30.tif", np.array([[250, 700]], "float32"), (-122.46, 37.6, -122.0, 38))
    Path("schools.csv").write_text(
        "School,lon,lat\nElm High,-122.27,37.8\nAsh Middle,-122.2,37.8\n"
    )

    said = cli(
        "map", "--preset", "usgs2023", "--place", "Salt Lake City", "--exceed", "mmi8"
    ).stdout
    assert re.search(
        r"around Salt Lake City has a [\d.]+% chance of severe shaking \(intensity VIII\)", said
    )
    assert geohaz.open_map("geohaz-out").to_geodataframe("probability_mmi8")["class"].nunique() >= 5
    cli(
        *[
            "map",
            "--preset",
            "usgs2023",
            "--area",
            "cities.gpkg",
            "--place",
            "Oakland",
            "--vs30",
            "vs30.tif",
            "--out",
            "oakland",
        ]
    )
    cli("report", "oakland", "--zones", "tracts.gpkg", "--assets", "schools.csv")
    page = text_of("oakland/report/report.html")
    for words in (
        "greatest in Flats",
        "the Hayward fault is the likeliest",
        "1 Elm High",
        "13,000 people",
    ):
        assert words in page
    assert "Peak ground velocity (PGV) is" in page
    said = cli("sites", "--at", -122.27, 37.80, "--preset", "usgs2023").stdout
    assert "Oakland, California" in said and "chiefly from the Hayward fault" in said


@pytest.mark.parametrize(
    "region, said",
    [
        ("slab", "the Deep source is the likeliest"),
        ("active", "of the mapped faults, the B fault is the likeliest"),
    ],
)
def test_a_slab_is_ranked_with_the_faults_and_the_background_is_not(cli, region, said):
    depths = {"top_km": 45, "bottom_km": 45, "dip_dir": None, "recur_yr": 2, "mag": 7.5}
    zone = {"name": "Deep", "region": region, "geometry": shapely.box(0, -0.3, 0.5, 0.1)} | depths
    result = geohaz.hazard_map(faults({}, zone), **NEAR | {"cell": "8km"})
    geohaz.report(result, out="report")
    assert said.lower() in text_of("report/report.html").lower()


def test_zones_take_their_names_from_any_column_of_distinct_texts(cli):
    wards = polygons("District", [("Old Town", (0, -0.2, 0.2, 0))]).assign(POP20=900)
    assets = {"Hall": (0.1, -0.1), "Far Farm": (3, 3)}
    geohaz.report(geohaz.hazard_map(b(), **NEAR), wards, assets=assets, out="report")
    text = text_of("report/report.html")
    assert "1 Old Town" in text and "no data for 1 of the 2 assets: Far Farm" in text


def test_the_default_model_is_dated_and_points_to_the_official_one(cli):
    said = cli("sites", "--at", -122.27, 37.8).stdout
    assert "in the 50 years from 1989" in said and "add --preset usgs2023" in said
    assert "Give --preset usgs2023" in cli("sites", "--at", -119.8, 39.5, status=2).stderr
    assert "usgs2023" not in cli("sites", "--at", 12.5, 41.9, status=2).stderr


def test_a_level_in_per_cent_of_g_without_its_sign():
    with pytest.warns(geohaz.GeohazWarning, match="did you mean 20%g"):
        chance(b(), exceed="20g")


def test_a_zones_sea_counts_in_neither_its_figures_nor_its_people():
    """The fault lies off San Francisco, whose western shore is at about 122.51 W."""
    offshore = b(geometry=shapely.LineString([(-122.7, 37.6), (-122.7, 37.9)]), dip=90)
    result = geohaz.hazard_map(
        offshore, bounds=(-122.75, 37.7, -122.4, 37.78), cell="200m", exceed="0.2g"
    )
    boxes = [(-122.7, 37.74, -122.42, 37.76), (-122.508, 37.74, -122.42, 37.76)]
    table = geohaz.report(result, polygons("name", list(zip("AB", boxes))).assign(people=100))
    wide, ashore = table.filter(regex="_mean|_max|_people_").to_numpy()
    np.testing.assert_allclose(wide[:2], ashore[:2], rtol=0.02)
    np.testing.assert_allclose(wide[2:], ashore[2:], atol=3)


def test_the_likeliest_fault_is_found_on_the_maps_own_vs30_or_said_to_be_on_rock(cli):
    """On rock the far fault's frequent earthquakes cannot reach the level within one sigma."""
    far = {"name": "Far", "geometry": shapely.LineString([(0, 0.47), (0.5, 0.47)]), "recur_yr": 5}
    options = {"bounds": (0.2, -0.03, 0.3, 0), "cell": "2km", "exceed": "0.2g", "truncation": 1}
    for ground, said in (
        ({"vs30": 250}, "the far fault is the likeliest source of such shaking."),
        ({"geology": polygons("unit", [("Qal", (0, -1, 1, 1))])}, "b fault is the likeliest source "
         "of such shaking on rock."),
    ):  # fmt: skip
        geohaz.report(geohaz.hazard_map(faults({}, far), **options, **ground), out="report")
        assert said in text_of("report/report.html").lower()
