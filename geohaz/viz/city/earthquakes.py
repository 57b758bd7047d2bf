"""The sections on the faults that matter and on past earthquakes."""

import re

import numpy as np

from geohaz.atlas.earthquakes import CREDIT, LARGE_MAG
from geohaz.messages.prose import as_fault, capital, fault_name, listed, percent, with_article
from geohaz.sources.kinds import KINDS
from geohaz.viz.city import figures
from geohaz.viz.city.blocks import Block, Figure, Section, Table, Text
from geohaz.viz.city.findings import CityFindings, FaultShare, RuptureChance
from geohaz.viz.city.wording import Wording, direction, share

_DAMAGING_MAG = 6.0
_WORTH_NAMING = 0.1  # of the hazard, for a second source to be named in the summary
_DOMINANT = 0.25
_MOST_NAMED = 2  # sources after the first
_WITHIN_KM = 0.3
_MOST_CROSSING = 4
_KINDS = {
    FaultShare.INTERFACE: "A subduction zone is where one plate slides under another. Its "
    "earthquakes are the largest of all, and their shaking lasts for minutes.",
    FaultShare.SLAB: "A slab is the plate that has sunk. Its earthquakes are deep down, "
    "so they leave no mark on a map of faults.",
    FaultShare.ZONE: "A seismic zone is an area whose large earthquakes recur on faults that have "
    "not been located.",
}
_IN_1700 = (
    "Before those records began, the Cascadia subduction zone had an earthquake of about "
    "magnitude 9, in 1700. That zone lies off the coast, from Cape Mendocino north to Canada."
)
_ROW_OF_1700 = [
    "26 Jan 1700",
    "about 9",
    "offshore, from Cape Mendocino to Canada",
    "Cascadia subduction zone",
]
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"  # whatever the user's language


def faults(found: CityFindings, say: Wording) -> Section:
    title, level = "The faults that matter", found.level.words
    if not found.faults:
        return Section(title, [Text(f"No earthquake in the model brings {level} to {say.place}.")])
    first, *rest = found.faults
    brings = "brings" if first.names else "bring"
    part = "nearly all" if first.share > 0.97 else share(first.share)
    headline = f"{capital(_called(first))} {brings} {part} of the chance of {level}"
    others_named = [
        f"{_called(one)} {share(one.share)}" for one in rest if one.share >= _WORTH_NAMING
    ]
    headline = listed([headline, *others_named[:_MOST_NAMED]], ", and ") + "."
    if first.share < _DOMINANT:
        headline = f"No single fault dominates. {headline}"
    if crossing := _crossing(found):
        verb = "runs" if len(crossing) == 1 else "run"
        headline += f" {capital(listed(crossing))} {verb} through the area."
    method = (
        f"A share is a source's part of the chance of {level}. Each share is an average over "
        f"places throughout {say.place}."
    )
    if found.model.is_ground_uniform:
        method += " Those places were all given one kind of ground."
    if any(fault.names for fault in found.faults):
        method += (
            " The last column is the chance of an earthquake on that fault, near or far, so it is "
            "not the chance of damage here."
        )
    if any(fault.title == FaultShare.OFF_FAULTS for fault in found.faults):
        method += " Earthquakes also happen on faults that nobody has mapped; one row counts those."
    kinds = dict.fromkeys(fault.kind for fault in found.faults)
    explained = " ".join(_KINDS[kind] for kind in kinds if kind in _KINDS)
    if found.model.is_official:
        method += (
            " The national model gives long-term averages, which ignore how long a fault has been "
            "quiet. A forecast that counts that time, or only larger earthquakes, will differ."
        )
    headings = ["Source", "Share", "Distance", "Typical magnitude", f"Its earthquakes {say.window}"]
    rows = [
        [
            _with_sections(fault),
            share(fault.share),
            _distance(fault, say),
            f"{fault.typical_mag:.1f}",
            capital(", which includes ".join(map(_chance, fault.chances))),
        ]
        for fault in found.faults
    ]
    if (others := 1 - sum(fault.share for fault in found.faults)) >= 0.015:
        rows.append(["All other sources", share(others), "", "", ""])
    table = Table("faults", f"The sources of {level}", headings, rows, (1, 2, 3))
    blocks: list[Block] = [Text(f"{headline} {explained}".strip()), table, Text(method)]
    if any(fault.is_drawn for fault in found.faults):
        caption = f"The faults that matter to {say.place}"
        note = "The lines are simplified, so they cannot show whether a fault crosses a property."
        blocks.append(Figure("faults", caption, note, figures.of_faults(found, caption, note)))
    return Section(title, blocks, [headline])


def history(found: CityFindings, say: Wording) -> Section:
    title, past = "Past earthquakes", found.history
    within = f"within {say.radius(past.radius_km)} of {say.centre}"
    main_shocks = past.table[~past.table["is_aftershock"]]
    near = main_shocks[main_shocks["distance_km"] <= past.radius_km]
    damaging, least = near[near["mag"] >= _DAMAGING_MAG], _DAMAGING_MAG
    if not len(damaging):
        damaging, least = near, past.least_mag
    headline = (
        f"Since {past.first_year}, the USGS lists {_count(len(damaging))} of magnitude {least:g} "
        f"or more {within}, not counting aftershocks."
    )
    if len(damaging):
        largest, latest = damaging.loc[damaging["mag"].idxmax()], damaging.iloc[-1]
        sized = f"magnitude {largest['mag']:.1f}, in {largest['date'].year}"
        headline += f" It was {sized}." if len(damaging) == 1 else f" The largest was {sized}."
        if latest.name != largest.name:
            headline += f" The latest was in {latest['date'].year}."
    listed_rows = main_shocks[main_shocks["is_listed"]]
    beyond = listed_rows[listed_rows["mag"] > np.nanmax([0, damaging["mag"].max()])]
    if len(beyond):
        larger = beyond.loc[beyond["mag"].idxmax()]
        headline += (
            f" One of magnitude {larger['mag']:.1f} began {say.distance(larger['distance_km'])} "
            f"away in {larger['date'].year}."
        )
    if past.felt_1700:
        headline += f" {_IN_1700}"
    limits = (
        "The record is short and, for its early years, incomplete. A fault can be quiet for "
        "centuries, so a quiet past does not mean a quiet future."
    )
    opening = Text(f"{headline} {limits}")
    if not len(main_shocks):
        return Section(title, [opening], [headline])
    rows = [
        [
            f"{row.date.day} {_MONTHS.split()[row.date.month - 1]} {row.date.year}",
            f"{row.mag:.1f}",
            f"{say.distance(row.distance_km)} {direction(row.azimuth)}",
            re.sub(r"^(The )?\d{4} ", "", row.place),
        ]
        for row in listed_rows[::-1].itertuples()
    ]
    rows += [_ROW_OF_1700] if past.felt_1700 else []
    headings = ["Date", "Magnitude", "Epicentre, from the centre", "Name or place"]
    caption = f"Earthquakes of magnitude {past.least_mag:g} or more near {say.place}"
    note = f"From {CREDIT}, without aftershocks and explosions."
    method = (
        "The table has the earthquakes that probably shook the area hardest. It also has the "
        "nearest of the well-known earthquakes that have names. It takes earthquakes of magnitude "
        f"{LARGE_MAG:g} or more from as far as {say.radius(past.large_km)}. A large earthquake "
        "breaks a long fault, which may pass much closer than its epicentre. The places and sizes "
        "of the older ones are estimates."
    )
    figure = Figure("past_earthquakes", caption, note, figures.of_history(found, caption, note))
    table = Table("past_earthquakes", "Notable earthquakes", headings, rows, (1,))
    return Section(title, [opening, figure, table, Text(method)], [headline])


def _crossing(found: CityFindings) -> list[str]:
    """Return the mapped faults that cross the area, with those of the table first.

    A fault that brings little of the shaking can still break the ground above it.
    """
    ranked = [one for one in found.faults if one.kind == FaultShare.FAULT]
    names = [_called(one) for one in ranked if one.distance_km < _WITHIN_KM]
    table = found.data.faults()
    is_line = table["kind"].map(lambda kind: KINDS[kind].legend == "fault")
    is_ranked = table["name"].isin([name for one in found.faults for name in one.names])
    others = table[is_line & ~is_ranked & table.intersects(found.area.shape)]
    names += [f"the {as_fault(fault_name(name))}" for name in others["name"]]
    names = list(dict.fromkeys(names))
    if len(names) > _MOST_CROSSING + 1:
        return [*names[:_MOST_CROSSING], f"{len(names) - _MOST_CROSSING} other mapped faults"]
    return names


def _called(fault: FaultShare) -> str:
    return f"the {fault.title}" if fault.names else fault.title.lower()


def _with_sections(fault: FaultShare) -> str:
    """Such as "Hayward fault (north; south)". A section's own name can hold a comma."""
    parts = (name.removeprefix(fault_name(name)).strip(" ()") for name in fault.names)
    sections = [part for part in parts if part and part not in fault.title]
    return f"{fault.title} ({'; '.join(sections)})" if sections else fault.title


def _distance(fault: FaultShare, say: Wording) -> str:
    if not fault.names:
        return "anywhere"
    if fault.kind in (FaultShare.INTERFACE, FaultShare.SLAB):
        return f"typically {say.distance(fault.typical_km)}"
    return "within the area" if fault.distance_km < _WITHIN_KM else say.distance(fault.distance_km)


def _chance(one: RuptureChance) -> str:
    least, most = f"{one.least_mag:.1f}", f"{one.most_mag:.1f}"
    size = least if least == most else f"{least} to {most}"
    return f"{with_article(percent(one.chance))} chance of magnitude {size}"


def _count(number: int) -> str:
    return {0: "no earthquake", 1: "one earthquake"}.get(number, f"{number:,} earthquakes")
