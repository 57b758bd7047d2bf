"""The QGIS project of a map folder, written without QGIS."""

import copy
import xml.etree.ElementTree as ET
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from pyproj import CRS

from geohaz.io.read.remote.web_tiles import provider_of
from geohaz.io.write.print_layout import Page, layout_node
from geohaz.io.write.styles import QGIS_VERSION, Style, crs_node, document, node
from geohaz.results.map_data import MapData, TileService
from geohaz.viz import colours

CONTEXT, MAPS, CLASSES = "Faults and places", "Maps", "Classes as polygons"
BENEATH, WEB = "Beneath the maps", "Web base map"

_OPACITY = 0.8
_IN_LEGEND = {"map_nodata.shp": "no data", "faults.shp": "fault", "map_area.shp": "boundary"}
_OPEN_STREET_MAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"


class Entry(NamedTuple):
    """One layer of the project. `shape` is Line, Polygon or Point, or empty for a raster."""

    group: str
    title: str
    file: str
    shape: str
    crs: CRS
    style: Style

    @property
    def source(self) -> str:
        if self.group == WEB:
            return f"type=xyz&url={quote(self.file, safe=':/')}&zmin=0&zmax=19"
        return f"./{self.file}"

    @property
    def provider(self) -> str:
        return "wms" if self.group == WEB else "ogr" if self.shape else "gdal"


def write_project(path: Path, data: MapData, entries: Sequence[Entry], page: Page) -> None:
    """It opens on the page's layer. The web base map is off, unless one was asked for."""
    about = "\n\n".join([*data.record.caveats.paragraphs, " ".join(data.record.summary)])
    by_id = {
        f"geohaz_layer_{i:04d}": e for i, e in enumerate([*entries, _web(data.context.basemap)])
    }

    def is_shown(entry: Entry) -> bool:
        if entry.group == WEB:
            return page.scene.tiles is not None
        return entry.group in (CONTEXT, BENEATH) or entry.file == f"{page.layer}.tif"

    groups = []
    for group in (CONTEXT, MAPS, CLASSES, BENEATH, WEB):
        members = {ident: entry for ident, entry in by_id.items() if entry.group == group}
        rows = (_row(ident, entry, is_shown(entry)) for ident, entry in members.items())
        is_open = int(any(map(is_shown, members.values())))
        if not members:
            continue
        groups.append(
            node("layer-tree-group", *rows, name=group, checked="Qt::Checked", expanded=is_open)
        )
    ids = {entry.file: ident for ident, entry in by_id.items()}
    listed = {ids[file]: title for file, title in _IN_LEGEND.items() if file in ids}
    edges = dict(zip(("xmin", "ymin", "xmax", "ymax"), page.scene.view.extent))
    extent = node("extent", *(node(edge, value) for edge, value in edges.items()))
    title, crs = page.layout.title, data.grid.crs
    canvas = (
        node(f"CanvasColor{part}Part", round(255 * value), type="int")
        for part, value in zip(("Red", "Green", "Blue"), colours.to_rgb(colours.LAND))
    )
    root = node(
        "qgis",
        node("title", title),
        node("projectCrs", crs_node(crs)),
        node("layer-tree-group", *groups),
        node("mapcanvas", extent, node("destinationsrs", crs_node(crs)), name="theMapCanvas"),
        node("projectlayers", *(_layer(ident, entry, about) for ident, entry in by_id.items())),
        node(
            "properties",
            node("Paths", node("Absolute", "false", type="bool")),
            node("SpatialRefSys", node("ProjectionsEnabled", 1, type="int")),
            node("Measure", node("Ellipsoid", "EPSG:7030", type="QString")),
            node("Gui", *canvas),
        ),
        node("projectMetadata", node("title", title), node("abstract", about)),
        node(
            "Layouts",
            layout_node(page, data.layers[page.layer], ids[f"{page.layer}_classes.shp"], listed),
        ),
        node("ProjectViewSettings", node("DefaultViewExtent", crs_node(crs), **edges)),
        version=QGIS_VERSION,
        projectname=title,
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{path.stem}.qgs", document(root))


def _web(basemap: TileService | None) -> Entry:
    credit, address = "© OpenStreetMap contributors", _OPEN_STREET_MAP
    if basemap:
        provider = provider_of(basemap.name)
        credit, address = provider["attribution"].replace("(C)", "©"), provider.build_url()
    renderer = node("rasterrenderer", type="singlebandcolordata", band=1, opacity=1, alphaBand=-1)
    return Entry(WEB, credit, address, "", CRS.from_epsg(3857), [node("pipe", renderer)])


def _row(ident: str, entry: Entry, is_shown: bool) -> ET.Element:
    return node(
        "layer-tree-layer",
        id=ident,
        name=entry.title,
        source=entry.source,
        providerKey=entry.provider,
        checked="Qt::Checked" if is_shown else "Qt::Unchecked",
        expanded=int(is_shown),
    )


def _layer(ident: str, entry: Entry, about: str) -> ET.Element:
    is_labelled = any(element.tag == "labeling" for element in entry.style)
    vector = {"type": "vector", "geometry": entry.shape, "labelsEnabled": int(is_labelled)}
    layer = node(
        "maplayer",
        node("id", ident),
        node("datasource", entry.source),
        node("layername", entry.title),
        node("abstract", about),
        node("resourceMetadata", node("abstract", about)),
        node("srs", crs_node(entry.crs)),
        node("provider", entry.provider, encoding="UTF-8"),
        *copy.deepcopy(entry.style),
        **(vector if entry.shape else {"type": "raster"}),
    )
    if entry.group == MAPS:
        next(layer.iter("rasterrenderer")).set("opacity", str(_OPACITY))
    elif entry.group == CLASSES:
        layer.append(node("layerOpacity", _OPACITY))
    return layer
