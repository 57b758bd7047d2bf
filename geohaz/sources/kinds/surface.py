"""A fault that is drawn in three dimensions: one curved sheet, or several planes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import shapely

from geohaz.errors import GeohazError
from geohaz.geo import earth
from geohaz.gmm.records import joined, quake_of
from geohaz.inputs import limits
from geohaz.kernel.facets import TILE
from geohaz.ruptures.curved import CurvedRuptures
from geohaz.sources import scaling as relations
from geohaz.sources.discretisation import COARSER, Discretisation
from geohaz.sources.kinds.fault import Fault
from geohaz.sources.ruled_surface import Patches, RuledSurface, deep, sheets_of
from geohaz.sources.source import Problem, Problems
from geohaz.sources.tiled import touching

OF_SHAPE = ("dip", "dip_dir", "top_km", "bottom_km")

_STEPS_IN_A_RUPTURE = 8  # a larger rupture moves by this share of its size, at a step of 1 km
_DEEPEST_KM, _HIGHEST_KM = 700, 0.001
_FORECAST_STEP_KM, _FORECAST_MAG_STEP = 2.0, 0.05


@dataclass
class Surface(Fault):
    """Its geometry is 3-D lines, with heights in metres: edges of a sheet, or a ring to a plane."""

    kind = "surface"

    @cached_property
    def sheets(self) -> list[RuledSurface]:
        return sheets_of(self.geometry.wkb)

    @staticmethod
    def top_and_rest(geometry: shapely.Geometry) -> tuple[shapely.Geometry, shapely.Geometry]:
        """Flat lines to draw: its top edges, and the rest of each sheet's border."""
        meshes = [sheet.mesh for sheet in sheets_of(geometry.wkb)]
        rests = [np.vstack([mesh[:, -1], mesh[-1, ::-1], mesh[::-1, 0]]) for mesh in meshes]
        return _flat([mesh[0] for mesh in meshes]), _flat(rests)

    @property
    def line(self) -> shapely.Geometry:
        """The top edges of the sheets that reach the highest."""
        tops = [sheet.mesh[0] for sheet in self.sheets]
        highest = [top for top in tops if top[:, 3].min() <= self.top_km + 0.25 * self._height_km]
        return _flat(highest)

    @property
    def _height_km(self) -> float:
        return self.bottom_km - self.top_km

    @property
    def length_km(self) -> float:
        return self.area_km2 / self.width_km

    @property
    def width_km(self) -> float:
        if len(self.sheets) > 1:
            return self._height_km / math.sin(math.radians(self.dip))
        return float(self.sheets[0].whole.width_km[0])

    @property
    def area_km2(self) -> float:
        return sum(sheet.area_km2 for sheet in self.sheets)

    def settle(self, needs_rate: bool, minor_gr: bool) -> None:
        try:
            self._measure()
        except GeohazError as error:
            raise Problems([Problem("geometry", str(error))]) from None
        super().settle(needs_rate, minor_gr)

    def _measure(self) -> None:
        depths = -shapely.get_coordinates(self.geometry, include_z=True)[:, 2] / 1000
        is_buried = depths.min() > 0  # a level fault, such as the one under Hawaii, must be
        is_a_fault = is_buried or depths.min() < depths.max()
        if not (is_a_fault and depths.min() >= -_HIGHEST_KM and depths.max() <= _DEEPEST_KM):
            raise GeohazError(
                f"lies from {depths.min():g} to {depths.max():g} km deep; a surface must lie "
                f"below the ground, and no deeper than {_DEEPEST_KM} km"
            )
        if self.area_km2 < 1e-4:
            raise GeohazError("has no area; redraw it")
        areas = [sheet.area_km2 for sheet in self.sheets]
        dip = np.average([sheet.whole.dip[0] for sheet in self.sheets], weights=areas)
        first, last = self.sheets[int(np.argmax(areas))].mesh[0, [0, -1], :3]
        east, north = (axis @ (last - first) for axis in earth.east_north((first + last) / 2))
        self.top_km, self.bottom_km = max(depths.min(), 0) + 0.0, depths.max()
        self.dip = round(max(float(dip), 1), 1)
        self.dip_dir = round(math.degrees(math.atan2(east, north)) + 90, 1) % 360
        self.derived |= set(OF_SHAPE)
        self.defaulted -= set(OF_SHAPE)

    def _problems_of_shape(self) -> Iterator[Problem]:
        if len(self.sheets) > 1 and not self.breaks_whole:
            yield Problem(
                "geometry",
                "is several planes, which can only break together; for ruptures that float, draw "
                "one polygon, or its top and bottom edges",
            )

    def doubts(self, edited: set[str], alone: bool) -> Iterator[str]:
        yield from super().doubts(edited, alone)
        for column in sorted(edited & set(OF_SHAPE)):
            yield f"{column} has no effect on a surface, whose shape gives it"

    def _doubts_of_plane(self) -> Iterator[str]:
        if self.dip < 65 and "rake" in self.defaulted and self.rake == 180:
            yield "dipping with no rake, so taken as strike-slip"

    def count_within(self, area: shapely.Geometry, min_mag: float) -> float:
        """Those that break any of the surface below it."""
        points = np.vstack([s.points[..., :3].reshape(-1, 3) for s in self.sheets])
        discretisation = Discretisation(
            points[0], False, False, _FORECAST_STEP_KM, _FORECAST_MAG_STEP
        )
        ruptures = replace(self, recur_yr=1)._ruptures(0, discretisation)
        ruptures = ruptures.take(ruptures.quake.mag >= min_mag - 1e-5)
        return float(ruptures.rate[touching(ruptures, area, points)].sum())

    @classmethod
    def ruptures(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[CurvedRuptures]:
        """Rows that lie on one surface make one set."""
        alike: dict[bytes, list[tuple[int, Self]]] = {}
        for row, s in rows:
            alike.setdefault(s.geometry.wkb, []).append((row, s))
        for these in alike.values():
            each = [s._ruptures(row, discretisation) for row, s in these]
            limits.require(sum(map(len, each)), limits.RUPTURES, "ruptures", COARSER)
            yield replace(
                each[0],
                tiles=np.concatenate([one.tiles for one in each]),
                epicentres=np.concatenate([one.epicentres for one in each]),
                quake=joined([one.quake for one in each]),
                rate=np.concatenate([one.rate for one in each]),
                row=np.concatenate([one.row for one in each]),
                whole=next(cls.largest(these[:1], discretisation)),
            )

    @classmethod
    def largest(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[CurvedRuptures]:
        for row, s in rows:
            yield replace(s, mfd="characteristic", float_km=None)._ruptures(row, discretisation)

    def _ruptures(self, row: int, discretisation: Discretisation) -> CurvedRuptures:
        bins = self.magnitudes.bins(discretisation.mag_step)
        each = [self._patches(mag, discretisation) for mag, _ in bins]
        by_sheet = [Patches(*map(np.concatenate, zip(*patches))) for patches in zip(*each)]
        mags, counts = np.repeat(bins, [len(patches[0].share) for patches in each], axis=0).T
        tiles, first_node = np.empty((len(mags), len(self.sheets)), TILE), 0
        for column, sheet, patches in zip(tiles.T, self.sheets, by_sheet):
            column["first_node"], column["columns"] = first_node, sheet.mesh.shape[1]
            for side in ("start", "end", "top", "bottom"):
                column[side] = getattr(patches, side)
            first_node += sheet.mesh[..., 0].size
        nodes = np.vstack([s.mesh.reshape(-1, 4) for s in self.sheets])
        patches = self._as_one(by_sheet)
        return CurvedRuptures(
            deep=(deep(nodes) - discretisation.origin).astype(np.float32),
            ground=(nodes[:, :3] - discretisation.origin).astype(np.float32),
            origin=discretisation.origin,
            tiles=tiles,
            epicentres=(patches.middle[:, :3] - discretisation.origin).astype(np.float32),
            quake=quake_of(
                mag=mags,
                rake=self.rake,
                dip=np.where(patches.dip > 89.9, 90, patches.dip),
                ztor=np.maximum(patches.top_km, 0),
                width=patches.width_km,
                zhyp=patches.middle[:, 3],
            ),
            rate=patches.share * counts / self.recur_yr,
            row=np.full(len(mags), row, np.int32),
            all_distances=discretisation.all_distances,
        )

    def _patches(self, mag: float, discretisation: Discretisation) -> list[Patches]:
        """For each sheet."""
        if self.is_whole_at(mag):
            return [sheet.whole for sheet in self.sheets]
        area = relations.rupture_area_km2(self.scaling, mag, self.rake)
        step = discretisation.step_km * max(math.sqrt(area) / _STEPS_IN_A_RUPTURE, 1)
        limits.require(self.area_km2 / step**2, limits.RUPTURES, "ruptures", COARSER)
        length = self.float_km or math.sqrt(area * self.aspect)
        return [self.sheets[0].floating(length, area, step, discretisation.step_km)]

    def _as_one(self, by_sheet: list[Patches]) -> Patches:
        """Several planes break from the middle of the most central."""
        if len(by_sheet) == 1:
            return by_sheet[0]
        middles = np.array([p.middle[0] for p in by_sheet])
        areas = [s.area_km2 for s in self.sheets]
        central = by_sheet[earth.norm(middles - np.average(middles, 0, areas)).argmin()]
        ones = np.ones(len(central.share))
        return central._replace(
            top_km=self.top_km * ones, width_km=self.width_km * ones, dip=self.dip * ones
        )


def _flat(edges: list[np.ndarray]) -> shapely.Geometry:
    lines = [shapely.linestrings(*earth.to_lonlat(edge[:, :3])) for edge in edges]
    return shapely.multilinestrings(lines) if lines[1:] else lines[0]
