"""A fault or an interface of the USGS's model, with all the branches of its logic tree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.ruptures.base import Ruptures
from geohaz.ruptures.clustered import ClusteredRuptures
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.kinds.listed import ListedSource
from geohaz.sources.kinds.surface import Surface
from geohaz.sources.scaling import moment_nm
from geohaz.sources.tiled import TiledRuptures

_DRAWN_SHARE = 1 / 3  # of the rate of the likeliest mesh; rarer ones would only clutter a map

_MAIN_SHARE, _AS_NEAR_KM = 0.2, 20.0  # the share is of the greatest moment of any mesh


@dataclass(kw_only=True)
class TiledFault(ListedSource):
    kind, legend, has_line = "tiled", "fault", True

    model: TiledRuptures

    @classmethod
    def of(cls, name: str, region: str, model: TiledRuptures) -> Self:
        rates = np.bincount(model.mesh_of_rupture, model.ruptures.rate)
        is_drawn = rates >= _DRAWN_SHARE * rates.max()
        tops = [mesh[0] for mesh, drawn in zip(model.meshes(), is_drawn) if drawn]
        lines = [shapely.linestrings(*earth.to_lonlat(top[:, :3])) for top in tops]
        longest_first = sorted(lines, key=lambda line: -line.length)
        return cls(
            name=name,
            geometry=_without_repeats(longest_first),
            mag=round(float(model.ruptures.quake.mag.max()), 2),
            recur_yr=1 / model.rate_of([name], -np.inf),
            region=region,
            derived={"mag", "recur_yr"},
            model=model,
        )

    @property
    def least_mag(self) -> float:
        return round(float(self.model.ruptures.quake.mag.min()), 2)

    def as_one_fault(self, near: np.ndarray | None = None) -> Surface:
        """Return the mesh that releases the most moment, at the mean of its magnitudes.

        A zone may have several faults. With an Earth-centred place, the mesh is one of the main
        ones that come `near` to that place.
        """
        ruptures, mesh_of = self.model.ruptures, self.model.mesh_of_rupture
        moments = np.bincount(mesh_of, ruptures.rate * moment_nm(ruptures.quake.mag.astype(float)))
        if near is not None:
            km = np.array([earth.norm(top[:, :3] - near).min() for top, *_ in self.model.meshes()])
            nearest_km = km[moments >= _MAIN_SHARE * moments.max()].min()
            moments = np.where(km <= nearest_km + _AS_NEAR_KM, moments, 0)
        number = moments.argmax()
        own = ruptures.take(mesh_of == number)
        area = (own.tiles["end"] - own.tiles["start"]) * (own.tiles["bottom"] - own.tiles["top"])
        whole = own.take(area == area.max())
        edges = [
            shapely.linestrings(*earth.to_lonlat(edge[:, :3]), -1000 * edge[:, 3])
            for edge in self.model.meshes()[number][[0, -1]]
        ]
        surface = Surface(
            name=self.name,
            geometry=shapely.multilinestrings(edges),
            mag=round(float(np.average(whole.quake.mag, weights=whole.rate)), 1),
            recur_yr=self.recur_yr,
            rake=float(whole.quake.rake[0]),
            region=self.region,
            derived={"renewal"},
        )
        surface.settle(needs_rate=False, minor_gr=False)
        return surface

    @classmethod
    def ruptures(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        for row, s in rows:
            model, is_clustered = s.model, s.model.is_clustered
            if not is_clustered.all():
                alone = model.placed(~is_clustered, row, discretisation)
                yield replace(alone, whole=model.placed(s._largest(), row, discretisation))
            if is_clustered.any():
                yield ClusteredRuptures(
                    model.placed(is_clustered, row, discretisation), model.clusters
                )

    @classmethod
    def largest(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        return (s.model.placed(s._largest(), row, discretisation) for row, s in rows)

    def _largest(self) -> np.ndarray:
        """Return a mask of the ruptures that have the greatest magnitude of their mesh."""
        mesh_of, mag = self.model.mesh_of_rupture, self.model.ruptures.quake.mag
        greatest = np.zeros(mesh_of.max() + 1, mag.dtype)
        np.maximum.at(greatest, mesh_of, mag)
        return mag == greatest[mesh_of]


def _without_repeats(lines: list[shapely.Geometry]) -> shapely.Geometry:
    """Leave out each line that only follows some of those before it, within about 2 km."""
    kept: list[shapely.Geometry] = []
    for line in lines:
        if not kept or not shapely.multilinestrings(kept).buffer(0.02).covers(line):
            kept.append(line)
    return shapely.multilinestrings(kept) if kept[1:] else kept[0]
