"""The chance of damage to a building, and its loss, as a screening.

At a PGA of a, a building reaches the damage state k with the chance

    Phi(ln(a / median_k) / beta)

That chance is averaged over each earthquake's scatter, and earthquakes combine as they do for
exceedance. With N_k the expected number of times that the state is reached, and c_k its cost,

    loss ratio = the sum of N_k (c_k - c_(k-1))

Every curve has the same beta, so the sums depend on a building only through its medians. For many
kinds of building, the sums are taken at a ladder of medians, and each site interpolates its own. A
sum is so smooth in ln median that the result stays within 1 % of the exact one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geohaz.errors import warn
from geohaz.gmm.levels import Level
from geohaz.gmm.predict import Motion
from geohaz.hazard.analysis import Analysis
from geohaz.hazard.logic_tree import weighted
from geohaz.hazard.one_rupture import OneRupture
from geohaz.hazard.outputs.base import Found, Output, with_fractiles
from geohaz.hazard.responses import Response, flattened
from geohaz.hazard.route import Shortcut
from geohaz.hazard.tolerance import Tolerance
from geohaz.kernel import fragility
from geohaz.messages.prose import continued, with_article
from geohaz.results.layer import OF_VALUE, Layer
from geohaz.sites.buildings import (
    BETA,
    BUILDING,
    CLASS_LAYER,
    DAMAGE_LIMITS,
    LAYER_OF_STATE,
    LOSS_LAYER,
    OCCUPANCY,
    RANKED_STATE,
    STATES,
    VALUE,
    buildings,
    costs_of,
)
from geohaz.sites.collection import SiteCollection, SiteSummary
from geohaz.sites.model import SiteModel
from geohaz.sites.params import SiteParams

_LADDER_STEP = 0.4  # at most, in ln median
_LOWER_FLOOR = 0.1  # of the usual one, since rare complete damage still weighs on the loss
_CHANCE_BREAKS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6)
_ANNUAL_BREAKS = (0.0001, 0.0003, 0.001, 0.003, 0.01)
_LOSS_BREAKS = (0.01, 0.03, 0.1, 0.3, 0.6)


@dataclass(frozen=True)
class Fragility(Response):
    """The chance of reaching damage states that have these medians."""

    ln_medians: np.ndarray
    truncation: float

    imt = "pga"

    def __len__(self) -> int:
        return len(self.ln_medians)

    def __call__(self, motion: Motion, mag: np.ndarray, site: SiteParams) -> np.ndarray:
        mean, sigma, shape = flattened(motion)
        out = np.empty((len(self), len(mean)), np.float32)
        chances = fragility.tabulated(self.truncation, BETA)
        fragility.look_up(mean, sigma, self.ln_medians.astype(np.float32), chances, out)
        return out.reshape(len(self), *shape)


class Damage(Output):
    """A site whose building is not known is no data.

    Sites from a table have an occupancy, if only an unknown one. They get a layer that names the
    building which they were taken to be.
    """

    names = ("damage",)
    measures = (Fragility.imt,)
    site_properties = (BUILDING,)
    has_fractiles = True

    def __init__(self, sites: SiteSummary) -> None:
        numbers = np.unique(sites.classes[BUILDING])
        self.buildings = [buildings()[int(n)] for n in numbers if n >= 0] or buildings()[:1]
        self.ln_medians = np.log([one.medians_g for one in buildings()])
        self.ln_levels = np.unique(np.log([one.medians_g for one in self.buildings]))
        self.has_values = VALUE in sites.classes.columns
        self.is_table = OCCUPANCY in sites.classes.columns

    @classmethod
    def of(cls, analysis: Analysis, levels: Sequence[Level]) -> list[Output]:
        return [_InWindow(analysis)]

    @classmethod
    def of_scenario(cls, rupture: OneRupture, sites: SiteSummary) -> list[Output]:
        return [_InScenario(rupture, sites)]

    @classmethod
    def limits(cls, site_model: SiteModel) -> list[str]:
        return list(DAMAGE_LIMITS)

    def has_data(self, site: SiteParams) -> np.ndarray:
        return site.has_ground & ~np.isnan(site[BUILDING])

    def _numbers(self, site: SiteParams) -> np.ndarray:
        """A site with no building may be summed for another output. It borrows one meanwhile."""
        return np.nan_to_num(site[BUILDING], nan=self.buildings[0].number).astype(int)

    def _at_own_medians(self, sums: np.ndarray, site: SiteParams) -> np.ndarray:
        """Return each site's (groups, sites, models, states), from sums at all the medians."""
        return _taken(sums, self.ln_levels.searchsorted(self.ln_medians[self._numbers(site)]))

    def _of_losses(self, counts: np.ndarray, site: SiteParams) -> list[np.ndarray]:
        """Return the layers after the chances, from how often each (site, state) is reached."""
        numbers = self._numbers(site)
        steps = np.diff(costs_of(numbers, site[OCCUPANCY]), axis=1, prepend=0)
        rows = [(counts * steps).sum(axis=1)]
        if self.has_values:
            rows.append(rows[0] * site[VALUE])
        if self.is_table:
            rows.append(np.broadcast_to(numbers + 1, len(counts)))
        return rows

    @property
    def _for_what(self) -> str:
        """The end of a title, if all the sites have one kind of building."""
        return f", for {with_article(self.buildings[0].words)}" if len(self.buildings) == 1 else ""

    def _layers_of_chances(self, when: str) -> list[Layer]:
        layers = []
        for number, (state, looks) in enumerate(STATES.items()):
            damage = f"{state} damage" if number == len(STATES) - 1 else f"{state} damage or worse"
            median_g = self.buildings[0].medians_g[number]
            layers.append(
                Layer(
                    LAYER_OF_STATE[state],
                    f"Chance of {damage} in {when}{self._for_what} (a screening)",
                    "probability",
                    _CHANCE_BREAKS,
                    saying=f"a {{}} chance of {damage} in {when}{self._for_what}",
                    effect=f"What {state} damage would mean: {continued(looks)}.",
                    level=f"{median_g:g}g",  # the sources of this shaking are the ones named
                    is_shown_first=state == RANKED_STATE,
                )
            )
        return layers

    def _layers_of_losses(self, ratio: Layer, money: Layer) -> list[Layer]:
        layers = [ratio]
        if self.has_values:
            layers.append(money)
        if self.is_table:
            names = [str(one) for one in buildings()]
            layers.append(Layer.of_names(CLASS_LAYER, "Type and code level", names))
        return layers


class _InWindow(Damage):
    """The annual loss is the mean over the window, so it counts when a fault last broke."""

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis.sites)
        request, groups = analysis.request, analysis.source_model.by_branch
        self.tree, self.fractiles = analysis.source_model.logic_tree("pga"), request.fractiles
        self.years = years = request.config.window.years
        if request.config.truncation == 0:
            warn(
                "this model uses only median shaking, as in 1992, so its chances of damage can be "
                "far too high or too low. For real buildings, give --preset usgs2023"
            )
        first, last = self.ln_levels[[0, -1]]
        ladder = np.linspace(first, last, max(math.ceil((last - first) / _LADDER_STEP) + 1, 4))
        may_interpolate = Shortcut.CURVES in analysis.route.shortcuts
        self.has_ladder = may_interpolate and len(ladder) < len(self.ln_levels)
        if self.has_ladder:
            self.ln_levels = ladder
        groups = replace(groups, floor=groups.floor * _LOWER_FLOOR)
        response = Fragility(self.ln_levels, request.config.truncation)
        self.integrand = analysis.integrand([response], groups)
        self.tolerance = Tolerance(None if self.fractiles else self.tree.weights, groups.floor)
        chances = self._layers_of_chances(f"{years:,g} {'year' if years == 1 else 'years'}")
        ratio = Layer(
            "annual_loss_ratio",
            f"Average yearly cost of damage{self._for_what} (a screening)",
            f"{OF_VALUE} a year",
            _ANNUAL_BREAKS,
            saying=f"repair costs of {{}} on average{self._for_what}",
        )
        money = Layer(LOSS_LAYER, "Average yearly cost of damage (a screening)", "a year", ())
        self.layers = with_fractiles(chances, self.fractiles) + self._layers_of_losses(ratio, money)

    def from_sums(self, sums: np.ndarray, site: SiteParams) -> np.ndarray:
        own = self._on_ladder(sums, site) if self.has_ladder else self._at_own_medians(sums, site)
        chances = [self.tree.probability(own, fractile).T for fractile in (None, *self.fractiles)]
        counts = weighted(own, self.tree.weights[:, None].astype(own.dtype)).sum(axis=0)
        return np.vstack([*chances, *self._of_losses(counts / self.years, site)])

    def _on_ladder(self, sums: np.ndarray, site: SiteParams) -> np.ndarray:
        """Interpolate ln sum to each site's medians, by the cubic through four of the ladder's."""
        lowest, second = self.ln_levels[:2]
        place = (self.ln_medians[self._numbers(site)] - lowest) / (second - lowest)
        first = np.clip(place.astype(int) - 1, 0, len(self.ln_levels) - 4)
        least = 1e-6 * self.tolerance.floor
        ln_sums, total = np.log(np.maximum(sums, 0) + least), np.zeros(())
        for node in range(4):
            others = (n for n in range(4) if n != node)
            weight = math.prod((place - first - n) / (node - n) for n in others)
            total = total + np.asarray(weight)[:, None] * _taken(ln_sums, first + node)
        return np.maximum(np.exp(total) - least, 0)

    def evaluate(self, sites: SiteCollection, known: np.ndarray) -> Iterator[Found]:
        """All that is left is the loss of a building with no value, which stays no data."""
        yield slice(None), known

    def error(self, values: np.ndarray, exact: np.ndarray) -> np.ndarray:
        floors = [1 if layer.is_chance else 1 / self.years for layer in self.layers]
        return np.abs(values - exact) / np.maximum(exact, self.tolerance.floor * np.c_[floors])


class _InScenario(Damage):
    def __init__(self, rupture: OneRupture, sites: SiteSummary) -> None:
        super().__init__(sites)
        self.rupture, event = rupture, rupture.words
        ratio = Layer(
            "loss_ratio",
            f"Expected cost of damage in {event}{self._for_what} (a screening)",
            OF_VALUE,
            _LOSS_BREAKS,
            saying=f"expected repair costs of {{}} in {event}{self._for_what}",
        )
        money = Layer("loss", f"Expected cost of damage in {event} (a screening)", "", ())
        self.layers = self._layers_of_chances(event) + self._layers_of_losses(ratio, money)

    def evaluate(self, sites: SiteCollection, known: np.ndarray) -> Iterator[Found]:
        every = self.rupture.chances(Fragility(self.ln_levels, self.rupture.truncation), sites)
        chances = self._at_own_medians(every.T[None, :, None], sites.params)[0, :, 0]
        yield slice(None), np.vstack([chances.T, *self._of_losses(chances, sites.params)])


def _taken(sums: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Pick from sums (groups, sites, models, levels), by an index (sites or 1, states)."""
    if len(index) == 1:
        return sums[..., index[0]]
    return np.take_along_axis(sums, index[None, :, None], axis=3)
