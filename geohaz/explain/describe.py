"""A run in words: its summary, and the limits that a reader of its results must know."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from geohaz.errors import some
from geohaz.explain import usgs_model
from geohaz.geo import earth
from geohaz.geo.earth import LonLat
from geohaz.gmm.regions import GmmsByRegion, cutoff_for
from geohaz.gmm.tectonics import ACTIVE, USGS_MODELS, words_for
from geohaz.gmm.tree import GmmTree
from geohaz.hazard.outputs.registry import outputs_named
from geohaz.hazard.request import HazardRequest
from geohaz.inputs import values
from geohaz.inputs.site_properties import MAPPED
from geohaz.io.read.faults import models
from geohaz.io.read.formats import vector
from geohaz.io.read.nshm.model import LAYERS
from geohaz.messages.caveats import ON_ROCK, PAST_WINDOW, REAL_VS30, SKETCH
from geohaz.messages.prose import listed
from geohaz.request.settings import FaultOptions
from geohaz.sites.collection import SiteSummary
from geohaz.sites.grid import Grid
from geohaz.sites.maps.base import GroundMap
from geohaz.sites.model import SiteModel
from geohaz.sources.forecast import Forecast
from geohaz.sources.occurrence import Window
from geohaz.sources.source import Source
from geohaz.sources.table import to_frame

NOT_FOR_DESIGN = "Not a basis for design."

_LONGEST_LIST = 50  # characters
_LOW_STRAIN = "Low-strain soil factors overstate strong acceleration on mud."


def faults_with_probability(sources: Sequence[Source], window: Window) -> gpd.GeoDataFrame:
    frame = to_frame(sources)
    chance = Forecast(sources, *window, -99).chance
    frame.insert(frame.columns.get_loc("length_km") + 1, "p_rupture", chance)
    return frame


def of_faults(settings: FaultOptions, sources: Sequence[Source]) -> str:
    names = ", ".join(map(_label_of_faults, settings.faults))
    edits = f", with {some(settings.set, 4)}" if settings.set else ""
    count = len({s.name for s in sources})
    noun = "source" if count == 1 else "sources"
    rows = f", in {len(sources)} rows" if len(sources) > count else ""
    return f"Faults: {names} ({count} {noun}{rows}){edits}."


def _label_of_faults(given: object) -> str:
    """Nearly every job is called job.ini, so its folder is named too."""
    label = vector.label_of(given)
    if label.lower() == "job.ini":
        return f"{Path(str(given)).resolve().parent.name}/{label}"
    return label


def of_window(window: Window) -> str:
    start = f"{window.start:.1f}".removesuffix(".0")
    return f"Window: {window.years:g} {'year' if window.years == 1 else 'years'} from {start}."


def of_motion(request: HazardRequest) -> str:
    cut, trees = request.config.truncation, request.gmms.trees
    scatter = {0: "medians only", float("inf"): "full scatter"}.get(
        cut, f"scatter cut at {cut:g} sigma"
    )
    grid = ", gridded earthquakes as the USGS has them" if request.config.usgs_grid else ""
    mean = ", mean of rates" if request.config.mean_of_rates else ""
    if len(trees) > 1 and all(str(tree) == USGS_MODELS for tree in trees.values()):
        usual = (tree.cutoff == cutoff_for(region, ()) for region, tree in trees.items())
        if all(usual) and ACTIVE in trees and trees[ACTIVE].added_uncertainty:
            return f"Motion: the USGS's own models and distances, {scatter}{grid}{mean}."
    if list(trees) == [ACTIVE]:
        only = trees[ACTIVE]
        return f"Motion: {_of_models(only)}, {scatter}, {only.cutoff.words}{grid}{mean}."
    each = (f"{words_for(r)}, {_of_models(m)} {m.cutoff.words}" for r, m in trees.items())
    return f"Motion: {'; '.join(each)}; {scatter}{grid}{mean}."


def _of_models(gmms: GmmTree) -> str:
    added = " with the USGS's added uncertainty" if gmms.added_uncertainty else ""
    if len(str(gmms)) > _LONGEST_LIST:  # a job's own file has its models and their weights
        return f"{len(gmms.models)} weighted models{added}"
    return f"{gmms}{added}"


def of_hazard(
    options: FaultOptions, request: HazardRequest, sources: Sequence[Source], site_model: SiteModel
) -> list[str]:
    return [
        of_faults(options, sources),
        of_ground(site_model),
        of_motion(request),
        of_window(request.config.window),
    ]


def of_ground(site_model: SiteModel) -> str:
    by_label = defaultdict(list)
    for name in (name for name in site_model.maps if name in MAPPED):
        by_label[site_model.maps[name].label].append(name)
    others = [f"{listed(names)} from {label}" for label, names in by_label.items()]
    return f"Ground: {'; '.join([site_model.ground.label, *others])}."


def of_grid(grid: Grid) -> str:
    name = grid.crs.name if grid.crs.name != "unknown" else "a local equal-area projection"
    return f"Grid: {grid.shape[1]:,} x {grid.shape[0]:,} cells of {grid.cell_text}, {name}."


def limits_of_hazard(
    request: HazardRequest, sources: Sequence[Source], site_model: SiteModel, sites: SiteSummary
) -> list[str]:
    """Return what a reader of the probabilities at these sites must know."""
    found, start = limits_of_faults(sources), request.config.window.start
    if of_usgs := usgs_model.limits_of(request, sources, sites):
        found = [*of_usgs, *limits_of_faults([s for s in sources if not s.rupture_set])]
    found += usgs_model.gaps_of(request, sources, sites)
    if request.fractiles and any(gmms.added_uncertainty for gmms in request.gmms.trees.values()):
        found.append(
            "Fractiles span only the choice of model and any logic tree of the faults. The added "
            "uncertainty is inside each model, so the real spread is much wider."
        )
    is_timed = any(s.occurrence.is_time_dependent for s in sources)
    if is_timed and start < (values.year("today") or 0) - 1:
        found.append(
            f"{PAST_WINDOW}, in {math.floor(start)}; for the years to come, give --start today."
        )
    models = (m for gmms in request.gmms.trees.values() for m in gmms.weighted_models("pgv"))
    lacking = [model.name for model in models if "pgv" not in model.measures]
    if lacking and any(level.intensity is not None for level in request.levels):
        found.append(
            f"Intensity is found from PGA for every source, since gmm {lacking[0]} gives no PGV. "
            "The chances can differ greatly from those of PGV, which is the usual measure."
        )
    if request.config.truncation == 0:
        found.append("Median motions ignore scatter, and understate the chance of strong shaking.")
    return [
        *found,
        *limits_of_background(sources, sites.lonlat),
        *limits_of_shaking(request.layers, request.gmms, site_model),
    ]


def limits_of_faults(sources: Sequence[Source]) -> list[str]:
    return models.limits_of(s.bundled for s in sources)


def limits_of_forecast(sources: Sequence[Source], has_place: bool) -> list[str]:
    found = limits_of_faults([s for s in sources if not s.rupture_set])
    if any(s.rupture_set and s.bundled for s in sources):
        found.append("The long-term rates of the 2023 USGS sources, whenever a fault last broke.")
        if not has_place:
            is_whole = {s.bundled for s in sources} >= set(LAYERS)
            lacks = "" if is_whole else ", and lacks Cascadia and the stable interior"
            found.append(
                f"All is for every source listed, over a wide region{lacks}; give --place or "
                "--bounds for one place."
            )
    return found


def limits_of_shaking(
    layers: Sequence[str], gmms: GmmsByRegion, site_model: SiteModel
) -> list[str]:
    """Return the limits of any result of a ground-motion model."""
    found = [limit for output in outputs_named(layers) for limit in output.limits(site_model)]
    takes_factors = "amplification" in gmms.site_properties
    if takes_factors and any(unit.amplification > 1 for unit in site_model.ground.units):
        found.append(_LOW_STRAIN)
    return [*found, *limits_of_ground(site_model.ground)]


def limits_of_ground(ground: GroundMap, remedy: str = REAL_VS30) -> list[str]:
    """Return the limits of any result at all."""
    if ground.is_sketch or ground.is_rock:
        return [SKETCH if ground.is_sketch else ON_ROCK, remedy, NOT_FOR_DESIGN]
    if ground.credit:
        return [f"The ground is from {ground.credit}.", NOT_FOR_DESIGN]
    return [NOT_FOR_DESIGN]


def limits_of_background(sources: Sequence[Source], places: LonLat) -> list[str]:
    """Area sources and grids stand for unmapped faults, but only where they lie."""
    if usgs_model.are_all(sources):
        return []  # the national model has a background wherever it serves
    lon, lat = places
    within = np.zeros(len(lon), bool)
    zones = {s.geometry for s in sources if s.is_off_faults}
    for zone in zones:
        outline = earth.along_geodesics(zone)
        within |= shapely.intersects_xy(outline, earth.beside(lon, outline.centroid.x), lat)
    if within.all():
        return []
    if within.any():
        return ["Earthquakes off these faults are left out, except within the area sources."]
    if zones:
        return [
            "Nearby earthquakes off these faults are left out. The area sources do not cover this "
            "place."
        ]
    return ["Earthquakes off these faults are left out."]
