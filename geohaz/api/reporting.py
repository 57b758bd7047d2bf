"""A planner's summary of a map, by zone and at assets."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.api.keywords import ReportKeywords, with_options
from geohaz.api.result import HazardMap, open_map
from geohaz.atlas.basemap import basemap, land_of
from geohaz.errors import log, some, unknown, warn
from geohaz.explain import unused_options
from geohaz.explain.coverage import tell_of_gap
from geohaz.geo import earth
from geohaz.inputs.types import Places, Table
from geohaz.io.read.faults.columns import require_known
from geohaz.io.read.formats import vector
from geohaz.io.read.places.area import load_overlay, overlay_name
from geohaz.io.read.places.zones import ZoneLayer
from geohaz.io.read.sites.points import SiteTable, read_points
from geohaz.io.read.sites.site_columns import warn_of_unused_ground
from geohaz.messages.caveats import Caveats
from geohaz.messages.notes import taking_notes
from geohaz.request.settings import Settings
from geohaz.results import zonal
from geohaz.results.layer import Layer
from geohaz.results.map_data import MapData
from geohaz.runs.at_sites import with_results
from geohaz.runs.leading_faults import leading_faults
from geohaz.runs.map_inputs import basemap_of
from geohaz.sites.buildings import CLASS_LAYER, LAYER_OF_STATE, RANKED_STATE
from geohaz.sites.maps.polygons import reproject
from geohaz.sites.mask import Mask
from geohaz.viz.report.findings import Findings, Zones


@with_options
def report(
    result: HazardMap | str | Path,
    zones: Table | None = None,
    *,
    assets: Places | None = None,
    layer: str | None = None,
    out: str | Path | None = None,
    **options: Unpack[ReportKeywords],
) -> gpd.GeoDataFrame:
    """Summarise a map for each zone and each asset, and write an HTML report for planners.

    Args:
        result: A `HazardMap`, or its folder.
        zones: Polygons, such as cities, tracts or parcels. To name the zones by your column NAME,
            give `column="zone=NAME"`. If the zones have a column of population, the report counts
            the people in each class of hazard. `"census"` fetches the US Census's block groups.
            Default: the whole map is one zone.
        assets: Points, such as schools, at which to give the values too. Default: none.
        layer: The layer that the report shows, and uses to rank the zones. Default: the layer of
            your first level of shaking. If you chose no level, geohaz avoids a level that is almost
            certain, or almost impossible, everywhere.
        out: A folder for `report.html`, `report.gpkg`, `zones.csv` and `assets.csv`. Default:
            nothing is written.

    Returns:
        A table of the zones. For each layer, the columns that end in `_mean` and `_max` give the
        zone's mean and greatest value. The columns with `_share_` give the share of the zone's area
        that is in each class.

    Example:
        >>> zones = geohaz.report(geohaz.hazard_map(exceed="40cm/s", cell="2km"))
        >>> list(zones)[2:4]
        ['probability_pgv_40cms_mean', 'probability_pgv_40cms_max']
    """
    require_known(settings := Settings.parse({**options}))
    result = result if isinstance(result, HazardMap) else open_map(result)
    with taking_notes() as notes:
        shown = layer_to_show(result._data, layer)
        data = _with_look(result._data, settings)
        mapped = data.context.outline or _extent_in_degrees(data)
        given = None if zones is None else ZoneLayer.read(zones, settings, mapped)
        sites = None if assets is None else read_points(assets, settings, any_size=True)
        if out is not None:
            from geohaz.io.write import report as writer

            place = writer.workspace_for(out, vector.files_of(zones) + vector.files_of(assets))

        found = zones_on(data, shown, given)
        unused_options.warn_of_unused(
            settings,
            unused_options.in_reading(settings, notes),
            unused_options.in_report(out is not None),
        )
        valued = None if sites is None else assets_on(data, shown.name, sites)
        if sites is not None and valued is not None and LAYER_OF_STATE[RANKED_STATE] in data.layers:
            valued[CLASS_LAYER] = building = data.record.options["building"]
            warn(
                f"{sites.label}: the damage is that of the map's one building, {building}, at "
                "every site. For each site's own building, use `geohaz sites --layers damage`"
            )
        if sites is not None and out is None:
            warn("assets has no effect: their values are in the files, so give out=")
        caveats = data.record.caveats | Caveats(warnings=tuple(notes.warnings))
        data = replace(data, record=replace(data.record, caveats=caveats))
        found.table.attrs["caveats"] = caveats.paragraphs
        if out is not None:
            is_of_polygons = given is not None and not given.are_centres
            shapes = (
                found.outlines[found.is_ranked] if is_of_polygons else np.array([frame_of(data)])
            )
            leaders = leading_faults(data, shown, shapes)
            writer.write_report(
                place, Findings(data, shown, found, leaders, valued, is_of_polygons)
            )
        return found.table


def layer_to_show(data: MapData, name: str | None) -> Layer:
    """Return the layer of numbers that has this name, or else the most telling one."""
    measured = [key for key, one in data.layers.items() if one.is_numeric]
    if (name is not None and name not in measured) or not measured:
        raise unknown("layer of numbers", name, measured)
    if name is None:
        name = data.telling_layer()
        if len(measured) > 1:
            log.info("Ranking by %s; choose another with --layer.", name)
    return data.layers[name]


def zones_on(data: MapData, layer: Layer, given: ZoneLayer | None) -> Zones:
    """Summarise every layer of a map by zone, and count the people in each class of one layer."""
    given = given or _whole_map(data)
    frame, shapes, water = given.frame, given.outlines(data.grid), basemap(data.grid).water
    figures = zonal.zone_statistics(data, shapes, land_of(shapes, data.grid)).set_axis(frame.index)
    no_data = figures[f"{layer.name}_share_nodata"].to_numpy()
    is_ranked = zonal.is_on_map(frame_of(data), shapes, no_data, water)
    people, off_map = None, 0.0
    if given.people is not None:
        shares = figures[zonal.share_columns(layer)].to_numpy()
        by_class = zonal.people_by_class(shares, given.people.counts, shapes, water)
        figures[[*zonal.share_columns(layer, "people"), f"{layer.name}_people_nodata"]] = by_class
        if not given.are_centres:
            off_map = float(zonal.people_off_map(by_class, shapes, frame_of(data), water).sum())
        people = by_class.sum(axis=0)
        people[-1] -= off_map
        people = people if people.sum() >= 0.5 and given.people.has_total else None
    table = pd.concat([frame.drop(columns=figures.columns, errors="ignore"), figures], axis=1)
    column = "" if given.people is None else given.people.column
    found = Zones(table, given.names, shapes, is_ranked, people, given.are_centres, column, off_map)
    _tell_of_unranked(found, layer.name, given.label, _is_clipped(data))
    return found


def assets_on(data: MapData, layer: str, sites: SiteTable) -> gpd.GeoDataFrame:
    reason = "a report reads the map, and `geohaz sites` takes each site's own ground"
    warn_of_unused_ground(sites.frame, [], sites.label, reason)
    places = reproject(sites.shapes, earth.WGS84, data.grid)
    x, y = zonal.worst_places(data, layer, places)
    values = np.array([zonal.values_at(data, name, x, y) for name in data.layers])
    if (is_extended := shapely.get_num_coordinates(places) > 1).any():
        warn(
            f"{sites.label}: {sites.listed(is_extended)} are lines or polygons. Each one takes "
            "the values of the map's worst cell that it touches"
        )
    table = with_results(sites, list(data.layers.values()), values)
    if (blank := table[layer].isna().to_numpy()).any():
        message = f"{sites.label}: {sites.listed(blank)} lie off the map, or where it has no data"
        west, _, east, _ = data.grid.bounds
        if ((west < -sites.lon[blank]) & (-sites.lon[blank] < east)).all() and west * east > 0:
            message += (
                ". Is the sign of their longitudes wrong? A longitude in the west is negative"
            )
        tell_of_gap(message, _is_clipped(data) and not blank.all())
    return table


def _is_clipped(data: MapData) -> bool:
    """Zones and assets that lie off the map of a place are to be expected."""
    return bool(data.context.place or data.context.outline)


def _with_look(data: MapData, settings: Settings) -> MapData:
    """The report's own title, overlay and base map take the place of the map's."""
    context = replace(
        data.context, title=settings.title or data.context.title, basemap=basemap_of(settings)
    )
    if settings.overlay:
        overlay = load_overlay(settings, data.grid.bounds, context.outline)
        context = replace(context, overlay=overlay, overlay_name=overlay_name(settings.overlay))
    return replace(data, context=context)


def _whole_map(data: MapData) -> ZoneLayer:
    name = data.context.place or "The whole map"
    if data.context.outline is None:
        name = f"Around {name}" if data.context.place else name
    frame = gpd.GeoDataFrame({"name": [name]}, geometry=[frame_of(data)], crs=data.grid.crs)
    return ZoneLayer(frame, "the map", [name], frame.geometry.to_numpy(), None)


def _extent_in_degrees(data: MapData) -> shapely.Geometry:
    left, _, right, _ = data.grid.extent
    frame = shapely.box(*data.grid.extent).segmentize((right - left) / 20)
    return shapely.transform(frame, data.grid.to_degrees.transform, interleaved=False)


def frame_of(data: MapData) -> shapely.Geometry:
    """What was mapped, in the map's CRS."""
    frame = shapely.box(*data.grid.extent)
    if data.context.outline is None:
        return frame
    return frame & Mask.within(data.context.outline, data.grid).shape


def _tell_of_unranked(zones: Zones, layer: str, label: str, is_clipped: bool) -> None:
    left_out = np.array(zones.names, object)[~zones.is_ranked]
    message = (
        f"{len(left_out):,} of the {len(zones.names):,} zones lie mostly off the map or have no "
        f"data, and are not ranked ({some(left_out)})"
    )
    if zones.table[f"{layer}_mean"].isna().all():
        warn(f"no zone of {label} has any data in the map; check its place and its CRS")
    elif len(left_out):
        tell_of_gap(message, is_clipped)
