"""Damage, against closed forms and plain calculations. The medians are copied from Hazus 6.1."""

import numpy as np
import pandas as pd
import plain
import pytest
from cases import NEAR, SITES, b, centres, faults, raster
from jobs import point
from scipy import stats

import geohaz
from geohaz import GeohazError, GeohazWarning
from geohaz.sites.buildings import buildings

CHANCES = [f"probability_damage_{s}" for s in ("slight", "moderate", "extensive", "complete")]
MEDIANS = {"URML:pre": [0.13, 0.17, 0.26, 0.37], "W1:high": [0.26, 0.55, 1.28, 2.01]}
COSTS = {"URML:pre": [0.02, 0.1, 0.414, 1], "W1:high": [0.02, 0.1, 0.447, 1]}
SIGMA = 0.28 * np.log(10)  # of jb88
TRACE = plain.mesh([(0, 0), (0.5, 0)], 45, 0, 15, 180)
RJB = np.array([plain.distances(TRACE, site)[0] for site in SITES])


def at(layer, building="URML:pre", **options):
    return geohaz.hazard_at(SITES, layer, layers="damage", building=building, gmm="jb88", **options)


def given_one(mag, building="URML:pre", cut=3):
    """The chances (sites, states) in one earthquake, from 20,000 quantiles of the scatter."""
    quantiles = (np.arange(20_000) + 0.5) / 20_000
    epsilon = stats.truncnorm.ppf(quantiles, -cut, cut) if cut else np.zeros(1)
    pga = plain.jb88("pga", mag, RJB)[:, None, None] * np.exp(SIGMA * epsilon)
    return stats.norm.cdf(np.log(pga / np.c_[MEDIANS[building]]) / 0.4).mean(axis=2)


def loss(counts, building="URML:pre"):
    return counts @ np.diff(COSTS[building], prepend=0)


def assert_close(found, expected):
    assert np.max(expected) > 1e-4
    np.testing.assert_allclose(found, expected, rtol=0.01, atol=1e-8)


@pytest.mark.parametrize("building", MEDIANS)
def test_one_fault_with_uncut_scatter_has_a_closed_form(building):
    ratio = plain.jb88("pga", 7, RJB)[:, None] / MEDIANS[building]
    rates = stats.norm.cdf(np.log(ratio) / np.hypot(SIGMA, 0.4)) / 200
    found = at(b(), building, truncation=np.inf)
    assert_close(found[CHANCES], 1 - np.exp(-50 * rates))
    assert_close(found["annual_loss_ratio"], loss(rates, building))


@pytest.mark.parametrize("cut", [0, 1, 3])
@pytest.mark.parametrize("building", MEDIANS)
def test_the_scatter_of_the_shaking_is_cut_and_that_of_the_building_is_not(building, cut):
    expected = 1 - np.exp(-50 / 200 * given_one(7, building, cut))
    assert_close(at(b(), building, truncation=cut)[CHANCES], expected)


def test_a_renewal_source_and_its_mean_loss_over_the_window():
    breaks = plain.conditional(plain.renewal("bpt", 200, 0.5), 170, 50)
    found = at(b(last_event=1850, renewal="bpt", sigma=0.5), start=2020)
    assert_close(found[CHANCES], breaks * given_one(7))
    assert_close(found["annual_loss_ratio"], loss(breaks * given_one(7)) / 50)


def test_a_logic_tree_averages_chances_and_also_averages_losses():
    tree = faults(
        {"group": "g", "branch": "a", "weight": 0.7, "recur_yr": 20},
        {"group": "g", "branch": "b", "weight": 0.3, "recur_yr": 400, "mag": 7.6},
    )
    often, seldom = given_one(7) / 20, given_one(7.6) / 400
    found = at(tree, fractiles=0.1)
    assert_close(found[CHANCES], 1 - 0.7 * np.exp(-50 * often) - 0.3 * np.exp(-50 * seldom))
    assert_close(found["probability_damage_slight_q0.1"], 1 - np.exp(-50 * seldom[:, 0]))
    assert_close(found["annual_loss_ratio"], loss(0.7 * often + 0.3 * seldom))


def test_a_scenario_gives_each_building_its_own_chances_and_loss():
    kinds = ["URML:pre", "W1:high", "URML:pre", "W1:high", "W1:high"]
    table = pd.DataFrame(SITES, columns=["lon", "lat"]).assign(building_type=kinds, value=2e6)
    found = geohaz.scenario_at(table, b(), layers="damage", gmm="jb88")
    expected = np.array([given_one(7, kind)[site] for site, kind in enumerate(kinds)])
    assert_close(found[CHANCES], expected)
    assert_close(found["loss"], [2e6 * loss(row, kind) for row, kind in zip(expected, kinds)])


def test_many_kinds_on_varied_ground_are_within_one_percent_of_exact():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.uniform((-0.3, -0.5), (0.8, 0.3), (1500, 2)), columns=["lon", "lat"])
    table["building_type"] = rng.choice([str(one) for one in buildings()], len(table))
    table["vs30"] = rng.uniform(180, 900, len(table))
    layer = faults({"mfd": "gr", "recur_yr": 20}, {"name": "C", "mag": 7.4})
    fast = geohaz.hazard_at(table, layer, layers="damage")
    exact = geohaz.hazard_at(table[:150], layer, layers="damage", exact=True)
    names = [*CHANCES, "annual_loss_ratio"]
    assert not np.array_equal(fast[names][:150], exact[names])
    np.testing.assert_allclose(fast[names][:150], exact[names], rtol=0.01, atol=5e-6)


def test_a_map_on_a_raster_has_the_values_of_its_sites_and_calls_itself_a_screening(tmp_path):
    vs30 = np.linspace(200, 900, 100, dtype="float32").reshape(10, 10)
    ground = {"vs30": raster(tmp_path / "vs30.tif", vs30, (-0.5, -0.7, 1, 0.5))}
    asked = {"layers": "damage", "building": "wood house:HIGH"} | ground
    layer, out = b(mfd="gr", recur_yr=20), tmp_path / "map"
    result = geohaz.hazard_map(layer, bounds=NEAR["bounds"], cell="4km", out=out, **asked)
    assert list(result) == [*CHANCES, "annual_loss_ratio"]
    rows, cols = np.array([3, 9, 15]), np.array([4, 14, 22])
    exact = geohaz.hazard_at(centres(result, rows, cols), layer, exact=True, **asked)
    for name in result:
        np.testing.assert_allclose(result[name][rows, cols], exact[name], rtol=0.01, atol=5e-6)
    assert "not an engineer's assessment" in " ".join(geohaz.open_map(out).caveats)
    again = geohaz.hazard_map(preset=out / "run.toml")
    np.testing.assert_array_equal(again["annual_loss_ratio"], result["annual_loss_ratio"])


def test_a_site_with_no_building_still_gets_its_shaking(job):
    table = pd.DataFrame({"lon": [0.1, 0.1], "lat": 0.1, "building_type": ["MH:pre", ""]})
    with pytest.warns(GeohazWarning, match="1 of 2 sites .* have no type of building"):
        found = geohaz.hazard_at(table, preset=job(point("p")), layers="probability,damage")
    assert found["probability_pga_0.2g"].nunique() == 1
    assert found[CHANCES].isna().all(axis=1).tolist() == [False, True]


@pytest.mark.parametrize(
    "building, words",
    [
        (None, "damage needs a building"),
        ("URML", "needs a code level too, as in URML:pre"),
        ("URML:high", "choose from pre, low"),
        ("concrete:pre", r"the nearest are .*C2 \(concrete shear wall"),
        ("W1:best", "has no known code level"),
    ],
)
def test_a_map_is_refused_without_a_building_that_is_known(building, words):
    with pytest.raises(GeohazError, match=words):
        geohaz.hazard_map(b(), layers="damage", building=building, cell="20km")
