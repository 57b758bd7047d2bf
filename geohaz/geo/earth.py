"""Positions on the WGS84 ellipsoid as Earth-centred vectors, in km."""

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS, Geod

from geohaz.geo.geometry import parts_of

WGS84 = CRS.from_epsg(4326)
GEOD = Geod(ellps="WGS84")
KM_PER_DEGREE = 111.2

LonLat = tuple[np.ndarray, np.ndarray]

_EDGE_M = 10_000
_A = 6378.137
_E2 = 6.69437999014e-3


def to_xyz(lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """Vectors of shape (..., 3) for longitudes and latitudes in degrees."""
    lam, phi = np.radians(lon), np.radians(lat)
    sin = np.sin(phi)
    n = _A / np.sqrt(1 - _E2 * sin**2)
    ring = n * np.cos(phi)
    return np.stack([ring * np.cos(lam), ring * np.sin(lam), n * (1 - _E2) * sin], axis=-1)


def to_lonlat(xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The surface point on the ray from the Earth's centre through each vector."""
    x, y, z = xyz[..., 0], xyz[..., 1], xyz[..., 2]
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, (1 - _E2) * np.hypot(x, y)))


def norm(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt((vectors * vectors).sum(axis=-1))


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(norm(vectors), 1e-12)[..., None]


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The cross product; several times faster than numpy's on short arrays."""
    ahead, behind = [1, 2, 0], [2, 0, 1]
    return a.take(ahead, -1) * b.take(behind, -1) - a.take(behind, -1) * b.take(ahead, -1)


def on_surface(xyz: np.ndarray) -> np.ndarray:
    """Vectors scaled to end on the ellipsoid."""
    return xyz * (_A / np.sqrt((xyz * xyz * (1, 1, 1 / (1 - _E2))).sum(axis=-1)))[..., None]


def up(xyz: np.ndarray) -> np.ndarray:
    """The ellipsoid's outward normal."""
    return unit(xyz * (1, 1, 1 / (1 - _E2)))


def east_north(xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors of the tangent plane."""
    lam = np.arctan2(xyz[..., 1], xyz[..., 0])
    east = np.stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)], axis=-1)
    return east, cross(up(xyz), east)


def unwrap(lon: np.ndarray) -> np.ndarray:
    """Longitudes moved by whole turns to lie together, across the antimeridian if need be."""
    middle = np.degrees(np.angle(np.exp(1j * np.radians(lon)).sum()))
    return beside(lon, middle)


def beside(lon: np.ndarray, middle: float) -> np.ndarray:
    """Longitudes moved by whole turns to lie nearest to `middle`."""
    return lon - 360 * np.round((lon - middle) / 360)


def in_one_piece(shape: shapely.Geometry) -> shapely.Geometry:
    """A geometry in degrees, made whole again if the antimeridian cuts it."""
    return shapely.transform(shape, lambda lon, lat: (unwrap(lon), lat), interleaved=False)


def whole_and_valid(shapes: np.ndarray) -> np.ndarray:
    """Return shapes in degrees, each in one piece. A line of no length becomes a point."""
    west, _, east, _ = shapely.bounds(shapes).T
    shapes = np.array(shapes, object)
    for row in np.flatnonzero(east - west > 180):
        shapes[row] = in_one_piece(shapes[row])
    return shapely.make_valid(shapes)


def points_on(shapes: np.ndarray) -> np.ndarray:
    """Return a point on each of some shapes in degrees."""
    return shapely.point_on_surface(whole_and_valid(shapes))


def equal_area(lon: float, lat: float) -> CRS:
    """A Lambert azimuthal equal-area projection about a point, in metres."""
    return CRS.from_proj4(f"+proj=laea +lon_0={lon:.4f} +lat_0={lat:.4f} +datum=WGS84 +units=m")


def along_geodesics(area: shapely.Geometry) -> shapely.Geometry:
    """Polygons in degrees, in one piece, with vertices added so that each edge is a geodesic."""

    def ring(outline: shapely.LinearRing) -> np.ndarray:
        corners = shapely.get_coordinates(outline)
        points = [corners[0]]
        for (lon, lat), (next_lon, next_lat) in zip(corners, corners[1:]):
            if between := int(GEOD.inv(lon, lat, next_lon, next_lat)[2] / _EDGE_M):
                points += GEOD.npts(lon, lat, next_lon, next_lat, between)
            points.append((next_lon, next_lat))
        return np.array(points)

    parts = [
        shapely.Polygon(ring(part.exterior), [ring(hole) for hole in part.interiors])
        for part in parts_of(area)
    ]
    return in_one_piece(shapely.MultiPolygon(parts))


def lies_in(area: shapely.Geometry, xyz: np.ndarray) -> np.ndarray:
    """Which points are in an area that is drawn in degrees."""
    lon, lat = to_lonlat(xyz)
    return shapely.intersects_xy(area, beside(lon, area.centroid.x), lat)
