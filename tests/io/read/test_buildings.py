"""Buildings, as people list them."""

import openpyxl
import pandas as pd
import pytest
from cases import b, told

import geohaz
from geohaz import GeohazError
from geohaz.io.read.sites.buildings import money


def screened(columns, **options):
    table = pd.DataFrame(columns).assign(lon=0.25, lat=-0.07)
    return geohaz.hazard_at(table, b(), layers="damage", **options)


def classes(columns, **options):
    return screened(columns, **options)["building_class"].fillna("").tolist()


def test_a_type_is_a_code_in_any_case_or_plain_words():
    written = {
        "urml": "URML",
        " c2.m ": "C2M",
        "Wood Houses": "W1",
        "Unreinforced Masonry Bearing Walls": "URML",
        "reinforced masonry": "RM1L",
        "Mid-rise concrete shear wall": "C2M",
        "high rise steel braced frame": "S2H",
        "PC1 - Precast Concrete Tilt-Up Walls": "PC1",
        "tilt up": "PC1",
        "5-story steel braced frame": "S2M",
        "URMA": "URML",
        "manufactured home": "MH",
    }
    found = classes({"building_type": list(written), "code_level": "Pre-Code"})
    assert found == [f"{code}:pre" for code in written.values()]


def test_storeys_give_the_height_and_a_missing_height_is_stated():
    table = {"Construction": ["URM", "URM", "C1", "C1", "C1L", "C1"], "code_level": "LC"}
    with told(r"1 of 6 sites .* give no height, and are taken as low-rise"):
        found = classes(table | {"No. of Stories": [2, 3, "4 floors", 8, 9, None]})
    assert found == ["URML:low", "URMM:low", "C1M:low", "C1H:low", "C1L:low", "C1L:low"]


def test_a_year_gives_the_code_level_unless_the_site_has_its_own():
    rows = [
        ("C2L", 1939, "", "low"),
        ("C2L", 1940, "", "moderate"),
        ("C2L", "1974; wing 1990", "", "moderate"),
        ("C2L", "c. 1975", "", "high"),
        ("C2L", "Pre-1975", "", "moderate"),
        ("C2L", "1940 or earlier", "", "low"),
        ("C2L", "6/30/1975", "", "high"),
        ("W1", 1900, "", "moderate"),
        ("URML", 1990, "", "low"),
        ("C2L", 1990, "pre", "pre"),
    ]
    table = pd.DataFrame(rows, columns=["building_type", "Year Built", "code_level", "expected"])
    with told("9 of 10 sites .* take their code level from the year.* flatters old buildings"):
        found = classes(table)
    assert found == list(table["building_type"] + ":" + table["expected"])


def test_a_building_that_is_not_known_is_no_data_and_is_counted():
    table = {"building_type": ["W1", "", "TBD", "W1"], "year_built": [1980, 1980, 1980, 0]}
    with told("2 of 4 sites .* have no type"), told("1 of 4 sites .* neither a code level nor"):
        assert classes(table) == ["W1:high", "", "", ""]
    with told("2 of 4 sites .* name no type of building, and are taken as MH:low"):
        assert classes(table, building="mh:low") == ["W1:high", "MH:low", "MH:low", ""]


def test_loose_words_are_taken_with_a_warning():
    with told(r"words that fit several types \(Brick\), and are taken as URM"):
        assert classes({"building_type": ["Brick"], "code_level": "pre"}) == ["URML:pre"]


def test_every_bad_cell_is_named_in_one_refusal_or_is_left_empty():
    table = {
        "building_type": ["masonry", "URML", "W1", "W1", "W1"],
        "code_level": ["pre", "high", "", "low", "low"],
        "year_built": ["", "", "'54; roof 2004", "", ""],
        "value": [1, 1, 1, "lots", 1],
    }
    with pytest.raises(GeohazError, match="4 problems") as refusal:
        screened(table)
    assert "RM1 (reinforced masonry" in str(refusal.value) and "URM (unrein" in str(refusal.value)
    with told("that need that cell are left empty"):
        found = screened(table, skip_invalid=True, building="MH:pre")
    assert found["annual_loss_ratio"].isna().tolist() == [True, True, True, False, False]
    assert found["annual_loss"].notna().tolist() == [False] * 4 + [True]


def test_a_column_of_school_types_or_of_head_counts_is_not_taken_for_ours():
    table = {"Building Type": ["Elementary"], "Structure": ["W2:low"], "Occupancy": [450]}
    with told("does not know 450 as a use"):
        assert classes(table) == ["W2:low"]
    with pytest.raises(GeohazError, match="building_type=HEADING"):
        screened({"Type": ["Elementary"]})
    assert classes({"Frame": ["S3:low"]}, column="building_type=Frame") == ["S3:low"]


def test_an_occupancy_changes_only_the_cost_of_extensive_damage():
    found = screened({"building_type": "URML:pre", "occupancy": ["ind2", "School"]}, years=1e-3)
    only_extensive = found["probability_damage_extensive"] - found["probability_damage_complete"]
    more = found["annual_loss_ratio"].diff()[1]
    assert more == pytest.approx((0.435 - 0.355) * only_extensive[0] / 1e-3, rel=0.01)


@pytest.mark.parametrize(
    "cell, has_decimal_comma, expected",
    [
        ("$1,200,000", False, 1_200_000),
        (" $ 850,000.00 ", False, 850_000),
        ("$1,200", False, 1200),
        ("1.2M", False, 1_200_000),
        ("USD 1.25 million", False, 1_250_000),
        ("850k", False, 850_000),
        ("NZ$2,000,000", False, 2_000_000),
        ("1.2E+06", False, 1_200_000),
        ("850.000 €", False, 850_000),
        ("1.200.000,50", True, 1_200_000.5),
        ("1\u202f200\u202f000", True, 1_200_000),
        ("1,5 million", True, 1_500_000),
        ("₹12,00,000", False, 1_200_000),
    ],
)
def test_money(cell, has_decimal_comma, expected):
    assert money(cell, has_decimal_comma) == expected


@pytest.mark.parametrize("cell", ["-5", "(1,200)", "$", "1.2 lakh", "1,2,3"])
def test_what_is_not_money_is_refused(cell):
    with pytest.raises(GeohazError):
        money(cell, False)


def test_a_school_districts_own_headings_and_words():
    table = {
        "Site #": [101, 101, 102],
        "School": ["Birch", "Birch", "Cedar"],
        "Bldg": ["Main", "Gym", "Main"],
        "Building Type": ["Classroom", "Gym", "Portable"],
        "Construction": ["Wood Frame / Stucco", "URM (retrofitted)", "Modular"],
        "Original Construction": [1950, 1920, 1990],
        "# of Stories": [1, 3, 1],
        "Occupancy": "School",
        "Replacement Value ($000)": [8200, 900, 100],
    }
    with told("no account of strengthening"), told(r"\(Birch Main\) have words that fit"):
        found = screened(table)
    assert list(found["building_class"]) == ["W2:moderate", "URMM:low", "MH:high"]
    assert found["annual_loss"][0] == pytest.approx(8_200_000 * found["annual_loss_ratio"][0])


def test_a_report_on_a_damage_map_says_that_it_ignores_each_assets_own_type(tmp_path):
    asked = {"layers": "damage", "building": "W1:high", "cell": "10km"}
    sites = pd.DataFrame({"lon": [0.25], "lat": -0.07, "building_type": "URML:pre"})
    with told("the map's one building, W1:high"):
        geohaz.report(geohaz.hazard_map(b(), **asked), assets=sites, out=tmp_path / "report")
    assert pd.read_csv(tmp_path / "report" / "assets.csv")["building_class"][0] == "W1:high"


def test_a_row_of_totals_is_not_a_building(tmp_path):
    rows = ["name,lon,lat,building_type,value", "A,0.25,0.1,W1:high,5", "District Total,,,,5"]
    (tmp_path / "s.csv").write_text("\n".join(rows))
    assert list(geohaz.hazard_at(tmp_path / "s.csv", b(), layers="damage")["name"]) == ["A"]


def test_a_heading_with_six_zeros_means_millions():
    found = screened({"building_type": ["W1:high"], "Value ($000,000)": 2})
    assert found["annual_loss"][0] == pytest.approx(2e6 * found["annual_loss_ratio"][0])


def workbook(path, sheets, merges=(), hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    for cells in merges:
        book.worksheets[0].merge_cells(cells)
    book.save(path)
    return path


HEADINGS = ["Building", "lon", "lat", "Const. Type", "Year Built"]
CAMPUS = [HEADINGS, ["Main", 0.25, -0.07, "W2", 1950], ["Gym", 0.25, -0.07, "PC1 (TU)", 1950]]


def test_a_campus_in_merged_cells_with_a_footnote_gives_the_plain_result(tmp_path):
    merged = [["Our schools"], *CAMPUS[:2], ["Gym", None, None, "PC1 (TU)"], ["Note: from 2024"]]
    path = workbook(tmp_path / "a.xlsx", {"All": merged}, ["A1:E1", "B3:B4", "C3:C4", "E3:E4"])
    with told("merged over several rows, under lon, lat, Year Built"):
        found = geohaz.hazard_at(path, b(), layers="damage")
    plain = geohaz.hazard_at(pd.DataFrame(CAMPUS[1:], columns=HEADINGS), b(), layers="damage")
    assert list(found["building_class"]) == ["W2:moderate", "PC1:moderate"]
    assert list(found["annual_loss_ratio"]) == list(plain["annual_loss_ratio"])


def test_a_hidden_sheet_is_passed_over_and_a_sheet_with_no_positions_is_named(tmp_path):
    portables = [["Building", "Const. Type", "Year Built"], ["P1", "portable", 1998]]
    sheets = {"Now": CAMPUS, "2019": CAMPUS[:2], "Portables": portables, "Notes": [["By us"]]}
    path = workbook(tmp_path / "a.xlsx", sheets, hidden=["2019"])
    with told("the sheet Portables .* left out") as caught:
        assert len(geohaz.hazard_at(path, b(), layers="damage")) == 2
    assert not any("Notes" in str(one.message) for one in caught)


def test_the_cost_of_replacing_wins_over_a_book_value():
    both = screened({"building_type": ["W2:high"], "Value": [1e5], "Replacement Cost": [1e6]})
    assert both["annual_loss"][0] == pytest.approx(1e6 * both["annual_loss_ratio"][0])
    with told('Value was taken as the cost of replacing.*"value=Rebuild Cost"'):
        screened({"building_type": ["W2:high"], "Value": [1e5], "Rebuild Cost": [1e6]})


def test_a_column_of_code_levels_under_another_name_is_offered():
    with told('"code_level=Seismic Code"'):
        screened({"building_type": ["W2"], "year_built": [1950], "Seismic Code": ["high"]})
    with pytest.raises(GeohazError, match='"building_type=Frame"'):
        screened({"Frame": ["steel moment frame"], "year_built": [1950]})


def test_after_a_year_is_the_next_year_and_a_portable_is_said_to_stand_loose():
    with told("stand loose on piers"):
        found = classes({"building_type": ["W2", "DSA relocatable"], "built": ["after 1974", 1998]})
    assert list(found) == ["W2:high", "MH:high"]


def test_an_earlier_rank_is_not_kept_beside_new_chances():
    with told("damage_rank is left out"):
        assert "damage_rank" not in screened({"building_type": ["W2:high"], "damage_rank": [1]})


def test_a_longitude_that_lacks_its_minus_sign_is_named():
    with pytest.raises(GeohazError, match=r"did you mean -122\.29\?"):
        geohaz.hazard_at({"School": (122.29, 37.87)}, preset="ncep1996")
