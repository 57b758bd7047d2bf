"""The map of a page, which can be zoomed and clicked: all that `figure.html` needs."""

from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import jinja2
import numpy as np
import shapely

from geohaz.errors import some
from geohaz.geo import earth
from geohaz.geo.projecting import in_crs
from geohaz.inputs.naming import site_names
from geohaz.results.layer import Layer
from geohaz.results.map_data import MapData
from geohaz.sites.maps.polygons import reproject
from geohaz.viz import colours
from geohaz.viz.labels import Wish
from geohaz.viz.maps import legend_title
from geohaz.viz.report.drawing import Drawing
from geohaz.viz.report.findings import Zones, worst_first
from geohaz.viz.scene import Scene

_MOST_OUTLINES, _MOST_DRAWN = 2000, 3000
_FEW_TO_NAME, _FEW_TO_NUMBER = 12, 40
_ONE_SPOT = 0.012  # of the map's width: symbols that are nearer than this overlap


class Asset(NamedTuple):
    """`at` is in the map's CRS, and its `number` is its rank."""

    number: int
    name: str
    value: str
    said: str
    colour: str
    at: shapely.Point


class MapFigure:
    """A layer with its zones and its `assets`. The assets that have a value are kept, by rank.

    `classes` has the colour and the label of each of the layer's classes, and last of no data.
    """

    few_zones = most_numbered = _FEW_TO_NUMBER

    def __init__(
        self, data: MapData, layer: Layer, zones: Zones | None, assets: gpd.GeoDataFrame | None
    ) -> None:
        self.scene, self.heading = Scene.of_map(data), legend_title(layer)
        self.drawing = Drawing(data, layer, self.scene)
        fills = [*self.drawing.key.colours, colours.NO_DATA]
        self.classes = list(zip(fills, [*layer.legend_labels, "no data"]))
        self.assets = [] if assets is None else _ranked(data, layer, assets, self.drawing.key)
        self.drawn_assets = self.assets[:_MOST_DRAWN]
        self.are_numbered = len(self.assets) > _FEW_TO_NAME
        self.scene.marks = self.printed_marks()
        if self.are_numbered:  # the page writes each number inside its own symbol
            self.scene.marks = [mark._replace(text="") for mark in self.scene.marks]
        self.outlines: list[tuple[str, shapely.Geometry]] = []
        if zones and not zones.are_centres and 1 < zones.is_ranked.sum() <= _MOST_OUTLINES:
            names = np.array(zones.names, object)
            self.outlines = list(zip(names[zones.is_ranked], zones.outlines[zones.is_ranked]))

    def printed_marks(self) -> list[Wish]:
        """Return the assets' names or numbers. The buildings of one campus share one label."""
        left, _, right, _ = self.scene.view.extent
        groups: list[list[Asset]] = []
        for asset in self.assets[:_FEW_TO_NUMBER]:
            near = (g for g in groups if g[0].at.distance(asset.at) < _ONE_SPOT * (right - left))
            if (group := next(near, None)) is None:
                groups.append([asset])
            else:
                group.append(asset)
        marks = []
        for first, *others in groups:
            if self.are_numbered:
                text = some((asset.number for asset in (first, *others)), 4)
            else:
                text = f"{first.name[:32]} and {len(others)} more" if others else first.name[:32]
            marks.append(Wish(text, first.at, "asset"))
        return marks


def template(name: str) -> jinja2.Template:
    """Return a page's template, by its path within `viz`. It escapes all text."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template(name, globals={"colours": colours})


def _ranked(data: MapData, layer: Layer, assets: gpd.GeoDataFrame, key: colours.Key) -> list[Asset]:
    names, values = site_names(assets), assets[layer.name].to_numpy(float)
    points = earth.points_on(in_crs(assets.geometry, earth.WGS84).to_numpy())
    at, classes = reproject(points, earth.WGS84, data.grid), layer.classify(values)
    order = worst_first(values, layer)[: np.isfinite(values).sum()]
    return [
        Asset(
            rank,
            names[i],
            layer.text(values[i]),
            layer.say(values[i]),
            key.colours[classes[i]],
            at[i],
        )
        for rank, i in enumerate(order, 1)
    ]
