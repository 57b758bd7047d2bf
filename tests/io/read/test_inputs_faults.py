"""Fault layers as they really come."""

import logging
import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import COLUMNS, LINE, b, chance, faults, same_as_b

import geohaz
from geohaz import GeohazError, GeohazWarning
from geohaz.inputs import limits
from verification.common import ROOT


@pytest.mark.parametrize(
    "suffix, driver",
    [
        ("shp", None),
        ("gpkg", None),
        ("geojson", None),
        ("fgb", None),
        ("kml", "KML"),
        ("tab", "MapInfo File"),
        ("mif", "MapInfo File"),
    ],
)
@pytest.mark.parametrize("crs", [4326, 32631])
def test_vector_formats(tmp_path, suffix, driver, crs):
    b().to_crs(crs).rename(columns={"mag": "MAG"}).to_file(tmp_path / f"b.{suffix}", driver=driver)
    same_as_b(tmp_path / f"b.{suffix}", rtol=1e-3)


def test_tables_with_wkt(tmp_path):
    table = pd.DataFrame([COLUMNS | {"mag": 7.0, "WKT": LINE.wkt}])
    table.to_excel(tmp_path / "b.xlsx", index=False, startrow=2)
    table.to_csv(tmp_path / "b.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    table.assign(WKT=b().to_crs(32631).geometry[0].wkt).to_csv(tmp_path / "utm.csv", index=False)
    same_as_b(tmp_path / "b.xlsx")
    same_as_b(tmp_path / "b.csv")
    same_as_b(tmp_path / "utm.csv", input_crs=32631)


def test_a_zipped_shapefile_and_its_limit(tmp_path, monkeypatch):
    b().to_file(tmp_path / "b.shp")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in tmp_path.glob("b.*"):
            archive.write(path, f"my faults/{path.name}")
        archive.writestr("__MACOSX/my faults/._b.shp", "")
    same_as_b(tmp_path / "all.zip")
    monkeypatch.setattr(limits, "UNZIPPED_BYTES", 100)
    with pytest.raises(GeohazError, match=r"bytes unzipped: about [\d,]+, above the limit"):
        chance(tmp_path / "all.zip")


def test_the_limit_on_vertices(monkeypatch):
    monkeypatch.setattr(limits, "VERTICES", 10)
    with pytest.raises(GeohazError, match="vertices: about 51,"):
        chance(b(geometry=LINE.segmentize(0.01001)))


def test_a_geopackage_of_several_layers_needs_a_choice(tmp_path):
    path = tmp_path / "two.gpkg"
    b(mag=6).to_file(path, layer="old")
    b().to_file(path, layer="new")
    with pytest.raises(GeohazError, match="layers old, new; choose one as two.gpkg:LAYER"):
        chance(path)
    same_as_b(f"{path}:new")
    same_as_b(f"{path}|layername=new")


@pytest.mark.parametrize(
    "name, encoding, given",
    [("Düzce 龙门山", "UTF-8", None), ("Düzce", "cp1252", None), ("龙门山", "GBK", "gbk")],
)
@pytest.mark.parametrize("cpg", [True, False])
def test_names_are_kept(tmp_path, name, encoding, given, cpg):
    folder = tmp_path / "mes données"
    folder.mkdir()
    b(name=name).to_file(folder / "failles.shp", encoding=encoding)
    if not cpg:
        (folder / "failles.cpg").unlink()
    result = geohaz.hazard_map(
        folder / "failles.shp", encoding=given, cell="5km", out=folder / "carte é"
    )
    assert result.faults["name"].tolist() == [name]


@pytest.mark.parametrize(
    "column, cell, value, how",
    [
        ("dip", "(40,30,50)", 40, "preferred"),
        ("dip", "(90,)", 90, "preferred"),
        ("slip_mmyr", "(,1,3)", 2, "middle"),
        ("slip_mmyr", "1,5", 1.5, None),
        ("slip_mmyr", "0.2-1.0", 0.6, "middle"),
        ("slip_mmyr", "<0.2", 0.2, "bound"),
        ("slip_mmyr", "0.5 cm/yr", 5, None),
        ("slip_mmyr", "5 ± 2", 5, "central"),
        ("dip", "", 90, "missing"),
        ("dip", -999, 90, "missing"),
        ("rake", "−90", -90, None),
        ("rake", "Dextral-Normal", 180, "sense"),
        ("recur_yr", "1,200.5", 1200.5, None),
        ("last_event", "1868-10-21", 1868 + 294 / 366, None),
        ("last_event", "21 Oct 1868", 1868 + 294 / 366, None),
        ("last_event", pd.Timestamp("1906-04-18"), 1906 + 107 / 365, None),
        ("dip_dir", "south-west", 225, None),
    ],
)
def test_cells_as_people_write_them(column, cell, value, how, caplog):
    with caplog.at_level(logging.INFO, "geohaz"):
        assert geohaz.read_faults(b(**{column: cell}))[column][0] == pytest.approx(value)
    assert how is None or re.search(f"{column}: 1 value: .*{how}", caplog.text)


@pytest.mark.parametrize(
    "column, cell, value", [("dip", "50,70,40)", 50), ("slip_mmyr", "(1.6,1.4,1,8)", 1.6)]
)
def test_a_malformed_list_gives_its_first_value_with_a_warning(column, cell, value):
    with pytest.warns(GeohazWarning, match=f"B: {column} is a malformed list"):
        assert geohaz.read_faults(b(**{column: cell}))[column][0] == value


BAD_ROWS = [
    ({"dip": 0}, "dip '0' is out of range; give 1 to 90"),
    ({"top_km": 10, "bottom_km": 5}, "bottom_km '5' .*not below top_km"),
    ({"bottom_km": 15000}, "bottom_km '15000' is out of range"),
    ({"mag": 12}, "mag '12' is out of range"),
    ({"slip_mmyr": 2, "creep_mmyr": 3}, "creep_mmyr '3' is above slip_mmyr"),
    ({"recur_yr": None}, "rate is missing"),
    ({"recur_yr": "1,500"}, "could mean 1500 or 1.5"),
    ({"last_event": "03/04/1900"}, "day first or month first"),
    ({"renewal": "bpt"}, "needs a last_event"),
    ({"mfd": "zigzag"}, "mfd 'zigzag' is not one of"),
    ({"weight": 0.5}, "group is missing"),
    ({"geometry": None}, "geometry is missing"),
    ({"geometry": shapely.LineString([(1, 1), (1, 1)])}, "has no length"),
]


def test_every_bad_row_is_listed_at_once(cli, tmp_path):
    layer = faults({}, *(row | {"name": f"f{i}"} for i, (row, _) in enumerate(BAD_ROWS)))
    layer.astype({"recur_yr": str}).to_file("bad.gpkg")
    for command in ("map", "check"):
        lines = cli(command, "--faults", "bad.gpkg", status=2).stderr.splitlines()
        for i, (_, message) in enumerate(BAD_ROWS):
            assert any(
                re.search(f"bad.gpkg, feature {i + 2} 'f{i}': .*{message}", line) for line in lines
            ), message
    assert not (tmp_path / "geohaz-out").exists()


def test_a_late_event_and_weights_that_do_not_sum_to_one():
    with pytest.raises(GeohazError, match="last_event 2010 is after the start, 2000"):
        chance(b(last_event=2010), start=2000)
    with pytest.raises(GeohazError, match="group 'g'.*sums to 0.9"):
        chance(
            faults({"group": "g", "weight": 0.5}, {"group": "g", "weight": 0.4}), skip_invalid=True
        )


def test_faults_with_no_rate_are_never_dropped_silently():
    layer = faults({}, {"name": "unrated", "recur_yr": None})
    with pytest.raises(GeohazError, match="'unrated'.*--set.*--skip-invalid"):
        chance(layer)
    with pytest.warns(GeohazWarning, match=r"left out 1 of 2 faults as invalid \(unrated\)"):
        same_as_b(layer, skip_invalid=True)
    assert geohaz.read_faults(layer, set="*.recur_yr?=900")["recur_yr"].tolist() == [200, 900]


@pytest.mark.parametrize("model", ["normal", "lognormal", "bpt", "weibull"])
@pytest.mark.parametrize("sigma_p", [0, 0.3])
def test_renewal_is_finite_far_into_both_tails(model, sigma_p):
    rows = [
        {
            "name": str(n),
            "last_event": 2000 - 200 * n,
            "renewal": model,
            "sigma": 0.05,
            "sigma_p": sigma_p,
        }
        for n in (0, 10, 100)
    ]
    table = geohaz.forecast(faults(*rows), start=2000).set_index("name")
    assert ((table >= 0) & (table <= 1)).all(axis=None)
    assert table["probability"]["0"] < 1e-4 and (table["probability"][["10", "100"]] > 0.05).all()
    assert np.isfinite(chance(faults(*rows), start=2000)).all()


def test_what_if_edits():
    edited = geohaz.read_faults(
        preset="murphy1992-4d", set=["hayward c.mag=7.2", "*.sigma=0.4"]
    ).set_index("name")
    assert edited.loc["Hayward C", "mag"] == 7.2 and (edited["sigma"] == 0.4).all()
    assert edited.filter(like="San Andreas B", axis=0)["recur_yr"].item() == 184
    for edit, message in (
        ("Hayward.mag=7", "could be Hayward A"),
        ("Haywood C.mag=7", "did you mean 'Hayward C'"),
        ("*.size=7", "unknown column"),
    ):
        with pytest.raises(GeohazError, match=message):
            geohaz.read_faults("murphy1992", set=edit)
    with pytest.warns(GeohazWarning, match="the edited slip has no effect"):
        geohaz.read_faults("murphy1992", set="Concord.slip_mmyr=14")


def test_an_edit_carries_through_to_what_was_derived_from_it():
    layer = geohaz.read_faults(b(recur_yr=None, slip_mmyr=2))
    faster = geohaz.read_faults(layer.assign(slip_mmyr=4, last_event=1900)).iloc[0]
    assert (faster["recur_yr"], faster["renewal"]) == (
        pytest.approx(layer["recur_yr"][0] / 2),
        "bpt",
    )
    assert geohaz.read_faults(layer.assign(recur_yr=77))["recur_yr"][0] == 77


def test_the_callers_table_is_not_changed_and_its_own_columns_are_kept():
    layer = b(author="me", dip="(45,,)")
    before = layer.copy()
    assert geohaz.read_faults(layer, set="B.mag=6")["author"][0] == "me"
    pd.testing.assert_frame_equal(layer, before)


def test_a_unit_or_a_rake_convention_is_never_guessed():
    layer = b(slip_rate=0.5, Rake_Best=270).drop(columns=["recur_yr", "rake"])
    with (
        pytest.warns(GeohazWarning, match="slip_rate not taken"),
        pytest.raises(GeohazError, match="--column slip_mmyr="),
    ):
        geohaz.read_faults(layer)
    with pytest.warns(GeohazWarning, match="Rake_Best not taken for rake"):
        assert geohaz.read_faults(layer, column="slip_mmyr=SLIP_RATE")["slip_mmyr"][0] == 0.5
    with pytest.warns(GeohazWarning, match="270 is normal slip"):
        assert geohaz.read_faults(b(rake=270))["rake"][0] == -90
    with pytest.raises(GeohazError, match="contradicts the sense 'reverse'"):
        geohaz.read_faults(b(rake=270, Sense_Dom="reverse"))
    with pytest.raises(GeohazError, match="could each be mag"):
        geohaz.read_faults(b(Mw=7, Mmax=7.3).drop(columns="mag"))


def test_a_join(tmp_path):
    (tmp_path / "rates.csv").write_text("Rates, 2026\nID;recur_yr\n7;200,0\n8;50\n")
    layer = b(id=7.0).drop(columns="recur_yr")
    same_as_b(layer, join=f"{tmp_path / 'rates.csv'}:id")
    (tmp_path / "twice.csv").write_text("id,recur_yr\n7,200\n7,50\n")
    with pytest.raises(GeohazError, match="id 7 is on several rows"):
        chance(layer, join=f"{tmp_path / 'twice.csv'}:id")


def documented_commands():
    page = (ROOT / "docs" / "geologist.md").read_text("utf-8").replace("\\\n", "")
    return [
        shlex.split(line)[1:]
        for line in page.split("## Three real")[1].splitlines()
        if line.startswith("geohaz map")
    ]


@pytest.mark.parametrize(
    "index, count, name, expected",
    [
        (0, 68, "Bartlett Springs", {"slip_mmyr": 4, "dip": 90, "bottom_km": 14.5}),
        (1, None, "Tuxtla Fault", {"slip_mmyr": 6, "dip": 75, "dip_dir": 180, "rake": 0}),
        (
            2,
            None,
            "Uruti Ridge 2",
            {"slip_mmyr": 2, "dip": 40, "dip_dir": 315, "rake": 90, "bottom_km": 9},
        ),
    ],
)
@pytest.mark.slow
def test_the_documented_commands_for_three_real_databases(cli, data, index, count, name, expected):
    words = [
        str(data / "faults" / w) if re.search(r"\.(geojson|shp)", w) else w
        for w in documented_commands()[index]
    ]
    assert " as slip_mmyr" in cli(*words, "--cell", "5km").stdout
    result = geohaz.open_map("geohaz-out")
    assert result.faults.set_index("name").loc[name, list(expected)].to_dict() == expected
    assert count in (None, len(result.faults))
    assert (
        np.isfinite(result["probability_pga_0.1g"]).all()
        and result["probability_pga_0.1g"].max() > 0.3
    )


def test_check_shows_what_was_read_and_flags_a_wrong_budget(cli, tmp_path):
    far = shapely.LineString([(0, 1), (0.5, 1)])
    faults({"slip_mmyr": 5}, {"name": "Too fast", "slip_mmyr": 0.5, "geometry": far}).drop(
        columns="top_km"
    ).rename(columns={"dip": "DipDeg"}).to_file("f.shp")
    text = cli("check", "f.shp").stdout
    assert "DipDeg as dip" in text and "Defaulted: " in text and "top_km = 0 (2)" in text
    assert re.findall("Flagged: the earthquakes of '(.*)'", text) == ["Too fast"]
    assert (tmp_path / "geohaz-check.png").stat().st_size > 10_000


def test_check_shades_the_side_that_a_fault_dips_to():
    for side, sign in (("S", -1), ("N", 1)):
        ax = geohaz.check(b(dip_dir=side)).plot()
        (plane,) = (p.get_path().vertices[:, 1] for p in ax.patches if p.get_alpha() == 0.35)
        assert (plane[2:] - plane[:2]).mean() == pytest.approx(sign * 15_000, rel=0.01)


def test_overlapping_ruptures_share_their_slip_rate():
    flagged = geohaz.check("ncep1996").faults.query("disagrees")["code"]
    assert not {"A1", "A2", "A3", "C3", "C34", "C4"} & set(flagged)


def test_the_bundled_layers_hold_their_papers_sources():
    murphy, ncep = (
        geohaz.read_faults("murphy1992"),
        geohaz.read_faults("ncep1996").set_index("code"),
    )
    printed = pd.read_csv(ROOT / "layers/build/tables/murphy1992_appendix_b.csv")
    assert murphy["name"].tolist() == printed["name"].tolist()
    cut = ~printed["name"].str.startswith(("San Andreas A", "Browns Valley"))  # shorter traces
    np.testing.assert_allclose(murphy["length_km"][cut], printed["length_km"][cut], rtol=0.03)
    assert (
        len(ncep) == 62
        and (ncep["kind"] == "area").sum() == 4
        and ncep["float_km"].dropna().to_dict() == {"C1": 26}
    )
    assert ncep.filter(like="GV", axis=0)["dip_dir"].between(215, 285).all()
    lengths = pd.read_csv(ROOT / "layers/build/tables/shedlock1980_tables3_4.csv").query(
        "table == 4"
    )["length_km"]
    np.testing.assert_allclose(geohaz.read_faults("shedlock1980")["length_km"], lengths, rtol=0.01)


NRML = '<nrml xmlns="http://openquake.org/xmlns/nrml/0.5"><sourceModel>{}</sourceModel></nrml>'


@pytest.mark.parametrize(
    "body, message",
    [
        (
            '<volcanoSource name="Etna"/>',
            "volcanoSource 'Etna' is of a type that is not read",
        ),
        ('<sourceGroup name="g" src_interdep="mutex"/>', "sourceGroup 'g' needs srcs_weights"),
        (
            '<pointSource name="p"><magScaleRel>Invented1999</magScaleRel></pointSource>',
            "magScaleRel Invented1999",
        ),
        ("<oops", "not valid XML"),
    ],
)
def test_nrml_that_cannot_be_read_is_refused_by_name(tmp_path, body, message):
    (tmp_path / "model.xml").write_text(NRML.format(body))
    with pytest.raises(GeohazError, match=message):
        geohaz.read_faults(tmp_path / "model.xml")


@pytest.mark.parametrize(
    "old, new, message",
    [
        ('"Feature"', '"feature"', "only 1 of its 2"),
        ('"LineString"', '"Line"', "feature 1 is not valid"),
    ],
)
def test_a_malformed_geojson_feature_is_never_passed_over(tmp_path, old, new, message):
    (tmp_path / "f.geojson").write_text(faults({}, {}).to_json().replace(old, new, 1))
    with pytest.raises(GeohazError, match=message):
        chance(tmp_path / "f.geojson")


def test_a_fault_read_without_a_rate_is_not_saved_with_one(tmp_path):
    geohaz.scenario(b(recur_yr=None), cell="9km", out=tmp_path)
    with pytest.raises(GeohazError, match="no fault has a rate"):
        chance(tmp_path / "faults.shp")


def test_an_unreadable_edit_is_not_mended_by_leaving_its_fault_out():
    with pytest.raises(GeohazError, match="mag 'big'"):
        geohaz.read_faults("murphy1992", set="Hayward C.mag=big", skip_invalid=True)
    (problem,) = geohaz.check("murphy1992", set="Hayward C.mag=big", skip_invalid=True).problems
    assert "mag 'big'" in problem
