"""The 1989 Loma Prieta and 2014 South Napa earthquakes."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd
import shapely

import geohaz
from geohaz.earth import GEOD
from verification.common import DATA, Table, layer

FOLDER = DATA / "observed"
UNITS = DATA / "sites" / "bay_units_200m.tif"


def loma_prieta() -> tuple[Any, pd.DataFrame]:
    event = json.loads((FOLDER / "loma_prieta_1989_rupture.json").read_text())
    f = {key: value[0] for key, value in event["fault"].items()}
    end = GEOD.fwd(f["ulc_lon"], f["ulc_lat"], f["strike"], 1000 * f["length"])[:2]
    bottom = f["z_tor"] + f["width"] * math.sin(math.radians(f["dip"]))
    plane = {
        "dip": f["dip"],
        "dip_dir": f["strike"] + 90,
        "rake": f["rake"],
        "top_km": f["z_tor"],
        "bottom_km": bottom,
    }
    line = shapely.LineString([(f["ulc_lon"], f["ulc_lat"]), end])
    return layer([plane | {"mag": event["M"], "geometry": line}]), pd.read_csv(
        FOLDER / "loma_prieta_1989_peaks.csv"
    )


def napa() -> tuple[Any, pd.DataFrame]:
    corners = np.loadtxt(FOLDER / "napa_2014_rupture.txt")
    plane = {"mag": 6.0, "top_km": corners[:, 2].min(), "bottom_km": corners[:, 2].max()}
    records = pd.read_csv(FOLDER / "napa_2014_peaks.csv").query(
        "flagged == 0 and n_horizontal == 2"
    )
    records["vs30"] = records["vs30_ngaw2_within_150m"].fillna(records["vs30_shakemap_grid"])
    return layer([plane | {"geometry": shapely.LineString(corners[:2, :2])}]), records


def distances() -> Table:
    """Distances to the Loma Prieta rupture.

    At the 83 stations of the NGA-West2 flatfile, against its published distances. Tolerance: 1 km.
    """
    fault, records = loma_prieta()
    ours, table = (
        geohaz.scenario_at(records[["lon", "lat"]], fault),
        Table(["", "median", "worst"], [], []),
    )
    for name in ("rjb_km", "rrup_km"):
        gap = (ours[name] - records[name]).abs()
        table.rows.append([name[:-3].capitalize(), f"{gap.median():.2f} km", f"{gap.max():.2f} km"])
        table.failures += [str(table.rows[-1])] * bool(gap.max() > 1)
    return table


def summary(errors: pd.Series) -> str:
    low, middle, high = errors.quantile([0.16, 0.5, 0.84])
    return f"{middle:+.2f} ± {(high - low) / 2:.2f}"


def residuals() -> Table:
    """Residuals: ln(recorded / predicted median).

    The median ± half the range from the 16th to the 84th percentile, because a few unflagged Napa
    records are 20 to 100 times too weak and none is left out. Positive is underprediction. All
    three rows of an earthquake use the same stations: those that have a Vs30 and lie on the
    reference unit map, and for South Napa are unflagged. Napa's records are the larger component
    for jb88 and the geometric mean for `ngaw2`. Loma Prieta's are RotD50 for both, which is
    typically a tenth below the larger component, and so lowers jb88's residuals. Loma Prieta is
    among the data that the 2014 models were fitted to; South Napa is not. There is no tolerance.
    """
    table = Table(
        ["earthquake", "model", "stations", "PGA", "PGV", "within 30 km", "PGA there", "PGV there"],
        [],
        [],
    )
    for event, (fault, records) in (("Loma Prieta", loma_prieta()), ("South Napa", napa())):
        places = records[["lon", "lat"]]
        runs = {
            "jb88 on rock": geohaz.scenario_at(places, fault, gmm="jb88"),
            "jb88 with Borcherdt's factors": geohaz.scenario_at(
                places, fault, gmm="jb88", geology=UNITS
            ),
            "ngaw2 with Vs30": geohaz.scenario_at(
                records[["lon", "lat", "vs30"]], fault, gmm="ngaw2"
            ),
        }
        shared = np.all([run["pga_median"].notna() for run in runs.values()], axis=0)
        for model, run in runs.items():
            suffix = "" if event == "Loma Prieta" else "_larger" if "jb88" in model else "_geomean"
            errors = [
                np.log(records[column + suffix] / run[f"{column[:3]}_median"])[shared]
                for column in ("pga_g", "pgv_cms")
            ]
            near = (run["rjb_km"] <= 30)[shared]
            every, close = ([summary(e[m]) for e in errors] for m in (slice(None), near))
            table.rows.append([event, model, shared.sum(), *every, near.sum(), *close])
            table.failures += [f"{event}, {model}: too few stations"] * bool(
                min(e.count() for e in errors) < 50
            )
    return table
