"""Fault layers as other programs write them. Each has a plain twin that gives the right result."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from cases import FOUND, told

import geohaz
from geohaz import GeohazError


def chances(faults, sites, level="0.2g", **options):
    faults = FOUND / f"{faults}.geojson" if isinstance(faults, str) else faults
    table = geohaz.hazard_at(FOUND / f"{sites}.csv", faults, exceed=level, **options)
    return table.filter(like="probability").to_numpy()[:, 0]


def layer(*shapes, **columns):
    usual = {"name": "F", "mag": 7, "recur_yr": 200}
    return gpd.GeoDataFrame(usual | columns, range(len(shapes)), geometry=list(shapes), crs=4326)


def test_each_ring_of_a_shakemap_rupture_is_a_panel():
    found = chances("rupture_rings", "s2", "0.4g")
    assert found == pytest.approx(chances("rupture_parts_ok", "s2", "0.4g"), rel=1e-6)
    assert found[1] == pytest.approx(0.133, abs=0.001)


def test_a_true_hole_in_a_surface_is_named():
    outer = [(-117, 38.8, 0), (-117, 39.3, 0), (-116.8, 39.3, 15), (-116.8, 38.8, 15)]
    hole = [(-116.95, 39, 3.75), (-116.95, 39.1, 3.75), (-116.9, 39.1, 7.5), (-116.9, 39, 7.5)]
    with told("the holes in its surface were not used"):
        found = chances(layer(shapely.Polygon(outer, [hole]), rake=90), "s2")
    assert found == pytest.approx(chances(layer(shapely.Polygon(outer), rake=90), "s2"))


def test_uneven_edges_are_named_and_the_remedy_works():
    with told("its Z was not used"):
        chances("edges_uneven", "s4", "0.4g")
    found = chances("edges_uneven", "s4", "0.4g", set="*.kind=surface")
    assert found == pytest.approx(chances("edges_uneven_ok", "s4", "0.4g"))
    assert found[0] == pytest.approx(0.137, abs=0.001)


@pytest.mark.parametrize("edit", ["*.region=interface", "*.region?=interface"])
def test_an_edit_of_the_region_counts_as_a_column_would(edit):
    assert chances("edges_interface", "s3", set=edit)[1] == pytest.approx(0.1026, abs=2e-4)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.LineString([(-117, 38.8, 5), (-117, 39.3, 5)]),
        shapely.LineString([(-117, 38.8, -4000), (-117, 39.3, -4000)]),
        shapely.LineString([(-117, 38.8, 12000), (-117, 39.3, 14000)]),
        shapely.Point(-117, 39, 30),
        shapely.force_3d(shapely.box(-117.2, 38.8, -116.8, 39.2), -15000),
    ],
)
def test_a_z_that_could_be_a_depth_is_named(shape):
    with told("its Z was not used"):
        chances(layer(shape), "s2")


def test_contours_with_their_depth_in_a_column():
    found = chances("contours_depth_column", "s3")
    assert found == pytest.approx(chances("contours_z_ok", "s3"))
    assert found[1] == pytest.approx(0.107, abs=0.001)
    crustal = gpd.read_file(FOUND / "contours_depth_column.geojson").drop(columns="region")
    with told("as contours do") as caught:
        chances(crustal, "s3")
    assert not any("bottom_km=depth" in str(one.message) for one in caught)


def test_an_interface_that_reaches_300_km_is_doubted(cli):
    assert "reaches below 80 km" in cli("check", FOUND / "contours_to_300km.geojson").output


def test_a_column_whose_cells_name_a_region_is_offered():
    fault = layer(shapely.LineString([(-117, 38.8), (-117, 39.3)]), type="interface")
    with told('--column "region=type"'):
        chances(fault, "s2")


def test_the_remedy_for_pieces_names_the_column_that_works():
    ends = np.linspace(38.8, 39.3, 4)
    pieces = [shapely.LineString([(-117, a), (-117, b)]) for a, b in zip(ends, ends[1:])]
    faults = layer(*pieces, name=["a", "b", "c"], fullname="Long", slip_mmyr=2, dip=90)
    faults, named = faults.drop(columns=["mag", "recur_yr"]), {"column": "name=fullname"}
    with told("--merge-by fullname"):
        chances(faults, "s2", **named)
    whole = faults[:1].set_geometry([shapely.LineString([(-117, 38.8), (-117, 39.3)])], crs=4326)
    found = chances(faults, "s2", merge_by="fullname", **named)
    assert found == pytest.approx(chances(whole, "s2", **named), rel=1e-3)


@pytest.mark.parametrize("name", ["rupture_rings", "edges_uneven_ok"])
def test_a_null_vertex_never_drops_a_part(name, tmp_path):
    content = json.loads((FOUND / f"{name}.geojson").read_text())
    last = content["features"][0]["geometry"]["coordinates"]
    while isinstance(last[-1][0], list):
        last = last[-1]
    last[1][0] = None
    (path := Path(tmp_path / "f.geojson")).write_text(json.dumps(content))
    with pytest.raises(GeohazError, match="feature 1"):
        chances(path, "s2")


@pytest.mark.parametrize(
    "gmm, mag, lon, words",
    [
        ("zhao06", 9.3, -20.3, "9.3, but zhao06 covers 5 to 8.3"),
        ("bchydro16", 8.5, -13, "km, but bchydro16 covers 0 to 300"),
    ],
)
def test_the_subduction_models_warn_beyond_their_data(gmm, mag, lon, words):
    faults = gpd.read_file(FOUND / "contours_z_ok.geojson").assign(mag=mag)
    with told(words):
        geohaz.hazard_at([(lon, -30)], faults, gmm=gmm, exceed="0.1g")
