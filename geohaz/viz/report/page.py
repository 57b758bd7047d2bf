"""The report's sentences and the rows of its tables, which `report.html` sets out."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from geohaz.errors import some
from geohaz.inputs.naming import site_names
from geohaz.messages.prose import about, as_fault, capital, fault_name, percent, with_article
from geohaz.results.layer import Layer
from geohaz.results.zonal import share_columns
from geohaz.version import __version__
from geohaz.viz import colours, words
from geohaz.viz.figures import own_style
from geohaz.viz.report.figure import MapFigure, template
from geohaz.viz.report.findings import Findings, Leader, worst_first

MOST_ROWS = 400


class ZoneRow(NamedTuple):
    """`shares` are of its area in each class, and last with no data."""

    name: str
    mean: str
    greatest: str
    shares: list[float]


@own_style()
def page(found: Findings) -> str:
    data, layer, zones = found.data, found.layer, _zone_rows(found)
    said = words.of_layer(data, layer.name)
    figure = MapFigure(data, layer, found.zones, found.assets)
    fills = (*figure.drawing.key.colours, colours.NO_DATA)
    return template("report/report.html").render(
        found=found,
        said=said,
        opening=[text for text in (said.finding, said.effect, _whence(found, zones)) if text],
        layer=layer,
        kind=_kind(layer),
        heading=figure.heading,
        figure=figure,
        classes=list(zip(fills, (*layer.legend_labels, "no data"))),
        zones=zones,
        assets=figure.assets,
        faults=[(one, _earthquakes(one)) for one in found.leaders.faults],
        area=_area(found),
        unvalued=_unvalued(found),
        years=data.record.options.get("years"),
        about=about,
        percent=percent,
        some=some,
        most_rows=MOST_ROWS,
        version=__version__,
    )


def _kind(layer: Layer) -> str:
    if layer.is_chance:
        return "chance"
    if layer.is_time_between:
        return "years"
    return "return" if layer.imt and layer.name.endswith("yr") and layer.palette == "hazard" else ""


def _whence(found: Findings, zones: list[ZoneRow]) -> str:
    """The third sentence: where the hazard is greatest, and what brings it."""
    clauses = []
    if len(zones) > 1 and zones[0].mean != zones[-1].mean and found.layer.palette != "diverging":
        clauses.append(f"the hazard is greatest in {zones[0].name} ({zones[0].mean} on average)")
    shares: Counter[str] = Counter()
    for fault in found.leaders.faults:
        shares[as_fault(fault_name(fault.name), fault.has_line)] += fault.share  # type: ignore[assignment]
    if shares and found.data.record.command not in ("scenario", "difference"):
        (name, share), *_ = shares.most_common(1)
        role = "nearest"
        if level := found.leaders.level:
            such = "such shaking on rock" if level.rock else "such shaking"
            role = f"likeliest source of {level.words if found.layer.effect else such}"
        among = "of the mapped faults, " if found.leaders.omits_background else ""
        extent = "" if share > 0.95 else f" for {percent(share)} of {_area(found)}"
        clauses.append(f"{among}the {name} is the {role}{extent}")
    sentence = ", and ".join(clauses)
    return f"{capital(sentence)}." if sentence else ""


def _area(found: Findings) -> str:
    """Where the faults were ranked."""
    return "the zones' area" if found.has_own_zones else "the area"


def _earthquakes(fault: Leader) -> str:
    """A chance always stands beside the size of earthquake that it is for."""
    if math.isnan(fault.chance):
        return f"Up to magnitude {fault.mag:.1f}"
    some = with_article(percent(fault.chance)).capitalize()
    if percent(fault.chance) == percent(fault.chance_of_largest):
        return f"{some} chance of an earthquake of about magnitude {fault.mag:.1f}"
    large = with_article(percent(fault.chance_of_largest))
    return (
        f"{some} chance of an earthquake of magnitude {fault.least_mag:.1f} or more; {large} "
        f"chance of one of magnitude {fault.large_mag:.1f} or more"
    )


def _zone_rows(found: Findings) -> list[ZoneRow]:
    layer, zones = found.layer, found.zones
    ranked = zones.table[zones.is_ranked]
    means, peaks = (ranked[f"{layer.name}_{what}"].to_numpy(float) for what in ("mean", "max"))
    shares = ranked[[*share_columns(layer), f"{layer.name}_share_nodata"]].to_numpy(float)
    names, order = np.array(zones.names, object)[zones.is_ranked], worst_first(means, layer)
    shown = order if len(order) <= MOST_ROWS else order[:MOST_ROWS]
    return [
        ZoneRow(names[i], layer.text(means[i]), layer.text(peaks[i]), shares[i].tolist())
        for i in shown
    ]


def _unvalued(found: Findings) -> list[str]:
    """The names of the assets that have no data."""
    if found.assets is None:
        return []
    is_blank = found.assets[found.layer.name].isna()
    return [name for name, blank in zip(site_names(found.assets), is_blank) if blank]
