"""The QGIS project of a map folder, written without QGIS."""

import copy
import xml.etree.ElementTree as ET
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pyproj import CRS

from geohaz.hazard.result import MapData
from geohaz.io.write.styles import QGIS_VERSION, Style, document, node


class Entry(NamedTuple):
    """One layer of the project. `shape` is Line, Polygon or Point, or empty for a raster."""

    group: str
    title: str
    file: str
    shape: str
    crs: CRS
    style: Style
    shown: bool


def write_project(path: Path, data: MapData, entries: Sequence[Entry]) -> None:
    groups: dict[str, list[ET.Element]] = {}
    layers = []
    about = "\n\n".join([*data.record.caveats.paragraphs, " ".join(data.record.summary)])
    for i, entry in enumerate(entries):
        ident, source = f"geohaz_layer_{i:04d}", f"./{entry.file}"
        provider = "ogr" if entry.shape else "gdal"
        groups.setdefault(entry.group, []).append(
            node(
                "layer-tree-layer",
                id=ident,
                name=entry.title,
                source=source,
                providerKey=provider,
                checked=_checked(entry.shown),
                expanded=int(entry.shown),
            )
        )
        labelled = any(element.tag == "labeling" for element in entry.style)
        kind = {"type": "vector", "geometry": entry.shape, "labelsEnabled": int(labelled)}
        layers.append(
            node(
                "maplayer",
                node("id", ident),
                node("datasource", source),
                node("layername", entry.title),
                node("abstract", about),
                node("resourceMetadata", node("abstract", about)),
                node("srs", _crs(entry.crs)),
                node("provider", provider, encoding="UTF-8"),
                *copy.deepcopy(entry.style),
                **(kind if entry.shape else {"type": "raster"}),
            )
        )
    shown = {entry.group for entry in entries if entry.shown}
    tree = (
        node(
            "layer-tree-group",
            *members,
            name=name,
            checked=_checked(name in shown),
            expanded=int(name in shown),
        )
        for name, members in groups.items()
    )
    edges = dict(zip(("xmin", "ymin", "xmax", "ymax"), data.grid.extent))
    extent = node("extent", *(node(edge, value) for edge, value in edges.items()))
    title = next(iter(data.layers.values())).title
    root = node(
        "qgis",
        node("title", title),
        node("projectCrs", _crs(data.grid.crs)),
        node("layer-tree-group", *tree),
        node("mapcanvas", extent, node("destinationsrs", _crs(data.grid.crs)), name="theMapCanvas"),
        node("projectlayers", *layers),
        node(
            "properties",
            node("Paths", node("Absolute", "false", type="bool")),
            node("SpatialRefSys", node("ProjectionsEnabled", 1, type="int")),
        ),
        node(
            "projectMetadata",
            node("title", title),
            node("abstract", about),
        ),
        node("ProjectViewSettings", node("DefaultViewExtent", _crs(data.grid.crs), **edges)),
        version=QGIS_VERSION,
        projectname=title,
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{path.stem}.qgs", document(root))


def _checked(shown: bool) -> str:
    return "Qt::Checked" if shown else "Qt::Unchecked"


def _crs(crs: CRS) -> ET.Element:
    code = crs.to_authority(min_confidence=100)
    return node(
        "spatialrefsys",
        node("wkt", crs.to_wkt("WKT1_GDAL") or crs.to_wkt()),
        node("authid", ":".join(code) if code else ""),
    )
