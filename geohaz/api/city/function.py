"""The public function, and its result."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Unpack

from geohaz.api.city.findings import find
from geohaz.api.city.impacts import buildings_of
from geohaz.api.city.inputs import Inputs, choose
from geohaz.api.keywords import MapKeywords, with_options
from geohaz.api.result import HazardMap
from geohaz.errors import GeohazError, log, unknown
from geohaz.inputs.types import Faults, FilePath, Places, Table
from geohaz.io.read.formats import vector
from geohaz.io.read.places.zones import ZoneLayer
from geohaz.io.read.sites.buildings import BY_YEAR, STRENGTHENING
from geohaz.io.read.sites.points import SiteTable, read_points
from geohaz.io.write import report as report_writer
from geohaz.messages.caveats import ASSUMED_GROUND, ON_ROCK, REAL_VS30, Caveats
from geohaz.messages.notes import taking_notes
from geohaz.messages.progress import Progress
from geohaz.results.map_data import CityRecord, MapData
from geohaz.runs.mapmaker import Mapmaker, prepare_map
from geohaz.runs.record import stored
from geohaz.viz.city.page import CityPage

REPORT_FOLDER = "report"


class CityMap(HazardMap):
    """A city's map, with its report. In a notebook it shows its summary and its main map."""

    def __init__(self, data: MapData, files: list[Path], page: CityPage) -> None:
        super().__init__(data, files)
        self._page = page

    def write(self, out: str | Path) -> list[Path]:
        """Write the map folder, with the report in `report/`, and return their files."""
        return super().write(out) + _write_report(self._page, Path(out))

    def __repr__(self) -> str:
        return "\n".join([self._page.title, *self._page.summary, *self._page.notices])

    def _repr_html_(self) -> str:
        return self._page.for_notebook()

    def _repr_png_(self) -> bytes:
        return self._page.main_figure.png


@with_options
def city(
    name: str | None = None,
    *,
    zones: Table | None = None,
    assets: Places | None = None,
    layer: str | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
    faults: Faults | None = None,
    **options: Unpack[MapKeywords],
) -> HazardMap:
    """Make the earthquake chapter of a plan for a city or a county, given only its name.

    geohaz fetches the place's boundary, population, main roads and soil, and keeps them in the
    cache. If some data cannot be fetched, geohaz uses the best other data that it has. A warning
    and the report both say so. Any data that you give is used in place of the fetched data.

    Args:
        name: A city or a county, such as "Oakland CA" or "Salt Lake County". You may leave the name
            out if you give `area`, or a preset that names a place. Default: none.
        zones: Polygons of districts. The report ranks the districts, and counts the people in each.
            Default: the centres of the US Census's block groups, which are points.
        assets: Points, such as schools, at which to give the hazard too. If they have a
            `building_type`, the report ranks them by their chance of damage. Default: none.
        layer: The layer that the report shows, and uses to rank places. Default: the chance of the
            first level in `exceed`, or of intensity VIII if you give no level.
        out: The map folder to write. Its `report/report.html` is the report. Default: nothing is
            written until you call `write`.
        progress: A function that geohaz calls as the work goes on, as `progress(stage, done,
            total)`. Default: none.
        faults: A GeoDataFrame, a path, the name of a bundled layer, or a list of these. Default:
            the preset's.

    Returns:
        A `HazardMap`. Its layers include `probability_mmi6`, `probability_mmi8`, `pga_475yr` and
        `pga_2475yr`. In a notebook, it shows the report's summary and main map.

    Example:
        >>> result = geohaz.city("Piedmont, CA", preset="ncep1996", cell="500m", offline=True)
        >>> list(result)
        ['probability_mmi8', 'probability_mmi6', 'pga_475yr', 'pga_2475yr']
    """
    place = options.get("place")
    more = [place] if isinstance(place, str) else list(place or ())
    names = [name, *more] if name is not None else more
    asked = Inputs({**options, "faults": faults, "place": None}, zones, assets, layer)
    with taking_notes() as notes:
        inputs = choose(names, asked)
        maker = prepare_map(inputs.options, out, progress)
        measured = [name for name, one in maker.layers.items() if one.is_numeric]
        if inputs.layer is not None and inputs.layer not in measured:
            raise unknown("layer of numbers", inputs.layer, measured)
        settings, area = maker.inputs.settings, maker.inputs.area
        assert area is not None
        reach = maker.calculation.reach
        if reach.cells_missed(maker.grid) == maker.grid.size:
            raise GeohazError(
                f"the model has no source {reach.words} of {area.name or 'this place'}, so it says "
                "nothing of the hazard there; give a model of that region"
            )
        zones = None if inputs.zones is None else ZoneLayer.read(inputs.zones, settings, area.shape)
        # The maps do not show the assets, so only the report carries the warnings about them.
        with taking_notes() as of_assets:
            assets = None
            if inputs.assets is not None:
                assets = read_points(inputs.assets, settings, any_size=True)
            buildings = buildings_of(assets, settings)
        notes.used |= of_assets.used
        _record_inputs(maker, inputs, assets, out)
        made, files = maker.make(notes, out)
        maker.progress("reporting", 0, 1)
        found = find(made, maker, zones, assets, buildings)
    impacts = found.impacts._replace(
        has_levels_by_year=BY_YEAR in of_assets.used,
        mentions_strengthening=STRENGTHENING in of_assets.used,
    )
    caveats = found.data.record.caveats | Caveats(warnings=(*notes.warnings, *of_assets.warnings))
    data = replace(found.data, record=replace(found.data.record, caveats=caveats))
    page = CityPage(replace(found, data=data, impacts=impacts))
    files = [] if out is None else files + _write_report(page, Path(out))
    maker.progress("reporting", 1, 1)
    for sentence in page.summary:
        log.info("%s", sentence)
    return CityMap(made, files, page)


def _record_inputs(
    maker: Mapmaker, inputs: Inputs, assets: SiteTable | None, out: FilePath | None
) -> None:
    """Add to the map's record all that a repeat of the report needs, and what is missing."""
    record, files = maker.record, vector.files_of(inputs.zones) + vector.files_of(inputs.assets)
    own_folder = None if out is None else Path(out).expanduser().resolve() / REPORT_FOLDER
    if clash := [path.name for path in files if path.resolve().parent == own_folder]:
        raise GeohazError(
            f"the new report would replace {clash[0]}; copy that file elsewhere first"
        )
    record.inputs |= dict.fromkeys(path.resolve() for path in files)
    given = {"zones": inputs.zones, "assets": inputs.assets}
    if assets is not None and not vector.files_of(inputs.assets):
        given["assets"] = assets.frame
    named = {
        key: str(stored(key, value, record.tables))
        for key, value in given.items()
        if value is not None
    }
    record.command = "city"
    record.city = CityRecord(
        inputs.missing,
        inputs.is_ground_assumed,
        named.get("zones"),
        named.get("assets"),
        inputs.layer,
    )
    # The terminal has already named the options to give. A page says only what is missing.
    limits = [limit for limit in record.caveats.limits if limit != REAL_VS30]
    if inputs.is_ground_assumed:
        limits = [ASSUMED_GROUND, *(limit for limit in limits if limit != ON_ROCK)]
    record.caveats = replace(record.caveats, limits=tuple(limits))


def _write_report(page: CityPage, out: Path) -> list[Path]:
    return report_writer.write_city_report(out.expanduser() / REPORT_FOLDER, page, out.expanduser())
