"""The maps of a city's report, as pictures that can be pasted into another document.

Each carries its own title, and a note of any limit that must not be parted from it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from geohaz.geo import earth
from geohaz.geo.projecting import in_crs
from geohaz.results.layer import Layer
from geohaz.results.map_data import InMemory, MapData
from geohaz.sites.grid import Grid, bounds_of
from geohaz.sites.maps.polygons import reproject
from geohaz.sources.kinds import KINDS
from geohaz.sources.kinds.area import AreaSource
from geohaz.sources.table import outlines
from geohaz.viz import colours, figures, maps
from geohaz.viz.city.findings import CityFindings
from geohaz.viz.labels import Wish
from geohaz.viz.scene import Scene

GROUND_COLOURS = ("#6b3d08", "#bf812d", "#ead7a4", "#b8ddd0", "#4f9e92")  # from the softest
_WIDTH_IN, _MAP_IN, _DPI = 7.2, 4.7, 170
_ASSET, _LEADER, _LISTED, _OTHER = "#12306b", "#c8102e", "#d7301f", "#8a8a8a"
_ABOVE_FAULTS = 5
_MOST_ASSETS = 3000


def of_layer(data: MapData, name: str, scene: Scene, title: str, note: str) -> bytes:
    ax = _axes(scene)
    handles = maps.draw_values(data, name, scene, ax) + maps.draw_scene(scene, ax)
    return _finished(scene, ax, title, note, handles, maps.legend_title(data.layers[name]))


def of_ground(
    found: CityFindings, words: Sequence[str], classes: np.ndarray, title: str, note: str
) -> bytes:
    """`classes` give the ground of each cell of land, as an index of the `words`."""
    cells = np.full(found.land.mask.shape, np.nan, np.float32)
    cells[found.land.mask] = np.where(classes >= 0, len(words) - 1 - classes, np.nan)
    edges = tuple(number + 0.5 for number in range(len(words) - 1))
    layer = Layer("ground", title, "code", edges, tuple(words[::-1]))
    data = replace(found.data, layers={"ground": layer}, rasters=InMemory({"ground": cells}))
    scene = Scene.of_map(data)
    ax = _axes(scene)
    handles = maps.draw_values(data, "ground", scene, ax, GROUND_COLOURS[: len(words)][::-1])
    return _finished(scene, ax, title, note, handles + maps.draw_scene(scene, ax), "Ground")


def of_place(found: CityFindings, title: str, note: str) -> bytes:
    """Draw the place with no hazard, because one ground for all would misplace the hazard."""
    scene = Scene.of_map(found.data)
    if found.assets is not None:
        shapes = in_crs(found.assets.geometry, earth.WGS84).to_numpy()[:_MOST_ASSETS]
        points = earth.points_on(shapes)
        scene.marks = [Wish("", at, "asset") for at in reproject(points, earth.WGS84, scene.view)]
    ax = _axes(scene)
    return _finished(scene, ax, title, note, maps.draw_scene(scene, ax), "")


def of_faults(found: CityFindings, title: str, note: str) -> bytes:
    """Draw the region, with the ranked faults picked out and named."""
    ranked = [fault for fault in found.faults if fault.is_drawn]
    reach_km = np.clip(max((1.3 * fault.distance_km for fault in ranked), default=0), 25, 300)
    scene = _of_region(found, reach_km, found.area.shape)
    table, scene.named = found.data.faults(), []
    drawn, zones = list[shapely.Geometry](), list[shapely.Geometry]()
    for fault in ranked:
        rows = table[table["name"].isin(fault.names)]
        lines = reproject(outlines(rows), earth.WGS84, scene.view)
        line = shapely.line_merge(
            shapely.union_all(shapely.clip_by_rect(lines, *scene.view.extent))
        )
        if line.length:
            is_zone = all(KINDS[kind].legend == AreaSource.legend for kind in rows["kind"])
            (zones if is_zone else drawn).append(line)
            scene.named.append(Wish(fault.title[:32], line, "fault"))
    scene.towns = scene.towns[:7]
    ax = _axes(scene)
    handles = maps.draw_scene(scene, ax)
    if drawn:
        style = dict(color=_LEADER, lw=2.2, label="fault in the table")
        handles.insert(0, maps.draw_lines(ax, drawn, _ABOVE_FAULTS - 0.5, **style))
    if zones:
        style = dict(color=_LEADER, lw=1.4, linestyle="--", label="edge of a zone in the table")
        handles.insert(0, maps.draw_lines(ax, zones, _ABOVE_FAULTS - 0.5, **style))
    return _finished(scene, ax, title, note, handles, "")


def of_history(found: CityFindings, title: str, note: str) -> bytes:
    """Draw the main shocks as circles. Those in the table are red, and have their years."""
    history = found.history
    scene = _of_region(found, history.radius_km, shapely.Point(history.centre))
    table = history.table[~history.table["is_aftershock"]].sort_values("mag", ascending=False)
    points = reproject(
        shapely.points(table[["lon", "lat"]].to_numpy(float)), earth.WGS84, scene.view
    )
    is_seen = shapely.contains(shapely.box(*scene.view.extent), points)
    table, points = table[is_seen], points[is_seen]
    scene.named, scene.towns = [], scene.towns[:6]
    scene.marks = [
        Wish(str(row.date.year), at, "year")
        for row, at in zip(table.itertuples(), points)
        if row.is_listed
    ]
    ax = _axes(scene)
    handles = maps.draw_scene(scene, ax, fault_opacity=0.35)
    x, y = shapely.get_coordinates(points).T
    for is_listed, colour in ((False, _OTHER), (True, _LISTED)):
        these = (table["is_listed"] == is_listed).to_numpy()
        sizes = _diameter_pt(table["mag"].to_numpy()[these]) ** 2
        style = dict(alpha=0.6, edgecolors="white", linewidths=0.5, zorder=_ABOVE_FAULTS - 0.5)
        ax.scatter(x[these], y[these], sizes, colour, **style)  # type: ignore[arg-type]
    key = [
        _circle(_OTHER, mag, f"magnitude {mag}")
        for mag in (7, 6, 5)
        if mag + 0.5 >= history.least_mag
    ]
    key.append(_circle(_LISTED, 5.5, "in the table"))
    return _finished(scene, ax, title, note, key + handles, "")


def _diameter_pt(mag: np.ndarray | float) -> np.ndarray:
    return 3.0 * 1.75 ** (np.asarray(mag) - 4)


def _circle(colour: str, mag: float, label: str) -> Artist:
    size = float(_diameter_pt(mag))
    return Line2D([], [], ls="", marker="o", ms=size, mfc=colour, mec="w", alpha=0.6, label=label)


def _of_region(found: CityFindings, reach_km: float, about: shapely.Geometry) -> Scene:
    """Return the scene of all within a distance of a shape. A square stands in for any limits."""
    bounds = bounds_of([about], reach_km)
    context = replace(found.data.context, outline=found.area.shape, overlay=np.empty(0, object))
    scene = Scene.of_map(replace(found.data, grid=Grid.covering(bounds), context=context))
    scene.outline_name = "boundary" if found.area.outline is not None else "area of this report"
    return scene


def _axes(scene: Scene) -> Axes:
    return figures.offscreen((_WIDTH_IN, min(_MAP_IN * scene.aspect, _MAP_IN + 0.4) + 1.0))


def _finished(
    scene: Scene, ax: Axes, title: str, note: str, handles: list[Artist], heading: str
) -> bytes:
    if assets := [mark.at for mark in scene.marks if mark.style == "asset"]:
        x, y = shapely.get_coordinates(assets).T
        style = dict(ms=4.5, mfc=_ASSET, mec="white", mew=0.6, zorder=_ABOVE_FAULTS, label="site")
        handles += ax.plot(x, y, "D", scalex=False, scaley=False, **style)  # type: ignore[arg-type]
    ax.figure.supxlabel(
        figures.wrapped([note], 125), x=0.01, ha="left", size=7, color=colours.SMALL_PRINT
    )
    maps.finish(scene, ax, title, handles, heading)
    return figures.png(ax.figure, _DPI)
