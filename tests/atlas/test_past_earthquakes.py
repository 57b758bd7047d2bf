"""The bundled catalogue. The expected earthquakes are those of the historical record."""

from datetime import date

from geohaz.atlas.earthquakes import history_of


def listed(lon, lat):
    table = history_of(lon, lat).table
    return table[table["is_listed"]]


def test_oaklands_great_earthquakes_are_listed_under_their_local_dates():
    table = history_of(-122.27, 37.80).table
    assert ((table["mag"] >= 6) & (table["distance_km"] <= 100)).sum() == 19
    dates = set(listed(-122.27, 37.80)["date"])
    assert {date(1868, 10, 21), date(1906, 4, 18), date(1989, 10, 17), date(2014, 8, 24)} <= dates


def test_one_sequence_does_not_fill_the_table():
    table = history_of(-117.67, 35.62).table
    assert sum(day.year == 2019 for day in table["date"]) > 50
    of_2019 = [row.mag for row in listed(-117.67, 35.62).itertuples() if row.date.year == 2019]
    assert 7.1 in of_2019 and len(of_2019) <= 2


def test_the_aftershock_that_wrecked_christchurch_is_kept():
    assert {date(2010, 9, 4), date(2011, 2, 22)} <= set(listed(172.63, -43.53)["date"])


def test_nuclear_tests_are_left_out_and_the_earthquake_beside_them_is_not():
    table = history_of(-116.2, 37.1, radius_km=50).table
    near = table[(table["distance_km"] <= 50) & (table["mag"] >= 5)]
    assert [day for day in near["date"] if day.year > 1950] == [date(1992, 6, 29)]


def test_a_quiet_place_has_an_empty_history():
    assert listed(25.0, 62.0).empty


def test_memphis_has_the_three_main_earthquakes_of_new_madrid():
    dates = set(listed(-90.05, 35.15)["date"])
    assert {date(1811, 12, 16), date(1812, 1, 23), date(1812, 2, 7)} <= dates


def test_cascadia_in_1700_matters_only_near_the_subduction_zone():
    seattle, eureka, denver, oakland = (-122.3, 47.6), (-124.2, 40.8), (-105, 39.7), (-122.3, 37.8)
    assert history_of(*seattle).felt_1700 and history_of(*eureka).felt_1700
    assert not history_of(*denver).felt_1700 and not history_of(*oakland).felt_1700
