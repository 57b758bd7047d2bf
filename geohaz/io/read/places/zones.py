"""The zones of a report: their outlines, names and people."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.errors import GeohazError, log, some, warn
from geohaz.geo import earth
from geohaz.geo.projecting import transformer
from geohaz.inputs import naming, values
from geohaz.inputs.types import Heading, Table
from geohaz.io.read.formats import text, vector
from geohaz.io.read.formats.polygons import polygons_of
from geohaz.io.read.places import census
from geohaz.io.read.places.people import People, read_people
from geohaz.io.read.remote.fetch import Network
from geohaz.messages.notes import note_use
from geohaz.request.settings import ReadOptions
from geohaz.sites.grid import Grid
from geohaz.sites.maps.polygons import reproject

_WIDEST_DEGREES = 60  # a map's projection may fold what lies further than this from its middle


@dataclass(frozen=True)
class ZoneLayer:
    """Zones as they were given, with a name and a valid shape for each, and perhaps their people.

    The Census's zones `are_centres`: each is the point at the centre of a block group's people.
    """

    frame: gpd.GeoDataFrame
    label: str
    names: list[str]
    shapes: np.ndarray
    people: People | None
    are_centres: bool = False

    @classmethod
    def read(cls, given: Table, settings: ReadOptions, mapped: shapely.Geometry) -> "ZoneLayer":
        """`mapped` is the place in degrees, for which the Census's zones would be fetched."""
        if census.is_named(given):
            frame = census.people_in(mapped, Network(settings.is_offline))
            counts = People(frame["population"].to_numpy(float), "population")
            names, centres = list(frame["name"]), frame.geometry.to_numpy()
            return cls(frame, vector.label_of(frame), names, centres, counts, are_centres=True)
        frame, label = vector.read_layer(given, ("Polygon",), settings), vector.label_of(given)
        shapes, heading = _shapes(frame, label), _name_column(frame, settings, label)
        keys = _keys(frame, heading)
        names = naming.names_of(frame, "zone", heading)
        return cls(frame, label, names, shapes, read_people(frame, shapes, keys, settings, label))

    def outlines(self, grid: Grid) -> np.ndarray:
        """Return valid polygons in the grid's CRS. A centre stands for the cell that it lies in."""
        if self.are_centres:
            points = reproject(self.shapes, self.frame.crs, grid)
            left, bottom = np.floor(shapely.get_coordinates(points) / grid.cell).T
            return shapely.box(*grid.cell * np.array([left, bottom, left + 1, bottom + 1]))
        shapes = reproject(self._near(grid), self.frame.crs, grid)
        shapes[~np.isfinite(shapely.length(shapes))] = shapely.Polygon()
        broken = ~shapely.is_valid(shapes)
        shapes[broken] = shapely.make_valid(
            shapes[broken], method="structure", keep_collapsed=False
        )
        return shapes

    def _near(self, grid: Grid) -> np.ndarray:
        """Return the shapes without what lies across the world, which could fold onto the map."""
        west, south, east, north = grid.bounds
        lon, shapes = (west + east) / 2, self.shapes.copy()
        reach = (east - west) / 2 + _WIDEST_DEGREES
        if reach >= 180:
            return shapes
        left, bottom, right, top = shapely.bounds(shapes).T
        if not self.frame.crs.is_geographic:
            to_degrees = transformer(self.frame.crs, earth.WGS84).transform
            middles = to_degrees((left + right) / 2, (bottom + top) / 2)[0]
            shapes[np.abs(earth.beside(middles, lon) - lon) > reach] = shapely.Polygon()
            return shapes
        turns = np.array([-360, 0, 360])
        window = shapely.multipolygons(
            shapely.box(lon + turns - reach, -90, lon + turns + reach, 90)
        )
        beyond = ~shapely.contains(window, shapely.envelope(shapes)) & ~shapely.is_empty(shapes)
        shapes[beyond] = shapely.buffer(shapely.intersection(shapes[beyond], window), 0)
        return shapes


def _shapes(frame: gpd.GeoDataFrame, label: str) -> np.ndarray:
    found = polygons_of(frame)
    if found.is_flat.any():
        which = f"{label}: feature {some(np.flatnonzero(found.is_flat) + 1)} is not a polygon"
        if shapely.is_empty(found.shapes).all():
            raise GeohazError(f"{which}; give points as --assets")
        warn(f"{which}, so {found.is_flat.sum():,} of the {len(frame):,} zones are left out")
    if found.is_repaired.any():
        warn(f"{label}: repaired {found.is_repaired.sum()} invalid zones")
    return found.shapes


def _keys(frame: gpd.GeoDataFrame, heading: Heading) -> pd.Series:
    """Return what identifies each row's zone: its name, or if that is blank its next best name."""
    keys, others = pd.Series([None] * len(frame), dtype=object), frame
    while heading is not None and keys.isna().any():
        cells = [None if values.is_blank(cell) else str(cell) for cell in frame[heading]]
        keys, others = keys.where(keys.notna(), cells), others.drop(columns=heading)
        heading = naming.column_of(others, "zone")
    return keys


def _name_column(frame: gpd.GeoDataFrame, settings: ReadOptions, label: str) -> Heading:
    renamed = settings.renamed(["zone"])
    if not renamed and (name := text.among(settings.renamed(["name"]), frame.columns).get("name")):
        renamed = {"zone": name}
        note_use("column name")
    if renamed:
        return text.find_column(frame.columns, "zone", (), renamed, label)
    if (heading := naming.column_of(frame, "zone")) is None:
        log.info("%s: the zones are numbered; name them with --column zone=NAME", label)
    elif len(frame) > 1:
        log.info(
            "%s: %d zones, named by %s; choose with --column zone=NAME", label, len(frame), heading
        )
    return heading
