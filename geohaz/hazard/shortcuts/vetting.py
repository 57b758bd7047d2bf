"""Whether the short cuts are safe for models that are not built in. Not a short cut itself.

Tables and bins blur a step in distance, so a model that has one gets the exact sum. So does a model
that cannot give every distance within the cut-off, because a table holds them all. Steps in
magnitude, depth or dip do no harm: `scales` never averages these for such a model.

The choice depends on the models and the sources alone, and never on the map.
"""

from collections.abc import Iterable

import numpy as np

from geohaz.gmm.records import beside_vertical, taken
from geohaz.gmm.tree import GmmTree

_SPACING, _FLAT_KM = 0.005, 2.0  # trials are this share of (distance + _FLAT_KM) apart
_PEAK_KM = 0.25  # nearer than this, a model may climb without limit
_STEP = 0.02  # in ln motion; a smooth model's slope changes far less between two trials


def reason_for_exact(gmms: GmmTree, imts: Iterable[str]) -> str | None:
    """Return why these models need the exact sum, or None if they do not."""
    if (own := gmms.trials.own) is None:
        return None
    count = np.log1p(gmms.cutoff.km / _FLAT_KM) / _SPACING
    km = np.geomspace(_FLAT_KM, gmms.cutoff.km + _FLAT_KM, int(count) + 3) - _FLAT_KM
    km = np.clip(km, 0, gmms.cutoff.km).astype(np.float32)
    quake = taken(own, np.s_[:, None])
    for imt in imts:
        try:
            with np.errstate(all="ignore"):
                distances = beside_vertical(quake, km[None])
                motions = gmms.motions(imt, quake, distances, gmms.trials.rock)
        except Exception as error:  # it is the user's code, which the exact sum may never so call
            return f"gmm {gmms} fails at some distance within its cut-off ({error})"
        for values in (array for mean, sigma in motions for array in (mean, 2 * sigma)):
            bends = np.abs(np.diff(values, 2, axis=1)).max(axis=0)
            bends[km[1:-1] < _PEAK_KM] = 0
            if bends.max() > _STEP:
                return f"gmm {gmms} has a step near {km[bends.argmax() + 1]:.3g} km"
    return None
