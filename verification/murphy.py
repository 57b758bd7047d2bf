"""Murphy (1992)."""

import numpy as np
import rasterio

import geohaz
from geohaz.io.read.sites.ground import load_ground
from geohaz.request.settings import Settings
from geohaz.sites.maps.base import UNITS
from verification.common import DATA, Compare, Known, Table, layer, printed, straight

CITIES = {
    "San Francisco": (-122.42, 37.77),
    "Oakland": (-122.27, 37.80),
    "San Jose": (-121.89, 37.34),
}


def cities() -> Table:
    """The chance of 0.1 g on rock in 50 years.

    The thesis has only maps, and prints no values to compare with. It does say that the chance is
    about 0.5 or more in every case, and a test checks that statement. The reference values in this
    table are not the thesis's. They come from a separate trial calculation with the 14 main faults.
    Tolerance: 0.1.
    """
    table = Compare("preset", *(f"{city} (trial / geohaz)" for city in CITIES))
    trial = {
        "murphy1992": (0.75, 0.95, 0.91),
        "murphy1992-4a": (1, 1, 1),
        "murphy1992-4b": (0.61, 0.92, 0.86),
    }
    for preset in (*trial, "murphy1992-4c", "murphy1992-4d"):
        ours = geohaz.hazard_at(list(CITIES.values()), preset=preset)["probability_pga_0.1g_rock"]
        cells = [(a, b, 0.1) for a, b in zip(trial.get(preset, ()), ours)] or [
            f"{p:.3f}" for p in ours
        ]
        table.add(preset, *cells)
        table.failures += [f"{preset} falls below 0.5"] * bool(ours.min() < 0.5)
    return table


def repeat_times() -> Table:
    """Appendix B: repeat times from length and slip rate.

    geohaz works out each repeat time with `--scaling wesnousky86`. That scaling's two equations
    were fitted to this same table, so the comparison is not independent. It shows how well the
    equations fit, and that geohaz balances slip against earthquakes as the thesis does. Tolerance:
    6 %.
    """
    table, rows = Compare("fault", "years"), printed("murphy1992_appendix_b")
    for row in rows[(rows["repeat_from"] == "equation")].itertuples():
        slip = row.slip_pref if row.slip_pref > 0 else (row.slip_min + row.slip_max) / 2
        if np.isnan(slip):
            continue
        fault = layer([{"slip_mmyr": slip, "geometry": straight(row.length_km)}])
        ours = geohaz.read_faults(fault, scaling="wesnousky86")["recur_yr"][0]
        if row.name.startswith(("San Andreas D", "Zamora")):
            a, b = (23.35, 1.69) if slip >= 10 else (23.79, 1.71)
            fitted = 10 ** (a + b * np.log10(row.length_km)) / (
                3e11 * 15e10 * row.length_km * slip / 10
            )
            cause = (
                "The printed value does not follow the equation that fits the other faults. The "
                "test requires that equation's value"
            )
            table.add(row.name, Known(row.repeat_yr, fitted, ours, 0.001 * fitted, cause))
        else:
            table.add(row.name, (row.repeat_yr, ours, 0.06 * row.repeat_yr))
    return table


def sketch() -> Table:
    """The sketched geology.

    We compare `bay-sketch` with a map of units that was inferred from the USGS's Vs30 map of
    California. The comparison is at that map's cells of land, which are 200 m wide. If the sketch
    has water at such a cell, that cell counts as wrong. The sketch was drawn once, without looking
    at that map. Tolerance: the first row must reach 55 %, and the second 80 %.
    """
    with rasterio.open(DATA / "sites" / "bay_units_200m.tif") as raster:
        codes = raster.read(1)
        rows, cols = np.nonzero(codes)
        lon, lat = raster.transform * (cols + 0.5, rows + 0.5)
    ground = load_ground(Settings.parse({"geology": "bay-sketch"}))
    ours = np.array([UNITS.index(unit) + 1 for unit in ground.units] + [99])
    apart = np.abs(ours[np.nan_to_num(ground.at(lon, lat), nan=-1).astype(int)] - codes[rows, cols])
    scores = [
        ("the same unit", (apart == 0).mean(), 0.55),
        ("the same unit, or the next softer or harder one", (apart <= 1).mean(), 0.8),
    ]
    failures = [f"{what}: {score:.1%}" for what, score, target in scores if score < target]
    return Table(
        ["", "share of land cells"], [[what, f"{score:.1%}"] for what, score, _ in scores], failures
    )
