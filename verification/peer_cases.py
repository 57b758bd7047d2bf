"""The PEER verification cases, built as fault layers."""

import dataclasses
import math
import re
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
import shapely

import geohaz
from geohaz.gmm.registry import named
from verification.common import DATA, Known, Table, gaps, layer

SET_1 = {"geometry": shapely.LineString([(-122, 38.2248), (-122, 38)]), "scaling": "peer"}
SET_2 = {"geometry": shapely.LineString([(-65, 0.38221), (-65, -0.38221)]), "scaling": "peer"}
VERTICAL = {"rake": 0, "bottom_km": 12}
REVERSE = {"rake": 90, "top_km": 1, "bottom_km": 12, "dip_dir": "W"}
FAULT_1, FAULT_2 = SET_1 | VERTICAL, SET_1 | REVERSE | {"dip": 60}
M6 = {"mfd": "floating", "mag": 6.0, "slip_mmyr": 2}
MEDIANS = {"gmm": "sadigh97", "truncation": 0, "mag_step": 0.01}

_STEPPED = (
    "The USGS's grid does not reach the area's edge. The case is within its tolerance if geohaz "
    "uses the outline of that grid"
)
_TAPER = (
    "The USGS tapers ASK14's hanging wall by Rjb, and geohaz by Ry0. The case is within its "
    "tolerance if geohaz uses the USGS's taper"
)
# The points outside the tolerance, by site and level: with our annual probability.
KNOWN = {
    "Set1-Case11": (_STEPPED, {(3, 0.15): 2.945e-4, (3, 0.2): 1.574e-4}),
    "Set2-Case3a": (
        _TAPER,
        {(4, 0.4): 2.221e-3, (5, 0.2): 2.221e-3}
        | {
            (6, 0.2): 1.003e-3,
            (6, 0.25): 5.859e-4,
            (6, 0.3): 2.985e-4,
            (6, 0.35): 8.56e-5,
            (6, 0.4): 0,
        },
    ),
}


class AskByRjb(geohaz.GroundMotionModel):
    """ASK14 with the hanging-wall taper of its equation 15b, for codes that have no Ry0."""

    name, inputs = "ask14-rjb", (*named("ask14").inputs, "rjb")

    def evaluate(self, imt: str, s: Any) -> Any:
        ry0 = np.maximum(s.rx, 0) * math.tan(math.radians(20)) + s.rjb / 6
        return named("ask14").evaluate(imt, dataclasses.replace(s, ry0=ry0))


class FixedSigma(geohaz.GroundMotionModel):
    """CY14's median with a sigma of its own."""

    inputs = named("cy14").inputs

    def __init__(self, sigma: float) -> None:
        self.name, self.sigma = f"cy14-{sigma:g}", sigma

    def evaluate(self, imt: str, s: Any) -> Any:
        return named("cy14").evaluate(imt, s)[0], self.sigma


def staircase(area: shapely.Polygon, step: float) -> shapely.Polygon:
    """The cells of a grid whose centres lie in an area."""
    x, y = np.meshgrid(np.arange(-124, -120, step), np.arange(36, 40, step))
    x, y, half = x[(inside := shapely.contains_xy(area, x, y))], y[inside], step / 2
    return shapely.union_all(shapely.box(x - half, y - half, x + half, y + half), grid_size=1e-6)


def definitions() -> dict[str, tuple[list[dict[str, Any]], dict[str, Any]]]:
    """Rates for a single magnitude come from the slip rate; the others are the cases' own."""
    bell = np.diff([NormalDist(6.2, 0.25).cdf(m) for m in np.linspace(5, 6.5, 151)])
    normal = [
        FAULT_1 | M6 | {"mag": 5.005 + i / 100, "recur_yr": bell.sum() / (0.007758 * p)}
        for i, p in enumerate(bell)
    ]
    outline = pd.read_csv(DATA / "peer" / "area_polygons.csv").query("source == 'Area Source 1'")
    area = {
        "geometry": shapely.Polygon(outline[["lon", "lat"]].to_numpy()),
        "mfd": "gr",
        "mag": 6.5,
        "rake": 0,
        "scaling": "point",
        "name": "area",
    }
    scatter = {"gmm": "sadigh97", "truncation": "inf", "mag_step": 0.01}
    found = {
        "Set1-Case1": ([FAULT_1 | {"mag": 6.5, "slip_mmyr": 2}], MEDIANS),
        "Set1-Case2": ([FAULT_1 | M6], MEDIANS | {"rupture_step": 0.02}),
        "Set1-Case4": ([FAULT_2 | M6], MEDIANS | {"rupture_step": 0.02}),
        "Set1-Case5": (
            [FAULT_1 | {"mfd": "gr", "mag": 6.5, "recur_yr": 1 / 0.04068}],
            MEDIANS | {"rupture_step": 0.1},
        ),
        "Set1-Case6": (normal, MEDIANS | {"rupture_step": 0.1}),
        "Set1-Case7": (
            [FAULT_1 | {"mfd": "yc85", "mag": 6.45, "recur_yr": 1 / 0.011616}],
            MEDIANS | {"rupture_step": 0.1},
        ),
        "Set1-Case10": (
            [area | {"hypo_km": 5, "recur_yr": 1 / 0.0395}],
            scatter | {"rupture_step": 0.5},
        ),
        "Set1-Case11": (
            [area | {"hypo_km": z, "recur_yr": 6 / 0.0395} for z in range(5, 11)],
            scatter | {"rupture_step": 0.5},
        ),
    }
    for letter, cut in zip("abc", ("inf", 2, 3)):
        found[f"Set1-Case8{letter}"] = (
            [FAULT_1 | M6],
            scatter | {"truncation": cut, "rupture_step": 0.1},
        )
    for letter, gmm in zip("abcd", ("ask14", "bssa14", "cb14", "cy14")):
        site = {"gmm": gmm, "vs30_measured": True, "z1_km": 0.048, "z25_km": 0.607}
        long = SET_2 | VERTICAL | {"mfd": "gr", "mag": 7.0, "recur_yr": 1 / 0.071408}
        found[f"Set2-Case2{letter}"] = (
            [long],
            site | {"truncation": "inf", "mag_step": 0.05, "rupture_step": 0.5},
        )
        dipping = SET_2 | REVERSE | M6 | {"dip": 45, "mag": 7.0}
        found[f"Set2-Case3{letter}"] = ([dipping], site | {"truncation": 0, "rupture_step": 0.02})
    short = FAULT_1 | M6 | {"geometry": shapely.LineString([(-65, 0.1124), (-65, -0.1124)])}
    found["Set2-Case4a"] = (
        [short | {"bottom_km": 30}],
        site | {"truncation": 0, "rupture_step": 0.05},
    )
    for letter, sigmas in (("a", [0.65]), ("b", [1.2 * 0.65, 0.8 * 0.65])):
        gmm = [FixedSigma(sigma) for sigma in sigmas]
        found[f"Set2-Case5{letter}"] = (
            [short],
            site | {"gmm": gmm, "truncation": "inf", "rupture_step": 0.1},
        )
    rows, options = found["Set1-Case11"]
    steps = staircase(area["geometry"], 0.02)
    found["Set1-Case11 on the USGS grid"] = ([row | {"geometry": steps} for row in rows], options)
    rows, options = found["Set2-Case3a"]
    found["Set2-Case3a with the USGS taper"] = (rows, options | {"gmm": AskByRjb()})
    return found


def at_sites(sites: pd.DataFrame, faults: Any, **options: Any) -> np.ndarray:
    return geohaz.hazard_at(sites, faults, **options).filter(like="probability").to_numpy()


def from_maps(sites: pd.DataFrame, faults: Any, **options: Any) -> np.ndarray:
    """Each site is the centre of a cell, in a map of its own that is 4 km across."""
    found = []
    for lon, lat in sites.to_numpy():
        crs = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +x_0=12850 +y_0=12850 +datum=WGS84"
        bounds = (lon - 0.02, lat - 0.02, lon + 0.02, lat + 0.02)
        result = geohaz.hazard_map(faults, bounds=bounds, cell="100m", crs=crs, **options)
        col, row = ~result.transform * (12850, 12850)
        found.append([values[int(row), int(col)] for values in result.values()])
    return np.array(found, float)


def run(
    case: str, rows: list[dict[str, Any]], options: dict[str, Any], route: Callable[..., np.ndarray]
) -> pd.DataFrame:
    """The case's expected curves, with ours beside them."""
    expected = pd.read_csv(DATA / "peer" / "expected_nshmp_haz.csv")
    expected = expected[expected["case"] == case.split()[0]]
    sites = expected.drop_duplicates("site")[["lon", "lat"]]
    levels = [f"{g}g" for g in expected["pga_g"].unique()]

    def rates(**changes: Any) -> np.ndarray:
        chances = route(sites, layer(rows), exceed=levels, years=1, **options | changes)
        return -np.log1p(-chances.ravel())

    if options["truncation"] in (2, 3):
        # One-sided truncation, from the two that geohaz has: see `cases`.
        tail, whole = NormalDist().cdf(-options["truncation"]), rates(truncation="inf")
        total = 1 / geohaz.read_faults(layer(rows))["recur_yr"][0]
        both = rates() * (1 - 2 * tail)
        ours = np.maximum(both, whole - tail * total) / (1 - tail)
    else:
        ours = rates()
    return expected.assign(ours=-np.expm1(-ours))


def cases() -> Table:
    """The PEER cases, against the curves of USGS nshmp-haz.

    The differences are in the annual probability, wherever the expected probability is above
    0.0001. For a case with scatter, the tolerance is 3 %. For a case without scatter, it is 1 % for
    the median difference and 10 % for the worst.

    In cases 8b and 8c, the USGS cuts off only the upper tail of the scatter, but geohaz cuts off
    both tails. So we convert our curves to a cut of one tail before comparing them. Many cases have
    a steady difference of 0.2 or 0.6 %. The cause is that the cases treat the Earth as a sphere,
    and their faults are that much shorter on the real Earth.

    Two cases have points outside the tolerance. Each of those cases is within the tolerance if we
    remove the cause of the difference:

    - In case 11, the site is on the edge of an area source. The USGS fills that area with a grid of
      0.02°, whose stepped outline does not quite reach the site.
    - In case 3a, the USGS fades ASK14's hanging-wall term with Rjb (the paper's equation 15b).
      geohaz uses Ry0 (equation 15a), as OpenQuake does. So our medians at sites 4 and 5, beside the
      fault, each exceed one more level of PGA than the USGS's medians do. Five of our points are
      lower at site 6, which is beyond the fault's end.

    We did not run case 3 of set 1, because geohaz has no scatter in the area of a rupture. We did
    not run case 4b of set 2, because geohaz has no triangular distribution of depths. The USGS
    gives no curves for some other cases, such as case 9 of set 1 and case 1 of set 2.
    """
    return compare(definitions(), at_sites)


def on_maps() -> Table:
    """Some PEER cases as maps.

    These are the same cases, with the same tolerances. Here geohaz makes a map with 100 m cells,
    and we read each site's value from that map. So this table tests the short cuts that maps take.
    """
    chosen = ("Set1-Case1", "Set1-Case8a", "Set1-Case10", "Set2-Case2b", "Set2-Case5a")
    return compare({case: definitions()[case] for case in chosen}, from_maps)


def compare(defined: dict[str, Any], route: Callable[..., np.ndarray]) -> Table:
    table = Table(["case", "scatter", "points", "median", "worst", "at", "known differences"])
    for case in sorted(
        defined, key=lambda case: (case[:4], int(re.findall(r"\d+", case)[1]), case)
    ):
        rows, options = defined[case]
        scatter, (cause, pins) = options["truncation"] != 0, KNOWN.get(case, ("", {}))
        every = run(case, rows, options, route)
        for point in every.itertuples():
            what = f"{case}, site {point.site}, {point.pga_g:g} g"
            if (pin := pins.get((point.site, point.pga_g))) is not None:
                table.exempt(what, Known(point.annual_poe, pin, point.ours, 0.005 * pin, cause))
            elif point.annual_poe > 1e-4:
                share = 0.03 if scatter else 0.1
                table.require(what, point.annual_poe, point.ours, share * point.annual_poe)
            else:
                table.require(what, 0, point.ours, 2e-4)
        found = every.query("annual_poe > 1e-4")
        gap = gaps(found["ours"], found["annual_poe"], 0)
        table.require(f"{case}, median difference", 0, np.median(gap), 1)
        worst = found.iloc[gap.argmax()]
        figures = (
            f"{np.median(gap):.2f} %",
            f"{gap.max():.2f} %",
            f"site {worst['site']}, {worst['pga_g']:g} g",
        )
        table.rows.append([case, "yes" if scatter else "no", len(gap), *figures, len(pins) or ""])
    return table
