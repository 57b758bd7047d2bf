"""What all pictures share."""

import base64
import io
import textwrap
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patheffects import Normal, Stroke

CAPTION_PT = 7.5

_LETTERING = "lettering"
_drawing = threading.RLock()


@contextmanager
def own_style() -> Iterator[None]:
    """Draw with Matplotlib's defaults, whatever the user's style is, and then put theirs back.

    It also serves as a decorator. Those settings are global, so only one thread draws at a time.
    """
    with _drawing, matplotlib.style.context("default"):
        yield


def literal(text: object) -> str:
    """Text that Matplotlib will not take for mathematics, nor hide from a legend."""
    return str(text).replace("$", r"\$").replace("_", "\u200b_", str(text).startswith("_"))


def axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The caller's axes, or new ones that a notebook will show."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def offscreen(size: tuple[float, float]) -> Axes:
    """Axes that need no display, and leave pyplot's state alone."""
    return Figure(figsize=size, layout="constrained").subplots()


@contextmanager
def quiet_fonts() -> Iterator[None]:
    """A name in a script that the font lacks is drawn as boxes, which says enough."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def png(figure: Figure | SubFigure, dpi: int = 150) -> bytes:
    return _saved(figure, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})


def pdf(figure: Figure, title: str) -> bytes:
    """Its text can be searched and copied."""
    for text in figure.findobj(lambda artist: artist.get_gid() == _LETTERING):
        text.set_path_effects([])
    return _saved(figure, format="pdf", dpi=200, metadata={"Title": title, "CreationDate": None})


def data_url(picture: bytes, kind: str = "png") -> str:
    """Return an address that holds a picture, so that a page needs no other file."""
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def _saved(figure: Figure | SubFigure, **options: Any) -> bytes:
    buffer = io.BytesIO()
    with quiet_fonts():
        figure.figure.savefig(buffer, **options)
    return buffer.getvalue()


def haloed(
    ax: Axes, text: str, at: tuple[float, float], offset_pt: tuple[float, float], **style: Any
) -> None:
    """A text with a halo is saved as outlines. So the two are kept apart, for `pdf` to mend."""
    style = {"ha": "center", "va": "center", "textcoords": "offset points"} | style
    halo = [Stroke(linewidth=2.2, foreground="white")]
    style |= {"xy": at, "xytext": offset_pt, "in_layout": False}
    ax.annotate(literal(text), path_effects=halo, zorder=9, **style)
    ax.annotate(literal(text), path_effects=[Normal()], zorder=10, gid=_LETTERING, **style)


def wrapped(paragraphs: Iterable[str], width: int) -> str:
    """A caption, in lines of at most `width` letters."""
    return literal("\n".join(textwrap.fill(paragraph, width) for paragraph in paragraphs))


def caption(ax: Axes, paragraphs: Iterable[str], below_pt: float) -> None:
    """Print small text under the axes, in lines as wide as they are."""
    width_pt = 72 * ax.bbox.width / ax.figure.dpi
    text = wrapped(paragraphs, max(int(width_pt / (0.52 * CAPTION_PT)), 30))
    ax.annotate(
        text, (0, 0), (0, -below_pt), "axes fraction", "offset points", va="top", size=CAPTION_PT
    )
