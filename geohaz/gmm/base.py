"""What a ground-motion model is, and the tools that the models share."""

import csv
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from geohaz.errors import GeohazError
from geohaz.gmm.epistemic import Branches
from geohaz.gmm.levels import period_s
from geohaz.gmm.tectonics import ACTIVE

MeanAndSigma = tuple[np.ndarray, np.ndarray | float]


@dataclass(frozen=True)
class MotionInputs:
    """Earthquakes, distances and sites, as arrays that broadcast against each other.

    Lengths are km, angles degrees and `vs30` m/s. `rx` is positive on the hanging wall.
    A basin depth (`z1`, `z25`) that is not known is NaN. `backarc` is 1 behind a volcanic arc,
    and otherwise 0. `site` holds the model's own `site_columns`, and any other site property that
    it lists among its `inputs`.
    """

    mag: np.ndarray
    rake: np.ndarray
    dip: np.ndarray
    ztor: np.ndarray
    width: np.ndarray
    zhyp: np.ndarray
    rjb: np.ndarray
    rrup: np.ndarray
    rx: np.ndarray
    ry0: np.ndarray
    repi: np.ndarray
    rhypo: np.ndarray
    vs30: np.ndarray
    z1: np.ndarray
    z25: np.ndarray
    vs30_measured: bool | np.ndarray
    backarc: np.ndarray
    site: Mapping[str, np.ndarray]


class GroundMotionModel:
    """Subclass this, and pass an instance as `gmm`, to use a model of your own.

    Attributes:
        name: The model's name in summaries and captions.
        inputs: The names of the inputs that `evaluate` reads. Choose from `mag`, `rake`, `dip`,
            `ztor`, `width`, `zhyp`, `rjb`, `rrup`, `rx`, `ry0`, `repi`, `rhypo`, `vs30`, `z1`,
            `z25` and `backarc`. A model without `vs30` is for rock, and geohaz multiplies its
            median by the site's amplification.
        measures: Which of `pga`, `pgv` and `sa` the model predicts.
        regions: Which of `active`, `stable`, `interface` and `slab` the model was made for.
        site_columns: Any columns of the sites that the model reads, besides those in `inputs`.
        component: The horizontal component that the model predicts. geohaz does not convert it.
        ranges: A dict from `mag`, `distance` and `vs30` to the (least, greatest) values for which
            the model is valid. A run beyond those values gets a warning.

    Example:
        >>> import numpy as np
        >>> class Invented(geohaz.GroundMotionModel):
        ...     name, inputs, regions = "invented", ("mag", "rjb"), ("active",)
        ...
        ...     def evaluate(self, imt, s):
        ...         return -3.5 + 0.6 * s.mag - np.log(np.hypot(s.rjb, 7)), 0.6
        >>> list(geohaz.hazard_map("ncep1996", gmm={Invented(): 0.5, "bssa14": 0.5}, cell="5km"))
        ['probability_pga_0.1g']
    """

    name: str = "custom"
    inputs: tuple[str, ...] = ("mag", "rjb")
    measures: tuple[str, ...] = ("pga",)
    regions: tuple[str, ...] = ()
    site_columns: tuple[str, ...] = ()
    component: str = "unspecified"
    ranges: Mapping[str, tuple[float, float]] = {}
    # True if width, Rx, Ry0 and, from M 6.5, dip act only over a hanging wall and near it, as in
    # NGA-West2. Rjb then fixes the motion from a vertical rupture, and pairs can be pooled.
    _has_usual_wall = False
    _ignores_ground = False
    _greatest_backarc = 1  # OpenQuake's models may also know 2, for a site along the arc

    def evaluate(self, imt: str, s: MotionInputs) -> MeanAndSigma:
        """Return the natural log of the median (in g, or cm/s for `pgv`), and the sigma.

        `imt` is `pga`, `pgv`, or `sa` followed by a period in seconds, such as `sa1.0`. `s` has
        each of the `inputs` as an attribute. They are arrays that broadcast together, in km,
        degrees and m/s. `s.site` has the `site_columns`, by name.
        """
        raise NotImplementedError


class SpectralModel(GroundMotionModel):
    """A table of coefficients by period, interpolated in log period."""

    table: str | None = None  # if it is not called by the model's name
    regions: tuple[str, ...] = (ACTIVE,)
    measures: tuple[str, ...] = ("pga", "pgv", "sa")
    component = "RotD50"
    _has_usual_wall = True

    @property
    def by_period(self) -> dict[float, SimpleNamespace]:
        return coefficients(self.table or self.name)

    def at_period(self, c: SimpleNamespace, s: MotionInputs) -> MeanAndSigma:
        raise NotImplementedError

    def evaluate(self, imt: str, s: MotionInputs) -> MeanAndSigma:
        table, period = self.by_period, period_s(imt)
        if period in table:
            return self.at_period(table[period], s)
        low, high = periods_about(period, table, self.name)
        part = math.log(period / low) / math.log(high / low)
        (mean_a, sigma_a), (mean_b, sigma_b) = (self.at_period(table[p], s) for p in (low, high))
        return mean_a + part * (mean_b - mean_a), sigma_a + part * (sigma_b - sigma_a)


def periods_about(period: float, known: Iterable[float], model: str) -> tuple[float, float]:
    """Return the known periods on either side of a period, or refuse a period beyond them."""
    periods = sorted(p for p in known if p > 0)
    if not periods[0] < period < periods[-1]:
        raise GeohazError(
            f"{model} covers periods of {periods[0]:g} to {periods[-1]:g} s, not sa{period}"
        )
    return max(p for p in periods if p < period), min(p for p in periods if p > period)


class BranchedModel(GroundMotionModel):
    """A model that is a logic tree by itself. Hazard is summed on each of its branches."""

    measures: tuple[str, ...] = ("pga", "pgv", "sa")
    component = "RotD50"
    most_means = 1  # among its branches

    def branches(self, imt: str, s: MotionInputs) -> Branches:
        raise NotImplementedError

    def evaluate(self, imt: str, s: MotionInputs) -> MeanAndSigma:
        """Return one distribution for all the branches, as a map of medians needs."""
        return self.branches(imt, s).blended()


class RockMotion(NamedTuple):
    """All that a model's site term and sigma need to know of an earthquake and its path.

    A model holds `mag` to the range within which its sigma varies, so that more earthquakes are
    alike. `far` runs from 0 to 1, as the extra scatter of distant earthquakes sets in.
    """

    ln_motion: np.ndarray  # on the model's own reference rock
    ln_pga: np.ndarray  # on the same rock; it is `ln_motion` again if the model has no use for it
    mag: np.ndarray
    far: np.ndarray = np.zeros((), np.float32)


class TwoStageModel(SpectralModel):
    """A model that first predicts the motion on rock, and then amplifies that motion."""

    def on_rock(self, c: SimpleNamespace, s: MotionInputs) -> RockMotion:
        """Return the motion on rock. This stage must not read the site."""
        raise NotImplementedError

    def on_site(self, c: SimpleNamespace, rock: RockMotion, s: MotionInputs) -> MeanAndSigma:
        """Return the motion at the site. This stage must read nothing of `s` but the site."""
        raise NotImplementedError

    def at_period(self, c: SimpleNamespace, s: MotionInputs) -> MeanAndSigma:
        return self.on_site(c, self.on_rock(c, s), s)


@cache
def coefficients(name: str) -> dict[float, SimpleNamespace]:
    """A model's coefficients by period."""
    text = (resources.files("geohaz.gmm.models") / "coefficients" / f"{name}.csv").read_text(
        "utf-8"
    )
    rows = csv.DictReader(line for line in text.splitlines() if not line.startswith("#"))
    return {
        float(row["period"]): SimpleNamespace(**{key: float(cell) for key, cell in row.items()})
        for row in rows
    }


def ramp(x: np.ndarray, start: float, end: float) -> np.ndarray:
    """0 up to `start`, 1 from `end`, and linear between."""
    return np.clip((x - start) * (1 / (end - start)), 0, 1)


def between(x: np.ndarray, low: float, high: float) -> np.ndarray:
    """1 where low < x < high, else 0, in the precision of x."""
    return ((x > low) & (x < high)).astype(x.dtype)


def by_vs30_source(s: MotionInputs, measured: float, inferred: float) -> np.ndarray:
    return np.where(s.vs30_measured, np.float32(measured), np.float32(inferred))


def known(depth: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(depth), otherwise, depth)


def california_z1_km(vs30: np.ndarray) -> np.ndarray:
    """Mean depth to 1 km/s in California (Chiou and Youngs 2014, eq. 1)."""
    return np.exp(-7.15 / 4 * np.log((vs30**4 + 570.94**4) / (1360**4 + 570.94**4))) / 1000
