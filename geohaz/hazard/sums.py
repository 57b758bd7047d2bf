"""Sums over all ruptures at a batch of sites, by the fastest route that is accurate.

At points, and with `exact`, every pair of rupture and site is evaluated. On a tile, whole faults
are looked up in tables cell by cell. Costlier sources go through a quadtree: in each block, those
that are far enough to vary slowly are summed at 9 x 9 nodes and interpolated, provided that the
sum proves smooth; the rest pass on to the four quarters, and at last to the cells themselves.
The nodes hold every kind of ground, which for continuous Vs30 is a ladder of values.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from geohaz.hazard.engine import Credit, Engine, Threshold
from geohaz.hazard.tables import Table, place_on, tabulate, vs30_ladder
from geohaz.kernel.lattice import fill_cubic
from geohaz.sites.batch import Sites
from geohaz.sites.ground import Legend
from geohaz.sources.ruptures import Ball, FaultRuptures, Ruptures, SystemRuptures

_SPANS = 8  # between the nodes along a block's side
_SMOOTH_BEYOND = 6.0  # node spacings, within which a source is left to smaller blocks
_FLAT_KM = 5.0  # motion levels off about this far from a rupture
_ROUGHNESS = 0.008  # the greatest fourth difference of ln probability that is interpolated
_LADDER = (0.04, 0.0006)  # the step in ln Vs30, and the error in ln motion that halves it
_VALUES_AT_ONCE = 4_000_000

Found = Iterator[tuple[np.ndarray | slice, np.ndarray]]


class Term(NamedTuple):
    ruptures: Ruptures
    table: Table | None


class Summer:
    """Sums at fixed levels. With a `legend` it is ready for tiles on that ground."""

    def __init__(
        self, engine: Engine, levels: Sequence[Threshold], credit: Credit, legend: Legend | None
    ) -> None:
        self.engine, self.levels, self.credit = engine, levels, credit
        self.outputs = len(engine.mixture.models) * len(levels)
        self.smooth = engine.interpolates
        self.ladder = self.soil = None
        if legend is not None and legend.units:
            self.soil = legend.soil(np.arange(len(legend.units)))
        elif legend is not None and self.smooth:
            self.ladder = vs30_ladder(engine.mixture, {imt for imt, _ in levels}, legend, *_LADDER)
            self.soil = legend.soil(self.ladder)
        terms = [Term(*pair) for pair in tabulate(engine, levels, self.soil)]
        cheap = [self.ladder is None and _is_cheap(term) for term in terms]
        self.cheap = [term for term, yes in zip(terms, cheap) if yes]
        self.costly = [term for term, yes in zip(terms, cheap) if not yes]
        # Sums are interpolated as ln(1 + sum / knee): in proportion, except near zero.
        self.knee = np.float32(credit.floor / 4)

    def __call__(self, sites: Sites) -> Found:
        """Yields an index of some sites, and their sums (slots, sites, models, levels)."""
        for index, sums in self._at_points(sites) if sites.block is None else self._on_tile(sites):
            yield index, sums.reshape(*sums.shape[:2], -1, len(self.levels))

    def _at_points(self, sites: Sites) -> Found:
        for index, some, engine in self.engine.batches(sites, self.credit.slots * self.outputs):
            pairs = engine.pairs(some.xyz)
            yield index, engine.add_up(pairs, self.levels, self.credit, some.soil, len(some))

    def _on_tile(self, sites: Sites) -> Found:
        assert sites.block is not None
        step = max(_VALUES_AT_ONCE // (self.credit.slots * self.outputs), 64)
        if not self.costly:
            for part in (slice(i, i + step) for i in range(0, len(sites), step)):
                yield (
                    part,
                    self._at_cells(
                        sites if len(sites) <= step else sites.take(part), self.cheap, None
                    ),
                )
            return
        tile, (row, col) = sites.block.tile, sites.block.corner
        inside = np.full(tile.shape, -1)
        inside.flat[slice(None) if sites.index is None else sites.index] = np.arange(len(sites))
        place = np.full((tile.size, tile.size), -1)
        place[row : row + tile.shape[0], col : col + tile.shape[1]] = inside
        xyz = sites.block.positions(0, 0, (tile.size + 1, tile.size + 1))
        for leaf, field, terms in self._descend(place, xyz, sites.block.cell_km, None, self.costly):
            rows, cols = np.nonzero(leaf >= 0)
            for part in (slice(i, i + step) for i in range(0, len(rows), step)):
                index = leaf[rows[part], cols[part]]
                far = (
                    None if field is None else (field, _stencil(len(leaf)), rows[part], cols[part])
                )
                yield index, self._at_cells(sites.take(index), self.cheap + terms, far)

    def _descend(
        self,
        place: np.ndarray,
        xyz: np.ndarray,
        cell_km: float,
        field: np.ndarray | None,
        terms: list[Term],
    ) -> Iterator[tuple[np.ndarray, np.ndarray | None, list[Term]]]:
        """Yields the smallest blocks, each with its interpolated field and its other terms."""
        size = len(place)
        field, left = self._absorb(xyz, cell_km, field, terms)
        half = size // 2
        merges = any(isinstance(t.ruptures, SystemRuptures) for t in left) and not self.engine.exact
        if not (any(self._worth_nodes(t, half) for t in left) or (merges and half >= 8)):
            yield place, field, left
            return
        for i, j in ((0, 0), (0, 1), (1, 0), (1, 1)):
            quarter = place[i * half : (i + 1) * half, j * half : (j + 1) * half]
            if quarter.max() >= 0:
                corners = xyz[:, i * half : (i + 1) * half + 1, j * half : (j + 1) * half + 1]
                finer = None if field is None else _quarter(field, i, j)
                yield from self._descend(quarter, corners, cell_km, finer, left)

    def _absorb(
        self, xyz: np.ndarray, cell_km: float, field: np.ndarray | None, terms: list[Term]
    ) -> tuple[np.ndarray | None, list[Term]]:
        """Move into a block's field all the ruptures that it can hold, and return the rest."""
        size = xyz.shape[1] - 1
        step, cutoff = max(size // _SPANS, 1), self.engine.cutoff
        nodes = np.ascontiguousarray(xyz[:, ::step, ::step]).reshape(3, -1)
        ball = Ball.about(nodes)
        found = [term.ruptures.near(ball, cutoff) for term in terms]
        terms = [Term(near, term.table) for (near, _), term in zip(found, terms)]
        # Band 0 is too near to interpolate. Band 2 ends in a step, where the cut-off crosses.
        bands = [
            (np.maximum(away - ball.radius, 0) + _FLAT_KM >= _SMOOTH_BEYOND * step * cell_km)
            * self._worth_nodes(term, size)
            * (1 + (away + ball.radius > cutoff))
            for (_, away), term in zip(found, terms)
        ]
        near = _selected(terms, [band == 0 for band in bands])
        parts = [
            (band, b, self._at_nodes(nodes, _selected([term], [band == b])))
            for b in (1, 2)
            for term, band in zip(terms, bands)
            if (band == b).any()
        ]
        held = 0 if field is None else self.knee * np.maximum(np.expm1(field), 0)
        total = np.sum(held + sum(part for *_, part in parts), axis=0) if parts else 0
        for band, b, part in parts:
            smooth = self._is_smooth(held + part, total)
            if not smooth and near:  # beside the near ruptures, its roughness may not matter
                total, near = total + self._at_nodes(nodes, near).sum(axis=0), []
                smooth = self._is_smooth(held + part, total)
            if smooth:
                held = held + part
                field = np.log1p(held / self.knee)
                band[band == b] = -1
        return field, _selected(terms, [band >= 0 for band in bands])

    def _worth_nodes(self, term: Term, size: int) -> bool:
        """Whether summing at nodes, on every ground, costs less than summing at the cells."""
        if not self.smooth or self.soil is None or size < 2 * _SPANS:
            return False
        return term.table is not None or size**2 >= 60 * len(self.soil.vs30)

    def _at_nodes(self, nodes: np.ndarray, terms: list[Term]) -> np.ndarray:
        """Sums (slots, rows, columns, grounds, outputs)."""
        assert self.soil is not None
        count, every = nodes.shape[1], self.soil.take((slice(None), None, None))
        out = np.zeros((self.credit.slots, count, len(every.vs30) * self.outputs), np.float32)
        for ruptures, table in terms:
            if table is not None:
                table.add(ruptures, self.credit, nodes, None, out)
            else:
                pairs = ruptures.pairs(nodes, self.engine.cutoff, len(every.vs30))
                sums = self.engine.add_up(pairs, self.levels, self.credit, every, count)
                out += sums.reshape(out.shape)
        return out.reshape(len(out), _SPANS + 1, _SPANS + 1, -1, self.outputs)

    def _is_smooth(self, field: np.ndarray, total: Any) -> bool:
        """Whether cubic interpolation will do, judged by fourth differences along both axes.

        The error is weighed against `total`, which is at most the whole sum at each node.
        """
        parts = field.sum(axis=0)[None] if self.credit.ranking else field
        x = np.clip(total / self.credit.saturation, 1e-6, 50)
        share = (parts + self.knee) * (x / np.expm1(x) / np.maximum(total, self.credit.floor))
        ln = np.log1p(parts / self.knee)
        for a, b in ((ln, share), (ln.swapaxes(1, 2), share.swapaxes(1, 2))):
            fourth = a[:, :-4] + a[:, 4:] - 4 * (a[:, 1:-3] + a[:, 3:-1]) + 6 * a[:, 2:-2]
            weight = np.maximum(np.maximum(b[:, :-4], b[:, 4:]), b[:, 2:-2])
            if (np.abs(fourth) * weight).sum(axis=0).max() > _ROUGHNESS:
                return False
        if self.ladder is None:
            return True
        x = np.log(self.ladder)[:, None].astype(np.float32)  # and each Vs30 against its neighbours
        low, middle, high = ln[..., :-2, :], ln[..., 1:-1, :], ln[..., 2:, :]
        bend = low + (x[1:-1] - x[:-2]) / (x[2:] - x[:-2]) * (high - low) - middle
        return (np.abs(bend) * share[..., 1:-1, :]).sum(axis=0).max(initial=0) <= _ROUGHNESS

    def _at_cells(self, cells: Sites, terms: list[Term], far: tuple | None) -> np.ndarray:
        """Sums (slots, cells, outputs), each cell on its own ground."""
        if self.ladder is not None:  # a cell's own Vs30 is in no table
            terms = [Term(term.ruptures, None) for term in terms]
        tabled = [(ruptures, table) for ruptures, table in terms if table is not None]

        def on(ground: np.ndarray) -> np.ndarray:
            out = np.zeros((self.credit.slots, len(cells), self.outputs), np.float32)
            if far is not None:
                fill_cubic(*far, ground, out)
                out = self.knee * np.maximum(np.expm1(out), 0)
            for ruptures, table in tabled:
                table.add(ruptures, self.credit, cells.xyz, ground, out)
            return out

        if self.ladder is None:
            same = cells.values is None or self.soil is None
            out = on(np.zeros(len(cells), np.int32) if same else cells.ground.astype(np.int32))
        else:
            below, share = place_on(self.ladder, cells.ground)
            low, high = (np.log1p(on(ground) / self.knee) for ground in (below, below + 1))
            out = self.knee * np.expm1(low + share.astype(np.float32)[:, None] * (high - low))
        if sets := [ruptures for ruptures, table in terms if table is None]:
            engine = replace(self.engine, sets=sets)
            step = min(max(_VALUES_AT_ONCE // sum(len(r) for r in sets), 1), 4096)
            for part in (slice(i, i + step) for i in range(0, len(cells), step)):
                some = cells.take(part)
                sums = engine.add_up(
                    engine.pairs(some.xyz), self.levels, self.credit, some.soil, len(some)
                )
                out[:, part] += sums[:, :, 0]
        return out


def _is_cheap(term: Term) -> bool:
    """Whole faults with a table: one lookup for each fault and cell."""
    ruptures = term.ruptures
    if term.table is None or not isinstance(ruptures, FaultRuptures):
        return False
    return bool((ruptures.clip[:, 1] > 1e5).all())


def _selected(terms: list[Term], masks: list[np.ndarray]) -> list[Term]:
    return [
        term if mask.all() else Term(term.ruptures.take(mask), term.table)
        for term, mask in zip(terms, masks)
        if mask.any()
    ]


@cache
def _stencil(size: int, count: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The first of four nodes, and their Lagrange weights, at each of a block's cells."""
    place = np.arange(count or size) * (_SPANS / size)
    first = np.clip(np.floor(place) - 1, 0, _SPANS - 3).astype(np.int64)
    t = (place - first)[:, None] - np.arange(4)
    weights = [np.delete(t, k, axis=1).prod(axis=1) / d for k, d in enumerate((-6, 2, -2, 6))]
    return first, np.column_stack(weights).astype(np.float32)


def _quarter(field: np.ndarray, i: int, j: int) -> np.ndarray:
    """A block's field at the nodes of one of its quarters."""
    first, weights = _stencil(2 * _SPANS, 2 * _SPANS + 1)
    for axis, half in ((1, i), (2, j)):
        at = slice(half * _SPANS, (half + 1) * _SPANS + 1)
        shape = (-1, *[1] * (4 - axis))
        a, b, c, d = (
            weights[at, k].reshape(shape) * field.take(first[at] + k, axis) for k in range(4)
        )
        field = a + b + c + d
    return field
