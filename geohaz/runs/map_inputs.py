"""Where a run is: its grid, and the part of a national model that it needs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from geohaz.errors import GeohazError, remark
from geohaz.geo import earth
from geohaz.geo.earth import LonLat
from geohaz.gmm.tectonics import ACTIVE
from geohaz.io.read.faults import models, usgs
from geohaz.io.read.places.area import load_area, load_overlay, overlay_name
from geohaz.io.read.sites.load import check_maps, load_site_model
from geohaz.request.resolve import site_properties_for
from geohaz.request.settings import Settings
from geohaz.results.map_data import MapContext, TileService
from geohaz.sites.area import Area
from geohaz.sites.cutout import MARGIN_KM, CutOut, km_beyond
from geohaz.sites.grid import Bounds, Grid, area_of, bounds_of, parse_bounds, parse_crs
from geohaz.sites.maps.base import GroundMap
from geohaz.sites.model import SiteModel
from geohaz.sources.source import Source

_AROUND_FAULTS_KM = 30.0
_FAR_LARGER = 10
_CELLS_IN_A_PLACE = 300_000
_ROUND_CELLS_M = (25, 50, 100, 150, 200, 250, 300, 400, 500, 1000, 2000, 5000)
_NATIONAL = (-130.0, 20.0, -60.0, 56.0)  # holds all that the national model reaches


class MapInputs(NamedTuple):
    """A map's grid, the bounds and any area that it covers, its site model and its sources."""

    settings: Settings
    grid: Grid
    bounds: Bounds
    area: Area | None
    site_model: SiteModel
    sources: Sequence[Source]

    @classmethod
    def of(cls, settings: Settings, load: Callable[[Settings], Sequence[Source]]) -> "MapInputs":
        """A national model is loaded for the grid. Other sources may decide the grid."""
        area = load_area(settings)
        is_national = any(map(usgs.is_national_model, settings.faults))
        sources = () if is_national else load(settings)
        regions = [s.region for s in sources] or [ACTIVE]
        has_columns = settings.site_model or settings.site_value
        columns = settings.gmms_for(regions).site_columns if has_columns else set()
        wanted = site_properties_for(settings.layers, columns)
        site_model = load_site_model(settings, wanted)
        if settings.bounds:
            bounds = parse_bounds(settings.bounds)
        else:
            bounds = area.bounds if area else _usual_bounds(settings, sources, site_model.ground)
        grid = (
            grid_for(settings, area) if area else Grid.covering(bounds, settings.cell, settings.crs)
        )
        if is_national:
            sample = grid.sample_lonlat()
            fits = km_beyond(bounds, sample) <= MARGIN_KM
            settings = for_bounds(settings, bounds if fits else _bounds_of(sample))
            sources = load(settings)
        site_model = site_model.over(grid.bounds)
        check_maps(site_model, wanted, grid.sample_lonlat())
        return cls(settings, grid, bounds, area, site_model, sources)

    @classmethod
    def about(cls, settings: Settings, sources: Sequence[Source]) -> "MapInputs":
        """Return the inputs for sources that are at hand, which alone decide the usual bounds."""
        return cls.of(replace(settings, faults=[]), lambda _: sources)._replace(settings=settings)

    @property
    def context(self) -> MapContext:
        outline = self.area.outline if self.area else None
        return MapContext(
            title=self.settings.title or "",
            place=self.area.name if self.area else "",
            outline=outline,
            overlay=load_overlay(self.settings, self.grid.bounds, outline),
            overlay_name=overlay_name(self.settings.overlay),
            basemap=basemap_of(self.settings),
        )


def basemap_of(settings: Settings) -> TileService | None:
    """Return the web tiles to draw on. A wrong name is refused now, before any work."""
    if not settings.basemap:
        return None
    from geohaz.io.read.remote.web_tiles import fetch, provider_of

    provider_of(settings.basemap)
    if settings.is_offline:
        remark("the base map needs the network, so the pictures of an offline run go without it")
        return None
    return TileService(settings.basemap, partial(fetch, settings.basemap))


def grid_for(settings: Settings, area: Area) -> Grid:
    """Return the grid of a named place."""
    bounds = parse_bounds(settings.bounds) if settings.bounds else area.bounds
    cell = settings.cell or cell_for(settings, bounds, _CELLS_IN_A_PLACE)
    return Grid.covering(bounds, cell, settings.crs)


def cell_for(settings: Settings, bounds: Bounds, most_cells: int) -> str | None:
    """Return a round size of cell for some bounds; None if the map is to be in degrees."""
    if settings.crs and parse_crs(settings.crs).is_geographic:
        return None
    exact_m = 1000 * earth.KM_PER_DEGREE * math.sqrt(area_of(bounds) / most_cells)
    return f"{next((m for m in _ROUND_CELLS_M if m >= exact_m), _ROUND_CELLS_M[-1])}m"


def for_points(settings: Settings, lonlat: LonLat) -> Settings:
    """Return the settings with the part of any national model that some points need."""
    return for_bounds(settings, _bounds_of(lonlat))


def for_bounds(settings: Settings, bounds: Bounds) -> Settings:
    west, south, east, north = np.clip(bounds, _NATIONAL[:2] * 2, _NATIONAL[2:] * 2)
    return replace(settings, part=CutOut.about((west, south, east, north), settings.crustal_km))


def _bounds_of(lonlat: LonLat) -> Bounds:
    lon, lat = earth.beside(lonlat[0], -100), lonlat[1]
    return lon.min(), lat.min(), lon.max(), lat.max()


def _usual_bounds(settings: Settings, sources: Sequence[Source], ground: GroundMap) -> Bounds:
    """Return the ground's bounds, unless they are far larger than the faults and a margin."""
    rupture_sets = [(s.rupture_set.cut_out, s.bundled) for s in sources if s.rupture_set]
    cut_outs = [cut_out.bounds for cut_out, _ in rupture_sets if cut_out]
    is_national = not sources or any(bundled for _, bundled in rupture_sets)
    if cut_outs or is_national:
        of_faults = cut_outs[0] if cut_outs else models.usual_bounds()
    else:
        of_faults = bounds_of([s.geometry for s in sources], _AROUND_FAULTS_KM)
    if ground.bounds is not None and area_of(ground.bounds) <= _FAR_LARGER * area_of(of_faults):
        return parse_bounds(ground.bounds)
    if is_national and not cut_outs and settings.bounds is not None:
        raise GeohazError(
            "this preset has no place of its own: give one, as in --place Oakland, or --bounds "
            "-118.67 33.70 -118.15 34.34 (west, south, east, north)"
        )
    return parse_bounds(of_faults)
