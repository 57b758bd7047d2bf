"""The site model of a run: where each property of its sites comes from.

For each property, the first of these that has a value serves:

1. The site's own column, if the sites are a table. The reader of the table applies this step.
2. A map of that property, which replaces whatever the map of the ground says of it.
3. The map of the ground, whose units or points may each have several properties.
4. The one value that an option gives for everywhere, or else the property's default.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from geohaz.geo.earth import LonLat
from geohaz.sites.collection import SiteSummary
from geohaz.sites.grid import Bounds, Grid, Tile
from geohaz.sites.maps.base import GroundMap
from geohaz.sites.params import SiteParams


@dataclass(frozen=True)
class SiteModel:
    ground: GroundMap = field(default_factory=GroundMap)
    maps: Mapping[str, GroundMap] = field(default_factory=dict)
    everywhere: SiteParams = SiteParams({})

    def map_of(self, name: str) -> GroundMap:
        return self.maps.get(name, self.ground)

    def has(self, name: str) -> bool:
        """Return whether any place has a value of a property."""
        values = np.append(self.map_of(name).range_of(name), self.everywhere[name])
        return not np.isnan(values).all()

    @property
    def files(self) -> list[Path]:
        """The files of the official maps that were read."""
        return [path for one in (self.ground, *self.maps.values()) for path in one.files]

    def over(self, bounds: Bounds | None) -> "SiteModel":
        """Return the model with each map checked, and its range of values found, within bounds."""
        maps = {name: one.over(bounds) for name, one in self.maps.items()}
        return replace(self, ground=self.ground.over(bounds), maps=maps)

    def at(self, lonlat: LonLat, of_ground: np.ndarray | None = None) -> SiteParams:
        """Return the properties at some points. `of_ground` saves sampling the ground again."""
        if of_ground is None:
            of_ground = self.ground.at(*lonlat)
        params = self._combined(self.ground.params_of(of_ground), lambda one: one.at(*lonlat))
        return params.expanded(len(lonlat[0]))

    def on_tile(self, grid: Grid, tile: Tile, names: Collection[str] | None) -> SiteParams:
        """Return the named properties at the centres of a tile's cells, row by row."""
        ground = self.ground.params_of(self.ground.on_tile(grid, tile).ravel(), names)
        return self._combined(ground, lambda one: one.on_tile(grid, tile).ravel())

    def _combined(
        self, ground: SiteParams, sample: Callable[[GroundMap], np.ndarray]
    ) -> SiteParams:
        mapped = {name: one.params_of(sample(one), [name])[name] for name, one in self.maps.items()}
        return (ground | SiteParams(mapped)).filled_from(self.everywhere)

    def summary(self, sample: LonLat, tile_km: float) -> SiteSummary:
        """Return what is known of a map's cells, given a sample of their positions."""
        varying = {}
        for name, one in self.maps.items():
            varying[name] = np.append(one.range_of(name), self.everywhere[name])
        if not self.ground.units:
            varying["vs30"] = self.ground.range_of("vs30")
        classes = self.ground.classes.filled_from(self.everywhere).without(varying)
        return SiteSummary(sample, classes, varying, tile_km)
