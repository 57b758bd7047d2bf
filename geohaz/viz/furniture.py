"""What orients a map's reader: degree ticks, scale bars, a north arrow and a locator."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, ScaledTranslation
from matplotlib_scalebar.scalebar import ScaleBar

from geohaz.atlas.basemap import basemap, shapes_on, towns_on
from geohaz.geo import earth
from geohaz.geo.geometry import parts_of, rings_of
from geohaz.sites.grid import Grid
from geohaz.sites.maps.polygons import reproject
from geohaz.viz import colours
from geohaz.viz.figures import haloed, png
from geohaz.viz.scene import Scene

_MILE_M = 1609.344
_LOCATOR_KM = (450, 4000)  # the least and the most from its middle to its edge


def paths_of(lines: Sequence[shapely.Geometry] | np.ndarray) -> list[np.ndarray]:
    parts = parts_of(parts_of(lines))
    return [shapely.get_coordinates(part) for part in parts if not part.is_empty]


def outline_of(polygons: shapely.Geometry) -> Path:
    rings = rings_of(parts_of(shapely.orient_polygons(polygons)))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(r), closed=True) for r in rings))


def degree_ticks(grid: Grid, ax: Axes) -> None:
    """Longitudes along the bottom edge, and latitudes up the left one."""
    left, bottom, right, top = grid.extent
    x, y = np.linspace(left, right, 60), np.linspace(bottom, top, 60)
    with np.errstate(invalid="ignore"):
        lon = np.unwrap(grid.to_degrees.transform(x, np.full(60, bottom))[0], period=360)
    lat = grid.to_degrees.transform(np.full(60, left), y)[1]
    for axis, place, degrees, sides in ((ax.xaxis, x, lon, "EW"), (ax.yaxis, y, lat, "NS")):
        ticks = []
        if np.isfinite(degrees).all() and (np.diff(degrees) > 0).all():
            every = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(degrees[0], degrees[-1])
            margin = 0.04 * (degrees[-1] - degrees[0])
            ticks = [t for t in every if degrees[0] + margin <= t <= degrees[-1] - margin]
        signed = [round((t + 180) % 360 - 180, 6) for t in ticks]
        axis.set_ticks(
            np.interp(ticks, degrees, place), [f"{abs(t):g}°{sides[int(t < 0)]}" for t in signed]
        )
    ax.tick_params(labelsize=6.5, length=2, pad=2, colors=colours.SMALL_PRINT)
    for label in ax.get_yticklabels():
        label.set(rotation=90, va="center")


def scale_bars(scene: Scene, ax: Axes) -> None:
    if not scene.metres_per_unit > 0:
        return
    style = dict(
        length_fraction=0.26, width_fraction=0.006, font_properties={"size": 7.5}, sep=2,
        box_alpha=0.75, pad=0.3, border_pad=0.4, scale_loc="top", rotation="horizontal-only",
    )  # fmt: skip
    # The library would write a thousand kilometres as "1 Mm".
    metric = dict(
        scale_formatter=lambda n, unit: f"{n:g},000 km" if unit == "Mm" else f"{n:g} {unit}"
    )
    bars = [ScaleBar(scene.metres_per_unit, "m", location="lower left", **style | metric)]
    if scene.is_american:
        # Left to itself, the library would choose among leagues and furlongs.
        miles = scene.metres_per_unit / _MILE_M
        most = 0.26 * miles * np.ptp(scene.view.extent[::2])
        power = 10.0 ** math.floor(math.log10(most))
        length = max(step * power for step in (1, 2, 5) if step * power <= most)
        fixed = dict(fixed_value=length, fixed_units="mi", scale_formatter=lambda n, _: f"{n:g} mi")
        bars.append(
            ScaleBar(miles, "mi", "imperial-length", location="lower right", **style | fixed)
        )
    for bar in bars:
        bar.set_zorder(8)
        ax.add_artist(bar)


def north_arrow(scene: Scene, ax: Axes) -> None:
    if not math.isfinite(turn := scene.north_degrees):
        return
    in_points = Affine2D().rotate_deg(-turn).translate(-17, -31).scale(1 / 72)
    where = in_points + ax.figure.dpi_scale_trans + ScaledTranslation(1, 1, ax.transAxes)  # type: ignore[arg-type]
    dart = Path([(0, 11), (5, -10), (0, -5), (-5, -10), (0, 11)], closed=True)
    ax.add_artist(PathPatch(dart, fc=colours.FAULT, ec="white", lw=0.7, transform=where, zorder=8))
    haloed(ax, "N", (1, 1), (-17, -13), xycoords="axes fraction", size=9, weight="bold")


def locator(scene: Scene, ax: Axes) -> None:
    """The wider region, with the map's frame on it."""
    left, bottom, right, top = scene.view.extent
    side_km = max(right - left, top - bottom) * scene.metres_per_unit / 1000
    reach = 1000 * float(np.clip(np.nan_to_num(1.2 * side_km), *_LOCATOR_KM))
    wide = Grid(
        earth.equal_area(*np.nan_to_num(scene.middle)), reach / 100, *[range(-100, 100)] * 2
    )
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), xticks=[], yticks=[], aspect=1)
    ax.set_facecolor(colours.LAND)
    if (water := basemap(wide).water).area:
        ax.add_artist(PathPatch(outline_of(water), fc=colours.WATER, ec=colours.SHORE, lw=0.25))
    borders = LineCollection(paths_of(shapes_on("borders", wide)), colors="#999999", lw=0.5)
    ax.add_collection(borders, autolim=False)
    frame = shapely.box(*scene.view.extent).segmentize((right - left) / 8)
    (moved,) = reproject(np.array([frame]), scene.view.crs, wide, densify=False)
    if not np.isfinite(moved.length) or moved.area < (0.06 * reach) ** 2:
        moved = shapely.box(*0.03 * reach * np.array([-1, -1, 1, 1]))
    ax.add_artist(PathPatch(outline_of(moved), fc="#b1002630", ec="#b10026", lw=1.1, zorder=3))
    shown: list[float] = []
    for town in towns_on(wide).head(40).itertuples():
        is_clear = all(abs(town.y - y) > 0.3 * reach for y in shown) and abs(town.y) < 0.8 * reach
        is_beside = abs(town.y) > 0.14 * reach or abs(town.x) > 0.9 * reach
        if is_clear and is_beside and len(shown) < 3 and abs(town.x) < 0.9 * reach:
            shown.append(town.y)
            ax.plot(town.x, town.y, "o", ms=2, color=colours.SMALL_PRINT)
            side = "left" if town.x < 0 else "right"
            offset = (3 if side == "left" else -3, 0)
            haloed(ax, town.name[:18], (town.x, town.y), offset, size=6, ha=side)
    for spine in ax.spines.values():
        spine.set(color="#888888", linewidth=0.6)


def locator_png(scene: Scene) -> bytes:
    figure = Figure((1.75, 1.75))
    locator(scene, figure.add_axes((0.005, 0.005, 0.99, 0.99)))
    return png(figure, dpi=250)
