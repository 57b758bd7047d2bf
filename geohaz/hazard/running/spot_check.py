"""The last guard on the short cuts: a few of a run's own values, against the exact sum."""

from collections.abc import Iterable

import numpy as np

from geohaz.errors import log, warn
from geohaz.hazard.outputs.at_levels import Output
from geohaz.sites.collection import SiteCollection

_BOUND = 0.01
_MOST_SITES = 12
_PAIRS = 600_000  # a large model has fewer sites checked, so that the check stays quick


def sites_to_check(pairs_per_site: int) -> int:
    return int(np.clip(_PAIRS // max(pairs_per_site, 1), 1, _MOST_SITES))


def picks_among(values: np.ndarray, count: int) -> np.ndarray:
    """Return the site of the greatest of some values, and others that are spread by their rank."""
    known = np.flatnonzero(~np.isnan(values))
    ranked = known[np.argsort(-values[known], kind="stable")]
    ranks = (np.arange(count) / count * len(ranked)).astype(int)
    return ranked[np.unique(ranks)] if len(ranked) else ranked


def errors_of(output: Output, sites: SiteCollection, values: np.ndarray) -> np.ndarray:
    """Return the greatest error of each of an output's layers, given its values at some sites."""
    exact = np.full(values.shape, np.nan)
    for some, found in output.exactly()(sites):
        exact[:, some] = found
    return np.nan_to_num(output.error(values, exact)).max(axis=1)


def report(errors: Iterable[tuple[str, float]]) -> None:
    """Warn if any layer, given by its name, is further off than the short cuts promise."""
    name, error = max(errors, key=lambda pair: pair[1], default=("", 0.0))
    log.debug("In a spot check, the short cuts were within %.2g of the exact sum.", error)
    if error > _BOUND:
        warn(
            f"the short cuts are meant to stay within {_BOUND:.0%} of the exact sum, but a spot "
            f"check found {name} {error:.1%} off, and other places may be further off. Run it "
            "again with --exact"
        )
