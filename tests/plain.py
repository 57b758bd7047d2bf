"""An independent calculation: geodesics to a fine mesh, and equations typed from the papers.

It shares no code with geohaz.
"""

import math

import numpy as np
from pyproj import Geod
from scipy import stats
from scipy.special import gamma

GEOD = Geod(ellps="WGS84")


def mesh(line, dip, top, bottom, side, step_km=0.1):
    """Longitudes, latitudes and depths on a plane that goes down towards the azimuth `side`."""
    edge = [line[0]]
    for a, b in zip(line, line[1:]):
        edge += [*GEOD.npts(*a, *b, math.ceil(GEOD.inv(*a, *b)[2] / 1000 / step_km)), b]
    spread = (bottom - top) / math.tan(math.radians(dip))
    down = np.linspace(0, 1, math.ceil(math.hypot(spread, bottom - top) / step_km) + 1)
    lon, lat = (np.repeat(axis, len(down)) for axis in np.transpose(edge))
    down = np.tile(down, len(edge))
    lon, lat, _ = GEOD.fwd(lon, lat, np.full(len(lon), side), 1000 * spread * down)
    return lon, lat, top + (bottom - top) * down


def distances(points, site):
    """Rjb and Rrup."""
    lon, lat, depth = points
    km = GEOD.inv(lon, lat, np.full(len(lon), site[0]), np.full(len(lon), site[1]))[2] / 1000
    return km.min(), np.hypot(km, depth).min()


def jb88(imt, mag, rjb):
    a, b, k, h = {"pga": (0.49, 0.23, -0.0027, 8), "pgv": (2.17, 0.49, -0.0026, 4)}[imt]
    r = np.hypot(rjb, h)
    return 10 ** (a + b * (mag - 6) - np.log10(r) + k * r)


def exceeds(median, level, cut=3, sigma_log10=0.28):
    if cut == 0:
        return np.asarray(median >= level, float)
    return stats.truncnorm.sf(np.log10(level / median) / sigma_log10, -cut, cut)


def renewal(model, repeat, sigma):
    """The distribution of the time between ruptures."""
    if model == "weibull":
        shapes = np.geomspace(0.3, 60, 200_001)
        variation = np.sqrt(gamma(1 + 2 / shapes) / gamma(1 + 1 / shapes) ** 2 - 1)
        shape = np.interp(-sigma, -variation, shapes)
        return stats.weibull_min(shape, scale=repeat / math.gamma(1 + 1 / shape))
    return {
        "normal": stats.norm(repeat, sigma * repeat),
        "lognormal": stats.lognorm(sigma, scale=repeat),
        "bpt": stats.invgauss(sigma**2, scale=repeat / sigma**2),
    }[model]


def conditional(distribution, elapsed, years):
    return -np.expm1(distribution.logsf(elapsed + years) - distribution.logsf(elapsed))
