"""Small parts whose errors would hardly show in a map. Each is held to a plain calculation."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from cases import b

import geohaz
from geohaz.geo import earth
from geohaz.io.read.places.people import _share_counted_twice
from geohaz.results import map_data, zonal
from geohaz.results.class_breaks import round_breaks
from geohaz.sources.kinds.points import PointSet, PointSources
from geohaz.sources.ruled_surface import RuledSurface


class Recorder(geohaz.GroundMotionModel):
    name, inputs, regions = "recorder", ("mag", "rrup", "ztor", "width", "vs30"), ("active",)

    def evaluate(self, imt, s):
        self.tops, self.widths = np.unique(s.ztor), np.unique(s.width)
        return -np.log(s.rrup + 10), 0.5


def test_an_areas_ruptures_are_spread_evenly_through_its_depths():
    zone = b(geometry=shapely.box(0, 0, 0.02, 0.02), mag=5, dip=90, top_km=2, bottom_km=20)
    geohaz.hazard_at([(0, 0)], zone, gmm=(model := Recorder()), exceed="0.1g", exact=True)
    room, count = 18 - model.widths[0], len(model.tops)
    assert count > 3
    assert model.tops == pytest.approx(2 + room * (np.arange(count) + 0.5) / count, abs=1e-4)


def test_the_top_of_a_sloping_sheet_is_its_shallowest_point():
    def edge(lon, depths):
        return np.column_stack([earth.to_xyz([lon, lon], [0, 0.5]), depths])

    sheet = RuledSurface.of([edge(0, [2, 8]), edge(0.3, [30, 30])])
    assert sheet.whole.top_km == pytest.approx([2], abs=0.01)


def test_a_set_of_points_repeats_at_one_over_its_total_rate():
    rates = np.array([[0.01, 0.002], [0.005, 0.003]])
    places, families = np.array([0.0, 1]), np.zeros(2, int)
    points = PointSet("", None, places, places, np.array([5.0, 6]), rates, None, families, families)
    assert PointSources.of("P", points).recur_yr == pytest.approx(50)


def test_a_site_that_only_some_ruptures_reach_is_not_called_out_of_reach():
    fault = b(mfd="gr", mag_min=5, geometry=shapely.LineString([(0, 0), (2, 0)]))
    sites = geohaz.hazard_at([(-0.2, 0), (-3, 0)], fault, exceed="0.01g", max_distance=50)
    assert any("1 of 2 sites" in caveat for caveat in sites.attrs["caveats"])


def test_a_disaggregated_level_has_the_return_period_of_its_chance():
    chance = geohaz.hazard_at([(0.25, 0.1)], b(), exceed="0.2g")["probability_pga_0.2g"][0]
    (means,) = geohaz.disaggregate([(0.25, 0.1)], b(), exceed="0.2g").attrs["means"]
    assert means["return_period"] == pytest.approx(-50 / math.log1p(-chance), rel=1e-3)


def test_breaks_are_the_round_steps_that_span_the_values():
    assert round_breaks(np.linspace(0.12, 0.68, 1000)) == [0.2, 0.3, 0.4, 0.5, 0.6]


def test_a_point_is_read_from_the_right_block_of_a_large_map(monkeypatch):
    monkeypatch.setattr(map_data, "BLOCK", 4)
    cells = np.arange(100.0).reshape(10, 10)
    grid = SimpleNamespace(cell=1, rows=range(10), cols=range(10))
    data = SimpleNamespace(grid=grid, rasters=map_data.InMemory({"a": cells}))
    x, y = np.array([0.5, 5.5, 9.5]), np.array([-0.5, -6.5, -9.5])
    assert list(zonal.values_at(data, "a", x, y)) == [0, 65, 99]


def test_a_port_is_judged_and_peopled_by_its_land():
    """Two thirds of the zone is water. Three quarters of its land is on the map."""
    port, water = np.array([shapely.box(0, 0, 12, 1)]), shapely.box(4, -1, 13, 2)
    frame = shapely.box(-99, -99, 3, 99)
    assert zonal.is_on_map(frame, port, np.array([0.75]), water)[0]
    assert not zonal.is_on_map(frame, port, np.array([11 / 12]), water)[0]
    by_class = zonal.people_by_class(np.array([[0.25]]), np.array([400.0]), port, water)
    assert by_class.tolist() == [pytest.approx([300, 100])]
    assert zonal.people_off_map(by_class, port, frame, water) == pytest.approx([100])


def test_no_more_than_everyone_is_counted_again():
    same = np.array([shapely.box(0, 0, 1, 1)] * 5)
    assert _share_counted_twice(np.ones(2), same[:2]) == pytest.approx(0.5)
    assert _share_counted_twice(np.ones(5), same) == 1
