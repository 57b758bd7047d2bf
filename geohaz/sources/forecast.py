"""The probability that faults rupture, one by one and all together."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

from geohaz.sources.occurrence import Window
from geohaz.sources.rupture_sets import part_within
from geohaz.sources.source import Source
from geohaz.sources.source_tree import SourceTree

_DRAWS = 40_000


class Forecast:
    """Earthquakes of `min_mag` or more in a window, and perhaps only below an `area`.

    Rows that share a name are one fault."""

    def __init__(
        self,
        sources: Sequence[Source],
        start: float,
        years: float,
        min_mag: float,
        area: shapely.Geometry | None = None,
    ) -> None:
        self.sources, self.start, self.years, self.min_mag = sources, start, years, min_mag
        self.tree, self.area = SourceTree(sources), area
        self.rows: dict[str, list[int]] = defaultdict(list)
        for row, s in enumerate(sources):
            self.rows[s.name].append(row)
        self.window = Window(start, years)
        self.rate = [s.annual_rate(min_mag, area) for s in sources]
        self.chance = np.array(
            [s.occurrence.probability(self.window, rate) for s, rate in zip(sources, self.rate)]
        )

    def is_listed(self, rows: Sequence[int]) -> bool:
        """Whether these rows are in the area. A far fault's ruptures may only run on into it."""
        if self.area is None:
            return True
        sources = [self.sources[row] for row in rows if self.chance[row] > 0]
        return any(s.rupture_set is None or s.geometry.intersects(self.area) for s in sources)

    def _trunk(self, rows: Sequence[int]) -> tuple[float, list[int]]:
        """The chance that the rupture sets among these rows stay quiet, and the other rows.

        A rupture that breaks several parent faults is counted once.
        """
        names, others = defaultdict(list), []
        for row in rows:
            if (rupture_set := self.sources[row].rupture_set) is None or self.tree.branch[row]:
                others.append(row)
            else:
                names[rupture_set].append(self.sources[row].name)
        rate = sum(
            part_within(rupture_set, self.area).rate_of(these, self.min_mag)
            for rupture_set, these in names.items()
        )
        return math.exp(-self.years * rate), others

    def mean(self, rows: Sequence[int]) -> float:
        """The chance that any of these rows ruptures, exact over the logic tree."""
        quiet = np.ones(len(self.tree.weights))
        quiet[0], rows = self._trunk(rows)
        np.multiply.at(quiet, self.tree.branch[rows], 1 - self.chance[rows])
        for branches, parent in self.tree.inside_out:
            quiet[parent] *= 1 - self.tree.shares[branches] @ (1 - quiet[branches])
        return float(1 - quiet[0])

    def quartiles(self, rows: Sequence[int], alone: bool) -> tuple[float, float]:
        """Over the branches and the uncertain repeat times, from a seeded stratified sample.

        As in the Working Group's table C-2, a fault taken `alone` that exists on only some
        branches has its quartiles on those branches, scaled by their weight.
        """
        varies = [r for r in rows if self.tree.branch[r] or self.sources[r].occurrence.is_uncertain]
        if not varies:
            return (self.mean(rows),) * 2
        random, picks = np.random.default_rng(1906), self.tree.sample(_DRAWS)
        fixed = sorted(set(rows) - set(varies))
        quiet, exists = np.full(_DRAWS, 1 - self.mean(fixed)), np.full(_DRAWS, bool(fixed))
        for r in varies:
            s, branch = self.sources[r], self.tree.branch[r]
            on = (picks == branch).any(axis=1) if branch else np.ones(_DRAWS, bool)
            chance = self.chance[r]
            if s.occurrence.is_uncertain and chance > 0:
                fractions = (random.permutation(on.sum()) + 0.5) / on.sum()
                chance = s.occurrence.quantiles(self.window, self.rate[r], fractions)
            quiet[on] *= 1 - chance
            exists |= on | (not alone)
        if not exists.any():
            return 0.0, 0.0
        low, high = exists.mean() * np.quantile(1 - quiet[exists], (0.25, 0.75))
        return float(low), float(high)
