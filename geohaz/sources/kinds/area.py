"""An area or a point: finite ruptures centred below epicentres that may fall anywhere in it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.gmm.records import joined, quake_of
from geohaz.ruptures.base import Ruptures
from geohaz.ruptures.epicentres import Earthquakes
from geohaz.sources import scaling as relations
from geohaz.sources.discretisation import Discretisation, Sight
from geohaz.sources.gridding import epicentres_in, is_wide
from geohaz.sources.source import Problem, Source
from geohaz.sources.source_tree import branch_key
from geohaz.sources.styles import THINNEST_KM, about_epicentres

_FORECAST_STEP_KM = 1.0
_STUB_DEG = 1e-5


@dataclass
class DistributedSource(Source):
    """What areas and points share."""

    def epicentres(
        self, spacing_km: float, sight: Sight | None = None, depth_km: float = 0
    ) -> tuple[np.ndarray, np.ndarray]:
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
        if self.bottom_km - self.top_km < THINNEST_KM:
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
            (row, first), sources = zone[0], [s for _, s in zone]
            each = [s.earthquakes(discretisation) for s in sources]
            sides = [np.nan if s.dip_dir is None else s.dip_dir for s in sources]
            earthquakes = together(each)
            dip_dir = np.repeat(sides, [len(one.rate) for one in each])
            # An area whose strikes are free is binned by distance, at no cost for each epicentre.
            sight = None if np.isnan(sides).any() else discretisation.sight
            xyz, share = first.epicentres(
                discretisation.epicentre_step_below(min(s.top_km for s in sources)),
                sight and sight.beyond(earthquakes.extent_km),
                discretisation.cover_km(earthquakes.quake),
            )
            if len(share):
                yield from about_epicentres(
                    xyz, share, earthquakes, dip_dir, row, discretisation, is_wide(first.geometry)
                )

    @classmethod
    def largest(
        cls, rows: Sequence[tuple[int, Self]], discretisation: Discretisation
    ) -> Iterator[Ruptures]:
        largest = [(row, replace(s, mfd="characteristic", dip_dir=None)) for row, s in rows]
        return cls.ruptures(largest, discretisation)


def together(each: Sequence[Earthquakes]) -> Earthquakes:
    quakes, lengths, rates = zip(*each)
    return Earthquakes(joined(list(quakes)), np.concatenate(lengths), np.concatenate(rates))


@dataclass
class PointSource(DistributedSource):
    kind, legend = "point", "point source"

    @property
    def uses_rupture_step(self) -> bool:
        return self.hypo_km is None

    def epicentres(
        self, spacing_km: float, sight: Sight | None = None, depth_km: float = 0
    ) -> tuple[np.ndarray, np.ndarray]:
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
        self.geometry = mended(self.geometry)
        super().settle(needs_rate, minor_gr)

    def problems(self, needs_rate: bool) -> Iterator[Problem]:
        if self.geometry.area == 0:
            yield Problem("geometry", "encloses no area; redraw it")
        yield from super().problems(needs_rate)

    def epicentres(
        self, spacing_km: float, sight: Sight | None = None, depth_km: float = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        return epicentres_in(self.geometry, spacing_km, sight, depth_km)

    @staticmethod
    def outline(geometry: shapely.Geometry) -> shapely.Geometry:
        return geometry.boundary

    @staticmethod
    def from_outline(line: shapely.Geometry) -> shapely.Geometry:
        return shapely.build_area(line)


def mended(area: shapely.Geometry) -> shapely.Geometry:
    """Return an area whose outline does not cross itself."""
    crosses_antimeridian = np.ptp(shapely.get_coordinates(area)[:, 0]) >= 180
    if crosses_antimeridian or area.is_valid:
        return area
    return shapely.make_valid(area, method="structure", keep_collapsed=False)
