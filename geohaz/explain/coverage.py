"""Where a run's sources can speak for a place: within their cover, and within their reach."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from geohaz.errors import GeohazError, log, warn
from geohaz.geo import earth
from geohaz.geo.earth import LonLat
from geohaz.hazard.reach import Reach
from geohaz.io.read.faults.models import WESTERN, cover_of, cover_of_part, whole_cover
from geohaz.io.read.faults.usgs import FIRST_PART, is_national_model
from geohaz.io.read.nshm.model import FETCH, is_fetched
from geohaz.io.read.sites.points import SiteTable
from geohaz.messages.caveats import INCOMPLETE, OUT_OF_REACH
from geohaz.request.settings import Settings
from geohaz.results.layer import Layer
from geohaz.sites.area import Area
from geohaz.sites.cover import Cover
from geohaz.sites.grid import Grid
from geohaz.sites.mask import Mask
from geohaz.sources.source import Source

_TOO_LOW = "are missing there, and the hazard is too low"
_REMEDY = "that region's own faults with --faults, or add --allow-incomplete"
_MISPLACED = "are longitude and latitude swapped, or is a minus sign or a CRS wrong?"


@dataclass(frozen=True)
class MapCover:
    """The `cells` that a map computes: all, or those of a `mask`.

    The rest lie outside the user's area, or beyond a `cover` that was not to be left.
    """

    cells: int
    mask: Mask | None = None
    cover: Cover | None = None
    is_incomplete: bool = False

    @classmethod
    def of(
        cls, sources: Sequence[Source], grid: Grid, settings: Settings, area: Area | None
    ) -> "MapCover":
        clip = Mask.touching(area.outline, grid) if area and area.outline else None
        cells = clip.count() if clip else grid.size
        if not cells:
            raise GeohazError("the bounds lie wholly outside the area; leave --bounds out")
        if (cover := _cover(sources, settings)) is None:
            return cls(cells, clip)
        served = Mask.within(cover.outline, grid)
        served = served & clip if clip else served
        if not (outside := cells - served.count()):
            return cls(cells, clip)
        what = f"this map, of {area.description}, lies" if area else "this map lies"
        if outside < cells:
            what = f"{_cells(outside, cells)} lie"
        _object(cover, what, grid.sample_lonlat(), outside == cells, settings)
        if settings.allow_incomplete:
            return cls(cells, clip, is_incomplete=True)
        return cls(cells - outside, served, cover)

    def served(self, places: LonLat) -> LonLat:
        """Places that span the cells to be computed, from places that span the grid."""
        if self.cover is None:
            return places
        nearest = shapely.shortest_line(self.cover.outline, shapely.points(*places))
        lon, lat = shapely.get_coordinates(nearest)[::2].T
        return lon, lat

    def marked(self, layer: Layer) -> Layer:
        return replace(layer, title=f"{INCOMPLETE}{layer.title}") if self.is_incomplete else layer


@dataclass(frozen=True)
class SiteCover:
    """Which sites are `computed`, and which of those are `incomplete`."""

    computed: np.ndarray
    incomplete: np.ndarray

    @classmethod
    def everywhere(cls, sites: SiteTable) -> "SiteCover":
        return cls(np.ones(len(sites), bool), np.zeros(len(sites), bool))

    @classmethod
    def of(cls, sources: Sequence[Source], sites: SiteTable, settings: Settings) -> "SiteCover":
        cover = _cover(sources, settings)
        if cover is None or (inside := cover.holds(sites.lon, sites.lat)).all():
            return cls.everywhere(sites)
        what = f"{sites.listed(~inside)} lie"
        _object(cover, what, (sites.lon, sites.lat), not inside.any(), settings)
        if settings.allow_incomplete:
            return cls(np.ones(len(sites), bool), ~inside)
        return cls(inside, np.zeros(len(sites), bool))


def require_cover(
    sources: Sequence[Source], shape: shapely.Geometry, name: str, settings: Settings
) -> None:
    """For one number about a whole area, which cannot be no data in part."""
    area, cover = shape.segmentize(0.1), _cover(sources, settings)
    if cover is not None and not cover.outline.covers(area):
        lon, lat = shapely.get_coordinates(area).T
        _object(cover, f"this place ({name}) reaches", (lon, lat), True, settings)


def warn_of_stored(faults: Iterable[object], grid: Grid) -> None:
    """For a map from a release that did not know its models' cover."""
    names = list(faults)
    cover = cover_of(names)
    if cover is not None and any(map(is_national_model, names)):
        cover = cover_of_part(FIRST_PART)
    if cover is not None and (outside := grid.size - Mask.within(cover.outline, grid).count()):
        lacks = cover.lacks(*grid.sample_lonlat())
        _warn_incomplete(cover, f"{_cells(outside, grid.size)} lie", lacks)


def warn_of_cells_beyond(reach: Reach, grid: Grid) -> None:
    if missed := reach.cells_missed(grid):
        message = f"{_cells(missed, grid.size)} have no source {reach.words}, {OUT_OF_REACH}"
        if missed == grid.size:
            message += f". The model may not cover this place. If it should, {_MISPLACED}"
        warn(message)


def warn_of_sites_beyond(
    reach: Reach, sites: SiteTable, among: np.ndarray, centred: np.ndarray | None = None
) -> None:
    """`centred` are the Earth-centred vectors of the sites `among` them, if they are at hand."""
    missed = np.zeros(len(sites), bool)
    missed[among] = reach.misses(
        earth.to_xyz(sites.lon[among], sites.lat[among]) if centred is None else centred
    )
    if missed.any():
        warn(
            f"{sites.listed(missed)} have no fault {reach.words}, so their values say "
            f"nothing of the real hazard; {_MISPLACED}"
        )


def tell_of_gap(message: str, is_expected: bool) -> None:
    """Warn of places that have no data. A gap that is to be expected is only logged."""
    if is_expected:
        log.info("%s.", message)
    else:
        warn(message)


def _cover(sources: Sequence[Source], settings: Settings) -> Cover | None:
    """A saved layer may hold only the part of a national model that another place needed."""
    cover = cover_of(s.bundled for s in sources)
    for part in {s.rupture_set.cut_out for s in sources if s.bundled and s.rupture_set}:
        if cover is not None and part is not None and part != settings.part:
            cover &= cover_of_part(part)
    return cover


def _object(cover: Cover, what: str, places: LonLat, wholly: bool, settings: Settings) -> None:
    lacks, where = cover.lacks(*places), f"{cover.description}, and {what} outside it"
    if settings.allow_incomplete:
        _warn_incomplete(cover, what, lacks)
    elif wholly:
        raise GeohazError(f"{where}: {lacks} {_TOO_LOW}. {_remedy(cover, places)}")
    else:
        warn(
            f"{cover.description}; {what} outside it, and are no data: "
            f"{lacks} are missing there. {_remedy(cover, places)}"
        )


def _remedy(cover: Cover, places: LonLat) -> str:
    lon, lat = (axis[~cover.holds(*places)] for axis in places)
    if len(lon) and cover.holds(-lon, lat).all():
        return (
            "A longitude west of Greenwich needs a minus sign, so did you mean "
            f"{-lon[0]:.6g}? If not, give {_REMEDY}"
        )
    return f"{national_remedy(cover, places) or 'Give'} {_REMEDY}"


def national_remedy(cover: Cover, places: LonLat) -> str:
    """Return the start of a sentence that offers the USGS's model, if it serves what is missed."""
    is_missed, west = ~cover.holds(*places), cover_of(WESTERN)
    if not (whole_cover().holds(*places) & is_missed).any():
        return ""
    if is_fetched() or (west is not None and (west.holds(*places) & is_missed).any()):
        return "Give --preset usgs2023, which serves there, or"
    return f"Run `{FETCH}` once, and --preset usgs2023 will serve there. Or give"


def _warn_incomplete(cover: Cover, what: str, lacks: str) -> None:
    warn(f"INCOMPLETE: {cover.description}, and {what} outside it: {lacks} {_TOO_LOW}")


def _cells(count: int, among: int) -> str:
    return f"{count:,} cells ({count / among:.1%})"
