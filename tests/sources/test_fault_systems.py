"""Fault systems, gridded seismicity, and the bundled 2023 model."""

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import NAME, NEAR, RUPTURES, SITES, centres, chance, faults, write_system

import geohaz
from geohaz import GeohazError, GeohazWarning

SHIFT = -3 / 110.574  # a fifth of 15 km is aseismic, which moves the top edge down the dip
PLANE = {"top_km": 3, "bottom_km": 15}
AS_ROWS = [
    PLANE
    | {
        "mag": mag,
        "recur_yr": 1 / rate,
        "rake": rake,
        "geometry": shapely.LineString([(west, SHIFT), (east, SHIFT)]),
    }
    for mag, rate, rake, west, east in (
        (6.5, 0.01, 90, 0, 0.2),
        (7.03, 0.002, 90, 0, 0.4),
        (6.4, 0.004, -90, 0.2, 0.4),
    )
]


@pytest.fixture
def system(tmp_path):
    return write_system(tmp_path)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("gmm", ["bssa14", "ngaw2"])
def test_a_system_is_its_ruptures_written_out(system, gmm, exact):
    np.testing.assert_allclose(
        chance(system, gmm=gmm, exact=exact), chance(faults(*AS_ROWS), gmm=gmm), rtol=1e-3
    )
    maps = [
        geohaz.hazard_map(layer, **NEAR, gmm=gmm, exact=exact)[NAME]
        for layer in (system, faults(*AS_ROWS))
    ]
    np.testing.assert_allclose(*maps, rtol=0.01, atol=5e-5)


def test_participation_counts_a_shared_rupture_once_in_all(system):
    for min_mag, rates in (
        (None, {"West": 0.012, "East": 0.006, "All": 0.016}),
        (7, dict.fromkeys(["West", "East", "All"], 0.002)),
    ):
        found = geohaz.forecast(system, years=30, min_mag=min_mag).set_index("name")["probability"]
        assert found.to_dict() == pytest.approx(
            {name: -np.expm1(-30 * rate) for name, rate in rates.items()}
        )


def test_every_output_works_with_a_system(system, tmp_path):
    found = geohaz.hazard_at(
        [(0.05, -0.05), (0.38, -0.05)], system, exceed="0.3g", layers="all", return_period=475
    )
    assert found["dominant_fault_pga_0.3g"].tolist() == ["West", "East"]
    same = geohaz.hazard_at(
        [(0.05, -0.05), (0.38, -0.05)],
        faults(*AS_ROWS),
        exceed="0.3g",
        layers="all",
        return_period=475,
    )
    for name in ("pga_475yr", "max_motion_pga", "return_period_pga_0.3g"):
        np.testing.assert_allclose(found[name], same[name], rtol=1e-3)
    shares = [
        geohaz.disaggregate(SITES[0], layer, exceed="0.3g")["share"]
        for layer in (system, faults(*AS_ROWS))
    ]
    np.testing.assert_allclose(*shares, rtol=1e-3)
    assert geohaz.scenario_at([(0.3, -0.05)], system, fault="East")["rjb_km"][0] == 0
    assert geohaz.intensity_at([(0.3, 0.1)], system)["distance_km"][0] == pytest.approx(
        11.057, abs=0.01
    )
    geohaz.hazard_map(system, **NEAR, out=tmp_path / "out")
    np.testing.assert_array_equal(chance(tmp_path / "out/faults.shp"), chance(system))


def test_a_systems_rows_can_be_chosen_but_not_edited(system):
    rows = geohaz.read_faults(system)
    np.testing.assert_allclose(
        chance(rows[rows["name"] == "East"]), chance(faults(*AS_ROWS[1:])), rtol=1e-3
    )
    for attempt in (
        lambda: chance(system, set="West.mag=8"),
        lambda: chance(system, set="West.mag=8", skip_invalid=True),
        lambda: chance(rows.assign(recur_yr=10)),
        lambda: chance([system, system]),
    ):
        with pytest.raises(GeohazError, match="cannot be set|listed twice"):
            attempt()
    np.testing.assert_array_equal(chance(system, set="*.dip?=60"), chance(system))
    with pytest.warns(GeohazWarning, match="changed geometry has no effect"):
        chance(rows.set_geometry(rows.translate(1, 0)))


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("0:1-2", "0:1-7", "uses section 7, which"),
        ("0:1-2", "0..1", "row 2: indices"),
        ("7.03", "x", "row 2: m 'x'"),
        ("depth,", "dept,", "no column 'depth'"),
    ],
)
def test_a_damaged_system_is_refused(system, old, new, message):
    (system / "ruptures.csv").write_text(RUPTURES.replace(old, new))
    with pytest.raises(GeohazError, match=message):
        chance(system)


def test_a_grids_small_earthquakes_are_held_to_the_models_range(tmp_path):
    (tmp_path / "grid.csv").write_text("lon,lat,ss_wt,r_wt,n_wt,4.25,6.95\n0.2,0,1,0,0,0.1,0.004\n")
    with pytest.warns(geohaz.GeohazWarning, match="This run has magnitude 4.25 to 6.95"):
        geohaz.hazard_at([(0.2, 0.1)], tmp_path / "grid.csv", gmm="jb88")


@pytest.mark.parametrize("gmm", ["bssa14", "cy14"])
def test_a_grid_is_its_points_written_out(tmp_path, gmm):
    (tmp_path / "grid.csv").write_text(
        "lon,lat,ss_wt,r_wt,n_wt,5.55,6.95\n0.2,0,0.75,0.25,0,0.1,0.004\n"
    )
    rows = [
        {
            "geometry": shapely.Point(0.2, 0),
            "dip_dir": None,
            "aspect": 1.5,
            "mag": mag,
            "recur_yr": 1 / (rate * share),
            "rake": rake,
            "dip": dip,
            "top_km": top,
            "bottom_km": min(14, top + width * np.sin(np.radians(dip))),
        }
        for mag, rate, top in ((5.55, 0.1, 5), (6.95, 0.004, 1))
        for share, rake, dip, (a, slope) in (
            (0.75, 0, 90, (-3.42, 0.9)),
            (0.25, 90, 50, (-3.99, 0.98)),
        )
        for width in [np.sqrt(10 ** (a + slope * mag) / 1.5)]
    ]
    np.testing.assert_allclose(
        chance(tmp_path / "grid.csv", gmm=gmm),
        chance(faults(*rows), gmm=gmm, exact=True),
        rtol=3e-3,
    )


def test_a_saved_part_of_the_bundle_says_where_it_ends():
    with pytest.warns(GeohazWarning, match="covers only .* earthquakes are missing"):
        geohaz.hazard_at([(-122.2, 37.7)], geohaz.read_faults(preset="nshm2023"), max_distance=300)


@pytest.mark.filterwarnings("error:.*covers only:geohaz.errors.GeohazWarning")
def test_the_presets_own_bounds_are_within_the_cover():
    assert (
        geohaz.hazard_map(preset="nshm2023", cell="5km", exceed="0.3g@rock")[
            "probability_pga_0.3g_rock"
        ].min()
        > 0
    )


@pytest.mark.parametrize(
    "options",
    [
        {"exceed": ["0.1g", "0.6g", "40cm/s"]},
        {"return_period": 475, "cell": "250m"},
        {"gmm": "ngaw2", "exceed": "0.5g", "cell": "1km"},
    ],
    ids=["levels", "motion", "ngaw2"],
)
@pytest.mark.slow
def test_the_2023_map_is_within_one_per_cent_of_exact(options):
    """At random cells, and along the Hayward and Calaveras faults."""
    box, options = (-122.15, 37.5, -121.85, 37.72), dict(options)
    result = geohaz.hazard_map(
        preset="nshm2023", bounds=box, cell=options.pop("cell", "100m"), **options
    )
    lines = geohaz.read_faults("nshm2023-faults").clip(box).to_crs(result.crs).union_all()
    on_faults = shapely.get_coordinates(
        shapely.line_interpolate_point(lines, np.linspace(0.02, 0.98, 12), normalized=True)
    )
    anywhere = np.random.default_rng(7).integers(next(iter(result.values())).shape, size=(12, 2))
    rows, cols = np.vstack(
        [anywhere, np.transpose(~result.transform * on_faults.T)[:, ::-1].astype(int)]
    ).T
    exact = geohaz.hazard_at(centres(result, rows, cols), preset="nshm2023", exact=True, **options)
    for name, values in result.items():
        gap = pd.Series(values[rows, cols] - exact[name]).abs() / np.maximum(exact[name], 0.005)
        assert gap.count() > 18 and gap.max() < 0.01


def test_the_2023_map_has_no_seams():
    """A seam would bend the map more sharply at the edges of tiles than anywhere between them."""
    result = geohaz.hazard_map(
        preset="nshm2023", bounds=(-122.4, 37.45, -121.85, 37.9), exceed="0.4g@rock"
    )
    ln = np.log(result["probability_pga_0.4g_rock"])
    for axis, first in ((0, -result.transform.f / 100), (1, result.transform.c / 100)):
        bend = np.abs(np.diff(ln, 2, axis=axis)).max(axis=1 - axis)
        at_edge = (np.arange(len(bend)) + first + 2) % 256 < 2
        assert at_edge.any() and bend[at_edge].max() < 0.002


def test_the_dominant_fault_of_the_2023_model_is_a_parent_fault():
    result = geohaz.hazard_map(
        preset="nshm2023",
        bounds=(-122.5, 37.55, -122.0, 37.7),
        cell="250m",
        exceed="0.5g@rock",
        layers="dominant_fault",
    )
    (codes,) = result.values()
    assert [result.labels()[int(code)] for code in codes[30, [10, -20]]] == [
        "San Andreas (Peninsula)",
        "Hayward (south)",
    ]


def test_a_model_saved_by_a_spreadsheet(system):
    (system / "grid.csv").write_text("lon,lat,ss_wt,r_wt,n_wt,5.55\n0.2,0,0.75,0.25,0,0.1\n")
    expected = chance(system)
    for name in ("grid.csv", "ruptures.csv"):
        saved = (system / name).read_text().replace(",", ";").replace(".", ",")
        (system / name).write_text(f"My model\n{saved}", "utf-16")
    np.testing.assert_array_equal(chance(system), expected)
