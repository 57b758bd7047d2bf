"""One fault digitised as many rows."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from cases import CASES, NAME, NEAR, b, chance, faults, south

import geohaz
from geohaz import GeohazError, GeohazWarning


def cut(count, gap=0.0, **columns):
    """B in pieces, shuffled, with every second one drawn backwards."""
    edges = np.linspace(0, 0.5, count + 1)
    ends = np.column_stack([edges[:-1], edges[1:] - gap])
    ends[-1, 1] = 0.5
    ends[::2] = ends[::2, ::-1]
    lines = [shapely.LineString([(start, 0), (end, 0)]) for start, end in ends]
    return faults(*({"geometry": line} | columns for line in lines)).sample(frac=1, random_state=1)


@pytest.mark.parametrize("file, figure", [("pieces", 0.177), ("pieces_recur", 0.039)])
def test_pieces_are_noticed_and_merged(file, figure):
    with pytest.warns(GeohazWarning, match="^Alder: .*pieces of one fault.*--merge-by name"):
        assert south(f"{file}.geojson") > 5 * figure
    assert south(f"{file}.geojson", merge_by="name") == pytest.approx(figure, abs=5e-4)


@pytest.mark.parametrize("gap", [0, 1e-6, 0.004, -0.003])
@pytest.mark.parametrize("columns", [{}, {"mag": None, "recur_yr": None, "slip_mmyr": 4}])
def test_order_direction_and_small_gaps_change_nothing(gap, columns):
    found = chance(cut(12, gap, **columns), merge_by="NAME", gmm="cy14")
    np.testing.assert_allclose(found, chance(b(**columns), gmm="cy14"), rtol=2e-3)


def test_a_wide_gap_stays_open_and_other_faults_stay_apart():
    far = {"geometry": shapely.LineString([(0.7, 0), (0.8, 0)])}
    layer = faults({"id": 1}, far | {"id": 1.0}, far | {"id": 2}, {"id": None}, far | {"id": None})
    lengths = geohaz.read_faults(layer, merge_by="id")["length_km"] / 111.32
    assert lengths.tolist() == pytest.approx([0.6, 0.1, 0.5, 0.1], abs=1e-4)


def test_pieces_that_differ_are_averaged_by_length_with_a_warning():
    east = {"geometry": shapely.LineString([(0.5, 0), (0.6, 0)]), "dip": 75, "recur_yr": 50}
    with pytest.warns(GeohazWarning, match="B: the merged pieces differ in recur_yr, dip"):
        (row,) = geohaz.read_faults(faults({}, east), merge_by="name").itertuples()
    assert (row.dip, 1 / row.recur_yr) == pytest.approx((50, (5 / 200 + 1 / 50) / 6))


def test_pieces_with_no_common_name_are_noticed():
    layer = cut(12, fault_no=7).drop(columns="name").assign(piece=range(12))
    with pytest.warns(GeohazWarning, match='--merge-by "fault_no"'):
        chance(layer)


@pytest.mark.filterwarnings("error:.*pieces of one:geohaz.errors.GeohazWarning")
def test_segments_and_alternative_earthquakes_are_no_pieces():
    east = {"geometry": shapely.LineString([(0.5, 0), (1, 0)])}
    for layer in (faults({}, {"mag": 6}), faults({}, east | {"name": "C"}), "murphy1992"):
        assert len(geohaz.read_faults(layer)) > 1


def test_a_merged_run_repeats_from_its_folder(tmp_path):
    first = geohaz.hazard_map(cut(5, 0.004), **NEAR, merge_by="name", out=tmp_path)
    np.testing.assert_allclose(geohaz.hazard_map(preset=tmp_path)[NAME], first[NAME], rtol=1e-6)


def test_a_column_that_is_not_there_or_joins_nothing():
    with pytest.raises(GeohazError, match="unknown column for --merge-by 'nme': did you mean"):
        south("pieces.geojson", merge_by="nme")
    numbered = gpd.read_file(CASES / "pieces.geojson").assign(fid=range(20))
    with pytest.warns(GeohazWarning) as caught:
        south(numbered, merge_by="fid")
    assert ["no effect" in str(caught[0].message), "by name" in str(caught[1].message)] == [
        True
    ] * 2


WEST_HALF, EAST_HALF = (shapely.LineString([(x, 0), (x + 0.25, 0)]) for x in (0, 0.25))


def test_a_rate_that_only_some_pieces_give_is_named():
    layer = faults(
        {"geometry": WEST_HALF}, {"geometry": EAST_HALF, "recur_yr": None, "slip_mmyr": 5}
    )
    with pytest.warns(GeohazWarning, match="differ in recur_yr, slip_mmyr"):
        chance(layer, merge_by="name")


def test_opposite_senses_and_sides_are_not_averaged():
    short = {"geometry": shapely.LineString([(0.5, 0), (0.9, 0)]), "rake": 180, "dip_dir": "N"}
    (row,) = geohaz.read_faults(faults({"rake": 0}, short), merge_by="name").itertuples()
    assert (row.rake, row.dip_dir) == (0, 180)


@pytest.mark.filterwarnings("error:.*pieces of one:geohaz.errors.GeohazWarning")
@pytest.mark.parametrize(
    "other", [{"geometry": shapely.LineString([(2, 0), (2.5, 0)])}, {"mag": 6}]
)
def test_distant_namesakes_and_other_earthquakes_on_the_line_are_not_merged(other):
    layer = faults({}, other)
    np.testing.assert_array_equal(chance(layer, merge_by="name"), chance(layer))


def test_pieces_whose_names_and_rates_differ_are_noticed():
    layer = cut(10).assign(name=list("abcdefghij"), recur_yr=np.arange(200, 210))
    with pytest.warns(GeohazWarning, match="pieces of one fault"):
        chance(layer)


def test_a_presets_merge_by_serves_faults_given_beside_it(tmp_path):
    (tmp_path / "p.toml").write_text('merge_by = "name"')
    assert south("pieces.geojson", preset=tmp_path / "p.toml") == pytest.approx(0.177, abs=5e-4)


@pytest.mark.parametrize("layers", [[b(), b(name="C")], ["murphy1992", "wgcep1990"]])
def test_sources_that_count_twice_are_named(layers):
    with pytest.warns(GeohazWarning, match="more than once"):
        geohaz.read_faults(layers)


def test_numbered_pieces_are_noticed_and_only_those_that_meet_are_merged():
    rate = {"mag": None, "recur_yr": None, "slip_mmyr": 4}
    pieces = cut(3, **rate).assign(name=["B 1", "B 2", "B-3"])
    with pytest.warns(GeohazWarning, match="^B: .*--merge-by numbered"):
        chance(pieces)
    np.testing.assert_allclose(chance(pieces, merge_by="numbered"), chance(b(**rate)), rtol=2e-3)
    beside = faults({"name": "B 4", "geometry": shapely.LineString([(0, 0.1), (0.5, 0.1)])} | rate)
    merged = geohaz.read_faults(pd.concat([pieces, beside]), merge_by="numbered")
    assert sorted(merged["name"]) == ["B", "B 4"]


@pytest.mark.filterwarnings("error:.*pieces of one:geohaz.errors.GeohazWarning")
def test_numbered_segments_with_their_own_earthquakes_are_no_pieces():
    segments = cut(2, mag=6.5).assign(name=["B 1", "B 2"], recur_yr=[100, 300])
    assert len(geohaz.read_faults(segments)) == 2
