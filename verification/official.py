"""The `usgs2023` preset beside the USGS's own results."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np
import pandas as pd

import geohaz
from geohaz.explain.usgs_model import PGA_PERCENT
from geohaz.io.read.nshm import totals
from geohaz.io.read.nshm.model import fetched
from geohaz.messages.notes import taking_notes
from geohaz.messages.progress import Meter
from geohaz.runs.at_sites import SiteInputs, hazard_of
from geohaz.sources.kinds.tiled import TiledFault
from geohaz.sources.source import Source
from verification.common import DATA, Known, Table

OAKLAND = (-122.25, 37.8)
AGREEMENT_PERCENT = 6
_LAYERS = {"FaultSystem": "nshm2023-faults", "Grid": "nshm2023-grid"}
_TYPES = {"stable-grid": "Grid", "slab-grid": "Slab", "zone": "Zone"}
_OF_CASCADIA = {"Interface": (1, 1.04), "FaultCluster": (1, 1.04), "Slab": (1, 1.01)}
_OF_THE_EAST = {"FaultCluster": (0.99, 1.01), "Zone": (0.99, 1.01), "Fault": (0.98, 1.01)}
_OF_THE_EAST |= {"Grid": (1, 1.04), "Total": (1, 1.04)}
_EXPECTED_AT = {
    ("Slab", "Seattle"): (1, 1.04),
    ("Fault", "Memphis"): (0.98, 1.18),
    ("Fault", "Central Nebraska"): (0.52, 1.01),
}
_PINNED = {
    ("Fault", "Central Nebraska"): (
        1.072,
        "The test copy's Cheraw fault is 15 % too frequent, which shows at the lowest levels.",
    ),
    ("Interface", "Oakland"): (
        1.075,
        "This is at 0.2 g, 300 km away, where a kilometre changes the rate by 4 %. The USGS "
        "treats the Earth as a sphere, which makes that distance half a kilometre longer. Every "
        "lower level is within the tolerance.",
    ),
}
_SHOWN_G = (0.0118, 0.0597, 0.134, 0.302, 0.68, 1.02)


def oakland() -> Table:
    """Oakland's PGA beside the USGS 2023 model.

    The values are in g, on a Vs30 of 760 m/s, at 37.8 N, 122.25 W. The official values are from the
    USGS's hazard service, and count all the sources of release 6.2.0. Ours use only the bundled
    sources, which are from release 6.0.0. Tolerance: 3 %.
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

    The table shows how far `usgs2023` is from the official annual rate of exceeding a PGA, on a
    Vs30 of 760 m/s. The worst difference is taken over all 16 official levels from 0.002 to 1.02 g.

    We compare the faults and the grid separately, because an error in one could hide an error in
    the other. Comparing them separately also lets us use Portland and Seattle, where a total would
    need Cascadia too. We adjusted nothing to match these values. Tolerance: 6 %.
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


@cache
def _own_cache() -> TemporaryDirectory[str]:
    return TemporaryDirectory()


@contextmanager
def whole_model() -> Iterator[Path]:
    """Within this, `usgs2023` is the whole model, from the test copy of its release."""
    with mock.patch.dict(os.environ, GEOHAZ_CACHE=_own_cache().name):
        is_new = not any(Path(_own_cache().name).iterdir())
        copy = DATA / "usgs2023" / "nshm-conus-rebuilt.zip"
        yield geohaz.download("nshm-conus", str(copy) if is_new else None)


def _official_curves() -> pd.DataFrame:
    files = ("hazard/usgs2023_pga_by_source_type.csv", "usgs2023/pga_east_by_source_type.csv")
    curves = pd.concat([pd.read_csv(DATA / name) for name in files])
    sediment = pd.read_csv(DATA / "usgs2023" / "site_values.csv", index_col="site")["zsed_km"]
    return curves.assign(zsed_km=curves["site"].map(sediment))


def totals_of_the_whole() -> Table:
    """The whole model's PGA beside the USGS 2023 model.

    The values are in g, on a Vs30 of 760 m/s. The table has every place for which we have the
    official curves of release 6.2.0.

    We could not get a copy of that release, so we made a test copy. We started from the USGS's beta
    version, and applied those changes of 6.2.0 that others have published. The test copy has no
    maps of the ground. So we give each place the official thickness of its sediment, and Seattle
    has no basin. We adjusted nothing to match these values. Tolerance: 3 %.
    """
    table = Table(["place", "475 years: USGS", "ours", "2,475 years: USGS", "ours"])
    for name, rows in _official_curves().query("component == 'Total'").groupby("site"):
        place = rows[["lon", "lat", "zsed_km"]][:1]
        with whole_model():
            found = geohaz.hazard_at(place, preset="usgs2023", return_period=[475, 2475]).iloc[0]
        ln_rate, ln_g = np.log(
            rows.query("annual_rate > 0")[["annual_rate", "pga_g"]][::-1].T.values
        )
        table.rows.append([name])
        for years in (475, 2475):
            official, ours = (
                np.exp(np.interp(-np.log(years), ln_rate, ln_g)),
                found[f"pga_{years}yr"],
            )
            table.rows[-1] += [f"{official:.3f}", f"{ours:.3f} ({ours / official - 1:+.1%})"]
            table.require(f"{name}, {years} years", official, ours, PGA_PERCENT / 100 * official)
    return table


def types_of_the_whole() -> Table:
    """Each type of source in the whole model, beside the USGS 2023 model.

    We divide our annual rate by the official one, at each level of PGA up to 1.02 g. The table
    gives the least and the greatest of those ratios. The Vs30 is 760 m/s, and we leave out any
    level whose official rate is below once in a million years.

    We use our test copy of the USGS's model, which the section above describes. That copy's Cheraw
    and Eastern Rift Margin faults differ from those of 6.2.0, and it has no Seattle basin. So the
    ratios are not expected to be 1. A separate program, given the same sources and rules, got the
    ranges in the column "expected". Tolerance: a ratio may lie up to 0.02 outside that range.
    """
    curves = _official_curves().query("pga_g <= 1.02 and annual_rate > 1e-6")
    table = Table(["type", "place", "least", "greatest", "expected"])
    for (component, name), rows in curves.groupby(["component", "site"]):
        of_region = _OF_CASCADIA if rows["lon"].iloc[0] < -110 else _OF_THE_EAST
        if (expected := of_region.get(component)) is None:
            continue
        low, high = _EXPECTED_AT.get((component, name), expected)
        ratios = _rates_of(component, rows) / rows["annual_rate"].to_numpy()
        ends = ratios.min(), ratios.max()
        table.rows.append([component, name, *(f"{x:.3f}" for x in ends), f"{low:g} to {high:g}"])
        if pinned := _PINNED.get((component, name)):
            table.exempt(
                f"{component} at {name}, greatest",
                Known(high, pinned[0], ends[1], 0.005, pinned[1]),
            )
            ends = ends[0], ends[0]
        for ratio in ends:
            table.require(
                f"{component} at {name}", (low + high) / 2, ratio, (high - low) / 2 + 0.02
            )
    return table


def _rates_of(component: str, rows: pd.DataFrame) -> np.ndarray:
    options = {"preset": "usgs2023", "years": 1, "exceed": [f"{g}g" for g in rows["pga_g"]]}
    with whole_model(), taking_notes() as notes:
        inputs = SiteInputs.read(rows[["lon", "lat", "zsed_km"]][:1], options, notes)
        sources = [part for source in inputs.sources for part in _of_type(component, source)]
        chances = hazard_of(replace(inputs, sources=sources), Meter(None))[0]
    return -np.log1p(-chances.filter(like="probability").to_numpy()[0])


def _of_type(component: str, source: Source) -> list[Source]:
    """Return the part of a source that the USGS counts as one of its types."""
    if component == "Total" or _TYPES.get(source.kind) == component:
        return [source]
    if not isinstance(source, TiledFault):
        return []
    model, alone = source.model, "Interface" if source.region == "interface" else "Fault"
    is_kept = model.is_clustered if component == "FaultCluster" else ~model.is_clustered
    if component not in ("FaultCluster", alone) or not is_kept.any():
        return []
    ruptures = model.ruptures._replace(rate=model.ruptures.rate * is_kept)
    return [replace(source, model=replace(model, ruptures=ruptures))]


def published_totals() -> Table:
    """The total rates of the test copy's sources, beside those that the USGS publishes for 6.2.0.

    `geohaz download nshm-conus` makes this same comparison on the real release. If a total differs
    by over 2 %, the results near that source get a caveat. We know of two differences in the test
    copy. One is its Cheraw fault. The other is in some branches of its grid, which have a quarter
    of the grid's weight. Tolerance: 3 %.
    """
    table = Table(["source", "the USGS's earthquakes a year", "our difference"])
    with whole_model():
        for total, rate in zip(totals.TOTALS, totals.rates_of(fetched())):
            table.rows.append([total.what, f"{total.rate:.4g}", f"{rate / total.rate - 1:+.1%}"])
            if "Cheraw" in total.what:
                cause = (
                    "The test copy takes its Cheraw fault from the beta version, whose logic "
                    "trees give the pinned rate."
                )
                table.exempt(total.what, Known(total.rate, 1.511e-4, rate, 1e-7, cause))
            else:
                table.require(total.what, total.rate, rate, 0.03 * total.rate)
    return table
