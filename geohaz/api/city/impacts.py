"""The chance of damage in a city: to common kinds of building, and to the user's own."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geohaz.api.city.at_points import values_at
from geohaz.errors import warn
from geohaz.geo.earth import LonLat
from geohaz.hazard.outputs.damage import Damage
from geohaz.hazard.request import HazardRequest
from geohaz.io.read.sites.buildings import building_columns, read_buildings
from geohaz.io.read.sites.points import SiteTable
from geohaz.request.settings import Settings
from geohaz.runs.map_inputs import MapInputs
from geohaz.sites.building_words import building_of
from geohaz.sites.buildings import BUILDING, OCCUPANCY
from geohaz.sites.params import SiteParams
from geohaz.viz.city.findings import COMMON_BUILDINGS, UNKNOWN_GROUNDS, Impacts, Land

_TYPICAL_BY = "pga_475yr"


def buildings_of(assets: SiteTable | None, settings: Settings) -> SiteParams | None:
    """Return the assets' buildings; None if the assets do not describe any."""
    if assets is None:
        return None
    has_types = "building_type" in building_columns(assets.frame, settings, assets.label)
    if not has_types and settings.building is None:
        return None
    found = read_buildings(assets.frame, settings, assets.label, assets.listed)
    if np.isnan(found[BUILDING]).all():
        warn(f"{assets.label}: no site has both a type and a code level, so none is ranked")
    return found


def impacts_of(
    inputs: MapInputs,
    request: HazardRequest,
    land: Land,
    assets: tuple[LonLat, SiteParams] | None,
    is_ground_assumed: bool,
) -> Impacts:
    """Sum the common buildings at a typical cell, together with any assets at their own places.

    The building of an asset that is not to be assessed is NaN.
    """
    cell = int(np.nanargmin(np.abs(land.values[_TYPICAL_BY] - land.typical(_TYPICAL_BY))))
    count = len(COMMON_BUILDINGS)
    lon, lat = np.full(count, land.lon[cell]), np.full(count, land.lat[cell])
    numbers = [building_of(text).number for text in COMMON_BUILDINGS.values()]
    table = pd.DataFrame({"lon": lon, "lat": lat, BUILDING: numbers, OCCUPANCY: np.nan})
    if assets is not None:
        (lon, lat), params = assets
        table = pd.concat([table, pd.DataFrame({"lon": lon, "lat": lat, **params.columns})])
    table = table.reset_index(drop=True)
    grounds: dict[str, float] = UNKNOWN_GROUNDS if is_ground_assumed else {"": np.nan}
    known = table[table[BUILDING].notna()]
    on_grounds = {name: known.assign(vs30=vs30) for name, vs30 in grounds.items()}
    results = _damage(inputs, request, pd.concat(on_grounds))
    by_ground = {name: results.loc[name].reindex(table.index) for name in grounds}
    of_assets = {name: one[count:].reset_index(drop=True) for name, one in by_ground.items()}
    common = {name: one[:count] for name, one in by_ground.items()}
    return Impacts(common, None if assets is None else of_assets)


def _damage(inputs: MapInputs, request: HazardRequest, table: pd.DataFrame) -> pd.DataFrame:
    """Return the layers of damage at the rows of a table. A row with no Vs30 takes the map's."""
    lonlat = table["lon"].to_numpy(), table["lat"].to_numpy()
    of_buildings = table.drop(columns=["lon", "lat", "vs30"])
    request = replace(
        request,
        layers=Damage.names,
        output_imts=Damage.measures,
        levels=(),
        imts=(),
        return_periods=(),
    )
    given = SiteParams({str(name): cells.to_numpy() for name, cells in of_buildings.items()})
    if table["vs30"].notna().all():
        given |= SiteParams.of(vs30=table["vs30"], amplification=np.nan)
    return values_at(inputs, request, lonlat, given).set_axis(table.index)
