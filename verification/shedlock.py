"""Shedlock, McGuire and Herd (1980)."""

import math

import geohaz
from verification.common import Compare, Table, layer, printed, straight


def as_printed_moment(low: float, high: float, b_value: float) -> float:
    """The paper's mean moment, dyne cm, with its 2.3 for ln 10 in the exponent."""
    beta = b_value * math.log(10)
    k, power = 1 / -math.expm1(-beta * (high - low)), beta / (2.3 * 1.5)
    a = math.exp(16 * beta / 1.5 + beta * low)
    top, bottom = (10 ** ((1.5 * mag + 16) * (1 - power)) for mag in (high, low))
    return k * a * power / (1 - power) * (top - bottom)


def tables_3_and_4() -> Table:
    """Tables 3 and 4: earthquakes a year, from slip.

    The paper keeps 2.3 for ln 10 in one exponent, which lowers its mean moments and so raises its
    rates by 3 to 4 %; geohaz calculates exactly. "Rounded as the paper" is our rate times the exact
    mean moment over the rounded one. Tolerance: 0.5 % for the moment, and 1 % or the last printed
    digit for the rate; our own rate must lie 2.5 to 4.5 % below the rounded one.
    """
    table = Compare("fault", "mean moment, 1e24 dyne cm", "rate, rounded as the paper", "geohaz")
    rows = printed("shedlock1980_tables3_4")
    sources = [
        {"mfd": "gr", "mag": r.mag_max, "mag_min": r.mag_min, "b_value": r.b_value, "bottom_km": 10}
        | {
            "slip_mmyr": 10 * r.seismic_slip_cm_yr,
            "scaling": "abe75",
            "geometry": straight(r.length_km),
        }
        for r in rows.itertuples()
    ]
    for row, ours in zip(rows.itertuples(), 1 / geohaz.read_faults(layer(sources))["recur_yr"]):
        moment = as_printed_moment(row.mag_min, row.mag_max, row.b_value)
        rounded = 3e11 * row.length_km * 1e11 * row.seismic_slip_cm_yr / moment
        theirs = row.mean_moment_dyne_cm / 1e24
        rate = (row.rate_per_yr, rounded, max(0.01 * rounded, 5.5e-5))
        table.add(
            f"{row.table}: {row.fault}",
            (theirs, moment / 1e24, 0.005 * theirs),
            rate,
            f"{ours:.4g}",
        )
        table.failures += [f"{row.fault}: {ours} against {rounded}"] * (
            not 0.025 < 1 - ours / rounded < 0.045
        )
    return table


def largest() -> Table:
    """The largest magnitudes, from Slemmons (table 3) and Abe (table 4).

    Faults of each mechanism and size. They reach 10 km deep, and as in table 4 the reverse and
    normal faults dip at 45°. Tolerance: 0.1.
    """
    table, rows = (
        Compare("fault", "Slemmons", "Abe"),
        printed("shedlock1980_tables3_4").set_index(["table", "number"]),
    )
    for number, rake in (
        (1, 180),
        (4, 180),
        (8, 180),
        (14, 180),
        (19, 90),
        (23, 90),
        (25, -90),
        (27, -90),
    ):
        fault = {
            "slip_mmyr": 1,
            "rake": rake,
            "bottom_km": 10,
            "dip": 90 if rake == 180 else 45,
            "geometry": straight(rows.loc[(3, number), "length_km"]),
        }
        cells = [
            (
                rows.loc[(which, number), "mag_max"],
                geohaz.read_faults(layer([fault]), scaling=name)["mag"][0],
                0.1,
            )
            for which, name in ((3, "slemmons77"), (4, "abe75"))
        ]
        table.add(rows.loc[(3, number), "fault"], *cells)
    return table
