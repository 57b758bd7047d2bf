"""Results in a notebook, tables and plots from the command line, and the planner's report."""

import re
import xml.etree.ElementTree as ET
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from cases import NAME, NEAR, SITES, b, chance, faults, polygons
from matplotlib import pyplot

import geohaz
from geohaz import GeohazError

NASTY = ["=1+1", "<script>alert(1)</script>", r"$\frac{ {{7*7}} `x`"]


@pytest.fixture(scope="module")
def result():
    return geohaz.hazard_map(
        b(recur_yr=20), **NEAR, geology=polygons("unit", [("Qal", (0, -1, 1, 1))])
    )


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def test_a_result_shows_itself(result):
    assert result._repr_png_().startswith(b"\x89PNG") and NAME in repr(result)
    ax = pyplot.subplots()[1]
    assert result.plot(ax=ax) is ax
    assert ax.get_xlim()[0] == result.transform.c and "0.2 g" in ax.get_title("left")
    with pytest.raises(KeyError, match=f"did you mean '{NAME}'"):
        result["probability_pga_0.3g"]


def test_to_xarray_works_with_rioxarray(result):
    layer = result.to_xarray()[NAME]
    assert (
        layer.rio.crs.to_epsg() == 32731
        and layer.rio.transform() == result.transform
        and np.isnan(layer.rio.nodata)
    )
    assert float(layer.rio.reproject(4326).sel(x=0.25, y=-0.07, method="nearest")) == pytest.approx(
        chance(b(recur_yr=20), vs30=280)[0], rel=1e-3
    )


def test_a_folder_reads_back_and_can_be_written_again(result, tmp_path):
    result.write(tmp_path / "a")
    geohaz.open_map(tmp_path / "a").write(tmp_path / "b")
    again = geohaz.open_map(tmp_path / "b")
    np.testing.assert_array_equal(again[NAME], result[NAME])
    assert (again.transform, again.crs, again.settings) == (
        result.transform,
        result.crs,
        result.settings,
    )
    (tmp_path / "b" / f"{NAME}.tif").unlink()
    with pytest.raises(GeohazError, match="has lost"):
        geohaz.open_map(tmp_path / "b")


def test_two_results_can_be_differenced(result, tmp_path):
    other = geohaz.hazard_map(b(), **NEAR)
    (result - other).write(tmp_path)
    np.testing.assert_array_equal(geohaz.open_map(tmp_path)[NAME], result[NAME] - other[NAME])
    with pytest.raises(GeohazError, match="different grids"):
        result - geohaz.hazard_map(b(), **NEAR | {"cell": "3km"})


def test_sites_writes_curves_spectra_and_disaggregation(cli, tmp_path):
    Path("s.csv").write_text("name,lon,lat\nOakland,-122.27,37.80\n")
    cli(
        "sites",
        "s.csv",
        "--preset",
        "wgcep1990",
        "--curves",
        "--uhs",
        "--return-period",
        "475",
        "--fractiles",
        "0.16,0.84",
        "--disaggregate",
        "--out",
        "o.csv",
    )
    assert {p.name for p in tmp_path.glob("o_*.png")} == {
        "o_curves.png",
        "o_spectra.png",
        "o_disaggregation.png",
    }
    table, shares = pd.read_csv("o.csv").iloc[0], pd.read_csv("o_disaggregation.csv")
    curve = table.filter(regex=r"^probability_pga_[\d.]+g$")
    assert len(curve) == 20 and curve.is_monotonic_decreasing
    assert table["pga_475yr_q0.16"] < table["pga_475yr"] < table["pga_475yr_q0.84"]
    assert shares["share"].sum() == pytest.approx(1) and "Northern East Bay" in shares["fault"][0]


def test_sites_prints_csv_and_places_a_point_layer(cli):
    gpd.GeoDataFrame({"id": ["01"]}, geometry=[shapely.Point(0.25, 0.1)], crs=4326).to_crs(
        3857
    ).to_file("p.gpkg")
    b().to_file("b.gpkg")
    header, row = cli(
        "sites", "p.gpkg", "--faults", "b.gpkg", "--exceed", "0.2g"
    ).stdout.splitlines()
    assert header == f"lon,lat,id,{NAME}" and row.startswith("0.25,0.1,01,")


def test_forecast_prints_writes_and_plots(cli):
    text = cli(
        "forecast", "--preset", "wgcep1990", "--min-mag", "7", "--out", "f.csv", "--plot", "f.png"
    ).stdout
    assert re.search(r"^All +0\.67 ", text, re.M) and Path("f.png").exists()
    assert list(pd.read_csv("f.csv").columns) == [
        "name",
        "probability",
        "lower_quartile",
        "upper_quartile",
    ]
    curve = geohaz.plot_forecast(preset="wgcep1990", min_mag=7).lines[0].get_xydata()
    np.testing.assert_allclose(curve[[0, -1]], [(1990, 0), (2020, 0.67)], atol=0.005)


def test_users_text_stays_text(cli, tmp_path):
    layer = faults(
        *(
            {"name": name, "geometry": shapely.LineString([(i / 5, 0), (i / 5 + 0.1, 0)])}
            for i, name in enumerate(NASTY)
        )
    )
    layer.to_file("f.gpkg")
    polygons(
        "name", [(name, (i / 5, -0.1, i / 5 + 0.1, 0)) for i, name in enumerate(NASTY)]
    ).to_file("z.gpkg")
    cli(
        "map",
        "--faults",
        "f.gpkg",
        "--layers",
        "probability,dominant_fault,faults",
        "--exceed",
        "0.2g",
        "--cell",
        "2km",
        "--out",
        "m",
    )
    cli("report", "m", "--zones", "z.gpkg")
    for suffix in ("csv", "xlsx"):
        cli("forecast", "--faults", "f.gpkg", "--out", f"f.{suffix}", "--plot", "f.png")
    assert (
        pd.read_csv("f.csv")["name"][0] == pd.read_csv("m/report/zones.csv")["name"][0] == "'=1+1"
    )
    cell = openpyxl.load_workbook("f.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    project = zipfile.ZipFile("m/hazard.qgz").read("hazard.qgs")
    for xml in (project, Path("m/dominant_fault_pga_0.2g.qml").read_bytes()):
        assert set(NASTY) <= {item.get("label") for item in ET.fromstring(xml).iter("item")}
    for page in (
        Path("m/report/report.html").read_text("utf-8"),
        geohaz.open_map("m").explore().get_root().render(),
    ):
        assert "<script>alert" not in page and "alert(1)" in page and "7*7" in page


def test_zone_statistics_weigh_cells_by_their_exact_share(result):
    values, t = result[NAME], result.transform
    row, col = 14, int(np.isfinite(values[14]).argmax())

    def cells(c0, r0, c1, r1):
        return shapely.box(*(t * (c0, r1)), *(t * (c1, r0)))

    zones = polygons(
        "name",
        [
            ("shore", cells(col - 1, row, col + 1.5, row + 1)),
            ("sea", cells(0, 0, 2, 2)),
            ("away", cells(-50, -50, -40, -40)),
        ],
        result.crs,
    )
    found = geohaz.report(result, zones).set_index("name")
    first, second = values[row, col : col + 2]
    assert found.loc[
        "shore", [f"{NAME}_mean", f"{NAME}_max", f"{NAME}_share_nodata"]
    ].tolist() == pytest.approx([(first + second / 2) / 1.5, max(first, second), 0.4])
    np.testing.assert_allclose(found.filter(like="share").sum(axis=1), 1)
    assert (
        found.loc[["sea", "away"], f"{NAME}_mean"].isna().all()
        and (found.loc[["sea", "away"], f"{NAME}_share_nodata"] == 1).all()
    )


def test_a_report_on_the_bay_areas_places(cli, bay_folder, data):
    Path("schools.csv").write_text("name,lon,lat\nHill,-122.2,37.82\nBoat,-122.9,37.2\n")
    cli(
        "report",
        bay_folder,
        "--zones",
        data / "zones" / "bay_places.gpkg",
        "--assets",
        "schools.csv",
        "--out",
        "r",
    )
    zones, assets = (
        gpd.read_file("r/report.gpkg", layer="zones").set_index("NAME"),
        pd.read_csv("r/assets.csv"),
    )
    assert len(zones) == len(pd.read_csv("r/zones.csv")) == 306 and zones.crs.to_epsg() == 4269
    assert zones.loc["Oakland", "probability_pga_0.1g_rock_mean"] == pytest.approx(0.95, abs=0.05)
    assert assets["probability_pgv_40cms"].isna().tolist() == [False, True]
    page = Path("r/report.html").read_text("utf-8")
    assert (
        "San Andreas" in page
        and "language model" in page
        and not re.search(r"(src|href)=\"(?!data:)", page)
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: geohaz.scenario(b(), cell="3km"),
        lambda: geohaz.intensity(b(), cell="3km"),
        lambda: geohaz.hazard_map(b(), return_period=475, cell="3km"),
    ],
)
def test_a_report_on_any_kind_of_map(make, tmp_path):
    geohaz.report(
        make(), polygons("tract", [("t1", (0.1, -0.1, 0.2, 0))]), assets=SITES, out=tmp_path
    )
    assert '<td class="text">B</td>' in (tmp_path / "report.html").read_text("utf-8")


def test_a_report_on_curves_ranks_by_a_level_that_tells_zones_apart(tmp_path):
    result = geohaz.hazard_map(b(), **NEAR | {"exceed": None}, curves=True)
    geohaz.report(result, polygons("tract", [("t1", (0.1, -0.1, 0.2, 0))]), out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert 0.1 <= float(re.search(r"<h1>Chance of .* shaking \(([\d.]+) g", page)[1]) <= 0.5
    assert "chance of an earthquake of about magnitude 7.0" in page


def test_a_report_ranks_faults_and_not_the_background(tmp_path):
    area = {"name": "Background", "geometry": shapely.box(0, -0.2, 0.3, 0.2), "recur_yr": 1}
    result = geohaz.hazard_map([b(), faults(area | {"mag": 6})], **NEAR)
    geohaz.report(result, polygons("tract", [("t1", (0.1, -0.1, 0.2, 0))]), out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert '<td class="text">B</td>' in page and ">Background</td>" not in page


def test_fractiles_of_one_model_are_said_to_be_the_mean():
    with pytest.warns(geohaz.GeohazWarning, match="every fractile is the mean"):
        geohaz.hazard_at(SITES, b(), fractiles=0.84)


@pytest.mark.parametrize("name", ["t.gpkg", "t.shp"])
def test_a_template_takes_a_drawn_fault_and_is_never_overwritten(cli, name):
    cli("template", name)
    blank = gpd.read_file(name, layer="faults" if name == "t.gpkg" else None)
    assert len(blank) == 0 and {"recur_yr", "slip_mmyr", "dip_dir", "renewal"} <= set(blank.columns)
    b().reindex(columns=blank.columns).to_file(
        name, layer="faults" if name == "t.gpkg" else None, mode="a"
    )
    np.testing.assert_allclose(chance(name), chance(b()))
    assert "exists already" in cli("template", name, status=2).stderr


def test_the_mean_of_a_return_period_is_that_of_its_rate():
    result = geohaz.hazard_map(b(), **NEAR, truncation=0, layers="return_period")
    (years,) = result.values()
    (left, top), (right, bottom) = result.transform * (0, 0), result.transform * years.shape[::-1]
    whole = polygons("name", [("all", (left, bottom, right, top))], result.crs)
    reached = (years == 200).mean()
    assert 0.1 < reached < 0.9 and set(years.ravel()) == {200, 1e9}
    found = geohaz.report(result, whole)["return_period_pga_0.2g_mean"][0]
    assert found == pytest.approx(200 / reached, rel=1e-4)


def test_zones_off_the_map_are_left_out_and_counted(tmp_path):
    result = geohaz.hazard_map(b(), bounds=(0, -0.3, 0.5, 0), cell="1km", exceed="0.2g")
    zones = {
        "Real": (0.1, -0.28, 0.2, -0.2),
        "Sliver": (0.1, -0.01, 0.3, 0.4),
        "Away": (2, 2, 3, 3),
    }
    with pytest.warns(geohaz.GeohazWarning, match=r"2 of the 3 zones .*\(Sliver, Away\)"):
        geohaz.report(result, polygons("name", list(zones.items())), out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert [name for name in zones if f'<td class="text">{name}' in page] == ["Real"]
    assert "off the map or without data: 2 zones" in page
