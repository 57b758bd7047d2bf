"""Nothing that may matter is dropped unsaid, and what a message offers works when it is typed."""

import io
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
import shapely
from cases import CASES, NAME, b, chance, faults, south
from typer.testing import CliRunner

import geohaz
from geohaz import GeohazError, GeohazWarning
from geohaz.cli.main import app
from verification.common import ROOT

OFFER = r"""--(?:column|merge-by|set) (?:"[^"]+"|\w+=?)|--skip-invalid|--allow-incomplete"""


def offers(text):
    """The options that the warnings in some output offer, as words."""
    warnings = (line for line in text.splitlines() if line.startswith("warning: "))
    return [w for line in warnings for offer in re.findall(OFFER, line) for w in shlex.split(offer)]


def at_south(run):
    return float(pd.read_csv(io.StringIO(run.stdout))[NAME][0])


def test_hints_offer_the_middle_columns_and_are_shown_with_a_refusal(cli):
    words = ["sites", CASES / "site.csv", "--faults", CASES / "mssm.geojson", "--exceed", "0.2g"]
    offered = offers(cli(*words, status=2).stderr)
    assert set(offered[1::2]) == {
        "dip=dip_int",
        "mag=mag_int",
        "recur_yr=ri_int",
        "slip_mmyr=slip_rate",
    }
    run = cli(*words, *offered, "--set", "*.rake=-90")  # the file, of a rift, gives no rake
    assert at_south(run) == pytest.approx(0.0137, abs=5e-5) and not offers(run.stderr)


@pytest.mark.parametrize(
    "columns, offered",
    [
        ({"SR_min": 1, "SR_max": 9, "SR_mean": 5}, "slip_mmyr=SR_mean"),
        ({"slip_err": 1, "SlipRate": 5}, "slip_mmyr=SlipRate"),
        ({"rate_cm_yr": 0.5, "rate": 5, "rate_class": "fast"}, "slip_mmyr=rate"),
        ({"MinDepth": 2, "MaxDepth": 12}, "top_km=MinDepth"),
        ({"MinDepth": 2, "MaxDepth": 12}, "bottom_km=MaxDepth"),
        ({"depth_lower": 9, "depth_int": 12, "depth_upper": 15}, "bottom_km=depth_int"),
        ({"Kinematics": "Normal"}, "sense=Kinematics"),
        ({"Type": "Thrust"}, "sense=Type"),
        ({"VSlipRate": 1}, "vert_slip_rate=VSlipRate"),
        ({"CreepRate": 1}, "creep_mmyr=CreepRate"),
        ({"MRE_year": 1868}, "last_event=MRE_year"),
        ({"max_mag": 7.4, "mag_pref": 7}, "mag=mag_pref"),
        ({"slip_rate_low": 1, "slip_rate_high": 9}, None),
        ({"ri_ka": 2}, None),
        ({"Depth_m": 12000}, None),
        ({"Width": 12}, None),
    ],
)
def test_a_column_that_may_matter_is_named_and_the_best_is_offered(columns, offered):
    layer = b(**columns)[["name", "recur_yr", "geometry", *columns]]
    with pytest.warns(GeohazWarning) as caught:
        geohaz.read_faults(layer)
    text = " ".join(str(w.message) for w in caught)
    if offered is None:
        assert all(heading in text for heading in columns) and "--column" not in text
    else:
        assert f'--column "{offered}"' in text
        assert len(geohaz.read_faults(layer.assign(slip_mmyr=5), column=offered)) == 1


@pytest.mark.filterwarnings("error::geohaz.errors.GeohazWarning")
def test_bounds_notes_and_declined_columns_raise_no_warning():
    layer = b(Dip_min=30, Dip_max=60, dip_err=5, author="me", image="a.png", accurate="yes")
    assert len(geohaz.read_faults(layer.assign(slip_rate=3), column="slip_mmyr=")) == 1


def test_fault_planes_are_not_steered_into_being_areas(cli):
    run = cli("sites", CASES / "site.csv", "--faults", CASES / "planes.geojson", status=2)
    assert "looks like a fault plane" in run.stderr and "top edge as a line" in run.stderr
    assert not offers(run.stderr) and "recur_yr" not in run.stderr
    sloping = shapely.Polygon([(0, 0, 0), (0.5, 0, 0), (0.5, -0.1, -15), (0, -0.1, -15)])
    assert geohaz.read_faults(b(geometry=sloping))["kind"][0] == "surface"
    uneven = shapely.Polygon([(0, 0, 0), (0.5, 0, 0), (0.5, -0.1, -9), (0, -0.1, -15)])
    with pytest.warns(GeohazWarning, match="B: it looks like a fault plane"):
        geohaz.read_faults(b(geometry=uneven))


def test_a_join_applies_to_a_bundled_layer(tmp_path):
    (tmp_path / "mine.csv").write_text("name,recur_yr\nHayward C,123\n")
    join = f"{tmp_path / 'mine.csv'}:name"
    found = geohaz.read_faults(["murphy1992", b().drop(columns="name")], join=join)
    assert found.set_index("name").loc["Hayward C", "recur_yr"] == 123
    with pytest.raises(GeohazError, match="gone.csv.* does not exist"):
        geohaz.read_faults("murphy1992", join="gone.csv:name")
    with pytest.raises(GeohazError, match="fits no fault layer"):
        geohaz.read_faults("nshm2023-grid", join=join)


FLOATING = (ROOT / "verification/openquake/floating.xml").read_text("utf-8")
ZONES = (ROOT / "verification/openquake/zones.xml").read_text("utf-8")


@pytest.mark.parametrize(
    "model, old, new, name",
    [
        (FLOATING, "<sourceGroup ", '<sourceGroup tom="NegativeBinomialTOM" ', "NegativeBinomial"),
        (FLOATING, "<simpleFaultSource ", '<simpleFaultSource tom="X" ', "tom=X"),
        (FLOATING, "<rake>", '<hypoList><hypo alongStrike="0.2"/></hypoList><rake>', "hypoList"),
        (FLOATING, "<rake>", "<slipList/><rake>", "slipList"),
        (FLOATING, "<rake>", "<hypoDepthDist/><rake>", "hypoDepthDist"),
        (FLOATING, "<rake>", "<rake>0</rake><rake>", "a further rake"),
        (ZONES, "<hypoDepth ", '<hypoDepth fixedDipFrac="0.5" ', "fixedDipFrac"),
        (ZONES, "</gml:exterior>", "</gml:exterior><gml:interior/>", "interior"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_what_is_not_read_in_nrml_is_refused_by_name(tmp_path, model, old, new, name):
    assert old in model
    (tmp_path / "model.xml").write_text(model.replace(old, new))
    with pytest.raises(GeohazError, match=name):
        geohaz.read_faults(tmp_path / "model.xml")


@pytest.mark.parametrize("name", ["model.nrml", "model.txt"])
def test_nrml_under_another_suffix(tmp_path, name):
    Path(tmp_path / name).write_text(FLOATING)
    found, expected = map(
        geohaz.read_faults, (tmp_path / name, ROOT / "verification/openquake/floating.xml")
    )
    pd.testing.assert_frame_equal(found, expected)


EAST = shapely.LineString([(0.5, 0), (0.52, 0)])
FARTHER = shapely.LineString([(0.52, 0), (0.54, 0)])
AT_B = "lon,lat\n0.25,0.1\n"
# A layer, a table of sites, further options, the words of a message, and the remedy that it holds.
TROUBLES = {
    "pieces": (
        faults({"geometry": EAST}, {"geometry": FARTHER}),
        AT_B,
        [],
        "pieces",
        "--merge-by name",
    ),
    "unnamed pieces": (
        faults({"geometry": EAST}, {"geometry": FARTHER}).drop(columns="name"),
        AT_B,
        [],
        "pieces",
        '--set "*.name=Fault" --merge-by name',
    ),
    "unknown sense": (b(rake=None, slip_type="?!"), AT_B, [], "known sense", '--set "B.rake=90"'),
    "contradicted rake": (
        b(rake=270, slip_type="Reverse"),
        AT_B,
        [],
        "contradicts",
        "--column rake=",
    ),
    "no rate": (b(recur_yr=None), AT_B, [], "has a rate", '--set "*.slip_mmyr=1"'),
    "one bad row": (faults({}, {"mag": 12}), AT_B, [], "out of range", "--skip-invalid"),
    "idle edit": (b(), AT_B, ["--set", "B.slip_mmyr=3"], "no effect", '--set "B.recur_yr="'),
    "no position": (b(), AT_B + ",1\n", [], "not a number", "--skip-invalid"),
    "flats": (b(), "lon,lat,unit\n0,0,4B\n", [], "unknown unit", "--column unit="),
    "vs30": (b(), "lon,lat,Vs30_best\n0,0,300\n", [], "not taken", '--column "vs30=Vs30_best"'),
    "metres": (b(), "x,y\n194000,11000\n", [], "has no CRS", "--input-crs EPSG:32610"),
    "cover": ("murphy1992", AT_B, [], "add --allow", "--allow-incomplete"),
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_remedy_works_when_it_is_typed(tmp_path, trouble):
    layer, sites, options, cause, remedy = TROUBLES[trouble]
    (tmp_path / "s.csv").write_text(sites)
    if not isinstance(layer, str):
        layer.to_file(tmp_path / "f.gpkg")
        layer = tmp_path / "f.gpkg"
    words = ["sites", str(tmp_path / "s.csv"), "--faults", str(layer), *options]
    before = CliRunner().invoke(app, words).stderr
    assert cause in before and remedy in before
    after = CliRunner().invoke(app, words + shlex.split(remedy))
    assert after.exit_code == 0 and cause not in after.stderr


@pytest.mark.parametrize(
    "ours, heading, cell, value",
    [
        ("recur_yr", "RI_ka", 2.5, 2500),
        ("slip_mmyr", "slip_rate_cm_yr", "0.5", 5),
        ("bottom_km", "Depth (m)", 12000, 12),
        ("slip_mmyr", "slip", "5 +2/-1", 5),
        ("last_event", "MRE", "1200 BP", 750),
    ],
)
def test_a_unit_in_a_heading_or_a_cell_is_obeyed(ours, heading, cell, value):
    found = geohaz.read_faults(b(**{heading: cell}), column={ours: heading})
    assert found[ours][0] == pytest.approx(value)


def test_a_vs30_in_feet_is_converted():
    sites = pd.DataFrame({"lon": [0], "lat": 0.2, "Vs30 (ft/s)": 1000})
    found = chance(b(), sites, column="vs30=Vs30 (ft/s)")
    assert found == pytest.approx(chance(b(), (0, 0.2), vs30=304.8))


def test_ground_columns_of_a_layer_that_is_not_of_sites_are_named():
    with pytest.warns(GeohazWarning, match="z1pt0, z2pt5, vs30measured went unused"):
        south("plain.geojson", vs30=CASES / "oq_site_model.csv")
