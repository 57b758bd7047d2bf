"""All that a map shows beside its values, in its own CRS, for any picture or page to draw."""

import math
import re
import textwrap
from dataclasses import dataclass, field
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.atlas.basemap import CREDIT, LEAST_LAND, Basemap, basemap, lower_48, towns_on
from geohaz.geo import earth
from geohaz.messages.prose import as_fault, fault_name
from geohaz.results.map_data import MapContext, MapData, WebTiles
from geohaz.sites.grid import Grid
from geohaz.sites.maps.polygons import reproject
from geohaz.sources.kinds import KINDS
from geohaz.sources.kinds.surface import Surface
from geohaz.sources.table import outlines
from geohaz.viz import labels
from geohaz.viz.labels import Label, Wish

_MARGIN = 0.05  # of the map's side, round an area's outline
_MOST_TOWNS = 22
_TOWNS_APART = (0.14, 0.06)  # across and down, as shares of the map's longer side
_LEAST_PEOPLE = 1 / 150  # of the largest town's
DEEP_EDGE = "deep edge of a fault"

_FEW_FAULTS = 10
_WELL_OUT_M = 800
_ROUGH_KM = 2.0  # how far out a shore that is not surveyed may be


@dataclass
class Scene:
    """`view` is the frame, which may be wider than the map. `faults` are lines by their legend.

    `named` are the faults to label, the most active first. `marks` are further points to label.
    """

    view: Grid
    base: Basemap
    faults: dict[str, np.ndarray]
    named: list[Wish]
    towns: pd.DataFrame
    outline: shapely.Geometry | None = None
    overlay: np.ndarray = field(default_factory=lambda: np.empty(0, object))
    tiles: WebTiles | None = None
    overlay_name: str = ""
    outline_name: str = "boundary"
    marks: list[Wish] = field(default_factory=list)
    _placed: dict[int, list[Label]] = field(default_factory=dict, init=False)

    @classmethod
    def of_map(cls, data: MapData) -> "Scene":
        context, view = data.context, _view(data.grid, data.context)
        outline = None if context.outline is None else _moved(np.array([context.outline]), view)[0]
        faults, named = _faults(data.faults(), view, by_segment=False)
        overlay = _near(context.overlay, view)
        tiles = context.basemap.fetch(view) if context.basemap else None
        base, towns = basemap(view), _towns(view, context)
        return cls(view, base, faults, named, towns, outline, overlay, tiles, context.overlay_name)

    @classmethod
    def of_faults(
        cls, faults: gpd.GeoDataFrame, grid: Grid, context: MapContext | None = None
    ) -> "Scene":
        """The room goes to the faults' names, so only a named place gets a few towns."""
        towns = _towns(grid, context)[:6] if context and context.place else towns_on(grid)[:0]
        return cls(grid, basemap(grid), *_faults(faults, grid, by_segment=True), towns)

    @property
    def credit(self) -> str:
        parts = [CREDIT, self.tiles.credit] if self.tiles else [CREDIT]
        if any(opacity < 1 for _, opacity in self.waters):
            parts.append("The shore is only good to a kilometre or two.")
        return " ".join(parts)

    @property
    def stretch(self) -> float:
        """A unit of y over a unit of x, on the ground."""
        _, bottom, _, top = self.view.extent
        middle = math.radians((bottom + top) / 2) if self.view.crs.is_geographic else 0
        return 1 / max(math.cos(middle), 0.1)

    @property
    def aspect(self) -> float:
        """Height over width."""
        return self.stretch * self.view.shape[0] / self.view.shape[1]

    @property
    def metres_per_unit(self) -> float:
        """Across the middle of the map."""
        left, bottom, right, top = self.view.extent
        x, y, step = (left + right) / 2, (bottom + top) / 2, (right - left) / 100
        ends = [self.view.to_degrees.transform(at, y) for at in (x, x + step)]
        return float(earth.GEOD.inv(*ends[0], *ends[1])[2] / step)

    @property
    def middle(self) -> tuple[float, float]:
        """Its longitude and latitude."""
        left, bottom, right, top = self.view.extent
        lon, lat = self.view.to_degrees.transform((left + right) / 2, (bottom + top) / 2)
        return (lon + 180) % 360 - 180, lat

    @property
    def north_degrees(self) -> float:
        """How far true north lies clockwise of straight up."""
        lon, lat = self.middle
        ends = shapely.points([lon, lon], [lat - 1e-3, min(lat + 1e-3, 90)])
        (x0, y0), (x1, y1) = shapely.get_coordinates(_moved(ends, self.view))
        return math.degrees(math.atan2(x1 - x0, y1 - y0))

    @property
    def is_american(self) -> bool:
        """Whether its readers use miles, and letter paper."""
        lon, lat = self.middle
        return bool(shapely.intersects_xy(lower_48(), lon, lat)) or (
            -126 < lon < -66 and 31 < lat < 49
        )

    @cached_property
    def waters(self) -> list[tuple[shapely.Geometry, float]]:
        """Each with its opacity. Values show through where the shore is too rough to hide them."""
        left, _, right, _ = self.view.extent
        width_km = (right - left) * self.metres_per_unit / 1000
        rough = 0.9 if width_km < 100 * _ROUGH_KM else 1.0
        sea = 1.0 if self.base.is_surveyed else rough
        if sea < 1 and self._drowns_chief_town:
            sea = 0.55
        if self.base.water.area > (1 - LEAST_LAND) * shapely.box(*self.view.extent).area:
            sea = rough = 0.25
        return [pair for pair in ((self.base.sea, sea), (self.base.lakes, rough)) if pair[0].area]

    @property
    def _drowns_chief_town(self) -> bool:
        """The rough shore lacks many a small island, and the town on it."""
        chief = towns_on(self.view)[:1]
        offshore = self.base.sea.buffer(-_WELL_OUT_M / self.metres_per_unit)
        return bool(shapely.contains_xy(offshore, chief["x"], chief["y"]).any())

    def mapped(self, grid: Grid) -> shapely.Geometry:
        """The part of a map's grid that lies within any outline."""
        frame = shapely.box(*grid.extent)
        return frame if self.outline is None else frame & shapely.make_valid(self.outline)

    def to_points(self, shapes: shapely.Geometry, width_pt: float) -> shapely.Geometry:
        """From the map's CRS to points from the lower left corner of its frame."""
        left, bottom, right, _ = self.view.extent
        scale = width_pt / (right - left) * np.array([1, self.stretch])
        return shapely.transform(shapes, lambda xy: (xy - (left, bottom)) * scale)

    def labels(self, width_pt: float) -> list[Label]:
        """Those that find room on a map so wide, in points. Web tiles name their own towns."""
        if (key := round(width_pt)) not in self._placed:
            towns = [
                Wish(town.name, shapely.Point(town.x, town.y), "city" if town.is_main else "town")
                for town in self.towns.itertuples()
                if not self.tiles
            ]
            wishes = [*self.marks, *towns, *self.named]
            moved = [wish._replace(at=self.to_points(wish.at, width_pt)) for wish in wishes]
            self._placed[key] = labels.place(moved, width_pt, width_pt * self.aspect)
        return self._placed[key]


def _view(grid: Grid, context: MapContext) -> Grid:
    """An outline gets a margin, and a frame that is not too narrow to label."""
    if context.outline is None:
        return grid
    margin, least = _MARGIN * max(grid.shape), 0.7 * max(grid.shape)

    def wider(cells: range) -> range:
        extra = math.ceil(margin + max(least - len(cells), 0) / 2)
        return range(cells.start - extra, cells.stop + extra)

    return Grid(grid.crs, grid.cell, wider(grid.rows), wider(grid.cols))


def _moved(shapes: np.ndarray, view: Grid) -> np.ndarray:
    moved = reproject(shapes, earth.WGS84, view)
    moved[~np.isfinite(shapely.length(moved))] = shapely.LineString()
    return moved


def _near(shapes: np.ndarray, view: Grid) -> np.ndarray:
    """Geometries in degrees, in the view's CRS and cut to its extent.

    The branches of a logic tree repeat their zones, so each distinct shape is moved only once.
    """
    _, first, same_as = np.unique(shapely.to_wkb(shapes), return_index=True, return_inverse=True)
    return shapely.clip_by_rect(_moved(shapes[first], view), *view.extent)[same_as]


def _faults(
    faults: gpd.GeoDataFrame, view: Grid, by_segment: bool
) -> tuple[dict[str, np.ndarray], list[Wish]]:
    faults = faults.assign(legend=[KINDS[kind].legend for kind in faults["kind"]])
    faults = faults[faults["legend"].notna()]
    drawn, is_surface = outlines(faults), (faults["kind"] == Surface.kind).to_numpy()
    edges = np.array([*map(Surface.top_and_rest, drawn[is_surface])], object).reshape(-1, 2)
    drawn[is_surface], deep = edges[:, 0], _near(edges[:, 1], view)
    lines = _near(drawn, view)
    seen = pd.DataFrame(
        {
            "line": lines,
            "legend": faults["legend"].to_numpy(),
            "name": [fault_name(name, by_segment) for name in faults["name"]],
            "activity": shapely.length(lines) / np.sqrt(faults["recur_yr"].fillna(1e6).to_numpy()),
        }
    )[~shapely.is_empty(lines)]
    by_legend = {str(legend): rows["line"].to_numpy() for legend, rows in seen.groupby("legend")}
    if not shapely.is_empty(deep).all():
        by_legend[DEEP_EDGE] = deep[~shapely.is_empty(deep)]
    by_name = seen.groupby("name")
    named = []
    for name in by_name["activity"].sum().sort_values(ascending=False).index:
        rows, text = by_name.get_group(name), textwrap.shorten(name, 32, placeholder="…")
        if len(by_name) <= _FEW_FAULTS and not by_segment and (rows["legend"] == "fault").all():
            text = as_fault(text)
        line = shapely.line_merge(shapely.union_all(rows["line"].to_numpy()))
        if line.length:
            named.append(Wish(text, line, "fault"))
    return by_legend, named[: 70 if by_segment else 24]


def _towns(view: Grid, context: MapContext) -> pd.DataFrame:
    """The largest, leaving out any that is close to a larger one."""
    towns = towns_on(view).head(600)
    left, bottom, right, top = view.extent
    apart = np.array(_TOWNS_APART) * max(right - left, top - bottom)
    largest = towns["population"].max()
    is_named = towns["name"].isin([context.place, *re.split(", | and ", context.place)])
    is_main = is_named | (towns["population"] >= 0.35 * largest)
    towns = towns.assign(is_main=is_main, is_named=is_named).sort_values(
        "is_main", ascending=False, kind="stable"
    )
    towns = towns[towns["is_main"] | (towns["population"] >= _LEAST_PEOPLE * largest)]
    chosen: list[int] = []
    xy = towns[["x", "y"]].to_numpy()
    for row in range(len(towns)):
        room = apart / 3 if towns["is_main"].iloc[row] else apart
        is_crowded = (np.abs(xy[chosen] - xy[row]) < room).all(axis=1).any()
        if len(chosen) < _MOST_TOWNS and (not is_crowded or towns["is_named"].iloc[row]):
            chosen.append(row)
    return towns.iloc[chosen]
