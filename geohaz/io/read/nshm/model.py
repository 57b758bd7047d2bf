"""All that geohaz keeps of a release, and the one file that it is packed in."""

import json
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from geohaz.errors import GeohazError
from geohaz.gmm.records import Quake
from geohaz.io.read.remote import official
from geohaz.kernel.clusters import Clusters
from geohaz.sites.maps.lattice import Lattice
from geohaz.sources.rupture_sets import NodeSeismicity
from geohaz.sources.tiled import TiledRuptures, Tiles

CASCADIA, EAST = LAYERS = "nshm2023-cascadia", "nshm2023-east"
FETCH = f"geohaz download {official.NSHM}"

_RECORDS: dict[str, Any] = {
    record.__name__: record
    for record in (TiledRuptures, Tiles, Quake, Clusters, NodeSeismicity, Lattice)
}


class Part(NamedTuple):
    """One source, whose `ruptures` have its layer as their reference."""

    name: str
    kind: str
    region: str
    ruptures: TiledRuptures | NodeSeismicity


class Doubt(NamedTuple):
    """A caveat of the results within an outline, which is in WKT, and perhaps from a period up."""

    text: str
    outline: str
    from_s: float | None = None


@dataclass(frozen=True)
class Model:
    """The western grid is stable crust within `stable_edge`. `depths` maps site properties."""

    parts: list[Part]
    stable_edge: shapely.Geometry
    depths: dict[str, list[Lattice]]
    doubts: list[Doubt]

    def save(self, path: Path) -> None:
        arrays: dict[str, Any] = {}
        plan = {name: _packed(value, arrays) for name, value in _items(self)}
        with path.open("wb") as file:
            np.savez(file, plan=json.dumps(plan), **arrays)


def fetched_layer(given: object) -> str | None:
    """Return the one of the `LAYERS` that a value of `faults` names, if it names one."""
    name = given.strip().lower() if isinstance(given, str) else None
    return name if name in LAYERS else None


def is_fetched() -> bool:
    return official.cached(official.NSHM).is_file()


def fetched() -> Model:
    """Return the model that is in the cache."""
    path = official.cached(official.NSHM)
    if not is_fetched():
        raise GeohazError(
            f"this needs the rest of the USGS 2023 model, which has not been fetched: run `{FETCH}`"
        )
    return _load(path, path.stat().st_mtime_ns, path.stat().st_size)


@lru_cache(maxsize=1)
def _load(path: Path, *stamp: int) -> Model:
    try:
        with np.load(path) as arrays:
            plan = _unpacked({"dict": json.loads(str(arrays["plan"]))}, arrays)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise GeohazError(f"{path} is damaged: delete it, and run `{FETCH}`") from None
    parts, doubts = [Part(*one) for one in plan["parts"]], [Doubt(*one) for one in plan["doubts"]]
    return Model(**plan | {"parts": parts, "doubts": doubts})


def _items(record: Any) -> Iterator[tuple[str, Any]]:
    names = getattr(record, "_fields", None) or [field.name for field in fields(record)]
    return ((name, getattr(record, name)) for name in names)


def _packed(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Return a value as JSON, which names each of its arrays. Those are added to `arrays`."""
    if isinstance(value, np.ndarray):
        arrays[name := f"array{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, shapely.Geometry):
        return {"shape": value.wkb_hex}
    if type(value).__name__ in _RECORDS:
        return {type(value).__name__: {key: _packed(x, arrays) for key, x in _items(value)}}
    if isinstance(value, dict):
        return {"dict": {key: _packed(x, arrays) for key, x in value.items()}}
    return [_packed(x, arrays) for x in value] if isinstance(value, list | tuple) else value


def _unpacked(plan: Any, arrays: Any) -> Any:
    if not isinstance(plan, dict):
        return [_unpacked(x, arrays) for x in plan] if isinstance(plan, list) else plan
    ((kind, content),) = plan.items()
    if kind in ("array", "shape"):
        return arrays[content] if kind == "array" else shapely.from_wkb(content)
    members = {key: _unpacked(x, arrays) for key, x in content.items()}
    return members if kind == "dict" else _RECORDS[kind](**members)
