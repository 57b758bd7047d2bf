"""A ground-motion model that is a table in an HDF5 file, as `table(PATH)`.

The layout is that of OpenQuake's `GMPETable`. `Mw` has the magnitudes, and `Distances` has the
distances of each magnitude, with their `metric`. The groups `IMLs` and `Total` have the medians and
the sigmas (distances, periods, magnitudes) of `PGA`, `PGV` and `SA`, and the periods `T`.
"""

import re
from functools import lru_cache
from pathlib import Path

import numpy as np

from geohaz.errors import GeohazError, some
from geohaz.gmm.base import GroundMotionModel, MeanAndSigma, MotionInputs
from geohaz.gmm.levels import period_s, title_of

_METRICS = ("rjb", "rrup", "repi", "rhypo")
_NO_MOTION = 1e-20  # beyond the table's last distance


class TabledModel(GroundMotionModel):
    """Logarithms are interpolated in period and in magnitude, and plain values in distance."""

    _ignores_ground = True

    def __init__(self, path: Path) -> None:
        import h5py

        self.name = text_of(path)
        try:
            with h5py.File(path) as file:
                self.mags, self.km = file["Mw"][:].astype(float), file["Distances"][:, 0, :]
                metric = file["Distances"].attrs["metric"]
                self.medians, self.sigmas = (
                    {key: cells[:].astype(float) for key, cells in file[group].items()}
                    for group in ("IMLs", "Total")
                )
                unread = {"Amplification"} & set(file)
        except (OSError, KeyError, ValueError, TypeError, AttributeError) as error:
            raise GeohazError(f"{path.name} is not a table of ground motions: {error}") from None
        self.metric = metric.decode() if isinstance(metric, bytes) else str(metric)
        if self.metric not in _METRICS:
            raise GeohazError(f"{path.name} goes by {self.metric}; use one of {some(_METRICS)}")
        if unread:
            raise GeohazError(
                f"{path.name} has {some(unread)}, which is not read and would change the hazard"
            )
        self.inputs = ("mag", "vs30", self.metric)  # with vs30, it gets no site factor of ours
        self.measures = tuple(kind for kind in ("pga", "pgv", "sa") if kind.upper() in self.medians)
        self.ranges = {"mag": (self.mags[0], self.mags[-1]), "distance": (0, float(self.km.max()))}

    def evaluate(self, imt: str, s: MotionInputs) -> MeanAndSigma:
        mag, km = np.broadcast_arrays(s.mag.astype(float).round(2), getattr(s, self.metric))
        if mag.min(initial=np.inf) < self.mags[0] - 1e-4:
            raise GeohazError(
                f"gmm {self.name} starts at magnitude {self.mags[0]:g}, and this run has "
                f"{mag.min():g}; give the job that minimum_magnitude, or choose another --gmm"
            )
        ln_medians, ln_sigmas = (self._at_period(one, imt) for one in (self.medians, self.sigmas))
        median, sigma = np.empty((2, *mag.shape))
        for one in np.unique(s.mag.astype(float).round(2)):
            these = mag == one
            place = float(np.interp(one, self.mags, np.arange(len(self.mags))))
            nodes = self.km[:, max(np.searchsorted(self.mags, one) - 1, 0)]
            median[these] = np.interp(km[these], nodes, np.exp(_between(ln_medians.T, place)))
            median[these & (km > nodes[-1] + 0.001)] = _NO_MOTION
            sigma[these] = np.interp(km[these], nodes, np.exp(_between(ln_sigmas.T, place)))
        return np.log(median).astype(np.float32), sigma.astype(np.float32)

    def _at_period(self, tables: dict[str, np.ndarray], imt: str) -> np.ndarray:
        """Return logarithms (distances, magnitudes)."""
        if imt.startswith("pg"):
            return np.log(tables[imt.upper()][:, 0].clip(_NO_MOTION))
        periods, period = tables["T"], period_s(imt)
        if not periods[0] - 1e-6 <= period <= periods[-1] + 1e-6:
            raise GeohazError(
                f"gmm {self.name} has periods from {periods[0]:.3g} to {periods[-1]:.3g} s, so it "
                f"does not predict {title_of(imt)}"
            )
        place = float(np.interp(np.log(period), np.log(periods), np.arange(len(periods))))
        return _between(np.log(tables["SA"].clip(_NO_MOTION)).swapaxes(0, 1), place)


def _between(rows: np.ndarray, place: float) -> np.ndarray:
    below = int(place)
    return rows[below] + (place - below) * (rows[min(below + 1, len(rows) - 1)] - rows[below])


def text_of(path: Path) -> str:
    return f"table({path})"


def model_of(text: str) -> TabledModel | None:
    """Return the model that a text names, or None if the text is not of a table."""
    if not (match := re.fullmatch(r"table\((.+)\)", text)):
        return None
    if not (path := Path(match[1].strip("'\" ")).expanduser().resolve()).is_file():
        raise GeohazError(f"the table of ground motions {path} does not exist")
    return _read(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=256)
def _read(path: Path, stamp: int) -> TabledModel:
    return TabledModel(path)
