"""Whether a run reproduces the USGS's 2023 model, and what must then be said of it."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from geohaz.errors import some, warn
from geohaz.geo import earth
from geohaz.gmm.levels import period_s, title_of
from geohaz.gmm.tectonics import ACTIVE
from geohaz.gmm.tree import GmmTree
from geohaz.hazard.request import HazardRequest
from geohaz.io.read import presets
from geohaz.io.read.faults.models import WESTERN
from geohaz.io.read.nshm.model import EAST, FETCH, LAYERS, fetched, fetched_layer
from geohaz.request.settings import Settings
from geohaz.sites.collection import SiteSummary
from geohaz.sources.source import Source

# The verification page holds this to what it measures.
PGA_PERCENT = 3
_DESIGN = "Design values come from the USGS and the building code."
REPRODUCTION = (
    "A reproduction of the USGS 2023 national model, not the official map. Its 475-year and "
    f"2,475-year PGA on rock are within {PGA_PERCENT} % of the official values at the places "
    "checked. PGV, intensity, spectral accelerations and soil were not checked against official "
    f"values. {_DESIGN}"
)
CHANGED = (
    "The USGS's conventions, with other sources or settings than its own: not the official model. "
    + _DESIGN
)
ONLY_THE_WEST = (
    "This run had only the model's western crust. The Cascadia subduction zone, the stable crust "
    "and the basins are missing."
)
HALF_THE_HAZARD = (
    "East of 114 W, a place that is far from a mapped fault may therefore get only half of its "
    "true hazard."
)
NO_SITE_DATA = (
    "The fetched copy of the model has no site data, so the USGS's basin depths and the sediment "
    "of the coastal plain are missing."
)
ON_THE_PLAIN = (
    "On the Atlantic and Gulf coastal plain, PGA may therefore be about 15 % too high, and shaking "
    "at long periods too low."
)
SOFT_IN_THE_EAST = (
    "In the eastern models, very soft soil weakens strong, short shaking, so its PGA and intensity "
    "may be no higher than those on rock. Such soil is not safer: it shakes tall buildings harder, "
    "and it may liquefy."
)
_OF_A_SCENARIO = (
    "The rupture is one of many that the USGS 2023 model has for this fault. Its shaking was not "
    "checked against any official scenario."
)
GAPS = (ONLY_THE_WEST, HALF_THE_HAZARD, NO_SITE_DATA, ON_THE_PLAIN)  # none names an option

_BASINS_FROM_S, _DEPTHS = 1.0, ("z1_km", "z25_km")
_INTERIOR_LON, _EASTERN_LON = -114, -104
_VERY_SOFT_VS30 = 250
_COASTAL_PLAIN = shapely.box(-101, 24, -69, 42)  # it holds all of the plain, and much else


def limits_of(request: HazardRequest, sources: Sequence[Source], sites: SiteSummary) -> list[str]:
    """Return what stands in for the national sources' own limits, under the USGS's conventions."""
    layers = {s.bundled for s in sources if s.rupture_set}
    is_added = any(gmms.added_uncertainty for gmms in request.gmms.trees.values())
    if not (any(layers) and (is_added or request.config.usgs_grid)):
        return []
    limits = [REPRODUCTION if _is_official(request, sources) else CHANGED]
    if layers.isdisjoint(LAYERS) or not fetched().depths:
        _warn_of_basins(request, sites)
    return limits


def gaps_of(request: HazardRequest, sources: Sequence[Source], sites: SiteSummary) -> Iterator[str]:
    """Yield what the national model of this run lacks, or may have wrong, at these sites."""
    layers, (lon, lat) = {s.bundled for s in sources if s.rupture_set}, sites.lonlat
    lon = earth.beside(lon, 0)
    if layers.isdisjoint(LAYERS):
        if layers >= set(WESTERN):
            yield ONLY_THE_WEST
            if (lon > _INTERIOR_LON).any():
                yield HALF_THE_HAZARD
            yield f"`{FETCH}` fetches the rest."
        return
    if not fetched().depths:
        yield NO_SITE_DATA
        is_eastern = EAST in layers and shapely.intersects_xy(_COASTAL_PLAIN, lon, lat).any()
        if is_eastern and not _is_given("zsed_km", sites):
            yield from (ON_THE_PLAIN, "--zsed-km gives the sediment's thickness.")
    if EAST in layers and (lon > _EASTERN_LON).any() and sites.vs30_span[0] < _VERY_SOFT_VS30:
        yield SOFT_IN_THE_EAST
    longest = max(map(period_s, request.measures), default=0)
    for text, outline, from_s in fetched().doubts:
        is_here = shapely.intersects_xy(shapely.from_wkt(outline), lon, lat).any()
        if is_here and (from_s is None or longest >= from_s or "pgv" in request.measures):
            yield text


def limits_of_scenario(settings: Settings) -> list[str]:
    if not any(map(fetched_layer, settings.faults)):
        return []
    return [_OF_A_SCENARIO] if fetched().depths else [_OF_A_SCENARIO, NO_SITE_DATA]


def _is_official(request: HazardRequest, sources: Sequence[Source]) -> bool:
    """The first releases had `ngaw2` for active crust, which differs only in its basins."""
    config, official = request.config, Settings.parse(presets.read_preset("usgs2023"))
    if not (config.usgs_grid and config.truncation == official.truncation and are_all(sources)):
        return False
    for region, tree in official.gmms_for(request.gmms.trees).trees.items():
        given = request.gmms.trees[region]
        is_earlier = region == ACTIVE and given.models == GmmTree.parse("ngaw2").models
        is_earlier = is_earlier and len(set(given.weights)) == 1
        is_same = str(given) == str(tree) or is_earlier
        if not is_same or (given.cutoff, given.added_uncertainty) != (
            tree.cutoff,
            tree.added_uncertainty,
        ):
            return False
    return True


def are_all(sources: Sequence[Source]) -> bool:
    """Return whether these are the West or the whole model, with no row added or dropped."""
    rupture_sets = {s.rupture_set for s in sources if s.rupture_set}
    rows = Counter(s.bundled for s in sources)
    if len(sources) != sum(rupture_set.rows for rupture_set in rupture_sets):
        return False
    if rows.keys() == {*WESTERN, *LAYERS}:
        return sum(rows[layer] for layer in LAYERS) == len(fetched().parts)
    return rows.keys() == set(WESTERN)


def _is_given(name: str, sites: SiteSummary) -> bool:
    return name in sites.varying or not np.isnan(sites.classes[name]).any()


def _warn_of_basins(request: HazardRequest, sites: SiteSummary) -> None:
    is_eastern = (earth.beside(sites.lonlat[0], 0) > _EASTERN_LON).all()
    if is_eastern or all(_is_given(name, sites) for name in _DEPTHS):
        return
    imts = sorted(request.measures, key=period_s)
    if long := [title_of(imt) for imt in imts if period_s(imt) >= _BASINS_FROM_S]:
        warn(
            "the USGS's basin depths are missing. At periods of 1 s and longer, deep basins "
            f"raise the shaking. So {some(long)} may be too low in basins such as Los Angeles, "
            "the Bay Area, the Great Valley and Seattle. If you know the depths, give --z1-km "
            "and --z25-km"
        )
