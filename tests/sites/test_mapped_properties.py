"""A basin's depth and the water table may be mapped in any way that Vs30 may be."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from cases import b, centres, raster

import geohaz
from geohaz import GeohazError, GeohazWarning
from geohaz.inputs.site_properties import SiteProperty

BOX = (0.0, -0.1, 0.2, 0.1)
SITES = pd.DataFrame({"lon": [0.05, 0.15], "lat": [0.03, 0.03]})
WET = {"layers": "liquefaction", "susceptibility": "high"}
CASES = {
    "z1_km": ((0.1, 0.9), {"gmm": "cy14", "exceed": "sa3.0:0.05g", "vs30": 300}),
    "z25_km": ((1.5, 6.0), {"gmm": "cb14", "exceed": "sa3.0:0.2g", "vs30": 300}),
    "water_table_m": ((0.5, 8.0), {"gmm": "bssa14", "vs30": 300, **WET}),
}


def halves(form, name, values, folder):
    """Return a map whose western half has one value, and whose eastern half has another."""
    if form == "raster":
        return raster(folder / "map.tif", np.array([values]), BOX)
    if form == "polygons":
        boxes = [shapely.box(0, -0.1, 0.1, 0.1), shapely.box(0.1, -0.1, 0.2, 0.1)]
        gpd.GeoDataFrame({name: values}, geometry=boxes, crs=4326).to_file(folder / "map.gpkg")
        return folder / "map.gpkg"
    SITES.assign(**{name: values}).to_csv(folder / "map.csv", index=False)
    return folder / "map.csv"


def last(table):
    return table.iloc[:, -1].to_numpy(float)


@pytest.mark.parametrize("form", ["raster", "polygons", "points", "column"])
@pytest.mark.parametrize("name", CASES)
def test_each_site_has_the_hazard_of_its_own_value(name, form, tmp_path):
    values, options = CASES[name]
    each = [last(geohaz.hazard_at(SITES, b(), **{name: value}, **options)) for value in values]
    if form == "column":
        found = geohaz.hazard_at(SITES.assign(**{name: values}), b(), **options)
    else:
        found = geohaz.hazard_at(
            SITES, b(), **{name: halves(form, name, values, tmp_path)}, **options
        )
    assert abs(each[0][1] / each[1][1] - 1) > 0.02
    np.testing.assert_allclose(last(found), [each[0][0], each[1][1]], rtol=1e-5)


@pytest.mark.parametrize("name", CASES)
def test_a_map_on_two_rasters_is_within_one_per_cent_of_exact(name, tmp_path):
    (low, high), options = CASES[name]
    random = np.random.default_rng(3)
    options = options | {
        name: raster(tmp_path / "z.tif", random.uniform(low, high, (30, 30)), BOX),
        "vs30": raster(tmp_path / "v.tif", random.uniform(180, 800, (25, 25)), BOX),
        "rupture_step": 4,
    }
    layer = b(mfd="gr", recur_yr=5)
    result = geohaz.hazard_map(layer, bounds=(0.02, -0.08, 0.18, 0.08), cell="200m", **options)
    values = list(result.values())[-1]
    rows, cols = random.integers(10, np.array(values.shape) - 10, size=(30, 2)).T
    exact = last(geohaz.hazard_at(centres(result, rows, cols), layer, exact=True, **options))
    assert np.max(np.abs(values[rows, cols] - exact) / np.maximum(exact, 0.005)) < 0.01


class Deep(geohaz.GroundMotionModel):
    name, inputs = "deep", ("mag", "rjb", "vs30", "z25_km")

    def evaluate(self, imt, s):
        mean = -3.5 + 0.6 * s.mag - np.log(np.hypot(s.rjb, 7))
        return mean - 0.05 * s.site["z25_km"], 0.6


def test_a_users_model_that_reads_a_property_keeps_the_fast_route(caplog):
    options = {"gmm": Deep(), "bounds": BOX, "cell": "2km"}
    with caplog.at_level("INFO", "geohaz"):
        deep = geohaz.hazard_map(b(), z25_km=8, exceed="0.3g", **options)
    assert "Route: fast" in caplog.text
    plain = geohaz.hazard_map(b(), z25_km=0, exceed=f"{0.3 * np.exp(0.05 * 8)}g", **options)
    np.testing.assert_allclose(list(deep.values()), list(plain.values()), rtol=0.01)


def test_a_model_that_fails_for_want_of_a_property_names_it():
    with pytest.raises(GeohazError, match="no z25_km"):
        geohaz.hazard_at(SITES, b(), gmm=Deep())


@pytest.mark.parametrize("limits", [(0, 60), (-5, 5)])
def test_a_property_that_reaches_zero_has_a_logarithm(limits):
    assert limits[0] + SiteProperty("A trial", limits).log_offset > 0


def test_a_site_off_the_map_gets_the_usual_depth_and_is_named(tmp_path):
    values, options = CASES["z25_km"]
    outside = pd.DataFrame({"lon": [0.3], "lat": [0.03]})
    depths = halves("raster", "z25_km", values, tmp_path)
    with pytest.warns(GeohazWarning, match="z25"):
        found = geohaz.hazard_at(pd.concat([SITES, outside]), b(), z25_km=depths, **options)
    np.testing.assert_allclose(last(found)[2], last(geohaz.hazard_at(outside, b(), **options)))


def test_a_raster_of_depths_in_metres_is_refused(tmp_path):
    depths = halves("raster", "z25_km", (1500, 6000), tmp_path)
    with pytest.raises(GeohazError, match="km"):
        geohaz.hazard_at(SITES, b(), z25_km=depths, **CASES["z25_km"][1])


def test_a_run_with_a_map_of_depths_can_be_repeated(tmp_path):
    values, options = CASES["z25_km"]
    depths = halves("raster", "z25_km", values, tmp_path)
    first = geohaz.hazard_map(b(), bounds=BOX, cell="2km", z25_km=depths, **options)
    first.write(tmp_path / "out")
    again = geohaz.hazard_map(preset=tmp_path / "out" / "run.toml")
    np.testing.assert_array_equal(list(again.values()), list(first.values()))
