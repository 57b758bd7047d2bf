"""The names of places, as people type them: "Oakland CA", "City of Oakland", "Vancouver, BC"."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from geohaz.inputs.values import fold

UNITED_STATES = "United States"

_SHORT_FORMS = {"saint": "st", "mount": "mt", "fort": "ft"}
_ACCENTS = dict.fromkeys(range(0x300, 0x370))
_NATION = re.compile(r"[\s,]+(u\.?s\.?a?\.?|united states( of america)?)$", re.IGNORECASE)
_ZIP_CODE = re.compile(r"[\s,]+\d{5}(-\d{4})?$")
_COUNTY = re.compile(
    r"(?:the )?(?:county|parish) of (.+)|(.+) (?:county|parish|co\.?)", re.IGNORECASE
)
_TOWN = re.compile(
    r"(?:the )?(?:city (?:and|&) county|city|town|village) of (.+)|(.+) (?:city|town|village|cdp)",
    re.IGNORECASE,
)
_OTHER_NAMES = {"uk": "gb"}
_LONGEST_REGION = 3  # words, as in "New South Wales"
_LEAST_ABBREVIATION = 3  # letters, as in "Nev."


class ParsedName(NamedTuple):
    """One way to read a typed name. Each of the `regions` must hold the place."""

    name: str
    regions: tuple[str, ...]
    kind: Literal["town", "county", "either"]

    @property
    def key(self) -> str:
        return name_key(self.name)

    def fits(self, labels: Iterable[str], state: str = "") -> bool:
        """Say whether a place in regions with these labels is meant. A `state` may be shortened."""
        keys = {name_key(label) for label in (*labels, state) if label}
        typed = (_OTHER_NAMES.get(name_key(one), name_key(one)) for one in self.regions)
        return all(
            key in keys or (len(key) >= _LEAST_ABBREVIATION and name_key(state).startswith(key))
            for key in typed
        )


def name_key(name: object) -> str:
    """Return a name without its case, accents and punctuation."""
    words = re.split(r"\W+", unicodedata.normalize("NFKD", str(name)).lower().translate(_ACCENTS))
    return fold("".join(_SHORT_FORMS.get(word, word) for word in words))


def readings(given: str) -> Iterator[ParsedName]:
    """Yield the ways to read a name. The most literal comes first, so Carson City stays whole."""
    text, is_american = _NATION.subn("", " ".join(given.split()).strip(" ,"))
    first, *regions = (part.strip() for part in _ZIP_CODE.sub("", text).split(","))
    regions = [region for region in regions if region]
    if is_american:
        regions.append(UNITED_STATES)
    words = first.split()
    for count in range(min(_LONGEST_REGION + 1, len(words))):
        name, region = " ".join(words[: len(words) - count]), " ".join(words[len(words) - count :])
        within = (region, *regions) if region else tuple(regions)
        yield ParsedName(name, within, "either")
        if county := _COUNTY.fullmatch(name):
            yield ParsedName(county[1] or county[2], within, "county")
        if town := _TOWN.fullmatch(name):
            yield ParsedName(town[1] or town[2], within, "town")
    yield ParsedName(f"{first} City", tuple(regions), "town")  # as for New York
