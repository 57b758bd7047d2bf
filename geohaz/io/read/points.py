"""Sites from a table or a point layer, and the ground under them."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz import values
from geohaz.errors import GeohazError, log, refuse, some, warn
from geohaz.io.read import text, vector
from geohaz.io.read.units import read_crosswalk, site_numbers
from geohaz.motion.mixture import Soil
from geohaz.settings import Settings
from geohaz.sites.ground import Ground, Legend, Unit, intensity_increment

_AXES = {
    "lon": (
        ("longitude", "long", "lng", "lon_dd", "long_dd", "lon_deg"),
        ("x", "easting", "point_x", "xcoord"),
    ),
    "lat": (("latitude", "lat_dd", "lat_deg"), ("y", "northing", "point_y", "ycoord")),
}
_OWN = {"vs30": ("vs30_ms", "vs30_mps"), "amplification": ("ahsa",), "z1_km": (), "z25_km": ()}


@dataclass
class Points:
    """The user's table, unchanged but for a geometry, and each row's place on WGS84."""

    frame: gpd.GeoDataFrame
    lon: np.ndarray
    lat: np.ndarray
    label: str

    def __len__(self) -> int:
        return len(self.lon)

    @cached_property
    def names(self) -> list[str]:
        return values.site_names(self.frame)

    def listed(self, chosen: np.ndarray) -> str:
        """Some of the sites, counted and named for a message."""
        names = some((self.names[i] for i in np.flatnonzero(chosen)), 20)
        return f"{chosen.sum():,} of {len(self):,} sites ({names})"

    def own(self, column: str, settings: Settings) -> np.ndarray | None:
        """A column of site numbers, if the table has it."""
        renamed = settings.renamed([column])
        if column == "vs30" and isinstance(settings.vs30, str | Path | gpd.GeoDataFrame):
            renamed = {k: v for k, v in renamed.items() if not v or v in self.frame.columns}
        heading = text.find_column(self.frame.columns, column, _OWN[column], renamed, self.label)
        if heading is None:
            return None
        log.info("%s: took %s as %s", self.label, heading, column)
        return np.array(site_numbers(self.frame, heading, column, self.label))

    def ground(self, ground: Ground, settings: Settings) -> tuple[Soil, Ground]:
        """Each site's soil, and a description of the ground that they stand on."""
        found, used = self._by_unit(ground, settings, vs30 := self.own("vs30", settings))
        if vs30 is not None:
            found[:, vs30 > 0] = np.nan
            found[0, vs30 > 0] = vs30[vs30 > 0]
        self._warn_of_gaps(np.isnan(found[:2]).all(axis=0))
        legend = ground.legend
        depths = [
            usual
            if (own := self.own(name, settings)) is None
            else np.where(np.isnan(own), usual, own)
            for name, usual in (("z1_km", legend.z1), ("z25_km", legend.z25))
        ]
        known = found[0][~np.isnan(found[0])]
        if len(known):
            used.legend = replace(used.legend, span=(known.min(), known.max()))
        return Soil.of(found[0], found[1], *depths), used

    def increments(
        self, ground: Ground, settings: Settings, measured: np.ndarray | None
    ) -> tuple[np.ndarray, Ground]:
        """Each site's addition to the 1906 intensity, and a description of their ground."""
        (_, factor, increment), used = self._by_unit(ground, settings, measured)
        increment = np.where(np.isnan(increment), intensity_increment(factor), increment)
        if measured is not None:
            increment = np.where(np.isnan(measured), increment, intensity_increment(measured))
        self._warn_of_gaps(np.isnan(increment))
        return increment, used

    def _by_unit(
        self, ground: Ground, settings: Settings, own: np.ndarray | None
    ) -> tuple[np.ndarray, Ground]:
        """Vs30, amplification and increment from each site's unit, or else the run's ground.

        If the table gives the ground and the run has none, a blank is no data and not rock.
        """
        legend, sampled, units = ground.legend, ground.at(self.lon, self.lat), self._units(settings)
        found = np.array([legend.column(name, sampled) for name in Unit._fields[1:]], float)
        label = ground.label
        if units is not None or own is not None:
            label = f"as the sites give it, else {ground.label}"
            if settings.geology is None and settings.vs30 is None:
                label, found[:] = "as the sites give it", np.nan
        unsaid = np.isnan(own) if own is not None else np.ones(len(self.lon), bool)
        used = set()
        for i, unit in enumerate(units or []):
            if unit is not None and unsaid[i]:
                found[:, i], unsaid[i] = unit[1:], False
                used.add(unit)
        if legend.units:
            used |= {legend.units[int(i)] for i in np.unique(sampled[unsaid]) if not np.isnan(i)}
        legend = Legend(tuple(sorted(used, key=lambda unit: unit.name)))
        return found, Ground(legend, label, is_sketch=ground.is_sketch and bool(unsaid.any()))

    def _warn_of_gaps(self, bare: np.ndarray) -> None:
        if bare.any():
            warn(
                f"{self.listed(bare)} have no ground (water, unmapped or blank), so what depends "
                "on it is left empty"
            )

    def _units(self, settings: Settings) -> list[Any] | None:
        renamed = settings.renamed(["unit"])
        if settings.geology is not None:  # then --column unit= may be meant for the geology
            renamed = {k: v for k, v in renamed.items() if not v or v in self.frame.columns}
        heading = text.find_column(self.frame.columns, "unit", (), renamed, self.label)
        if heading is None:
            return None
        log.info("%s: took %s as unit", self.label, heading)
        try:
            return read_crosswalk(settings.units, settings).translate(
                self.frame[heading], self.label
            )
        except GeohazError as error:
            raise GeohazError(
                f"{error}; if the column is not geology, add --column unit="
            ) from None


def read_points(given: Any, settings: Settings) -> Points:
    """From a path, a GeoDataFrame, a DataFrame with coordinates, or (lon, lat) pairs."""
    label, renamed = vector.label_of(given), settings.renamed(["lon", "lat"])
    if isinstance(given, shapely.Point):
        given = (given.x, given.y)
    if isinstance(given, list | tuple | np.ndarray):
        if not len(given) or np.shape(given)[-1] != 2:
            raise GeohazError("points must be (longitude, latitude) pairs, a table or a file")
        given = pd.DataFrame(np.reshape(given, (-1, 2)), columns=["lon", "lat"])
    if isinstance(given, str | Path):
        path, sheet = vector.split_layer(given)
        if (
            text.existing(path).suffix.lower() in text.TABLE_SUFFIXES
            and path.suffix.lower() != ".tab"
        ):
            needs = "lon and lat (or name them with --column lon=NAME --column lat=NAME)"
            given = text.read_table(
                path, lambda c: _is_header(c, renamed), needs, settings.encoding, sheet
            )
        elif path.suffix.lower() == ".parquet":
            given = vector.read_parquet(path)
    if type(given) is pd.DataFrame and (axes := _axes(list(given.columns), renamed, label)):
        given = _with_points(given, axes, label)
    if isinstance(given, pd.DataFrame) and not len(given):
        raise GeohazError(f"{label} has no sites")
    try:
        frame = vector.read_layer(given, ("Point",), settings)
    except GeohazError as error:
        raise GeohazError(str(error).replace("the table in memory", label)) from None
    shapes = vector.in_degrees(frame, label)
    odd = (shapely.get_num_coordinates(shapes) != 1) | (shapely.get_dimensions(shapes) != 0)
    if odd.any():
        raise GeohazError(
            f"{label}: feature {some(np.flatnonzero(odd) + 1)} is not one point; sites must be"
        )
    lon, lat = shapely.get_coordinates(shapes).T
    return Points(frame, lon, lat, label)


def _is_header(cells: list[str], renamed: dict[str, str]) -> bool:
    keys = {text.heading_key(cell) for cell in cells}
    names = {
        axis: [renamed[axis]] if axis in renamed else [axis, *plain, *projected]
        for axis, (plain, projected) in _AXES.items()
    }
    both = all(keys & {text.heading_key(name) for name in listed} for listed in names.values())
    return both or bool(keys & {"wkt", *map(values.fold, vector.WKT_HEADINGS)})


def _axes(headings: list[Any], renamed: dict[str, str], label: str) -> tuple[Any, Any, bool] | None:
    """The two coordinate columns, and whether their names say that they are degrees."""
    for tier in (0, 1):
        lon, lat = (
            text.find_column(headings, a, names[tier], renamed, label) for a, names in _AXES.items()
        )
        if lon is not None and lat is not None:
            return lon, lat, tier == 0
    return None


def _with_points(table: pd.DataFrame, axes: tuple[Any, Any, bool], label: str) -> gpd.GeoDataFrame:
    problems = []
    columns: list[list[float]] = []
    for heading in axes[:2]:
        columns.append([])
        for line, cell in table[heading].items():
            try:
                columns[-1].append(values.coordinate(cell))
            except GeohazError as error:
                problems.append(
                    f"{label}, line {line}: {heading} '{cell}' {error}; mend or delete the row"
                )
    refuse(problems)
    log.info("%s: %d sites; took %s as lon, %s as lat", label, len(table), *axes[:2])
    points = shapely.points(*np.array(columns, float).reshape(2, -1))
    frame = gpd.GeoDataFrame(table.rename(columns={"geometry": "geometry_own"}), geometry=points)
    frame.attrs = table.attrs | {"says_degrees": axes[2]}
    return frame
