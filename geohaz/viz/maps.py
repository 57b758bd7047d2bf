"""Drawing a layer, or the faults, on Matplotlib axes."""

import math
import textwrap
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from geohaz.geo import earth
from geohaz.geo.geometry import parts_of
from geohaz.results.layer import Layer
from geohaz.results.map_data import MapData
from geohaz.sites.grid import Grid
from geohaz.sites.maps.polygons import reproject
from geohaz.sources.kinds.surface import Surface
from geohaz.sources.trace import Trace
from geohaz.viz import colours, furniture, words
from geohaz.viz.figures import caption, haloed, literal
from geohaz.viz.furniture import outline_of, paths_of
from geohaz.viz.labels import STYLES
from geohaz.viz.scene import DEEP_EDGE, Scene

_LINE_STYLES = {"fault": "-", "area source": "--", DEEP_EDGE: ":"}
_PLANE: dict[str, Any] = {"fc": "#e1733f", "alpha": 0.35, "lw": 0, "zorder": 2}
_NO_DATA, _VALUES, _WATER, _OVERLAY, _OUTLINE, _FAULTS, _TOWNS = range(-1, 6)  # upwards


def draw_layer(data: MapData, name: str, ax: Axes, chosen: colours.Colours | None = None) -> Axes:
    """One layer with its title, legend and caveats, in the grid's coordinates."""
    scene, said = Scene.of_map(data), words.of_layer(data, name)
    handles = draw_values(data, name, scene, ax, chosen) + draw_scene(scene, ax)
    small = " ".join(filter(None, (said.detail, said.of_classes, scene.tiles and scene.credit)))
    caption(ax, [*data.record.caveats.paragraphs, small], below_pt=18)
    finish(scene, ax, said.title, handles, legend_title(data.layers[name]))
    return ax


def draw_fault_map(faults: gpd.GeoDataFrame, grid: Grid, ax: Axes, title: str) -> Axes:
    scene = Scene.of_faults(faults, grid)
    finish(scene, ax, title, draw_scene(scene, ax) + draw_dips(faults, grid, ax), "")
    return ax


def legend_title(layer: Layer) -> str:
    if not layer.is_numeric:
        return ""
    if layer.imt:
        return f"{layer.imt.upper()[:3].rstrip('0123456789')}, {layer.unit}"
    usual = {"probability": "Chance", "MMI": "Intensity"}.get(layer.unit, layer.unit.capitalize())
    if layer.palette != "diverging":
        return usual
    return "Change, in points" if layer.unit == "probability" else f"Change in {usual.lower()}"


def draw_values(
    data: MapData, name: str, scene: Scene, ax: Axes, chosen: colours.Colours | None = None
) -> list[Artist]:
    """Returns the rows of the legend, as the other functions here do."""
    layer, values = data.layers[name], data.preview(name)
    key, classes = colours.key_of(layer, values, chosen), layer.classify(values)
    left, bottom, right, top = data.grid.extent
    opacity = colours.OVER_TILES if scene.tiles else 1
    image = ax.imshow(
        key.paint(classes), extent=(left, right, bottom, top), interpolation="none",
        alpha=opacity, zorder=_VALUES,
    )  # fmt: skip
    mapped = scene.mapped(data.grid)
    if scene.outline is not None:
        image.set_clip_path(outline_of(mapped), ax.transData)
    handles: list[Artist] = [_swatch(colour, label, opacity) for colour, label in key.rows]
    if has_gaps(classes < 0, mapped - scene.base.water, data.grid) and not scene.tiles:
        ax.add_artist(PathPatch(outline_of(mapped), fc=colours.NO_DATA, lw=0, zorder=_NO_DATA))
        handles.append(_swatch(colours.NO_DATA, "no data"))
    return handles


def has_gaps(is_blank: np.ndarray, land: shapely.Geometry, grid: Grid) -> bool:
    """Whether any of the mapped land has no data."""
    rows, cols = (at[:: 1 + len(at) // 100_000] for at in np.nonzero(is_blank))
    left, bottom, right, top = grid.extent
    x = left + (cols + 0.5) / is_blank.shape[1] * (right - left)
    y = top - (rows + 0.5) / is_blank.shape[0] * (top - bottom)
    return bool(shapely.contains_xy(land, x, y).any())


def draw_scene(scene: Scene, ax: Axes, fault_opacity: float = 1) -> list[Artist]:
    """All but the labels, which wait until the axes have their size."""
    left, bottom, right, top = scene.view.extent
    ax.set_facecolor(colours.LAND)
    handles: list[Artist] = []
    if scene.tiles:
        ax.imshow(scene.tiles.image, extent=(left, right, bottom, top), zorder=_NO_DATA)
    for water, opacity in scene.waters:
        patch = PathPatch(outline_of(water), fc=colours.WATER, lw=0, alpha=opacity, zorder=_WATER)
        ax.add_artist(patch)
    draw_lines(ax, [scene.base.shore], _WATER, color=colours.SHORE, lw=0.4)
    for legend, lines in scene.faults.items():
        if legend in _LINE_STYLES:
            if legend == "fault":  # a black line is lost on the darkest classes
                draw_lines(ax, lines, _FAULTS, color="white", lw=1.8, alpha=0.45)
            style = dict(color=colours.FAULT, lw=0.9, ls=_LINE_STYLES[legend], alpha=fault_opacity)
            handles.append(draw_lines(ax, lines, _FAULTS, label=legend, **style))
        else:
            x, y = np.array([path[0] for path in paths_of(lines)]).T
            handles += ax.plot(x, y, "k+", ms=4, label=legend, zorder=_FAULTS)
    if scene.outline is not None:
        draw_lines(ax, [scene.outline.boundary], _OUTLINE, color="white", lw=1.8)
        edge = dict(color=colours.OUTLINE, lw=1.1, label=scene.outline_name)
        handles.append(draw_lines(ax, [scene.outline.boundary], _OUTLINE, **edge))
    is_line = shapely.get_dimensions(scene.overlay) == 1
    if is_line.any():
        style = dict(color=colours.OVERLAY, lw=0.5, label=scene.overlay_name)
        handles.append(draw_lines(ax, scene.overlay[is_line], _OVERLAY, **style))
    x, y = shapely.get_coordinates(scene.overlay[~is_line]).T
    ax.plot(x, y, "o", ms=2.5, color=colours.OVERLAY, mew=0, zorder=_OVERLAY)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect=scene.stretch)
    furniture.degree_ticks(scene.view, ax)
    furniture.scale_bars(scene, ax)
    furniture.north_arrow(scene, ax)
    return handles


def draw_labels(scene: Scene, ax: Axes) -> None:
    ax.apply_aspect()
    width_pt = 72 * ax.bbox.width / ax.figure.dpi
    for label in scene.labels(width_pt):
        style, at = STYLES[label.style], (label.x / width_pt, label.y / width_pt / scene.aspect)
        if label.style in ("city", "town"):
            ax.plot(
                *at, "o", ms=5 if label.style == "city" else 3.5, mfc="white", mec="black",
                mew=0.8, transform=ax.transAxes, zorder=_TOWNS, scalex=False, scaley=False,
            )  # fmt: skip
        haloed(
            ax, label.text, at, (label.dx, label.dy), xycoords="axes fraction", size=style.size,
            weight=style.weight, style=style.slant, color=style.colour, rotation=label.degrees,
        )  # fmt: skip


def draw_dips(faults: gpd.GeoDataFrame, grid: Grid, ax: Axes) -> list[Artist]:
    """A dipping fault's plane is shaded as seen from above, with ticks."""
    dipping = faults[faults["length_km"].notna() & (faults["dip"] < 90)]
    for row in dipping.itertuples():
        if row.kind == Surface.kind:
            _, rest = Surface.top_and_rest(row.geometry)
            for border in paths_of(reproject(np.array([rest]), earth.WGS84, grid)):
                ax.add_artist(PathPatch(Path(border), **_PLANE))
        else:
            _draw_dip(row, grid, ax, tick_m=12 * grid.cell_km * max(grid.shape))
    return [_swatch("#f0b9a0", "dipping plane (ticks point down dip)")] if len(dipping) else []


def draw_lines(ax: Axes, lines: np.ndarray | list, zorder: float, **style: Any) -> Artist:
    ax.add_collection(LineCollection(paths_of(lines), zorder=zorder, **style), autolim=False)
    return Line2D([], [], **style)


def _swatch(colour: str, label: str, opacity: float = 1) -> Patch:
    text = literal(textwrap.fill(label, 22, max_lines=3))
    return Patch(fc=(colour, opacity), ec="#666666", lw=0.4, label=text)


def finish(scene: Scene, ax: Axes, title: str, handles: list[Artist], heading: str) -> None:
    letters = max(int(72 * ax.bbox.width / ax.figure.dpi / 6.6), 24)
    ax.set_title(
        literal(textwrap.fill(title, letters, max_lines=4)), loc="left", size=10.5, weight="bold"
    )
    ax.legend(
        handles=handles, title=heading or None, loc="upper left", bbox_to_anchor=(1.01, 1),
        frameon=False, fontsize=8.5, title_fontsize=9, alignment="left",
    )  # fmt: skip
    figure = ax.figure.figure
    if (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
    draw_labels(scene, ax)


def _draw_dip(fault: pd.Series, grid: Grid, ax: Axes, tick_m: float) -> None:
    side = Trace.of(fault.geometry).dipping_to(fault.dip_dir).right_azimuth
    reach_m = 1000 * (fault.bottom_km - fault.top_km) / math.tan(math.radians(fault.dip))

    def shifted(lonlat: np.ndarray, metres: float) -> np.ndarray:
        count = len(lonlat)
        lon, lat, _ = earth.GEOD.fwd(
            lonlat[:, 0], lonlat[:, 1], np.full(count, side), np.full(count, metres)
        )
        return shapely.get_coordinates(reproject(shapely.points(lon, lat), earth.WGS84, grid))

    for part in parts_of(fault.geometry):
        line = shapely.get_coordinates(part)
        plane = np.vstack([shifted(line, 0), shifted(line, reach_m)[::-1]])
        ax.add_artist(PathPatch(Path(plane), **_PLANE))
        feet = shapely.get_coordinates(
            shapely.line_interpolate_point(part, [0.2, 0.5, 0.8], normalized=True)
        )
        ticks = np.stack([shifted(feet, 0), shifted(feet, tick_m)], axis=1)
        ax.add_collection(
            LineCollection(list(ticks), colors="#a33b0b", lw=1.1, zorder=3), autolim=False
        )
