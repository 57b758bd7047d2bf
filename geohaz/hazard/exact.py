"""The exact hazard integral, which every short cut is held to.

    sum[group, site, model, chance] = the sum, over the ruptures of the group's sources, of
        annual rate x the source's factor x response(the model's motion at the site)

With exceedance as the response, and the window's years as the factor, that sum is the expected
number of exceedances. `logic_tree` turns such sums into probabilities.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from geohaz.gmm.base import GroundMotionModel
from geohaz.gmm.tree import GmmTree
from geohaz.hazard.responses import Response
from geohaz.kernel.sums import add_by_pair, add_by_rupture
from geohaz.ruptures.base import Pairs, slices
from geohaz.sites.params import SiteParams

_VALUES_AT_ONCE = 250_000  # they fit the cache
_MEANS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class SourceGroups:
    """The groups of sources whose sums are kept apart.

    Each source has its `group`, and the `factor` on its annual rates. A sum below the `floor` need
    only be accurate relative to that floor.
    """

    group: np.ndarray
    factor: np.ndarray
    count: int
    floor: float = 0.0

    @classmethod
    def one_each(cls, count: int) -> Self:
        return cls(np.arange(count, dtype=np.int32), np.ones(count), count)

    def weigh(self, pairs: Pairs, sites: int) -> tuple[np.ndarray, np.ndarray]:
        """Return weights (ruptures, sites), and groups: by rupture alone, if no site differs."""
        weight = np.empty((len(pairs.rate), sites))
        np.multiply(pairs.rate, self.factor[pairs.row], out=weight)
        if self.count == 1:
            return weight, np.zeros(len(weight), np.int32)
        group = self.group[pairs.row]
        if group.shape[1] == 1:
            group = np.broadcast_to(group[:, 0], len(weight)).copy()
        return weight, group


@dataclass(frozen=True)
class Integrand:
    """What one output needs to have summed. Its sums have room for so many `models`.

    If it has a `rock`, every site is taken to stand on that.
    """

    responses: tuple[Response, ...]
    groups: SourceGroups
    models: int
    rock: SiteParams | None = None

    @property
    def imts(self) -> list[str]:
        return list(dict.fromkeys(response.imt for response in self.responses))

    @property
    def chances(self) -> int:
        return sum(map(len, self.responses))

    @property
    def width(self) -> int:
        """How many sums one group has, at one site on one ground."""
        return self.models * self.chances

    def zeros(self, *shape: int, dtype: type = np.float32) -> np.ndarray:
        """Return empty sums (groups, *shape, models, chances)."""
        return np.zeros((self.groups.count, *shape, self.models, self.chances), dtype)


def add_up(
    chunks: Iterable[Pairs],
    sites: int,
    gmms: GmmTree,
    integrands: Sequence[Integrand],
    grounds: Sequence[SiteParams],
) -> list[np.ndarray]:
    """Return each integrand's sums (groups, sites, grounds, models, chances).

    An integrand's `grounds` are the sites' own, which count as one ground. Or they are `stacked`,
    to put every site on every one of them.
    """
    counts = [site.shape[0] if len(site.shape) == 3 else 1 for site in grounds]
    sums = [
        [np.zeros((one.models, one.groups.count, len(r) * count, sites)) for r in one.responses]
        for one, count in zip(integrands, counts)
    ]
    for pairs in chunks:
        for integrand, site, outs in zip(integrands, grounds, sums):
            weight, group = integrand.groups.weigh(pairs, sites)
            for response, out in zip(integrand.responses, outs):
                _add_response(pairs, weight, group, gmms, response, site, out)
    return [
        np.concatenate(outs, axis=2)
        .reshape(one.models, one.groups.count, one.chances, count, sites)
        .transpose(1, 4, 3, 0, 2)
        for one, count, outs in zip(integrands, counts, sums)
    ]


def _add_response(
    pairs: Pairs,
    weight: np.ndarray,
    group: np.ndarray,
    gmms: GmmTree,
    response: Response,
    site: SiteParams,
    out: np.ndarray,
) -> None:
    """Add to `out` (models, groups, chances x grounds, sites)."""
    grounds, sites = out.shape[2] // len(response), weight.shape[1]
    for model, slot, share in gmms.slots_for(response.imt):
        most = _MEANS_AT_ONCE / (sites * grounds * gmms.means_of(model))
        for some in pairs.chunks(most):
            these, its_weight = pairs.take(some), weight[some] * share
            for part, chances in chances_of(these, gmms, model, response, site, (grounds, sites)):
                chances = chances.reshape(-1, *its_weight[part].shape)
                add(chances, its_weight[part], group[some][part], out[slot])


def chances_of(
    pairs: Pairs,
    gmms: GmmTree,
    model: GroundMotionModel,
    response: Response,
    site: SiteParams,
    counts: tuple[int, int],
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield some of the ruptures at a time, with their (chances, grounds, ruptures, sites)."""
    (grounds, sites), ruptures = counts, len(pairs.rate)
    if pairs.clusters is not None and grounds > 1:  # the grounds are all that can be taken apart
        each = [
            next(chances_of(pairs, gmms, model, response, site.take(one), (1, sites)))[1]
            for one in slices(grounds, 1)
        ]
        yield slice(None), np.concatenate(each, axis=1)
        return
    branches = gmms.branches(model, response.imt, pairs.quake, pairs.distances, site)
    branches = branches.broadcast((grounds, ruptures, sites))
    for some in pairs.chunks(_VALUES_AT_ONCE / (len(response) * grounds * sites)):
        these, mag = branches.take(np.s_[:, some]), pairs.quake.mag[some]
        yield some, response.over_branches(these, mag, site, pairs.clusters)


def add(chances: np.ndarray, weight: np.ndarray, group: np.ndarray, out: np.ndarray) -> None:
    """Add weighted chances (n, ruptures, sites) to `out` (groups, n, sites)."""
    (add_by_rupture if group.ndim == 1 else add_by_pair)(chances, weight, group, out)
