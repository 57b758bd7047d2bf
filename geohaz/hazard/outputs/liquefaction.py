"""The chance that the ground liquefies, by the method of Hazus.

For one earthquake, on ground that can liquefy,

    q = min(1, clip(slope x PGA + intercept, 0, 1) / (Km Kw))
    Km = 0.0027 M^3 - 0.0267 M^2 - 0.2055 M + 2.9188
    Kw = 0.022 d + 0.93, for a water table d feet down

That is a ramp in PGA, whose mean over the scatter has a closed form. Earthquakes combine as they do
for exceedance. The class's share of ground that can liquefy belongs to the place, so it multiplies
the result once, and not each earthquake's.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from geohaz.gmm.predict import Motion
from geohaz.gmm.records import taken
from geohaz.hazard.exact import Integrand
from geohaz.hazard.integral import HazardIntegral, may_average
from geohaz.hazard.model import HazardModel
from geohaz.hazard.outputs.at_levels import Found, Output, with_fractiles
from geohaz.hazard.outputs.scenario import Scenario
from geohaz.hazard.shortcuts.quadrature import mean_of_ramps
from geohaz.hazard.shortcuts.tolerance import OfProbability
from geohaz.hazard.source_model import SourceModel
from geohaz.kernel.liquefaction import mean_q
from geohaz.kernel.sums import WIDEST, normal_tail
from geohaz.request.settings import Settings
from geohaz.results.layer import Layer
from geohaz.sites.collection import SiteCollection, SiteSummary
from geohaz.sites.susceptibility import CLASSES, NONE, VERY_HIGH

NAME = "probability_liquefaction"

_FOOT_M = 0.3048
_MEDIANS_ONLY = 0.01  # sigmas
_FAINT_KINK = 3.0  # sigmas
_WIDEST_CUT = 6.0  # sigmas; what lies beyond is below 1e-9
_SLACK = 1.5  # a ramp is smoother in Vs30 than a step is
_BREAKS = (0.01, 0.02, 0.05, 0.1, 0.15, 0.2)
_SHARES = np.array([one.share for one in CLASSES], np.float32)


@dataclass(frozen=True)
class Liquefies:
    """A `Response`: the mean of q for each of some classes."""

    classes: tuple[int, ...]
    water_table_m: float
    truncation: float

    imt = "pga"

    @classmethod
    def of(cls, present: Sequence[int], settings: Settings) -> Self:
        classes = tuple(sorted(set(present) - {NONE})) or (VERY_HIGH,)
        return cls(classes, settings.water_table_m, settings.truncation)

    def __len__(self) -> int:
        return len(self.classes)

    @cached_property
    def _ramps(self) -> np.ndarray:
        """The PGA at which each class begins to liquefy, and its slope."""
        chosen = [CLASSES[number] for number in self.classes]
        return np.array(
            [[-c.intercept / c.slope for c in chosen], [c.slope for c in chosen]], np.float32
        )

    def __call__(self, motion: Motion, mag: np.ndarray) -> np.ndarray:
        mean, sigma, factor = self._by_pair(motion, mag)
        starts, slopes = self._ramps
        if self.truncation < _MEDIANS_ONLY:
            ramps = slopes[:, None, None] * (np.exp(mean) - starts[:, None, None])
            out = np.minimum(np.clip(ramps, 0, 1) / factor, 1)
        else:
            cut = np.float32(min(self.truncation, _WIDEST_CUT))
            out = mean_q(mean, sigma, factor, starts, slopes, cut, normal_tail(WIDEST))
        return out.reshape(len(self), *motion.mean.shape)

    def _by_pair(self, motion: Motion, mag: np.ndarray) -> tuple[np.ndarray, ...]:
        """The mean and sigma (grounds, pairs), and each pair's Km Kw."""
        mags = _of_pairs(mag, motion)
        of_mag = ((0.0027 * mags - 0.0267) * mags - 0.2055) * mags + 2.9188
        factor = of_mag * np.float32(0.022 * self.water_table_m / _FOOT_M + 0.93)
        mean, sigma = (np.ascontiguousarray(a, np.float32).reshape(-1, len(factor)) for a in motion)
        return mean, sigma, factor

    def of_sites(self, chances: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """From the chances (sites, self.classes) to each site's own, times its share."""
        column = np.minimum(np.searchsorted(self.classes, classes), len(self) - 1)
        return chances[np.arange(len(chances)), column] * _SHARES[classes]


class RoughlyLiquefies(Liquefies):
    """The same by the short cut of `quadrature`, which takes in any added uncertainty."""

    def with_shift(self, motion: Motion, mag: np.ndarray, shift: np.ndarray | None) -> np.ndarray:
        mean, sigma, factor = self._by_pair(motion, mag)
        starts, slopes = self._ramps[:, :, None, None]
        ramps = starts, starts + np.minimum(factor, 1) / slopes, slopes / factor
        shift = None if shift is None else _of_pairs(shift, motion)
        out = mean_of_ramps(mean, sigma, shift, ramps, self.truncation)
        return out.reshape(len(self), *motion.mean.shape)


def _has_smooth_curves(model: SourceModel) -> bool:
    """One earthquake's curve has a kink where its scatter is cut. Many together have none."""
    return model.settings.truncation >= _FAINT_KINK and any(s.rupture_set for s in model.sources)


def _of_pairs(values: np.ndarray, motion: Motion) -> np.ndarray:
    return np.broadcast_to(values, motion.mean.shape[-2:]).astype(np.float32).ravel()


class Liquefaction(Output):
    """The chance in the window. Ground with no class is no data."""

    has_error = True

    def __init__(self, model: SourceModel, engine: HazardModel, survey: SiteSummary) -> None:
        settings, self.branches = model.settings, model.branches
        is_averaged = may_average(engine, survey, [Liquefies.imt])
        kind = RoughlyLiquefies if is_averaged and _has_smooth_curves(model) else Liquefies
        self.response = kind.of(survey.classes, settings)
        self.statistics = [None, *settings.fractiles]
        slots = replace(model.by_branch, floor=model.by_branch.floor / _SHARES.max())
        weights = None if settings.fractiles else self.branches.weights
        self.summer = HazardIntegral(
            engine,
            Integrand((self.response,), slots, engine.models.most),
            survey,
            OfProbability(weights, slots.floor, branches=self.branches, slack=_SLACK),
        )
        self.shares_work = bool(self.summer.shared)
        window = f"{settings.years:,g} {'year' if settings.years == 1 else 'years'}"
        self.layers = with_fractiles([_layer(window)], settings.fractiles)
        self.floor = model.by_branch.floor

    def exactly(self) -> Output:
        exact, rough = copy(self), self.response
        closed_form = Liquefies(rough.classes, rough.water_table_m, rough.truncation)
        question = replace(self.summer.question, responses=(closed_form,))
        exact.summer = HazardIntegral(
            replace(self.summer.engine, exact=True), question, self.summer.survey
        )
        return exact

    def __call__(self, sites: SiteCollection) -> Iterator[Found]:
        assert sites.susceptibility is not None
        can_liquefy = sites.susceptibility > NONE
        others, chosen = np.flatnonzero(~can_liquefy), np.flatnonzero(can_liquefy)
        yield others, np.tile(sites.susceptibility[others], (len(self.layers), 1))  # 0, or NaN
        for index, sums in self.summer(sites.take(chosen)) if len(chosen) else ():
            classes = sites.susceptibility[chosen[index]].astype(int)
            each = (self.branches.probability(sums, fractile) for fractile in self.statistics)
            yield chosen[index], np.array([self.response.of_sites(one, classes) for one in each])


class ScenarioLiquefaction(Output):
    """The chance in one earthquake."""

    def __init__(self, shaking: Scenario, settings: Settings) -> None:
        self.shaking, self.response = shaking, Liquefies.of(range(len(CLASSES)), settings)
        self.layers = [_layer(shaking.event)]

    def __call__(self, sites: SiteCollection) -> Iterator[Found]:
        assert sites.susceptibility is not None
        rupture, gmms = self.shaking.rupture, self.shaking.gmms
        quake = taken(rupture.quake, np.s_[:, None])
        motions = gmms.motions("pga", quake, rupture.distances(sites.xyz), sites.soil)
        chances = np.average([self.response(m, quake.mag)[:, 0] for m in motions], 0, gmms.weights)
        found = self.response.of_sites(chances.T, np.nan_to_num(sites.susceptibility).astype(int))
        yield slice(None), np.where(np.isnan(sites.susceptibility), np.nan, found)[None]


def _layer(when: str) -> Layer:
    return Layer(
        NAME,
        f"Chance of liquefaction in {when}",
        "probability",
        _BREAKS,
        saying=f"a {{}} chance of liquefaction in {when}",
        detail="At most a quarter of any ground is taken to be able to liquefy, so the chance "
        "never passes 25%.",
        effect="Liquefaction turns wet, loose ground to slurry, which tilts buildings and breaks "
        "pipes and roads.",
        level="0.2g",  # about where susceptible ground gives way: its sources are the ones named
    )
