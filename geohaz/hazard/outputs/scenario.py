"""Maps of one earthquake: a scenario's shaking, and the 1906-scale intensity."""

from collections.abc import Iterator, Sequence

import numpy as np

from geohaz.gmm.levels import name_of, title_of
from geohaz.gmm.mercalli import GRADES, mercalli
from geohaz.hazard.one_rupture import OneRupture
from geohaz.hazard.outputs.base import Found, Output
from geohaz.messages.prose import with_article
from geohaz.results.layer import Layer
from geohaz.ruptures.base import slices
from geohaz.sites.collection import SiteCollection
from geohaz.sites.maps.base import intensity_increment
from geohaz.sites.params import SiteParams
from geohaz.sources.discretisation import origin_of
from geohaz.sources.kinds.fault import Fault, whole_faults
from geohaz.sources.source import Source

_MERCALLI = ("III or less", *(f"{grade.numeral} {grade.word}" for grade in GRADES[3:]))
_OF_STATISTIC = {
    "median": "The median is the middle estimate. Each place has an even chance of shaking harder.",
    "p84": "One place in six would shake harder than its 84th percentile.",
}
_GRADES = ("E weak", "D strong", "C very strong", "B violent", "A very violent")


class Scenario(Output):
    """Median and 84th-percentile motion and Mercalli intensity, when a fault breaks end to end."""

    def __init__(self, rupture: OneRupture, imts: Sequence[str]) -> None:
        self.rupture, self.imts, event = rupture, list(imts), rupture.words
        self.felt = "pgv" if rupture.gmms.predicts("pgv") else "pga"
        words = {"median": "Median", "p84": "84th-percentile"}
        self.layers = [
            Layer.of_motion(
                f"{imt}_{key}",
                f"{word} shaking ({title_of(imt)}) in {event}",
                imt,
                f"a {name_of(imt)} of {{}} ({word.lower()}) in {event}",
                strong=key == "p84",
            )
            for imt in imts
            for key, word in words.items()
        ] + [
            Layer(
                f"mmi_{key}",
                f"{word} Modified Mercalli intensity in {event}",
                "MMI",
                (3.5, 4.5, 5.5, 6.5, 7.5, 8.5, 9.5),
                _MERCALLI,
                saying=f"{with_article(word.lower())} intensity of {{}} in {event}",
                detail=f"Intensity grades shaking by its effects. {_OF_STATISTIC[key]}",
                is_shown_first=key == "median",
            )
            for key, word in words.items()
        ]

    def evaluate(self, sites: SiteCollection, known: np.ndarray) -> Iterator[Found]:
        ln = {}
        for imt in {*self.imts, self.felt}:
            mean, sigma = self.rupture.gmms.blend(imt, self.rupture.motions(imt, sites))
            ln[imt] = np.vstack([mean, mean + sigma])
        motions = [np.exp(ln[imt]) for imt in self.imts]
        yield slice(None), np.vstack([*motions, mercalli(self.felt, ln[self.felt])])


class Intensity(Output):
    """The greatest 1906 San Francisco intensity from any of the faults, held to 0-4.

    Borcherdt, Gibbs and Lajoie (1975). Grades E to A are the nearest whole number.
    """

    layers = [
        Layer(
            "intensity",
            "Maximum intensity, 1906 San Francisco scale",
            "grade",
            (0.5, 1.5, 2.5, 3.5),
            _GRADES,
            saying="shaking of grade {} in its worst earthquake",
            detail="The grades run from E to A, by the damage that was seen in 1906.",
        )
    ]

    def __init__(self, faults: Sequence[Source]) -> None:
        lines = [Fault(s.name, s.line, s.mag, s.recur_yr, dip=90.0) for s in faults]
        self.origin = origin_of([line.geometry for line in lines])
        self.rupture = whole_faults(list(enumerate(lines)), self.origin, all_distances=False)

    def has_data(self, site: SiteParams) -> np.ndarray:
        return ~np.isnan(intensity_increment(site))

    def distance_km(self, xyz: np.ndarray) -> np.ndarray:
        each = (
            self.rupture.take(one).horizontal_km(xyz)[0] for one in slices(len(self.rupture), 1)
        )
        least = next(each)
        for away in each:
            least = np.minimum(least, away)
        return least

    @staticmethod
    def at(km: np.ndarray, increment: np.ndarray) -> np.ndarray:
        return np.clip(2.69 - 1.90 * np.log10(np.maximum(km, 1e-3)) + increment, 0, 4)

    def evaluate(self, sites: SiteCollection, known: np.ndarray) -> Iterator[Found]:
        yield (
            slice(None),
            self.at(self.distance_km(sites.xyz), intensity_increment(sites.params))[None],
        )
