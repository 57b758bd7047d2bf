"""The exact sum, which every short cut is held to.

    sum[slot, site, model, output] = the sum, over the ruptures of the slot's sources, of
        annual rate x the source's factor x response(the model's motion at the site, magnitude)

With exceedance as the response and the window's years as the factor, that is the expected number
of exceedances. `statistics` turns such sums into probabilities.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from geohaz.gmm.predict import Motion, predict
from geohaz.gmm.tree import GmmTree
from geohaz.hazard.responses import Response, respond
from geohaz.kernel.sums import add_by_pair, add_by_rupture
from geohaz.ruptures.base import Pairs, slices
from geohaz.sites.params import SiteParams

_VALUES_AT_ONCE = 250_000  # they fit the cache


@dataclass(frozen=True)
class SourceGroups:
    """Where sums are kept apart. By row: a source's `slot`, and the `factor` on its annual rate.

    A sum below `floor` need only be accurate relative to that.
    """

    slot: np.ndarray
    factor: np.ndarray
    count: int
    floor: float = 0.0


@dataclass(frozen=True)
class Integrand:
    """What to sum and where, with room for so many `models`."""

    responses: tuple[Response, ...]
    slots: SourceGroups
    models: int

    @property
    def imts(self) -> list[str]:
        return list(dict.fromkeys(response.imt for response in self.responses))

    @property
    def outputs(self) -> int:
        return sum(map(len, self.responses))


def add_up(
    chunks: Iterable[Pairs], sites: int, soil: SiteParams, gmms: GmmTree, question: Integrand
) -> np.ndarray:
    """Sums (slots, sites, grounds, models, outputs).

    `soil` is the sites' own, as one ground; or is `stacked`, to put every site on every ground.
    """
    slots, grounds = question.slots, len(soil.vs30) if soil.vs30.ndim == 3 else 1
    sums = [
        np.zeros((question.models, slots.count, len(response) * grounds, sites))
        for response in question.responses
    ]
    for pairs in chunks:
        weight, slot = weights_and_slots(pairs, slots, sites)
        shift = gmms.shift(pairs.quake, pairs.distances)
        for response, out in zip(question.responses, sums):
            for m, model in enumerate(gmms.models):
                motion = predict(model, response.imt, pairs.quake, pairs.distances, soil)
                means, sigmas = (np.broadcast_to(a, (grounds, *weight.shape)) for a in motion)
                for r in slices(len(weight), _VALUES_AT_ONCE / out[m, 0].size):
                    mag, moved = pairs.quake.mag[r], None if shift is None else shift[r]
                    values = respond(response, Motion(means[:, r], sigmas[:, r]), mag, moved)
                    add(values.reshape(-1, *weight[r].shape), weight[r], slot[r], out[m])
    every = np.concatenate(sums, axis=2).reshape(question.models, slots.count, -1, grounds, sites)
    return every.transpose(1, 4, 3, 0, 2)


def weights_and_slots(
    pairs: Pairs, slots: SourceGroups, sites: int
) -> tuple[np.ndarray, np.ndarray]:
    """Weights (ruptures, sites), and slots: by rupture alone, if they are alike at every site."""
    weight = np.empty((len(pairs.rate), sites))
    np.multiply(pairs.rate, slots.factor[pairs.row], out=weight)
    if slots.count == 1:
        return weight, np.zeros(len(weight), np.int32)
    slot = slots.slot[pairs.row]
    return weight, slot if slot.shape[1] > 1 else np.broadcast_to(slot[:, 0], len(weight)).copy()


def add(values: np.ndarray, weight: np.ndarray, slot: np.ndarray, out: np.ndarray) -> None:
    """Add weighted values (outputs, ruptures, sites) to `out` (slots, outputs, sites)."""
    (add_by_rupture if slot.ndim == 1 else add_by_pair)(values, weight, slot, out)
