"""What must hold for any faults. The examples are seeded."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import NAME, NEAR, SITES, b, centres, chance, faults, polygons, raster
from hypothesis import given
from hypothesis import strategies as st

import geohaz
from geohaz.io.write.shapes import write_faults
from geohaz.sites import grid

ZONE = shapely.Polygon(
    [(0, 0), (0.4, 0.05), (0.3, -0.3)], [[(0.2, -0.05), (0.3, -0.05), (0.28, -0.15)]]
)


@st.composite
def rows(draw):
    x, y, bend = (draw(st.floats(-0.2, 0.2)) for _ in range(3))
    row = {
        "name": draw(st.sampled_from(["a", "b", "Düzce", "=1+1"])),
        "geometry": shapely.LineString([(x, y), (x + 0.15, y + bend / 3), (x + 0.35, y)]),
        "dip": draw(st.sampled_from([90, 60, 30])),
        "dip_dir": draw(st.sampled_from("NS")),
        "rake": draw(st.sampled_from([0, 90, -90])),
        "mag": draw(st.floats(6.1, 7.6)),
        "recur_yr": draw(st.floats(80, 3000)),
    }
    kinds = [{}, {"last_event": 1900}, {"mfd": "gr", "mag_min": 5.8}, {"float_km": 12}]
    kinds += [{"geometry": ZONE, "dip_dir": None}, {"mag": None, "recur_yr": None, "slip_mmyr": 3}]
    return row | draw(st.sampled_from(kinds))


models = st.lists(rows(), min_size=1, max_size=4)


@given(models, models)
def test_rates_add(first, second):
    a, c, both = (np.log1p(-chance(faults(*model))) for model in (first, second, first + second))
    np.testing.assert_allclose(both, a + c, rtol=1e-4, atol=1e-9)


@given(models, st.floats(1, 200), st.floats(1, 3), st.sampled_from(["bssa14", "jb88", "cy14"]))
def test_a_longer_window_or_a_lower_level_never_lowers_a_probability(model, years, factor, gmm):
    layer = faults(*model)
    base = chance(layer, years=years, gmm=gmm)
    assert (chance(layer, years=years * factor, gmm=gmm) >= base - 1e-12).all()
    assert (chance(layer, years=years, gmm=gmm, exceed=f"{0.2 / factor}g") >= base - 1e-12).all()


@given(models, st.sampled_from([32631, 3857, 3395]), st.randoms())
def test_crs_and_row_order_change_nothing(model, crs, random):
    shuffled = faults(*random.sample(model, len(model))).to_crs(crs)
    np.testing.assert_allclose(chance(shuffled), chance(faults(*model)), rtol=1e-4, atol=1e-9)


@given(models)
def test_workers_and_extent_change_nothing(model):
    options = {"cell": "500m", "crs": 32631, "exceed": "0.2g"}
    whole = geohaz.hazard_map(faults(*model), bounds=(-0.3, -0.3, 0.5, 0.3), workers=1, **options)
    part = geohaz.hazard_map(faults(*model), bounds=(0.03, -0.11, 0.41, 0.17), workers=3, **options)
    col, row = (round(n) for n in ~whole.transform * (part.transform.c, part.transform.f))
    height, width = part[NAME].shape
    np.testing.assert_array_equal(part[NAME], whole[NAME][row : row + height, col : col + width])


@pytest.mark.parametrize("truncation", [0, 3])
def test_the_tile_size_changes_nothing_for_whole_faults(monkeypatch, truncation):
    options = {"preset": "murphy1992", "cell": "400m", "truncation": truncation}
    usual = geohaz.hazard_map(**options)
    monkeypatch.setattr(grid, "_TILE_KM", 120.0)
    for name, values in geohaz.hazard_map(**options).items():
        np.testing.assert_array_equal(values, usual[name])


@given(models)
def test_a_written_fault_layer_reads_back_the_same(model):
    first = geohaz.read_faults(faults(*model))
    with tempfile.TemporaryDirectory() as folder:
        write_faults(Path(folder) / "faults.shp", first)
        again = geohaz.read_faults(Path(folder) / "faults.shp")
    flat = [pd.DataFrame(frame.drop(columns=["geometry", "derived"])) for frame in (first, again)]
    pd.testing.assert_frame_equal(*flat, rtol=1e-9)
    assert shapely.equals(first.geometry, again.geometry).all()
    np.testing.assert_allclose(chance(again), chance(faults(*model)), rtol=1e-6)


FAST_PATHS = {
    "floating": (b(mfd="gr", recur_yr=5), {}),
    "floating, cut off inside the map": (
        b(mfd="gr", recur_yr=5),
        {"max_distance": 20, "exceed": "0.02g"},
    ),
    "floating, medians": (b(mfd="yc85", recur_yr=20), {"truncation": 0}),
    "floating, narrow scatter": (b(mfd="gr", recur_yr=5), {"truncation": 1, "rupture_step": 3}),
    "hanging wall": (b(recur_yr=30), {"gmm": "ngaw2", "exceed": "0.6g"}),
    "vertical, by Rrup": (
        b(dip=90, recur_yr=30),
        {"gmm": "ask14=0.5,sadigh97=0.5", "exceed": "0.8g"},
    ),
    "area": (b(geometry=ZONE, dip_dir=None, mfd="gr", mag_min=6, recur_yr=10), {"gmm": "cb14"}),
    "motion": (
        faults({"mfd": "gr", "recur_yr": 5}, {"last_event": 1800}),
        {"return_period": [475, 1e4], "exceed": None, "rupture_step": 3},
    ),
}


@pytest.mark.parametrize("ground", ["units", pytest.param("vs30", marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", FAST_PATHS)
def test_a_map_is_within_one_per_cent_of_the_exact_sum(case, ground, tmp_path):
    layer, options = FAST_PATHS[case]
    random = np.random.default_rng(6)
    if ground == "units":
        options = options | {
            "geology": raster(
                tmp_path / "g.tif", random.integers(1, 7, (40, 40), "uint8"), (-1, -1, 1, 1)
            )
        }
    else:
        options = options | {
            "vs30": raster(tmp_path / "v.tif", random.uniform(150, 1600, (40, 40)), (-1, -1, 1, 1))
        }
    options = {"exceed": "0.2g"} | options
    cell = "1km" if options.get("truncation") == 0 else "250m"
    result = geohaz.hazard_map(layer, bounds=(0.2, -0.35, 0.7, 0.2), cell=cell, **options)
    rows_, cols = random.integers(next(iter(result.values())).shape, size=(120, 2)).T
    exact = geohaz.hazard_at(centres(result, rows_, cols), layer, exact=True, **options)
    for name, values in result.items():
        assert exact[name].max() > 0.05
        assert (
            np.abs(values[rows_, cols] - exact[name]) <= 0.01 * np.maximum(exact[name], 0.005)
        ).all()


def test_a_users_model_gives_the_built_in_answer():
    class Mine(geohaz.GroundMotionModel):
        name, inputs, ranges = "mine", ("mag", "rjb"), {"mag": (5, 6.5)}

        def evaluate(self, imt, s):
            r = np.hypot(s.rjb, 8)
            return np.log(10 ** (0.49 + 0.23 * (s.mag - 6) - 0.0027 * r) / r), 0.28 * np.log(10)

    with pytest.warns(geohaz.GeohazWarning, match="but mine covers 5 to 6.5") as caught:
        mine = geohaz.hazard_map(faults({}, {"mag": 7.2}), **NEAR, gmm=Mine())
    assert len(caught) == 1
    np.testing.assert_allclose(
        mine[NAME], geohaz.hazard_map(faults({}, {"mag": 7.2}), **NEAR, gmm="jb88")[NAME], rtol=1e-4
    )


def test_a_users_model_must_declare_what_it_reads():
    class Sly(geohaz.GroundMotionModel):
        def evaluate(self, imt, s):
            return s.mag - 7 - np.log(s.rrup + 5), 0.6

    with pytest.raises(geohaz.GeohazError, match="reads 'rrup'"):
        chance(b(), gmm=Sly())


def test_a_median_that_rises_again_is_not_taken_for_a_radius():
    class Bounce(geohaz.GroundMotionModel):
        def evaluate(self, imt, s):
            return np.where((s.rjb > 15) & (s.rjb < 30), 0.0, -5.0) + 0 * s.mag, 0.5

    result = geohaz.hazard_map(b(), **NEAR, gmm=Bounce(), truncation=0)
    rows_, cols = np.indices(result[NAME].shape).reshape(2, -1)
    km = geohaz.scenario_at(centres(result, rows_, cols), b())["rjb_km"]
    np.testing.assert_array_equal(result[NAME].ravel() > 0, km.between(15, 30))


def test_rock_levels_ignore_the_ground():
    mud = polygons("unit", [("Qm", (0, -1, 1, 1))])
    np.testing.assert_array_equal(chance(b(), SITES, geology=mud, exceed="0.2g@rock"), chance(b()))


def test_cy14_at_short_periods_is_never_below_its_pga():
    periods = [f"sa{period}" for period in (0.01, 0.02, 0.05, 0.06, 0.1, 0.2, 0.3)]
    far = [(0.25, lat) for lat in (0.5, 1.5, 2.6)]
    found = geohaz.scenario_at(far, b(mag=8.2), gmm="cy14", imt=["pga", *periods], vs30=200)
    ratios = found[[f"{imt}_median" for imt in periods]].div(found["pga_median"], axis=0)
    assert ratios.min(axis=None) == pytest.approx(1) and ratios.max(axis=None) > 1.5
