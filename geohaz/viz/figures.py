"""What all pictures share."""

import io
import textwrap
import warnings
from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

CAPTION_PT = 7.5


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


def png(figure: Figure | SubFigure, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.figure.savefig(buffer, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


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
