"""Which earthquakes make up the hazard at a site."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from geohaz.gmm.levels import Level
from geohaz.gmm.tree import GmmTree
from geohaz.hazard.analysis import Analysis
from geohaz.hazard.integral import HazardIntegral
from geohaz.hazard.outputs.return_motion import ReturnMotion
from geohaz.hazard.request import HazardRequest
from geohaz.hazard.responses import Exceedance, exceedance_of
from geohaz.hazard.route import FEWER_PAIRS, choose_route
from geohaz.hazard.source_model import SourceModel
from geohaz.hazard.terms import Term
from geohaz.ruptures.base import PAIRS_AT_ONCE, Pairs
from geohaz.sites.collection import Patch, PointSites, SiteCollection
from geohaz.sites.maps.base import Unit
from geohaz.sources.source import Source

MAG_BIN, EPSILON_BIN = 0.25, 1.0
DISTANCE_EDGES = np.array([0, 5, 10, 15, 20, 30, 40, 50, 75, 100, 150, 200, 300, 500, 1e4])
_PAIRS_IN_A_LOT = 500_000
COLUMNS = ["fault", "mag", "distance_km", "epsilon", "share"]


class Disaggregation:
    """Splits the hazard at the levels of a request, and at the motions of its return periods."""

    def __init__(
        self,
        request: HazardRequest,
        sources: Sequence[Source],
        points: PointSites,
        units: Sequence[Unit],
    ) -> None:
        request = replace(request, fractiles=())
        analysis = Analysis.of(request, sources, points.summary, units)
        # Each point is a sum by itself, so its route is that of a run at one site.
        alone = replace(points.summary, lonlat=(points.lonlat[0][:1], points.lonlat[1][:1]))
        route = choose_route(analysis.model, request.config, request.measures, alone.count)
        self.analysis = analysis = replace(analysis, sites=alone, route=route)
        self.points, self.motions = points, [ReturnMotion(analysis, imt) for imt in request.imts]
        levels = (Level(imt, 1) for imt in request.measures)
        responses = exceedance_of(levels, request.config.truncation)
        integrand = analysis.integrand(responses, analysis.source_model.by_branch)
        shortcuts = route.shortcuts & FEWER_PAIRS
        self.integral = HazardIntegral(analysis.model, [integrand], alone, shortcuts)

    def at(self, number: int) -> Iterator[tuple[Level, float, pd.DataFrame]]:
        """Yield each level at one of the points, with its return period in years and its table."""
        request, index = self.analysis.request, np.array([number])
        patch = Patch.about_one(index, self.points.lonlat)
        site = self.points.collection(index, self.analysis.model.origin, patch)
        has_ground = bool(site.params.has_ground[0])
        levels = [(level, math.nan) for level in request.levels if level.rock or has_ground]
        for motion in self.motions if has_ground else ():
            ((_, found),) = motion.bisected(site)
            for value, period in zip(found[:, 0], request.return_periods):
                levels += [(Level(motion.imt, float(value)), period)] if value > 0 else []
        (batch,) = self.integral.batches(site, 1)
        terms = [replace(term, ruptures=term.ruptures.with_plain_rates()) for term in batch.terms]
        for level, period in levels:
            here = replace(site, params=request.rock) if level.rock else site
            table, count = _table(self.analysis.source_model, terms, here, level)
            if math.isnan(period) and count:
                period = request.config.window.years / count
            yield level, period, table


class _Shares(NamedTuple):
    """The pairs that can reach the level by one model, with their shares of the hazard."""

    name: np.ndarray
    mag: np.ndarray
    distance: np.ndarray
    epsilon: np.ndarray
    share: np.ndarray


def _shares(
    model: SourceModel, terms: Sequence[Term], site: SiteCollection, level: Level
) -> Iterator[_Shares]:
    ln_level, factor = np.log([level.value]), model.effective_years * model.branch_weight
    exceedance = Exceedance(level.imt, ln_level, model.config.truncation)
    yield _Shares(*np.empty((5, 0)))
    for gmms, (quake, distances, rate, row, clusters) in _pairs(terms, site):
        km = distances.rjb if gmms.uses_only_rjb else distances.rrup
        for gmm, weight in gmms.weighted_models(level.imt).items():
            branches = gmms.branches(gmm, level.imt, quake, distances, site.params)
            chance = exceedance.over_branches(branches, quake.mag, site.params, clusters)[0]
            mean, sigma = branches.central()
            epsilon = (ln_level - mean) / np.maximum(sigma, 1e-9)
            share = weight * rate * factor[row] * chance
            columns = np.broadcast_arrays(model.name_index[row], quake.mag, km, epsilon, share)
            yield _Shares(*(column[share > 0] for column in columns))


def _pairs(terms: Sequence[Term], site: SiteCollection) -> Iterator[tuple[GmmTree, Pairs]]:
    """Small sets of pairs are joined, because each call of a model costs as much as thousands."""
    for gmms, these in groupby(terms, lambda term: term.gmms):
        waiting: list[Pairs] = []
        for pairs in (pairs for term in these for pairs in term.every_pair(site.xyz)):
            if pairs.clusters is not None:
                yield gmms, pairs
                continue
            waiting.append(pairs)
            if sum(len(one.rate) for one in waiting) >= PAIRS_AT_ONCE / 2:
                yield gmms, Pairs.at_one_site(waiting)
                waiting = []
        if waiting:
            yield gmms, Pairs.at_one_site(waiting)


def _table(
    model: SourceModel, terms: Sequence[Term], site: SiteCollection, level: Level
) -> tuple[pd.DataFrame, float]:
    """Return the shares of the expected number of exceedances by fault and bin, and that number.

    A row gives the weighted mean magnitude, distance and epsilon within its bin. Epsilon is the
    number of sigmas by which the level lies above the rupture's median. Distance is Rjb if the
    models use nothing else, and Rrup otherwise.
    """
    binned = [_binned(shares) for shares in _in_lots(_shares(model, terms, site, level))]
    table = pd.concat(binned).groupby(level=[0, 1, 2, 3]).sum()
    count = float(table["share"].sum())
    table[COLUMNS[1:4]] = table[COLUMNS[1:4]].div(table["share"], axis=0)
    table["share"] /= count
    table["fault"] = [model.names[key[0]] for key in table.index]
    table = table[COLUMNS].sort_values("share", ascending=False, kind="stable")
    return table.reset_index(drop=True), count


def _in_lots(every: Iterator[_Shares]) -> Iterator[_Shares]:
    """Join small sets of pairs, because pandas takes a millisecond to bin even one pair."""
    lot: list[_Shares] = []
    for shares in every:
        if sum(len(one.share) for one in lot) > _PAIRS_IN_A_LOT:
            yield _Shares(*map(np.concatenate, zip(*lot)))
            lot = []
        lot.append(shares)
    yield _Shares(*map(np.concatenate, zip(*lot)))


def _binned(shares: _Shares) -> pd.DataFrame:
    """Sum some pairs by fault and bin, so that a large model's pairs are never all held at once."""
    name, mag, distance, epsilon, share = shares
    bins = [
        name.astype(int),
        np.floor(mag / MAG_BIN + 1e-4),
        DISTANCE_EDGES.searchsorted(distance, side="right"),
        np.floor(np.clip(epsilon, -3, 3) / EPSILON_BIN),
    ]
    weighted = dict(zip(COLUMNS[1:], (mag * share, distance * share, epsilon * share, share)))
    return pd.DataFrame(weighted).groupby(bins).sum()
