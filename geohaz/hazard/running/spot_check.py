"""The last guard on the short cuts: a few of a run's own values, against the exact sum."""

import numpy as np

from geohaz.errors import log, warn
from geohaz.hazard.calculation import Calculation
from geohaz.hazard.route import NONE, Route, Shortcut
from geohaz.sites.collection import SiteCollection

_BOUND = 0.01
_MOST_SITES = 12
_PAIRS = 600_000  # a large model has fewer sites checked, so that the check stays quick


def sites_to_check(calculation: Calculation) -> int:
    analysis = calculation.analysis
    if analysis is None or Shortcut.INTERPOLATION not in analysis.route.shortcuts:
        return 0
    return int(np.clip(_PAIRS // max(analysis.model.pairs_per_site, 1), 1, _MOST_SITES))


def picks_among(values: np.ndarray, count: int) -> np.ndarray:
    """Return the site of the greatest of some values, and others that are spread by their rank."""
    known = np.flatnonzero(~np.isnan(values))
    ranked = known[np.argsort(-values[known], kind="stable")]
    ranks = (np.arange(count) / count * len(ranked)).astype(int)
    return ranked[np.unique(ranks)] if len(ranked) else ranked


def check(calculation: Calculation, sites: SiteCollection, values: np.ndarray) -> None:
    """Warn if the values (layers, sites) that a run found are further off than is promised.

    A national grid has millions of ruptures at each site, so the check bins its epicentres too.
    """
    analysis = calculation.analysis
    assert analysis is not None
    is_large = analysis.model.pairs_per_site > _PAIRS
    route = Route("exact", Shortcut.DISTANCE_BINS if is_large else NONE, "this is the spot check")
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
