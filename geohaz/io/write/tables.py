"""Tables of results, as CSV, Excel or a map layer."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd
import shapely

from geohaz.errors import GeohazError
from geohaz.geo.earth import points_on
from geohaz.geo.projecting import in_crs
from geohaz.inputs.types import FilePath
from geohaz.io.write.shapes import write_layer

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_LAYERS = (".gpkg", ".geojson", ".fgb")


def require_format(target: FilePath, spatial: bool) -> None:
    allowed = (".csv", ".xlsx", *(_LAYERS if spatial else ()))
    if Path(target).suffix.lower() not in allowed:
        is_shapefile = str(target).lower().endswith(".shp")
        why = " (a shapefile would cut the column names short)" if is_shapefile else ""
        raise GeohazError(f"--out '{target}' must end in {', '.join(allowed)}{why}")


def as_text(cell: object) -> object:
    """A cell that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(cell, str) or not re.match(r"\s*[-=+@]\s*\S|[\t\r]", cell):
        return cell
    is_number = re.fullmatch(r"\s*[-+][\d\s.,°'\"′″]+(e[-+]?\d+)?\s*", cell, re.I)
    return cell if is_number else f"'{cell}"


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """Without its geometry."""
    spatial = isinstance(table, gpd.GeoDataFrame)
    return pd.DataFrame(table.drop(columns=table.geometry.name)) if spatial else table


def with_coordinates(sites: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Sites that came as a map layer gain `lon` and `lat`, so that a flat table can place them."""
    headings = {str(column).lower() for column in sites.columns}
    if sites.attrs.get("has_coordinates") or {"lon", "lat"} & headings:
        return sites
    xy = shapely.get_coordinates(points_on(in_crs(sites.geometry, 4326).to_numpy())).round(7)
    sites = sites.copy()
    sites.insert(0, "lat", xy[:, 1])
    sites.insert(0, "lon", xy[:, 0])
    return sites


def csv_text(table: pd.DataFrame) -> str:
    table = flat(table).copy()
    for column in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        table[column] = table[column].astype(object).map(as_text)
    return table.rename(columns=as_text).to_csv(index=False, lineterminator="\n")


def write_table(path: Path, table: pd.DataFrame) -> None:
    suffix = path.suffix.lower()
    if suffix in _LAYERS:
        write_layer(path, table)
    elif suffix == ".xlsx":
        with pd.ExcelWriter(path, engine="openpyxl") as book:
            cells = flat(table).rename(columns=_for_excel)
            for column in cells.select_dtypes(exclude=["number", "bool"]):
                cells[column] = cells[column].astype(object).map(_for_excel)
            cells.to_excel(book, index=False)
            for row in book.book.active.iter_rows():
                for cell in (cell for cell in row if cell.data_type == "f"):
                    cell.data_type = "s"
            _make_readable(book.book.active, table.attrs.get("units", {}))
    else:
        text = csv_text(table)
        # Excel needs the byte-order mark to see UTF-8; plain ASCII is better off without.
        path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _make_readable(sheet: "Worksheet", units: Mapping[str, str]) -> None:
    """Keep the headings in view, widen the columns to fit, and show chances as percentages."""
    sheet.freeze_panes = "A2"
    for heading, *cells in sheet.iter_cols():
        texts = [cell.value for cell in (heading, *cells[:200]) if isinstance(cell.value, str)]
        longest = max(map(len, texts), default=0)
        sheet.column_dimensions[heading.column_letter].width = min(max(longest + 2, 12), 40)
        if units.get(heading.value) == "probability":
            for cell in cells:
                cell.number_format = "0.00%"


def _for_excel(cell: object) -> object:
    """Excel's files cannot hold control characters, so each becomes a space."""
    if isinstance(cell, pd.Timestamp) and cell.tzinfo is not None:
        return cell.isoformat()
    if isinstance(cell, str):
        return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", cell)
    return cell


def write_caveats(path: Path, paragraphs: list[str]) -> None:
    """Tables have nowhere to keep their caveats, so those go in a text file beside them."""
    path.write_text("".join(f"{paragraph}\n" for paragraph in paragraphs), "utf-8")
