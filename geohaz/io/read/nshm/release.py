"""Reading a whole release of the USGS's nshm-conus, other than its active crust."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

import shapely

from geohaz.errors import GeohazError
from geohaz.gmm.tectonics import INTERFACE, SLAB, STABLE, TRANSITION, words_for
from geohaz.io.read.nshm import conventions, site_data
from geohaz.io.read.nshm.files import STABLE_CRUST, SUBDUCTION, Json, Release
from geohaz.io.read.nshm.model import CASCADIA, EAST, Doubt, Model, Part
from geohaz.io.read.nshm.nodes import NodeGathering
from geohaz.io.read.nshm.surfaces import Gathering
from geohaz.io.read.nshm.walk import GMM_CONFIG, GMM_TREE, RUPTURE_SETS, Place, leaves
from geohaz.sources.kinds.nodes import SeismicZone, SlabGrid, StableGrid
from geohaz.sources.kinds.tiled import TiledFault

_TYPES = {SUBDUCTION: ("interface", "slab"), STABLE_CRUST: ("fault", "grid", "zone")}
_REGIONS = {"interface": INTERFACE, "slab": SLAB}
_WESTERN_GRID = "active-crust/grid/grid-data/branch-avg-grid.csv"
_EVERYWHERE = shapely.box(-180, -90, 180, 90).wkt

Leaves = list[tuple[Place, Json]]


def read_release(archives: Sequence[Path]) -> Model:
    release, found, doubts = Release(archives), {}, []
    for setting, types in _TYPES.items():
        place = Place(release, PurePosixPath()).entered(PurePosixPath(setting))
        folders = release.folders_in(place.folder)
        for path in (*place.own_files(), *(one for one in folders if one.name not in types)):
            raise GeohazError(f"{path} is not understood")
        for name in types:
            found[name] = list(leaves(place.entered(place.folder / name)))
            if not found[name]:
                raise GeohazError(f"{place.folder / name} is missing, or has no source")
    western = [leaf for leaf in found["grid"] if _is_western(leaf[1])]
    found["grid"] = [leaf for leaf in found["grid"] if not _is_western(leaf[1])]
    for name, these in (*found.items(), (TRANSITION, western)):
        region = TRANSITION if name == TRANSITION else _REGIONS.get(name, STABLE)
        for place, _ in these:
            place.inherited(f"{'grid' if name == TRANSITION else name}-config.json")
            doubts += _check_models(place, region)
    parts = [
        *_surfaces(found["interface"], is_interface=True),
        _grid(found["slab"], is_slab=True),
        *_surfaces(found["fault"], is_interface=False),
        *_zones(found["zone"]),
        _grid(found["grid"], is_slab=False),
    ]
    doubts += site_data.doubts_of_regions(release)
    depths = site_data.read_depths(release)
    return Model(parts, _stable_edge(western), depths, list(dict.fromkeys(doubts)))


def _check_models(place: Place, region: str) -> list[Doubt]:
    """Refuse other models or distances than geohaz has, or return a doubt if none are given."""
    if conventions.is_of_another_measure(tree := place.inherited(GMM_TREE)):
        text = (
            "The fetched copy of the model does not name the USGS's ground-motion models, so it "
            "is not an official release. geohaz took those of release 6.2.0."
        )
        return [Doubt(text, _EVERYWHERE)]
    conventions.require_models(tree, region)
    conventions.require_distance(place.inherited(GMM_CONFIG), region)
    return []


def _by_source(found: Leaves) -> dict[str, Leaves]:
    each = defaultdict(list)
    for place, file in found:
        each[place.source].append((place, file))
    return each


def _called(name: str, what: str) -> str:
    """Return such as "Crowleys Ridge seismic zone (south)"."""
    return re.sub(r"( \(.*\))?$", rf" {what}\1", name, count=1)


def _surfaces(found: Leaves, is_interface: bool) -> Iterator[Part]:
    for name, these in _by_source(found).items():
        gathering = Gathering(is_interface)
        for leaf in these:
            gathering.add(*leaf)
        if not (gathering.clusters or gathering.filling or gathering.floating):
            continue
        if is_interface:
            name, ruptures = _called(name, "subduction zone"), gathering.ruptures(CASCADIA)
            yield Part(name, TiledFault.kind, INTERFACE, ruptures)
        else:
            name = _called(name, "fault zone") if gathering.clusters else name
            yield Part(name, TiledFault.kind, STABLE, gathering.ruptures(EAST))


def _zones(found: Leaves) -> Iterator[Part]:
    for name, these in _by_source(found).items():
        gathering = NodeGathering()
        for leaf in these:
            gathering.add_zone(*leaf)
        name = _called(name, "seismic zone")
        yield Part(name, SeismicZone.kind, STABLE, gathering.seismicity(EAST))


def _grid(found: Leaves, is_slab: bool) -> Part:
    gathering = NodeGathering()
    for leaf in found:
        gathering.add_grids(*leaf, has_depths=is_slab)
    if is_slab:
        return Part("Cascadia deep slab", SlabGrid.kind, SLAB, gathering.seismicity(CASCADIA))
    name = f"Gridded seismicity ({words_for(STABLE)})"
    return Part(name, StableGrid.kind, STABLE, gathering.seismicity(EAST))


def _is_western(file: Json) -> bool:
    return file.path.name == RUPTURE_SETS and any(not one["grid-mfds"].is_null for one in file)


def _stable_edge(found: Leaves) -> shapely.Geometry:
    """Return the outline within which the western grid, which geohaz bundles, is stable crust."""
    sets = [(place, given) for place, file in found for given in file]
    if len(sets) != 1 or sets[0][0].weight != 1 or sets[0][0].rate is not None:
        raise GeohazError(f"{STABLE_CRUST}/grid must take one part of the western grid, as it is")
    place, given = sets[0]
    if (
        not given.only("feature", "mfd-tree", "grid-mfds")["grid-mfds"]
        .text()
        .endswith(_WESTERN_GRID)
    ):
        given["grid-mfds"].refuse(f"is not {_WESTERN_GRID}, which is the grid that geohaz has")
    for _, mfd in place.mfds(given["mfd-tree"]):
        mfd.only("type", "magnitudes")
    return place.feature(given["feature"]).shape("Polygon")
