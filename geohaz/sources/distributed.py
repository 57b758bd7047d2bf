"""Ruptures of area, point and gridded sources: finite planes centred below epicentres."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import Transformer

from geohaz import earth, limits
from geohaz.kernel import distance as columns
from geohaz.sources.catalogues import GriddedSeismicity
from geohaz.sources.ruptures import FaultRuptures, PointRuptures, Ruptures, Spin
from geohaz.sources.source import Source

COARSER = "raise --rupture-step or --mag-step"

_STRIKES = 6  # to each quarter turn of a rupture about its epicentre
_POINT_KM = 0.1  # a shorter rupture has no strike to speak of
_GRID_STYLES = ((0.0, 90.0), (90.0, 50.0), (-90.0, 50.0))  # rake and dip


class _Quake(NamedTuple):
    """One earthquake of a source. `dip_dir` is None if it may strike in any direction."""

    fields: tuple[float, ...]
    length_km: float
    rate: float
    dip_dir: float | None


@dataclass(frozen=True)
class Distributed:
    origin: np.ndarray
    rjb_only: bool
    uses_depth: bool
    spacing_km: float
    mag_step: float
    exact: bool

    def areas(self, areas: Sequence[tuple[int, Source]]) -> list[Ruptures]:
        """Rows with one name, branch and outline share their epicentres."""
        zones: dict[Any, list[tuple[int, Source]]] = defaultdict(list)
        for row, s in areas:
            zones[
                s.name,
                s.group,
                s.branch or (s.group and row),
                s.is_renewal and row + 1,
                s.geometry.wkb,
            ].append((row, s))
        spun, fixed = [], []
        for (row, first), *rest in zones.values():
            xyz, share = _epicentres(first.geometry, self.spacing_km)
            quakes = [q for s in (first, *(s for _, s in rest)) for q in self._quakes(s)]
            if free := [q for q in quakes if q.dip_dir is None]:
                spun.append((xyz, share, row, self._spin(free)))
            fixed += [(xyz, share, row, q) for q in quakes if q.dip_dir is not None]
        sets: list[Ruptures] = [self._oriented(fixed)] if fixed else []
        if spun:
            points, shares, rows, spins = zip(*spun)
            kind = np.repeat(np.arange(len(spins)), [len(share) for share in shares])
            arrays = (np.vstack(points), np.concatenate(shares), np.array(rows)[kind], kind)
            sets.append(self._points(*arrays, list(spins)))
        return sets

    def grid(self, row: int, grid: GriddedSeismicity) -> PointRuptures:
        """Ruptures reach up to 5 km below M 6.5 and 1 km from there on, and down to at most 14."""
        spins = []
        for mag in grid.mags:
            for rake, dip in _GRID_STYLES:
                top = 5.0 if mag < 6.5 else 1.0
                zone = Source("", None, "point", mag, 1, dip=dip, rake=rake, top_km=top, aspect=1.5)
                zone.bottom_km = 14.0
                zone.hypo_km = top + zone.rupture_size_km(mag)[1] * math.sin(math.radians(dip)) / 2
                spins.append(self._spin(list(self._quakes(zone))))
        rates = (grid.rates[:, :, None] * grid.styles[:, None, :]).reshape(len(grid.lon), -1).T
        kind, point = np.nonzero(rates)
        xyz = earth.to_xyz(grid.lon, grid.lat)[point]
        return self._points(xyz, rates[kind, point], np.full(len(kind), row), kind, spins)

    def _quakes(self, s: Source) -> Iterator[_Quake]:
        """Centred at `hypo_km` as nearly as they fit, or else spread evenly through the depths."""
        for mag, count in s.magnitudes.bins(self.mag_step):
            length, width = s.rupture_size_km(mag)
            height = width * math.sin(math.radians(s.dip))
            slack = max(s.bottom_km - s.top_km - height, 0)
            depths = max(math.ceil(slack / self.spacing_km - 1e-6), 1) if self.uses_depth else 1
            tops = s.top_km + (np.arange(depths) + 0.5) / depths * slack
            if s.hypo_km is not None:
                tops = np.clip([s.hypo_km - height / 2], s.top_km, s.top_km + slack)
            for top in tops:
                focus = top + height / 2 if s.hypo_km is None else s.hypo_km
                fields = (mag, s.rake, s.dip, top, width, focus)
                side = s.dip_dir if length >= _POINT_KM else None
                yield _Quake(fields, length, count / s.recur_yr / len(tops), side)

    def _points(
        self,
        xyz: np.ndarray,
        rate: np.ndarray,
        row: np.ndarray,
        kind: np.ndarray,
        spins: list[Spin],
    ) -> PointRuptures:
        points = (xyz - self.origin).astype(np.float32)
        row, kind = row.astype(np.int32), kind.astype(np.int32)
        return PointRuptures(points, rate, row, kind, spins, self.rjb_only, self.exact)

    def _spin(self, quakes: list[_Quake]) -> Spin:
        """Symmetry leaves a quarter turn to cover, or half a turn if the hanging wall matters."""
        spun, shapes = [], []
        for fields, length, rate, _ in quakes:
            half = fields[2] < 90 and not self.rjb_only
            count = 1 if length < _POINT_KM else _STRIKES * (2 if half else 1)
            for turn in (np.arange(count) + 0.5) / count:
                spun.append(fields)
                shapes.append((length, math.pi * (turn - 0.5 if half else turn / 2), rate / count))
        return Spin(np.array(spun, np.float32), np.array(shapes, np.float32))

    def _oriented(self, fixed: list[tuple[np.ndarray, np.ndarray, int, _Quake]]) -> FaultRuptures:
        """One panel for each epicentre and earthquake."""
        counts = [len(share) for _, share, _, _ in fixed]
        limits.require(sum(counts), limits.RUPTURES, "ruptures", COARSER)
        table = np.zeros((sum(counts), columns.PANEL_COLUMNS), np.float32)
        for (xyz, _, _, quake), part in zip(fixed, np.split(table, np.cumsum(counts)[:-1])):
            _, _, dip, top, width, focus = quake.fields
            (east, north), angle = earth.east_north(xyz), math.radians(quake.dip_dir or 0)
            right = math.sin(angle) * east + math.cos(angle) * north
            spread = width * math.cos(math.radians(dip)) * (dip < 90)
            up_dip = (focus - top) / math.tan(math.radians(dip))
            part[:, :9] = np.hstack(
                [xyz - up_dip * right - self.origin, earth.cross(earth.up(xyz), right), right]
            )
            part[:, columns.LENGTH], part[:, columns.SWEEP_Y] = quake.length_km, spread
            part[:, columns.TOP], part[:, columns.HEIGHT] = top, width * math.sin(math.radians(dip))
        return FaultRuptures(
            panels=table,
            span=(np.arange(len(table))[:, None] + [0, 1]).astype(np.int32),
            clip=np.tile(np.array([0, 1e4, 0, 1], np.float32), (len(table), 1)),
            quake=np.repeat(np.array([q.fields for *_, q in fixed], np.float32), counts, axis=0),
            rate=np.concatenate([share * q.rate for _, share, _, q in fixed]),
            row=np.repeat(np.array([row for _, _, row, _ in fixed], np.int32), counts),
            kind=np.zeros(len(table), np.int32),
            rjb_only=self.rjb_only,
        )


def _epicentres(geometry: shapely.Geometry, spacing_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Points that fill a polygon, and the share of its area that each stands for."""
    lon, lat = shapely.get_coordinates(geometry).T
    if geometry.geom_type == "Point":
        return earth.to_xyz(lon, lat), np.ones(1)
    outline = earth.along_geodesics(geometry)
    centre = outline.centroid
    flat = Transformer.from_crs(earth.WGS84, earth.equal_area(centre.x, centre.y), always_xy=True)
    shape = shapely.make_valid(shapely.transform(outline, flat.transform, interleaved=False))
    step = min(1000 * spacing_km, math.sqrt(shape.area) / 4)
    west, south, east, north = shape.bounds
    limits.require(
        (east - west) * (north - south) / step**2, limits.RUPTURES, "epicentres", COARSER
    )
    x, y = (
        a.ravel() for a in np.meshgrid(np.arange(west, east, step), np.arange(south, north, step))
    )
    cells = shapely.box(x, y, x + step, y + step)
    shapely.prepare(shape)
    cells = cells[shapely.intersects(shape, cells)]
    edge = ~shapely.contains(shape, cells)
    cells[edge] = shapely.intersection(cells[edge], shape)
    cells = cells[shapely.area(cells) > 0]
    x, y = shapely.get_coordinates(shapely.centroid(cells)).T
    area = shapely.area(cells)
    return earth.to_xyz(*flat.transform(x, y, direction="INVERSE")), area / area.sum()
