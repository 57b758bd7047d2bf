"""What the sums need of any set of ruptures. Positions are vectors from the run's origin."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from geohaz.errors import GeohazError
from geohaz.gmm.records import NOT_FOUND, Distances, Quake
from geohaz.kernel.clusters import SeenClusters

PAIRS_AT_ONCE = 65_536  # NumPy is fastest on arrays that fit the cache


class Pairs(NamedTuple):
    """Ruptures as seen from sites. Every array broadcasts to (ruptures, sites).

    `rate` is a year's, and zero beyond the cut-off. `row` is the source that the rupture is of.
    Ruptures that come in `clusters` depend on each other, so they must not be taken apart.
    """

    quake: Quake
    distances: Distances
    rate: np.ndarray
    row: np.ndarray
    clusters: SeenClusters | None = None

    @classmethod
    def at_one_site(cls, each: Sequence["Pairs"]) -> "Pairs":
        """Join the pairs of independent ruptures that have the same fields."""

        def joined(columns: Sequence[np.ndarray]) -> np.ndarray:
            if not all(column.ndim for column in columns):
                return NOT_FOUND
            return np.vstack([np.broadcast_to(x, one.rate.shape) for x, one in zip(columns, each)])

        quakes, distances, rates, rows, _ = zip(*each)
        quake, seen = Quake(*map(joined, zip(*quakes))), Distances(*map(joined, zip(*distances)))
        return cls(quake, seen, joined(rates), joined(rows))

    def chunks(self, ruptures: float) -> Iterator[slice]:
        """Yield slices of about so many ruptures, or of all if they come in clusters."""
        return slices(len(self.rate), ruptures if self.clusters is None else len(self.rate))

    def take(self, ruptures: slice | np.ndarray) -> "Pairs":
        def some(values: np.ndarray) -> np.ndarray:
            is_shared = not values.ndim or len(values) < len(self.rate)
            return values if is_shared else values[ruptures]

        quake, distances = Quake(*map(some, self.quake)), Distances(*map(some, self.distances))
        return Pairs(quake, distances, self.rate[ruptures], some(self.row), self.clusters)


class BoundingSphere(NamedTuple):
    """A centre (3, 1), and the radius within which some sites lie.

    They may also be known to lie among a lattice of `probes` (3, n), at most `spacing` km apart.
    """

    centre: np.ndarray
    radius: float
    probes: np.ndarray | None = None
    spacing: float = 0.0

    @classmethod
    def about(cls, xyz: np.ndarray) -> "BoundingSphere":
        """Widened to cover arcs and rounding."""
        centre = (xyz.min(axis=1, keepdims=True) + xyz.max(axis=1, keepdims=True)) / 2
        chord = float(np.sqrt(((xyz - centre) ** 2).sum(axis=0).max()))
        return cls(centre, 1.02 * chord + 0.01 if chord < 500 else 1e5)


class Ruptures(ABC):
    """A set of members: ruptures, or epicentres that each stand for several."""

    are_independent = True  # if not, no short cut may pool or bin its pairs
    applies_cutoff = False  # whether its pairs already allow for a cut-off by Rrup or by magnitude

    @property
    def every_quake(self) -> Quake:
        """The earthquakes that it has, wherever they are."""
        return self.quake  # type: ignore[attr-defined,no-any-return]

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, chosen: np.ndarray) -> Self:
        """The members of a mask."""

    @abstractmethod
    def horizontal_km(self, xyz: np.ndarray) -> np.ndarray:
        """The distance (members, sites) that the cut-off applies to."""

    @abstractmethod
    def pairs(self, xyz: np.ndarray, cutoff: float, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        """Every rupture at every site, in chunks of about `most` pairs."""

    @property
    def pairs_per_site(self) -> int:
        return len(self)

    @property
    def outlines(self) -> "Ruptures":
        """A smaller set, if there is one, that reaches just the same places."""
        return self

    @property
    def least_depth_km(self) -> np.ndarray | float:
        """Of each member, or of all."""
        return 0.0

    @property
    def is_continuous(self) -> np.ndarray | bool:
        """Whether each member, or all, is a part of an area with earthquakes all over it."""
        return False

    def with_epicentres(self) -> Self:
        """With `repi` among its distances."""
        raise GeohazError(
            "a fault system's ruptures have no hypocentres, so choose a --gmm that needs neither "
            "hypocentral nor epicentral distance"
        )

    def with_plain_rates(self) -> Self:
        """Return the set with no pair whose rate is below zero, so that pairs can be listed."""
        return self

    def km_from(self, centre: np.ndarray) -> np.ndarray:
        """Each member's distance from one place (3, 1)."""
        return self.horizontal_km(centre)[:, 0]

    def smooth_km_from(self, centre: np.ndarray) -> np.ndarray:
        """Return how far from one place each member makes the hazard change sharply."""
        return self.km_from(centre)

    def reaches(self, sphere: BoundingSphere, cutoff: float) -> np.ndarray:
        """Which members reach into a sphere."""
        return self.km_from(sphere.centre) <= cutoff + sphere.radius

    def likeliest(self) -> np.ndarray:
        """Return a mask of the members that are enough for a rough lower bound on the hazard."""
        return np.ones(len(self), bool)

    def near(self, sphere: BoundingSphere, cutoff: float) -> Self:
        """All that the sites in a sphere need."""
        reaches = self.reaches(sphere, cutoff)
        return self if reaches.all() else self.take(reaches)

    def nearest_pairs(self, xyz: np.ndarray, cutoff: float) -> Iterator[Pairs]:
        """As `pairs`, but it may leave out an earthquake that can also happen nearer to a site."""
        return self.pairs(xyz, cutoff)


def slices(count: int, step: float) -> Iterator[slice]:
    whole = max(int(step), 1)
    return (slice(start, start + whole) for start in range(0, count, whole))
