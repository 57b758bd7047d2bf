"""The sources of a source model, as rows of a fault layer."""

import math
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from geohaz.errors import GeohazError, refuse, some
from geohaz.geo import earth
from geohaz.inputs.types import Fields
from geohaz.io.read.formats.nrml import attributes, child, floats, read_root, text_of
from geohaz.io.read.openquake import known, magnitudes
from geohaz.io.read.openquake.magnitudes import Binning, Bins
from geohaz.sources.trace import Trace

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
    "CEUS2011": "ceus11",
}
_CORNERS = ("topLeft", "topRight", "bottomRight", "bottomLeft", "topLeft")


class ParsedSource(NamedTuple):
    """One source, with its file's name and its region's label."""

    element: Element
    file: str
    label: str

    @property
    def name(self) -> str:
        return self.element.get("name") or self.element.get("id") or "unnamed"

    @property
    def has_points(self) -> bool:
        return self.element.tag in ("pointSource", "multiPointSource")

    def problem(self, error: Exception) -> str:
        is_ours = isinstance(error, GeohazError)
        cause = error if is_ours else f"has a missing or bad value ({error})"
        return f"{self.file}: {self.element.tag} '{self.name}' {cause}"


def read_entries(path: Path) -> list[ParsedSource]:
    """Refuses all that would change the hazard and is not read."""
    root = read_root(path)
    if (model := root.find("sourceModel")) is None:
        found = some(element.tag for element in root) or root.tag
        raise GeohazError(f"{path.name} holds {found}, not an NRML sourceModel")
    entries = []
    problems = [
        f"{path.name} has {name}, which is not read" for name in known.odd_attributes(model)
    ]
    problems += [f"{path.name} has more than one sourceModel; give one"] if len(root) > 1 else []
    for item in model:
        if is_group := item.tag == "sourceGroup":
            problems += [
                f"{path.name}: sourceGroup '{item.get('name')}' has {name}, which is not read; "
                "only independent sources are"
                for name in known.unread_of_group(item)
            ]
        for source in item if is_group else [item]:
            label = source.get("tectonicRegion") or item.get("tectonicRegion") or "Active"
            entries.append(ParsedSource(source, path.name, label.strip()))
            try:
                require_known(source)
            except GeohazError as error:
                problems.append(entries[-1].problem(error))
    refuse(problems)
    return entries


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
        plane = _surface(source) | {"rake": floats(source, "rake")[0]}
        return [plane | ({} if is_whole else _shape(source)) | size for size in sizes]
    corners = places_of(source)
    shape = shapely.Polygon(corners) if source.tag == "areaSource" else shapely.Point(corners[0])
    return [
        style | size | {"geometry": shape, "recur_yr": size["recur_yr"] * style["recur_yr"]}
        for size in sizes
        for style in styles_of(source)
    ]


def places_of(source: Element) -> np.ndarray:
    return np.reshape(floats(source, "pos" if source.tag == "pointSource" else "posList"), (-1, 2))


def bins_at_points(source: Element, binning: Binning) -> list[Bins]:
    mfd = magnitudes.mfd_of(source)
    if source.tag == "pointSource":
        return [magnitudes.bins_of(mfd, binning)]
    return magnitudes.bins_of_points(mfd, len(places_of(source)), binning)


def styles_of(source: Element) -> list[Fields]:
    """Each plane at each depth. Its `recur_yr` is one over its share of the earthquakes."""
    zone = _shape(source) | _depths(source)
    return [
        zone
        | {
            "dip": plane["dip"],
            "rake": plane["rake"],
            "dip_dir": (plane["strike"] + 90) % 360,
            "hypo_km": depth["depth"],
            "recur_yr": 1 / (plane["probability"] * depth["probability"]),
        }
        for plane in _alternatives(source, "nodalPlane")
        for depth in _alternatives(source, "hypoDepth")
    ]


def _shape(source: Element) -> Fields:
    if (relation := text_of(source, "magScaleRel")) not in _SCALINGS:
        raise GeohazError(
            f"has magScaleRel {relation}; change it in the file to one of {some(_SCALINGS)}"
        )
    return {"scaling": _SCALINGS[relation], "aspect": floats(source, "ruptAspectRatio")[0]}


def _alternatives(source: Element, tag: str) -> list[dict[str, float]]:
    found = [attributes(element) for element in source.iter(tag)]
    if abs(sum(item["probability"] for item in found) - 1) > 0.001:
        raise GeohazError(f"has {tag} probabilities that do not sum to 1")
    return [item for item in found if item["probability"] > 0]


def _depths(source: Element) -> Fields:
    top, bottom = (floats(source, f"{end}SeismoDepth")[0] for end in ("upper", "lower"))
    return {"top_km": top, "bottom_km": bottom}


def _surface(source: Element) -> Fields:
    if (curved := source.find(".//complexFaultGeometry")) is not None:
        return _in_depth([np.reshape(floats(edge, "posList"), (-1, 3)) for edge in curved])
    planes = [_corners(plane) for plane in source.iter("planarSurface")]
    if planes:
        return _in_depth(planes) if planes[1:] else _plane(planes[0])
    if source.find(".//simpleFaultGeometry") is None:
        raise GeohazError("has no geometry")
    # NRML's trace is where the plane would reach the surface; ours is its top edge.
    lon, lat = places_of(source).T
    dip, depths = floats(source, "dip")[0], _depths(source)
    side = Trace.of(shapely.linestrings(lon, lat)).right_azimuth
    if 0 < dip < 90:
        metres = 1000 * depths["top_km"] / math.tan(math.radians(dip))
        lon, lat, _ = earth.GEOD.fwd(lon, lat, np.full(len(lon), side), np.full(len(lon), metres))
    return depths | {"geometry": shapely.linestrings(lon, lat), "dip": dip, "dip_dir": side}


def _corners(plane: Element) -> np.ndarray:
    corners = (child(plane, tag).attrib for tag in _CORNERS)
    return np.array([[float(at["lon"]), float(at["lat"]), float(at["depth"])] for at in corners])


def _in_depth(lines: list[np.ndarray]) -> Fields:
    return {"geometry": shapely.MultiLineString([line * (1, 1, -1000) for line in lines])}


def _plane(corners: np.ndarray) -> Fields:
    (*top, top_km), _, _, (*bottom, bottom_km), _ = corners.tolist()
    heading, _, metres = earth.GEOD.inv(*top, *bottom)
    return {
        "geometry": shapely.LineString(corners[:2, :2]),
        "dip": round(math.degrees(math.atan2(bottom_km - top_km, metres / 1000)), 2),
        "dip_dir": heading % 360,
        "top_km": top_km,
        "bottom_km": bottom_km,
    }
