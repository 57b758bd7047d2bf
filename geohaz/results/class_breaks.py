"""Which breaks a layer gets: its usual ones, the user's, or round ones fitted to its values."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from geohaz.errors import GeohazError
from geohaz.inputs.types import AUTO, EVERY_LAYER, Breaks
from geohaz.results.layer import NEVER_YR, Layer

_MOST_BREAKS = 7
_LEAST_STEP = 0.02  # of the highest value; finer classes would show the short cuts' error
_ONE_CLASS = 0.98


def with_given_breaks(layers: Sequence[Layer], breaks: Breaks) -> list[Layer]:
    """Numbers given for no layer in particular go to those in one unit: the first that they fit."""
    general = breaks.get(EVERY_LAYER)
    units = [one.unit for one in layers if isinstance(general, list) and _suit(general, one)]
    if isinstance(general, list) and not units:
        _refuse(general, layers[0])
    found = []
    for layer in layers:
        key = _key(layer, breaks)
        edges = breaks.get(key)
        is_theirs = isinstance(edges, list) and (key != EVERY_LAYER or layer.unit == units[0])
        if is_theirs and layer.is_numeric and edges and tuple(edges) != layer.breaks:
            layer = replace(layer, breaks=tuple(map(float, edges)), labels=())
        found.append(layer)
    return found


def with_fitted_breaks(layer: Layer, breaks: Breaks, values: Callable[[], np.ndarray]) -> Layer:
    """Fitted, if `breaks` ask for that, or are numbers that went to layers in another unit.

    Classes that have names of their own are kept.
    """
    asked = breaks.get(_key(layer, breaks))
    is_passed_over = isinstance(asked, list) and tuple(asked) != layer.breaks
    if not (asked == AUTO or is_passed_over) or layer.labels:
        return layer
    found = values()
    edges = round_breaks(found[found < 0.999 * NEVER_YR])
    if layer.is_chance:
        edges = [edge for edge in edges if edge < 1]
    return replace(layer, breaks=tuple(edges), is_fitted=True) if edges else layer


def round_breaks(values: np.ndarray) -> list[float]:
    """Even steps; or steps of 1, 2, 5, 10, if those would put most values in the lowest class."""
    if not len(values):
        return []
    low, middle, high = (float(x) for x in np.percentile(values, (1, 50, 99.5)))
    if high - low <= 1e-4 * high or high <= 0:
        return []
    power = math.floor(math.log10(high)) - 3
    steps = [float(f"{m}e{p}") for p, m in itertools.product(range(power, power + 5), (1, 2, 5))]
    if middle - low < (high - low) / 8 and high > 20 * low:
        return [step for step in steps if low < step <= high][-_MOST_BREAKS:]
    for step in (step for step in steps if step >= _LEAST_STEP * high):
        multiples = range(math.floor(low / step) + 1, math.floor(high / step) + 1)
        if len(multiples) <= _MOST_BREAKS:
            return [float(f"{n * step:.6g}") for n in multiples or [multiples.start]]
    return []


def is_one_class(layer: Layer, values: np.ndarray) -> bool:
    """Whether fixed classes hide differences that fitted ones would show."""
    if layer.is_fitted or layer.labels or not len(values):
        return False
    counts = np.bincount(layer.classify(values))
    return counts.max() >= _ONE_CLASS * len(values) and len(round_breaks(values)) > 1


def _key(layer: Layer, breaks: Breaks) -> str:
    """The longest start of the layer's name that has breaks."""
    return max((key for key in breaks if layer.name.startswith(key)), key=len, default=EVERY_LAYER)


def _suit(edges: list[float], layer: Layer) -> bool:
    return layer.is_numeric and not (layer.is_chance and edges[-1] > 1)


def _refuse(edges: list[float], layer: Layer) -> None:
    hint = f"write {edges[-1]:g}% or {edges[-1] / 100:g}" if layer.is_chance else "leave them out"
    raise GeohazError(f"these breaks suit no layer of the map, such as {layer.name}: {hint}")
