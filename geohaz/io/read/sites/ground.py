"""The map of a run's ground, from `geology`, `units` and `vs30`, and maps of other properties."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from numbers import Real
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.errors import GeohazError, log, some, warn
from geohaz.geo.geometry import parts_and_owners
from geohaz.inputs import bundled, values
from geohaz.inputs.site_properties import SITE_PROPERTIES
from geohaz.inputs.types import GroundLayer
from geohaz.io.read.formats import text, vector
from geohaz.io.read.formats.located import read_located
from geohaz.io.read.formats.polygons import polygons_of
from geohaz.io.read.remote import official, published
from geohaz.io.read.remote.fetch import Network
from geohaz.io.read.sites.site_columns import (
    read_site_column,
    warn_of_site_columns,
    warn_of_unused_ground,
)
from geohaz.io.read.sites.site_model import read_site_model
from geohaz.io.read.sites.units import read_crosswalk, site_number
from geohaz.request.settings import SiteOptions
from geohaz.sites.maps.base import ROCK_UNIT, GroundMap, Unit
from geohaz.sites.maps.points import PointMap
from geohaz.sites.maps.polygons import PolygonMap, area_km2, overlap_km2
from geohaz.sites.params import ROCK_VS30

SKETCH_LABEL = "bay-sketch (a language-model-drawn schematic)"

_FEW_VALUES = 24  # polygons with no more values of Vs30 than this are treated as units


def load_ground(settings: SiteOptions, wanted: Collection[str] = ("vs30",)) -> GroundMap:
    """Read the map of the ground. `wanted` are the properties to read from a site model's file."""
    geology = settings.geology
    if isinstance(geology, str) and geology.strip().lower() in ("none", "rock"):
        geology = None
    if geology is not None and settings.vs30 is not None:
        raise GeohazError("give --geology or --vs30, not both")
    if settings.site_model:
        if geology is not None or not settings.has_one_vs30:
            raise GeohazError("give --site-model or another map of the ground, not both")
        return read_site_model(settings, wanted)
    if geology is not None:
        return _geology(geology, settings)
    if settings.vs30 is None:
        return GroundMap(is_rock=True, is_uniform=True)
    return _vs30(settings.vs30, settings)


def raster_path(given: GroundLayer | float) -> str | None:
    """The file of a raster, and perhaps its band, given as a path or an open rasterio dataset."""
    if not isinstance(given, str | float) and hasattr(given, "read_masks"):
        return given.name
    if not isinstance(given, str | Path):
        return None
    from geohaz.io.read.sites.raster import RASTER_SUFFIXES

    return str(given) if vector.split_layer(given)[0].suffix.lower() in RASTER_SUFFIXES else None


def official_vs30(name: str, network: Network, settings: SiteOptions) -> GroundMap:
    """Return an official map of Vs30. A map in pieces is fetched later, where it is needed."""
    from geohaz.io.read.sites import global_vs30, mosaic
    from geohaz.io.read.sites.california import STATE, CaliforniaMap

    credit = official.MAPS[name].credit
    if name == official.CALIFORNIA:
        return CaliforniaMap((), credit, STATE, credit=credit, network=network)
    if name == official.MOSAIC:
        return mosaic.MosaicMap((), credit, (-180, -90, 180, 90), credit=credit, network=network)
    return global_vs30.read_global(name, str(published.obtain(name, network)), settings)


def _vs30(given: GroundLayer | float, settings: SiteOptions) -> GroundMap:
    if name := official.named("vs30", given):
        return official_vs30(name, Network(settings.is_offline), settings)
    if isinstance(given, str) and given[:1].isalpha():
        require_file("vs30", given, official.names("vs30"))
    if (
        isinstance(given, str | Real)
        and str(given).strip()[:1] in "-0123456789"
        and not Path(str(given)).exists()
    ):
        try:
            vs30 = site_number(given, "vs30")
        except GeohazError as error:
            raise GeohazError(f"vs30 '{given}' {error}, or a file that exists") from None
        if math.isnan(vs30):
            raise GeohazError(f"vs30 '{given}' must be above zero")
        unit = ROCK_UNIT if vs30 == ROCK_UNIT.vs30 else Unit(f"{vs30:g} m/s", vs30)
        label = f"Vs30 {vs30:g} m/s everywhere"
        return GroundMap((unit,), label, is_rock=vs30 >= ROCK_UNIT.vs30, is_uniform=True)
    if (raster := raster_path(given)) and (known := official.recognise("vs30", [raster])):
        from geohaz.io.read.sites.global_vs30 import read_global

        return read_global(known[0], raster, settings)
    return read_property_map(given, "vs30", settings)


def read_property_map(given: GroundLayer | float, name: str, settings: SiteOptions) -> GroundMap:
    """Read a raster, polygons or points that give one numeric property of the sites."""
    if raster := raster_path(given):
        from geohaz.io.read.sites.raster import read_raster

        return read_raster(raster, name, settings)
    label = vector.label_of(given)
    if isinstance(given, str | Path) and Path(given).suffix.lower() == ".xyz":
        given = text.read_xyz(text.existing(given), name, settings.encoding)
    # --column lon= and lat= may be meant for a table of sites.
    frame = read_located(given, ("Polygon", "Point"), settings, strict=False)
    renamed, quantity = settings.renamed([name]), SITE_PROPERTIES[name]
    heading = text.find_column(frame.columns, name, quantity.headings, renamed, label)
    if heading is None:
        warn_of_site_columns(frame, {}, [name], label)
        raise GeohazError(f"{label} has no column '{name}'; name it with --column {name}=NAME")
    if name == "vs30" and not any(str(one) == str(given) for one in settings.mapped.values()):
        warn_of_unused_ground(frame, [heading], label, "a Vs30 layer gives only its Vs30")
    numbers = read_site_column(frame, name, heading, settings, label)
    if (shapely.get_dimensions(frame.geometry.to_numpy()) == 0).all():
        return _of_points(frame, numbers, name, label)
    distinct = np.unique(numbers[~np.isnan(numbers)])
    if name == "vs30" and len(distinct) <= _FEW_VALUES:
        units = [None if math.isnan(v) else Unit(f"{v:g} m/s", float(v)) for v in numbers]
        return of_units(frame, units, label)
    ground = _polygons(frame, numbers, numbers if quantity.greater_is_worse else -numbers, label)
    ground.quantity, ground.span = name, (distinct[0], distinct[-1])
    return ground


def _of_points(frame: gpd.GeoDataFrame, numbers: np.ndarray, name: str, label: str) -> GroundMap:
    word = "Vs30" if name == "vs30" else name
    if np.isnan(numbers).all():
        raise GeohazError(f"{label} has no point with a {word}")
    xy, owner = shapely.get_coordinates(frame.geometry.to_numpy(), return_index=True)
    at_places = pd.Series(numbers[owner]).groupby(list(xy.T))
    worst, which = at_places.min(), "least"
    if SITE_PROPERTIES[name].greater_is_worse:
        worst, which = at_places.max(), "greatest"
    if clashes := int((at_places.nunique() > 1).sum()):
        warn(f"{label}: {clashes} places have more than one {word}; the {which} was taken")
    ground = PointMap.of(
        worst.index.to_frame().to_numpy(), worst.to_numpy(), frame.crs, label, name
    )
    if ground.reach_km is not None:
        warn(
            f"{label} holds scattered points, so a place takes the {word} of the nearest within "
            f"{ground.reach_km:g} km. A place that is farther from every point is no data"
        )
    return ground


def _geology(given: GroundLayer, settings: SiteOptions) -> GroundMap:
    if raster := raster_path(given):
        from geohaz.io.read.sites.raster import read_raster

        return read_raster(raster, "unit", settings, read_crosswalk(settings.units, settings))
    label, units, renamed = vector.label_of(given), settings.units, settings.renamed(["unit"])
    sketch = bundled.find("geology", given)
    layer = None if sketch else published.read_layer("geology", given, settings)
    if layer is not None:
        frame, label, units = layer.frame, layer.credit, layer.name if units is None else units
        renamed = {"unit": official.MAPS[layer.name].column} | renamed
    else:
        if isinstance(given, str | Path) and not sketch:
            require_file("geology", given, [*bundled.names("geology"), *official.names("geology")])
        frame = vector.read_layer(sketch or given, ("Polygon",), settings)
    crosswalk = read_crosswalk(units, settings, frame.columns)
    has_its_heading = values.fold(crosswalk.heading) in map(values.fold, frame.columns)
    if sketch:
        renamed = {}
    elif "unit" not in renamed and has_its_heading:
        renamed = {"unit": str(crosswalk.heading)}
    heading = text.find_column(frame.columns, "unit", (), renamed, label)
    if heading is None:
        remedy = ", and translate its codes with --units TABLE" if units is None else ""
        raise GeohazError(f"{missing_column(frame, 'unit', label)}{remedy}")
    cells = frame[heading]
    if values.fold(heading) == "agelith" and "NPTYPE" in frame:  # a copy of Wentworth's map
        cells = cells.where(frame["NPTYPE"].astype(float) >= 0)
    if not sketch:
        if values.fold(heading) not in ("agelith", "ptype"):
            warn_of_unused_ground(frame, [heading], label, "a geology layer gives only its units")
        log.info("%s: %d polygons; took %s as unit", label, len(frame), heading)
    found = crosswalk.translate(cells, label)
    if settings.units is not None and layer is None:
        _log_translation(cells, found, label)
    ground = of_units(frame, found, label, trusted=bool(sketch))
    if sketch:
        ground.label, ground.is_sketch = SKETCH_LABEL, True
    if layer is not None:
        ground.credit, ground.files = label, (layer.file,)
    return ground


def _log_translation(cells: Iterable[object], found: list[Unit | None], label: str) -> None:
    """Say which of the user's codes became which of our units, so that the user can check."""
    codes: dict[str, dict[str, None]] = defaultdict(dict)
    for cell, unit in zip(cells, found):
        name = "no data" if unit is None else unit.name
        if not values.is_blank(cell) and values.tidy(cell) != name:
            codes[name][values.tidy(cell)] = None
    if codes:
        log.info("%s: took %s", label, "; ".join(f"{some(c)} as {n}" for n, c in codes.items()))


def require_file(option: str, given: str | Path, names: list[str]) -> None:
    if not vector.split_layer(given)[0].exists():
        raise GeohazError(f"{option} '{given}' is neither a file nor a known map ({some(names)})")


def missing_column(frame: gpd.GeoDataFrame, ours: str, label: str) -> GeohazError:
    others = some(frame.columns.drop(frame.geometry.name), 20)
    return GeohazError(
        f"{label} has no column '{ours}' (it has {others}); name it with --column {ours}=NAME"
    )


def of_units(
    frame: gpd.GeoDataFrame, found: list[Unit | None], label: str, trusted: bool = False
) -> GroundMap:
    def softness(unit: Unit) -> tuple[float, float, float, str]:
        return (
            -np.nan_to_num(unit.vs30, nan=ROCK_VS30),
            np.nan_to_num(unit.amplification),
            np.nan_to_num(unit.susceptibility),
            unit.name,
        )

    units = sorted({unit for unit in found if unit is not None}, key=softness)
    place = {unit: i for i, unit in enumerate(units)}
    index = np.array([np.nan if unit is None else place[unit] for unit in found])
    ground = _polygons(frame, index, index, label, trusted)
    ground.units = tuple(units)
    return ground


def _polygons(
    frame: gpd.GeoDataFrame,
    value: np.ndarray,
    softness: np.ndarray,
    label: str,
    trusted: bool = False,
) -> GroundMap:
    """Invalid polygons are repaired. Where two overlap the softer wins, whatever their order."""
    shapes, is_flat, is_repaired = polygons_of(frame, trusted)
    drawn = ~shapely.is_empty(shapes)
    if is_flat.any() and not drawn.any():
        first = int(is_flat.argmax())
        kind = frame.geometry.iloc[first].geom_type
        raise GeohazError(f"{label}: feature {first + 1} is a {kind}; ground needs polygons")
    if is_flat.any():
        warn(f"{label}: feature {some(np.flatnonzero(is_flat) + 1)} is no polygon, and is ignored")
    if (absent := ~drawn & ~is_flat & ~is_repaired).any():
        warn(f"{label}: feature {some(np.flatnonzero(absent) + 1)} has no geometry, and is ignored")
    if is_repaired.any():
        area = area_km2(shapes[is_repaired], frame.crs)
        warn(f"{label}: repaired {is_repaired.sum()} invalid polygons, covering {area:,.4g} km²")
    if (blank := drawn & np.isnan(value)).any():
        area = area_km2(shapes[blank], frame.crs)
        log.info("%s: %d polygons (%.4g km²) are water or have no unit", label, blank.sum(), area)
    keep = np.flatnonzero(drawn & ~np.isnan(value) & (shapely.area(shapes) > 0))
    if not len(keep):
        raise GeohazError(f"{label} has no polygon with a unit or a value")
    keep = keep[np.argsort(softness[keep], kind="stable")]
    shapes, owner = parts_and_owners(shapes[keep])
    value = value[keep][owner]
    if not trusted and (area := overlap_km2(shapes, value, frame.crs)) > 1e-4:
        warn(f"{label}: polygons overlap on {area:,.4g} km²; the softer ground was taken there")
    return PolygonMap((), label, shapes=shapes, values=value, crs=frame.crs)
