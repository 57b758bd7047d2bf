"""A map folder: every layer as a raster, polygons, styles and a picture, with its record."""

from dataclasses import replace
from pathlib import Path

import rasterio
import tomli_w

from geohaz.inputs.options import GROUPS
from geohaz.inputs.types import FilePath
from geohaz.io.checksums import checksum
from geohaz.io.read.folder import OnDisk
from geohaz.io.read.presets import FORMAT
from geohaz.io.write import outdated, shapes, styles
from geohaz.io.write.context import STEMS, write_context, write_gaps
from geohaz.io.write.geotiff import GDAL_OPTIONS, write_geotiff
from geohaz.io.write.print_layout import Page
from geohaz.io.write.printing import Printer, print_faults
from geohaz.io.write.project import CLASSES, MAPS, Entry, write_project
from geohaz.io.write.workspace import Workspace
from geohaz.messages.progress import Progress
from geohaz.results.map_data import Blocks, MapData, RunRecord
from geohaz.version import __version__
from geohaz.viz import colours, figures
from geohaz.viz.scene import Scene


def workspace_for(data: MapData, out: FilePath) -> Workspace:
    """Refuses at once if the folder holds anything that the results would overwrite."""
    vectors = [*STEMS, *(f"{name}_classes" for name in data.layers)]
    names = [stem + suffix for stem in vectors for suffix in (*shapes.SHAPEFILE, ".qml")]
    names += [name + suffix for name in data.layers for suffix in (".tif", ".qml", ".png", ".pdf")]
    names += ["hazard.qgz", *data.record.tables]
    if _has_fault_map(data.record):
        names += ["faults.png", "faults.pdf"]
    return Workspace(out, "run.toml", names, data.record.inputs)


@figures.own_style()
def write_folder(
    data: MapData, blocks: Blocks, workspace: Workspace, progress: Progress
) -> list[Path]:
    """`blocks` gives each layer's values; all else is made from the GeoTIFFs written from them."""
    folder, record = workspace.begin(), data.record
    data = replace(data, rasters=OnDisk(folder))
    tags = {"software": f"geohaz {__version__}", "settings": " ".join(record.summary)}
    tags |= {"limits": str(record.caveats)} | {k: str(v) for k, v in record.options.items()}
    tags = {key: value for key, value in tags.items() if key not in GROUPS["Pictures"]}
    scene = Scene.of_map(data)
    entries, described = list(write_context(data, scene, folder)), {}
    with rasterio.Env(**GDAL_OPTIONS), Printer(data, scene, folder) as printer:
        for i, (name, layer) in enumerate(data.layers.items()):
            progress("writing", i, len(data.layers) + 1)
            extremes = write_geotiff(folder / f"{name}.tif", data.grid, layer, blocks(name), tags)
            described[name] = {k: v for k, v in vars(layer).items() if k != "name"} | extremes
            printer.order(name)
            shapes.write_classes(folder / f"{name}_classes.shp", data, name)
            entries += _entries(data, name)
        progress("writing", len(data.layers), len(data.layers) + 1)
        layouts = printer.finish()
    if _has_fault_map(record):
        print_faults(data, folder)
    first = [name for name, one in data.layers.items() if one.is_shown_first and not record.city]
    shown = first[-1] if first else data.telling_layer()
    entries += write_gaps(data, shown, scene, folder)
    for entry in entries:
        if not entry.file.endswith(".gpkg"):
            (folder / entry.file).with_suffix(".qml").write_text(styles.qml(entry.style), "utf-8")
    write_project(folder / "hazard.qgz", data, entries, Page(shown, scene, layouts[shown]))

    run = {
        "command": record.command,
        "version": __version__,
        "crs": data.grid.crs.to_string(),
        "place": data.context.place,
        "summary": record.summary,
        "limits": record.caveats.limits,
        "warnings": record.caveats.warnings,
        "fault_warnings": record.fault_warnings,
        "tables": list(record.tables),
        "inputs": input_checksums(record),
        "layers": described,
        "files": workspace.checksums(),
    }
    if record.city is not None:
        run["city"] = {key: value for key, value in vars(record.city).items() if value is not None}
    heading = (
        f"# Repeat this run with: geohaz {record.command} --preset run.toml --out NEW_FOLDER\n"
    )
    content = tomli_w.dumps({"format": FORMAT, **record.options, "run": run})
    (folder / "run.toml").write_text(heading * ("faults" in record.options) + content, "utf-8")
    progress("writing", len(data.layers) + 1, len(data.layers) + 1)
    earlier = outdated.reports_on(workspace.out)
    files = workspace.publish()
    for manifest in earlier:
        outdated.retire(manifest, workspace.out)
    return files


def _entries(data: MapData, name: str) -> list[Entry]:
    layer, crs = data.layers[name], data.grid.crs
    key = colours.key_of(layer, data.preview(name, 1400 if not layer.is_numeric else 8))
    return [
        Entry(MAPS, layer.title, f"{name}.tif", "", crs, styles.raster(layer, key)),
        Entry(
            CLASSES, layer.title, f"{name}_classes.shp", "Polygon", crs, styles.classes(layer, key)
        ),
    ]


def input_checksums(record: RunRecord) -> dict[str, str]:
    for path, digest in record.inputs.items():
        if digest is None and path.is_file():
            record.inputs[path] = checksum(path)
    return {str(p): digest for p, digest in record.inputs.items() if digest and p.suffix != ".toml"}


def _has_fault_map(record: RunRecord) -> bool:
    return "faults" in record.options.get("layers", ())
