"""What layers/models.toml says of the bundled fault layers."""

import operator
import tomllib
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, reduce

from geohaz.io.read import bundled
from geohaz.sites.cover import Cover, outline_of


@cache
def _facts() -> dict[str, dict[str, dict]]:
    return tomllib.loads((bundled.ROOT / "models.toml").read_text("utf-8"))


def _known(names: Iterable[object]) -> list[str]:
    return [str(name) for name in dict.fromkeys(names) if name in _facts()["models"]]


def limits_of(names: Iterable[object]) -> list[str]:
    """What a reader must know of those among these names that are bundled models."""
    return list(dict.fromkeys(_facts()["models"][name]["limit"] for name in _known(names)))


def cover_of(names: Iterable[object]) -> Cover | None:
    """The region that all the bundled models among these names serve; None if there is none."""
    by_region = defaultdict(list)
    for name in _known(names):
        by_region[_facts()["models"][name]["region"]].append(name)
    covers = []
    for key, models in by_region.items():
        region = _facts()["regions"][key]
        edges = " ".join(f"{edge:g}" for edge in region["bounds"])
        verb = "serves" if len(models) == 1 else "serve"
        description = f"{' and '.join(models)} {verb} only {region['name']} ({edges})"
        covers.append(Cover(outline_of(tuple(region["bounds"]), region["margin_km"]), description))
    return reduce(operator.and_, covers) if covers else None
