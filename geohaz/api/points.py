"""The public functions that give the hazard at sites."""

from __future__ import annotations

from dataclasses import replace
from typing import Unpack

import geopandas as gpd
import pandas as pd

from geohaz.api.keywords import SiteKeywords, with_options
from geohaz.errors import quietly
from geohaz.explain import unused_options
from geohaz.inputs.types import Faults, Options, Places
from geohaz.messages.notes import taking_notes
from geohaz.messages.progress import Meter, Progress
from geohaz.request.resolve import hazard_request
from geohaz.runs.at_sites import SiteInputs, hazard_of, shares_of, with_caveats


@with_options
def hazard_at(
    points: Places | None = None,
    faults: Faults | None = None,
    *,
    progress: Progress | None = None,
    **options: Unpack[SiteKeywords],
) -> gpd.GeoDataFrame:
    """Find the chance of shaking or of damage at your own sites.

    The sites may have a column `vs30`, or a column `unit` of geologic units. Its values are then
    used in place of the keywords `vs30` and `geology`.

    Args:
        points: The sites: a GeoDataFrame, a table with `lon` and `lat`, a path, (lon, lat) pairs in
            degrees, a dict from names to such pairs, or a town's name. Default: the job's sites, if
            `preset` is an OpenQuake job.
        faults: A GeoDataFrame, a path, the name of a bundled layer, or a list of these. Default:
            the preset's.
        progress: A function that geohaz calls as the work goes on, as `progress(stage, done,
            total)`. Default: none.

    Returns:
        The sites' table, with a column for each layer. Its `attrs` hold the layers' `units`
        and the `caveats`.

    Example:
        >>> city = {"Oakland": (-122.25, 37.8)}
        >>> table = geohaz.hazard_at(city, preset="usgs2023", return_period=475)
        >>> table[["name", "pga_475yr"]].round(2)
              name  pga_475yr
        0  Oakland        0.6
    """
    given: Options = {"faults": faults, **options}
    with taking_notes() as notes:
        inputs = SiteInputs.read(points, given, notes).announced()
        table, _ = hazard_of(inputs, Meter(progress))
    return with_caveats(table, inputs.limits, notes)


@with_options
def disaggregate(
    points: Places | None = None,
    faults: Faults | None = None,
    *,
    progress: Progress | None = None,
    **options: Unpack[SiteKeywords],
) -> pd.DataFrame:
    """Find which earthquakes make up the hazard at each site, for each level of shaking.

    Args:
        points: The sites: a GeoDataFrame, a table with `lon` and `lat`, a path, (lon, lat) pairs in
            degrees, a dict from names to such pairs, or a town's name. Default: the job's sites, if
            `preset` is an OpenQuake job.
        faults: A GeoDataFrame, a path, the name of a bundled layer, or a list of these. Default:
            the preset's.
        progress: A function that geohaz calls as the work goes on, as `progress(stage, done,
            total)`. Default: none.

    Returns:
        A table of `site`, `level`, `fault`, `mag`, `distance_km`, `epsilon` and `share`. Each row
        is for one fault, in one bin of magnitude, distance and epsilon. The shares for one site and
        one level sum to 1. For each site and level, `attrs["means"]` has the `measure`, the
        `return_period` in years, and the mean `mag`, `distance_km` and `epsilon`.

    Example:
        >>> shares = geohaz.disaggregate([(-122.27, 37.8)], "ncep1996", exceed="0.4g")
        >>> shares.groupby("fault")["share"].sum().idxmax()
        'Hayward, north'
    """
    given: Options = {"faults": faults, **options}
    with taking_notes() as notes:
        inputs = SiteInputs.read(points, given, notes).announced()
        unused_options.warn_of_unused(
            inputs.settings, unused_options.in_disaggregation(inputs.settings)
        )
        imts = inputs.settings.imt if inputs.settings.return_period else []
        at_levels = replace(inputs.settings, curves=False, imt=imts, uhs=False)
        with quietly():
            request = hazard_request(at_levels, inputs.sources)
        return with_caveats(shares_of(inputs, request, Meter(progress)), inputs.limits, notes)
