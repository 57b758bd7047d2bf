"""The layers that come from median motions, with no regard to how often they happen."""

from collections.abc import Iterator, Sequence

import numpy as np

from geohaz.gmm.levels import Level, meaning_of, name_of, title_of
from geohaz.gmm.records import Distances, quake_of
from geohaz.gmm.tree import GmmTree
from geohaz.hazard.analysis import Analysis
from geohaz.hazard.outputs.base import Found, Output
from geohaz.results.layer import AMPLIFICATION_BREAKS, COUNT_BREAKS, Layer
from geohaz.ruptures.base import BoundingSphere, slices
from geohaz.sites.collection import SiteCollection
from geohaz.sites.maps.base import UNITS, Unit
from geohaz.sites.params import ROCK

_SITES_AT_ONCE = 4096
_COUNTS = ("0", "1 to 4", "5 to 8", "9 to 12", "13 to 16", "17 or more")
_WEAK = quake_of(mag=5, rake=0, dip=90, ztor=5, width=3, zhyp=6.5)
_AT_100_KM = Distances(*np.full((5, 1), 100, np.float32))


class Largest(Output):
    """How many sources can reach each level, and the greatest motion of any source.

    Both come from the median motion of each source's largest earthquake, at its nearest.
    """

    names = ("fault_count", "max_motion")
    has_scatter = is_checked = False
    is_at_levels = uses_levels = True

    @classmethod
    def of(cls, analysis: Analysis, levels: Sequence[Level]) -> list[Output]:
        return [cls(analysis, levels)]

    def __init__(self, analysis: Analysis, levels: Sequence[Level]) -> None:
        self.model = analysis.source_model.hazard_model(analysis.sites, only_largest=True)
        self.name_index, wanted = analysis.source_model.name_index, analysis.request.layers
        self.on_rock, self.rock = levels[0].rock, analysis.request.rock
        self.imts = list(dict.fromkeys(level.imt for level in levels))
        self.counted = levels if "fault_count" in wanted else []
        self.peaks = self.imts if "max_motion" in wanted else []
        suffix, words = ("_rock", " on rock") if self.on_rock else ("", "")
        self.layers = [
            Layer(
                f"fault_count_{at.name}",
                f"Number of faults that can bring {at.words}",
                "faults",
                COUNT_BREAKS,
                _COUNTS,
                saying=f"{{}} that can bring {at.words}",
            ).at(at)
            for at in self.counted
        ] + [
            Layer.of_motion(
                f"max_motion_{imt}{suffix}",
                f"Greatest median shaking from any one fault: {title_of(imt)}{words}",
                imt,
                f"a median {name_of(imt)}{words} of {{}} in its worst earthquake",
                strong=False,
            )
            for imt in self.peaks
        ]

    def evaluate(self, sites: SiteCollection, known: np.ndarray) -> Iterator[Found]:
        return ((some, self._at(sites.take(some))) for some in slices(len(sites), _SITES_AT_ONCE))

    def _at(self, sites: SiteCollection) -> np.ndarray:
        site = self.rock if self.on_rock else sites.params
        peak = {imt: np.full(len(sites), -np.inf, np.float32) for imt in self.imts}
        reached = np.zeros((len(self.counted), self.name_index.max() + 1, len(sites)), bool)
        for ruptures, gmms in self.model.within(BoundingSphere.about(sites.xyz)).parts:
            for pairs in ruptures.nearest_pairs(sites.xyz, gmms.cutoff.km):
                names = np.broadcast_to(self.name_index[pairs.row[:, 0]], len(pairs.rate))
                rate = gmms.cutoff.counted(pairs.rate, pairs.quake, pairs.distances)
                for imt in self.imts:
                    median = gmms.ln_median(imt, pairs.quake, pairs.distances, site)
                    median = np.where(rate > 0, median, -np.inf)
                    peak[imt] = np.maximum(peak[imt], median.max(axis=0))
                    for level, by_name in zip(self.counted, reached):
                        if level.imt == imt:
                            for name, is_above in zip(names, median >= np.log(level.value)):
                                by_name[name] |= is_above
        return np.vstack([reached.sum(axis=1), *(np.exp(peak[imt]) for imt in self.peaks)])


class Amplification(Output):
    """Weak motion on the site's ground, over that on rock. With jb88 it is the unit's factor."""

    names = ("amplification",)
    has_scatter = is_checked = False
    uses_levels = True

    @classmethod
    def of(cls, analysis: Analysis, levels: Sequence[Level]) -> list[Output]:
        measures = [
            *(level.imt for level in levels if not level.rock),
            *analysis.request.imts,
            "pga",
        ]
        return [cls(analysis.request.gmms.first, measures[0], analysis.units)]

    def __init__(self, gmms: GmmTree, imt: str, units: Sequence[Unit]) -> None:
        self.gmms, self.imt = gmms, imt
        factors = "vs30" not in gmms.inputs and units and set(units) <= set(UNITS)
        labels = tuple(f"{u.name} ({u.amplification:g})" for u in UNITS[::-1]) if factors else ()
        title = f"Amplification of weak {title_of(imt)} by the ground"
        self.layers = [
            Layer(
                "amplification",
                title,
                "times rock",
                AMPLIFICATION_BREAKS,
                labels,
                saying="a ground amplification of {}",
                detail="Amplification is how many times harder the ground shakes than rock does, "
                f"in a distant earthquake. {meaning_of(imt)}",
            )
        ]

    def evaluate(self, sites: SiteCollection, known: np.ndarray) -> Iterator[Found]:
        here, rock = (
            self.gmms.ln_median(self.imt, _WEAK, _AT_100_KM, s) for s in (sites.params, ROCK)
        )
        yield slice(None), np.broadcast_to(np.exp(here - rock), (1, len(sites)))
