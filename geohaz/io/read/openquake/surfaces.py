"""The surfaces of a source model's faults and ruptures."""

import math
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from geohaz.errors import GeohazError
from geohaz.geo import earth
from geohaz.inputs.types import Fields
from geohaz.io.read.formats.nrml import child, floats
from geohaz.sources.ruled_surface import RuledSurface, deep
from geohaz.sources.rupture_list import Sheet
from geohaz.sources.trace import Trace

_CORNERS = ("topLeft", "topRight", "bottomRight", "bottomLeft", "topLeft")
_FLAT_KM = 50.0  # a plane that is no larger needs no mesh to follow the Earth's curve


def cells_of(source: Element) -> Fields:
    """Return the cells that give a fault's row its shape."""
    if (curved := source.find(".//complexFaultGeometry")) is not None:
        return _in_depth([*map(_line, curved)])
    if kites := [*map(_edges_of_kite, source.iter("kiteSurface"))]:
        rings = [np.vstack([edges[0], edges[-1][::-1], edges[0][:1]]) for edges in kites]
        return _in_depth(rings if kites[1:] else kites[0])
    planes = [_corners(plane) for plane in source.iter("planarSurface")]
    if planes:
        return _in_depth(planes) if planes[1:] else _plane(planes[0])
    if source.find(".//simpleFaultGeometry") is None:
        raise GeohazError("has no geometry")
    top, _, side = _edges_of_simple(source)
    shape = {"geometry": shapely.linestrings(top[:, :2]), "dip": floats(source, "dip")[0]}
    return depths_of(source) | shape | {"dip_dir": side}


def depths_of(source: Element) -> Fields:
    top, bottom = (floats(source, f"{end}SeismoDepth")[0] for end in ("upper", "lower"))
    return {"top_km": top, "bottom_km": bottom}


def sheets_in(owner: Element) -> list[Sheet]:
    """Return the surfaces of a rupture or of a section."""
    found = []
    for element in owner:
        if element.tag == "griddedSurface":
            found.append(points(_line(element)))
        elif element.tag == "planarSurface":
            mesh = points(_corners(element)[[0, 1, 3, 2]]).reshape(2, 2, 4)
            is_flat = earth.norm(mesh[0, 0, :3] - mesh[1, 1, :3]) <= _FLAT_KM
            found.append(mesh if is_flat else RuledSurface.of([*mesh]).mesh)
        elif element.tag in _EDGES:
            found.append(RuledSurface.of([*map(points, _EDGES[element.tag](element))]).mesh)
    if not found:
        raise GeohazError("has a rupture or a section with no surface")
    return [Sheet.of(each) for each in found]


def points(places: np.ndarray) -> np.ndarray:
    """Return points as `ruled_surface` has them, from rows of longitude, latitude and depth."""
    lon, lat, depth_km = places.astype(float).T
    if not (np.isfinite(places).all() and np.abs(lat).max() <= 90):
        raise GeohazError("has a place that is not on the Earth")
    return np.column_stack([earth.to_xyz(lon, lat), depth_km])


def _line(element: Element) -> np.ndarray:
    return np.reshape(floats(element, "posList"), (-1, 3))


def _edges_of_simple(geometry: Element) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the top edge, the bottom edge, and the direction of dip.

    NRML's trace is where the plane would reach the surface.
    """
    lon, lat = np.reshape(floats(geometry, "posList"), (-1, 2)).T
    dip, side = floats(geometry, "dip")[0], Trace.of(shapely.linestrings(lon, lat)).right_azimuth
    edges = []
    for depth_km in depths_of(geometry).values():
        x, y, same = lon, lat, np.ones(len(lon))
        if 0 < dip < 90:
            metres = 1000 * depth_km / math.tan(math.radians(dip))
            x, y, _ = earth.GEOD.fwd(lon, lat, side * same, metres * same)
        edges.append(np.column_stack([x, y, depth_km * same]))
    return edges[0], edges[1], side


def _edges_of_kite(surface: Element) -> list[np.ndarray]:
    """A kite's profiles run down the dip. Each edge joins them at one share of their lengths."""
    profiles = [_line(profile) for profile in surface.iter("profile")]
    if len(profiles) < 2 or min(map(len, profiles)) < 2:
        raise GeohazError("has a kiteSurface with fewer than two profiles of two points")
    wanted, columns = np.linspace(0, 1, max(map(len, profiles))), []
    for profile in profiles:
        km = np.append(0, earth.norm(np.diff(deep(points(profile)), axis=0)).cumsum())
        profile[:, 0] = earth.beside(profile[:, 0], profiles[0][0, 0])
        columns.append([np.interp(wanted * km[-1], km, axis) for axis in profile.T])
    return list(np.transpose(columns, (2, 0, 1)))


_EDGES = {
    "kiteSurface": _edges_of_kite,
    "complexFaultGeometry": lambda geometry: [*map(_line, geometry)],
    "simpleFaultGeometry": lambda geometry: _edges_of_simple(geometry)[:2],
}


def _corners(plane: Element) -> np.ndarray:
    corners = (child(plane, tag).attrib for tag in _CORNERS)
    return np.array([[float(at["lon"]), float(at["lat"]), float(at["depth"])] for at in corners])


def _in_depth(lines: list[np.ndarray]) -> Fields:
    return {"geometry": shapely.MultiLineString([line * (1, 1, -1000) for line in lines])}


def _plane(corners: np.ndarray) -> Fields:
    (*top, top_km), _, _, (*bottom, bottom_km), _ = corners.tolist()
    heading, _, metres = earth.GEOD.inv(*top, *bottom)
    return {
        "geometry": shapely.LineString(corners[:2, :2]),
        "dip": round(math.degrees(math.atan2(bottom_km - top_km, metres / 1000)), 2),
        "dip_dir": heading % 360,
        "top_km": top_km,
        "bottom_km": bottom_km,
    }
