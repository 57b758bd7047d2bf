"""The engine: a source model and a ground-motion model, ready to be summed at any sites."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geohaz.errors import refuse, some, warn
from geohaz.hazard.reach import Reach
from geohaz.kernel.exceed import add_exceedance, normal_tail
from geohaz.motion.mixture import Mixture, Soil
from geohaz.settings import Settings
from geohaz.sites.batch import Sites
from geohaz.sources.build import Builder, origin_of
from geohaz.sources.ruptures import Ball, Pairs, Ruptures, SystemRuptures
from geohaz.sources.source import Source
from geohaz.sources.tree import Tree

Threshold = tuple[str, float]

_PAIRS_AT_ONCE = 3_000_000
_VOXEL_KM = 16.0


@dataclass(frozen=True)
class Credit:
    """Where each source's exceedance is summed: its slot, and the factor on its annual rate.

    Sums need only be accurate relative to `floor` where they are smaller, and hardly matter where
    they pass `saturation` many times over. If `ranking`, only the slots' order matters.
    """

    slot: np.ndarray
    factor: np.ndarray
    slots: int
    floor: float = 0.005
    saturation: float = 1.0
    ranking: bool = False


class Motions(NamedTuple):
    """One model's prediction of one measure, as contiguous (..., ruptures, sites) arrays."""

    model: int
    imt: str
    mean: np.ndarray
    sigma: np.ndarray
    weight: np.ndarray
    slot: np.ndarray


@dataclass(frozen=True)
class Engine:
    """Holds only arrays and models, so that it can be sent to another machine."""

    sets: list[Ruptures]
    origin: np.ndarray
    mixture: Mixture
    truncation: float
    cutoff: float
    exact: bool

    @property
    def interpolates(self) -> bool:
        """Whether maps may interpolate: with less scatter, hazard has steps and sharp corners."""
        return self.truncation >= 2 and not self.exact

    @property
    def reach(self) -> Reach:
        return Reach(self.sets, self.origin, self.cutoff)

    def within(self, ball: Ball) -> "Engine":
        """The engine without the ruptures that cannot reach a ball of sites."""
        near = (ruptures.near(ball, self.cutoff)[0] for ruptures in self.sets)
        return replace(self, sets=[ruptures for ruptures in near if len(ruptures)])

    def motions(
        self, pairs: Iterable[Pairs], imts: Iterable[str], credit: Credit, soil: Soil
    ) -> Iterator[Motions]:
        for chunk in pairs:
            weight = slot = None
            for imt in imts:
                for m, model in enumerate(self.mixture.models):
                    mean, sigma = self.mixture.predict(
                        model, imt, chunk.quake, chunk.distance, soil
                    )
                    if weight is None or slot is None:
                        shape = np.broadcast_shapes(mean.shape[-2:], chunk.rate.shape)
                        weight = _dense(chunk.rate * credit.factor[chunk.row], shape, np.float64)
                        slot = _dense(credit.slot[chunk.row], shape, np.int32)
                    full = np.broadcast_shapes(mean.shape, weight.shape)
                    mean, sigma = (_dense(a, full, np.float32) for a in (mean, sigma))
                    yield Motions(m, imt, mean, sigma, weight, slot)

    def pairs(self, xyz: np.ndarray) -> Iterator[Pairs]:
        return (chunk for ruptures in self.sets for chunk in ruptures.pairs(xyz, self.cutoff))

    def add_up(
        self,
        pairs: Iterable[Pairs],
        levels: Sequence[Threshold],
        credit: Credit,
        soil: Soil,
        sites: int,
    ) -> np.ndarray:
        """Sums (slots, sites, grounds, models x levels), pair by pair.

        `soil` is each site's own, or shaped (grounds, 1, 1) to put every site on every ground.
        """
        imts = {imt: [k for k, (i, _) in enumerate(levels) if i == imt] for imt, _ in levels}
        grounds, models = len(soil.vs30) if soil.vs30.ndim == 3 else 1, len(self.mixture.models)
        ln_levels = {
            imt: np.tile(np.log([levels[k][1] for k in ks]), (sites, 1)) for imt, ks in imts.items()
        }
        sums = {
            i: np.zeros((models, grounds, credit.slots, sites, len(ks))) for i, ks in imts.items()
        }
        tail = normal_tail(self.truncation)
        for m, imt, mean, sigma, weight, slot in self.motions(pairs, imts, credit, soil):
            each = zip(
                mean.reshape(-1, *weight.shape), sigma.reshape(-1, *weight.shape), sums[imt][m]
            )
            for mu, spread, out in each:
                add_exceedance(mu, spread, weight, slot, ln_levels[imt], tail, out)
        totals = np.empty((credit.slots, sites, grounds, models, len(levels)))
        for imt, ks in imts.items():
            totals[..., ks] = sums[imt].transpose(2, 3, 1, 0, 4)
        return totals.reshape(credit.slots, sites, grounds, -1)

    def batches(
        self, sites: Sites, outputs: int = 1
    ) -> Iterator[tuple[np.ndarray, Sites, "Engine"]]:
        """Neighbouring sites, few enough to hold all their pairs, each with the engine they need.

        Fault systems are merged for fixed cubes of space, so that no site's value depends on
        which other sites were asked for.
        """
        if not len(sites):
            return
        cube = np.floor(sites.xyz / _VOXEL_KM)
        order = np.lexsort(cube)
        merges = any(isinstance(ruptures, SystemRuptures) for ruptures in self.sets)
        if merges:
            edges = np.flatnonzero(np.diff(cube[:, order], axis=1).any(axis=0)) + 1
        else:
            edges = np.arange(4096, len(order), 4096)
        for group in np.split(order, edges):
            ball = Ball((cube[:, group[:1]] + 0.5) * _VOXEL_KM, 0.89 * _VOXEL_KM)
            local = self.within(ball if merges else Ball.about(sites.xyz[:, group]))
            each = outputs + sum(max(len(r), r.pairs_per_site) for r in local.sets)
            for index in np.array_split(
                group, min(math.ceil(len(group) * each / _PAIRS_AT_ONCE), len(group))
            ):
                yield index, sites.take(index), local


def _dense(array: np.ndarray, shape: tuple[int, ...], dtype: type) -> np.ndarray:
    out: np.ndarray = np.empty(shape, dtype)
    out[...] = array
    return out


class Model:
    """The sources of a run over its window of time: their ruptures, tree and probabilities."""

    def __init__(self, sources: Sequence[Source], settings: Settings, mixture: Mixture) -> None:
        refuse(late_events(sources, settings.start))
        self.sources, self.settings, self.mixture = sources, settings, mixture
        self.tree = Tree(sources)
        self.names = sorted({s.name for s in sources})
        place = {name: i for i, name in enumerate(self.names)}
        self.name_index = np.array([place[s.name] for s in sources], np.int32)
        self.is_renewal = np.array([s.is_renewal for s in sources])
        self.factor = np.array(
            [
                s.probability(settings.start, settings.years) * s.recur_yr
                if s.is_renewal
                else settings.years
                for s in sources
            ]
        )
        short = {s.name for s in sources if s.is_renewal and s.recur_yr < settings.years}
        if short and settings.truncation > 0:
            warn(
                f"the window is longer than the repeat time of {some(sorted(short))}; a renewal "
                "source counts only its next earthquake, so its hazard is understated"
            )
        self.builder = Builder(
            origin=origin_of(sources),
            rjb_only=mixture.rjb_only,
            uses_depth=not mixture.rjb_only
            or bool(mixture.inputs & {"dip", "ztor", "zhyp", "width"}),
            same_rake=mixture.same_rake,
            step_km=settings.rupture_step,
            mag_step=settings.mag_step,
            exact=settings.exact or settings.truncation < 2,
        )

    def engine(self, largest: bool = False) -> Engine:
        """The engine of all the ruptures, or of just each source's largest."""
        s, builder = self.settings, self.builder
        sets = builder.largest(self.sources) if largest else builder.build(self.sources)
        return Engine(sets, builder.origin, self.mixture, s.truncation, s.max_distance, s.exact)

    @property
    def by_branch(self) -> Credit:
        """The slots that `Tree.probability` combines."""
        return Credit(self.tree.slot, self.factor, len(self.tree.slots))

    @property
    def by_name(self) -> Credit:
        """Two slots for each name: its expected Poisson count, then its renewal probability."""
        slot = self.name_index + len(self.names) * self.is_renewal.astype(np.int32)
        slots = len(self.names) * (2 if self.is_renewal.any() else 1)
        return Credit(slot, self.factor * self.tree.weights[self.tree.branch], slots, ranking=True)

    @property
    def long_term(self) -> Credit:
        """One slot: the mean annual rate, with no regard to when a fault last broke."""
        mean = [s.recur_yr / s.mean_recur_yr if s.is_renewal else 1 for s in self.sources]
        factor = self.tree.weights[self.tree.branch] * mean
        return Credit(np.zeros(len(factor), np.int32), factor, 1, floor=1e-5, saturation=1e9)


def late_events(sources: Sequence[Source], start: float) -> list[str]:
    """The problems of faults whose last earthquake lies inside or after the window."""
    return [
        f"fault '{s.name}': last_event {s.last_event:g} is after the start, {start:.6g}; "
        "give a later --start or an earlier event"
        for s in sources
        if s.last_event is not None and s.last_event > start + 1e-6
    ]
