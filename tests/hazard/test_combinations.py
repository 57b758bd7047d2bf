"""Every pair of kind of source, model, ground, truncation, output and route, held to `exact`."""

import itertools
import random

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import b, centres, faults, polygons, raster, write_system

import geohaz

BOUNDS = (0.16, -0.14, 0.34, 0.04)
ZONE = shapely.Polygon([(0.05, -0.2), (0.4, -0.15), (0.3, 0.1), (0.1, 0.05)])
MANY = {"mfd": "gr", "mag_min": 5.5, "recur_yr": 8}
TREE = {"group": "g", "weight": 0.5}


class Regional(geohaz.GroundMotionModel):
    """It depends on Rx even beside a vertical fault, as no built-in model does."""

    name, inputs, measures = "regional", ("mag", "rrup", "rx", "ztor"), ("pga", "sa")

    def evaluate(self, imt, s):
        wall = 0.2 * np.tanh(s.rx / 8) * np.exp(-s.rrup / 30)
        return -3.3 + 0.62 * s.mag + 0.02 * s.ztor - np.log(np.hypot(s.rrup, 7)) + wall, 0.55


def grid_file(folder):
    nodes = itertools.product((0.1, 0.2, 0.3, 0.4), (-0.2, -0.1, 0, 0.1))
    rows = "".join(f"{lon},{lat},0.5,0.3,0.2,0.01,0.002,0.0004\n" for lon, lat in nodes)
    (folder / "grid.csv").write_text(f"lon,lat,ss_wt,r_wt,n_wt,5.25,6.25,7.05\n{rows}")
    return folder / "grid.csv"


def patchwork(folder, low, high, dtype):
    values = np.random.default_rng(5).uniform(low, high, (12, 12)).astype(dtype)
    return raster(folder / "ground.tif", values, (0.1, -0.2, 0.4, 0.1))


SOURCES = {
    "vertical": lambda _: faults({"dip": 90}, {"dip": 90, "mag": 6, "recur_yr": 30, "name": "C"}),
    "tree": lambda _: faults(TREE | {"last_event": 1800}, TREE | {"mag": 6.4, "name": "C"}),
    "floating": lambda _: b(**MANY),
    "area": lambda _: b(geometry=ZONE, dip_dir=None, **MANY),
    "oriented": lambda _: b(geometry=ZONE, hypo_km=8, **MANY),
    "point": lambda _: b(geometry=shapely.Point(0.25, -0.05), dip_dir=None, **MANY),
    "system": write_system,
    "grid": grid_file,
}
MODELS = {
    "jb88": "jb88",
    "bssa14": "bssa14",
    "ngaw2": "ngaw2",
    "sadigh97": "sadigh97",
    "own": Regional(),
}
GROUNDS = {
    "rock": lambda _: {},
    "number": lambda _: {"vs30": 270, "z1_km": 0.6, "z25_km": 3.5, "vs30_measured": True},
    "polygons": lambda _: {
        "geology": polygons("unit", [("Qm", (0, -1, 0.24, 1)), ("Kg", (0.27, -1, 1, 1))])
    },
    "codes": lambda folder: {"geology": patchwork(folder, 1, 7, "uint8")},
    "vs30": lambda folder: {"vs30": patchwork(folder, 150, 1400, "float32")},
}
TRUNCATIONS = (0, 1, 2, 3, "inf")
OUTPUTS = {
    "probability": {"exceed": ["0.25g", "0.6g", "0.1g@rock"]},
    "curves": {"curves": True},
    "motion": {"return_period": [475, 2475]},
    "spectral": {"return_period": 975, "imt": ["sa0.2", "sa2.0"], "exceed": "sa1.0:0.2g"},
    "recurrence": {"exceed": "0.3g", "layers": "return_period"},
    "dominant": {"exceed": "0.3g", "layers": "dominant_fault"},
    "medians": {"exceed": "0.3g", "layers": "fault_count,max_motion,amplification"},
}
FACTORS = (SOURCES, MODELS, GROUNDS, TRUNCATIONS, OUTPUTS, ("map", "points"))


def pairs_in(case):
    return set(itertools.combinations(enumerate(case), 2))


EVERY = [case for case in itertools.product(*FACTORS) if not {"jb88", "spectral"} <= set(case)]


def covering():
    """A few cases that hold every pair between them, picked greedily from seeded samples."""
    seeded, cases = random.Random(10), []
    left = set().union(*map(pairs_in, EVERY))
    while left:
        (i, first), (j, second) = min(left, key=str)
        fitting = [case for case in EVERY if case[i] == first and case[j] == second]
        cases.append(max(seeded.sample(fitting, 120), key=lambda case: len(pairs_in(case) & left)))
        left -= pairs_in(cases[-1])
    return cases


def require_close(name, found, exact):
    """Within 1 %: of the value, or of 0.005 for a probability and 1e-5 a year for a rate."""
    if name.startswith("return_period"):
        found, exact, floor = 1 / found, 1 / exact, 1e-5
    else:
        floor = 0.005 if name.startswith("probability") else 0
    np.testing.assert_array_equal(np.isnan(found), np.isnan(exact), name)
    assert not (np.abs(found - exact) > 0.01 * np.maximum(exact, floor)).any(), name


@pytest.mark.parametrize("case", covering(), ids=lambda case: "-".join(map(str, case)))
def test_options_combine(case, tmp_path):
    source, model, ground, truncation, output, route = case
    options = {"faults": SOURCES[source](tmp_path), "gmm": MODELS[model], "truncation": truncation}
    options |= GROUNDS[ground](tmp_path) | OUTPUTS[output] | {"rupture_step": 4, "mag_step": 0.5}
    seeded = np.random.default_rng(11)
    if route == "map":
        result = geohaz.hazard_map(bounds=BOUNDS, cell="400m", **options)
        rows, cols = seeded.integers(next(iter(result.values())).shape, size=(40, 2)).T
        sites = centres(result, rows, cols)
        found = pd.DataFrame({name: values[rows, cols] for name, values in result.items()})
        if output == "dominant":
            found = found.map(lambda code: result.labels()[int(code)], na_action="ignore")
    else:
        sites = seeded.uniform(BOUNDS[:2], BOUNDS[2:], (1500, 2))
        found = geohaz.hazard_at(sites, **options).drop(columns=["lon", "lat", "geometry"])[:40]
    exact = geohaz.hazard_at(sites[:40], exact=True, **options)
    assert found.notna().any(axis=None)
    for name in found:
        if output == "dominant":
            assert found[name].fillna("").tolist() == exact[name].fillna("").tolist()
        else:
            require_close(name, found[name].to_numpy(float), exact[name].to_numpy(float))


def test_a_period_that_a_model_lacks_is_refused():
    with pytest.raises(geohaz.GeohazError, match="does not predict SA"):
        geohaz.hazard_map(b(), gmm="jb88", **OUTPUTS["spectral"])
