"""The sources of a source model, as rows of a fault layer."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from geohaz.errors import GeohazError, some
from geohaz.gmm import hazardlib
from geohaz.inputs.types import Fields
from geohaz.io.read.formats.nrml import attributes, floats, read_root, text_of
from geohaz.io.read.openquake import known, magnitudes, surfaces
from geohaz.io.read.openquake.magnitudes import Binning, Bins
from geohaz.sources import schema
from geohaz.sources.rupture_list import Sheet
from geohaz.sources.source import Problems

_SCALINGS = {
    "WC1994": "wc94",
    "PeerMSR": "peer",
    "PointMSR": "point",
    "StrasserInterface": "strasser10-interface",
    "StrasserIntraslab": "strasser10-slab",
    "AllenHayesInterfaceLinear": "allen17-interface",
    "AllenHayesIntraslab": "allen17-slab",
    "ThingbaijamInterface": "thingbaijam17-interface",
    "ThingbaijamReverseFault": "thingbaijam17-reverse",
    "ThingbaijamNormalFault": "thingbaijam17-normal",
    "ThingbaijamStrikeSlip": "thingbaijam17-strike-slip",
    "Leonard2014_Interplate": "leonard14",
    "Leonard2014_SCR": "leonard14-stable",
    "Leonard2010_SCR": "leonard10-stable",
    "Leonard2010_SCR_M0": "area-mag-4.22",
    "Leonard2010_SCR_MX": "area-mag-4",
    "CEUS2011": "ceus11",
    "AllenHayesInterfaceBilinear": "allen17-interface-bilinear",
}
_CONSTANT_SCALING = re.compile(r"\[?CScalingMSR\]?[.\s]+C\s*=\s*(\d+\.?\d*)")
_FEW_NAMED = 3  # sources with one problem


@dataclass(frozen=True, eq=False)
class Group:
    """The rules of a sourceGroup. It has a `cluster_rate` a year if it comes in clusters."""

    sources_exclude: bool = False
    ruptures_exclude: bool = False
    probability: float = 1.0
    cluster_rate: float | None = None

    @classmethod
    def of(cls, element: Element) -> "Group":
        rules = {key: value.strip().lower() for key, value in element.attrib.items()}
        excludes = []
        for key in ("src_interdep", "rup_interdep"):
            if rules.get(key, "indep") not in ("indep", "mutex"):
                raise GeohazError(f"has {key}={rules[key]}; write indep or mutex")
            excludes.append(rules.get(key) == "mutex")
        if all(excludes):
            raise GeohazError("has both exclusive sources and exclusive ruptures; keep one")
        probability = float(rules.get("grp_probability", 1))
        if not 0 <= probability <= 1 or (probability != 1 and not any(excludes)):
            raise GeohazError(
                f"has grp_probability={probability:g}, which must be from 0 to 1 and is only for "
                "exclusive sources or ruptures"
            )
        is_cluster = rules.get("cluster", "false") != "false"
        if is_cluster != ("occurrence_rate" in rules) or float(rules.get("occurrence_rate", 0)) < 0:
            raise GeohazError("needs both cluster=true and an occurrence_rate, or neither")
        rate = float(rules["occurrence_rate"]) if is_cluster else None
        return cls(excludes[0], excludes[1], probability, rate)

    @property
    def is_plain(self) -> bool:
        """Whether its sources, and their ruptures, are all independent."""
        return not (self.sources_exclude or self.ruptures_exclude) and self.cluster_rate is None


BEFORE_ID = " #"  # between a zone's name and its id


class ParsedSource(NamedTuple):
    """One source, with its file and its region's label.

    It has a `weight` among the sources of its `group`. Its file's probabilities are for some
    `years`.
    """

    element: Element
    path: Path
    label: str
    group: Group = Group()
    weight: float = 1.0
    years: float | None = None

    @property
    def name(self) -> str:
        return self.element.get("name") or self.element.get("id") or "unnamed"

    @property
    def has_points(self) -> bool:
        return self.element.tag in ("pointSource", "multiPointSource")


@dataclass
class Causes:
    """The problems of a model. A problem that many sources have is told once."""

    names: dict[tuple[str, str], list[str]] = field(default_factory=lambda: defaultdict(list))
    others: list[str] = field(default_factory=list)

    @contextmanager
    def of(self, entry: ParsedSource, context: str = "") -> Iterator[None]:
        """Note any problem in reading one source, and go on."""
        try:
            yield
            return
        except Problems as problems:
            cause = "is not valid: " + "; ".join(" ".join(problem) for problem in problems.found)
        except GeohazError as error:
            cause = str(error)
        except (ValueError, TypeError, KeyError, IndexError, ArithmeticError) as error:
            cause = f"has a missing or bad value ({error})"
        self.names[f"{context}{entry.path.name}: {entry.element.tag}", cause].append(entry.name)

    def lines(self) -> list[str]:
        found = list(dict.fromkeys(self.others))
        for (where, cause), every in self.names.items():
            names = list(dict.fromkeys(every))
            if len(names) <= _FEW_NAMED:
                found += [f"{where} '{name}' {cause}" for name in names]
            else:
                found.append(f"{where} '{names[0]}', like {len(names) - 1:,} more, {cause}")
        return found


def read_entries(path: Path, causes: Causes, sections: dict[str, Sheet]) -> list[ParsedSource]:
    """Return a file's sources. A geometryModel has none, and adds to the `sections` instead."""
    root = read_root(path)
    if (geometry := root.find("geometryModel")) is not None:
        for section in geometry:
            with causes.of(ParsedSource(section, path, "")):
                _add_section(section, sections)
        return []
    if (model := root.find("sourceModel")) is None:
        found = some(element.tag for element in root) or root.tag
        raise GeohazError(f"{path.name} holds {found}, not an NRML sourceModel")
    causes.others += [
        f"{path.name} has {x}, which is not read" for x in known.odd_attributes(model)
    ]
    if len(root) > 1:
        causes.others.append(f"{path.name} has more than one sourceModel; give one")
    entries, years = [], None
    with causes.of(ParsedSource(model, path, "")):
        years = float(model.get("investigation_time") or 0) or None
    for item in model:
        members, group = ([*item] if item.tag == "sourceGroup" else [item]), Group()
        weights = [1.0] * len(members)
        if item.tag == "sourceGroup":
            with causes.of(ParsedSource(item, path, "")):
                group, weights = _rules_of(item)
        for source, weight in zip(members, weights):
            label = source.get("tectonicRegion") or item.get("tectonicRegion") or "Active"
            entries.append(ParsedSource(source, path, label.strip(), group, weight, years))
    _tell_areas_apart([entry.element for entry in entries if entry.element.tag == "areaSource"])
    return entries


def _tell_areas_apart(areas: list[Element]) -> None:
    """Add its id to the name of any zone that shares that name. Namesakes count as one source."""
    namesakes = Counter(area.get("name") for area in areas)
    for area in areas:
        if (name := area.get("name")) and area.get("id") and namesakes[name] > 1:
            area.set("name", f"{name}{BEFORE_ID}{area.get('id')}")


def _rules_of(element: Element) -> tuple[Group, list[float]]:
    """Return a sourceGroup's rules, and the weight of each of its sources."""
    if odd := list(known.odd_attributes(element)):
        raise GeohazError(f"has {some(odd)}, which is not read and would change the hazard")
    if not (group := Group.of(element)).sources_exclude:
        return group, [1.0] * len(element)
    weights = [float(word) for word in element.get("srcs_weights", "").split()]
    if len(weights) != len(element) or abs(sum(weights) - 1) > 0.001 or min(weights) < 0:
        raise GeohazError("needs srcs_weights that sum to 1, with one for each of its sources")
    return group, weights


def _add_section(section: Element, sections: dict[str, Sheet]) -> None:
    if unread := list(known.unread(section)):
        raise GeohazError(f"has {some(unread)}, which is not read and would change the hazard")
    sheet, *others = surfaces.sheets_in(section)
    if (name := section.attrib["id"].strip()) in sections or others:
        raise GeohazError("must have one surface, and an id of its own")
    sections[name] = sheet


def rows_in(source: Element) -> int:
    """Return about how many rows an area or a point would make; none for any other source."""
    planes, depths = (len([*source.iter(tag)]) for tag in ("nodalPlane", "hypoDepth"))
    rates = next(source.iter("occurRates"), None)
    if rates is None or source.tag == "multiPointSource":
        return planes * depths
    return planes * depths * len((rates.text or "").split())


def require_known(source: Element) -> None:
    if source.tag not in known.TYPES:
        raise GeohazError(f"is of a type that is not read; use {some(known.TYPES)}")
    if unread := list(dict.fromkeys(known.unread(source))):
        raise GeohazError(f"has {some(unread)}, which is not read and would change the hazard")


def rows_of(source: Element, binning: Binning) -> list[Fields]:
    """One for each of its magnitudes or distributions, planes and depths."""
    is_whole = source.tag == "characteristicFaultSource"
    sizes = magnitudes.rows_of(magnitudes.mfd_of(source), binning, is_whole)
    if source.tag.endswith("FaultSource"):
        plane = surfaces.cells_of(source) | {"rake": floats(source, "rake")[0]}
        return [plane | ({} if is_whole else _shape(source)) | size for size in sizes]
    corners = places_of(source)
    shape = shapely.Polygon(corners) if source.tag == "areaSource" else shapely.Point(corners[0])
    return [
        style | size | {"geometry": shape, "recur_yr": size["recur_yr"] / style["share"]}
        for size in sizes
        for style in styles_of(source)
    ]


def places_of(source: Element) -> np.ndarray:
    numbers = floats(source, "pos" if source.tag == "pointSource" else "posList")
    if not all(abs(lat) <= 90 and abs(lon) <= 360 for lon, lat in zip(numbers[::2], numbers[1::2])):
        raise GeohazError("has a place that is not on the Earth")
    return np.array(numbers).reshape(-1, 2)


def bins_at_points(source: Element, binning: Binning) -> list[Bins]:
    mfd = magnitudes.mfd_of(source)
    if source.tag == "pointSource":
        return [magnitudes.bins_of(mfd, binning)]
    return magnitudes.bins_of_points(mfd, len(places_of(source)), binning)


def styles_of(source: Element) -> list[Fields]:
    """Each plane at each depth. It has a `share` of the earthquakes."""
    zone = _shape(source) | surfaces.depths_of(source)
    depths = _alternatives(source, "hypoDepth")
    return [
        zone
        | {
            "dip": plane["dip"],
            "rake": plane["rake"],
            "dip_dir": (plane["strike"] + 90) % 360,
            "hypo_km": depth["depth"],
            "share": plane["probability"] * depth["probability"],
        }
        for plane in _alternatives(source, "nodalPlane")
        for depth in depths
    ]


def valid_styles_of(source: Element) -> list[Fields]:
    """Return the styles of a source that will have no rows, and so no other check."""
    styles = styles_of(source)
    for style in styles:
        for name in ("dip", "rake", "top_km", "bottom_km", "aspect"):
            style[name] = checked(name, style[name])
        if not style["top_km"] <= style["hypo_km"] <= style["bottom_km"]:
            span = f"{style['top_km']:g} and {style['bottom_km']:g}"
            raise GeohazError(
                f"is not valid: hypo_km must lie between top_km and bottom_km, which are {span}"
            )
    return styles


@lru_cache(maxsize=4096)
def checked(column: str, cell: object) -> Any:  # noqa: ANN401
    """Return a cell as a fault layer would take it."""
    try:
        return schema.parse(column, cell)[0]
    except GeohazError as error:
        raise GeohazError(f"is not valid: {column} {cell} {error}") from None


def _shape(source: Element) -> Fields:
    scaling = _scaling(text_of(source, "magScaleRel"))
    return {"scaling": scaling, "aspect": floats(source, "ruptAspectRatio")[0]}


def _scaling(relation: str) -> str:
    if relation in _SCALINGS:
        return _SCALINGS[relation]
    if match := _CONSTANT_SCALING.fullmatch(relation):
        return f"area-mag-{match[1]}"
    try:
        return schema.parse("scaling", hazardlib.PREFIX + relation)[0]
    except GeohazError as error:
        raise GeohazError(f"has magScaleRel {relation}, and cannot be read: {error}") from None


def _alternatives(source: Element, tag: str) -> list[dict[str, float]]:
    found = [attributes(element) for element in source.iter(tag)]
    if abs(sum(item["probability"] for item in found) - 1) > 0.001:
        raise GeohazError(f"has {tag} probabilities that do not sum to 1")
    return [item for item in found if item["probability"] > 0]
