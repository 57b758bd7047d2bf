"""The zones of a report: their outlines, names and people."""

import re
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from geohaz import values
from geohaz.errors import GeohazError, log, refuse, some, warn
from geohaz.given import Table
from geohaz.io.read import census, text, vector
from geohaz.io.read.fetch import Network
from geohaz.notes import note_use
from geohaz.settings import Settings
from geohaz.sites.grid import Grid
from geohaz.sites.polygons import reproject

_NAMED_BY = ("name", "namelsad", "city", "place", "apn", "parcel_id", "tract", "geoid", "id")
_PEOPLE = re.compile(r"(tot|total)?(pop|population|people|residents)(total|est)?(\d0|100|20\d\d)?")


@dataclass(frozen=True)
class ZoneLayer:
    """Zones as they were given, with a name for each and perhaps its people.

    The Census's zones `are_centres`: each is the point at the centre of a block group's people.
    """

    frame: gpd.GeoDataFrame
    label: str
    names: list[str]
    people: np.ndarray | None
    are_centres: bool = False

    @classmethod
    def read(cls, given: Table, settings: Settings, mapped: shapely.Geometry) -> "ZoneLayer":
        """`mapped` is the place in degrees, for which the Census's zones would be fetched."""
        if census.is_named(given):
            frame = census.people_in(mapped, Network(settings.is_offline))
            counts = frame["population"].to_numpy(float)
            return cls(frame, vector.label_of(frame), list(frame["name"]), counts, are_centres=True)
        frame, label = vector.read_layer(given, ("Polygon",), settings), vector.label_of(given)
        return cls(frame, label, _names(frame, settings, label), _people(frame, settings, label))

    def outlines(self, grid: Grid) -> np.ndarray:
        """Return valid polygons in the grid's CRS. A centre stands for the cell that it lies in."""
        if not self.are_centres:
            return _outlines(self.frame, self.label, grid)
        points = reproject(self.frame.geometry.to_numpy(), self.frame.crs, grid)
        left, bottom = np.floor(shapely.get_coordinates(points) / grid.cell).T
        return shapely.box(*grid.cell * np.array([left, bottom, left + 1, bottom + 1]))


def _outlines(frame: gpd.GeoDataFrame, label: str, grid: Grid) -> np.ndarray:
    shapes = shapely.force_2d(frame.geometry.to_numpy())
    shapes[shapely.is_missing(shapes)] = shapely.Polygon()
    if (flat := ~shapely.is_empty(shapes) & (shapely.get_dimensions(shapes) < 2)).any():
        raise GeohazError(
            f"{label}: feature {some(np.flatnonzero(flat) + 1)} is not a polygon; "
            "give points as --assets"
        )
    drawn, shapes = shapes, reproject(shapes, frame.crs, grid)
    shapes[~np.isfinite(shapely.length(shapes))] = shapely.Polygon()
    if (broken := ~shapely.is_valid(shapes)).any():
        shapes[broken] = shapely.make_valid(
            shapes[broken], method="structure", keep_collapsed=False
        )
        if count := (~shapely.is_valid(drawn[broken])).sum():
            warn(f"{label}: repaired {count} invalid zones")
    return shapes


def _names(frame: gpd.GeoDataFrame, settings: Settings, label: str) -> list[str]:
    renamed = settings.renamed(["zone"])
    if not renamed and (name := text.among(settings.renamed(["name"]), frame.columns).get("name")):
        renamed = {"zone": name}
        note_use("column name")
    for alias in _NAMED_BY:
        heading = text.find_column(frame.columns, "zone", (alias,), renamed, label)
        if heading is not None:
            if len(frame) > 1:
                log.info("%s: %d zones, named by %s", label, len(frame), heading)
            found = [str(name) for name in frame[heading]]
            word = "tract" if alias == "tract" else "zone"
            return [f"{word} {n}" if n.replace(".", "").isdigit() else n for n in found]
    distinct = [
        heading
        for heading, cells in frame.items()
        if all(isinstance(cell, str) for cell in cells) and cells.is_unique
    ]
    if distinct and not renamed:
        log.info("%s: zones named by %s; choose with --column zone=NAME", label, distinct[0])
        return list(frame[distinct[0]])
    log.info("%s: the zones are numbered; name them with --column zone=NAME", label)
    return [f"zone {i + 1}" for i in range(len(frame))]


def _people(frame: gpd.GeoDataFrame, settings: Settings, label: str) -> np.ndarray | None:
    """Each zone's population, if there is a column of them. Of several, the last is taken."""
    renamed = settings.renamed(["population"])
    heading = text.find_column(frame.columns, "population", (), renamed, label)
    if heading is None and not renamed:
        heading = next((h for h in frame.columns[::-1] if _PEOPLE.fullmatch(values.fold(h))), None)
    if heading is None:
        return None
    log.info("%s: took %s as population", label, heading)
    counts, problems = np.zeros(len(frame)), []
    for row, cell in enumerate(frame[heading]):
        try:
            counts[row] = _count(cell)
        except GeohazError as error:
            problems.append(f"{label}, feature {row + 1}: {heading} '{cell}' {error}")
    refuse(problems[:20], "Mend it, or leave the people out with --column population=")
    if (blank := np.isnan(counts)).any():
        warn(f"{label}: {blank.sum():,} zones have no {heading}, so the count of people is short")
    return np.nan_to_num(counts)


def _count(cell: object) -> float:
    """NaN for a blank, which the Census writes as a negative number."""
    if isinstance(cell, str) and re.fullmatch(r"\d{1,3}([,.]\d{3})+", cell.strip()):
        cell = re.sub("[,.]", "", cell)
    count, _ = values.number(cell)
    return np.nan if count is None or count < 0 else count
