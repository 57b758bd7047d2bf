"""Liquefaction, against a plain calculation and OpenQuake, and as users ask for it."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import plain
import pytest
import shapely
from cases import HAYWARD, NEAR, SITES, b, centres, faults, polygons, raster, sample, strips
from scipy import stats
from stand_ins import zipped

import geohaz
from geohaz import GeohazError, GeohazWarning
from verification.common import ROOT

NAME = "probability_liquefaction"
HAZUS = {
    "very high": (9.09, -0.82, 0.25),
    "high": (7.67, -0.92, 0.20),
    "moderate": (6.67, -1.00, 0.10),
    "low": (5.57, -1.18, 0.05),
    "very low": (4.16, -1.08, 0.02),
}
WET = {"layers": "liquefaction"}
TABLE = pd.DataFrame(SITES, columns=["lon", "lat"])
TRACE = plain.mesh([(0, 0), (0.5, 0)], 45, 0, 15, 180)
RJB = [plain.distances(TRACE, site)[0] for site in SITES]


def at(layer=None, sites=SITES, **options):
    return geohaz.hazard_at(sites, b() if layer is None else layer, **WET | options)[
        NAME
    ].to_numpy()


def given_one(mag, name, water_m=1.5, cut=3, factor=1):
    """The mean of q at the sites, by jb88 and 4,000 quantiles of its scatter."""
    slope, intercept, _ = HAZUS[name]
    epsilon = stats.truncnorm.ppf((np.arange(4000) + 0.5) / 4000, -cut, cut) if cut else np.zeros(1)
    pga = factor * plain.jb88("pga", mag, np.array(RJB))[:, None] * 10 ** (0.28 * epsilon)
    km = 0.0027 * mag**3 - 0.0267 * mag**2 - 0.2055 * mag + 2.9188
    kw = 0.022 * water_m / 0.3048 + 0.93
    return np.minimum(1, np.clip(slope * pga + intercept, 0, 1) / (km * kw)).mean(axis=1)


def assert_close(found, expected):
    assert np.max(expected) > 0.001
    np.testing.assert_allclose(found, expected, rtol=0.01, atol=1e-6)


@pytest.mark.parametrize("name", HAZUS)
@pytest.mark.parametrize("cut, water_m", [(3, 1.5), (0, 6), (np.inf, 0)])
def test_poisson_sources_each_with_its_own_magnitude(name, cut, water_m):
    two = faults({"mag": 6, "recur_yr": 30}, {"name": "C", "mag": 8.1, "recur_yr": 300})
    count = sum(50 / years * given_one(m, name, water_m, cut) for m, years in ((6, 30), (8.1, 300)))
    found = at(two, gmm="jb88", susceptibility=name, truncation=cut, water_table_m=water_m)
    assert_close(found, HAZUS[name][2] * (1 - np.exp(-count)))


def test_a_renewal_source():
    fault = b(last_event=1850, renewal="bpt", sigma=0.5)
    breaks = plain.conditional(plain.renewal("bpt", 200, 0.5), 170, 50)
    found = at(fault, gmm="jb88", susceptibility="H", start=2020)
    assert_close(found, 0.2 * breaks * given_one(7, "high"))


def test_a_logic_tree_and_its_fractile():
    tree = faults(
        {"group": "g", "branch": "a", "weight": 0.7, "recur_yr": 20},
        {"group": "g", "branch": "b", "weight": 0.3, "recur_yr": 400, "mag": 7.6},
    )
    often, seldom = (
        0.25 * (1 - np.exp(-50 / years * given_one(mag, "very high")))
        for mag, years in ((7, 20), (7.6, 400))
    )
    table = geohaz.hazard_at(SITES, tree, **WET, gmm="jb88", susceptibility="VH", fractiles=0.9)
    assert_close(table[NAME], 0.7 * often + 0.3 * seldom)
    assert_close(table[f"{NAME}_q0.9"], np.maximum(often, seldom))


def test_a_scenario_on_the_sites_own_ground():
    options = WET | {"gmm": "jb88", "geology": polygons("unit", [("Qal", (-1, -1, 1, 1))])}
    expected = 0.1 * given_one(7, "moderate", factor=2.5)
    assert_close(geohaz.scenario_at(SITES, b(), **options)[NAME], expected)
    result = geohaz.scenario(b(), **options, bounds=NEAR["bounds"], cell="200m")
    assert_close(sample(result, NAME, SITES[:3]), expected[:3])
    assert "mmi_median" in result


def test_one_earthquake_against_openquake():
    """OpenQuake lets q pass 1, after a great earthquake or over shallow water. We hold it there."""
    content = json.loads((ROOT / "verification/openquake/liquefaction.json").read_text())
    theirs = pd.DataFrame(content["rows"], columns=content["columns"])

    class Fixed(geohaz.GroundMotionModel):
        inputs = ("mag", "vs30")

        def evaluate(self, imt, s):
            return np.log(s.vs30 / 1000), 0.0  # a site's Vs30 stands for its PGA

    shares = {"vh": 0.25, "h": 0.2, "m": 0.1, "l": 0.05, "vl": 0.02, "n": 0}
    for (mag, water_m), rows in theirs.groupby(["mag", "water_table_m"]):
        sites = pd.DataFrame(
            {"lon": 0.2, "lat": 0.0, "vs30": 1000 * rows["pga"], "susceptibility": rows["class"]}
        )
        ours = geohaz.scenario_at(sites, b(mag=mag), **WET, gmm=Fixed(), water_table_m=water_m)
        expected = np.minimum(rows["probability"], rows["class"].map(shares))
        np.testing.assert_allclose(ours[NAME], expected, rtol=1e-3, atol=1e-6)


def assert_fast_is_exact(result, layer, **options):
    rows, cols = np.nonzero(result[NAME] > 0)
    picks = np.random.default_rng(3).choice(len(rows), 15)
    exact = at(
        layer, centres(result, rows[picks], cols[picks]).to_frame("geometry"), exact=True, **options
    )
    fast = result[NAME][rows[picks], cols[picks]]
    assert exact.max() > 0.03 and np.max(np.abs(fast - exact) / np.maximum(exact, 0.005)) < 0.01


def test_the_fast_route_on_a_vs30_raster(tmp_path):
    random = np.random.default_rng(2)
    options = {
        "vs30": raster(tmp_path / "v.tif", random.uniform(160, 800, (40, 40)), NEAR["bounds"]),
        "susceptibility": raster(
            tmp_path / "s.tif", random.integers(0, 6, (9, 9), "uint8"), NEAR["bounds"]
        ),
        "gmm": "ngaw2",
    }
    layer = faults(
        {"mfd": "gr", "recur_yr": 10},
        {
            "name": "Z",
            "geometry": shapely.box(-1, -1, 1, 1),
            "mfd": "gr",
            "recur_yr": 3,
            "mag": 6.5,
        },
    )
    options |= {"rupture_step": 4, "mag_step": 0.25}
    result = geohaz.hazard_map(layer, **WET, **options, bounds=(0.1, -0.15, 0.3, 0.05), cell="200m")
    assert_fast_is_exact(result, layer, **options)


@pytest.mark.parametrize(
    "preset", ["murphy1992", "wgcep1990", pytest.param("usgs2023", marks=pytest.mark.slow)]
)
def test_the_fast_route_for_a_bundled_model(preset):
    options = {"preset": preset, "geology": "bay-sketch", "start": 2027, "exceed": []}
    result = geohaz.hazard_map(
        **WET, **options, bounds=(-122.3, 37.76, -122.24, 37.81), cell="100m"
    )
    rows, cols = np.nonzero(result[NAME] > 0)
    rows, cols = rows[:: len(rows) // 5], cols[:: len(rows) // 5]
    exact = geohaz.hazard_at(
        centres(result, rows, cols).to_frame("geometry"), **WET, **options, exact=True
    )
    np.testing.assert_allclose(result[NAME][rows, cols], exact[NAME], rtol=0.01, atol=5e-5)
    assert list(result) == [NAME] and "regional screening" in result.caveats[-1]
    assert "assumed from the geology (Qm very high" in result.caveats[-1]


def test_where_a_class_comes_from():
    of_class = {name: at(susceptibility=name, vs30=280) for name in HAZUS}
    geology = polygons("lith", [("sand", (-1, -1, 1, 1))])
    units = pd.DataFrame({"lith": ["sand"], "unit": "Qal"})
    mapped = polygons("susceptibility", [("Low", (0, -1, 1, 1))])
    assumed = geohaz.hazard_at(SITES, b(), **WET, geology=geology, units=units)
    np.testing.assert_allclose(assumed[NAME], of_class["moderate"], rtol=1e-5)
    options = {"geology": geology, "units": units.assign(susceptibility="very_high")}
    stated = geohaz.hazard_at(SITES, b(), **WET, **options)
    np.testing.assert_allclose(stated[NAME], of_class["very high"], rtol=1e-5)
    assert (
        "assumed" in assumed.attrs["caveats"][-1] and "assumed" not in stated.attrs["caveats"][-1]
    )
    own = TABLE.assign(susceptibility=["H", "", "", "none", None])
    with pytest.warns(GeohazWarning, match="1 of 5 sites .* no susceptibility"):
        found = at(sites=own, **options, susceptibility=mapped)
    low = of_class["low"]
    np.testing.assert_allclose(found, [of_class["high"][0], low[1], np.nan, 0, low[4]], rtol=1e-5)


def test_ground_with_no_class_is_no_data_and_never_zero():
    classes = polygons(
        "LIQ", [("VH", (0, -1, 0.2, 1)), ("W", (0.2, -1, 0.4, 1)), ("none", (0.4, -1, 0.6, 1))]
    )
    with pytest.warns(GeohazWarning, match="liquefaction is no data"):
        result = geohaz.hazard_map(
            b(), **NEAR, layers="all,liquefaction", susceptibility=classes, vs30=250
        )
    places = [(lon, 0.05) for lon in (0.1, 0.3, 0.5, 0.7)]
    wet, water, dry, unmapped = sample(result, NAME, places)
    assert wet > 0.01 and dry == 0 and np.isnan(water) and np.isnan(unmapped)
    assert not np.isnan(sample(result, "probability_pga_0.2g", places)).any()
    assert NAME not in geohaz.hazard_map(b(), **NEAR, layers="all")


@pytest.mark.parametrize(
    "options, message",
    [
        ({}, "needs the ground's susceptibility"),
        ({"susceptibility": "witter"}, "neither a file nor a known map .witter2006"),
        (
            {"susceptibility": polygons("LIQ", [("wet", (0, 0, 1, 1))])},
            "unknown susceptibility 'wet'",
        ),
        ({"susceptibility": polygons("x", [("H", (0, 0, 1, 1))])}, "--column susceptibility=NAME"),
        ({"susceptibility": "H", "water_table_m": -1}, "from 0 to 100"),
    ],
)
def test_refusals(options, message):
    for run in (lambda: at(**options), lambda: geohaz.hazard_map(b(), **WET, **options)):
        with pytest.raises(GeohazError, match=message):
            run()


def test_its_options_alone_say_what_is_missing():
    with pytest.warns(GeohazWarning, match="--susceptibility has no effect: add --layers liquef"):
        geohaz.hazard_at(SITES, b(), susceptibility="H")


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("crs", [4267, 26710], ids=["degrees", "UTM"])
@pytest.mark.slow
def test_witters_map_by_name(publisher, cli, tmp_path, crs):
    """Of 16,141 polygons with no .prj, as the real one is."""
    frame, middles = strips("LIQ", ["VH", "H", "M", "L", "VL", "W", "NM"], 4267)
    x, y = np.divmod(np.arange(16_141 - len(frame)), 127)
    x, y = -122.2 + x / 500, 37.4 + y / 500
    rest = polygons("LIQ", [("VL", box) for box in shapely.box(x, y, x + 0.002, y + 0.002)], 4267)
    whole = pd.concat([frame, rest], ignore_index=True).assign(PTYPE="Qha").to_crs(crs)
    content = zipped({"sfq2py": whole.set_crs(None, allow_override=True)})
    publisher.answer = lambda _: (200, content)
    sites = middles - (0.00106 + 0.0008, 0)
    expected = [
        at(HAYWARD, site, vs30=200, susceptibility=name)[0] for site, name in zip(sites, HAZUS)
    ]
    found = at(HAYWARD, sites, vs30=200, susceptibility="witter2006")
    np.testing.assert_allclose(found, [*expected, np.nan, np.nan], rtol=1e-5)

    HAYWARD.to_file("f.gpkg")
    words = (
        "--faults",
        "f.gpkg",
        "--vs30",
        200,
        "--layers",
        "liquefaction",
        "--susceptibility",
        "witter2006",
    )
    cli("map", *words, "--bounds", -122.31, 37.7, -122.28, 37.8, "--cell", "100m")
    cli("report", "geohaz-out")
    page = Path("geohaz-out/report/report.html").read_text("utf-8")
    assert "Witter and others (2006)" in page and re.search(
        r"\d% chance of liquefaction in 50 years", page
    )
    assert "witter2006.zip" in Path("geohaz-out/run.toml").read_text()
    np.testing.assert_array_equal(
        geohaz.hazard_map(preset="geohaz-out")[NAME], geohaz.open_map("geohaz-out")[NAME]
    )
    said = cli("sites", "--at", *sites[0], *words).stdout
    assert "susceptibility to liquefaction is very high" in said and len(publisher.asked) == 1


def test_the_sketch_does_not_fill_a_blank_class():
    hills = pd.DataFrame({"lon": -122.2, "lat": 37.84, "susceptibility": ["high", "", "NM"]})
    with pytest.warns(GeohazWarning, match="2 of 3 sites .* have no susceptibility"):
        found = geohaz.hazard_at(hills, preset="murphy1992", **WET)[NAME]
    assert found[0] > 0 and found[1:].isna().all()


def test_a_blank_class_that_a_map_fills_is_named():
    table = TABLE[:2].assign(name=["Pier", "Hall"], susceptibility=["very high", ""])
    with pytest.warns(GeohazWarning, match=r"\(Hall\) have no susceptibility of their own"):
        found = geohaz.hazard_at(table, b(), susceptibility="low", **WET)
    assert "from the sites, else low everywhere" in found.attrs["caveats"][-1]


@pytest.mark.parametrize(
    "column, message",
    [
        ({"liq_class": "very high"}, '--column "susceptibility=liq_class"'),
        ({"GW depth": 9, "DTW": 2}, '--column "water_table_m=DTW"'),
    ],
)
def test_columns_that_look_like_its_inputs_are_named(column, message):
    table = TABLE.assign(**column)
    with pytest.warns(GeohazWarning, match=message):
        at(sites=table, susceptibility="low")
    assert "Warning" not in str(geohaz.hazard_at(table, b()).attrs["caveats"])


@pytest.mark.parametrize("added", ["none", "usgs"])
def test_the_fast_route_where_one_frequent_earthquakes_scatter_is_cut(added):
    options = {"susceptibility": "VH", "truncation": 2, "vs30": 200, "added_uncertainty": added}
    layer, bounds = b(mag=6.5, recur_yr=20), (0.2, 0, 0.3, 1)
    result = geohaz.hazard_map(layer, bounds=bounds, cell="30m", **WET, **options)
    rows = np.arange(0, len(result[NAME]), 40)
    exact = at(layer, centres(result, rows, rows * 0 + 100), exact=True, **options)
    np.testing.assert_allclose(result[NAME][rows, 100], exact, rtol=0.01, atol=5e-5)
