"""The national model: its conventions, its bundle, its cover, and what is said of it."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import NAME, SITES, b, centres, chance, faults, polygons, write_system
from scipy.integrate import quad
from scipy.stats import truncnorm

import geohaz
from geohaz import GeohazError, GeohazWarning
from geohaz.inputs import bundled
from geohaz.io.read.faults import usgs
from tests.plain import GEOD

BAY = (-123.1, 36.8, -121.2, 38.6)
LOS_ANGELES, SALT_LAKE = (-118.25, 34.05), (-111.89, 40.76)
RELEASED = [0.1273533, 0.5569625, 0.9597032]
GRID = "lon,lat,ss_wt,r_wt,n_wt,5.55,7.05\n0.3,0.1,0.5,0.5,0,0.1,0.004\n"


class Plain(geohaz.GroundMotionModel):
    """It reads all that the USGS's conventions set."""

    inputs = ("mag", "dip", "ztor", "width", "zhyp", "rjb", "rrup", "rx", "ry0")

    @staticmethod
    def mean(mag, dip, ztor, width, zhyp, rjb, rrup, rx, ry0):
        path = -0.7 * np.log(rrup + 4) - 0.3 * np.log(rjb + 6) + 0.2 * np.tanh(rx / 20) - ry0
        return 0.8 * (mag - 6) + 1 + path + 0.03 * (ztor + zhyp) + 0.01 * width - dip / 500

    def evaluate(self, imt, s):
        return self.mean(*(getattr(s, name) for name in self.inputs)), 0.6


def with_added_uncertainty(mean, mag, rjb, level=0.2):
    """Petersen and others (2014), table 17."""
    row = (0.37, 0.22, 0.22) if mag < 6 else (0.25, 0.23, 0.23) if mag < 7 else (0.4, 0.36, 0.33)
    shift = row[0] if rjb < 10 else row[1] if rjb < 30 else row[2]
    each = truncnorm.sf((np.log(level) - mean - shift * np.array([-1, 0, 1])) / 0.6, -3, 3)
    return each @ [0.185, 0.63, 0.185]


@pytest.mark.parametrize("mag", [5.9, 6, 6.9, 7])
def test_added_uncertainty(mag):
    sites = [(0.25, lat) for lat in (0.02, 0.088, 0.093, 0.269, 0.274)]
    seen = geohaz.scenario_at(sites, b(mag=mag), gmm=Plain())
    each = map(with_added_uncertainty, np.log(seen["pga_median"]), [mag] * 5, seen["rjb_km"])
    found = chance(b(mag=mag), sites, gmm=Plain(), added_uncertainty="usgs")
    np.testing.assert_allclose(found, -np.expm1(-np.array(list(each)) / 4), rtol=1e-4)


def gridded_chances(mag, dip, km):
    """On the footwall, and on the hanging wall if it dips."""
    length, top, angle = 10 ** (0.69 * mag - 3.22), 5 if mag < 6.5 else 1, np.radians(dip)
    width = min(length / 1.5, (14 - top) / np.sin(angle))
    bottom, across, rjb = top + width * np.sin(angle), width * np.cos(angle), km
    if mag >= 6:
        line = shapely.LineString([(-length / 2, 0), (length / 2, 0)])
        rjb = quad(
            lambda a: line.distance(shapely.Point(km * np.cos(a), km * np.sin(a))), 0, np.pi / 2
        )[0] / (np.pi / 2)
    sides = [(np.hypot(rjb, top), -rjb)]
    if dip < 90:
        ends = min(np.hypot(across, top), bottom * np.cos(angle)), bottom / np.cos(angle)
        turn = bottom * np.tan(angle)
        sides.append(
            (np.hypot(rjb, bottom) if rjb > turn else np.interp(rjb, (0, turn), ends), rjb + across)
        )
    means = (Plain.mean(mag, dip, top, width, (top + bottom) / 2, rjb, *side, 0) for side in sides)
    return [with_added_uncertainty(mean, mag, rjb) for mean in means]


def test_gridded_earthquakes_as_the_usgs_has_them(tmp_path):
    (tmp_path / "grid.csv").write_text(GRID)
    sites, offsets = [(0.31, 0.11), (0.4, 0.15), (0.1, 0.4)], (-0.0375, -0.0125, 0.0125, 0.0375)
    rates = [
        sum(
            rate
            / 32
            * np.mean(gridded_chances(mag, dip, GEOD.inv(*site, 0.3 + x, 0.1 + y)[2] / 1000))
            for mag, rate in ((5.55, 0.1), (7.05, 0.004))
            for dip in (90, 50)
            for x in offsets
            for y in offsets
        )
        for site in sites
    ]
    options = {"gmm": Plain(), "added_uncertainty": "usgs", "gridded": "usgs", "years": 1}
    found = chance(tmp_path / "grid.csv", sites, **options)
    np.testing.assert_allclose(-np.log1p(-found), rates, rtol=1e-3)


@pytest.mark.parametrize(
    "options", [{"exceed": "0.6g"}, {"return_period": 475}, {"exceed": "0.2g", "truncation": 0}]
)
def test_a_map_keeps_the_steps_of_the_added_uncertainty(options):
    layer = faults(
        {"dip": 90, "recur_yr": 40},
        {"geometry": shapely.Point(0.3, 0), "mag": 5.8, "recur_yr": 9, "scaling": "point"},
    )
    options = options | {"added_uncertainty": "usgs"}
    result = geohaz.hazard_map(layer, bounds=(0.28, 0.05, 0.32, 0.3), cell="100m", **options)
    ((name, values),) = result.items()
    rows, cols = np.arange(len(values)), np.full(len(values), 20)
    exact = geohaz.hazard_at(centres(result, rows, cols), layer, exact=True, **options)[name]
    assert (
        np.abs(values[rows, cols] - exact) <= 0.01 * np.maximum(exact, 0.005)
    ).all() and exact.max() > 0.01


@pytest.mark.slow
def test_a_usgs_map_is_within_one_per_cent_of_exact_and_has_every_output(tmp_path):
    options = {"preset": "usgs2023", "exceed": "0.4g", "return_period": 2475}
    box = (-111.95, 40.72, -111.84, 40.8)
    result = geohaz.hazard_map(bounds=box, cell="400m", layers="all", out=tmp_path, **options)
    rows, cols = np.array([(2, 3), (10, 15), (18, 20)]).T
    exact = geohaz.hazard_at(centres(result, rows, cols), exact=True, **options)
    for name in ("probability_pga_0.4g", "pga_2475yr"):
        np.testing.assert_allclose(result[name][rows, cols], exact[name], rtol=0.01)
    geohaz.report(result, polygons("name", [("City", box)]), out=tmp_path / "report")
    page = (tmp_path / "report" / "report.html").read_text("utf-8")
    assert "A reproduction of the USGS" in page and "building code" in page and "Wasatch" in page
    shares = geohaz.disaggregate([SALT_LAKE], preset="usgs2023", return_period=2475)
    assert shares.groupby("fault")["share"].sum().idxmax().startswith("Wasatch")
    with pytest.raises(GeohazError, match="serves only its own place"):
        geohaz.hazard_at([LOS_ANGELES], tmp_path / "faults.shp")


def test_the_bundle_is_the_whole_west():
    files = list((bundled.ROOT / "faults").glob("nshm2023*/*"))
    assert len(files) == 2 and sum(path.stat().st_size for path in files) < 15e6
    system, grid = (
        usgs.read_model(name)[0].rupture_set for name in ("nshm2023-faults", "nshm2023-grid")
    )
    assert (len(system.lines), len(system.rate)) == (5548, 525_839)  # of 553,116
    assert len(grid.lon) == 68_884  # of 69,531 nodes; as with the ruptures, the others have no rate


def test_the_nshm2023_preset_keeps_its_bay_area_results():
    """As the first release gave them."""
    table = geohaz.forecast(preset="nshm2023", min_mag=6.7, years=30).set_index("name")[
        "probability"
    ]
    assert len(table) == 155
    np.testing.assert_allclose(
        table[["Hayward (south)", "Gridded seismicity", "All"]], RELEASED, rtol=1e-5
    )


def test_a_layer_saved_by_the_first_release_is_its_bay_area_part():
    saved = geohaz.read_faults(preset="nshm2023").drop(columns="bundled")
    saved["model"] = saved["model"].str.partition("@")[0]
    again = geohaz.forecast(saved, min_mag=6.7, years=30)
    assert again["probability"].iloc[-1] == pytest.approx(RELEASED[-1], rel=1e-5)
    assert not any("geometry" in caveat for caveat in again.attrs["caveats"])


@pytest.mark.parametrize(
    "place, missing",
    [
        ((-122.3, 47.6), "Cascadia subduction"),
        ((-124.16, 40.8), "Cascadia subduction"),
        ((-105, 39.7), "stable interior"),
        ((-116, 31), "United States"),
    ],
)
def test_a_place_that_needs_other_sources_is_refused(place, missing):
    with pytest.raises(GeohazError, match=missing):
        geohaz.hazard_at([place], preset="usgs2023")
    with pytest.raises(GeohazError, match=missing):
        geohaz.hazard_map(preset="usgs2023", bounds=(*place, place[0] + 0.1, place[1] + 0.1))


def test_the_preset_has_no_place_of_its_own():
    with pytest.raises(GeohazError, match="--bounds"):
        geohaz.hazard_map(preset="usgs2023")


def test_the_bay_preset_serves_other_cities_but_its_sketch_does_not():
    options = {"preset": "nshm2023", "bounds": (-118.3, 34, -118.2, 34.1), "cell": "5km"}
    with pytest.raises(GeohazError, match="bay-sketch is only of the Bay Area"):
        geohaz.hazard_map(**options)
    assert geohaz.hazard_map(**options, vs30=400, exceed="0.1g")["probability_pga_0.1g"].min() > 0.5


def test_what_is_said_of_it():
    def said(**options):
        table = geohaz.hazard_at([SALT_LAKE], preset="usgs2023", **{"exceed": "0.2g"} | options)
        return " ".join(table.attrs["caveats"])

    assert "A reproduction" in (usual := said()) and "basin depths" not in usual
    assert "basin depths are missing" in said(exceed="sa1.0:0.2g")
    assert "A reproduction" not in said(gmm="cy14")
    assert "real spread is much wider" in said(fractiles=0.84)
    alone = said(faults="nshm2023-faults")
    assert "A reproduction" not in alone and "background earthquakes are missing" in alone
    assert "no effect" not in alone


def test_its_conventions_stay_beside_other_faults():
    found = geohaz.hazard_at(SITES, b(), preset="usgs2023", exceed="0.2g")
    spelt_out = chance(b(), gmm="ngaw2", added_uncertainty="usgs", mean="rates")
    np.testing.assert_array_equal(found[NAME], spelt_out)
    assert "USGS" not in " ".join(found.attrs["caveats"])


def test_the_root_of_the_usgs_folder(tmp_path):
    root = tmp_path / "nshm-conus"
    grids = root / "active-crust/grid/grid-data"
    for folder in (grids, root / "subduction/slab", root / "active-crust/fault/UT", root / ".git"):
        folder.mkdir(parents=True)
    plain = write_system(tmp_path)
    shutil.copytree(plain, root / "active-crust/fault/wus-system/branch-avg")
    for path in (plain / "grid.csv", grids / "branch-avg-grid.csv", grids / "other.csv"):
        path.write_text(GRID)
    unread = (
        "did not read active-crust/fault/UT, active-crust/grid/grid-data/other.csv, subduction;"
    )
    with pytest.warns(GeohazWarning, match=unread):
        result = geohaz.hazard_map(root, exceed="0.2g", cell="9km", out=tmp_path / "out")
    np.testing.assert_array_equal(chance(root), chance(plain))
    np.testing.assert_array_equal(chance(tmp_path / "out" / "faults.shp"), chance(plain))
    assert "ruptures.csv" in Path(tmp_path / "out" / "run.toml").read_text() and NAME in result
    shutil.rmtree(root / "active-crust/fault/wus-system"), shutil.rmtree(grids)
    with pytest.raises(GeohazError, match="has neither"):
        chance(root)


def test_a_forecast_for_a_place():
    """Each kind of source, with a part of it within the bounds."""
    layer = faults(
        {"name": "whole"},
        {"name": "floats", "float_km": 11.132, "recur_yr": 50},
        {"name": "area", "geometry": shapely.box(0.3, -0.1, 0.7, 0.1), "recur_yr": 100},
        {"name": "far", "geometry": shapely.Point(3, 3)},
    )
    table = geohaz.forecast(layer, bounds=(0.4, -1, 1, 1)).set_index("name")["probability"]
    counts = pd.Series({"whole": 50 / 200, "floats": 1 * 0.25, "area": 0.5 * 0.75})
    assert list(table.index) == [*counts.index, "All"]
    np.testing.assert_allclose(table, -np.expm1(-np.append(counts, counts.sum())), rtol=0.01)


def test_the_bay_areas_thirty_year_chance(cli):
    """UCERF3 gave 72 %, with renewal, for a somewhat smaller region (USGS Fact Sheet 2016-3020)."""
    cli(
        "forecast",
        "--preset",
        "usgs2023",
        "--min-mag",
        6.7,
        "--years",
        30,
        "--bounds",
        *BAY,
        "--out",
        "f.csv",
    )
    table = pd.read_csv("f.csv").set_index("name")["probability"]
    assert 0.55 < table["All"] < 0.8 and "Hayward (south)" in table
    assert not table.index.str.contains("Cholame|Garlock").any()
    with pytest.raises(GeohazError, match="Cascadia"):
        geohaz.forecast(preset="usgs2023", bounds=(-124, 38, -122, 41))


def test_pooling_does_not_put_far_sites_over_a_hanging_wall():
    """Weak shaking from the grid is nearly all from far earthquakes, on both their sides."""
    options = {"preset": "usgs2023", "faults": "nshm2023-grid", "exceed": "0.02g", "years": 1}
    sites = np.random.default_rng(1).normal(LOS_ANGELES, 0.3, (310, 2))
    table = pd.DataFrame(sites, columns=["lon", "lat"]).assign(
        vs30=400, z25_km=np.linspace(1, 3, 310)
    )
    fast = geohaz.hazard_at(table, **options)["probability_pga_0.02g"]
    exact = geohaz.hazard_at(table[:1], exact=True, **options)["probability_pga_0.02g"]
    assert fast[0] == pytest.approx(exact[0], rel=0.005)
