"""What layers/models.toml says of the bundled fault layers."""

import operator
import tomllib
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, reduce

import shapely

from geohaz.atlas.basemap import lower_48
from geohaz.inputs import bundled
from geohaz.sites.cover import Cover, outline_of
from geohaz.sites.cutout import MARGIN_KM, CutOut
from geohaz.sites.grid import Bounds

WESTERN = ("nshm2023-faults", "nshm2023-grid")
_OF_THE_NATION = ("west", "cascadia", "east")


@cache
def _facts() -> dict[str, dict[str, dict]]:
    return tomllib.loads((bundled.ROOT / "models.toml").read_text("utf-8"))


def _known(names: Iterable[object]) -> list[str]:
    return [str(name) for name in dict.fromkeys(names) if name in _facts()["models"]]


def limits_of(names: Iterable[object]) -> list[str]:
    """What a reader must know of those among these names that are bundled models."""
    return list(dict.fromkeys(_facts()["models"][name]["limit"] for name in _known(names)))


def cover_of(names: Iterable[object]) -> Cover | None:
    """Return the region that all the bundled models among these names serve, if there are any."""
    by_region = defaultdict(list)
    for name in _known(names):
        by_region[_facts()["models"][name]["region"]].append(name)
    national = {key: by_region.pop(key) for key in _OF_THE_NATION if key in by_region}
    covers = [_cover(key, models) for key, models in by_region.items()]
    if national:
        covers.append(_national_cover(national))
    return reduce(operator.and_, covers) if covers else None


@cache
def whole_cover() -> Cover:
    """It keeps the sea that the West alone serves."""
    outline = lower_48() | _cover("west", []).outline
    return Cover(outline, "the USGS 2023 model serves only the lower 48 states")


def _national_cover(by_region: dict[str, list[str]]) -> Cover:
    """The parts of the national model add to each other. Only all of them serve every state."""
    if len(by_region) == len(_OF_THE_NATION):
        return whole_cover()
    each = [_cover(key, models) for key, models in by_region.items()]
    outline = shapely.union_all([cover.outline for cover in each])
    description = ", and ".join(cover.description for cover in each)
    gaps = [(box - outline, lacks) for cover in each for box, lacks in cover.gaps]
    return Cover(outline, description, tuple(gaps))


def _cover(key: str, models: list[str]) -> Cover:
    region = _facts()["regions"][key]
    subject = f"{' and '.join(models)} {'serves' if len(models) == 1 else 'serve'}"
    words = f"{subject} only {region['name']}"
    if "outline" not in region:
        return _about(tuple(region["bounds"]), region["margin_km"], words)
    outline = shapely.Polygon(region["outline"]).segmentize(0.1)
    outline = outline if key == "west" else outline & lower_48()
    gaps = tuple((shapely.box(*g["bounds"]) - outline, g["lacks"]) for g in region.get("gaps", ()))
    return Cover(outline, words, gaps)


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
