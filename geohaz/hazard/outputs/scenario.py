"""Maps of one earthquake: a scenario's shaking, and the 1906-scale intensity."""

from collections.abc import Iterator, Sequence

import numpy as np

from geohaz.errors import GeohazError
from geohaz.gmm.levels import name_of, title_of
from geohaz.gmm.mercalli import GRADES, mercalli
from geohaz.gmm.records import taken
from geohaz.gmm.tree import GmmTree
from geohaz.hazard.outputs.at_levels import Found, Output
from geohaz.messages.prose import with_article
from geohaz.results.layer import Layer
from geohaz.ruptures.base import slices
from geohaz.ruptures.curved import CurvedRuptures
from geohaz.ruptures.faults import FaultRuptures
from geohaz.sites.collection import SiteCollection
from geohaz.sites.maps.base import SiteClasses, intensity_increment
from geohaz.sources.discretisation import Discretisation, origin_of
from geohaz.sources.kinds.fault import Fault, whole_faults
from geohaz.sources.source import Source

_MERCALLI = ("III or less", *(f"{grade.numeral} {grade.word}" for grade in GRADES[3:]))
_OF_STATISTIC = {
    "median": "Half of all places would shake harder than their median.",
    "p84": "One place in six would shake harder than its 84th percentile.",
}
_GRADES = ("E weak", "D strong", "C very strong", "B violent", "A very violent")


def _whole(fault: Fault, has_epicentre: bool) -> tuple[FaultRuptures | CurvedRuptures, np.ndarray]:
    """Its rupture from end to end, and the origin of its positions."""
    steps = Discretisation(origin_of([fault.geometry]), True, True, step_km=1, mag_step=1)
    rupture = next(fault.largest([(0, fault)], steps))
    assert isinstance(rupture, FaultRuptures | CurvedRuptures)
    return rupture.with_epicentres() if has_epicentre else rupture, steps.origin


class Scenario(Output):
    """Median and 84th-percentile motion and Mercalli intensity, when a fault breaks end to end."""

    def __init__(self, fault: Fault, gmms: GmmTree, imts: Sequence[str]) -> None:
        self.gmms, self.imts = gmms, list(imts)
        self.rupture, self.origin = _whole(fault, gmms.uses_hypocentre)
        self.felt = "pgv" if gmms.predicts("pgv") else "pga"
        self.measures = {*imts, self.felt}
        self.event = event = f"a magnitude {fault.mag:.1f} earthquake on {fault.name}"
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
            )
            for key, word in words.items()
        ]

    def __call__(self, sites: SiteCollection) -> Iterator[Found]:
        quake, distance = (
            taken(self.rupture.quake, np.s_[:, None]),
            self.rupture.distances(sites.xyz),
        )
        ln = {}
        for imt in self.measures:
            mean, sigma = self.gmms.blend(imt, quake, distance, sites.soil)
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

    def __init__(self, faults: Sequence[Source], legend: SiteClasses) -> None:
        lines = [Fault(s.name, s.line, s.mag, s.recur_yr, dip=90.0) for s in faults]
        self.origin = origin_of([line.geometry for line in lines])
        self.rupture = whole_faults(list(enumerate(lines)), self.origin, all_distances=False)
        self.increments = increments(legend)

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

    def __call__(self, sites: SiteCollection) -> Iterator[Found]:
        yield slice(None), self.at(self.distance_km(sites.xyz), self.increments[sites.ground])[None]


def increments(legend: SiteClasses) -> np.ndarray:
    """Each unit's published increment, or the one that follows from its amplification."""
    found = np.array([(unit.increment, unit.amplification) for unit in legend.units]).reshape(-1, 2)
    found = np.where(np.isnan(found[:, 0]), intensity_increment(found[:, 1]), found[:, 0])
    if not len(found) or np.isnan(found).any():
        raise GeohazError(
            "intensity needs geologic units or amplifications, not Vs30: give --geology, and an "
            "amplification for each unit of your own"
        )
    return found
