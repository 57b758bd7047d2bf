"""The squares into which a tile, or a patch of points, is divided. Not a short cut itself."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geohaz.kernel.interpolation import bilinear_at
from geohaz.ruptures.base import BoundingSphere
from geohaz.sites.collection import SiteCollection, Square

SPANS = 6  # between the nodes along a side
NODES = (SPANS + 1) ** 2
DOWN, ACROSS = (np.mgrid[: SPANS + 1, : SPANS + 1].reshape(2, -1) / SPANS).astype(np.float32)


@dataclass(frozen=True)
class Quad:
    """A part of a square, from its `top` and `left`, and the sites within it.

    `index` picks them among the square's sites, and `place` (2, sites) is theirs in the quad.
    """

    square: Square
    index: np.ndarray
    place: np.ndarray
    top: float = 0.0
    left: float = 0.0
    side: float = 1.0

    @classmethod
    def of(cls, sites: SiteCollection) -> "Quad":
        assert sites.square is not None and sites.place is not None
        return cls(sites.square, np.arange(len(sites)), sites.place)

    @cached_property
    def nodes(self) -> np.ndarray:
        """The vectors (3, NODES) of its nodes."""
        down, across = self.top + self.side * DOWN, self.left + self.side * ACROSS
        return bilinear_at(self.square.nodes, down, across)

    @cached_property
    def sphere(self) -> BoundingSphere:
        grid = self.nodes.reshape(3, SPANS + 1, SPANS + 1)
        spacing = max(
            float(np.linalg.norm(np.diff(grid, axis=axis), axis=0).max()) for axis in (1, 2)
        )
        return BoundingSphere.about(self.nodes)._replace(probes=self.nodes, spacing=spacing + 1e-3)

    @property
    def count(self) -> float:
        """The number of its sites. All a tile's cells count, whatever the map's extent is."""
        return (
            len(self.index) if self.square.cells is None else (self.side * self.square.cells) ** 2
        )

    def quarters(self) -> Iterator[tuple["Quad", np.ndarray]]:
        """Yield the quarters that hold any site, each with those sites' numbers in this quad."""
        is_second, half = self.place >= 0.5, self.side / 2
        for row, col in np.ndindex(2, 2):
            if len(
                these := np.flatnonzero((is_second[0] == bool(row)) & (is_second[1] == bool(col)))
            ):
                place = 2 * self.place.take(these, axis=1) - np.array([[row], [col]], np.float32)
                top, left = self.top + row * half, self.left + col * half
                yield Quad(self.square, self.index[these], place, top, left, half), these
