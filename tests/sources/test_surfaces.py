"""Faults that are drawn in three dimensions."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from cases import LINE, SITES, b, centres, chance, faults

import geohaz
from geohaz import GeohazError, GeohazWarning

SOUTH = -15 / 110.574  # where B's bottom edge lies
FLAT = dict.fromkeys(("dip", "dip_dir", "top_km", "bottom_km"))
EDGES = [
    [(0.0, -1.0, 6), (-0.3, 0.0, 7), (-0.1, 1.2, 6)],
    [(0.6, -0.9, 20), (0.4, 0.1, 22), (0.5, 1.1, 19)],
    [(1.0, -0.8, 45), (0.9, 0.0, 52), (1.1, 1.0, 44)],
]
TRENCH = FLAT | {"name": "Trench", "region": "interface", "mag": 8.5}
AROUND = np.array([(0.3, 0.2), (-0.9, 0.1), (1.6, -0.3), (0.5, 2.0), (0.95, 0.9), (4, -3)])


def plane(z=1.0):
    return [[(0, 0, 0), (0.5, 0, 0)], [(0, SOUTH, 15 * z), (0.5, SOUTH, 15 * z)]]


def ring(top, bottom):
    return shapely.Polygon([*top, *bottom[::-1]])


def trench(**changes):
    return b(**TRENCH | {"geometry": shapely.MultiLineString(EDGES)} | changes)


@pytest.mark.parametrize(
    "shapes",
    [
        [shapely.MultiLineString(plane())],
        [shapely.MultiLineString([plane(-1000)[1][::-1], plane()[0]])],
        [shapely.LineString(edge) for edge in plane(-1)],
        [ring(*plane(1000))],
        [shapely.MultiPolygon([ring(*plane(-1000)).reverse()])],
        [ring([(0, 0, 0), (0.2, 0, 0), (0.5, 0, 0)], [(0, SOUTH / 2, 7.5), *plane()[1]])],
    ],
    ids=["depth km", "height m", "rows", "polygon", "multipolygon", "more vertices"],
)
def test_a_plane_however_it_is_drawn_is_the_fault_of_its_line(shapes):
    layer = faults(*(FLAT | {"geometry": shape} for shape in shapes))
    np.testing.assert_allclose(chance(layer, gmm="ngaw2"), chance(b(), gmm="ngaw2"), rtol=0.005)


def test_in_a_projected_layer_and_with_a_slip_rate(tmp_path):
    rate = {"mag": None, "recur_yr": None, "slip_mmyr": 4}
    b(**FLAT | rate, geometry=ring(*plane(-1000))).to_crs(32631).to_file(tmp_path / "plane.shp")
    found, expected = map(geohaz.read_faults, (tmp_path / "plane.shp", b(**rate)))
    for column in ("mag", "recur_yr", "dip", "bottom_km", "length_km"):
        assert found[column][0] == pytest.approx(expected[column][0], rel=0.005)


@pytest.mark.parametrize("gmm", ["ngaw2", "akkar14-rhypo"])
def test_ruptures_float_on_a_plane_as_they_do_on_its_line(gmm):
    many = {"mfd": "gr", "mag_min": 6, "recur_yr": 20}
    drawn = b(**FLAT | many, geometry=ring(*plane()))
    np.testing.assert_allclose(chance(drawn, gmm=gmm), chance(b(**many), gmm=gmm), rtol=0.01)


def test_distances_to_a_curved_sheet_are_those_to_a_fine_cloud_of_its_points():
    geod, to_xyz = (
        pyproj.Geod(ellps="WGS84"),
        pyproj.Transformer.from_crs(4979, 4978, always_xy=True),
    )
    along, lines = np.linspace(0, 1, 900), []
    for lon, lat, km in map(np.transpose, EDGES):
        steps = np.hypot(geod.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[2] / 1000, np.diff(km))
        known = np.append(0, steps.cumsum()) / steps.sum()
        lines.append([np.interp(along, known, axis) for axis in (lon, lat, km)])
    cloud = np.concatenate([np.linspace(*pair, 300) for pair in zip(lines, lines[1:])])
    lon, lat, km = cloud.swapaxes(0, 1).reshape(3, -1)
    table = geohaz.scenario_at(AROUND, trench())
    for column, depth in (("rrup_km", km), ("rjb_km", 0 * km)):
        points = np.transpose(to_xyz.transform(lon, lat, -1000 * depth))
        expected = [
            np.linalg.norm(points - to_xyz.transform(*site, 0), axis=1).min() / 1000
            for site in AROUND
        ]
        np.testing.assert_allclose(table[column], expected, rtol=0.005, atol=0.2)
    assert table["rjb_km"][0] == 0 and table["rx_km"][1] < 0 < table["rx_km"][2]


def test_several_planes_break_together():
    west, east = (ring(*np.add(plane(), (shift, 0, 0)).tolist()) for shift in (0, 0.7))
    each = [
        geohaz.scenario_at(SITES, b(**FLAT, geometry=shape))["rrup_km"] for shape in (west, east)
    ]
    both = FLAT | {"geometry": shapely.MultiPolygon([west, east])}
    np.testing.assert_allclose(
        geohaz.scenario_at(SITES, b(**both))["rrup_km"], np.min(each, axis=0), atol=0.01
    )
    with pytest.raises(GeohazError, match="several planes, which can only break together"):
        chance(b(**both, mfd="gr"))


@pytest.mark.parametrize(
    "shape",
    [
        shapely.LineString([(0, 0, 120), (0.5, 0, 950)]),
        shapely.MultiLineString([[(0, 0, 12), (0.25, 0, 14)], [(0.25, 0, 14), (0.5, 0, 40)]]),
        shapely.MultiLineString([[(0, 0, 10), (0.5, 0, 25)], [(0.1, 0.01, 30), (0.4, 0.01, 55)]]),
        shapely.Polygon([(0, 0, 10), (0.5, 0, 300), (0.5, 0.4, 120), (0, 0.4, 45)]),
        shapely.Polygon([(0, 0, -900), (0.5, 0, -900), (0.5, 0.4, 1200), (0, 0.4, 1200)]),
    ],
)
def test_the_terrains_heights_change_nothing(shape):
    np.testing.assert_array_equal(
        chance(b(geometry=shape)), chance(b(geometry=shapely.force_2d(shape)))
    )


def test_an_interface_with_one_edge_is_told_so_and_edges_must_agree():
    with pytest.warns(GeohazWarning, match="its Z was not used"):
        chance(b(region="interface", geometry=shapely.force_3d(LINE, 8)))
    rows = [
        TRENCH | {"geometry": shapely.LineString(e), "mag": 8 + i / 4} for i, e in enumerate(EDGES)
    ]
    with pytest.raises(GeohazError, match="mag '8.25' differs from that of another edge"):
        chance(faults(*rows))


def test_an_interfaces_magnitude_follows_strasser():
    """Strasser and others (2010), for the 55.66 by 21.21 km of B."""
    table = geohaz.read_faults(b(**TRENCH | {"mag": None}, geometry=ring(*plane())))
    assert table["mag"][0] == pytest.approx(4.441 + 0.846 * np.log10(55.66 * 21.21), abs=0.002)


def test_its_map_is_within_one_per_cent_of_exact_and_its_folder_reads_back(tmp_path):
    floating = TRENCH | {"geometry": shapely.MultiLineString(EDGES), "mfd": "gr", "mag_min": 7.2}
    layer, options = faults(floating, {}), {"exceed": "0.2g", "mag_step": 0.3}
    result = geohaz.hazard_map(
        layer, bounds=(-0.6, -1, 1.4, 1), cell="800m", out=tmp_path, **options
    )
    rows, cols = np.random.default_rng(3).integers(0, 270, (2, 60))
    exact = chance(layer, centres(result, rows, cols), exact=True, **options)
    np.testing.assert_allclose(result["probability_pga_0.2g"][rows, cols], exact, rtol=0.01)
    assert list(gpd.read_file(tmp_path / "faults.shp")["kind"]) == ["surface", "fault"]
    for saved in (tmp_path / "faults.shp", result.faults, geohaz.read_faults(layer)):
        np.testing.assert_allclose(chance(saved, **options), chance(layer, **options), rtol=1e-5)


def test_a_forecast_counts_the_ruptures_that_pass_below_a_place():
    many = {"mfd": "floating", "mag": 6.5, "float_km": 15, "recur_yr": 100}
    found, expected = (
        geohaz.forecast(layer, bounds=(0.4, -1, 1, 1))["probability"].iloc[-1]
        for layer in (b(**FLAT | many, geometry=ring(*plane())), b(**many))
    )
    assert found == pytest.approx(expected, rel=0.1)  # its ruptures are tried some 4 km apart


@pytest.mark.parametrize("as_rows", [False, True])
@pytest.mark.parametrize("edge", range(3))
def test_an_edge_in_two_pieces_is_one_edge(edge, as_rows):
    lines = [*EDGES[:edge], EDGES[edge][:2], *EDGES[edge + 1 :], EDGES[edge][:0:-1]]
    layer = trench(geometry=shapely.MultiLineString(lines))
    layer = layer.explode() if as_rows else layer
    np.testing.assert_allclose(chance(layer, AROUND), chance(trench(), AROUND), rtol=1e-4)


@pytest.mark.parametrize("crs, z", [("EPSG:2227", -3280.833), ("EPSG:2227+5703", -1000)])
def test_z_has_the_unit_of_its_crs(crs, z):
    top = [(6e6, 2.1e6, 0), (6.1e6, 2.1e6, 0)]
    bottom = [(x, y - 15 * 3280.833, 15 * z) for x, y, _ in top]
    found = geohaz.check(faults(FLAT | {"geometry": ring(top, bottom)}, crs=crs))
    assert list(found.faults.loc[0, ["bottom_km", "dip"]]) == pytest.approx([15, 45], rel=0.005)
    assert any("in feet" in warning for warning in found.warnings) == (crs == "EPSG:2227")


def panels(shape):
    cuts = np.linspace(0, 0.5, 9)
    spans = (
        [[(x, y, z) for x in pair] for y, z in ((0, 0), (SOUTH, -15000))]
        for pair in zip(cuts, cuts[1:])
    )
    rate = {"mag": None, "recur_yr": None, "slip_mmyr": 4}
    return faults(*(FLAT | rate | {"geometry": shape(edges)} for edges in spans)), b(**rate)


@pytest.mark.parametrize("shape", [lambda edges: ring(*edges), shapely.MultiLineString])
def test_panels_are_doubted_and_can_be_merged(shape):
    layer, whole = panels(shape)
    with pytest.warns(GeohazWarning, match="join them with --merge-by name"):
        geohaz.read_faults(layer)
    np.testing.assert_allclose(chance(layer, merge_by="name"), chance(whole), rtol=0.005)


@pytest.mark.parametrize("kind", [None, "surface"])
@pytest.mark.parametrize(
    "lines",
    [
        [*plane(-1000), *zip(*plane(-1000))],
        [[(0, 0, 800), (0.2, 0, 1500), (0.5, 0, 400)], plane(-1000)[1]],
        [[(0, 0, 0.8), (0.2, 0, 1.5), (0.5, 0, 0.4)], plane(-1)[1]],
    ],
    ids=["wire frame", "top on the terrain", "the same in km"],
)
def test_a_wire_frame_and_a_top_on_the_terrain(lines, kind):
    layer = b(**FLAT, geometry=shapely.MultiLineString(lines), kind=kind)
    np.testing.assert_allclose(chance(layer, gmm="cy14"), chance(b(), gmm="cy14"), rtol=0.005)


def test_uneven_edges_that_are_left_flat_are_told_so():
    lines = [[(0, 0, -1), (0.5, 0, -3)], [(0, SOUTH, -9), (0.5, SOUTH, -15)]]
    with pytest.warns(GeohazWarning, match="its Z was not used"):
        geohaz.read_faults(b(geometry=shapely.MultiLineString(lines)))


def test_check_takes_planes_for_faults(cli):
    panels(lambda edges: ring(*edges))[0][:1].drop(columns="recur_yr").to_file("plane.gpkg")
    assert "as 3-D" in cli("check", "plane.gpkg").stdout
