"""Handing the project's layers to geohaz, and styling what comes back."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsFeatureRenderer,
    QgsFeatureRequest,
    QgsGraduatedSymbolRenderer,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsRendererRange,
    QgsVectorFileWriter,
)

_EDGES = (0, 0.01, 0.2, 0.4, 0.6, 0.8, 1)
_COLOURS = ("#fffcc5", "#fee187", "#feab49", "#fc6430", "#de161d", "#970026")


def export(source: QgsProcessingFeatureSource, name: str, context: QgsProcessingContext) -> str:
    """A source as a GeoPackage, so that memory layers, selections and unsaved edits all count."""
    path = QgsProcessingUtils.generateTempFilename(f"{name}.gpkg")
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
        QgsFeatureRequest(), QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks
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
            f"{low} to {high}",
        )
        for low, high, colour in zip(_EDGES, _EDGES[1:], _COLOURS)
    ]
    return QgsGraduatedSymbolRenderer(f'"{field}"', ranges)


def load_file(path: Path, context: QgsProcessingContext) -> None:
    """Add a file of a map folder to the project when the algorithm ends, in its own style."""
    details = context.LayerDetails(path.stem, context.project(), path.stem)
    details.forceName = True
    context.addLayerToLoadOnCompletion(str(path), details)
    context.layerToLoadOnCompletionDetails(str(path)).setPostProcessor(
        _Styler(path.with_suffix(".qml"))
    )


def colour_points(destination: str, field: str, context: QgsProcessingContext) -> None:
    if context.willLoadLayerOnCompletion(destination):
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_Styler(field))
