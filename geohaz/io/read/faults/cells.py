"""One row's cells as values of our columns, with what stands in for those that are missing."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from geohaz.errors import GeohazError, log, some, warn
from geohaz.geo import earth
from geohaz.gmm.tectonics import INTERFACE
from geohaz.inputs import values
from geohaz.inputs.types import Fields, Heading
from geohaz.io.read.faults.columns import COMPONENTS
from geohaz.io.read.faults.row import Row
from geohaz.io.read.formats.hints import unit_in
from geohaz.sources import schema
from geohaz.sources.senses import contradicts, rake_of_sense
from geohaz.sources.source import Problem
from geohaz.sources.trace import Trace

# What a database writes for no date: the year 0, and day 0 of Excel and of ArcGIS.
_NULL_DATES = (0, values.year("1899-12-30"))


@dataclass
class Remarks:
    """How many cells of a heading were `taken` in what way, and the faults under each doubt."""

    taken: Counter[tuple[Heading, str]] = field(default_factory=Counter)
    doubts: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def tell(self) -> None:
        for (heading, how), count in self.taken.items():
            log.info("%s: %d %s: %s", heading, count, "value" if count == 1 else "values", how)
        for doubt, names in self.doubts.items():
            warn(f"{some(dict.fromkeys(names), 12)}: {doubt}")


class Cells:
    """`given` holds the row's values by our column names, and `problems` its unreadable cells."""

    def __init__(self, row: Row, remarks: Remarks) -> None:
        self.row, self.geometry, self._remarks = row, row.geometry, remarks
        self.given: Fields = {}
        self.problems: list[Problem] = []
        for column, cell in row.cells.items():
            if column in schema.COLUMNS:
                self._take(column, cell)
        self._drop_null_date()
        self._take_sense()
        self._take_region()
        blanks = {c: cell for c, cell in row.fallback.items() if c not in self.given}
        for column, cell in blanks.items():
            if column != "slip_mmyr":
                self._take(column, cell)
        if "slip_mmyr" not in self.given and "slip_mmyr" not in row.edited:
            self._sum_components()
            if "slip_mmyr" not in self.given:
                self._take("slip_mmyr", blanks.get("slip_mmyr"))
        row.cells |= {c: cell for c, cell in blanks.items() if values.is_blank(row.cells.get(c))}
        self._forgive_side_of_vertical()
        self._apply_coupling()
        self._apply_aseismicity()

    def _heading(self, column: str) -> Heading:
        return self.row.headings.get(column, column)

    def _doubt(self, doubt: str) -> None:
        self._remarks.doubts[doubt].append(self.row.name)

    def _read(self, column: str, cell: object) -> Any:
        if cell is None or (type(cell) is float and math.isnan(cell)):
            return None
        decimal_comma = self.row.decimal_comma and column not in self.row.edited
        if column == "slip_m" and cell in (0, "0") and column not in self.row.edited:
            self._doubt(f"{self._heading(column)} is 0, which was taken as not known")
            return None
        try:
            value, how = schema.parse(column, self._with_unit(column, cell), decimal_comma)
        except GeohazError as error:
            self.problems.append(Problem(column, str(error)))
            return None
        if how in (values.MALFORMED, values.BOUND):
            self._doubt(f"{self._heading(column)} is a {how}")
        if how:
            self._remarks.taken[self._heading(column), how] += 1
        return value

    def _with_unit(self, column: str, cell: object) -> object:
        """A bare number with the unit that its heading names, as in `slip_rate_cm_yr`."""
        units = (schema.COLUMNS.get(column) or schema.STAND_INS[column]).units
        unit = unit_in(self._heading(column), tuple(units))
        if unit is None or units[unit] == 1 or values.is_blank(cell):
            return cell
        if re.search(r"[a-z]\s*$", str(cell)) or cell in (-999, -9999, "-999", "-9999"):
            return cell
        self._remarks.taken[self._heading(column), f"converted from {unit}"] += 1
        return f"{cell} {unit}"

    def _take(self, column: str, cell: object) -> None:
        if (value := self._read(column, cell)) is not None:
            self.given[column] = value

    def _drop_null_date(self) -> None:
        if self.given.get("last_event") not in _NULL_DATES or "last_event" in self.row.edited:
            return
        written = f"{self._heading('last_event')} is {values.tidy(self.row.cells['last_event'])}"
        if self.given.get("renewal", "poisson") == "poisson":
            del self.given["last_event"]
            self._doubt(f"{written}, which was taken as not known")
        else:
            self._doubt(f"{written}; if that stands for not known, make its renewal poisson")

    def _take_sense(self) -> None:
        """The sense of slip stands in for a missing rake, and must agree with one that is given."""
        cell, heading = self.row.cells.get("sense"), self._heading("sense")
        sense = None if values.is_blank(cell) else rake_of_sense(cell)
        rake = self.given.get("rake")
        if sense is None:
            if rake is None and not values.is_blank(cell) and "rake" not in self.row.fallback:
                self._doubt(
                    f"{heading} '{values.tidy(cell)}' is not a known sense of slip, so it was "
                    f'taken as strike-slip; give a rake, as with --set "{self.row.name}.rake=90"'
                )
            if rake is not None and rake > 180:
                self._doubt("a rake above 180 was taken as Aki-Richards, where 270 is normal slip")
        elif rake is None:
            self.given["rake"] = sense
            self._remarks.taken[heading, "the first sense of slip, taken as its pure rake"] += 1
        elif sense in (90, -90) and "rake" not in self.row.edited:
            if rake == 0:
                self.given["rake"] = sense
                self._doubt(f"a rake of 0 beside dip slip was taken as not known; took {heading}")
            elif contradicts(rake, sense):
                message = (
                    f"contradicts the sense '{cell}': reverse is 90, normal -90; give an "
                    "Aki-Richards rake, or ignore it with --column rake="
                )
                self.problems.append(Problem("rake", message))

    def _take_region(self) -> None:
        """GEM's slip types mark the subduction interfaces."""
        if "region" not in self.given and "subduction" in values.fold(self.row.cells.get("sense")):
            self.given["region"] = INTERFACE
            self._remarks.taken[self._heading("sense"), "subduction, taken as an interface"] += 1

    def _sum_components(self) -> None:
        """The slip rate on the plane, from GEM's components."""
        strike, down_dip, vertical, shortening = (
            abs(self._read(column, self.row.cells.get(column)) or 0) for column in COMPONENTS
        )
        if not down_dip and vertical and shortening:
            down_dip = math.hypot(vertical, shortening)
        elif not down_dip and (vertical or shortening):
            dip = self.given.get("dip")
            if dip is None or (shortening and dip > 85):
                return
            angle = math.radians(dip)
            down_dip = vertical / math.sin(angle) + shortening / math.cos(angle)
        if strike or down_dip:
            self.given["slip_mmyr"] = math.hypot(strike, down_dip)
            self._remarks.taken["slip_mmyr", "summed from its components"] += 1

    def _forgive_side_of_vertical(self) -> None:
        """A vertical fault dips to no side, so what its dip direction says cannot matter."""
        if self.given.get("dip") == 90 and "dip_dir" not in self.row.edited:
            self.problems = [problem for problem in self.problems if problem.column != "dip_dir"]

    def _apply_coupling(self) -> None:
        """As in OpenSHA, the coupling coefficient scales the slip rate."""
        coupling = self._read("coupling", self.row.cells.get("coupling"))
        if coupling in (None, 1):
            return
        if "slip_mmyr" in self.given and "creep_mmyr" not in self.given:
            self.given["creep_mmyr"] = self.given["slip_mmyr"] * (1 - coupling)
            self._remarks.taken[self._heading("coupling"), "the rest of the slip is creep"] += 1
            if coupling == 0:
                self._doubt(f"{self._heading('coupling')} is 0, so there are no earthquakes")
        else:
            self._doubt(f"{self._heading('coupling')} needs a slip rate and no creep; not used")

    def _apply_aseismicity(self) -> None:
        """As in OpenSHA and the USGS models, aseismic slip moves the top edge down the dip."""
        share = self._read("aseismicity", self.row.cells.get("aseismicity"))
        if not share:
            return
        top, bottom, dip = (
            self.given.get(column, schema.COLUMNS[column].default)
            for column in ("top_km", "bottom_km", "dip")
        )
        lowered_km = share * (bottom - top)
        self.given["top_km"] = top + lowered_km
        self._remarks.taken[self._heading("aseismicity"), "the top edge is lowered"] += 1
        if dip < 90 and shapely.get_dimensions(self.geometry) == 1:
            across_km = lowered_km / math.tan(math.radians(dip))
            self.geometry = _moved_down_dip(self.geometry, self.given.get("dip_dir"), across_km)


def _moved_down_dip(line: shapely.Geometry, dip_dir: float | None, km: float) -> shapely.Geometry:
    try:
        trace = Trace.of(line)
        side = (trace if dip_dir is None else trace.dipping_to(dip_dir)).right_azimuth
    except GeohazError:
        return line  # the row is about to be refused for the same cause

    def move(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return earth.GEOD.fwd(lon, lat, np.full(len(lon), side), np.full(len(lon), 1000 * km))[:2]

    return shapely.transform(line, move, interleaved=False)
