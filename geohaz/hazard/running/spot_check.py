"""The last guard on the short cuts: a few of a run's own values, against the exact sum."""

from dataclasses import replace

import numpy as np

from geohaz.errors import log, warn
from geohaz.geo import earth
from geohaz.hazard.calculation import Calculation
from geohaz.hazard.route import NONE, Route, Shortcut
from geohaz.sites.collection import PointSites, SiteCollection

_BOUND = 0.01
_MOST_SITES = 12
_PAIRS = 600_000  # a large model has fewer sites checked, so that the check stays quick


def sites_to_check(calculation: Calculation) -> int:
    """A large model at a few sites is not checked, because the check would double its time."""
    analysis = calculation.analysis
    if analysis is None or Shortcut.INTERPOLATION not in analysis.route.shortcuts:
        return 0
    if analysis.model.pairs_per_site > _PAIRS:
        return 1 if analysis.sites.count > _MOST_SITES else 0
    return min(_PAIRS // max(analysis.model.pairs_per_site, 1), _MOST_SITES)


def picks_among(values: np.ndarray, count: int) -> np.ndarray:
    """Return the site of the greatest of some values, and others that are spread by their rank."""
    known = np.flatnonzero(~np.isnan(values))
    ranked = known[np.argsort(-values[known], kind="stable")]
    ranks = (np.arange(count) / count * len(ranked)).astype(int)
    return ranked[np.unique(ranks)] if len(ranked) else ranked


def check(calculation: Calculation, sites: SiteCollection, values: np.ndarray) -> None:
    """Warn if the values (layers, sites) that a run found are further off than is promised.

    A wide area source has millions of ruptures at each site. So a large model is checked at one
    site, and the check takes the short cuts that bin its epicentres too.
    """
    analysis = calculation.analysis
    assert analysis is not None
    route = Route("exact", NONE, "this is the spot check")
    if analysis.model.pairs_per_site > _PAIRS:
        shortcuts = Shortcut.DISTANCE_BINS | Shortcut.POLAR_BINS
        if analysis.model.oriented_pairs > _PAIRS:
            shortcuts |= Shortcut.POLAR_TABLES | Shortcut.CURVES
            lonlat = earth.to_lonlat(sites.xyz.T + analysis.model.origin)
            analysis = replace(analysis, sites=PointSites.of(lonlat, sites.params).summary)
        route = route._replace(shortcuts=shortcuts)
    exact = Calculation.on_route(analysis, route).at_points(sites)
    errors = [
        (float(error), layer.name)
        for output, fast, true in zip(
            calculation.outputs, *map(calculation.rows_of, (values, exact))
        )
        if output.is_checked
        for layer, error in zip(output.layers, np.nan_to_num(output.error(fast, true)).max(axis=1))
    ]
    error, name = max(errors, default=(0.0, ""))
    log.debug("In a spot check, the short cuts were within %.2g of the exact sum.", error)
    if error > _BOUND:
        warn(
            f"the short cuts are meant to stay within {_BOUND:.0%} of the exact sum, but a spot "
            f"check found {name} {error:.1%} off, and other places may be further off. Run it "
            "again with --exact"
        )
