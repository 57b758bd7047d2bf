"""A map in plain sentences. They are the same on its page, in its report and on the screen."""

from typing import NamedTuple

import numpy as np
import shapely

from geohaz.atlas.basemap import basemap, on_land
from geohaz.geo import earth
from geohaz.messages.caveats import ASSUMED_GROUND, INCOMPLETE, ON_ROCK, OUT_OF_REACH, dated
from geohaz.messages.prose import capital, continued, percent
from geohaz.results.class_breaks import is_one_class
from geohaz.results.layer import Layer
from geohaz.results.map_data import MapData
from geohaz.sites.maps.polygons import reproject

FITTED = "The colours are fitted to this map, so even the palest may be a high hazard."
ONE_CLASS = "Nearly all of this map is in one class; --breaks auto fits the classes to it."

_NEARLY_ALL = 0.85


class Words(NamedTuple):
    """Of one layer. `finding` gives its numbers, and `effect` what such shaking does."""

    title: str
    finding: str
    effect: str = ""
    detail: str = ""
    of_classes: str = ""

    @property
    def lead(self) -> str:
        return " ".join(filter(None, (self.finding, self.effect)))


def of_layer(data: MapData, name: str) -> Words:
    layer = data.layers[name]
    is_on_rock = ON_ROCK in data.record.caveats.limits and not name.endswith("_rock")
    subject = _dated(data, layer.title.removeprefix(INCOMPLETE))
    if is_on_rock:
        subject += ", on rock"
    elif ASSUMED_GROUND in data.record.caveats.limits:
        subject += ", on assumed ground"
    title, detail = titled(data, subject), layer.detail
    if data.context.title:
        detail = f"{subject}. {detail}"
    if layer.title.startswith(INCOMPLETE):
        title = INCOMPLETE + title
    cells = data.preview(name, 700)
    values = on_land(cells, data.grid)
    if not len(values):
        return Words(title, "This map has no data.", detail=detail)
    place = _where(data, len(values) / cells.size)
    if not layer.is_numeric:
        return Words(title, _commonest(layer, values, subject, place), detail=detail)
    is_out_of_reach = any(OUT_OF_REACH in warning for warning in data.record.caveats.warnings)
    if is_out_of_reach and (layer.is_chance or layer.imt) and not values.any():
        finding = "The model has no earthquakes near here, so this map says nothing of the hazard."
        return Words(title, finding, detail=detail)
    typical = float(np.median(values))
    low, high = (layer.text(float(value)) for value in (values.min(), values.max()))
    spread = "" if low == high else f"; the range is from {low} to {high}"
    if layer.is_chance and (tenth := float(np.percentile(values, 90))) > max(5 * typical, 0.01):
        spread = f"; but a tenth of the land has {layer.text(tenth)} or more, and some has {high}"
    finding = f"A typical place {place} has {_dated(data, layer.say(typical))}{spread}."
    if is_out_of_reach and (layer.is_chance or layer.imt):
        finding += " Part of the map is beyond the model's reach, so its zeros mean nothing."
    elif layer.imt and name.endswith("yr") and values.min() == 0:
        finding += " Zero means that earthquakes come less often there, not that they never do."
    if is_on_rock:
        finding = f"On rock, which shakes less than soil, {continued(finding)}"
    # A scenario has its own intensity, which one measure alone could contradict.
    effect = "" if layer.imt and "mmi_median" in data.layers else layer.effect_of(typical)
    of_classes = FITTED if layer.is_fitted else ONE_CLASS if is_one_class(layer, values) else ""
    return Words(title, finding, effect, detail, of_classes)


def titled(data: MapData, subject: str) -> str:
    """The user's title, or else the subject after any place's name."""
    place = data.context.place
    usual = f"{capital(place)}: {continued(subject)}" if place else subject
    return data.context.title or usual


def of_map(data: MapData) -> list[str]:
    """For the screen."""
    words = of_layer(data, data.telling_layer())
    return [words.lead, ONE_CLASS] if words.of_classes == ONE_CLASS else [words.lead]


def _where(data: MapData, valued: float) -> str:
    """`valued` is the share of the grid that is land with a value. A part is not the whole."""
    context, frame = data.context, shapely.box(*data.grid.extent)
    if not context.place:
        return "on this map"
    whole = frame
    if context.outline is not None:
        whole = shapely.make_valid(
            reproject(np.array([context.outline]), earth.WGS84, data.grid)[0]
        )
    land = (whole - basemap(data.grid).water).area
    word = "around" if context.outline is None else "in"
    if valued * frame.area >= _NEARLY_ALL * land:
        return f"{word} {context.place}"
    share = percent(valued * frame.area / land)
    return f"on the {share} of the land {word} {context.place} that this map has data for"


def _commonest(layer: Layer, codes: np.ndarray, subject: str, place: str) -> str:
    counts = np.bincount(codes.astype(int))
    name, share = layer.labels[counts.argmax()], counts.max() / len(codes)
    extent = "all" if share > 0.995 else percent(share)
    return f"{subject}: {name}, for {extent} of the places {place}."


def _dated(data: MapData, text: str) -> str:
    return dated(text, data.record.caveats.limits, data.record.options.get("start"))
