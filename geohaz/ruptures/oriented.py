"""Finite ruptures about scattered epicentres, whose strikes are known."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geohaz.geo import earth
from geohaz.gmm.records import Quake
from geohaz.kernel.distance import PANEL
from geohaz.ruptures.base import PAIRS_AT_ONCE, BoundingSphere, Pairs, Ruptures, slices
from geohaz.ruptures.epicentres import Earthquakes, epicentral_km
from geohaz.ruptures.faults import FaultRuptures, whole_patches

FEW_EPICENTRES = 20  # fewer are quicker to sum one by one than to bin

_SPECK_KM = 0.001


@dataclass(frozen=True)
class OrientedEpicentres(Ruptures):
    """Each epicentre of one source has its `share` of all the `earthquakes`.

    They are laid out as planes only when their pairs are asked for, and the cut-off is on the Rjb
    of each.
    """

    points: np.ndarray
    share: np.ndarray
    earthquakes: Earthquakes
    dip_dir: np.ndarray
    row: int
    origin: np.ndarray
    all_distances: bool
    has_epicentres: bool = False
    is_area: bool = False  # if so, the epicentres are the squares of a wide area

    def __len__(self) -> int:
        return len(self.share)

    @property
    def every_quake(self) -> Quake:
        return self.earthquakes.quake

    @property
    def pairs_per_site(self) -> int:
        return len(self) * len(self.dip_dir)

    @property
    def extent_km(self) -> float:
        """The farthest that any rupture reaches from its epicentre, over the ground."""
        quake = self.earthquakes.quake
        across = quake.width * np.cos(np.radians(quake.dip))
        return float(np.hypot(self.earthquakes.length / 2, across).max())

    def take(self, chosen: np.ndarray | slice) -> Self:
        return replace(self, points=self.points[chosen], share=self.share[chosen])

    @property
    def least_depth_km(self) -> float:
        return float(self.earthquakes.quake.ztor.min())

    def with_epicentres(self) -> Self:
        return replace(self, has_epicentres=True)

    def horizontal_km(self, xyz: np.ndarray) -> np.ndarray:
        """No more than the Rjb of any of an epicentre's ruptures."""
        return np.maximum(epicentral_km(self.points, xyz) - self.extent_km, 0)

    def pairs(self, xyz: np.ndarray, cutoff: float, most: int = PAIRS_AT_ONCE) -> Iterator[Pairs]:
        near = self.take(self.reaches(BoundingSphere.about(xyz), cutoff))
        for chunk in slices(len(near), PAIRS_AT_ONCE / len(self.dip_dir)):
            yield from near.take(chunk).planes().pairs(xyz, cutoff, most)

    def planes(self) -> FaultRuptures:
        """Return one panel for each epicentre and earthquake."""
        point, kind = np.indices((len(self), len(self.dip_dir))).reshape(2, -1)
        earthquakes = self.earthquakes.take(kind)
        earthquakes = earthquakes._replace(rate=earthquakes.rate * self.share[point])
        planes = planes_about(
            self.points[point],
            earthquakes,
            self.dip_dir[kind],
            self.row,
            self.origin,
            self.all_distances,
        )
        return replace(planes, has_epicentres=self.has_epicentres)


def planes_about(
    points: np.ndarray,
    earthquakes: Earthquakes,
    dip_dir: np.ndarray,
    row: int,
    origin: np.ndarray,
    all_distances: bool,
) -> FaultRuptures:
    """Return a panel for each earthquake, below its own epicentre."""
    quake, length, rate = earthquakes
    dip, side = np.radians(quake.dip, dtype=float), np.radians(dip_dir)[:, None]
    east, north = earth.east_north(points + origin)
    right = np.sin(side) * east + np.cos(side) * north
    up_dip_km, width = (quake.zhyp - quake.ztor) / np.tan(dip), np.maximum(quake.width, _SPECK_KM)
    panels = np.zeros(len(dip), PANEL)
    panels["middle"] = points - up_dip_km[:, None] * right
    panels["along"], panels["right"] = np.sin(side) * north - np.cos(side) * east, right
    panels["length"] = np.maximum(length, _SPECK_KM)
    panels["top"] = quake.ztor
    panels["height"] = width * np.sin(dip)
    panels["sweep_y"] = np.where(quake.dip < 90, width * np.cos(dip), 0)
    return FaultRuptures(
        panels=panels,
        patches=whole_patches(np.arange(len(panels) + 1)),
        quake=quake,
        rate=rate,
        row=np.full(len(panels), row, np.int32),
        all_distances=all_distances,
    )
