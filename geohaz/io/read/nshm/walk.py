"""The folders of one type of source, followed through their logic trees to the leaves."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

from geohaz.errors import GeohazError
from geohaz.io.read.nshm import conventions
from geohaz.io.read.nshm.files import Json, Release

RUPTURE_SET, RUPTURE_SETS, CLUSTER_SET = "rupture-set.json", "rupture-sets.json", "cluster-set.json"
GMM_TREE, GMM_CONFIG = "gmm-tree.json", "gmm-config.json"
MFD_CONFIG = "mfd-config.json"

_TREE, _GROUP = "source-tree.json", "source-group.json"
_RATE_TREE, _MFD_MAP = "rate-tree.json", "mfd-map.json"
_INHERITED = (_RATE_TREE, _MFD_MAP, MFD_CONFIG, GMM_TREE, GMM_CONFIG, *conventions.CONFIGS)
_DESCRIPTIONS = ("tree-info.json", "map-region.geojson")
_FEATURES, _GRID_DATA = "features", "grid-data"


@dataclass(frozen=True)
class Place:
    """A `folder`, with what it inherits from those above it.

    `source` names the folder in which its logic tree began, and `weight` is that of its branch.
    """

    release: Release
    folder: PurePosixPath
    source: str = ""
    weight: float = 1.0
    files: Mapping[str, Json] = field(default_factory=dict)
    features: Mapping[str, Json] = field(default_factory=dict)

    def entered(self, folder: PurePosixPath, weight: float = 1.0) -> "Place":
        release, files, features = self.release, dict(self.files), dict(self.features)
        for name in (name for name in _INHERITED if release.has(folder / name)):
            files[name] = release.json(folder / name)
            if name in conventions.CONFIGS:
                conventions.require_config(files[name])
        own: dict[str, Json] = {}
        for path in release.files_in(folder / _FEATURES):
            for feature in release.json(path).features() if path.suffix == ".geojson" else ():
                if own.setdefault(feature["id"].text(), feature) is not feature:
                    feature["id"].refuse("is also the id of another feature")
        return replace(
            self, folder=folder, weight=self.weight * weight, files=files, features=features | own
        )

    def inherited(self, name: str) -> Json:
        if name not in self.files:
            raise GeohazError(f"{self.folder} has no {name}, and nor has any folder above it")
        return self.files[name]

    @property
    def rate(self) -> float | None:
        """The mean of the rate tree, if there is one."""
        return self._mean(lambda value: value)

    @property
    def annual_rate(self) -> float | None:
        """The same for a fault, whose tree may give the years between earthquakes instead."""
        return self._mean(lambda value: 1 / value if value > 1 else value)

    def _mean(self, rate_of: Callable[[float], float]) -> float | None:
        """A value of null is no earthquake at all."""
        if _RATE_TREE not in self.files:
            return None
        values = ((w, branch["value"]) for w, branch in self.files[_RATE_TREE].branches("value"))
        return sum(w * rate_of(value.number()) for w, value in values if not value.is_null)

    def feature(self, given: Json) -> Json:
        if given.text() not in self.features:
            given.refuse(f"is {given.text()}, and no feature has that id")
        return self.features[given.text()]

    def mfds(self, tree: Json) -> list[tuple[float, Json]]:
        """Return the weighted branches of a tree of magnitudes, or of the tree that it names."""
        if isinstance(tree.value, str):
            if self.inherited(_MFD_MAP)[tree.value].is_null:
                tree.refuse(f"is {tree.value}, which {_MFD_MAP} lacks")
            tree = self.inherited(_MFD_MAP)[tree.value]
        return [(weight, branch["value"]) for weight, branch in tree.branches("value")]

    def grid_data(self, name: Json) -> PurePosixPath:
        paths = (
            folder / _GRID_DATA / name.text() for folder in (self.folder, *self.folder.parents)
        )
        if (path := next(filter(self.release.has, paths), None)) is None:
            name.refuse(f"is {name.text()}, and no folder {_GRID_DATA} has that file")
        return path

    def own_files(self) -> list[PurePosixPath]:
        """Return the folder's JSON files that say what it holds."""
        files = (
            path for path in self.release.files_in(self.folder) if path.suffix.endswith("json")
        )
        return [path for path in files if path.name not in (*_INHERITED, *_DESCRIPTIONS)]


def leaves(place: Place) -> Iterator[tuple[Place, Json]]:
    """Yield each file that holds ruptures, with its place."""
    files, names = place.own_files(), [path.name for path in place.own_files()]
    if names and not place.source:
        place = replace(place, source=place.folder.name)
    if names == [_TREE]:
        branches = place.release.json(files[0]).branches()
    elif names == [_GROUP]:
        members = [member.only("scale") for member in place.release.json(files[0])]
        branches = [(1 if m["scale"].is_null else m["scale"].number(), m) for m in members]
    elif len(names) == 1:
        yield place, place.release.json(files[0])
        return
    elif names:
        raise GeohazError(f"{place.folder}: cannot tell how {' and '.join(names)} go together")
    elif place.source:
        raise GeohazError(f"{place.folder} is a branch of a source, and holds nothing")
    else:
        folders = place.release.folders_in(place.folder)
        for folder in (each for each in folders if each.name not in (_FEATURES, _GRID_DATA)):
            yield from leaves(place.entered(folder))
        return
    for weight, branch in branches:
        if branch["id"].value not in (None, "null") and weight:
            yield from leaves(place.entered(place.folder / branch["id"].text(), weight))
