"""Short cut: sum distant ruptures at 7 x 7 nodes of a square, and interpolate between them.

Idea. The hazard from a rupture varies slowly, except close to it. So a square takes into its field
whatever proves smooth at its nodes, and hands the rest to its four quarters, which do the same with
nodes half as far apart. What no square has taken is summed at the sites themselves. The field holds
a list of grounds, so the ground may change from one site to the next.

Error. That is checked and not assumed. The fourth differences of the nodes must show no step above
0.5 % of the answer (see `hazard.tolerance`). The cubic between them is then off by no more than
that step, and by about 0.06 % if the sum is smooth. A rupture so near that it could hide between
the nodes is never taken.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geohaz.gmm.epistemic import RJB_EDGES_KM
from geohaz.hazard.shortcuts.ground_table import Grounds
from geohaz.hazard.shortcuts.quadtree import ACROSS, DOWN, NODES, SPANS, Quad
from geohaz.hazard.terms import Term
from geohaz.hazard.tolerance import Tolerance
from geohaz.kernel.interpolation import interpolate_cubic

_GREATEST_STEP = 0.005
_FLAT_KM = 5.0  # motion levels off about this far from a rupture
_CLEAR_SPACINGS = 4.0  # a rupture must be so many node spacings away, with _FLAT_KM
_FAR_SPACINGS = 12.0
_AREA_SPACING_KM = 3.0  # no part of an area source can hide between nodes that are so close
_TRIES = 1.5  # on average, since a part that proves rough is summed again
_OVERHEAD_NS, _VALUE_NS = 1.5e6, 10  # of one more quad, and of each value in its field
_MOST_VALUES = 10_000_000  # in one field

# Each term is tried in bands of distance, so that one rough part does not hold back the others.
_TOO_NEAR, _MIDDLE, _FAR, _AT_CUTOFF, _AT_STEP, _ALL_ABOUT = range(6)


@dataclass(frozen=True)
class Field:
    """Each integrand's float32 sums (groups, nodes, grounds, models, chances) on one quad."""

    quad: Quad
    sums: list[np.ndarray]

    def __add__(self, other: "Field | None") -> "Field":
        if other is None:
            return self
        return Field(self.quad, [mine + theirs for mine, theirs in zip(self.sums, other.sums)])

    def in_quarter(self, quarter: Quad, grounds: list[Grounds], fewer: list[Grounds]) -> "Field":
        """Return the field at a quarter's own nodes, on the `fewer` grounds that it needs."""
        down = np.float32((quarter.top - self.quad.top) / self.quad.side) + DOWN / 2
        across = np.float32((quarter.left - self.quad.left) / self.quad.side) + ACROSS / 2
        finer = []
        for sums, these, kept in zip(self.sums, grounds, fewer):
            sums = sums.take(these.numbers.searchsorted(kept.numbers), axis=2)
            finer.append(np.zeros_like(sums))
            out = finer[-1].reshape(len(sums), NODES, -1)
            interpolate_cubic(_as_square(sums), down, across, np.zeros(NODES, np.int32), out)
        return Field(quarter, finer)

    def fill(self, place: np.ndarray, grounds: list[Grounds], outs: list[np.ndarray]) -> None:
        """Fill each integrand's sums on the grounds about some sites. See `Grounds.zeros`."""
        down, across = np.ascontiguousarray(place)
        for sums, its, out in zip(self.sums, grounds, outs):
            for start, run in zip(its.starts(), out):
                flat = run.reshape(*run.shape[:2], -1)
                interpolate_cubic(_as_square(sums), down, across, start, flat)


class _Band(NamedTuple):
    """The sums at the nodes of some `members` of a term, which is given by its number."""

    term: int
    members: np.ndarray
    field: Field


@dataclass(frozen=True)
class Interpolation:
    tolerances: Sequence[Tolerance]  # of each integrand

    @staticmethod
    def cost_ns(term: Term, grounds: list[Grounds]) -> float:
        """Return about what it costs to try a term at the nodes of one more quad."""
        values = NODES * sum(
            len(its) * its.grid.integrand.groups.count * its.grid.integrand.width for its in grounds
        )
        if values > _MOST_VALUES:
            return np.inf
        return _TRIES * (
            NODES * term.grounds_ns(grounds, NODES) + _OVERHEAD_NS + _VALUE_NS * values
        )

    def absorb(
        self,
        quad: Quad,
        grounds: list[Grounds],
        field: Field | None,
        terms: list[Term],
        is_worth: list[bool],
    ) -> tuple[Field | None, list[Term]]:
        """Add to a field all that it can hold, and return it with the rest of the terms."""

        def at_nodes(term: Term) -> Field:
            return Field(quad, term.on_grounds(quad.nodes, grounds))

        band_of = [
            _bands(term, quad) if worth else np.full(len(term.ruptures), _TOO_NEAR)
            for term, worth in zip(terms, is_worth)
        ]
        bands = [
            _Band(number, members, at_nodes(term.take(members)))
            for band in (_FAR, _AT_CUTOFF, _MIDDLE, _AT_STEP, _ALL_ABOUT)
            for number, term in enumerate(terms)
            if (members := band_of[number] == band).any()
        ]
        if not bands:
            return field, terms
        total = sum((band.field for band in bands[1:]), start=bands[0].field + field)
        is_left = [of_members == _TOO_NEAR for of_members in band_of]
        if self._is_smooth(total, self._error_scales(total)):
            return total, _selected(terms, is_left)
        # Beside the nearest ruptures, the roughness of the others may not matter.
        for term, members, worth in zip(terms, is_left, is_worth):
            if worth and members.any():
                near = term.take(members)
                total += at_nodes(near.take(near.ruptures.likeliest()))
        error_scales = self._error_scales(total)
        for band in bands:
            if self._is_smooth(larger := band.field + field, error_scales):
                field = larger
            else:
                is_left[band.term] |= band.members
        return field, _selected(terms, is_left)

    def _error_scales(self, total: Field) -> list[np.ndarray]:
        return [tolerance.error_scale(sums) for tolerance, sums in zip(self.tolerances, total.sums)]

    def _is_smooth(self, field: Field, error_scales: list[np.ndarray]) -> bool:
        return all(
            _has_no_step(_as_square(tolerance.view(sums)), _as_square(_GREATEST_STEP * scale))
            for tolerance, sums, scale in zip(self.tolerances, field.sums, error_scales)
        )


def _as_square(sums: np.ndarray) -> np.ndarray:
    return sums.reshape(len(sums), SPANS + 1, SPANS + 1, -1)


def _bands(term: Term, quad: Quad) -> np.ndarray:
    away, radius = term.ruptures.smooth_km_from(quad.sphere.centre), quad.sphere.radius
    clear_km = np.maximum(away - radius, 0)
    if term.gmms.follows_depth:
        clear_km = np.hypot(clear_km, term.ruptures.least_depth_km)
    spacings = (clear_km + _FLAT_KM) / quad.sphere.spacing
    bands = np.where(spacings < _FAR_SPACINGS, _MIDDLE, _FAR)
    for step_km in RJB_EDGES_KM if term.gmms.added_uncertainty else ():
        bands[np.abs(away - step_km) < radius] = _AT_STEP
    bands[away + radius > term.cutoff] = _AT_CUTOFF
    bands[spacings < _CLEAR_SPACINGS] = _TOO_NEAR
    if quad.sphere.spacing <= _AREA_SPACING_KM:
        bands[(bands == _TOO_NEAR) & term.ruptures.is_continuous] = _ALL_ABOUT
    return bands


def _has_no_step(sums: np.ndarray, limit: np.ndarray) -> bool:
    for a, b in ((sums, limit), (sums.swapaxes(1, 2), limit.swapaxes(1, 2))):
        fourth = np.abs(a[:, :-4] + a[:, 4:] - 4 * (a[:, 1:-3] + a[:, 3:-1]) + 6 * a[:, 2:-2])
        # A step shows three times over in some fourth difference, unless it is in an end span.
        step = fourth / 3
        for end, inner in ((0, 1), (-1, -2)):
            step[:, end] = np.maximum(step[:, end], fourth[:, end] - 3 * fourth[:, inner])
        if (step > np.minimum(np.minimum(b[:, :-4], b[:, 4:]), b[:, 2:-2])).any():
            return False
    return True


def _selected(terms: list[Term], masks: list[np.ndarray]) -> list[Term]:
    return [term.take(mask) for term, mask in zip(terms, masks) if mask.any()]
