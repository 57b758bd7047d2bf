"""Static maps."""

import math
import textwrap
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from geohaz import earth
from geohaz.hazard.result import MapData
from geohaz.io.read.basemap import basemap
from geohaz.sites.grid import Grid
from geohaz.sites.polygons import reproject
from geohaz.sources.kinds import KINDS
from geohaz.sources.table import outlines
from geohaz.sources.trace import Trace
from geohaz.viz import colours
from geohaz.viz.figures import CAPTION_PT, caption, literal, wrapped

HALO = [withStroke(linewidth=2.2, foreground="white")]

_SOURCE_STYLES = {"fault": "-", "area source": "--", "point source": "+"}
_MOST_CITIES = 12
_MOST_NAMES = 70


def draw_layer(data: MapData, name: str, ax: Axes, captioned: bool = False) -> Axes:
    """One layer with its faults, shoreline, legend and scale, in the grid's coordinates."""
    layer, values = data.layers[name], data.preview(name)
    key, classes = colours.key_of(layer, values), layer.classify(values)
    left, bottom, right, top = data.grid.extent
    ax.imshow(key.paint(classes), extent=(left, right, bottom, top), interpolation="nearest")
    ax.set_facecolor(colours.NO_DATA)
    gaps = bool((classes < 0).any())
    handles: list[Artist] = [_swatch(colour, label) for colour, label in key.rows]
    handles += [_swatch(colours.NO_DATA, "no data")] * gaps
    handles += draw_base(data.grid, ax, water_alpha=1 if gaps else 0.55)
    handles += draw_faults(data.faults(), data.grid, ax)
    if not captioned:
        caption(ax, data.record.caveats.paragraphs, below_pt=22)
    _finish(ax, layer.title, handles, "" if layer.palette == "names" else layer.unit)
    return ax


def draw_fault_map(faults: gpd.GeoDataFrame, grid: Grid, ax: Axes, title: str = "Faults") -> Axes:
    """The faults by name. A dipping fault's plane is shaded as seen from above, with ticks."""
    ax.set_facecolor("#f7f5ef")
    handles = draw_base(grid, ax, water_alpha=1, cities=False) + draw_faults(faults, grid, ax)
    dipping = faults[faults["length_km"].notna() & (faults["dip"] < 90)]
    tick_m = 12 * grid.cell_km * max(grid.shape)
    for row in dipping.itertuples():
        _draw_dip(row, grid, ax, tick_m)
    if len(dipping):
        handles.append(_swatch("#f0b9a0", "dipping plane (ticks point down dip)"))
    _name_faults(faults, grid, ax)
    _finish(ax, title, handles, "")
    return ax


def sheet(data: MapData, name: str | None) -> Figure:
    """A page to print: a layer, or with no name the faults, over a caption."""
    record = data.record
    text = wrapped([*record.caveats.paragraphs, " ".join(record.summary)], 150)
    foot = 0.65 + 0.14 * len(text.splitlines())
    rows, cols = data.grid.shape
    height = min(max(6.3 * rows / cols, 3.2), 8.2)
    figure = Figure(figsize=(9.2, height + foot + 0.7))
    total = height + foot + 0.7
    ax = figure.add_axes((0.075, foot / total, 6.3 / 9.2, height / total), anchor="NW")
    if name is None:
        draw_fault_map(data.faults(), data.grid, ax)
    else:
        draw_layer(data, name, ax, captioned=True)
    figure.text(
        0.03,
        (foot - 0.42) / total,
        text,
        size=CAPTION_PT,
        va="top",
        linespacing=1.3,
    )
    return figure


def draw_base(grid: Grid, ax: Axes, water_alpha: float, cities: bool = True) -> list[Artist]:
    left, bottom, right, top = grid.extent
    base = basemap(grid)
    handles: list[Artist] = []
    if base.water.area:
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(base.water)))
        outline = Path.make_compound_path(
            *(Path(shapely.get_coordinates(r), closed=True) for r in rings)
        )
        over = water_alpha < 1  # water that has values is only veiled; any other lies beneath
        ax.add_artist(
            PathPatch(outline, fc=colours.WATER, lw=0, alpha=water_alpha, zorder=1 if over else -1)
        )
        handles += [_swatch(colours.WATER, "water")] * (not over)
    ax.add_collection(
        LineCollection(_paths([base.shore]), colors=colours.SHORE, lw=0.5), autolim=False
    )
    shown: list[tuple[float, float]] = []
    for name, x, y in base.cities if cities else []:
        apart = all(
            abs(x - a) > 0.16 * (right - left) or abs(y - b) > 0.04 * (top - bottom)
            for a, b in shown
        )
        if apart and len(shown) < _MOST_CITIES and y < top - 0.03 * (top - bottom):
            shown.append((x, y))
            ax.plot(x, y, "o", ms=3.5, mfc="white", mec="black", mew=0.8, zorder=5)
            side = -1 if x > right - 0.18 * (right - left) or name == "San Francisco" else 1
            ax.annotate(
                name, (x, y), (4 * side, 2), textcoords="offset points", size=7.5, zorder=6,
                ha="left" if side > 0 else "right", path_effects=HALO,
            )  # fmt: skip
    ax.set(xlim=(left, right), ylim=(bottom, top))
    middle = math.radians((bottom + top) / 2) if grid.crs.is_geographic else 0
    ax.set_aspect(1 / max(math.cos(middle), 0.1))
    _degree_ticks(grid, ax)
    _scale_bar(grid, ax)
    return handles


def draw_faults(faults: gpd.GeoDataFrame, grid: Grid, ax: Axes) -> list[Artist]:
    handles: list[Artist] = []
    lines, labels = _near(outlines(faults), grid), _legend_labels(faults)
    for label, style in _SOURCE_STYLES.items():
        if paths := [path for path in _paths(lines[labels == label]) if len(path)]:
            if style == "+":
                ax.plot(
                    *np.array([path[0] for path in paths]).T, "k+", ms=4, scalex=False, scaley=False
                )
                handles.append(Line2D([], [], color="k", marker="+", ls="", label=label))
                continue
            drawn = LineCollection(paths, colors=colours.FAULT, lw=0.8, ls=style, zorder=3)
            ax.add_collection(drawn, autolim=False)
            handles.append(Line2D([], [], color=colours.FAULT, lw=0.8, ls=style, label=label))
    return handles


def _legend_labels(faults: gpd.GeoDataFrame) -> np.ndarray:
    return np.array([KINDS[kind].legend for kind in faults["kind"]], object)


def _near(shapes: np.ndarray, grid: Grid) -> np.ndarray:
    """Geometries in degrees, in the grid's CRS and cut to its extent."""
    moved = reproject(shapes, earth.WGS84, grid)
    moved[~np.isfinite(shapely.length(moved))] = shapely.LineString()
    return shapely.clip_by_rect(moved, *grid.extent)


def _paths(lines: Sequence[shapely.Geometry] | np.ndarray) -> list[np.ndarray]:
    return [shapely.get_coordinates(part) for part in shapely.get_parts(shapely.get_parts(lines))]


def _swatch(colour: str, label: str) -> Patch:
    return Patch(
        fc=colour, ec="#666666", lw=0.4, label=literal(textwrap.fill(label, 26, max_lines=3))
    )


def _finish(ax: Axes, title: str, handles: list[Artist], unit: str) -> None:
    ax.set_title(
        literal(textwrap.fill(title, 68, max_lines=2)), loc="left", size=11.5, weight="bold"
    )
    ax.legend(
        handles=handles, title=unit or None, loc="upper left", bbox_to_anchor=(1.01, 1),
        frameon=False, fontsize=8.5, title_fontsize=9, alignment="left",
    )  # fmt: skip


def _draw_dip(fault: pd.Series, grid: Grid, ax: Axes, tick_m: float) -> None:
    side = Trace.of(fault.geometry).dipping_to(fault.dip_dir).right_azimuth
    reach_m = 1000 * (fault.bottom_km - fault.top_km) / math.tan(math.radians(fault.dip))

    def shifted(lonlat: np.ndarray, metres: float) -> np.ndarray:
        count = len(lonlat)
        lon, lat, _ = earth.GEOD.fwd(
            lonlat[:, 0], lonlat[:, 1], np.full(count, side), np.full(count, metres)
        )
        return shapely.get_coordinates(reproject(shapely.points(lon, lat), earth.WGS84, grid))

    for part in shapely.get_parts(fault.geometry):
        line = shapely.get_coordinates(part)
        plane = np.vstack([shifted(line, 0), shifted(line, reach_m)[::-1]])
        ax.add_artist(PathPatch(Path(plane), fc="#e1733f", alpha=0.35, lw=0, zorder=2))
        feet = shapely.get_coordinates(
            shapely.line_interpolate_point(part, [0.2, 0.5, 0.8], normalized=True)
        )
        ticks = np.stack([shifted(feet, 0), shifted(feet, tick_m)], axis=1)
        ax.add_collection(
            LineCollection(list(ticks), colors="#a33b0b", lw=1.1, zorder=3), autolim=False
        )


def _name_faults(faults: gpd.GeoDataFrame, grid: Grid, ax: Axes) -> None:
    """Names along the longest faults, leaving out any that would crowd another."""
    named = faults[_legend_labels(faults).astype(bool)].drop_duplicates("name")
    lines = _near(outlines(named), grid)
    width = max(np.ptp(grid.extent[::2]), np.ptp(grid.extent[1::2]))
    taken: list[Artist] = []
    for i in np.argsort(-shapely.length(lines))[:_MOST_NAMES]:
        if lines[i].length == 0:
            break
        name = textwrap.shorten(
            str(named["name"].iloc[i]).split(" (")[0] or "?", 30, placeholder="…"
        )
        a, middle, b = shapely.get_coordinates(
            shapely.line_interpolate_point(lines[i], [0.3, 0.5, 0.7], normalized=True)
        )
        angle = math.radians((math.degrees(math.atan2(*(b - a)[::-1])) + 90) % 180 - 90)
        half = 0.004 * width * len(name) * np.array([math.cos(angle), math.sin(angle)])
        place = shapely.LineString([middle - half, middle + half]).buffer(0.006 * width)
        if not shapely.intersects(place, taken).any():
            taken.append(place)
            ax.text(
                middle[0], middle[1], literal(name), size=6.3, ha="center", va="bottom", zorder=6,
                clip_on=True, rotation=math.degrees(angle), rotation_mode="anchor",
                path_effects=HALO,
            )  # fmt: skip


def _degree_ticks(grid: Grid, ax: Axes) -> None:
    """Longitudes along the bottom edge, and latitudes up the left one."""
    left, bottom, right, top = grid.extent
    x, y = np.linspace(left, right, 60), np.linspace(bottom, top, 60)
    with np.errstate(invalid="ignore"):
        lon = np.unwrap(grid.to_degrees.transform(x, np.full(60, bottom))[0], period=360)
    lat = grid.to_degrees.transform(np.full(60, left), y)[1]
    for axis, place, degrees, sides in ((ax.xaxis, x, lon, "EW"), (ax.yaxis, y, lat, "NS")):
        ticks = []
        if np.isfinite(degrees).all() and (np.diff(degrees) > 0).all():
            locator = MaxNLocator(5, steps=[1, 2, 5, 10])
            ticks = [
                t
                for t in locator.tick_values(degrees[0], degrees[-1])
                if degrees[0] <= t <= degrees[-1]
            ]
        signed = [round((t + 180) % 360 - 180, 6) for t in ticks]
        axis.set_ticks(
            np.interp(ticks, degrees, place), [f"{abs(t):g}°{sides[int(t < 0)]}" for t in signed]
        )
    ax.tick_params(labelsize=8, length=3)


def _scale_bar(grid: Grid, ax: Axes) -> None:
    left, bottom, right, top = grid.extent
    x, y, span = (
        left + 0.04 * (right - left),
        bottom + 0.045 * (top - bottom),
        0.25 * (right - left),
    )
    ends = [grid.to_degrees.transform(at, y) for at in (x, x + span)]
    km = earth.GEOD.inv(*ends[0], *ends[1])[2] / 1000
    if not km > 0:
        return
    power = 10 ** math.floor(math.log10(km))
    length = max(step * power for step in (1, 2, 5) if step * power <= km)
    end = x + span * length / km
    ax.plot(
        [x, end],
        [y, y],
        "k",
        lw=2.5,
        solid_capstyle="butt",
        zorder=6,
        path_effects=[withStroke(linewidth=4.5, foreground="white")],
    )
    ax.annotate(
        f"{length:g} km",
        ((x + end) / 2, y),
        (0, 4),
        textcoords="offset points",
        ha="center",
        size=8,
        zorder=6,
        path_effects=HALO,
    )
