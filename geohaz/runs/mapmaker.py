"""Making maps, in memory or streamed to a folder."""

import hashlib
import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.atlas.basemap import on_land
from geohaz.errors import GeohazError, log
from geohaz.explain import describe, unused_options
from geohaz.explain.coverage import MapCover, tell_of_gap, warn_of_cells_beyond
from geohaz.hazard.analysis import Analysis
from geohaz.hazard.calculation import Calculation
from geohaz.hazard.outputs.base import Output
from geohaz.hazard.running.tiles import Keep, TileRunner
from geohaz.inputs import limits
from geohaz.inputs.options import GROUPS, TAKEN_BY
from geohaz.inputs.types import AUTO, EVERY_LAYER, Breaks, FilePath, Options
from geohaz.io.read.faults.load import load_sources
from geohaz.io.read.presets import settings_from
from geohaz.messages.caveats import BEYOND_SKETCH, Caveats
from geohaz.messages.notes import Notes
from geohaz.messages.progress import Meter, Progress
from geohaz.processes import helpers
from geohaz.request.resolve import hazard_request
from geohaz.results import class_breaks
from geohaz.results.map_data import Blocks, InMemory, MapData, RunRecord
from geohaz.runs.map_inputs import MapInputs
from geohaz.runs.record import record_of
from geohaz.sites.grid import Grid, Tile
from geohaz.sites.maps.base import GroundMap
from geohaz.sources.source import Source
from geohaz.sources.table import to_frame
from geohaz.version import __version__

_FEW_GAPS = 0.01  # of a place's cells, as any coast has


def prepare_map(options: Options, out: FilePath | None, progress: Progress | None) -> "Mapmaker":
    """Read and check every input of a map, and prepare its calculation."""
    settings = settings_from(options, TAKEN_BY["map"])
    if settings.starts_today and not settings.restart and (day := _start_of_unfinished(out)):
        settings = replace(settings, start=day)
    inputs = MapInputs.of(settings, load_sources)
    settings = inputs.settings
    grid = inputs.grid
    site_model = inputs.site_model
    sources = inputs.sources
    cover = MapCover.of(sources, grid, settings, inputs.area)
    request = hazard_request(settings, sources)
    site_summary = site_model.summary(
        cover.served(grid.sample_lonlat()), grid.tile_size * grid.cell_km
    )
    calculation = Calculation.of(
        Analysis.of(request, sources, site_summary, site_model.ground.units)
    )
    if not any(output.on_rock for output in calculation.outputs):
        _require_sketch(site_model.ground, grid)
    unused_options.warn_of_unused(
        settings,
        unused_options.in_sources(settings, sources),
        unused_options.in_motion(settings, request.gmms, request.measures),
        unused_options.in_outputs(settings, calculation.uses_ground, at_sites=False),
    )
    summary = describe.of_hazard(settings, request, sources, site_model)
    caveats = describe.limits_of_hazard(request, sources, site_model, site_summary)
    record = record_of("map", inputs, options.get("preset"), request.gmms, summary, caveats)
    table_of = partial(describe.faults_with_probability, window=request.config.window)
    return Mapmaker(calculation, inputs, cover, record, progress, table_of)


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

    unfinished = tiles.interrupted(workspace.partial_of(Path(out).expanduser().resolve()))
    return unfinished.get("today") if unfinished else None


class Mapmaker:
    """Runs a calculation over a grid. `table_of` makes the map's table of its sources."""

    def __init__(
        self,
        calculation: Calculation,
        inputs: MapInputs,
        cover: MapCover,
        record: RunRecord,
        progress: Progress | None,
        table_of: Callable[[Sequence[Source]], gpd.GeoDataFrame] = to_frame,
    ) -> None:
        self.inputs, self.record = inputs, record
        self.faults = cache(partial(table_of, inputs.sources))
        self.calculation, self.cover, self.context = calculation, cover, inputs.context
        self.grid = inputs.grid
        self.ground = inputs.site_model.ground
        self.settings = inputs.settings
        self.progress: Progress = progress or (lambda *_: None)
        usual: Breaks = {EVERY_LAYER: AUTO} if inputs.area else {}
        self.breaks = usual | (self.settings.breaks or {})
        layers = class_breaks.with_given_breaks(calculation.layers, self.breaks)
        self.layers = {layer.name: cover.marked(layer) for layer in layers}

    def make(self, notes: Notes, out: FilePath | None) -> tuple[MapData, list[Path]]:
        """Return the map, and the files that were written to any folder `out`."""
        record = self.record
        data = MapData(self.grid, self.layers, InMemory({}), self.faults, record, self.context)
        unused_options.warn_of_unused(
            self.settings,
            unused_options.in_reading(self.settings, notes),
            unused_options.in_mapping(self.settings, self.layers, streams=out is not None),
        )
        if self.cover.cover is None:
            warn_of_cells_beyond(self.calculation.reach, self.grid)
        for line in (*record.summary, " ".join(record.caveats.limits)):
            log.info("%s", line)
        with helpers() as self._helpers:
            if out is None:
                return self._in_memory(data, notes)
            return self._in_folder(data, notes, out)

    def _run(self, wanted: Callable[[Tile], bool], keep: Keep) -> None:
        total = self.grid.tile_count
        done = total - sum(map(wanted, self.grid.tiles()))
        if done:
            log.info("Resuming: %d of %d tiles were already finished.", done, total)
        tiles, meter = filter(wanted, self.grid.tiles()), Meter(self.progress)
        runner = TileRunner(
            self.calculation,
            self.grid,
            self.inputs.site_model,
            self.cover.mask,
            self.settings.threads,
            self._helpers,
            self.settings.scheduler,
        )
        run = runner.run(tiles, total - done, keep, meter)
        with closing(run), meter.stage("computing", done, total):
            for _ in run:
                meter.advance(1)

    def _in_memory(self, data: MapData, notes: Notes) -> tuple[MapData, list[Path]]:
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
        return data, []

    def _in_folder(self, data: MapData, notes: Notes, out: FilePath) -> tuple[MapData, list[Path]]:
        from geohaz.io.read.folder import read_folder
        from geohaz.io.write import folder, tiles, workspace
        from geohaz.viz import words

        space = folder.workspace_for(data, out)
        identity = self._identity(data, folder.input_checksums(data.record))
        with workspace.writing(out):
            store = tiles.TileStore(
                space.partial, self.grid, list(self.layers), identity, self.settings.restart
            )
            try:
                self._run(lambda tile: not store.has(tile), store.save)
                self._finish(data, store.blocks, notes)
                files = folder.write_folder(data, store.blocks, space, self.progress)
            except GeohazError:
                if not any(map(store.has, self.grid.tiles())) or self.settings.scheduler is None:
                    space.discard()
                raise
        written = replace(read_folder(space.out), context=self.context)
        for line in [] if written.record.city else words.of_map(written):
            log.info("%s", line)
        return written, files

    def _identity(self, data: MapData, checksums: dict[str, str]) -> Options:
        """Return all that the values of a tile depend on."""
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
        on_ground = [output for output in self.calculation.outputs if not output.on_rock]
        everywhere = self.inputs.site_model.everywhere.columns.keys()
        plain = [output for output in on_ground if everywhere >= set(output.site_properties)]
        if plain and self.ground.bounds is not None:
            self._tell_of_gaps(self._count_blanks(blocks, plain[0]))
        for output in (output for output in on_ground if output not in plain):
            self._tell_of_own_gaps(self._count_blanks(blocks, output), output)
        data.record.caveats |= Caveats(warnings=tuple(notes.warnings))
        data.record.fault_warnings = notes.of_faults

    def _sample(self, blocks: Blocks, name: str) -> np.ndarray:
        """Return values on land, from no more than about a million cells."""
        step = math.ceil(max(self.grid.shape) / 1000)
        thinned = np.empty([math.ceil(n / step) for n in self.grid.shape], np.float32)
        for (rows, cols), block in blocks(name):
            picked = block[-rows.start % step :: step, -cols.start % step :: step]
            top, left = math.ceil(rows.start / step), math.ceil(cols.start / step)
            thinned[top : top + picked.shape[0], left : left + picked.shape[1]] = picked
        return on_land(thinned, self.grid)

    def _count_blanks(self, blocks: Blocks, output: Output) -> int:
        """Return how many of the cells that were to be computed have no data."""
        blank = sum(int(np.isnan(block).sum()) for _, block in blocks(output.layers[0].name))
        return blank - (self.grid.size - self.cover.cells)

    def _tell_of_own_gaps(self, count: int, output: Output) -> None:
        share = count / self.cover.cells
        message = f"{share:.1%} of the cells are water, or lack ground or "
        message += f"{output.site_properties[0]}, so their {output.names[0]} is no data"
        if share:
            tell_of_gap(message, share < 1 and (share <= _FEW_GAPS or self.ground.is_sketch))

    def _tell_of_gaps(self, count: int) -> None:
        if count:
            share = count / self.cover.cells
            message = (
                f"{count:,} cells ({share:.1%}) are water or have no ground in "
                f"{self.ground.label}; they are no data"
            )
            is_slight = bool(self.context.place) and share < _FEW_GAPS
            tell_of_gap(message, is_slight or (self.ground.is_sketch and share < 1))


def _digest(table: pd.DataFrame) -> str:
    plain = table.to_wkb(hex=True) if hasattr(table, "to_wkb") else table
    return hashlib.sha256(plain.to_csv().encode()).hexdigest()
