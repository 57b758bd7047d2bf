"""Tables of exceedance against distance, for ruptures whose motion one distance fixes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geohaz.hazard.engine import Credit, Engine, Threshold
from geohaz.kernel import lookup
from geohaz.motion.base import GroundMotionModel
from geohaz.motion.mixture import QUAKE_FIELDS, Mixture, Soil
from geohaz.sites.ground import Legend
from geohaz.sources.build import MAG_NODE
from geohaz.sources.ruptures import FaultRuptures, Pairs, PointRuptures, Ruptures, SystemRuptures

_MOST_VALUES = 120_000_000
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Table:
    """`values` as kernel.lookup explains them, and the `reach` in km of each kind.

    A fault system's kinds are a block of magnitudes from `least_mag` for each of `rakes`.
    """

    values: np.ndarray
    reach: np.ndarray
    offset: float
    cutoff: float
    rakes: np.ndarray | None = None
    least_mag: float = 0.0

    def add(
        self,
        ruptures: Ruptures,
        credit: Credit,
        xyz: np.ndarray,
        ground: np.ndarray | None,
        out: np.ndarray,
    ) -> None:
        """Add to `out` (slots, sites, outputs); with no `ground`, for every ground side by side."""
        values = self.values
        if ground is None:
            values = values.reshape(*values.shape[:2], 1, -1)
            ground = np.zeros(xyz.shape[1], np.int32)
        offset = np.float32(self.offset)
        if isinstance(ruptures, SystemRuptures):
            self._add_system(ruptures, credit, xyz, (values, ground), out)
            return
        weight = (ruptures.rate * credit.factor[ruptures.row]).astype(np.float32)
        terms = (ruptures.kind, credit.slot[ruptures.row], weight)
        limits = (offset, np.float32(self.cutoff**2))
        if isinstance(ruptures, FaultRuptures):
            geometry = (ruptures.panels, ruptures.span, ruptures.clip)
            lookup.add_faults(xyz, ground, geometry, terms, values, self.reach, limits, out)
        else:
            lookup.add_points(xyz, ground, ruptures.points, terms, values, self.reach, limits, out)

    def _add_system(
        self,
        ruptures: SystemRuptures,
        credit: Credit,
        xyz: np.ndarray,
        table: tuple[np.ndarray, np.ndarray],
        out: np.ndarray,
    ) -> None:
        assert self.rakes is not None
        values, ground = table
        block = self.rakes.searchsorted(ruptures.rakes) * (len(values) // len(self.rakes))
        kinds = (block - self.least_mag / MAG_NODE, 1 / MAG_NODE)
        credits = (credit.slot[ruptures.sections.row], credit.factor[ruptures.sections.row])
        step = max(_VALUES_AT_ONCE // len(ruptures), 1)
        for first in range(0, len(ground), step):
            some = np.ascontiguousarray(xyz[:, first : first + step])
            found, *merged = ruptures.merged(some, self.cutoff)
            lookup.add_merged(
                found[0],
                tuple(merged),
                kinds,
                credits,
                (values, ground, np.float32(self.offset)),
                first,
                out,
            )


def tabulate(
    engine: Engine, levels: Sequence[Threshold], soil: Soil | None
) -> Iterator[tuple[Ruptures, Table | None]]:
    """The engine's ruptures, split into those that have a table and those that cannot."""
    for ruptures in engine.sets:
        if engine.exact or soil is None:
            yield ruptures, None
        elif isinstance(ruptures, FaultRuptures):
            vertical = (ruptures.quake[:, 2] == 90) & engine.mixture.symmetric_when_vertical
            simple = vertical | engine.mixture.rjb_only
            if simple.any():
                yield _Maker(engine, levels, soil).faults(ruptures.take(simple))
            if not simple.all():
                yield ruptures.take(~simple), None
        elif isinstance(ruptures, PointRuptures):
            yield ruptures, _Maker(engine, levels, soil).points(ruptures)
        else:
            yield ruptures, _Maker(engine, levels, soil).system(ruptures)


class _Maker:
    def __init__(self, engine: Engine, levels: Sequence[Threshold], soil: Soil) -> None:
        self.engine, self.levels = engine, levels
        self.soil = soil.take((slice(None), None, None))
        # Motion that follows Rrup has a sharp peak over the fault, and needs close nodes there.
        self.offset = 1.0 if engine.mixture.rjb_only else 1 / 128
        self.nodes = lookup.node_distances(self.offset, engine.cutoff)
        self.row_size = (len(self.nodes), len(soil.vs30), len(engine.mixture.models) * len(levels))

    def faults(self, ruptures: FaultRuptures) -> tuple[FaultRuptures, Table | None]:
        inputs = self.engine.mixture.inputs
        matters = [name in inputs or (name == "ztor" and "rrup" in inputs) for name in QUAKE_FIELDS]
        _, first, kind = np.unique(
            ruptures.quake[:, matters], axis=0, return_index=True, return_inverse=True
        )
        quake, cut = ruptures.quake[first], self.engine.truncation
        table = self._radii(quake) if cut == 0 else self._plain(quake) if cut >= 2 else None
        return replace(ruptures, kind=kind.ravel().astype(np.int32)), table

    def points(self, ruptures: PointRuptures) -> Table | None:
        if not self.engine.interpolates:
            return None
        if len(ruptures.spins) * math.prod(self.row_size) > _MOST_VALUES:
            return None
        values = np.zeros((len(ruptures.spins), *self.row_size), np.float32)
        for kind in np.unique(ruptures.kind):
            spin = ruptures.spins[kind]
            pieces = (
                replace(spin, quake=spin.quake[i : i + 48], shape=spin.shape[i : i + 48])
                for i in range(0, len(spin.quake), 48)
            )
            pairs = (
                Pairs(q[..., 0], d[:, :, 0], piece.shape[:, 2:], np.zeros((1, 1), int))
                for piece in pieces
                for q, d in [piece.pairs(self.nodes[None], ruptures.rjb_only)]
            )
            values[kind] = self._sum(pairs, 1)[0]
        return self._table(values)

    def system(self, ruptures: SystemRuptures) -> Table | None:
        if not ruptures.sections.rjb_only or not self.engine.interpolates:
            return None
        steps = ruptures.sums[:, 1] / ruptures.sums[:, 0] / MAG_NODE
        mags = MAG_NODE * np.arange(math.floor(steps.min()) - 1, math.ceil(steps.max()) + 2)
        rakes = np.unique(ruptures.rakes)
        quake = np.zeros((len(rakes) * len(mags), 6), np.float32)
        quake[:, 0], quake[:, 1] = np.tile(mags, len(rakes)), np.repeat(rakes, len(mags))
        table = self._plain(quake)
        return table and replace(table, rakes=rakes, least_mag=float(mags[0]))

    def _plain(self, quake: np.ndarray) -> Table | None:
        if len(quake) * math.prod(self.row_size) > _MOST_VALUES:
            return None
        values = np.empty((len(quake), *self.row_size), np.float32)
        step = max(_VALUES_AT_ONCE // math.prod(self.row_size), 1)
        for start in range(0, len(quake), step):
            part = quake[start : start + step].T[:, :, None]
            kinds = np.arange(part.shape[1])[:, None]
            pairs = Pairs(part, _distances(part, self.nodes[None]), np.ones((1, 1)), kinds)
            values[start : start + step] = self._sum(iter([pairs]), len(kinds))
        return self._table(values)

    def _sum(self, pairs: Iterator[Pairs], kinds: int) -> np.ndarray:
        credit = Credit(np.arange(kinds), np.ones(kinds), kinds)
        return self.engine.add_up(pairs, self.levels, credit, self.soil, len(self.nodes))

    def _table(self, values: np.ndarray) -> Table:
        last = len(self.nodes) - (values.max(axis=(2, 3)) > 0)[:, ::-1].argmax(axis=1)
        reach = np.minimum(np.append(self.nodes, np.inf)[last], self.engine.cutoff)
        reach = np.where(values.any(axis=(1, 2, 3)), reach, -1e9)
        return Table(values, reach.astype(np.float32), self.offset, self.engine.cutoff)

    def _radii(self, quakes: np.ndarray) -> Table | None:
        """With medians only, the squared distance at which each falls to each level."""
        quake, cutoff = quakes.T[:, :, None], self.engine.cutoff
        squared = [
            self._radius(model, imt, math.log(level), quake)
            for model in self.engine.mixture.models
            for imt, level in self.levels
        ]
        if any(found is None for found in squared):
            return None
        values = np.ascontiguousarray(np.array(squared).T[:, None], np.float32)
        reach = np.sqrt(np.clip(values.max(axis=(1, 2, 3)), 0, cutoff**2))
        return Table(values, reach, self.offset, cutoff)

    def _radius(
        self, model: GroundMotionModel, imt: str, ln_level: float, quake: np.ndarray
    ) -> np.ndarray | None:
        """By bisection, for each ground and quake; None if the median rises again farther out."""

        def reaches(km: np.ndarray) -> np.ndarray:
            distances = _distances(quake, km)
            return (
                self.engine.mixture.predict(model, imt, quake, distances, self.soil)[0] >= ln_level
            )

        above = reaches(self.nodes[None, ::4])
        if (above[..., 1:] > above[..., :-1]).any():
            return None
        low = np.zeros((*above.shape[:2], 1), np.float32)
        for step in self.engine.cutoff * 0.5 ** np.arange(26, dtype=np.float32):
            low = np.where(reaches(low + step), low + step, low)
        return np.where(above[..., 0], low[..., 0] ** 2, -1)


def _distances(quake: np.ndarray, rjb: np.ndarray) -> np.ndarray:
    """All four distances at a given Rjb, beside a vertical rupture."""
    return np.stack(np.broadcast_arrays(rjb, np.hypot(rjb, quake[3]), rjb, 0 * rjb))


def vs30_ladder(
    mixture: Mixture, imts: set[str], legend: Legend, step: float, allowed: float
) -> np.ndarray:
    """Values of Vs30 between which ln motion is linear in ln Vs30, closest at a model's hinges."""
    quake = np.array([[5.5, 7, 8], [0] * 3, [90] * 3, [0] * 3, [12] * 3, [6] * 3], np.float32)
    quake, km = quake[:, :, None], np.array([[0, 10, 60]], np.float32)
    low, high = np.log(legend.vs30_span) / step
    ladder = step * np.arange(math.floor(low), math.floor(high) + 2)
    for _ in range(6):
        fine = np.interp(np.arange(2 * len(ladder) - 1) / 2, np.arange(len(ladder)), ladder)
        soil = legend.soil(np.exp(fine)).take((slice(None), None, None))
        error = np.zeros(len(ladder) - 1)
        for model in mixture.models:
            for imt in imts:
                mean, sigma = mixture.predict(model, imt, quake, _distances(quake, km), soil)
                y = mean + 1.5 * sigma
                error = np.maximum(
                    error, np.abs((y[:-2:2] + y[2::2]) / 2 - y[1::2]).max(axis=(1, 2))
                )
        ladder = np.sort(np.append(ladder, fine[1::2][error > allowed]))
    return np.exp(ladder)


def place_on(ladder: np.ndarray, vs30: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rung below each Vs30, and how far it lies towards the next, in ln Vs30."""
    place = np.interp(np.log(vs30), np.log(ladder), np.arange(len(ladder)))
    below = np.minimum(place.astype(np.int32), np.int32(len(ladder) - 2))
    return below, place - below
