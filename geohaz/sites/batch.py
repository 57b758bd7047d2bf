"""A batch of sites as the calculations see them: the cells of a tile, or scattered points."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geohaz.kernel.lattice import fill_bilinear
from geohaz.motion.mixture import Soil
from geohaz.sites.grid import Tile
from geohaz.sites.ground import Legend


@dataclass(frozen=True)
class Block:
    """The tile that some cells lie in, and the nodes that their positions come from.

    `served` marks the cells within the models' cover, unless all are.
    """

    tile: Tile
    nodes: np.ndarray
    step: int
    cell_km: float
    served: np.ndarray | None = None

    def positions(self, row: int, col: int, shape: tuple[int, int]) -> np.ndarray:
        """Vectors (3, *shape) of the cells from (row, col) of the tile."""
        out = np.empty((3, *shape), np.float32)
        fill_bilinear(self.nodes, self.step, row, col, out)
        return out

    @property
    def corner(self) -> tuple[int, int]:
        """The first cell that is in the map, counted from the tile's own."""
        return self.tile.rows.start - self.tile.row, self.tile.cols.start - self.tile.col


@dataclass(frozen=True)
class Sites:
    """`xyz` (3, sites) are float32 vectors from the model's origin.

    Cells have a `block`, their flat `index` in it (None if all are there), and ground `values`
    that `legend` explains. Points have their soil `given`.
    """

    xyz: np.ndarray
    legend: Legend
    values: np.ndarray | None = None
    block: Block | None = None
    index: np.ndarray | None = None
    given: Soil | None = None

    def __len__(self) -> int:
        return self.xyz.shape[1]

    @cached_property
    def ground(self) -> np.ndarray:
        return np.zeros(len(self), np.float32) if self.values is None else self.values

    @cached_property
    def soil(self) -> Soil:
        return self.legend.soil(self.ground) if self.given is None else self.given

    def take(self, index: Any) -> "Sites":
        """Some of the sites, as loose points."""
        return replace(
            self,
            xyz=np.ascontiguousarray(self.xyz[:, index]),
            values=None if self.values is None else self.values[index],
            block=None,
            index=None,
            given=None if self.given is None else self.given.take(index),
        )
