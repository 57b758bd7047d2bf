"""Zones, areas, assets and ground as GIS tools leave them.

In zones_ok.geojson, West has 1,000 people and East has 3,000.
"""

import re

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from cases import FOUND, text_of, told

import geohaz
from geohaz import GeohazError

FAULT, LAYER = FOUND / "fault.geojson", "probability_pga_0.2g"
WHERE = {"bounds": (-117.1, 38.9, -116.6, 39.2), "cell": "500m"}
OK = gpd.read_file(FOUND / "zones_ok.geojson")


@pytest.fixture(scope="module")
def hazard():
    return geohaz.hazard_map(FAULT, exceed="0.2g", **WHERE)


@pytest.fixture
def page(hazard, tmp_path):
    def make(zones=None, of=hazard, **options):
        zones = next(FOUND.glob(f"zones_{zones}.*")) if isinstance(zones, str) else zones
        geohaz.report(of, zones, out=tmp_path / "report", **options)
        return text_of(tmp_path / "report" / "report.html")

    return make


def total(text):
    found = re.search(r"Of the ([\d,]+) people", text)
    return found and int(found[1].replace(",", ""))


def counted(hazard, zones, **options):
    zones = FOUND / zones if isinstance(zones, str) else zones
    return geohaz.report(hazard, zones, **options).filter(like="_people_").sum(axis=1).tolist()


@pytest.mark.parametrize("zones", ["nested", "by_year"])
def test_zones_that_overlap_get_no_total(page, zones):
    text = page(zones)
    assert total(text) is None and "its zones overlap or repeat" in text


def test_a_sliver_of_overlap_keeps_the_total(page):
    assert total(page(OK.set_geometry(shapely.buffer(OK.geometry.to_numpy(), 2e-4)))) == 4000


def test_the_parts_of_one_zone_share_its_people_by_area(page, hazard):
    text = page("parts")
    assert total(text) == 4000 and "counted once" in text
    east = 3000 * np.array([100, 1, 1]) / 102
    assert counted(hazard, "zones_parts.geojson") == pytest.approx([1000, *east])


@pytest.mark.parametrize("zones, column", [("pop_years", "POP2020"), ("pop_age", "TOTPOP")])
def test_the_column_of_people_is_the_latest_total_and_the_page_names_it(page, zones, column):
    text = page(zones)
    assert total(text) == 4000 and f"“{column}”" in text


def test_a_census_year_of_two_digits_is_ranked_with_the_others(hazard):
    zones = OK.drop(columns="population").assign(POP20=[7, 8], POP2010=[1, 2], POP00=[3, 4])
    assert counted(hazard, zones) == pytest.approx([7, 8])


@pytest.mark.parametrize(
    "right, other",
    [
        ("Population 2020", "% Population"),
        ("POP2020_TOT", "POP2000"),
        ("POP_2020_1", "POP1990"),
        ("POP2020", "POP2090"),
    ],
)
def test_a_share_or_a_projection_is_not_the_count(hazard, right, other):
    zones = OK.drop(columns="population").assign(**{right: [1200, 25000], other: [5, 95]})
    assert counted(hazard, zones) == pytest.approx([1200, 25000])


def test_parts_with_no_name_go_by_their_id(hazard):
    zones = OK.assign(name=None, GEOID="01", population=1800)
    assert counted(hazard, zones) == pytest.approx([800, 1000])


def test_two_totals_that_differ_are_refused(hazard):
    zones = OK.rename(columns={"population": "TOTPOP"}).assign(residents=[5, 6])
    with pytest.raises(GeohazError, match="TOTPOP, residents could each be"):
        geohaz.report(hazard, zones)


@pytest.mark.parametrize(
    "cells, meant",
    [
        (["812.375", "3187.625"], [812.375, 3187.625]),
        (["812,375", "3187,625"], [812.375, 3187.625]),
        (["1,200", "950"], [1200, 950]),
        (["1.200.000", "3.000"], [1_200_000, 3000]),
        (["1,200.5", "3,000"], [1200.5, 3000]),
        (["1.200,5", "7,25"], [1200.5, 7.25]),
        (["0.125", "2.500"], [0.125, 2.5]),
        (["1 200", "-666666666"], [1200, 0]),
        (["0", "1"], [0, 1]),
        (["1,20,000", "950"], [120_000, 950]),
    ],
)
def test_the_whole_column_shows_what_a_point_or_a_comma_means(hazard, cells, meant):
    assert counted(hazard, OK.assign(population=cells)) == pytest.approx(meant)


def test_apportioned_counts(page):
    assert total(page("fraction")) == 4000
    assert "was taken as 1200 people" in page(OK.assign(population=["1.200", "3.000"]))


def test_people_on_ground_with_no_data_are_counted_as_such(page):
    ground = {"vs30": 250, "susceptibility": FOUND / "liq_west_only.geojson"}
    text = page("ok", of=geohaz.hazard_map(FAULT, layers="liquefaction", **ground, **WHERE))
    assert total(text) == 4000 and re.search(r"no data 3,250 81%", text) and "746 19%" in text


def test_people_off_the_map_are_named_and_not_counted(page):
    text = page("far")
    assert total(text) == 1000 and "About 900,000 more people" in text and "Overseas" in text
    assert "1 Overseas" not in text


def test_a_zone_across_the_maps_edge_is_split_by_its_area(page, hazard):
    left, bottom, _, _ = hazard._data.grid.extent
    shape = shapely.box(left - 3000, bottom + 1000, left + 1000, bottom + 5000)
    text = page(gpd.GeoDataFrame({"population": [4000]}, geometry=[shape], crs=hazard.crs))
    assert total(text) == 1000 and "About 3,000 more people" in text


def test_stray_lines_and_points_among_zones(page, hazard):
    assert page("collection").replace("collection", "ok") == page("ok")
    stray = OK[:1].assign(name="Stray", population=50).set_geometry([shapely.Point(-116.9, 39)])
    text = page(pd.concat([OK, stray.set_crs(4326, allow_override=True)], ignore_index=True))
    assert total(text) == 4000 and "1 of the 3 zones are left out" in text
    assert "About 50 more people" in text
    assert counted(hazard, OK.set_geometry(OK.boundary)) == pytest.approx([1000, 3000])


def test_zones_labelled_with_the_wrong_crs(page):
    assert page("mislabelled", input_crs="EPSG:4326") == page(OK[["name", "geometry"]][:1])


def test_zones_and_sites_are_named_by_one_rule(page):
    assert "greatest in zone 1" in page("blank_name")
    wards = OK.drop(columns="name").assign(MEMBER=["Ann Lee", "Bo Chan"], DISTRICT=[3, 4])
    assert "greatest in district 3" in page(wards)


def assets(hazard, given, tmp_path):
    geohaz.report(hazard, assets=FOUND / given if isinstance(given, str) else given, out=tmp_path)
    return gpd.read_file(tmp_path / "report.gpkg", layer="assets")


@pytest.mark.parametrize("name", ["assets_name_twice.csv", "assets_footprints.geojson"])
def test_assets_with_headings_alike_or_as_footprints(hazard, tmp_path, name):
    assert list(assets(hazard, name, tmp_path)[LAYER]) == pytest.approx([0.190, 0.123], abs=0.001)


def test_a_line_or_a_large_polygon_takes_its_highest_value(hazard, tmp_path):
    west, south, east, north = WHERE["bounds"]
    pipe = shapely.LineString([(-116.7, 39.05), (-117.5, 39.05)])
    shapes = [pipe, shapely.box(west - 1, south - 1, east + 1, north + 1), shapely.box(0, 0, 1, 1)]
    found = assets(hazard, gpd.GeoDataFrame(geometry=shapes, crs=4326), tmp_path)[LAYER]
    assert found[0] == pytest.approx(np.nanmax(hazard[LAYER]), rel=0.01)
    assert found[1] == pytest.approx(np.nanmax(hazard[LAYER])) and np.isnan(found[2])
    assert "worst cell" in (tmp_path / "caveats.txt").read_text("utf-8")
    with pytest.raises(GeohazError, match="--assets"):
        geohaz.hazard_at(gpd.GeoDataFrame(geometry=[pipe], crs=4326), FAULT)


def test_a_pipeline_in_a_table_that_also_has_a_point_and_a_line_of_no_length(hazard, tmp_path):
    lines = [
        "LINESTRING (-116.75 39.05, -117.08 39.05)",
        "LINESTRING (-116.75 39.05, -116.75 39.05)",
    ]
    found = assets(hazard, pd.DataFrame({"lon": -116.75, "lat": 39.05, "WKT": lines}), tmp_path)
    at_its_end = geohaz.hazard_at([(-116.75, 39.05)], FAULT, exceed="0.2g")[LAYER][0]
    assert list(found[LAYER]) == pytest.approx([np.nanmax(hazard[LAYER]), at_its_end], rel=0.03)


def test_a_footprint_across_180_degrees_keeps_its_place(cli):
    corners = [(179.999, -16.851), (-179.999, -16.851), (-179.999, -16.85), (179.999, -16.85)]
    gpd.GeoSeries([shapely.Polygon(corners)], crs=4326).to_file("a.geojson")
    cli("sites", "a.geojson", "--faults", FOUND / "fault_180.geojson", "--out", "a.csv")
    assert abs(pd.read_csv("a.csv")["lon"][0]) == pytest.approx(180, abs=0.001)


def test_a_row_of_totals_is_named(hazard):
    with pytest.raises(GeohazError, match=r"(?s)line 5.*'Total'.*--skip-invalid"):
        geohaz.report(hazard, assets=FOUND / "assets_total_row.csv")
    sites = pd.DataFrame({"name": ["A", "B", "Total"], "lon": [1, 2, 3], "lat": [4, 5, 9]})
    with pytest.raises(GeohazError, match="'Total' is a total"):
        geohaz.hazard_at(sites, FAULT)
    assert len(geohaz.hazard_at(sites, FAULT, skip_invalid=True)) == 2


def test_a_row_of_totals_among_zones_is_not_counted(page):
    last = gpd.GeoDataFrame({"name": ["All"], "population": [4000]}, geometry=[None], crs=4326)
    text = page(pd.concat([OK, last], ignore_index=True))
    assert total(text) == 4000 and "more people" not in text and "4,000 people are not" in text


def test_a_control_character_in_a_spreadsheet(cli):
    cli("sites", FOUND / "sites_control_char.csv", "--faults", FAULT, "--out", "x.xlsx")
    assert openpyxl.load_workbook("x.xlsx").active["A2"].value == "Mill School Annex"


def area_map(name, **options):
    area = FOUND / f"area_{name}.geojson" if isinstance(name, str) else name
    return geohaz.hazard_map(FAULT, area=area, exceed="0.2g", cell="500m", **options)[LAYER]


def test_namesakes_in_an_area_are_listed():
    with pytest.raises(GeohazError, match="'Fairview, Ash', 'Fairview, Birch'"):
        area_map("namesakes", place="Fairview")
    assert 0.155 < np.nanmin(area_map("namesakes", place="Fairview, Ash")) < 0.17


def test_an_area_with_a_null_vertex_is_refused():
    with pytest.raises(GeohazError, match="feature 1"):
        area_map("null_vertex")


def test_an_area_drawn_as_lines():
    line = gpd.read_file(FOUND / "area_closed_line.geojson")
    corners = shapely.get_coordinates(line.geometry)
    meant = area_map(line.set_geometry([shapely.Polygon(corners)], crs=line.crs))
    sides = gpd.GeoSeries(
        [shapely.LineString(pair) for pair in zip(corners, corners[1:])], crs=4326
    )
    for drawn in ("closed_line", sides):
        assert np.array_equal(area_map(drawn), meant, equal_nan=True)


def test_an_area_of_polygons_and_lines_keeps_both():
    one, other = shapely.box(-117.05, 39, -116.95, 39.1), shapely.box(-116.85, 39, -116.75, 39.1)
    corners = shapely.get_coordinates(other)
    halves = [shapely.LineString(corners[:3]), shapely.LineString(corners[2:])]
    meant = area_map(gpd.GeoSeries([one, other], crs=4326))
    for shapes in ([one, *halves], [shapely.GeometryCollection([one, other.boundary])]):
        assert np.array_equal(area_map(gpd.GeoSeries(shapes, crs=4326)), meant, equal_nan=True)


def at(sites, faults=FAULT, **options):
    return geohaz.hazard_at(FOUND / f"{sites}.csv", faults, **options).iloc[:, -1].to_numpy(float)


@pytest.mark.parametrize("option", ["susceptibility", "vs30"])
def test_ground_across_180_degrees(option):
    polygon = gpd.read_file(FOUND / "liq_across_180.geojson").assign(vs30=250)
    options = {"vs30": 250, "layers": "liquefaction"} if option == "susceptibility" else {}
    options[option] = polygon[[option, "geometry"]]
    found = at("s180", FOUND / "fault_180.geojson", **options)
    assert list(found > 0) == [True, True, False] and np.isnan(found[2])


def test_a_jump_across_180_degrees_beside_polygons_on_either_side():
    shapes = [shapely.box(179, -17, 179.9, -16), shapely.box(-179.8, -17, -179, -16)]
    shapes.append(shapely.Polygon([(179.9, -17), (-179.8, -17), (-179.8, -16), (179.9, -16)]))
    ground = gpd.GeoDataFrame({"vs30": [200, 300, 400]}, geometry=shapes, crs=4326)
    sites = pd.DataFrame({"lon": [179.8, -179.7, -179.95, 179.95], "lat": -16.85})
    found, meant = (
        geohaz.hazard_at(table, FOUND / "fault_180.geojson", exceed="0.2g", **options)[LAYER]
        for table, options in (
            (sites, {"vs30": ground}),
            (sites.assign(vs30=[200, 300, 400, 400]), {}),
        )
    )
    assert list(found) == pytest.approx(list(meant))


def test_the_users_own_words_for_susceptibility():
    given = {"vs30": 250, "layers": "liquefaction", "susceptibility": FOUND / "liq_ranges.geojson"}
    with pytest.raises(GeohazError, match="--units TABLE"):
        at("s", **given)
    assert at("s", units=FOUND / "liq_codes.csv", **given) == pytest.approx([0.0369, 0], abs=1e-4)


def test_a_site_model_gives_susceptibility():
    found = at("s", site_model=FOUND / "model_liq.csv", layers="liquefaction")
    assert found == pytest.approx([0.0479, 0.0048], abs=1e-4)
    assert found == pytest.approx(at("model_liq", layers="liquefaction"))


@pytest.mark.parametrize(
    "name, words",
    [("model_dots", "taken to be in metres"), ("model_z1_in_km", "in the right unit")],
)
def test_a_site_model_and_a_table_of_sites_read_columns_alike(name, words):
    options = {"gmm": "ngaw2", "imt": "sa3.0", "return_period": 2475}
    with told(words):
        as_model = at("s", site_model=FOUND / f"{name}.csv", **options)
    with told(words):
        assert at(name, **options) == pytest.approx(as_model)
    assert name != "model_dots" or as_model[0] == pytest.approx(0.810, abs=0.001)


def test_no_advice_to_give_basin_depths_that_were_given():
    options = {"preset": "usgs2023", "exceed": "sa1.0:0.2g", "z1_km": 0.5, "z25_km": 3}
    caveats = geohaz.hazard_at([(-122.27, 37.8)], **options).attrs["caveats"]
    assert not any("--z1-km" in paragraph for paragraph in caveats)
