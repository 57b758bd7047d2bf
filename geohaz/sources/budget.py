"""The moment budget: do a fault's earthquakes add up to its slip rate?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geohaz.sources.kinds import as_one_fault
from geohaz.sources.source import Source
from geohaz.sources.source_tree import SourceTree

_TOLERATED = 2.0
_SAME_FAULT_KM = 1.0


def moment_budget(sources: Sequence[Source]) -> pd.DataFrame:
    """For each source: its moment rate, the slip rate that this implies, and whether that agrees.

    Ruptures that overlap share one slip rate, so `shared_mmyr` adds up every source that lies
    on the same line. A fault is flagged if neither figure is within a factor of 2 of its own.
    """
    tree = SourceTree(sources)
    weight = tree.weights[tree.branch]
    implied = np.array([s.implied_mmyr for s in sources])
    table = pd.DataFrame(
        {
            "moment_nm_yr": weight * [s.moment_rate for s in sources],
            "seismic_mmyr": np.array([s.seismic_mmyr for s in sources], float),
            "implied_mmyr": implied,
            "shared_mmyr": _along_same_line(sources, implied * weight),
        }
    )
    stated = table["seismic_mmyr"]
    agree = [
        table[column].between(stated / _TOLERATED, stated * _TOLERATED)
        for column in ("implied_mmyr", "shared_mmyr")
    ]
    return table.assign(disagrees=stated.notna() & np.isfinite(implied) & ~(agree[0] | agree[1]))


def _along_same_line(sources: Sequence[Source], slip: np.ndarray) -> np.ndarray:
    from scipy.spatial import KDTree

    total = np.full(len(sources), np.nan)
    traces = {row: as_one_fault(s).trace for row, s in enumerate(sources) if np.isfinite(slip[row])}
    rows = list(traces)
    if not rows:
        return total
    beads = [
        np.vstack([np.linspace(a, b, int(km) + 2) for a, b, km in zip(t.starts, t.ends, t.lengths)])
        for t in traces.values()
    ]
    owner = np.repeat(rows, [len(b) for b in beads])
    index = KDTree(np.vstack(beads))
    for row, line in zip(rows, beads):
        probes = line[((np.arange(20) + 0.5) / 20 * len(line)).astype(int)]
        neighbours = index.query_ball_point(probes, _SAME_FAULT_KM)
        total[row] = np.mean([slip[np.unique(owner[found])].sum() for found in neighbours])
    return total
