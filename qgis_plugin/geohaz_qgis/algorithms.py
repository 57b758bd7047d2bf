"""The algorithms. Each turns its parameters into a geohaz command line."""

from __future__ import annotations

import re
import shlex
from pathlib import Path
from typing import Any

from qgis import core

from . import command, layers

Parameters = dict[str, Any]

_POINTS, _LINES, _POLYGONS = (
    getattr(core.QgsProcessing.SourceType, f"TypeVector{shape}")
    for shape in ("Point", "Line", "Polygon")
)
_FURTHER = "Further options of the geohaz command"
_OTHER_BUILDING = "or to another, as its type and code level (RM1L:moderate)"
_UNITS = "Table of units, which translates your geologic codes (CSV or xlsx)"
_UNSET = "(the preset's, or the default)"
_PRESETS = ["(none)", "murphy1992", "nshm2023", "wgcep1990", "ncep1996", "shedlock1980", "usgs2023"]
_MODELS = [_UNSET, "bssa14", "ngaw2", "ask14", "cb14", "cy14", "sadigh97", "jb88"]
_MODELS += ["akkar14", "zhao06", "parker22", "bchydro16", "ab06", "usgs2023", "nga-east"]
_GROUNDS = ["(none)", "california", "usgs-global", "usgs-mosaic"]
_BUILDINGS = {
    "(none)": "",
    "Modern wood house": "W1:high",
    "Old wood house": "W1:pre",
    "Modern concrete office block": "C2M:high",
    "Old concrete office block": "C1M:pre",
    "Old brick shop": "URML:pre",
    "Each point's own, by its building_type field (not for maps)": "",
}
_MENUS = {
    "PRESET": ("--preset", _PRESETS),
    "GMM": ("--gmm", _MODELS),
    "GROUND": ("--vs30", _GROUNDS),
}
_TEXTS = {
    "EXCEED": "Levels, with semicolons between (0.1g; 40cm/s)",
    "YEARS": "Years in the window (50)",
    "START": "Start of the window, a year or a date (today)",
    "RETURN_PERIOD": "Return periods in years, to map the shaking reached that often (475; 2475)",
    "PLACE": "Place: a county or a town, or a name in the area's layer",
    "TITLE": "Title of the pictures",
    "MAG": "Magnitude (the fault's own)",
    "CELL": "Cell size with its unit (100m)",
    "FAULT": "Fault, by its name or the start of it",
}
_COMMON_HELP = (
    "\n\nA fault needs a line and one of recur_yr and slip_mmyr; `geohaz template` makes a blank "
    "layer with every field. Geology needs a `unit` field (Qm, Qal, QTs, TMzs, KJf or Kg), or "
    "raster codes 1 to 6. If your geologic map has codes of its own, also give a table of units. "
    "Head that table's first column as your layer's field of codes is headed, and give each code "
    "a `unit` or a `vs30`. With no faults and no preset, the result is a historical Bay Area "
    "model on sketched geology, and not a basis for design. Anything that the geohaz command "
    "takes can go in the further options, including any option that a message suggests."
)


def _option(name: str) -> str:
    return f"--{name.lower().replace('_', '-')}"


class _Algorithm(core.QgsProcessingAlgorithm):
    key = title = about = ""
    texts: tuple[str, ...] = ()
    is_hazard = True

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return self.about + _COMMON_HELP

    def createInstance(self) -> core.QgsProcessingAlgorithm:
        return type(self)()

    def add_layer(self, name: str, title: str, shape: Any) -> None:
        self.addParameter(
            core.QgsProcessingParameterFeatureSource(name, title, [shape], optional=True)
        )

    def add_inputs(self) -> None:
        add, shapes = self.addParameter, [_LINES, _POLYGONS]
        add(core.QgsProcessingParameterFeatureSource("FAULTS", "Faults", shapes, optional=True))
        add(
            core.QgsProcessingParameterFeatureSource(
                "GEOLOGY", "Geology polygons", shapes[1:], optional=True
            )
        )
        add(
            core.QgsProcessingParameterRasterLayer(
                "GEOLOGY_RASTER", "or a raster of units", optional=True
            )
        )
        add(core.QgsProcessingParameterFile("UNITS", _UNITS, optional=True))
        if self.is_hazard:
            add(
                core.QgsProcessingParameterRasterLayer("VS30", "or a raster of Vs30", optional=True)
            )
            add(
                core.QgsProcessingParameterEnum(
                    "PRESET",
                    "Preset (usgs2023 is the national model of the United States)",
                    _PRESETS,
                    defaultValue=0,
                )
            )
            add(
                core.QgsProcessingParameterEnum(
                    "GMM", "Ground-motion model", _MODELS, defaultValue=0
                )
            )
            add(
                core.QgsProcessingParameterEnum(
                    "GROUND", "or official Vs30, which is fetched", _GROUNDS, defaultValue=0
                )
            )
            add(
                core.QgsProcessingParameterBoolean(
                    "LIQUEFACTION", "Add the chance of liquefaction", False
                )
            )
            self.add_layer(
                "SUSCEPTIBILITY", "Polygons of susceptibility to liquefaction", _POLYGONS
            )
            add(
                core.QgsProcessingParameterEnum(
                    "DAMAGE",
                    "Add the chance of damage, as a screening, to this building",
                    list(_BUILDINGS),
                    defaultValue=0,
                )
            )
            add(core.QgsProcessingParameterString("BUILDING", _OTHER_BUILDING, optional=True))
        for name in self.texts:
            add(core.QgsProcessingParameterString(name, _TEXTS[name], optional=True))
        add(core.QgsProcessingParameterBoolean("SKIP_INVALID", "Leave out invalid faults", False))
        add(core.QgsProcessingParameterString("OPTIONS", _FURTHER, optional=True))

    def arguments(self, parameters: Parameters, context: core.QgsProcessingContext) -> list[str]:
        words = []
        for name in ("FAULTS", "GEOLOGY", "AREA", "SUSCEPTIBILITY"):
            if parameters.get(name):
                words += [f"--{name.lower()}", self.exported(parameters, name, context)]
        if parameters.get("UNITS"):
            words += ["--units", self.parameterAsFile(parameters, "UNITS", context)]
        if parameters.get("SKIP_INVALID") and self.parameterAsBoolean(
            parameters, "SKIP_INVALID", context
        ):
            words.append("--skip-invalid")
        if parameters.get("GEOLOGY") and parameters.get("GEOLOGY_RASTER"):
            raise core.QgsProcessingException("Give geology as polygons or as a raster, not both.")
        for name, option in (("GEOLOGY_RASTER", "--geology"), ("VS30", "--vs30")):
            if parameters.get(name):
                raster = self.parameterAsRasterLayer(parameters, name, context)
                if raster is None:
                    raise core.QgsProcessingException(self.invalidRasterError(parameters, name))
                words += [option, raster.source()]
        for name, (option, choices) in _MENUS.items() if self.is_hazard else ():
            index = self.parameterAsEnum(parameters, name, context)
            words += [option, choices[index]] if index else []
        if self.is_hazard:
            words += self.effects(parameters, context)
        for name in self.texts:
            text = self.parameterAsString(parameters, name, context)
            values = [text] if name == "TITLE" else text.split(";")
            words += [f"{_option(name)}={value.strip()}" for value in values if value.strip()]
        further = self.parameterAsString(parameters, "OPTIONS", context)
        try:
            return words + shlex.split(further.replace("\\", "\\\\"))
        except ValueError as error:
            raise core.QgsProcessingException(f"Further options: {error}") from None

    def effects(self, parameters: Parameters, context: core.QgsProcessingContext) -> list[str]:
        """Return the options that add liquefaction and damage to the shaking."""
        names, words = [], []
        if self.parameterAsBoolean(parameters, "LIQUEFACTION", context):
            names.append("liquefaction")
        building = self.parameterAsString(parameters, "BUILDING", context).strip()
        choice = self.parameterAsEnum(parameters, "DAMAGE", context)
        of_menu = list(_BUILDINGS.values())[choice]
        if building and of_menu:
            raise core.QgsProcessingException("Choose a building or type one, but not both.")
        if building or of_menu:
            words.append(f"--building={building or of_menu}")
        if building or choice:
            names.append("damage")
        return ["--layers", ",".join(["probability", *names]), *words] if names else []

    def exported(
        self, parameters: Parameters, name: str, context: core.QgsProcessingContext
    ) -> str:
        source = self.parameterAsSource(parameters, name, context)
        if source is None:
            raise core.QgsProcessingException(self.invalidSourceError(parameters, name))
        title = source.sourceName() or name.lower()
        if getattr(parameters[name], "selectedFeaturesOnly", False):
            title += " (selected)"
        return layers.export(source, self.folder_of_inputs(parameters, context), title, context)

    def folder_of_inputs(self, parameters: Parameters, context: core.QgsProcessingContext) -> Path:
        """Return the folder in which the project's layers are saved for geohaz to read."""
        return Path(core.QgsProcessingUtils.generateTempFilename("layer")).parent


class _FolderAlgorithm(_Algorithm):
    subcommand = ""

    def initAlgorithm(self, config: Parameters | None = None) -> None:
        self.add_inputs()
        self.add_layer("AREA", "Area: polygons that the map is clipped to", _POLYGONS)
        self.addParameter(
            core.QgsProcessingParameterExtent("EXTENT", "or an extent", optional=True)
        )
        self.addParameter(core.QgsProcessingParameterFolderDestination("OUTPUT", "Map folder"))
        self.addOutput(core.QgsProcessingOutputRasterLayer("RASTER", "The first map"))

    def folder_of_inputs(self, parameters: Parameters, context: core.QgsProcessingContext) -> Path:
        """Keep the layers with the map, so that its run.toml still works after QGIS has closed."""
        return Path(parameters["OUTPUT"]) / "inputs"

    def processAlgorithm(
        self,
        parameters: Parameters,
        context: core.QgsProcessingContext,
        feedback: core.QgsProcessingFeedback,
    ) -> Parameters:
        folder = Path(self.parameterAsString(parameters, "OUTPUT", context))
        parameters = parameters | {
            "OUTPUT": str(folder)
        }  # QGIS names a temporary folder anew each time
        words = [self.subcommand, "--out", str(folder), "--restart"]
        if parameters.get("EXTENT"):
            box = self.parameterAsExtent(
                parameters, "EXTENT", context, core.QgsCoordinateReferenceSystem("EPSG:4326")
            )
            words += [
                "--bounds",
                *map(repr, (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())),
            ]
        printed = command.run(words + self.arguments(parameters, context), feedback)
        rasters = [folder / name for name in re.findall(r"^  (\S+\.tif)", "\n".join(printed), re.M)]
        for path in rasters:
            layers.load_file(path, layers.title_of(path), context)
        for name, title in (("map_area.shp", "Boundary"), ("faults.shp", "Faults")):
            if (folder / name).exists():
                layers.load_file(folder / name, title, context)
        return {"OUTPUT": str(folder), "RASTER": str(rasters[0])}


class HazardMap(_FolderAlgorithm):
    key, title, subcommand = "hazardmap", "Hazard map", "map"
    about = "Maps the probability that shaking reaches each level within a window of years."
    texts = ("PLACE", "EXCEED", "RETURN_PERIOD", "YEARS", "START", "CELL", "TITLE")


class Intensity(_FolderAlgorithm):
    key, title, subcommand = "intensity", "Intensity (1906 scale)", "intensity"
    about = "Maps the greatest intensity of a 1906-size earthquake on any of the faults."
    texts, is_hazard = ("PLACE", "FAULT", "CELL", "TITLE"), False


class Scenario(_FolderAlgorithm):
    key, title, subcommand = "scenario", "Scenario earthquake", "scenario"
    about = "Maps the shaking and the Mercalli intensity when one fault breaks from end to end."
    texts = ("FAULT", "MAG", "PLACE", "CELL", "TITLE")


class City(_FolderAlgorithm):
    key, title, subcommand = "city", "City report", "city"
    about = (
        "Makes the earthquake section of a plan from the name of a city or a county. It fetches "
        "the limits, people, roads and ground, and uses the 2023 USGS model. Any layer that you "
        "give takes the place of its own choice. Open the report from the Results Viewer."
    )
    is_hazard = False

    def shortHelpString(self) -> str:
        return self.about

    def initAlgorithm(self, config: Parameters | None = None) -> None:
        add = self.addParameter
        add(core.QgsProcessingParameterString("NAME", "City or county, such as Oakland, CA"))
        self.add_layer(
            "ASSETS", "Assets, such as schools; a building_type field ranks them", _POINTS
        )
        self.add_layer("ZONES", "Districts to rank", _POLYGONS)
        self.add_layer("AREA", "Your own limits", _POLYGONS)
        add(core.QgsProcessingParameterRasterLayer("VS30", "Your own Vs30", optional=True))
        self.add_layer("FAULTS", "Your own faults", _LINES)
        add(core.QgsProcessingParameterBoolean("OFFLINE", "Do not use the network", False))
        add(core.QgsProcessingParameterString("OPTIONS", _FURTHER, optional=True))
        add(core.QgsProcessingParameterFolderDestination("OUTPUT", "Map folder"))
        self.addOutput(core.QgsProcessingOutputRasterLayer("RASTER", "The first map"))
        self.addOutput(core.QgsProcessingOutputHtml("HTML", "The report"))

    def arguments(self, parameters: Parameters, context: core.QgsProcessingContext) -> list[str]:
        words = [f"--place={self.parameterAsString(parameters, 'NAME', context)}"]
        for name in (name for name in ("ZONES", "ASSETS") if parameters.get(name)):
            words += [_option(name), self.exported(parameters, name, context)]
        if self.parameterAsBoolean(parameters, "OFFLINE", context):
            words.append("--offline")
        return words + super().arguments(parameters, context)

    def processAlgorithm(
        self,
        parameters: Parameters,
        context: core.QgsProcessingContext,
        feedback: core.QgsProcessingFeedback,
    ) -> Parameters:
        outputs = super().processAlgorithm(parameters, context, feedback)
        return outputs | {"HTML": str(Path(outputs["OUTPUT"]) / "report" / "report.html")}


class Report(_Algorithm):
    key, title = "report", "Report for planners"
    about = (
        "Sums a map folder up by zone, as a page to read and print. A population field of the "
        "zones is summed by class, and the assets are named and drawn."
    )

    def shortHelpString(self) -> str:
        return self.about

    def initAlgorithm(self, config: Parameters | None = None) -> None:
        add, folder = self.addParameter, core.QgsProcessingParameterFile.Behavior.Folder
        add(core.QgsProcessingParameterFile("FOLDER", "Map folder", folder))
        self.add_layer("ZONES", "Zones: cities, tracts or parcels", _POLYGONS)
        self.add_layer("ASSETS", "Assets, such as schools", _POINTS)
        add(core.QgsProcessingParameterString("LAYER", "The layer to rank by", optional=True))
        add(core.QgsProcessingParameterString("TITLE", "Title", optional=True))
        add(core.QgsProcessingParameterFolderDestination("OUTPUT", "Report folder"))
        self.addOutput(core.QgsProcessingOutputHtml("HTML", "The report"))

    def processAlgorithm(
        self,
        parameters: Parameters,
        context: core.QgsProcessingContext,
        feedback: core.QgsProcessingFeedback,
    ) -> Parameters:
        folder, out = (self.parameterAsString(parameters, n, context) for n in ("FOLDER", "OUTPUT"))
        words = ["report", folder, "--out", out]
        for name in (name for name in ("ZONES", "ASSETS") if parameters.get(name)):
            words += [_option(name), self.exported(parameters, name, context)]
        for name in (name for name in ("LAYER", "TITLE") if parameters.get(name)):
            words.append(f"{_option(name)}={self.parameterAsString(parameters, name, context)}")
        command.run(words, feedback)
        return {"OUTPUT": out, "HTML": str(Path(out) / "report.html")}


class HazardAtPoints(_Algorithm):
    key, title = "hazardatpoints", "Hazard at points"
    about = (
        "Adds the probability of each level to points. A field vs30 or unit gives their ground. "
        "For damage, the fields building_type and either code_level or year_built describe each "
        "building. Damage is a screening: it is not Hazus, an engineer's assessment or an estimate "
        "for insurance."
    )
    texts = ("EXCEED", "RETURN_PERIOD", "YEARS", "START")

    def initAlgorithm(self, config: Parameters | None = None) -> None:
        self.addParameter(core.QgsProcessingParameterFeatureSource("POINTS", "Points", [_POINTS]))
        self.add_inputs()
        self.addParameter(core.QgsProcessingParameterFeatureSink("OUTPUT", "Hazard at points"))

    def processAlgorithm(
        self,
        parameters: Parameters,
        context: core.QgsProcessingContext,
        feedback: core.QgsProcessingFeedback,
    ) -> Parameters:
        path = core.QgsProcessingUtils.generateTempFilename("hazard.gpkg")
        words = ["sites", self.exported(parameters, "POINTS", context), "--out", path]
        command.run(words + self.arguments(parameters, context), feedback)
        result = core.QgsVectorLayer(path, "hazard", "ogr")
        fields = result.fields()
        fields.remove(0)  # the GeoPackage's own row number
        chances = [i for i, name in enumerate(fields.names()) if name.startswith("probability_")]
        chances.sort(key=lambda i: fields.names()[i] != "probability_damage_extensive")
        target = parameters.get("OUTPUT")
        if isinstance(target, core.QgsProcessingOutputLayerDefinition):
            target = target.sink.staticValue()
        if str(target).lower().endswith(".shp"):
            fields = layers.for_shapefile(fields, feedback)
        sink, destination = self.parameterAsSink(
            parameters, "OUTPUT", context, fields, result.wkbType(), result.crs()
        )
        if sink is None:
            raise core.QgsProcessingException(self.invalidSinkError(parameters, "OUTPUT"))
        for feature in result.getFeatures():
            feature.setAttributes(feature.attributes()[1:])
            if not sink.addFeature(feature, core.QgsFeatureSink.Flag.FastInsert):
                raise core.QgsProcessingException(f"Could not write a point: {sink.lastError()}")
        if chances:
            layers.colour_points(destination, fields.names()[chances[0]], context)
        return {"OUTPUT": destination}
