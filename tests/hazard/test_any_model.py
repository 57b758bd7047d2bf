"""The 1 % bound for models that are not built in, and the spot check that guards it."""

import numpy as np
import pytest
import shapely
from cases import b, told
from scipy.interpolate import RegularGridInterpolator

import geohaz
from geohaz.gmm import tree
from geohaz.hazard.shortcuts import scales

MAP = {"bounds": (-0.1, -0.1, 0.2, 0.1), "cell": "1km", "exceed": ["0.3g", "0.5g", "0.8g"]}


def floating():
    line = shapely.LineString([(0, -0.3), (0, 0.3)])
    cells = {"mfd": "gr", "mag_min": 5, "mag": 7.2, "recur_yr": 5, "dip": 60, "dip_dir": 90}
    return b(geometry=line, bottom_km=20, **cells)


def plain(s, km):
    return -2.2 + 0.5 * s.mag - np.log(np.hypot(km, 7))


class Stepped(geohaz.GroundMotionModel):
    name, regions = "stepped", ("active",)

    def __init__(self, field, edge):
        self.field, self.edge, self.inputs = field, edge, ("mag", "rrup", "vs30", field)

    def evaluate(self, imt, s):
        return plain(s, s.rrup) - 0.5 * (getattr(s, self.field) < self.edge), 0.5


def worst_error(gmm, **options):
    fast, exact = (
        geohaz.hazard_map(floating(), gmm=gmm, exact=is_exact, **MAP | options)
        for is_exact in (False, True)
    )
    return max(np.max(np.abs(fast[n] - exact[n]) / np.maximum(exact[n], 0.005)) for n in exact)


@pytest.mark.parametrize(
    "field, edge", [("zhyp", 10), ("ztor", 4.2), ("width", 7), ("mag", 6.13), ("rrup", 12)]
)
def test_a_step_in_any_input(field, edge):
    assert worst_error(Stepped(field, edge)) < 0.01


class Tabled(geohaz.GroundMotionModel):
    name, regions, inputs = "tabled", ("active",), ("mag", "rjb", "vs30")

    def __init__(self, farthest_km):
        self.ranges = {"mag": (5, 7.2), "distance": (0, farthest_km)}
        mags, km = np.array([5, 7.2]), np.linspace(0, farthest_km, 2000)
        means = -2.2 + 0.5 * mags[:, None] - np.log(np.hypot(km, 7))
        self.table = RegularGridInterpolator((mags, km), means)

    def evaluate(self, imt, s):
        return self.table((s.mag, s.rjb)), 0.5


@pytest.mark.parametrize("farthest_km", [400, 100])
def test_a_table_is_never_asked_beyond_its_edges(farthest_km):
    assert worst_error(Tabled(farthest_km), return_period=475, cell="2km") < 0.01


@pytest.mark.parametrize("asked", [{}, {"exceed": None, "return_period": 2475}])
def test_the_spot_check_measures_an_error_that_got_through(monkeypatch, asked):
    monkeypatch.setattr(tree, "_is_built_in", lambda model: True)
    monkeypatch.setattr(scales, "_DEPTH_BIN_KM", 50)
    with told(r"spot check found \S+ \d+\.\d% off.*--exact"):
        geohaz.hazard_map(floating(), gmm=Stepped("zhyp", 10), **MAP | asked)


def test_the_spot_check_also_guards_sites(monkeypatch):
    monkeypatch.setattr(tree, "_is_built_in", lambda model: True)
    monkeypatch.setattr(scales, "_DEPTH_BIN_KM", 50)
    places = np.random.default_rng(1).uniform(-0.1, 0.1, (3000, 2))
    with told("spot check"):
        geohaz.hazard_at(places, floating(), gmm=Stepped("zhyp", 10), exceed=[".3g", ".5g", ".8g"])
