"""The report's sentences and the rows of its tables, which `report.html` sets out."""

import math
from collections import Counter

from geohaz.errors import some
from geohaz.inputs.naming import site_names
from geohaz.messages.prose import about, as_fault, capital, fault_name, percent, with_article
from geohaz.results.layer import Layer
from geohaz.version import __version__
from geohaz.viz import words
from geohaz.viz.figures import own_style
from geohaz.viz.report.figure import MapFigure, template
from geohaz.viz.report.findings import Findings, Leader, ZoneRow

MOST_ROWS = 400


@own_style()
def page(found: Findings) -> str:
    data, layer = found.data, found.layer
    zones = found.zones.ranking(layer, MOST_ROWS)
    said = words.of_layer(data, layer.name)
    figure = MapFigure(data, layer, found.zones, found.assets)
    return template("report/report.html").render(
        found=found,
        said=said,
        opening=[text for text in (said.lead, _whence(found, zones)) if text],
        layer=layer,
        kind=_kind(layer),
        heading=figure.heading,
        figure=figure,
        classes=figure.classes,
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


def _unvalued(found: Findings) -> list[str]:
    """The names of the assets that have no data."""
    if found.assets is None:
        return []
    is_blank = found.assets[found.layer.name].isna()
    return [name for name, blank in zip(site_names(found.assets), is_blank) if blank]
