"""What is read of a source model. Anything else in it is refused, and never passed over."""

from collections import defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import Element

TYPES = ["simpleFaultSource", "complexFaultSource", "characteristicFaultSource"]
TYPES += ["kiteFaultSource", "areaSource", "pointSource", "multiPointSource"]
TYPES += ["nonParametricSeismicSource", "multiFaultSource"]

_GROUP_RULES = "src_interdep rup_interdep srcs_weights grp_probability cluster tom occurrence_rate"
# The relation and the ratio only say how a listed rupture was made.
_RUPTURE = "magnitude rake hypocenter magScaleRel ruptAspectRatio"
_RUPTURES = {
    "singlePlaneRupture": "planarSurface",
    "multiPlanesRupture": "planarSurface kiteSurface sectionIndexes",
    "simpleFaultRupture": "simpleFaultGeometry",
    "complexFaultRupture": "complexFaultGeometry",
    "griddedRupture": "griddedSurface",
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
    "sourceGroup": (f"{_SOURCE} {_GROUP_RULES}", ""),
    "nonParametricSeismicSource": (f"{_SOURCE} rup_weights", " ".join(_RUPTURES)),
    "multiFaultSource": (_SOURCE, "multiPlanesRupture faults"),
    **{tag: ("probs_occur", f"{_RUPTURE} {shapes}") for tag, shapes in _RUPTURES.items()},
    "hypocenter": ("lon lat depth", ""),
    "sectionIndexes": ("indexes", ""),
    "faults": ("", "fault"),
    "fault": ("tag indexes", ""),
    "section": ("id name", "kiteSurface planarSurface"),
    "griddedSurface": ("", "posList"),
    "kiteFaultSource": (_SOURCE, f"simpleFaultGeometry kiteSurface {_FLOATING}"),
    "kiteSurface": ("", "profile"),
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
    "profile": ("", "LineString"),
    "characteristicFaultSource": (_SOURCE, f"surface rake {_ANY_MFD}"),
    "areaSource": (_SOURCE, f"areaGeometry {_SCATTERED}"),
    "pointSource": (_SOURCE, f"pointGeometry {_SCATTERED}"),
    "surface": ("", "simpleFaultGeometry complexFaultGeometry planarSurface kiteSurface"),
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
_REPEATABLE = {"nodalPlane", "hypoDepth", "intermediateEdge", "profile", "fault", *_RUPTURES}
_REPEATABLE |= {"planarSurface", "kiteSurface"}
_ATTRIBUTES, _CHILDREN = (
    defaultdict(set, {tag: set(read[place].split()) for tag, read in _READ.items()})
    for place in range(2)
)


def odd_attributes(element: Element) -> Iterator[str]:
    known = _ATTRIBUTES[element.tag]
    for name, value in element.attrib.items():
        is_xml_own = name.startswith("{")
        if not is_xml_own and (name not in known or (name == "tom" and value != "PoissonTOM")):
            yield f"{name}={value}"


def unread(source: Element) -> list[str]:
    """Return all that lies in an element and would be passed over."""
    found, waiting = list[str](), [source]
    for element in waiting:
        if not _ATTRIBUTES[element.tag].issuperset(element.attrib):
            found += odd_attributes(element)
        seen, known = dict[str, str](), _CHILDREN[element.tag]
        for child in element:
            role = tag = child.tag
            if element.tag == "surface" or tag.endswith(("MFD", "Geometry", "Surface")):
                role = "MFD" if tag.endswith("MFD") else "shape"
            if tag not in known:
                found.append(tag)
            elif role in seen and (tag not in _REPEATABLE or seen[role] != tag):
                found.append(f"a further {tag}")
            else:
                waiting.append(child)
            seen[role] = tag
    return found
