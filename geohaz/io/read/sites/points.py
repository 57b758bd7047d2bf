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
from geohaz.inputs.types import Heading, Places
from geohaz.io.read.formats import hints, text, vector
from geohaz.io.read.formats.located import read_located
from geohaz.io.read.sites.site_columns import (
    find_site_columns,
    read_classes,
    read_further,
    read_site_column,
    read_soil_columns,
    warn_of_site_columns,
    warn_of_thin_soil,
)
from geohaz.io.read.sites.susceptibility import NO_CLASSES
from geohaz.io.read.sites.units import read_crosswalk
from geohaz.messages.caveats import BEYOND_SKETCH
from geohaz.messages.notes import note_use
from geohaz.request.settings import Settings
from geohaz.sites.maps.base import OF_SOIL, GroundMap, SiteClasses, Unit, intensity_increment
from geohaz.sites.params import SiteParams

_LARGEST_SITE_KM = 0.5
OF_THE_SITES = "the sites"  # it opens the label of classes that a table gave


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

    def own(self, column: str) -> np.ndarray | None:
        """A column of site numbers, if the table has it."""
        if column not in self.columns:
            return None
        return read_site_column(self.frame, column, self.columns[column], self.label)

    def ground(
        self, ground: GroundMap, settings: Settings, further: Collection[str] = ()
    ) -> tuple[SiteParams, GroundMap]:
        """Each site's soil, with any `further` columns, and a description of their ground."""
        own = read_soil_columns(self.frame, self.columns, settings, self.label, self.listed)
        found, used = self._by_unit(ground, settings, vs30 := own.get("vs30"))
        if vs30 is not None:
            found[:, vs30 > 0] = np.nan
            found[0, vs30 > 0] = vs30[vs30 > 0]
        self._warn_of_gaps(np.isnan(found[:2]).all(axis=0), ground)
        below = ground.legend.grounds.take(np.zeros(len(self), int))
        if ground.legend.table is not None:
            below = ground.legend.table.take(ground.at(self.lon, self.lat).astype(int))
        z1, z25, measured, backarc = (
            np.where(np.isnan(own[name]), usual, own[name]) if name in own else usual
            for name, usual in (
                ("z1_km", below.z1),
                ("z25_km", below.z25),
                ("vs30_measured", below.measured),
                ("backarc", below.backarc),
            )
        )
        if "z1_km" in own:
            warn_of_thin_soil(own["z1_km"], found[0], self.columns["z1_km"], self.listed)
        known = found[0][~np.isnan(found[0])]
        if len(known):
            used.legend = replace(used.legend, span=(known.min(), known.max()))
        soil = SiteParams.of(
            vs30=found[0],
            amplification=found[1],
            z1=z1,
            z25=z25,
            measured=measured,
            backarc=backarc,
        )
        extra = {
            **below.extra,
            **read_further(self.frame, set(further) - {"lon", "lat"}, self.label),
        }
        extra |= {name: getattr(self, name) for name in further if name in ("lon", "lat")}
        used.legend = replace(used.legend, extra=tuple(extra), z1=z1.mean(), z25=z25.mean())
        return replace(soil, extra=extra), used

    def classes(self, ground: GroundMap, settings: Settings) -> tuple[np.ndarray, GroundMap]:
        """Each site's susceptibility, and the ground whose classes served for any.

        A site's own class comes first, then the run's map of classes, and then its unit's. The
        sketch is no stand-in for a class that the table leaves blank.
        """
        declined = settings.renamed(["susceptibility"])
        warn_of_site_columns(
            self.frame, self.columns, self.label, None, declined, hints.OF_LIQUEFACTION
        )
        own, mapped = None, ground.susceptibility
        if (heading := self.columns.get("susceptibility")) is not None:
            own = read_classes(self.frame, heading, settings, self.label)
        if own is not None and mapped is not None and mapped.ground.is_sketch:
            mapped = None
        units = self._units(settings) if settings.susceptibility is None else None
        if own is None and units is None and mapped is None:
            raise GeohazError(NO_CLASSES)
        found = np.full(len(self), np.nan) if own is None else own
        is_open, used = np.isnan(found), set()
        for site in np.flatnonzero(is_open) if units else ():
            if units and (unit := units[site]) is not None:
                found[site], is_open[site] = unit.susceptibility, False
                used.add(unit)
        source = GroundMap(SiteClasses(tuple(used)), OF_THE_SITES)
        if mapped is not None and is_open.any():
            found[is_open] = mapped.at(self.lon[is_open], self.lat[is_open])
            source = replace(
                mapped.ground, legend=SiteClasses((*used, *mapped.ground.legend.units))
            )
            if own is not None:
                source.label = f"{OF_THE_SITES}, else {source.label}"
                warn(
                    f"{self.listed(is_open)} have no susceptibility of their own, and take that of "
                    f"{mapped.ground.label}"
                )
        if (blank := np.isnan(found)).any():
            warn(
                f"{self.listed(blank)} have no susceptibility, so their liquefaction is left empty"
            )
        return found.astype(np.float32), source

    def increments(
        self, ground: GroundMap, settings: Settings, measured: np.ndarray | None
    ) -> tuple[np.ndarray, GroundMap]:
        """Each site's addition to the 1906 intensity, and a description of their ground."""
        (_, factor, increment), used = self._by_unit(ground, settings, measured)
        increment = np.where(np.isnan(increment), intensity_increment(factor), increment)
        if measured is not None:
            increment = np.where(np.isnan(measured), increment, intensity_increment(measured))
        self._warn_of_gaps(np.isnan(increment), ground)
        return increment, used

    def _by_unit(
        self, ground: GroundMap, settings: Settings, own: np.ndarray | None
    ) -> tuple[np.ndarray, GroundMap]:
        """Vs30, amplification and increment from each site's unit, or else the run's ground.

        If the table gives the ground and the run has none, a blank is no data and not rock.
        """
        legend, sampled, units = ground.legend, ground.at(self.lon, self.lat), self._units(settings)
        found = np.array([legend.column(name, sampled) for name in OF_SOIL], float)
        label = ground.label
        if units is not None or own is not None:
            label = f"as the sites give it, else {ground.label}"
            if settings.geology is None and settings.vs30 is None and not settings.site_model:
                label, found[:] = "as the sites give it", np.nan
        unsaid = np.isnan(own) if own is not None else np.ones(len(self.lon), bool)
        used = set()
        for i, unit in enumerate(units or []):
            if unit is not None and unsaid[i]:
                found[:, i], unsaid[i] = [getattr(unit, name) for name in OF_SOIL], False
                used.add(unit)
        if legend.units:
            used |= {legend.units[int(i)] for i in np.unique(sampled[unsaid]) if not np.isnan(i)}
        if unsaid.any():
            note_use("ground")
        legend = SiteClasses(tuple(sorted(used, key=lambda unit: unit.name)))
        if not unsaid.any():
            return found, GroundMap(legend, label)
        is_rock = ground.is_rock and label == ground.label
        return found, GroundMap(
            legend, label, None, ground.is_sketch, is_rock=is_rock, credit=ground.credit
        )

    def _warn_of_gaps(self, bare: np.ndarray, ground: GroundMap) -> None:
        if bare.any():
            warn(
                f"{self.listed(bare)} have no ground (water, unmapped or blank), so what depends "
                "on it is left empty" + (f". {BEYOND_SKETCH}" if ground.is_sketch else "")
            )

    def _units(self, settings: Settings) -> list[Unit | None] | None:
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


def read_points(given: Places, settings: Settings, any_size: bool = False) -> SiteTable:
    """From a path, a GeoDataFrame, a DataFrame with coordinates, (lon, lat) pairs or a town.

    A small shape, such as a footprint, is one site. Assets may be of `any_size`, as pipelines are.
    """
    label = vector.label_of(given)
    if isinstance(given, str) and not vector.split_layer(given)[0].exists():
        from geohaz.io.read.places.gazetteer import find_town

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
