"""Handing the project's layers to geohaz, and styling what comes back."""

from __future__ import annotations

import itertools
import re
from pathlib import Path

from osgeo import gdal
from qgis.core import (
    QgsFeatureRenderer,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsGraduatedSymbolRenderer,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRendererRange,
    QgsVectorFileWriter,
)

_LONGEST = 10
_SHORT_FORMS = (
    ("^probability_", "p_"),
    ("^return_period_", "t_"),
    ("^fault_count_", "n_"),
    ("^dominant_fault_", "f_"),
    ("^max_motion_", "max_"),
    (r"(?<=^._)pg[av]_", ""),
    ("_rock", "r"),
    ("yr$", ""),
    (r"\.", "_"),
)
_EDGES = (0, 0.01, 0.2, 0.4, 0.6, 0.8, 1)
_COLOURS = ("#fffcc5", "#fee187", "#feab49", "#fc6430", "#de161d", "#970026")


def export(
    source: QgsProcessingFeatureSource, folder: Path, name: str, context: QgsProcessingContext
) -> str:
    """Save a source as a GeoPackage, so that memory layers, selections and unsaved edits all count.

    No file is replaced, because an earlier copy may now be a layer of the project.
    """
    stem = re.sub(r"[^\w ()-]+", "_", name).strip()[:60]
    stems = itertools.chain([stem], (f"{stem} {number}" for number in itertools.count(2)))
    path = str(next(one for s in stems if not (one := folder / f"{s}.gpkg").exists()))
    folder.mkdir(parents=True, exist_ok=True)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerOptions = "GPKG", ["FID=geohaz_fid"]
    writer = QgsVectorFileWriter.create(
        path,
        source.fields(),
        source.wkbType(),
        source.sourceCrs(),
        context.transformContext(),
        options,
    )
    # geohaz repairs or reports invalid shapes; QGIS's own check could drop them unseen.
    features = source.getFeatures(
        QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    )
    if not all(writer.addFeature(feature) for feature in features) or writer.hasError():
        raise QgsProcessingException(f"Could not export the {name}: {writer.errorMessage()}")
    del writer
    return path


class _Styler(QgsProcessingLayerPostProcessorInterface):
    # QGIS calls these after the algorithm has ended, and does not keep their Python half alive.
    _alive: list[_Styler] = []

    def __init__(self, style: Path | str) -> None:
        super().__init__()
        self.style = style
        self._alive.append(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if isinstance(self.style, Path):
            layer.loadNamedStyle(str(self.style))
        else:
            layer.setRenderer(_by_probability(self.style))
        layer.triggerRepaint()


def _by_probability(field: str) -> QgsFeatureRenderer:
    ranges = [
        QgsRendererRange(
            low,
            high,
            QgsMarkerSymbol.createSimple({"color": colour, "size": "3"}),
            f"{100 * low:g} to {high:.0%}",
        )
        for low, high, colour in zip(_EDGES, _EDGES[1:], _COLOURS)
    ]
    return QgsGraduatedSymbolRenderer(f'"{field}"', ranges)


def title_of(raster: Path) -> str:
    return gdal.Open(str(raster)).GetMetadataItem("title") or raster.stem


def for_shapefile(fields: QgsFields, feedback: QgsProcessingFeedback) -> QgsFields:
    """With distinct names of ten letters at most, which a shapefile would not make by itself."""
    renamed, taken = QgsFields(), {name.lower() for name in fields.names() if len(name) <= _LONGEST}
    for field in map(QgsField, fields):
        if len(name := field.name()) > _LONGEST:
            short = name
            for pattern, form in _SHORT_FORMS:
                short = re.sub(pattern, form, short)
            endings = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
            tries = (short[: _LONGEST - len(ending)] + ending for ending in endings)
            field.setName(next(one for one in tries if one.lower() not in taken))
            field.setAlias(name)
            taken.add(field.name().lower())
            feedback.pushInfo(f"The field {field.name()} holds {name}.")
        renamed.append(field)
    return renamed


def load_file(path: Path, title: str, context: QgsProcessingContext) -> None:
    """Add a file of a map folder to the project when the algorithm ends, in its own style."""
    details = context.LayerDetails(title, context.project(), path.stem)
    details.forceName = True
    context.addLayerToLoadOnCompletion(str(path), details)
    context.layerToLoadOnCompletionDetails(str(path)).setPostProcessor(
        _Styler(path.with_suffix(".qml"))
    )


def colour_points(destination: str, field: str, context: QgsProcessingContext) -> None:
    if context.willLoadLayerOnCompletion(destination):
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_Styler(field))
