"""The short cuts against the exact sum, and what the core promises to those who extend it."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import NAME, SITES, b, centres, faults, raster
from scipy.stats import truncnorm

import geohaz
from geohaz.gmm.predict import Motion
from geohaz.gmm.regions import GmmsByRegion
from geohaz.gmm.tree import GmmTree
from geohaz.hazard import route
from geohaz.hazard.analysis import Analysis
from geohaz.hazard.calculation import Calculation
from geohaz.hazard.integral import HazardIntegral
from geohaz.hazard.responses import Response, chance_of_reaching
from geohaz.hazard.running.points import run_points
from geohaz.hazard.shortcuts import ground_table
from geohaz.hazard.shortcuts.motion_bins import BinnedTerm
from geohaz.hazard.tolerance import Tolerance
from geohaz.io.read.faults.load import load_sources
from geohaz.request.resolve import hazard_request
from geohaz.request.settings import Settings
from geohaz.ruptures.faults import FaultRuptures
from geohaz.sites.collection import PointSites, patches
from geohaz.sites.params import ROCK, SiteParams

OAKLAND = (-122.36, 37.69, -122.10, 37.89)
FULL = {"preset": "nshm2023", "gmm": "ngaw2", "return_period": 475}
ZONE = {"geometry": shapely.box(-1, -1, 1, 1), "mfd": "gr", "mag_min": 6, "recur_yr": 3}


def assert_within_one_per_cent(fast, exact):
    assert np.nanmax(exact) > 0.05
    assert np.nanmax(np.abs(fast - exact) / np.maximum(exact, 0.005)) < 0.01


def town(count, box=(0.05, -0.2, 0.45, 0.1), seed=5):
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.uniform(box[:2], box[2:], (count, 2)), columns=["lon", "lat"])
    return table.assign(vs30=np.exp(random.uniform(np.log(150), np.log(1300), count)))


@pytest.mark.parametrize("cut", [0.5, 2, 3, 6, math.inf])
def test_the_normal_tail_is_scipys(cut):
    epsilon = np.linspace(-7, 7, 2801, dtype=np.float32)
    found = chance_of_reaching(np.zeros(1), Motion(-epsilon, np.ones_like(epsilon)), cut)[0]
    np.testing.assert_allclose(
        found, truncnorm.sf(epsilon, -cut, cut), rtol=1e-4, atol=2e-7 if cut < 3 else 1e-8
    )
    assert (found[epsilon >= cut] == 0).all() and (found[epsilon <= -cut] == 1).all()


def test_the_full_request_for_oakland(tmp_path):
    random = np.random.default_rng(8)
    vs30 = raster(tmp_path / "v.tif", random.uniform(120, 900, (40, 40)), (-122.5, 37.6, -122, 38))
    result = geohaz.hazard_map(
        bounds=(-122.22, 37.78, -122.17, 37.82), cell="100m", vs30=vs30, **FULL
    )
    rows, cols = random.integers(result["pga_475yr"].shape, size=(6, 2)).T
    exact = geohaz.hazard_at(centres(result, rows, cols), exact=True, vs30=vs30, **FULL)
    assert_within_one_per_cent(result["pga_475yr"][rows, cols], exact["pga_475yr"])


@pytest.mark.parametrize(
    "layer, options, extra",
    [
        (b(mfd="gr", recur_yr=5), {"gmm": "ngaw2", "return_period": 475}, {}),
        (
            b(mfd="gr", recur_yr=5),
            {"gmm": "ngaw2", "return_period": 475, "fractiles": [0.1, 0.9]},
            {},
        ),
        (b(mfd="gr", recur_yr=1), {"exceed": ["0.3g", "sa2.0:0.1g"], "truncation": 2}, {}),
        (b(mfd="gr", recur_yr=5), {"gmm": "ngaw2", "exceed": "sa3.0:0.1g"}, {"z1_km": (0.1, 1)}),
        (b(**ZONE, dip_dir=None), {"gmm": "ask14=0.5,jb88=0.5", "return_period": [50, 2475]}, {}),
        (b(**ZONE), {"gmm": "cb14", "exceed": ["0.05g", "0.4g"], "max_distance": 90}, {}),
    ],
    ids=["motion", "fractiles", "narrow scatter", "own basins", "area", "area with a strike"],
)
def test_many_sites_are_within_one_per_cent_of_exact(layer, options, extra):
    sites, options = town(5000 if extra else 1500), options | {"rupture_step": 2, "mag_step": 0.2}
    for column, span in extra.items():
        sites[column] = np.linspace(*span, len(sites))
    fast = geohaz.hazard_at(sites, layer, **options)
    exact = geohaz.hazard_at(sites[:25], layer, exact=True, **options)
    for name in exact.columns[len(sites.columns) + 1 :]:
        assert not np.array_equal(fast[name][:25], exact[name])
        assert_within_one_per_cent(fast[name][:25], exact[name])


def test_sites_that_the_grid_of_grounds_cannot_serve_are_summed_on_their_own(monkeypatch):
    monkeypatch.setattr(ground_table, "_ALLOWED", 0)
    monkeypatch.setattr(route, "_FEW_PAIRS", 0)
    sites = town(3000)
    fast, exact = (geohaz.hazard_at(sites, b(), exceed="0.2g", exact=e) for e in (False, True))
    np.testing.assert_allclose(fast[NAME], exact[NAME], rtol=1e-4, atol=1e-7)


def test_a_sites_value_depends_neither_on_the_workers_nor_on_the_order():
    sites, options = town(3000), {"return_period": 475, "rupture_step": 3}
    first = geohaz.hazard_at(sites, b(mfd="gr"), workers=1, **options)
    second = geohaz.hazard_at(sites[::-1], b(mfd="gr"), workers=3, **options)
    np.testing.assert_array_equal(first["pga_475yr"], second["pga_475yr"][::-1])


def test_motions_far_below_the_usual_levels():
    options = {"return_period": 2475, "rupture_step": 4}
    result = geohaz.hazard_map(
        b(mfd="gr", recur_yr=5), bounds=(0, 0.2, 0.3, 2.6), cell="2km", **options
    )
    rows, cols = np.arange(0, 130, 5), np.full(26, 5)
    exact = geohaz.hazard_at(
        centres(result, rows, cols), b(mfd="gr", recur_yr=5), exact=True, **options
    )
    assert exact["pga_2475yr"].min() < 0.01
    np.testing.assert_allclose(result["pga_2475yr"][rows, cols], exact["pga_2475yr"], rtol=0.01)


def analysis_of(layer, trees, regions, points, **options):
    settings = Settings.parse({"faults": layer, **options})
    sources = [replace(s, region=region) for s, region in zip(load_sources(settings), regions)]
    gmms = GmmsByRegion({name: GmmTree.parse(gmm) for name, gmm in trees.items()})
    request = hazard_request(settings, load_sources(settings))
    return Analysis.of(replace(request, gmms=gmms), sources, points.summary)


class Damage(Response):
    """A smooth response that depends on the magnitude."""

    imt, truncation, reads_magnitude = "pga", math.inf, True

    def __call__(self, motion, mag, site):
        odds = np.exp((motion.mean + 0.8 * (mag - 7) + 1) / motion.sigma)
        return np.ascontiguousarray(odds / (1 + odds), np.float32)[None]


def test_any_response_gets_the_short_cuts():
    layer = faults({"mfd": "gr", "recur_yr": 5}, ZONE | {"dip_dir": None})
    table = town(2500, box=(0.01, -0.24, 0.24, -0.01))
    lonlat = (table["lon"].to_numpy(), table["lat"].to_numpy())
    points = PointSites.of(lonlat, SiteParams.of(vs30=table["vs30"]))
    options = {"rupture_step": 4, "mag_step": 0.25}
    analysis = analysis_of(layer, {"active": "ngaw2"}, ["active"] * 2, points, **options)
    model, every = analysis.model, np.arange(len(table))
    (patch,) = patches(lonlat, every)
    sites = points.collection(every, model.origin, patch)
    integrands = [analysis.integrand([Damage()], analysis.source_model.by_branch)]

    def summed(integral, sites):
        found = np.empty(len(sites))
        for index, (sums,) in integral(sites):
            found[index] = sums.mean(axis=(0, 2, 3))
        return found

    tolerance = Tolerance(analysis.source_model.logic_tree("pga").weights, 0.005)
    fast = HazardIntegral(model, integrands, points.summary, route.EVERY, [tolerance])
    exact = HazardIntegral(model, integrands, points.summary, route.NONE)
    assert fast.grids[0].interpolated
    assert_within_one_per_cent(summed(fast, sites)[:20], summed(exact, sites.take(slice(20))))


def test_each_region_has_its_own_models():
    north = {"name": "N", "geometry": shapely.LineString([(0, 0.2), (0.5, 0.2)]), "recur_yr": 90}
    trees = {"active": "bssa14=0.3,cy14=0.7", "stable": "jb88=0.2,sadigh97=0.5,cb14=0.3"}
    points = PointSites.of(tuple(SITES.T), ROCK)
    options = {"exceed": "0.2g", "layers": "probability,return_period,dominant_fault"}
    analysis = analysis_of(faults({}, north), trees, ["active", "stable"], points, **options)
    both, years, leader = run_points(Calculation.of(analysis), points)

    alone = [
        geohaz.hazard_at(
            SITES, faults(row), gmm=gmm, exceed="0.2g", layers="probability,return_period"
        )
        for row, gmm in zip(({}, north), trees.values())
    ]
    first, second = (table[NAME] for table in alone)
    rates = np.array([1 / table["return_period_pga_0.2g"] for table in alone])
    np.testing.assert_allclose(both, 1 - (1 - first) * (1 - second), rtol=1e-5)
    np.testing.assert_allclose(1 / years, rates.sum(axis=0), rtol=1e-4)
    assert list(leader) == list(rates.argmax(axis=0) + 1) and len(set(leader)) == 2


@pytest.mark.parametrize(
    "options, said",
    [
        ({}, "Route: fast"),
        ({"exact": True}, "Route: exact, because --exact was given."),
        ({"truncation": 1}, "Route: exact, because there is too little scatter"),
    ],
)
def test_the_log_names_the_route(options, said, caplog):
    with caplog.at_level("INFO", "geohaz"):
        geohaz.hazard_map(b(), bounds=(0, 0, 0.05, 0.05), cell="2km", **options)
    assert said in caplog.text


def test_more_layers_measure_no_more_distances(monkeypatch):
    counts, pairs = [], FaultRuptures.pairs

    def counted(self, xyz, *others):
        counts[-1] += xyz.shape[1] * self.pairs_per_site
        return pairs(self, xyz, *others)

    monkeypatch.setattr(FaultRuptures, "pairs", counted)
    options = {"gmm": "ask14", "exact": True, "rupture_step": 4, "susceptibility": "high"}
    for layers in ("probability", "probability,return_period,dominant_fault,liquefaction"):
        counts.append(0)
        geohaz.hazard_at(town(5), b(mfd="gr"), exceed=["0.1g", "40cm/s"], layers=layers, **options)
    assert counts[0] == counts[1] > 0


@pytest.mark.parametrize("gmm", ["ask14", "bssa14", "cb14", "cy14"])
@pytest.mark.parametrize("exceed", ["0.4g", "30cm/s", "sa3.0:0.05g"])
def test_motion_bins_alone_are_within_a_fifth_of_a_per_cent(gmm, exceed, monkeypatch):
    """The bins' own error is held to a small part of what all the short cuts may have together."""
    sites = town(400).assign(vs30=np.resize([160, 270, 500, 1200], 400))
    layer, options = b(mfd="gr", recur_yr=2), {"gmm": gmm, "exceed": exceed, "rupture_step": 2}
    monkeypatch.setattr(route, "EVERY", route.Shortcut.MOTION_BINS)
    monkeypatch.setattr(route, "_FEW_PAIRS", 0)
    monkeypatch.setattr(BinnedTerm, "grounds_ns", lambda *_: 0)
    fast = geohaz.hazard_at(sites, layer, **options).iloc[:40, -1]
    exact = geohaz.hazard_at(sites[:40], layer, exact=True, **options).iloc[:, -1]
    assert not np.array_equal(fast, exact)
    assert np.max(np.abs(fast - exact) / np.maximum(exact, 0.005)) < 0.002


@pytest.mark.parametrize("row", [{}, {"group": "g", "branch": "only", "weight": 1}])
def test_a_poisson_motion_does_not_depend_on_the_window(row):
    """Even one so long that the probability is 1 to every digit."""
    layer, options = (
        b(recur_yr=20, **row),
        {"return_period": 100, "bounds": (0, -0.1, 0.1, 0), "cell": "2km"},
    )
    usual, long = (
        geohaz.hazard_map(layer, years=years, **options)["pga_100yr"] for years in (50, 1e4)
    )
    assert usual.min() > 0.3
    np.testing.assert_allclose(long, usual, rtol=0.01)
