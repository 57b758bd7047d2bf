"""The section on the chance of damage to buildings."""

import numpy as np
import pandas as pd

from geohaz.errors import some
from geohaz.inputs.naming import site_names
from geohaz.messages.prose import capital, percent, with_article
from geohaz.sites.building_words import building_of
from geohaz.sites.buildings import (
    CLASS_LAYER,
    LAYER_OF_STATE,
    LOSS_LAYER,
    RANKED_STATE,
    SCREENING,
    STATES,
    UNANCHORED,
)
from geohaz.viz.city.blocks import Block, Section, Table, Text
from geohaz.viz.city.findings import COMMON_BUILDINGS, CityFindings
from geohaz.viz.city.wording import Wording

_MOST_ROWS = 40
_SHOWN_STATES = ("moderate", RANKED_STATE, "complete")
_RANKED = LAYER_OF_STATE[RANKED_STATE]
_MODERN, _OLD = "modern wood house", "old brick shop"


def impacts(found: CityFindings, say: Wording) -> Section:
    looks = [[capital(state), f"{text}."] for state, text in STATES.items()]
    common, headline = _common(found, say)
    own, headlines = _assets(found, say)
    blocks: list[Block] = [
        Text(
            f"Damage depends on what is built, as well as on the shaking. {SCREENING} They are "
            "for typical buildings of each kind, and a real one can be much stronger or weaker. "
            "They go by the ground's hardest jolt, so they understate the harm of soft soil and of "
            "long shaking, above all to tall buildings. Intensity goes by the ground's speed, so "
            "the worst places for damage here may differ from the worst places on the map of "
            "intensity."
        ),
        *own,
        *common,
        Table("damage_states", "What each state of damage looks like", ["State", "Signs"], looks),
    ]
    return Section("Impacts: damage to buildings", blocks, [headline, *headlines])


def _chance(by_ground: dict[str, pd.DataFrame], row: int, layer: str) -> str:
    """Such as "15%", or "15% to 40%" if the ground is not known."""
    values = [table[layer].iloc[row] for table in by_ground.values()]
    return " to ".join(dict.fromkeys(percent(end) for end in (min(values), max(values))))


def _heading(state: str) -> str:
    return capital(state) if state == "complete" else f"{capital(state)} or worse"


def _on_what_ground(by_ground: dict[str, pd.DataFrame]) -> str:
    return ", from rock to soft soil" if len(by_ground) > 1 else ""


def _common(found: CityFindings, say: Wording) -> tuple[list[Block], str]:
    by_ground, kinds = found.impacts.common, list(COMMON_BUILDINGS)
    old, modern = (_chance(by_ground, kinds.index(kind), _RANKED) for kind in (_OLD, _MODERN))
    headline = (
        f"In a screening of a typical place, the chance of {RANKED_STATE} damage or worse "
        f"{say.window} is {old} for {with_article(_OLD)}, and {modern} for "
        f"{with_article(_MODERN)}. A weak building can be badly damaged even by shaking that is "
        "less than severe."
    )
    rows = [
        [capital(kind), *(_chance(by_ground, row, layer) for layer in LAYER_OF_STATE.values())]
        for row, kind in enumerate(kinds)
    ]
    caption = f"The chance of damage {say.window} at a typical place{_on_what_ground(by_ground)}"
    headings = ["Building", *map(_heading, STATES)]
    meaning = (
        "An old building here is one that was built to no earthquake code, and was never "
        "strengthened. A modern one was built to a high code, such as California's since 1975."
    )
    if found.impacts.assets is None:
        meaning += " To rank real buildings, the report needs a list of their types and ages."
    table = Table("common_buildings", caption, headings, rows, (1, 2, 3, 4))
    return [Text(headline), table, Text(meaning)], headline


def _assets(found: CityFindings, say: Wording) -> tuple[list[Block], list[str]]:
    by_ground = found.impacts.assets
    if by_ground is None or found.assets is None:
        return [], []
    names, first = np.array(site_names(found.assets), object), next(iter(by_ground.values()))
    order, blocks, headlines = found.damage_order, list[Block](), []
    count = f"{len(order):,} {'building' if len(order) == 1 else 'buildings'}"
    if len(order) and found.can_rank:
        chance = with_article(_chance(by_ground, order[0], _RANKED))
        tied = sum(percent(p) == percent(first[_RANKED].max()) for p in first[_RANKED].iloc[order])
        who = f"{names[order[0]]} comes" if tied == 1 else f"{tied:,} come"
        headlines.append(
            f"Of the {count} screened, {who} first for a closer look, with {chance} chance of "
            f"{RANKED_STATE} damage or worse {say.window}."
        )
        if found.impacts.has_levels_by_year:
            headlines[0] += " An old building may be weaker than its year suggests."
        text = (
            "The order takes in both the building and its ground. It does not count the people "
            "inside, or how much the building is needed. Small differences in rank mean little."
        )
        blocks.append(Text(f"{headlines[0]} {text}"))
    elif len(order):
        text = f"Without a map of the ground, the {count} cannot be ranked."
        blocks.append(Text(f"{text} They are in the order given, each with a range."))
    if len(order):
        blocks.append(_table(found, say, by_ground, names))
        blocks += _assumptions(found, first[CLASS_LAYER]) + _money(by_ground, order)
    if len(order) < len(names):
        left_out = np.delete(names, order)
        text = (
            f"Not screened: {len(left_out):,} of the {len(names):,} sites ({some(left_out, 12)}). "
            "Each lacks a type or an age that could be read, or lies outside the mapped part of "
            f"{say.place}. Their risk is unknown, and not low."
        )
        blocks.append(Text(text))
        headlines.append(f"{len(left_out):,} of the {len(names):,} sites could not be screened.")
    return blocks, headlines


def _table(
    found: CityFindings, say: Wording, by_ground: dict[str, pd.DataFrame], names: np.ndarray
) -> Table:
    order, first = found.damage_order, next(iter(by_ground.values()))
    shown = order[:_MOST_ROWS]
    columns = {"Rank": [str(rank + 1) for rank in range(len(shown))]} if found.can_rank else {}
    columns["Building"] = list(names[shown])
    columns["Taken to be"] = [
        capital(building_of(text).words) for text in first[CLASS_LAYER].iloc[shown]
    ]
    for state in _SHOWN_STATES:
        columns[_heading(state)] = [_chance(by_ground, row, LAYER_OF_STATE[state]) for row in shown]
    if LOSS_LAYER in first:
        columns["Rough cost a year"] = [_amount(by_ground, np.array([row])) for row in shown]
    caption = f"The chance of damage {say.window}{_on_what_ground(by_ground)}"
    if len(order) > _MOST_ROWS:
        caption += f": the first {_MOST_ROWS} of {len(order):,}"
    numbers = [n for n, name in enumerate(columns) if name not in ("Building", "Taken to be")]
    rows = [list(row) for row in zip(*columns.values())]
    return Table("buildings", caption, list(columns), rows, tuple(numbers))


def _assumptions(found: CityFindings, classes: pd.Series) -> list[Block]:
    sentences = []
    if found.impacts.has_levels_by_year:
        sentences.append(
            "Where the list gives only a year, the earthquake code was assumed from that year. "
            "That assumption flatters old buildings and those outside California, and it ignores "
            "any later strengthening."
        )
    if found.impacts.mentions_strengthening:
        sentences.append(
            "The list has notes on strengthening, which the screening does not use. A building "
            "that has been strengthened may therefore rank too high."
        )
    if any(building_of(text).structure == "MH" for text in classes.dropna().unique()):
        sentences.append(UNANCHORED)
    return [Text(" ".join(sentences))] if sentences else []


def _amount(by_ground: dict[str, pd.DataFrame], rows: np.ndarray) -> str:
    """Return the sum of some losses to one figure, or its range over the grounds."""
    totals = [table[LOSS_LAYER].iloc[rows].sum(min_count=1) for table in by_ground.values()]
    if np.isnan(totals).any():
        return "no value"
    ends = (f"{float(f'{end:.1g}'):,.0f}" for end in (min(totals), max(totals)))
    return " to ".join(dict.fromkeys(ends))


def _money(by_ground: dict[str, pd.DataFrame], order: np.ndarray) -> list[Block]:
    first = next(iter(by_ground.values()))
    if LOSS_LAYER not in first or not (valued := int(first[LOSS_LAYER].count())):
        return []
    which = "one building" if valued == 1 else f"{valued:,} buildings"
    text = (
        f"The {which} with a value may cost roughly {_amount(by_ground, order)} a year in repairs, "
        "in the currency of the list. Each amount is rounded to one digit, so the rows may not "
        "add up to that total. The total is a long-run average: most years cost nothing, and one "
        "earthquake costs many years' worth. The true figure could be several times lower or "
        "higher, so do not budget by it. It leaves out the contents, and any time that a building "
        "is closed."
    )
    return [Text(text)]
