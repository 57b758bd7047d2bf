"""Numbers, dates and angles as people type them. Bad text raises GeohazError."""

import calendar
import datetime as dt
import math
import numbers
import re
import unicodedata
from collections.abc import Collection, Mapping

import dateutil.parser
import pandas as pd

from geohaz.errors import GeohazError

MALFORMED = "malformed list, first value taken"
BOUND = "bound, taken as the value"

_BLANK = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "unknown", "nodata"}
_BLANK |= {"no data", "unspecified", "not specified", "undetermined", "insufficient data"}
_SENTINELS = (-999.0, -9999.0, -99999.0)
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_IN_WORDS = (
    (r"^between (\S+) and ", r"\1 to "),
    (r"^(less than|up to|at most|under) ", "<"),
    (r"^((greater|more) than|at least|over) ", ">"),
    (r"^(about|approx\.?|approximately|ca\.?) ", "~"),
)
_POINTS = ["N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE"]
_POINTS += ["S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"]


def is_blank(value: object) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in _BLANK
    return value is None or value is pd.NA or value is pd.NaT or value != value


def _normal(value: object) -> str:
    """One form of accents, and plain forms of full-width letters; degree signs are kept."""
    text = str(value)
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text.replace("º", "°").replace("″", '"'))


def tidy(value: object) -> str:
    """Text with plain spaces and minus signs; a whole float loses its '.0'."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return " ".join(re.sub("[−–—]", "-", _normal(value)).replace("\u200b", "").split())


def fold(name: object) -> str:
    """A heading or a code without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, _normal(name).casefold()))


def plain_number(text: str, decimal_comma: bool = False) -> float:
    """One number. `decimal_comma` says that its file is known to write 1,5 for 1.5."""
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text.strip())
    grouped = r"[-+]?[1-9]\d{{0,2}}(\{0}\d{{3}})+(\{1}\d*)?"
    for thousands, point in (",.", ".,"):
        if re.fullmatch(grouped.format(thousands, point), text):
            if point in text or text.count(thousands) > 1:
                return float(text.replace(thousands, "").replace(point, "."))
            if (thousands == ".") == decimal_comma:
                whole = text.replace(thousands, "")
                raise GeohazError(f"could mean {whole} or {int(whole) / 1000:g}; write which")
    if not re.fullmatch(_NUMBER, text, re.IGNORECASE):
        raise GeohazError("is not a number")
    return float(text.replace(",", "."))


def number(
    value: object,
    units: Mapping[str, float] | None = None,
    decimal_comma: bool = False,
    angle: bool = False,
) -> tuple[float | None, str]:
    """A table cell as a number (None if missing), and how it was taken if not as written.

    `units` gives the factor for each unit that may follow the number. The middle of a range of
    an `angle` lies on the shorter way round.
    """
    if type(value) is float and -999 < value < math.inf:
        return value, ""
    if isinstance(value, Collection) and not isinstance(value, str):
        value = "(" + ",".join("" if is_blank(item) else str(item) for item in value) + ")"
    if is_blank(value):
        return None, "blank, taken as missing" if isinstance(value, str) else ""
    how = ""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        result = float(value)
    else:
        text, factor = tidy(value).lower().lstrip("'"), 1.0
        for name in sorted(units or {}, key=len, reverse=True):
            if units and text.endswith(name):
                text, factor = text.removesuffix(name).strip(), units[name]
                break
        found, how = _from_text(text, decimal_comma, angle)
        if found is None:
            return None, how
        result = found * factor
    if result in _SENTINELS:
        return None, f"{result:g} taken as missing"
    if not math.isfinite(result):
        raise GeohazError("is not a finite number")
    return result, how


def _middle(low: float, high: float, angle: bool) -> float:
    if not angle or abs(high - low) <= 180:
        return (low + high) / 2
    return ((low + high) / 2 + 180) % 360


def _from_text(text: str, decimal_comma: bool, angle: bool) -> tuple[float | None, str]:
    for words, signs in _IN_WORDS:
        text = re.sub(words, signs, text)
    if re.search(r"[()\[\]]", text):
        items = [item.strip() for item in text.strip("()[] ").split(",")]
        whole = text[0] in "([" and text[-1] in ")]" and len([i for i in items if i]) <= 3
        whole = whole and not (len(items) == 2 and all(items))
        if re.fullmatch(r"\d*\.\d+\.", items[0]):
            items[0], whole = items[0][:-1], False
        if items[0]:
            return plain_number(items[0].replace(",", ".")), (
                "preferred value of a list" if whole else MALFORMED
            )
        bounds = [plain_number(item) for item in items[1:3] if item]
        if not bounds:
            return None, "empty list, taken as missing"
        return _middle(bounds[0], bounds[-1], angle), "middle of a range"
    if match := re.fullmatch(rf"({_NUMBER}) ?(?:-|to) ?({_NUMBER})", text):
        low, high = (plain_number(end, decimal_comma) for end in match.groups())
        return _middle(low, high, angle), "middle of a range"
    if match := re.fullmatch(r"(?:[<>]=?|[≤≥~≈]) ?(.+)", text):
        return plain_number(match[1], decimal_comma), BOUND
    if match := re.fullmatch(rf"(.+?) ?(?:±|\+/-|\+{_NUMBER} ?/ ?-) ?{_NUMBER}", text):
        return plain_number(match[1], decimal_comma), "central value of a ± range"
    return plain_number(text, decimal_comma), ""


def year(value: object) -> float | None:
    """A decimal year from a number, a date or a date's text."""
    if is_blank(value):
        return None
    if isinstance(value, dt.date):
        day = value.toordinal() - dt.date(value.year, 1, 1).toordinal()
        return value.year + day / (365 + calendar.isleap(value.year))
    if isinstance(value, numbers.Real):
        return number(value)[0]
    text = tidy(value).lower()
    if text == "today":
        return year(dt.date.today())
    if match := re.fullmatch(rf"(?:ad )?({_NUMBER}) ?(ad|ce|bc|bce)?", text):
        found = number(match[1], decimal_comma="," in text)[0]
        return 1 - found if found is not None and (match[2] or "").startswith("b") else found
    if match := re.fullmatch(rf"({_NUMBER}) ?(?:cal )?(?:yrs? )?bp", text):
        return 1950 - plain_number(match[1])
    if match := re.fullmatch(r"(\d{3,4}) ?(?:-|to) ?(\d{4})", text):
        return (int(match[1]) + int(match[2])) / 2
    year_first = bool(re.match(r"\d{4}\D", text))
    try:
        if not re.search(r"\d{4}", text):
            raise ValueError(text)
        readings = {
            dateutil.parser.parse(
                text, dayfirst=first and not year_first, default=dt.datetime(1, 1, 1)
            ).date()
            for first in (False, True)
        }
    except (ValueError, OverflowError):
        raise GeohazError("is not a year or a date; write 1868.8 or 1868-10-21") from None
    if len(readings) > 1:
        raise GeohazError("could be day first or month first; write it as YYYY-MM-DD")
    return year(readings.pop())


def azimuth(value: object) -> float | None:
    """Degrees east of north, from a number or a compass point. 'Vertical' has none."""
    if isinstance(value, str):
        word = fold(value)
        for name in ("north", "south", "east", "west"):
            word = word.replace(name, name[0])
        if word.upper() in _POINTS:
            return 22.5 * _POINTS.index(word.upper())
        if word in ("vert", "v") or re.search("vertical|variable|multiple", fold(value)):
            return None
    return number(value, {"°": 1, "deg": 1}, angle=True)[0]


def coordinate(value: object) -> float:
    """A coordinate: a decimal with a point or a comma, or degrees, minutes and a hemisphere."""
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    text = tidy(value).upper().lstrip("'")
    if re.fullmatch(_NUMBER, text, re.IGNORECASE):
        return float(text.replace(",", "."))
    part = r"(\d+(?:[.,]\d+)?)"
    pattern = rf"([-+NSEW])? ?{part}[°º ]*(?:{part}['′’ ]+(?:{part}[\"″”' ]*)?)? ?([NSEW])?"
    match = re.fullmatch(pattern, text)
    if not match or (match[1] and match[5]):
        return plain_number(text)
    parts = [float((item or "0").replace(",", ".")) for item in match.groups()[1:4]]
    sign = -1 if (match[1] or match[5] or "+") in "-SW" else 1
    return sign * (parts[0] + parts[1] / 60 + parts[2] / 3600)
