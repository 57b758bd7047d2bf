"""Columns that were not taken and look as if they bear on the hazard: each is named in a warning.

Where one could serve for a column of ours, the warning offers the best: a preferred value before a
plain one, and never a bound, an error or another unit.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from geohaz.errors import some, warn
from geohaz.inputs.types import Heading
from geohaz.inputs.values import is_blank


class Quantity(NamedTuple):
    """Something that bears on the hazard. `ours` is None if geohaz has no column for it.

    `pattern` is searched for in a heading's words, joined by spaces. Its `own_words`, such as
    "upper" for the top of a fault, do not mark a bound.
    """

    ours: str | None
    pattern: str
    own_words: tuple[str, ...] = ()
    other_units: str = r"(?!)"


_DEPTH = r"(dep|(?<!wi)dth)"
_NOT_MM_YR = r"\b(cm|m yr|in yr)"
_NOT_KM = r"\b(m|ft)$"

# A heading belongs to the first that it fits.
OF_FAULTS = (
    Quantity("coupling", r"coupl"),
    Quantity("aseismicity", r"aseis"),
    Quantity("creep_mmyr", r"creep", other_units=_NOT_MM_YR),
    Quantity(
        "sense", r"\bsens|kinemat|mechanism|^style|^movement|(slip|fault\w*|mov\w*) ?(type|style)"
    ),
    Quantity("last_event", r"\blast|\bmre\b|elapsed|most recent", other_units=r"elapsed|\b(ka|bp)"),
    Quantity("slip_m", r"\bsed\b|(single|per) ?event|displ", other_units=r"\b(cm|mm|ft)$"),
    Quantity("dip_dir", r"dip ?(dir|az|side|quad)|vergence"),
    Quantity("rake", r"\brake|rake\b"),
    Quantity(
        "recur_yr",
        r"recur|\ba?ri\b|\brec\b|return|repeat|interval|^t ?(r|mean)$",
        other_units=r"\bk(a|yr?)\b",
    ),
    Quantity(None, r"\ba ?val|annual|^freq|^activity|\bwidth|thick|tectonic|\btrt\b|^locking$"),
    Quantity("sigma", r"aperiod|^cov$"),
    Quantity("vert_slip_rate", r"\b(v|vert\w*|throw|uplift) ?(slip|sep|rate|sr\b)", (), _NOT_MM_YR),
    Quantity(
        "strike_slip_rate", r"\b(h|hor\w*|lat\w*|ss|strike) ?(slip|rate|sr\b)", (), _NOT_MM_YR
    ),
    Quantity("shortening_rate", r"shorten|extension|heave", (), _NOT_MM_YR),
    Quantity("slip_mmyr", r"slip|\brate|rate\b|\bsr(\b|g)|\bmm ?(yr|a)\b", (), _NOT_MM_YR),
    Quantity("hypo_km", r"\bhypo", other_units=_NOT_KM),
    Quantity(
        "top_km",
        rf"\b(top|up|min)\w* ?(seis|{_DEPTH})|^{_DEPTH}\w* (top|upper|min)|^top|ztor",
        ("upper", "min"),
        _NOT_KM,
    ),
    Quantity("bottom_km", r"depth|\bdep\b|(?<!wi)dth|^bot|zbot", ("lower", "max", "low"), _NOT_KM),
    Quantity("dip", r"\bdip|dip\b|inclin"),
    Quantity("b_value", r"\bb ?val|^b$"),
    Quantity("mag", r"\bmag|\bmw|\bm ?(max|min|char)\b|^m$", ("max",)),
    Quantity("weight", r"weight|probab"),
)
OF_SITES = (
    Quantity("vs30_measured", r"measured|vs\w* ?(30 )?inf"),
    Quantity("vs30", r"\bv ?s? ?30|^vs\b|shear|^swv", other_units=r"\b(ft|fps|km)"),
    Quantity("z1_km", r"\bz ?1(\b|p)", other_units=r"^(?!.*\bkm)"),
    Quantity("z25_km", r"\bz ?2", other_units=_NOT_KM),
    Quantity("zsed_km", r"\bz ?sed|sediment", other_units=_NOT_KM),
    Quantity("unit", r"geolog|\blith|\bsoil|ptype"),
    Quantity(None, r"(site|ground) ?(class|type)|nehrp|^ec ?8|back ?arc|basin|^amp(l|$)|^ahsa"),
)
OF_WET_SOIL = (
    Quantity("susceptibility", r"^(?!probability).*(\bliq|suscep)"),
    Quantity(
        "water_table_m",
        r"water ?(table|depth|level)|ground ?water|to water|\b(gw[dtl]|dtw|wtd)\b",
        other_units=r"elev|level|\bgwl",
    ),
)

_PREFERRED = r"\b(pref\w*|prf|best|int|mid\w*|med|median|central|dom\w*)\b|mean|avg|average"
_BOUND = r"\b(low\w*|lo|min\w*|upper|up|high\w*|hi|max\w*|sec\w*|p\d+)\b|(min|max)\b"
_NO_VALUE = r"\b(err\w*|sd|std\w*|sigma|unc\w*|qual\w*|notes?|ref\w*|source\w*|comm\w*|meth\w*)\b"


def words_of(heading: object) -> str:
    """'SlipRate_min' becomes 'slip rate min'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(heading))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


@lru_cache(maxsize=256)
def unit_in(heading: object, units: tuple[str, ...]) -> str | None:
    """The longest of some units that a heading ends in. `a` and `y` could be anything."""
    words = f" {words_of(heading)}"
    named = [u for u in units if u not in ("a", "y", "%") and words.endswith(f" {words_of(u)}")]
    return max(named, key=len, default=None)


def quantity_of(heading: object, quantities: Iterable[Quantity]) -> Quantity | None:
    return next((q for q in quantities if re.search(q.pattern, words_of(heading))), None)


def warn_of_overlooked(
    table: pd.DataFrame,
    taken: Mapping[str, Heading],
    quantities: Iterable[Quantity],
    meaning: Callable[[str], str | None],
    can_serve: Callable[[str, pd.Series], bool],
    label: str,
    by_content: Callable[[pd.Series], Quantity | None] = lambda _: None,
) -> None:
    """`taken` has the heading of each of our columns that was found.

    `meaning` says what a column of ours holds, or None if the run has no need of it, and
    `can_serve` whether some cells can be read as that. `by_content` judges a column whose
    heading says nothing.
    """
    alike: dict[Quantity, list[Heading]] = defaultdict(list)
    for heading, cells in table.items():
        quantity = quantity_of(heading, quantities) or by_content(cells)
        if quantity is None or heading in taken.values() or all(map(_is_empty, cells)):
            continue
        if not any(_accompanies(heading, used, quantity) for used in taken.values()):
            alike[quantity].append(heading)
    unusable = []
    for quantity, headings in alike.items():
        ours = quantity.ours
        if ours is None or (holds := meaning(ours)) is None:
            unusable += headings if ours is None else []
            continue
        offers = [h for h in headings if _rank(h, quantity) < 2 and can_serve(ours, table[h])]
        if ours in taken:
            offers = [h for h in offers if _rank(h, quantity) < _rank(taken[ours], quantity)]
        if not offers:
            unusable += headings
            continue
        best = min(offers, key=lambda h: (_rank(h, quantity), sum(map(_is_empty, table[h]))))
        named = [best, *(h for h in headings if h != best and not _accompanies(h, best, quantity))]
        warn(
            f"{label}: {some(named, 8)} not taken for {ours}; if {best} holds '{holds}', add "
            f'--column "{ours}={best}"'
        )
    if unusable:
        warn(f"{label}: {some(unusable, 20)} may bear on the hazard, and went unused")


def _is_empty(cell: object) -> bool:
    return pd.api.types.is_scalar(cell) and is_blank(cell)


def _rank(heading: object, quantity: Quantity) -> float:
    """0 for a preferred value, about 1 for a plain one, and 2 for what is never offered."""
    words = words_of(heading)
    if re.search(_NO_VALUE, words) or re.search(quantity.other_units, words):
        return 2
    if re.search(_PREFERRED, words):
        return 0
    if not re.search(_BOUND, words):
        return 1
    for word in quantity.own_words:
        if word in words and not re.search(_BOUND, words.replace(word, " ", 1)):
            return 1.5
    return 2


def _accompanies(heading: object, used: object, quantity: Quantity) -> bool:
    """Whether a heading is only a bound of one that is used, or its error, or a note on it."""

    def stem(name: object) -> set[str]:
        return set(re.sub(f"{_PREFERRED}|{_BOUND}|{_NO_VALUE}", " ", words_of(name)).split())

    is_lesser = re.search(f"{_BOUND}|{_NO_VALUE}", words_of(heading)) is not None
    is_bound_itself = re.search(_BOUND, words_of(used)) is not None
    if is_bound_itself and quantity.own_words:  # min_depth is no bound of max_depth
        return False
    return is_lesser and bool(stem(heading)) and stem(heading) <= stem(used)
