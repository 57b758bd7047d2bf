"""A model speaks only for the region that it serves, and for the sites that its sources reach."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import plain
import pytest
import tomli_w
from cases import CASES, NAME, STORED, b, centres, polygons

import geohaz
from geohaz import GeohazError, GeohazWarning
from geohaz.inputs import bundled

LOS_ANGELES, OAKLAND = (-118.25, 34.05), (-122.27, 37.80)
LA_BOX = (-118.67, 33.70, -118.15, 34.34)
ROCK = "probability_pga_0.1g_rock"


@pytest.mark.parametrize("layer", bundled.names("faults"))
def test_every_bundled_layer_refuses_paris_and_serves_oakland(layer):
    with pytest.raises(GeohazError, match=f"{layer} serves only .*--allow-incomplete"):
        geohaz.hazard_at([(2.35, 48.86)], layer)
    assert geohaz.hazard_at([OAKLAND], layer, exceed="0.1g")["probability_pga_0.1g"][0] > 0.1


@pytest.mark.parametrize(
    "request_",
    [
        lambda: geohaz.hazard_map(preset="ncep1996", vs30=400, bounds=LA_BOX),
        lambda: geohaz.hazard_map(geohaz.read_faults("murphy1992"), bounds=LA_BOX),
        lambda: geohaz.hazard_map([b(), "wgcep1990"], bounds=LA_BOX, crs=3857),
        lambda: geohaz.hazard_map(bounds=(139, 35, 140, 36)),
        lambda: geohaz.hazard_at([(-124.16, 40.80)], preset="ncep1996", vs30=400),
        lambda: geohaz.disaggregate([LOS_ANGELES], vs30=400),
        lambda: geohaz.intensity(bounds=LA_BOX, geology="none"),
        lambda: geohaz.intensity_at([LOS_ANGELES], geology="none"),
    ],
)
def test_a_request_wholly_outside_is_refused(request_):
    with pytest.raises(GeohazError, match="serves only .* outside it"):
        request_()


def test_a_preset_is_refused_over_los_angeles(cli):
    words = ["map", "--preset", "ncep1996", "--vs30", 400, "--bounds", *LA_BOX, "--cell", "5km"]
    assert "--allow-incomplete" in cli(*words, status=2).stderr
    cli(*words, "--allow-incomplete")
    polygons("name", [("Downtown", (-118.3, 34, -118.2, 34.1))]).to_file("zones.gpkg")
    cli("report", "geohaz-out", "--zones", "zones.gpkg")
    page = Path("geohaz-out/report/report.html").read_text("utf-8")
    assert "<h1>INCOMPLETE: " in page and "the hazard is too low" in page


def test_cells_outside_are_no_data_and_counted():
    options = {"bounds": (-122, 37, -120, 37.5), "cell": "2km", "vs30": 500}
    with pytest.warns(GeohazWarning, match="lie outside it, and are no data") as caught:
        result = geohaz.hazard_map(**options)
    whole = geohaz.hazard_map(**options, allow_incomplete=True)
    blank = np.isnan(result[ROCK])
    assert any(f"{blank.sum():,} cells" in str(w.message) for w in caught)
    assert not any("have no ground" in str(w.message) for w in caught)
    for name in result:
        np.testing.assert_array_equal(result[name], np.where(blank, np.nan, whole[name]))
    cells = centres(result, *np.indices(blank.shape).reshape(2, -1)).to_crs(4326)
    beyond_km = plain.GEOD.inv(np.minimum(cells.x, -121.2), cells.y, cells.x, cells.y)[2] / 1000
    clear = np.abs(beyond_km - 12) > 0.1
    np.testing.assert_array_equal(blank.ravel()[clear], beyond_km[clear] > 12)


@pytest.mark.filterwarnings("error:.*covers only:geohaz.errors.GeohazWarning")
def test_cells_that_are_no_data_are_not_said_to_be_too_low():
    options = {"bounds": (-110.3, 37, -109.4, 37.1), "cell": "9km", "exceed": "0.3g@rock"}
    (values,) = geohaz.hazard_map(preset="nshm2023", **options).values()
    assert 0.5 < np.isnan(values).mean() < 0.9


def test_sites_outside_are_no_data_or_marked():
    with pytest.warns(GeohazWarning, match=r"1 of 2 sites \(site 2\) lie outside"):
        table = geohaz.hazard_at([OAKLAND, LOS_ANGELES], vs30=400)
    assert table.filter(like="probability").isna().all(axis=1).tolist() == [False, True]
    assert "incomplete" not in table
    table = geohaz.hazard_at([OAKLAND, LOS_ANGELES], vs30=400, allow_incomplete=True)
    assert table["incomplete"].tolist() == [False, True] and table[ROCK].notna().all()
    assert "INCOMPLETE" in table.attrs["caveats"][0]


def test_a_saved_layer_keeps_its_cover(bay_folder):
    with pytest.raises(GeohazError, match="murphy1992 serves only"):
        geohaz.hazard_at([LOS_ANGELES], bay_folder / "faults.shp")


def test_a_stored_map_from_outside_the_cover_is_marked_when_opened(tmp_path):
    """The stored folder lies on the equator; its record is made to name a Bay Area model."""
    folder = shutil.copytree(STORED / "format-1", tmp_path / "old")
    record = tomllib.loads((folder / "run.toml").read_text()) | {"faults": ["ncep1996"]}
    (folder / "run.toml").write_text(tomli_w.dumps(record))
    assert "INCOMPLETE: ncep1996 serves only" in geohaz.open_map(folder).caveats[0]


def test_sites_beyond_every_source_are_named():
    with pytest.warns(GeohazWarning, match=r"3 of 4 sites \(Not geocoded, Lost sign, Swapped\)"):
        geohaz.hazard_at(CASES / "schools_bad_rows.csv", CASES / "plain.geojson")


@pytest.mark.parametrize("mfd", ["characteristic", "gr"])
def test_cells_beyond_every_source_are_counted(mfd):
    options = {"bounds": (-1, -1, 1.5, 1), "cell": "1500m", "max_distance": 60, "truncation": "inf"}
    with pytest.warns(GeohazWarning, match="have no source within 60 km") as caught:
        result = geohaz.hazard_map(b(mfd=mfd), exceed="0.2g", exact=True, mag_step=1, **options)
    count = int(str(caught[-1].message).split()[0].replace(",", ""))
    assert count == pytest.approx((result[NAME] == 0).sum(), abs=2)
