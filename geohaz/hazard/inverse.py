"""The motion that has a given return period: the root of a hazard curve."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geohaz.hazard.engine import Engine, Model, Motions
from geohaz.hazard.layers import Layer
from geohaz.hazard.outputs import statistic, with_fractiles
from geohaz.hazard.sums import Summer
from geohaz.hazard.tables import place_on, vs30_ladder
from geohaz.kernel.exceed import add_exceedance, normal_tail
from geohaz.motion.levels import title_of
from geohaz.sites.batch import Sites
from geohaz.sites.ground import Legend, Unit

_LN_RANGE = (-28.0, 12.0)  # no motion on Earth lies outside, in g or cm/s
_HALVINGS = 21
_RUNG = math.log(1.25)
_LADDER = (0.2, 0.002)  # the step in ln Vs30, and the error in ln motion that halves it
_DOUBT = 0.008  # in ln motion, between two interpolations of a curve


class ReturnMotion:
    """The level whose probability in the window is 1 - exp(-years / return period).

    It is zero where all earthquakes together are rarer than that. A map interpolates a curve at
    fixed levels, and bisects the full sum, as points always do, where the curve leaves any doubt.
    """

    rock = False

    def __init__(self, model: Model, engine: Engine, imt: str, legend: Legend | None) -> None:
        settings = model.settings
        self.engine, self.imt, self.tree, self.credit = engine, imt, model.tree, model.by_branch
        self.counts = np.array([settings.years / period for period in settings.return_period])
        self.fractiles = settings.fractiles
        layers = [
            Layer.of_motion(
                f"{imt}_{period:.10g}yr",
                f"{title_of(imt)} with a return period of {period:.10g} years",
                imt,
            )
            for period in settings.return_period
        ]
        self.layers = with_fractiles(layers, self.fractiles)
        self.summer = self.ladder = None
        if legend is not None and engine.interpolates:
            if not legend.units:  # motion, unlike probability, is nearly linear in ln Vs30
                self.ladder = vs30_ladder(engine.mixture, {imt}, legend, *_LADDER)
                legend = replace(legend, units=tuple(Unit("", vs30) for vs30 in self.ladder))
            self.legend = legend
            least = 0.2 if imt == "pgv" else 0.002
            self.rungs = math.log(least) + _RUNG * np.arange(38)
            levels = [(imt, math.exp(x)) for x in (_LN_RANGE[0], *self.rungs)]
            credit = replace(self.credit, floor=self.counts.min(), saturation=4 * self.counts.max())
            self.summer = Summer(engine, levels, credit, legend)

    def __call__(self, sites: Sites) -> np.ndarray:
        if self.summer is None:
            return self._bisect(sites)
        if self.ladder is None:
            out = self._from_curves(sites)
        else:
            below, share = place_on(self.ladder, sites.ground)
            low, high = (
                self._from_curves(replace(sites, legend=self.legend, values=below + step))
                for step in (0, 1)
            )
            out = low ** (1 - share) * high**share
            out[np.isnan(low + high)] = np.nan
        doubtful = np.flatnonzero(np.isnan(out).any(axis=0))
        out[:, doubtful] = self._bisect(sites.take(doubtful))
        return out

    def _from_curves(self, sites: Sites) -> np.ndarray:
        assert self.summer is not None
        out = np.empty((len(self.layers), len(sites)))
        for index, sums in self.summer(sites):
            chance = statistic(sums, self.tree, self.engine.mixture, None)
            curve = -np.log1p(-np.minimum(chance, 1 - 1e-7))
            out[:, index] = [self._interpolate(curve, count) for count in self.counts]
        return out

    def _interpolate(self, curve: np.ndarray, count: float) -> np.ndarray:
        """From expected counts (sites, 1 + rungs), the first of any motion. NaN if in doubt."""
        above = (curve[:, 1:] >= count).sum(axis=1)
        first = np.clip(above - 2, 0, len(self.rungs) - 4)
        near = np.take_along_axis(curve, 1 + first[:, None] + np.arange(4), axis=1)
        with np.errstate(all="ignore"):
            y = np.log(near.T / count, dtype=float)
            slope = 1 / np.diff(y, axis=0)  # Newton's divided differences of rung on ln count
            bend = np.diff(slope, axis=0) / (y[2:] - y[:-2])
            left, right = 1 - slope[1] * y[1] + bend * y[1] * y[2]
            sure = (np.abs(left - right) * _RUNG < _DOUBT) & (slope[1] > -1 / (0.7 * _RUNG))
            sure &= (first == above - 2) & np.isfinite(y[3]) & (count < 3)
            motion = np.exp(self.rungs[first] + _RUNG * (left + right) / 2)
        return np.where(curve[:, 0] < 0.98 * count, 0, np.where(sure, motion, np.nan))

    def _bisect(self, sites: Sites) -> np.ndarray:
        out = np.empty((len(self.layers), len(sites)))
        models = len(self.engine.mixture.models)
        size = self.credit.slots * models * len(self.counts)
        for index, some, engine in self.engine.batches(sites, size):
            motions = list(
                engine.motions(engine.pairs(some.xyz), [self.imt], self.credit, some.soil)
            )
            roots = [self._root(motions, len(some), q) for q in (None, *self.fractiles)]
            out[:, index] = np.hstack(roots).T
        return out

    def _root(self, motions: Sequence[Motions], sites: int, fractile: float | None) -> np.ndarray:
        mixture, tail = self.engine.mixture, normal_tail(self.engine.truncation)
        target = -np.expm1(-self.counts)

        def reached(ln_levels: np.ndarray) -> np.ndarray:
            sums = np.zeros((len(mixture.models), self.credit.slots, *ln_levels.shape))
            for m, _, mean, sigma, weight, slot in motions:
                add_exceedance(mean, sigma, weight, slot, ln_levels, tail, sums[m])
            return statistic(sums.transpose(1, 2, 0, 3), self.tree, mixture, fractile) >= target

        low = np.full((sites, len(target)), _LN_RANGE[0])
        possible = reached(low)
        for count, step in enumerate(np.ptp(_LN_RANGE) * 0.5 ** np.arange(1, _HALVINGS + 1)):
            if count == 6:  # by now most ruptures are known to fall short of every root
                least = np.where(possible, low, np.inf).min(axis=1)
                motions = [_reaching(part, least, tail[0]) for part in motions]
            low = np.where(reached(low + step), low + step, low)
        return np.where(possible, np.exp(low), 0)


def _reaching(motions: Motions, ln_levels: np.ndarray, cut: float) -> Motions:
    """Without the ruptures that cannot reach any site's level."""
    rows = (motions.mean + cut * motions.sigma + 1e-4 >= ln_levels).any(axis=1)
    return Motions(motions.model, motions.imt, *(array[rows] for array in motions[2:]))
