"""QGIS styles, as the XML that both .qml files and projects hold."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Iterable

import numpy as np

from geohaz.hazard.layers import Layer
from geohaz.sources.schema import COLUMNS
from geohaz.viz import colours

QGIS_VERSION = "3.22.0"

Style = list[ET.Element]

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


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


def raster(layer: Layer, key: colours.Key) -> Style:
    # QGIS puts a value that equals a break in the class below it, and geohaz in the one above.
    tops = [
        repr(float(np.nextafter(np.float32(edge), np.float32(-np.inf)))) for edge in layer.breaks
    ]
    items = (
        node("item", value=top, color=colour, label=label, alpha=255)
        for top, colour, label in zip([*tops, "inf"], key.colours, layer.class_labels)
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


def _options(**values: object) -> ET.Element:
    return node(
        "Option",
        *(node("Option", name=k, value=v, type="QString") for k, v in values.items()),
        type="Map",
    )


def _symbol(name: object, kind: str, **properties: object) -> ET.Element:
    layer = node("layer", _options(**properties), enabled=1, **{"class": f"Simple{kind.title()}"})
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
    return [_categories("class", enumerate(layer.class_labels), fills)]


def _single(kind: str, **properties: object) -> Style:
    return [
        node("renderer-v2", node("symbols", _symbol(0, kind, **properties)), type="singleSymbol")
    ]


def shoreline() -> Style:
    return _single("line", line_color="#1f4e79", line_width=0.25)


def sites() -> Style:
    return _single("marker", color="#ffffff", outline_color=colours.FAULT, size=2)


def faults() -> Style:
    """Lines with their names along them."""
    text = node(
        "text-style",
        node("text-buffer", bufferDraw=1, bufferSize=0.7,
             bufferColor="255,255,255,255", bufferSizeUnits="MM", bufferOpacity=1),
        fieldName="name", isExpression=0, allowHtml=0, fontSize=8, fontSizeUnit="Point",
        textColor="28,28,28,255", textOpacity=1,
    )  # fmt: skip
    placement = node(
        "placement", placement=2, placementFlags=10, priority=5, dist=0.5, distUnits="MM"
    )
    settings = node("settings", text, placement, node("rendering", drawLabels=1, mergeLines=1))
    return [
        *_single("line", line_color=colours.FAULT, line_width=0.35),
        node("labeling", settings, type="simple"),
    ]


def fault_form() -> Style:
    """The faults' style, with a label and a value list or a valid range for each field."""
    fields, constraints, rules = [], [], []
    for name, column in COLUMNS.items():
        choices = _COMPASS if name == "dip_dir" else column.choices
        widget = node("editWidget", node("config", _options()), type="TextEdit")
        if choices:
            pairs = {"(default)": "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"}  # QGIS's mark for NULL
            entries = (_options(**{k: v}) for k, v in (pairs | {c: c for c in choices}).items())
            listed = node("Option", node("Option", *entries, name="map", type="List"), type="Map")
            widget = node("editWidget", node("config", listed), type="ValueMap")
        elif column.limits:
            low, high = column.limits
            rule = f'"{name}" IS NULL OR ("{name}" >= {low} AND "{name}" <= {high})'
            constraints.append(
                node(
                    "constraint",
                    field=name,
                    constraints=4,
                    exp_strength=1,
                    notnull_strength=0,
                    unique_strength=0,
                )
            )
            rules.append(node("constraint", field=name, exp=rule, desc=f"{low:g} to {high:g}"))
        fields.append(node("field", widget, name=name))
    aliases = (
        node("alias", field=name, index=i, name=f"{name}: {c.meaning}")
        for i, (name, c) in enumerate(COLUMNS.items())
    )
    forms = [node("fieldConfiguration", *fields), node("aliases", *aliases)]
    return [
        *faults(),
        *forms,
        node("constraints", *constraints),
        node("constraintExpressions", *rules),
    ]
