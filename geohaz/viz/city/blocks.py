"""The parts that a city's page is made of."""

from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd


@dataclass(frozen=True)
class Text:
    """A paragraph. Its `style` is a class of the page's style sheet."""

    kind: ClassVar[str] = "text"

    text: str
    style: str = ""


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"

    items: list[str]
    heading: str = ""
    style: str = ""


@dataclass(frozen=True)
class Table:
    """It is also saved as `name`.csv. The columns that hold `numbers` are set to the right."""

    kind: ClassVar[str] = "table"

    name: str
    caption: str
    headings: list[str]
    rows: list[list[str]]
    numbers: tuple[int, ...] = ()
    swatches: list[str] = field(default_factory=list)  # a colour for each row, if any

    @property
    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=self.headings)


@dataclass(frozen=True)
class Figure:
    """It is also saved as `name`.png. The page shows the map that `is_interactive` in its place."""

    kind: ClassVar[str] = "figure"

    name: str
    title: str
    note: str
    png: bytes
    is_interactive: bool = False


Block = Text | Bullets | Table | Figure


@dataclass(frozen=True)
class Section:
    """Its `headlines` are the sentences that it gives to the summary."""

    title: str
    blocks: list[Block]
    headlines: list[str] = field(default_factory=list)
