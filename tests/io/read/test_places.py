"""A map of a named place: its extent, its clip, its classes and its level."""

import logging

import geopandas as gpd
import numpy as np
import pytest
import shapely
from cases import NAME, NEAR, SITES, b, chance, polygons, sample
from hypothesis import given
from hypothesis import strategies as st

import geohaz
from geohaz import GeohazError, GeohazWarning
from geohaz.atlas.basemap import packed
from geohaz.atlas.gazetteer import find_place
from geohaz.io.read.places.area import load_area
from geohaz.request.settings import Settings
from geohaz.results.class_breaks import round_breaks

TRIANGLE = shapely.Polygon([(0.1, -0.2), (0.4, -0.2), (0.1, 0.1)])
CITIES = polygons("NAME", [("Elm city", TRIANGLE), ("Ash", (0.5, 0, 0.6, 0.1))])
ELM = {"area": CITIES, "place": "elm", "exceed": "0.2g", "cell": "1km"}


@pytest.mark.parametrize(
    "name, lon, lat",
    [
        ("Salt Lake City", -111.89, 40.76),
        ("oakland", -122.27, 37.80),
        ("San José", -121.89, 37.34),
        ("Glendale, AZ", -112.19, 33.54),
        ("Glendale, California", -118.26, 34.14),
        ("St. George", -113.58, 37.10),
        ("Alameda County", -121.77, 37.68),
        ("Washington County, Utah", -113.58, 37.10),
        ("Wellington, NZ", 174.78, -41.29),
        ("the Bay Area", -122.71, 38.44),
        ("Oakland CA", -122.27, 37.80),
        ("Oakland, CA, USA", -122.27, 37.80),
        ("City of Oakland", -122.27, 37.80),
        ("oakland calif. 94612", -122.27, 37.80),
        ("County of Alameda", -121.77, 37.68),
        ("Salt Lake Co., UT", -111.89, 40.76),
        ("Carson City NV", -119.77, 39.16),
        ("Vancouver, BC", -123.12, 49.25),
        ("Vancouver WA", -122.66, 45.64),
        ("Perth WA", 115.86, -31.95),
        ("New York", -74.0, 40.71),
        ("Burbank, Santa Clara County", -121.93, 37.32),
        ("Marion County", -123.03, 44.94),  # the first releases had only Oregon's
        ("Marion County, Indiana", -86.16, 39.77),
        ("Shelby County TN", -90.0, 35.15),
        ("Orleans Parish", -90.07, 29.96),
        ("Charleston, SC", -79.93, 32.78),
    ],
)
def test_a_bundled_place_holds_its_centre(name, lon, lat):
    assert shapely.contains_xy(find_place(name).shape, lon, lat)


@pytest.mark.parametrize(
    "name, message",
    [
        ("Glendale", "ambiguous; choose from 'Glendale, Arizona', 'Glendale, California'"),
        ("Washington County", "'Washington County, Alabama', 'Washington County, Arkansas'"),
        ("Paris", "'Paris, France'.*'Paris, Idaho'"),
        ("Oaklnd", "did you mean 'Oakland'"),
        ("Oakland Hills", "is not a town or a county that geohaz knows"),
        ("california", "is a state"),
        ("94574", "a ZIP code does not work"),
        ("Oakland, Nevada", "did you mean 'Oakland, California'"),
    ],
)
def test_a_doubtful_name_lists_its_choices(name, message):
    with pytest.raises(GeohazError, match=message):
        find_place(name)


def test_san_francisco_is_not_mapped_out_to_the_farallons():
    area = find_place("San Francisco")
    assert area.bounds[0] > -122.6 and "distant parts" in area.description


@pytest.mark.parametrize(
    "place, is_land",
    [
        ((-122.25, 37.765), True),  # Alameda
        ((-118.50, 33.95), False),  # Santa Monica Bay
        ((-118.49, 34.02), True),
        ((-117.14, 32.67), False),  # San Diego Bay
        ((-122.05, 38.07), False),  # Suisun Bay
        ((-124.13, 40.83), False),  # Arcata Bay
        ((-122.40, 47.61), False),  # Elliott Bay
        ((-117.02, 32.53), True),  # Tijuana
        ((174.5, -41.5), False),
    ],
)
def test_the_coast(place, is_land):
    assert shapely.contains_xy(packed("land")[0], *place).any() == is_land


def test_alameda_is_an_island():
    land = packed("land")[0]
    (alameda,) = land[shapely.contains_xy(land, -122.25, 37.765)]
    assert not shapely.contains_xy(alameda, -122.27, 37.81)


def test_an_area_clips_the_map_and_changes_no_value():
    clipped = geohaz.hazard_map(b(), **ELM)
    whole = geohaz.hazard_map(b(), **NEAR | {"cell": "1km"})
    edge = shapely.get_coordinates(TRIANGLE.buffer(-1e-4).segmentize(0.01))
    np.testing.assert_allclose(sample(clipped, NAME, edge), sample(whole, NAME, edge), rtol=1e-5)
    assert np.isnan(sample(clipped, NAME, [(0.35, 0.05), (0.27, -0.04)])).all()
    assert not any("no data" in caveat for caveat in clipped.caveats)


def test_a_place_displaces_the_extent_of_a_preset(tmp_path):
    result = geohaz.hazard_map(place="Piedmont, CA", out=tmp_path / "town")
    assert result.settings["cell"] == "25m" and len(result["probability_pgv_40cms"]) < 450
    moved = geohaz.hazard_map(preset=tmp_path / "town", bounds=(-122, 37, -121.9, 37.1), cell="1km")
    assert "place" not in moved.settings


def test_a_run_of_an_area_in_memory_repeats_from_its_folder(tmp_path):
    first = geohaz.hazard_map(b(), **ELM, title="Ours", overlay=b(), out=tmp_path / "a")
    again = geohaz.hazard_map(preset=tmp_path / "a")
    np.testing.assert_array_equal(first[NAME], again[NAME])
    assert again.labels() == first.labels() == geohaz.open_map(tmp_path / "a").labels()
    assert geohaz.open_map(tmp_path / "a").plot().get_title("left").startswith("Ours")


def test_a_name_is_read_the_same_way_in_a_layer():
    city, other = shapely.box(-122.3, 37.75, -122.2, 37.85), shapely.box(-122.3, 37.86, -122, 38)
    layer = polygons("NAME", [("Oakland", city), ("Berkeley", other)])
    for area, name in (
        (layer, "City of Oakland"),
        (layer, "Oakland CA"),
        (polygons("NAME", [("City limits", city)]), "Oakland"),
    ):
        found = load_area(Settings.parse({"area": area, "place": name}))
        assert found.name == "Oakland" and found.outline.equals(city)
    for name in ("Oakland Park", "Alameda"):
        with pytest.raises(GeohazError, match="unknown place"):
            load_area(Settings.parse({"area": layer, "place": name}))


def test_namesakes_in_a_layer_are_told_apart():
    two = polygons("name", [("Elm", TRIANGLE), ("Elm", (5, 0, 5.1, 0.1))]).assign(st=["AA", "BB"])
    with pytest.raises(GeohazError, match="choose from 'elm, AA', 'elm, BB'"):
        geohaz.hazard_map(b(), **ELM | {"area": two})
    assert (
        geohaz.hazard_map(b(), **ELM | {"area": two, "place": "Elm, aa"}).settings["bounds"][2] < 1
    )


@pytest.mark.parametrize(
    "options, message",
    [
        ({"place": "Oak"}, "unknown place in .*'Oak': choose from Ash, Elm city"),
        ({"area": b(), "place": None}, "has no polygon"),
        ({"bounds": (2, 2, 3, 3)}, "wholly outside the area"),
        ({"breaks": "10,20"}, "write 20% or 0.2"),
        ({"breaks": "0.2,0.1"}, "must rise"),
        ({"breaks": "nice"}, "must be auto, fixed, or numbers"),
        ({"exceed": "mmi13"}, "from 2 to 10"),
        ({"basemap": "Nowhere.Tiles"}, "unknown basemap"),
        ({"basemap": "http://127.0.0.1/tiles"}, "needs {z}"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(GeohazError, match=message):
        geohaz.hazard_map(b(), **ELM | options)


def test_an_overlay_elsewhere_is_reported():
    with pytest.warns(GeohazWarning, match="nothing in the overlay"):
        geohaz.hazard_map(b(), **ELM, overlay=polygons("a", [(1, (9, 9, 10, 10))]))


def test_a_forecast_counts_only_what_breaks_in_the_area():
    east = gpd.GeoSeries([shapely.box(1, -1, 2, 1)], crs=4326)
    assert geohaz.forecast(b(), area=east)["probability"].iloc[-1] == 0
    inside = geohaz.forecast(b(), area=CITIES, place="Elm")["probability"].iloc[-1]
    assert inside == pytest.approx(1 - np.exp(-50 / 200))


@pytest.mark.parametrize("text", ["mmi8", "MMI VIII", "intensity 8"])
def test_an_intensity_is_the_velocity_of_worden_and_others(text):
    table = geohaz.hazard_at(SITES, b(), exceed=text)
    velocity = 10 ** ((8 - 2.89) / 3.16)
    np.testing.assert_allclose(
        table["probability_mmi8"], chance(b(), exceed=f"{velocity}cm/s"), rtol=1e-4
    )


def test_an_intensity_is_an_acceleration_for_a_model_with_no_velocity():
    g = 10 ** ((7 + 1.60) / 3.70) / 980.665
    np.testing.assert_allclose(
        chance(b(), exceed="mmi7", gmm="sadigh97"),
        chance(b(), exceed=f"{g}g", gmm="sadigh97"),
        rtol=1e-4,
    )


@given(st.floats(1e-4, 1e3), st.floats(1.2, 1e3))
def test_fitted_breaks_are_round_and_spread_the_values(low, ratio):
    values = np.geomspace(low, low * ratio, 500)
    breaks = round_breaks(values)
    assert 2 <= len(breaks) <= 7 and breaks == sorted(set(breaks))
    assert all(float(f"{edge:.3g}") == edge for edge in breaks)
    assert np.bincount(np.digitize(values, breaks)).max() < 0.75 * len(values)


@pytest.mark.parametrize(
    "breaks, first",
    [
        ("fixed", "below 0.01"),
        ("5%,10%", "below 0.05"),
        ([0.03, 0.1], "below 0.03"),
        (["probability=0.07,0.1"], "below 0.07"),
    ],
)
def test_breaks_that_are_given_win(breaks, first):
    assert geohaz.hazard_map(b(), **ELM, breaks=breaks).labels()[0] == first


def test_only_new_requests_are_fitted_and_a_flat_map_says_how(tmp_path, caplog):
    small = {"bounds": (0.2, 0.1, 0.3, 0.15), "cell": "500m", "exceed": "0.2g"}
    with caplog.at_level(logging.INFO, "geohaz"):
        usual = geohaz.hazard_map(b(), **small, out=tmp_path / "flat")
    assert usual.labels()[:2] == ["below 0.01", "0.01 to 0.2"] and "--breaks auto" in caplog.text
    assert geohaz.hazard_map(b(), **small, breaks="auto").to_geodataframe()["class"].nunique() > 3
    assert geohaz.hazard_map(b(), **ELM).labels() != usual.labels()


def test_a_town_is_a_site_at_its_centre():
    site = geohaz.hazard_at("Berkeley, CA", "ncep1996").iloc[0]
    assert site["name"] == "Berkeley"
    assert (site["lon"], site["lat"]) == pytest.approx((-122.273, 37.872), abs=0.01)
    with pytest.raises(geohaz.GeohazError, match="'berkeley.csv' does not exist"):
        geohaz.hazard_at("berkeley.csv", "ncep1996")


def test_a_crs_that_is_cut_within_the_map_is_refused():
    options = {"bounds": (179.5, -17, -179.8, -16.5), "cell": "5km", "exceed": "0.2g"}
    fault = b(geometry=shapely.LineString([(179.6, -16.7), (-179.7, -16.6)]))
    with pytest.raises(geohaz.GeohazError, match="would wrap round the world"):
        geohaz.hazard_map(fault, crs=3857, **options)
    assert geohaz.hazard_map(fault, crs=3460, **options)["probability_pga_0.2g"].shape[1] < 20
    with pytest.raises(geohaz.GeohazError, match="write it as 0.05deg"):
        geohaz.hazard_map(fault, crs=4326, **options)
