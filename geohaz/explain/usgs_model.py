"""Whether a run reproduces the USGS's 2023 model, and what must then be said of it."""

from collections.abc import Sequence

import numpy as np

from geohaz.errors import some, warn
from geohaz.gmm.levels import period_s, title_of
from geohaz.gmm.tectonics import ACTIVE
from geohaz.hazard.request import HazardRequest
from geohaz.io.read import presets
from geohaz.request.settings import Settings
from geohaz.sites.collection import SiteSummary
from geohaz.sources.source import Source

# The verification page holds this to what it measures.
AGREEMENT_PERCENT = 6
REPRODUCTION = (
    "A reproduction of the USGS 2023 national model, not the official map. For PGA up to 1 g on "
    f"rock, its faults and its grid are each within {AGREEMENT_PERCENT} % of the official annual "
    "rates at the three cities checked. Design values come from the USGS and the building code."
)
CHANGED = (
    "The USGS's conventions, with other sources or settings than its own: not the official model. "
    "Design values come from the USGS and the building code."
)

_BASINS_FROM_S, _DEPTHS = 1.0, ("z1_km", "z25_km")


def limit_of(request: HazardRequest, sources: Sequence[Source], sites: SiteSummary) -> str | None:
    """Return what stands in for the national sources' own limit, under the USGS's conventions."""
    if not any(s.bundled and s.rupture_set for s in sources):
        return None
    config, crustal = request.config, request.gmms.trees[ACTIVE]
    if not crustal.added_uncertainty and not config.usgs_grid:
        return None
    _warn_of_basins(request, sites)
    official = Settings.parse(presets.read_preset("usgs2023"))
    is_same = config.usgs_grid and config.truncation == official.truncation
    is_same = is_same and not config.mean_of_rates and crustal == official.gmms_for([ACTIVE]).first
    return REPRODUCTION if is_same and _are_all(sources, official.faults) else CHANGED


def _are_all(sources: Sequence[Source], layers: Sequence[object]) -> bool:
    """Whether these are the bundled layers, with no row added or dropped."""
    rupture_sets = {s.rupture_set for s in sources if s.rupture_set}
    has_every_row = len(sources) == sum(rupture_set.rows for rupture_set in rupture_sets)
    return has_every_row and {s.bundled for s in sources} == set(layers)


def _warn_of_basins(request: HazardRequest, sites: SiteSummary) -> None:
    if all(name in sites.varying or not np.isnan(sites.classes[name]).any() for name in _DEPTHS):
        return
    imts = sorted(request.measures, key=period_s)
    if long := [title_of(imt) for imt in imts if period_s(imt) >= _BASINS_FROM_S]:
        warn(
            "the USGS's basin depths are missing: at 1 s and longer it raises the shaking in deep "
            f"basins such as Los Angeles, the Bay Area and the Great Valley, so {some(long)} may "
            "be too low there. If you know the depths, give --z1-km and --z25-km"
        )
