"""What is read of a source model. Anything else in it is refused, and never passed over."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

TYPES = ["simpleFaultSource", "complexFaultSource", "characteristicFaultSource"]
TYPES += ["areaSource", "pointSource", "multiPointSource"]

_GROUP_RULES = {
    "src_interdep": "indep",
    "rup_interdep": "indep",
    "cluster": "false",
    "grp_probability": "1",
}

_DEPTHS = "upperSeismoDepth lowerSeismoDepth"
_ANY_MFD = "incrementalMFD arbitraryMFD truncGutenbergRichterMFD YoungsCoppersmithMFD"
_SOURCE = "id name tectonicRegion"
_FLOATING = f"magScaleRel ruptAspectRatio rake {_ANY_MFD}"
_SCATTERED = f"magScaleRel ruptAspectRatio nodalPlaneDist hypoDepthDist {_ANY_MFD}"
# Every element that is read, with the attributes and the children that it may have. Those that
# only label a thing, or only say how finely OpenQuake is to cut it up, are passed over.
_READ = {
    "sourceModel": ("name investigation_time", ""),
    "sourceGroup": (f"{_SOURCE} tom srcs_weights {' '.join(_GROUP_RULES)}", ""),
    "simpleFaultSource": (_SOURCE, f"simpleFaultGeometry {_FLOATING}"),
    "complexFaultSource": (_SOURCE, f"complexFaultGeometry {_FLOATING}"),
    "multiPointSource": (_SOURCE, f"multiPointGeometry multiMFD {_SCATTERED}"),
    "multiPointGeometry": ("", f"posList {_DEPTHS}"),
    "multiMFD": (
        "kind size",
        "a_val b_val min_mag max_mag bin_width occurRates magnitudes lengths",
    ),
    "complexFaultGeometry": ("spacing", "faultTopEdge intermediateEdge faultBottomEdge"),
    **dict.fromkeys(("faultTopEdge", "intermediateEdge", "faultBottomEdge"), ("", "LineString")),
    "characteristicFaultSource": (_SOURCE, f"surface rake {_ANY_MFD}"),
    "areaSource": (_SOURCE, f"areaGeometry {_SCATTERED}"),
    "pointSource": (_SOURCE, f"pointGeometry {_SCATTERED}"),
    "surface": ("", "simpleFaultGeometry complexFaultGeometry planarSurface"),
    "simpleFaultGeometry": ("spacing", f"LineString dip {_DEPTHS}"),
    "planarSurface": ("strike dip spacing", "topLeft topRight bottomLeft bottomRight"),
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
_REPEATABLE = ("nodalPlane", "hypoDepth", "intermediateEdge", "planarSurface")


def unread_of_group(group: Element) -> Iterator[str]:
    yield from odd_attributes(group)
    for rule, plain in _GROUP_RULES.items():
        if group.get(rule, plain).lower().removesuffix(".0") != plain:
            yield f"{rule}={group.get(rule)}"


def odd_attributes(element: Element) -> Iterator[str]:
    known = _READ.get(element.tag, ("", ""))[0].split()
    for name, value in element.attrib.items():
        is_xml_own = name.startswith("{")
        if not is_xml_own and (name not in known or (name == "tom" and value != "PoissonTOM")):
            yield f"{name}={value}"


def unread(element: Element) -> Iterator[str]:
    """All that lies in an element and would be passed over."""
    yield from odd_attributes(element)
    known, seen = _READ.get(element.tag, ("", ""))[1].split(), set()
    for child in element:
        role = "MFD" if child.tag.endswith("MFD") else child.tag
        role = "surface" if element.tag == "surface" else role
        if child.tag not in known:
            yield child.tag
        elif role in seen and child.tag not in _REPEATABLE:
            yield f"a further {child.tag}"
        else:
            yield from unread(child)
        seen.add(role)
