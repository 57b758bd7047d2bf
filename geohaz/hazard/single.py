"""Maps of one earthquake: a scenario's shaking, and the 1906-scale intensity."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from geohaz.errors import GeohazError
from geohaz.hazard.layers import Layer
from geohaz.motion.levels import title_of
from geohaz.motion.mercalli import mercalli
from geohaz.motion.mixture import Mixture
from geohaz.sites.batch import Sites
from geohaz.sites.ground import Legend, intensity_increment
from geohaz.sources.build import Builder, origin_of
from geohaz.sources.ruptures import FaultRuptures
from geohaz.sources.source import Source, complete
from geohaz.sources.trace import Trace

_MERCALLI = ("III or less", "IV light", "V moderate", "VI strong", "VII very strong")
_MERCALLI_TOP = ("VIII severe", "IX violent", "X extreme")
_GRADES = ("E weak", "D strong", "C very strong", "B violent", "A very violent")


def as_fault(source: Source) -> Source:
    """A source as one plane. A fault system's parent takes its magnitude from its own area."""
    if source.kind == "fault":
        return source
    if source.kind != "system":
        raise GeohazError(
            f"'{source.name}' is not a fault but {source.kind} seismicity; pick a line"
        )
    model = source.model
    parent = model.parents.index(source.name)
    own = model.parent == parent
    rupture, involved = model.involvement
    own_ruptures = rupture[involved == parent]
    likeliest = own_ruptures[model.rate[own_ruptures].argmax()] if len(own_ruptures) else None
    given = {
        "name": source.name,
        "recur_yr": source.recur_yr,
        "dip": float(model.dip[own].mean()),
        "dip_dir": float(model.heading[own][own.sum() // 2]),
        "top_km": float(model.upper_km[own].mean()),
        "bottom_km": float(model.bottom_km[own].mean()),
        "rake": 180.0 if likeliest is None else float(model.quake[likeliest, 1]),
    }
    return complete(given, shapely.line_merge(shapely.multilinestrings(model.lines[own])))


def whole_faults(faults: Sequence[Source], rjb_only: bool) -> tuple[FaultRuptures, np.ndarray]:
    """One rupture for each fault, and the origin of their positions."""
    builder = Builder(origin_of(faults), rjb_only, True, lambda rake: rake)
    return builder.whole(list(enumerate(faults))), builder.origin


class Scenario:
    """Median and 84th-percentile motion and Mercalli intensity, when a fault breaks end to end."""

    rock = False

    def __init__(self, fault: Source, mixture: Mixture, imts: Sequence[str]) -> None:
        self.mixture, self.imts = mixture, list(imts)
        self.rupture, self.origin = whole_faults([fault], rjb_only=False)
        self.felt = "pgv" if mixture.predicts("pgv") else "pga"
        self.measures = {*imts, self.felt}
        event = f"M {fault.mag:.1f} on {fault.name}"
        words = {"median": "Median", "p84": "84th-percentile"}
        self.layers = [
            Layer.of_motion(f"{imt}_{key}", f"{word} {title_of(imt)}: {event}", imt, key == "p84")
            for imt in imts
            for key, word in words.items()
        ] + [
            Layer(
                f"mmi_{key}",
                f"{word} Modified Mercalli intensity: {event}",
                "MMI",
                (3.5, 4.5, 5.5, 6.5, 7.5, 8.5, 9.5),
                _MERCALLI + _MERCALLI_TOP,
            )
            for key, word in words.items()
        ]

    def __call__(self, sites: Sites) -> np.ndarray:
        quake, distance = self.rupture.quake.T[:, :, None], self.rupture.distances(sites.xyz)
        ln = {}
        for imt in self.measures:
            mean, sigma = self.mixture.blend(imt, quake, distance, sites.soil)
            ln[imt] = np.vstack([mean, mean + sigma])
        return np.vstack(
            [*(np.exp(ln[imt]) for imt in self.imts), mercalli(self.felt, ln[self.felt])]
        )


class Intensity:
    """The greatest 1906 San Francisco intensity from any of the faults, held to 0-4.

    Borcherdt, Gibbs and Lajoie (1975). Grades E to A are the nearest whole number.
    """

    rock = False
    layers = [
        Layer(
            "intensity",
            "Maximum intensity, 1906 San Francisco scale",
            "grade",
            (0.5, 1.5, 2.5, 3.5),
            _GRADES,
        )
    ]

    def __init__(self, faults: Sequence[Source], legend: Legend) -> None:
        lines = [replace(s, dip=90.0, trace=s.trace or Trace.of(s.geometry)) for s in faults]
        self.rupture, self.origin = whole_faults(lines, rjb_only=True)
        self.increments = increments(legend)

    def distance_km(self, xyz: np.ndarray) -> np.ndarray:
        each = (self.rupture.take([r]).distances(xyz)[0, 0] for r in range(len(self.rupture)))
        least = next(each)
        for away in each:
            least = np.minimum(least, away)
        return least

    @staticmethod
    def at(km: np.ndarray, increment: np.ndarray) -> np.ndarray:
        return np.clip(2.69 - 1.90 * np.log10(np.maximum(km, 1e-3)) + increment, 0, 4)

    def __call__(self, sites: Sites) -> np.ndarray:
        return self.at(self.distance_km(sites.xyz), self.increments[sites.ground.astype(int)])[None]


def increments(legend: Legend) -> np.ndarray:
    """Each unit's published increment, or the one that follows from its amplification."""
    found = np.array([(unit.increment, unit.amplification) for unit in legend.units]).reshape(-1, 2)
    found = np.where(np.isnan(found[:, 0]), intensity_increment(found[:, 1]), found[:, 0])
    if not len(found) or np.isnan(found).any():
        raise GeohazError(
            "intensity needs geologic units or amplifications, not Vs30: give --geology, and an "
            "amplification for each unit of your own"
        )
    return found
