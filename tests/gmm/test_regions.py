"""Tectonic regions, and the models and distances that each gets."""

import itertools
import math
import warnings

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import SITES, b, centres, chance, faults, raster
from scipy.stats import truncnorm

import geohaz
from geohaz import GeohazError, GeohazWarning

INTERFACE = {"name": "Trench", "region": "interface", "mag": 8.2, "dip": 15, "bottom_km": 40}
SLAB = {
    "name": "Slab",
    "region": "slab",
    "geometry": shapely.Point(0.25, 0),
    "top_km": 80,
    "bottom_km": 80,
    "dip_dir": None,
    "recur_yr": 50,
}


def quietly(*args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", GeohazWarning)
        return chance(*args, **options)


def test_each_region_has_its_own_default_and_the_summary_says_so(caplog):
    caplog.set_level("INFO", "geohaz")
    together = quietly(faults({}, INTERFACE, SLAB, {"region": "stable", "mag": 6}))
    apart = [
        chance(b(), gmm="bssa14"),
        chance(b(**INTERFACE), gmm="parker22"),
        chance(b(**SLAB), gmm="parker22"),
        chance(b(region="stable", mag=6), gmm="ab06"),
    ]
    np.testing.assert_allclose(together, 1 - np.prod(1 - np.array(apart), axis=0), rtol=1e-5)
    assert (
        "active crust, bssa14 within 300 km; stable crust, ab06 within 1000 km; subduction "
        "interfaces, parker22 within 1000 km; subducting slabs, parker22 within 300 km"
    ) in caplog.text


@pytest.mark.parametrize("mean", ["probabilities", "rates"])
def test_the_mean_is_over_every_choice_of_models_and_branches(mean):
    branches = [({"recur_yr": 40}, {"mag": 8.6}, 0.3), ({"recur_yr": 400}, {}, 0.7)]
    crustal, deep = {"cy14": 0.6, "akkar14": 0.4}, {"zhao06": 0.2, "bchydro16": 0.8}
    found, weights = [], []
    for (fault, trench, weight), one, other in itertools.product(branches, crustal, deep):
        found.append(
            chance(faults(fault, INTERFACE | trench), gmm=[f"active:{one}", f"interface:{other}"])
        )
        weights.append(weight * crustal[one] * deep[other])
    expected = np.average(found, 0, weights)
    if mean == "rates":
        expected = -np.expm1(np.average(np.log1p(-np.array(found)), 0, weights))
    rows = [
        row | {"group": "G", "branch": str(weight), "weight": weight}
        for fault, trench, weight in branches
        for row in (fault, INTERFACE | trench)
    ]
    ours = chance(faults(*rows), gmm={"active": crustal, "interface": deep}, mean=mean)
    np.testing.assert_allclose(ours, expected, rtol=1e-5)


def test_a_bare_model_serves_only_the_regions_that_it_was_made_for():
    layer = faults({}, INTERFACE)
    for bare, meant in (("cy14", "active:cy14"), ("bchydro16", "interface:bchydro16")):
        np.testing.assert_array_equal(quietly(layer, gmm=bare), chance(layer, gmm=meant))
    with pytest.raises(GeohazError, match="parker22 serves nothing.*sources are in active crust"):
        chance(b(), gmm="parker22")
    with pytest.warns(GeohazWarning, match="--gmm cy14 has no effect.*interface:cy14"):
        np.testing.assert_array_equal(chance(b(**INTERFACE), gmm="cy14"), chance(b(**INTERFACE)))
    with pytest.warns(GeohazWarning, match="cy14 was made for active crust, and serves subduction"):
        insisted = chance(b(**INTERFACE), gmm="interface:cy14")
    np.testing.assert_allclose(insisted, chance(b(**INTERFACE | {"region": None}), gmm="cy14"))
    with pytest.warns(GeohazWarning, match="slab:zhao06 has no effect"):
        chance(b(), gmm="slab:zhao06")


def test_a_presets_models_and_distance_are_for_its_own_crust(caplog):
    caplog.set_level("INFO", "geohaz")
    chance(faults({}, INTERFACE), preset="usgs2023", gmm="interface:zhao06")
    said = "usgs2023 with the USGS's added uncertainty within 300 km; subduction interfaces"
    assert f"{said}, zhao06 within 1000 km" in caplog.text


@pytest.mark.parametrize(
    "cells",
    [
        {"region": "Subduction Interface"},
        {"region": " INTERFACE"},
        {"slip_type": "Subduction_Thrust"},
    ],
)
def test_other_peoples_labels(cells):
    layer = b(**INTERFACE | {"region": None} | cells)
    np.testing.assert_array_equal(chance(layer), chance(b(**INTERFACE)))


def test_a_column_of_counties_is_no_tectonic_region_but_a_typo_is_refused():
    table = geohaz.read_faults(faults({"region": "Marin"}, {"region": "Napa", "name": "C"}))
    assert list(table["region"]) == ["active"] * 2 and list(table["region_own"]) == [
        "Marin",
        "Napa",
    ]
    with pytest.raises(GeohazError, match="region 'interfase' is none of"):
        chance(faults({"region": "active"}, {"region": "interfase", "name": "C"}))


def test_a_label_of_ones_own_takes_the_models_that_name_it():
    np.testing.assert_array_equal(
        quietly(b(region="Himalayan Thrust"), gmm="himalayan thrust:cy14"), chance(b(), gmm="cy14")
    )


@pytest.mark.parametrize("backarc", [False, True])
def test_a_slab_earthquake_by_hand(backarc):
    """Abrahamson and others (2016) for PGA at 1,000 m/s, 80 km down and 60 km away."""
    km = math.hypot(60, 80)
    ln = 4.2203 + 0.9 * -0.3 + 0.9 * (7 - 7.5) - 0.0135 * 9 + 3.12 + 0.013 * 20 - 0.0012 * km
    ln += (-1.35 - 0.4 + 0.1 * (7 - 7.8)) * math.log(km + 10 * math.exp(0.4))
    ln += (0.98 - 1.186 * 1.18) * math.log(1000 / 865.1)
    ln += (1.0988 - 1.42 * math.log(km / 40)) if backarc else 0
    expected = -math.expm1(-truncnorm.sf((math.log(0.2) - ln) / 0.74, -3, 3))
    place, options = (0.25 + 60 / 111.3195, 0), {"gmm": "bchydro16", "vs30": 1000}
    sites = pd.DataFrame({"lon": [place[0]], "lat": 0, "backarc": backarc})
    assert chance(b(**SLAB), sites, **options) == pytest.approx(expected, rel=1e-3)
    assert chance(b(**SLAB), [place], backarc=backarc, **options) == pytest.approx(
        expected, rel=1e-3
    )


def test_a_faults_hypocentre_is_at_its_middle():
    """B dips 45 degrees south to 15 km, so its middle is 7.5 km south of its line."""
    table = geohaz.scenario_at([(0.25, 0), (0.25, -7.5 / 110.574)], b(), gmm="akkar14-repi")
    np.testing.assert_allclose(table["repi_km"], [7.5, 0], atol=0.01)
    with pytest.raises(GeohazError, match="no hypocentres"):
        geohaz.hazard_at([(-122.2, 37.7)], preset="nshm2023", gmm="akkar14-rhypo")


@pytest.mark.parametrize(
    "distance, counts",
    [
        ("90", True),
        ("90 rrup", False),
        ("slab:110km rrup", True),
        ("M6=10 M7.5=70", False),
        ("M6=10 M7=70", True),
    ],
)
def test_distances_by_region_by_rrup_and_by_magnitude(distance, counts):
    site = [(0.25 + 60 / 111.3195, 0)]
    found = chance(b(**SLAB), site, max_distance=distance)
    assert found == (chance(b(**SLAB), site) if counts else 0)


def test_classes_of_ground_keep_their_steps_on_a_map(tmp_path):
    vs30 = np.random.default_rng(6).choice(
        [*np.geomspace(160, 1300, 400), 300, 300.01, 600], (40, 40)
    )
    ground = raster(tmp_path / "vs30.tif", vs30.astype(np.float32), (-0.4, -0.6, 0.9, 0.4))
    zone = SLAB | {"geometry": shapely.box(0, -0.5, 0.6, 0.2), "bottom_km": 120, "mfd": "gr"}
    layer = faults(INTERFACE | {"mfd": "gr", "mag_min": 7.5}, zone)
    options = {
        "gmm": "zhao06",
        "vs30": ground,
        "rupture_step": 3,
        "mag_step": 0.5,
        "exceed": "0.2g",
    }
    result = geohaz.hazard_map(layer, bounds=(-0.3, -0.5, 0.8, 0.3), cell="400m", **options)
    rows, cols = np.random.default_rng(7).integers(0, 220, (2, 150))
    exact = chance(layer, centres(result, rows, cols), exact=True, **options)
    np.testing.assert_allclose(result["probability_pga_0.2g"][rows, cols], exact, rtol=0.01)


def test_the_command_takes_a_model_for_each_region_and_run_toml_repeats_it(cli):
    faults({}, INTERFACE).to_file("two.gpkg")
    words = [
        "--gmm",
        "interface:bchydro16=0.5,zhao06=0.5",
        "--gmm",
        "cy14",
        "--max-distance",
        "active:80",
    ]
    cli("map", "--faults", "two.gpkg", *words, "--exceed", "0.2g", "--cell", "20km", "--out", "a")
    first = geohaz.open_map("a")
    assert first.settings["gmm"] == ["active:cy14", "interface:bchydro16=0.5,zhao06=0.5"]
    assert first.settings["max_distance"] == ["active:80", "interface:1000"]
    for layer in (None, "a/faults.shp"):
        again = geohaz.hazard_map(layer, preset="a")
        np.testing.assert_allclose(
            again["probability_pga_0.2g"], first["probability_pga_0.2g"], rtol=1e-5
        )


def test_a_model_of_ones_own_is_never_silent_outside_active_crust():
    class Flat(geohaz.GroundMotionModel):
        name = "flat"

        def evaluate(self, imt, s):
            return -1 + 0 * s.rjb, 0.5

    with pytest.warns(GeohazWarning, match="flat does not say which `regions`"):
        chance(b(**INTERFACE), SITES, gmm=Flat())


@pytest.mark.parametrize(
    "row, message",
    [
        (SLAB | {"top_km": None, "bottom_km": None}, "a slab, and yet lies wholly above"),
        (INTERFACE | {"bottom_km": None}, "an interface with no bottom_km"),
        (SLAB | {"region": None}, "over 50 km deep, and yet get a model of the crust"),
        ({"region": "Subduction zone"}, "region Subduction zone, so it is taken as active crust"),
        ({"recur_yr": None, "slip_mmyr": 0.0006}, "are they in m/yr"),
    ],
)
def test_depths_and_rates_that_do_not_suit_the_region(cli, row, message):
    faults(row).to_file("one.gpkg")
    said = cli("check", "one.gpkg")
    assert message in said.stderr and "see the warnings" in said.stdout


def test_depths_that_suit_the_region_get_no_warning():
    found = geohaz.check(faults({}, SLAB, INTERFACE | {"region": "Interplate"}))
    assert found.warnings == [] and list(found.faults["region"])[2] == "interface"


def test_intensity_says_when_it_comes_from_pga():
    def caveats(gmm):
        found = geohaz.hazard_at(SITES, faults(INTERFACE), exceed="mmi8", gmm=gmm)
        return " ".join(found.attrs["caveats"])

    assert "found from PGA" in caveats("parker22=0.99,bchydro16=0.01")
    assert "found from PGA" not in caveats("parker22")
