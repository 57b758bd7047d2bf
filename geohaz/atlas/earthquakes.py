"""Past earthquakes near a place, from a bundled extract of the USGS's catalogue."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from geohaz.atlas.gazetteer import states_under
from geohaz.geo import earth
from geohaz.inputs import bundled

FILE = bundled.ROOT / "earthquakes.csv.gz"
CREDIT = "the USGS's earthquake catalogue, up to November 2025"
LEAST_MAG, LEAST_MAG_IN_US = 5.5, 4.0
FIRST_YEAR, FIRST_YEAR_IN_US = 1900, 1800
LOWER_48 = (-130.0, 23.0, -65.0, 51.0)
NEAR_KM = 100.0
LARGE_MAG, LARGE_KM = 7.0, 300.0  # a large earthquake counts from further away
_LARGE_IN_THE_EAST_KM, _EAST_OF = 600.0, -100.0  # shaking carries much further in stable crust

# The earthquake of 1700 is older than the catalogue (Satake and others 1996; Atwater and others
# 2005). This line is roughly the landward edge of its rupture, and is model-drawn.
_CASCADIA = shapely.LineString([(-124.2, 40.4), (-124.3, 44), (-124, 47.5), (-127.3, 50)])
_CASCADIA_KM = 300.0

_MOST_LISTED, _MOST_NAMED = 12, 8
_GREAT_MAG = 7.5  # a named earthquake of this size is listed even if it was far away
_SHALLOWEST_KM = 8.0


class History(NamedTuple):
    """The earthquakes from `least_mag` up within `radius_km` of a `centre`, and large ones beyond.

    The `table` has the extract's columns, and `date`, `distance_km` and `azimuth`. A row
    `is_aftershock` if it belongs with a larger earthquake, and `is_listed` if it is among those
    that mattered most. Large earthquakes count from as far as `large_km`.
    """

    table: pd.DataFrame
    centre: tuple[float, float]
    radius_km: float
    least_mag: float
    first_year: int
    large_km: float

    @property
    def felt_1700(self) -> bool:
        """Whether the place is near enough to Cascadia for that earthquake to have mattered."""
        line = earth.to_xyz(*shapely.get_coordinates(_CASCADIA.segmentize(0.1)).T)
        return bool(earth.norm(line - earth.to_xyz(*self.centre)).min() <= _CASCADIA_KM)


def history_of(lon: float, lat: float, radius_km: float = NEAR_KM) -> History:
    every = _catalogue()
    count = len(every)
    azimuth, _, metres = earth.GEOD.inv(
        np.full(count, lon), np.full(count, lat), every["lon"].to_numpy(), every["lat"].to_numpy()
    )
    table = every.assign(distance_km=metres / 1000, azimuth=azimuth % 360)
    west, south, east, north = LOWER_48
    is_american = bool(states_under(shapely.Point(lon, lat).buffer(0.05)))
    is_american &= west < lon < east and south < lat < north
    least_mag = LEAST_MAG_IN_US if is_american else LEAST_MAG
    first_year = FIRST_YEAR_IN_US if is_american else FIRST_YEAR
    is_near = (table["distance_km"] <= radius_km) & (table["mag"] >= least_mag)
    large_km = _LARGE_IN_THE_EAST_KM if is_american and lon > _EAST_OF else LARGE_KM
    is_large = (table["distance_km"] <= large_km) & (table["mag"] >= LARGE_MAG)
    table = table[(is_near | is_large) & (table["time_utc"] >= str(first_year))].reset_index(
        drop=True
    )
    utc = pd.to_datetime(table["time_utc"], format="%Y-%m-%d %H:%M")
    table = table.assign(date=_local_dates(utc, table["lon"]))
    strength = _strength(table)
    table["is_aftershock"] = _are_aftershocks(table, utc, strength)
    table["is_listed"] = table.index.isin(_most_notable(table, strength))
    return History(table, (lon, lat), radius_km, least_mag, first_year, large_km)


@cache
def _catalogue() -> pd.DataFrame:
    return pd.read_csv(FILE).fillna({"place": ""})


def _local_dates(utc: pd.Series, lon: pd.Series) -> pd.Series:
    """Return the dates by the sun. The catalogue gives midnight where the hour is not known."""
    hours = (lon / 15).where(utc != utc.dt.normalize(), 0)
    return (utc + pd.to_timedelta(hours, unit="h")).dt.date


def _strength(table: pd.DataFrame) -> np.ndarray:
    """Return log10 of a rough peak velocity at the place, which serves only to order earthquakes.

    The terms for magnitude and distance are those of Joyner and Boore (1988).
    """
    km = np.hypot(table["distance_km"], table["depth_km"].fillna(0).clip(_SHALLOWEST_KM))
    return (0.49 * table["mag"] - np.log10(km) - 0.0026 * km).to_numpy()


def _are_aftershocks(table: pd.DataFrame, utc: pd.Series, strength: np.ndarray) -> np.ndarray:
    """Return a mask of the aftershocks and foreshocks, by Gardner and Knopoff's (1974) windows.

    An aftershock that shook the place harder than its main shock is kept, as a close one may. So
    is each of the three main earthquakes of New Madrid in 1811 and 1812.
    """
    mag, xyz = table["mag"].to_numpy(), earth.to_xyz(table["lon"], table["lat"])
    days = ((utc - utc.min()) / pd.Timedelta(days=1)).to_numpy(float)
    window_km = 10 ** (0.1238 * mag + 0.983)
    window_days = 10 ** np.where(mag >= 6.5, 0.032 * mag + 2.7389, 0.5409 * mag - 0.547)
    is_main = _of_new_madrid(table).to_numpy()
    is_aftershock, is_kept = np.zeros(len(table), bool), np.zeros(len(table), bool)
    for row in np.argsort(-mag, kind="stable"):
        is_close = earth.norm(xyz - xyz[row]) <= window_km
        mains = is_kept & is_close & (np.abs(days - days[row]) <= window_days)
        is_weaker = mains.any() and strength[row] <= strength[mains].max()
        is_aftershock[row] = is_weaker and not is_main[row]
        is_kept[row] = not is_aftershock[row]
    return is_aftershock


def _of_new_madrid(table: pd.DataFrame) -> pd.Series:
    return table["place"].str.contains("New Madrid") & (table["mag"] > LARGE_MAG)


def _most_notable(table: pd.DataFrame, strength: np.ndarray) -> list[int]:
    """Return the rows to list: first those that the USGS has named, and then the strongest."""
    order = table.iloc[np.argsort(-strength, kind="stable")]
    order = order[~order["is_aftershock"]]
    is_named = order["place"].str.contains("earthquake", case=False) & (order["mag"] >= LEAST_MAG)
    is_named &= (order["distance_km"] <= NEAR_KM) | (order["mag"] >= _GREAT_MAG)
    is_named |= _of_new_madrid(order)
    return list(dict.fromkeys([*order.index[is_named][:_MOST_NAMED], *order.index]))[:_MOST_LISTED]
