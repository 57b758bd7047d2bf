"""The 1989 Loma Prieta and 2014 South Napa earthquakes."""

import json
import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
import rasterio
import shapely

import geohaz
from geohaz.geo.earth import GEOD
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

    We compare geohaz's distances with the published ones, at the 83 stations of the NGA-West2
    database. Tolerance: 1 km.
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


def summary(errors: pd.Series) -> tuple[float, float]:
    low, middle, high = errors.quantile([0.16, 0.5, 0.84])
    return middle, (high - low) / 2


def by_jb88(run: pd.DataFrame, fault: pd.Series, on_units: bool) -> dict[str, pd.Series]:
    """Medians from equation 2A and tables 1 and 1A of Murphy (1992)."""
    factor = np.ones(len(run))
    if on_units:
        with rasterio.open(UNITS) as raster:
            codes = np.ravel(list(raster.sample(zip(run["lon"], run["lat"]))))
        factor = np.array([np.nan, 5.7, 2.5, 1.7, 1.4, 1.0, 0.63])[codes]
    lines = {"pga": (0.49, 0.23, -0.0027, 8), "pgv": (2.17, 0.49, -0.0026, 4)}
    return {
        imt: factor * 10 ** (a + b * (fault["mag"] - 6) + k * r) / r
        for imt, (a, b, k, h) in lines.items()
        for r in [np.hypot(run["rjb_km"], h)]
    }


def by_pygmm(run: pd.DataFrame, fault: pd.Series) -> dict[str, pd.Series]:
    """The mean of the four models' ln medians."""
    import pygmm

    dip, rake = fault.get("dip", 90), fault.get("rake", 180)
    source = {
        "mag": fault["mag"],
        "dip": dip,
        "mechanism": "RS" if 30 < rake < 150 else "SS",
        "depth_tor": fault["top_km"],
        "depth_hyp": (fault["top_km"] + fault["bottom_km"]) / 2,
        "width": (fault["bottom_km"] - fault["top_km"]) / math.sin(math.radians(dip)),
        "region": "california",
        "vs_source": "inferred",
    }
    models = (
        pygmm.AbrahamsonSilvaKamai2014,
        pygmm.BooreStewartSeyhanAtkinson2014,
        pygmm.CampbellBozorgnia2014,
        pygmm.ChiouYoungs2014,
    )
    found = pd.DataFrame(np.nan, run.index, ["pga", "pgv"])
    for site in run.dropna(subset="pga_median").itertuples():
        path = {"dist_jb": site.rjb_km, "dist_rup": site.rrup_km, "dist_y0": site.ry0_km}
        path |= {"dist_x": site.rx_km, "on_hanging_wall": site.rx_km >= 0}
        scenario = pygmm.Scenario(**source, **path, v_s30=site.vs30)
        with warnings.catch_warnings(action="ignore"):  # of stations beyond a model's range
            each = [(m.pga, m.pgv) for m in (model(scenario) for model in models)]
        found.loc[site.Index] = np.exp(np.log(each).mean(axis=0))
    return dict(found.items())


def residuals() -> Table:
    """Residuals: ln(recorded / predicted median).

    A positive residual means that the ground shook harder than the model predicted. Each cell gives
    the median residual. The figure after ± is half of the range from the 16th to the 84th
    percentile. We use percentiles because a few Napa records are 20 to 100 times too weak, and
    would distort a mean. Their publisher has not flagged those records, and we keep them.

    All three rows of an earthquake use the same stations. Those stations have a Vs30, and lie
    within the map of geologic units that we inferred from the USGS's Vs30 map. For South Napa, we
    leave out the stations that are flagged as faulty.

    For South Napa, we compare jb88 with the larger horizontal component, and `ngaw2` with the
    geometric mean of the two. For Loma Prieta we have only RotD50. That is typically a tenth below
    the larger component, so it lowers jb88's residuals. The models of `ngaw2` were fitted to data
    that include Loma Prieta, but not South Napa.

    The tests work out each figure a second time, with the thesis's equation or with pygmm at the
    same distances. The two must agree within 0.01.
    """
    table = Table(
        [
            "earthquake",
            "model",
            "stations",
            "PGA",
            "PGV",
            "stations within 30 km",
            "PGA within 30 km",
            "PGV within 30 km",
        ],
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
            if "jb88" in model:
                others = by_jb88(run, fault.iloc[0], on_units="factors" in model)
            else:
                others = by_pygmm(run, fault.iloc[0])
            row = [event, model]
            for stations in (shared, shared & (run["rjb_km"] <= 30)):
                row.append(stations.sum())
                for imt, column in (("pga", "pga_g"), ("pgv", "pgv_cms")):
                    ours, theirs = (
                        summary(np.log(records[column + suffix] / medians)[stations])
                        for medians in (run[f"{imt}_median"], others[imt])
                    )
                    row.append("{:+.2f} ± {:.2f}".format(*ours))
                    for expected, computed in zip(theirs, ours):
                        table.require(f"{event}, {model}, {imt}", expected, computed, 0.01)
            table.rows.append(row)
    return table
