"""The place that a map is of."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from geohaz.geo.geometry import parts_of
from geohaz.sites.grid import Bounds, bounds_of

_ISLETS = 0.01  # of an area; so much may lie off its map


@dataclass(frozen=True)
class Area:
    """`outline` is in degrees. A town that is known only by its centre has none.

    `name` is for titles, and may be empty. `description` is for the small print. `within` names
    the county, state or country that holds the place. `files` are any that were fetched for it.
    """

    name: str
    description: str
    bounds: Bounds
    outline: shapely.Geometry | None = None
    within: str = ""
    files: tuple[Path, ...] = ()

    @classmethod
    def of(cls, name: str, description: str, outline: shapely.Geometry, within: str = "") -> "Area":
        """Distant islets are left out, if they would make the map half as large again."""
        parts = parts_of(outline)
        parts = parts[np.argsort(shapely.area(parts))]
        main = parts[shapely.area(parts).cumsum() > _ISLETS * outline.area]
        frame = shapely.box(*shapely.total_bounds(main))
        is_far = ~shapely.intersects(parts, frame.buffer(0.1 * frame.area**0.5))
        if is_far.any() and outline.envelope.area > 1.5 * frame.area:
            outline = shapely.multipolygons(parts[~is_far])
            description += f", less {is_far.sum()} small and distant parts"
        return cls(name, description, bounds_of([outline], 0), outline, within)

    @property
    def shape(self) -> shapely.Geometry:
        return shapely.box(*self.bounds) if self.outline is None else self.outline
