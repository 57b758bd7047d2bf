"""One feature of a fault layer, before any cell is interpreted."""

import re
from dataclasses import dataclass, field

import shapely

from geohaz.inputs.types import Fields, Heading
from geohaz.inputs.values import is_blank, tidy
from geohaz.sources.source import Source

NUMBERED = "numbered"  # the word by which --merge-by means names that differ only by a number


@dataclass
class Row:
    """`cells` by our column names, and the `headings` that they came from.

    A row of a fault system or a grid has its `source` ready, and takes no cells.
    """

    file: str
    number: int
    name: str
    geometry: shapely.Geometry = None
    cells: Fields = field(default_factory=dict)
    headings: dict[str, Heading] = field(default_factory=dict)
    other: dict[str, object] = field(default_factory=dict)
    decimal_comma: bool = False
    source: Source | None = None
    edited: set[str] = field(default_factory=set)
    fallback: Fields = field(default_factory=dict)
    bundled: str | None = None
    merge_key: object = None
    looks_like_plane: bool = False
    joined: bool = False
    kind: object = None  # as the layer has it
    is_saved: bool = False  # geohaz wrote the layer
    is_surface: bool = False

    def problem(self, column: str, message: str) -> str:
        cell = self.cells.get(column)
        value = "" if is_blank(cell) else f" '{tidy(cell)[:40]}'"
        heading = self.headings.get(column, column)
        return f"{self.file}, feature {self.number} '{self.name}': {heading}{value} {message}"


class NumberedName(str):
    """The name that some numbered rows share, as "Wairarapa 1" and "Wairarapa 2" do."""


def name_without_number(name: str) -> NumberedName | None:
    """Return a name without the number at its end. Return None if it has no such number."""
    found = re.fullmatch(r"(.*?[^\W\d].*?)[\s_#-]+\d{1,3}", name)
    return NumberedName(found[1]) if found else None
