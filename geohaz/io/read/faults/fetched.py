"""The sources of the national model that are fetched, and what they change in the bundled grid."""

from dataclasses import replace

import numpy as np

from geohaz.gmm.tectonics import TRANSITION, words_for
from geohaz.io.read.nshm.model import Part, fetched
from geohaz.sources.kinds import KINDS
from geohaz.sources.kinds.grid import GRID_NAME, GridSource
from geohaz.sources.kinds.nodes import STABLE_TOP_KM, StableGrid, holds
from geohaz.sources.rupture_sets import GriddedSeismicity, NodeSeismicity
from geohaz.sources.source import Source

SPLIT = "@split"  # ends the reference of a western grid whose eastern part is stable crust


def sources_of(layer: str) -> list[Source]:
    return [_source(part) for part in fetched().parts if part.ruptures.reference == layer]


def _source(part: Part) -> Source:
    return KINDS[part.kind].of(part.name, part.region, part.ruptures)  # type: ignore[attr-defined,no-any-return]


def split(grid: GriddedSeismicity) -> list[Source]:
    """Return the western grid as active crust, and its eastern part as the edge of stable crust."""
    is_stable = holds(fetched().stable_edge, grid.lon, grid.lat)
    if not is_stable.any():
        return [GridSource.of(grid)]
    grid = replace(grid, reference=grid.reference + SPLIT)
    edge = grid.take(is_stable)
    nodes = NodeSeismicity(
        **{name: value for name, value in vars(edge).items() if name != "styles"},
        top_km=np.full(len(edge.lon), STABLE_TOP_KM),
        strike=np.full(len(edge.lon), np.nan),
    )
    name = f"{GRID_NAME} ({words_for(TRANSITION).removeprefix('the ')})"
    active: list[Source] = [] if is_stable.all() else [GridSource.of(grid.take(~is_stable))]
    return [*active, StableGrid.of(name, TRANSITION, nodes)]
