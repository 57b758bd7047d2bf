"""Sites from a table or a point layer, and the ground under them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.errors import GeohazError, log, some, warn
from geohaz.geo import earth
from geohaz.inputs import naming, values
from geohaz.inputs.site_properties import MAPPED
from geohaz.inputs.types import Heading, Places
from geohaz.io.read.formats import text, vector
from geohaz.io.read.formats.located import read_located
from geohaz.io.read.sites.buildings import read_buildings
from geohaz.io.read.sites.load import warn_of_doubtful_map
from geohaz.io.read.sites.site_columns import (
    find_site_columns,
    read_site_column,
    read_site_params,
    warn_of_thin_soil,
)
from geohaz.io.read.sites.susceptibility import NO_CLASSES
from geohaz.io.read.sites.units import read_crosswalk
from geohaz.messages.caveats import BEYOND_SKETCH
from geohaz.messages.notes import note_use
from geohaz.request.settings import ReadOptions, SiteOptions
from geohaz.sites.buildings import BUILDING
from geohaz.sites.maps.base import OF_SOIL, GroundMap, Unit, intensity_increment
from geohaz.sites.model import SiteModel
from geohaz.sites.params import SiteParams

_LARGEST_SITE_KM = 0.5


@dataclass
class SiteTable:
    """The user's table, unchanged but for a geometry, and each row's shape and place on WGS84.

    `columns` has the headings under which it gives its own ground.
    """

    frame: gpd.GeoDataFrame
    shapes: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    label: str
    columns: dict[str, Heading]
    name_column: Heading

    def __len__(self) -> int:
        return len(self.lon)

    @cached_property
    def names(self) -> list[str]:
        return naming.site_names(self.frame, self.name_column)

    def listed(self, chosen: np.ndarray) -> str:
        """Some of the sites, counted and named for a message."""
        names = some((self.names[i] for i in np.flatnonzero(chosen)), 20)
        return f"{chosen.sum():,} of {len(self):,} sites ({names})"

    def own(self, column: str, settings: SiteOptions) -> np.ndarray | None:
        """Return a column of a site property, if the table has it."""
        if column not in self.columns:
            return None
        return read_site_column(self.frame, column, self.columns[column], settings, self.label)

    def site_params(
        self, site_model: SiteModel, wanted: Collection[str], settings: SiteOptions
    ) -> tuple[SiteParams, SiteModel]:
        """Return each site's properties, and a site model that describes where they came from."""
        own = read_site_params(self.frame, self.columns, wanted, settings, self.label, self.listed)
        sampled, units = site_model.ground.at(self.lon, self.lat), self._units(settings)
        own_vs30 = own.columns.get("vs30")
        soil, ground = self._soil(site_model.ground, sampled, units, own_vs30, settings)
        if own_vs30 is not None:
            soil = soil.blank_where(own_vs30 > 0)
        mapped = site_model.at((self.lon, self.lat), sampled)
        params = own.filled_from(mapped | soil)
        for name in site_model.maps.keys() & MAPPED.keys():
            is_mapped = np.broadcast_to(np.isnan(own[name]), len(self))
            warn_of_doubtful_map(site_model.maps[name], (self.lon[is_mapped], self.lat[is_mapped]))
        params |= SiteParams(
            {name: getattr(self, name) for name in wanted if name in ("lon", "lat")}
        )
        self._warn_of_gaps(~params.has_ground, site_model.ground)
        if "z1_km" in self.columns:
            warn_of_thin_soil(own["z1_km"], params["vs30"], self.columns["z1_km"], self.listed)
        maps = dict(site_model.maps)
        for name in own.columns.keys() & MAPPED.keys():
            label = f"the sites, else {maps[name].label}" if name in maps else "the sites"
            maps[name] = GroundMap((), label, is_from_sites=True)
        if "susceptibility" in wanted:
            units = units if settings.susceptibility is None else None
            classes, maps["susceptibility"] = self._classes(own, units, mapped, site_model)
            params |= SiteParams.of(susceptibility=classes)
        if BUILDING in wanted:
            params |= read_buildings(self.frame, settings, self.label, self.listed)
            if np.isnan(params[BUILDING]).all():
                raise GeohazError(
                    f"{self.label}: no site has both a type of building and a code level or a "
                    "year. Add those columns, or name them as in --column year_built=HEADING"
                )
        return params, SiteModel(ground, maps, site_model.everywhere)

    def _classes(
        self,
        own: SiteParams,
        units: list[Unit | None] | None,
        mapped: SiteParams,
        site_model: SiteModel,
    ) -> tuple[np.ndarray, GroundMap]:
        """Return each site's susceptibility, and a description of where the classes came from.

        A site's own class comes first, then its own unit's, and then the map's. The sketch is no
        stand-in for a class that the table leaves blank.
        """
        has_own, of_map = "susceptibility" in own.columns, site_model.map_of("susceptibility")
        has_map = site_model.has("susceptibility") and not (has_own and of_map.is_sketch)
        if not has_own and units is None and not has_map:
            raise GeohazError(NO_CLASSES)
        found = np.broadcast_to(own["susceptibility"], len(self)).copy()
        is_open, used = np.isnan(found), set()
        for site, unit in enumerate(units or []):
            if is_open[site] and unit is not None:
                found[site], is_open[site] = unit.susceptibility, False
                used.add(unit)
        source = GroundMap(tuple(used), "the sites", is_from_sites=True)
        if has_map and is_open.any():
            found[is_open] = mapped["susceptibility"][is_open]
            source = replace(of_map, units=(*used, *of_map.units), is_from_sites=has_own)
            if has_own:
                source.label = f"the sites, else {of_map.label}"
                warn(
                    f"{self.listed(is_open)} have no susceptibility of their own, and take that of "
                    f"{of_map.label}"
                )
        if (blank := np.isnan(found)).any():
            warn(
                f"{self.listed(blank)} have no susceptibility, so their liquefaction is left empty"
            )
        return found, source

    def increments(
        self, ground: GroundMap, settings: SiteOptions, measured: np.ndarray | None
    ) -> tuple[np.ndarray, GroundMap]:
        """Return each site's addition to the 1906 intensity, and a description of their ground."""
        sampled, units = ground.at(self.lon, self.lat), self._units(settings)
        soil, used = self._soil(ground, sampled, units, measured, settings)
        increment = intensity_increment(soil)
        if measured is not None:
            of_measured = intensity_increment(SiteParams({"amplification": measured}))
            increment = np.where(np.isnan(measured), increment, of_measured)
        self._warn_of_gaps(np.isnan(increment), ground)
        return increment, used

    def _soil(
        self,
        ground: GroundMap,
        sampled: np.ndarray,
        units: list[Unit | None] | None,
        own: np.ndarray | None,
        settings: SiteOptions,
    ) -> tuple[SiteParams, GroundMap]:
        """Return the soil by each site's unit or else by the map, and a description of it.

        If the table gives the ground and the run has none, a blank is no data and not rock.
        """
        of_map = ground.params_of(sampled, OF_SOIL)
        found = np.array([np.broadcast_to(of_map[name], len(self)) for name in OF_SOIL])
        label, is_from_sites = ground.label, units is not None or own is not None
        if is_from_sites:
            label = f"as the sites give it, else {ground.label}"
            if settings.geology is None and settings.vs30 is None and not settings.site_model:
                label, found[:] = "as the sites give it", np.nan
        unsaid = np.isnan(own) if own is not None else np.ones(len(self), bool)
        used = set()
        for i, unit in enumerate(units or []):
            if unit is not None and unsaid[i]:
                found[:, i], unsaid[i] = [getattr(unit, name) for name in OF_SOIL], False
                used.add(unit)
        if ground.units:
            used |= {ground.units[int(i)] for i in pd.unique(sampled[unsaid]) if not np.isnan(i)}
        described = GroundMap(tuple(sorted(used, key=lambda unit: unit.name)), label)
        if unsaid.any():
            note_use("ground")
            described.is_sketch, described.credit = ground.is_sketch, ground.credit
            described.is_rock = ground.is_rock and not is_from_sites
            described.is_uniform = ground.is_uniform
        return SiteParams(dict(zip(OF_SOIL, found))), described

    def _warn_of_gaps(self, bare: np.ndarray, ground: GroundMap) -> None:
        if bare.any():
            warn(
                f"{self.listed(bare)} have no ground (water, unmapped or blank), so what depends "
                "on it is left empty" + (f". {BEYOND_SKETCH}" if ground.is_sketch else "")
            )

    def _units(self, settings: SiteOptions) -> list[Unit | None] | None:
        if (heading := self.columns.get("unit")) is None:
            return None
        log.info("%s: took %s as unit", self.label, heading)
        is_numbers = all(values.tidy(cell).isdigit() for cell in self.frame[heading])
        if is_numbers and settings.units is None and "unit" not in settings.columns:
            warn(
                f"{self.label}: the numbers under {heading} were taken as geologic units; if they "
                "are not, add --column unit="
            )
        try:
            crosswalk = read_crosswalk(settings.units, settings, [heading])
            return crosswalk.translate(self.frame[heading], self.label)
        except GeohazError as error:
            raise GeohazError(
                f"{error}; if the column is not geology, add --column unit="
            ) from None


def read_points(given: Places, settings: ReadOptions, any_size: bool = False) -> SiteTable:
    """From a path, a GeoDataFrame, a DataFrame with coordinates, (lon, lat) pairs or a town.

    A small shape, such as a footprint, is one site. Assets may be of `any_size`, as pipelines are.
    """
    label = vector.label_of(given)
    if isinstance(given, str) and not vector.split_layer(given)[0].exists():
        from geohaz.atlas.gazetteer import find_town

        if (town := find_town(given)) is not None:
            log.info("Took the centre of %s as the one site; its other parts may differ.", town)
            given = {town.name: (town.lon, town.lat)}
    if isinstance(given, shapely.Point):
        given = (given.x, given.y)
    if isinstance(given, Mapping):
        given = _table_of_pairs([*given.values()]).assign(name=list(given))[["name", "lon", "lat"]]
    if isinstance(given, list | tuple | np.ndarray):
        given = _table_of_pairs(given)
    frame = read_located(given, ("Point",), settings, prefers_shapes=any_size)
    shapes = (
        frame.geometry.to_numpy() if frame.crs is earth.WGS84 else vector.in_degrees(frame, label)
    )
    vertices = shapely.get_num_coordinates(shapes)
    if (vertices > 1).any():
        shapes = earth.whole_and_valid(shapes)
    odd = vertices == 0
    if not any_size:
        odd[vertices > 1] = _span_km(shapes[vertices > 1]) > _LARGEST_SITE_KM
    if odd.any():
        which = f"{label}: feature {some(np.flatnonzero(odd) + 1)} is not one point"
        if odd.all():
            raise GeohazError(
                f"{which}, nor a shape under {1000 * _LARGEST_SITE_KM:g} m across. For the "
                "greatest hazard along a line or in an area, make a map, and give them as a "
                "report's --assets"
            )
        if not settings.skip_invalid:
            raise GeohazError(f"{which}; mend it, or leave it out with --skip-invalid")
        warn(f"{which}, and was left out")
        frame, shapes, vertices = frame[~odd], shapes[~odd], vertices[~odd]
    points = shapely.point_on_surface(shapes) if (vertices > 1).any() else shapes
    lon, lat = np.ascontiguousarray(shapely.get_coordinates(points).T)
    renamed = text.among(settings.renamed(["name"]), frame.columns)
    name = text.find_column(frame.columns, "name", (), renamed, label) if renamed else None
    return SiteTable(
        frame, shapes, lon, lat, label, find_site_columns(frame, settings, label), name
    )


def _span_km(shapes: np.ndarray) -> np.ndarray:
    west, south, east, north = shapely.bounds(shapes).T
    return earth.norm(earth.to_xyz(west, south) - earth.to_xyz(east, north))


def _table_of_pairs(pairs: object) -> pd.DataFrame:
    try:
        lonlat = np.array(pairs)
    except ValueError:
        lonlat = np.empty(0)
    if not lonlat.size or lonlat.shape[-1] != 2:
        raise GeohazError("points must be (longitude, latitude) pairs, a table or a file")
    return pd.DataFrame(lonlat.reshape(-1, 2), columns=["lon", "lat"])
