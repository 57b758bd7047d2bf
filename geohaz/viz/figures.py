"""What all pictures share."""

import io
import textwrap
import warnings
from collections.abc import Iterable
from typing import Any

from matplotlib.figure import Figure

CAPTION_PT = 7.5


def literal(text: Any) -> str:
    """Text that Matplotlib will not take for mathematics, nor hide from a legend."""
    return str(text).replace("$", r"\$").replace("_", "\u200b_", str(text).startswith("_"))


def axes(ax: Any, size: tuple[float, float]) -> Any:
    """The caller's axes, or new ones that a notebook will show."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def offscreen(size: tuple[float, float]) -> Any:
    """Axes that need no display, and leave pyplot's state alone."""
    return Figure(figsize=size, layout="constrained").subplots()


def png(figure: Figure, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


def wrapped(paragraphs: Iterable[str], width: int) -> str:
    """A caption, in lines of at most `width` letters."""
    return literal("\n".join(textwrap.fill(paragraph, width) for paragraph in paragraphs))


def caption(ax: Any, paragraphs: Iterable[str], below_pt: float) -> None:
    """Print small text under the axes, in lines as wide as they are."""
    width_pt = 72 * ax.get_position().width * ax.figure.get_figwidth()
    text = wrapped(paragraphs, max(int(width_pt / (0.52 * CAPTION_PT)), 30))
    ax.annotate(
        text, (0, 0), (0, -below_pt), "axes fraction", "offset points", va="top", size=CAPTION_PT
    )
