"""Geology, Vs30 and site tables as they really come."""

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import (
    CASES,
    NAME,
    NEAR,
    SITES,
    b,
    centres,
    chance,
    polygons,
    raster,
    same_as_b,
    sample,
    south,
)

import geohaz
from geohaz import GeohazError, GeohazWarning

WEST, EAST = (-1, -1, 0.2, 1), (0.2, -1, 1, 1)
BY_SIDE = np.where(SITES[:, 0] < 0.2, 150, 710)


def on_vs30(speeds):
    return chance(b(), pd.DataFrame({"lon": SITES[:, 0], "lat": SITES[:, 1], "vs30": speeds}))


@pytest.fixture(
    params=[
        "polygons",
        "projected polygons",
        "raster",
        "projected raster",
        "own codes",
        "own raster codes",
        "vs30 polygons",
        "vs30 raster",
    ]
)
def two_grounds(request, tmp_path):
    """Mud to the west of 0.2 degrees and granite to the east, in every form."""
    units = polygons("UNIT", [(" qm", WEST), ("KG", EAST)])
    halves, metres = np.repeat([[1, 6]], [6, 4], axis=1).astype("uint8"), 111319.49
    (tmp_path / "units.csv").write_text("lith,unit,vs30\nmud,Qm,\ngranite,,710\n10,qm,\n60,,710\n")
    return {
        "polygons": lambda: {"geology": units},
        "projected polygons": lambda: {
            "geology": units.segmentize(0.01)
            .to_crs(32631)
            .to_frame("geometry")
            .assign(unit=units["UNIT"])
        },
        "raster": lambda: {"geology": raster(tmp_path / "g.tif", halves, (-1, -1, 1, 1))},
        "projected raster": lambda: {
            "geology": raster(tmp_path / "g.tif", halves, np.array([-1, -1, 1, 1]) * metres, 3857)
        },
        "own codes": lambda: {
            "geology": polygons("LITH", [("Mud", WEST), ("granite", EAST)]),
            "units": tmp_path / "units.csv",
        },
        "own raster codes": lambda: {
            "geology": raster(tmp_path / "g.tif", halves * 10, (-1, -1, 1, 1)),
            "units": tmp_path / "units.csv",
        },
        "vs30 polygons": lambda: {"vs30": polygons("Vs30", [(150, WEST), (710, EAST)])},
        "vs30 raster": lambda: {
            "vs30": raster(tmp_path / "v.tif", np.where(halves == 1, 150.0, 710.0), (-1, -1, 1, 1))
        },
    }[request.param]()


def test_every_form_of_ground(two_grounds):
    np.testing.assert_allclose(chance(b(), **two_grounds), on_vs30(BY_SIDE), rtol=1e-6)
    result = geohaz.hazard_map(b(), **NEAR, **two_grounds)
    rows, cols = np.indices(result[NAME].shape).reshape(2, -1)
    cells = centres(result, rows, cols).to_crs(4326)
    expected = chance(
        b(),
        pd.DataFrame({"lon": cells.x, "lat": cells.y, "vs30": np.where(cells.x < 0.2, 150, 710)}),
    )
    np.testing.assert_allclose(result[NAME].ravel(), expected, rtol=5e-3, atol=2e-5)


def test_a_unit_with_its_own_amplification():
    options = {
        "geology": polygons("code", [("peat", (-1, -1, 1, 1))]),
        "units": pd.DataFrame({"code": ["peat"], "amplification": [4]}),
    }
    np.testing.assert_allclose(
        chance(b(), gmm="jb88", **options), chance(b(), gmm="jb88", exceed="0.05g"), rtol=1e-5
    )
    with pytest.raises(
        GeohazError, match="needs a Vs30, and unit 'peat' has only an amplification"
    ):
        chance(b(), **options)


def test_overlaps_and_invalid_polygons_are_repaired_and_reported_with_areas():
    bow_tie = shapely.Polygon([(2, 0), (2.2, 0.2), (2.2, 0), (2, 0.2)])
    geology = polygons("unit", [("Qm", WEST), ("Kg", (0.1, -1, 1, 1)), ("Qal", bow_tie)])
    for layer in (geology, geology[::-1]):
        with pytest.warns(GeohazWarning) as caught:
            np.testing.assert_allclose(
                chance(b(), [*SITES], geology=layer), on_vs30(BY_SIDE), rtol=1e-6
            )
        messages = " ".join(str(w.message) for w in caught)
        assert (
            "repaired 1 invalid polygons, covering 247" in messages
            and "overlap on 2,473 km²" in messages
        )


def test_gaps_are_no_data_and_are_reported():
    ring = shapely.box(-1, -1, 1, 1) - shapely.box(0.2, -0.1, 0.3, 0)
    geology = polygons("unit", [("KJf", ring)])
    with pytest.warns(GeohazWarning, match=r"1 of 5 sites \(site 1\) have no ground"):
        assert np.isnan(chance(b(), geology=geology)).tolist() == [True, False, False, False, False]
    assert "no data: 123.7 km²" in geohaz.check(geology=geology).notes[-1]


def test_an_unknown_unit_is_refused_by_name(tmp_path):
    with pytest.raises(GeohazError, match="unknown unit 'Qx', 'granite'"):
        chance(b(), geology=polygons("unit", [("Qx", WEST), ("granite", EAST)]))
    with pytest.raises(GeohazError, match="g.tif: unknown unit '9'"):
        chance(b(), geology=raster(tmp_path / "g.tif", np.array([[1, 9]], "uint8"), WEST))


def test_a_vs30_raster_with_holes_that_covers_half_the_map(tmp_path):
    path = raster(
        tmp_path / "v.tif", np.array([[400, 0], [-9999, np.nan]], "float32"), (0, -0.2, 0.2, 0.2)
    )
    with pytest.warns(GeohazWarning, match=r"1,400 cells \(87.5%\) are water or have no ground"):
        result = geohaz.hazard_map(
            b(), vs30=path, bounds=(0, -0.2, 0.4, 0.2), cell="0.01deg", exceed="0.2g"
        )
    assert np.isfinite(result[NAME][:20, :10]).all()


def test_a_vs30_in_the_wrong_unit_is_refused(tmp_path):
    with pytest.raises(GeohazError, match="a Vs30 of 0.4"):
        chance(b(), vs30=raster(tmp_path / "v.tif", np.array([[0.4]]), WEST))


TABLE = [
    ["id", "Name", "Latitude", "Longitude", "Vs30"],
    ["007", "École", "0.1", "0.25", "400.5"],
    ["001", "Mill; old", "-0.45", "0.1", "760"],
]


def spelled(rows=TABLE, sep=",", before="", between="\n", comma=False):
    cell = lambda c: f'"{c}"' if sep in c else c.replace(".", ",") if comma else c  # noqa: E731
    return before + between.join(sep.join(map(cell, row)) for row in rows) + "\n"


SAVED = {
    "plain": spelled().encode(),
    "byte-order mark": spelled().encode("utf-8-sig"),
    "UTF-16 with tabs": spelled(sep="\t", between="\r\n").encode("utf-16"),
    "UTF-16 with no mark": spelled().encode("utf-16-le"),
    "Windows code page": spelled().encode("cp1252"),
    "semicolons and decimal commas": spelled(sep=";", comma=True).encode(),
    "a title and blank rows": spelled(
        before="Schools, 2026\n,,,,\n\n", between="\n,,,,\n"
    ).encode(),
    "a separator line": spelled(sep=";", before="sep=;\n").encode(),
    "X and Y": spelled([["id", "Name", "Y", "X", "VS30 (m/s)"], *TABLE[1:]]).encode(),
    "degrees and minutes": spelled(
        [TABLE[0], ["007", "École", "0°06'N", "0°15'E", "400.5"], TABLE[2]]
    ).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_site_tables_as_spreadsheets_save_them(cli, tmp_path, form):
    (tmp_path / "sites.csv").write_bytes(SAVED[form])
    b().to_file("b.gpkg")
    cli("sites", "sites.csv", "--faults", "b.gpkg", "--exceed", "0.2g", "--out", "out.csv")
    found = pd.read_csv("out.csv", dtype={"id": str})
    assert found[["id", "Name"]].to_numpy().tolist() == [["007", "École"], ["001", "Mill; old"]]
    assert len(found.columns) == 6
    expected = [chance(b(), SITES[1], vs30=400.5)[0], chance(b(), SITES[4])[0]]
    np.testing.assert_allclose(found[NAME], expected, rtol=1e-6)


def test_an_excel_site_table(tmp_path):
    pd.DataFrame({"Lat": SITES[:, 1], "Long": SITES[:, 0], "zip": "01234"}).to_excel(
        tmp_path / "s.xlsx", index=False
    )
    same_as_b(b(), tmp_path / "s.xlsx")
    assert geohaz.hazard_at(tmp_path / "s.xlsx", b())["zip"][0] == "01234"


@pytest.mark.parametrize(
    "text, message",
    [
        ("name,east\nx,1\n", "no header row with lon and lat"),
        ("lon,lat\n0,0\n,1\nx,2\n", r"(?s)2 problems.*line 3: lon '' is not a number.*line 4"),
        ("lon,lat\n0,1,0,2\n", "line 2: 4 values under 2 headings"),
        ("lon,lat,vs30\n0,0,0.4\n", "line 2: vs30 '0.4' is out of range"),
        ("lon,lat\n37.8,-122.3\n", "s.csv: feature 1 .*swap"),
        ("x,y\n500000,4100000\n", "s.csv has no CRS"),
        ("lon,lat\n", "has no sites"),
    ],
)
def test_bad_site_tables(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(GeohazError, match=message):
        chance(b(), tmp_path / "s.csv")


def test_a_blank_vs30_is_not_rock():
    assert np.isnan(on_vs30([400, None, 0, -9999, ""])).tolist() == [False, True, True, True, True]


@pytest.mark.parametrize(
    "typed, name",
    [
        ("0.1 g", "pga_0.1g"),
        ("10%g", "pga_0.1g"),
        ("0,1G", "pga_0.1g"),
        ("0.4 m/s", "pgv_40cms"),
        ("40 cm/sec", "pgv_40cms"),
        ("SA(1):0.2g @rock", "sa1.0_0.2g_rock"),
        ("0.980665 m/s²", "pga_0.1g"),
    ],
)
def test_levels_as_people_type_them(typed, name):
    assert geohaz.hazard_at(SITES, b(), exceed=typed).columns[-1] == f"probability_{name}"


@pytest.mark.parametrize("typed", ["0.1", "40cm", "-1g", "pgv:0.1g", "sa:0.1g", "sa20:0.1g"])
def test_levels_that_could_be_misread_are_refused(typed):
    with pytest.raises(GeohazError, match="level|measure|periods"):
        chance(b(), exceed=typed)


def test_measured_amplification_in_an_intensity_map(cli, tmp_path):
    (tmp_path / "amp.csv").write_text(
        "name,lon,lat,amplification\nfar,0.25,0.1,10\nunknown,0.3,0.1,\nlost,122,38,2\n"
    )
    b().to_file("b.gpkg")
    run = cli("intensity", "--faults", "b.gpkg", "--amplification", "amp.csv", "--cell", "200m")
    assert "1 of 2 measured points lie off the map" in run.stderr
    assert "1 of 3 sites (lost) have no fault within 300 km" in run.stderr
    on_rock = 2.69 - 1.90 * np.log10(11.057)
    table = pd.read_csv("geohaz-out/intensity_sites.csv")
    assert (
        table["intensity"][0] == pytest.approx(on_rock + 2.97, abs=1e-3)
        and table["grade"][0] == "A"
    )
    found = sample(geohaz.open_map("geohaz-out"), "intensity", [(0.25, 0.1), (0.3, 0.1)])
    np.testing.assert_allclose(found, [on_rock + 2.97, on_rock], atol=0.02)


@pytest.mark.parametrize("code, listed", [("Na", "Na"), ("lo\u0308ss", "löss")])
def test_codes_that_look_blank_or_spell_an_accent_otherwise(code, listed):
    found = chance(b(), geology=polygons("unit", [(code, (-1, -1, 1, 1))]), units={listed: "Qm"})
    np.testing.assert_allclose(found, chance(b(), vs30=150))


PLAIN = CASES / "plain.geojson"


@pytest.mark.parametrize(
    "file, measured", [("site_basin_ok", False), ("nshmp_sites", True), ("oq_site_model", True)]
)
def test_the_site_models_of_other_programs(file, measured):
    options = {"gmm": "ngaw2", "imt": "sa3.0", "return_period": 2475}
    found = geohaz.hazard_at(CASES / f"{file}.csv", PLAIN, **options)["sa3.0_2475yr"][0]
    options |= {"vs30": 300, "z1_km": 0.9, "z25_km": 6, "vs30_measured": measured}
    assert found == pytest.approx(geohaz.hazard_at((20.2, 9.95), PLAIN, **options).iloc[0, -1])
    assert (0.545 < found < 0.555) if measured else found == pytest.approx(0.556, abs=5e-4)


def test_each_site_says_whether_its_vs30_was_measured():
    sites = pd.DataFrame({"lon": 0.1, "lat": -0.45, "vsInf": ["TRUE", "false", ""]})
    inferred, measured = (
        chance(b(), SITES[4], gmm="ask14", vs30_measured=m)[0] for m in (False, True)
    )
    assert inferred > 1.01 * measured
    found = chance(b(), sites, gmm="ask14", vs30_measured=True)
    np.testing.assert_allclose(found, [inferred, measured, measured], rtol=1e-6)


def test_a_vs30_column_under_another_name_is_offered():
    sites = CASES / "sites_vs30_named.csv"
    with pytest.warns(GeohazWarning, match='add --column "vs30=VS30_est"'):
        chance(PLAIN, sites)
    assert chance(PLAIN, sites, column="vs30=VS30_est")[0] == south("plain.geojson", vs30=200)
    with pytest.warns(GeohazWarning, match="Z1, site_class may bear on the hazard"):
        chance(b(), pd.DataFrame({"lon": [0], "lat": 0, "Z1": 300, "site_class": "D"}))


def test_codes_match_exactly(tmp_path):
    with pytest.raises(GeohazError, match="unknown unit '-1'"):
        chance(
            b(), geology=raster(tmp_path / "g.tif", np.array([[-1, 5]], "int16"), (-1, -1, 1, 1))
        )
    with pytest.raises(GeohazError, match="unknown unit '1.1'"):
        chance(b(), geology=polygons("unit", [("1.1", WEST), ("11", EAST)]), units={"11": "Kg"})
    with pytest.raises(GeohazError, match="unknown unit 'Qm'; give each a row"):
        chance(b(), geology=polygons("unit", [("Qm", WEST), ("gr", EAST)]), units={"gr": "Kg"})
    codes = raster(tmp_path / "f.tif", np.array([[1.1] * 6 + [11] * 4], "float32"), (-1, -1, 1, 1))
    found = chance(b(), geology=codes, units={"1.1": "Qm", "11.0": "Kg"})
    np.testing.assert_allclose(found, on_vs30(BY_SIDE), rtol=1e-6)


@pytest.mark.parametrize(
    "table",
    [
        "unit,lith\nQm,a\nKg,b\n",
        "about,vs30,lith\nmud,150,a\ngranite,710,b\n",
        "vs30,lith\n150,a\n710,b\n",
    ],
)
def test_a_units_table_whose_codes_are_not_first(tmp_path, table):
    (tmp_path / "u.csv").write_text(table)
    geology = polygons("LITH", [("a", WEST), ("b", EAST)])
    found = chance(b(), geology=geology, units=tmp_path / "u.csv")
    np.testing.assert_allclose(found, on_vs30(BY_SIDE), rtol=1e-6)


@pytest.mark.filterwarnings("error::geohaz.errors.GeohazWarning")
def test_a_raster_of_the_world_gives_a_map_of_the_faults(tmp_path):
    speeds = np.full((140, 360), 400, "float32")
    speeds[:30], speeds[-30:] = 98, 2197
    world = raster(tmp_path / "world.tif", speeds, (-180, -56, 180, 84))
    found, expected = (geohaz.hazard_map(b(), vs30=vs30, cell="5km") for vs30 in (world, 400))
    assert found.transform == expected.transform
    np.testing.assert_allclose(
        found["probability_pga_0.1g"], expected["probability_pga_0.1g"], rtol=2e-3
    )


def test_coastal_pixels_near_zero_are_no_data_and_counted():
    coast = CASES / "vs30_coast.tif"
    with pytest.warns(GeohazWarning, match="2 pixels below 50 m/s"):
        result = geohaz.hazard_map(PLAIN, vs30=coast, cell="0.1deg", exceed="0.2g")
    assert np.isnan(result[NAME]).sum() == 3
    assert south("plain.geojson", vs30=coast) == south("plain.geojson", vs30=400)


@pytest.mark.parametrize("file", ["vs30_points.csv", "vs30.xyz"])
def test_grids_of_vs30_in_other_formats(file):
    places = pd.DataFrame({"lon": [20.2, 20.44, 20.01, 20.46], "lat": [9.94, 9.96, 10.24, 10]})
    expected = chance(PLAIN, places.assign(vs30=[300, 350, 450, None]))
    np.testing.assert_array_equal(chance(PLAIN, places, vs30=CASES / file), expected)
    result = geohaz.hazard_map(PLAIN, vs30=CASES / file, cell="0.02deg", exceed="0.2g")
    expected = chance(PLAIN, (20.21, 9.93), vs30=300)
    np.testing.assert_allclose(sample(result, NAME, [(20.21, 9.93)]), expected, rtol=0.01)


def test_a_netcdf_file_of_two_variables():
    path = CASES / "vs30_two.nc"
    for given in (path, f"{path}:vs30"):
        assert south("plain.geojson", vs30=given) == south("plain.geojson", vs30=400)
    with pytest.raises(GeohazError, match="vs30_two.nc has no column 'speed'.* vs30, sigma"):
        south("plain.geojson", vs30=f"{path}:speed")


def test_scattered_points_of_vs30_stand_for_a_stated_distance():
    borings = pd.DataFrame({"lon": [0.25, 0.28, 0.21], "lat": [-0.06, -0.1, -0.09]})
    with pytest.warns(GeohazWarning, match="the nearest within 11 km"):
        found = chance(b(), SITES[:2], vs30=borings.assign(vs30=[200, 400, 600]))
    np.testing.assert_array_equal(found, [chance(b(), SITES[0], vs30=200)[0], np.nan])


def test_rows_with_no_position_can_be_left_out(tmp_path):
    (tmp_path / "s.csv").write_text("name,lon,lat,vs30\nA,0.25,0.1,760\nB,,,760\nTotal,,,99999\n")
    with pytest.raises(GeohazError, match="--skip-invalid"):
        chance(b(), tmp_path / "s.csv")
    with pytest.warns(GeohazWarning, match=r"left out 1 of 2 rows .*line 3"):
        assert chance(b(), tmp_path / "s.csv", skip_invalid=True) == [chance(b())[1]]


TWO_CODES = polygons("code", [("fan", (0, -1, 0.25, 1)), ("loess", (0.25, -1, 1, 1))])
ON_EACH = {"fan": (0.2, -0.07), "loess": (0.3, -0.07)}
MIXED = pd.DataFrame({"code": ["fan", "loess"], "unit": ["Qal", None], "vs30": [None, 320]})


def test_a_model_of_rock_warns_of_two_scales_of_amplification():
    options = {"geology": TWO_CODES, "units": MIXED, "exceed": "0.2g"}
    with pytest.warns(geohaz.GeohazWarning, match="cannot be compared"):
        geohaz.hazard_at(ON_EACH, b(), gmm="jb88", **options)
    assert "compared" not in str(geohaz.hazard_at(ON_EACH, b(), **options).attrs["caveats"])


def test_a_units_table_gives_susceptibility_under_its_usual_headings():
    def run(units):
        return geohaz.hazard_at(ON_EACH, b(), geology=TWO_CODES, units=units, layers="liquefaction")

    ours, theirs = (
        run(MIXED.assign(**{h: "Very high"})) for h in ("susceptibility", "Liquefaction")
    )
    assert list(theirs["probability_liquefaction"]) == list(ours["probability_liquefaction"])
    assert "Liquefaction has no result on loess" in str(run(MIXED).attrs["caveats"])


def test_a_letter_that_excel_lost_is_named(tmp_path):
    (tmp_path / "units.csv").write_bytes("code,unit\nPō,Qal\n".encode("cp1252", "replace"))
    geology = polygons("code", [("Pō", (0, -1, 1, 1))])
    with pytest.raises(geohaz.GeohazError, match="CSV UTF-8"):
        geohaz.hazard_at(ON_EACH, b(), geology=geology, units=tmp_path / "units.csv")
