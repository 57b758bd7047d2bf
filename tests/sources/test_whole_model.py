"""The fetched parts of the USGS's model, on a small invented release."""

import json
import math
import tomllib

import numpy as np
import pandas as pd
import pytest
import shapely
from releases import (
    FAULT,
    GRID,
    INTERFACE,
    SLAB,
    ZONE,
    csv,
    feature_of,
    release_zip,
    small_release,
    tree,
    valued,
)
from scipy.stats import norm

import geohaz
from geohaz import GeohazError
from geohaz.explain import usgs_model
from geohaz.gmm.predict import predict_branches
from geohaz.gmm.records import Distances, quake_of
from geohaz.gmm.tree import GmmTree
from geohaz.sites.params import SiteParams

pytestmark = pytest.mark.filterwarnings("ignore::geohaz.GeohazWarning")

MEMPHIS, SEATTLE, PAGE = (-90.05, 35.15), (-122.3, 47.62), (-111.46, 36.91)
CLUSTER_RATE = 0.5 * 0.003 + 0.25 / 500


@pytest.fixture
def fetch(tmp_path, monkeypatch):
    monkeypatch.setenv("GEOHAZ_CACHE", str(tmp_path / "cache"))

    def fetched(files):
        (tmp_path / "release.zip").write_bytes(release_zip(files))
        return geohaz.download("nshm-conus", str(tmp_path / "release.zip"))

    return fetched


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    (folder / "release.zip").write_bytes(release_zip(small_release()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEOHAZ_CACHE", str(folder))
        geohaz.download("nshm-conus", str(folder / "release.zip"))
    return folder


@pytest.fixture
def whole(packed, monkeypatch):
    monkeypatch.setenv("GEOHAZ_CACHE", str(packed))


def only(name):
    faults = geohaz.read_faults(["nshm2023-cascadia", "nshm2023-east"])
    return faults[faults["name"] == name]


def rate_at(place, faults, level_g, **options):
    found = geohaz.hazard_at(
        [place], faults, preset="usgs2023", years=1, exceed=f"{level_g}g", **options
    )
    return -math.log1p(-found.filter(like="probability").iloc[0, 0])


def chances(region, level_g, mag, rjb, ztor, zsed_km=np.nan):
    """Return each branch's weight, and its chance of exceeding a level, by SciPy's normal."""
    quake, weights, found = quake_of(mag=mag, ztor=ztor), [], []
    distances = Distances(*np.array([[rjb], [math.hypot(rjb, ztor)]], np.float32))
    site, models = SiteParams.of(vs30=760, zsed_km=zsed_km), GmmTree.parse("usgs2023", region)
    for model, weight in zip(models.models, models.weights):
        branches = predict_branches(model, "pga", quake, distances, site)
        for mean, of_mean in zip(branches.means[:, 0], branches.mean_weights):
            for sigma, of_sigma in zip(branches.sigmas[:, 0], branches.sigma_weights):
                above = norm.cdf(3) - norm.cdf(np.clip((math.log(level_g) - mean) / sigma, -3, 3))
                weights.append(weight * of_mean * of_sigma)
                found.append(above / (norm.cdf(3) - norm.cdf(-3)))
    return np.array(weights), np.array(found)


def test_each_source_has_the_rate_of_its_trees(whole):
    faults = geohaz.read_faults(["nshm2023-cascadia", "nshm2023-east"]).set_index("name")
    centres = lambda least, count: least + 0.05 + 0.1 * np.arange(count)  # noqa: E731
    expected = {
        "Cascadia subduction zone": 0.002 + 0.5 * (10 ** (4.5 - centres(8, 3))).sum(),
        "Cascadia deep slab": 0.5 * 2000 * (10 ** -centres(5, 25)).sum(),
        "Bootheel fault zone": 0.9 * CLUSTER_RATE,
        "Ashley seismic zone": 0.002,
        "Gridded seismicity (stable crust)": 300 * 0.002 * (10 ** (3 - centres(4.7, 23))).sum(),
    }
    assert dict(1 / faults["recur_yr"]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("level_g", [0.05, 0.4, 1.5])
def test_a_cluster_counts_once_on_each_branch_of_motion(whole, level_g):
    """The site lies on the south section's line, 11.1 km beyond its end."""
    south, north = 11.095, 66.57
    weights, small = chances("stable", level_g, 7.0, south, 10)
    of_south = (small + chances("stable", level_g, 7.5, south, 10)[1]) / 2
    of_cluster = 1 - (1 - of_south) * (1 - chances("stable", level_g, 7.2, north, 10)[1])
    of_whole = chances("stable", level_g, 7.7, south, 10)[1]
    expected = CLUSTER_RATE * weights @ (0.6 * of_cluster + 0.3 * of_whole)
    assert rate_at((-90, 35.4), only("Bootheel fault zone"), level_g) == pytest.approx(
        expected, 2e-3
    )


def test_a_zone_has_vertical_lines_along_its_strike(whole):
    beyond_end_km = 55.45 - 10 ** (0.69 * 7 - 3.22) / 2
    weights, found = chances("stable", 0.2, 7.0, beyond_end_km, 5)
    rate = rate_at((-80, 33.5), only("Ashley seismic zone"), 0.2)
    assert rate == pytest.approx(0.002 * weights @ found, 2e-3)


def test_a_slab_hangs_from_each_node_at_its_own_depth(whole):
    expected = 0
    for mag in 5.05 + 0.1 * np.arange(25):
        half = 10 ** ((mag - 4.94) / 1.39) / 2 if mag >= 6 else 0
        for km, depth in ((0, 50), (7.533, 53.5)):
            km, turn = (max(km - 0.5, 0) if half else km), np.linspace(0, np.pi / 2, 91)
            rjb = np.hypot(np.maximum(km * np.cos(turn) - half, 0), km * np.sin(turn)).mean()
            expected += 500 * 10**-mag * np.dot(*chances("slab", 0.2, mag, rjb, depth))
    assert rate_at((-122.5, 47.5), only("Cascadia deep slab"), 0.2) == pytest.approx(expected, 5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("place", ["Memphis", "Seattle"])
def test_a_fast_map_is_within_one_percent_of_exact(whole, place):
    options = {"exceed": "0.3g", "return_period": 2475, "vs30": 400}
    options |= {"preset": "usgs2023", "faults": ["nshm2023-cascadia", "nshm2023-east"]}
    result = geohaz.hazard_map(place=place, cell="600m", **options)
    rows, cols = np.random.default_rng(1).integers(0, min(result["pga_2475yr"].shape), (2, 6))
    x, y = result.transform * (cols + 0.5, rows + 0.5)
    sites = pd.DataFrame({"x": x, "y": y})
    exact = geohaz.hazard_at(sites, input_crs=result.crs, exact=True, **options)
    for name in result:
        assert np.asarray(result[name])[rows, cols] == pytest.approx(exact[name], 0.01)


def test_the_models_depths_serve_unless_the_user_gives_some(whole):
    def at(place, level, **options):
        faults = ["nshm2023-cascadia", "nshm2023-east"]
        found = geohaz.hazard_at(place, faults, preset="usgs2023", exceed=level, **options)
        return found.filter(like="probability").iloc[0, 0]

    assert at(MEMPHIS, "0.3g") == pytest.approx(at(MEMPHIS, "0.3g", zsed_km=1.2), 1e-4)
    assert at(MEMPHIS, "0.3g") < 0.9 * at(MEMPHIS, "0.3g", zsed_km=0)
    assert at(SEATTLE, "sa3:0.1g") == pytest.approx(at(SEATTLE, "sa3:0.1g", z25_km=7), 1e-4)
    shallow = at(SEATTLE, "sa3:0.1g", z25_km=0.5)
    assert shallow < 0.7 * at(SEATTLE, "sa3:0.1g")
    own = pd.DataFrame([(*SEATTLE, 760, 0.5)], columns=["lon", "lat", "vs30", "z25_km"])
    assert at(own, "sa3:0.1g") == pytest.approx(shallow, 1e-4)
    assert at(SEATTLE, "sa3:0.1g", site_model=own) == pytest.approx(shallow, 1e-4)


def test_the_west_alone_says_what_it_lacks_and_refuses_the_rest():
    def caveats(place):
        return " ".join(geohaz.hazard_at(place, preset="usgs2023", exceed="0.2g").attrs["caveats"])

    assert usgs_model.ONLY_THE_WEST in caveats(PAGE) and "only half" in caveats(PAGE)
    assert "only half" not in caveats((-119.8, 39.5))
    for place in (MEMPHIS, SEATTLE):
        with pytest.raises(GeohazError, match="geohaz download nshm-conus"):
            caveats(place)
    with pytest.raises(
        GeohazError,
        match="Memphis, Shelby County, Tennessee lies outside.*geohaz download nshm-conus",
    ):
        geohaz.city("Memphis", offline=True)


@pytest.mark.parametrize("name", ["Toronto", "Anchorage", "Tijuana", "Vancouver, BC"])
def test_the_whole_model_ends_at_the_lower_48(whole, name):
    with pytest.raises(GeohazError, match="only the lower 48 states"):
        geohaz.hazard_at(name, preset="usgs2023")
    with pytest.raises(GeohazError, match="only the lower 48 states"):
        geohaz.city(name, offline=True)


def test_a_rerun_keeps_the_parts_of_its_record(packed, monkeypatch, tmp_path):
    options = {"preset": "usgs2023", "bounds": (-111.5, 36.9, -111.45, 36.95), "cell": "2km"}
    west = geohaz.hazard_map(return_period=2475, out=tmp_path / "west", **options)["pga_2475yr"]
    with monkeypatch.context() as patch:
        patch.setenv("GEOHAZ_CACHE", str(packed))
        again = geohaz.hazard_map(preset=tmp_path / "west")
        assert np.array_equal(again["pga_2475yr"], west) and "only half" in str(again.caveats)
        whole = geohaz.hazard_map(return_period=2475, out=tmp_path / "whole", **options)
        assert (whole["pga_2475yr"] > 1.3 * west).all()  # the stable crust's models shake harder
        saved = geohaz.hazard_map(tmp_path / "whole" / "faults.shp", preset=tmp_path / "whole")
        assert np.allclose(saved["pga_2475yr"], whole["pga_2475yr"], 1e-3)
    record = tomllib.loads((tmp_path / "whole" / "run.toml").read_text("utf-8"))
    assert record["faults"][2:] == ["nshm2023-cascadia", "nshm2023-east"]
    with pytest.raises(GeohazError, match="geohaz download nshm-conus"):
        geohaz.hazard_map(preset=tmp_path / "whole")


def caveats_at(place, level="0.2g"):
    return " ".join(geohaz.hazard_at(place, preset="usgs2023", exceed=level).attrs["caveats"])


def test_a_total_that_differs_is_a_caveat_only_where_it_bears(whole):
    assert "rate of the Charleston zone is 6% above" in caveats_at((-80, 33))
    assert "Charleston" not in caveats_at(MEMPHIS)


def test_missing_site_data_and_a_regions_own_models_are_caveats(fetch):
    files = {name: x for name, x in small_release().items() if not name.startswith("site-data")}
    variants = {
        f"{m}_14_{v}": 0.125 for m in ("ASK", "BSSA", "CB", "CY") for v in ("BASIN", "CYBERSHAKE")
    }
    region = feature_of(shapely.box(-91, 35, -89, 36), 0)
    region["properties"]["gmm-trees"] = {"active-crust": {"all": tree(variants)}}
    fetch(files | {"site-data/gmm-region/odd.geojson": region})
    assert usgs_model.NO_SITE_DATA in caveats_at(MEMPHIS) and "CYBERSHAKE" not in caveats_at(
        MEMPHIS
    )
    assert "CYBERSHAKE" in caveats_at(MEMPHIS, "sa3:0.1g")


def changed(path, change):
    files = json.loads(json.dumps(small_release()))
    files[path] = change(files.get(path)) if callable(change) else change
    return {name: value for name, value in files.items() if value is not None}


@pytest.mark.parametrize(
    ("path", "change", "said"),
    [
        (f"{FAULT}/whole/rupture-set.json", lambda x: x | {"scale": 2}, "key 'scale'"),
        (f"{FAULT}/whole/rupture-set.json", lambda x: x | {"sections": [77]}, "key 'sections'"),
        (f"{FAULT}/whole/rupture-set.json", lambda x: x | {"mfd-tree": "small"}, "key 'mfd-tree'"),
        (f"{FAULT}/whole/dip-tree.json", [], "cannot tell how"),
        (f"{FAULT}/source-tree.json", tree({"cluster": 0.6, "whole": 0.3}), "sum to 0.9"),
        (f"{FAULT}/mfd-map.json", {"large": valued((1, {"type": "GR_TAPER"}))}, "GR_TAPER"),
        (f"{FAULT}/rate-tree.json", valued((1, "often")), "key 'value'"),
        (f"{FAULT}/rate-tree.json", "[{", "not valid JSON"),
        ("stable-crust/fault/fault-config.json", lambda x: x | {"dip-tree": [1]}, "key 'dip-tree'"),
        (f"{GRID}/grid-config.json", lambda x: x | {"max-depth": 30}, "key 'max-depth'"),
        (f"{GRID}/grid-data/pdf.csv", csv(lon=[-90], lat=[35], pdf=[1], b=[1]), "column b"),
        (f"{ZONE}/nodes.csv", "lon,lat,rate\n-80,33,\n", "column rate"),
        (f"{SLAB}/gmm-config.json", {"max-distance": 500}, "key 'max-distance'"),
        (f"{SLAB}/gmm-tree.json", tree({"ZHAO_16_SLAB": 1}), "ZHAO_16_SLAB"),
        (f"{SLAB}/gmm-tree.json", tree({"ZHAO_06_SLAB_BASIN": 1}), "another weight"),
        (f"{INTERFACE}/rupture-set.json", None, "has no source"),
        ("stable-crust/decollement/a/rupture-set.json", {}, "decollement is not understood"),
        ("site-data/basin/puget.csv", csv(lon=[-122.3], lat=[47.6], z2p5=[6500]), "another unit"),
        ("site-data/basin/puget.geojson", None, "is missing"),
    ],
)
def test_what_is_not_understood_is_refused_by_file_and_key(fetch, tmp_path, path, change, said):
    with pytest.raises(GeohazError, match=said) as refusal:
        fetch(changed(path, change))
    assert "/".join(path.split("/")[:2]) in str(refusal.value)
    assert not list((tmp_path / "cache").glob("*"))


def test_a_refused_copy_leaves_the_earlier_one(fetch):
    before = fetch(small_release()).read_bytes()
    with pytest.raises(GeohazError):
        fetch(changed(f"{ZONE}/nodes.csv", None))
    assert geohaz.download("nshm-conus").read_bytes() == before


@pytest.mark.slow
def test_the_publisher_is_asked_for_each_folder_and_city_asks_by_itself(publisher):
    def answer(path):
        folder = path.rpartition("path=")[2]
        files = {name: x for name, x in small_release().items() if name.startswith(f"{folder}/")}
        return (200, release_zip(files)) if "/-/archive/6.2.0/" in path else (404, b"")

    publisher.answer = answer
    result = geohaz.city("Bartlett, TN", cell="2km")
    assert "Bootheel fault zone" in repr(result) and "western crust" not in repr(result)
    assert (publisher.cache / "nshm-conus.npz").is_file()


def test_a_scenario_and_a_forecast_take_a_fetched_fault(whole):
    options = {"faults": "nshm2023-east", "years": 50}
    forecast = geohaz.forecast(min_mag=7.4, **options)
    chance = forecast.set_index("name").loc["Bootheel fault zone", "probability"]
    assert chance == pytest.approx(-math.expm1(-50 * CLUSTER_RATE * (0.6 * 0.5 + 0.3)), 1e-4)
    found = geohaz.scenario_at(SEATTLE, "nshm2023-cascadia", fault="Cascadia sub", gmm="usgs2023")
    assert found["rjb_km"][0] == pytest.approx(127.8, abs=1)


def test_a_scenario_in_a_zone_of_faults_breaks_one_that_is_near_the_sites(whole):
    def km(place):
        found = geohaz.scenario_at(place, preset="usgs2023", fault="Bootheel")
        assert "not checked against any official scenario" in " ".join(found.attrs["caveats"])
        return found["rjb_km"][0]

    (zone,) = only("Bootheel fault zone").geometry
    ends = shapely.get_coordinates(zone)
    assert km(tuple(ends[ends[:, 1].argmin()])) < 21 and km(tuple(ends[ends[:, 1].argmax()])) < 21


def test_very_soft_soil_in_the_east_is_not_called_safe(whole):
    def caveats(vs30):
        options = {"preset": "usgs2023", "faults": "nshm2023-east", "exceed": "mmi8"}
        return " ".join(geohaz.hazard_at([MEMPHIS], vs30=vs30, **options).attrs["caveats"])

    assert usgs_model.SOFT_IN_THE_EAST in caveats(180)
    assert usgs_model.SOFT_IN_THE_EAST not in caveats(400)
