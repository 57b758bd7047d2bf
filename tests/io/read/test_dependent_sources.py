"""Non-parametric, exclusive, clustered, kite and multi-fault sources, against plain sums.

Every fault is vertical and runs east and west, so a site's Rjb is its distance north of the fault.
"""

import math

import h5py
import numpy as np
import plain
import pytest
from jobs import branch_set, point
from pyproj import Geod

import geohaz
from geohaz import GeohazError, GeohazWarning

pytestmark = pytest.mark.filterwarnings("ignore::geohaz.GeohazWarning")

SITE, LEVEL_G, CLOSE = (0.0, 0.2), 0.15, 2e-3
NEAR, FAR = 0.1, 0.0  # the latitudes of two faults


def q(mag, lat):
    """Return the chance that one earthquake brings the level to the site."""
    km = Geod(ellps="WGS84").inv(0, lat, *SITE)[2] / 1000
    return plain.exceeds(plain.jb88("pga", mag, km), LEVEL_G)


def chance(path, **options):
    table = geohaz.hazard_at([SITE], preset=path, gmm="jb88", exceed=f"{LEVEL_G}g@rock", **options)
    return table.filter(like="probability").iloc[0].to_numpy().squeeze()


def line(*numbers):
    return f"<LineString><posList>{' '.join(map(str, numbers))}</posList></LineString>"


def plane(lat):
    corners = {"topLeft": (-0.1, 0), "topRight": (0.1, 0), "bottomLeft": (-0.1, 12)}
    corners["bottomRight"] = (0.1, 12)
    each = (f'<{tag} lon="{x}" lat="{lat}" depth="{z}"/>' for tag, (x, z) in corners.items())
    return f"<planarSurface>{''.join(each)}</planarSurface>"


def kite(lat, west=-0.1, east=0.1):
    each = (f"<profile>{line(x, lat, 0, x, lat, 12)}</profile>" for x in (west, east))
    return f"<kiteSurface>{''.join(each)}</kiteSurface>"


def simple(lat):
    return (
        f"<simpleFaultGeometry>{line(-0.1, lat, 0.1, lat)}<dip>90</dip><upperSeismoDepth>0"
        "</upperSeismoDepth><lowerSeismoDepth>12</lowerSeismoDepth></simpleFaultGeometry>"
    )


def rupture(mag, lat, chances, tag="singlePlaneRupture", shape=plane):
    return (
        f'<{tag} probs_occur="{chances}"><magnitude>{mag}</magnitude><rake>0</rake>'
        f'<hypocenter lon="0" lat="{lat}" depth="6"/>{shape(lat)}</{tag}>'
    )


def listed(name, *ruptures, more=""):
    tag = "nonParametricSeismicSource"
    return f'<{tag} id="{name}" name="{name}" {more}>{"".join(ruptures)}</{tag}>'


def fault(name, mag, lat, rate):
    return (
        f'<characteristicFaultSource id="{name}" name="{name}"><arbitraryMFD><occurRates>{rate}'
        f"</occurRates><magnitudes>{mag}</magnitudes></arbitraryMFD><rake>0</rake><surface>"
        f"{simple(lat)}</surface></characteristicFaultSource>"
    )


def group(rules, *sources):
    return f'<sourceGroup name="g" tectonicRegion="Active" {rules}>{"".join(sources)}</sourceGroup>'


def complex_fault(lat):
    top, bottom = (line(-0.1, lat, z, 0.1, lat, z) for z in (0, 12))
    edges = f"<faultTopEdge>{top}</faultTopEdge><faultBottomEdge>{bottom}</faultBottomEdge>"
    return f"<complexFaultGeometry>{edges}</complexFaultGeometry>"


def cloud(lat):
    return [(x, lat, z) for z in (0, 6, 12) for x in np.linspace(-0.1, 0.1, 41).round(4)]


def gridded(lat):
    numbers = " ".join(map(str, np.ravel(cloud(lat))))
    return f"<griddedSurface><posList>{numbers}</posList></griddedSurface>"


@pytest.mark.parametrize(
    "tag, shape",
    [
        ("singlePlaneRupture", plane),
        ("multiPlanesRupture", lambda lat: plane(lat) + plane(lat - 0.3)),
        ("multiPlanesRupture", lambda lat: kite(lat, -0.3, -0.1) + kite(lat)),
        ("simpleFaultRupture", simple),
        ("complexFaultRupture", complex_fault),
        ("griddedRupture", gridded),
    ],
)
def test_a_rupture_may_happen_none_one_or_two_times(job, tag, shape):
    found = chance(job(listed("n", rupture(6.5, NEAR, "0.3 0.5 0.2", tag, shape))))
    missed = 1 - q(6.5, NEAR)
    assert found == pytest.approx(1 - (0.3 + 0.5 * missed + 0.2 * missed**2), CLOSE)


def test_rare_and_likely_ruptures_of_one_source_are_independent(job):
    rare = [rupture(7, FAR, "0.999 0.001")] * 30
    found = chance(job(listed("n", rupture(6, NEAR, "0.9 0.1"), *rare)))
    expected = 1 - (1 - 0.1 * q(6, NEAR)) * (1 - 0.001 * q(7, FAR)) ** 30
    assert found == pytest.approx(expected, CLOSE)


def test_another_window_keeps_the_annual_rate_and_says_so(job):
    with pytest.warns(GeohazWarning, match="chances of n for 50 years, and this run is for 100"):
        found = chance(job(listed("n", rupture(6.5, NEAR, "0.4 0.6"))), years=100)
    assert found == pytest.approx(1 - (1 - 0.6 * q(6.5, NEAR)) ** 2, CLOSE)


EXCLUSIVE = group(
    'src_interdep="mutex" srcs_weights="0.7 0.3" grp_probability="0.8"',
    listed("a", rupture(7, NEAR, "0 1"), rupture(6.5, FAR, "0.5 0.5")),
    fault("b", 6.5, NEAR, 0.02),
)


def of_exclusive():
    a = 1 - (1 - q(7, NEAR)) * (1 - 0.5 * q(6.5, FAR))
    return 0.8 * (0.7 * a + 0.3 * -math.expm1(-50 * 0.02 * q(6.5, NEAR)))


def test_exclusive_sources_are_no_branches_of_the_logic_tree(job):
    path = job(EXCLUSIVE + fault("c", 6, FAR, 0.01))
    expected = 1 - (1 - of_exclusive()) * math.exp(-0.5 * q(6, FAR))
    assert chance(path, fractiles=0.1) == pytest.approx([expected] * 2, CLOSE)
    assert chance(path, mean="rates") == pytest.approx(expected, CLOSE)


def test_a_cluster_of_faults_counts_an_exceedance_once(job):
    rules = 'cluster="true" tom="PoissonTOM" occurrence_rate="0.004"'
    found = chance(job(group(rules, fault("a", 7, NEAR, 1), fault("b", 7, FAR, 1))))
    of_any = 1 - (1 - q(7, NEAR)) * (1 - q(7, FAR))
    assert found == pytest.approx(-math.expm1(-50 * 0.004 * of_any), CLOSE)


def test_each_member_of_a_cluster_breaks_in_one_of_its_ways(job):
    rules = 'cluster="true" tom="PoissonTOM" occurrence_rate="0.01" rup_interdep="mutex"'
    members = [
        listed(name, rupture(6, lat, "0 1"), rupture(7, lat, "0 1"), more='rup_weights="0.25 0.75"')
        for name, lat in (("a", NEAR), ("b", FAR))
    ]
    of_none = math.prod(1 - 0.25 * q(6, lat) - 0.75 * q(7, lat) for lat in (NEAR, FAR))
    assert chance(job(group(rules, *members))) == pytest.approx(
        -math.expm1(-0.5 * (1 - of_none)), CLOSE
    )


def test_a_maps_saved_faults_keep_their_rules(job, tmp_path):
    options = {"gmm": "jb88", "exceed": f"{LEVEL_G}g@rock"}
    geohaz.hazard_map(preset=job(EXCLUSIVE), cell="5km", out=tmp_path / "m", **options)
    table = geohaz.hazard_at([SITE], tmp_path / "m" / "faults.shp", **options)
    assert table.filter(like="probability").iloc[0, 0] == pytest.approx(of_exclusive(), CLOSE)


@pytest.mark.parametrize("shape", [simple, kite])
def test_a_kite_fault_floats_as_a_simple_fault_does(job, shape):
    def source(tag, geometry):
        return (
            f'<{tag} id="k" name="k">{geometry}<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2'
            '</ruptAspectRatio><truncGutenbergRichterMFD aValue="3" bValue="1" minMag="5.5" '
            f'maxMag="6.5"/><rake>0</rake></{tag}>'
        )

    expected = chance(job(source("simpleFaultSource", simple(NEAR))))
    assert chance(job(source("kiteFaultSource", shape(NEAR)))) == pytest.approx(expected, 0.01)


BREAKS = [("1", 6.0, 0.2), ("2", 6.2, 0.003), ("1,2", 6.8, 0.002), ("0,1,2", 7.2, 0.001)]
BREAKS += [("0,2", 6.6, 0.002)]


def multi_fault(job, in_hdf5, **keys):
    each = (
        f'<multiPlanesRupture probs_occur="{1 - p} {p}"><magnitude>{mag}</magnitude>'
        f'<sectionIndexes indexes="{ids}"/><rake>0</rake></multiPlanesRupture>'
        for ids, mag, p in ([] if in_hdf5 else BREAKS)
    )
    source = f'<multiFaultSource id="m" name="m">{"".join(each)}</multiFaultSource>'
    path = job(source, [branch_set("sourceModel", {"a.xml s.xml": 1})], **keys)
    shapes = {"2": kite(FAR), "0": kite(FAR, 0.1, 0.3), "1": plane(NEAR)}
    sections = "".join(f'<section id="{name}">{one}</section>' for name, one in shapes.items())
    path.with_name("s.xml").write_text(f"<nrml><geometryModel>{sections}</geometryModel></nrml>")
    if in_hdf5:
        ids, mags, chances = zip(*BREAKS)
        with h5py.File(path.with_name("a.hdf5"), "w") as file:
            file["m/rupture_idxs"] = [one.replace(",", " ") for one in ids]
            file["m/mag"], file["m/rake"] = mags, np.zeros(len(mags))
            file["m/probs_occur"] = np.c_[1 - np.array(chances), chances]
    return path


@pytest.mark.parametrize("in_hdf5", [False, True])
def test_a_multi_fault_rupture_is_as_near_as_its_nearest_section(job, in_hdf5):
    each = [(p, q(mag, NEAR if "1" in ids else FAR)) for ids, mag, p in BREAKS]
    expected = 1 - math.prod(1 - p * exceeds for p, exceeds in each)
    assert chance(multi_fault(job, in_hdf5)) == pytest.approx(expected, CLOSE)
    as_poisson = 1 - math.prod((1 - p) ** exceeds for p, exceeds in each)
    found = chance(multi_fault(job, in_hdf5, infer_occur_rates="true"))
    assert found == pytest.approx(as_poisson, CLOSE)


def test_gridded_ruptures_may_lie_in_an_hdf5_file(job):
    path = job(listed("n"))
    with h5py.File(path.with_name("a.hdf5"), "w") as file:
        file["n/mesh3d"], file["n/slice"] = cloud(FAR) + cloud(NEAR), [[0, 123], [123, 246]]
        file["n/magnitude"], file["n/rake"] = [7.0, 6.0], [0.0, 0.0]
        file["n/hypocenter"] = [(0, FAR, 6), (0, NEAR, 6)]
        file["n/probs_occur"] = [[0.6, 0.4], [0.9, 0.1]]
    expected = 1 - (1 - 0.4 * q(7, FAR)) * (1 - 0.1 * q(6, NEAR))
    assert chance(path) == pytest.approx(expected, CLOSE)
    with pytest.raises(GeohazError, match="a gridded rupture has no rx"):
        geohaz.hazard_at([SITE], preset=path, gmm="cy14")


@pytest.mark.parametrize("which", ["exclusive", "multi-fault"])
def test_a_fast_map_is_within_one_percent_of_exact(job, which):
    path = job(EXCLUSIVE) if which == "exclusive" else multi_fault(job, in_hdf5=False)
    options = {"preset": path, "gmm": "ngaw2", "exceed": "0.2g", "return_period": 475}
    options |= {"bounds": (-0.2, -0.1, 0.2, 0.3), "cell": "800m"}
    fast, exact = geohaz.hazard_map(**options), geohaz.hazard_map(exact=True, **options)
    for name in fast:
        np.testing.assert_allclose(fast[name], exact[name], rtol=0.01, atol=5e-5)


@pytest.mark.parametrize(
    "sources, message",
    [
        (listed("n", rupture(6, NEAR, "0.5 0.4")), "probs_occur that are not shares of 1"),
        (listed("n"), "no ruptures, either in its XML or in a.hdf5"),
        (group('src_interdep="mutex" srcs_weights="1"', point("a"), point("b")), "srcs_weights"),
        (group('rup_interdep="mutex"', point("a")), "only a non-parametric source"),
        (group('rup_interdep="mutex"', listed("n", rupture(6, 0, "0 1"))), "needs rup_weights"),
        (group('cluster="true" occurrence_rate="1"', point("a")), "must be one rupture"),
        (group('cluster="true"', fault("a", 6, 0, 1)), "needs both cluster=true and"),
        (group('grp_probability="0.5"', point("a")), "only for exclusive"),
    ],
)
def test_rules_that_make_no_sense_are_refused(job, sources, message):
    with pytest.raises(GeohazError, match=message):
        chance(job(sources))
