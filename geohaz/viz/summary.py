"""How a result shows itself in a notebook."""

from html import escape

import numpy as np
import pandas as pd

from geohaz.atlas.basemap import on_land
from geohaz.results.map_data import MapData
from geohaz.viz import words
from geohaz.viz.figures import data_url


def of_map(data: MapData, picture: bytes) -> str:
    """What it says, its layers and their ranges, and its page, which has the caveats."""
    rows = {name: _row(data, name) for name in data.layers}
    table = pd.DataFrame(rows, ["what", "lowest", "typical", "highest"]).T.rename_axis(
        columns="layer"
    )
    made = " ".join([*data.record.summary, *data.record.caveats.paragraphs])
    return (
        f"<div><p>{notebook_text(' '.join(words.of_map(data)))}</p>"
        f"{table.to_html(border=0, max_rows=12)}"
        f'<img src="{data_url(picture)}" '
        f'alt="{escape(data.layers[data.telling_layer()].title)}" style="max-width:100%">'
        "<details><summary>How it was made, and its "
        f"limits</summary>{notebook_text(made)}</details></div>"
    )


def _row(data: MapData, name: str) -> list[str]:
    layer, values = data.layers[name], on_land(data.preview(name), data.grid)
    if not layer.is_numeric or not len(values):
        return [layer.title, "", "", ""]
    return [layer.title, *(layer.text(float(x)) for x in np.percentile(values, (0, 50, 100)))]


def notebook_text(text: str) -> str:
    """A notebook would set what lies between two dollar signs as mathematics."""
    return escape(text).replace("$", "<span>$</span>")
