"""A map in plain sentences. They are the same on its page, in its report and on the screen."""

from typing import NamedTuple

import numpy as np

from geohaz.caveats import INCOMPLETE, ON_ROCK
from geohaz.hazard.classes import is_one_class
from geohaz.hazard.result import MapData
from geohaz.io.read.basemap import on_land

FITTED = "The colours are fitted to this map: the palest is its least, and need not be low."
ONE_CLASS = "Nearly all of this map is in one class; --breaks auto fits the classes to it."


class Words(NamedTuple):
    """Of one layer. `finding` gives its numbers, and `effect` what such shaking does."""

    title: str
    finding: str
    effect: str
    detail: str
    of_classes: str
    typical: float

    @property
    def lead(self) -> str:
        return " ".join(filter(None, (self.finding, self.effect)))


def of_layer(data: MapData, name: str) -> Words:
    layer, look = data.layers[name], data.look
    title, detail = layer.title.removeprefix(INCOMPLETE), layer.detail
    is_on_rock = ON_ROCK in data.record.caveats.limits and not name.endswith("_rock")
    if is_on_rock:
        title += ", on rock"
    if look.title:
        title, detail = look.title, f"{title}. {detail}"
    elif look.place:
        title = f"{look.place[0].upper()}{look.place[1:]}: {_continued(title)}"
    if layer.title.startswith(INCOMPLETE):
        title = INCOMPLETE + title
    values = on_land(data.preview(name, 700), data.grid)
    if not len(values) or layer.palette == "names":
        return Words(title, "" if len(values) else "This map has no data.", "", detail, "", np.nan)
    typical = float(np.median(values))
    low, high = (layer.text(float(value)) for value in (values.min(), values.max()))
    spread = "" if low == high else f"; the range is from {low} to {high}"
    if layer.is_chance and (tenth := float(np.percentile(values, 90))) > max(5 * typical, 0.01):
        spread = f"; but a tenth of the land has {layer.text(tenth)} or more, and some has {high}"
    finding = f"A typical place {where(data)} has {layer.say(typical)}{spread}."
    if is_on_rock:
        finding = f"On rock, which shakes less than soil, {_continued(finding)}"
    effect = layer.effect
    if not effect and (shaking := layer.shaking(typical)):
        effect = shaking.effect
        if layer.imt and shaking.grade:
            numeral, word, does = shaking.grade
            effect = f"That is {word} shaking (about intensity {numeral}), which {does}."
    of_classes = FITTED if layer.is_fitted else ONE_CLASS if is_one_class(layer, values) else ""
    return Words(title, finding, effect, detail, of_classes, typical)


def of_map(data: MapData) -> list[str]:
    """For the screen."""
    words = of_layer(data, data.telling_layer())
    return [
        line for line in (words.lead, ONE_CLASS if words.of_classes == ONE_CLASS else "") if line
    ]


def where(data: MapData) -> str:
    if not data.look.place:
        return "on this map"
    return f"{'around' if data.look.outline is None else 'in'} {data.look.place}"


def _continued(title: str) -> str:
    """Without its capital, unless that opens an acronym."""
    return title if title[1:2].isupper() else title[0].lower() + title[1:]
