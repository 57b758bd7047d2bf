"""Where each part of a printed page goes. Matplotlib and QGIS both follow it."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from geohaz.messages.caveats import INCOMPLETE
from geohaz.results.map_data import RunRecord
from geohaz.viz import colours
from geohaz.viz.labels import Style, width_of
from geohaz.viz.scene import Scene
from geohaz.viz.words import Words

LINE = 1.3  # from one line to the next, over the size of the type
LEGEND_PT = 9.0

_LETTER, _A4 = (612.0, 792.0), (595.3, 841.9)
_MARGIN, _GAP, _TICKS, _COLUMN = 36.0, 8.0, 12.0, 126.0
_WORDS = re.compile(r"(?:intensity )?\S+(?: (?:years|%|g|cm/s|km)(?!\w)\S*)?")  # kept on one line
_LEAST_MAP = 260.0
_TITLE, _LEAD = Style(15, "bold"), Style(10)
_ALARM, _NOTE = Style(8, "bold", colour="#8f001f"), Style(7.5)
_SMALL = Style(6.5, colour=colours.SMALL_PRINT)


class Box(NamedTuple):
    """In points, from the top left of the page."""

    left: float
    top: float
    width: float
    height: float


class Paragraph(NamedTuple):
    lines: list[str]
    style: Style
    box: Box


@dataclass(frozen=True)
class Layout:
    width: float
    height: float
    paragraphs: list[Paragraph]
    map: Box
    legend: Box
    locator: Box

    @property
    def title(self) -> str:
        return " ".join(self.paragraphs[0].lines)

    @classmethod
    def of(cls, scene: Scene, said: Words, record: RunRecord, legend_lines: int) -> "Layout":
        """Upright or on its side, whichever gives the larger map."""
        above = [(said.title, _TITLE), (said.lead, _LEAD)]
        *warnings, limits = [*record.caveats.paragraphs, ""][: len(record.caveats.warnings) + 1]
        below = [(text, _ALARM if INCOMPLETE in text else _NOTE) for text in warnings]
        below += [(f"{said.detail} {said.of_classes}", _NOTE), (limits, _NOTE)]
        below += [(f"{' '.join(record.summary)} {scene.credit} Made with geohaz.", _SMALL)]
        legend_height = 1.55 * LEGEND_PT * (legend_lines + 1)
        short, long = _LETTER if scene.is_american else _A4
        return max(
            (
                cls._on(size, scene.aspect, above, below, legend_height)
                for size in ((short, long), (long, short))
            ),
            key=lambda page: (page.height in (short, long), page.map.width),
        )

    @classmethod
    def _on(
        cls,
        size: tuple[float, float],
        aspect: float,
        above: Sequence[tuple[str, Style]],
        below: Sequence[tuple[str, Style]],
        legend_height: float,
    ) -> "Layout":
        """A page that cannot hold all its warnings is made longer."""
        width, height = size
        head, top = _stacked(above, _MARGIN, width)
        top += _GAP
        foot_height = _stacked(below, 0, width)[1] + _TICKS + _GAP
        least = max(_LEAST_MAP, legend_height + _GAP + _COLUMN)
        height = max(height, top + least + foot_height + _MARGIN)
        room = width - 2 * _MARGIN - _TICKS - 1.5 * _GAP - _COLUMN
        map_width = min(room, (height - _MARGIN - foot_height - top) / aspect)
        left = _MARGIN + _TICKS + (room - map_width) / 2
        frame = Box(left, top, map_width, map_width * aspect)
        column = left + map_width + 1.5 * _GAP
        bottom = top + max(frame.height, legend_height + _GAP + _COLUMN)
        foot, _ = _stacked(below, bottom + _TICKS + _GAP, width)
        legend = Box(column, top, _COLUMN, legend_height)
        locator = Box(column, bottom - _COLUMN, _COLUMN, _COLUMN)
        return cls(width, height, head + foot, frame, legend, locator)


def _stacked(
    texts: Sequence[tuple[str, Style]], top: float, page_width: float
) -> tuple[list[Paragraph], float]:
    """Paragraphs one under another, and where they end."""
    width, found = page_width - 2 * _MARGIN, []
    for text, style in texts:
        if lines := _wrapped(text, style, width):
            box = Box(_MARGIN, top, width, LINE * style.size * len(lines))
            found.append(Paragraph(lines, style, box))
            top += box.height + 0.4 * style.size
    return found, top


def _wrapped(text: str, style: Style, width: float) -> list[str]:
    space, lines, room = 0.32 * style.size, list[str](), 0.0
    longest = int(width / style.size)
    parts = (
        part for one in _WORDS.findall(text) for part in enumerate(textwrap.wrap(one, longest))
    )
    for number, word in parts:
        need = width_of(word, style) + 0.08 * style.size
        if number == 0 and space + need <= room:  # the rest of a broken word starts a new line
            lines[-1] += f" {word}"
            room -= space + need
        else:
            lines.append(word)
            room = width - need
    return lines
