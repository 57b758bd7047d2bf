"""Which earthquakes make up the hazard at a site."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geohaz.gmm.levels import Level
from geohaz.hazard.calculation import prepare, rock_of
from geohaz.hazard.exact import Integrand
from geohaz.hazard.integral import HazardIntegral
from geohaz.hazard.outputs.return_motion import ReturnMotion
from geohaz.hazard.request import HazardRequest
from geohaz.hazard.responses import Exceedance, exceedance_of, respond
from geohaz.hazard.running.points import PointSites
from geohaz.hazard.source_model import SourceModel
from geohaz.hazard.terms import Term
from geohaz.request.settings import Settings
from geohaz.sites.collection import Patch, SiteCollection, SiteSummary, positions
from geohaz.sites.maps.base import SiteClasses
from geohaz.sources.source import Source

MAG_BIN, EPSILON_BIN = 0.25, 1.0
DISTANCE_EDGES = np.array([0, 5, 10, 15, 20, 30, 40, 50, 75, 100, 150, 200, 300, 500, 1e4])
COLUMNS = ["fault", "mag", "distance_km", "epsilon", "share"]


class Disaggregation:
    """At the levels of a run, and at the motions of its return periods."""

    def __init__(
        self, sources: Sequence[Source], settings: Settings, legend: SiteClasses, points: PointSites
    ) -> None:
        wanted, self.points, self.rock = (
            HazardRequest.of(settings, sources),
            points,
            rock_of(settings),
        )
        self.model, engine = prepare(sources, settings, wanted, legend, points.survey)
        self.levels, self.origin, self.reach = wanted.levels, engine.origin, engine.reach
        alone = SiteSummary((points.lonlat[0][:1], points.lonlat[1][:1]), points.grounds)
        self.inverses = [ReturnMotion(self.model, engine, imt, alone) for imt in wanted.imts]
        responses = exceedance_of(
            (Level(imt, 1) for imt in sorted(wanted.measures)), engine.truncation
        )
        question = Integrand(responses, self.model.by_branch, engine.models.most)
        self.summer = HazardIntegral(engine, question, alone)

    def at(self, number: int) -> Iterator[tuple[Level, float, pd.DataFrame]]:
        """Each level at one of the points, with its return period in years and its table."""
        one = slice(number, number + 1)
        lonlat = self.points.lonlat[0][one], self.points.lonlat[1][one]
        square, place = Patch.about_one(np.zeros(1, int), lonlat).square(lonlat, self.origin)
        site = SiteCollection(
            positions(lonlat, self.origin),
            self.points.grounds,
            self.points.ground[one],
            square,
            place,
        )
        levels = [(level, math.nan) for level in self.levels if level.rock]
        if site.ground[0] >= 0:
            roots = (
                (each.imt, found[:, 0])
                for each in self.inverses
                for _, found in each.bisected(site)
            )
            levels = [(level, math.nan) for level in self.levels] + [
                (Level(imt, float(x)), period)
                for imt, xs in roots
                for x, period in zip(xs, self.model.settings.return_period)
                if x > 0
            ]
        (piece,) = self.summer.pieces(site, 1)
        for level, period in levels:
            on = site.all_on(self.rock) if level.rock else site
            table, count = _table(self.model, piece.terms, on, level)
            if math.isnan(period) and count:
                period = self.model.settings.years / count
            yield level, period, table


class _Shares(NamedTuple):
    """Of the pairs that can reach the level, by one model."""

    name: np.ndarray
    mag: np.ndarray
    distance: np.ndarray
    epsilon: np.ndarray
    share: np.ndarray


def _shares(
    model: SourceModel, terms: Sequence[Term], site: SiteCollection, level: Level
) -> Iterator[_Shares]:
    ln_level, factor = np.log([level.value]), model.factor * model.branch_weight
    exceedance = Exceedance(level.imt, ln_level, model.settings.truncation)
    yield _Shares(*np.empty((5, 0)))
    for term in terms:
        for quake, distances, rate, row in term.every_pair(site.xyz):
            km = distances.rjb if term.gmms.uses_only_rjb else distances.rrup
            motions = term.gmms.motions(level.imt, quake, distances, site.soil)
            shift = term.gmms.shift(quake, distances)
            for weight, motion in zip(term.gmms.weights, motions):
                epsilon = (ln_level - motion.mean) / np.maximum(motion.sigma, 1e-9)
                share = (
                    weight * rate * factor[row] * respond(exceedance, motion, quake.mag, shift)[0]
                )
                columns = np.broadcast_arrays(model.name_index[row], quake.mag, km, epsilon, share)
                yield _Shares(*(column[share > 0] for column in columns))


def _table(
    model: SourceModel, terms: Sequence[Term], site: SiteCollection, level: Level
) -> tuple[pd.DataFrame, float]:
    """Shares of the expected number of exceedances, by fault and by bin; and that number.

    A row gives the weighted mean magnitude, distance and epsilon within its bin. Epsilon is the
    number of sigmas by which the level lies above the rupture's median. Distance is Rjb if the
    models use nothing else, and Rrup otherwise.
    """
    name, mag, distance, epsilon, share = map(
        np.concatenate, zip(*_shares(model, terms, site, level))
    )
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
    table = table[COLUMNS].sort_values("share", ascending=False, kind="stable")
    return table.reset_index(drop=True), float(share.sum())
