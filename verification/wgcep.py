"""Working Group on California Earthquake Probabilities (1990)."""

import math
from functools import cache

import numpy as np
import pandas as pd

import geohaz
from geohaz import recurrence
from verification.common import Compare, Known, Table, layer, printed, straight

SOUTH, NORTH = "Southern Santa Cruz Mountains", "Northern Santa Cruz Mountains"
MID, PENINSULA, COAST = "Mid-Peninsula", "San Francisco Peninsula", "North Coast"
RATES = {1: (16, 2.5), 2: (19, 4), 3: (19, 4)}
# The last slip for models 1 and 2, the extra slip for model 3, and the stress change as slip.
SLIPS = {
    SOUTH: ((1.6, 0.3), (1.6, 0.3), None, (0, 0)),
    NORTH: ((2.5, 0.6), (1.8, 0.7), (0.0, 0.6), (0.47, 0.23)),
    MID: ((3.4, 0.8), (2.46, 0.78), (1.0, 0.3), (0.04, 0.02)),
    PENINSULA: ((3.0, 0.7), (2.62, 0.52), (0.8, 0.3), (0.18, 0.09)),
    COAST: ((4.5, 1.0), (4.5, 1.0), (2.0, 0.6), (0, 0)),
}
WINDOWS = (5, 10, 20, 30)


@cache
def forecast(years: int, min_mag: float | None = None) -> pd.DataFrame:
    return geohaz.forecast(preset="wgcep1990", years=years, min_mag=min_mag).set_index("name")


def tip_name(tip: tuple) -> str:
    return f"{tip.segment}, model {tip.model}" + ", with stress" * (tip.stress_effect == "yes")


def repeat(tip: tuple) -> recurrence.Repeat:
    slip, change = (
        SLIPS[tip.segment][tip.model - 1],
        SLIPS[tip.segment][3] if tip.stress_effect == "yes" else (0, 0),
    )
    if tip.model < 3:
        return recurrence.time_predictable(slip, RATES[tip.model], change)
    if slip is None:
        return recurrence.update(recurrence.time_predictable((2.5, 0.6), RATES[3]), 83)
    return recurrence.relative(
        slip,
        slip_m=(2.5, 0.6),
        rate_mmyr=RATES[3],
        interval_yr=83,
        stress_slip_m=change,
        as_printed=True,
    )


def odd_spreads() -> dict[tuple[int, str], tuple[float, str]]:
    """Two sigma_p of the northern Santa Cruz Mountains, from equations B-1 to B-11 as printed."""
    slow = math.log1p((0.6 / 2.5) ** 2 + (4 / 19) ** 2)
    kept = 0.21**2 / (0.21**2 + slow)
    base, extra = (2.5 / 0.019) ** kept * 83 ** (1 - kept), -0.47 / 0.019
    years = math.hypot(
        base * kept * 0.6 / 2.5, math.hypot(0.6, 0.23) / 0.019, (base * (1 - kept) + extra) * 4 / 19
    )
    return {
        (2, "no"): (
            math.sqrt(math.log1p((0.7 / 1.8) ** 2 + (4 / 19) ** 2)),
            "The printed value follows only if the slip's uncertainty is ± 0.75 m. The report "
            "gives ± 0.7 m",
        ),
        (3, "yes"): (
            math.sqrt(math.log1p((years / (base + extra)) ** 2)),
            "The printed value repeats a row above; pinned to the row's own inputs",
        ),
    }


def table_3() -> Table:
    """Table 3: median repeat times from slip, rate, stress and the 83-year interval.

    The values are from `geohaz.recurrence`. They use equation B-6 as the report prints it,
    including its misprints. The report has three models of each segment's repeat time, numbered 1
    to 3. `sigma_p` is the uncertainty in a repeat time. Tolerance: 1 year for a repeat time, and
    0.015 for `sigma_p`.
    """
    table = Compare("branch", "median, years", "sigma_p")
    for tip in printed("wgcep1990_table_c1").itertuples():
        ours = repeat(tip)
        spread = (tip.sigma_p, ours.sigma_p, 0.015)
        if tip.segment == NORTH and (odd := odd_spreads().get((tip.model, tip.stress_effect))):
            spread = Known(tip.sigma_p, odd[0], ours.sigma_p, 0.001, odd[1])
        table.add(tip_name(tip), (tip.median_yr, ours.recur_yr, 1), spread)
    return table


def table_4() -> Table:
    """Table 4: the clock advance from Loma Prieta, in years.

    Tolerance: 0.1 year for an advance, and 0.25 year for its spread.
    """
    table = Compare("segment", "at 16 mm/yr", "±", "at 19 mm/yr", "±")
    for segment, values in (
        (MID, (2.5, 1.3, 2.1, 1.1)),
        (NORTH, (29.4, 15.3, 24.7, 13.3)),
        (PENINSULA, (11.3, 6.9, 9.5, 5.1)),
    ):
        ours = [
            x for model in (1, 2) for x in recurrence.clock_advance(SLIPS[segment][3], RATES[model])
        ]
        cells = list(zip(values, ours, (0.1, 0.25) * 2))
        if segment == PENINSULA:
            follows = math.hypot(90, 180 / 16 * 2.5) / 16
            cells[1] = Known(6.9, follows, ours[1], 0.01, "A misprint; pinned to the row's inputs")
        table.add(segment, *cells)
    return table


def tables_5_and_8() -> Table:
    """Tables 5 and 8: probabilities for 1990-2020.

    The values are from `geohaz forecast --preset wgcep1990`. One row gives the chance that the San
    Francisco Peninsula has an earthquake of either M 6.5 or M 7. For that row, we run only the
    Peninsula's own sources. Tolerance: 0.01.
    """
    table, ours = Compare("segment", "probability"), forecast(30)["probability"]
    for name, value in zip(ours.index, (0, 0.18, 0.23, 0.02, 0.23, 0.28, 0.22)):
        table.add(name, (value, ours[name], 0.01))
    faults = geohaz.read_faults("wgcep1990")
    either = geohaz.forecast(faults[faults["group"] == "Peninsula"], start=1990, years=30)
    table.add(f"{PENINSULA}, M 6.5 or 7", (0.37, either["probability"].iloc[-1], 0.01))
    return table


def table_9() -> Table:
    """Table 9: one or more earthquakes of M 7 in the region.

    Tolerance: 0.01.
    """
    table = Compare("years", "probability")
    for years, value in zip(WINDOWS, (0.15, 0.33, 0.50, 0.67)):
        ours = forecast(years, 7).loc["All", "probability"]
        cause = "A misprint: the report's own segments give 0.28"
        table.add(
            str(years),
            Known(value, 0.28, ours, 0.01, cause) if years == 10 else (value, ours, 0.01),
        )
    return table


def table_b1() -> Table:
    """Table B-1: one median and net spread for each segment.

    A segment's median is the weighted mean of its branches' medians. Its net spread combines the
    spread within each branch and the spread between the branches (equations B-9 to B-11).
    Tolerance: 1 % for a median, and 0.02 for a spread.
    """
    table, tips = Compare("segment", "median, years", "net sigma"), printed("wgcep1990_table_c1")
    for segment, median, net in zip(
        SLIPS, (90.9, 94.9, 147.2, 136.3, 228.3), (0.31, 0.51, 0.40, 0.35, 0.36)
    ):
        rows = tips[tips["segment"] == segment]
        medians, spreads = np.array([repeat(tip) for tip in rows.itertuples()]).T
        mean = rows["weight"] @ medians
        variance = rows["weight"] @ (
            medians**2 * np.expm1(0.21**2 + spreads**2) + (medians - mean) ** 2
        )
        ours = math.sqrt(math.log1p(variance / mean**2))
        table.add(segment, (median, mean, 0.01 * median), (net, ours, 0.02))
    return table


def table_b2() -> Table:
    """Table B-2: the weighted slips of model 2, and the repeat times that follow.

    The report prints only rounded weights, so small differences are expected. Tolerance: 0.03 m for
    a slip, and 2 years for a repeat time.
    """
    trees = {
        NORTH: ({0.6: 0.06, 1.0: 0.15, 1.4: 0.36, 2.6: 0.42, 3.3: 0.01}, 1.80, 95),
        MID: ({1.1: 0.20, 2.5: 0.54, 3.4: 0.26}, 2.46, 129),
        PENINSULA: ({1.8: 0.21, 2.5: 0.37, 3.0: 0.32, 3.5: 0.10}, 2.62, 138),
    }
    table = Compare("segment", "slip, m", "median, years")
    for segment, (weights, slip, median) in trees.items():
        rows = [
            {"slip_m": d, "slip_mmyr": 19, "group": "slip", "weight": w, "geometry": straight(40)}
            for d, w in weights.items()
        ]
        faults = geohaz.read_faults(layer(rows))
        table.add(
            segment,
            (slip, faults["weight"] @ faults["slip_m"], 0.03),
            (median, faults["weight"] @ faults["recur_yr"], 2),
        )
    return table


def table_c1() -> Table:
    """Table C-1: the probability at each tip of the logic tree.

    Tolerance: 0.01.
    """
    table, faults = (
        Compare("branch", *(f"{years} years" for years in WINDOWS)),
        geohaz.read_faults("wgcep1990"),
    )
    alone = faults.drop(columns=["group", "branch", "weight"]).assign(name=faults.index.astype(str))
    ours = [geohaz.forecast(alone, start=1990, years=years)["probability"] for years in WINDOWS]
    for tip in printed("wgcep1990_table_c1").itertuples():
        table.add(
            tip_name(tip),
            *((getattr(tip, f"p{years}"), p[tip.Index], 0.01) for years, p in zip(WINDOWS, ours)),
        )
    return table


def table_c2() -> Table:
    """Table C-2: means and quartiles.

    Tolerance: 0.01.
    """
    table, rows = (
        Compare("segment", "mean", "lower quartile", "upper quartile"),
        printed("wgcep1990_table_c2"),
    )
    names = dict(zip(rows["segment"].unique(), forecast(30).index))
    for row in rows.itertuples():
        published = (row.mean, row.lower_quartile, row.upper_quartile)
        table.add(
            f"{row.segment}, {row.years} years",
            *zip(published, forecast(row.years).loc[names[row.segment]], [0.01] * 3),
        )
    return table
