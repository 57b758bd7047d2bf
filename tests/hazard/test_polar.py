"""The short cuts for areas and points with known strikes, against exact sums."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import geohaz
from benchmarks import invented_nation
from geohaz.geo import earth
from geohaz.geo.vicinity import Vicinity
from geohaz.hazard.shortcuts import polar_tables
from geohaz.sources.discretisation import Sight
from geohaz.sources.gridding import epicentres_in

pytestmark = pytest.mark.filterwarnings("ignore::geohaz.GeohazWarning")

ZONE = shapely.Polygon([(10, 45), (11.5, 45.1), (11.2, 46.3), (9.9, 46)])


def zone(**changes):
    planes = [{"dip": 90, "rake": 0, "dip_dir": 20}, {"dip": 35, "rake": 90, "dip_dir": 250}]
    usual = {"name": "Z", "mfd": "gr", "mag": 7.6, "mag_min": 5, "recur_yr": 20, "hypo_km": 9}
    rows = [usual | plane | changes for plane in planes]
    return gpd.GeoDataFrame(rows, geometry=[ZONE] * 2, crs=4326)


def assert_as_exact(faults, centre, cells=4, **options):
    options = {"exceed": ["0.02g", "0.3g"], "return_period": 2475} | options
    bounds = (*np.subtract(centre, 0.06), *np.add(centre, 0.06))
    fast = geohaz.hazard_map(faults, bounds=bounds, cell="250m", **options)
    rows, cols = np.random.default_rng(2).integers(0, min(fast["pga_2475yr"].shape), (2, cells))
    x, y = fast.transform * (cols + 0.5, rows + 0.5)
    sites = pd.DataFrame({"x": x, "y": y})
    exact = geohaz.hazard_at(sites, faults, input_crs=fast.crs, exact=True, **options)
    for name in fast:
        found = np.asarray(fast[name])[rows, cols]
        np.testing.assert_allclose(found, exact[name], rtol=0.01, atol=5e-5)


@pytest.mark.parametrize(
    "centre, options",
    [
        ((10.6, 45.6), {"gmm": "cy14"}),
        ((10.0, 45.0), {"gmm": "ask14", "vs30": 300}),
        ((12.2, 45.5), {"gmm": "akkar14-rhypo", "max_distance": "M5=100 M8=250 rrup"}),
    ],
)
def test_an_area_from_within_at_its_corner_and_from_beyond(centre, options):
    assert_as_exact(zone(), centre, mag_step=0.4, **options)


def test_a_deep_area_at_its_cut_off():
    slab = zone(region="slab", top_km=60, bottom_km=140, hypo_km=100)
    assert_as_exact(slab, (12, 45.5), mag_step=0.4, gmm="zhao06", max_distance="200 rrup")


def test_tables_that_do_not_fit_are_made_again(monkeypatch):
    def mapped():
        options = {"bounds": (10.5, 45.5, 10.6, 45.6), "cell": "1km", "mag_step": 0.5}
        return geohaz.hazard_map(zone(), **options)["probability_pga_0.1g"]

    kept = mapped()
    monkeypatch.setattr(polar_tables, "_MOST_BYTES", 1000)
    np.testing.assert_allclose(mapped(), kept, rtol=1e-5)


def test_the_shares_of_a_disaggregation_are_those_of_the_exact_sum():
    def means(**options):
        options |= {"exceed": "0.2g", "gmm": "ngaw2"}
        return geohaz.disaggregate(
            [(10.6, 45.6)], zone(), rupture_step=0.4, mag_step=0.6, **options
        )

    fast, exact = means(), means(exact=True)
    assert (fast["share"] > 0).all()
    for name in ("mag", "distance_km", "return_period"):
        assert fast.attrs["means"][0][name] == pytest.approx(exact.attrs["means"][0][name], 0.01)


def test_far_epicentres_are_few_and_keep_the_areas_share_and_centre():
    wide = shapely.Polygon([(0, 0), (6, 0), (6, 5), (3, 2), (0, 5)], [[(1, 1), (2, 1), (1, 2)]])
    site = earth.to_xyz([0.5], [0.5])
    fine, fine_share = epicentres_in(wide, 2)
    xyz, share = epicentres_in(wide, 2, Sight(Vicinity(site, 0), 2000, may_coarsen=True))
    assert len(xyz) < len(fine) / 8 and share.sum() == pytest.approx(1, 1e-9)
    np.testing.assert_allclose(share @ xyz, fine_share @ fine, atol=0.05)
    near, near_share = epicentres_in(wide, 2, Sight(Vicinity(site, 0), 40, may_coarsen=False))
    is_within = earth.norm(near - site) < 30
    km2 = abs(Geod(ellps="WGS84").geometry_area_perimeter(shapely.orient_polygons(wide))[0]) / 1e6
    assert near_share[is_within].sum() == pytest.approx(np.pi * 30**2 / km2, 0.02)
    assert earth.norm(near - site).max() < 46


@pytest.mark.slow
def test_a_model_that_is_built_as_real_ones_are(tmp_path):
    job = invented_nation.write_job(tmp_path, zones=(2, 2), points=30)
    assert_as_exact(None, invented_nation.CITY, cells=1, preset=job)
