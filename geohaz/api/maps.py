"""Making maps, in memory or streamed to a folder."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.api.keywords import MapKeywords, with_options
from geohaz.api.result import HazardMap
from geohaz.errors import GeohazError, log, warn
from geohaz.explain import describe, unused_options
from geohaz.explain.coverage import MapCover, warn_of_cells_beyond
from geohaz.hazard.calculation import Calculation, plan_calculation
from geohaz.hazard.outputs import liquefaction
from geohaz.hazard.request import HazardRequest
from geohaz.hazard.running.tiles import Keep, run_tiles
from geohaz.inputs import limits
from geohaz.inputs.options import GROUPS, TAKEN_BY
from geohaz.inputs.types import Faults, FilePath, Options
from geohaz.io.read.faults.load import load_sources
from geohaz.io.read.places.basemap import on_land
from geohaz.io.read.presets import resolve
from geohaz.messages.caveats import BEYOND_SKETCH, Caveats
from geohaz.messages.notes import Notes, taking_notes
from geohaz.messages.progress import Meter, Progress
from geohaz.request.settings import AUTO, EVERY_LAYER, Breaks
from geohaz.results import class_breaks
from geohaz.results.map_data import Blocks, InMemory, MapData, RunRecord
from geohaz.runs.map_inputs import MapInputs
from geohaz.sites.collection import SiteSummary
from geohaz.sites.grid import Grid, Tile
from geohaz.sites.maps.base import GroundMap
from geohaz.version import __version__

_FEW_GAPS = 0.01  # of a place's cells, as any coast has


@with_options
def hazard_map(
    faults: Faults | None = None,
    *,
    out: str | Path | None = None,
    progress: Progress | None = None,
    **options: Unpack[MapKeywords],
) -> HazardMap:
    """Map the chance of strong shaking, or the shaking that has a given chance.

    Args:
        faults: A GeoDataFrame, a path, a bundled name, or a list of these. Default: the preset's.
        out: A map folder to write as it goes, so that memory does not grow with the map. An
            interrupted run resumes from it. Default: the map is kept in memory.
        progress: Called as `progress(stage, done, total)`. Default: none.

    Returns:
        A `HazardMap`. Its layers have names such as `probability_pga_0.1g` (a chance, from 0
        to 1) and `pga_475yr` (in g).

    Example:
        >>> result = geohaz.hazard_map(preset="murphy1992", years=30, cell="1km")
        >>> result["probability_pgv_40cms"].shape
        (202, 170)
    """
    given: Options = {"faults": faults, **options}
    with taking_notes() as notes:
        return prepare_map(given, out, progress).make(notes, out)


def prepare_map(options: Options, out: FilePath | None, progress: Progress | None) -> Mapmaker:
    """Read and check every input of a map, and plan its calculation."""
    settings = resolve(options, TAKEN_BY["map"])
    if settings.starts_today and not settings.restart and (day := _start_of_unfinished(out)):
        settings = replace(settings, start=day)
    place = MapInputs.of(settings, load_sources)
    settings, grid, ground, sources = place.settings, place.grid, place.ground, place.sources
    cover, places = MapCover.of(sources, grid, settings, place.area), grid.sample_lonlat()
    legend, tile_km = ground.legend, grid.tile_size * grid.cell_km
    survey = SiteSummary(cover.served(places), legend.grounds, not legend.units, tile_km)
    if ground.susceptibility is not None:
        survey = survey._replace(classes=ground.susceptibility.classes)
    plan, wanted = (
        plan_calculation(sources, settings, legend, survey),
        HazardRequest.of(settings, sources),
    )
    if not any(output.rock for output in plan.outputs):
        _require_sketch(ground, grid)
    unused_options.warn_of_idle(
        settings,
        unused_options.in_sources(settings, sources),
        unused_options.in_motion(settings, wanted.models, wanted.measures),
        unused_options.in_outputs(settings, plan.uses_ground, at_sites=False),
    )
    words = (
        describe.of_hazard(settings, sources, ground),
        describe.limits_of_hazard(settings, sources, ground, survey.lonlat),
    )
    record = describe.record("map", place, options.get("preset"), words)
    table = cache(lambda: describe.faults_with_probability(sources, settings))
    return Mapmaker(plan, place, cover, table, record, progress)


def _require_sketch(ground: GroundMap, grid: Grid) -> None:
    """A preset's sketch is easily carried to another place, where it would leave an empty map."""
    if not ground.is_sketch or ground.bounds is None:
        return
    if not shapely.box(*ground.bounds).intersects(shapely.box(*grid.bounds)):
        raise GeohazError(f"this map lies wholly outside its ground: {BEYOND_SKETCH}")


def _start_of_unfinished(out: FilePath | None) -> float | None:
    """A run whose window opened "today" keeps that day when it is resumed on another."""
    if out is None:
        return None
    from geohaz.io.write import tiles, workspace

    return (tiles.interrupted(workspace.partial_of(Path(out).expanduser().resolve())) or {}).get(
        "today"
    )


class Mapmaker:
    """Runs a plan over a grid."""

    def __init__(
        self,
        plan: Calculation,
        place: MapInputs,
        cover: MapCover,
        faults: Callable[[], gpd.GeoDataFrame],
        record: RunRecord,
        progress: Progress | None,
    ) -> None:
        self.place, self.faults, self.record = place, faults, record
        self.plan, self.cover, self.context = plan, cover, place.context
        self.grid, self.ground, self.settings = place.grid, place.ground, place.settings
        self.progress: Progress = progress or (lambda *_: None)
        usual: Breaks = {EVERY_LAYER: AUTO} if place.area else {}
        self.breaks = usual | (self.settings.breaks or {})
        layers = class_breaks.with_given_breaks(plan.layers, self.breaks)
        self.layers = {layer.name: cover.marked(layer) for layer in layers}

    def make(self, notes: Notes, out: FilePath | None) -> HazardMap:
        record = self.record
        data = MapData(self.grid, self.layers, InMemory({}), self.faults, record, self.context)
        unused_options.warn_of_idle(
            self.settings,
            unused_options.in_reading(self.settings, notes),
            unused_options.in_mapping(self.settings, self.layers, streams=out is not None),
        )
        if self.cover.cover is None:
            warn_of_cells_beyond(self.plan.reach, self.grid)
        for line in (*record.summary, " ".join(record.caveats.limits)):
            log.info("%s", line)
        return self._in_memory(data, notes) if out is None else self._in_folder(data, notes, out)

    def _run(self, wanted: Callable[[Tile], bool], keep: Keep) -> None:
        total = self.grid.tile_count
        done = total - sum(map(wanted, self.grid.tiles()))
        if done:
            log.info("Resuming: %d of %d tiles were already finished.", done, total)
        tiles, meter = filter(wanted, self.grid.tiles()), Meter(self.progress)
        run = run_tiles(
            self.plan,
            self.grid,
            self.ground,
            self.cover.mask,
            tiles,
            total - done,
            self.settings,
            keep,
            meter,
        )
        with closing(run), meter.stage("computing", done, total):
            for _ in run:
                meter.advance(1)

    def _in_memory(self, data: MapData, notes: Notes) -> HazardMap:
        shape = (len(self.layers), *self.grid.shape)
        remedy = "raise the cell size, or stream the map to a folder with out="
        limits.require(
            float(np.prod(shape, dtype=float)), limits.VALUES_IN_MEMORY, "values in memory", remedy
        )
        stack = np.empty(shape, np.float32)
        self._run(
            lambda _: True,
            lambda tile, values: np.copyto(stack[:, *self.grid.window(tile)], values),
        )
        data.rasters = InMemory(dict(zip(self.layers, stack)))
        self._finish(data, data.rasters.blocks, notes)
        return HazardMap(data)

    def _in_folder(self, data: MapData, notes: Notes, out: FilePath) -> HazardMap:
        from geohaz.io.read.folder import read_folder
        from geohaz.io.write import folder, tiles, workspace
        from geohaz.viz import words

        place = folder.workspace_for(data, out)
        identity = self._identity(data, folder.input_checksums(data.record))
        with workspace.writing(out):
            store = tiles.TileStore(
                place.partial, self.grid, list(self.layers), identity, self.settings.restart
            )
            try:
                self._run(lambda tile: not store.has(tile), store.save)
                self._finish(data, store.blocks, notes)
                files = folder.write_folder(data, store.blocks, place, self.progress)
            except GeohazError:
                if not any(map(store.has, self.grid.tiles())) or self.settings.scheduler is None:
                    place.discard()
                raise
        written = replace(read_folder(place.out), context=self.context)
        for line in [] if written.record.city else words.of_map(written):
            log.info("%s", line)
        return HazardMap(written, files)

    def _identity(self, data: MapData, checksums: dict[str, str]) -> Options:
        """All that the values of a tile depend on."""
        tables = {"fault table": data.faults(), **data.record.tables}
        digests = {name: _digest(table) for name, table in tables.items()}
        today = data.record.options.get("start") if self.settings.starts_today else None
        options = {k: v for k, v in data.record.options.items() if k not in GROUPS["Pictures"]}
        return options | checksums | digests | {"version": __version__, "today": today}

    def _finish(self, data: MapData, blocks: Blocks, notes: Notes) -> None:
        """Fit the classes, count the cells with no ground, and keep all the run's warnings."""
        for name, layer in data.layers.items():
            values = partial(self._sample, blocks, name)
            data.layers[name] = class_breaks.with_fitted_breaks(layer, self.breaks, values)
        firsts = (output.layers[0].name for output in self.plan.outputs if not output.rock)
        on_ground = [name for name in firsts if name != liquefaction.NAME]
        if on_ground and self.ground.bounds is not None:
            blank = sum(int(np.isnan(block).sum()) for _, block in blocks(on_ground[0]))
            self._count_gaps(blank - (self.grid.size - self.cover.cells))
        if self.ground.susceptibility is not None:
            self._count_unclassed(blocks)
        data.record.caveats |= Caveats(warnings=tuple(notes.warnings))
        data.record.fault_warnings = notes.of_faults

    def _sample(self, blocks: Blocks, name: str) -> np.ndarray:
        """Values on land, from no more than about a million cells."""
        step = math.ceil(max(self.grid.shape) / 1000)
        thinned = np.empty([math.ceil(n / step) for n in self.grid.shape], np.float32)
        for (rows, cols), block in blocks(name):
            picked = block[-rows.start % step :: step, -cols.start % step :: step]
            top, left = math.ceil(rows.start / step), math.ceil(cols.start / step)
            thinned[top : top + picked.shape[0], left : left + picked.shape[1]] = picked
        return on_land(thinned, self.grid)

    def _count_unclassed(self, blocks: Blocks) -> None:
        blank = sum(int(np.isnan(block).sum()) for _, block in blocks(liquefaction.NAME))
        share = (blank - self.grid.size + self.cover.cells) / self.cover.cells
        message = f"{share:.1%} of the cells are water, or lack ground or susceptibility, so "
        message += "their liquefaction is no data"
        if share == 1 or (share > _FEW_GAPS and not self.ground.is_sketch):
            warn(message)
        elif share:
            log.info("%s.", message)

    def _count_gaps(self, count: int) -> None:
        if count:
            share = count / self.cover.cells
            message = (
                f"{count:,} cells ({share:.1%}) are water or have no ground in "
                f"{self.ground.label}; they are no data"
            )
            if (self.ground.is_sketch and share < 1) or (self.context.place and share < _FEW_GAPS):
                log.info("%s.", message)
            else:
                warn(message)


def _digest(table: pd.DataFrame) -> str:
    plain = table.to_wkb(hex=True) if hasattr(table, "to_wkb") else table
    return hashlib.sha256(plain.to_csv().encode()).hexdigest()
