"""Shedlock, McGuire and Herd (1980)."""

import math

import geohaz
from verification.common import Compare, Table, layer, printed, straight


def mean_moment(low: float, high: float, b_value: float, ln_10: float) -> float:
    """The paper's formula for the mean moment, dyne cm. It takes 2.3 for ln 10 in the exponent."""
    beta = b_value * math.log(10)
    k, power = 1 / -math.expm1(-beta * (high - low)), beta / (ln_10 * 1.5)
    a = math.exp(16 * beta / 1.5 + beta * low)
    top, bottom = (10 ** ((1.5 * mag + 16) * (1 - power)) for mag in (high, low))
    return k * a * power / (1 - power) * (top - bottom)


def tables_3_and_4() -> Table:
    """Tables 3 and 4: earthquakes a year, from slip.

    The paper rounds ln 10 to 2.3 in one exponent. That rounding lowers its mean moments, and so
    raises its rates by 3 to 4 %. geohaz does not round.

    The first column of figures confirms that cause. We worked out the paper's formula with 2.3,
    without using geohaz, and got the printed moments within 0.5 %. The last column gives the
    printed rate with the rounding undone, and then geohaz's rate. Tolerance: 1 %, or the last
    printed digit.
    """
    table = Compare(
        "fault",
        "mean moment, 1e24 dyne cm (printed / its formula)",
        "printed rate",
        "rate (corrected / geohaz)",
    )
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
        rounded, exact = (
            mean_moment(row.mag_min, row.mag_max, row.b_value, ln_10)
            for ln_10 in (2.3, math.log(10))
        )
        theirs, corrected = row.mean_moment_dyne_cm / 1e24, row.rate_per_yr * rounded / exact
        table.add(
            f"{row.table}: {row.fault}",
            (theirs, rounded / 1e24, 0.005 * theirs),
            f"{row.rate_per_yr:g}",
            (float(f"{corrected:.4g}"), ours, max(0.01 * corrected, 5.5e-5)),
        )
    cause = (
        "The paper rounds ln 10 to 2.3. The tests require the printed rate, corrected for that "
        "rounding"
    )
    table.exemptions.append(["Every rate", "as printed", "3 to 4 % less", cause])
    return table


def largest() -> Table:
    """The largest magnitudes, from Slemmons (table 3) and Abe (table 4).

    The faults are chosen to cover each kind of slip and a range of sizes. They reach a depth of 10
    km. The reverse and normal faults dip at 45°, as in table 4. Tolerance: 0.1.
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
