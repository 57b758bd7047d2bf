"""The planner's report, as one page that needs no other file and prints well."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import LineCollection

from geohaz.hazard.layers import NEVER_YR, Layer
from geohaz.hazard.result import MapData
from geohaz.hazard.zonal import share_columns
from geohaz.values import site_names
from geohaz.version import __version__
from geohaz.viz import colours, figures, maps

_MOST_ROWS = 400
_MOST_OUTLINES = 2000
_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #1c1c1c;
  max-width: 860px; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.55em; margin-bottom: .2em; }
h2 { font-size: 1.15em; margin-top: 1.6em; break-after: avoid; }
img { display: block; margin-top: 1em; max-width: 100%; max-height: 900px; }
table { border-collapse: collapse; width: 100%; font-size: .9em; }
th, td { padding: 2px 8px; text-align: right; border-bottom: 1px solid #ddd;
  overflow-wrap: anywhere; }
th { border-bottom: 2px solid #444; overflow-wrap: normal; }
.text { text-align: left; }
tr { break-inside: avoid; }
.bar { display: flex; width: 170px; height: 12px; border: 1px solid #888; }
.swatch { display: inline-block; width: 14px; height: 11px; border: 1px solid #888; }
.key span { white-space: nowrap; margin-right: .9em; }
.key .swatch { margin: 0; }
.limits { border-left: 4px solid #b10026; padding: .3em .9em; background: #faf3f2;
  margin: 0; overflow-wrap: anywhere; }
small { color: #555; }
* { print-color-adjust: exact; -webkit-print-color-adjust: exact; }
@page { margin: 15mm; }
@media print { body { margin: 0; font-size: 10pt; }
img { max-height: 150mm; } }
"""
_MEANINGS = {
    "probability": "Each number is the chance that shaking reaches this level at least once in the "
    "window. 40% means that in 4 of 10 such periods it would. It does not say when, and a low "
    "number does not mean that a place is safe.",
    "years": "Each number is the average time between earthquakes that shake a place this hard. "
    "A shorter time is a greater hazard. They do not come on a schedule.",
    "return": "Each number is the shaking that a place can expect once, on average, in the return "
    "period. Stronger shaking can happen, and it can happen in any year.",
    "other": "Each number is a model's estimate for a place, as the title says. It is not a "
    "forecast of when an earthquake will come, and real shaking varies widely about it.",
}


class Findings(NamedTuple):
    """`zones` has the statistics, and `names`, `outlines` and `ranked` one item a zone."""

    data: MapData
    layer: str
    zones: pd.DataFrame
    names: list[str]
    outlines: np.ndarray
    ranked: np.ndarray
    assets: gpd.GeoDataFrame
    faults: pd.DataFrame


class _Markup(str):
    """A cell that is ours, and is not to be escaped."""


def page(found: Findings) -> str:
    layer, record = found.data.layers[found.layer], found.data.record
    kind = "return" if layer.name.endswith("yr") else layer.unit
    kind = kind if kind in _MEANINGS and layer.palette != "diverging" else "other"
    body = [
        f"<h1>{escape(layer.title)}</h1>",
        *(f'<p class="limits">{escape(text)}</p>' for text in record.caveats.paragraphs),
        f'<img alt="Map: {escape(layer.title)}" src="data:image/png;base64,{_picture(found)}">',
        "<h2>What the numbers mean</h2>",
        f"<p>{_MEANINGS[kind]}</p>",
        "<p>They describe shaking of the ground, not damage or loss, which depend on "
        "what is built. "
        "They leave out liquefaction, landslides, surface rupture and tsunamis. They suit "
        "comparing areas and deciding where to look closer; small differences in rank mean little, "
        "and no number replaces a study of the site. <b>No data</b> is water, or ground that is "
        "unmapped or off the map: its hazard is unknown, not zero.</p>",
        *_faults(found.faults),
        *_assets(found.assets, layer),
        *_zones(found, layer),
        f"<p><small>{escape(' '.join(record.summary))} Made with geohaz {__version__}.</small></p>",
    ]
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
        f"<title>{escape(layer.title)}</title><style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join(body)
        + "\n</body></html>\n"
    )


def _picture(found: Findings) -> str:
    ax = maps.draw_layer(found.data, found.layer, figures.offscreen((8.6, 7.6)), captioned=True)
    if len(found.outlines) <= _MOST_OUTLINES:
        rings = shapely.get_rings(shapely.get_parts(found.outlines))
        lines = [shapely.get_coordinates(ring) for ring in rings]
        ax.add_collection(LineCollection(lines, colors="#33333399", lw=0.25), autolim=False)
    return base64.b64encode(figures.png(ax.figure, dpi=130)).decode()


def _number(value: float, layer: Layer) -> str:
    if np.isnan(value):
        return "no data"
    if layer.unit == "probability" and layer.palette != "diverging":
        return _percent(value)
    if layer.is_time_between and value >= 0.999 * NEVER_YR:
        return "never"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _percent(share: float) -> str:
    return "<1%" if share < 0.01 else ">99%" if share > 0.99 else f"{share:.0%}"


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]], texts: Sequence[int]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        kinds = (' class="text"' * (i in texts) for i in range(len(cells)))
        safe = (cell if isinstance(cell, _Markup) else escape(str(cell)) for cell in cells)
        return (
            "<tr>"
            + "".join(f"<{tag}{kind}>{cell}</{tag}>" for kind, cell in zip(kinds, safe))
            + "</tr>"
        )

    body = "\n".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', headings)}</thead><tbody>\n{body}\n</tbody></table>"


def _ranked(values: np.ndarray, layer: Layer) -> np.ndarray:
    """The greatest hazard first, and no data last."""
    return np.argsort(values if layer.palette == "reversed" else -values, kind="stable")[
        :_MOST_ROWS
    ]


def _rest(values: np.ndarray, what: str, file: str, left_out: int = 0) -> str:
    blank = int(np.isnan(values).sum())
    parts = [f"{blank:,} of the {len(values):,} {what} have no data."] * bool(blank)
    if left_out:
        parts.append(f"Left out, as mostly off the map or without data: {left_out:,} {what}.")
    parts += [f"The first {_MOST_ROWS} of {len(values):,} are shown."] * (len(values) > _MOST_ROWS)
    return f"<p>{' '.join(parts)} Every one, with every layer, is in {file}.</p>"


def _zones(found: Findings, layer: Layer) -> list[str]:
    key = colours.key_of(layer, np.empty(0))
    fills = [*key.colours, colours.NO_DATA]
    columns = [
        f"{layer.name}_mean",
        f"{layer.name}_max",
        *share_columns(layer),
        f"{layer.name}_share_nodata",
    ]
    figures_of = found.zones[columns].to_numpy(float)
    rows = []
    shown = np.flatnonzero(found.ranked)
    for rank, i in enumerate(shown[_ranked(figures_of[shown, 0], layer)], 1):
        mean, most, *shares = figures_of[i]
        parts = (
            f'<span title="{escape(label)}: {share:.0%}" '
            f'style="width:{share:.1%};background:{fill}"></span>'
            for share, fill, label in zip(shares, fills, (*layer.class_labels, "no data"))
            if share > 0.0005
        )
        bar = _Markup(f'<div class="bar">{"".join(parts)}</div>')
        blank = f"{shares[-1]:.0%}" if shares[-1] >= 0.005 else ""
        rows.append(
            [
                rank,
                found.names[i],
                _number(mean, layer),
                _number(most, layer),
                bar,
                blank,
            ]
        )
    swatches = (
        f'<span><span class="swatch" style="background:{fill}"></span> {escape(label)}</span>'
        for fill, label in zip(fills, (*layer.class_labels, "no data"))
    )
    unit = f" ({layer.unit})" * (layer.unit != "probability")
    return [
        "<h2>Zones, ranked by their mean</h2>",
        _rest(figures_of[shown, 0], "zones", "zones.csv", left_out=len(figures_of) - len(shown)),
        f'<p class="key">{" ".join(swatches)}</p>',
        _table(
            ["Rank", "Zone", f"Mean{unit}", "Maximum", "Share of area by class", "No data"],
            rows,
            (1, 4),
        ),
    ]


def _assets(assets: gpd.GeoDataFrame, layer: Layer) -> list[str]:
    if assets is None:
        return []
    values, names = assets[layer.name].to_numpy(float), site_names(assets)
    rows = ([names[i], _number(values[i], layer)] for i in _ranked(values, layer))
    return [
        "<h2>Assets</h2>",
        _rest(values, "assets", "assets.csv"),
        _table(
            ["Asset", layer.unit.capitalize() if layer.unit == "probability" else layer.unit],
            rows,
            (0,),
        ),
    ]


def _faults(faults: pd.DataFrame) -> list[str]:
    if not len(faults):
        return []
    level = faults.attrs["level"]
    leads = "is the nearest" if level is None else f"is the likeliest source of {level.title}"
    rows = (
        [
            f.name,
            f"{f.mag:.1f}",
            "" if np.isnan(f.p_rupture) else _percent(f.p_rupture),
            _percent(f.share).replace(">99", "100"),
        ]
        for f in faults.itertuples()
    )
    headings = [
        "Fault",
        "Largest magnitude",
        "Chance of an earthquake of any size" * (level is not None),
        "Share of zones",
    ]
    chance = (
        " The chance is for the window, and counts all of a fault's modelled earthquakes; its "
        "largest may be far rarer. Earthquakes off the mapped faults are not ranked against them."
    ) * (level is not None)
    return [
        "<h2>The faults that matter most</h2>",
        f"<p>Ranked by the share of zones at whose middle each {escape(leads)}.{chance}</p>",
        _table(headings, rows, (0,)),
    ]
