"""A comparison: the tests assert it, and the verification page prints it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("GEOHAZ_REFERENCE_DATA", ROOT.parent / "shared" / "data"))


@dataclass
class Table:
    """`failures` is what lies outside the tolerance that its function's docstring states."""

    headings: list[str]
    rows: list[list[Any]]
    failures: list[str]

    def markdown(self) -> str:
        lines = [self.headings, ["---"] * len(self.headings), *self.rows]
        return "\n".join("| " + " | ".join(str(cell) for cell in line) + " |" for line in lines)


class Compare(Table):
    """Rows of published and computed values, side by side in each cell."""

    def __init__(self, *headings: str) -> None:
        super().__init__(list(headings), [], [])

    def add(self, label: str, *cells: tuple[float, float, float] | str) -> None:
        """Each cell is text, or (published, computed, greatest allowed difference)."""
        row = [label]
        for heading, cell in zip(self.headings[1:], cells, strict=True):
            if isinstance(cell, str):
                row.append(cell)
                continue
            published, computed, allowed = cell
            shown = (
                f"{computed:.3f}"
                if abs(published) < 10 and allowed >= 0.005
                else f"{float(f'{computed:.4g}'):g}"
            )
            row.append(f"{published:g} / {shown}")
            if not abs(computed - published) <= allowed + 1e-9:
                self.failures.append(
                    f"{label}, {heading}: published {published}, computed {computed}"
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
