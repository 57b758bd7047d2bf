"""The tables of NGA-East's medians on hard rock, and those of the coastal plain's ratios.

The medians are those of Goulet and others (2017), and of the seed models in PEER Report 2015/04
as the USGS has updated them. The ratios are those of Chapman and Guo (2021).
"""

from collections.abc import Sequence
from functools import cache
from importlib import resources

import numpy as np

STEPS_IN_A_UNIT = 2000  # of a natural logarithm, as the files store it
MEDIANS = tuple(f"usgs_{number}" for number in range(1, 18))
# With their weights (Petersen and others 2020, table 2). One more seed is a formula.
SEEDS = {
    "B_bca10d": 0.06633,
    "B_ab95": 0.02211,
    "B_bs11": 0.02211,
    "2CCSP": 0.055275,
    "2CVSP": 0.055275,
    "YA15": 0.1122,
    "HA15": 0.1122,
    "Frankel": 0.1122,
    "Graizer16": 0.05445,
    "Graizer17": 0.05445,
    "PZCT15_M1SS": 0.05445,
    "PZCT15_M2ES": 0.05445,
    "PEER_GP": 0.1156,
}
SEEDS_WITHOUT_PGV = ("Graizer16", "Graizer17", "PZCT15_M1SS", "PZCT15_M2ES", "PEER_GP")

_NEAREST_KM = 1e-5  # stands for the tables' first distance, which is zero


@cache
def _file(name: str) -> dict[str, np.ndarray]:
    path = resources.files("geohaz.gmm.models") / "coefficients" / f"{name}.npz"
    with path.open("rb") as stream, np.load(stream) as file:
        return dict(file)


def _ln_values(steps: np.ndarray) -> np.ndarray:
    return (steps.cumsum(axis=-1) / STEPS_IN_A_UNIT).astype(np.float32)


@cache
def _medians(names: tuple[str, ...], period: float) -> np.ndarray:
    """Return ln medians (tables, magnitudes, distances)."""
    file = _file("nga-east-medians")
    rows = (file[name][file[f"{name}/periods"] == period][0] for name in names)
    return np.array([*map(_ln_values, rows)])


def _place(values: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the node below each value, and its share of the way to the next. The ends are held."""
    place = np.interp(values, nodes, np.arange(len(nodes)))
    below = np.minimum(place.astype(np.intp), len(nodes) - 2)
    return below, (place - below).astype(np.float32)


def _bilinear(
    tables: np.ndarray, row: tuple[np.ndarray, np.ndarray], column: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """Return values (tables, *shape) from tables (tables, rows, columns)."""
    flat, width = tables.reshape(len(tables), -1), tables.shape[2]
    corner = row[0] * width + column[0]

    def along(first: np.ndarray) -> np.ndarray:
        left = flat.take(first, axis=1)
        return left + column[1] * (flat.take(first + 1, axis=1) - left)

    upper = along(corner)
    return upper + row[1] * (along(corner + width) - upper)


def ln_medians(
    names: Sequence[str], period: float, mag: np.ndarray, rrup: np.ndarray
) -> np.ndarray:
    """Return ln medians (tables, *shape). They are linear in magnitude and in ln distance."""
    file = _file("nga-east-medians")
    ln_km, nodes = (np.log(np.maximum(km, _NEAREST_KM)) for km in (rrup, file["km"]))
    return _bilinear(
        _medians(tuple(names), period), _place(mag, file["mags"]), _place(ln_km, nodes)
    )


def ln_coastal_ratio(
    period: float, zsed_km: np.ndarray, mag: np.ndarray, rjb: np.ndarray
) -> np.ndarray:
    """Return ln of the motion on the plain's sediment over that on rock of 1,000 m/s."""
    file = _file("chapman-guo21")
    below, share = _place(zsed_km, file["depths"])
    depths = range(below.min(), below.max() + 2)
    tables = np.exp(_ln_values(file["ratios"][file["periods"] == period][0, depths]))
    ratio = np.zeros((), np.float32)
    for depth, at in zip(
        depths, _bilinear(tables, _place(mag, file["mags"]), _place(rjb, file["km"]))
    ):
        ratio = ratio + np.maximum(1 - np.abs(below.astype(np.float32) + share - depth), 0) * at
    return np.log(ratio)
