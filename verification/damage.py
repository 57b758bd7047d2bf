"""The screening of damage, beside OpenQuake's and beside FEMA's."""

import numpy as np
import pandas as pd
import shapely
from scipy.stats import spearmanr

import geohaz
from geohaz.atlas import basemap, gazetteer
from geohaz.sites.buildings import LAYER_OF_STATE, STATES
from verification.common import DATA, Table
from verification.official import whole_model

_LEVELS = {"PC": "pre", "MC": "moderate", "HC": "high"}
# The shares of value in an assumed stock of buildings. They were set before any result was seen.
_STOCK = {
    "W1:high": 0.30,
    "W1:moderate": 0.30,
    "W2:moderate": 0.15,
    "RM1L:moderate": 0.07,
    "C2L:moderate": 0.07,
    "PC1:moderate": 0.05,
    "S1L:moderate": 0.04,
    "URML:pre": 0.02,
}


def beside_openquake() -> Table:
    """The chance of damage in 50 years, beside OpenQuake.

    We ran OpenQuake's `classical_damage` on the USGS's official hazard curves for a Vs30 of 760
    m/s. Its fragility curves had a spread (beta) of 0.4. We ran geohaz on the whole `usgs2023`
    model at the same places. The last four columns are states of damage. Each cell is geohaz's
    chance of that damage or worse, divided by OpenQuake's chance.

    A state is in brackets if half of such buildings reach it only at 1 g or more. Its chance then
    depends on the rarest shaking, where hazard curves agree least. Tolerance: 6 %, for the states
    that are not in brackets.
    """
    cases = pd.read_csv(DATA / "damage" / "openquake_classical_damage.csv").query("beta == 0.4")
    curves = pd.read_csv(DATA / "hazard" / "usgs2023_pga_by_source_type.csv")
    places = curves.groupby("site")[["lon", "lat"]].first()
    cases = cases.join(places, on="site").reset_index(drop=True)
    kinds = cases["type"] + ":" + cases["code"].map(_LEVELS)
    sites = cases[["lon", "lat", "occupancy"]].assign(building_type=kinds)
    with whole_model():
        found = pd.concat(
            geohaz.hazard_at(own, preset="usgs2023", layers="damage").set_axis(own.index)
            for _, own in sites.groupby(cases["site"])
        )
    table = Table(["place", "building", *STATES, "loss ratio"])
    for row, case in cases.iterrows():
        cells = []
        for number, (state, layer) in enumerate(LAYER_OF_STATE.items()):
            theirs = sum(case[f"p50_{worse}"] for worse in list(STATES)[number:])
            ratio = found.at[row, layer] / theirs
            if case[f"m_{state}"] < 1:
                table.require(f"{case['site']}, {kinds[row]}, {state}", 1, ratio, 0.06)
            cells.append(f"{ratio:.3f}" if case[f"m_{state}"] < 1 else f"({ratio:.3f})")
        of_loss = found.at[row, "annual_loss_ratio"] / case["annual_loss_ratio"]
        table.rows.append([case["site"], kinds[row], *cells, f"{of_loss:.3f}"])
    return table


def beside_fema() -> Table:
    """Annual loss ratios beside FEMA's National Risk Index.

    FEMA's figure is a county's annual loss to buildings, divided by their value (`ERQK_EALB /
    ERQK_EXPB`). That value includes the contents. Our figure is from `usgs2023`, on a Vs30 of 360
    m/s everywhere. It is the mean over the county's bundled towns, weighted by their people. If a
    county has no bundled town, we take the middle of the county.

    We assumed the same mix of buildings in every county. By value, that mix is:

    - 30 % wood houses built to a high code, and 30 % built to a moderate code.
    - 2 % unreinforced masonry that was built to no code.
    - 15 % W2, 7 % RM1L, 7 % C2L, 5 % PC1 and 4 % S1L, all built to a moderate code.

    We adjusted nothing to match FEMA's figures. This comparison has no tolerance, because its
    purpose is to show how far a screening can be from a full study.
    """
    counties = pd.read_csv(DATA / "damage" / "nri_earthquake_counties.csv")
    theirs = (counties["ERQK_EALB"] / counties["ERQK_EXPB"]).to_numpy()
    sites = pd.concat({name: _places_in(name) for name in counties["county"]}, names=["county"])
    stock = pd.DataFrame({"building_type": list(_STOCK), "share": _STOCK.values()})
    sites = sites.reset_index("county").merge(stock, how="cross")
    found = geohaz.hazard_at(sites, preset="usgs2023", layers="damage", vs30=360)
    weight = found["people"] * found["share"]
    sums = (found["annual_loss_ratio"] * weight).groupby(found["county"]).sum()
    ours = (sums / weight.groupby(found["county"]).sum())[counties["county"]].to_numpy()
    table, ratios = Table(["county", "FEMA", "geohaz", "ratio"]), ours / theirs
    for row in np.argsort(-theirs):
        values = (f"{100 * each[row]:.2g} %" for each in (theirs, ours))
        table.rows.append([counties["county"][row], *values, f"{ratios[row]:.1f}"])
    spread = f"{ratios.min():.1f} to {ratios.max():.1f}; median {np.median(ratios):.1f}"
    order = f"Rank correlation {spearmanr(ours, theirs)[0]:.2f}"
    table.rows.append(["All", order, "", spread])
    return table


def _places_in(county: str) -> pd.DataFrame:
    shape, towns = gazetteer.find_place(f"{county} County, CA").shape, basemap.towns()
    own = towns[shapely.intersects_xy(shape, towns["lon"], towns["lat"])]
    if not len(own):
        middle = shape.point_on_surface()
        return pd.DataFrame({"lon": [middle.x], "lat": middle.y, "people": 1})
    return own[["lon", "lat"]].assign(people=own["population"])
