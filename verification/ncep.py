"""Working Group on Northern California Earthquake Potential (1996)."""

import math

import geohaz
from verification.common import Compare, Known, Table, layer, printed, straight

_SHARED = (
    "The authors chose this value, to divide the slip among overlapping ruptures. The test "
    "requires the value from table A-2's equations"
)
_AREAL = (
    "The authors gave this area source a nominal size. The test requires the value from table "
    "A-2's equations"
)
_JUDGED_SIZE = (
    "The authors chose this magnitude by judgement. The test requires the magnitude that follows "
    "from the fault's area"
)
JUDGED_RECURRENCE = dict.fromkeys(
    ("A1", "A2", "A3", "C2", "C2a", "C2b", "C3", "C34", "C4"), _SHARED
)
JUDGED_RECURRENCE |= {
    "A4": (
        "The authors chose this value by judgement. The test requires the value from table "
        "A-2's equations"
    ),
    "NE09": _AREAL,
}
JUDGED_MAGNITUDE = dict.fromkeys(("C2", "C2a", "C2b"), _JUDGED_SIZE) | {"NE09": _AREAL}


def by_equations(row: tuple) -> tuple[float, float]:
    """The magnitude and recurrence of methods 1 and 2, typed from table A-2."""
    area_m2 = 1e6 * row.length_km * row.width_km
    if row.method == 2:
        slip_m = row.slip_m
        mag = 2 / 3 * math.log10(3e17 * area_m2 * slip_m) - 10.7
    else:
        mag = 4.07 + 0.98 * math.log10(area_m2 / 1e6)
        slip_m = 10 ** (1.5 * (mag + 10.7)) / (3e17 * area_m2)
    return mag, 1000 * slip_m / row.slip_rate_mm_yr


def table_1() -> Table:
    """Table 1: magnitudes from area and from length.

    Tolerance: 0.06.
    """
    events = {
        "Rodgers Creek": (770, 77, 6.9, 7.3),
        "Hayward 1868": (708, 59, 6.9, 7.1),
        "San Andreas 1906": (6000, 470, 7.8, 8.2),
        "Livermore 1980": (160, 15, 6.2, 6.4),
        "Coalinga 1983": (300, 30, 6.5, 6.8),
        "Morgan Hill 1984": (130, 26, 6.1, 6.7),
        "Loma Prieta 1989": (710, 37, 6.9, 6.9),
    }
    table = Compare("earthquake", "from area", "from length")
    for name, (area, length, *mags) in events.items():
        fault = layer([{"recur_yr": 100, "bottom_km": area / length, "geometry": straight(length)}])
        ours = (
            geohaz.read_faults(fault, scaling=scaling)["mag"][0]
            for scaling in ("wc94", "wc94-length")
        )
        table.add(name, *zip(mags, ours, (0.06, 0.06)))
    return table


def tables_3_and_4() -> Table:
    """Tables 3 and 4: moment rates, in 1e15 N m a year.

    Our values are the moment budget of `geohaz check ncep1996`. That budget starts from the printed
    magnitudes, which are rounded to 0.1. Such rounding can change a moment by up to 19 %, so the
    tolerance for one source is 19 %. The tolerance for the sum of all the sources is 5 %. The
    report's table 4 compares that sum with the plates' motion and with past earthquakes, which both
    give 6,800.
    """
    faults = geohaz.check("ncep1996").faults
    moments = (
        faults.groupby(faults["code"].str.extract(r"^(NE09|[A-Z]+)")[0])["moment_nm_yr"].sum()
        / 1e15
    )
    groups = {
        "San Andreas and San Gregorio": ("A", 4363),
        "Hayward": ("H", 1183),
        "Calaveras": ("C", 856),
    }
    groups |= {
        "Great Valley": ("GV", 189),
        "Other faults": ("L", 181),
        "Northeastern California, less NE09": ("NE", 701 - 160),
    }
    table = Compare("", "moment rate")
    for name, (code, value) in groups.items():
        table.add(name, (value, moments[code], 0.19 * value))
    cause = (
        "The report prints M 7.0 every 110 years, and the bundled layer uses those values. They "
        "give twice the moment rate that the report prints"
    )
    table.add("NE09", Known(160, 10 ** (1.5 * 7.0 + 9.05) / 110 / 1e15, moments["NE09"], 1, cause))
    table.add("San Andreas system", (6772, moments.drop(["NE", "NE09"]).sum(), 0.05 * 6772))
    return table


def table_a1() -> Table:
    """Table A-1, by the five methods of table A-2.

    The report finds each source's magnitude and repeat time by one of five methods. We give geohaz
    only the inputs that the source's method uses, and compare the results. Tolerance: 0.06 for a
    magnitude, and 10 % for a repeat time. The sources L03 to L10, NE01 and NE02 are not compared.
    The bundled layer uses the printed values, and not the ones that we work out here.
    """
    table = Compare("source", "method", "magnitude", "recurrence, years")
    for row in printed("ncep1996_table_a1").dropna(subset="method").itertuples():
        knowns = {
            1: {"slip_mmyr": row.slip_rate_mm_yr},
            2: {"slip_mmyr": row.slip_rate_mm_yr, "slip_m": row.slip_m, "scaling": "slip"},
            3: {"recur_yr": row.effective_recurrence_yr},
            4: {"recur_yr": row.effective_recurrence_yr, "slip_m": row.slip_m, "scaling": "slip"},
            5: {"recur_yr": row.effective_recurrence_yr, "mag": row.mag},
        }[row.method]
        plane = {
            "dip": row.dip,
            "top_km": row.top_km,
            "bottom_km": row.top_km + row.width_km * math.sin(math.radians(row.dip)),
        }
        ours = geohaz.read_faults(
            layer([knowns | plane | {"geometry": straight(row.length_km)}])
        ).iloc[0]
        printed_yr, (mag, years) = row.effective_recurrence_yr, by_equations(row)
        size, recurrence = (
            (row.mag, ours["mag"], 0.06),
            (printed_yr, ours["recur_yr"], 0.1 * printed_yr),
        )
        if cause := JUDGED_MAGNITUDE.get(row.code):
            size = Known(row.mag, mag, ours["mag"], 0.005, cause)
        if cause := JUDGED_RECURRENCE.get(row.code):
            recurrence = Known(printed_yr, years, ours["recur_yr"], 0.005 * years, cause)
        table.add(f"{row.code} {row.name}", f"{row.method:g}", size, recurrence)
    return table
