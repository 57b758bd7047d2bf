"""What a run assumed or lacked stays with its result, wherever that goes."""

import html
import tomllib
import warnings
import xml.etree.ElementTree as ET
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import rasterio
import shapely
from cases import NAME, NEAR, SITES, b, faults, polygons
from matplotlib import pyplot
from pypdf import PdfReader

import geohaz
from geohaz import GeohazWarning

DOUBTFUL = faults({"dip_dir": None, "mag": 8.6}, {"name": "unrated", "recur_yr": None})
HALF = polygons("unit", [("Qal", (0, -1, 1, 1))])
TRACT = polygons("tract", [("t1", (0.1, -0.1, 0.2, 0))])


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def warned_by(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, [str(w.message) for w in caught if w.category is GeohazWarning]


def holds(text, messages):
    """Whether every message is in a text, however its lines are broken."""
    return all("".join(message.split()) in "".join(text.split()) for message in messages)


@pytest.mark.parametrize("streamed", [True, False])
def test_every_warning_is_in_every_output_of_a_map(tmp_path, streamed):
    out = tmp_path / "map"
    result, messages = warned_by(
        lambda: geohaz.hazard_map(
            DOUBTFUL, **NEAR, geology=HALF, skip_invalid=True, out=out if streamed else None
        )
    )
    for cause in ("no dip_dir", "left out 1 of 2", "less certain", "have no ground"):
        assert any(cause in message for message in messages)
    if not streamed:
        result.write(out)
    again, repeated = warned_by(lambda: geohaz.open_map(out))
    assert repeated == messages == tomllib.loads((out / "run.toml").read_text())["run"]["warnings"]
    assert again.caveats == result.caveats

    geohaz.report(out, TRACT, out=out / "report")
    project = ET.fromstring(zipfile.ZipFile(out / "hazard.qgz").read("hazard.qgs"))
    with rasterio.open(out / f"{NAME}.tif") as raster:
        tag = raster.tags()["limits"]
    outputs = {
        "tag": tag,
        "project": project.findtext("projectMetadata/abstract"),
        "printed map": PdfReader(out / f"{NAME}.pdf").pages[0].extract_text(),
        "plot": " ".join(text.get_text() for text in again.plot().texts),
        "report": html.unescape((out / "report/report.html").read_text("utf-8")),
        "beside the report's tables": (out / "report/caveats.txt").read_text("utf-8"),
        "web map": again.explore(tiles=None).get_root().render(),
        "xarray": again.to_xarray().attrs["limits"],
        "repr": repr(again),
        "difference": repr(again - again),
    }
    assert "unrated" in outputs.pop("web map")
    assert [name for name, text in outputs.items() if not holds(text, messages)] == []


@pytest.mark.parametrize(
    "function", [geohaz.hazard_at, geohaz.disaggregate, geohaz.scenario_at, geohaz.intensity_at]
)
def test_a_table_carries_its_warnings(function):
    table, messages = warned_by(lambda: function(SITES, b(dip_dir=None), geology=HALF))
    assert len(messages) == 2 and holds(" ".join(table.attrs["caveats"]), messages)


def test_tables_and_charts_on_disk_keep_their_caveats(cli):
    Path("s.csv").write_text("lon,lat\n-122.27,37.80\n")
    cli("sites", "s.csv", "--out", "o.xlsx")
    assert holds(Path("o_caveats.txt").read_text(), ["language model", "but jb88 covers 5 to 7.7"])
    cli("forecast", "--out", "f.csv")
    assert "A 1992 fault model" in Path("f_caveats.txt").read_text()
    ax = geohaz.plot_curves(geohaz.hazard_at("s.csv", curves=True))
    assert holds(ax.texts[-1].get_text(), ["language model", "but jb88 covers 5 to 7.7"])


def test_one_runs_warnings_do_not_reach_another():
    geohaz.hazard_map(b(dip_dir=None), **NEAR)
    assert "dip_dir" not in " ".join(geohaz.hazard_map(b(), **NEAR).caveats)


def test_any_result_on_borcherdts_factors_says_that_they_are_for_low_strain():
    mud = pd.DataFrame({"lon": [0.25], "lat": [0.1], "unit": ["Qm"]})
    for caveats in (
        geohaz.scenario(fault="Hayward C", cell="5km").caveats,
        geohaz.hazard_map(b(), **NEAR, geology=HALF, gmm="jb88=0.5,bssa14=0.5").caveats,
        geohaz.scenario_at(mud, b(), gmm="jb88").attrs["caveats"],
        geohaz.hazard_at(mud, b(), gmm="jb88").attrs["caveats"],
    ):
        assert "Low-strain" in caveats[-1]
    assert "Low-strain" not in geohaz.hazard_at(mud, b()).attrs["caveats"][-1]


def test_only_a_background_under_the_whole_map_stands_for_unmapped_faults():
    def limits(box):
        zone = {"geometry": shapely.box(*box), "mag": 6, "dip_dir": None}
        return geohaz.hazard_map(faults({}, zone), **NEAR, rupture_step=10).caveats[-1]

    assert "off these faults are left out." in limits((1, 1, 1.5, 1.5))
    assert "left out, except within the area sources" in limits((0, 0, 1, 1))
    assert "left out" not in limits((-1, -1, 1, 1))
    assert (
        "off these faults are left" in geohaz.hazard_map(preset="ncep1996", cell="9km").caveats[-1]
    )


def test_a_maps_saved_faults_bring_their_warnings_to_the_next_run(tmp_path):
    geohaz.hazard_map(DOUBTFUL, **NEAR, skip_invalid=True, out=tmp_path)
    caveats = geohaz.hazard_at(SITES, tmp_path / "faults.shp").attrs["caveats"]
    assert holds(" ".join(caveats), ["left out 1 of 2", "no dip_dir"])


@pytest.mark.parametrize(("vs30", "is_rock"), [(800, True), (760, True), (400, False)])
def test_one_vs30_of_rock_is_called_rock(vs30, is_rock):
    """An OpenQuake job's reference Vs30 is often 800 m/s."""
    result = geohaz.hazard_at(SITES, b(), vs30=vs30, exceed="0.2g")
    assert ("Soil shakes harder" in str(result.attrs["caveats"])) == is_rock


def test_models_of_several_regions_share_one_warning_of_their_ranges():
    layer = faults({"mag": 7.0}, {"name": "deep", "region": "stable", "mag": 7.0})
    with pytest.warns(GeohazWarning, match="less certain") as caught:
        geohaz.hazard_at(SITES, layer, vs30=120, gmm=["cy14", "stable:ask14"], exceed="0.2g")
    (text,) = [str(one.message) for one in caught if "less certain" in str(one.message)]
    assert text.endswith("This run has a Vs30 of 120 m/s, but cy14 and ask14 cover 180 to 1500")


def test_a_warning_points_at_the_users_own_line():
    with pytest.warns(GeohazWarning) as caught:
        geohaz.hazard_at(SITES, DOUBTFUL, skip_invalid=True)
    assert {one.filename for one in caught if one.category is GeohazWarning} == {__file__}
