"""The warning that a run uses its ground-motion models beyond the ranges that they declare."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from geohaz.errors import warn
from geohaz.gmm.tree import GmmTree
from geohaz.messages.prose import listed

Span = tuple[float, float]

_WORDING = {"mag": "magnitude {}", "distance": "distances of {} km", "vs30": "a Vs30 of {} m/s"}
_ROUNDING = 1e-4


def warn_of_extrapolation(uses: Iterable[tuple[GmmTree, Mapping[str, Span]]]) -> None:
    """Give one warning for the whole run, with a sentence for each quantity.

    Each use is a tree of models, with the span of each quantity that the run gives to that tree.
    """
    ends: dict[str, list[float]] = defaultdict(list)
    passed: dict[str, dict[str, Span]] = defaultdict(dict)
    for tree, spans in uses:
        for quantity, (least, most) in spans.items():
            for model in (model for model in tree.models if quantity in model.ranges):
                low, high = model.ranges[quantity]
                if least < low - _ROUNDING or most > high + _ROUNDING:
                    ends[quantity] += [least, most]
                    passed[quantity][model.name] = (low, high)
    if passed:
        details = (_sentence(q, (min(ends[q]), max(ends[q])), passed[q]) for q in passed)
        warn(
            "some values are less certain, because the models were not built for them. "
            + ". ".join(details)
        )


def _sentence(quantity: str, span: Span, ranges: Mapping[str, Span]) -> str:
    names_by_range = defaultdict(list)
    for name, its_range in ranges.items():
        names_by_range[its_range].append(name)
    covers = [
        f"{listed(names)} {'covers' if len(names) == 1 else 'cover'} {_span_words(its_range)}"
        for its_range, names in names_by_range.items()
    ]
    return f"This run has {_WORDING[quantity].format(_span_words(span))}, but {'; '.join(covers)}"


def _span_words(span: Span) -> str:
    least, most = (f"{value:.4g}" for value in span)
    return least if least == most else f"{least} to {most}"
