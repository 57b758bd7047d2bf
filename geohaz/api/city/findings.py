"""What a city's report says, worked out from its finished map."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.api.city.at_points import values_at
from geohaz.api.city.impacts import impacts_of
from geohaz.api.reporting import assets_on, zones_on
from geohaz.atlas import earthquakes
from geohaz.atlas.basemap import dry_cells, towns_on
from geohaz.errors import GeohazError, quietly
from geohaz.explain import describe, usgs_model
from geohaz.geo import earth
from geohaz.geo.earth import LonLat
from geohaz.geo.projecting import in_crs
from geohaz.gmm.levels import Level
from geohaz.gmm.tectonics import INTERFACE, SLAB, setting_of
from geohaz.hazard.disaggregation import Disaggregation
from geohaz.hazard.outputs import liquefaction
from geohaz.hazard.request import HazardRequest
from geohaz.io.read.places.zones import ZoneLayer
from geohaz.io.read.sites.points import SiteTable
from geohaz.messages.prose import as_fault, fault_name
from geohaz.results import zonal
from geohaz.results.layer import Layer
from geohaz.results.map_data import MapData
from geohaz.runs.leading_faults import chance_of_rupture
from geohaz.runs.map_inputs import MapInputs
from geohaz.runs.mapmaker import Mapmaker
from geohaz.sites.collection import PointSites
from geohaz.sites.model import SiteModel
from geohaz.sites.params import SiteParams
from geohaz.sources.source import Source
from geohaz.viz.city.findings import (
    SEVERE,
    STRONG,
    UNKNOWN_GROUNDS,
    CityFindings,
    FaultShare,
    Land,
    ModelFacts,
    RuptureChance,
)

_CELLS_ACROSS = 700
_PLACES = 24  # at which the hazard is split by source, or found on other ground
_FEW_PLACES = 6  # for models that are not built in, which are several times as slow
_RARE = 0.01  # if intensity VIII is less likely than this, the report maps intensity VI
_LEAST_SHARE, _MOST_FAULTS = 0.01, 8
_LEAST_SECTION = 0.05  # of a fault's share, for a section's earthquakes to be counted
_LARGE_MAG = 7.0


def find(
    data: MapData,
    maker: Mapmaker,
    zones: ZoneLayer | None,
    assets: SiteTable | None,
    buildings: SiteParams | None,
) -> CityFindings:
    inputs, record = maker.inputs, data.record.city
    assert inputs.area is not None and record is not None
    layer = data.layers[record.layer or _usual_layer(data)]
    land = _land(data, inputs.site_model)
    analysis = maker.calculation.analysis
    assert analysis is not None
    is_slow = not all(gmms.is_built_in for gmms in analysis.model.nearby_gmms)
    spread = _spread(land, _FEW_PLACES if is_slow else _PLACES)
    request = analysis.request
    places = land.lon[spread], land.lat[spread]
    level = layer.shaking(land.typical(layer.name)) or Level.parse(data.layers[SEVERE].level)
    valued = None if assets is None else assets_on(data, layer.name, assets)
    by_ground, assets_by_ground = None, None
    if record.is_ground_assumed:
        tables = _on_grounds(inputs, request, places)
        by_ground = pd.DataFrame({name: table.median() for name, table in tables.items()})
        if assets is not None and valued is not None:
            assets_by_ground = _assets_on_grounds(
                inputs, request, assets, valued[layer.name].notna()
            )
    to_screen = None
    if assets is not None and valued is not None and buildings is not None:
        to_screen = (
            (assets.lon, assets.lat),
            buildings.blank_where(valued[SEVERE].isna().to_numpy()),
        )
    impacts = impacts_of(inputs, request, land, to_screen, record.is_ground_assumed)
    centre = _centre(data, land)
    reach_km = earth.norm(earth.to_xyz(land.lon, land.lat) - earth.to_xyz(*centre)).max()
    radius_km = max(earthquakes.NEAR_KM, 50 * np.ceil(reach_km / 50 + 0.5))
    return CityFindings(
        data=data,
        area=inputs.area,
        layer=layer,
        land=land,
        model=_model_facts(maker, request, places),
        level=level,
        faults=_faults(
            inputs, request.at_level(level), PointSites.of(places, land.site.take(spread))
        ),
        history=earthquakes.history_of(*centre, radius_km),
        towns=_towns(data, layer, inputs),
        zones=None if zones is None else zones_on(data, layer, zones),
        zones_label="" if zones is None else zones.label,
        assets=valued,
        by_ground=by_ground,
        assets_by_ground=assets_by_ground,
        impacts=impacts,
    )


def _usual_layer(data: MapData) -> str:
    """Return the first level's layer, unless that level is intensity VIII and is very rare."""
    first = data.telling_layer()
    is_rare = first == SEVERE and not np.nanmedian(data.preview(SEVERE, 300)) >= _RARE
    return STRONG if is_rare else first


def _land(data: MapData, site_model: SiteModel) -> Land:
    names = [name for name, layer in data.layers.items() if layer.is_numeric]
    cells = {name: data.preview(name, _CELLS_ACROSS) for name in names}
    mask = dry_cells(cells[SEVERE], data.grid)
    if not mask.any():
        raise GeohazError("this map has no data, so there is nothing to report")
    rows, cols = np.nonzero(mask)
    left, bottom, right, top = data.grid.extent
    x = left + (cols + 0.5) / mask.shape[1] * (right - left)
    y = top - (rows + 0.5) / mask.shape[0] * (top - bottom)
    lon, lat = data.grid.to_degrees.transform(x, y)
    with quietly():
        site = site_model.at((lon, lat))
    return Land(mask, lon, lat, {name: cells[name][mask] for name in names}, site)


def _spread(land: Land, count: int) -> np.ndarray:
    """Return a few cells that each stand for an equal part of the land."""
    known = np.flatnonzero(land.site.has_ground)
    points = gpd.GeoSeries.from_xy(earth.unwrap(land.lon[known]), land.lat[known])
    order = known[np.argsort(points.hilbert_distance().to_numpy(), kind="stable")]
    return np.unique(order[((np.arange(count) + 0.5) / count * len(order)).astype(int)])


def _centre(data: MapData, land: Land) -> tuple[float, float]:
    """Return the town's own centre if it is bundled, and otherwise the middle of the land."""
    towns = towns_on(data.grid)
    own = towns[towns["name"] == data.context.place]
    if len(own):
        return float(own["lon"].iloc[0]), float(own["lat"].iloc[0])
    lon, lat = earth.to_lonlat(earth.to_xyz(land.lon, land.lat).mean(axis=0))
    return float(lon), float(lat)


def _on_grounds(
    inputs: MapInputs, request: HazardRequest, places: LonLat
) -> dict[str, pd.DataFrame]:
    """Return the values of the layers at some places, on each ground that they could have."""
    which = np.repeat(np.arange(len(UNKNOWN_GROUNDS)), len(places[0]))
    repeated = np.tile(places[0], len(UNKNOWN_GROUNDS)), np.tile(places[1], len(UNKNOWN_GROUNDS))
    soil = SiteParams.of(vs30=[*UNKNOWN_GROUNDS.values()], amplification=np.nan).take(which)
    table = values_at(inputs, replace(request, layers=("probability",)), repeated, soil)
    return {name: table[which == number] for number, name in enumerate(UNKNOWN_GROUNDS)}


def _assets_on_grounds(
    inputs: MapInputs, request: HazardRequest, assets: SiteTable, is_mapped: pd.Series
) -> pd.DataFrame:
    """Return a row for each asset, with columns by ground and then by layer."""
    rows = np.flatnonzero(is_mapped)
    if not len(rows):
        return pd.DataFrame(index=range(len(assets)))
    tables = _on_grounds(inputs, request, (assets.lon[rows], assets.lat[rows]))
    by_ground = {name: table.set_axis(rows) for name, table in tables.items()}
    return pd.concat(by_ground, axis=1).reindex(range(len(assets)))


def _faults(inputs: MapInputs, request: HazardRequest, points: PointSites) -> list[FaultShare]:
    """Split the hazard of a request's one level among the sources, at some points."""
    with quietly():
        split = Disaggregation(request, inputs.sources, points, inputs.site_model.ground.units)
        tables = [table for site in range(len(points)) for _, _, table in split.at(site)]
    if not (tables := [table for table in tables if len(table)]):
        return []
    rows = pd.concat(tables)
    rows["share"] /= len(tables)
    titles = {source.name: _title(source) for source in inputs.sources}
    shares = [
        _fault_share(inputs, str(title), own)
        for title, own in rows.groupby(rows["fault"].map(titles))
    ]
    shares.sort(key=lambda fault: -fault.share)
    return [fault for fault in shares if fault.share >= _LEAST_SHARE][:_MOST_FAULTS] or shares[:1]


def _title(source: Source) -> str:
    """The sections of a bundled fault count as one. All the background counts as one too."""
    if source.is_off_faults:
        return FaultShare.OFF_FAULTS
    return as_fault(fault_name(source.name) if source.bundled else source.name, source.has_line)


def _fault_share(inputs: MapInputs, title: str, rows: pd.DataFrame) -> FaultShare:
    share = float(rows["share"].sum())
    typical_mag = float(np.average(rows["mag"], weights=rows["share"]))
    if title == FaultShare.OFF_FAULTS:
        return FaultShare(title, share, typical_mag)
    by_name = rows.groupby("fault")["share"].sum().sort_values(ascending=False)
    names = list(by_name.index[by_name >= min(_LEAST_SECTION * share, by_name.max())])
    own = [source for source in inputs.sources if source.name in names]
    assert inputs.area is not None
    return FaultShare(
        title,
        share,
        typical_mag,
        names,
        _distance_km(inputs.area.shape, own),
        _chances(inputs, names, own),
        _kind_of(own[0]),
        float(np.average(rows["distance_km"], weights=rows["share"])),
    )


def _kind_of(source: Source) -> str:
    of_settings = {INTERFACE: FaultShare.INTERFACE, SLAB: FaultShare.SLAB}
    in_crust = FaultShare.FAULT if source.has_line else FaultShare.ZONE
    return of_settings.get(setting_of(source.region) or "", in_crust)


def _chances(inputs: MapInputs, names: list[str], own: Sequence[Source]) -> list[RuptureChance]:
    """Return the chance of any earthquake that the model has on a fault, and of a large one."""
    ranges = np.array([source.magnitude_range for source in own])
    least, most = float(ranges[:, 0].min()), float(ranges[:, 1].max())
    chance = partial(chance_of_rupture, names, inputs.sources, inputs.settings)
    found = [RuptureChance(chance(-np.inf), least, most)]
    if least + 0.1 < _LARGE_MAG < most:
        found.append(RuptureChance(chance(_LARGE_MAG), _LARGE_MAG, most))
    return found


def _distance_km(shape: shapely.Geometry, sources: Sequence[Source]) -> float:
    """Return the distance on the map from a place's edge to the nearest of some sources."""
    middle = shape.centroid
    frame = gpd.GeoSeries([shape, *(source.geometry for source in sources)], crs=earth.WGS84)
    flat = in_crs(frame, earth.equal_area(middle.x, middle.y)).to_numpy()
    return float(shapely.distance(flat[0], flat[1:]).min() / 1000)


def _towns(data: MapData, layer: Layer, inputs: MapInputs) -> pd.DataFrame:
    """Return the bundled towns and districts within the place, with the value at each centre."""
    assert inputs.area is not None
    towns = towns_on(data.grid)
    lon = earth.beside(towns["lon"].to_numpy(), inputs.area.shape.centroid.x)
    towns = towns[shapely.intersects_xy(inputs.area.shape, lon, towns["lat"].to_numpy())]
    values = zonal.values_at(data, layer.name, towns["x"].to_numpy(), towns["y"].to_numpy())
    return towns.assign(value=values).dropna(subset="value")


def _model_facts(maker: Mapmaker, request: HazardRequest, places: LonLat) -> ModelFacts:
    settings = maker.inputs.settings
    sources = maker.inputs.sources
    site_model = maker.inputs.site_model
    trees, ground = request.gmms.trees.values(), site_model.ground
    has_liquefaction = liquefaction.LAYER in maker.layers
    floors = [m.ranges["vs30"][0] for mix in trees for m in mix.models if "vs30" in m.ranges]
    limits = maker.record.caveats.limits
    is_official = usgs_model.REPRODUCTION in limits
    gaps = [limit for limit in limits if limit in usgs_model.GAPS]
    return ModelFacts(
        is_official=is_official,
        is_incomplete=maker.cover.is_incomplete,
        gaps=[" ".join(gaps)] if gaps else [],
        is_bundled=all(source.bundled for source in sources),
        lacks_background=bool(describe.limits_of_background(sources, places)),
        has_scatter=settings.truncation > 0,
        ignores_ground=any(model._ignores_ground for tree in trees for model in tree.models),
        least_vs30=max(floors, default=0),
        faults=describe.of_faults(settings, sources),
        ground=ground.label,
        is_ground_uniform=ground.bounds is None,
        is_ground_sketched=ground.is_sketch,
        susceptibility=site_model.map_of("susceptibility").label if has_liquefaction else "",
        water=liquefaction.water_words(site_model) if has_liquefaction else "",
    )
