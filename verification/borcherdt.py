"""Borcherdt, Gibbs and Lajoie (1975)."""

from functools import cache

import numpy as np
import pandas as pd

import geohaz
from verification.common import Compare, Table, layer, printed, straight


@cache
def predicted(fault: str) -> pd.DataFrame:
    """At points that lie each site's printed distance from a straight fault."""
    rows = printed("borcherdt1975_table1")
    sites = pd.DataFrame(
        {"lon": 0.5, "lat": rows[f"{fault}_km"] / 110.574, "amplification": rows["amplification"]}
    )
    return geohaz.intensity_at(sites, layer([{"geometry": straight(111)}]))


def table_1() -> Table:
    """Table 1: intensity at 82 sites, from distance and measured amplification.

    The intensity scale runs from 0 to 4. So we move any printed value that is outside that range to
    the nearer end of the range. geohaz limits its own values in the same way. Tolerance: 0.025.
    """
    table = Compare("ground", "amplification", "increment", "Hayward", "San Andreas")
    east, west = predicted("hayward"), predicted("san_andreas")
    for i, row in printed("borcherdt1975_table1").iterrows():
        published = (
            row["increment"],
            *np.clip([row["intensity_hayward"], row["intensity_san_andreas"]], 0, 4),
        )
        ours = (east["increment"][i], east["intensity"][i], west["intensity"][i])
        table.add(row["unit"], f"{row['amplification']:g}", *zip(published, ours, [0.025] * 3))
    return table


def misfit() -> Table:
    """The misfit to what was observed in 1906, in grades.

    A misfit is the predicted intensity minus the observed one. The paper gives its misfit for 46
    sites, but our copy of its table has only 38 of them. So the reference values here are worked
    out from the paper's printed predictions at those 38 sites. Tolerance: 0.01.
    """
    rows = printed("borcherdt1975_table1")
    theirs, ours = (
        (column - rows["observed_1906"]).dropna()
        for column in (
            rows["intensity_san_andreas"].clip(0, 4),
            predicted("san_andreas")["intensity"],
        )
    )
    table = Compare(
        "",
        "mean",
        "standard deviation",
        "the paper's own mean and standard deviation, for 46 sites",
    )
    for name, a, b, whole in (
        ("difference", theirs, ours, "0.06, 0.73"),
        ("its absolute value", theirs.abs(), ours.abs(), "0.58, 0.43"),
    ):
        table.add(
            name, (round(a.mean(), 3), b.mean(), 0.01), (round(a.std(), 3), b.std(), 0.01), whole
        )
    return table
