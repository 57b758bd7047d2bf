"""Other people's implementations."""

import json
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

import geohaz
from geohaz.gmm.levels import measure
from geohaz.gmm.predict import predict
from geohaz.gmm.records import Distances, Quake
from geohaz.gmm.registry import named
from geohaz.gmm.tree import GmmTree
from geohaz.sites.params import SiteParams
from verification.common import DATA, ROOT, Table, gaps

NGAW2 = ("ask14", "bssa14", "cb14", "cy14")

OF_USGS = {"Mw": "mag", "rjB": "rjb", "rRup": "rrup", "rX": "rx", "zTop": "ztor", "zHyp": "zhyp"}
OF_USGS |= {"z1p0": "z1", "z2p5": "z25"}


def scenarios() -> pd.DataFrame:
    """Both reference tables in our terms, for California and for a known mechanism."""
    usgs = pd.read_csv(DATA / "gmm" / "ngaw2_usgs.csv").dropna(subset="rake")
    usgs = usgs.rename(columns=OF_USGS)
    usgs = usgs.assign(
        table="USGS",
        measured=usgs["vsInf"] == 0,
        ry0=np.nan,
        imt=usgs["imt"].str.replace(r"(\d)P", r"\1.", regex=True),
    )
    sheet = pd.read_csv(DATA / "gmm" / "ngaw2_peer_spreadsheet.csv").query(
        "region in ('global', 'california') and mechanism != 'U'"
    )
    names = {
        "dist_jb": "rjb",
        "dist_rup": "rrup",
        "dist_y0": "ry0",
        "depth_tor": "ztor",
        "depth_hyp": "zhyp",
        "depth_1_0": "z1",
        "depth_2_5": "z25",
        "v_s30": "vs30",
    }
    sheet = sheet.rename(columns=names).assign(
        table="PEER spreadsheet",
        measured=sheet["vs_source"] == "measured",
        rake=sheet["mechanism"].map({"SS": 0, "RS": 90, "NS": -90}),
        rx=sheet["dist_x"].abs() * np.where(sheet["on_hanging_wall"], 1, -1),
    )
    both = pd.concat([usgs, sheet], ignore_index=True)
    return both.assign(model=both["model"].map(lambda name: re.sub("_", "", name).lower()))


def motion_tables() -> Table:
    """The NGA-West2 models against the PEER spreadsheet and the USGS tables.

    We compare every row of those tables that is for California and states its kind of slip. A
    model's formula changes at certain values of magnitude, Vs30 and depth. The USGS's rows test
    both sides of each such value.

    ASK14 fades its hanging-wall term with either Ry0 or Rjb. geohaz uses Ry0, but these tables use
    Rjb (the paper's equation 15b). So if a row has no Ry0, we give geohaz the Ry0 at which the two
    forms agree. The table gives the worst differences. Tolerance: 1 %.
    """
    rows = scenarios()
    rows["ry0"] = rows["ry0"].fillna(
        np.maximum(rows["rx"], 0) * np.tan(np.radians(20)) + rows["rjb"] / 6
    )
    table = Table(["model", "table", "values", "median", "sigma"], [], [])
    for (name, source), group in rows[rows["model"].isin(NGAW2)].groupby(["model", "table"]):
        worst = np.zeros(2)
        for imt, part in group.groupby("imt"):
            mean, sigma = predict(named(name), measure(imt), *records(part))
            worst = np.maximum(
                worst,
                [
                    gaps(np.exp(mean), part["median"], 0).max(),
                    gaps(sigma, part["sigma_ln"], 0).max(),
                ],
            )
        table.rows.append([name, source, len(group), *(f"{gap:.3f} %" for gap in worst)])
        table.failures += [f"{name} against {source}: {worst}"] * bool(worst.max() > 1)
    return table


def subduction_tables() -> Table:
    """The subduction models against the USGS tables.

    The USGS puts an interface's hypocentre at a depth of 20 km. For a slab, it uses the depth of
    the rupture's top as the hypocentre's depth, and Rrup as the hypocentre's distance. We give
    geohaz's models the same values.

    We leave out the rows whose Rrup is less than their depth, because no real site can be that
    near. We also leave out three things in which the USGS departs from Zhao's paper. The comparison
    with OpenQuake, above, covers all three:

    - The hardest and the softest class of ground.
    - Slab earthquakes above M 7.8.
    - The interface's sigma.

    The table gives the worst differences. Tolerance: 1 %.
    """
    table = Table(["model", "region", "values", "median", "sigma"])
    for region in ("interface", "slab"):
        rows = pd.read_csv(DATA / "gmm" / f"{region}_usgs.csv").rename(columns=OF_USGS)
        rows = rows.assign(measured=0, imt=rows["imt"].str.replace(r"(\d)P", r"\1.", regex=True))
        rows["zhyp"] = rows["ztor"] if region == "slab" else 20
        rows = rows.query("rrup >= ztor")
        rows["repi"] = np.sqrt(np.maximum(rows["rrup"] ** 2 - rows["zhyp"] ** 2, 0))
        for theirs, group in rows.groupby("model"):
            name, worst = "zhao06" if "ZHAO" in theirs else "bchydro16", np.zeros(2)
            if name == "zhao06":
                group = group.query("200 < vs30 <= 1100 and (mag <= 7.8 or @region != 'slab')")
            for imt, part in group.groupby("imt"):
                mean, sigma = predict(named(name, region), measure(imt), *records(part))
                gap = gaps(np.exp(mean), part["median_g"], 0), gaps(sigma, part["sigma"], 0)
                worst = np.maximum(worst, np.max(gap, axis=1))
            if (name, region) == ("zhao06", "interface"):
                worst = worst[:1]
            cells = [f"{gap:.3f} %" for gap in worst]
            table.rows.append([name, region, len(group), *[*cells, ""][:2]])
            table.require(f"{name}, {region}", 0, worst.max(), 1)
    return table


def records(rows: pd.DataFrame) -> tuple[Quake, Distances, SiteParams]:
    def columns(names: Sequence[str]) -> dict[str, np.ndarray]:
        return {name: rows[name].to_numpy(np.float32) for name in names}

    soil = SiteParams.of(
        amplification=1,
        vs30=rows["vs30"],
        z1_km=rows["z1"],
        z25_km=rows["z25"],
        vs30_measured=rows["measured"],
        backarc=rows.get("backarc", 0),
    )
    return (
        Quake(**columns(Quake._fields)),
        Distances(**columns([n for n in Distances._fields if n in rows])),
        soil,
    )


def every_period() -> Table:
    """Every ground-motion model at every period, against OpenQuake 3.26.2.

    Nine test earthquakes are listed in `verification/openquake/motions.json`. They span M 4.4 to
    8.2, distances of 0 to 280 km, and Vs30 from 190 to 1,400 m/s. They include strike-slip, reverse
    and normal faults, and sites on both sides of a dipping fault. Six more earthquakes test the
    models of subduction zones and stable crust. Those reach M 9.2, a distance of 600 km, a depth of
    133 km, a Vs30 of 2,100 m/s, and the back arc.

    Neither OpenQuake nor pygmm has `jb88`, so the tests compare that model with the thesis's
    equation. The table gives the worst differences. Tolerance: 1 %.
    """
    reference = json.loads((ROOT / "verification" / "openquake" / "motions.json").read_text())
    given = pd.DataFrame(reference["scenarios"], columns=reference["fields"])
    table = Table(["model", "region", "measures", "median", "sigma"])
    for name, by_measure in reference["results"].items():
        worst, (model,) = np.zeros(2), GmmTree.parse(name).models
        for imt, theirs in by_measure.items():
            mean, sigma = predict(model, measure(imt), *records(given[: len(theirs["sigma"])]))
            gap = [
                gaps(np.exp(mean), np.exp(theirs["ln_median"]), 0).max(),
                gaps(sigma, theirs["sigma"], 0).max(),
            ]
            worst = np.maximum(worst, gap)
            table.require(f"{name}, {imt}", 0, max(gap), 1)
        if name != "SadighEtAl1997":  # OpenQuake's has only the periods of the soil's table
            table.require(f"{name}, measures", len(model.by_period), len(by_measure), 0)
        table.rows.append(
            [model.name, model.regions[0], len(by_measure), *(f"{gap:.3f} %" for gap in worst)]
        )
    return table


def openquake() -> Table:
    """OpenQuake 3.26.2.

    Both programs read the NRML files in `verification/openquake`. Those files hold these sources:

    - Three faults that break whole. One is bent and dips, one is bent and vertical, and one does
      not reach the surface.
    - A dipping fault with floating ruptures.
    - An area source and a point source.

    There are 40 sites, on Vs30 of 760 and 300 m/s. Each has two levels of PGA, of PGV and of SA(1
    s). The differences are in the 50-year probability, wherever OpenQuake's is above 0.001.
    Tolerance: 0.5 % for the median difference, and 4 % for the worst.
    """
    folder = ROOT / "verification" / "openquake"
    reference = json.loads((folder / "reference.json").read_text())
    sites = pd.DataFrame(reference["sites"], columns=["lon", "lat", "vs30", "z1_km", "z25_km"])
    levels = [
        f"{imt}:{x}{'cm/s' if imt == 'PGV' else 'g'}"
        for imt, xs in reference["levels"].items()
        for x in xs
    ]
    table = Table(["sources", "OpenQuake's mesh", "model", "values", "median", "worst"], [], [])
    for case, by_model in reference["results"].items():
        for name, theirs in by_model.items():
            ours = geohaz.hazard_at(sites, folder / f"{case}.xml", gmm=name, exceed=levels)
            gap = gaps(ours.filter(like="probability"), theirs, 0.001)
            table.rows.append(
                [
                    case,
                    f"{reference['mesh_km'][case]} km",
                    name,
                    len(gap),
                    f"{np.median(gap):.2f} %",
                    f"{gap.max():.2f} %",
                ]
            )
            table.failures += [str(table.rows[-1])] * bool(np.median(gap) > 0.5 or gap.max() > 4)
    return table


def san_francisco() -> Table:
    """San Francisco beside the earlier USGS models.

    The values are in g, on rock, at 37.75 N, 122.4 W. The USGS's curves come from tests of its 2008
    to 2018 models, and are not the official maps. Those models have other sources than the model of
    2023. So this table checks only that our values are of about the right size. Tolerance:
    `usgs2023` must be within 15 % of the 2018 model.
    """
    curves = pd.read_csv(DATA / "hazard" / "san_francisco_curves.csv").query("annual_rate > 0")
    wanted = [(imt, period) for imt in ("PGA", "SA(0.2)", "SA(1.0)") for period in (475, 2475)]
    found = {}
    for year, model in curves.groupby("nshm"):
        logs = {
            imt: np.log(c[["annual_rate", "level_g"]].to_numpy()[::-1].T)
            for imt, c in model.groupby("imt")
        }
        found[f"USGS {year}"] = [
            np.exp(np.interp(-np.log(period), *logs[imt])) for imt, period in wanted
        ]
    for preset in ("usgs2023", "nshm2023"):
        ours = geohaz.hazard_at(
            [(-122.4, 37.75)],
            preset=preset,
            vs30=760,
            return_period=[475, 2475],
            imt=["pga", "sa0.2", "sa1.0"],
        )
        found[f"`{preset}`"] = [ours[f"{measure(imt)}_{period}yr"][0] for imt, period in wanted]
    gap = gaps(found["`usgs2023`"], found["USGS 2018"], 0)
    rows = [[label, *(f"{g:.3f}" for g in values)] for label, values in found.items()]
    return Table(
        ["", *(f"{imt}, {period} years" for imt, period in wanted)],
        rows,
        [f"differences of {gap} %"] * bool(gap.max() > 15),
    )
