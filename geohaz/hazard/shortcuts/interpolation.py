"""Short cut: sum distant ruptures at 7 x 7 nodes of a square, and interpolate between them.

Idea. The hazard from a rupture varies slowly, except close to it. So a square takes into its field
whatever proves smooth at its nodes, and hands the rest to its four quarters, which do the same with
nodes half as far apart. What no square has taken is summed at the sites themselves. The field holds
every ground, so the ground may change from one site to the next.

Error. That is checked and not assumed. The fourth differences of the nodes must show no step above
0.5 % of the answer (see `tolerance`). The cubic between them is then off by no more than that step,
and by about 0.06 % if the sum is smooth. A rupture so near that it could hide between the nodes is
never taken.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geohaz.gmm.epistemic import RJB_EDGES_KM
from geohaz.hazard.shortcuts.quadtree import ACROSS, DOWN, NODES, SPANS, Quad
from geohaz.hazard.shortcuts.site_grid import Ladder
from geohaz.hazard.shortcuts.tolerance import Tolerance
from geohaz.hazard.terms import Term
from geohaz.kernel.interpolation import interpolate_cubic
from geohaz.sites.collection import SiteCollection
from geohaz.sites.params import SiteParams

_GREATEST_STEP = 0.005
_FLAT_KM = 5.0  # motion levels off about this far from a rupture
_CLEAR_SPACINGS = 4.0  # a rupture must be so many node spacings away, with _FLAT_KM
_FAR_SPACINGS = 12.0
_TRIES = 1.5  # on average, since a part that proves rough is summed again
_OVERHEAD_NS = 1.5e6  # of one more square, whatever is in it

# Each term is tried in bands of distance, so that one rough part does not hold back the others.
_TOO_NEAR, _MIDDLE, _FAR, _AT_CUTOFF, _AT_STEP = range(5)


class _Part(NamedTuple):
    """The sums at the nodes of some `members` of a term, which is given by its number."""

    term: int
    members: np.ndarray
    sums: np.ndarray


@dataclass(frozen=True)
class Lattice:
    """A field is float32 sums (slots, nodes, grounds, models, outputs).

    The `grounds` are those that the sites pick from, or else the rungs of the `ladder`.
    """

    grounds: SiteParams
    ladder: Ladder | None
    tolerance: Tolerance

    def repays(self, term: Term, sites: float) -> bool:
        """Whether nodes would cost much less than so many sites do."""
        return _TRIES * (NODES * term.node_ns(self.grounds) + _OVERHEAD_NS) < sites * term.site_ns

    def absorb(
        self, quad: Quad, field: np.ndarray | None, terms: list[Term]
    ) -> tuple[np.ndarray | None, list[Term]]:
        """Add to a field all that it can hold, and return it with the rest of the terms."""
        bands = [self._bands(term, quad) for term in terms]
        parts = [
            _Part(number, members, term.take(members).on_every(self.grounds, quad.nodes))
            for band in (_FAR, _AT_CUTOFF, _MIDDLE, _AT_STEP)
            for number, term in enumerate(terms)
            if (members := bands[number] == band).any()
        ]
        if not parts:
            return field, terms
        total = sum((part.sums for part in parts[1:]), start=parts[0].sums)
        total = total if field is None else total + field
        is_left = [of_members == _TOO_NEAR for of_members in bands]
        if self._is_smooth(total, self.tolerance.whole(total)):
            return total, _selected(terms, is_left)
        # Beside the nearest ruptures, the roughness of the others may not matter.
        for term in _selected(terms, is_left):
            if self.repays(term, quad.count):
                total = total + term.on_every(self.grounds, quad.nodes)
        whole = self.tolerance.whole(total)
        for part in parts:
            larger = part.sums if field is None else field + part.sums
            if self._is_smooth(larger, whole):
                field = larger
            else:
                is_left[part.term] |= part.members
        return field, _selected(terms, is_left)

    def _bands(self, term: Term, quad: Quad) -> np.ndarray:
        if not self.repays(term, quad.count):
            return np.full(len(term.ruptures), _TOO_NEAR)
        away, radius = term.ruptures.km_from(quad.sphere.centre), quad.sphere.radius
        clear_km = np.maximum(away - radius, 0)
        if term.gmms.follows_depth:
            clear_km = np.hypot(clear_km, term.ruptures.least_depth_km)
        spacings = (clear_km + _FLAT_KM) / quad.sphere.spacing
        bands = np.where(spacings < _FAR_SPACINGS, _MIDDLE, _FAR)
        for step_km in RJB_EDGES_KM if term.gmms.added_uncertainty else ():
            bands[np.abs(away - step_km) < radius] = _AT_STEP
        bands[away + radius > term.cutoff] = _AT_CUTOFF
        bands[spacings < _CLEAR_SPACINGS] = _TOO_NEAR
        return bands

    def _is_smooth(self, field: np.ndarray, whole: np.ndarray) -> bool:
        view = self.tolerance.view(field)
        sums, limit = (
            a.reshape(len(view), SPANS + 1, SPANS + 1, -1) for a in (view, _GREATEST_STEP * whole)
        )
        for a, b in ((sums, limit), (sums.swapaxes(1, 2), limit.swapaxes(1, 2))):
            fourth = np.abs(a[:, :-4] + a[:, 4:] - 4 * (a[:, 1:-3] + a[:, 3:-1]) + 6 * a[:, 2:-2])
            # A step shows three times over in some fourth difference, unless it is in an end span.
            step = fourth / 3
            for end, inner in ((0, 1), (-1, -2)):
                step[:, end] = np.maximum(step[:, end], fourth[:, end] - 3 * fourth[:, inner])
            if (step > np.minimum(np.minimum(b[:, :-4], b[:, 4:]), b[:, 2:-2])).any():
                return False
        return self.ladder is None or self.ladder.is_close(view, whole)

    def in_quarter(self, field: np.ndarray, row: int, col: int) -> np.ndarray:
        """The field at a quarter's own nodes."""
        nodes = field.reshape(len(field), SPANS + 1, SPANS + 1, 1, -1)
        finer = interpolate_cubic(
            nodes, (DOWN + row) / 2, (ACROSS + col) / 2, np.zeros(NODES, np.int32)
        )
        return finer.reshape(field.shape)

    def at_sites(self, field: np.ndarray, sites: SiteCollection, place: np.ndarray) -> np.ndarray:
        """Sums (slots, sites, models, outputs), each site on its own ground."""
        nodes = field.reshape(len(field), SPANS + 1, SPANS + 1, self.grounds.size, -1)
        down, across = np.ascontiguousarray(place)
        if self.ladder is None:
            sums = interpolate_cubic(nodes, down, across, sites.ground)
        else:
            below, share = self.ladder.place(sites.grounds.vs30[sites.ground])
            low, high = (
                interpolate_cubic(nodes, down, across, rung) for rung in (below, below + 1)
            )
            sums = self.ladder.between(low, high, share[:, None])
        return sums.reshape(len(field), len(sites), *field.shape[-2:])


def _selected(terms: list[Term], masks: list[np.ndarray]) -> list[Term]:
    return [term.take(mask) for term, mask in zip(terms, masks) if mask.any()]
