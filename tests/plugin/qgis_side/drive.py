"""Runs inside QGIS's own Python, and prints what QGIS saw as JSON: drive.py TASK FOLDER."""

import json
import os
import sys
import time
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QSize

TASK, FOLDER = sys.argv[1], Path(sys.argv[2])


def describe(layer):
    found = {
        "valid": layer.isValid(),
        "name": layer.name(),
        "crs": layer.crs().authid(),
        "source": layer.source(),
    }
    renderer = layer.renderer()
    found["renderer"] = renderer.type()
    if isinstance(layer, core.QgsVectorLayer):
        found |= {
            "features": layer.featureCount(),
            "labelled": layer.labelsEnabled() and layer.labeling().settings().fieldName,
        }
        if renderer.type() == "categorizedSymbol":
            categories = renderer.categories()
            found["colours"] = [category.symbol().color().name() for category in categories]
        return found
    if layer.providerType() == "wms":  # it is never drawn, so it asks nothing of the network
        return found
    found["opacity"] = renderer.opacity()
    renderer = renderer.clone()
    renderer.setInput(layer.dataProvider())
    renderer.setOpacity(1)
    width, height = layer.width(), layer.height()
    values, drawn = (
        source.block(1, layer.extent(), width, height)
        for source in (layer.dataProvider(), renderer)
    )
    picks = [(r, c) for r in range(0, height, 13) for c in range(0, width, 13)]
    found["pixels"] = [
        [r, c, None if values.isNoData(r, c) else values.value(r, c), f"#{drawn.color(r, c):08x}"]
        for r, c in picks
    ]
    if renderer.type() == "singlebandpseudocolor":
        items = renderer.shader().rasterShaderFunction().colorRampItemList()
        found |= {
            "colours": [item.color.name() for item in items],
            "labels": [item.label for item in items],
        }
    return found


def files():
    found = {p.name: describe(core.QgsRasterLayer(str(p), p.stem)) for p in FOLDER.glob("*.tif")}
    return found | {
        p.name: describe(core.QgsVectorLayer(str(p), p.stem)) for p in FOLDER.glob("*.shp")
    }


def project():
    opened = core.QgsProject.instance()
    assert opened.read(str(FOLDER / "hazard.qgz"))
    settings = core.QgsMapSettings()
    settings.setLayers(opened.layerTreeRoot().checkedLayers())
    settings.setDestinationCrs(opened.crs())
    settings.setExtent(opened.viewSettings().defaultViewExtent())
    settings.setOutputSize(QSize(850, 1000))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(str(FOLDER / "render.png"))
    labels = job.takeLabelingResults().labelsWithinRect(settings.extent())
    groups = {
        g.name(): [describe(node.layer()) | {"shown": node.isVisible()} for node in g.findLayers()]
        for g in opened.layerTreeRoot().findGroups()
    }
    (layout,) = opened.layoutManager().layouts()
    exporter = core.QgsLayoutExporter(layout)
    image = exporter.ImageExportSettings()
    image.dpi = 150
    assert exporter.exportToImage(str(FOLDER / "layout.png"), image) == exporter.Success
    texts = [i.currentText() for i in layout.items() if isinstance(i, core.QgsLayoutItemLabel)]
    bars = {
        bar.unitLabel(): [bar.unitsPerSegment(), core.QgsUnitTypes.encodeUnit(bar.units())]
        for bar in layout.items()
        if isinstance(bar, core.QgsLayoutItemScaleBar)
    }
    return {
        "crs": opened.crs().authid(),
        "groups": groups,
        "texts": texts,
        "bars": bars,
        "labels": [label.labelText for label in labels],
    }


def template():
    layer = core.QgsVectorLayer(str(FOLDER), "faults")
    widgets = {field.name(): layer.editorWidgetSetup(i) for i, field in enumerate(layer.fields())}
    lists = {
        name: [next(iter(item)) for item in w.config()["map"]]
        for name, w in widgets.items()
        if w.type() == "ValueMap"
    }
    feature = core.QgsFeature(layer.fields())
    feature.setGeometry(core.QgsGeometry.fromWkt("LINESTRING (0 0, 0.5 0)"))
    feature["dip"], feature["recur_yr"], feature["dip_dir"], feature["mag"], feature["rake"] = (
        450,
        200,
        "S",
        7,
        90,
    )
    accepted = core.QgsVectorLayerUtils.validateAttribute(
        layer, feature, layer.fields().indexOf("dip")
    )[0]
    feature["dip"] = 45
    blank = core.QgsFeature(layer.fields())
    blank.setValid(True)
    required = [
        field.name()
        for i, field in enumerate(layer.fields())
        if field.name() != "gpkg_fid"
        and not core.QgsVectorLayerUtils.validateAttribute(layer, blank, i)[0]
    ]
    form = layer.editFormConfig()
    tabs = {tab.name(): [field.name() for field in tab.children()] for tab in form.tabs()}
    with core.edit(layer):
        layer.addFeature(feature)
    return {"lists": lists, "accepts_dip_450": accepted, "required": required, "tabs": tabs}


def memory_layer(uri, rows):
    layer = core.QgsVectorLayer(uri, "drawn", "memory")
    for wkt, *cells in rows:
        feature = core.QgsFeature(layer.fields())
        feature.setGeometry(core.QgsGeometry.fromWkt(wkt))
        feature.setAttributes(cells)
        layer.dataProvider().addFeature(feature)
    return core.QgsProject.instance().addMapLayer(layer)


def run(name, parameters, cancel=False):
    """As the toolbox does: run, then load and post-process the results."""
    context, feedback, steps = core.QgsProcessingContext(), core.QgsProcessingFeedback(), []
    context.setProject(core.QgsProject.instance())
    feedback.progressChanged.connect(
        lambda value: (steps.append(value), cancel and feedback.cancel())
    )
    start = time.monotonic()
    algorithm = core.QgsApplication.processingRegistry().createAlgorithmById(f"geohaz:{name}")
    _, ok = algorithm.run(parameters, context, feedback)
    loaded = []
    for source, details in context.layersToLoadOnCompletion().items() if ok else ():
        layer = core.QgsProcessingUtils.mapLayerFromString(source, context)
        details.postProcessor().postProcessLayer(layer, context, feedback)
        loaded.append(describe(layer) | {"title": details.name})
        if name == "hazardatpoints":
            loaded[-1]["rows"] = [
                dict(zip(layer.fields().names(), f.attributes())) for f in layer.getFeatures()
            ]
    return {
        "ok": ok,
        "progress": steps,
        "loaded": loaded,
        "log": feedback.textLog(),
        "seconds": time.monotonic() - start,
    }


def plugin():
    sys.path += [str(FOLDER), str(Path(core.QgsApplication.pkgDataPath()) / "python" / "plugins")]
    import geohaz_qgis

    running = geohaz_qgis.classFactory(None)
    running.initGui()
    # Any one of these would break the child, if it inherited them.
    os.environ |= dict.fromkeys(
        ("PYTHONHOME", "PYTHONPATH", "GDAL_DATA", "GDAL_DRIVER_PATH"), str(FOLDER)
    )
    fields = (
        "field=name:string&field=mag:double&field=recur_yr:double&field=dip:double&"
        "field=dip_dir:string&field=rake:double"
    )
    faults = memory_layer(
        f"LineString?crs=EPSG:4326&{fields}",
        [
            ("LINESTRING (0 0, 0.5 0)", "B", 7, 200, 45, "S", 90),
            ("LINESTRING (0 0.1, 0.5 0.1)", "unselected", 7.5, 10, 90, None, 0),
        ],
    )
    faults.selectByExpression("name = 'B'")
    chosen = {
        "FAULTS": core.QgsProcessingFeatureSourceDefinition(faults.id(), selectedFeaturesOnly=True)
    }
    points = memory_layer(
        "Point?crs=EPSG:4326&field=fid:string",
        [("POINT (0.25 -0.07)", "007"), ("POINT (0.25 0.1)", "007")],
    )
    geology = memory_layer(
        "Polygon?crs=EPSG:4326&field=unit:string",
        [("POLYGON ((0 -1, 1 -1, 1 1, 0 1, 0 -1))", "Qal")],
    )
    own_codes = memory_layer(
        "Polygon?crs=EPSG:4326&field=symbol:string",
        [("POLYGON ((0 -1, 1 -1, 1 1, 0 1, 0 -1))", "Q1a")],
    )
    (FOLDER / "units.csv").write_text("symbol,unit\nQ1a,Qal\n")
    town = memory_layer(
        "Polygon?crs=EPSG:4326&field=name:string",
        [("POLYGON ((0.1 -0.2, 0.4 -0.2, 0.3 0.2, 0.1 0.2, 0.1 -0.2))", "Elm")],
    )
    schools = memory_layer(
        "Point?crs=EPSG:4326&field=name:string", [("POINT (-122.232 37.823)", "Havens School")]
    )
    grid = {"CELL": "2km", "EXTENT": "-0.3,0.8,-0.5,0.3 [EPSG:4326]"}
    output = core.QgsProcessingOutputLayerDefinition("memory:", core.QgsProject.instance())
    found = {
        "map": run(
            "hazardmap", chosen | grid | {"EXCEED": "0.2g; 20 cm/s", "OUTPUT": str(FOLDER / "map")}
        ),
        "points": run(
            "hazardatpoints", chosen | {"POINTS": points, "EXCEED": "0.2g", "OUTPUT": output}
        ),
        "intensity": run(
            "intensity",
            chosen
            | grid
            | {
                "GEOLOGY": own_codes,
                "UNITS": str(FOLDER / "units.csv"),
                "SKIP_INVALID": True,
                "OUTPUT": str(FOLDER / "intensity"),
            },
        ),
        "shapefile": run(
            "hazardatpoints",
            chosen
            | {"POINTS": points, "EXCEED": "0.2g; 0.25g; sa1.0:0.2g; sa1.0:0.25g"}
            | {"RETURN_PERIOD": "475", "OUTPUT": str(FOLDER / "points.shp")},
        ),
        "area": run(
            "hazardmap",
            chosen
            | {"AREA": town, "RETURN_PERIOD": "475", "CELL": "1km", "OUTPUT": str(FOLDER / "area")},
        ),
        "scenario": run(
            "scenario",
            chosen
            | grid
            | {
                "MAG": "6.8",
                "LIQUEFACTION": True,
                "DAMAGE": 5,
                "GEOLOGY": geology,
                "OUTPUT": str(FOLDER / "scenario"),
            },
        ),
        "report": run(
            "report",
            {
                "FOLDER": str(FOLDER / "area"),
                "ZONES": town,
                "ASSETS": points,
                "OUTPUT": str(FOLDER / "report"),
            },
        ),
        "city": run(
            "city",
            {"NAME": "Piedmont, CA", "OFFLINE": True, "OPTIONS": "--preset ncep1996 --cell 500m"}
            | {"ASSETS": schools, "OUTPUT": str(FOLDER / "city")},
        ),
        "refused": run(
            "hazardmap", chosen | {"OPTIONS": '--set "B.dip=0"', "OUTPUT": str(FOLDER / "refused")}
        ),
        "cancelled": run(
            "hazardmap", {"PRESET": 2, "OUTPUT": str(FOLDER / "cancelled")}, cancel=True
        ),
    }
    os.environ["GEOHAZ_COMMAND"] = str(FOLDER / "absent")
    found["missing"] = run("hazardmap", {"OUTPUT": str(FOLDER / "missing")})
    found["imported"] = sorted({"numba", "geohaz"} & set(sys.modules))
    running.unload()
    return found


application = core.QgsApplication([], True)
application.initQgis()
print(
    json.dumps(
        {"files": files, "project": project, "template": template, "plugin": plugin}[TASK](),
        default=str,
    ),
    flush=True,
)
os._exit(0)  # QGIS can crash while Python shuts down
