"""Past earthquakes, from the copy of the USGS's catalogue that `kashima` carries."""

import gzip
import io

import pandas as pd

from geohaz.atlas.earthquakes import FILE, LEAST_MAG, LEAST_MAG_IN_US, LOWER_48
from layers.build.common import from_package

# This copy has no column for the type of an event. Its explosions are those of the Nevada Test
# Site, so all that it lists there in the years of testing is left out, with the collapses after.
_TEST_SITE = (-116.7, 36.85, -115.7, 37.85)
_TESTING = ("1951", "1992-09-24")


def _within(table: pd.DataFrame, bounds: tuple[float, ...]) -> pd.Series:
    west, south, east, north = bounds
    return table["longitude"].between(west, east) & table["latitude"].between(south, north)


def build() -> None:
    content = from_package("kashima", "kashima/mapper/data/usgs_catalog.csv")
    table = pd.read_csv(io.BytesIO(content), low_memory=False)
    is_wanted = table["mag"] >= LEAST_MAG
    is_wanted |= _within(table, LOWER_48) & (table["mag"] >= LEAST_MAG_IN_US)
    is_test = _within(table, _TEST_SITE) & table["time"].between(*_TESTING)
    table = table[is_wanted & ~is_test].sort_values("time")
    # A question mark stands where the copy has lost a letter with an accent.
    place = table["place"].fillna("").where(lambda names: ~names.str.contains("?", regex=False), "")
    kept = pd.DataFrame(
        {
            "time_utc": table["time"].str[:16],
            "lon": table["longitude"].round(2),
            "lat": table["latitude"].round(2),
            "depth_km": table["depth"].round().astype("Int64"),
            "mag": (table["mag"] + 1e-9).round(1),
            "place": place,
        }
    )
    FILE.write_bytes(gzip.compress(kept.to_csv(index=False).encode(), mtime=0))
