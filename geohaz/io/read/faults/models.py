"""What layers/models.toml says of the bundled fault layers."""

import operator
import tomllib
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, reduce

import shapely

from geohaz.inputs import bundled
from geohaz.sites.cover import Cover, outline_of
from geohaz.sites.cutout import MARGIN_KM, CutOut
from geohaz.sites.grid import Bounds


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
        subject = f"{' and '.join(models)} {'serves' if len(models) == 1 else 'serve'}"
        words = f"{subject} only {region['name']}"
        if "outline" in region:
            outline = shapely.Polygon(region["outline"]).segmentize(0.1)
            gaps = tuple((shapely.box(*g["bounds"]) - outline, g["lacks"]) for g in region["gaps"])
            covers.append(Cover(outline, words, gaps))
        else:
            covers.append(_about(tuple(region["bounds"]), region["margin_km"], words))
    return reduce(operator.and_, covers) if covers else None


def cover_of_part(part: CutOut) -> Cover:
    return _about(
        part.bounds, MARGIN_KM, "this layer's part of the national model serves only its own place"
    )


def _about(bounds: Bounds, margin_km: float, words: str) -> Cover:
    return Cover(
        outline_of(bounds, margin_km), f"{words} ({' '.join(f'{edge:g}' for edge in bounds)})"
    )


def usual_bounds() -> Bounds:
    """Of a map from a national model, if nothing else gives any."""
    return tuple(_facts()["regions"]["bay"]["bounds"])
