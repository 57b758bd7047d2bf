"""An option that is given region by region: `--gmm` and `--max-distance`."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from geohaz.gmm.tectonics import SETTINGS, region_of, setting_of
from geohaz.inputs.values import fold

EVERY_REGION = "*"  # whether or not a model was made for it


class Choice(NamedTuple):
    """A value for one region, or with None for any. It `is_inherited` from a preset."""

    region: str | None
    value: Any
    is_inherited: bool = False

    def names(self, region: str) -> bool:
        """Whether it is for this region, or for its whole setting."""
        if self.region is None:
            return False
        return self.region in (EVERY_REGION, setting_of(region)) or fold(self.region) == fold(
            region
        )


Choices = tuple[Choice, ...]  # a later one wins


def choices_of(given: object, parse: Callable[[Any], Any] = lambda value: value) -> Choices:
    """From values, `REGION:value` texts and mappings by region. The more particular comes later."""
    if isinstance(given, tuple) and given and all(isinstance(item, Choice) for item in given):
        return given
    found = list(_keyed(given))
    choices = [Choice(region, parse(value)) for region, value in found if region is not None]
    if bare := [value for region, value in found if region is None]:
        choices.insert(0, Choice(None, parse(bare if bare[1:] else bare[0])))
    ranks = {None: 0, EVERY_REGION: 1} | dict.fromkeys(SETTINGS, 2)
    return tuple(sorted(choices, key=lambda choice: ranks.get(choice.region, 3)))


def _keyed(given: object) -> Iterator[tuple[str | None, object]]:
    if isinstance(given, list | tuple) and given:
        for item in given:
            yield from _keyed(item)
    elif isinstance(given, Mapping) and _is_by_region(given):
        yield from ((region_of(region), value) for region, value in given.items())
    elif isinstance(given, str) and (match := re.fullmatch(r"(?!\s*oq:)([^:,=()]+):(.+)", given)):
        yield region_of(match[1]), match[2].strip()
    else:
        yield None, given


def _is_by_region(given: Mapping[object, object]) -> bool:
    """And not of models with their weights."""
    has_region = any(isinstance(key, str) and region_of(key) in SETTINGS for key in given)
    return has_region or not all(re.fullmatch(r"[-+\d.e]+", str(v)) for v in given.values())
