"""The hazard at one place, in a few sentences."""

import math
from typing import NamedTuple

import geopandas as gpd
import pandas as pd
import shapely

from geohaz.atlas.gazetteer import nearest_town
from geohaz.errors import GeohazError
from geohaz.gmm.levels import Level
from geohaz.inputs.types import Options
from geohaz.messages.caveats import ON_ROCK, REAL_VS30, dated
from geohaz.messages.notes import taking_notes
from geohaz.messages.progress import Meter
from geohaz.messages.prose import as_fault, capital, fault_name, listed, percent
from geohaz.results.layer import Layer
from geohaz.runs.at_sites import SiteInputs, hazard_of, shares_of
from geohaz.sites import nehrp
from geohaz.sites.susceptibility import CLASSES

_OF_1992 = "This is a model of 1992; for today's official one, add --preset usgs2023."
_MOST_SAID = 3
_WORTH_TELLING = 0.005  # a chance, for its level to be the one whose sources are named
_LEAST_SHARE = 0.05


class Answer(NamedTuple):
    """`rows` are the titles and values of all the layers, unless the `sentences` give them all."""

    sentences: list[str]
    rows: list[tuple[str, str]]
    small_print: list[str]


def answer(lon: float, lat: float, options: Options) -> Answer:
    if abs(lat) > 90 or abs(lon) > 360:
        hint = f"--at {lat:g} {lon:g}" if abs(lon) <= 90 else "degrees"
        raise GeohazError(f"--at takes a longitude and then a latitude, as in {hint}")
    with taking_notes() as notes:
        point = shapely.Point(lon, lat)
        place = gpd.GeoDataFrame({"name": [_degrees(lon, lat)]}, geometry=[point], crs=4326)
        inputs = SiteInputs.read(place, options, notes)
        table, layers = hazard_of(inputs, Meter(None))
        found = table.iloc[0]
        numbers = [one for one in layers if one.saying and not math.isnan(found[one.name])]
        main = _main(numbers, found)
        said = [main] if main and len(numbers) > _MOST_SAID else numbers
        near = nearest_town(lon, lat)
        where = f"{found['name']} ({near})" if near else found["name"]
        if "incomplete" in found:
            where = f"INCOMPLETE, and too low: {where}"
        has = listed([one.say(found[one.name]) for one in said], ", and ")
        has = dated(has, inputs.limits, inputs.settings.start)
        sentences = [f"{where} has {has}." if said else f"{where}:"]
        level = main.shaking(found[main.name]) if main else None
        if main is not None:
            sentences.append(main.effect_of(found[main.name]))
        sentences.append(_of_ground(inputs, [one for one in said if one.name.endswith("_rock")]))
        code = inputs.points.params["susceptibility"][0]
        if code >= 0 and "susceptibility" in inputs.site_model.maps:
            sentences.append(f"Its susceptibility to liquefaction is {CLASSES[int(code)].name}.")
        if level is not None:
            sentences.append(_of_sources(inputs, level))
        if options.keys().isdisjoint({"preset", "faults"}):
            sentences.append(_OF_1992)
    rows = [
        (one.title, str(found[one.name]) if not one.is_numeric else one.text(found[one.name]))
        for one in layers
        if one not in said or len(layers) > len(said)
    ]
    small = [
        main.detail if main else "",
        " ".join(limit for limit in inputs.limits if limit not in " ".join(sentences)),
        " ".join(inputs.summary),
    ]
    return Answer([text for text in sentences if text], rows, [text for text in small if text])


def _degrees(lon: float, lat: float) -> str:
    lon = (lon + 180) % 360 - 180
    return f"{abs(lat):g}°{'S' if lat < 0 else 'N'} {abs(lon):.7g}°{'W' if lon < 0 else 'E'}"


def _main(layers: list[Layer], found: pd.Series) -> Layer | None:
    """A motion at a return period, or else the rarest level that is not too rare to matter."""
    motions = [one for one in layers if one.imt and one.name.endswith("yr")]
    if not motions and layers and layers[0].effect:  # no layer is of plain shaking
        return max(layers, key=lambda one: one.is_shown_first)
    chances = sorted((one for one in layers if one.is_chance), key=lambda one: found[one.name])
    likely = [one for one in chances if found[one.name] >= _WORTH_TELLING]
    return next(iter([*motions, *likely, *chances[::-1], *layers]), None)


def _of_ground(inputs: SiteInputs, on_rock: list[Layer]) -> str:
    site, ground = inputs.points.params, inputs.site_model.ground
    if not site.has_ground[0]:
        return f"{ground.label} has no ground there: it is water, or unmapped."
    trees = inputs.request.gmms.trees.values()
    if any(model._ignores_ground for gmms in trees for model in gmms.models):
        return (
            "At least one model of this run ignores the ground, so the figures may not fully "
            "reflect the soil there."
        )
    if ground.is_rock:
        return f"{ON_ROCK} {REAL_VS30}"
    vs30 = float(site["vs30"][0])
    if math.isnan(vs30):
        kind = f"amplifies shaking {site['amplification'][0]:.2g} times"
    else:
        kind = f"is {nehrp.words_for(vs30)} (Vs30 {vs30:.0f} m/s)"
    source = "as you gave it" if ground.is_uniform else f"by {ground.label}"
    return f"The ground {kind}, {source}." + (' "On rock" leaves that out.' if on_rock else "")


def _of_sources(inputs: SiteInputs, level: Level) -> str:
    shares = shares_of(inputs, inputs.request.at_level(level), Meter(None))
    if not len(shares):
        return "No earthquake in the model brings such shaking."
    off_faults = {s.name for s in inputs.sources if s.is_off_faults}
    lines = {s.name for s in inputs.sources if s.has_line}
    names = [
        "earthquakes off the mapped faults"
        if name in off_faults
        else f"the {as_fault(fault_name(name), name in lines)}"
        for name in shares["fault"]
    ]
    weighted = shares[["mag", "distance_km"]].mul(shares["share"], axis=0)
    sums = weighted.assign(share=shares["share"]).groupby(names).sum().nlargest(3, "share")
    parts = [
        f"{name} ({'all' if row.share > 0.995 else percent(row.share)} of the chance; typically "
        f"magnitude {row.mag / row.share:.1f}, {max(row.distance_km / row.share, 1):.0f} km away)"
        for number, (name, row) in enumerate(sums.iterrows())
        if row.share >= _LEAST_SHARE or number == 0
    ]
    how_much = "wholly" if sums["share"].iloc[0] > 0.995 else "chiefly"
    return f"{capital(level.words)} comes {how_much} from {listed(parts, ', and ')}."
