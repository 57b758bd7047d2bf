"""A comparison: the tests assert it, and the verification page prints it."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("GEOHAZ_REFERENCE_DATA", ROOT.parent / "shared" / "data"))


class Known(NamedTuple):
    """A value that is known to differ from its `reference`, pinned to what its `cause` gives."""

    reference: float
    pinned: float
    computed: float
    allowed: float
    cause: str


@dataclass
class Table:
    """`failures` is what lies outside the tolerance that its function's docstring states.

    `exemptions` has a row for each known difference: what, the reference, the pin, and the cause.
    """

    headings: list[str]
    rows: list[list[Any]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    exemptions: list[list[str]] = field(default_factory=list)

    def markdown(self) -> str:
        lines = [self.headings, ["---"] * len(self.headings), *self.rows]
        return "\n".join("| " + " | ".join(str(cell) for cell in line) + " |" for line in lines)

    def require(self, what: str, expected: float, computed: float, allowed: float) -> None:
        if not abs(computed - expected) <= allowed + 1e-9:
            self.failures.append(f"{what}: expected {expected}, computed {computed}")

    def exempt(self, what: str, known: Known) -> None:
        self.require(what, known.pinned, known.computed, known.allowed)
        pin = f"{_digits(known.pinned)} ± {float(f'{known.allowed:.2g}'):g}"
        self.exemptions.append([what, _digits(known.reference), pin, known.cause])


def _digits(value: float) -> str:
    return f"{float(f'{value:.4g}'):g}"


class Compare(Table):
    """Rows of reference and computed values, side by side in each cell."""

    def __init__(self, *headings: str) -> None:
        super().__init__(list(headings))

    def add(self, label: str, *cells: tuple[float, float, float] | Known | str) -> None:
        """Each cell is text, a known difference, or (reference, computed, allowed difference)."""
        row = [label]
        for heading, cell in zip(self.headings[1:], cells, strict=True):
            if isinstance(cell, str):
                row.append(cell)
            elif isinstance(cell, Known):
                self.exempt(f"{label}: {heading}", cell)
                row.append(f"{cell.reference:g}\\* / {_digits(cell.computed)}")
            else:
                reference, computed, allowed = cell
                self.require(f"{label}: {heading}", reference, computed, allowed)
                is_small = abs(reference) < 10 and allowed >= 0.005
                row.append(
                    f"{reference:g} / {f'{computed:.3f}' if is_small else _digits(computed)}"
                )
        self.rows.append(row)


def printed(name: str) -> pd.DataFrame:
    """A table of one of the papers."""
    return pd.read_csv(ROOT / "layers" / "build" / "tables" / f"{name}.csv")


def layer(rows: list[dict[str, Any]]) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(rows, crs=4326)


def straight(length_km: float) -> shapely.LineString:
    """A line of this length along the equator."""
    return shapely.LineString([(0, 0), (length_km / 111.3195, 0)])


def gaps(ours: Any, theirs: Any, above: float) -> np.ndarray:
    """Relative differences, in per cent, where the reference is above a floor."""
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    return 100 * np.abs(ours[theirs > above] / theirs[theirs > above] - 1)
