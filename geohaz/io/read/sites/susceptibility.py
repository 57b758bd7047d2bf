"""Where a run finds how readily its ground liquefies."""

from pathlib import Path

from geohaz.errors import log
from geohaz.inputs.site_properties import SITE_PROPERTIES
from geohaz.inputs.types import GroundLayer
from geohaz.io.read.formats import text, vector
from geohaz.io.read.remote import official, published
from geohaz.io.read.sites.ground import missing_column, of_units, raster_path, require_file
from geohaz.io.read.sites.units import read_class_crosswalk, warn_of_numbered_classes
from geohaz.request.settings import SiteOptions
from geohaz.sites.maps.base import GroundMap

NO_CLASSES = (
    "liquefaction needs the ground's susceptibility: give --susceptibility witter2006 in the Bay "
    "Area, a map of classes, a susceptibility column, or --geology with Borcherdt's units"
)


def read_susceptibility(given: GroundLayer, settings: SiteOptions) -> GroundMap:
    """Read one class for everywhere, a raster, polygons or an official map."""
    crosswalk, label = read_class_crosswalk(settings), vector.label_of(given)
    if isinstance(given, str) and not Path(given).exists():
        for name, unit in crosswalk.codes.items():
            if unit is not None and name.lower() == given.strip().lower():
                return GroundMap((unit,), f"{unit.name} everywhere", is_uniform=True)
    if path := raster_path(given):
        from geohaz.io.read.sites.raster import read_raster

        warn_of_numbered_classes([1], vector.label_of(path))
        return read_raster(path, "susceptibility", settings, crosswalk)
    layer = published.read_layer("susceptibility", given, settings)
    if layer is not None:
        frame, label = layer.frame, layer.credit
    else:
        if isinstance(given, str | Path):
            require_file("susceptibility", given, official.names("susceptibility"))
        frame = vector.read_layer(given, ("Polygon",), settings)
    renamed = text.among(settings.renamed(["susceptibility"]), frame.columns)
    heading = text.find_column(
        frame.columns, "susceptibility", SITE_PROPERTIES["susceptibility"].headings, renamed, label
    )
    if heading is None:
        raise missing_column(frame, "susceptibility", label)
    log.info("%s: %d polygons; took %s as susceptibility", label, len(frame), heading)
    warn_of_numbered_classes(frame[heading], label)
    ground = of_units(frame, crosswalk.translate(frame[heading], label), label)
    if layer is not None:
        ground.credit, ground.files = label, (layer.file,)
    return ground
