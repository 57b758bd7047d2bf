"""A release's basins and coastal plain, and the regions in which it changes its models."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import PurePosixPath

import numpy as np
import shapely

from geohaz.errors import GeohazError, some
from geohaz.gmm.models.cascadia import M9_WEIGHT
from geohaz.gmm.tectonics import ACTIVE, INTERFACE, SLAB, STABLE
from geohaz.io.read.nshm import conventions
from geohaz.io.read.nshm.files import SITE_DATA, Json, Release
from geohaz.io.read.nshm.model import Doubt
from geohaz.sites.maps.lattice import Lattice

# Each column's site property, and the factor to that property's unit.
_COLUMNS = {"z1p0": ("z1_km", 1), "z2p5": ("z25_km", 1), "zsed": ("zsed_km", 0.001)}
_OF_DEPTHS, _OF_MODELS = ("basin", "margin"), "gmm-region"
_COASTAL_WEIGHT = 0.25
_LONG_PERIODS, _LONG_FROM_S = ("M9", "CYBERSHAKE"), 2.0
_MOST_NODES = 50_000_000


def read_depths(release: Release) -> dict[str, list[Lattice]]:
    found = defaultdict(list)
    for folder in release.folders_in(PurePosixPath(SITE_DATA)):
        if folder.name not in (*_OF_DEPTHS, _OF_MODELS):
            raise GeohazError(f"{folder} is a kind of site data that is not understood")
        if inner := release.folders_in(folder):
            raise GeohazError(f"{inner[0]} is a folder that is not understood")
        files = release.files_in(folder) if folder.name in _OF_DEPTHS else []
        for stem in sorted({path.stem for path in files if path.suffix in (".csv", ".geojson")}):
            for name, lattice in _lattices(release, folder, stem):
                found[name].append(lattice)
    return found


def _lattices(release: Release, folder: PurePosixPath, stem: str) -> Iterator[tuple[str, Lattice]]:
    features = release.json(folder / f"{stem}.geojson").features()
    outline = shapely.union_all([_outline(feature) for feature in features])
    spacings = [feature["properties"].only("spacing")["spacing"] for feature in features]
    given = next((one for one in spacings if not one.is_null), spacings[0])
    spacing, table = (
        given.number(1e-4, 1),
        release.table(folder / f"{stem}.csv", ["lon", "lat"], _COLUMNS),
    )
    west, south = table["lon"].min(), table["lat"].min()
    place = np.array([table["lat"] - south, table["lon"] - west]) / spacing
    row, column = np.round(place).astype(int)
    if np.abs(place - (row, column)).max() > 0.01 or row.max() * column.max() > _MOST_NODES:
        given.refuse(f"is {spacing:g}, and the nodes of {stem}.csv are not at that spacing")
    for heading in _COLUMNS.keys() & set(table.columns):
        name, factor = _COLUMNS[heading]
        values = np.full((row.max() + 1, column.max() + 1), np.nan, np.float32)
        values[row, column] = factor * table[heading]
        if np.nanmax(values, initial=0) > 25:
            raise GeohazError(
                f"{folder / stem}.csv: the column {heading} seems to be in another unit"
            )
        yield name, Lattice(outline, west, south, spacing, values)


def _outline(feature: Json) -> shapely.Geometry:
    return shapely.make_valid(feature.shape("Polygon", "MultiPolygon"))


def doubts_of_regions(release: Release) -> Iterator[Doubt]:
    """Yield a doubt for each region whose own models are not those that geohaz takes there."""
    files = release.files_in(PurePosixPath(SITE_DATA, _OF_MODELS))
    for path in (path for path in files if path.suffix.endswith("json")):
        for feature in release.json(path).features():
            trees = _trees_in(feature["properties"].only("gmm-trees")["gmm-trees"])
            if different := sorted({name for tree in trees for name in _differences(tree)}):
                is_long = set(different) <= set(_LONG_PERIODS)
                at = f" at {_LONG_FROM_S:g} s and longer" if is_long else ""
                text = (
                    f"In its region {path.stem}, the USGS weighs its ground-motion models "
                    f"otherwise than geohaz does ({some(different)}), so the results{at} differ "
                    "there."
                )
                yield Doubt(text, _outline(feature).wkt, _LONG_FROM_S if is_long else None)


def _trees_in(given: Json) -> Iterator[Json]:
    if isinstance(given.value, list):
        yield given
    else:
        for member in given.members().values():
            yield from _trees_in(member)


def _differences(tree: Json) -> list[str]:
    """A tree's setting is told by its models, because the keys of a real release were not seen."""
    names, weights = " ".join(each["id"].text() for each in tree), conventions.weights_of(tree)
    if "NGA_EAST" in names:
        coastal = _COASTAL_WEIGHT if weights["CPA"] else 0
        return conventions.differences_of(tree, STABLE, CPA=coastal)
    if "INTERFACE" in names:  # only three quarters of the weight is in models that have that form
        return conventions.differences_of(tree, INTERFACE, M9=0.75 * M9_WEIGHT)
    return conventions.differences_of(tree, SLAB if "SLAB" in names else ACTIVE)
