"""Which earthquakes make up the hazard at a site."""

import numpy as np
import pandas as pd

from geohaz.hazard.engine import Engine, Model
from geohaz.sites.batch import Sites

MAG_BIN, EPSILON_BIN = 0.25, 1.0
DISTANCE_EDGES = np.array([0, 5, 10, 15, 20, 30, 40, 50, 75, 100, 150, 200, 300, 500, 1e4])
COLUMNS = ["fault", "mag", "distance_km", "epsilon", "share"]


def disaggregate_site(
    model: Model, engine: Engine, site: Sites, imt: str, level: float
) -> pd.DataFrame:
    """Shares of the expected number of exceedances, by fault and by bin.

    A row gives the weighted mean magnitude, distance and epsilon within its bin. Epsilon is the
    number of sigmas by which the level lies above the rupture's median. Distance is Rjb if the
    models use nothing else, and Rrup otherwise.
    """
    from scipy.special import ndtr

    mixture, cut = engine.mixture, engine.truncation
    factor, parts = model.by_name.factor, []
    for _, one, local in engine.batches(site):
        for pairs in local.pairs(one.xyz):
            for weight, gmm in zip(mixture.weights, mixture.models):
                mean, sigma = mixture.predict(gmm, imt, pairs.quake, pairs.distance, one.soil)
                epsilon = (np.log(level) - mean.astype(float)) / np.maximum(sigma, 1e-9)
                if cut == 0:
                    chance = (epsilon <= 0).astype(float)
                else:
                    chance = np.clip((ndtr(-epsilon) - ndtr(-cut)) / (1 - 2 * ndtr(-cut)), 0, 1)
                share = weight * pairs.rate * factor[pairs.row] * chance
                columns = (
                    model.name_index[pairs.row],
                    pairs.quake[0],
                    pairs.distance[1],
                    epsilon,
                    share,
                )
                parts.append(np.array(np.broadcast_arrays(*columns))[:, share > 0])
    name, mag, distance, epsilon, share = np.hstack(parts or [np.empty((5, 0))])
    bins = [
        name.astype(int),
        np.floor(mag / MAG_BIN + 1e-4),
        DISTANCE_EDGES.searchsorted(distance, side="right"),
        np.floor(np.clip(epsilon, -3, 3) / EPSILON_BIN),
    ]
    weighted = dict(zip(COLUMNS[1:], (mag * share, distance * share, epsilon * share, share)))
    table = pd.DataFrame(weighted).groupby(bins).sum()
    table[COLUMNS[1:4]] = table[COLUMNS[1:4]].div(table["share"], axis=0)
    table["share"] /= table["share"].sum()
    table["fault"] = [model.names[key[0]] for key in table.index]
    return (
        table[COLUMNS].sort_values("share", ascending=False, kind="stable").reset_index(drop=True)
    )
