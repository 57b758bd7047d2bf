"""A source model, or all a job's, as the rows of a fault layer."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import shapely

from geohaz.errors import GeohazError, refuse, some, warn
from geohaz.gmm.choices import EVERY_REGION
from geohaz.gmm.tectonics import region_of
from geohaz.inputs import limits
from geohaz.inputs.types import Fields
from geohaz.io.read.openquake import sources
from geohaz.io.read.openquake.branches import Alternative
from geohaz.io.read.openquake.job import Job, is_job
from geohaz.io.read.openquake.magnitudes import Binning, Bins
from geohaz.sources import schema
from geohaz.sources.kinds import source_of
from geohaz.sources.kinds.area import PointSource
from geohaz.sources.kinds.points import PointSet, PointSources
from geohaz.sources.schema import COLUMNS
from geohaz.sources.source import Problems

Item = Fields | PointSources  # a row's cells and geometry, or a source that takes none

_FEW_POINTS = 20  # alike point sources; more become one source
_NEVER_YR = 1e20


def read_sources(path: Path, mag_step: float) -> list[Item]:
    job = Job(path) if is_job(path) else None
    files = job.inputs if job else [path]
    items = _read(
        path.resolve(), mag_step, tuple(file.stat().st_mtime_ns for file in files if file.exists())
    )
    if job is not None and (late := job.tree.sets_after_a_gap):
        warn(
            f"{job.tree.path.name}: the branch set {some(late)} has no condition, and follows one "
            "that only some paths have. geohaz applies it on every path. OpenQuake 3.26 drops it "
            "from the other paths, so its result will differ"
        )
    if job is not None and EVERY_REGION not in job.models:
        regions = {item["region"] if isinstance(item, dict) else item.region for item in items}
        if lacking := regions - set(map(job.region, job.models)):
            warn(
                f"{path.name} has no ground-motion model for its sources in {some(sorted(lacking))}"
            )
    return [item if isinstance(item, dict) else replace(item) for item in items]


def points_again(reference: str) -> PointSources:
    """From the `reference` that a saved layer has."""
    try:
        path, step, _ = reference.rsplit("@", 2)
        items = read_sources(Path(path), float(step))
        return next(
            s for s in items if isinstance(s, PointSources) and s.model.reference == reference
        )
    except (ValueError, StopIteration) as error:
        raise GeohazError(f"the point sources {reference} are no longer there: {error}") from None


@lru_cache(maxsize=2)
def _read(path: Path, mag_step: float, stamp: object) -> list[Item]:
    job = Job(path) if is_job(path) else None
    alternatives = job.tree.alternatives() if job else [Alternative(sources.read_entries(path))]
    items: list[Item] = []
    empty, problems = [], list[str]()
    for alternative in alternatives:
        place = {key: getattr(alternative, key) for key in ("group", "branch", "weight")}
        reader = _Reader(job, mag_step, place, problems)
        before = len(items)
        items += reader.rows(job.chosen(alternative.entries) if job else alternative.entries)
        items += reader.point_sets(f"{path}@{mag_step:g}@{before}")
        if len(items) == before and alternative.group:
            empty.append(place)
    refuse(list(dict.fromkeys(problems)) or [f"{path.name} has no sources"] * (not items))
    return items + [_placeholder(items[0]) | place for place in empty]


def _placeholder(beside: Item) -> Fields:
    """A branch with no earthquakes still has its weight."""
    cells = beside if isinstance(beside, dict) else vars(beside)
    where = shapely.Point(shapely.get_coordinates(cells["geometry"])[0])
    row = {"name": "No earthquakes", "geometry": where, "region": cells["region"]}
    return row | {"mag": COLUMNS["mag_min"].default, "recur_yr": _NEVER_YR}


class _Reader:
    """Of one alternative. Its point sources are held back, to be gathered by their styles."""

    def __init__(self, job: Job | None, step: float, place: Fields, problems: list[str]) -> None:
        self.job, self.step, self.place, self.problems = job, step, place, problems
        self.many: list[list[sources.ParsedSource]] = []

    def _binning(self, entry: sources.ParsedSource) -> Binning:
        if self.job is None:
            return Binning(self.step)
        return Binning(self.step, True, self.job.least_magnitude(entry.label))

    def _cells(self, entry: sources.ParsedSource) -> Fields:
        region = self.job.region(entry.label) if self.job else region_of(entry.label)
        return self.place | {"name": entry.name, "region": region}

    @contextmanager
    def _reading(self, entry: sources.ParsedSource) -> Iterator[None]:
        try:
            yield
        except Problems as problems:
            cause = "; ".join(" ".join(problem) for problem in problems.found)
            self.problems.append(entry.problem(GeohazError(f"is not valid: {cause}")))
        except (ValueError, TypeError, KeyError, IndexError, ArithmeticError) as error:
            self.problems.append(entry.problem(error))

    def rows(self, entries: list[sources.ParsedSource]) -> Iterator[Fields]:
        alike = defaultdict(list)
        for entry in (entry for entry in entries if entry.has_points):
            with self._reading(entry):
                alike[entry.label, repr(sources.styles_of(entry.element))].append(entry)
        self.many = [
            these
            for these in alike.values()
            if len(these) > _FEW_POINTS or any(e.element.tag != "pointSource" for e in these)
        ]
        gathered = {id(entry) for these in self.many for entry in these}
        for entry in (entry for entry in entries if id(entry) not in gathered):
            with self._reading(entry):
                rows = sources.rows_of(entry.element, self._binning(entry))
                for row in rows:  # no result could show a rate that is smaller still
                    row["recur_yr"] = min(row["recur_yr"], _NEVER_YR)
                yield from [row | self._cells(entry) for row in rows]

    def point_sets(self, reference: str) -> Iterator[PointSources]:
        for number, these in enumerate(self.many):
            places, bins = [], list[Bins]()
            for entry in these:
                with self._reading(entry):
                    bins += sources.bins_at_points(entry.element, self._binning(entry))
                    places.append(sources.places_of(entry.element))
            if self.problems or not any(bins):
                continue
            cells = self._cells(these[0])
            if these[1:]:
                cells["name"] = f"Point sources, {these[0].label}"
            with self._reading(these[0]):
                styles = [_style(style) for style in sources.styles_of(these[0].element)]
                points = _point_set(f"{reference}.{number}", np.vstack(places), bins, styles)
                yield replace(PointSources.of(cells["name"], points), **cells)


def _style(cells: Fields) -> PointSource:
    checked = {name: schema.parse(name, cell)[0] for name, cell in cells.items()}
    style = source_of(checked | {"name": "", "mag": 5.0}, shapely.Point(0, 0))
    assert isinstance(style, PointSource)
    return style


def _point_set(
    reference: str, places: np.ndarray, bins: list[Bins], styles: list[PointSource]
) -> PointSet:
    mag, rate = np.array([pair for each in bins for pair in each]).T
    mags, column = np.unique(mag, return_inverse=True)
    limits.require(len(bins) * len(mags), limits.VALUES_IN_MEMORY, "rates", "use fewer magnitudes")
    rates = np.zeros((len(bins), len(mags)))
    np.add.at(rates, (np.repeat(np.arange(len(bins)), [*map(len, bins)]), column), rate)
    return PointSet(reference, None, places[:, 0], places[:, 1], mags, rates, styles)
