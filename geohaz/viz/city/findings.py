"""What a city's report has found, before it is put into words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from geohaz.atlas.earthquakes import History
from geohaz.gmm.levels import Level
from geohaz.results.layer import Layer
from geohaz.results.map_data import MapData
from geohaz.sites.area import Area
from geohaz.sites.buildings import CLASS_LAYER, LAYER_OF_STATE, RANK_COLUMN, RANKED_STATE, SCREENING
from geohaz.sites.params import SiteParams
from geohaz.viz.report.findings import Zones

SEVERE, STRONG = "probability_mmi8", "probability_mmi6"
# Ground that is not known could be any of these. Each has a Vs30 in m/s.
UNKNOWN_GROUNDS = {"rock": 760.0, "stiff soil": 360.0, "soft soil": 180.0}
COMMON_BUILDINGS = {
    "modern wood house": "W1:high",
    "old wood house": "W1:pre",
    "modern concrete office block": "C2M:high",
    "old concrete office block": "C1M:pre",
    "old brick shop": "URML:pre",
}


@dataclass(frozen=True)
class Land:
    """The cells of a map that are on land and have data. `mask` picks them from the thinned map.

    Each of the other arrays has one entry for each such cell.
    """

    mask: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    values: dict[str, np.ndarray]
    site: SiteParams

    def typical(self, layer: str) -> float:
        """Return a layer's median; NaN if the layer has no data."""
        known = self.values[layer][~np.isnan(self.values[layer])]
        return float(np.median(known)) if len(known) else np.nan


_NOT_SCREENED = (
    "Not screened, because the building has no type or age that could be read, or lies outside the "
    "map. Its risk is unknown, and not low."
)


class RuptureChance(NamedTuple):
    """The chance, in the window, of an earthquake between two magnitudes."""

    chance: float
    least_mag: float
    most_mag: float


@dataclass(frozen=True)
class FaultShare:
    """A source's `share` of the hazard, and the magnitude that typically brings that share.

    `names` are the model's own, for the sections that matter here. `chances` are of earthquakes on
    those sections. The background has neither. `distance_km` is on the map, and `typical_km` is to
    the ruptures, however deep they are.
    """

    OFF_FAULTS: ClassVar[str] = "Earthquakes off the mapped faults"
    FAULT: ClassVar[str] = "fault"
    ZONE: ClassVar[str] = "zone"
    INTERFACE: ClassVar[str] = "interface"
    SLAB: ClassVar[str] = "slab"

    title: str
    share: float
    typical_mag: float
    names: Sequence[str] = ()
    distance_km: float = np.nan
    chances: Sequence[RuptureChance] = ()
    kind: str = ""
    typical_km: float = np.nan

    @property
    def is_drawn(self) -> bool:
        return bool(self.names) and self.kind != self.SLAB


class ModelFacts(NamedTuple):
    """What a reader must be told of the model and the ground, in the report's own plain words.

    `least_vs30` is the softest ground that all the ground-motion models were built for.
    """

    is_official: bool
    is_incomplete: bool
    gaps: list[str]  # what the national model lacked
    is_bundled: bool
    lacks_background: bool
    has_scatter: bool
    ignores_ground: bool  # whether any ground-motion model does
    least_vs30: float
    faults: str
    ground: str
    is_ground_uniform: bool
    is_ground_sketched: bool
    susceptibility: str
    water: str  # such as "water 1.5 m down"


class Impacts(NamedTuple):
    """The layers of damage, for the COMMON_BUILDINGS at a typical place and for any `assets`.

    Each has a table for every one of UNKNOWN_GROUNDS. If the ground is known, it has one table,
    whose name is empty.
    """

    common: dict[str, pd.DataFrame]
    assets: dict[str, pd.DataFrame] | None
    has_levels_by_year: bool = False
    mentions_strengthening: bool = False


@dataclass(frozen=True)
class CityFindings:
    """`layer` is the one that is mapped and ranked by. The `faults` share the hazard of `level`.

    On unknown ground, `by_ground` has each layer's typical value on each of UNKNOWN_GROUNDS, and
    `assets_by_ground` has the same for each asset. Otherwise both are None.
    """

    data: MapData
    area: Area
    layer: Layer
    land: Land
    model: ModelFacts
    level: Level
    faults: list[FaultShare]
    history: History
    towns: pd.DataFrame
    zones: Zones | None
    zones_label: str
    assets: gpd.GeoDataFrame | None
    by_ground: pd.DataFrame | None
    assets_by_ground: pd.DataFrame | None
    impacts: Impacts

    @property
    def can_rank(self) -> bool:
        """One ground for all would put the districts in the wrong order."""
        return not self.model.is_ground_uniform

    @property
    def zone_table(self) -> pd.DataFrame | None:
        """The zones with their figures. Figures on assumed ground would imply a wrong order."""
        if self.zones is None:
            return None
        return self.zones.table if self.by_ground is None else self._as_given(self.zones.table)

    @property
    def asset_table(self) -> pd.DataFrame | None:
        """The assets with their values. On unknown ground, a layer has a column for each ground."""
        if self.assets is None:
            return None
        table, columns = self.assets.copy(), {}
        if self.assets_by_ground is not None:
            table, columns = self._as_given(table), dict(self.assets_by_ground.items())
        for ground, of_damage in (self.impacts.assets or {}).items():
            columns |= {(ground, layer): values for layer, values in of_damage.items()}
        for (ground, layer), values in columns.items():
            is_for_any_ground = not ground or layer == CLASS_LAYER
            name = layer if is_for_any_ground else f"{layer}_on_{ground.replace(' ', '_')}"
            table[name] = values.to_numpy()
        return table

    @cached_property
    def damage_order(self) -> np.ndarray:
        """The rows of the assets that were screened: the worst first, if they can be ranked."""
        if self.impacts.assets is None:
            return np.zeros(0, int)
        chances = next(iter(self.impacts.assets.values()))[LAYER_OF_STATE[RANKED_STATE]].dropna()
        if self.can_rank:
            chances = chances.sort_values(ascending=False, kind="stable")
        return chances.index.to_numpy()

    @property
    def damage_table(self) -> pd.DataFrame | None:
        """The assets in their `damage_order`, and then those that were not screened."""
        table, order = self.asset_table, self.damage_order
        if table is None or not len(order):
            return None
        table = table.iloc[np.append(order, np.delete(np.arange(len(table)), order))].copy()
        if self.can_rank:
            ranks = pd.Series(np.arange(len(order)) + 1, dtype="Int64").reindex(range(len(table)))
            table = table.drop(columns=RANK_COLUMN, errors="ignore")
            table.insert(0, RANK_COLUMN, ranks.array)
        return table.assign(
            damage_note=np.where(np.arange(len(table)) < len(order), SCREENING, _NOT_SCREENED)
        )

    def _as_given(self, table: pd.DataFrame) -> pd.DataFrame:
        ours = [name for name in table if str(name).startswith(tuple(self.data.layers))]
        return table.drop(columns=ours)
