"""What other countries' real models use."""

import math
import re
import shutil
import zipfile

import h5py
import numpy as np
import pytest
from jobs import DEPTHS, STYLE, branch_set, curves, point
from scipy.stats import truncnorm
from stand_ins import ABROAD, publishers

import geohaz
from geohaz import GeohazError
from geohaz.io.read.openquake import trees
from geohaz.sources.scaling import magnitude, rupture_area_km2

pytestmark = pytest.mark.filterwarnings("ignore::geohaz.GeohazWarning")

LABEL = "Active Shallow Crust"
ONE_M6 = "<arbitraryMFD><occurRates>0.01</occurRates><magnitudes>6</magnitudes></arbitraryMFD>"


def area(name, rates, west=0.0, south=-0.3):
    corners = [(west, south), (west + 0.6, south), (west + 0.6, south + 0.6), (west, south + 0.6)]
    return (
        f'<areaSource id="{name}" name="{name}" tectonicRegion="{LABEL}"><areaGeometry><Polygon>'
        f"<exterior><LinearRing><posList>{' '.join(map(str, np.ravel(corners)))}</posList>"
        f"</LinearRing></exterior></Polygon>{DEPTHS}</areaGeometry>{STYLE}"
        f'<incrementalMFD minMag="5" binWidth="0.01"><occurRates>{" ".join(map(str, rates))}'
        "</occurRates></incrementalMFD></areaSource>"
    )


def with_mfd(source, mfd):
    return source[: source.index("<truncGut")] + mfd + "</pointSource>"


def with_models(path, weights):
    """Give a job a tree of models, whose weights are by measure."""
    each = (
        f'<logicTreeBranch branchID="b{n}"><uncertaintyModel>{model}</uncertaintyModel>'
        + "".join(
            f"<uncertaintyWeight{imt and f' imt={imt!r}'}>{w}</uncertaintyWeight>"
            for imt, w in own.items()
        )
        + "</logicTreeBranch>"
        for n, (model, own) in enumerate(weights.items())
    )
    opening = branch_set("gmpeModel", {}, applyToTectonicRegionType=LABEL).split("</")[0]
    path.with_name("g.xml").write_text(
        f"<nrml><logicTree>{opening}{''.join(each)}</logicTreeBranchSet></logicTree></nrml>"
    )
    path.write_text(
        path.read_text().replace("gsim = BooreEtAl2014", "gsim_logic_tree_file = g.xml")
    )
    return path


@pytest.mark.parametrize("count", [3, 200])
def test_a_rate_may_be_as_small_as_a_number_can_be(job, count):
    tiny = [1e-25, 1e-300, 5e-324] * (count // 3)
    sources = area("a", [0.01, *tiny]) + area("b", tiny) + point("p", a=-400)
    found, expected = (curves(job(each), exact=True) for each in (sources, area("a", [0.01])))
    np.testing.assert_allclose(found, expected, rtol=1e-4)


@pytest.mark.parametrize(
    "old, new",
    [("AkkarEtAl2013", "AkkarEtAlRjb2014"), ("ChiouYoungs2014()", "ChiouYoungs2014")],
)
def test_an_old_name_gives_the_same_model(job, old, new):
    np.testing.assert_array_equal(curves(job(gsim=old)), curves(job(gsim=new)))


BY_MEASURE = {
    "BooreEtAl2014": {"": 0.5, "SA(1.0)": 0.2, "SA(10.0)": 1},
    "AkkarEtAlRjb2014": {"": 0.5, "SA(1.0)": 0.8, "SA(10.0)": 0},  # it ends at 4 s
}


@pytest.mark.parametrize("mean", ["probabilities", "rates"])
def test_each_measure_has_its_own_weights_and_a_weight_of_zero_needs_no_value(job, mean):
    levels = {"pga:0.1g": "bssa14-nobasin=0.5,akkar14=0.5", "sa10.0:0.001g": "bssa14-nobasin"}
    levels["sa1.0:0.05g"] = "bssa14-nobasin=0.2,akkar14=0.8"
    found = geohaz.hazard_at(
        preset=with_models(job(), BY_MEASURE),
        exceed=list(levels),
        return_period=475,
        imt=["pga", "sa1.0", "sa10.0"],
        fractiles=0.3,
        mean=mean,
    )
    for level, gmm in levels.items():
        options = {"exceed": level, "imt": level.split(":")[0], "return_period": 475}
        alone = geohaz.hazard_at(preset=job(), gmm=gmm, fractiles=0.3, mean=mean, **options)
        for name in alone.filter(regex="^probability|yr"):
            np.testing.assert_allclose(found[name], alone[name], rtol=1e-4)


def test_a_map_with_weights_by_measure_repeats_from_its_record(job, tmp_path):
    options = {"exceed": ["0.1g", "sa10.0:0.001g"], "cell": "1km"}
    first = geohaz.hazard_map(preset=with_models(job(), BY_MEASURE), out=tmp_path / "m", **options)
    again = geohaz.hazard_map(preset=tmp_path / "m")
    alone = geohaz.hazard_map(preset=job(), exact=True, **options)
    for name in first:
        np.testing.assert_array_equal(again[name], first[name])
    np.testing.assert_allclose(first[name], alone[name], rtol=0.01, atol=5e-5)


def test_weights_that_do_not_sum_to_one_at_a_measure_are_refused(job):
    weights = {"BooreEtAl2014": {"": 0.5, "PGV": 0.2}, "ChiouYoungs2014": {"": 0.5}}
    with pytest.raises(GeohazError, match="sum to 1, for PGV too"):
        curves(with_models(job(), weights))


def write_table(path, least_mag=5):
    """The median is 0.4 g at M 7 and 0.1 g at M 5, and halves from 0 to 100 km. SA falls as 1/T."""
    by_mag, by_km = np.array([0.1, 0.4]), np.array([1, 0.5, 0.01])[:, None, None]
    with h5py.File(path, "w") as file:
        file["Mw"] = [least_mag, 7.0]
        file["Distances"] = np.array([0, 100, 400.0])[:, None, None] * np.ones(2)
        file["Distances"].attrs["metric"] = "repi"
        file["IMLs/PGA"], file["IMLs/SA"] = by_km * by_mag, by_km * [[2], [0.5]] * by_mag
        file["IMLs/T"] = file["Total/T"] = [0.5, 2.0]
        file["Total/PGA"], file["Total/SA"] = np.full((3, 1, 2), 0.5), np.full((3, 2, 2), 0.7)


@pytest.mark.parametrize(
    "model", ['[GMPETable]\n gmpe_table = "t.hdf5"', "GMPETable(gmpe_table=t.hdf5)"]
)
def test_a_model_may_be_a_table(job, model):
    path = with_models(job(with_mfd(point("p"), ONE_M6)), {model: {"": 1}})
    write_table(path.with_name("t.hdf5"))
    (found,) = curves(path, [(0.45, 0)], exceed=["0.2g", "sa1.0:0.2g"])
    median = 0.2 * (1 - 0.5 * 0.45 * 111.3195 / 100)
    expected = [truncnorm(-3, 3).sf(math.log(0.2 / median) / sigma) for sigma in (0.5, 0.7)]
    assert found == pytest.approx(-np.expm1(-0.5 * np.array(expected)), 1e-3)


def test_a_table_refuses_what_it_does_not_hold(job, tmp_path):
    write_table(tmp_path / "t.hdf5", least_mag=6)
    gmm = f"table({tmp_path / 't.hdf5'})"
    with pytest.raises(GeohazError, match="starts at magnitude 6, and this run has 5.12"):
        curves(job(), gmm=gmm)
    with pytest.raises(GeohazError, match="periods from 0.5 to 2 s"):
        curves(job(point("p", least=6)), gmm=gmm, exceed="sa3.0:0.1g")
    (tmp_path / "t.hdf5").write_text("not a table")
    with pytest.raises(GeohazError, match="t.hdf5 is not a table of ground motions"):
        curves(job(), gmm=gmm)


def test_the_further_scaling_relations():
    """Allen and Hayes (2017), table 2, has the two lines."""
    name = "allen17-interface-bilinear"
    assert math.log10(rupture_area_km2(name, 8, 90)) == pytest.approx(-5.62 + 1.22 * 8)
    assert math.log10(rupture_area_km2(name, 9, 90)) == pytest.approx(2.23 + 0.31 * 9)
    size = {"length_km": 100, "width_km": 10, "rake": 0, "slip_mmyr": 1, "slip_m": 1}
    assert magnitude("area-mag-4.2", **size) == pytest.approx(7.2)


def test_a_relation_with_a_constant_is_read(job):
    def of(name):
        return curves(job(point("p").replace("WC1994", name)))

    np.testing.assert_allclose(of("CScalingMSR.C=4.0"), of("PeerMSR"), rtol=1e-6)


def zipped(path, name):
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("desktop.ini", "[.ShellClassInfo]")
        for file in path.parent.iterdir():
            archive.writestr(f"Model 2026\\{file.name}", file.read_bytes())
    return name


def test_a_job_in_a_zip_runs_and_its_map_repeats_without_the_cache(job, tmp_path, monkeypatch):
    monkeypatch.setenv("GEOHAZ_CACHE", str(tmp_path / "cache"))
    archive = zipped(job(), tmp_path / "model.zip")
    np.testing.assert_array_equal(curves(archive), curves(job()))
    first = geohaz.hazard_map(preset=archive, cell="5km", out=tmp_path / "m")
    shutil.rmtree(tmp_path / "cache")
    np.testing.assert_array_equal(
        geohaz.hazard_map(preset=tmp_path / "m")["probability_pga_0.2g"],
        first["probability_pga_0.2g"],
    )


def test_a_zip_of_several_jobs_names_them(job, tmp_path):
    path = job()
    shutil.copy(path, path.with_name("job_sa.ini"))
    path.rename(path.with_name("job_pga.ini"))
    with pytest.raises(GeohazError, match="several jobs .*job_(pga|sa).ini.*job_(pga|sa).ini"):
        curves(zipped(path, tmp_path / "model.zip"))


def test_one_refusal_lists_every_cause(job):
    many = "".join(point(f"p{n}").replace("<magScale", "<slipList/><magScale") for n in range(9))
    sources = many + point("q").replace("WC1994", "Invented1999") + point("r", greatest=4)
    sets = [branch_set("sourceModel", {"a.xml": 1}), branch_set("bACRelative", {"0.1": 1})]
    path = job(sources, sets, amplification_csv="a.csv", truncation_level="three")
    with_models(path, {"Invented2001": {"": 0.5}, "Invented2002": {"": 0.5}})
    with pytest.raises(GeohazError) as refusal:
        curves(path)
    for cause in (
        "has amplification_csv",
        "cannot read truncation_level",
        "the uncertainty bACRelative",
        "'p0', like 8 more, has slipList",
        "Invented1999",
        "'r' has a truncGutenbergRichterMFD with no earthquakes",
        "Invented2001",
        "Invented2002",
    ):
        assert str(refusal.value).count(cause) == 1, cause


def large_model():
    """Two areas, a grid of points in two distributions, and some points at their own depths."""
    rates = 0.002 * 10 ** (-0.01 * np.arange(0, 160))
    sources = area("West", rates * (np.arange(160) % 20 == 0)) + area("East", rates[:3], 0.6)
    for n in range(30):
        sources += point(f"g{n}", lon=0.03 * n, a=1.5 + 0.02 * n, b=1 - 0.1 * (n % 2))
    return sources + "".join(
        point(f"d{n}", lon=-0.1 * n, a=2).replace('depth="11"', f'depth="{12 + n}"')
        for n in range(4)
    )


def test_a_large_model_stays_whole_and_gives_what_its_rows_give(job, tmp_path):
    path = job(large_model())
    rows = geohaz.read_faults(preset=path)
    assert set(rows["kind"]) == {"area", "point", "points"}
    of_rows = curves(path, set="West.aspect=1.5", exact=True)  # an edit that changes nothing
    np.testing.assert_allclose(curves(path, exact=True), of_rows, rtol=1e-4)
    geohaz.hazard_map(preset=path, cell="10km", out=tmp_path / "m")
    saved = geohaz.read_faults(tmp_path / "m" / "faults.shp")
    assert sorted(saved["kind"]) == ["points", "whole-area", "whole-area"]
    np.testing.assert_array_equal(curves(path, faults=saved), curves(path))


def test_a_forecast_counts_the_part_of_a_whole_area_that_is_within_its_bounds(job):
    table = geohaz.forecast(preset=job(large_model()), bounds=(0.9, -1, 2, 1)).set_index("name")
    rate = (0.002 * 10 ** (-0.01 * np.arange(3))).sum() / 2
    assert table.loc["East", "probability"] == pytest.approx(-math.expm1(-50 * rate), 0.01)


@pytest.mark.slow
def test_a_city_abroad_gets_its_report_from_a_job_and_asks_no_census(
    job, publisher, data, tmp_path
):
    publisher.answer = publishers(ABROAD)
    sources = area("Flinders", 0.01 * (np.arange(160) % 40 == 0), 138.3, -35.2)
    path = job(sources, investigation_time=1, gsim="ZhaoEtAl2006Asc")  # that model gives no PGV
    result = geohaz.city("Adelaide, AU", preset=path, cell="2km", out=tmp_path / "city")
    assert result.settings["years"] == 50 and result.settings["vs30"] == "usgs-mosaic"
    assert all("vs30_mosaic" in path for path in publisher.asked)
    page = (tmp_path / "city" / "report" / "report.html").read_text(encoding="utf-8")
    assert "the area around Adelaide" in page and "Since 1900" in page
    assert "Intensity is found from PGA" in page


def test_the_sources_of_an_intensity_are_named_where_a_model_gives_no_pgv(job, cli):
    path = job(gsim="ZhaoEtAl2006Asc")
    assert (
        "all of the chance"
        in cli("sites", "--at", 0.1, 0.1, "--preset", path, "--exceed", "mmi6").stdout
    )


def test_an_empty_table_of_a_model_may_be_filled_afterwards(tmp_path):
    text = "[ModifiableGMPE]\n gmpe.Other = {}\n site_term = {}\n site_term.kind = 'base'"
    found = trees._name_and_parameters(text, tmp_path)
    assert found == ("ModifiableGMPE", {"gmpe": {"Other": {}}, "site_term": {"kind": "base"}})


def test_a_level_fault_and_tiny_earthquakes_are_read(job):
    edge = "<LineString><posList>0 {0} 10 0.3 {0} 10</posList></LineString>"
    level = (
        '<characteristicFaultSource id="f" name="f" tectonicRegion="Active Shallow Crust"><surface>'
        f"<complexFaultGeometry><faultTopEdge>{edge.format(0.2)}</faultTopEdge><faultBottomEdge>"
        f"{edge.format(0)}</faultBottomEdge></complexFaultGeometry></surface><rake>90</rake>"
        '<incrementalMFD minMag="7" binWidth="0.1"><occurRates>0.01</occurRates></incrementalMFD>'
        "</characteristicFaultSource>"
    )
    path = job(level + point("tiny", least=2.5, greatest=3.0))
    found = geohaz.scenario_at([(0.1, 0.1)], preset=path, fault="f")
    assert found["rjb_km"][0] == 0 and found["rrup_km"][0] == pytest.approx(10, abs=0.05)


def test_zones_that_share_a_name_are_told_apart_by_their_ids(job):
    zones = area("West", [0.01]) + area("East", [0.01], 0.6)
    path = job(re.sub('name="(West|East)"', 'name="zone"', zones))
    assert set(geohaz.read_faults(preset=path)["name"]) == {"zone #West", "zone #East"}
    assert set(geohaz.read_faults(preset=path, set="zone.aspect=3")["aspect"]) == {3}
