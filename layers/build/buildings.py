"""The fragility curves in PGA and the repair costs of Hazus 6.1, from the SimCenter's library."""

import io

import pandas as pd

from geohaz.sites.buildings import BETA, STATES
from layers.build.common import LAYERS, from_package

_PACKAGE, _FOLDER = "simcenter_dlml", "dlml/data/seismic/building/portfolio/Hazus v6.1/"
_CODE_LEVELS = {"PC": "pre", "LC": "low", "MC": "moderate", "HC": "high"}


def _rows(name: str, pattern: str) -> pd.DataFrame:
    table = pd.read_csv(io.BytesIO(from_package(_PACKAGE, _FOLDER + name)), index_col="ID")
    return table[table.index.str.fullmatch(pattern)]


def build() -> None:
    (folder := LAYERS / "buildings").mkdir(exist_ok=True)
    rows = _rows("fragility.csv", r"LF\..*")
    if not (rows.filter(like="Theta_1") == BETA).all(axis=None):
        raise ValueError("geohaz takes one beta for every curve")
    parts = [name.split(".")[1:] for name in rows.index]
    curves = rows.filter(like="Theta_0").set_axis([f"{state}_g" for state in STATES], axis=1)
    curves.insert(0, "code_level", [_CODE_LEVELS[each[-1]] for each in parts])
    curves.insert(0, "building_type", ["".join(each[:-1]) for each in parts])
    curves.to_csv(folder / "fragility.csv", index=False, lineterminator="\n")

    rows = _rows("consequence_repair.csv", r"LF\..*-Cost")
    costs = rows.filter(like="Theta_0").iloc[:, : len(STATES)].set_axis(list(STATES), axis=1)
    costs.insert(0, "occupancy", rows.index.str.removeprefix("LF.").str.removesuffix("-Cost"))
    costs.to_csv(folder / "repair_costs.csv", index=False, lineterminator="\n")

    licence = from_package(_PACKAGE, "simcenter_dlml-3.2.dist-info/licenses/LICENSE")
    (LAYERS / "licences" / "SimCenter-BSD-3-Clause.txt").write_bytes(licence)
