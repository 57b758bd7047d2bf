"""Looking a fault or geology file over before it is used."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import geopandas as gpd
import numpy as np
import shapely

from geohaz.api.keywords import CheckKeywords, with_options
from geohaz.errors import GeohazError
from geohaz.explain import describe, unused_options
from geohaz.geo.geometry import parts_of
from geohaz.inputs import bundled
from geohaz.inputs.options import DEFAULTS, TAKEN_BY
from geohaz.inputs.types import Faults
from geohaz.inputs.values import fold
from geohaz.io.read.faults.load import examine
from geohaz.io.read.formats import vector
from geohaz.io.read.presets import settings_from
from geohaz.io.read.remote import official
from geohaz.io.read.sites.ground import load_ground, read_property_map
from geohaz.messages.notes import taking_notes
from geohaz.request.settings import Settings
from geohaz.sites.grid import Grid, bounds_of
from geohaz.sites.maps.base import GroundMap
from geohaz.sites.maps.polygons import PolygonMap, area_km2
from geohaz.sources.budget import moment_budget
from geohaz.sources.source import Source, late_events

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OF_SOURCES = {"recuryr", "slipmmyr", "sliprate", "mag", "rake"}  # no geologic map has these


@dataclass
class Check:
    """What `check` found.

    Attributes:
        faults: The valid faults with their derived values and moment budget, or None.
        problems: All that would stop a run.
        notes: What was defaulted, derived and flagged, and what the ground holds.
        warnings: The assumptions that would not stop a run, and may make it wrong.
    """

    faults: gpd.GeoDataFrame | None = None
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        count = 0 if self.faults is None else len(self.faults)
        heading = f"<Check of {count} valid sources, with {len(self.problems)} problems>"
        problems = (f"problem: {line}" for line in self.problems)
        doubts = (f"warning: {line}" for line in self.warnings)
        return "\n".join([heading, *problems, *doubts, *self.notes])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the faults with their dip sides. Returns the axes."""
        from geohaz.viz import figures, maps

        if self.faults is None:
            raise GeohazError("there is no valid fault to draw")
        grid = Grid.covering(bounds_of(self.faults.geometry, 25))
        return maps.draw_fault_map(
            self.faults, grid, figures.axes(ax, (9, 8)), "Faults as they were read"
        )


@with_options
def check(
    faults: Faults | None = None,
    **options: Unpack[CheckKeywords],
) -> Check:
    """Read faults and ground as a run would, and list their problems without raising an error.

    To check only the ground, give `geology` or `vs30`, and leave out both `faults` and `preset`.

    Args:
        faults: A GeoDataFrame, a path, the name of a bundled layer, or a list of these. Default:
            the preset's.

    Returns:
        An object with the findings. Its `faults` are the valid faults, with their moment budget.
        Its `problems` are those that would stop a run. It also has `warnings` and `notes`, and its
        `plot()` draws the faults.

    Example:
        >>> geohaz.check("murphy1992").problems
        []
    """
    ground_only = faults is None and options.get("preset") is None
    ground_only = ground_only and any(options.get(key) is not None for key in ("geology", "vs30"))
    settings = settings_from(
        {**options, "faults": DEFAULTS["preset"] if ground_only else faults}, TAKEN_BY["check"]
    )
    found = Check()
    with taking_notes() as notes:
        if not ground_only:
            with _reporting(found):
                _check_faults(settings, found)
        if settings.geology is not None or settings.vs30 is not None:
            with _reporting(found):
                found.notes += _of_ground(load_ground(settings).over(None))
        for name, given in settings.mapped.items():
            if not isinstance(given, float):
                with _reporting(found):
                    one = read_property_map(given, name, settings).over(None)
                    found.notes.append("{}: {:.3g} to {:.3g}.".format(name, *one.range_of(name)))
    found.warnings = notes.warnings
    if not found.problems:
        with _reporting(found):
            unused_options.warn_of_unused(settings, unused_options.in_reading(settings, notes))
    return found


@contextmanager
def _reporting(found: Check) -> Iterator[None]:
    try:
        yield
    except GeohazError as error:
        found.problems.append(str(error))


def is_geology(given: str) -> bool:
    """Whether a lone input to `geohaz check` is ground, and not faults."""
    from geohaz.io.read.sites.raster import RASTER_SUFFIXES

    if (
        bundled.find("geology", given)
        or official.named("geology", given)
        or vector.split_layer(given)[0].suffix.lower() in RASTER_SUFFIXES
    ):
        return True
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frame = vector.read_layer(given, ("Line", "Polygon"), Settings())
    except GeohazError:
        return False
    has_polygons = (shapely.get_dimensions(frame.geometry.to_numpy()) == 2).any()
    return bool(has_polygons) and _OF_SOURCES.isdisjoint(map(fold, frame.columns))


def _check_faults(settings: Settings, found: Check) -> None:
    reading = examine(settings)
    sources = reading.sources
    if settings.skip_invalid and sources and not reading.bad_edits:
        found.notes += [f"Left out: {problem}" for problem in reading.row_problems]
    else:
        found.problems += reading.row_problems
    found.problems += reading.tree_problems + late_events(sources, settings.start)
    if not sources:
        return
    budget = moment_budget(sources)
    table = describe.faults_with_probability(sources, settings.window)
    found.faults = table.assign(**budget.drop(columns="seismic_mmyr"))
    found.notes += [
        describe.of_faults(settings, sources),
        describe.of_window(settings.window),
        *_assumed(sources),
    ]
    found.notes.append(f"Moment budget: {budget['moment_nm_yr'].sum():.4g} N m a year in all.")
    found.notes += [
        f"Flagged: the earthquakes of '{sources[i].name}' add up to {row.shared_mmyr:.3g} mm/yr, "
        f"and its seismic slip rate is {row.seismic_mmyr:.3g}."
        for i, row in budget[budget["disagrees"]].iterrows()
    ]


def _assumed(sources: list[Source]) -> list[str]:
    """Only the defaults that a source makes use of."""
    defaults: Counter[str] = Counter()
    for s in sources:
        used = {"dip", "rake", "top_km", "bottom_km", "mfd"}
        used |= set() if s.renewal == "poisson" else {"sigma"}
        used |= {"mag_min", "b_value"} if s.mfd in ("gr", "yc85") else set()
        used |= {"scaling"} if "mag" in s.derived else set()
        defaults.update(
            f"{name} = {getattr(s, name)}".removesuffix(".0") for name in sorted(used & s.defaulted)
        )
    derived = Counter(name for s in sources for name in sorted(s.derived))
    return [
        f"{word}: {', '.join(f'{name} ({count})' for name, count in counts.items())}."
        for word, counts in (("Defaulted", defaults), ("Derived", derived))
        if counts
    ]


def _of_ground(ground: GroundMap) -> list[str]:
    notes = [f"Ground: {ground.label}."]
    if ground.bounds:
        notes.append(f"Extent: {' '.join(f'{edge:.3f}' for edge in ground.bounds)}.")
    if not ground.units and ground.span:
        notes.append("Vs30: {:.0f} to {:.0f} m/s.".format(*ground.span))
    for i, unit in enumerate(ground.units):
        facts = [
            f"{name} {value:g}"
            for name, value in zip(("Vs30", "amplification"), unit[1:])
            if value > 0
        ]
        if isinstance(ground, PolygonMap):
            facts.append(f"{area_km2(ground.shapes[ground.values == i], ground.crs):,.1f} km²")
        notes.append(f"  {unit.name}: {', '.join(facts)}")
    if isinstance(ground, PolygonMap):
        pieces = parts_of(shapely.union_all(ground.shapes))
        filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(pieces)))
        gaps = area_km2(np.array([filled]), ground.crs) - area_km2(pieces, ground.crs)
        notes.append(
            f"Gaps and water inside the mapped area, which will be no data: {max(gaps, 0):,.1f} "
            "km²."
        )
    return notes
