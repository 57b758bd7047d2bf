"""The Census's limits, people and roads, each by itself, on the loopback stand-ins."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import NEAR, b, text_of
from stand_ins import publishers

import geohaz
from geohaz import GeohazError
from geohaz.atlas.gazetteer import states_under
from geohaz.io.read.places import census
from geohaz.io.read.remote.fetch import Network

QUICK = {"preset": "ncep1996", "exceed": "0.3g", "vs30": 400, "cell": "500m"}


@pytest.fixture(autouse=True)
def served(publisher, data):
    publisher.answer = publishers()


def test_limits_people_and_roads_are_fetched_once(publisher, cli):
    words = ("map", "--preset", "ncep1996", "--exceed", "0.3g", "--vs30", 400, "--cell", "500m")
    cli(*words, "--place", "Oakland CA", "--area", "census", "--overlay", "Census", "--out", "m")
    cli("report", "m", "--zones", "census")
    page, zones = text_of("m/report/report.html"), pd.read_csv("m/report/zones.csv")
    assert zones["population"].sum() == 421_042
    assert zones.filter(like="_people_").sum(axis=None) == pytest.approx(421_042)
    assert "Of the 421,000 people" in page and "main road" in page and "Tract 40" in page
    assert tomllib.loads(Path("m/run.toml").read_text())["area"] == "census"
    assert len(publisher.asked) == 3
    first, again = geohaz.open_map("m"), geohaz.hazard_map(preset="m", offline=True)
    np.testing.assert_array_equal(*(one["probability_pga_0.3g"] for one in (first, again)))


@pytest.mark.parametrize(
    "name, lon, lat, km2",
    [
        ("Burbank, CA", -118.32, 34.19, 45),
        ("Mountain View CA", -122.08, 37.40, 31),
        ("Ventura", -119.25, 34.27, 57),
        ("Paso Robles", -120.67, 35.63, 50),
        ("El Sobrante, Riverside County, CA", -117.46, 33.87, 19),
        ("Sand City, California", -121.848, 36.617, 1.5),
    ],
)
def test_one_place_of_a_name_is_taken(name, lon, lat, km2):
    """The areas are the land areas that the Census publishes."""
    outline = census.limits_of(name, Network()).outline
    assert shapely.contains_xy(outline, lon, lat)
    assert outline.area * 111.2**2 * np.cos(np.radians(lat)) == pytest.approx(km2, rel=0.15)


@pytest.mark.parametrize(
    "name, message",
    [
        ("Cold Springs, CA", "'Cold Springs, .* County, California', 'Cold Springs, .* County"),
        ("Hollywood, CA", "no limits for Hollywood, California"),
        ("Wellington, NZ", "only for the United States"),
        ("Oaklnd, CA", "did you mean 'Oakland'"),
    ],
)
def test_a_name_with_no_single_place(name, message):
    with pytest.raises(GeohazError, match=message):
        census.limits_of(name, Network())


@pytest.mark.parametrize(
    "reply, cause",
    [
        ((403, b""), "HTTP 403"),
        ((200, b"<html>Request rejected</html>"), "error page"),
        ((200, b"STATEFP,COUNTYFP,TRACTCE,BLKGRPCE,POPULATION,LATITUDE,LONGITUDE\n06,001"), "part"),
    ],
)
def test_a_bad_reply_is_refused_and_is_not_kept(publisher, reply, cause):
    publisher.answer = publishers(limits=reply, people=reply)
    with pytest.raises(GeohazError, match=f"{cause}.*--area FILE"):
        geohaz.hazard_map(**QUICK, place="Oakland", area="census")
    with pytest.raises(GeohazError, match=f"{cause}.*--zones FILE"):
        geohaz.report(geohaz.hazard_map(**QUICK, place="Oakland"), "census")
    assert not [path for path in publisher.cache.rglob("*") if path.is_file()]


def test_only_the_states_that_a_place_reaches_are_needed():
    def codes(name):
        return [state.code for state in states_under(census.limits_of(name, Network()).outline)]

    assert codes("South Lake Tahoe") == codes("Nevada County, CA") == ["CA"]
    assert [state.code for state in states_under(shapely.box(-120.1, 39.4, -119, 40))] == [
        "NV",
        "CA",
    ]


def test_abroad_nothing_is_asked(publisher):
    with pytest.raises(GeohazError, match="only for the United States"):
        geohaz.hazard_map(b(), **NEAR, overlay="census")
    with pytest.raises(GeohazError, match="needs the name"):
        geohaz.hazard_map(b(), **NEAR, area="census")
    assert not publisher.asked


def test_fetching_beforehand(publisher, cli):
    cli("download", "census", "--place", "Reno")
    assert len(publisher.asked) == 3 and "in 3 pieces" in cli("download", "--list").stdout
