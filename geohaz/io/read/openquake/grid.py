"""The sites that a job lays over a region.

OpenQuake widens the region by one spacing, so that the grid surrounds it. It works on a sphere,
in rows from the north and the west. The same rule gives the same sites here.
"""

import numpy as np
import shapely
from pyproj import Geod, Proj

from geohaz.geo import earth
from geohaz.inputs import limits

_RADIUS_KM = 6371.0
_SPHERE, _LONGEST_EDGE_KM = Geod(a=_RADIUS_KM, f=0), 100
_MOST_SITES = 2_000_000  # a table of more would not fit in a few GB
_ARC_STEPS = 16  # in a quarter of a circle


def grid_over(places: np.ndarray, spacing_km: float, is_outline: bool) -> np.ndarray:
    """Return lon and lat (sites, 2) over the region whose corners, or else contents, are given."""
    lon, lat = earth.unwrap(places[:, 0]), places[:, 1]
    if is_outline:
        lon, lat = _along_great_circles(lon, lat)
    ((middle_lon, middle_lat),) = _SPHERE.npts(lon.min(), lat.max(), lon.max(), lat.min(), 1)
    flat = Proj(proj="ortho", R=_RADIUS_KM, lon_0=middle_lon, lat_0=middle_lat)
    xy = np.column_stack(flat(lon, lat))
    region = shapely.Polygon(xy) if is_outline else shapely.multipoints(xy).convex_hull
    region = region.buffer(spacing_km, quad_segs=_ARC_STEPS)
    limits.require(region.envelope.area / spacing_km**2, _MOST_SITES, "sites", "make a map instead")
    x, y = shapely.get_coordinates(region).T
    lon, lat = flat(x, y, inverse=True)
    lon, step = earth.beside(lon, middle_lon), spacing_km / _RADIUS_KM
    rows = []
    for row in np.arange(lat.max(), lat.min(), -np.degrees(step)):
        east_step = np.degrees(np.arctan(np.tan(step) / np.cos(np.radians(row))))
        columns = np.arange(lon.min(), lon.max(), east_step)
        rows.append(np.column_stack(np.broadcast_arrays(columns, row)))
    sites = np.vstack(rows)
    sites = sites[shapely.contains_xy(region, *flat(*sites.T))]
    sites = np.column_stack([earth.beside(sites[:, 0], 0), sites[:, 1]])
    return sites[np.lexsort((sites[:, 1], sites[:, 0]))].round(5) + 0.0


def _along_great_circles(lon: np.ndarray, lat: np.ndarray) -> earth.LonLat:
    points = []
    for start, end in zip(zip(lon, lat), zip(np.roll(lon, -1), np.roll(lat, -1))):
        between = int(_SPHERE.inv(*start, *end)[2] / _LONGEST_EDGE_KM) - 1
        points += [start, *(_SPHERE.npts(*start, *end, between) if between > 0 else ())]
    lon, lat = np.transpose(points)
    return earth.unwrap(lon), lat
