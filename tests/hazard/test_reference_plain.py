"""geohaz against the independent calculation in plain.py."""

import itertools
import math

import numpy as np
import pandas as pd
import plain
import pytest
import shapely
from cases import NAME, NEAR, SITES, b, centres, chance, faults, polygons
from scipy import integrate, optimize, stats

import geohaz

JB = {"gmm": "jb88"}
B_MESH = plain.mesh([(0, 0), (0.5, 0)], 45, 0, 15, 180)


@pytest.fixture(scope="module")
def rjb():
    return np.array([plain.distances(B_MESH, site)[0] for site in SITES])


@pytest.mark.parametrize("lon, lat", [(-122, 38), (179.9, -41), (20, 70), (0, 0)])
@pytest.mark.parametrize("dip", [90, 35])
def test_distances_to_a_bent_fault_anywhere(lon, lat, dip):
    line = [(lon, lat)]
    for heading, km in ((20, 12), (-15, 9), (35, 11)):
        line.append(plain.GEOD.fwd(*line[-1], heading, 1000 * km)[:2])
    middle = plain.GEOD.npts(*line[0], *line[-1], 1)[0]
    side = plain.GEOD.inv(*middle, *line[-1])[0] + 90
    random = np.random.default_rng(1)
    away = np.geomspace(3, 900, 14) * 1000
    sites = np.transpose(
        plain.GEOD.fwd(*np.tile(middle, (14, 1)).T, random.uniform(0, 360, 14), away)[:2]
    )
    points = plain.mesh(line, dip, 2, 9, side)
    expected = np.array([plain.distances(points, site) for site in sites])
    layer = b(geometry=shapely.LineString(line), dip=dip, dip_dir=side % 360, top_km=2, bottom_km=9)
    found = geohaz.scenario_at(sites, layer)[["rjb_km", "rrup_km"]].to_numpy(copy=True)
    over = expected[:, 0] < 0.08  # a mesh is never quite beneath a site
    assert (found[over, 0] < 0.08).all()
    found[over, 0] = expected[over, 0]
    assert (np.abs(found - expected) <= np.maximum(0.001 * expected, 0.01)).all()


def test_rx_and_ry0():
    found = geohaz.scenario_at([(0.25, -0.1), (0.7, 0.2)], b())
    np.testing.assert_allclose(found["rx_km"], [11.057, -22.115], atol=0.01)
    np.testing.assert_allclose(found["ry0_km"], [0, 22.264], atol=0.01)


@pytest.mark.parametrize("cut", [0, 0.5, 2, math.inf])
def test_map_and_sites(cut):
    result = geohaz.hazard_map(b(), **NEAR, **JB, truncation=cut)
    rows, cols = np.random.default_rng(2).integers(result[NAME].shape, size=(25, 2)).T
    sites = centres(result, rows, cols).to_crs(4326).get_coordinates().to_numpy()
    km = np.array([plain.distances(B_MESH, site)[0] for site in sites])
    expected = -np.expm1(-50 / 200 * plain.exceeds(plain.jb88("pga", 7, km), 0.2, cut))
    assert 0 < expected.mean() < 0.2
    np.testing.assert_allclose(result[NAME][rows, cols], expected, rtol=2e-3, atol=2e-5)
    np.testing.assert_allclose(
        chance(b(), sites, **JB, truncation=cut), expected, rtol=2e-3, atol=2e-5
    )


def test_borcherdts_factors_and_a_vs30(rjb):
    factors = {"Qm": 5.7, "Qal": 2.5, "QTs": 1.7, "TMzs": 1.4, "KJf": 1.0, "Kg": 0.63}
    sites = pd.DataFrame({"lon": 0.1, "lat": -0.45, "unit": list(factors)})
    found = geohaz.scenario_at(sites, b(), **JB)
    np.testing.assert_allclose(
        found["pgv_median"], plain.jb88("pgv", 7, rjb[4]) * np.array([*factors.values()]), rtol=1e-3
    )
    rock = plain.jb88("pga", 7, rjb[4])
    exponents = [np.interp(rock, [0.1, 0.2], ends) for ends in ([0.35, 0.25], [0.65, 0.60])]
    soft = geohaz.scenario_at(SITES[4], b(), **JB, vs30=250)
    assert soft["pga_median"][0] == pytest.approx(rock * (760 / 250) ** exponents[0], rel=1e-3)
    assert soft["pgv_median"][0] == pytest.approx(
        plain.jb88("pgv", 7, rjb[4]) * (760 / 250) ** exponents[1], rel=1e-3
    )


def test_a_model_with_a_site_term_takes_only_the_units_vs30():
    on_mud = chance(b(), geology=polygons("unit", [("Qm", (-1, -1, 1, 1))]))
    np.testing.assert_allclose(on_mud, chance(b(), vs30=150))


@pytest.mark.parametrize("model", ["normal", "lognormal", "bpt", "weibull"])
@pytest.mark.parametrize(
    "elapsed, sigma", [(0, 0.5), (20, 0.3), (150, 0.33), (600, 0.5), (2000, 0.8)]
)
def test_renewal(model, elapsed, sigma):
    layer = b(renewal=model, sigma=sigma, last_event=2000 - elapsed)
    found = geohaz.forecast(layer, start=2000, years=30)["probability"][0]
    assert found == pytest.approx(
        plain.conditional(plain.renewal(model, 200, sigma), elapsed, 30), rel=1e-5
    )


def test_bpt_far_overdue_reaches_its_known_hazard():
    found = geohaz.forecast(b(last_event=-2e6), start=2000, years=30)["probability"][0]
    assert found == pytest.approx(-math.expm1(-30 / (2 * 200 * 0.5**2)), rel=1e-3)


def test_an_uncertain_repeat_time_is_integrated_out():
    def survival(t):
        return integrate.quad(
            lambda z: stats.norm.pdf(z) * plain.renewal("bpt", 200 * math.exp(0.3 * z), 0.4).sf(t),
            -8,
            8,
        )[0]

    found = geohaz.forecast(b(last_event=1800, sigma=0.4, sigma_p=0.3), start=2000, years=30).iloc[
        0
    ]
    assert found["probability"] == pytest.approx(1 - survival(230) / survival(200), rel=1e-4)
    assert found["lower_quartile"] < found["probability"] < found["upper_quartile"]


TREE = [
    {
        "name": "whole",
        "group": "g",
        "branch": "one",
        "weight": 0.6,
        "recur_yr": 60,
        "last_event": 1950,
    },
    {"name": "west", "group": "g", "branch": "two", "weight": 0.4, "mag": 6.5, "recur_yr": 40},
    {
        "name": "east",
        "group": "g",
        "branch": "two",
        "weight": 0.4,
        "mag": 6.2,
        "recur_yr": 90,
        "last_event": 1900,
    },
    {"name": "fast", "group": "h", "weight": 0.3, "recur_yr": 30},
    {"name": "slow", "group": "h", "weight": 0.7, "recur_yr": 900},
    {"name": "always", "mag": 6.8},
]


def test_a_logic_tree_by_enumeration(rjb):
    def quiet(row):
        p = plain.exceeds(plain.jb88("pga", row.get("mag", 7), rjb), 0.2)
        if "last_event" in row:
            return 1 - p * plain.conditional(
                plain.renewal("bpt", row["recur_yr"], 0.5), 2000 - row["last_event"], 50
            )
        return np.exp(-50 / row.get("recur_yr", 200) * p)

    paths = list(
        itertools.product([(0.6, TREE[:1]), (0.4, TREE[1:3])], [(0.3, TREE[3:4]), (0.7, TREE[4:5])])
    )
    weights = np.array([g[0] * h[0] for g, h in paths])
    each = np.array(
        [1 - np.prod([quiet(row) for row in g[1] + h[1] + TREE[5:]], axis=0) for g, h in paths]
    )
    found = geohaz.hazard_at(
        SITES, faults(*TREE), exceed="0.2g", start=2000, fractiles=[0.05, 0.5, 0.95], **JB
    )
    np.testing.assert_allclose(found[NAME], weights @ each, rtol=1e-3)
    for q in (0.05, 0.5, 0.95):
        ranked = [sorted(zip(column, weights)) for column in each.T]
        expected = [
            next(p for (p, _), total in zip(r, np.cumsum([w for _, w in r])) if total >= q)
            for r in ranked
        ]
        np.testing.assert_allclose(found[f"{NAME}_q{q}"], expected, rtol=1e-3)


def test_weighted_models_are_a_mean_of_probabilities():
    each = [chance(b(recur_yr=20), gmm=name) for name in ("bssa14", "cy14")]
    np.testing.assert_allclose(
        chance(b(recur_yr=20), gmm="bssa14=0.6,cy14=0.4"), 0.6 * each[0] + 0.4 * each[1]
    )


def test_floating_gutenberg_richter_ruptures():
    """The site is 10 km beyond the end of a 55.66 km fault, in line with it."""
    mags, beta = np.arange(5.505, 7, 0.01), 0.9 * math.log(10)
    share = np.exp(-beta * mags) / np.exp(-beta * mags).sum()
    area = 10 ** (-3.42 + 0.9 * mags)
    length = np.minimum(area / np.minimum(np.sqrt(area / 2), 15), 55.66)
    km = 10 + np.outer(55.66 - length, np.linspace(0.001, 0.999, 500))
    rate = share @ plain.exceeds(plain.jb88("pga", mags[:, None], km), 0.2).mean(axis=1) / 10
    layer = b(mfd="gr", mag_min=5.5, recur_yr=10, dip=90, rake=180)
    assert chance(layer, [(0.5 + 10 / 111.32, 0)], **JB)[0] == pytest.approx(
        -math.expm1(-50 * rate), rel=5e-3
    )


def test_an_area_source_of_points():
    disc = shapely.Polygon(
        np.transpose(
            plain.GEOD.fwd(np.zeros(720), np.zeros(720), np.arange(720) / 2, np.full(720, 40e3))[:2]
        )
    )
    share = integrate.quad(
        lambda r: 2 * r / 40**2 * plain.exceeds(plain.jb88("pga", 7, r), 0.2), 0, 40
    )[0]
    found = chance(b(geometry=disc, scaling="point"), [(0, 0)], **JB)[0]
    assert found == pytest.approx(-math.expm1(-share / 4), rel=3e-3)


def test_a_finite_rupture_of_unknown_strike():
    turn = np.linspace(0, np.pi / 2, 2000)
    km = np.hypot(np.maximum(30 * np.cos(turn) - 20, 0), 30 * np.sin(turn))
    share = plain.exceeds(plain.jb88("pga", 7, km), 0.2).mean()
    layer = b(geometry=shapely.Point(0, 0), float_km=40, dip=90, dip_dir=None)
    assert chance(layer, [(30 / 111.32, 0)], **JB)[0] == pytest.approx(
        -math.expm1(-share / 4), rel=5e-3
    )


def test_magnitude_and_repeat_time_from_size_and_slip():
    area = 55.66 * 15 * math.sqrt(2)
    mag = 4.07 + 0.98 * math.log10(area)
    given = {"mag": None, "recur_yr": None, "slip_mmyr": 5, "creep_mmyr": 1}
    found = geohaz.read_faults(faults(given, given | {"slip_m": 2}))
    assert found["mag"][0] == pytest.approx(mag, abs=1e-3)
    np.testing.assert_allclose(
        found["recur_yr"], [10 ** (1.5 * mag + 9.05) / (3e10 * area * 1e6 * 0.004), 500], rtol=1e-3
    )


def test_half_of_a_minor_faults_moment_goes_to_smaller_earthquakes():
    layer = faults({"slip_mmyr": 1}, {"name": "major", "slip_mmyr": 9})
    moment = lambda m: 10 ** (1.5 * m)  # noqa: E731
    density = lambda m: 10 ** (-0.9 * m)  # noqa: E731
    spread = (
        integrate.quad(density, 6.5, 7)[0]
        * moment(7)
        / integrate.quad(lambda m: density(m) * moment(m), 6.5, 7)[0]
    )
    rates = [
        -np.log1p(-geohaz.forecast(layer, minor_gr=True, years=1, min_mag=m)["probability"][:2])
        for m in (6.5, 7)
    ]
    np.testing.assert_allclose(
        rates, np.array([[0.5 + 0.5 * spread, 1], [0.5, 1]]) / 200, rtol=1e-6
    )
    assert geohaz.check(layer, minor_gr=True).faults["moment_nm_yr"].tolist() == pytest.approx(
        [10**19.55 / 200] * 2
    )


@pytest.mark.parametrize("cut", [0, 3])
@pytest.mark.parametrize("period", [100, 230, 475, 1e6])
def test_the_motion_at_a_return_period(cut, period):
    """Shorter than the fault's own there is no motion, and at a million years no clamp."""
    options = {"return_period": period, "truncation": cut} | JB
    result = geohaz.hazard_map(b(), **NEAR | {"exceed": None}, **options)
    (name,) = result
    rows, cols = np.random.default_rng(3).integers(result[name].shape, size=(8, 2)).T
    sites = centres(result, rows, cols).to_crs(4326).get_coordinates().to_numpy()
    median = plain.jb88("pga", 7, np.array([plain.distances(B_MESH, site)[0] for site in sites]))
    epsilon = stats.truncnorm.isf(200 / period, -3, 3) if cut and period > 200 else 0
    expected = median * 10 ** (0.28 * epsilon) * (period > 200)
    np.testing.assert_allclose(result[name][rows, cols], expected, rtol=0.01)
    np.testing.assert_allclose(geohaz.hazard_at(sites, b(), **options)[name], expected, rtol=1e-3)


def test_a_spectrum_holds_the_root_at_each_period():
    table = geohaz.hazard_at(SITES[1], b(), uhs=True, return_period=2475, gmm="ngaw2")
    assert len(table.filter(like="2475yr").columns) == 11

    def excess(g):
        return chance(b(), SITES[1], exceed=f"sa0.75:{g}g", gmm="ngaw2")[0] + math.expm1(-50 / 2475)

    assert table["sa0.75_2475yr"][0] == pytest.approx(
        optimize.brentq(excess, 0.05, 3, xtol=1e-4), rel=1e-3
    )


def test_the_other_layers_of_appendix_c(rjb):
    layer = faults({}, {"name": "small", "mag": 6, "recur_yr": 20})
    found = geohaz.hazard_at(
        SITES, layer, exceed=["0.15g", "40cm/s"], layers="all", truncation=0, **JB
    )
    big, small = (plain.jb88("pga", mag, rjb) >= 0.15 for mag in (7, 6))
    assert {*zip(big, small)} == {(True, True), (True, False), (False, False)}
    np.testing.assert_array_equal(found["fault_count_pga_0.15g"], big * 1 + small)
    np.testing.assert_allclose(
        found["return_period_pga_0.15g"], 1 / np.maximum(big / 200 + small / 20, 1e-9)
    )
    np.testing.assert_allclose(found["max_motion_pgv"], plain.jb88("pgv", 7, rjb), rtol=1e-3)
    assert (
        found["dominant_fault_pga_0.15g"].tolist()
        == np.select([small, big], ["small", "B"], "none").tolist()
    )


def test_disaggregation(rjb):
    layer = faults({}, {"name": "small", "mag": 6, "recur_yr": 20})
    found = geohaz.disaggregate(SITES[1], layer, exceed="0.3g", **JB).set_index("fault")
    medians = plain.jb88("pga", np.array([7, 6]), rjb[1])
    rates = plain.exceeds(medians, 0.3) / [200, 20]
    expected = np.transpose(
        [[7, 6], [rjb[1]] * 2, np.log10(0.3 / medians) / 0.28, rates / rates.sum()]
    )
    np.testing.assert_allclose(
        found.loc[["B", "small"], ["mag", "distance_km", "epsilon", "share"]], expected, atol=2e-3
    )


def test_a_scenario_and_its_mercalli_intensity(rjb):
    found, pgv = geohaz.scenario_at(SITES, b(), **JB), plain.jb88("pgv", 7, rjb)
    np.testing.assert_allclose(found["pgv_p84"], pgv * 10**0.22, rtol=1e-3)
    np.testing.assert_allclose(found["mmi_median"], 2.89 + 3.16 * np.log10(pgv), atol=1e-3)
    with pytest.warns(geohaz.GeohazWarning, match="M 5 does not fit 'B'"):
        weak = geohaz.scenario_at(SITES[4], b(), mag=5, **JB)
    assert weak["mmi_median"][0] == pytest.approx(
        3.78 + 1.47 * np.log10(plain.jb88("pgv", 5, rjb[4])), abs=1e-3
    )


def test_an_intensity_map_by_unit():
    geology = polygons("unit", [("Qal", (-1, -1, 0.25, 1)), ("Kg", (0.25, -1, 1, 1))])
    result = geohaz.intensity(b(), geology=geology, bounds=(0, -0.3, 0.5, 0.3), cell="0.01deg")
    lon, lat = result.transform * np.meshgrid(np.arange(50) + 0.5, np.arange(60) + 0.5)
    expected = 2.69 - 1.90 * np.log10(np.abs(lat) * 110.574) + np.where(lon < 0.25, 1.34, -0.29)
    np.testing.assert_allclose(result["intensity"], np.clip(expected, 0, 4), atol=2e-3)


def test_the_hypothesis_test_of_equation_4():
    """The report keeps 125 years at the 5 % level and rejects 156; both stand at 1.96 sigma."""
    verdicts = [
        geohaz.recurrence.is_rejected(t, 0.36, 83.5, level)
        for level in (0.05, 0.025)
        for t in (125, 156)
    ]
    assert verdicts == [False, True, False, False]


def test_the_bayesian_update_of_equations_7_and_8():
    found = geohaz.recurrence.update((132, 0.31), 83)
    assert (round(found.recur_yr), round(found.sigma_p, 2)) == (96, 0.17)


def test_a_lognormal_fault_that_is_balanced_to_its_slip_releases_all_of_it():
    layer = b(recur_yr=None, slip_mmyr=5, last_event=1900, renewal="lognormal", sigma=0.8)
    mean_yr = plain.renewal("lognormal", geohaz.read_faults(layer)["recur_yr"][0], 0.8).mean()
    area_m2 = 55.66 * 15 * math.sqrt(2) * 1e6
    assert 1000 * 10**19.55 / mean_yr / (3e10 * area_m2) == pytest.approx(5, rel=1e-3)


def test_slip_per_event_times_a_floating_rupture():
    layer = b(recur_yr=None, slip_mmyr=5, slip_m=2, mfd="floating", dip=90, rake=180)
    share = 10 ** (-3.42 + 0.9 * 7) / (55.66 * 15)
    with pytest.warns(geohaz.GeohazWarning, match=f'--set "B.recur_yr={400 * share:.4g}"'):
        assert geohaz.read_faults(layer)["recur_yr"][0] == pytest.approx(400)


def test_the_edges_of_a_wide_area_are_geodesics():
    """The site is north of the parallel through the northern corners, but inside the area."""
    lon, lat = [0, 16, 16, 0], [56, 56, 58, 58]
    area_km2 = abs(plain.GEOD.polygon_area_perimeter(lon, lat)[0]) / 1e6
    assert plain.GEOD.npts(0, 58, 16, 58, 1)[0][1] > 58.25
    inside = integrate.quad(
        lambda r: 2 * np.pi * r * plain.exceeds(plain.jb88("pga", 5, r), 0.2), 0, 20
    )[0]
    layer = b(geometry=shapely.Polygon(zip(lon, lat)), scaling="point", mag=5, recur_yr=1)
    found = chance(layer, [(8, 58.05)], **JB, max_distance=20)[0]
    assert found == pytest.approx(-math.expm1(-50 * inside / area_km2), rel=0.01)
