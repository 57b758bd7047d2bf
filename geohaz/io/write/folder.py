"""A map folder: every layer as a raster, polygons, styles and a picture, with its record."""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import rasterio
import shapely
import tomli_w

from geohaz.given import FilePath
from geohaz.hazard.result import Blocks, MapData, Record
from geohaz.io.checksums import checksum
from geohaz.io.read.basemap import basemap
from geohaz.io.read.folder import OnDisk
from geohaz.io.read.presets import FORMAT
from geohaz.io.write import outdated, shapes, styles
from geohaz.io.write.geotiff import GDAL_OPTIONS, write_geotiff
from geohaz.io.write.project import Entry, write_project
from geohaz.io.write.tables import write_table
from geohaz.io.write.workspace import Workspace
from geohaz.version import __version__
from geohaz.viz import colours, figures, maps

Progress = Callable[[str, int, int], None]


def workspace_for(data: MapData, out: FilePath) -> Workspace:
    """Refuses at once if the folder holds anything that the results would overwrite."""
    vectors = ["faults", "shoreline", *(f"{name}_classes" for name in data.layers)]
    names = [stem + suffix for stem in vectors for suffix in (*shapes.SHAPEFILE, ".qml")]
    names += [name + suffix for name in data.layers for suffix in (".tif", ".qml", ".png")]
    names += ["hazard.qgz", *data.record.tables, *["faults.png"] * _has_fault_map(data.record)]
    return Workspace(out, "run.toml", names, data.record.inputs)


def write_folder(
    data: MapData, blocks: Blocks, workspace: Workspace, progress: Progress
) -> list[Path]:
    """`blocks` gives each layer's values; all else is made from the GeoTIFFs written from them."""
    folder, record = workspace.begin(), data.record
    data = replace(data, rasters=OnDisk(folder))
    tags = {"software": f"geohaz {__version__}", "settings": " ".join(record.summary)}
    tags |= {"limits": str(record.caveats)} | {k: str(v) for k, v in record.options.items()}
    tags.pop("breaks", None)
    entries, described = list(_context(data, folder)), {}
    with rasterio.Env(**GDAL_OPTIONS):
        for i, (name, layer) in enumerate(data.layers.items()):
            progress("writing", i, len(data.layers))
            figures_of = write_geotiff(folder / f"{name}.tif", data.grid, layer, blocks(name), tags)
            described[name] = {
                key: value for key, value in vars(layer).items() if key != "name"
            } | figures_of
            shapes.write_classes(folder / f"{name}_classes.shp", data, name)
            (folder / f"{name}.png").write_bytes(figures.png(maps.sheet(data, name)))
            key = colours.key_of(layer, data.preview(name, 1400 if layer.palette == "names" else 8))
            entries += [
                Entry(
                    "Maps",
                    layer.title,
                    f"{name}.tif",
                    "",
                    data.grid.crs,
                    styles.raster(layer, key),
                    i == 0,
                ),
                Entry(
                    "Classes as polygons",
                    layer.title,
                    f"{name}_classes.shp",
                    "Polygon",
                    data.grid.crs,
                    styles.classes(layer, key),
                    False,
                ),
            ]
    if _has_fault_map(record):
        (folder / "faults.png").write_bytes(figures.png(maps.sheet(data, None)))
    for entry in entries:
        if not entry.file.endswith(".gpkg"):
            (folder / entry.file).with_suffix(".qml").write_text(styles.qml(entry.style), "utf-8")
    write_project(folder / "hazard.qgz", data, entries)

    run = {
        "command": record.command,
        "version": __version__,
        "crs": data.grid.crs.to_string(),
        "summary": record.summary,
        "limits": record.caveats.limits,
        "warnings": record.caveats.warnings,
        "fault_warnings": record.fault_warnings,
        "tables": list(record.tables),
        "inputs": input_checksums(record),
        "layers": described,
        "files": workspace.checksums(),
    }
    heading = (
        f"# Repeat this run with: geohaz {record.command} --preset run.toml --out NEW_FOLDER\n"
    )
    content = tomli_w.dumps({"format": FORMAT, **record.options, "run": run})
    (folder / "run.toml").write_text(heading * ("faults" in record.options) + content, "utf-8")
    progress("writing", len(data.layers), len(data.layers))
    earlier = outdated.reports_on(workspace.out)
    files = workspace.publish()
    for manifest in earlier:
        outdated.retire(manifest, workspace.out)
    return files


def input_checksums(record: Record) -> dict[str, str]:
    for path, digest in record.inputs.items():
        if digest is None and path.is_file():
            record.inputs[path] = checksum(path)
    return {str(p): digest for p, digest in record.inputs.items() if digest and p.suffix != ".toml"}


def _has_fault_map(record: Record) -> bool:
    return "faults" in record.options.get("layers", ())


def _context(data: MapData, folder: Path) -> Iterator[Entry]:
    """Write the faults, the shoreline and the tables, and yield those that the project shows."""
    group, faults = "Faults and places", data.faults()
    for name, table in data.record.tables.items():
        if isinstance(table, Path):
            shutil.copyfile(table, folder / name)
        else:
            write_table(folder / name, table)
        if name == "intensity_sites.gpkg":
            yield Entry(group, "Measured sites", name, "Point", faults.crs, styles.sites(), True)
    shapes.write_faults(folder / "faults.shp", faults)
    yield Entry(group, "Faults", "faults.shp", "Line", faults.crs, styles.faults(), True)
    lines = shapely.get_parts(shapely.get_parts(basemap(data.grid).shore))
    if len(lines := lines[shapely.length(lines) > 0]):
        credit = {"source": ["GSHHG (Wessel and Smith), LGPL-3.0"] * len(lines)}
        shapes.write_layer(
            folder / "shoreline.shp", gpd.GeoDataFrame(credit, geometry=lines, crs=data.grid.crs)
        )
        yield Entry(
            group, "Shoreline", "shoreline.shp", "Line", data.grid.crs, styles.shoreline(), True
        )
