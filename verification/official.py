"""The `usgs2023` preset beside the USGS's own results."""

import numpy as np
import pandas as pd

import geohaz
from geohaz.explain.usgs_model import AGREEMENT_PERCENT
from verification.common import DATA, Table

OAKLAND = (-122.25, 37.8)
_LAYERS = {"FaultSystem": "nshm2023-faults", "Grid": "nshm2023-grid"}
_SHOWN_G = (0.0118, 0.0597, 0.134, 0.302, 0.68, 1.02)


def oakland() -> Table:
    """Oakland's PGA beside the USGS 2023 model.

    In g on Vs30 760, at 37.8 N, 122.25 W. The official figures are from the USGS hazard service
    (nshm-conus 6.2.0) and count all its sources; ours are of release 6.0.0. Tolerance: 3 %.
    """
    found = geohaz.hazard_at([OAKLAND], preset="usgs2023", return_period=[475, 2475]).iloc[0]
    table = Table(["return period", "USGS", "`usgs2023`", "difference"])
    for years, official in ((475, 0.601), (2475, 1.042)):
        ours = found[f"pga_{years}yr"]
        table.rows.append(
            [f"{years:,} years", official, f"{ours:.3f}", f"{ours / official - 1:+.1%}"]
        )
        table.require(f"PGA at {years} years", official, ours, 0.03 * official)
    return table


def by_source_type() -> Table:
    """The fault system and the grid, each beside the USGS 2023 model.

    How far `usgs2023` is from the official annual rate of exceeding a PGA on Vs30 760. The worst is
    over all 16 official levels from 0.002 to 1.02 g. Each part is taken alone, because errors in
    the two can cancel; that also allows Portland and Seattle, whose totals need Cascadia. Nothing
    was fitted to these values. Tolerance: 6 %.
    """
    official = pd.read_csv(DATA / "hazard" / "usgs2023_pga_by_source_type.csv")
    official = official[official["component"].isin(list(_LAYERS)) & (official["pga_g"] <= 1.02)]
    table = Table(["part", "city", *(f"{g:g} g" for g in _SHOWN_G), "worst"])
    for (component, city), rows in official.groupby(["component", "site"]):
        chances = geohaz.hazard_at(
            rows[["lon", "lat"]][:1],
            _LAYERS[component],
            preset="usgs2023",
            years=1,
            exceed=[f"{g}g" for g in rows["pga_g"]],
            allow_incomplete=True,
        ).filter(like="probability")
        rates = -np.log1p(-chances.to_numpy()[0])
        gaps = pd.Series(100 * (rates / rows["annual_rate"].to_numpy() - 1), rows["pga_g"])
        shown = (f"{gaps[g]:+.1f} %" for g in (*_SHOWN_G, gaps.abs().idxmax()))
        table.rows.append([f"`{_LAYERS[component]}`", city, *shown])
        table.require(f"{component} at {city}", 0, gaps.abs().max(), AGREEMENT_PERCENT)
    return table
