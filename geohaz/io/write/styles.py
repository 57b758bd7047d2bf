"""QGIS styles, as the XML that both .qml files and projects hold."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Iterable

import numpy as np
import shapely
from pyproj import CRS

from geohaz.results.layer import Layer
from geohaz.viz import colours

QGIS_VERSION = "3.22.0"
FONT = "DejaVu Sans"

Style = list[ET.Element]


def node(tag: str, *children: ET.Element | str | float, **attributes: object) -> ET.Element:
    """An element whose children are elements, or one text."""
    element = ET.Element(tag, {key: _clean(value) for key, value in attributes.items()})
    for child in children:
        if isinstance(child, ET.Element):
            element.append(child)
        else:
            element.text = _clean(child)
    return element


def _clean(value: object) -> str:
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", str(value))  # XML cannot hold these


def document(root: ET.Element) -> str:
    ET.indent(root)
    return "<!DOCTYPE qgis>\n" + ET.tostring(root, encoding="unicode") + "\n"


def qml(style: Style) -> str:
    labelled = any(element.tag == "labeling" for element in style)
    return document(node("qgis", *style, version=QGIS_VERSION, labelsEnabled=int(labelled)))


def crs_node(crs: CRS) -> ET.Element:
    code = crs.to_authority(min_confidence=100)
    return node(
        "spatialrefsys",
        node("wkt", crs.to_wkt("WKT1_GDAL") or crs.to_wkt()),
        node("authid", ":".join(code) if code else ""),
    )


def raster(layer: Layer, key: colours.Key) -> Style:
    # QGIS puts a value that equals a break in the class below it, and geohaz in the one above.
    tops = [
        repr(float(np.nextafter(np.float32(edge), np.float32(-np.inf)))) for edge in layer.breaks
    ]
    items = (
        node("item", value=top, color=colour, label=label, alpha=255)
        for top, colour, label in zip([*tops, "inf"], key.colours, layer.legend_labels)
    )
    low, high = min(layer.breaks[0], 0), layer.breaks[-1]
    shader = node(
        "colorrampshader",
        *items,
        colorRampType="DISCRETE",
        classificationMode=1,
        clip=0,
        minimumValue=low,
        maximumValue=high,
    )
    renderer = node(
        "rasterrenderer",
        node("minMaxOrigin", node("limits", "None")),
        node("rastershader", shader),
        type="singlebandpseudocolor", band=1, opacity=1, alphaBand=-1,
        classificationMin=low, classificationMax=high,
    )  # fmt: skip
    return [node("pipe", renderer)]


def options(**values: object) -> ET.Element:
    return node(
        "Option",
        *(node("Option", name=k, value=v, type="QString") for k, v in values.items()),
        type="Map",
    )


def _symbol(name: object, kind: str, **properties: object) -> ET.Element:
    layer = node("layer", options(**properties), enabled=1, **{"class": f"Simple{kind.title()}"})
    return node("symbol", layer, name=name, type=kind, alpha=1)


def _categories(
    field: str, rows: Iterable[tuple[object, str]], symbols: Iterable[ET.Element]
) -> ET.Element:
    listed = (
        node("category", value=v, label=label, symbol=i, render="true")
        for i, (v, label) in enumerate(rows)
    )
    return node(
        "renderer-v2",
        node("categories", *listed),
        node("symbols", *symbols),
        type="categorizedSymbol",
        attr=field,
    )


def classes(layer: Layer, key: colours.Key) -> Style:
    fills = (_symbol(i, "fill", color=c, outline_style="no") for i, c in enumerate(key.colours))
    return [_categories("class", enumerate(layer.legend_labels), fills)]


def _single(kind: str, **properties: object) -> Style:
    return [
        node("renderer-v2", node("symbols", _symbol(0, kind, **properties)), type="singleSymbol")
    ]


def shoreline() -> Style:
    return _single("line", line_color=colours.SHORE, line_width=0.15)


def water(waters: list[tuple[shapely.Geometry, float]]) -> Style:
    """As opaque as the largest body of water is in the pictures."""
    opacity = max(waters, key=lambda pair: pair[0].area, default=(None, 1.0))[1]
    return [
        *_single("fill", color=colours.WATER, outline_style="no"),
        node("layerOpacity", opacity),
    ]


def no_data() -> Style:
    return _single("fill", color=colours.NO_DATA, outline_style="no")


def boundary() -> Style:
    return _single("fill", style="no", outline_color=colours.OUTLINE, outline_width=0.5)


def overlay(dimension: int) -> Style:
    if dimension == 0:
        return _single("marker", color=colours.OVERLAY, outline_style="no", size=0.9)
    return _single("line", line_color=colours.OVERLAY, line_width=0.12)


def sites() -> Style:
    return _single("marker", color="#ffffff", outline_color=colours.FAULT, size=2)


def towns() -> Style:
    dots = _single(
        "marker", color="#ffffff", outline_color=colours.FAULT, outline_width=0.25, size=1.4
    )
    names = _names({"placement": 6, "priority": 8, "dist": 1.2}, lettering(8), avoids_shapes=True)
    names[0].append(_by_expression("Priority", '6 + 4 * "people" / max(maximum("people"), 1)'))
    return [*dots, names]


def _by_expression(setting: str, expression: str) -> ET.Element:
    """Return the element that lets one setting of a label differ from feature to feature."""
    rule = node(
        "Option",
        node("Option", name="active", value="true", type="bool"),
        node("Option", name="expression", value=expression, type="QString"),
        node("Option", name="type", value=3, type="int"),  # 3 means an expression
        name=setting,
        type="Map",
    )
    collection = options(name="", type="collection")
    collection.append(node("Option", rule, name="properties", type="Map"))
    return node("dd_properties", collection)


def faults() -> Style:
    """Lines with their names along them."""
    lines = _single("line", line_color=colours.FAULT, line_width=0.32)
    placement = {"placement": 2, "placementFlags": 14, "priority": 5, "dist": 0.5}
    return [*lines, _names(placement | {"overrunDistance": 10}, lettering(7.5) | {"fontItalic": 1})]


def lettering(points: float) -> dict[str, object]:
    font = {"fontFamily": FONT, "fontWeight": 50, "fontSize": points, "fontSizeUnit": "Point"}
    return font | {"textColor": "28,28,28,255", "textOpacity": 1}


def _names(
    placement: dict[str, float], font: dict[str, object], avoids_shapes: bool = False
) -> ET.Element:
    halo = node(
        "text-buffer", bufferDraw=1, bufferSize=0.5, bufferColor="255,255,255,255",
        bufferSizeUnits="MM", bufferOpacity=0.85,
    )  # fmt: skip
    text = node("text-style", halo, fieldName="name", isExpression=0, allowHtml=0, **font)
    rendering = node("rendering", drawLabels=1, mergeLines=1, obstacle=int(avoids_shapes))
    where = node("placement", distUnits="MM", overrunDistanceUnit="MM", **placement)
    return node("labeling", node("settings", text, where, rendering), type="simple")
