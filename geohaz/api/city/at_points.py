"""Results at a few points of a city, from the inputs of the city's map."""

import pandas as pd

from geohaz.errors import quietly
from geohaz.geo.earth import LonLat
from geohaz.hazard.analysis import Analysis
from geohaz.hazard.calculation import Calculation
from geohaz.hazard.request import HazardRequest
from geohaz.hazard.running.points import run_points
from geohaz.runs.at_sites import as_columns
from geohaz.runs.map_inputs import MapInputs
from geohaz.sites.collection import PointSites
from geohaz.sites.params import SiteParams


def values_at(
    inputs: MapInputs, request: HazardRequest, places: LonLat, given: SiteParams
) -> pd.DataFrame:
    """Return a row for each place, and a column for each layer of the request.

    The places have the map's site properties, apart from those that are `given`. The map's own run
    has already warned of its inputs, so this function gives no warning again.
    """
    with quietly():
        points = PointSites.of(places, inputs.site_model.at(places) | given)
        calculation = Calculation.of(Analysis.of(request, inputs.sources, points.summary))
    values = run_points(calculation, points, inputs.settings.threads)
    return pd.DataFrame(as_columns(calculation.layers, values))
