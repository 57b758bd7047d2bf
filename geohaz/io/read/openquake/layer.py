"""A source model, or all a job's, as the rows of a fault layer.

A small model gets a row for each magnitude, plane and depth, so that any cell can be edited. A real
model would have hundreds of thousands. So its areas and its points stay whole, unless the rows are
wanted.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import shapely

from geohaz.errors import GeohazError, refuse, some, warn
from geohaz.gmm.choices import EVERY_REGION
from geohaz.gmm.tectonics import region_of
from geohaz.inputs.types import Fields
from geohaz.io.read.openquake import listed, sources, whole
from geohaz.io.read.openquake.branches import Alternative
from geohaz.io.read.openquake.job import Job, is_job
from geohaz.io.read.openquake.magnitudes import Binning, Bins
from geohaz.io.read.openquake.sources import Causes, ParsedSource
from geohaz.sources.dependence import Dependence
from geohaz.sources.kinds.listed import ListedSource
from geohaz.sources.rupture_list import Sheet
from geohaz.sources.rupture_sets import NEVER_YR
from geohaz.sources.schema import COLUMNS

Item = Fields | ListedSource  # a row's cells and geometry, or a source that takes none

_FEW_POINTS = 20  # alike point sources; more become one source
_FEW_ROWS = 300  # of areas and points
_WHOLE = "whole"  # in the references to a model whose areas and points stayed whole


def read_sources(path: Path, mag_step: float, wants_rows: bool) -> list[Item]:
    job = Job(path) if is_job(path) else None
    items = _items(path, job, mag_step, wants_rows)
    if job is not None and (late := job.tree.sets_after_a_gap):
        warn(
            f"{job.tree.path.name}: the branch set {some(late)} has no condition, and follows one "
            "that only some paths have. geohaz applies it on every path. OpenQuake 3.26 drops it "
            "from the other paths, so its result will differ"
        )
    is_by_region = job is not None and EVERY_REGION not in job.models
    if job and is_by_region and (lacking := regions_of(items) - {*map(job.region, job.models)}):
        warn(f"{path.name} has no ground-motion model for its sources in {some(sorted(lacking))}")
    return [item if isinstance(item, dict) else replace(item) for item in items]


def regions_of(items: list[Item]) -> set[str]:
    return {item["region"] if isinstance(item, dict) else item.region for item in items}


def sources_again(reference: str) -> dict[str, ListedSource]:
    """Return all of a model's whole sources by their references, from any one in a saved layer."""
    try:
        path, step, place = reference.rsplit("@", 2)
        items = read_sources(Path(path), float(step), wants_rows=not place.startswith(_WHOLE))
        found = {s.model.reference: s for s in items if isinstance(s, ListedSource)}
        if reference not in found:
            raise GeohazError("the model has changed")
        return found
    except ValueError as error:
        raise GeohazError(f"the sources {reference} are no longer there: {error}") from None


def _items(path: Path, job: Job | None, mag_step: float, wants_rows: bool) -> list[Item]:
    files = job.inputs if job else [path]
    stamp = tuple(file.stat().st_mtime_ns for file in files if file.exists())
    return _read(path.resolve(), mag_step, wants_rows, stamp)


@lru_cache(maxsize=2)
def _read(path: Path, mag_step: float, wants_rows: bool, stamp: object) -> list[Item]:
    job = Job(path) if is_job(path) else None
    if job is None:
        causes, sections = Causes(), dict[str, Sheet]()
        alternatives = [Alternative(sources.read_entries(path, causes, sections))]
    else:
        causes, sections = job.tree.causes, job.tree.sections
        each = job.tree.alternatives()
        alternatives = [one._replace(entries=job.chosen(one.entries)) for one in each]
    rows = (sources.rows_in(entry.element) for one in alternatives for entry in one.entries)
    stays_whole = not wants_rows and any(n > _FEW_ROWS for n in itertools.accumulate(rows))
    items, empty = list[Item](), []
    for alternative in alternatives:
        place = {key: getattr(alternative, key) for key in ("group", "branch", "weight")}
        reader, before = _Reader(job, mag_step, place, causes, sections), len(items)
        prefix = f"{path}@{mag_step:g}@{_WHOLE if stays_whole else ''}{before}"
        items += reader.items(alternative.entries, stays_whole, prefix)
        if len(items) == before and alternative.group:
            empty.append(place)
    problems = (job.unread_keys if job else []) + causes.lines()
    refuse(problems or ([] if items else [f"{path.name} has no sources"]))
    return items + [_placeholder(items[0]) | place for place in empty]


def _placeholder(beside: Item) -> Fields:
    """A branch with no earthquakes still has its weight."""
    cells = beside if isinstance(beside, dict) else vars(beside)
    where = shapely.Point(shapely.get_coordinates(cells["geometry"])[0])
    row = {"name": "No earthquakes", "geometry": where, "region": cells["region"]}
    return row | {"mag": COLUMNS["mag_min"].default, "recur_yr": NEVER_YR}


class _Reader:
    """Reads one alternative, which has its `place` in the logic tree."""

    def __init__(
        self,
        job: Job | None,
        step: float,
        place: Fields,
        causes: Causes,
        sections: Mapping[str, Sheet],
    ) -> None:
        self.job, self.step, self.place = job, step, place
        self.causes, self.sections = causes, sections
        self._of_label: dict[str, tuple[Binning, str]] = {}

    def _binning_and_region(self, label: str) -> tuple[Binning, str]:
        if label not in self._of_label and self.job is None:
            self._of_label[label] = Binning(self.step), region_of(label)
        elif label not in self._of_label and self.job is not None:
            binning = Binning(self.step, True, self.job.least_magnitude(label))
            self._of_label[label] = binning, self.job.region(label)
        return self._of_label[label]

    def _binning(self, entry: ParsedSource) -> Binning:
        return self._binning_and_region(entry.label)[0]

    def _cells(self, entry: ParsedSource) -> Fields:
        return self.place | {"region": self._binning_and_region(entry.label)[1]}

    def items(self, entries: list[ParsedSource], stays_whole: bool, prefix: str) -> list[Item]:
        """Saved layers hold the references, so sets of points keep the first numbers."""
        plain, by_group = [], defaultdict[object, list[ParsedSource]](list)
        for entry in entries:
            with self.causes.of(entry):
                sources.require_known(entry.element)
                if not entry.group.is_plain:
                    by_group[entry.group].append(entry)
                elif entry.element.tag in listed.TYPES:
                    by_group[id(entry)].append(entry)
                else:
                    plain.append(entry)
        rows, kept, gathered = list[Item](), list[ListedSource | None](), set[int]()
        for these, styles in self._sets_of_points(plain, stays_whole):
            kept.append(self._points(these, styles))
            gathered |= set(map(id, these))
        for entry in (entry for entry in plain if id(entry) not in gathered):
            with self.causes.of(entry):
                if stays_whole and entry.element.tag == "areaSource":
                    area = whole.area_of(entry, self._binning(entry))
                    kept.append(area and replace(area, **self._cells(entry)))
                else:
                    rows += self._rows(entry)
        kept += [row for these in by_group.values() for row in self._dependent(these)]
        return rows + [
            replace(s, model=replace(s.model, reference=f"{prefix}.{number}"))
            for number, s in enumerate(kept)
            if s is not None
        ]

    def _rows(self, entry: ParsedSource) -> list[Fields]:
        cells = self._cells(entry) | {"name": entry.name}
        rows = sources.rows_of(entry.element, self._binning(entry))
        return [row | cells | {"recur_yr": min(row["recur_yr"], NEVER_YR)} for row in rows]

    def _sets_of_points(
        self, entries: list[ParsedSource], stays_whole: bool
    ) -> Iterator[tuple[list[ParsedSource], list[list[Fields]]]]:
        """Yield the point sources that make one source, with the styles of each."""
        alike = defaultdict(list)
        for entry in (entry for entry in entries if entry.has_points):
            with self.causes.of(entry):
                styles = sources.valid_styles_of(entry.element)
                if stays_whole:
                    kind = None if entry.element.tag == "pointSource" else entry.name
                else:
                    kind = repr(styles)
                alike[entry.label, kind].append((entry, styles))
        for pairs in alike.values():
            these, its_styles = map(list, zip(*pairs))
            is_many = len(these) > _FEW_POINTS or any(e.element.tag != "pointSource" for e in these)
            if stays_whole or is_many:
                yield these, its_styles

    def _points(self, these: list[ParsedSource], styles: list[list[Fields]]) -> ListedSource | None:
        places, bins, first = [], list[Bins](), these[0]
        for entry in these:
            with self.causes.of(entry):
                bins += sources.bins_at_points(entry.element, self._binning(entry))
                places.append(sources.places_of(entry.element))
        is_named = len({entry.name for entry in these}) == 1 and first.element.tag != "pointSource"
        name = first.name if is_named or not these[1:] else f"Point sources, {first.label}"
        if not self.causes.lines():
            with self.causes.of(first):
                points = whole.points_of(name, places, bins, styles)
                return points and replace(points, **self._cells(first))
        return None

    def _dependent(self, these: list[ParsedSource]) -> Iterator[ListedSource]:
        first = these[0]
        with self.causes.of(first):
            years = first.years or (self.job and self.job.positive("investigation_time"))
            if not years and first.group.cluster_rate is None:
                raise GeohazError(
                    "has probabilities, so its sourceModel needs an investigation_time"
                )
            infers_rates = self.job is not None and self.job.flag("infer_occur_rates")
            reader = whole.Dependent(
                first.group, Dependence(years or 1), self.sections, infers_rates
            )
            for entry in these:
                with self.causes.of(entry):
                    reader.add(entry, self._binning(entry))
            yield from (replace(row, **self._cells(first)) for row in reader.finish())
