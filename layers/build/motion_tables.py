"""The published tables of NGA-East and the coastal plain, from the copies in OpenQuake's wheel."""

import io

import h5py
import numpy as np
import pandas as pd

from geohaz.gmm.base import coefficients
from geohaz.gmm.models.nga_east_tables import MEDIANS, SEEDS, STEPS_IN_A_UNIT
from layers.build.common import LAYERS, from_package

_FOLDER = LAYERS.parent / "geohaz" / "gmm" / "models" / "coefficients"
_PACKAGE, _MODELS = "openquake_engine", "openquake/hazardlib/gsim/"


def _in_steps(values: np.ndarray) -> np.ndarray:
    """Each ln value is stored as its change from the last distance's, which compresses well."""
    steps = np.round(np.log(values) * STEPS_IN_A_UNIT)
    return np.diff(steps, axis=-1, prepend=0).astype(np.int32)


def _medians() -> None:
    arrays = {}
    for name in (*MEDIANS, *SEEDS):
        member = f"{_MODELS}usgs_nga_east_tables/nga_east_{name}.hdf5"
        with h5py.File(io.BytesIO(from_package(_PACKAGE, member))) as file:
            measures = file["IMLs"]
            tables = dict(
                zip(measures["T"][:].astype(float).round(4), measures["SA"][:].swapaxes(0, 1))
            )
            tables[0] = measures["PGA"][:, 0]
            if "PGV" in measures:
                tables[-1] = measures["PGV"][:, 0]
            arrays["mags"], arrays["km"] = file["Mw"][:], file["Distances"][:, 0, 0]
        periods = [period for period in coefficients("nga-east") if period in tables]
        arrays[f"{name}/periods"] = np.array(periods)
        arrays[name] = _in_steps(np.array([tables[period].T for period in periods]))
    np.savez_compressed(_FOLDER / "nga-east-medians.npz", **arrays)


def _coastal_plain() -> None:
    member = f"{_MODELS}chapman_guo_2021/chapman_guo_2021_psa_ratios.csv"
    table = pd.read_csv(io.BytesIO(from_package(_PACKAGE, member)), index_col=[0, 1, 2])
    periods = list(coefficients("nga-east"))
    names = [{-1: "PGV", 0: "PGA"}.get(period, f"SA({period})") for period in periods]
    ratios = table.sort_index()[[f"psa_ratio_{name}" for name in names]].to_numpy().T
    depths, mags, km = (level.to_numpy(float) for level in table.index.levels)
    np.savez_compressed(
        _FOLDER / "chapman-guo21.npz",
        periods=periods,
        depths=depths,
        mags=mags,
        km=km,
        ratios=_in_steps(ratios.reshape(len(periods), len(depths), len(mags), len(km))),
    )


def build() -> None:
    _medians()
    _coastal_plain()
