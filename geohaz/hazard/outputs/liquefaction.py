"""The chance that the ground liquefies, by the method of Hazus.

For one earthquake, on ground that can liquefy,

    q = min(1, clip(slope x PGA + intercept, 0, 1) / (Km Kw))
    Km = 0.0027 M^3 - 0.0267 M^2 - 0.2055 M + 2.9188
    Kw = 0.022 d + 0.93, for a water table d feet down

That is a ramp in PGA, whose mean over the scatter has a closed form. Earthquakes combine as they do
for exceedance. The class's share of ground that can liquefy belongs to the place, so it multiplies
the result once, and not each earthquake's.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geohaz.errors import some
from geohaz.gmm.levels import Level
from geohaz.gmm.predict import Motion
from geohaz.hazard.analysis import Analysis
from geohaz.hazard.one_rupture import OneRupture
from geohaz.hazard.outputs.base import Found, Output, with_fractiles
from geohaz.hazard.responses import Response
from geohaz.hazard.tolerance import OfProbability
from geohaz.kernel.sums import WIDEST, mean_of_ramp, normal_tail
from geohaz.messages.caveats import SKETCH
from geohaz.results.layer import Layer
from geohaz.sites.collection import SiteCollection, SiteSummary
from geohaz.sites.model import SiteModel
from geohaz.sites.params import SiteParams
from geohaz.sites.susceptibility import CLASSES, NONE, VERY_LOW

LAYER = "probability_liquefaction"

_FOOT_M = 0.3048
_MEDIANS_ONLY = 0.01  # sigmas
_WIDEST_CUT = 6.0  # sigmas; what lies beyond is below 1e-9
_SLACK = 1.5  # a ramp is smoother in Vs30 than a step is
_BREAKS = (0.01, 0.02, 0.05, 0.1, 0.15, 0.2)
_SLOPES, _INTERCEPTS, _SHARES = np.array(
    [(one.slope, one.intercept, one.share) for one in CLASSES], np.float32
).T


def _classes(site: SiteParams) -> np.ndarray:
    return np.nan_to_num(site["susceptibility"], nan=NONE).astype(int)


@dataclass(frozen=True)
class Liquefies(Response):
    """The mean of q. Ground that cannot liquefy gets that of the lowest class, and no share."""

    truncation: float

    imt = "pga"
    reads_magnitude = True
    site_properties = ("susceptibility", "water_table_m")

    def __call__(self, motion: Motion, mag: np.ndarray, site: SiteParams) -> np.ndarray:
        of_mag = ((0.0027 * mag - 0.0267) * mag - 0.2055) * mag + 2.9188
        factor = of_mag * (0.022 * site["water_table_m"] / _FOOT_M + 0.93)
        classes = np.maximum(_classes(site), VERY_LOW)
        slope, start = _SLOPES[classes], -_INTERCEPTS[classes] / _SLOPES[classes]
        end = start + np.minimum(factor, 1) / slope
        if self.truncation < _MEDIANS_ONLY:
            on_ramp = np.clip(np.exp(motion.mean), start, end) - start
        else:
            arrays = np.broadcast_arrays(*motion, np.log(start), np.log(end))
            mean, sigma, low, high = (np.array(each, np.float32).ravel() for each in arrays)
            cut = np.float32(min(self.truncation, _WIDEST_CUT))
            on_ramp = mean_of_ramp(mean, sigma, low, high, cut, normal_tail(WIDEST)).reshape(
                arrays[0].shape
            )
        return (on_ramp * (slope / factor)).astype(np.float32, copy=False)[None]


class Liquefaction(Output):
    """The chance in the window. Ground that has no class is no data."""

    names = ("liquefaction",)
    measures = (Liquefies.imt,)
    site_properties = Liquefies.site_properties
    has_fractiles = True

    @classmethod
    def of(cls, analysis: Analysis, levels: Sequence[Level]) -> list[Output]:
        return [_InWindow(analysis)]

    @classmethod
    def of_scenario(cls, rupture: OneRupture, sites: SiteSummary) -> list[Output]:
        return [_InScenario(rupture)]

    @classmethod
    def limits(cls, site_model: SiteModel) -> list[str]:
        classes = site_model.map_of("susceptibility")
        source = f"susceptibility from {classes.label}"
        if classes is site_model.ground and classes.units and not classes.is_from_sites:
            source = f"the susceptibility that was given for each unit of {classes.label}"
        if any(unit.is_class_assumed for unit in classes.units):
            source = "susceptibility assumed from the geology"
            source += " (Qm very high, Qal moderate, QTs very low; TMzs, KJf and Kg none)"
            if classes.is_from_sites:
                source += ", unless a site gives its own,"
        method = (
            f"Liquefaction is by the Hazus method, with {source} and {water_words(site_model)}. "
            "It is a regional screening, which does not replace official hazard zones or a boring."
        )
        found = [method]
        lacking = [unit.name for unit in classes.units if math.isnan(unit.susceptibility)]
        if lacking and len(lacking) < len(classes.units):
            found.append(
                f"Liquefaction has no result on {some(lacking)}, because the table of units gives "
                "no susceptibility for that ground."
            )
        if classes.is_sketch and not site_model.ground.is_sketch:
            found.append(SKETCH)
        return found

    def has_data(self, site: SiteParams) -> np.ndarray:
        return site.has_ground & ~np.isnan(site["susceptibility"])

    def is_zero(self, site: SiteParams) -> np.ndarray:
        return site["susceptibility"] == NONE


class _InWindow(Liquefaction):
    def __init__(self, analysis: Analysis) -> None:
        request, groups = analysis.request, analysis.source_model.by_branch
        self.tree, self.fractiles = analysis.source_model.logic_tree("pga"), request.fractiles
        groups = replace(groups, floor=groups.floor / float(_SHARES.max()))
        self.integrand = analysis.integrand([Liquefies(request.config.truncation)], groups)
        self.tolerance = OfProbability.of(self.tree, self.fractiles, groups.floor, _SLACK)
        years = request.config.window.years
        layer = _layer(f"{years:,g} {'year' if years == 1 else 'years'}")
        self.layers = with_fractiles([layer], self.fractiles)

    def from_sums(self, sums: np.ndarray, site: SiteParams) -> np.ndarray:
        each = [self.tree.probability(sums, fractile)[:, 0] for fractile in (None, *self.fractiles)]
        return np.array(each) * _SHARES[_classes(site)]

    def error(self, values: np.ndarray, exact: np.ndarray) -> np.ndarray:
        return super().error(values / _SHARES.max(), exact / _SHARES.max())


class _InScenario(Liquefaction):
    def __init__(self, rupture: OneRupture) -> None:
        self.rupture, self.layers = rupture, [_layer(rupture.words)]

    def evaluate(self, sites: SiteCollection, known: np.ndarray) -> Iterator[Found]:
        chances = self.rupture.chances(Liquefies(self.rupture.truncation), sites)
        yield slice(None), chances * _SHARES[_classes(sites.params)]


def water_words(site_model: SiteModel) -> str:
    """Return a phrase such as "water 1.5 m down"."""
    usual = f"{site_model.everywhere['water_table_m'][0]:g} m down"
    source = site_model.map_of("water_table_m")
    if "water_table_m" in site_model.maps or "water_table_m" in source.classes.columns:
        return f"water at the depths in {source.label}, or else {usual}"
    return f"water {usual}"


def _layer(when: str) -> Layer:
    return Layer(
        LAYER,
        f"Chance of liquefaction in {when}",
        "probability",
        _BREAKS,
        saying=f"a {{}} chance of liquefaction in {when}",
        detail="At most a quarter of any ground is taken to be able to liquefy, so the chance "
        "never passes 25%.",
        effect="Liquefaction turns wet, loose ground to slurry, which tilts buildings and breaks "
        "pipes and roads.",
        level="0.2g",  # about where susceptible ground gives way: its sources are the ones named
        is_shown_first=True,
    )
