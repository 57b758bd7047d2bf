"""OpenQuake's classical jobs. tests/test_reference_published.py holds the example to OpenQuake."""

import itertools
import math
import re
import shutil
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from cases import centres
from jobs import DEPTHS, STYLE, branch_set, curves, point

import geohaz
from geohaz import GeohazError, GeohazWarning
from geohaz.gmm import hazardlib
from verification.common import ROOT

MARGIN = ROOT / "docs" / "examples" / "margin"


def moment_kept(a, b, greatest, new_b, new_greatest):
    """The a value that keeps the moment rate, by a fine sum."""

    def moment(slope, top):
        mags = np.linspace(5, top, 20_001)
        return np.trapezoid(slope * 10 ** ((1.5 - slope) * mags), mags)

    return a + math.log10(moment(b, greatest) / moment(new_b, new_greatest))


def test_the_mean_and_its_fractiles_are_over_every_path(job):
    """Two source models, of which each has uncertainties of its own, and an addition to both."""
    models = {
        "a.xml": point("p") + point("q", 0.4),
        "b.xml": point("r", 0.2, a=4),
        "c.xml": point("s", 0.6),
        "none.xml": "",
    }
    sets = [
        branch_set("sourceModel", {"a.xml": 0.7, "b.xml": 0.3}),
        branch_set(
            "bGRRelative", {"-0.1": 0.4, "0.2": 0.6}, applyToSources="p", applyToBranches="a.xml"
        ),
        branch_set("maxMagGRRelative", {"0": 0.5, "0.5": 0.5}, applyToSources="p"),
        branch_set("maxMagGRAbsolute", {"6.5": 0.2, "7.5": 0.8}, applyToSources="q r"),
        branch_set("extendModel", {"c.xml": 0.9, "none.xml": 0.1}),
    ]
    paths = {}
    for top, w in ((6.5, 0.2), (7.5, 0.8)):
        paths[point("r", 0.2, a=4, greatest=top)] = 0.3 * w
        for (b, v), more in itertools.product(((0.9, 0.4), (1.2, 0.6)), (7, 7.5)):
            p = point("p", a=moment_kept(3.5, 1, 7, b, more), b=b, greatest=more)
            paths[p + point("q", 0.4, greatest=top)] = 0.7 * w * v * 0.5
    paths = {
        path + more: w * v
        for path, w in paths.items()
        for more, v in ((models["c.xml"], 0.9), ("", 0.1))
    }
    each, weights = np.array([curves(job(path)) for path in paths]), list(paths.values())
    tree = job(models, sets, quantiles=0.333)
    found = curves(tree)
    np.testing.assert_allclose(found[:, :2], np.average(each, 0, weights), rtol=1e-4)
    fractile = np.quantile(each, 0.333, axis=0, weights=weights, method="inverted_cdf")
    np.testing.assert_allclose(found[:, 2:], fractile, rtol=1e-4)
    of_rates = -np.expm1(np.average(np.log1p(-each), 0, weights))
    np.testing.assert_allclose(curves(job(models, sets, use_rates="true")), of_rates, rtol=1e-4)
    forecasts = [geohaz.forecast(job(path), min_mag=6.6)["probability"].iloc[-1] for path in paths]
    whole = geohaz.forecast(preset=tree, min_mag=6.6)["probability"].iloc[-1]
    assert whole == pytest.approx(np.average(forecasts, 0, weights), rel=1e-4)
    np.testing.assert_allclose(curves(tree, faults=geohaz.read_faults(tree)), found, rtol=1e-6)


def test_thirty_sources_with_their_own_uncertainties_are_not_a_billion_paths(job):
    names = [f"p{n}" for n in range(30)]
    models = {
        "a.xml": "".join(point(name, n / 50, a=2) for n, name in enumerate(names)),
        "b.xml": point("r"),
    }
    sets = [
        branch_set("maxMagGRAbsolute", {"6": 0.5, "7": 0.5}, applyToSources=name) for name in names
    ]
    table = geohaz.read_faults(
        job(models, [branch_set("sourceModel", dict.fromkeys(models, 0.5)), *sets])
    )
    assert table["group"].nunique() == 31 and len(table) < 130


def test_many_points_are_their_point_sources(job, tmp_path):
    lons, a_values, tops = np.arange(25) / 40, np.linspace(2, 3, 25), np.tile([6, 7, 7, 6.5, 7], 5)
    singly = [
        point(f"p{n}", *row[:2], greatest=row[2]) for n, row in enumerate(zip(lons, a_values, tops))
    ]
    expected = 1 - np.prod([1 - curves(job("".join(singly[k::2]))) for k in (0, 1)], axis=0)
    multi = (
        '<multiPointSource id="m" name="Many"><multiPointGeometry>'
        f"<posList>{' '.join(f'{x} 0' for x in lons)}</posList>{DEPTHS}</multiPointGeometry>"
        f'{STYLE}<multiMFD kind="truncGutenbergRichterMFD" size="25">'
        f"<a_val>{' '.join(map(str, a_values))}</a_val><b_val>1</b_val><min_mag>5</min_mag>"
        f"<max_mag>{' '.join(map(str, tops))}</max_mag></multiMFD></multiPointSource>"
    )
    for path in (job("".join(singly)), job(multi)):
        np.testing.assert_allclose(curves(path), expected, rtol=1e-5)
    result = geohaz.hazard_map(
        preset=path, cell="5km", layers="all", exceed="0.2g", out=tmp_path / "map"
    )
    assert list(result.faults["kind"]) == ["points"]
    np.testing.assert_allclose(
        curves(path, faults=tmp_path / "map" / "faults.shp"), expected, rtol=1e-5
    )


def test_the_least_magnitude_and_the_ends_of_a_distribution(job):
    expected = curves(job(point("p", least=5.75, greatest=7.25)))
    found = curves(job(point("p", least=4.9, greatest=7.125), minimum_magnitude='{"default": 5.8}'))
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_site_takes_the_nearest_point_of_the_site_model(job):
    path = job(sites="0.1 0.1, 0.5 -0.2", site_model_file="ground.csv", gsim="ChiouYoungs2014",
               intensity_measure_types_and_levels="{'SA(2.0)': logscale(.01,.1,3)}")  # fmt: skip
    rows = "0.11,0.1,250,700,1\n0.5,-0.21,500,-999,0\n0.3,0,900,10,0\n"
    path.with_name("ground.csv").write_text(f"lon,lat,vs30,z1pt0,vs30measured\n{rows}")
    own = pd.DataFrame(
        {
            "lon": [0.1, 0.5],
            "lat": [0.1, -0.2],
            "vs30": [250, 500],
            "z1_km": [0.7, None],
            "vs30_measured": [1, 0],
        }
    )
    expected = curves(path, own, vs30=760)
    np.testing.assert_allclose(curves(path), expected, rtol=1e-6)
    result = geohaz.hazard_map(preset=path, cell="2km")
    rows, cols = np.random.default_rng(2).integers(0, 25, (2, 30))
    on_map = np.transpose([layer[rows, cols] for layer in result.values()])
    np.testing.assert_allclose(
        on_map, curves(path, centres(result, rows, cols)), rtol=0.01, atol=5e-5
    )


def test_options_beside_it_win(job):
    path = job(poes=0.1)
    assert list(geohaz.hazard_at(preset=path))[-1] == "pga_475yr"
    changed = {"gmm": "cy14", "vs30": 300, "years": 30, "truncation": 2, "exceed": "0.2g"}
    table = geohaz.hazard_at(preset=path, **changed)
    written = job(
        gsim="ChiouYoungs2014", reference_vs30_value=300, investigation_time=30, truncation_level=2
    )
    assert list(table)[-1] == "probability_pga_0.2g"
    np.testing.assert_allclose(table.iloc[:, -1], curves(written)[:, 1], rtol=1e-6)


@pytest.mark.parametrize(
    "keys, name",
    [
        ({"calculation_mode": "event_based"}, "event_based"),
        ({"amplification_csv": "a.csv"}, "amplification_csv"),
        ({"shift_hypo": "true"}, "shift_hypo"),
        ({"intensity_measure_types_and_levels": '{"IA": [1]}'}, "IA"),
        ({"intensity_measure_types_and_levels": '{"PGA": open("x")}'}, "only numbers, lists"),
        ({"sites": "0 0 -2"}, "a depth"),
        ({"sites": "0 east"}, "pairs of longitude and latitude"),
        ({"site_model_file": "gone.csv"}, "gone.csv does not exist"),
        ({"truncation_level": None}, "no truncation_level"),
        ({"gsim": "ToroEtAl2002"}, "oq:ToroEtAl2002 is not built in"),
        ({"sets": [branch_set("sourceModel", {"a.xml": 0.7})]}, "weights that sum to 0.7"),
        ({"sets": [branch_set("recomputeMmax", {"1": 1})]}, "recomputeMmax"),
        (
            {"sets": [branch_set("sourceModel", {"a.xml": 1}, applyToSourceType="x")]},
            "applyToSourceType",
        ),
        ({"models": "<kiteFaultSource/>"}, "kiteFaultSource"),
    ],
)
def test_what_is_not_read_is_refused_by_name(job, keys, name):
    with pytest.raises(GeohazError, match=name):
        curves(job(**keys))


def test_the_example_from_the_command_line(cli, tmp_path):
    """As Windows would save it."""
    folder = shutil.copytree(MARGIN, tmp_path / "a margin")
    text = (folder / "job.ini").read_text()
    (folder / "job.ini").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    coarse = ["--preset", folder / "job.ini", "--rupture-step", 3, "--exceed", "0.4g"]
    cli("map", *coarse, "--cell", "4km", "--out", "map")
    result = geohaz.open_map("map")
    rows, cols = np.random.default_rng(4).integers(0, 55, (2, 20))
    centres(result, rows, cols).to_file("sites.gpkg")
    cli("sites", "sites.gpkg", *coarse, "--exact", "--out", "exact.csv")
    exact = pd.read_csv("exact.csv")["probability_pga_0.4g"]
    np.testing.assert_allclose(
        result["probability_pga_0.4g"][rows, cols], exact, rtol=0.01, atol=5e-5
    )
    assert len(cli("sites", *coarse).stdout.splitlines()) == 1 + 8
    (folder / "sources.xml").write_text(
        re.sub('aValue="4.4"', 'aValue="4.5"', (MARGIN / "sources.xml").read_text())
    )
    with pytest.warns(GeohazWarning, match="sources.xml changed since"):
        geohaz.read_faults(preset="map")


@pytest.fixture
def library(monkeypatch):
    """A stand-in for OpenQuake's hazard library, whose one model takes one magnitude at a call."""

    class PGA:
        pass

    class Maker:
        REQUIRES_SITES_PARAMETERS = {"z1pt0", "siteclass"}
        REQUIRES_DISTANCES, REQUIRES_RUPTURE_PARAMETERS = {"rhypo"}, {"mag"}

        def __init__(self, models, imts, **parameters):
            self.gain = models[0].gain

        def new_ctx(self, size):
            fields = [("mag", float), ("rhypo", float), ("z1pt0", float), ("siteclass", "S1")]
            return np.zeros(size, fields).view(np.recarray)

        def get_mean_stds(self, contexts, split_by_mag):
            (s,) = contexts
            assert np.ptp(s.mag) == 0
            mean = s.mag - 6 - np.log(s.rhypo) + (s.siteclass == b"D") + s.z1pt0 / 1000 + self.gain
            return np.array([mean, np.full(len(s), 0.6)])[:, None, None]

    def gsim(text, basedir=""):
        given = tomllib.loads(text)["Invented2020"] if "=" in text else {}
        gain = given.get("gain", 0)
        if "gain_file" in given:  # OpenQuake keeps only the name of a full path
            file = Path(given["gain_file"])
            gain = float(Path(basedir, file.name if file.is_absolute() else file).read_text())
        return SimpleNamespace(gain=gain, DEFINED_FOR_INTENSITY_MEASURE_TYPES={PGA},
                               DEFINED_FOR_TECTONIC_REGION_TYPE="Active Shallow Crust")  # fmt: skip

    monkeypatch.setitem(sys.modules, "openquake.hazardlib.valid", SimpleNamespace(gsim=gsim))
    monkeypatch.setitem(
        sys.modules, "openquake.hazardlib.contexts", SimpleNamespace(simple_cmaker=Maker)
    )
    yield Maker
    for cached in (hazardlib.model_of, hazardlib._load, hazardlib._maker):
        cached.cache_clear()


def test_a_model_that_ignores_the_ground_is_not_said_to_be_on_soil(job, library, cli):
    library.REQUIRES_SITES_PARAMETERS = set()
    said = cli("sites", "--preset", job(gsim="Invented2020"), "--at", 0.1, 0.1, "--vs30", 200)
    assert "oq:Invented2020 ignores the ground" in said.stderr
    assert "may not fully reflect the soil there" in " ".join(said.output.split())
    assert "The ground is stiff soil" not in said.output


def test_a_models_file_lies_beside_its_job(job, library):
    sites = pd.DataFrame({"lon": [0.1, 0.5], "lat": 0.1, "siteclass": "D"})
    path = job(gsim='[Invented2020]\n  gain_file = "gain.txt"', reference_depth_to_1pt0km_per_sec=9)
    path.with_name("gain.txt").write_text("0.25")
    expected = curves(path, sites, gmm="oq:Invented2020(gain = 0.25)")
    np.testing.assert_array_equal(curves(path, sites), expected)


def test_a_model_of_openquakes_gets_its_inputs_and_no_site_factor(job, library):
    class Same(geohaz.GroundMotionModel):
        regions, inputs = ("active",), ("mag", "rhypo", "vs30")

        def evaluate(self, imt, s):
            return s.mag - 6 - np.log(s.rhypo) + 1 + 0.3 + 0.25, 0.6

    path = job(gsim="[Invented2020]\n  gain = 0.25", reference_depth_to_1pt0km_per_sec=300,
               reference_vs30_value=200)  # fmt: skip
    sites = pd.DataFrame({"lon": [0.1, 0.5], "lat": 0.1, "siteclass": "D"})
    expected = curves(path, sites[["lon", "lat"]], gmm=Same())
    np.testing.assert_allclose(curves(path, sites), expected, rtol=1e-5)
    np.testing.assert_allclose(
        curves(path, sites, gmm="oq:Invented2020(gain = 0.25)"), expected, rtol=1e-5
    )
    with pytest.raises(GeohazError, match="needs siteclass at every site"):
        curves(path)


@pytest.mark.parametrize("has_site_model", [False, True])
def test_a_reference_value_serves_the_sites_that_lack_its_column(job, library, has_site_model):
    keys = {"gsim": "Invented2020", "reference_depth_to_1pt0km_per_sec": 300}
    path = job(**keys, reference_siteclass="D", site_model_file="m.csv" if has_site_model else None)
    path.with_name("m.csv").write_text("lon,lat,vs30\n0.1,0.1,600\n0.5,0.1,600\n")
    sites = pd.DataFrame({"lon": [0.1, 0.5], "lat": 0.1})
    on = {name: curves(job(**keys), sites.assign(siteclass=name)) for name in "BD"}
    assert (on["D"] > 1.1 * on["B"]).all()
    np.testing.assert_allclose(curves(path, sites), on["D"], rtol=1e-6)
    np.testing.assert_allclose(curves(path, sites.assign(siteclass="B")), on["B"], rtol=1e-6)
    np.testing.assert_allclose(curves(path, sites, site_value="siteclass=B"), on["B"], rtol=1e-6)
    mapped = geohaz.hazard_map(preset=path, bounds=(0.1, 0.1, 0.14, 0.14), cell="2km")
    corner = centres(mapped, [0], [0]).to_frame("geometry").assign(siteclass="D")
    expected = curves(job(**keys), corner)[0, 1]
    assert mapped["probability_pga_0.2g"][0, 0] == pytest.approx(expected, rel=0.01)
    with pytest.warns(GeohazWarning, match="no model reads a further column xvf"):
        curves(path, sites, site_value={"xvf": 3})


def test_source_id_keeps_only_those_sources(job):
    both = point("p") + point("q", lon=0.3)
    np.testing.assert_array_equal(
        curves(job(both, source_id="q")), curves(job(point("q", lon=0.3)))
    )
    with pytest.raises(GeohazError, match="no source has the id r"):
        curves(job(both, source_id="q r"))


def test_a_branch_set_for_a_region_that_no_source_has_is_refused(job):
    misspelt = branch_set("bGRRelative", {0.1: 1}, applyToTectonicRegionType="Active Shalow Crust")
    path = job(sets=[branch_set("sourceModel", {"a.xml": 1}), misspelt])
    with pytest.raises(GeohazError, match="applies to the region 'Active Shalow Crust'"):
        geohaz.hazard_at(preset=path)


@pytest.mark.parametrize(
    "option, message",
    [({"vs30": 500}, "whole site model"), ({"backarc": True}, "gives every point's backarc")],
)
def test_an_option_beside_a_site_model_says_what_it_does(job, option, message):
    path = job(site_model_file="ground.csv")
    path.with_name("ground.csv").write_text("lon,lat,vs30,backarc\n0.1,0.1,400,0\n0.5,-0.2,600,1\n")
    with pytest.warns(GeohazWarning, match=message):
        geohaz.hazard_at(preset=path, **option)
