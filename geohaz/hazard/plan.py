"""From settings to the outputs that a run computes, with the warnings that it deserves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from geohaz import earth
from geohaz.errors import GeohazError, warn
from geohaz.hazard.engine import Engine, Model
from geohaz.hazard.inverse import ReturnMotion
from geohaz.hazard.layers import Layer
from geohaz.hazard.outputs import Amplification, Dominant, Largest, Output, Probability, Recurrence
from geohaz.hazard.reach import Reach
from geohaz.motion.levels import Level
from geohaz.motion.mixture import Mixture, Soil
from geohaz.settings import Settings
from geohaz.sites.batch import Block, Sites
from geohaz.sites.ground import Legend
from geohaz.sources.ruptures import Ball
from geohaz.sources.source import Source

CURVE_G = [0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15]
CURVE_G += [0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 3, 5]
SPECTRUM_S = (0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0)

_AT_LEVELS = {"probability": Probability, "return_period": Recurrence, "dominant_fault": Dominant}


@dataclass(frozen=True)
class Plan:
    """Everything that is needed to compute any tile or any points, and no file."""

    outputs: list[Output]
    origin: np.ndarray
    legend: Legend
    reach: Reach

    @property
    def layers(self) -> list[Layer]:
        return [layer for output in self.outputs for layer in output.layers]

    @property
    def uses_ground(self) -> bool:
        return not all(output.rock for output in self.outputs)

    def on_tile(self, block: Block, ground: np.ndarray | None) -> np.ndarray:
        """Values (layers, rows, columns). `ground` is as `Ground.on_tile` gives it."""
        if block.served is not None and not block.served.any():
            return np.full((len(self.layers), *block.tile.shape), np.nan, np.float32)
        block = replace(block, nodes=block.nodes - self.origin[:, None, None])
        xyz = block.positions(*block.corner, block.tile.shape).reshape(3, -1)
        rock, land = Sites(xyz, Legend(), block=block), Sites(xyz, self.legend, block=block)
        if ground is not None:
            index = np.flatnonzero(~np.isnan(ground))
            land = Sites(xyz.take(index, axis=1), self.legend, ground.ravel()[index], block, index)
        values = self._values(rock, land, land.index, np.float32).reshape(-1, *block.tile.shape)
        if block.served is not None:
            values[:, ~block.served] = np.nan
        return values

    def at_points(self, lon: np.ndarray, lat: np.ndarray, soil: Soil) -> np.ndarray:
        """Values (layers, points)."""
        xyz = positions((lon, lat), self.origin)
        index = np.flatnonzero(~(np.isnan(soil.vs30) & np.isnan(soil.amplification)))
        land = Sites(xyz, self.legend, given=soil).take(index)
        return self._values(Sites(xyz, Legend()), land, index, float)

    def _values(
        self, rock: Sites, land: Sites, index: np.ndarray | None, dtype: type
    ) -> np.ndarray:
        parts: list[np.ndarray] = []
        for output in self.outputs:
            if output.rock or index is None:
                parts.append(output(rock if output.rock else land).astype(dtype, copy=False))
                continue
            parts.append(np.full((len(output.layers), len(rock)), np.nan, dtype))
            if len(index):
                parts[-1][:, index] = output(land)
        return parts[0] if len(parts) == 1 else np.vstack(parts)


def positions(lonlat: Any, origin: np.ndarray) -> np.ndarray:
    """Vectors (3, sites) from the origin, for a pair of longitudes and latitudes."""
    lon, lat = lonlat
    return np.ascontiguousarray((earth.to_xyz(lon, lat) - origin).T, np.float32)


def wanted_motions(settings: Settings) -> tuple[Mixture, list[Level], list[str]]:
    """The models, the levels and the return-period measures, which the models must predict."""
    mixture = Mixture.parse(settings.gmm, settings.vs30_measured)
    levels, imts = _wanted_levels(settings, mixture), _wanted_measures(settings)
    mixture.require({level.imt for level in levels} | set(imts))
    return mixture, levels, imts


def measures_of(settings: Settings) -> set[str]:
    _, levels, imts = wanted_motions(settings)
    return {level.imt for level in levels} | set(imts)


def _wanted_levels(settings: Settings, mixture: Mixture) -> list[Level]:
    levels = settings.exceed
    if levels is None:
        usual = [
            level for level in (Level("pga", 0.1), Level("pgv", 40)) if mixture.predicts(level.imt)
        ]
        only_motions = settings.return_period and list(settings.layers) == ["probability"]
        levels = [] if settings.curves or only_motions else usual
    for imt in (settings.imt or ["pga"]) if settings.curves else []:
        scale = 100 if imt == "pgv" else 1
        levels = [*levels, *(Level(imt, float(f"{scale * g:g}")) for g in CURVE_G)]
    return list(dict.fromkeys(levels))


def _wanted_measures(settings: Settings) -> list[str]:
    """The measures to find at return periods."""
    if not settings.return_period:
        if settings.uhs or (settings.imt and not settings.curves):
            raise GeohazError("--imt and --uhs need a --return-period, such as 475")
        return []
    spectrum = ["pga", *(f"sa{period}" for period in SPECTRUM_S)] if settings.uhs else []
    return list(dict.fromkeys([*settings.imt, *spectrum])) or ["pga"]


def plan_hazard(
    sources: list[Source],
    settings: Settings,
    legend: Legend,
    lonlat: tuple[np.ndarray, np.ndarray],
    tile_km: float | None = None,
) -> Plan:
    """The plan for points, or with `tile_km` for a grid that `lonlat` samples."""
    mixture, levels, imts = wanted_motions(settings)
    model, engine = prepare(sources, settings, mixture, legend, lonlat, tile_km)
    if settings.fractiles and not model.tree.groups and len(mixture.models) == 1:
        warn(
            "there is one ground-motion model and no logic tree, so every fractile is the mean; "
            "that does not make it certain. Try --gmm ngaw2"
        )

    outputs: list[Output] = []
    for rock in dict.fromkeys(level.rock for level in levels):
        these = [level for level in levels if level.rock == rock]
        ground = None if tile_km is None else Legend() if rock else legend
        kinds = [kind for name, kind in _AT_LEVELS.items() if name in settings.layers]
        outputs += [kind(model, engine, these, ground) for kind in kinds]
        if {"fault_count", "max_motion"} & set(settings.layers):
            outputs.append(Largest(model, model.engine(largest=True), these, settings.layers))
    outputs += [ReturnMotion(model, engine, imt, legend if tile_km else None) for imt in imts]
    if "amplification" in settings.layers:
        measures = [level.imt for level in levels if not level.rock] + imts + ["pga"]
        outputs.append(Amplification(mixture, measures[0], legend))
    if not outputs:
        raise GeohazError("nothing to compute: add a level with --exceed, or another of --layers")
    return Plan(outputs, engine.origin, legend, engine.reach)


def prepare(
    sources: list[Source],
    settings: Settings,
    mixture: Mixture,
    legend: Legend,
    lonlat: tuple[np.ndarray, np.ndarray],
    tile_km: float | None = None,
) -> tuple[Model, Engine]:
    """The model, and the engine of the ruptures that can reach these places."""
    legend.require_for(mixture)
    model = Model(sources, settings, mixture)
    engine = model.engine()
    xyz = positions(lonlat, engine.origin)
    ball = Ball.about(xyz)
    _warn_of_cut_out(sources, settings, lonlat)
    slack = 0 if tile_km is None else ball.radius / 10
    reached = _within_reach(sources, engine, xyz, slack)
    if reached:
        least = [s.mag_min if s.mfd in ("gr", "yc85") else s.mag for s in reached]
        outline = positions(shapely.get_coordinates([s.geometry for s in reached]).T, engine.origin)
        farthest = earth.norm((outline - ball.centre).T).max() + ball.radius
        spans = {"mag": (min(least), max(s.mag for s in reached)), "vs30": legend.vs30_span}
        mixture.warn_outside_range(spans | {"distance": (0, min(farthest, engine.cutoff))})
    if tile_km is not None:  # a tile's nodes may lie well outside the map
        engine = engine.within(Ball(ball.centre, ball.radius + 3 * tile_km))
    return model, engine


def _within_reach(
    sources: list[Source], engine: Engine, xyz: np.ndarray, slack: float
) -> list[Source]:
    """The sources that may be within reach."""
    lonlat, owner = shapely.get_coordinates([s.geometry for s in sources], return_index=True)
    corners = positions(lonlat.T, engine.origin).T
    first = owner.searchsorted(np.arange(len(sources)))
    low, high = np.minimum.reduceat(corners, first), np.maximum.reduceat(corners, first)
    near = np.zeros(len(sources), bool)
    cubes = (np.unique(np.floor(xyz / 20), axis=1).T + 0.5) * 20 if xyz.shape[1] > 400 else xyz.T
    slack += 18 * (xyz.shape[1] > 400)
    for some in np.array_split(cubes, 1 + len(cubes) * len(sources) // 1_000_000):
        gap = np.maximum(np.maximum(low[:, None] - some, some - high[:, None]), 0)
        near |= earth.norm(gap).min(axis=1, initial=np.inf) <= engine.cutoff + slack
    return [s for s, close in zip(sources, near) if close]


def _warn_of_cut_out(
    sources: list[Source], settings: Settings, lonlat: tuple[np.ndarray, np.ndarray]
) -> None:
    """A cut-out of a national model lacks the earthquakes beyond its edge."""
    lon, lat = (lonlat[0] + 180) % 360 - 180, lonlat[1]
    for model in {s.model for s in sources if s.model is not None and s.model.cut_out}:
        west, south, east, north = model.cut_out.bounds
        nearest = np.clip(lon, west, east), np.clip(lat, south, north)
        beyond = earth.GEOD.inv(lon, lat, *nearest)[2].max() / 1000
        if beyond + settings.max_distance > model.cut_out.reach_km + 0.1:
            warn(
                f"{model.reference} covers only what lies within {model.cut_out.reach_km:g} km of "
                f"{west:g} {south:g} {east:g} {north:g}, and this run reaches "
                f"{beyond + settings.max_distance:.0f} km: earthquakes are missing, so the hazard "
                "is too low. Keep to those bounds with --max-distance 200, or give the full model"
            )
