"""A QGIS print layout of the same page that geohaz prints."""

import base64
import uuid
import xml.etree.ElementTree as ET
from typing import NamedTuple

from geohaz.io.write.styles import FONT, crs_node, lettering, node, options
from geohaz.results.layer import Layer
from geohaz.viz import colours, furniture
from geohaz.viz.labels import Style
from geohaz.viz.layout import LEGEND_PT, Box, Layout, Paragraph
from geohaz.viz.maps import legend_title
from geohaz.viz.scene import Scene

_MM = 25.4 / 72  # in a point
_PAGE, _MAP, _PICTURE, _LABEL, _LEGEND, _SCALE_BAR = 65638, 65639, 65640, 65641, 65642, 65646
_NORTH_ARROW = ":/images/north_arrows/layout_default_north_arrow.svg"


class Page(NamedTuple):
    """The layer that a project opens on, and how its page is set."""

    layer: str
    scene: Scene
    layout: Layout


def layout_node(page: Page, layer: Layer, classes_id: str, listed: dict[str, str]) -> ET.Element:
    """`listed` has the legend's title for each further layer that it shows, by the layer's id."""
    layout, scene, frame = page.layout, page.scene, page.layout.map
    paper = _item(_PAGE, "page", Box(0, 0, layout.width, layout.height), background="true")
    edges = dict(zip(("xmin", "ymin", "xmax", "ymax"), scene.view.extent))
    bars = _scale_bars(scene, frame)
    blocking = [_uuid("north"), *(bar.get("uuid") for bar in bars)]
    drawn = _item(
        _MAP, "map", frame, node("Extent", **edges), node("crs", crs_node(scene.view.crs)),
        _colour("BackgroundColor", colours.LAND), _colour("FrameColor", colours.FAULT),
        node("labelBlockingItems", *(node("item", uuid=one) for one in blocking)),
        background="true", frame="true", outlineWidthM="0.25,mm", keepLayerSet="false",
    )  # fmt: skip
    arrow = Box(frame.left + frame.width - 30, frame.top + 8, 24, 32)
    locator = base64.b64encode(furniture.locator_png(scene)).decode()
    items = [
        drawn,
        *(_label(number, paragraph) for number, paragraph in enumerate(layout.paragraphs)),
        _legend(layout.legend, layer, classes_id, listed),
        _picture("north", arrow, _NORTH_ARROW, mapUuid=_uuid("map"), northMode=1),
        _picture("locator", layout.locator, f"base64:{locator}", mode=1),
        *bars,
    ]
    for height, item in enumerate(items, 1):
        item.set("zValue", str(height))
    return node(
        "Layout", node("PageCollection", paper), *items, name="Map", units="mm",
        printResolution=300, worldFileMap=_uuid("map"),
    )  # fmt: skip


def _uuid(name: str) -> str:
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, name)}}}"


def _item(
    kind: int, name: str, box: Box, *children: ET.Element, **attributes: object
) -> ET.Element:
    left, top, width, height = (f"{_MM * points:.2f}" for points in box)
    usual = dict(
        type=kind, id=name, uuid=_uuid(name), position=f"{left},{top},mm", referencePoint=0,
        size=f"{width},{height},mm", visibility=1, opacity=1, background="false", frame="false",
    )  # fmt: skip
    return node("LayoutItem", *children, **usual | attributes)


def _colour(tag: str, colour: str, alpha: int = 255) -> ET.Element:
    red, green, blue = (round(255 * part) for part in colours.to_rgb(colour))
    return node(tag, red=red, green=green, blue=blue, alpha=alpha)


def _font(tag: str, style: Style) -> ET.Element:
    weight = 75 if style.weight == "bold" else 50
    return node(tag, description=f"{FONT},{style.size:g},-1,5,{weight},0,0,0,0,0", style="")


def _plain(text: str) -> str:
    """QGIS would evaluate what lies between [% and %]."""
    return text.replace("[%", "[\u200b%")


def _label(number: int, paragraph: Paragraph) -> ET.Element:
    """Its box has room to spare, as QGIS's font may be wider than ours."""
    lines, style, box = paragraph
    return _item(
        _LABEL, f"text {number + 1}", box._replace(width=box.width + 24, height=box.height + 4),
        _font("LabelFont", style), _colour("FontColor", style.colour),
        labelText=_plain("\n".join(lines)), htmlState=0, halign=1, valign=32, marginX=0, marginY=0,
    )  # fmt: skip


def _picture(name: str, box: Box, file: str, **attributes: object) -> ET.Element:
    return _item(_PICTURE, name, box, file=file, resizeMode=0, anchorPoint=4, **attributes)


def _legend(box: Box, layer: Layer, classes_id: str, listed: dict[str, str]) -> ET.Element:
    def row(ident: str, title: str, **properties: str) -> ET.Element:
        custom = options(**{f"legend/{key.replace('_', '-')}": v for key, v in properties.items()})
        return node(
            "layer-tree-layer", node("customproperties", custom), id=ident, name=title,
            checked="Qt::Checked",
        )  # fmt: skip

    order = list(range(len(layer.legend_labels)))
    order = order if layer.is_time_between else order[::-1]
    rows = [row(classes_id, "", title_style="hidden", node_order=",".join(map(str, order)))]
    for ident, title in listed.items():
        rows.append(row(ident, title, title_label=title, title_style="hidden"))
    fonts = node(
        "styles",
        node("style", _font("styleFont", Style(LEGEND_PT, "bold")), name="title", marginBottom=1),
        node("style", name="symbol", marginTop=1),
        node(
            "style",
            _font("styleFont", Style(LEGEND_PT)),
            name="symbolLabel",
            marginTop=1,
            marginLeft=2,
        ),
    )
    return _item(
        _LEGEND, "legend", box, fonts, node("layer-tree-group", *rows), title=legend_title(layer),
        map_uuid=_uuid("map"), resizeToContents=1, boxSpace=0, symbolWidth=6.3, symbolHeight=3.3,
        legendFilterByMap=int(not layer.is_numeric), fontColor=colours.FAULT,
    )  # fmt: skip


def _scale_bars(scene: Scene, frame: Box) -> list[ET.Element]:
    units = {"km": 0.0}
    if scene.is_american:
        units["mi"] = 0.69
    return [
        _item(
            _SCALE_BAR, f"scale in {unit}",
            Box(frame.left + 3 + share * frame.width, frame.top + frame.height - 27, 80, 24),
            node("text-style", **lettering(7.5)),
            _colour("BackgroundColor", "white", 190), background="true", mapUuid=_uuid("map"),
            style="Line Ticks Up", unitType=unit, unitLabel=unit, numMapUnitsPerScaleBarUnit=1,
            numSegments=1, numSegmentsLeft=0, segmentSizeMode=1, height=1.5, labelBarSpace=1.2,
            minBarWidth=0.08 * _MM * frame.width, maxBarWidth=0.22 * _MM * frame.width,
            boxContentSpace=0.8,
        )
        for unit, share in units.items()
    ]  # fmt: skip
