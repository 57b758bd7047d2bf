"""The layers that come from sums at fixed levels, and those that come from medians."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from geohaz.hazard import layers as classes
from geohaz.hazard.engine import Engine, Model
from geohaz.hazard.layers import Layer
from geohaz.hazard.sums import Summer
from geohaz.motion.levels import Level, title_of
from geohaz.motion.mixture import ROCK, Mixture
from geohaz.sites.batch import Sites
from geohaz.sites.ground import UNITS, Legend
from geohaz.sources.ruptures import Ball, Pairs, PointRuptures
from geohaz.sources.tree import Tree

NEVER_YR = 1e9


class Output(Protocol):
    """Some layers that are computed together; if `rock`, at all sites and on rock."""

    layers: list[Layer]
    rock: bool

    def __call__(self, sites: Sites) -> np.ndarray:
        """Values (layers, sites)."""


def mean_over_models(values: np.ndarray, mixture: Mixture) -> np.ndarray:
    """From (..., models, levels) to (..., levels)."""
    total = values[..., 0, :]
    if len(mixture.models) > 1:
        total = total * mixture.weights[0]
        for m, weight in enumerate(mixture.weights[1:], 1):
            total += weight * values[..., m, :]
    return total


def statistic(sums: np.ndarray, tree: Tree, mixture: Mixture, fractile: float | None) -> np.ndarray:
    """The mean probability, or a fractile of it over all the branches and models.

    `sums` is (slots, sites, models, levels), and the result (sites, levels).
    """
    if fractile is None:
        return mean_over_models(tree.probability(sums), mixture)
    branches, (picks, weights) = np.array(tree.branch_sums(sums)), tree.paths
    weights = np.outer(weights, mixture.weights).ravel()
    found = np.empty((sums.shape[1], sums.shape[3]))
    for site, each in enumerate(branches.swapaxes(0, 1)):
        totals = (each[0] + each[picks].sum(axis=1)).reshape(len(weights), -1)
        found[site] = np.quantile(totals, fractile, axis=0, weights=weights, method="inverted_cdf")
    return 0 - np.expm1(-found)


def with_fractiles(layers: list[Layer], fractiles: Sequence[float]) -> list[Layer]:
    return layers + [replace(one, name=f"{one.name}_q{q:g}") for q in fractiles for one in layers]


class _AtLevels:
    """One layer for each level, reduced from the sums at that level."""

    layers: list[Layer]
    summer: Summer

    def __init__(self, levels: Sequence[Level]) -> None:
        self.rock = levels[0].rock
        self.thresholds = [(level.imt, level.value) for level in levels]

    def reduce(self, sums: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def __call__(self, sites: Sites) -> np.ndarray:
        out = np.empty((len(self.layers), len(sites)), np.float32 if sites.block else float)
        for index, sums in self.summer(sites):
            if isinstance(index, slice) and sums.shape[1] == len(sites):
                return self.reduce(sums).T
            out[:, index] = self.reduce(sums).T
        return out


class Probability(_AtLevels):
    def __init__(
        self, model: Model, engine: Engine, levels: list[Level], legend: Legend | None
    ) -> None:
        super().__init__(levels)
        self.tree, self.fractiles = model.tree, model.settings.fractiles
        self.summer = Summer(engine, self.thresholds, model.by_branch, legend)
        title = f"Probability of {{}} in {model.settings.years:g} years"
        layers = [
            Layer(
                f"probability_{at.name}",
                title.format(at.title),
                "probability",
                classes.PROBABILITY_BREAKS,
            )
            for at in levels
        ]
        self.layers = with_fractiles(layers, self.fractiles)

    def reduce(self, sums: np.ndarray) -> np.ndarray:
        mixture = self.summer.engine.mixture
        each = [statistic(sums, self.tree, mixture, q) for q in (None, *self.fractiles)]
        return np.hstack(each) if self.fractiles else each[0]


class Recurrence(_AtLevels):
    """The mean time between exceedances (Murphy 1992, eq. 4A), held to NEVER_YR."""

    def __init__(
        self, model: Model, engine: Engine, levels: list[Level], legend: Legend | None
    ) -> None:
        super().__init__(levels)
        self.summer = Summer(engine, self.thresholds, model.long_term, legend)
        self.layers = [
            Layer(
                f"return_period_{at.name}",
                f"Mean time between motions of {at.title}",
                "years",
                classes.YEARS_BREAKS,
                palette="reversed",
            )
            for at in levels
        ]

    def reduce(self, sums: np.ndarray) -> np.ndarray:
        rate = mean_over_models(sums[0], self.summer.engine.mixture)
        return np.where(rate > 1 / NEVER_YR, 1 / np.maximum(rate, 1 / NEVER_YR), NEVER_YR)


class Dominant(_AtLevels):
    """The fault that alone is the likeliest to bring the level."""

    def __init__(
        self, model: Model, engine: Engine, levels: list[Level], legend: Legend | None
    ) -> None:
        super().__init__(levels)
        self.count = len(model.names)
        self.summer = Summer(engine, self.thresholds, model.by_name, legend)
        self.layers = [
            Layer.of_names(
                f"dominant_fault_{at.name}", f"Likeliest source of {at.title}", model.names
            )
            for at in levels
        ]

    def reduce(self, sums: np.ndarray) -> np.ndarray:
        sums = mean_over_models(sums, self.summer.engine.mixture)
        each = sums[: self.count]
        if len(sums) > self.count:
            each = each - np.log1p(-np.minimum(sums[self.count :], 1 - 1e-7))
        return np.where(each.max(axis=0) > 0, each.argmax(axis=0) + 1, 0)


class Largest:
    """From the median motion of each source's largest earthquake at its nearest: how many
    sources reach each level, and the greatest motion of any."""

    def __init__(
        self, model: Model, engine: Engine, levels: list[Level], wanted: Sequence[str]
    ) -> None:
        self.engine, self.rock, self.name_index = engine, levels[0].rock, model.name_index
        self.levels = levels if "fault_count" in wanted else []
        self.imts = list(dict.fromkeys(level.imt for level in levels))
        self.peaks = "max_motion" in wanted
        counts = ("0", "1 to 4", "5 to 8", "9 to 12", "13 to 16", "17 or more")
        self.layers = [
            Layer(
                f"fault_count_{at.name}",
                f"Number of faults that can bring {at.title}",
                "faults",
                classes.COUNT_BREAKS,
                counts,
            )
            for at in self.levels
        ] + [
            Layer.of_motion(
                f"max_motion_{imt}" + "_rock" * self.rock,
                f"Greatest median {title_of(imt)}" + " on rock" * self.rock,
                imt,
                strong=False,
            )
            for imt in self.imts * self.peaks
        ]

    def __call__(self, sites: Sites) -> np.ndarray:
        out = np.empty((len(self.layers), len(sites)))
        for part in (slice(i, i + 4096) for i in range(0, len(sites), 4096)):
            some = sites.take(part)
            peak = np.full((len(self.imts), len(some)), -np.inf, np.float32)
            reached = np.zeros((len(self.levels), self.name_index.max() + 1, len(some)), bool)
            for pairs in self._nearest(some.xyz):
                names = self.name_index[pairs.row[:, 0]]
                for i, imt in enumerate(self.imts):
                    median = self.engine.mixture.ln_median(
                        imt, pairs.quake, pairs.distance, some.soil
                    )
                    median = np.where(pairs.rate > 0, median, -np.inf)
                    peak[i] = np.maximum(peak[i], median.max(axis=0))
                    for k, level in enumerate(self.levels):
                        if level.imt == imt:
                            for name, above in zip(names, median >= np.log(level.value)):
                                reached[k, name] |= above
            out[:, part] = np.vstack([reached.sum(axis=1), np.exp(peak[: len(peak) * self.peaks])])
        return out

    def _nearest(self, xyz: np.ndarray) -> Iterator[Pairs]:
        ball, cutoff = Ball.about(xyz), self.engine.cutoff
        for ruptures in self.engine.within(ball).sets:
            if not isinstance(ruptures, PointRuptures):
                yield from ruptures.pairs(xyz, cutoff)
                continue
            for spin, part in ruptures.by_kind():
                part, away = part.near(ball, cutoff)
                part = part.take(away <= away.min() + 2 * ball.radius)
                step = range(0, len(part), 512)
                least = [part.take(slice(i, i + 512)).horizontal_km(xyz).min(axis=0) for i in step]
                away = np.min(least, axis=0)[None]
                quake, found = spin.pairs(away, part.rjb_only)
                row = np.full((len(spin.quake), 1), part.row[0])
                yield Pairs(quake[..., 0], found[:, :, 0], away <= cutoff, row)


class Amplification:
    """Weak motion on the site's ground over that on rock: with jb88, the unit's own factor."""

    rock = False

    def __init__(self, mixture: Mixture, imt: str, legend: Legend) -> None:
        self.mixture, self.imt = mixture, imt
        factors = "vs30" not in mixture.inputs and legend.units and set(legend.units) <= set(UNITS)
        labels = tuple(f"{u.name} ({u.amplification:g})" for u in UNITS[::-1]) if factors else ()
        title = f"Amplification of weak {title_of(imt)} by the ground"
        self.layers = [
            Layer("amplification", title, "times rock", classes.AMPLIFICATION_BREAKS, labels)
        ]

    def __call__(self, sites: Sites) -> np.ndarray:
        quake = np.array([[5], [0], [90], [5], [3], [6.5]], np.float32)
        far = np.full((4, 1), 100, np.float32)
        here, rock = (self.mixture.ln_median(self.imt, quake, far, s) for s in (sites.soil, ROCK))
        return np.exp(here - rock)[None]
