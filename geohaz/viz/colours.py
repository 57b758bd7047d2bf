"""The colours of a layer's classes, the same in pictures, pages and QGIS.

ColorBrewer's ramps and Paul Tol's muted scheme are all safe for colour-blind readers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_hex, to_rgba_array
from matplotlib.colors import to_rgb as to_rgb

from geohaz.errors import GeohazError, unknown
from geohaz.results.layer import Layer

LAND, NO_DATA, WATER, SHORE = "#f1f0eb", "#c4c4c4", "#b9d8ec", "#5d8aa8"
FAULT, OUTLINE, OVERLAY, SMALL_PRINT = "#1c1c1c", "#4b2a85", "#5f7484", "#555555"
OVER_TILES = 0.65  # the opacity of a layer on a web base map
MUTED = (
    "#cc6677",
    "#332288",
    "#ddcc77",
    "#117733",
    "#88ccee",
    "#882255",
    "#44aa99",
    "#999933",
    "#aa4499",
)

_OTHER = "#8a8a8a"


Colours = str | Colormap | Sequence[str]  # a Matplotlib colour map, its name, or some colours


class Key(NamedTuple):
    """A colour for every class, and the (colour, label) rows that a legend shows."""

    colours: list[str]
    rows: list[tuple[str, str]]

    def paint(self, classes: np.ndarray) -> np.ndarray:
        """RGBA bytes for classes, in which -1 is no data, and clear."""
        return np.round(255 * to_rgba_array([*self.colours, "none"])).astype(np.uint8)[classes]


def key_of(layer: Layer, values: np.ndarray, chosen: Colours | None = None) -> Key:
    """Of a layer of names, only those that cover most of `values` get a colour of their own."""
    labels = layer.legend_labels
    if layer.is_numeric:
        ramp = colormaps["RdBu_r" if layer.palette == "diverging" else "YlOrRd"]
        ends = {"diverging": (0.08, 0.92), "reversed": (0.95, 0.02)}.get(
            layer.palette, (0.02, 0.95)
        )
        colours = [to_hex(ramp(x)) for x in np.linspace(*ends, len(labels))]
        colours = colours if chosen is None else _spread(chosen, len(labels))
        rows = list(zip(colours, labels))
        return Key(colours, rows if layer.palette == "reversed" else rows[::-1])
    counts = np.bincount(values[values >= 0].astype(int), minlength=len(labels))
    present = [code for code in np.argsort(-counts, kind="stable") if code and counts[code]]
    colours = ["#ffffff"] + [_OTHER] * (len(labels) - 1)
    for code, colour in zip(present, MUTED if chosen is None else _spread(chosen, len(MUTED))):
        colours[code] = colour
    rows = [(colours[code], labels[code]) for code in present[: len(MUTED)]]
    rows += [(_OTHER, "another fault")] * (len(present) > len(MUTED))
    return Key(colours, rows + [("#ffffff", "none")] * bool(counts[0]))


def _spread(chosen: Colours, count: int) -> list[str]:
    """From the lowest class up. A list of another length is blended to fit."""
    if isinstance(chosen, str):
        if chosen not in colormaps:
            raise unknown("colour map", chosen, colormaps)
        chosen = colormaps[chosen]
    try:
        if not isinstance(chosen, Colormap):
            if len(chosen) == count:
                return [to_hex(colour) for colour in chosen]
            chosen = LinearSegmentedColormap.from_list("", list(chosen))
        return [to_hex(chosen(x)) for x in np.linspace(0, 1, count)]
    except ValueError as error:
        raise GeohazError(
            f"colours must be a colour map, or two or more colours: {error}"
        ) from None
