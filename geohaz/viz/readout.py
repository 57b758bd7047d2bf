"""What an interactive map says at a click."""

from bisect import bisect_left
from typing import Any

import numpy as np

from geohaz.results.layer import Layer


def of_values(layer: Layer, values: np.ndarray) -> dict[str, Any]:
    """The cells of a `shape`, row by row, are `runs` of a count and one of the `texts`."""
    distinct, which = np.unique(np.nan_to_num(values.ravel(), nan=-np.inf), return_inverse=True)
    texts, of_distinct = _texts(layer, distinct)
    cells = of_distinct[which]
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    runs = np.column_stack([np.diff(starts, append=len(cells)), cells[starts]])
    return {"shape": values.shape, "runs": runs.ravel().tolist(), "texts": texts}


def _texts(layer: Layer, rising: np.ndarray) -> tuple[list[str], np.ndarray]:
    """What is said of some values, and which text each has. Neighbours mostly share one."""

    def said(place: int) -> str:
        if not np.isfinite(rising[place]):
            return "No data here."
        return f"This place has {layer.say(float(rising[place]))}."

    texts, which, first = list[str](), np.empty(len(rising), np.int64), 0
    while first < len(rising):
        texts.append(said(first))
        end = bisect_left(range(len(rising)), True, first, key=lambda at: said(at) != texts[-1])
        which[first:end], first = len(texts) - 1, end
    return texts, which
