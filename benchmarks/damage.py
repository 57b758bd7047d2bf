"""The screening of damage, for a city and for a large list of buildings."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import geohaz
from benchmarks.common import Row, Rows, at_most, command
from benchmarks.national import VS30
from geohaz.sites.buildings import LAYER_OF_STATE, buildings

_BUILDINGS, _CHECKED = 100_000, 12
_EAST_BAY = (-122.25, 37.6), (-121.85, 38.0)


def damage() -> Rows:
    """Damage to buildings.

    Each row is a whole command with `--preset usgs2023`, on two cores. The map is of Oakland, on a
    real Vs30 raster, and each of its times is the better of two runs. The buildings are invented,
    and lie at random over 1,500 km² of the East Bay. Each building has its own Vs30, a value, and
    one of the 128 pairs of a type and a code level. We compare twelve of the buildings with
    `--exact`.
    """
    with TemporaryDirectory() as folder:
        oakland = ("map", "--preset", "usgs2023", "--place", "Oakland", "--vs30", VS30)
        oakland += ("--out", f"{folder}/map", "--restart")
        layers = ("--exceed", "0.3g"), ("--layers", "damage", "--building", "URML:pre")
        times = np.array([[command(*oakland, *own)[0] for own in layers] for _ in range(2)])
        of_level, of_damage = times.min(axis=0)
        yield Row("A map of one level; of damage", f"{of_level:.1f} s; {of_damage:.1f} s")
        yield at_most("Damage over one level", of_damage / of_level, 2, "times")
        table, path, out = _invented(), Path(folder, "buildings.csv"), Path(folder, "out.csv")
        table.to_csv(path, index=False)
        asked = ("--preset", "usgs2023", "--layers", "damage")
        seconds, memory = command("sites", path, *asked, "--out", out)
        yield at_most(f"{_BUILDINGS:,} buildings of mixed types", seconds, 60, "s")
        yield at_most("Their memory", memory, 2, "GB")
        names = [*LAYER_OF_STATE.values(), "annual_loss_ratio"]
        exact = geohaz.hazard_at(table[:_CHECKED], preset="usgs2023", layers="damage", exact=True)
        error = (pd.read_csv(out, nrows=_CHECKED)[names] / exact[names] - 1).abs().max(axis=None)
        yield at_most("Their worst difference from the exact sum", 100 * error, 1, "%")


def _invented() -> pd.DataFrame:
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.uniform(*_EAST_BAY, (_BUILDINGS, 2)), columns=["lon", "lat"])
    kinds = pd.DataFrame([(one.type, one.code_level) for one in buildings()])
    table[["building_type", "code_level"]] = kinds.to_numpy()[rng.integers(128, size=_BUILDINGS)]
    table["vs30"] = rng.uniform(180, 760, _BUILDINGS).round()
    return table.assign(value=[f"${amount:,}" for amount in rng.integers(1e5, 1e7, _BUILDINGS)])
