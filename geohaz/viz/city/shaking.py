"""The sections on where the shaking will be worst, how likely it is, and liquefaction."""

import math

import numpy as np
import pandas as pd

from geohaz.errors import some
from geohaz.geo import earth
from geohaz.gmm.levels import Level, meaning_of
from geohaz.hazard.outputs.liquefaction import LAYER as LIQUEFACTION
from geohaz.messages.prose import capital, continued, listed, with_article
from geohaz.results.layer import Layer
from geohaz.sites.susceptibility import CLASSES, HIGH
from geohaz.viz import words
from geohaz.viz.city import figures
from geohaz.viz.city.blocks import Block, Figure, Section, Table, Text
from geohaz.viz.city.findings import SEVERE, STRONG, CityFindings
from geohaz.viz.city.wording import Wording, direction, share, span
from geohaz.viz.report.figure import MapFigure
from geohaz.viz.report.findings import Zones, worst_first
from geohaz.viz.scene import Scene

_MOST_ROWS, _FEW_TOWNS = 10, 3
_NEARLY_EVEN = 1.15  # the ratio of the highest tenth to the lowest, below which no part stands out
_ONE_SIDE = 0.45  # how far off centre some cells must lie to have a direction, in radii
_CENTRAL = 0.7  # cells that lie within so many radii of the centre are near the middle
_MOST_MEASURES = 12
_CAPPED = (
    "In the strongest shaking, soft soil gives way, which limits its peak acceleration (PGA). So a "
    "figure that is based on PGA can be lower on soft soil than on firmer ground. That does not "
    "make soft soil safer, because it still moves further and faster."
)


def opening(found: CityFindings, say: Wording) -> list[str]:
    """Return the summary's first sentences: the chances of intensity VIII and VI."""
    sentences, severe = [], found.data.layers[SEVERE]
    for name in dict.fromkeys((SEVERE, STRONG, found.layer.name)):
        layer = found.data.layers[name]
        subject = f"A typical place in {say.place}" if name == SEVERE else "Such a place"
        if found.by_ground is not None and name in found.by_ground.index:
            amount = span(layer, found.by_ground.loc[name].to_numpy())
            has = layer.saying.replace("a {}", with_article(amount), 1).replace("{}", amount)
            has += ", depending on its ground" if " to " in amount else ""
        else:
            has = layer.say(found.land.typical(name))
        effect = layer.effect_of(found.land.typical(name))
        if name not in (SEVERE, STRONG):
            effect = "The maps and rankings of this report use that measure."
            if layer.is_chance and _rests_on_pga(layer) and not _rests_on_pga(severe):
                effect += (
                    " That level is of the ground's hardest jolt, but the intensities above go by "
                    "the ground's speed. So the chances differ, even where the words are alike."
                )
        sentences.append(f"{subject} has {say.dated(has)}. {effect}")
    return [sentence.strip() for sentence in sentences]


def where(found: CityFindings, say: Wording, shown: MapFigure, note: str) -> Section:
    title = "Where the shaking will be worst"
    if found.by_ground is not None:
        return Section(title, _on_unknown_ground(found, say, note))
    layer, subject = found.layer, say.subject(found.layer)
    map_note = f"{words.FITTED} {note}" if layer.is_fitted else note
    scene = Scene.of_map(found.data)
    scene.marks = shown.printed_marks()
    png = figures.of_layer(found.data, layer.name, scene, subject, map_note)
    main = Figure("shaking", subject, map_note, png, is_interactive=True)
    if not found.can_rank:
        text = (
            "One kind of ground was given for the whole area. So the map shows only the effect of "
            "nearness to the faults. Real ground differs from place to place and can reverse that "
            "pattern, so no district is ranked."
        )
        return Section(title, [Text(text), main])
    headline, *rest = _pattern(found, say)
    ground_title = f"The ground under {say.place}"
    ground_note = "The last section says where the map of the ground came from."
    if found.model.is_ground_sketched:
        ground_note = "The ground is a rough sketch that a language model drew."
    ground_png = figures.of_ground(
        found, say.ground.words, say.ground.of_cells, ground_title, ground_note
    )
    blocks: list[Block] = [Text(" ".join([headline, *rest])), main, Text(_why_ground(found))]
    blocks += [Figure("ground", ground_title, ground_note, ground_png), _by_ground(found, say)]
    blocks += filter(None, (_towns(found, say), _districts(found, say)))
    return Section(title, blocks, [headline])


def likelihood(found: CityFindings, say: Wording) -> Section:
    names = [
        name
        for name, layer in found.data.layers.items()
        if (layer.is_chance and name != LIQUEFACTION) or (layer.imt and name.endswith("yr"))
    ]
    usual = [STRONG, SEVERE, "pga_475yr", "pga_2475yr"]
    layers = [found.data.layers[name] for name in dict.fromkeys([*usual, *names])][:_MOST_MEASURES]
    if found.by_ground is not None:
        known = [layer for layer in layers if layer.name in found.by_ground.index]
        headings = ["Measure", *(f"On {name}" for name in found.by_ground)]
        rows = [
            [_measure(say, layer), *map(layer.text, found.by_ground.loc[layer.name])]
            for layer in known
        ]
        caption = f"The hazard at a typical place in {say.place}, on three kinds of ground"
    else:
        headings = ["Measure", "Typical place", "Lowest", "Highest"]
        rows = [[_measure(say, layer), *_typical_and_ends(found, layer)] for layer in layers]
        caption = f"The hazard in {say.place}"
    severe, strong = (Level.parse(found.data.layers[name].level) for name in (SEVERE, STRONG))
    blocks: list[Block] = [
        Text(
            "Intensity describes what shaking does, on a scale from I to X. "
            f"{capital(strong.words)} {strong.grade.effect if strong.grade else ''}. "
            f"{capital(severe.words)} {severe.grade.effect if severe.grade else ''}. "
            "Each chance is of that intensity or more, at least once."
        ),
        Table("likelihood", caption, headings, rows, (1, 2, 3)),
        Text(
            f"{_each_year(found, say)} A chance does not say when an earthquake will come, and it "
            "can come in any year.".strip()
        ),
        Text(
            f"Engineers use another measure. {meaning_of('pga')} The 475-year value has a 10% "
            "chance of being reached in 50 years, and the 2,475-year value has a 2% chance. "
            "Buildings are designed to the values of the building code, and not to these."
        ),
    ]
    if found.by_ground is not None and found.by_ground.loc["pga_2475yr"].idxmax() != "soft soil":
        blocks.append(Text(_CAPPED))
    return Section("How likely it is", blocks)


def liquefaction(found: CityFindings, say: Wording, note: str) -> Section:
    meaning = (
        "Loose, wet sand and fill can behave like a liquid during shaking. That is liquefaction, "
        "and it breaks foundations, roads and buried pipes."
    )
    classes, title = found.land.site["susceptibility"], "Liquefaction"
    if LIQUEFACTION not in found.data.layers or np.isnan(found.land.typical(LIQUEFACTION)):
        text = (
            f"No map of such ground was available for {say.place}, so this report does not assess "
            "liquefaction. That does not mean that there is none. It is likeliest on fill, on "
            "young river deposits and along shores."
        )
        return Section(title, [Text(f"{meaning} {text}")], ["Liquefaction was not assessed."])
    layer, chances = found.data.layers[LIQUEFACTION], found.land.values[LIQUEFACTION]
    rows = []
    for number, one in reversed(list(enumerate(CLASSES))):
        if (these := (classes == number) & ~np.isnan(chances)).any():
            chance = layer.text(float(np.median(chances[these]))) if number else "none"
            rows.append([one.name, share(these.mean()), chance])
    unmapped, is_prone = np.isnan(chances), (classes >= HIGH) & ~np.isnan(chances)
    if unmapped.any():
        rows.append(["not mapped", share(unmapped.mean()), "not known"])
    if is_prone.any():
        headline = (
            f"Ground that is highly prone to liquefaction makes up {share(is_prone.mean())} of the "
            f"land. A typical place there has {say.dated(layer.say(np.median(chances[is_prone])))}."
        )
    else:
        headline = "None of the mapped ground is highly prone to liquefaction."
    if unmapped.mean() >= 0.05:
        headline += f" Liquefaction has not been mapped on {share(unmapped.mean())} of the land."
    subject = say.subject(layer)
    png = figures.of_layer(found.data, LIQUEFACTION, Scene.of_map(found.data), subject, note)
    headings = ["Susceptibility", "Share of the land", f"Typical chance {say.window}"]
    limits = (
        "Only a part of even the most prone ground liquefies in an earthquake, so the method "
        "never gives a chance above 25%. It assumes "
        f"{found.model.water}. This is a regional screening, which "
        "does not replace official hazard zones or a study of a site."
    )
    table = Table("liquefaction", "Liquefaction by the kind of ground", headings, rows, (1, 2))
    figure = Figure("liquefaction", subject, note, png)
    return Section(title, [Text(f"{meaning} {headline}"), figure, table, Text(limits)], [headline])


def _on_unknown_ground(found: CityFindings, say: Wording, note: str) -> list[Block]:
    text = (
        f"This report cannot say which parts of {say.place} will shake hardest, because no map of "
        "the ground was available. Soft ground usually shakes harder than rock in the same "
        "earthquake, and that often matters more than nearness to a fault. A map that left the "
        "ground out could put the districts in the wrong order, so none is shown. In general, "
        "expect the worst on fill, marsh and valley floors, and the least on hills of hard rock."
    )
    title = f"{capital(say.place)} and its mapped faults"
    return [Text(text), Figure("place", title, note, figures.of_place(found, title, note))]


def _pattern(found: CityFindings, say: Wording) -> list[str]:
    """Return sentences on where the hazard is greatest and least. The first is the headline."""
    layer, values = found.layer, found.land.values[found.layer.name]
    order = worst_first(values, layer)[: np.isfinite(values).sum()]
    if not len(order):
        return ["This map has no data."]
    tenth = max(len(order) // 10, 1)
    worst, least = order[:tenth], order[-tenth:]
    ends = sorted(float(np.median(values[cells])) for cells in (worst, least))
    measure = continued(_measure(say, layer))
    if layer.is_chance and layer.level:
        measure = f"chance of {Level.parse(layer.level).words}"
    spread = f"Within {say.place}, the {measure} runs from {span(layer, values)}."
    if ends[1] <= _NEARLY_EVEN * ends[0] or " to " not in span(layer, values):
        most = span(layer, np.array(ends))
        even = f"The {measure} differs little across most of {say.place}, where it is {most}."
        return [even] if most == span(layer, values) else [even, spread]
    sentences = [
        f"{spread} It is highest {_position(found, say, worst)}.",
        f"It is lowest {_position(found, say, least)}.",
    ]
    firmness = [say.ground.of_cells[cells].mean() for cells in (worst, least)]
    if abs(firmness[0] - firmness[1]) > 0.5:
        sentences.append("The ground explains much of that difference.")
    else:
        sentences.append("Nearness to the faults explains more of that than the ground does.")
    return sentences


def _position(found: CityFindings, say: Wording, cells: np.ndarray) -> str:
    """Such as "in the south-west, mostly on soft soil"."""
    land = found.land
    xyz = earth.to_xyz(land.lon, land.lat)
    middle = xyz.mean(axis=0)
    east, north = earth.east_north(middle)
    offset = xyz[cells].mean(axis=0) - middle
    radius = math.sqrt(((xyz - middle) ** 2).sum(axis=1).mean())
    spread = math.sqrt(((xyz[cells] - middle) ** 2).sum(axis=1).mean())
    side = "near the middle" if spread < _CENTRAL * radius else "in several parts"
    if earth.norm(offset) > _ONE_SIDE * radius:
        side = f"in the {direction(math.degrees(math.atan2(offset @ east, offset @ north)))}"
    classes = say.ground.of_cells[cells]
    counts = np.bincount(classes[classes >= 0], minlength=len(say.ground.words))
    common = [say.ground.words[n] for n in np.argsort(-counts)[:2] if counts[n] >= len(cells) / 4]
    return f"{side}, mostly on {listed(common, ' and on ')}" if common else side


def _why_ground(found: CityFindings) -> str:
    text = (
        "In the same earthquake, soft ground shakes harder than rock, because the waves slow down "
        "and grow as they enter it. Even stiff soil shakes harder than rock. Compare the map of "
        "the ground with the map above."
    )
    if _rests_on_pga(found.layer):
        text += f" {_CAPPED}"
    if np.nanmin(found.land.site["vs30"], initial=np.inf) < found.model.least_vs30:
        text += (
            " The softest ground here is softer than the shaking models were built for, so its "
            "values are less certain."
        )
    return text


def _rests_on_pga(layer: Layer) -> bool:
    return layer.imt == "pga" or (bool(layer.level) and Level.parse(layer.level).imt == "pga")


def _value_heading(layer: Layer, say: Wording) -> str:
    return f"Chance {say.window}" if layer.is_chance else say.subject(layer)


def _by_ground(found: CityFindings, say: Wording) -> Table:
    layer, values = found.layer, found.land.values[found.layer.name]
    rows, swatches = [], []
    for number, name in enumerate(say.ground.words):
        if (these := (say.ground.of_cells == number) & ~np.isnan(values)).any():
            typical = layer.text(float(np.median(values[these])))
            rows.append([name, share(these.mean()), typical, span(layer, values[these])])
            swatches.append(figures.GROUND_COLOURS[number])
    headings = ["Ground", "Share of the land", "Typical place", "Range"]
    caption = f"{say.subject(layer)}, by the kind of ground"
    return Table("ground", caption, headings, rows, (1, 2, 3), swatches)


def _towns(found: CityFindings, say: Wording) -> Table | None:
    """A square would rank the place's neighbours, and the sketch is too rough for single points."""
    towns = found.towns.head(2 * _MOST_ROWS)
    if len(towns) < _FEW_TOWNS or found.area.outline is None or found.model.is_ground_sketched:
        return None
    ranked = towns.iloc[worst_first(towns["value"].to_numpy(), found.layer)]
    rows = [
        [town.name, say.ground_at(town.lon, town.lat), found.layer.text(town.value)]
        for town in ranked.itertuples()
    ]
    caption = f"{say.subject(found.layer)}, at the centres of the larger towns and districts"
    return Table(
        "towns", caption, ["Place", "Ground", _value_heading(found.layer, say)], rows, (2,)
    )


def _districts(found: CityFindings, say: Wording) -> Table | None:
    zones, layer = found.zones, found.layer
    if zones is None or zones.is_ranked.sum() < 2:
        return None
    if zones.are_centres:
        return _tracts(found, say, zones)
    rows = [[row.name, row.mean, row.greatest] for row in zones.ranking(layer, 3 * _MOST_ROWS)]
    caption = f"{say.subject(layer)}, by district"
    if len(rows) < zones.is_ranked.sum():
        caption += f": the first {len(rows)} of {zones.is_ranked.sum():,}"
    if not zones.is_ranked.all():
        names = some(np.array(zones.names, object)[~zones.is_ranked], 5)
        caption += (
            f". These are left out, because they lie mostly off the map or have no data: {names}"
        )
    return Table("districts", caption, ["District", "Average", "Highest"], rows, (1, 2))


def _tracts(found: CityFindings, say: Wording, zones: Zones) -> Table | None:
    """A tract's value is the mean at its block groups' centres, weighted by their people."""
    layer = found.layer
    groups = zones.table[zones.is_ranked & (zones.table["population"] > 0)]
    columns = {
        "lon": groups.geometry.x,
        "lat": groups.geometry.y,
        "value": groups[f"{layer.name}_mean"],
    }
    weighted = pd.DataFrame(columns).mul(groups["population"], axis=0)
    tract_ids = groups["geoid"].str[:-1]
    sums = weighted.assign(people=groups["population"]).groupby([tract_ids, groups["tract"]]).sum()
    if len(sums) <= _MOST_ROWS / 2:
        return None
    tracts = sums[list(columns)].div(sums["people"], axis=0).assign(people=sums["people"])
    worst = worst_first(tracts["value"].to_numpy(), layer)[:_MOST_ROWS]
    rows = [
        [
            row.Index[1].removeprefix("Tract "),
            _near_town(found, say, row.lon, row.lat),
            _grounds_of(say, groups[tract_ids == row.Index[0]]),
            f"{row.people:,}",
            layer.text(row.value),
        ]
        for row in tracts.iloc[worst].itertuples()
    ]
    caption = f"Of the {len(tracts):,} census tracts, the {len(rows)} with the greatest hazard"
    headings = ["Tract", "Where", "Ground", "People", _value_heading(layer, say)]
    return Table("districts", caption, headings, rows, (3, 4))


def _grounds_of(say: Wording, groups: pd.DataFrame) -> str:
    """Return the kinds of ground at the centres of a tract's block groups."""
    kinds = [say.ground_at(centre.x, centre.y) for centre in groups.geometry]
    return listed(list(dict.fromkeys(kinds)))


def _near_town(found: CityFindings, say: Wording, lon: float, lat: float) -> str:
    """A county's tract is placed from the nearest town, and a city's from the city's centre."""
    start, name = found.history.centre, "the centre"
    if len(found.towns) and found.area.name not in set(found.towns["name"]):
        km = earth.norm(
            earth.to_xyz(found.towns["lon"], found.towns["lat"]) - earth.to_xyz(lon, lat)
        )
        town = found.towns.iloc[km.argmin()]
        start, name = (town["lon"], town["lat"]), town["name"]
    bearing = say.bearing(start, (lon, lat))
    return f"{bearing} of {name}" if bearing else f"near {name}"


def _measure(say: Wording, layer: Layer) -> str:
    if layer.imt == "pga":
        years = float(layer.name.removeprefix("pga_").removesuffix("yr"))
        return f"{years:,g}-year peak ground acceleration (PGA)"
    return say.subject(layer)


def _typical_and_ends(found: CityFindings, layer: Layer) -> list[str]:
    values = found.land.values[layer.name]
    return [
        layer.text(float(x)) for x in (found.land.typical(layer.name), values.min(), values.max())
    ]


def _each_year(found: CityFindings, say: Wording) -> str:
    """Return a sentence on the annual chance, which mitigation plans often quote."""
    chance = found.land.typical(SEVERE)
    if found.by_ground is not None or not 0.001 < chance < 0.99 or say.years < 2:
        return ""
    years = float(f"{1 / (1 - (1 - chance) ** (1 / say.years)):.2g}")
    level = Level.parse(found.data.layers[SEVERE].level).words
    return f"At a typical place, the chance of {level} averages about 1 in {years:,.0f} each year."
