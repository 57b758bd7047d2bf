"""`geohaz city`, with its publishers on loopback.

Most tests take a small model and coarse cells, to be quick. The longest are marked slow.
"""

import re
import shutil
import tomllib
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from cases import b, faults, polygons, sample, text_of, told
from scipy.stats import spearmanr
from serving import SILENCE
from stand_ins import PATHS, publishers

import geohaz
from geohaz import GeohazError, GeohazWarning
from geohaz.io.read.places.area import load_area
from geohaz.io.read.remote import fetch
from geohaz.messages.prose import percent
from geohaz.request.settings import Settings
from geohaz.results.layer import Layer

SEVERE = "probability_mmi8"
QUICK = {"preset": "ncep1996", "cell": "400m", "start": "today"}
DOWN, ERROR_PAGE = (503, b""), (200, b"<html>Try again later</html>")
SCHOOLS = pd.DataFrame(
    {
        "School": ["Hill <b>High", "=Flats Middle", "Far Away"],
        "lon": [-122.18, -122.20, -121.0],
        "lat": [37.80, 37.75, 37.0],
    }
)
# One fault beside Wellington, and a site on either side of the town.
NEAR_WELLINGTON = {"geometry": shapely.LineString([(174.6, -41.45), (175.0, -41.1)]), "dip": 90}
TWO_SITES = {"Far": (174.9, -41.38), "Near": (174.78, -41.29)}


@pytest.fixture
def served(publisher, data):
    publisher.answer = publishers()
    return publisher


def recorded(folder):
    return tomllib.loads((Path(folder) / "run.toml").read_text("utf-8"))


def table(folder, name):
    return pd.read_csv(Path(folder) / "report" / f"{name}.csv", dtype=str)


def before_the_sources(folder):
    return text_of(Path(folder) / "report" / "report.html").partition("9. Sources and limits")[0]


@pytest.mark.slow
def test_a_name_gives_the_whole_report(served, cli):
    SCHOOLS.to_csv("schools.csv", index=False)
    words = (
        "--preset",
        "ncep1996",
        "--cell",
        "400m",
        "--start",
        "today",
        "--assets",
        "schools.csv",
    )
    cli("city", "City", "of", "Oakland", *words, "--out", "m")
    run, page = recorded("m"), before_the_sources("m")
    taken = {key: run[key] for key in ("area", "vs30", "overlay", "susceptibility")}
    assert list(taken.values()) == ["census", "california", ["census"], "witter2006"]
    assert re.findall(r"\b([1-7])\. [A-Z]", page)[:7] == list("1234567")
    assert "About 421,000 people live in Oakland" in page and "What this report lacks" in page
    assert not re.search(
        r"ncep|bssa|--[a-z]|\.(csv|tif|toml|shp)|Vs30|mmi|census\b(?! tracts)", page
    )
    assert "17 Oct 1989 6.9" in page and table("m", "faults")["Source"][0].startswith("Hayward")
    assert list(table("m", "sites")["Site"]) == ["'=Flats Middle", "Hill <b>High"]
    assert "Hill <b>High" in page and "no data: 1 of the 3 sites (Far Away)" in page
    saved = {path.name for path in Path("m/report").iterdir()}
    assert {f"{n}.png" for n in ("shaking", "ground", "faults", "past_earthquakes")} <= saved
    assert {f"{n}.csv" for n in ("likelihood", "people", "districts", "liquefaction")} <= saved
    assert not re.search(r'(src|href)="(?!data:)', Path("m/report/report.html").read_text("utf-8"))

    asked = len(served.asked)
    cli("city", "--preset", "m/run.toml", "--offline", "--out", "again")
    assert before_the_sources("again") == page and len(served.asked) == asked
    first, again = geohaz.open_map("m"), geohaz.open_map("again")
    assert all(np.array_equal(first[name], again[name], equal_nan=True) for name in first)

    shutil.rmtree(served.cache / "california-vs30")
    served.answer = publishers(california=DOWN)
    assert "HTTP 503" in cli("city", "--preset", "m", "--out", "third", status=2).stderr
    assert "record of City of Oakland" in cli("city", "Napa", "--preset", "m", status=2).stderr


@pytest.mark.parametrize(
    "broken, ground, lacking",
    [
        ({"california": ERROR_PAGE, "roads": (403, b"")}, "usgs-mosaic", {"ground", "roads"}),
        (
            dict.fromkeys(PATHS, DOWN),
            "bay-sketch",
            {"ground", "roads", "limits", "people", "susceptibility"},
        ),
        ({"limits": ERROR_PAGE, "witter": (404, b"")}, "california", {"limits", "susceptibility"}),
    ],
)
def test_each_failure_takes_the_next_choice_and_is_told(served, broken, ground, lacking):
    served.answer = publishers(**broken)
    with pytest.warns(GeohazWarning) as caught:
        result = geohaz.city("Oakland", **QUICK)
    missing, told = result._data.record.city.missing, " ".join(str(w.message) for w in caught)
    assert result.settings.get("vs30", result.settings.get("geology")) == ground
    assert set(missing) == lacking and "--" not in " ".join(missing.values())
    assert all(text in told and text in repr(result) for text in missing.values())
    assert ("the area around Oakland" in repr(result)) == ("limits" in lacking)
    assert ("probability_liquefaction" in result) == ("susceptibility" not in lacking)


def test_with_no_network_each_publisher_is_asked_once(publisher, monkeypatch):
    monkeypatch.setattr(fetch, "_DOUBT_S", 0.1)
    monkeypatch.setattr(fetch, "_NO_NETWORK_S", 0.5)
    publisher.answer = lambda _: SILENCE
    result = geohaz.city("Piedmont CA", **QUICK, layers="liquefaction")
    assert len(publisher.asked) == 5 and result.settings["geology"] == "bay-sketch"
    assert "probability_liquefaction" not in result
    assert "typical place" in result._repr_html_() and "<img" in result._repr_html_()


def test_unknown_ground_gives_a_range_and_ranks_nothing_but_faults(publisher, tmp_path):
    fault, halves = (
        b(**NEAR_WELLINGTON),
        [("W", (174.6, -42, 174.8, -41)), ("E", (174.8, -42, 175, -41))],
    )
    zones = polygons("name", halves).clip((174.65, -41.4, 174.9, -41.2)).assign(population=500)
    options = {"faults": fault, "cell": "1km", "assets": TWO_SITES, "zones": zones, "offline": True}
    result = geohaz.city("Wellington, NZ", **options)
    result.write(tmp_path / "m")
    assert result.settings["vs30"] == 360 and not publisher.asked
    page, files = before_the_sources(tmp_path / "m"), {p.name for p in tmp_path.glob("m/report/*")}
    low, high = map(int, re.search(r"has an? (\d+)% to (\d+)% chance of severe", page).groups())
    for vs30, printed in ((760, low), (180, high)):
        whole = geohaz.hazard_map(
            fault, place="Wellington, NZ", vs30=vs30, exceed="mmi8", cell="1km"
        )
        typical = int(re.search(r"typical place.*? (\d+)%", whole._repr_html_())[1])
        assert printed == pytest.approx(typical, abs=2)
    assert files.isdisjoint({"districts.csv", "shaking.png", "people.csv"}) and "place.png" in files
    assert (
        "cannot be ranked" in page
        and "greatest hazard" not in page
        and "The B fault brings" in page
    )
    assert list(table(tmp_path / "m", "sites")["Site"]) == ["Far", "Near"]
    assets = table(tmp_path / "m", "assets")
    on_rock = geohaz.hazard_at(TWO_SITES, fault, exceed="mmi8")[SEVERE]
    np.testing.assert_allclose(assets[f"{SEVERE}_on_rock"].astype(float), on_rock, rtol=0.01)
    assert SEVERE not in assets and list(table(tmp_path / "m", "zones")) == ["name", "population"]
    with pytest.warns(GeohazWarning, match="as in the run that this one repeats: No map of the"):
        assert repr(geohaz.city(preset=tmp_path / "m")) == repr(result)


def test_stable_crust_is_assumed_to_be_rock():
    fault = b(**NEAR_WELLINGTON, region="stable")
    result = geohaz.city("Wellington, NZ", faults=fault, cell="2km", offline=True)
    assert result.settings["vs30"] == 760 and "depending on its ground" in repr(result)


@pytest.mark.slow
def test_faults_are_ranked_on_the_places_own_ground(tmp_path):
    """Weak, frequent earthquakes reach intensity VIII on mud, and hardly ever on rock."""
    line = NEAR_WELLINGTON["geometry"]
    far = {"name": "Far", "geometry": shapely.affinity.translate(line, 0.45), "recur_yr": 10}
    both = faults(NEAR_WELLINGTON | {"name": "Near", "recur_yr": 1000}, far | {"dip": 90})
    limits = polygons("name", [("Wellington", (174.76, -41.31, 174.8, -41.27))])
    for vs30, first in ((200, "Far fault"), (1100, "Near fault")):
        ground = polygons("vs30", [(vs30, (174, -42, 176, -41))])
        options = {"faults": both, "vs30": ground, "area": limits, "cell": "500m", "offline": True}
        geohaz.city(**options, out=tmp_path / "m")
        ranked = table(tmp_path / "m", "faults")
        shares = geohaz.disaggregate((174.78, -41.29), both, vs30=vs30, exceed="mmi8")
        expected = shares.groupby("fault")["share"].sum().max()
        assert ranked["Source"][0] == first
        assert int(ranked["Share"][0][:-1]) / 100 == pytest.approx(expected, abs=0.03)
        of_near = ranked.set_index("Source").iloc[:, -1].get("Near fault")
        assert of_near == f"A {1 - np.exp(-50 / 1000):.0%} chance of magnitude 7.0"


def test_the_users_options_win(served):
    options = {"vs30": 300, "exceed": "0.4g", "years": 30, "return_period": 975, "title": "Ours"}
    result = geohaz.city("Alameda County", **QUICK | options | {"cell": "2km"})
    assert list(result)[:3] == ["probability_pga_0.4g", SEVERE, "probability_mmi6"]
    assert {"pga_475yr", "pga_975yr", "pga_2475yr"} <= set(result)
    assert repr(result).startswith("Ours") and "in 30 years" in repr(result)
    assert not any(
        PATHS[kind] in path for path in served.asked for kind in ("california", "limits")
    )


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("Seattle", {"offline": True}, "Cascadia.*download nshm-conus.*--preset job.ini"),
        ("Wellington, NZ", {}, "lies outside it.*--faults FILE"),
        ("Glendale", {}, "ambiguous"),
        ("Springfield", {}, "ambiguous.*Missouri.*Oregon"),
        ("Oaklnd", {}, "did you mean 'Oakland'"),
        (None, {}, "name a city or a county"),
    ],
)
def test_a_refusal_comes_before_any_fetch(publisher, name, options, message):
    with pytest.raises(GeohazError, match=message):
        geohaz.city(name, **options)
    assert not publisher.asked


def test_a_city_that_no_source_reaches_is_refused_and_its_map_says_so():
    with pytest.raises(GeohazError, match="no source within .* of Jakarta"):
        geohaz.city("Jakarta", faults=faults({}), offline=True, cell="5km")
    result = geohaz.hazard_map(faults({}), place="Jakarta", return_period=475, cell="10km")
    assert "says nothing of the hazard" in result._repr_html_()


def test_a_layer_too_small_for_its_town_is_called_a_part_of_the_town():
    downtown = polygons("plan", [("Downtown", (-122.73, 38.43, -122.70, 38.45))])
    with told("too little to hold all of Santa Rosa"):
        area = load_area(Settings.parse({"place": "Santa Rosa CA", "area": downtown}))
    assert area.name == "part of Santa Rosa"


def test_small_chances_keep_the_digits_that_tell_them_apart():
    shares = (0.0149, 0.0167, 0.02, 0.034, 0.0015, 0.12)
    assert [*map(percent, shares)] == ["1.5%", "1.7%", "2%", "3%", "0.15%", "12%"]
    chance = Layer("p", "Chance", "probability", (0.0155, 0.036))
    assert [*map(chance.edge_text, chance.breaks)] == ["1.55%", "3.6%"]


@pytest.mark.slow
def test_oakland_from_the_official_model(served, data, tmp_path, monkeypatch):
    """Each run is held to the map on the real Vs30, at that map's cells within the city."""
    places = gpd.read_file(data / "zones" / "cb_2018_06_place_500k.zip")
    limits, vs30 = places[places["NAME"] == "Oakland"], data / "sites" / "bay_vs30_600m.tif"
    real = geohaz.hazard_map(preset="usgs2023", area=limits, vs30=vs30, exceed="mmi8", cell="200m")
    rows, cols = np.nonzero(np.isfinite(real[SEVERE]))
    points = gpd.GeoSeries.from_xy(*real.transform * (cols + 0.5, rows + 0.5), crs=real.crs).to_crs(
        4326
    )
    is_within = points.within(limits.to_crs(4326).geometry.iloc[0]).to_numpy()
    lonlat, expected = (
        points.get_coordinates().to_numpy()[is_within],
        real[SEVERE][rows, cols][is_within],
    )

    def compared(result):
        found = sample(result, SEVERE, lonlat)
        is_known = np.isfinite(found)
        assert is_known.mean() > 0.9
        pair = found[is_known], expected[is_known]
        return np.median(pair[0] / pair[1]), spearmanr(*pair).statistic

    ratio, correlation = compared(geohaz.city("Oakland", offline=True))
    assert ratio == pytest.approx(1, abs=0.25) and correlation >= 0.5
    for broken, ground in (({"california": DOWN}, "usgs-mosaic"), ({}, "california")):
        served.answer = publishers(witter=DOWN, **broken)
        result = geohaz.city("Oakland")
        assert result.settings["vs30"] == ground and "About 421,000 people" in repr(result)
        assert compared(result)[0] == pytest.approx(1, abs=0.05)
        assert np.isnan(sample(result, SEVERE, [(-122.231, 37.824)])[0])  # Piedmont


def test_the_summary_says_which_measure_it_maps_and_claims_no_more_than_it_knows(served):
    twins = {"A": (-122.2300, 37.8240), "B": (-122.2301, 37.8241)}
    result = geohaz.city("Piedmont CA", **QUICK, exceed="0.3g", assets=twins)
    summary = repr(result)
    assert "The maps and rankings of this report use that measure" in summary
    assert "chance of severe shaking (0.3 g, about intensity VIII)" in summary
    assert "2 share the greatest hazard" in summary and "typical resident" not in summary
    assert "The Hayward fault (north)" in summary and "limits its peak" in result._page.html()


BUILDINGS = SCHOOLS.assign(
    Construction=["wood house", "unreinforced masonry", "W1"],
    year_built=[1990, 1920, 1990],
    value=["$1,234,567", "$7,654,321", "$1"],
)


@pytest.mark.slow
def test_buildings_are_ranked_by_extensive_damage_on_the_page_and_in_files(served, tmp_path):
    out = tmp_path / "oakland"
    result = geohaz.city("Oakland, CA", assets=BUILDINGS, out=out, **QUICK)
    ranking = gpd.read_file(out / "report" / "report.gpkg", layer="damage_screening")
    assert list(ranking["School"]) == ["=Flats Middle", "Hill <b>High", "Far Away"]
    assert ranking["damage_rank"].fillna(0).tolist() == [1, 2, 0]
    chance = "probability_damage_extensive"
    alone = geohaz.hazard_at(
        BUILDINGS[:2], preset="ncep1996", start="today", vs30="california", layers="damage"
    )
    np.testing.assert_allclose(ranking[chance][:2], alone[chance][::-1], rtol=0.01)
    saved = pd.read_csv(out / "report" / "damage_screening.csv")
    assert list(saved["damage_note"].str.contains("not Hazus")) == [True, True, False]
    assert saved["damage_note"][2].startswith("Not screened")
    page = text_of(out / "report" / "report.html")
    for words in ("old brick shop", "assumed from that year", "several times lower or higher"):
        assert words in page
    assert "Hill <b>High" in page and "1 of the 3 sites could not be screened" in repr(result)
    costs = table(out, "buildings")["Rough cost a year"]
    assert all(re.fullmatch(r"[1-9][0,]*", str(cost)) for cost in costs)


@pytest.mark.slow
def test_on_unknown_ground_each_building_has_a_range_and_no_rank(tmp_path):
    sites = pd.DataFrame(TWO_SITES, index=["lon", "lat"]).T.assign(building_type="URML:pre")
    out, fault = tmp_path / "nz", faults(NEAR_WELLINGTON)
    geohaz.city("Wellington, NZ", faults=fault, assets=sites, cell="2km", offline=True, out=out)
    saved = pd.read_csv(out / "report" / "damage_screening.csv")
    assert "damage_rank" not in saved and "probability_damage_extensive" not in saved
    assert list(saved["lon"]) == [174.9, 174.78]
    assert (saved.filter(like="slight_on_").diff(axis=1).iloc[:, 1] > 0).all()
    assert table(out, "buildings")["Complete"].str.contains(" to ").any()
    assert table(out, "common_buildings")["Slight or worse"].str.contains(" to ").any()
