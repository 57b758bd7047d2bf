"""What a report has found, before it is put into words."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from geohaz.gmm.levels import Level
from geohaz.messages.prose import about
from geohaz.results.layer import Layer
from geohaz.results.map_data import MapData
from geohaz.results.zonal import share_columns


class ZoneRow(NamedTuple):
    """The `shares` are of a zone's area in each class, and last with no data."""

    name: str
    mean: str
    greatest: str
    shares: list[float]


class Zones(NamedTuple):
    """`table` has the statistics. `names`, `outlines` and `is_ranked` are by zone.

    The outlines are in the map's CRS. `people` are counted in each class of the layer, and last in
    no data. Zones that `are_centres` are points, each with the people of a block group.
    """

    table: pd.DataFrame
    names: list[str]
    outlines: np.ndarray
    is_ranked: np.ndarray
    people: np.ndarray | None
    are_centres: bool
    people_column: str = ""
    people_off_map: float = 0.0

    @property
    def how_counted(self) -> str:
        """Return sentences on where the count of people comes from, and on whom it leaves out."""
        text = (
            f"The people are from the zones' column “{self.people_column}”. Each zone's people are "
            "taken to be spread evenly over its land."
        )
        if self.people is not None and self.people_off_map >= 0.005 * self.people.sum():
            text += (
                f" About {about(self.people_off_map)} more people live in zones, or parts of "
                "zones, that are off the map. They are not counted."
            )
        return text

    def ranking(self, layer: Layer, most: int) -> list[ZoneRow]:
        """Return at most so many of the ranked zones, from the greatest mean hazard down."""
        ranked, names = self.table[self.is_ranked], np.array(self.names, object)[self.is_ranked]
        means, peaks = (ranked[f"{layer.name}_{what}"].to_numpy(float) for what in ("mean", "max"))
        shares = ranked[[*share_columns(layer), f"{layer.name}_share_nodata"]].to_numpy(float)
        return [
            ZoneRow(names[i], layer.text(means[i]), layer.text(peaks[i]), shares[i].tolist())
            for i in worst_first(means, layer)[:most]
        ]


class Leader(NamedTuple):
    """A fault that leads on a `share` of the area.

    `chance` is of an earthquake of `least_mag` or more on it in the window, and
    `chance_of_largest` of one of `large_mag` or more. Both are NaN if the map has no window.
    """

    name: str
    share: float
    mag: float
    least_mag: float = np.nan
    large_mag: float = np.nan
    chance: float = np.nan
    chance_of_largest: float = np.nan
    has_line: bool = True


class Leaders(NamedTuple):
    """A fault leads where it is the likeliest source of the `level`; with none, the nearest.

    With `omits_background`, the model has earthquakes off the faults that were not ranked.
    """

    faults: list[Leader]
    level: Level | None
    omits_background: bool = False


class Findings(NamedTuple):
    """`has_own_zones` is false if the faults were ranked over the whole map."""

    data: MapData
    layer: Layer
    zones: Zones
    leaders: Leaders
    assets: gpd.GeoDataFrame | None
    has_own_zones: bool


def worst_first(values: np.ndarray, layer: Layer) -> np.ndarray:
    """The order of the greatest hazard first, and no data last."""
    return np.argsort(values if layer.is_time_between else -values, kind="stable")
