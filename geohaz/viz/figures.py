"""What all pictures share."""

import io
import warnings
from typing import Any

from matplotlib.figure import Figure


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
