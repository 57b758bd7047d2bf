"""The warning that a run uses its ground-motion models beyond the ranges that they declare."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from geohaz.errors import warn
from geohaz.gmm.tree import GmmTree
from geohaz.messages.prose import listed

Span = tuple[float, float]

_WORDING = {"mag": "magnitude {}", "distance": "distances of {} km", "vs30": "a Vs30 of {} m/s"}
_ROUNDING = 1e-4


class _Use(NamedTuple):
    """The span of one quantity in a run, such as its magnitudes in one tectonic region."""

    quantity: str
    span: Span


def warn_of_extrapolation(uses: Iterable[tuple[GmmTree, Mapping[str, Span]]]) -> None:
    """Give one warning for the whole run.

    Each use is a tree of models, with the span of each quantity that the run gives to that tree.
    """
    passed: dict[_Use, dict[str, Span]] = defaultdict(dict)
    for tree, spans in uses:
        for quantity, (least, most) in spans.items():
            for model in (model for model in tree.models if quantity in model.ranges):
                low, high = model.ranges[quantity]
                if least < low - _ROUNDING or most > high + _ROUNDING:
                    passed[_Use(quantity, (least, most))][model.name] = (low, high)
    if passed:
        details = ". ".join(_sentence(use, ranges) for use, ranges in passed.items())
        warn(f"some values are less certain, because the models were not built for them. {details}")


def _sentence(use: _Use, ranges: Mapping[str, Span]) -> str:
    names_by_range = defaultdict(list)
    for name, its_range in ranges.items():
        names_by_range[its_range].append(name)
    covers = [
        f"{listed(names)} {'covers' if len(names) == 1 else 'cover'} {_span_words(its_range)}"
        for its_range, names in names_by_range.items()
    ]
    in_run = _WORDING[use.quantity].format(_span_words(use.span))
    return f"This run has {in_run}, but {'; '.join(covers)}"


def _span_words(span: Span) -> str:
    least, most = (f"{value:.4g}" for value in span)
    return least if least == most else f"{least} to {most}"
