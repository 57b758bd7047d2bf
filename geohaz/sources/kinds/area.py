"""An area or a point: finite ruptures centred below epicentres that may fall anywhere in it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from pyproj import Transformer

from geohaz.geo import earth
from geohaz.gmm.records import joined, quake_of
from geohaz.inputs import limits
from geohaz.ruptures.base import Ruptures
from geohaz.ruptures.epicentres import POINT_KM, Earthquakes, Epicentres, Strikes
from geohaz.ruptures.oriented import OrientedEpicentres
from geohaz.sources import scaling as relations
from geohaz.sources.discretisation import COARSER, Discretisation
from geohaz.sources.source import Problem, Source
from geohaz.sources.source_tree import branch_key

_FORECAST_STEP_KM = 1.0
_STUB_DEG = 1e-5


@dataclass
class DistributedSource(Source):
    """What areas and points share."""

    def epicentres(self, spacing_km: float) -> tuple[np.ndarray, np.ndarray]:
        """Earth-centred points (points, 3), and the share of the earthquakes that each has."""
        raise NotImplementedError

    def count_within(self, area: shapely.Geometry, min_mag: float) -> float:
        """Those whose epicentres are in it."""
        xyz, share = self.epicentres(_FORECAST_STEP_KM)
        return self.magnitudes.count(min_mag) * float(share @ earth.lies_in(area, xyz))

    def settle(self, needs_rate: bool, minor_gr: bool) -> None:
        super().settle(needs_rate, minor_gr)
        if "recur_yr" in self.derived:
            self.recur_yr = math.inf

    def problems(self, needs_rate: bool) -> Iterator[Problem]:
        yield from super().problems(needs_rate)
        for column in ("recur_yr", "mag") if needs_rate else ("mag",):
            if column in self.derived:
                yield Problem(column, f"is missing; every {self.kind} source needs it")
        if self.hypo_km is not None and not self.top_km <= self.hypo_km <= self.bottom_km:
            span = f"{self.top_km:g} and {self.bottom_km:g}"
            yield Problem("hypo_km", f"must lie between top_km and bottom_km, which are {span}")

    def rupture_size_km(self, mag: float) -> tuple[float, float]:
        if self.bottom_km - self.top_km < 1:
            return 0.0, 0.0
        area = relations.rupture_area_km2(self.scaling, mag, self.rake)
        return relations.fitted(area, self.aspect, self.float_km, math.inf, self.width_km)

    def earthquakes(self, discretisation: Discretisation) -> Earthquakes:
        """Centred at `hypo_km` as nearly as they fit, or else spread evenly through the depths."""
        found = []
        for mag, count in self.magnitudes.bins(discretisation.mag_step):
            length, width = self.rupture_size_km(mag)
            height = width * math.sin(math.radians(self.dip))
            slack = max(self.bottom_km - self.top_km - height, 0)
            if self.hypo_km is not None:
                top = min(max(self.hypo_km - height / 2, self.top_km), self.top_km + slack)
                found.append((mag, length, width, top, self.hypo_km, count))
                continue
            steps = math.ceil(slack / discretisation.epicentre_step_km - 1e-6)
            depths = max(steps, 1) if discretisation.uses_depth else 1
            for top in self.top_km + (np.arange(depths) + 0.5) / depths * slack:
                found.append((mag, length, width, top, top + height / 2, count / depths))
        mags, lengths, widths, tops, foci, counts = np.array(found).T
        quake = quake_of(mag=mags, rake=self.rake, dip=self.dip, ztor=tops, width=widths, zhyp=foci)
        return Earthquakes(quake, lengths.astype(np.float32), counts / self.recur_yr)

    @classmethod
    def ruptures(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        """Rows that count together, and have one outline, share their epicentres."""
        zones = defaultdict(list)
        for row, s in rows:
            zones[s.name, s.group, branch_key(row, s), s.occurrence, s.geometry].append((row, s))
        for zone in zones.values():
            row, first = zone[0]
            xyz, share = first.epicentres(
                discretisation.epicentre_step_below(min(s.top_km for _, s in zone))
            )
            yield from about_epicentres(xyz, share, row, [s for _, s in zone], discretisation)

    @classmethod
    def largest(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        largest = [(row, replace(s, mfd="characteristic", dip_dir=None)) for row, s in rows]
        return cls.ruptures(largest, discretisation)


def about_epicentres(
    xyz: np.ndarray,
    share: np.ndarray,
    row: int,
    sources: Sequence[DistributedSource],
    discretisation: Discretisation,
) -> Iterator[Ruptures]:
    """The earthquakes of some sources, shared among Earth-centred points."""
    points = (xyz - discretisation.origin).astype(np.float32)
    each = [s.earthquakes(discretisation) for s in sources]
    earthquakes = together(each)
    sides = [np.nan if s.dip_dir is None else s.dip_dir for s in sources]
    dip_dir = np.repeat(sides, [len(one.rate) for one in each])
    has_strike = ~np.isnan(dip_dir) & (earthquakes.length >= POINT_KM)
    if has_strike.any():
        fixed = earthquakes.take(has_strike)
        yield OrientedEpicentres(
            points,
            share,
            fixed,
            dip_dir[has_strike],
            row,
            discretisation.origin,
            discretisation.all_distances,
        )
    if not has_strike.all():
        free = earthquakes.take(~has_strike)
        strikes = Strikes.of(free, np.zeros(len(free.rate), int), discretisation.all_distances)
        yield Epicentres(
            points, share, np.zeros(len(share), np.int32), np.ones((1, 1)), strikes, row
        )


def together(each: Sequence[Earthquakes]) -> Earthquakes:
    quakes, lengths, rates = zip(*each)
    return Earthquakes(joined(list(quakes)), np.concatenate(lengths), np.concatenate(rates))


@dataclass
class PointSource(DistributedSource):
    kind, legend = "point", "point source"

    @property
    def uses_rupture_step(self) -> bool:
        return self.hypo_km is None

    def epicentres(self, spacing_km: float) -> tuple[np.ndarray, np.ndarray]:
        return earth.to_xyz([self.geometry.x], [self.geometry.y]), np.ones(1)

    @staticmethod
    def outline(geometry: shapely.Geometry) -> shapely.Geometry:
        return shapely.LineString([(geometry.x, geometry.y), (geometry.x + _STUB_DEG, geometry.y)])

    @staticmethod
    def from_outline(line: shapely.Geometry) -> shapely.Geometry:
        return shapely.Point(shapely.get_coordinates(line)[0])


@dataclass
class AreaSource(DistributedSource):
    kind, legend, is_background = "area", "area source", True

    @property
    def uses_rupture_step(self) -> bool:
        return True

    def settle(self, needs_rate: bool, minor_gr: bool) -> None:
        crosses_antimeridian = np.ptp(shapely.get_coordinates(self.geometry)[:, 0]) >= 180
        if not crosses_antimeridian and not self.geometry.is_valid:
            self.geometry = shapely.make_valid(
                self.geometry, method="structure", keep_collapsed=False
            )
        super().settle(needs_rate, minor_gr)

    def problems(self, needs_rate: bool) -> Iterator[Problem]:
        if self.geometry.area == 0:
            yield Problem("geometry", "encloses no area; redraw it")
        yield from super().problems(needs_rate)

    def epicentres(self, spacing_km: float) -> tuple[np.ndarray, np.ndarray]:
        """The centroids of the parts of the area in the squares of an equal-area grid."""
        outline = earth.along_geodesics(self.geometry)
        plane = earth.equal_area(outline.centroid.x, outline.centroid.y)
        flat = Transformer.from_crs(earth.WGS84, plane, always_xy=True)
        shape = shapely.make_valid(shapely.transform(outline, flat.transform, interleaved=False))
        x, y, area = _squares_in(shape, min(1000 * spacing_km, math.sqrt(shape.area) / 4))
        return earth.to_xyz(*flat.transform(x, y, direction="INVERSE")), area / area.sum()

    @staticmethod
    def outline(geometry: shapely.Geometry) -> shapely.Geometry:
        return geometry.boundary

    @staticmethod
    def from_outline(line: shapely.Geometry) -> shapely.Geometry:
        return shapely.build_area(line)


def _squares_in(shape: shapely.Geometry, side: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The centroid and area of each square's part in a shape. Only those at its edge are cut."""
    west, south, east, north = shape.bounds
    limits.require(
        (east - west) * (north - south) / side**2, limits.RUPTURES, "epicentres", COARSER
    )
    corners = np.meshgrid(np.arange(west, east, side), np.arange(south, north, side))
    x, y = (corner.ravel() + side / 2 for corner in corners)
    at_edge = shapely.contains_xy(shape.boundary.buffer(side, quad_segs=2), x, y)
    area = np.where(shapely.contains_xy(shape, x, y), side**2, 0.0)
    half = side / 2
    squares = shapely.box(
        x[at_edge] - half, y[at_edge] - half, x[at_edge] + half, y[at_edge] + half
    )
    parts = shapely.intersection(squares, shape)
    area[at_edge] = shapely.area(parts)
    is_cut = at_edge & (area > 0)
    x[is_cut], y[is_cut] = shapely.get_coordinates(shapely.centroid(parts[area[at_edge] > 0])).T
    return x[area > 0], y[area > 0], area[area > 0]
