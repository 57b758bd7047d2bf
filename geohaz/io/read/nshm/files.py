"""The files of a release, which may come in several zips, and strict access to their contents.

No real release could be tested. So a key that is not known is refused, unless it only describes.
"""

import io
import json
import math
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import shapely

from geohaz.errors import GeohazError, some

SUBDUCTION, STABLE_CRUST, SITE_DATA = "subduction", "stable-crust", "site-data"
PARTS = (SUBDUCTION, STABLE_CRUST, SITE_DATA)

_DESCRIBES = re.compile(
    r"name|title|label|id|states?|status|references?|description|notes?|comments?|url|source|"
    r"(default-?)?model|(stroke|fill|marker)(-.*)?",
    re.IGNORECASE,
)
_WEIGHTS_WITHIN = 1e-3


class Release:
    """The files below the folders of `PARTS`, by their paths from the release's root."""

    def __init__(self, archives: Sequence[Path]) -> None:
        self._contents: dict[PurePosixPath, bytes] = {}
        self._parsed: dict[PurePosixPath, Any] = {}
        self._tables: dict[PurePosixPath, pd.DataFrame] = {}
        for archive in archives:
            try:
                self._add(archive)
            except (zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
                raise GeohazError(f"{archive.name} is not a whole zip archive ({error})") from None

    def _add(self, path: Path) -> None:
        with zipfile.ZipFile(path) as archive:
            files = [each for each in archive.infolist() if not each.is_dir()]
            for file in files:
                parts = file.filename.replace("\\", "/").split("/")
                if any(part.startswith((".", "__MACOSX", "~")) for part in parts):
                    continue
                if starts := [n for n, part in enumerate(parts[:-1]) if part in PARTS]:
                    self._contents[PurePosixPath(*parts[starts[0] :])] = archive.read(file)
                elif parts[-1] == "gmm-tree.json" and "active-crust" not in parts:
                    raise GeohazError(f"{file.filename} is of a tectonic setting that is not known")

    def has(self, path: PurePosixPath) -> bool:
        return path in self._contents

    def files_in(self, folder: PurePosixPath) -> list[PurePosixPath]:
        return sorted(path for path in self._contents if path.parent == folder)

    def folders_in(self, folder: PurePosixPath) -> list[PurePosixPath]:
        depth = len(folder.parts)
        inside = (path.parts for path in self._contents if path.parts[:depth] == folder.parts)
        return sorted({folder / parts[depth] for parts in inside if len(parts) > depth + 1})

    def _text(self, path: PurePosixPath) -> str:
        if path not in self._contents:
            raise GeohazError(f"{path} is missing")
        return self._contents[path].decode("utf-8-sig", "replace")

    def json(self, path: PurePosixPath) -> "Json":
        if path not in self._parsed:
            try:
                self._parsed[path] = json.loads(self._text(path))
            except json.JSONDecodeError as error:
                raise GeohazError(f"{path} is not valid JSON ({error})") from None
        return Json(self._parsed[path], path)

    def table(
        self, path: PurePosixPath, needed: Collection[str], allowed: Collection[str] = ()
    ) -> pd.DataFrame:
        """Return a table of numbers. Only the `allowed` columns may have blanks."""
        if path not in self._tables:
            text = io.StringIO(self._text(path))
            try:
                table = pd.read_csv(text, comment="#", skipinitialspace=True, dtype=float)
            except ValueError as error:
                raise GeohazError(f"{path} is not a table of numbers ({error})") from None
            self._tables[path] = table.rename(columns=str.strip).dropna(how="all")
        table = self._tables[path]
        if strange := set(table.columns) - {*needed, *allowed}:
            raise GeohazError(f"{path}: the column {some(sorted(strange))} is not understood")
        for name in needed:
            if name not in table or table.empty or not np.isfinite(table[name]).all():
                raise GeohazError(f"{path}: the column {name} must have a number in every row")
        for name in set(table.columns) - {"lon"}:
            if (table[name] < 0).any():
                raise GeohazError(f"{path}: the column {name} has a negative number")
        return table


@dataclass(frozen=True)
class Json:
    """A `value` in a file, with the keys that lead to it, so that a refusal can name both."""

    value: Any
    path: PurePosixPath
    keys: tuple[str, ...] = field(default=())

    def refuse(self, cause: str) -> NoReturn:
        key = f", key '{'.'.join(self.keys)}'" if self.keys else ""
        raise GeohazError(f"{self.path}{key}: {cause}")

    @property
    def is_null(self) -> bool:
        return self.value is None

    def __getitem__(self, key: str) -> "Json":
        """Return a member, which is null if it is absent."""
        if not isinstance(self.value, dict | None):
            self.refuse("must be an object")
        return Json((self.value or {}).get(key), self.path, (*self.keys, key))

    def __iter__(self) -> Iterator["Json"]:
        if not isinstance(self.value, list) or not self.value:
            self.refuse("must be a list that is not empty")
        return (Json(item, self.path, self.keys) for item in self.value)

    def members(self) -> dict[str, "Json"]:
        if not isinstance(self.value, dict | None):
            self.refuse("must be an object")
        return {key: self[key] for key in self.value or {}}

    def only(self, *known: str) -> "Json":
        """Return the object, or refuse any key that could change the hazard and is not known."""
        for key, member in self.members().items():
            if key not in known and not member.is_null and not _DESCRIBES.fullmatch(key):
                member.refuse("is not understood")
        return self

    def number(self, low: float = 0, high: float = math.inf) -> float:
        is_number = isinstance(self.value, int | float) and not isinstance(self.value, bool)
        if not (is_number and low <= self.value <= high and math.isfinite(self.value)):
            self.refuse(f"is {json.dumps(self.value)}, and must be a number from {low} to {high}")
        return float(self.value)

    def text(self) -> str:
        """An id may be written as a number or as text."""
        if not isinstance(self.value, str | int):
            self.refuse(f"is {json.dumps(self.value)}, and must be a name")
        return str(self.value)

    def branches(self, *known: str) -> list[tuple[float, "Json"]]:
        """Return the branches of a logic tree, each with its weight."""
        found = [(branch.only("weight", *known)["weight"].number(0, 1), branch) for branch in self]
        if abs((total := sum(weight for weight, _ in found)) - 1) > _WEIGHTS_WITHIN:
            self.refuse(f"has weights that sum to {total:g}, and not to 1")
        return found

    def shape(self, *kinds: str) -> shapely.Geometry:
        """Return the geometry of a GeoJSON feature."""
        geometry = self.only("type", "geometry", "properties", "bbox", "crs")["geometry"]
        try:
            shape = shapely.from_geojson(json.dumps(geometry.value))
        except shapely.errors.GEOSException:
            geometry.refuse("is not a valid geometry")
        if shape.geom_type not in kinds or shape.is_empty:
            geometry.refuse(f"is a {shape.geom_type}, and must be a {' or '.join(kinds)}")
        return shape

    def features(self) -> list["Json"]:
        """Return the features of a GeoJSON file, which may be one or a collection."""
        return [self] if self["features"].is_null else list(self["features"])
