"""Where a job's sites are, and the ground under them."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from geohaz import earth, limits
from geohaz.errors import GeohazError
from geohaz.given import Options
from geohaz.io.read import text
from geohaz.io.read.openquake.job import Job
from geohaz.io.read.site_model import points_of
from geohaz.options import DEFAULTS
from geohaz.settings import Settings
from geohaz.sites.grid import bounds_around
from geohaz.values import fold

_MARGIN_KM = 10.0  # of a map about the sites
_FURTHER = {"reference_siteclass": "siteclass", "reference_depth_to_1pt4km_per_sec": "z1pt4"}
_OF_A_PLACE = {"lon", "lat", "depth", "geometry", "customsiteid", "siteid"}


def options_of(job: Job) -> Options:
    """Its ground, and a map's extent. A reference value stands in for a column that is absent."""
    files = _site_models(job)
    columns = {fold(name) for file in files for name in points_of(file, Settings()).columns}
    options: Options = {
        "site_model": [str(file) for file in files] or None,
        "vs30_measured": job.keys.get("reference_vs30_type") == "measured" or None,
        "backarc": job.keys.get("reference_backarc", "0") != "0" or None,
        "site_value": [f"{c}={job.keys[key]}" for key, c in _FURTHER.items() if key in job.keys]
        or None,
    }
    options |= {key: None for key in ("vs30_measured", "backarc") if fold(key) in columns}
    for option, column, key, factor in (
        ("vs30", "vs30", "reference_vs30_value", 1),
        ("z1_km", "z1pt0", "reference_depth_to_1pt0km_per_sec", 0.001),
        ("z25_km", "z2pt5", "reference_depth_to_2pt5km_per_sec", 1),
    ):
        if key in job.keys and column not in columns and job.number(key) >= 0:
            options[option] = round(factor * job.number(key), 9)
    if files and "vs30" not in columns:
        options.setdefault("vs30", DEFAULTS["vs30"])
    if "region" in job.keys:
        options["bounds"] = _bounds(_pairs(job, "region"), 0)
        if "region_grid_spacing" in job.keys:
            options["cell"] = f"{job.number('region_grid_spacing'):g}km"
    elif (sites := sites_of(job)) is not None:
        options["bounds"] = _bounds(sites[["lon", "lat"]].to_numpy(float), _MARGIN_KM)
    return {key: value for key, value in options.items() if value is not None}


def sites_of(job: Job) -> pd.DataFrame | None:
    """Their `lon`, `lat` and any `name`; their ground comes from the options."""
    if "sites" in job.keys:
        table = pd.DataFrame(_pairs(job, "sites"), columns=["lon", "lat"])
    elif files := job.files("sites_csv"):
        table = _table(files[0])
    elif "region" in job.keys:
        table = _grid(_pairs(job, "region"), job.number("region_grid_spacing"))
    elif files := job.files("site_model_file"):
        table = pd.concat(map(_table, files), ignore_index=True)
    else:
        return None
    table.attrs = {"label": job.path.name}
    return table


def _bounds(places: np.ndarray, margin_km: float) -> list[float]:
    return [round(float(edge), 5) for edge in bounds_around(places[:, 0], places[:, 1], margin_km)]


def _site_models(job: Job) -> list[Path]:
    """A file of sites is one too, if it has more than their places."""
    return job.files("site_model_file") or [
        file
        for file in job.files("sites_csv")
        if _has_headings(file) and set(map(fold, points_of(file, Settings()))) - _OF_A_PLACE
    ]


def _has_headings(file: Path) -> bool:
    return text.read_text(file).lstrip()[:1] not in "+-.0123456789"


def _table(file: Path) -> pd.DataFrame:
    if not _has_headings(file):
        return pd.DataFrame(
            _places(text.read_text(file).splitlines(), file.name), columns=["lon", "lat"]
        )
    frame = points_of(file, Settings())
    if "depth" in frame and pd.to_numeric(frame["depth"], errors="coerce").abs().max() > 0:
        raise _off_the_ground(file.name)
    table = pd.DataFrame(shapely.get_coordinates(frame.geometry.to_numpy()), columns=["lon", "lat"])
    if "custom_site_id" in frame:
        table.insert(0, "name", frame["custom_site_id"].to_numpy())
    return table


def _pairs(job: Job, key: str) -> np.ndarray:
    return _places(job.keys[key].split(","), f"{job.path.name}: {key}")


def _places(texts: list[str], label: str) -> np.ndarray:
    try:
        rows = [
            [float(w) for w in each.replace(",", " ").split()] for each in texts if each.strip()
        ]
        places = np.array([row[:2] for row in rows]).reshape(len(rows), 2)
    except ValueError:
        raise GeohazError(f"{label} must be pairs of longitude and latitude") from None
    if any(any(row[2:]) for row in rows):
        raise _off_the_ground(label)
    return places


def _off_the_ground(label: str) -> GeohazError:
    return GeohazError(
        f"{label} gives sites a depth, which is not read and would change the hazard"
    )


def _grid(corners: np.ndarray, spacing_km: float) -> pd.DataFrame:
    """Rows from the north, each from the west."""
    region = earth.along_geodesics(shapely.Polygon(corners))
    (west, south, east, north), step = region.bounds, spacing_km / earth.KM_PER_DEGREE
    limits.require(region.envelope.area / step**2, limits.VERTICES, "sites", "make a map instead")
    places = np.vstack(
        [
            np.column_stack(
                np.broadcast_arrays(np.arange(west, east, step / math.cos(math.radians(lat))), lat)
            )
            for lat in np.arange(north, south, -step)
        ]
    )
    inside = places[shapely.intersects_xy(region, *places.T)]
    inside = inside if len(inside) else shapely.get_coordinates(region.point_on_surface())
    return pd.DataFrame({"lon": earth.beside(inside[:, 0], 0), "lat": inside[:, 1]})
