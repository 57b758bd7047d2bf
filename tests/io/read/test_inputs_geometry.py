"""Hard shapes and coordinates."""

import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import plain
import pytest
import shapely
from cases import LINE, NAME, NEAR, SITES, b, chance, polygons, same_as_b, sample
from shapely import LineString, MultiLineString

import geohaz
from geohaz import GeohazError, GeohazWarning
from geohaz.inputs import bundled

SAME_LINES = {
    "backwards": LINE.reverse(),
    "repeated vertices": LineString([(0, 0), (0, 0), (0.2, 0), (0.2, 0), (0.5, 0), (0.5, 0)]),
    "z values": LineString([(0, 0, 120), (0.5, 0, -40)]),
    "10,000 vertices": LineString(np.column_stack([np.linspace(0, 0.5, 10_000), np.zeros(10_000)])),
    "touching parts": MultiLineString(
        [[(0.5, 0), (0.3, 0)], [(0, 0), (0.1, 0)], [(0.3, 0), (0.1, 0)]]
    ),
    "one part": MultiLineString([LINE]),
    "a part twice": MultiLineString([LINE, LINE]),
    "a part twice, backwards": MultiLineString([LINE, LINE.reverse()]),
    "there and half back": LineString([(0, 0), (0.5, 0), (0.2, 0)]),
    "a strand beside it": MultiLineString([[(0.1, 0.01), (0.4, 0.012)], LINE]),
}


@pytest.mark.parametrize("gmm", ["bssa14", "ngaw2"])
@pytest.mark.parametrize("mfd", ["characteristic", "gr"])
@pytest.mark.parametrize("line", SAME_LINES)
def test_other_drawings_of_b(line, mfd, gmm):
    options = {"gmm": gmm, "mag_step": 0.5, "rupture_step": 3}
    np.testing.assert_allclose(
        chance(b(geometry=SAME_LINES[line], mfd=mfd), **options),
        chance(b(mfd=mfd), **options),
        rtol=2e-4,
    )


def test_a_dip_direction_along_strike_is_refused():
    with pytest.raises(GeohazError, match=r"feature 1 'B': dip_dir 'E' lies along the fault.*180°"):
        chance(b(dip_dir="E"))


def test_without_a_dip_direction_the_right_side_is_taken_with_a_warning():
    with pytest.warns(GeohazWarning, match="to the right"):
        same_as_b(b(dip_dir=None))


def test_two_parts_are_one_source_with_no_bridge():
    gap = 20 / 111.32
    layer = b(
        geometry=MultiLineString([[(0.2 + gap, 0), (0.4 + gap, 0)], [(0.2, 0), (0, 0)]]), dip=90
    )
    assert geohaz.scenario_at([(0.2 + gap / 2, 0)], layer)["rjb_km"][0] == pytest.approx(
        10, abs=0.01
    )
    assert geohaz.read_faults(layer)["length_km"][0] == pytest.approx(0.4 * 111.32, abs=0.01)
    assert chance(layer, [(0.1, 0)], exceed="0.001g")[0] == pytest.approx(-np.expm1(-50 / 200))


@pytest.mark.parametrize("mfd", ["characteristic", "gr"])
@pytest.mark.parametrize(
    "points",
    [
        [(0, 0), (0.3, 0.2), (0.3, 0), (0, 0.2)],
        [(0, 0), (0.2, 0), (0.2, 0.2), (0, 0)],
        [(0, 0), (0.0027, 0)],
    ],
    ids=["bow tie", "ring", "300 m"],
)
def test_odd_shapes_give_finite_values(points, mfd):
    layer = b(geometry=LineString(points), dip_dir=None, mfd=mfd, mag_min=6.5)
    values = geohaz.hazard_map(layer, **NEAR, gmm="ngaw2", rupture_step=5)[NAME]
    assert np.isfinite(values).all() and 0 < values.max() < 1


def test_above_the_plane_rjb_is_exactly_zero():
    sites = np.random.default_rng(0).uniform((0.001, -0.134), (0.499, -0.001), (200, 2))
    assert (geohaz.scenario_at(sites, b())["rjb_km"] == 0).all()


@pytest.mark.parametrize(
    "wrap",
    [lambda x: x, lambda x: (x + 180) % 360 - 180, lambda x: x % 360],
    ids=["plain", "±180", "0-360"],
)
@pytest.mark.parametrize("shift", [179.75, -0.25])
def test_b_across_the_antimeridian_and_greenwich(shift, wrap):
    def move(xy):
        return np.column_stack([wrap(xy[:, 0] + shift), xy[:, 1]])

    layer = b(geometry=shapely.transform(LINE, move))
    same_as_b(layer, move(SITES))
    result = geohaz.hazard_map(layer, exceed="0.2g", cell="250m")
    assert result[NAME].size < 500_000
    np.testing.assert_allclose(sample(result, NAME, move(SITES[:3])), chance(b())[:3], rtol=0.02)


def test_b_at_latitude_85():
    def move(xy):
        heading, _, metres = plain.GEOD.inv(np.full(len(xy), 0.25), np.zeros(len(xy)), *xy.T)
        return np.column_stack(
            plain.GEOD.fwd(np.full(len(xy), 40), np.full(len(xy), 85), heading, metres)[:2]
        )

    layer = b(geometry=shapely.transform(LINE, move))
    same_as_b(layer, move(SITES), rtol=5e-4)
    np.testing.assert_allclose(
        sample(geohaz.hazard_map(layer, exceed="0.2g"), NAME, move(SITES[:3])),
        chance(b())[:3],
        rtol=0.02,
    )


@pytest.mark.parametrize(
    "changes", [{}, {"mfd": "gr"}, {"geometry": LINE.buffer(0.1), "dip_dir": None}]
)
def test_sites_half_the_world_away_change_nothing(changes):
    found = chance(b(**changes), [*SITES, (-179.75, 0.05), (100, 60)])
    np.testing.assert_array_equal(found, [*chance(b(**changes)), 0, 0])


def test_b_in_feet():
    feet = "+proj=tmerc +lon_0=1 +datum=WGS84 +units=us-ft"
    same_as_b(b().to_crs(feet), gpd.GeoSeries.from_xy(*SITES.T, crs=4326).to_crs(feet))
    result = geohaz.hazard_map(b(), **NEAR | {"cell": "200m"}, crs=feet)
    assert result.transform.a == pytest.approx(656.1667)
    np.testing.assert_allclose(sample(result, NAME, SITES), chance(b()), rtol=0.02)


def test_a_missing_crs_is_assumed_only_where_one_reading_fits(tmp_path):
    for name, layer in (("degrees", b()), ("metres", b().to_crs(32631))):
        layer.to_file(tmp_path / f"{name}.shp")
        (tmp_path / f"{name}.prj").unlink()
    with pytest.warns(GeohazWarning, match="degrees.shp has no CRS.*taken as WGS84"):
        same_as_b(tmp_path / "degrees.shp")
    with pytest.raises(GeohazError, match="metres.shp has no CRS.*--input-crs"):
        chance(tmp_path / "metres.shp")
    same_as_b(tmp_path / "metres.shp", input_crs="EPSG:32631")


@pytest.mark.parametrize(
    "layer, message",
    [
        (b().to_crs(32631).set_crs(4326, allow_override=True), "not in degrees.*--input-crs"),
        (
            b(geometry=LineString([(37.5, -122), (37.8, -122.3)])),
            "latitude -122; longitude comes first",
        ),
        (b().set_crs(32631, allow_override=True), "look like degrees"),
    ],
)
def test_coordinates_that_contradict_their_crs(layer, message):
    with pytest.raises(GeohazError, match=message):
        chance(layer)


def test_no_fault_within_reach_suggests_swapped_axes():
    with pytest.warns(GeohazWarning, match="swapped"):
        assert chance(b(), [(40, 10)]) == 0
    with pytest.warns(GeohazWarning, match="swapped"):
        assert (
            geohaz.hazard_map(b(), bounds=(40, 10, 41, 11), cell="5km", exceed="0.2g")[NAME].max()
            == 0
        )


def test_one_place_in_two_maps_has_one_ground_and_one_value():
    stripes = polygons(
        "unit", [(u, (x / 50, -1, (x + 1) / 50, 1)) for x, u in enumerate(["Qm", "Kg", "QTs"] * 8)]
    )
    options = {
        "geology": stripes,
        "cell": "300m",
        "exceed": "0.2g",
        "layers": "probability,amplification",
    }
    maps = [
        geohaz.hazard_map(b(), bounds=box, **options)
        for box in ((0.1, -0.2, 0.33, 0.1), (0.017, -0.41, 0.47, 0.23))
    ]
    places = np.random.default_rng(1).uniform((0.11, -0.19), (0.32, -0.01), (300, 2))
    for name in maps[0]:
        np.testing.assert_array_equal(*(sample(result, name, places) for result in maps))


@pytest.mark.parametrize(
    "options, message",
    [
        ({"cell": "0.01"}, "needs a size and a unit"),
        ({"cell": "1m", "bounds": (0, 0, 9, 9)}, r"cells: about [\d,]{15,}, above the limit"),
        ({"cell": "2m", "bounds": (0, 0, 1, 1)}, "values in memory.*out="),
        ({"bounds": (37, -122, 38, -121)}, "west south east north"),
        ({"cell": "100m", "crs": 4326}, "0.001deg"),
    ],
)
def test_impossible_grids_are_refused_at_once(options, message):
    with pytest.raises(GeohazError, match=message):
        geohaz.hazard_map(b(), **options)


def _map_of_b(_):
    return geohaz.hazard_map(b(), **NEAR)[NAME]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_two_threads_at_once_and_a_forked_pool():
    expected = _map_of_b(0)
    with ThreadPoolExecutor(2) as threads:
        found = list(threads.map(_map_of_b, range(4)))
    method = "fork" if sys.platform == "linux" else "spawn"
    with multiprocessing.get_context(method).Pool(2) as pool:
        found += pool.map_async(_map_of_b, range(2)).get(120)
    for values in found:
        np.testing.assert_array_equal(values, expected)


@pytest.mark.slow
def test_an_install_and_a_home_that_cannot_be_written(tmp_path):
    """Files stand where the cache folders would go, which stops even root from making them."""
    install = tmp_path / "site" / "geohaz"
    shutil.copytree(
        Path(geohaz.__file__).parent, install, ignore=shutil.ignore_patterns("__pycache__")
    )
    shutil.copytree(bundled.ROOT, install / "layers", dirs_exist_ok=True)
    for blocked in (install / "kernel" / "__pycache__", tmp_path / "home"):
        blocked.touch()
    b().to_file(tmp_path / "b.gpkg")
    env = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_", "MPL"))}
    env |= {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(install.parent)}
    words = [
        "map",
        "--faults",
        "b.gpkg",
        "--exceed",
        "0.2g",
        "--cell",
        "2km",
        "--bounds",
        *map(str, NEAR["bounds"]),
    ]
    subprocess.run(
        [sys.executable, "-m", "geohaz", *words],
        cwd=tmp_path,
        env=env,
        check=True,
        capture_output=True,
    )
    assert not list(install.rglob("*.nbi"))
    np.testing.assert_array_equal(geohaz.open_map(tmp_path / "geohaz-out")[NAME], _map_of_b(0))


@pytest.mark.parametrize(
    "parts, degrees",
    [
        ([LINE, LINE], 0.5),
        ([LINE, [(0, 0.005), (0.5, 0.005)]], 0.5),
        ([[(0, 0), (0.3, 0)], [(0.5, 0), (0.2, 0)]], 0.5),
        ([[(0, 0), (0.3, 0)], [(0.2, 0.02), (0.5, 0.02)]], 0.5),
        ([[(0, 0), (0.3, 0)], [(0.301, 0), (0.301, 0.2014)]], 0.5),
        ([LINE, [(0, 0.2), (0.5, 0.2)]], 1),
    ],
    ids=["twice", "side by side", "overlapping", "en echelon", "a corner", "far apart"],
)
def test_length_is_measured_along_the_fault(parts, degrees):
    found = geohaz.read_faults(b(geometry=MultiLineString(parts), mag=None, dip=90)).iloc[0]
    assert found["length_km"] == pytest.approx(degrees * 111.32, abs=0.1)
    assert found["mag"] == pytest.approx(4.07 + 0.98 * np.log10(degrees * 111.32 * 15), abs=0.002)


def test_a_strand_that_is_left_out_is_named():
    with pytest.warns(GeohazWarning, match="B: its line has strands side by side"):
        geohaz.read_faults(b(geometry=SAME_LINES["a strand beside it"]))
