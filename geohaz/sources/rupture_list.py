"""Ruptures that a model lists one by one, each on some whole surfaces."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import shapely

from geohaz.errors import GeohazError, some
from geohaz.geo import earth
from geohaz.gmm.records import Quake, quake_of, taken
from geohaz.kernel.facets import TILE
from geohaz.kernel.runs import Runs
from geohaz.ruptures.base import Ruptures
from geohaz.ruptures.curved import CurvedRuptures
from geohaz.ruptures.gridded import GriddedRuptures
from geohaz.ruptures.system import SystemRuptures
from geohaz.sources.discretisation import Discretisation
from geohaz.sources.ruled_surface import deep
from geohaz.sources.rupture_sets import RuptureSet
from geohaz.sources.scaling import moment_nm

_OF_A_PLANE = {"rx", "ry0", "width"}


class Sheet(NamedTuple):
    """A mesh (rows, columns, 4) that dips to the right of its rows, or a cloud (points, 4).

    The points are as `ruled_surface` has them. The other fields are measured from those points.
    """

    points: np.ndarray
    area_km2: float
    dip: float
    width_km: float
    top_km: float
    middle: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray) -> "Sheet":
        xyz, flat = deep(points), points.reshape(-1, 4)
        if points.ndim == 2:
            normals = np.linalg.eigh(np.cov(xyz.T, bias=True))[1][:, :1].T
            width_km, middle = 0.0, flat.mean(axis=0)
        else:
            normals = earth.cross(xyz[1:, 1:] - xyz[:-1, :-1], xyz[1:, :-1] - xyz[:-1, 1:]) / 2
            width_km = float(earth.norm(np.diff(xyz, axis=0)).sum(axis=0).mean())
            middle = _middle_of(points)
        areas = earth.norm(normals)
        if not areas.sum() > 0:
            raise GeohazError("has a surface with no area")
        level = np.abs(normals @ earth.up(middle[:3])) / np.maximum(areas, 1e-12)
        dip = float(np.average(np.degrees(np.arccos(level.clip(0, 1))), weights=areas))
        top_km = max(float(flat[:, 3].min()), 0)
        return cls(points, float(areas.sum()), 90 if dip > 89.9 else dip, width_km, top_km, middle)

    @property
    def is_cloud(self) -> bool:
        return self.points.ndim == 2

    @property
    def line(self) -> shapely.Geometry:
        """Its top edge in degrees, or a cloud's outline."""
        lon, lat = earth.to_lonlat((self.points if self.is_cloud else self.points[0])[:, :3])
        if not self.is_cloud:
            return shapely.linestrings(lon, lat)
        return (
            shapely.multipoints(np.c_[earth.unwrap(lon), lat]).convex_hull.buffer(1e-4, 1).boundary
        )


def _middle_of(mesh: np.ndarray) -> np.ndarray:
    """Return the point that lies halfway down a mesh, and halfway along it."""
    for _ in range(2):
        steps = earth.norm(np.diff(deep(mesh), axis=0)).reshape(len(mesh) - 1, -1).mean(axis=1)
        place = np.interp(steps.sum() / 2, np.append(0, steps.cumsum()), np.arange(len(mesh)))
        below = min(int(place), len(mesh) - 2)
        mesh = mesh[below] + (place - below) * (mesh[below + 1] - mesh[below])
    return mesh


@dataclass(frozen=True, eq=False)
class RuptureList(RuptureSet):
    """Each rupture has its `runs` of the `sheets`, its `quake`, and its annual `rate`."""

    sheets: Sequence[Sheet]
    runs: Runs
    quake: Quake
    epicentres: np.ndarray
    rate: np.ndarray

    @classmethod
    def of(
        cls,
        sheets: Sequence[Sheet],
        parts: Sequence[Sequence[int]],
        mag: np.ndarray,
        rake: np.ndarray,
        hypocentres: np.ndarray | None = None,
    ) -> Self:
        """Return ruptures with no rate yet, from the numbers of each one's sheets.

        As in OpenQuake, a rupture's dip, width and depth are the means of its sheets' by area. If
        it has no hypocentre, it starts in the middle of its most central sheet.
        """
        rupture = np.repeat(np.arange(len(parts)), [*map(len, parts)])
        rupture, sheet = np.divmod(
            np.unique(rupture * len(sheets) + np.concatenate(parts)), len(sheets)
        )
        area, dip, width, top = np.array([one[1:5] for one in sheets])[sheet].T
        middles = np.array([one.middle for one in sheets])[sheet]

        def mean(values: np.ndarray) -> np.ndarray:
            return np.bincount(rupture, area * values) / np.bincount(rupture, area)

        if hypocentres is None:
            centres = np.column_stack([*map(mean, middles.T)])
            order = np.lexsort((earth.norm((middles - centres[rupture])[:, :3]), rupture))
            hypocentres = middles[order[rupture.searchsorted(np.arange(len(parts)))]]
        quake = quake_of(
            mag=mag,
            rake=rake,
            dip=mean(dip),
            ztor=mean(top),
            width=mean(width),
            zhyp=hypocentres[:, 3],
        )
        starts = np.flatnonzero(
            (np.diff(sheet, prepend=-9) != 1) | (np.diff(rupture, prepend=-1) > 0)
        )
        first_run = rupture[starts].searchsorted(np.arange(len(parts) + 1))
        runs = first_run, sheet[starts], sheet[np.append(starts[1:], len(sheet)) - 1]
        return cls(
            reference="",
            cut_out=None,
            sheets=sheets,
            runs=Runs(*(each.astype(np.int32) for each in runs)),
            quake=quake,
            epicentres=earth.on_surface(hypocentres[:, :3]),
            rate=np.zeros(len(parts)),
        )

    def take(self, chosen: np.ndarray) -> Self:
        """Return a mask of the ruptures, with only the sheets that they have."""
        runs = self.runs.take(chosen)
        in_use = runs.in_use(len(self.sheets))
        return replace(
            self,
            sheets=[self.sheets[number] for number in np.flatnonzero(in_use).tolist()],
            runs=runs.among(in_use),
            quake=taken(self.quake, chosen),
            epicentres=self.epicentres[chosen],
            rate=self.rate[chosen],
        )

    def rate_of(self, names: Collection[str], min_mag: float) -> float:
        return float(self.rate[self.quake.mag >= min_mag - 1e-5].sum())

    def moment_rate(self, name: str) -> float:
        return float(self.rate @ moment_nm(self.quake.mag.astype(float)))

    def within(self, area: shapely.Geometry) -> Self:
        each = (earth.to_lonlat(one.points.reshape(-1, 4)[:, :3]) for one in self.sheets)
        places = (np.c_[earth.beside(lon, area.centroid.x), lat] for lon, lat in each)
        hulls = [shapely.multipoints(one).convex_hull for one in places]
        touches = self.runs.touching(shapely.intersects(area, hulls))
        return replace(self, rate=np.where(touches, self.rate, 0))

    @cached_property
    def _parts(self) -> tuple[np.ndarray, np.ndarray]:
        """The sheets of every rupture, one rupture after another, and how many each one has."""
        lengths = self.runs.last - self.runs.first + 1
        offsets = np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths)
        counts = np.bincount(self.runs.rupture, lengths).astype(int)
        return self.runs.first.repeat(lengths) + offsets, counts

    def placed(self, row: int, how: Discretisation) -> Iterator[Ruptures]:
        """Yield the ruptures, as seen from a run's origin."""
        is_cloud = self.runs.touching(np.array([sheet.is_cloud for sheet in self.sheets]))
        if is_cloud.any():
            yield self.take(is_cloud)._gridded(row, how)
        if not is_cloud.all():
            yield from self.take(~is_cloud)._on_meshes(row, how)

    def _nodes(self, how: Discretisation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return all the sheets' points, the ground above them, and where each sheet starts."""
        each = [sheet.points.reshape(-1, 4) for sheet in self.sheets]
        nodes = np.vstack(each)
        below, above = (
            (xyz - how.origin).astype(np.float32) for xyz in (deep(nodes), nodes[:, :3])
        )
        return below, above, np.cumsum([0, *map(len, each)])

    def _gridded(self, row: int, how: Discretisation) -> GriddedRuptures:
        if lacking := _OF_A_PLANE & how.inputs:
            raise GeohazError(
                f"a gridded rupture has no {some(sorted(lacking))}, which its region's models "
                "need; choose another --gmm"
            )
        below, above, starts = self._nodes(how)
        steps = (earth.norm(np.diff(sheet.points[:, :3], axis=0)) for sheet in self.sheets)
        spacing_km = np.array([np.median(each) if len(each) else 0 for each in steps])
        own = self.runs.first
        return GriddedRuptures(
            deep=below,
            ground=above,
            ends=np.column_stack([starts[own], starts[own + 1]]),
            gap_km=(spacing_km[own] / np.sqrt(2)).astype(np.float32),
            epicentres=(self.epicentres - how.origin).astype(np.float32),
            quake=self.quake,
            rate=self.rate,
            row=row,
        )

    def _on_meshes(self, row: int, how: Discretisation) -> Iterator[Ruptures]:
        below, above, starts = self._nodes(how)
        rows, columns = np.array([sheet.points.shape[:2] for sheet in self.sheets]).T
        tiles = np.zeros(len(rows), TILE)
        tiles["first_node"], tiles["columns"] = starts[:-1], columns
        tiles["end"], tiles["bottom"] = columns - 1, rows - 1
        sheets = CurvedRuptures(
            deep=below,
            ground=above,
            origin=how.origin,
            tiles=tiles[:, None],
            epicentres=above[starts[:-1]],
            quake=quake_of(mag=np.zeros(len(tiles)), ztor=[one.top_km for one in self.sheets]),
            rate=np.zeros(len(tiles)),
            row=np.full(len(tiles), row, np.int32),
            all_distances=how.all_distances,
        )
        parts, counts = self._parts
        # Ruptures that share their sheets are a fault system, but that has no hypocentres.
        if len(parts) > 2 * len(tiles) and how.inputs.isdisjoint(("repi", "rhypo")):
            yield SystemRuptures(sheets, self.runs, self.quake, self.rate)
            return
        for count in np.unique(counts):
            these = counts == count
            yield replace(
                sheets,
                tiles=tiles[parts[these.repeat(counts)]].reshape(-1, count),
                epicentres=(self.epicentres[these] - how.origin).astype(np.float32),
                quake=taken(self.quake, these),
                rate=self.rate[these],
                row=np.full(these.sum(), row, np.int32),
            )
