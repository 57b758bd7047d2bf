"""Short cut: bin the epicentres of ruptures with known strikes, by distance and by angle.

Idea. A site sees such a rupture by two numbers: the epicentre's distance, and the site's angle from
the direction of dip. However many epicentres a source has, their shares are spread over fixed
distances and over 25 fixed angles. The gaps between the distances grow with the distance. The
ruptures are evaluated only there. A rupture that is small beside its distance looks alike from
every side, so it gets fewer angles. Strikes that have the same earthquakes share one set of bins,
which is called a fan.

Error. Splitting an epicentre among the bins about it is the same as interpolating its response. The
interpolation is cubic in distance. On random areas and grids, the error was under 0.7 %. A bin that
the cut-off passes through counts in proportion, so that the cut-off makes no step. A few deep
points that lie right at a short cut-off can therefore be off by over 1 %.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np

from geohaz.geo import earth
from geohaz.gmm.cutoff import Cutoff
from geohaz.gmm.records import Distances, Quake, found_in, joined, taken
from geohaz.gmm.tree import GmmTree
from geohaz.kernel import polar
from geohaz.ruptures.base import PAIRS_AT_ONCE, BoundingSphere, Pairs, Ruptures, slices
from geohaz.ruptures.epicentres import Earthquakes, distances_to_planes, epicentral_km
from geohaz.ruptures.oriented import OrientedEpicentres

NODES_IN_A_RING = 8

_LEAST_OFFSET_KM, _MOST_OFFSET_KM = 8.0, 64.0
_OF_AREAS = (
    2  # wide areas average out more of the error, so they get this times the offset and the ratios
)
# A rupture's distance changes with the angle by some ratio to the least distance plus _FLAT_KM. The
# rupture gets so many spans of angle while that change is below each ratio.
_FLAT_KM = 5.0
_SPANS, _RATIOS = np.array([0, 2, 6, 12, polar.SPANS]), (0.003, 0.02, 0.2, 1.0)
_BINS_OF_A_KIND = 200  # about so many are in use at one site


class Fan(NamedTuple):
    """Some `kinds` of earthquake at their annual `rates`, which dip to any of some `sides`."""

    row: int
    sides: np.ndarray
    kinds: np.ndarray
    rates: np.ndarray


class Bins(NamedTuple):
    """Some kinds of earthquake as seen from the bins of one ring, which has so many `spans`.

    `distances` and `share` are (kinds, nodes x angles). The share is what the cut-off leaves.
    """

    kinds: np.ndarray
    spans: int
    distances: Distances
    share: np.ndarray


class Histogram(NamedTuple):
    """A fan's shares (sites, rings from the `first`, nodes, angles)."""

    fan: int
    first: int
    shares: np.ndarray

    def rings(self) -> Iterator[tuple[int, np.ndarray]]:
        for number in np.flatnonzero(self.shares.any(axis=(0, 2, 3))).tolist():
            yield self.first + number, self.shares[:, number]


@cache
def to_angles(spans: int, is_cubic: bool = True) -> np.ndarray:
    """Return the weights (all angles, fewer angles) that interpolate from the fewer.

    A response has a corner along the strike, so a cubic keeps to one side of that angle.
    """
    half, weights = spans // 2, np.zeros((polar.SPANS + 1, spans + 1), np.float32)
    count = min(4 if is_cubic else 2, half + 1)
    for row, place in zip(weights, np.linspace(0, spans, polar.SPANS + 1)):
        start = 0 if place < half else half
        first = int(np.clip(int(place) + 1 - count // 2, start, start + half + 1 - count))
        for node in (nodes := range(first, first + count)):
            row[node] = math.prod((place - n) / (node - n) for n in nodes if n != node)
    return weights


def on_fewer_angles(shares: np.ndarray, spans: int, is_cubic: bool = True) -> np.ndarray:
    """Return a ring's shares (sites, nodes, angles) as (sites, nodes x fewer angles)."""
    if spans < polar.SPANS:
        shares = shares.reshape(-1, polar.SPANS + 1) @ to_angles(spans, is_cubic)
    return shares.reshape(-1, NODES_IN_A_RING * (spans + 1))


@dataclass(frozen=True, eq=False)
class PolarGrid:
    """The distinct `kinds` of earthquake of some sources, and their `fans`.

    A ring is a run of distances. Deep earthquakes have a larger `offset_km`, and so fewer rings.
    The ratios that choose the angles are `slack` times the usual ones.
    """

    kinds: Earthquakes
    fans: list[Fan]
    offset_km: float
    slack: float
    cutoff: Cutoff
    all_distances: bool
    _rings: dict[int, list[Bins]] = field(default_factory=dict)

    def ring(self, number: int) -> list[Bins]:
        """Return the bins of the kinds that can count within a ring."""
        if number not in self._rings:
            nodes = NODES_IN_A_RING * number + np.arange(-1, NODES_IN_A_RING + 1)
            km = polar.node_distances(nodes.clip(0), self.offset_km)
            extent = self.kinds.extent_km
            ratio = np.minimum(extent, km[-1]) / (np.maximum(km[1] - extent, 0) + _FLAT_KM)
            spans = _SPANS[np.searchsorted(_RATIOS, ratio / self.slack)]
            each = (
                self._bins(np.flatnonzero(spans == n), n, km) for n in np.unique(spans).tolist()
            )
            self._rings[number] = [bins for bins in each if len(bins.kinds)]
        return self._rings[number]

    def _bins(self, kinds: np.ndarray, spans: int, km: np.ndarray) -> Bins:
        """`km` has the ring's distances, and one more on either side."""
        quake, length, _ = self.kinds.take(kinds[:, None])
        up_dip_km = (quake.zhyp - quake.ztor) / np.tan(np.radians(quake.dip))

        def seen_from(nodes_km: np.ndarray) -> Distances:
            across, along = (np.outer(nodes_km, part).ravel() for part in polar.directions(spans))
            rx, repi = across + up_dip_km, nodes_km.repeat(spans + 1)
            return distances_to_planes(quake, length, rx, along, repi, self.all_distances)

        edges = (km[1:] + km[:-1]) / 2
        near, far = (self.cutoff.margin_km(quake, seen_from(at)) for at in (edges[:-1], edges[1:]))
        share = np.clip(near / np.maximum(near - far, 1e-6), 0, 1).astype(np.float32)
        counts = share.any(axis=1)
        return Bins(kinds[counts], spans, taken(seen_from(km[1:-1]), counts), share[counts])

    def rates_of(self, fans: Sequence[int]) -> np.ndarray:
        """Return the annual rates (fans, kinds)."""
        rates = np.zeros((len(fans), len(self.kinds.rate)))
        for row, fan in zip(rates, (self.fans[number] for number in fans)):
            row[fan.kinds] = fan.rates
        return rates


class _Member(NamedTuple):
    """What the epicentres of each source have in common, as arrays with a value for each source."""

    extent_km: np.ndarray
    depth_km: np.ndarray
    is_area: np.ndarray
    first_fan: np.ndarray  # with one more value, at which the last source's fans end


@dataclass(frozen=True)
class PolarEpicentres(Ruptures):
    """The epicentres of many sources, in the order of their `source`.

    `points` are as the kernel takes them. A cubic gives some bins shares that are below zero.
    """

    points: np.ndarray
    share: np.ndarray
    source: np.ndarray
    of_source: _Member
    grid: PolarGrid
    is_cubic: bool = True

    applies_cutoff = True

    def __len__(self) -> int:
        return len(self.share)

    def take(self, chosen: np.ndarray) -> Self:
        points, share, source = self.points[chosen], self.share[chosen], self.source[chosen]
        return replace(self, points=points, share=share, source=source)

    def with_plain_rates(self) -> Self:
        return replace(self, is_cubic=False)

    @property
    def every_quake(self) -> Quake:
        return self.grid.kinds.quake

    @property
    def least_depth_km(self) -> np.ndarray:
        return self.of_source.depth_km[self.source]

    @property
    def is_continuous(self) -> np.ndarray:
        return self.of_source.is_area[self.source]

    def horizontal_km(self, xyz: np.ndarray) -> np.ndarray:
        km = epicentral_km(np.ascontiguousarray(self.points[:, :3]), xyz)
        return np.maximum(km - self.of_source.extent_km[self.source, None], 0)

    def smooth_km_from(self, centre: np.ndarray) -> np.ndarray:
        """The long ruptures of a wide area overlap, so no one of them makes a ridge."""
        km = epicentral_km(np.ascontiguousarray(self.points[:, :3]), centre)[:, 0]
        extent_km = np.where(self.of_source.is_area, 0, self.of_source.extent_km)
        return np.maximum(km - extent_km[self.source], 0)

    @cached_property
    def fans(self) -> list[tuple[int, slice]]:
        """Each fan that has any epicentre, with those epicentres."""
        first_fan = self.of_source.first_fan
        ends = self.source.searchsorted(np.arange(len(first_fan))).tolist()
        return [
            (fan, slice(ends[source], ends[source + 1]))
            for source in np.flatnonzero(np.diff(ends)).tolist()
            for fan in range(first_fan[source], first_fan[source + 1])
        ]

    @cached_property
    def pairs_per_site(self) -> int:  # type: ignore[override]
        return _BINS_OF_A_KIND * sum(len(self.grid.fans[fan].kinds) for fan, _ in self.fans)

    def rings_about(self, sphere: BoundingSphere) -> Iterator[tuple[int, slice, range]]:
        """Yield each fan and its epicentres, with the rings that some sites may see them in."""
        km = epicentral_km(np.ascontiguousarray(self.points[:, :3]), sphere.centre)[:, 0]
        for fan, own in self.fans:
            reach_km = self.grid.cutoff.km + self.of_source.extent_km[self.source[own.start]]
            ends = max(km[own].min() - sphere.radius, 0), km[own].max() + sphere.radius
            low, high = (polar.node_below(min(end, reach_km), self.grid.offset_km) for end in ends)
            first, last = max(low - 1, 0) // NODES_IN_A_RING, (high + 4) // NODES_IN_A_RING
            yield fan, own, range(first, last + 1)

    def histograms(self, xyz: np.ndarray) -> Iterator[Histogram]:
        for fan, own, rings in self.rings_about(BoundingSphere.about(xyz)):
            first, shape = rings.start, (xyz.shape[1], len(rings), NODES_IN_A_RING, polar.SPANS + 1)
            shares = np.zeros(shape, np.float32)
            polar.histogram(
                xyz,
                self.points[own],
                self.share[own],
                self.grid.fans[fan].sides,
                np.float32(self.grid.offset_km),
                first * NODES_IN_A_RING,
                self.is_cubic,
                shares.reshape(len(shares), -1, polar.SPANS + 1),
            )
            yield Histogram(fan, first, shares)

    def pairs(self, xyz: np.ndarray, cutoff: float, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        for histogram in self.histograms(xyz):
            if not (each := list(self._in_bins(histogram))):
                continue
            kinds, rates = (np.concatenate([one[n] for one in each]) for n in range(2))
            fields = found_in(each[0][2])
            distances = Distances(
                **{name: np.concatenate([getattr(one[2], name) for one in each]) for name in fields}
            )
            row = np.full((1, 1), self.grid.fans[histogram.fan].row)
            for some in slices(len(kinds), most / xyz.shape[1]):
                quake = taken(self.grid.kinds.quake, kinds[some, None])
                yield Pairs(quake, taken(distances, np.s_[some, None]), rates[some], row)

    def _in_bins(self, histogram: Histogram) -> Iterator[tuple[np.ndarray, np.ndarray, Distances]]:
        """Yield the kinds, the rates (pairs, sites) and the distances of a fan's pairs."""
        (rates,) = self.grid.rates_of([histogram.fan])
        for ring, shares in histogram.rings():
            for bins in self.grid.ring(ring):
                in_bins = on_fewer_angles(shares, bins.spans, self.is_cubic).T
                factor = rates[bins.kinds, None] * bins.share
                kind, place = np.nonzero(factor * in_bins.any(axis=1))
                if len(kind):
                    rate = factor[kind, place, None] * in_bins[place]
                    yield bins.kinds[kind], rate, taken(bins.distances, (kind, place))


def merged(sources: Sequence[OrientedEpicentres], gmms: GmmTree) -> Iterator[PolarEpicentres]:
    """Yield the epicentres of one region's sources, with those of like depths together."""
    by_offset = defaultdict(list)
    for source in sources:
        depth_km = source.least_depth_km if gmms.follows_depth else 0
        # Near the cut-off, the rings must stay narrow beside the reach over the ground.
        depth_km = min(depth_km, (gmms.cutoff.least_km - depth_km) / 6)
        power = np.floor(np.log2(np.clip(depth_km, _LEAST_OFFSET_KM, _MOST_OFFSET_KM)))
        slack = _OF_AREAS if source.is_area else 1
        by_offset[float(max(2**power, slack * _LEAST_OFFSET_KM)), slack].append(source)
    for (offset_km, slack), these in by_offset.items():
        kinds, kind_of = _distinct([source.earthquakes for source in these], gmms)
        fans = [list(_fans(*each)) for each in zip(these, kind_of)]
        points = np.vstack([source.points for source in these])
        axes = earth.east_north(points + these[0].origin)
        yield PolarEpicentres(
            points=np.hstack([points, *axes]).astype(np.float32),
            share=np.concatenate([source.share for source in these]).astype(np.float32),
            source=np.repeat(np.arange(len(these)), [*map(len, these)]),
            of_source=_Member(
                np.array([source.extent_km for source in these], np.float32),
                np.array([source.least_depth_km for source in these], np.float32),
                np.array([source.is_area for source in these]),
                np.cumsum([0, *map(len, fans)]),
            ),
            grid=PolarGrid(
                kinds, sum(fans, []), offset_km, slack, gmms.cutoff, these[0].all_distances
            ),
        )


def _distinct(each: Sequence[Earthquakes], gmms: GmmTree) -> tuple[Earthquakes, list[np.ndarray]]:
    """Return the distinct earthquakes, and the place among them of each source's own."""
    quake = joined([one.quake for one in each])
    length = np.concatenate([one.length for one in each])
    rake = quake.rake if "rake" in gmms.inputs else np.zeros_like(length)
    table = np.column_stack([*quake._replace(rake=rake), length])
    as_bytes = table.view(np.dtype((np.void, table.strides[0])))[:, 0]
    _, first, kind = np.unique(as_bytes, return_index=True, return_inverse=True)
    kinds = Earthquakes(taken(quake, first), length[first], np.ones(len(first)))
    return kinds, np.split(kind, np.cumsum([len(one.rate) for one in each[:-1]], dtype=int))


def _fans(source: OrientedEpicentres, kind: np.ndarray) -> Iterator[Fan]:
    """Directions of dip whose earthquakes are in proportion make one fan."""
    kinds, column = np.unique(kind, return_inverse=True)
    sides, row = np.unique(np.radians(source.dip_dir), return_inverse=True)
    rates = np.zeros((len(sides), len(kinds)))
    np.add.at(rates, (row, column), source.earthquakes.rate)
    totals = rates.sum(axis=1)
    left = np.flatnonzero(totals)
    while len(left):
        shapes = rates[left] / totals[left, None]
        is_alike = (np.abs(shapes - shapes[0]) <= 1e-6 * shapes[0]).all(axis=1)
        alike, left = left[is_alike], left[~is_alike]
        columns = np.sin(sides[alike]), np.cos(sides[alike]), totals[alike] / totals[alike].sum()
        its, occurs = rates[alike].sum(axis=0), shapes[0] > 0
        yield Fan(
            source.row, np.column_stack(columns).astype(np.float32), kinds[occurs], its[occurs]
        )
