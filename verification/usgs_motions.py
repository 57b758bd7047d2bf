"""The ground-motion models of the USGS's 2023 model, beside OpenQuake and the USGS's own tests."""

import io
import json
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from geohaz.gmm.base import BranchedModel, MotionInputs
from geohaz.gmm.epistemic import SIDE_SIGMAS, Branches
from geohaz.gmm.levels import measure, period_s
from geohaz.gmm.models import nga_east
from geohaz.gmm.models.nga_east import NgaEast, NgaEastSeeds
from geohaz.gmm.models.nga_east_site import SiteTerm
from geohaz.gmm.predict import inputs_for, predict_branches
from geohaz.gmm.records import Distances, Quake
from geohaz.gmm.registry import named
from geohaz.sites.params import SiteParams
from verification import peers
from verification.common import DATA, ROOT, Table, gaps

SITE_TERM_OF_2018 = SiteTerm(side_sigmas=1, f4mod_weight=0, least_vs30=150, most_g=np.inf)
SITE_TERM_OF_OPENQUAKE = SiteTerm(side_sigmas=1, least_vs30=150, most_g=np.inf)

_OF_USGS = {
    "AM_09_INTERFACE": ("am09", "interface"),
    "ZHAO_06_INTERFACE": ("zhao06-usgs", "interface"),
    "ZHAO_06_SLAB": ("zhao06-usgs", "slab"),
} | {f"{name.upper()}_14": (f"{name}14-usgs", "active") for name in ("ask", "bssa", "cb", "cy")}


def beside_openquake() -> Table:
    """The models of Cascadia and of the stable crust at every period, against OpenQuake 3.26.2.

    The test earthquakes are listed in `verification/openquake/usgs_motions.json`. They span M 4.75
    to 9.3, distances of 7 to 880 km, and Vs30 from 180 to 2,400 m/s. The basin is 4.5 km deep. In
    the table, a model's "spread" is the standard deviation of its median.

    The USGS and OpenQuake apply these models in slightly different ways, so we adjusted each side
    to match the other. For this test, we gave geohaz's NGA-East the same site term as OpenQuake's.
    That term's upper and lower branches lie 1 sigma from its median, and it has no limits on Vs30
    or PGA. We also changed OpenQuake to follow three rules of the USGS:

    - Sediment counts as thin at 0.2 km.
    - The soil's nonlinear effect on PGV is the same as its effect on short-period SA.
    - In Kuehn's model, no basin amplifies more than Seattle's.

    The table gives the worst differences. Tolerance: 1 %.
    """
    reference = json.loads((ROOT / "verification/openquake/usgs_motions.json").read_text())
    table = Table(["model", "region", "case", "measures", "median", "sigma"])

    def add(label: list[str], pairs: dict[str, list[tuple[np.ndarray, Any]]]) -> None:
        each = {imt: [gaps(*pair, 0).max() for pair in both] for imt, both in pairs.items()}
        for imt, its in each.items():
            table.require(", ".join([*label, imt]), 0, max(its), 1)
        worst = [f"{gap:.2f} %" for gap in np.max(list(each.values()), 0)]
        table.rows.append([*label, len(each), *[*worst, ""][:2]])

    for region in ("interface", "slab"):
        for name, cases in reference[region].items():
            for case, theirs in cases.items():
                records = _records(reference, region, z25=4.5 if case == "basin" else np.nan)
                pairs = {}
                for imt, values in theirs.items():
                    ours = predict_branches(named(name, region), measure(imt), *records)
                    low, central, _ = ours.means
                    if case == "spread":
                        pairs[imt] = [(np.exp((central - low) / SIDE_SIGMAS), np.exp(values))]
                    else:
                        medians = np.exp(central), np.exp(values[0])
                        pairs[imt] = [medians, (ours.sigmas[0], values[1])]
                add([name, region, case], pairs)

    model, theirs = NgaEast(SITE_TERM_OF_OPENQUAKE), reference["stable"]
    s = inputs_for(model, *_records(reference, "stable"))
    pairs = {
        f"{name}, {imt}": [(np.exp(_on_hard_rock(name, imt, s)), np.exp(values))]
        for name, by_measure in theirs["rock"].items()
        for imt, values in by_measure.items()
    }
    add(["NGA-East's 17 models of the median and 14 seed models", "stable", "hard rock"], pairs)
    for case, variant, sigma in (("adjusted", 0, 0), ("coastal", 2, 1)):
        pairs = {}
        for imt, (mean, their_sigma) in theirs[case].items():
            ours = model.branches(measure(imt), s)
            medians = np.exp(ours.means.reshape(3, 17, -1)[variant, 0]), np.exp(mean)
            pairs[imt] = [medians, (ours.sigmas[sigma], their_sigma)]
        add(["nga-east", "stable", case], pairs)
    return table


def _on_hard_rock(name: str, imt: str, s: MotionInputs) -> np.ndarray:
    names = [name, "usgs_1"]  # the one formula is only ever evaluated beside some table
    return nga_east.on_hard_rock(names, period_s(measure(imt)), s)[0]


def _records(
    reference: dict[str, Any], region: str, **changes: float
) -> tuple[Quake, Distances, SiteParams]:
    rows = pd.DataFrame(reference["scenarios"][region], columns=reference["fields"])
    rows = rows.assign(rjb=rows["rrup"], rake=0, dip=90, width=10, zhyp=10, z1=np.nan, measured=0)
    quake, distances, site = peers.records(rows.assign(**changes))
    return quake, distances, site | SiteParams.of(zsed_km=rows["zsed"])


def beside_usgs_tests() -> Table:
    """The USGS's forms of the models, against the test values of its own program.

    The USGS's test values are for the 2018 versions of the models. So for this test, NGA-East takes
    the site term of 2018. We compare only the variant of NGA-East that has no adjustments, with its
    branches merged as the USGS's test merges them.

    We leave out slab earthquakes above M 7.8 for Zhao's model, because the 2018 program treated
    them all as M 7.8. We also leave out the rows whose Rrup is less than their depth. The table
    gives the worst differences. Tolerance: 1 %.
    """
    table = Table(["model", "region", "test", "values", "median", "sigma"])
    for test in ("interface", "slab", "basin-amp", "nga-east"):
        for theirs, rows in _usgs_test(test).groupby("model"):
            if test == "nga-east":
                kind = NgaEastSeeds if "SEEDS" in theirs else NgaEast
                model, region = kind(SITE_TERM_OF_2018), "stable"
            elif known := _OF_USGS.get(theirs.removesuffix("_BASIN")):
                model, region = named(*known), known[1]
                rows = rows.query("rrup >= ztor and (mag <= 7.8 or @region != 'slab')")
            else:
                continue
            worst = np.max([*_gaps_by_measure(model, rows)], 0)
            table.rows.append([model.name, region, test, len(rows), *(f"{g:.2f} %" for g in worst)])
            table.require(f"{model.name}, {region}, {test}", 0, worst.max(), 1)
    return table


def _gaps_by_measure(model: Any, rows: pd.DataFrame) -> Iterator[list[float]]:
    for imt, part in rows.groupby("imt"):
        ours = predict_branches(model, measure(imt), *peers.records(part))
        median, sigma = np.exp(ours.means[0]), ours.sigmas[0]
        if isinstance(model, BranchedModel) and "stable" in model.regions:
            median, sigma = _merged_as_in_2018(ours)
        yield [gaps(median, part["median"], 0).max(), gaps(sigma, part["sigma"], 0).max()]


def _merged_as_in_2018(branches: Branches) -> tuple[np.ndarray, np.ndarray]:
    plain = slice(len(branches.means) // 2, None)
    median = np.average(np.exp(branches.means[plain]), 0, branches.mean_weights[plain])
    return median, np.average(branches.sigmas, 0, branches.sigma_weights)


@cache
def usgs_file(ending: str) -> str:
    with zipfile.ZipFile(DATA / "usgs2023" / "nshmp-haz-2022.zip") as archive:
        (name,) = (name for name in archive.namelist() if name.endswith(ending))
        return re.sub(r"\r\n?", "\n", archive.read(name).decode())


def _usgs_test(name: str) -> pd.DataFrame:
    inputs = pd.read_csv(io.StringIO(usgs_file(f"/{name}-inputs.csv")), comment="#")
    text = io.StringIO(usgs_file(f"/{name}-results.csv"))
    results = pd.read_csv(text, names=["key", "median", "sigma"], comment="#")
    results[["row", "model", "imt"]] = results["key"].str.split("-", expand=True)
    rows = results.astype({"row": int}).join(inputs.rename(columns=peers.OF_USGS), on="row")
    rows["ry0"] = np.maximum(rows["rx"], 0) * np.tan(np.radians(20)) + rows["rjb"] / 6
    imt = rows["imt"].str.replace(r"(\d)P", r"\1.", regex=True)
    return rows.assign(imt=imt, measured=rows["vsInf"] == 0)
