"""Placing labels so that none touches another. Everything is in points, from the lower left."""

import contextlib
import io
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from geohaz.geo.geometry import parts_of
from geohaz.viz.figures import literal, quiet_fonts


class Style(NamedTuple):
    size: float
    weight: str = "normal"
    slant: str = "normal"
    colour: str = "#1c1c1c"


STYLES = {
    "city": Style(9.5, "bold"),
    "town": Style(8),
    "asset": Style(7.5, "bold", colour="#12306b"),
    "year": Style(7.5, "bold", colour="#8f001f"),
    "fault": Style(7.5, slant="italic"),
}

_ALONG = (0.5, 0.35, 0.65, 0.2, 0.8, 0.42, 0.58, 0.1, 0.9, 0.28, 0.72)
_GAP_PT = 3.0


class Wish(NamedTuple):
    """A text for a point or a fault's line, in one of the STYLES. No text keeps a spot clear."""

    text: str
    at: shapely.Geometry
    style: str


class Label(NamedTuple):
    """A text whose middle is (`dx`, `dy`) from its point, turned `degrees` anticlockwise."""

    text: str
    style: str
    x: float
    y: float
    dx: float
    dy: float
    degrees: float = 0.0

    @property
    def box(self) -> shapely.Geometry:
        style = STYLES[self.style]
        width, height = width_of(self.text, style) / 2 + 1, 0.6 * style.size
        cos, sin = math.cos(math.radians(self.degrees)), math.sin(math.radians(self.degrees))
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (width, height)
        middle = (self.x + self.dx, self.y + self.dy)
        return shapely.Polygon(corners @ np.array([(cos, sin), (-sin, cos)]) + middle)


@lru_cache(maxsize=4096)
def width_of(text: str, style: Style) -> float:
    """Every property of the font is given, so that the user's style has no say in the width."""
    font = FontProperties(
        family="DejaVu Sans",
        style=style.slant,  # type: ignore[arg-type]
        variant="normal",
        weight=style.weight,
        stretch="normal",
        size=style.size,
    )
    with quiet_fonts():
        return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def place(wishes: Sequence[Wish], width: float, height: float) -> list[Label]:
    """Points come first, each in its turn, and then lines. One that has no room is left out."""
    furniture = [
        shapely.box(0, 0, 0.32 * width, 26),
        shapely.box(0.68 * width, 0, width, 26),
        shapely.box(width - 34, height - 48, width, height),
    ]
    furniture += [wish.at.buffer(6).envelope for wish in wishes if not wish.text]
    points = [wish for wish in wishes if wish.text and wish.style != "fault"]
    taken, placed = list(furniture), []
    frame = shapely.box(1, 1, width - 1, height - 1)
    for label in _by_points(points, furniture, width, height):
        if not shapely.intersects(label.box, taken).any():
            placed.append(label)
            taken.append(label.box)
    taken += [shapely.Point(label.x, label.y).buffer(3, quad_segs=1) for label in placed]
    taken += [wish.at.buffer(3, quad_segs=1) for wish in points if wish.style == "asset"]
    for wish in (wish for wish in wishes if wish.style == "fault"):
        for label in _beside_line(wish):
            if frame.contains(box := label.box) and not shapely.intersects(box, taken).any():
                placed.append(label)
                taken.append(box.buffer(2, quad_segs=1))
                break
    return placed


def _by_points(
    wishes: Sequence[Wish], furniture: list[shapely.Geometry], width: float, height: float
) -> Iterator[Label]:
    if not wishes:
        return
    import textalloc

    figure = Figure((width / 72, height / 72), dpi=72)
    FigureCanvasAgg(figure)
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    x, y = shapely.get_coordinates([wish.at for wish in wishes]).T
    edges = [shapely.get_coordinates(box).T for box in furniture]
    styles = [STYLES[wish.style] for wish in wishes]
    with quiet_fonts(), contextlib.redirect_stdout(io.StringIO()):
        _, _, texts, _ = textalloc.allocate(
            ax, x, y, [literal(wish.text) for wish in wishes], x_scatter=x, y_scatter=y,
            x_lines=[edge[0] for edge in edges], y_lines=[edge[1] for edge in edges],
            textsize=[s.size for s in styles], fontweight=[s.weight for s in styles],
            margin=2 / width, min_distance=_GAP_PT / width, max_distance=2 * _GAP_PT / width,
            nbr_candidates=8, draw_lines=False, draw_all=False, auto_ha=False,
        )  # fmt: skip
        for wish, text, at_x, at_y in zip(wishes, texts, x, y):
            if isinstance(text, Text):
                middle_x, middle_y = text.get_window_extent().get_points().mean(axis=0)
                yield Label(wish.text, wish.style, at_x, at_y, middle_x - at_x, middle_y - at_y)


def _beside_line(wish: Wish) -> Iterator[Label]:
    """Places along a line's longest parts and on either side, the likeliest first."""
    style = STYLES[wish.style]
    half = width_of(wish.text, style) / 2
    parts = sorted(parts_of(wish.at), key=lambda part: -part.length)
    for part in (part for part in parts[:3] if part.length > 0.5 * half):
        for share in _ALONG:
            along = np.clip(share * part.length + np.linspace(-half, half, 7), 0, part.length)
            xy = shapely.get_coordinates(shapely.line_interpolate_point(part, along))
            east, north = xy[-1] - xy[0]
            degrees = (math.degrees(math.atan2(north, east)) + 90) % 180 - 90
            up = np.array([-math.sin(math.radians(degrees)), math.cos(math.radians(degrees))])
            for side in (1, -1):
                bulge = float(((xy - xy[3]) @ (side * up)).max())
                if bulge < style.size:
                    dx, dy = side * up * (bulge + 0.85 * style.size)
                    yield Label(wish.text, wish.style, xy[3, 0], xy[3, 1], dx, dy, degrees)
