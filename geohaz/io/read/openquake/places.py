"""Where a job's sites are, and the ground under them."""

import re
from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohaz.errors import GeohazError, some, warn
from geohaz.inputs import values
from geohaz.inputs.options import DEFAULTS
from geohaz.inputs.types import Heading, Options
from geohaz.inputs.values import fold
from geohaz.io.read.formats import text
from geohaz.io.read.openquake.grid import grid_over
from geohaz.io.read.openquake.job import Job
from geohaz.io.read.sites.site_columns import find_site_columns
from geohaz.io.read.sites.site_model import points_of
from geohaz.request.settings import SiteOptions
from geohaz.sites.grid import bounds_around

_MARGIN_KM = 10.0  # of a map about the sites
_FURTHER = {"reference_siteclass": "siteclass", "reference_depth_to_1pt4km_per_sec": "z1pt4"}
_OF_A_PLACE = {"lon", "lat", "depth", "geometry", "customsiteid", "siteid", "name", "id"}
_TYPES = ("measured", "inferred")
# For each option of ours, the job's key and the factor that gives our unit.
_REFERENCES = {
    "vs30": ("reference_vs30_value", 1),
    "z1_km": ("reference_depth_to_1pt0km_per_sec", 0.001),
    "z25_km": ("reference_depth_to_2pt5km_per_sec", 1),
}


def options_of(job: Job) -> Options:
    """Its ground, and a map's extent. A reference value stands in for a column that is absent."""
    models = _site_models(job)
    columns = {ours for model in models for ours in _columns_of(points_of(model, SiteOptions()))}
    options: Options = {
        "site_model": [str(m) if isinstance(m, Path) else m for m in models] or None,
        "vs30_measured": job.choice("reference_vs30_type", _TYPES) == "measured" or None,
        "backarc": job.flag("reference_backarc") or None,
        "site_value": [f"{c}={job.keys[key]}" for key, c in _FURTHER.items() if key in job.keys]
        or None,
    }
    for option, (key, factor) in _REFERENCES.items():
        if key in job.keys and job.number(key) >= 0:
            options[option] = round(factor * job.number(key), 9)
    options = {option: value for option, value in options.items() if option not in columns}
    if options.get("backarc"):
        warn(
            f"{job.path.name}: geohaz applies reference_backarc, which OpenQuake 3.26 ignores. So "
            "the hazard from subduction is lower here than OpenQuake gives"
        )
    if models and "vs30" not in columns:
        options.setdefault("vs30", DEFAULTS["vs30"])
    if "region_grid_spacing" in job.keys:
        options["cell"] = f"{job.positive('region_grid_spacing'):g}km"
    if "region" in job.keys:
        options["bounds"] = _bounds(_pairs(job, "region"), 0)
    elif (sites := _listed_sites(job)) is not None:
        options["bounds"] = _bounds(sites[["lon", "lat"]].to_numpy(float), _MARGIN_KM)
    return {key: value for key, value in options.items() if value is not None}


def sites_of(job: Job) -> pd.DataFrame | None:
    """Their `lon`, `lat` and any `name`; their ground comes from the options.

    As in OpenQuake, `sites` comes first, then a grid, and then the points of a file.
    """
    table = _listed_sites(job)
    has_region = "region" in job.keys
    if table is None and not has_region:
        return None
    if table is None or ("region_grid_spacing" in job.keys and "sites" not in job.keys):
        places = _pairs(job, "region") if table is None or has_region else table[["lon", "lat"]]
        grid = grid_over(np.array(places, float), job.positive("region_grid_spacing"), has_region)
        table = pd.DataFrame(grid, columns=["lon", "lat"])
    if "tile_spec" in job.keys:  # the job is one of several that take the sites in turn
        with job.reading("tile_spec"):
            turn, jobs = map(int, job.numbers("tile_spec"))
            table = table.sort_values(["lon", "lat"]) if "sites" in job.keys else table
            table = table[turn - 1 :: jobs].reset_index(drop=True)
    table.attrs = {"label": job.path.name}
    return table


def _listed_sites(job: Job) -> pd.DataFrame | None:
    if "sites" in job.keys:
        return pd.DataFrame(_pairs(job, "sites"), columns=["lon", "lat"])
    files = job.files("sites_csv") or job.files("site_model_file")
    return pd.concat(map(_table, files), ignore_index=True) if files else None


def _bounds(places: np.ndarray, margin_km: float) -> list[float]:
    return [round(float(edge), 5) for edge in bounds_around(places[:, 0], places[:, 1], margin_km)]


def _site_models(job: Job) -> Sequence[Path | gpd.GeoDataFrame]:
    """A file of sites is a site model too, if it has more than their places."""
    if files := job.files("site_model_file"):
        if "sites_csv" in job.keys:
            warn(
                f"{job.path.name} has both sites_csv and site_model_file, which OpenQuake 3.26 "
                "refuses. Each site takes the ground of the nearest point, as it did before"
            )
        return files
    models = (_model_of_sites(job, file) for file in job.files("sites_csv") if _has_headings(file))
    return [model for model in models if model is not None]


def _model_of_sites(job: Job, file: Path) -> Path | gpd.GeoDataFrame | None:
    """OpenQuake's rule: if the job has a reference Vs30, its reference values win over the file."""
    points, beaten = points_of(file, SiteOptions()), []
    if "reference_vs30_value" in job.keys:
        given = ["vs30_measured", *(ours for ours, (k, _) in _REFERENCES.items() if k in job.keys)]
        beaten = [heading for ours, heading in _columns_of(points).items() if ours in given]
    if beaten:
        warn(
            f"{file.name}: {some(beaten)} went unused. As in OpenQuake, the job's reference values "
            "win over the columns of sites_csv. To use them, name the file as site_model_file"
        )
    points = points.drop(columns=beaten)
    if not set(map(fold, points)) - _OF_A_PLACE:
        return None
    return points if beaten else file


def _columns_of(points: gpd.GeoDataFrame) -> dict[str, Heading]:
    return find_site_columns(points, SiteOptions(), points.attrs.get("label", "the site model"))


def _has_headings(file: Path) -> bool:
    """Otherwise every line is a longitude and a latitude. A title may start with a digit too."""
    return bool(re.search(r"[^\W\d_eE]", text.read_text(file)[:2000]))


def _table(file: Path) -> pd.DataFrame:
    if not _has_headings(file):
        places = _places(_plain_lines(text.read_text(file)), file.name)
        return pd.DataFrame(places, columns=["lon", "lat"])
    frame = points_of(file, SiteOptions())
    depths = frame[[heading for heading in frame if fold(heading) == "depth"]]
    if any(values.number(cell)[0] for cell in depths.to_numpy().ravel()):
        raise _off_the_ground(file.name)
    table = pd.DataFrame(shapely.get_coordinates(frame.geometry.to_numpy()), columns=["lon", "lat"])
    if names := [h for key in ("customsiteid", "name") for h in frame if fold(h) == key]:
        table.insert(0, "name", frame[names[0]].to_numpy())
    return table


def _plain_lines(content: str) -> list[str]:
    """A spreadsheet that separates its cells by semicolons writes decimal commas."""
    lines = content.splitlines()
    return [line.replace(",", ".").replace(";", " ") if ";" in line else line for line in lines]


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
    if not rows:
        raise GeohazError(f"{label} has no sites")
    if any(any(row[2:]) for row in rows):
        raise _off_the_ground(label)
    return places


def _off_the_ground(label: str) -> GeohazError:
    return GeohazError(
        f"{label} gives sites a depth, which is not read and would change the hazard"
    )
