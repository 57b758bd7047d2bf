"""OpenQuake NRML source models, as rows of a fault layer."""

import math
import re
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from geohaz import earth
from geohaz.errors import GeohazError, refuse, some, warn
from geohaz.given import Fields
from geohaz.sources.magnitudes import Magnitudes
from geohaz.sources.trace import Trace
from geohaz.values import fold

Row = Fields

_SCALINGS = {"WC1994": "wc94", "PeerMSR": "peer", "PointMSR": "point"}
_TYPES = ("simpleFaultSource", "characteristicFaultSource", "areaSource", "pointSource")
_GROUP_RULES = {
    "src_interdep": "indep",
    "rup_interdep": "indep",
    "cluster": "false",
    "grp_probability": "1",
}

_DEPTHS = "upperSeismoDepth lowerSeismoDepth"
_ANY_MFD = "incrementalMFD arbitraryMFD truncGutenbergRichterMFD YoungsCoppersmithMFD"
_SOURCE = "id name tectonicRegion"
_SCATTERED = f"magScaleRel ruptAspectRatio nodalPlaneDist hypoDepthDist {_ANY_MFD}"
# Every element that is read, with the attributes and the children that it may have. Those that
# only label a thing, or only say how finely OpenQuake is to cut it up, are passed over.
_READ = {
    "sourceModel": ("name investigation_time", ""),
    "sourceGroup": (f"{_SOURCE} tom {' '.join(_GROUP_RULES)}", ""),
    "simpleFaultSource": (
        _SOURCE,
        f"simpleFaultGeometry magScaleRel ruptAspectRatio rake {_ANY_MFD}",
    ),
    "characteristicFaultSource": (_SOURCE, f"surface rake {_ANY_MFD}"),
    "areaSource": (_SOURCE, f"areaGeometry {_SCATTERED}"),
    "pointSource": (_SOURCE, f"pointGeometry {_SCATTERED}"),
    "surface": ("", "simpleFaultGeometry planarSurface"),
    "simpleFaultGeometry": ("spacing", f"LineString dip {_DEPTHS}"),
    "planarSurface": ("strike dip", "topLeft topRight bottomLeft bottomRight"),
    "areaGeometry": ("discretization", f"Polygon {_DEPTHS}"),
    "pointGeometry": ("", f"Point {_DEPTHS}"),
    "Polygon": ("", "exterior"),
    "exterior": ("", "LinearRing"),
    "LinearRing": ("", "posList"),
    "LineString": ("", "posList"),
    "Point": ("", "pos"),
    "nodalPlaneDist": ("", "nodalPlane"),
    "nodalPlane": ("probability strike dip rake", ""),
    "hypoDepthDist": ("", "hypoDepth"),
    "hypoDepth": ("probability depth", ""),
    "incrementalMFD": ("minMag binWidth", "occurRates"),
    "arbitraryMFD": ("", "occurRates magnitudes"),
    "truncGutenbergRichterMFD": ("aValue bValue minMag maxMag binWidth", ""),
    "YoungsCoppersmithMFD": (
        "minMag bValue binWidth characteristicMag characteristicRate totalMomentRate",
        "",
    ),
} | dict.fromkeys(("topLeft", "topRight", "bottomLeft", "bottomRight"), ("lon lat depth", ""))
_REPEATABLE = ("nodalPlane", "hypoDepth")
_ACTIVE_CRUST = r"(active)?(shallow)?(active)?(crust(al)?)?|asc"
_OTHER_SETTINGS = r"stable|craton|subduction|interface|slab|volcan"


def is_nrml(path: Path) -> bool:
    """By its suffix, or by how it starts."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(2048).replace(b"\0", b"")
    return path.suffix.lower() in (".xml", ".nrml") or b"<nrml" in start


def read_nrml(path: Path) -> gpd.GeoDataFrame:
    """A source has one row for each of its magnitudes or distributions, planes and depths."""
    try:
        root = ET.parse(path).getroot()
    except (ET.ParseError, OSError, ValueError, LookupError) as error:
        raise GeohazError(f"{path.name} is not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    model = root.find("sourceModel")
    if model is None:
        found = some(child.tag for child in root) or root.tag
        raise GeohazError(f"{path.name} holds {found}, not an NRML sourceModel")
    rows, regions = [], set()
    problems = [f"{path.name} has {name}, which is not read" for name in _odd_attributes(model)]
    problems += [f"{path.name} has more than one sourceModel; give one"] if len(root) > 1 else []
    for item in model:
        grouped = item.tag == "sourceGroup"
        problems += [
            f"{path.name}: sourceGroup '{item.get('name')}' has {rule}={item.get(rule)}; only "
            "independent sources are read"
            for rule, plain in _GROUP_RULES.items()
            if item.get(rule, plain).lower().removesuffix(".0") != plain
        ]
        if grouped:
            problems += [
                f"{path.name}: sourceGroup '{item.get('name')}' has {name}, which is not read"
                for name in _odd_attributes(item)
            ]
        for source in item if grouped else [item]:
            name = source.get("name") or source.get("id")
            region = source.get("tectonicRegion") or item.get("tectonicRegion") or "Active"
            try:
                if not _is_active_crust(region):
                    regions.add(region)
                rows += [row | {"name": name} for row in _rows(source)]
            except (ValueError, TypeError, KeyError, IndexError) as error:
                cause = (
                    error
                    if isinstance(error, GeohazError)
                    else f"has a missing or bad value ({error})"
                )
                problems.append(f"{path.name}: {source.tag} '{name}' {cause}")
    refuse(problems or [f"{path.name} has no sources"] * (not rows))
    if regions:
        others = some(sorted(regions))
        warn(f"{path.name} has sources in {others}; the built-in models are for active crust")
    return gpd.GeoDataFrame(rows, crs=earth.WGS84)


def _is_active_crust(region: str) -> bool:
    """Refuses a region that is neither that nor another well-known setting."""
    if re.fullmatch(_ACTIVE_CRUST, fold(region)):
        return True
    if re.search(_OTHER_SETTINGS, fold(region)):
        return False
    raise GeohazError(
        f"has tectonicRegion '{region}', which is not read; if crustal models suit it, rename it "
        "'Active Shallow Crust'"
    )


def _odd_attributes(element: ET.Element) -> Iterator[str]:
    known = _READ.get(element.tag, ("", ""))[0].split()
    for name, value in element.attrib.items():
        is_xml_own = name.startswith("{")
        if not is_xml_own and (name not in known or (name == "tom" and value != "PoissonTOM")):
            yield f"{name}={value}"


def _unread(element: ET.Element) -> Iterator[str]:
    """All that lies in an element and would be passed over."""
    yield from _odd_attributes(element)
    known, seen = _READ.get(element.tag, ("", ""))[1].split(), set()
    for child in element:
        role = "MFD" if child.tag.endswith("MFD") else child.tag
        role = "surface" if element.tag == "surface" else role
        if child.tag not in known:
            yield child.tag
        elif role in seen and child.tag not in _REPEATABLE:
            yield f"a further {child.tag}"
        else:
            yield from _unread(child)
        seen.add(role)


def _text(element: ET.Element, tag: str) -> str:
    found = element.find(f".//{tag}")
    if found is None or not (found.text or "").strip():
        raise GeohazError(f"has no {tag}")
    return (found.text or "").strip()


def _floats(element: ET.Element, tag: str) -> list[float]:
    return [float(word) for word in _text(element, tag).split()]


def _rows(source: ET.Element) -> list[Row]:
    if source.tag not in _TYPES:
        raise GeohazError(f"is of a type that is not read; use {some(_TYPES)}")
    if unread := list(dict.fromkeys(_unread(source))):
        raise GeohazError(f"has {some(unread)}, which is not read and would change the hazard")
    if source.tag == "characteristicFaultSource":
        plane = _surface(source) | {"rake": _floats(source, "rake")[0]}
        return [plane | row for row in _magnitudes(source, whole=True)]
    relation = _text(source, "magScaleRel")
    if relation not in _SCALINGS:
        raise GeohazError(
            f"has magScaleRel {relation}; change it in the file to one of {some(_SCALINGS)}"
        )
    size = {"scaling": _SCALINGS[relation], "aspect": _floats(source, "ruptAspectRatio")[0]}
    if source.tag == "simpleFaultSource":
        plane = _surface(source) | size | {"rake": _floats(source, "rake")[0]}
        return [plane | row for row in _magnitudes(source)]
    area = source.tag == "areaSource"
    corners = np.reshape(_floats(source, "posList" if area else "pos"), (-1, 2))
    zone = (
        size
        | _depths(source)
        | {"geometry": shapely.Polygon(corners) if area else shapely.Point(corners[0])}
    )
    planes, depths = (_alternatives(source, tag) for tag in ("nodalPlane", "hypoDepth"))
    return [
        zone
        | row
        | {
            "dip": plane["dip"],
            "rake": plane["rake"],
            "dip_dir": (plane["strike"] + 90) % 360,
            "hypo_km": depth["depth"],
            "recur_yr": row["recur_yr"] / (plane["probability"] * depth["probability"]),
        }
        for row in _magnitudes(source)
        for plane in planes
        for depth in depths
    ]


def _attributes(element: ET.Element) -> dict[str, float]:
    return {key: float(value) for key, value in element.attrib.items()}


def _alternatives(source: ET.Element, tag: str) -> list[dict[str, float]]:
    found = [_attributes(element) for element in source.iter(tag)]
    if abs(sum(item["probability"] for item in found) - 1) > 0.001:
        raise GeohazError(f"has {tag} probabilities that do not sum to 1")
    return [item for item in found if item["probability"] > 0]


def _depths(source: ET.Element) -> Row:
    top, bottom = (_floats(source, f"{end}SeismoDepth")[0] for end in ("upper", "lower"))
    return {"top_km": top, "bottom_km": bottom}


def _surface(source: ET.Element) -> Row:
    """NRML's trace is where the plane would reach the surface; ours is its top edge."""
    planes = list(source.iter("planarSurface"))
    if len(planes) == 1:
        a, b, c = (
            _attributes(next(planes[0].iter(tag))) for tag in ("topLeft", "topRight", "bottomLeft")
        )
        heading, _, metres = earth.GEOD.inv(a["lon"], a["lat"], c["lon"], c["lat"])
        dip = round(math.degrees(math.atan2(c["depth"] - a["depth"], metres / 1000)), 2)
        line = shapely.LineString([(a["lon"], a["lat"]), (b["lon"], b["lat"])])
        return {
            "geometry": line,
            "dip": dip,
            "dip_dir": heading % 360,
            "top_km": a["depth"],
            "bottom_km": c["depth"],
        }
    if source.find(".//simpleFaultGeometry") is None:
        raise GeohazError("has no geometry; use simpleFaultGeometry or one planarSurface")
    lon, lat = np.reshape(_floats(source, "posList"), (-1, 2)).T
    dip, depths = _floats(source, "dip")[0], _depths(source)
    side = Trace.of(shapely.linestrings(lon, lat)).right_azimuth
    if 0 < dip < 90:
        metres = 1000 * depths["top_km"] / math.tan(math.radians(dip))
        lon, lat, _ = earth.GEOD.fwd(lon, lat, np.full(len(lon), side), np.full(len(lon), metres))
    return depths | {"geometry": shapely.linestrings(lon, lat), "dip": dip, "dip_dir": side}


def _magnitudes(source: ET.Element, whole: bool = False) -> list[Row]:
    """With `whole`, every magnitude breaks the whole surface."""
    mfd = next((child for child in source if child.tag.endswith("MFD")), None)
    if mfd is None:
        raise GeohazError("has no magnitude distribution")
    a = _attributes(mfd)
    if mfd.tag in ("incrementalMFD", "arbitraryMFD"):
        rates = _floats(mfd, "occurRates")
        even = mfd.tag == "incrementalMFD"
        mags = (
            [a["minMag"] + a["binWidth"] * i for i in range(len(rates))]
            if even
            else _floats(mfd, "magnitudes")
        )
        bins = list(zip(mags, rates, strict=True))
    else:
        row = _distribution(mfd.tag, a)
        if not whole:
            return [row]
        spread = Magnitudes.of(row["mfd"], row["mag"], row["mag_min"], row["b_value"])
        bins = [(mag, share / row["recur_yr"]) for mag, share in spread.bins(0.1)]
    kind = "characteristic" if whole else "floating"
    return [{"mfd": kind, "mag": round(mag, 6), "recur_yr": 1 / rate} for mag, rate in bins if rate]


def _distribution(tag: str, a: dict[str, float]) -> Row:
    if tag == "truncGutenbergRichterMFD":
        mfd, top = "gr", a["maxMag"]
        rate = 10 ** (a["aValue"] - a["bValue"] * a["minMag"]) - 10 ** (
            a["aValue"] - a["bValue"] * top
        )
    else:
        mfd, top = "yc85", a["characteristicMag"] + 0.25
        shape = Magnitudes.of(mfd, top, a["minMag"], a["bValue"])
        if "characteristicRate" in a:
            rate = a["characteristicRate"] / shape.count(top - 0.5)
        else:
            rate = a["totalMomentRate"] / shape.moment("wc94")
    if rate <= 0:
        raise GeohazError(f"has a {tag} with no earthquakes; check its magnitudes and b value")
    return {
        "mfd": mfd,
        "mag": top,
        "mag_min": a["minMag"],
        "b_value": a["bValue"],
        "recur_yr": 1 / rate,
    }
