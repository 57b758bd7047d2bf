"""What `city` chooses: for each input, the first of a list that can be had.

Each choice ends as an ordinary option, such as `vs30="california"`, with its data in the cache.
So the record of the run repeats the map, and a repeat has nothing to fall back on.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import shapely

from geohaz.atlas import gazetteer
from geohaz.atlas.basemap import is_land
from geohaz.errors import GeohazError, Unavailable, log, quietly, remark
from geohaz.explain.coverage import national_remedy
from geohaz.geo import earth
from geohaz.geo.earth import LonLat
from geohaz.gmm.levels import Level
from geohaz.gmm.tectonics import ACTIVE, STABLE, setting_of
from geohaz.hazard.outputs.damage import Damage
from geohaz.hazard.outputs.liquefaction import Liquefaction
from geohaz.inputs import bundled
from geohaz.inputs.options import DEFAULTS, TAKEN_BY
from geohaz.inputs.types import Options, Places, Table
from geohaz.io.read import presets
from geohaz.io.read.faults import usgs
from geohaz.io.read.faults.load import load_sources
from geohaz.io.read.faults.models import cover_of, whole_cover
from geohaz.io.read.formats import vector
from geohaz.io.read.nshm import fetching
from geohaz.io.read.nshm import model as nshm
from geohaz.io.read.openquake.job import is_job
from geohaz.io.read.places import census
from geohaz.io.read.places.area import load_area
from geohaz.io.read.remote import published
from geohaz.io.read.remote.fetch import Address, Network
from geohaz.io.read.remote.official import CALIFORNIA, CENSUS, MAPS, MOSAIC, NSHM
from geohaz.io.read.sites.ground import load_ground, official_vs30
from geohaz.request.settings import Settings, overlay
from geohaz.results.map_data import CityRecord
from geohaz.runs.map_inputs import cell_for, grid_for
from geohaz.sites.area import Area
from geohaz.sites.maps.base import GroundMap

MODEL = "usgs2023"
LEVELS = ("mmi8", "mmi6")
RETURN_PERIODS = (475.0, 2475.0)

(LIQUEFACTION,) = Liquefaction.names

_SKETCH, _WITTER = "bay-sketch", "witter2006"
_GROUND_OPTIONS = ("vs30", "geology", "site_model")
# At recording stations, these values of Vs30 have the least bias for ground that is not known.
_ASSUMED_VS30 = {ACTIVE: 360.0, STABLE: 760.0}
_STABLE_LON = -102.0  # the national model has only stable crust to the east
_CELLS = 100_000
_ENOUGH_GROUND, _ENOUGH_SUSCEPTIBILITY = 0.8, 0.05  # shares of the place's land
_BAY_REGION = shapely.box(-123.1, 36.9, -121.2, 38.9)  # it holds all of Witter's map


@dataclass
class Inputs:
    """The `options` of a city's map, the zones and assets of its report, and what is `missing`."""

    options: Options
    zones: Table | None
    assets: Places | None
    layer: str | None
    missing: dict[str, str] = field(default_factory=dict)
    is_ground_assumed: bool = False

    def lack(self, topic: str, sentence: str, cause: str, remedy: str) -> None:
        """The page will have the `sentence`. The terminal also gets the cause and the remedy."""
        self.missing[topic] = sentence
        remark(f"{sentence} {remedy} (Cause: {cause})")


def choose(names: list[str], asked: Inputs) -> Inputs:
    """Complete what the user asked for."""
    options = {key: value for key, value in asked.options.items() if value is not None}
    preset = options.get("preset")
    if preset is not None and (earlier := presets.city_record_of(preset)):
        return _repeat(names, replace(asked, options=options), earlier)
    if preset is None and not Settings.parse({"faults": options.get("faults")}).faults:
        options["preset"] = MODEL
    if names:
        options["place"] = names
    inputs, given = replace(asked, options=options), overlay(_users_own(preset), options)
    if not given.get("place") and "area" not in given:
        raise GeohazError('name a city or a county, as in: geohaz city "Salt Lake County"')
    options |= _outputs(given)
    if preset is not None and is_job(Path(preset).expanduser()):
        options.setdefault("years", DEFAULTS["years"])
    with quietly():
        settings = presets.settings_from(options, TAKEN_BY["map"])
    network = Network(settings.is_offline, _publishers(settings))
    square = _square_around(settings)
    # The model is checked on the square if there is one, so that a refusal waits for no limits.
    area = square or _choose_limits(inputs, settings, None, network)
    if _fetch_model(inputs, area, network):
        with quietly():
            settings = presets.settings_from(options, TAKEN_BY["map"])
    _require_model(settings, area)
    if square:
        area = _choose_limits(inputs, settings, square, network)
        _require_model(settings, area)
    settings = replace(settings, cell=settings.cell or cell_for(settings, area.bounds, _CELLS))
    options["cell"] = settings.cell
    if inputs.zones is None:
        _choose_people(inputs, area, network)
    land = _land_of(area)
    if given.keys().isdisjoint(_GROUND_OPTIONS):
        _choose_ground(inputs, settings, area, land, network)
    _choose_susceptibility(inputs, settings, land, network)
    if "overlay" not in given:
        _choose_roads(inputs, area, network)
    return inputs


def _repeat(names: list[str], asked: Inputs, earlier: CityRecord) -> Inputs:
    """Take everything that an earlier run took, except where an option now replaces it."""
    recorded = presets.read_preset(asked.options["preset"]).get("place", [])
    if names and _areas_named(names) != _areas_named(recorded):
        raise GeohazError(
            f"the preset is the record of {' and '.join(recorded) or 'another place'}; leave the "
            "name out to repeat that run, or leave --preset out for another place"
        )
    topics = {"ground": _GROUND_OPTIONS, "limits": ("area",), "roads": ("overlay",)}
    topics["susceptibility"] = ("susceptibility",)
    replaced = {name for name, keys in topics.items() if not asked.options.keys().isdisjoint(keys)}
    if asked.zones is not None:
        replaced.add("people")
    missing = {topic: text for topic, text in earlier.missing.items() if topic not in replaced}
    for sentence in missing.values():
        remark(f"as in the run that this one repeats: {sentence.removesuffix('.')}")
    options = asked.options | _outputs(
        overlay(presets.read_preset(asked.options["preset"]), asked.options)
    )
    if "susceptibility" in replaced:
        options["layers"] = [*options["layers"], LIQUEFACTION]
    if "limits" in replaced and recorded:
        options["place"] = recorded
    return Inputs(
        options,
        earlier.zones if asked.zones is None else asked.zones,
        earlier.assets if asked.assets is None else asked.assets,
        asked.layer or earlier.layer,
        missing,
        earlier.is_ground_assumed and "ground" not in replaced,
    )


def _areas_named(names: list[str]) -> list[str]:
    """Return a form of some names in which two ways to type one place are equal."""
    with quietly(), suppress(GeohazError):
        return [gazetteer.find_place(name).description for name in names]
    return [name.strip().lower() for name in names]


def _users_own(preset: str | Path | None) -> Options:
    """Return the options of a preset that count as the user's own choices.

    A bundled preset chooses only the model. So does a job, except that its site model is real
    ground; its one reference Vs30 is not.
    """
    if preset is None or bundled.find("presets", preset):
        return {}
    with quietly():
        options = presets.read_preset(preset)
    if is_job(Path(preset).expanduser()):
        return {key: value for key, value in options.items() if key == "site_model"}
    return options


def _outputs(given: Options) -> Options:
    """Return the user's levels, return periods and layers, with those that the report needs."""
    asked = Settings.parse({key: given.get(key) for key in ("exceed", "return_period", "layers")})
    imts = Settings.parse({"imt": given.get("imt")}).imt
    of_building = Damage.names if given.get("building") else ()
    return {
        "exceed": [str(level) for level in (*(asked.exceed or ()), *map(Level.parse, LEVELS))],
        "return_period": [*RETURN_PERIODS, *asked.return_period],
        "imt": ["pga", *imts],
        "layers": ["probability", *asked.layers, *of_building],
    }


def _publishers(settings: Settings) -> list[Address]:
    """Return an address at each publisher that this place could need."""
    addresses = [Address.of(MAPS[MOSAIC].url)]
    with quietly(), suppress(GeohazError):
        if not any(gazetteer.states_under(gazetteer.find_place(n).shape) for n in settings.place):
            return addresses
    return addresses + [Address.of(MAPS[name].url) for name in (CENSUS, CALIFORNIA, _WITTER, NSHM)]


def _square_around(settings: Settings) -> Area | None:
    """Return the square that stands for a bundled place. A doubtful name is refused here."""
    if settings.area is None:
        with quietly(), suppress(gazetteer.UnknownPlace):
            for name in settings.place:
                gazetteer.look_up(name, must_be_clear=True)
            return load_area(settings)
    return None


def _fetch_model(inputs: Inputs, area: Area, network: Network) -> bool:
    """Fetch the rest of the national model if the preset takes it. Return whether it came."""
    preset = inputs.options.get("preset")
    if nshm.is_fetched() or "faults" in inputs.options or not presets.takes_whole_model(preset):
        return False
    if not whole_cover().outline.intersects(area.shape.centroid):
        return False
    try:
        fetching.obtain(network)
    except Unavailable as failure:
        remark(f"the rest of the USGS 2023 model was not available. (Cause: {failure})")
        return False
    return True


def _choose_limits(
    inputs: Inputs, settings: Settings, square: Area | None, network: Network
) -> Area:
    limits = CENSUS if settings.area is None else settings.area
    try:
        area = load_area(replace(settings, area=limits), network)
        inputs.options["area"] = limits
        inputs.options["place"] = settings.place
    except Unavailable as failure:
        if square is None:
            raise
        area = square
        inputs.lack(
            "limits",
            f"The limits of {area.name} were not available, so this report covers a square around "
            "it, which takes in its neighbours.",
            failure.cause,
            "For the limits, give --area FILE.",
        )
    assert area is not None
    return area


def _require_model(settings: Settings, area: Area) -> None:
    """Refuse a place that a bundled model does not serve, before anything is fetched for it."""
    cover = cover_of(name for name in settings.faults if isinstance(name, str))
    if cover is None or settings.allow_incomplete:
        return
    lon, lat = shapely.get_coordinates(area.shape.representative_point()).T
    if is_abroad := not whole_cover().holds(lon, lat).all():
        cover = whole_cover() if any(map(usgs.is_national_model, settings.faults)) else cover
    if is_abroad or not cover.outline.intersects(area.shape):
        name = ", ".join(filter(None, (area.name, area.within))) or "this place"
        raise GeohazError(
            f"{cover.description}, and {name} lies outside it: "
            f"{cover.lacks(lon, lat)} are missing there, so the hazard would be too low. "
            f"{national_remedy(cover, (lon, lat)) or 'Give'} a model of that region: a published "
            "OpenQuake job as --preset job.ini, or faults as --faults FILE"
        )


def _choose_people(inputs: Inputs, area: Area, network: Network) -> None:
    try:
        census.people_in(area.shape, network)
        inputs.zones = CENSUS
    except Unavailable as failure:
        sentence = "No count of the people was available."
        inputs.lack("people", sentence, failure.cause, "To count them, give --zones FILE.")


def _choose_roads(inputs: Inputs, area: Area, network: Network) -> None:
    try:
        roads = census.roads_near(area.shape, network)
    except Unavailable as failure:
        sentence = "No roads were available to draw on the maps."
        inputs.lack("roads", sentence, failure.cause, "To draw some, give --overlay FILE.")
        return
    if roads.intersects(shapely.box(*area.bounds)).any():
        inputs.options["overlay"] = CENSUS


def _choose_ground(
    inputs: Inputs, settings: Settings, area: Area, land: LonLat, network: Network
) -> None:
    states = gazetteer.states_under(area.shape)
    names = [CALIFORNIA, MOSAIC] if states and states[0].code == "CA" else [MOSAIC]
    bounds, causes = grid_for(settings, area).bounds, list[str]()
    remedy = "For a better map of the ground, give --vs30 FILE."
    for name in names:
        try:
            with quietly(keep_log=True):
                ground = official_vs30(name, network, settings).over(bounds)
            if not _reaches(ground, land):
                raise Unavailable(f"{name} has no ground for much of this place")
        except Unavailable as failure:
            causes.append(failure.cause)
            continue
        inputs.options["vs30"] = name
        if causes:
            sentence = "California's own map of the ground was not available, so a coarser global "
            inputs.lack("ground", sentence + "map was used.", causes[0], remedy)
        return
    if _reaches(load_ground(Settings(geology=_SKETCH)), land):
        inputs.options["geology"] = _SKETCH
        sentence = (
            "No surveyed map of the ground was available. The ground here is from a rough sketch "
            "that a language model drew, so only the broad pattern of the maps can be trusted."
        )
    else:
        inputs.options["vs30"] = _ASSUMED_VS30[_crust_at(settings, area)]
        inputs.is_ground_assumed = True
        sentence = (
            "No map of the ground was available. So each chance is given as a range that covers "
            "rock, stiff soil and soft soil, and no district or site is ranked."
        )
    inputs.lack("ground", sentence, "; ".join(causes), remedy)


def _reaches(ground: GroundMap, land: LonLat) -> bool:
    with quietly():
        return bool(np.isfinite(ground.at(*land)).mean() >= _ENOUGH_GROUND)


def _crust_at(settings: Settings, area: Area) -> str:
    """Return the setting of the nearest source in the crust: active or stable."""
    if nshm.EAST in map(nshm.fetched_layer, settings.faults):
        middle = area.shape.centroid
        is_stable = middle.x > _STABLE_LON or nshm.fetched().stable_edge.contains(middle)
        return STABLE if is_stable else ACTIVE
    if any(map(usgs.is_national_model, settings.faults)):
        return ACTIVE
    with quietly():
        crustal = [s for s in load_sources(settings) if setting_of(s.region) in _ASSUMED_VS30]
    nearest = min(crustal, key=lambda s: s.geometry.distance(area.shape.centroid), default=None)
    return STABLE if nearest and setting_of(nearest.region) == STABLE else ACTIVE


def _choose_susceptibility(
    inputs: Inputs, settings: Settings, land: LonLat, network: Network
) -> None:
    options = inputs.options
    is_asked = LIQUEFACTION in options["layers"]
    geology = options.get("geology", settings.geology) if "vs30" not in options else None
    has_own_units = geology is not None and not bundled.find("geology", geology)
    has_classes = settings.susceptibility is not None or (is_asked and has_own_units)
    if not has_classes and shapely.intersects_xy(_BAY_REGION, *land).any():
        try:
            has_classes = _witter_reaches(land, settings, network)
        except Unavailable as failure:
            sentence = "The USGS's map of ground that can liquefy was not available."
            remedy = "For liquefaction, give --susceptibility FILE."
            inputs.lack("susceptibility", sentence, failure.cause, remedy)
        if has_classes:
            options["susceptibility"] = _WITTER
    options["layers"] = [name for name in options["layers"] if name != LIQUEFACTION]
    if has_classes:
        options["layers"].append(LIQUEFACTION)
    elif "susceptibility" not in inputs.missing:
        tell = remark if is_asked else log.info
        tell("Liquefaction is left out, because there is no map of it; give --susceptibility FILE.")


def _witter_reaches(land: LonLat, settings: Settings, network: Network) -> bool:
    path = published.obtain(_WITTER, network)
    with quietly():
        layer = published.read_layer("susceptibility", path, settings)
    assert layer is not None
    classes = layer.frame.rename(columns=str.upper)[MAPS[_WITTER].column]
    mapped = vector.in_degrees(layer.frame[~classes.isin(["W", "NM"])], layer.credit)
    covered = shapely.STRtree(mapped).query(shapely.points(*land), "intersects")[0]
    return len(np.unique(covered)) >= _ENOUGH_SUSCEPTIBILITY * len(land[0])


def _land_of(area: Area) -> LonLat:
    """Return some hundreds of places that are spread over an area's land."""
    west, south, east, north = area.bounds
    shares = (np.arange(40) + 0.5) / 40
    lon, lat = np.meshgrid(west + shares * (east - west), south + shares * (north - south))
    is_within = shapely.intersects_xy(area.shape, earth.beside(lon, area.shape.centroid.x), lat)
    lon, lat = lon[is_within], lat[is_within]
    if not len(lon):
        lon, lat = shapely.get_coordinates(area.shape.representative_point()).T
    is_dry = is_land(lon, lat)
    return (lon[is_dry], lat[is_dry]) if is_dry.any() else (lon, lat)
