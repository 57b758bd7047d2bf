"""The sense of slip, as fault databases write it in words and in codes."""

import re
import unicodedata

from geohaz.inputs.values import fold

_REVERSE, _NORMAL, _RIGHT, _LEFT = 90.0, -90.0, 180.0, 0.0

# The starts of words, in English and the Romance languages. Strike slip that names no side is taken
# as right-lateral, which no model tells from left-lateral.
_WORDS = {
    _REVERSE: ("reverse", "thrust", "subduction", "invers", "cabalgamiento", "chevauch"),
    _NORMAL: ("normal", "spreading", "diretta"),
    _RIGHT: (
        *("dextr", "destr", "right"),
        *("strikeslip", "transform", "transcurr", "trascorr", "rumbo", "desgarre", "decroch"),
    ),
    _LEFT: ("sinistr", "sinestr", "siniestr", "senestr", "left"),
}
_CODES = dict.fromkeys(("r", "t", "rv", "rf", "tf", "rev"), _REVERSE)
_CODES |= dict.fromkeys(("n", "nm", "nf"), _NORMAL)
_CODES |= dict.fromkeys(("rl", "d", "ss", "rlss"), _RIGHT)
_CODES |= dict.fromkeys(("ll", "s", "llss"), _LEFT)


def rake_of_sense(text: object) -> float | None:
    """The rake of the first sense that a text names, as in 'Dextral-Normal' or 'N-RL'."""
    plain = unicodedata.normalize("NFKD", str(text))
    letters = fold("".join(letter for letter in plain if not unicodedata.combining(letter)))
    named = [
        (letters.index(word), rake)
        for rake, words in _WORDS.items()
        for word in words
        if word in letters
    ]
    if named:
        return min(named)[1]
    codes = re.findall(r"[^\W_]+", plain.casefold())
    if codes and all(code in _CODES for code in codes):
        return _CODES[codes[0]]
    return None


def contradicts(rake: float, sense: float) -> bool:
    """Whether a rake moves the hanging wall the other way from a sense of dip slip."""
    signed = (rake + 180) % 360 - 180
    return sense in (_REVERSE, _NORMAL) and signed * sense < 0 and abs(signed) < 180
