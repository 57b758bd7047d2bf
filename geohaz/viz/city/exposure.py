"""The section on the people who live in each class of the map, and on the user's assets."""

import numpy as np
import pandas as pd
import shapely

from geohaz.errors import some
from geohaz.geo.earth import points_on
from geohaz.geo.projecting import in_crs
from geohaz.inputs.naming import site_names
from geohaz.messages.prose import about, continued
from geohaz.viz.city.blocks import Block, Section, Table, Text
from geohaz.viz.city.findings import SEVERE, CityFindings
from geohaz.viz.city.wording import Wording, share, span
from geohaz.viz.report.figure import MapFigure
from geohaz.viz.report.findings import Zones, worst_first

_FEW_CENTRES = 10
_MOST_ASSETS = 40
_NOTABLE = 0.2  # a relative difference
_WORTH_TELLING = 0.15  # of the people, for the classes that the summary counts


def exposure(found: CityFindings, say: Wording, shown: MapFigure) -> Section:
    people, headlines = _people(found, say, shown)
    assets, of_assets = _assets(found, say)
    title = "People" if found.assets is None else "People and key sites"
    return Section(title, people + assets, headlines + of_assets)


def _people(found: CityFindings, say: Wording, shown: MapFigure) -> tuple[list[Block], list[str]]:
    zones, layer = found.zones, found.layer
    if zones is None or zones.people is None:
        text = f"No count of the people in {say.place} was available for this report."
        if zones is not None and zones.people_column:
            text = "The districts overlap or lie off the map, so their people were not added up."
        return [Text(text)], []
    total = zones.people.sum()
    where = (
        say.place
        if zones.are_centres
        else f"the parts of the given districts that lie in {say.place}"
    )
    headline = f"About {about(total)} people live in {where}."
    if zones.are_centres and len(zones.names) < _FEW_CENTRES:
        headline = f"Roughly {about(total)} people live in and around {found.area.name or where}."
    if not found.can_rank:
        text = "Without a map of the ground, this report cannot say which of them are most exposed."
        return [Text(f"{headline} {text} {_method(zones)}")], [headline]
    if len(zones.names) >= _FEW_CENTRES or not zones.are_centres:
        headline += _typical_resident(found, say, zones)
    order = worst_first(np.arange(len(layer.breaks) + 1), layer)
    counted = np.cumsum(zones.people[order])
    last = int(np.argmax(counted >= _WORTH_TELLING * total))
    if last < len(order) - 1 and 0 < counted[last] < 0.99 * total and not layer.is_time_between:
        edge = layer.edge_text(layer.breaks[order[last] - 1])
        headline += (
            f" About {about(counted[last])} people ({share(counted[last] / total)}) live where "
            f"the {continued(say.subject(layer))} is {edge} or more."
        )
    fills, labels = zip(*shown.classes)
    present = [number for number in (*order, len(order)) if zones.people[number] >= 0.5]
    rows = [[labels[n], about(zones.people[n]), share(zones.people[n] / total)] for n in present]
    headings, swatches = [shown.heading, "People", "Share"], [fills[number] for number in present]
    caption = f"People, by the {continued(say.subject(layer))}"
    method = _method(zones)
    if zones.people[-1] >= 0.5:
        method += " Where the map has no data, the hazard is unknown, and not zero."
    table = Table("people", caption, headings, rows, (1, 2), swatches)
    return [Text(headline), table, Text(method)], [headline]


def _typical_resident(found: CityFindings, say: Wording, zones: Zones) -> str:
    """Return a sentence if people live on much better or worse ground than the land as a whole."""
    layer = found.layer
    counts = zones.table.filter(like=f"{layer.name}_people_").iloc[:, :-1].sum(axis=1).to_numpy()
    means = zones.table[f"{layer.name}_mean"].to_numpy(float)[counts > 0]
    if not len(means):
        return ""
    order = np.argsort(means)
    below = np.cumsum(counts[counts > 0][order])
    median = float(means[order][below.searchsorted(below[-1] / 2)])
    of_land = found.land.typical(layer.name)
    if abs(median - of_land) <= _NOTABLE * of_land or layer.text(median) == layer.text(of_land):
        return ""
    return (
        f" They do not live evenly over the land, so the {continued(say.subject(layer))} is "
        f"{layer.text(median)} for a typical resident, against {layer.text(of_land)} at a typical "
        "place."
    )


def _method(zones: Zones) -> str:
    if not zones.are_centres:
        return zones.how_counted
    text = (
        "The count is of residents in the 2020 Census, and leaves out workers and visitors. The "
        "Census gives people in groups of blocks, and each group is counted at its centre. So the "
        "total can differ by several per cent from the Census's own figure for the place."
    )
    if (count := len(zones.names)) < _FEW_CENTRES:
        centres = "one group has its centre" if count == 1 else f"{count} groups have their centres"
        text += f" Only {centres} here, and a group can reach well beyond, so the count is rough."
    return text


def _assets(found: CityFindings, say: Wording) -> tuple[list[Block], list[str]]:
    if found.assets is None:
        return [], []
    layer, names = found.layer, np.array(site_names(found.assets), object)
    values = found.assets[layer.name].to_numpy(float)
    is_valued, headlines = ~np.isnan(values), []
    count = f"{is_valued.sum():,} {'site' if is_valued.sum() == 1 else 'sites'}"
    blocks: list[Block] = []
    if is_valued.any() and found.can_rank:
        order = worst_first(values, layer)[: is_valued.sum()]
        worst = values[order[0]]
        hazard = say.dated(layer.say(worst))
        headline = f"{names[order[0]]} has {hazard}."
        if len(order) > 1:
            tied = sum(layer.text(value) == layer.text(worst) for value in values[order])
            who = f"{names[order[0]]} has" if tied == 1 else f"{tied:,} share"
            headline = f"Of the {count} assessed, {who} the greatest hazard, with {hazard}."
        headlines.append(headline)
        text = (
            "These values are of the ground, and not of the buildings. A strong building on soft "
            "ground can be safer than a weak one on rock. Small differences in rank mean little."
        )
        blocks += [Text(f"{headline} {text}"), _ranking(found, say, names, order)]
    elif is_valued.any():
        text = (
            f"Without a map of the ground, the {count} cannot be ranked. They are in the order "
            "given."
        )
        blocks += [Text(text), _unranked(found, say, names, np.flatnonzero(is_valued))]
    else:
        headlines.append(f"None of the sites could be assessed within {say.place}.")
    if not is_valued.all():
        blocks.append(
            Text(
                f"Not assessed, as outside {say.place} or where the map has no data: "
                f"{(~is_valued).sum():,} of the {len(names):,} sites "
                f"({some(names[~is_valued], 12)})."
            )
        )
    return blocks, headlines


def _ranking(found: CityFindings, say: Wording, names: np.ndarray, order: np.ndarray) -> Table:
    assert found.assets is not None
    points = shapely.get_coordinates(points_on(in_crs(found.assets.geometry, 4326).to_numpy()))
    headings = {found.layer.name: say.subject(found.layer), "pga_475yr": "475-year PGA"}
    if "probability_liquefaction" in found.data.layers:
        headings["probability_liquefaction"] = "Chance of liquefaction"
    rows = [
        [
            str(rank),
            names[row],
            say.ground_at(*points[row]),
            *(found.data.layers[name].text(found.assets[name].iloc[row]) for name in headings),
        ]
        for rank, row in enumerate(order[:_MOST_ASSETS], 1)
    ]
    caption = "Sites, from the greatest hazard down" + _of_how_many(len(order))
    columns = ["No.", "Site", "Ground", *headings.values()]
    return Table("sites", caption, columns, rows, (0, 3, 4, 5))


def _unranked(found: CityFindings, say: Wording, names: np.ndarray, valued: np.ndarray) -> Table:
    assert found.assets is not None
    layer, shown = found.data.layers[SEVERE], valued[:_MOST_ASSETS]
    by_ground: pd.DataFrame = found.assets[[SEVERE]]
    if found.assets_by_ground is not None:
        by_ground = found.assets_by_ground.xs(SEVERE, axis=1, level=1)
    rows = [[names[row], span(layer, by_ground.iloc[row].to_numpy(float))] for row in shown]
    grounds = "" if found.assets_by_ground is None else ", on rock, stiff soil and soft soil"
    caption = "Sites" + _of_how_many(len(valued))
    return Table("sites", caption, ["Site", say.subject(layer) + grounds], rows, (1,))


def _of_how_many(count: int) -> str:
    return f": the first {_MOST_ASSETS} of {count:,}" if count > _MOST_ASSETS else ""
