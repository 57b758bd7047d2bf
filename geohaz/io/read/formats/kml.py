"""The attributes of a KML layer, which ArcGIS writes as a table in each feature's balloon."""

from html.parser import HTMLParser

import pandas as pd

from geohaz.inputs.values import fold, is_blank

_FOR_DRAWING = {"tessellate", "extrude", "visibility", "drawOrder", "altitudeMode", "icon", "id"}


class _Balloon(HTMLParser):
    """`pairs` has each table row of two cells, as a heading and its value."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.pairs: dict[str, str] = {}
        self._cells: list[str] = []
        self.feed(text)

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag == "tr":
            self._end_row()
        elif tag in ("td", "th"):
            self._cells.append("")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("tr", "table"):
            self._end_row()

    def handle_data(self, data: str) -> None:
        if self._cells:
            self._cells[-1] += data

    def _end_row(self) -> None:
        if len(self._cells) == 2 and (heading := self._cells[0].strip().rstrip(":")):
            self.pairs[heading] = self._cells[1].strip().replace("<Null>", "")
        self._cells = []


def attributes(frame: pd.DataFrame) -> pd.DataFrame:
    """With the balloons' tables as columns, and without fields that are empty or for drawing."""
    empty = [c for c in frame.columns if c != "geometry" and frame[c].map(is_blank).all()]
    frame = frame.drop(columns=[c for c in frame.columns if c in _FOR_DRAWING or c in empty])
    for description in (c for c in frame.columns if fold(c) == "description"):
        table = pd.DataFrame(
            [_Balloon(str(text)).pairs for text in frame[description]], frame.index
        )
        if len(table.columns):
            new = [c for c in table.columns if fold(c) not in map(fold, frame.columns)]
            return frame.drop(columns=description).join(table[new])
    return frame
